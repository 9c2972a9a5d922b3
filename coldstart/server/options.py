"""The options of the server."""

from collections.abc import Iterable, Mapping

from coldstart.arms import ArmSpecs
from coldstart.base.arrays import Ids
from coldstart.base.files import PathLike
from coldstart.base.list_options import ListOptions
from coldstart.live.assignment import Shares
from coldstart.onboarding import Strategy
from coldstart.onboarding.constraints import Limits


class RouterOptions(Limits, ListOptions, total=False):
    """The keywords of `create_router` and `create_app`.

    `include`, `exclude`, `pool` and `max_per_category` limit the questions alone, as in
    `Model.interview`. The next four limit all that a user is shown: screens, searches and picks. No
    request can lift them. `ListOptions` hold for requests that do not give their own.

    Attributes:
        hide: Ids never to show.
        available: The only ids to show.
        hide_categories: Never show an item that is in any of these.
        only_categories: Show only items that are in one of these.
        strategy: A name, or your own function; "adaptive" by default.
        flow: The screens, as for `Model.interview`.
        arms: Sign-ups to test against each other, as for `compare`. The first is the control. One
            with no flow or k of its own runs `flow`, or else asks for k ratings.
        shares: Of the visitors, for each arm, such as [90, 10]; by default equal.
        test_name: With a visitor's id, it decides their arm. By default the arms' names.
        record: A folder in which to keep what was shown and said. By default nothing is kept.
        goal: "ratings" or "ranking".
        discovery: From 0 to 1, for requests that do not give their own.
        page: A TOML or JSON file, or a dictionary, with the page's title, accent colour and
            wording.
        return_to: The address to which the page posts the result, as a form.
        allow_origins: Sites such as "https://example.com" that may embed the page and be told the
            result. `create_app` also lets them call the routes.
    """

    hide: Ids
    available: Ids | None
    hide_categories: Iterable[str]
    only_categories: Iterable[str] | None
    strategy: str | Strategy
    flow: str | None
    arms: ArmSpecs | None
    shares: Shares | None
    test_name: str | None
    record: PathLike | None
    goal: str | None
    discovery: float
    page: PathLike | Mapping[str, object] | None
    return_to: str | None
    allow_origins: Iterable[str]


class ServingOptions(RouterOptions, total=False):
    """`RouterOptions` with `exclude`, which `create_router` also takes by position."""

    exclude: Ids
