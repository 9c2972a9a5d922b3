"""A model from a catalogue alone. It ranks as any other does, with a log of no users.

Its latent factors are the content's principal components. They give `Profile.vector` and `predict`,
and serve strategies such as `a-optimal`, but have no part in the picks or in `adaptive`.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Floats, unit_rows
from coldstart.base.errors import InputError
from coldstart.data import Catalogue
from coldstart.data.catalogue import derived
from coldstart.data.categories import Categories
from coldstart.data.schema.cells import sorted_ids
from coldstart.data.vocabulary import Vocabulary
from coldstart.inference.neighbours import Neighbours
from coldstart.inference.parameters import Parameters
from coldstart.inference.tuning import Tuning
from coldstart.training.batched import leading_directions
from coldstart.training.builtin import for_plays
from coldstart.training.content import content_of

_COMPONENTS, _CATEGORY_LENGTH = 20, 0.3
_FEWEST_ITEMS, _LIKES_PER_USER, _HIGHEST_SHARE = 2, 20, 0.3
# Titles and categories alone say little beside a stated popularity, and there is no log to tune on.
_CAUTIOUS = Tuning(weights={"latent": 0, "ridge": 0.6}, variety=0.1)


def from_catalogue(catalogue: Catalogue, seed: int, factors: int | None = None) -> Parameters:
    """Make the parameters of a model that has no log, and list what was assumed."""
    ids, positions = sorted_ids(list(catalogue.ids), typed=False)  # numbers or text, as in a log
    items = Vocabulary(ids.ids[positions])
    content, categories = content_of(items, catalogue), derived(Categories, items, catalogue)
    if content is None and categories.totals(np.ones(len(items))).max(initial=0) < _FEWEST_ITEMS:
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
    parts = [content.matrix, content.embeddings] if content else []
    parts.append(_CATEGORY_LENGTH * categories.combinations[categories.combination_of])
    features = sparse.hstack(parts, "csr", np.float32)
    rows = _components(features, factors or _COMPONENTS, np.random.default_rng(seed))
    parameters = for_plays(items, shares, rows, np.zeros(len(items)), Neighbours.none(len(items)))
    is_cautious = catalogue.popularity and not (catalogue.descriptions or catalogue.embeddings)
    return replace(
        parameters.with_latent(vectors=parameters.latent.exposure_slopes),
        name="a catalogue",
        catalogue=catalogue,
        content=content,
        assumptions=assumptions,
        tuning=_CAUTIOUS if is_cautious else Tuning(weights={"latent": 0}),
    )


def _components(rows: sparse.csr_array, count: int, rng: np.random.Generator) -> Floats:
    """Return each item's unit vector of `count` components, the last 0 if there are too few."""
    components = rows @ leading_directions(rows, count, rng)
    return unit_rows(components - components.mean(axis=0)).astype(np.float32)
