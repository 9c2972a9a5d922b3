"""`evaluate` and `compare`: choose the arms and the baseline, and run the sweep."""

from collections.abc import Iterable, Sequence
from typing import Literal, Unpack

from coldstart.arms import ArmSpec, ArmSpecs, parse_arms
from coldstart.base.arrays import Id, Source
from coldstart.base.errors import InputError
from coldstart.data import Ratings
from coldstart.data.vocabulary import listed
from coldstart.evaluation.analysis.latest_users import try_latest_users
from coldstart.evaluation.analysis.plan import AnalysisPlan, largest_k, plan_analysis
from coldstart.evaluation.analysis.rule import Rule
from coldstart.evaluation.options import SweepOptions, protocol_of, read_log
from coldstart.evaluation.results import Comparison, Evaluation
from coldstart.evaluation.settings import Cell, Settings
from coldstart.evaluation.sweep import run_sweep
from coldstart.fitting import NO_LOG
from coldstart.onboarding.flow import RECOMMENDED_FLOW, Flow

DEFAULT_STRATEGIES = {
    "future": "none,random,popular,a-optimal,d-optimal,adaptive",
    "holdout": "none,random,popular,a-optimal,d-optimal,weighted-a-optimal,answer-aware,adaptive",
    "paper": "none,random,a-optimal,d-optimal",
}


def evaluate(
    ratings: Source = NO_LOG,
    strategies: ArmSpecs | None = None,
    k: int | Iterable[int] = 10,
    seeds: int | None = None,
    *,
    lam: float | Iterable[float] | None = None,
    paper_size: tuple[int, int, int] = (500, 100, 20),
    curves: bool = False,
    **options: Unpack[SweepOptions],
) -> Evaluation:
    """Replay each sign-up on users whom the model has never seen.

    The best arm that clearly beats no sign-up is advised, unless `arm` or `against` plans a test.
    If the log has times, that arm is also tried on the users who joined last.

    Args:
        ratings: `Ratings`, or whatever `read_ratings` takes.
        strategies: The arms: names, your own functions, or fixed lists of items (as lists or
            files); in a dictionary, to name them. "adaptive@5" has its own k, and
            "adaptive@grid12x3" its own flow. By default the main strategies, and the recommended
            flow with its popular rival.
        k: One number of ratings to ask for, or several.
        seeds: How many splits: 10 by default, fewer past 8 million ratings, and 15 for the paper's
            protocol.
        lam: One λ or several, in place of the one learned.
        paper_size: The paper protocol's numbers of items, training users and new users.
        curves: Also score each arm at smaller k, for `plot` and `report`. The table stays the same.
        **options: Those of `SweepOptions`, such as `protocol` and `arm`, and of `read_ratings`.

    Returns:
        The figures, and the `answer`: what to ship. Printing it shows them.

    Raises:
        InputError: For a bad log, arm or option, or if one of your own functions fails.

    Examples:
        >>> import coldstart
        >>> result = coldstart.evaluate("demo", "popular,adaptive@grid12", seeds=1)
        >>> result.results.shown.round().tolist()
        [10.0, 12.0]
    """
    log, protocol = read_log("evaluate", ratings, options), protocol_of(options)
    arms = parse_arms(
        _default_arms(log, protocol, options) if strategies is None else strategies, log.items
    )
    counts = sorted(set(k)) if isinstance(k, Iterable) else [k]
    penalties = list(dict.fromkeys(lam)) if isinstance(lam, Iterable) else [lam]
    if not counts or not penalties:
        raise InputError("k and lam each need at least one value")
    # For each k, the arms in their order. One that has run out of lengths is left out.
    lengths = [sorted(arm.counts(counts)) for arm in arms]
    cells = [
        Cell(arm, own[place], penalty)
        for penalty in penalties
        for place in range(len(counts))
        for arm, own in zip(arms, lengths, strict=True)
        if place < len(own)
    ]
    if strategies is None and protocol == "paper" and options.get("against") != "a-optimal":
        options.setdefault("arm", "a-optimal")
    plan = _plan_evaluation(cells, max(counts), log, options)
    if curves and len(counts) == 1:
        cells += _shorter_cells(cells[: len(plan.tabled)], options)
    sweep = run_sweep(log, cells, seeds, Settings(paper_size=paper_size), options, plan.decided)
    latest = try_latest_users(Rule(sweep, plan), options)
    return Evaluation(sweep, strategies is not None, plan, latest)


