import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coldstart

# In falling order of popularity.
TITLES = [
    "Matrix, The (1999)",
    "Star Wars: Episode IV (1977)",
    "The Matrix Reloaded (2003)",
    "Amélie (2001)",
    "Spider-Man (2002)",
    "Schindler's List (1993)",
    "Shawshank Redemption, The (1994)",
    "千と千尋の神隠し",
    "Star (1968)",
    "Heat Wave",
    "Heat (1995)",
    "Dune",
]


@pytest.fixture(scope="module")
def library():
    log = [
        (user, at, 1 + (user + at) % 5)
        for at in range(len(TITLES))
        for user in range(400 // (at + 1) ** 2 + 1)
    ]
    items = pd.DataFrame(
        {"item": range(len(TITLES)), "title": TITLES, "author": [None] * 11 + ["Frank Herbert"]}
    )
    return coldstart.fit(pd.DataFrame(log, columns=["user", "item", "rating"]), items=items)


@pytest.mark.parametrize(
    ("query", "first"),
    [
        *[
            (query, 0)
            for query in (
                "mat",
                "MATRIX",
                "the matrix",
                "Matrix, The",
                "matrx",
                "mtarix",
                "matrix 1999",
            )
        ],
        ("reloaded matrix", 2),
        ("matrx rel", 2),
        ("sta", 1),
        ("star was", 1),
        ("starwars", 1),
        ("star wars 4", 1),
        ("amelie", 3),
        ("AMÉLIE", 3),
        ("spiderman", 4),
        ("spider man", 4),
        ("schindlers", 5),
        ("shwashank", 6),
        ("shwash", 6),
        ("千尋", 7),
        ("heat", 10),
        ("herbert", 11),
    ],
)
def test_a_search_finds_a_title_that_is_typed_inexactly(library, query, first):
    assert library.search(query).item[0] == first


def test_search_results_keep_to_their_limits(library):
    assert library.search("dune").to_dict("records") == [
        {"item": 11, "title": "Dune", "creator": "Frank Herbert"}
    ]
    assert library.search("matrix").item.tolist() == [0, 2]
    assert library.search("matrix", pool=[2, 3]).item.tolist() == [2]
    assert library.search("zzzzzz").empty
    assert library.search(" ?! ").empty
    with pytest.raises(coldstart.InputError, match="200 characters"):
        library.search("a" * 201)


@given(st.text(max_size=30))
def test_any_text_is_a_query(library, query):
    found = library.search(query, 3).item
    assert found.is_unique
    assert len(found) <= 3


def test_every_title_finds_its_item(model):
    assert [model.search(model.title(item), 1).item[0] for item in model.items[::9]] == model.items[
        ::9
    ]


def test_what_a_search_finds_can_be_named_as_it_is(library):
    assert library.fold_in(favourites=library.search("matrix")).favourites == [0, 2]


def catalogue_of(titles):
    """A model whose items are these titles, in falling order of popularity."""
    log = [
        (user, title, 1 + (user + at) % 5)
        for at, title in enumerate(titles)
        for user in range(max(12 - 3 * at, 1))
    ]
    items = pd.DataFrame({"item": titles, "title": titles})
    return coldstart.fit(pd.DataFrame(log, columns=["user", "item", "rating"]), items=items)


@pytest.mark.parametrize(
    ("query", "wanted", "rival"),
    [
        ("kesha", "Ke$ha", "Keshav"),
        ("tatu", "t.A.T.u.", "Dermis Tatú"),
        ("mia", "M.I.A.", "Miami Horror"),
        ("m.i.a", "M.I.A.", "Miami Horror"),
        ("ke$ha", "Ke$ha", "Keshav"),
        ("pink", "P!nk", "Pink Floyd"),
        ("asap rocky", "A$AP Rocky", "Asap Rocky Tribute"),
        ("panic at", "Panic!At the Disco", "Attic Panic"),
        ("guns and roses", "Guns N' Roses", "Roses and Guns Forever"),
        ("simon n garfunkel", "Simon & Garfunkel", "Simon Newton Garfunkel"),
        ("rock and roll", "Rock'n'Roll", "Rock and Roller Skates"),
        ("!!!", "!!!", "Wow!!!"),
        ("दिल", "दिल", "दाल"),
        ("ไก่", "ไก่", "ไก"),
        ("שלום", "שָׁלוֹם", "שלומית"),
    ],
)
def test_a_title_comes_before_a_better_known_one_that_only_resembles_it(query, wanted, rival):
    assert catalogue_of([rival, wanted, "Other"]).search(query).item[0] == wanted


@pytest.mark.parametrize(
    ("query", "titles"),
    [
        ("spiderman", ["The Amazing Spider-Man", "Spider-Man 2"]),
        ("spider man", ["Spiderman Returns", "Spider-Man 2"]),
        ("神隠し", ["千と千尋の神隠し", "神隠しの森"]),
    ],
)
def test_one_way_of_matching_does_not_hide_another(query, titles):
    assert set(catalogue_of([*titles, "Other"]).search(query).item) == set(titles)


@pytest.mark.parametrize(
    ("query", "title"), [("神隠し", "森の神隠し"), ("home", "Home"), ("ome", "Home")]
)
def test_the_best_known_match_is_not_lost_behind_many_obscure_ones(query, title):
    log = [(at, at, 1 + at % 5) for at in range(80)] + [(user, 79, 4) for user in range(60)]
    items = pd.DataFrame({"item": range(80), "title": title})
    model = coldstart.fit(pd.DataFrame(log, columns=["user", "item", "rating"]), items=items)
    assert model.search(query).item[0] == 79


@pytest.mark.parametrize(
    ("query", "is_near"),
    [("matrix", False), ("AMELI", False), ("matrx", True), ("shank", True), ("zzzzzz", False)],
)
def test_a_search_with_no_exact_match_is_marked_as_a_near_miss(library, query, is_near):
    assert library.find(query).near_miss == is_near


@given(st.integers(3, 7), st.sampled_from(["", "x", "extra", "swap"]))
def test_any_one_slip_in_a_half_typed_word_is_forgiven(library, at, slip):
    word = "schindle"
    typed = {"swap": word[: at - 1] + word[at] + word[at - 1], "extra": word[:at] + "x" + word[at]}
    query = typed.get(slip, word[:at] + slip) + word[at + 1 :]
    assert library.search(query).item[0] == 5
