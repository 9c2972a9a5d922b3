"""Offline evaluation: protocols, metrics, paired tests and reports."""

from coldstart.base.imports import on_first_use
from coldstart.evaluation.options import SweepOptions
from coldstart.evaluation.results import Comparison, Evaluation
from coldstart.evaluation.runs import compare, evaluate
from coldstart.live.record import Record
from coldstart.live.statistics import live_test_size

# The analysis of live tests was released here too. It imports pandas, so it waits until it is used.
__getattr__ = on_first_use(
    __name__, dict.fromkeys(["Outcomes", "outcomes"], "coldstart.live.outcomes")
)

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
