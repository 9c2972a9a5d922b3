"""Known column names, words and patterns, from `known_names.toml`."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from functools import cache
from importlib import resources

KNOWN_NAMES = tomllib.loads(
    resources.files(__package__).joinpath("known_names.toml").read_text("utf-8")
)
# The other roles' names are common words too, which an item may well be called.
_DISTINCTIVE_ROLES = (
    "embedding",
    "user",
    "visitor",
    "item",
    "id",
    "rating",
    "count",
    "amount",
    "time",
    "title",
    "category",
    "cover",
)
_NESTED = 0.3  # a field inside another loses to one of the same name at the top


def words(kind: str) -> list[str]:
    return [word.strip() for word in KNOWN_NAMES["words"][kind].split(",")]


@cache
def pattern(kind: str) -> re.Pattern[str]:
    return re.compile(KNOWN_NAMES["patterns"][kind], re.IGNORECASE)


def _simplified(name: str) -> str:
    without_units = re.sub(r"\s*[(\[].*[)\]]$|:\w+$", "", name)
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", without_units).lower())
    return unicodedata.normalize("NFC", letters)  # Korean syllables came apart with the accents


_RANKS: dict[str, dict[str, int]] = {}
for _source in KNOWN_NAMES["columns"].values():
    for _role, _groups in _source.items():
        for _rank, _group in enumerate(_groups):
            _names = filter(None, map(_simplified, _group.split(",")))
            _RANKS.setdefault(_role, {}).update(dict.fromkeys(_names, _rank))


def rank(name: str, role: str) -> float | None:
    """How well a column name fits a role, lower being better; None if it does not."""
    *parents, leaf = name.split(".")
    if not parents or not leaf.lstrip("$").isidentifier():
        return _plain_rank(name, role)
    # The rating in item.rating is the item's, not this user's.
    owned = role in ("rating", "count", "time") and _plain_rank(parents[-1], "item") is not None
    # Nor is album.title the title of a track.
    owned |= role == "title" and (_plain_rank(parents[-1], "item") or 0) >= 2
    fits = [] if owned else [_plain_rank(parents[-1] + leaf, role)]
    fits += [] if owned or leaf.lower() in ("id", "name") else [_plain_rank(leaf, role)]
    fits += [_plain_rank(parents[-1], role)] if leaf.lower() == "value" else []
    return min((fit + _NESTED for fit in fits if fit is not None), default=None)


def _plain_rank(name: str, role: str) -> float | None:
    simple, ranks = _simplified(name), _RANKS[role]
    if role in ("user", "item"):
        forms = {pattern("id_affix").sub("", simple): 0.0, simple.removesuffix("name"): 0.5}
        if simple in ranks:
            return ranks[simple] + 0.25
    else:
        forms = {pattern("owner").sub("", simple): 0.5, simple: 0.0}
    if role == "rating" and pattern("qualified_rating").fullmatch(simple):
        return 0.75
    return min((ranks[form] + cost for form, cost in forms.items() if form in ranks), default=None)


def is_known(name: str) -> bool:
    """Tell whether a cell is a known column name. One letter alone may well be an id."""
    return len(name) > 1 and any(rank(name, role) is not None for role in _DISTINCTIVE_ROLES)


def is_index(name: str) -> bool:
    return bool(re.fullmatch(r"(unnamed: \d+|_*index(_level_\d__)?|row|#)?", name.lower()))


def ends_in_id(name: str) -> bool:
    return bool(re.search(r"(^|[\W_])(?i:id)$|[a-z]I[dD]$", name))


def item_id_fits(names: Sequence[str]) -> list[int]:
    """Find a catalogue's id column: "movie_id" beats "id", which beats "imdb_id"."""
    fits = best_fits(names, "item")
    certain = fits and rank(names[fits[0]], "item") in (0, 0.25, 1)
    return fits if certain else best_fits(names, "id") or fits


def best_fits(names: Sequence[str], role: str) -> list[int]:
    """The columns that fit a role best: none, one, or several that fit equally."""
    ranks = {at: fit for at, name in enumerate(names) if (fit := rank(name, role)) is not None}
    return [at for at, fit in ranks.items() if fit == min(ranks.values())]
