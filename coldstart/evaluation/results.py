"""`evaluate`: how each sign-up does, and which is best."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Unpack

from coldstart.base.arrays import Source
from coldstart.base.errors import InputError
from coldstart.base.files import PathLike, replacing
from coldstart.data import Ratings
from coldstart.data.vocabulary import listed
from coldstart.evaluation.judging.rows import Difference, Row, questions_of, row_of, screens_of
from coldstart.evaluation.judging.summary import Summary, provenance
from coldstart.evaluation.judging.verdicts import GOAL_OF, Verdict, verdict_on
from coldstart.evaluation.running.arms import ArmSpecs, parse_arms
from coldstart.evaluation.running.options import SweepOptions, read_log
from coldstart.evaluation.running.sweep import Sweep, run_sweep
from coldstart.evaluation.running.trial import Cell, Settings
from coldstart.evaluation.showing import display
from coldstart.onboarding.flow import RECOMMENDED_FLOW, Flow

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

DEFAULT_STRATEGIES = {
    "holdout": "none,random,popular,a-optimal,d-optimal,weighted-a-optimal,answer-aware,adaptive",
    "paper": "none,random,a-optimal,d-optimal",
}


def evaluate(
    ratings: Source = "demo",
    strategies: ArmSpecs | None = None,
    k: int | Iterable[int] = 10,
    seeds: int | None = None,
    *,
    lam: float | Iterable[float] | None = None,
    protocol: str = "holdout",
    paper_size: tuple[int, int, int] = (500, 100, 20),
    **options: Unpack[SweepOptions],
) -> "Evaluation":
    """Replay each sign-up on users whom the model has never seen.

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
        protocol: "holdout" or "paper".
        paper_size: The paper protocol's numbers of items, training users and new users.
        **options: Those of `SweepOptions`, such as `goal` and `recommender`, and of `read_ratings`.

    Returns:
        The figures and the verdict. Printing it shows the table.

    Raises:
        InputError: For a bad log, arm or option, or if one of your own functions fails.

    Examples:
        >>> import coldstart
        >>> result = coldstart.evaluate("demo", "popular,adaptive@grid12", seeds=1)
        >>> result.results.shown.round().tolist()
        [10.0, 12.0]
    """
    log = read_log("evaluate", ratings, options)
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
    sweep = run_sweep(
        log, cells, seeds, Settings(protocol=protocol, paper_size=paper_size), options
    )
    return Evaluation(sweep, by_flows=strategies is not None)


def _default_arms(log: Ratings, protocol: str, options: SweepOptions) -> str:
    """The flow is left out where the catalogue or the limits may leave too few items for it."""
    names, needed = DEFAULT_STRATEGIES.get(protocol, "none"), Flow.parse(RECOMMENDED_FLOW).questions
    for name in ("pool", "exclude"):
        if options.get(name) is not None:  # it may be an iterator, and is read again later
            options[name] = listed(options[name])
    room = len(listed(options.get("pool")) or log.items) - len(listed(options.get("exclude")))
    caps = options.get("max_per_category")
    if isinstance(caps, int):
        room = min(room, caps * len({row[0] for row in log.catalogue.categories.values()}))
    if protocol != "holdout" or room < needed or len(log.items) < 2 * needed:
        return names
    return f"{names},popular@{RECOMMENDED_FLOW},adaptive@{RECOMMENDED_FLOW}"


class Evaluation:
    """The figures of a sweep. Intervals are 95 %, and allow for users who recur across seeds.

    Attributes:
        metric: "mse" or "ndcg": what lift and differences are in. It follows the goal.
    """

    def __init__(self, sweep: Sweep, by_flows: bool = True) -> None:
        self.sweep, goal = sweep, sweep.settings.goal
        if goal is None and by_flows and not all(cell.only_rates for cell in sweep.cells):
            goal = "ranking"
        self._metrics = [metric for metric in GOAL_OF if sweep.has(metric)]
        self.metric = next(
            (name for name in self._metrics if GOAL_OF[name] == goal), self._metrics[0]
        )

    def _longest(self) -> list[int]:
        """For each arm and λ, the cell with the largest k."""
        cells = enumerate(self.sweep.cells)
        return list({(cell.arm.name, cell.lam): at for at, cell in cells}.values())

    def _baseline(self) -> int:
        """The cell that the chart measures every other against."""
        cells, finalists = self.sweep.cells, self._longest()
        return min(
            finalists,
            key=lambda at: (cells[at].arm.identity != "popular", not cells[at].only_rates),
        )

    @cached_property
    def _rows(self) -> list[Row]:
        return [row_of(self.sweep, at, self.metric) for at in range(len(self.sweep.cells))]

    def _tabled(self) -> range:
        """The cells to list. Any others are there only to draw curves through."""
        return range(len(self.sweep.cells))

    @property
    def results(self) -> "pd.DataFrame":
        """One row for each arm, k and λ, in the arms' order. The manual explains the columns."""
        import pandas as pd

        return pd.DataFrame([self._rows[at] for at in self._tabled()])

    @cached_property
    def _verdicts(self) -> dict[str, Verdict]:
        others = (
            []
            if self.sweep.settings.goal
            else [name for name in self._metrics if name != self.metric]
        )
        return {
            GOAL_OF[name]: verdict_on(self.sweep, self._rows, self._longest(), name)
            for name in (self.metric, *others)
        }

    @property
    def verdict(self) -> str:
        """Which arm is best, against `popular` or else the next best: a line for each goal, or
        for the one asked for.
        """
        return "\n".join(verdict.figures for verdict in self._verdicts.values())

    def _differences(self, metric: str) -> dict[str, Difference]:
        sweep, differences = self.sweep, {}
        baseline = sweep.values(self._baseline(), metric)
        for at in self._longest():
            mean, low, high, _ = sweep.panel.estimate(sweep.values(at, metric) - baseline)
            differences[display.label(self._rows[at])] = Difference(
                difference=mean, low=low, high=high
            )
        return differences

    def to_dict(self) -> Summary:
        """What `--json` prints. NaN stands for a figure that does not apply."""
        sweep, names = self.sweep, {self.sweep.cells[at].arm.name: at for at in self._longest()}
        return {
            "verdict": self.verdict,
            "verdicts": {goal: verdict.figures for goal, verdict in self._verdicts.items()},
            "decisions": [verdict.decision for verdict in self._verdicts.values()],
            "metric": self.metric,
            "results": [self._rows[at].copy() for at in self._tabled()],
            "baseline": display.label(self._rows[self._baseline()]),
            "differences": {metric: self._differences(metric) for metric in self._metrics},
            "questionnaires": {name: questions_of(sweep, at) for name, at in names.items()},
            "screens": {name: screens_of(sweep, at) for name, at in names.items()},
            "comparisons": [],
            "correction": None,
            **provenance(sweep),
        }

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw each arm's paired difference from the baseline, and its quality against its effort.

        Args:
            path: A file to write too, ending in .png, .svg or .pdf.
        """
        from coldstart.evaluation.showing.plots import overview, save

        figure = overview(self.to_dict(), self._rows)
        if path is not None:
            save(figure, path)
        return figure

    def report(self, path: PathLike, command: str | None = None) -> None:
        """Write one self-contained HTML page for a launch review.

        Args:
            path: The file to write.
            command: Shown as the way to run it again.
        """
        from coldstart.evaluation.showing.report import page

        with replacing(path) as stream:
            stream.write(page(self.to_dict(), self._rows, command).encode())

    def __repr__(self) -> str:
        return display.as_text(self.to_dict())

    def _repr_html_(self) -> str:
        return display.as_html(self.to_dict())
