"""A limit or a count far beyond the number of items is the same as no limit."""

import pytest
from fastapi.testclient import TestClient

from coldstart.server import create_app

pytestmark = pytest.mark.parametrize("huge", [10**12, 10**400], ids=["1e12", "1e400"])


def test_a_huge_cap_on_a_series_is_no_cap(model, huge):
    client = TestClient(create_app(model))
    capped, free = (
        client.post("/recommend", json={"liked": [1, 2], "max_per_series": cap}).json()
        for cap in (huge, 800)
    )
    assert capped["recommendations"] == free["recommendations"]


def test_a_huge_count_gives_every_item(model, huge):
    assert len(model.fold_in(liked=[1]).top(huge, max_per_series=huge)) == 799
    assert model.similar(1, huge).equals(model.similar(1, 800))
    assert model.search("the", huge).equals(model.search("the", 800))
