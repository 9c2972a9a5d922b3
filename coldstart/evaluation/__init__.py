"""Offline evaluation: protocols, metrics, A/B statistics and reports."""

from coldstart.evaluation.options import SweepOptions
from coldstart.evaluation.results import Comparison, Evaluation
from coldstart.evaluation.runs import compare, evaluate
from coldstart.live.outcomes import Outcomes, outcomes
from coldstart.live.record import Record
from coldstart.live.statistics import live_test_size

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
