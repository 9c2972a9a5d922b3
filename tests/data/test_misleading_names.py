"""A column's name does not win over its contents, and a source is not taken for another."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import coldstart

RNG = np.random.default_rng(0)
USERS, ITEMS = RNG.integers(0, 40, 300), RNG.integers(0, 60, 300)
TITLES = [f"Title {chr(65 + item % 26)}{chr(97 + item // 26)}" for item in ITEMS]


@pytest.mark.parametrize(
    ("columns", "role", "taken", "better"),
    [
        ({"user": USERS, "product": ITEMS % 3, "title": TITLES}, "item", "product", "title"),
        (
            {"user": USERS, "track_no": ITEMS % 9, "track_name": TITLES},
            "item",
            "track_no",
            "track_name",
        ),
        ({"client": USERS % 4, "email": USERS, "item": ITEMS}, "user", "client", "email"),
    ],
)
def test_a_well_named_column_with_too_few_values_is_asked_about(columns, role, taken, better):
    with pytest.warns(UserWarning, match=f"took {taken} as the {role}.*{role}_column='{better}'"):
        coldstart.read_ratings(columns, implicit=True)
    with warnings.catch_warnings(action="error"):
        for column in (taken, better):
            coldstart.read_ratings(columns, implicit=True, **{f"{role}_column": column})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["weight", "views"])
def test_a_column_that_describes_the_item_is_not_taken_for_the_quantity(name):
    columns = {
        "customer": USERS,
        "product_id": ITEMS,
        name: ITEMS % 7,
        "qty_ordered": 1 + USERS % 3,
    }
    assert coldstart.read_ratings(columns).values.sum() == columns["qty_ordered"].sum()


@pytest.mark.parametrize("options", [{"rating_column": 9}, {"implicit": True}])
def test_a_wide_file_with_no_header_is_read_by_the_columns_that_are_named(tmp_path, options):
    table = pd.DataFrame(dict.fromkeys(range(12), "x"), index=range(60))
    table[3], table[5], table[8] = np.arange(60) // 6, np.arange(60) % 7, 1 + np.arange(60) % 5
    table.to_csv(tmp_path / "dump.csv", header=False, index=False)
    log = coldstart.read_ratings(tmp_path / "dump.csv", user_column=4, item_column=6, **options)
    assert (len(log.users), len(log.items), log.values.mean()) == (10, 7, 1 if log.implicit else 3)


@pytest.mark.parametrize("path", [["payload", "listens"], ["data", "viewer", "ratings"]])
def test_records_are_found_inside_an_envelope(tmp_path, path):
    document = [{"user": at // 3, "item": at % 4, "rating": 1 + at % 5} for at in range(12)]
    for key in reversed(path):
        document = {"count": 12, key: document, "links": {"next": None}}
    (tmp_path / "reply.json").write_text(json.dumps(document))
    assert len(coldstart.read_ratings(tmp_path / "reply.json")) == 12


@pytest.mark.parametrize(
    "ids", [range(1, 61), [f"i{at}" for at in range(60)], range(700, 100, -10)]
)
def test_a_sparse_matrixs_columns_are_in_the_order_of_the_vectors(ids, tmp_path):
    matrix = sparse.csr_array((1.0 + USERS % 5, (USERS, ITEMS)), (40, 60))
    vectors, ids = np.random.default_rng(1).standard_normal((60, 3)), list(ids)
    sparse.save_npz(tmp_path / "log.npz", matrix)

    def picks(ids, ratings):
        model = coldstart.from_factors(vectors, ids, ratings=ratings, biases=True)
        return model.fold_in(liked=ids[:3]).top()

    by_row = [ids[row] for row in picks(range(60), matrix)]
    assert picks(ids, matrix) == picks(ids, tmp_path / "log.npz") == by_row
    with pytest.raises(coldstart.InputError, match="50 columns for 60 item vectors"):
        picks(ids, matrix[:, :50])


def test_a_catalogue_with_no_log_is_not_joined_to_the_demo_log(cli, tmp_path):
    (items := tmp_path / "items.csv").write_text("id,title\n1,A\n2,B\n")
    assert "no two items" in cli("fit", "-o", tmp_path / "model", "--items", items).err
    assert "needs a log" in cli("evaluate", "--items", items).err
    assert not (tmp_path / "model").exists()
    for function, cause in ((coldstart.fit, "no two items"), (coldstart.evaluate, "needs a log")):
        with pytest.raises(coldstart.InputError, match=cause):
            function(items=items)
    assert cli("fit", "demo", "--items", items, "-o", tmp_path / "model").code == 0
