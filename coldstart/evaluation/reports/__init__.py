"""An evaluation's results as text and as charts. The HTML templates are in `reporting`."""
