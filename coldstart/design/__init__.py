"""Regularised optimal design on a bare matrix: which k rows teach a ridge regression most?"""

from coldstart.design.selection import Design, certify, lower_bound, select

__all__ = ["Design", "certify", "lower_bound", "select"]
