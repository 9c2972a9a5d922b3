"""Offline evaluation: protocols, metrics, A/B statistics and reports."""

from coldstart.evaluation.comparison import Comparison, compare
from coldstart.evaluation.live_results import Outcomes, outcomes
from coldstart.evaluation.results import Evaluation, evaluate
from coldstart.evaluation.running.options import SweepOptions
from coldstart.evaluation.statistics import live_test_size
from coldstart.live.record import Record

__all__ = [
    "Comparison",
    "Evaluation",
    "Outcomes",
    "Record",
    "SweepOptions",
    "compare",
    "evaluate",
    "live_test_size",
    "outcomes",
]
