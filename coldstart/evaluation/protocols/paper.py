"""The protocol of the paper's last experiment: raw rating columns, with unrated films as 0."""

from collections.abc import Iterator, Sequence

import numpy as np

from coldstart.base.arrays import Codes, Floats, Positions
from coldstart.base.errors import InputError
from coldstart.data import Ratings
from coldstart.data.ratings import raw_shift
from coldstart.design import select
from coldstart.evaluation.settings import Cell, Scores, Settings

STRATEGIES = ("none", "random", "popular", "a-optimal", "a-optimal-exact", "d-optimal")
_MAX_CELLS = 50_000_000


def _firsts(codes: Codes, count: int, what: str) -> Positions:
    """Where the first `count` different codes first appear."""
    places = np.sort(np.unique(codes, return_index=True)[1])
    if len(places) < count:
        raise InputError(
            f"the paper protocol needs {count} {what}, not {len(places)}; lower `paper_size=`"
        )
    return places[:count]


def truncate(
    ratings: Ratings, size: tuple[int, int, int], rng: np.random.Generator
) -> tuple[Floats, Codes, Codes]:
    """A films × users table, with the codes of its films and users.

    The paper says only that it takes a random subset of ratings. Here they are drawn until n films
    have appeared, and then among those films until there are enough users, if there are not yet.
    """
    films, users = size[0], size[1] + size[2]
    if min(size) < 1 or films * users > _MAX_CELLS:
        raise InputError(
            f"the paper protocol takes positive sizes, and {_MAX_CELLS:,} cells at most"
        )
    order = rng.permutation(len(ratings))
    first_films = _firsts(ratings.item_codes[order], films, "items")
    film_codes = np.sort(ratings.item_codes[order[first_films]])
    order = order[np.isin(ratings.item_codes[order], film_codes)]
    first_users = _firsts(ratings.user_codes[order], users, "users")
    user_codes = rng.permutation(ratings.user_codes[order[first_users]])
    drawn = order[: max(first_films[-1], first_users[-1]) + 1]
    drawn = drawn[np.isin(ratings.user_codes[drawn], user_codes)]
    columns = {user: column for column, user in enumerate(user_codes)}
    table = np.zeros((films, users))
    rows = np.searchsorted(film_codes, ratings.item_codes[drawn])
    shifted = ratings.values[drawn] + raw_shift(ratings.scale)
    table[rows, [columns[user] for user in ratings.user_codes[drawn]]] = shifted
    return table, film_codes, user_codes


def _choose(name: str, vectors: Floats, k: int, lam: float, seed: int) -> Positions:
    if name == "none":
        return np.empty(0, dtype=np.intp)
    if name == "popular":
        return np.argsort(-np.count_nonzero(vectors, axis=1), kind="stable")[:k]
    method = {"random": "random", "a-optimal-exact": "exact"}.get(name, "forward")
    criterion = "d" if name == "d-optimal" else "a"
    return select(vectors, k, lam, criterion, method, seed=seed, node_limit=1000).indices


def run_seed(
    ratings: Ratings, settings: Settings, seed: int, cells: Sequence[Cell]
) -> Iterator[Scores]:
    rng = np.random.default_rng(seed)
    table, films, users = truncate(ratings, settings.paper_size, rng)
    known = settings.paper_size[1]
    vectors, truth, own_seed = table[:, :known], table[:, known:], int(rng.integers(2**32))
    for cell in cells:
        lam = cell.lam or 1.0
        asked = _choose(str(cell.arm.identity), vectors, cell.k, lam, own_seed)
        chosen = vectors[asked]
        thetas = chosen.T @ np.linalg.solve(
            chosen @ chosen.T + lam * np.eye(len(asked)), truth[asked]
        )
        rest = np.delete(np.arange(len(table)), asked)
        metrics = {
            "mse": ((vectors[rest] @ thetas - truth[rest]) ** 2).mean(axis=0),
            "mse_zero": (truth[rest] ** 2).mean(axis=0),
            "ratings": np.count_nonzero(truth[asked], axis=0).astype(float),
        }
        yield Scores(users[known:].astype(np.intp), metrics, films[asked].tolist())
