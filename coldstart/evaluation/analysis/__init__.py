"""Judging trials: from scores to rows of figures, and to verdicts."""
