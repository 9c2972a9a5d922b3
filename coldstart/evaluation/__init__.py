"""Offline evaluation: protocols, metrics, A/B statistics and reports."""

from coldstart.evaluation.comparison import Comparison, compare
from coldstart.evaluation.results import Evaluation, evaluate
from coldstart.evaluation.running.options import SweepOptions
from coldstart.evaluation.statistics import live_test_size

__all__ = ["Comparison", "Evaluation", "SweepOptions", "compare", "evaluate", "live_test_size"]
