"""The answer of a run, in plain words: what to ship, what it gains, and what it costs a user."""

from collections.abc import Sequence
from typing import TypedDict

from coldstart.evaluation.analysis.paired_test import PairedTest, screens_in_words
from coldstart.evaluation.analysis.plan import AnalysisPlan, largest_k
from coldstart.evaluation.analysis.rows import Row, popular_on_same_screens
from coldstart.evaluation.sweep import Sweep
from coldstart.statistics import BETTER

# Another sign-up is worth a mention if it takes less of the time, and has more of the gain.
_OF_THE_TIME, _OF_THE_GAIN = 0.7, 0.75
_SUBJECTS = {
    "mse": "the error of predicted ratings is",
    "ndcg": "a new user's recommendations score",
}


class Answer(TypedDict):
    """The arm to `ship`, or None if none clearly beats `against`; and that in `sentences`."""

    ship: str | None
    against: str
    metric: str
    headline: str
    sentences: list[str]


class Adviser:
    """The author of a run's `Answer`. `rows` has one for each of the sweep's cells."""

    def __init__(self, sweep: Sweep, plan: AnalysisPlan, rows: Sequence[Row], metric: str) -> None:
        self._sweep, self._plan, self._rows, self._metric = sweep, plan, rows, metric
        self._arms = [
            at for at in largest_k(sweep.cells, plan.tabled) if not sweep.cells[at].asks_nothing
        ]

    def against_no_sign_up(self) -> Answer:
        """Advise the planned arm if it beats no sign-up, unless another clearly beats it."""
        if not self._arms:
            return self._answer(None, "Only no sign-up was tried, so there is nothing to choose.")
        nothing = self._plan.reference
        planned = self._plan.arm if self._plan.arm in self._arms else self._arms[-1]
        assert planned is not None
        # The planned arm was fixed before the run. The others are many, so they need more evidence.
        rivals = [at for at in self._arms if at != planned]
        does_gain = self._beats(planned, nothing, 1)
        winners = [
            at
            for at in rivals
            if self._beats(at, nothing, len(rivals))
            and (not does_gain or self._beats(at, planned, len(rivals)))
        ]
        if not winners and not does_gain:
            advice = self._test(planned, nothing, 1).advice
            outcome = (
                f"With {self._label(planned)}, {self._gain(planned)}{self._interval(planned)}."
            )
            headline = "Nothing here clearly beats no sign-up."
            return self._answer(None, headline, outcome + advice, self._cost(planned))
        best = max(winners, key=self._share_gained, default=planned)
        gain = f"With it, {self._gain(best)}{self._interval(best)}."
        return self._answer(best, self._ship(best), gain, self._parts(best), self._cost(best))

    def against_a_baseline(self, verdict: str) -> Answer:
        """Advise by the one planned test, whose result in figures is the `verdict`."""
        arm, against = self._plan.arm, self._plan.against
        if arm is None or self._sweep.settings.protocol == "paper":
            return self._answer(None, verdict)
        gain = f"With {self._label(arm)}, {self._gain(arm)}."
        if self._beats(arm, against, 1):
            return self._answer(arm, self._ship(arm), f"With it, {self._gain(arm)}.", verdict)
        if self._beats(against, arm, 1):
            return self._answer(None, f"Keep {self._label(against)}.", gain, verdict)
        return self._answer(None, "This log shows no clear winner.", gain, verdict)

    def _answer(self, ship: int | None, headline: str, *sentences: str) -> Answer:
        return {
            "ship": None if ship is None else self._label(ship),
            "against": self._label(self._plan.reference),
            "metric": self._metric,
            "headline": headline,
            "sentences": list(filter(None, sentences)),
        }

    def _label(self, at: int) -> str:
        return self._sweep.cells[at].label

    def _test(self, arm: int, against: int, tests: int) -> PairedTest:
        return PairedTest(self._sweep, against, arm, self._metric, tests)

    def _beats(self, arm: int, against: int, tests: int) -> bool:
        test = self._test(arm, against, tests)
        return test.is_clear and test.is_better

    def _share_gained(self, at: int) -> float:
        return BETTER[self._metric] * self._rows[at]["change"]

    def _ship(self, at: int) -> str:
        screens = screens_in_words(self._sweep.cells[at], self._sweep.ratings.implicit)
        return f"Ship {self._label(at)}: {screens}."

    def _gain(self, at: int) -> str:
        row, reference = self._rows[at], self._sweep.cells[self._plan.reference]
        if not abs(change := row["change"]) >= 0:
            return "the gain cannot be measured on this log"
        subject, way = _SUBJECTS[self._metric], "lower" if change < 0 else "higher"
        baseline = "no sign-up" if reference.asks_nothing else reference.label
        return f"{subject} {abs(change):.{_decimal_places(change)}%} {way} than with {baseline}"

    def _interval(self, at: int) -> str:
        """That of the change, in the direction in which `_gain` words it."""
        row, places = self._rows[at], _decimal_places(self._rows[at]["change"])
        sign = -1 if row["change"] < 0 else 1
        low, high = sorted([sign * row["change_low"], sign * row["change_high"]])
        return f" (95% interval {low:z.{places}%} to {high:z.{places}%})" if low <= high else ""

    def _parts(self, at: int) -> str:
        """Split the gain into that of the screens and that of the choice of items."""
        # Outside the table, only the planned arm's is sure to be there in every run.
        among = range(len(self._rows)) if at == self._plan.arm else self._plan.tabled
        popular = popular_on_same_screens(self._sweep, at, among)
        if popular == at:
            return "All of that is from the screens, which simply show popular items."
        if popular is None:
            return ""
        places = _decimal_places(self._rows[at]["change"])
        whole, screens = (round(100 * self._share_gained(each), places) for each in (at, popular))
        doubt = "" if self._test(at, popular, 1).is_clear else ", which could be chance"
        points = f"{abs(whole - screens):.{places}f}"
        effect = (
            f"{'adds' if whole > screens else 'takes off'} {points} point{'s' * (points != '1')}"
        )
        effect = "adds nothing" if whole == screens else effect + doubt
        return (
            f"The same screens with popular items give {screens:z.{places}f}%. "
            f"Choosing the items by {self._label(at).partition('@')[0]} {effect}."
        )

    def _cost(self, at: int) -> str:
        seconds = {arm: self._rows[arm]["seconds"] for arm in self._arms}
        as_good = [
            arm
            for arm in self._arms
            if seconds[arm] < _OF_THE_TIME * seconds[at]
            and self._share_gained(arm) > _OF_THE_GAIN * self._share_gained(at) > 0
            and self._beats(arm, self._plan.reference, len(self._arms))
        ]
        cost = f"It takes a user about {seconds[at]:.0f} seconds."
        if not as_good:
            return cost
        other = max(as_good, key=self._share_gained)
        gain = f"{self._share_gained(other):.{_decimal_places(self._share_gained(at))}%}"
        quicker = f"{self._label(other)} gains {gain} in {seconds[other]:.0f} seconds"
        return f"{cost} If that is too long, {quicker}."


def _decimal_places(change: float) -> int:
    return int(abs(change) < 0.2)
