"""Converting between a caller's replies, which are by id, and `Evidence`, which is by position."""

from collections.abc import Iterable, Mapping
from typing import Any

from coldstart.base.arrays import Id, Ids
from coldstart.base.errors import InputError
from coldstart.data.vocabulary import listed
from coldstart.inference.evidence import ITEM_LISTS, Evidence
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.parameters import Parameters

_CONTRADICTIONS = (
    ("answered", "skipped"),
    ("liked", "disliked"),
    ("liked", "skipped"),
    ("favourites", "disliked"),
    ("favourites", "skipped"),
)
# Where two replies about an item agree, the one that says more stands.
_OUTRANKED_BY = {
    "skipped": ("disliked",),
    "liked": ("answered", "favourites"),
    "disliked": ("answered",),
    "passed": ("answered", "skipped", *(name for name in ITEM_LISTS if name != "passed")),
}


def evidence_of(
    likelihoods: Likelihoods,
    answers: Mapping[Id, float] | None = None,
    categories: Iterable[str] = (),
    **lists: Ids,
) -> Evidence:
    """Validate replies by id. The keys of `lists` are "skipped" and those of `ITEM_LISTS`."""
    if answers is not None and not hasattr(answers, "items"):
        raise InputError("answers must map item ids to ratings, such as {42: 4.5}")
    parameters = likelihoods.parameters
    pairs = () if answers is None else answers.items()
    ratings = dict(likelihoods.answer.checked(item, rating) for item, rating in pairs)
    feedback: dict[str, Mapping[int, float | None]] = {"answered": ratings}
    for name in ("skipped", *ITEM_LISTS):
        feedback[name] = dict.fromkeys(map(parameters.items.position, listed(lists.get(name))))
    for first, second in _CONTRADICTIONS:
        for position in feedback[first].keys() & feedback[second].keys():
            both = f"{first} and {second}".replace("favourites", "a favourite")
            raise InputError(f"item {parameters.items.ids[position]!r} is both {both}")

    def standing(name: str) -> tuple[int, ...]:
        stronger = [feedback[other] for other in _OUTRANKED_BY.get(name, ()) if feedback[other]]
        outranked = set().union(*stronger)
        return tuple(at for at in feedback[name] if at not in outranked)

    return Evidence(
        replies=(*ratings.items(), *((at, None) for at in standing("skipped"))),
        categories=tuple(dict.fromkeys(map(parameters.categories.position, listed(categories)))),
        **{name: standing(name) for name in ITEM_LISTS if feedback[name]},
    )


def replies_of(parameters: Parameters, evidence: Evidence) -> dict[str, list[Any]]:
    """Convert evidence to replies by id, as JSON can hold them. Empty lists are left out."""
    ids = parameters.items.ids
    replies = {
        "answers": [[ids[at], rating] for at, rating in evidence.rated()],
        "skipped": [ids[at] for at, rating in evidence.replies if rating is None],
        **{name: [ids[at] for at in getattr(evidence, name)] for name in ITEM_LISTS},
        "categories": [parameters.categories.names[at] for at in evidence.categories],
    }
    return {name: feedback for name, feedback in replies.items() if feedback}


def known_only(parameters: Parameters, replies: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Drop from some replies the items and categories that this model lacks."""

    def is_known(name: str, entry: Id) -> bool:
        if name == "categories":
            return parameters.categories.find(entry) is not None
        return (entry[0] if name == "answers" else entry) in parameters.items

    return {
        name: [one for one in feedback if is_known(name, one)] for name, feedback in replies.items()
    }
