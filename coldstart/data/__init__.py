"""Rating logs, item catalogues, matrices and lists of items, read as people really save them."""

from coldstart.data.arrays import read_item_list, read_matrix
from coldstart.data.catalogue import Catalogue, read_catalogue
from coldstart.data.ratings import Ratings, Scale
from coldstart.data.reading import read_ratings

__all__ = [
    "Catalogue",
    "Ratings",
    "Scale",
    "read_catalogue",
    "read_item_list",
    "read_matrix",
    "read_ratings",
]
