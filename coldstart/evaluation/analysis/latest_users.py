"""The check of the advised arm on the users who joined last, with the model that `fit` makes.

Under a split by users, the training log holds the new users' future. A sign-up can then gain just
by revealing when a user was active, which is worth nothing to a real service.
"""

import math
from dataclasses import replace
from typing import TypedDict

from coldstart.base.errors import InputError
from coldstart.evaluation.analysis.paired_test import PairedTest
from coldstart.evaluation.analysis.rule import Rule
from coldstart.evaluation.options import SweepOptions
from coldstart.evaluation.protocols.splits import check_late_joiners
from coldstart.evaluation.sweep import Sweep, score_cells
from coldstart.statistics import BETTER

# Most of a gain is lost if at best this share of it is left. That is judged in the metric's own
# units, as a percentage says little where both arms score next to nothing.
_LEAST_LEFT = 0.25


class LatestUsers(TypedDict):
    """The advised arm's change on the users who joined last, with its 95 % interval.

    `is_clear` says that it is clearly a gain, and `is_smaller` that its percentage is clearly less
    than the table's. It `fails` on two of three counts: not clear, smaller, and mostly lost.
    """

    users: int
    score: float
    score_against: float
    change: float
    change_low: float
    change_high: float
    is_clear: bool
    is_smaller: bool
    fails: bool


def try_latest_users(rule: Rule, options: SweepOptions) -> Sweep | str | None:
    """Score the reference and the advised arm under the temporal split.

    Returns:
        Their sweep; or the reason why it could not be run; or None if there is nothing to check.
    """
    sweep, arm = rule.sweep, rule.advised
    if arm is None or sweep.ratings.last_day is None or sweep.settings.split == "temporal":
        return None
    settings = replace(sweep.settings, split="temporal", half_life=options.get("half_life", "auto"))
    cells = [sweep.cells[rule.plan.reference], sweep.cells[arm]]
    if report := options.get("progress"):
        report("Checking on the latest users", 1)
    try:
        check_late_joiners(sweep.ratings)
        # Every seed has the same users here, so more seeds would add little.
        quietly: SweepOptions = {**options, "progress": None}
        latest = score_cells(sweep.ratings, settings, sweep.seeds[:1], cells, quietly)
    except InputError as error:  # the finished sweep is still worth having
        return str(error)
    sweep.checkpoint.paths |= latest.checkpoint.paths  # so that they are discarded together
    return latest


def judge_latest_users(latest: Sweep, first: PairedTest) -> LatestUsers:
    """Compare the gain on the latest users with that of the `first` test, on all users."""
    test, sign = PairedTest(latest, 0, 1, first.metric, 1), BETTER[first.metric]
    change, low, high, _ = test.relative
    earlier = first.relative
    # The margin of the gap joins the sides of the two intervals that face each other.
    facing = (earlier.low, high) if sign > 0 else (earlier.high, low)
    margin = math.hypot(earlier.mean - facing[0], facing[1] - change)
    is_smaller = sign * (earlier.mean - change) > margin
    at_best = max(sign * test.estimate.low, sign * test.estimate.high)
    is_mostly_lost = at_best < _LEAST_LEFT * abs(first.estimate.mean)
    return {
        "users": len(latest.panel.by_user(test.change)),
        "score": latest.panel.mean(test.before + test.change),
        "score_against": latest.panel.mean(test.before),
        "change": change,
        "change_low": low,
        "change_high": high,
        "is_clear": test.is_clear_gain,
        "is_smaller": is_smaller,
        "fails": sum([not test.is_clear_gain, is_smaller, is_mostly_lost]) >= 2,
    }
