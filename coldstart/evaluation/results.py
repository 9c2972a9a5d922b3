"""`Evaluation` and `Comparison`: the results of an offline run."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, cast

from coldstart.base.arrays import Untyped
from coldstart.base.errors import InputError
from coldstart.base.files import PathLike
from coldstart.evaluation.analysis.answer import Adviser, Answer
from coldstart.evaluation.analysis.paired_test import PairedTest, effort_note
from coldstart.evaluation.analysis.plan import GOAL_OF, AnalysisPlan, largest_k, plan_analysis
from coldstart.evaluation.analysis.rows import (
    Difference,
    Row,
    change_of,
    gains_of,
    questions_of,
    row_of,
    screens_of,
)
from coldstart.evaluation.analysis.summary import ArmComparison, Summary, provenance
from coldstart.evaluation.reports import text
from coldstart.evaluation.settings import Cell
from coldstart.evaluation.sweep import Sweep
from coldstart.onboarding.flow import KINDS
from coldstart.reporting import write_page
from coldstart.statistics import Decision, users_needed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def _usual_baseline(cells: Sequence[Cell], tabled: range) -> int:
    """Return `popular` or else the first arm of the table, preferring one that asks for ratings."""
    return min(
        largest_k(cells, tabled),
        key=lambda at: (cells[at].arm.identity != "popular", not cells[at].only_rates),
    )


class Evaluation:
    """The figures of a sweep. Intervals are 95 %, and allow for users who recur across seeds.

    Attributes:
        metric: "mse" or "ndcg": what lift and `versus_popular` are in. It follows the goal.
    """

    def __init__(
        self, sweep: Sweep, by_flows: bool = True, plan: AnalysisPlan | None = None
    ) -> None:
        self.sweep, every = sweep, range(len(sweep.cells))
        self._plan = plan = plan or plan_analysis(sweep.cells, every, 0, {}, False)
        self._largest_cells = largest_k(sweep.cells, plan.tabled)
        self._metrics = [metric for metric in GOAL_OF if sweep.has(metric)] or ["ndcg"]
        if plan.metric not in (None, *self._metrics):
            raise InputError(f"this run has no {plan.metric}; leave out `metric=`")
        self.metric = self._metric_for(plan.tabled if by_flows else ())

    def __setstate__(self, state: dict[str, Untyped]) -> None:
        """Load a pickle of any release. All the figures follow from its scores and its plan."""
        cells = (sweep := state.get("sweep") or state["_sweep"]).cells
        if not (plan := state.get("_plan") or state.get("_agenda")):
            tabled = state.get("_arms", range(len(cells)))
            against = tabled[0] if "_arms" in state else _usual_baseline(cells, tabled)
            plan = plan_analysis(cells, tabled, against, {"metric": state.get("metric")}, False)
        Evaluation.__init__(self, sweep, plan=plan)
        self.metric = state.get("metric", self.metric)

    def _metric_for(self, cells: Iterable[int]) -> str:
        only_rates = all(self.sweep.cells[at].only_rates for at in cells)
        goal = self.sweep.settings.goal or ("ratings" if only_rates else "ranking")
        suited = (name for name in self._metrics if GOAL_OF[name] == goal)
        return self._plan.metric or next(suited, self._metrics[0])

    @cached_property
    def _rows(self) -> list[Row]:
        sweep, plan = self.sweep, self._plan
        return [
            cast(
                Row,
                row_of(sweep, at, self.metric, plan.tabled)
                | change_of(sweep, at, plan.reference, self._deciding_metric),
            )
            for at in range(len(sweep.cells))
        ]

    @property
    def results(self) -> "pd.DataFrame":
        """One row for each arm, k and λ, in the arms' order. The manual explains the columns."""
        import pandas as pd

        return pd.DataFrame([self._rows[at] for at in self._plan.tabled])

    @cached_property
    def _decided(self) -> tuple[int, int, str] | None:
        """The baseline, the arm and the metric."""
        _, arm, against, *_ = self._plan
        return None if arm is None else (against, arm, self._metric_for((against, arm)))

    @property
    def _deciding_metric(self) -> str:
        return self._decided[2] if self._decided else self.metric

    @cached_property
    def _answer(self) -> Answer:
        adviser = Adviser(self.sweep, self._plan, self._rows, self._deciding_metric)
        if self._plan.no_sign_up is None:
            return adviser.against_a_baseline(self._decision_in_figures())
        return adviser.against_no_sign_up()

    @property
    def answer(self) -> str:
        """What to ship, what it gains and what it costs a user, in plain words."""
        return " ".join([self._answer["headline"], *self._answer["sentences"]])

    @property
    def details(self) -> str:
        """The text that `--details` adds: the measures of the lists, and the other comparisons."""
        return text.details(self.to_dict())

    def _test(self, first: int, second: int, metric: str) -> PairedTest:
        """Test two cells. The decision is uncorrected, and all other tests have Bonferroni's."""
        rivals = max(len(set(self._largest_cells) - {self._plan.against}), 1)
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
        others = [(at, metric) for at in self._largest_cells if at not in (against, arm)]
        others += [(arm, name) for name in self._metrics if name != metric]
        return [self._test(against, *other) for other in others]

    def _effort_note(self, first: int, second: int) -> str:
        return effort_note(self._rows[second], self._rows[first])

    @property
    def verdict(self) -> str:
        """The decision, as a sentence."""
        return self._decision_in_figures()

    def _decision_in_figures(self) -> str:
        if not self._decided:
            return "There is nothing to decide, as the baseline ran alone."
        return self._test(*self._decided).in_figures() + self._effort_note(*self._decided[:2])

    def _in_plain_words(self) -> list[str]:
        """A sentence on the decision's two arms for each goal, the planned one first."""
        if not self._decided:
            return [self._decision_in_figures() for _ in self._metrics]
        against, arm, planned = self._decided
        return [
            self._test(against, arm, metric).in_plain_words() + self._effort_note(against, arm)
            for metric in sorted(self._metrics, key=planned.__ne__)
        ]

    def _verdicts(self) -> dict[str, str]:
        metric = self._deciding_metric
        verdicts = dict.fromkeys(
            map(GOAL_OF.__getitem__, (metric, *self._metrics)), self._decision_in_figures()
        )
        for test in self._exploring():
            if test.metric != metric:
                verdicts[GOAL_OF[test.metric]] = f"Exploring: {test.in_figures()}"
        return verdicts

    @property
    def _tabled_baseline(self) -> int:
        """The decision's baseline, unless that has no row in the table."""
        tabled, _, against, *_ = self._plan
        return against if against in tabled else _usual_baseline(self.sweep.cells, tabled)

    def _differences(self, metric: str) -> dict[str, Difference]:
        sweep, differences = self.sweep, {}
        baseline = sweep.values(self._tabled_baseline, metric)
        for at in self._largest_cells:
            mean, low, high, _ = sweep.panel.estimate(sweep.values(at, metric) - baseline)
            differences[sweep.cells[at].label] = Difference(difference=mean, low=low, high=high)
        return differences

    def to_dict(self) -> Summary:
        """What `--json` prints. NaN stands for a figure that does not apply."""
        sweep, names = self.sweep, {self.sweep.cells[at].arm.name: at for at in self._largest_cells}
        is_corrected = len(set(self._largest_cells) - {self._plan.against}) > 1
        return {
            "answer": self._answer,
            "decision": self.decision,
            "exploring": [test.as_row() for test in self._exploring()],
            "gains": gains_of(sweep, self._decided[1], range(len(sweep.cells)))
            if self._decided
            else [],
            "spread": self._test(*self._decided).spread() if self._decided else None,
            "live_test": self._plan.live_test,
            "verdict": self.verdict,
            "verdicts": self._verdicts(),
            "decisions": self._in_plain_words(),
            "metric": self.metric,
            "results": [self._rows[at].copy() for at in self._plan.tabled],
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
        from coldstart.evaluation.reports.plots import overview
        from coldstart.reporting.charts import save

        figure = overview(self.to_dict(), self._rows)
        if path is not None:
            save(figure, path)
        return figure

    def report(self, path: PathLike, command: str | None = None) -> None:
        """Write one self-contained HTML page for a launch review.

        It opens with the answer, and shows three new users' replies and picks, without their ids.

        Args:
            path: The file to write.
            command: Shown as the way to run it again.
        """
        from coldstart.evaluation.reports import plots

        sweep, summary = self.sweep, self.to_dict()
        decided = dict(summary["decision"] or {})
        settings = {
            "command": command,
            "data fingerprint": summary["fingerprint"],
            **{name: value for name, value in decided.items() if isinstance(value, str)},
            **summary["options"],
            "seeds": f"{sweep.seeds[0]} to {sweep.seeds[-1]}",
            **{f"items of {name}": items for name, items in summary["lists"].items()},
            "coldstart version": summary["version"],
        }
        shown = [self._plan.reference, self._plan.against, *self._largest_cells]
        examples = {sweep.cells[at].label: sweep.scores[at][0].examples for at in shown}
        values = {"summary": summary, "rows": self._rows, "examples": examples, "kinds": KINDS}
        write_page(path, "evaluation.html", settings, text=text, plots=plots, **values)

    def __repr__(self) -> str:
        return text.printed(self.to_dict())

    def _repr_html_(self) -> str:
        return text.printed(self.to_dict(), as_html=True)


class Comparison(Evaluation):
    """The result of `compare`. Its properties describe the second arm against the first.

    A difference is the later arm's score minus the first's. It is in MSE, where below 0 is better;
    or, for the ranking goal and for plays and clicks, in NDCG@10, where above 0 is better. With
    more than two arms, all but the `decision` has Bonferroni's correction.
    """

    def __init__(self, sweep: Sweep, arms: int, plan: AnalysisPlan | None = None) -> None:
        super().__init__(sweep, True, plan or plan_analysis(sweep.cells, range(arms), 0, {}, False))

    @cached_property
    def comparisons(self) -> list[ArmComparison]:
        """For each later arm, a dictionary with its difference, whom it helps, and more."""
        return [self._against_first(at) for at in self._plan.tabled[1:]]

    @property
    def difference(self) -> float:
        """The second arm's score minus the first's."""
        return self.comparisons[0]["difference"]

    @property
    def low(self) -> float:
        """The low end of the difference's 95 % interval."""
        return self.comparisons[0]["low"]

    @property
    def high(self) -> float:
        """The high end of the difference's 95 % interval."""
        return self.comparisons[0]["high"]

    @property
    def p_value(self) -> float:
        """The probability of so large a difference, were the two arms equally good."""
        return self.comparisons[0]["p_value"]

    @property
    def verdict(self) -> str:
        """The decision as a sentence, and then a line for each arm that is only explored."""
        others = zip(self._plan.tabled[1:], self.comparisons, strict=True)
        lines = [
            f"Exploring: {row['verdict']}" for at, row in others if at not in self._plan.decided
        ]
        return "\n".join([self._decision_in_figures(), *lines])

    def _against_first(self, at: int) -> ArmComparison:
        first = self._plan.tabled[0]
        test = self._test(first, at, self.metric)
        row = test.as_row()
        return {
            "a": self.sweep.cells[first].arm.name,
            "b": self.sweep.cells[at].arm.name,
            "difference": row["difference"],
            "low": row["low"],
            "high": row["high"],
            "p_value": row["p_value"],
            **test.spread(),
            "online_users_per_arm": users_needed(
                test.before, test.before + test.change, test.estimate.mean, test.alpha
            ),
            "verdict": test.in_figures() + self._effort_note(first, at),
        }

    def to_dict(self) -> Summary:
        """What `--json` prints: the second arm's comparison, and then all that `evaluate` gives."""
        return cast(
            Summary, {**self.comparisons[0], **super().to_dict(), "comparisons": self.comparisons}
        )
