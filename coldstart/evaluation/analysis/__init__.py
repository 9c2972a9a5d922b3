"""The analysis of a sweep: its plan, its rows of figures, and paired tests."""
