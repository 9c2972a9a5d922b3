"""Rating logs, item catalogues, matrices and lists of items, read as people really save them."""

from coldstart.data.catalogue import Catalogue
from coldstart.data.ratings import Ratings, Scale
from coldstart.data.reading import read_ratings
from coldstart.data.schema.catalogues import read_catalogue, read_item_list
from coldstart.data.schema.matrices import read_matrix

__all__ = [
    "Catalogue",
    "Ratings",
    "Scale",
    "read_catalogue",
    "read_item_list",
    "read_matrix",
    "read_ratings",
]
