"""From a taste to a list: shortlist the catalogue, score, compose, and give the reasons."""
