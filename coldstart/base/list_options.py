"""The options of a list of picks, declared once for Python, the command and the routes.

This module must not import NumPy, as `coldstart --help` reads it.
"""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, TypedDict, cast, get_args

from coldstart.base.errors import check_count, check_share


class Option(NamedTuple):
    """One option: its type, its usual value in a reranked list, and a line of help.

    A float is a share from 0 to 1, and an int is a count from 1.
    """

    kind: type
    usual: float | None
    meaning: str

    @property
    def help(self) -> str:
        usual = "the model's own" if self.usual is None else self.usual
        return f"{self.meaning}; by default {usual}."

    @property
    def limits(self) -> tuple[int, int | None]:
        """The lowest value, and the highest if there is one."""
        return (1, None) if self.kind is int else (0, 1)


class ListOptions(TypedDict, total=False):
    """The keywords that shape a list of picks, in Python, on a server and in an evaluation.

    `variety` is how far the list is chosen as a whole, so that each of the user's interests gets
    its share and no series fills it. The others are limits, each with a usual value in a reranked
    list. A list by score alone has only those that are given. A limit gives way if nothing else is
    left, except for a `max_passed` that is given.
    """

    variety: Annotated[float | None, Option(float, None, "From 0, for picks by score alone, to 1")]
    max_passed: Annotated[
        float | None, Option(float, 0.5, "The most of the picks that may be tiles passed over")
    ]
    max_per_series: Annotated[
        int | None, Option(int, 2, "The most picks of one series or franchise")
    ]
    max_own_series: Annotated[
        float | None, Option(float, 0.2, "The most of the picks from the user's own series")
    ]
    new_share: Annotated[
        float | None, Option(float, 0.1, "The share of the picks for new items that fit")
    ]


LIST_OPTIONS: dict[str, Option] = {
    name: get_args(annotation)[1] for name, annotation in ListOptions.__annotations__.items()
}


def list_options_in(options: Mapping[str, Any]) -> ListOptions:
    """Return those of some keywords that are `ListOptions`, and are set."""
    given = {name: options[name] for name in LIST_OPTIONS if options.get(name) is not None}
    return cast(ListOptions, given)


def check_list_options(options: ListOptions) -> None:
    """Refuse a value that is out of its range."""
    for name, value in list_options_in(options).items():
        check = check_count if LIST_OPTIONS[name].kind is int else check_share
        check(value, name)
