"""`Evaluation` and `Comparison`: the results of an offline run."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, cast

from coldstart.base.arrays import Untyped
from coldstart.base.files import PathLike
from coldstart.evaluation.analysis.answer import Adviser, Answer
from coldstart.evaluation.analysis.paired_test import Difference, PairedTest
from coldstart.evaluation.analysis.plan import GOAL_OF, AnalysisPlan, largest_k, plan_analysis
from coldstart.evaluation.analysis.rows import (
    Row,
    effort_note,
    gains_of,
    questions_of,
    row_of,
    screens_of,
)
from coldstart.evaluation.analysis.rule import Rule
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


def _usual_baseline(cells: Sequence[Cell], tabled: Sequence[int]) -> int:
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
        self,
        sweep: Sweep,
        by_flows: bool = True,
        plan: AnalysisPlan | None = None,
        latest: Sweep | str | None = None,
    ) -> None:
        self.sweep, self._latest, every = sweep, latest, range(len(sweep.cells))
        self._plan = plan = plan or plan_analysis(sweep.cells, every, 0, {}, False)
        self._largest_cells, self._rule = largest_k(sweep.cells, plan.tabled), Rule(sweep, plan)
        self.metric = self._rule.metric_for(plan.tabled if by_flows else ())

    def __getstate__(self) -> dict[str, object]:
        return {name: vars(self)[name] for name in ("sweep", "_plan", "_latest", "metric")}

    def __setstate__(self, state: dict[str, Untyped]) -> None:
        """Load a pickle of any release. All the figures follow from its scores and its plan."""
        cells = (sweep := state.get("sweep") or state["_sweep"]).cells
        if not (plan := state.get("_plan") or state.get("_agenda")):
            tabled = state.get("_arms", range(len(cells)))
            against = tabled[0] if "_arms" in state else _usual_baseline(cells, tabled)
            plan = plan_analysis(cells, tabled, against, {"metric": state.get("metric")}, False)
        Evaluation.__init__(self, sweep, plan=plan, latest=state.get("_latest"))
        self.metric = state.get("metric", self.metric)

    @cached_property
    def _rows(self) -> list[Row]:
        return [row_of(self._rule, at, self.metric) for at in range(len(self.sweep.cells))]

    @property
    def results(self) -> "pd.DataFrame":
        """One row for each arm, k and λ, in the arms' order. The manual explains the columns."""
        import pandas as pd

        return pd.DataFrame([self._rows[at] for at in self._plan.tabled])

    @cached_property
    def _answer(self) -> Answer:
        return Adviser(self._rule, self._rows, self._latest).answer(self._decision_in_figures())

    @property
    def answer(self) -> str:
        """What to ship, what it gains and what it costs a user, in plain words."""
        return " ".join([self._answer["headline"], *self._answer["sentences"]])

    @property
    def details(self) -> str:
        """The text that `--details` adds: the measures of the lists, and the other comparisons."""
        return text.details(self.to_dict())

    @property
    def decision(self) -> Decision | None:
        """The test behind the answer; None if the baseline ran alone.

        It is the planned test, or else that of the answer's arm against no sign-up: a dictionary of
        `arm`, `against`, `metric`, `difference`, `low`, `high` and `p_value`.
        """
        return self._decisive[0].as_row() if self._decisive else None

    @property
    def _decisive(self) -> list[PairedTest]:
        """The decision's two arms in each metric, with the one that decides first."""
        if (arm := (rule := self._rule).arm) is None:
            return []
        metrics = sorted(rule.metrics, key=rule.metric.__ne__)
        return [rule.test(arm, rule.against, metric) for metric in metrics]

    def _exploring(self) -> list[PairedTest]:
        """Each other arm on the decision's metric, and then its arm on the other metric."""
        rule = self._rule
        others = [at for at in rule.rivals or rule.arms if at != rule.arm]
        return [rule.test(at, rule.against) for at in others] + self._decisive[1:]

    def _rivals(self) -> list[Decision]:
        """The arms that the answer's arm was chosen from, against it in each metric."""
        if (arm := (rule := self._rule).arm) is None:
            return []
        metrics = [test.metric for test in self._decisive]
        return [rule.test(at, arm, metric).as_row() for metric in metrics for at in rule.rivals]

    @property
    def _effort_note(self) -> str:
        arm, against = self._rule.arm, self._rule.against
        return "" if arm is None else effort_note(self._rows[arm], self._rows[against])

    @property
    def verdict(self) -> str:
        """The decision, as a sentence."""
        return self._decision_in_figures()

    def _decision_in_figures(self) -> str:
        if not self._decisive:
            return "There is nothing to decide, as the baseline ran alone."
        return self._decisive[0].in_figures() + self._effort_note

    def _in_plain_words(self) -> list[str]:
        """A sentence on the decision's two arms for each goal, the deciding one first."""
        sentences = [test.in_plain_words() + self._effort_note for test in self._decisive]
        return sentences or [self._decision_in_figures() for _ in self._rule.metrics]

    def _verdicts(self) -> dict[str, str]:
        goals = map(GOAL_OF.__getitem__, (self._rule.metric, *self._rule.metrics))
        return dict.fromkeys(goals, self._decision_in_figures()) | {
            GOAL_OF[test.metric]: f"Exploring: {test.in_figures()}" for test in self._decisive[1:]
        }

    @property
    def _tabled_baseline(self) -> int:
        """The planned baseline if it has a row in the table, or else the usual one."""
        cells, (tabled, _, against, *_) = self.sweep.cells, self._plan
        if self._plan.is_planned:
            return against if against in tabled else _usual_baseline(cells, tabled)
        return _usual_baseline(cells, sorted(tabled, key=lambda at: cells[at].arm.name))

    def _differences(self, metric: str) -> dict[str, Difference]:
        baseline, differences = self._tabled_baseline, {}
        for at in self._largest_cells:
            mean, low, high, _ = self._rule.test(at, baseline, metric).estimate
            differences[self.sweep.cells[at].label] = Difference(
                difference=mean, low=low, high=high
            )
        return differences

    def to_dict(self) -> Summary:
        """What `--json` prints. NaN stands for a figure that does not apply."""
        sweep, names = self.sweep, {self.sweep.cells[at].arm.name: at for at in self._largest_cells}
        rule = self._rule
        return {
            "answer": self._answer,
            "decision": self.decision,
            "is_planned": self._plan.is_planned,
            "exploring": [test.as_row() for test in self._exploring()],
            "rivals": self._rivals(),
            "gains": [] if rule.arm is None else gains_of(rule, rule.arm),
            "spread": self._decisive[0].spread() if self._decisive else None,
            "live_test": self._plan.live_test,
            "verdict": self.verdict,
            "verdicts": self._verdicts(),
            "decisions": self._in_plain_words(),
            "metric": self.metric,
            "results": [self._rows[at].copy() for at in self._plan.tabled],
            "baseline": sweep.cells[self._tabled_baseline].label,
            "differences": {metric: self._differences(metric) for metric in rule.metrics},
            "questionnaires": {name: questions_of(sweep, at) for name, at in names.items()},
            "screens": {name: screens_of(sweep, at) for name, at in names.items()},
            "comparisons": [],
            "correction": "Bonferroni" if len(rule.arms) > 1 else None,
            **provenance(sweep),
        }

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the arms' paired differences, and each one's quality against its effort.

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
        decided = dict(summary["decision"] or {}) if summary["is_planned"] else {}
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

    def __init__(
        self,
        sweep: Sweep,
        arms: int,
        plan: AnalysisPlan | None = None,
        latest: Sweep | str | None = None,
    ) -> None:
        plan = plan or plan_analysis(sweep.cells, range(arms), 0, {}, False)
        super().__init__(sweep, True, plan, latest)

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
        test = self._rule.test(at, first, self.metric)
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
            "verdict": test.in_figures() + effort_note(self._rows[at], self._rows[first]),
        }

    def to_dict(self) -> Summary:
        """What `--json` prints: the second arm's comparison, and then all that `evaluate` gives."""
        return cast(
            Summary, {**self.comparisons[0], **super().to_dict(), "comparisons": self.comparisons}
        )
