"""Regularised optimal design on a bare matrix: which k rows teach a ridge regression most?"""

from coldstart.design.result import Design
from coldstart.design.selection import certify, lower_bound, select

__all__ = ["Design", "certify", "lower_bound", "select"]
