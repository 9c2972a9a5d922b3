"""Showing the result: as text, as charts and as a report."""