def compare(
    ratings: Source,
    *arms: ArmSpec,
    k: int = 10,
    seeds: int | None = None,
    lam: float | None = None,
    curves: bool = False,
    **options: Unpack[SweepOptions],
) -> Comparison:
    """Decide on the last arm against the first, on the same users, splits and models.

    Args:
        ratings: `Ratings`, or whatever `read_ratings` takes.
        *arms: Two or more of: a strategy's name, the same with its own k ("adaptive@5") or flow
            ("adaptive@grid12x3"), your own function, or a fixed list of items (as a list or a
            file), which is asked whole.
        k: The number of ratings asked for by arms that have no k or flow of their own.
        seeds: How many splits: 10 by default, and fewer past 8 million ratings.
        lam: The ridge penalty λ, in place of the one learned.
        curves: Also score each arm at smaller k, for `plot` and `report`.
        **options: As for `evaluate`.

    Returns:
        The decision, and the other differences with their intervals.

    Raises:
        InputError: For a bad log, arm or option, or if one of your own functions fails.

    Examples:
        >>> import coldstart
        >>> coldstart.compare("demo", "none", "adaptive", seeds=2).high < 0
        True
    """
    if len(arms) < 2:
        raise InputError("a comparison needs two arms or more")
    log = read_log("compare", ratings, options)
    cells = [
        Cell(arm, len(arm.fixed_items) or k if arm.k is None else arm.k, lam)
        for arm in parse_arms(arms, log.items)
    ]
    plan = plan_analysis(cells, range(len(cells)), 0, options, log.implicit)
    cells += _shorter_cells(cells, options) if curves else []
    sweep = run_sweep(log, cells, seeds, Settings(), options, plan.decided)
    return Comparison(sweep, len(arms), plan, try_latest_users(Rule(sweep, plan), options))


def _plan_evaluation(
    cells: list[Cell], k: int, log: Ratings, options: SweepOptions
) -> AnalysisPlan:
    """Make the plan, and add to `cells` the baselines that it needs and nobody named."""
    tabled, against = range(len(cells)), options.get("against")
    is_planned = options.get("arm") is not None or against is not None
    is_paper, arms = protocol_of(options) == "paper", largest_k(cells, tabled)
    popular = [at for at in arms if (cells[at].arm.identity, cells[at].arm.k) == ("popular", None)]
    if is_added := (is_planned or is_paper) and not popular and against in (None, "popular"):
        popular = [len(cells)]
        cells.append(Cell(parse_arms("popular", log.items)[0], k, cells[0].lam))
    plan = plan_analysis(cells, tabled, next(iter(popular), 0), options, log.implicit)
    if is_added:
        cells[-1] = _affordable(cells[-1], cells[plan.arm or 0], log, options)
    if against is None and not is_paper:
        contenders = [cells[at] for at in ([plan.arm or 0] if is_planned else arms)]
        plan = plan._replace(no_sign_up=_add_references(cells, contenders, log))
    return plan if is_planned else plan._replace(arm=None, against=plan.reference)


def _add_references(cells: list[Cell], contenders: Sequence[Cell], log: Ratings) -> int:
    """Add the cells that the answer needs, unless they are there. Return that of no sign-up.

    The others are `popular` on each contender's screens, to tell their gain from its strategy's.
    """
    for own in contenders:
        twin = "popular", own.flow, own.lam
        has_twin = any((cell.arm.identity, cell.flow, cell.lam) == twin for cell in cells)
        if own.k and own.arm.builtin != "none" and not has_twin:
            name = f"popular@{own.arm.flow or own.k}"
            cells.append(own._replace(arm=parse_arms(name, log.items)[0]))
    lam = contenders[0].lam
    if not any(cell.asks_nothing and cell.lam == lam for cell in cells):
        cells.append(
            Cell(parse_arms("none", log.items)[0], min(cell.k for cell in cells) or 1, lam)
        )
    return next(at for at, cell in enumerate(cells) if cell.asks_nothing and cell.lam == lam)


def _shorter_cells(cells: Sequence[Cell], options: SweepOptions) -> list[Cell]:
    """Return cells with fewer questions, which draw a curve for each arm that asks for ratings."""
    fewest = max(len(_as_list(options, "include")), 1)
    return [
        cell._replace(k=count, is_curve=True)
        for cell in cells
        if not cell.arm.flow and cell.arm.builtin != "none"
        for count in sorted({round(cell.k * share) for share in (0.1, 0.3, 0.5, 0.7)})
        if fewest <= count < cell.k
    ]


def _as_list(options: SweepOptions, name: Literal["include", "exclude", "pool"]) -> list[Id]:
    if options.get(name) is not None:  # it may be an iterator, and is read again later
        options[name] = listed(options[name])
    return listed(options.get(name))


def _has_room(questions: int, log: Ratings, options: SweepOptions) -> bool:
    """Whether the catalogue and the limits seem to leave this many items to ask about."""
    room = len(_as_list(options, "pool") or log.items) - len(_as_list(options, "exclude"))
    caps = options.get("max_per_category")
    if isinstance(caps, int):
        room = min(room, caps * len({row[0] for row in log.catalogue.categories.values() if row}))
    return room >= questions and len(log.items) >= 2 * questions


def _affordable(baseline: Cell, arm: Cell, log: Ratings, options: SweepOptions) -> Cell:
    """Shorten a baseline that nobody named, so that it keeps limits that the arm can keep."""
    k = baseline.k if _has_room(2 * baseline.k, log, options) else min(baseline.k, arm.k)
    return baseline._replace(k=max(k, len(_as_list(options, "include")), 1))


def _default_arms(log: Ratings, protocol: str, options: SweepOptions) -> str:
    """Return the default arms. The flows are left out if too few items may be asked."""
    names, needed = DEFAULT_STRATEGIES[protocol], Flow.parse(RECOMMENDED_FLOW).questions
    if protocol == "paper" or not _has_room(needed, log, options):
        return names
    if protocol == "future":
        names += f",none@{Flow.parse(RECOMMENDED_FLOW).without('items')}"
    return f"{names},popular@{RECOMMENDED_FLOW},adaptive@{RECOMMENDED_FLOW}"
