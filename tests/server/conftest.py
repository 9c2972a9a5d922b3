import pandas as pd
import pytest
from synthetic import factor_log

import coldstart


@pytest.fixture(scope="session")
def tiny_model():
    """A model of 36 items titled "No <id>": so few that screens share some, whatever is chosen."""
    log = factor_log(80, 36).assign(rating=lambda log: log.rating.round().clip(1, 5))
    titles = [f"No {item}" for item in range(36)]
    items = pd.DataFrame({"item": range(36), "title": titles, "genre": ["Red", "Tan", "Blue"] * 12})
    return coldstart.fit(coldstart.read_ratings(log, items=items))
