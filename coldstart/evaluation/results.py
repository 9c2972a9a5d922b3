"""`evaluate`: how each sign-up does, and whether one is better than the baseline."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Unpack

from coldstart.base.arrays import Id, Source, Untyped
from coldstart.base.errors import InputError
from coldstart.base.files import PathLike, replacing
from coldstart.data import Ratings
from coldstart.data.vocabulary import listed
from coldstart.evaluation.judging.agenda import GOAL_OF, Agenda, agenda_for, longest
from coldstart.evaluation.judging.gains import gains_of
from coldstart.evaluation.judging.rows import Difference, Row, questions_of, row_of, screens_of
from coldstart.evaluation.judging.summary import Summary, provenance
from coldstart.evaluation.judging.verdicts import Decision, PairedTest, effort_note
from coldstart.evaluation.running.options import SweepOptions, protocol_of, read_log
from coldstart.evaluation.running.sweep import Sweep, run_sweep
from coldstart.evaluation.running.trial import Cell, Settings
from coldstart.evaluation.showing import display
from coldstart.fitting import NO_LOG
from coldstart.onboarding.arms import ArmSpecs, parse_arms
from coldstart.onboarding.flow import RECOMMENDED_FLOW, Flow

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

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
        paper_size: The paper protocol's numbers of items, training users and new users.
        curves: Also score each arm at smaller k, for `plot` and `report`. The table stays the same.
        **options: Those of `SweepOptions`, such as `protocol` and `arm`, and of `read_ratings`.

    Returns:
        The figures, and the decision on the last arm against `popular`. Printing it shows them.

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
    tabled = range(len(cells))
    popular = [
        at
        for at in longest(cells, tabled)
        if (cells[at].arm.identity, cells[at].arm.k) == ("popular", None)
    ]
    if is_added := not popular and options.get("against") in (None, "popular"):
        popular = [len(cells)]
        cells.append(Cell(parse_arms("popular", log.items)[0], max(counts), penalties[0]))
    if strategies is None and protocol == "paper" and options.get("against") != "a-optimal":
        options.setdefault("arm", "a-optimal")
    agenda = agenda_for(cells, tabled, next(iter(popular), 0), options, log.implicit)
    if is_added:
        cells[-1] = _affordable(cells[-1], cells[agenda.arm or 0], log, options)
    if curves and len(counts) == 1:
        cells += shorter_cells(cells[: len(tabled)], options)
    sweep = run_sweep(log, cells, seeds, Settings(paper_size=paper_size), options, agenda.decided)
    return Evaluation(sweep, strategies is not None, agenda)


def shorter_cells(cells: Sequence[Cell], options: SweepOptions) -> list[Cell]:
    """For arms that ask for ratings, a few smaller numbers of them that make a readable curve."""
    fewest = max(len(_as_list(options, "include")), 1)
    return [
        cell._replace(k=count)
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
    """A baseline that nobody named must not fail on limits that the arm can keep."""
    k = baseline.k if _has_room(2 * baseline.k, log, options) else min(baseline.k, arm.k)
    return baseline._replace(k=max(k, len(_as_list(options, "include")), 1))


def _usual_baseline(cells: Sequence[Cell], tabled: range) -> int:
    """Of the arms in the table, `popular` or else the first; if possible, one of ratings."""
    return min(
        longest(cells, tabled),
        key=lambda at: (cells[at].arm.identity != "popular", not cells[at].only_rates),
    )


def _default_arms(log: Ratings, protocol: str, options: SweepOptions) -> str:
    """The flow is left out where the catalogue or the limits may leave too few items for it."""
    names, needed = DEFAULT_STRATEGIES[protocol], Flow.parse(RECOMMENDED_FLOW).questions
    if protocol == "paper" or not _has_room(needed, log, options):
        return names
    if protocol == "future":
        names += f",none@{Flow.parse(RECOMMENDED_FLOW).without('items')}"
    return f"{names},popular@{RECOMMENDED_FLOW},adaptive@{RECOMMENDED_FLOW}"


class Evaluation:
    """The figures of a sweep. Intervals are 95 %, and allow for users who recur across seeds.

    Attributes:
        metric: "mse" or "ndcg": what lift and `versus_popular` are in. It follows the goal.
    """

    def __init__(self, sweep: Sweep, by_flows: bool = True, agenda: Agenda | None = None) -> None:
        self.sweep, every = sweep, range(len(sweep.cells))
        self._agenda = agenda = agenda or agenda_for(sweep.cells, every, 0, {}, False)
        self._finalists = longest(sweep.cells, agenda.tabled)
        self._metrics = [metric for metric in GOAL_OF if sweep.has(metric)] or ["ndcg"]
        if agenda.metric not in (None, *self._metrics):
            raise InputError(f"this run has no {agenda.metric}; leave out `metric=`")
        self.metric = self._metric_for(agenda.tabled if by_flows else ())

    def __setstate__(self, state: dict[str, Untyped]) -> None:
        """A pickle from before there was an agenda has the scores, from which all else follows."""
        if "_agenda" in state:
            vars(self).update(state)
            return
        cells = (sweep := state.get("sweep") or state["_sweep"]).cells
        tabled = state.get("_arms", range(len(cells)))
        against = tabled[0] if "_arms" in state else _usual_baseline(cells, tabled)
        agenda = agenda_for(cells, tabled, against, {"metric": state.get("metric")}, False)
        Evaluation.__init__(self, sweep, agenda=agenda)

    def _metric_for(self, cells: Iterable[int]) -> str:
        only_rates = all(self.sweep.cells[at].only_rates for at in cells)
        goal = self.sweep.settings.goal or ("ratings" if only_rates else "ranking")
        suited = (name for name in self._metrics if GOAL_OF[name] == goal)
        return self._agenda.metric or next(suited, self._metrics[0])

    @cached_property
    def _rows(self) -> list[Row]:
        sweep, tabled = self.sweep, self._agenda.tabled
        return [row_of(sweep, at, self.metric, tabled) for at in range(len(sweep.cells))]

    @property
    def results(self) -> "pd.DataFrame":
        """One row for each arm, k and λ, in the arms' order. The manual explains the columns."""
        import pandas as pd

        return pd.DataFrame([self._rows[at] for at in self._agenda.tabled])

    @cached_property
    def _decided(self) -> tuple[int, int, str] | None:
        """The baseline, the arm and the metric."""
        _, arm, against, *_ = self._agenda
        return None if arm is None else (against, arm, self._metric_for((against, arm)))

    def _test(self, first: int, second: int, metric: str) -> PairedTest:
        """The decision stands alone. All other tests share one risk, by Bonferroni's correction."""
        rivals = max(len(set(self._finalists) - {self._agenda.against}), 1)
        tests = 1 if (first, second, metric) == self._decided else rivals
        return PairedTest(self.sweep, first, second, metric, tests)

    @property
    def decision(self) -> Decision | None:
        """The one test that was fixed before the run: a dictionary of `arm`, `against`, `metric`,
        `difference`, `low`, `high` and `p_value`. None if the baseline ran alone.
        """
        return self._test(*self._decided).as_row() if self._decided else None

    def _exploring(self) -> list[PairedTest]:
        """Each other arm on the decision's metric, and then its arm on the other metric."""
        if not self._decided:
            return []
        against, arm, metric = self._decided
        others = [(at, metric) for at in self._finalists if at not in (against, arm)]
        others += [(arm, name) for name in self._metrics if name != metric]
        return [self._test(against, *other) for other in others]

    def _effort_note(self, first: int, second: int) -> str:
        return effort_note(self._rows[second], self._rows[first])

    @property
    def verdict(self) -> str:
        """The decision, as a sentence."""
        return self._in_figures()

    def _in_figures(self) -> str:
        if not self._decided:
            return "There is nothing to decide, as the baseline ran alone."
        return self._test(*self._decided).in_figures() + self._effort_note(*self._decided[:2])

    def _in_plain_words(self) -> list[str]:
        """A sentence on the decision's two arms for each goal, the planned one first."""
        if not self._decided:
            return [self._in_figures() for _ in self._metrics]
        against, arm, planned = self._decided
        return [
            self._test(against, arm, metric).in_plain_words() + self._effort_note(against, arm)
            for metric in sorted(self._metrics, key=planned.__ne__)
        ]

    def _verdicts(self) -> dict[str, str]:
        metric = self._decided[2] if self._decided else self.metric
        verdicts = dict.fromkeys(
            map(GOAL_OF.__getitem__, (metric, *self._metrics)), self._in_figures()
        )
        for test in self._exploring():
            if test.metric != metric:
                verdicts[GOAL_OF[test.metric]] = f"Exploring: {test.in_figures()}"
        return verdicts

    @property
    def _tabled_baseline(self) -> int:
        """The decision's, unless that has no row in the table."""
        tabled, _, against, *_ = self._agenda
        return against if against in tabled else _usual_baseline(self.sweep.cells, tabled)

    def _differences(self, metric: str) -> dict[str, Difference]:
        sweep, differences = self.sweep, {}
        baseline = sweep.values(self._tabled_baseline, metric)
        for at in self._finalists:
            mean, low, high, _ = sweep.panel.estimate(sweep.values(at, metric) - baseline)
            differences[sweep.cells[at].label] = Difference(difference=mean, low=low, high=high)
        return differences

    def to_dict(self) -> Summary:
        """What `--json` prints. NaN stands for a figure that does not apply."""
        sweep, names = self.sweep, {self.sweep.cells[at].arm.name: at for at in self._finalists}
        is_corrected = len(set(self._finalists) - {self._agenda.against}) > 1
        return {
            "decision": self.decision,
            "exploring": [test.as_row() for test in self._exploring()],
            "gains": gains_of(sweep, self._decided[1], self._finalists) if self._decided else [],
            "spread": self._test(*self._decided).spread() if self._decided else None,
            "live_test": self._agenda.live_test,
            "verdict": self.verdict,
            "verdicts": self._verdicts(),
            "decisions": self._in_plain_words(),
            "metric": self.metric,
            "results": [self._rows[at].copy() for at in self._agenda.tabled],
            "baseline": sweep.cells[self._tabled_baseline].label,
            "differences": {metric: self._differences(metric) for metric in self._metrics},
            "questionnaires": {name: questions_of(sweep, at) for name, at in names.items()},
            "screens": {name: screens_of(sweep, at) for name, at in names.items()},
            "comparisons": [],
            "correction": "Bonferroni" if is_corrected else None,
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

        It shows three new users' replies and picks, with no id of theirs.

        Args:
            path: The file to write.
            command: Shown as the way to run it again.
        """
        from coldstart.evaluation.showing.report import page

        sweep, shown = self.sweep, [self._agenda.against, *self._finalists]
        people = {sweep.cells[at].label: getattr(sweep.scores[at][0], "people", {}) for at in shown}
        with replacing(path) as stream:
            stream.write(page(self.to_dict(), self._rows, people, command).encode())

    def __repr__(self) -> str:
        return display.as_text(self.to_dict())

    def _repr_html_(self) -> str:
        return display.as_html(self.to_dict())
