"""The answer of a run, in plain words: what to ship, what it gains, and what it costs a user."""

import math
from collections.abc import Sequence
from typing import TypedDict

from coldstart.evaluation.analysis.latest_users import LatestUsers, judge_latest_users
from coldstart.evaluation.analysis.paired_test import interval, percent, screens_in_words
from coldstart.evaluation.analysis.rows import Row, popular_on_same_screens
from coldstart.evaluation.analysis.rule import Rule
from coldstart.evaluation.sweep import Sweep
from coldstart.statistics import BETTER, LABELS

# Another sign-up is worth a mention if it takes less of the time, and has more of the gain.
_OF_THE_TIME, _OF_THE_GAIN = 0.7, 0.75
_SUBJECTS = {
    "mse": "the error of predicted ratings is",
    "ndcg": "a new user's recommendations score",
}


class Answer(TypedDict):
    """The arm to `ship`, or None; and the reasons, in `sentences`.

    `arm` is the one that the sentences and the report are about, whether or not it is advised.
    `tied` are those that cannot be told from it, and `latest_users` is its check on those users.
    """

    ship: str | None
    arm: str | None
    against: str
    metric: str
    tied: list[str]
    latest_users: LatestUsers | None
    headline: str
    sentences: list[str]


class Adviser:
    """Puts a run's results into words, as an `Answer`. `rows` has one for each cell of the sweep.

    `latest` is the sweep on the latest users, or the reason why there is none.
    """

    def __init__(self, rule: Rule, rows: Sequence[Row], latest: Sweep | str | None) -> None:
        self._rule, self._rows, self._cells = rule, rows, rule.sweep.cells
        self._reference, self._metric = rule.plan.reference, rule.metric
        reference = self._cells[self._reference]
        self._baseline = "no sign-up" if reference.asks_nothing else reference.label
        self._unchecked = latest if isinstance(latest, str) else None
        self._latest, self._tied = None, []
        if (arm := rule.arm) is not None:
            self._tied = [at for at in rule.rivals if not rule.test(at, arm).is_clear]
            if isinstance(latest, Sweep):
                self._latest = judge_latest_users(latest, rule.test(arm, self._reference))

    def answer(self, verdict: str) -> Answer:
        """Say which arm to ship, and why. `verdict` is the deciding test, as a sentence."""
        rule, arm, plan = self._rule, self._rule.arm, self._rule.plan
        if arm is None and plan.no_sign_up is not None:
            return self._answer(None, "Only no sign-up was tried, so there is nothing to choose.")
        if arm is None or rule.sweep.settings.protocol == "paper":
            return self._answer(None, verdict)
        ending = [f"The planned test: {verdict}"] if plan.is_planned else []
        if rule.advised is None:
            return self._answer(None, *self._without_a_winner(arm), *ending)
        gain = f"With it, {self._gain(self._rows[arm])}."
        latest, name = self._latest, self._label(arm)
        if latest and latest["fails"]:
            headline = f"Do not ship {name} yet: its gain does not hold for the latest users."
            return self._answer(None, headline, gain, self._on_latest_users(), *ending)
        sentences = [self._on_latest_users()]
        if plan.no_sign_up is not None:
            sentences = [self._ties(arm), self._parts(arm), *sentences, self._cost(arm)]
        caveat = ", but expect a smaller gain" if latest and latest["is_smaller"] else ""
        screens = screens_in_words(self._cells[arm], rule.sweep.ratings.implicit)
        headline = f"Ship {name}{caveat}: {screens}."
        return self._answer(arm, headline, gain, *sentences, *ending)

    def _without_a_winner(self, arm: int) -> list[str]:
        """The headline and the sentences, where the rule advises no arm."""
        rule, name, gain = self._rule, self._label(arm), self._gain(self._rows[arm])
        test = rule.test(arm, rule.against)
        if rule.plan.is_planned:
            is_beaten = test.is_clear and not test.is_better
            keep = f"Keep {self._label(rule.against)}."
            return [
                keep if is_beaten else "This log shows no clear winner.",
                f"With {name}, {gain}.",
            ]
        if promising := rule.promising:
            return [
                "More data is needed to choose.",
                f"The best that clearly beats {self._baseline} is {name}. With it, {gain}.",
                f"But {self._names(promising, 'and')} look{'s' * (len(promising) == 1)} far "
                "better, with a gain that could still be chance."
                + rule.test(promising[0], rule.against).advice,
            ]
        doubt = " More data is needed to tell that from chance." * test.is_better
        return [
            f"Nothing here clearly beats {self._baseline}.",
            f"The closest is {name}. With it, {gain}.{doubt}{test.advice}",
        ]

    def _answer(self, ship: int | None, headline: str, *sentences: str) -> Answer:
        return {
            "ship": None if ship is None else self._label(ship),
            "arm": None if self._rule.arm is None else self._label(self._rule.arm),
            "against": self._label(self._reference),
            "metric": self._metric,
            "tied": list(map(self._label, self._tied)),
            "latest_users": self._latest,
            "headline": headline,
            "sentences": list(filter(None, sentences)),
        }

    def _label(self, at: int) -> str:
        return self._cells[at].label

    def _names(self, arms: Sequence[int], conjunction: str) -> str:
        *others, last = map(self._label, arms)
        return f"{', '.join(others)} {conjunction} {last}" if others else last

    def _gain(self, figures: Row | LatestUsers) -> str:
        """Describe an arm's change from the baseline. Its interval has the signs of the table."""
        if math.isnan(change := figures["change"]):
            return "the gain cannot be put as a percentage"
        size, way = percent(change, self._metric)[1:], "lower" if change < 0 else "higher"
        ends = interval(figures["change_low"], figures["change_high"], self._metric)
        words = f"{_SUBJECTS[self._metric]} {size} {way} than with {self._baseline}"
        return f"{words} (95% interval {ends})" if ends else words

    def _on_latest_users(self) -> str:
        if not (latest := self._latest):
            reason = self._unchecked
            return f"That could not be checked on the latest users: {reason}." if reason else ""
        words = (
            f"It was also tried on the {latest['users']:,} users who joined last, with a model of "
            f"the log before them. There, {self._gain(latest)}."
        )
        if not latest["fails"]:
            doubt = " That is too uncertain to confirm the gain, or to rule it out."
            return words if latest["is_clear"] else words + doubt
        return (
            f"{words} That is {latest['score']:.4f} against {latest['score_against']:.4f} in "
            f"{LABELS[self._metric]}. The first gain may come from a model that has seen its "
            "users' future. A live test can settle it."
        )

    def _ties(self, arm: int) -> str:
        if not self._tied:
            return ""
        words = f"This log cannot tell it from {self._names(self._tied, 'or')}."
        if self._rule.gain(best := self._tied[0]) <= self._rule.gain(arm):
            return words
        return f"{words} The gain of {self._label(best)} looks larger, but could be chance."

    def _share_gained(self, at: int) -> float:
        return BETTER[self._metric] * self._rows[at]["change"]

    def _parts(self, at: int) -> str:
        """Split the gain into that of the screens and that of the choice of items."""
        popular = popular_on_same_screens(self._rule.sweep, at, range(len(self._rows)))
        if popular == at:
            return "All of the gain is from the screens, which simply show popular items."
        if popular is None or math.isnan(self._share_gained(at)):
            return ""
        places = int(self._metric == "mse")
        whole, screens = (round(100 * self._share_gained(each), places) for each in (at, popular))
        doubt = "" if self._rule.test(at, popular).is_clear else ", which could be chance"
        points = f"{abs(whole - screens):.{places}f}"
        effect = (
            f"{'adds' if whole > screens else 'takes off'} {points} point{'s' * (points != '1')}"
        )
        effect = "adds nothing" if whole == screens else effect + doubt
        return (
            f"The same screens with popular items give {self._change(popular)}. "
            f"Choosing the items by {self._label(at).partition('@')[0]} {effect}."
        )

    def _change(self, at: int) -> str:
        return percent(self._rows[at]["change"], self._metric)

    def _cost(self, at: int) -> str:
        rule, seconds = self._rule, [row["seconds"] for row in self._rows]
        as_good = [
            arm
            for arm in rule.best_first(rule.arms)
            if seconds[arm] < _OF_THE_TIME * seconds[at]
            and rule.gain(arm) > _OF_THE_GAIN * rule.gain(at)
            and rule.beats(arm, self._reference)
        ]
        cost = f"It takes a user about {seconds[at]:.0f} seconds."
        if not as_good or math.isnan(self._share_gained(other := as_good[0])):
            return cost
        quicker = (
            f"{self._label(other)} gives {self._change(other)} in {seconds[other]:.0f} seconds"
        )
        return f"{cost} If that is too long, {quicker}."
