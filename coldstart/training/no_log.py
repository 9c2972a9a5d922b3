"""A model from a catalogue alone, whose latent factors are the main topics of its content."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Floats
from coldstart.base.errors import InputError
from coldstart.data import Catalogue
from coldstart.data.schema.cells import sorted_ids
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.content import Content
from coldstart.inference.neighbours import Neighbours
from coldstart.inference.parameters import Parameters, Tuning
from coldstart.training.batched import leading_directions
from coldstart.training.builtin import for_plays
from coldstart.training.content import content_of, unit_rows

TOPICS = 20
_FEWEST_ITEMS, _LIKES_PER_USER, _HIGHEST_SHARE = 2, 20, 0.3
# Topics are coarse. They choose the tiles, and leave most of the ranking to the content itself.
_TUNING = Tuning(factors=-0.8, content=6.0)


def from_catalogue(catalogue: Catalogue, seed: int, factors: int | None = None) -> Parameters:
    """Make the parameters of a model that has no log, and list what was assumed."""
    ids, positions = sorted_ids(list(catalogue.ids), typed=False)  # numbers or text, as in a log
    items = Vocabulary(ids.ids[positions])
    if len(items) < _FEWEST_ITEMS or (content := content_of(items, catalogue)) is None:
        raise InputError(
            "with no log, items are compared by their titles, descriptions, creators, categories "
            "or embeddings, and no two items of this catalogue have any of that in common"
        )
    popularity = np.array([catalogue.popularity.get(str(item), 0) for item in items], float)
    assumptions = (
        "people like items that resemble their favourites",
        "items are as popular as the catalogue says"
        if popularity.any()
        else "all items are equally popular, as the catalogue has no popularity column",
        "people give no ratings, so none is predicted",
    )
    popularity /= popularity.max() or 1  # so that no sum overflows
    popularity += popularity.mean() / 20 or 1
    shares = popularity * min(_LIKES_PER_USER / popularity.sum(), _HIGHEST_SHARE / popularity.max())
    topics = _topics(content, min(factors or TOPICS, len(items)), np.random.default_rng(seed))
    parameters = for_plays(items, shares, topics, np.zeros(len(items)), Neighbours.none(len(items)))
    return replace(
        parameters,
        vectors=parameters.exposure_slopes,
        name="a catalogue",
        catalogue=catalogue,
        content=content,
        assumptions=assumptions,
        tuning=_TUNING,
    )


def _topics(content: Content, count: int, rng: np.random.Generator) -> Floats:
    """Latent semantic analysis. An item's row is longer, the better the topics describe it."""
    rows = sparse.hstack([content.matrix, content.embeddings], "csr", np.float32)
    rows = sparse.diags_array(1 / np.sqrt((rows**2).sum(axis=1) + 1e-12)) @ rows
    topics = rows @ leading_directions(rows, count + 1, rng)
    topics -= topics.mean(axis=0)
    # The first direction is mostly what all items share, and centring leaves little of it.
    basis, spreads, _ = np.linalg.svd(topics, full_matrices=False)
    topics = (basis * spreads)[:, :count]
    lengths = np.linalg.norm(topics, axis=1, keepdims=True)
    scaled = unit_rows(topics) * np.minimum(lengths / (np.median(lengths) + 1e-12), 1)
    return np.asarray(scaled, np.float32)
