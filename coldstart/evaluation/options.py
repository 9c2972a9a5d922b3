"""The options that `evaluate` and `compare` share, checked and turned into `Settings`."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from numbers import Real
from typing import cast

from coldstart.base.arrays import Floats, Id, Ids, Progress, Source
from coldstart.base.errors import InputError, check_choice, check_count, check_options, check_share
from coldstart.base.files import PathLike
from coldstart.base.list_options import ListOptions, list_options_in
from coldstart.data import Ratings, read_ratings
from coldstart.data.reading import READING_OPTIONS, ReadingOptions
from coldstart.data.vocabulary import listed
from coldstart.evaluation.protocols import paper
from coldstart.evaluation.protocols.simulation import NAMING
from coldstart.evaluation.protocols.splits import (
    FOLDS,
    MAX_WITHHELD_SETS,
    eligible_users,
    withheld_count,
)
from coldstart.evaluation.settings import Cell, Hook, Settings
from coldstart.fitting import check_features, check_has_log
from coldstart.inference.acquisition import GOALS
from coldstart.inference.parameters import check_lam
from coldstart.model import Model
from coldstart.onboarding import Profile
from coldstart.onboarding.constraints import Limits
from coldstart.onboarding.flow import MAX_QUESTIONS
from coldstart.training.recency import HalfLife, check_half_life
from coldstart.training.validation import KNOWN_SHARE

PROTOCOLS = ("future", "holdout", "paper")
# With few new users, a fit tests them on as many withheld sets as come to this many interviews.
_INTERVIEWS_PER_FIT = 300
# A pool of fewer items than this for each question has none to spare for testing.
_POOL_PER_QUESTION = 3


class SweepOptions(ReadingOptions, Limits, ListOptions, total=False):
    """The keywords that `evaluate` and `compare` share, besides those of `read_ratings`.

    `ListOptions` shape the picks. The scores of a `recommender` are reranked only if `variety` is
    given.

    Attributes:
        protocol: "future", the default: users reply from their past, and are tested on what they
            went on to rate. "holdout": they are tested on items that no arm may show. Or "paper".
        known: For the future protocol, the share of each user's log that is their past; 0.8 by
            default.
        arm: The name of an arm, to plan one test of it. By default `compare` tests the last arm,
            and so does `evaluate` if `against` is given.
        against: The name of that test's baseline; by default the first arm for `compare`, and
            `popular` for `evaluate`.
        metric: What decides: "mse" or "ndcg". By default that of the goal; with none, MSE if every
            arm, or both in a planned test, asks only for ratings.
        base_rate: With `smallest_change`, to size a live test: today's share of visitors who do
            what you care about, such as 0.3.
        smallest_change: The least change in that share that is worth finding, such as 0.02.
        goal: "ratings" or "ranking": what the strategies aim at.
        pass_weight: As for `fit`.
        half_life: As for `fit`, but only with the temporal split, and in the check on the latest
            users. Under a split by users, fading would be judged unfairly.
        seed: The first of the seeds.
        split: "folds", the default, makes every user new once in five seeds. "random" draws the new
            users anew on each seed, and "temporal" takes those who joined last.
        withheld_sets: How many different quarters of the items each fit is tested on, from 1 to 4.
            By default 1, and more with folds on a small log. It implies the holdout protocol.
        features: As for `fit`; or a function from a seed's training log to a `Model`.
        factors: As for `fit`.
        recommender: A function from a seed's training log to a scorer, which takes a new user's
            `Profile` and gives a score for each of `log.items`. NDCG@10 is then that scorer's.
        exclude: Ids that must not be asked. `include`, `pool` and `max_per_category` are as for
            `Model.interview`.
        naming: Which liked items a simulated user names in a search: "uniform", or "popular" first.
        missed_taps: The share of liked tiles that a simulated user overlooks; 0 by default.
        grow: Whether a tap brings similar tiles, as on the page: on every grid, or on none. By
            default it does in the recommended flow alone.
        costs: The seconds assumed for a "glance", a "tap", a "rating" and a "search".
        behaviour: The folder of a record, from which to take those seconds, and how many favourites
            people name.
        max_users: The most new users interviewed on each seed; 2,000 by default.
        workers: How many cores to use; by default all.
        scheduler: The address of a Dask scheduler to run on instead.
        checkpoint: A folder for finished work, from which a repeated call resumes.
        progress: Called with a stage and the share done.
    """

    protocol: str | None
    known: float | None
    arm: str | None
    against: str | None
    metric: str | None
    base_rate: float | None
    smallest_change: float | None
    goal: str | None
    half_life: HalfLife
    pass_weight: float | None
    seed: int
    split: str
    withheld_sets: int | None
    features: str | Callable[[Ratings], Model]
    factors: int | None
    recommender: str | Callable[[Ratings], Callable[[Profile], Floats]] | None
    exclude: Ids
    naming: str
    missed_taps: float
    grow: bool | None
    costs: Mapping[str, float] | None
    behaviour: PathLike | None
    max_users: int
    workers: int | None
    scheduler: str | None
    checkpoint: PathLike | None
    progress: Progress | None


def read_log(function: str, source: Source, options: SweepOptions) -> Ratings:
    """The log, read with those of `options` that are for reading."""
    check_options(function, options, [*SweepOptions.__annotations__, "k", "seeds", "lam"])
    check_has_log(source, options.get("items"))
    reading = {name: value for name, value in options.items() if name in READING_OPTIONS}
    return read_ratings(source, **cast(ReadingOptions, reading))


def protocol_of(options: SweepOptions) -> str:
    """Return the protocol that is named, or else the one that the options imply."""
    protocol = options.get("protocol")
    if protocol is None:
        protocol = "future" if options.get("withheld_sets") is None else "holdout"
    check_choice("protocol", protocol, PROTOCOLS)
    if options.get("known") is not None and protocol != "future":
        raise InputError(f"`known=` is for the future protocol, and this is {protocol}")
    if options.get("withheld_sets") is not None and protocol == "future":
        raise InputError("the future protocol withholds no items; leave out `withheld_sets=`")
    return protocol


def settings_for(
    ratings: Ratings,
    cells: Sequence[Cell],
    decided: Sequence[int],
    base: Settings,
    options: SweepOptions,
) -> Settings:
    """Check the options and make the settings, so that bad input fails before any seed runs."""
    given: dict[str, Id] = {
        field.name: options.get(field.name) for field in fields(Settings) if field.name in options
    }
    features = given.get("features", "")
    if not isinstance(features, str) or ":" in features:
        given["features"] = Hook.of(features, "features")
    if given.get("recommender") is not None:
        given["recommender"] = Hook.of(given["recommender"], "recommender")
    for name in ("include", "exclude", "pool"):
        if given.get(name) is not None or (name in given and name != "pool"):
            given[name] = _logged(ratings, given[name], keeps_unrated=name == "include")
    given["list_options"] = list_options_in(options)
    given["protocol"] = protocol_of(options)
    given["half_life"] = _half_life(ratings, options)
    settings = replace(base, **given)
    if settings.protocol == "paper":
        askable = _check_paper(ratings, settings, cells)
    elif settings.protocol == "holdout":
        settings = _for_holdout(ratings, settings, cells, decided)
        askable = len(ratings.items) - withheld_count(len(ratings.items), len(settings.listed))
    else:
        settings, askable = _for_future(ratings, settings), len(ratings.items)
    for cell in cells:
        if check_count(cell.k, "k", 0 if cell.arm.flow else 1) > askable:
            length = f"{cell.arm.name} shows {cell.k} items" if cell.arm.flow else f"k is {cell.k}"
            rest = "; the rest are for testing" * (askable < len(ratings.items))
            raise InputError(f"{length}, but only {askable} items can be asked{rest}")
        check_count(cell.k, "k", 0, MAX_QUESTIONS)
        if "categories" in cell.flow and not any(ratings.catalogue.categories.values()):
            warnings.warn(
                f"{cell.arm.name} is scored without its categories screen, as the log has no "
                "categories; give a catalogue with `items=`",
                stacklevel=4,
            )
        if cell.lam is not None:
            check_lam(cell.lam)
            if ratings.implicit:
                raise InputError(
                    "λ is the noise of ratings, and has no meaning for plays or clicks"
                )
    return settings


def _half_life(ratings: Ratings, options: SweepOptions) -> HalfLife:
    check_half_life(half_life := options.get("half_life", "auto"), ratings)
    if options.get("split") == "temporal":
        return half_life
    if options.get("half_life") is not None:
        warnings.warn(
            "the half-life is turned off in the table, as a split by users would judge it "
            'unfairly; to judge it, pass `split="temporal"`',
            stacklevel=5,
        )
    return None


def _logged(ratings: Ratings, items: Ids, keeps_unrated: bool) -> tuple[Id, ...]:
    """Return ids as the log has them. Catalogue-only items stay only if `keeps_unrated`."""
    ids, titles = ratings.items, ratings.catalogue.titles
    found = [
        item if item not in ids and str(item) in titles else ids.ids[ids.position(item)]
        for item in listed(items)
    ]
    return tuple(dict.fromkeys(item for item in found if keeps_unrated or item in ids))


def _check_paper(ratings: Ratings, settings: Settings, cells: Sequence[Cell]) -> int:
    plain = Settings(
        protocol="paper",
        paper_size=settings.paper_size,
        factors=settings.factors,
        max_users=settings.max_users,
        withheld_sets=settings.withheld_sets and 1,
    )
    if ratings.implicit or settings not in (plain, replace(plain, split="random")):
        raise InputError(
            "the paper protocol needs ratings, and takes none of the options for simulated users, "
            "such as `split=`, `features=`, `goal=`, `variety=` and the limits"
        )
    for cell in cells:
        if cell.arm.identity not in paper.STRATEGIES or cell.arm.flow:
            raise InputError(
                f"the paper protocol has only {', '.join(paper.STRATEGIES)}, and no flows"
            )
    return check_count(settings.paper_size[0], "the paper protocol's number of items") - 1


def _check_simulation(ratings: Ratings, settings: Settings) -> None:
    eligible_users(ratings, settings.split)
    if isinstance(settings.features, str):
        check_features(ratings, settings.features, settings.factors)
    check_count(settings.max_users, "max_users", 2)
    check_choice("naming", settings.naming, NAMING)
    if settings.goal is not None:
        check_choice("goal", settings.goal, GOALS)
    check_share(settings.missed_taps, "missed_taps")
    settings.pick_request()
    if settings.pass_weight is not None:
        check_share(settings.pass_weight, "pass_weight")


def _for_future(ratings: Ratings, settings: Settings) -> Settings:
    _check_simulation(ratings, settings)
    known = KNOWN_SHARE if settings.known is None else settings.known
    if not isinstance(known, Real) or not 0 < float(known) < 1:
        raise InputError(f"`known=` is a share above 0 and below 1, such as 0.8, not {known!r}")
    return replace(settings, known=float(known))


def _for_holdout(
    ratings: Ratings, settings: Settings, cells: Sequence[Cell], decided: Sequence[int]
) -> Settings:
    _check_simulation(ratings, settings)
    if (sets := settings.withheld_sets) is None:
        new_users = len(eligible_users(ratings, settings.split)) // FOLDS
        repeats = _INTERVIEWS_PER_FIT // new_users if settings.split == "folds" else 1
        sets = min(max(repeats, 1), MAX_WITHHELD_SETS)
    sets = check_count(sets, "withheld_sets", high=MAX_WITHHELD_SETS)
    kept = [*settings.include, *(item for cell in cells for item in cell.arm.fixed_items)]
    # Another arm has a say only if it could run out of items.
    needs = [cell.k * (_POOL_PER_QUESTION if at in decided else 2) for at, cell in enumerate(cells)]
    if settings.pool and len(settings.pool) < max(needs):
        kept += settings.pool
    never_withheld = tuple(
        sorted({ratings.items.position(item) for item in kept if item in ratings.items})
    )
    if not withheld_count(len(ratings.items), len(never_withheld)):
        raise InputError("the fixed lists ask about every item, which leaves none to test on")
    return replace(settings, withheld_sets=sets, listed=never_withheld)
