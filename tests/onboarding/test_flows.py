import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coldstart
from coldstart.data.item_groups import series_of
from coldstart.onboarding import History
from coldstart.onboarding.strategies import STRATEGIES

EVERY_KIND = "categories8+search2+grid6+thumbs3+rate2"


def genre(model, item):
    return model.describe(item).categories[0]


def reply(interview, screen):
    if screen.kind in ("rate", "thumbs"):
        (interview.like if screen.items[0] % 2 else interview.dislike)(screen.items[0])
    else:
        interview.pick(screen.items[:1] or [777])


def walk(interview):
    screens = []
    while (screen := interview.next_screen()) is not None:
        screens.append(screen)
        reply(interview, screen)
    return screens


@pytest.mark.filterwarnings("ignore:a-optimal-exact")
@pytest.mark.parametrize("kind", ["model", "clicks_model"])
@pytest.mark.parametrize("strategy", sorted(STRATEGIES.keys() - {"none"}))
def test_every_strategy_fills_every_screen_within_the_limits(request, kind, strategy, monkeypatch):
    monkeypatch.setattr("coldstart.onboarding.strategies._EXACT_NODES", 5)
    model = request.getfixturevalue(kind)
    limits = {"include": [500], "exclude": [1, 2], "pool": range(1, 200), "max_per_category": 2}
    interview = model.interview(flow=EVERY_KIND, strategy=strategy, **limits)
    assert [len(screen.items) for screen in walk(interview)] == [8, 0, 6, 3, 2, 1, 2, 1]
    asked = interview.asked
    assert (asked[0], len(set(asked))) == (500, 11)
    assert set(asked[1:]) <= set(range(3, 200))
    assert max(Counter(genre(model, item) for item in asked).values()) == 2
    assert len(set(model.questionnaire(strategy=strategy, flow=EVERY_KIND, **limits).items)) == 11


def test_back_retraces_every_step_and_the_profile_is_a_fold_in(model):
    interview = model.interview(flow=EVERY_KIND)
    screens, profile = walk(interview), interview.profile()
    said = {
        name: getattr(profile, name)
        for name in ("liked", "disliked", "passed", "favourites", "categories")
    }
    assert (len(said["passed"]), said["favourites"]) == (5, [777])
    assert model.fold_in(**said).picks() == profile.picks()
    for screen in reversed(screens):
        assert interview.back() is not None
        assert interview.next_screen() == screen
    assert interview.back() is None


def test_rate1x10_is_the_interview_of_ten_questions(model):
    assert walk(model.interview(flow="rate1x10")) == walk(model.interview(10))
    assert walk(model.interview(flow="rate1x10", goal="ranking")) != walk(model.interview(10))


def test_a_resumed_interview_goes_on_as_the_first_would(model):
    interview = model.interview(flow="search2+grid6x3")
    while (screen := interview.next_screen()) is not None:
        resumed = model.interview(flow="search2+grid6x3")
        resumed.resume(interview.profile(), screen.number)
        assert resumed.next_screen() == screen
        reply(interview, screen)


def test_a_grid_spans_tastes_and_then_follows_the_picks(model):
    def genres(interview):
        return Counter(genre(model, item) for item in interview.next_screen().items)

    assert len(genres(model.interview(flow="grid12"))) > len(
        genres(model.interview(flow="grid12", strategy="popular"))
    )
    fan, other = (model.interview(flow="search3+grid12") for _ in range(2))
    fan.pick([item for item in model.items if genre(model, item) == "Horror"][:3])
    other.pick([])
    assert genres(fan)["Horror"] >= max(genres(other)["Horror"] + 2, 3)


@pytest.mark.parametrize("strategy", ["adaptive", "answer-aware"])
def test_a_grid_has_two_parts_of_a_series_at_most(model, strategy):
    saga = model.interview(flow="grid12").next_screen().items[:6]
    titles = {item: model.title(item) for item in model.items} | {
        item: f"Long Saga: Part {item}" for item in saga
    }
    renamed = model.with_catalogue(pd.DataFrame(titles.items(), columns=["item", "title"]))
    assert (
        len(
            set(renamed.interview(flow="grid12", strategy=strategy).next_screen().items) & set(saga)
        )
        == 2
    )


def test_series_are_told_by_their_titles():
    series = [
        ["Toy Story (1995)", "Toy Story 2 (1999)"],
        ["Godfather, The (1972)", "The Godfather: Part II"],
        ["Star Wars: Episode IV", "Star Wars"],
        ["Star Trek III"],
        ["Catching Fire (The Hunger Games, #2)", "The Hunger Games"],
    ]
    stems = [set(map(series_of, titles)) for titles in series]
    assert [len(stem) for stem in stems] == [1] * 5
    assert len(set.union(*stems)) == 5


def test_a_model_with_no_catalogue_leaves_out_the_categories(demo):
    model = coldstart.fit(demo.to_frame().query("user < 200 and item > 700"))
    assert {screen.kind for screen in walk(model.interview(flow=EVERY_KIND))} == {
        "search",
        "grid",
        "thumbs",
        "rate",
    }
    with pytest.raises(coldstart.InputError, match="no titles"):
        model.search("a")


@pytest.mark.parametrize(
    "flow",
    [
        "",
        "grid",
        "grid0",
        "grid12x0",
        "tiles4",
        "grid12+",
        "grid101",
        "grid99x99",
        "rate1x999999999",
        12,
    ],
)
def test_a_bad_flow_is_refused(model, flow):
    with pytest.raises(coldstart.InputError, match="flow"):
        model.interview(flow=flow)


@pytest.mark.parametrize(
    ("flow", "chosen", "words"),
    [
        ("grid4", [800], "800 was not on the screen"),
        ("grid4", ["x"], "unknown item"),
        ("categories8", ["Horror", "Horor"], "did you mean 'Horror'"),
        ("search1", [1, 2], "up to 1"),
        ("thumbs2", [], "like, dislike or skip"),
    ],
)
def test_a_bad_pick_changes_nothing(model, flow, chosen, words):
    interview = model.interview(flow=flow)
    screen = interview.next_screen()
    with pytest.raises(coldstart.InputError, match=words):
        interview.pick(chosen)
    assert (interview.next_screen(), interview.back()) == (screen, None)


def test_contradictory_replies_are_refused_and_overlapping_ones_are_merged(model):
    with pytest.raises(coldstart.InputError, match="item 1 is both liked and disliked"):
        model.fold_in(liked=[1], disliked=["1"])
    profile = model.fold_in({3: 5}, liked=[1, 2, 3], passed=[1, 4], favourites=[2])
    assert (profile.liked, profile.passed, profile.positives) == ([1], [4], [2, 1, 3])


def test_a_strategys_history_still_unpacks_as_replies_and_pending():
    history = History(((1, 4.0),), (2,))._replace(pending=())
    assert tuple(history) == (((1, 4.0),), ())
    assert history.evidence.replies == history.replies


@given(st.lists(st.integers(0, 3), max_size=25))
def test_no_path_through_a_sign_up_shows_an_item_twice(model, moves):
    interview = model.interview(flow="grid3+rate2+thumbs2x2+grid3")
    for move in moves:
        screen = interview.next_screen()
        if screen is None or move == 0:
            interview.back()
            continue
        assert screen.items
        assert not set(screen.items) & set(interview.asked)
        reply(interview, screen)
    assert np.isfinite(interview.profile().vector).all()


def test_a_sign_up_runs_in_the_terminal(cli, model, tmp_path, monkeypatch):
    model.save(tmp_path / "model")
    typed = [
        "1",
        "b",
        "99",
        "2",
        "qqqzzz",
        model.title(777),
        "",
        "",
        "1, 3",
        "maybe",
        "y",
        "n",
        "",
        "9",
        "4",
        "q",
    ]
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(typed)))
    run = cli("interview", tmp_path / "model", "--flow", EVERY_KIND, "--json")
    interview = model.interview(flow=EVERY_KIND)
    interview.pick(interview.next_screen().items[1])
    interview.pick([777])
    interview.pick(interview.next_screen().items[0:3:2])
    for give in (
        interview.like,
        interview.dislike,
        interview.skip,
        lambda item: interview.answer(item, 4),
    ):
        give(interview.next_question())
    assert [row["score"] for row in run.json["recommendations"]] == [
        pick.score for pick in interview.profile().picks()
    ]
    assert all(
        words in run.err for words in ("numbers from 1 to 8", "Nothing matches", "off the scale")
    )


def test_recommend_takes_every_reply_and_filter(cli, model):
    flags = (
        "--like 1,2 --dislike 3 --passed 4 --favourite 5 --category horror --only-categories "
        "Horror,Crime --discovery 0.5"
    )
    profile = model.fold_in(
        liked=[1, 2], disliked=[3], passed=[4], favourites=[5], categories=["Horror"]
    )
    picks = profile.picks(only_categories=["Horror", "Crime"], discovery=0.5)
    rows = cli("recommend", *flags.split(), "--json").json["recommendations"]
    assert [(row["item"], row["reason"]) for row in rows] == [
        (pick.item, pick.reason) for pick in picks
    ]


def test_popular_shows_the_most_popular_items_of_the_chosen_categories(model):
    interview = model.interview(flow="categories8+grid6", strategy="popular")
    interview.pick(["Horror", "Romance"])
    ranked = model.parameters.items.ids[model.parameters.popularity.order]
    horror, romance = (
        [item for item in ranked if name in model.describe(item).categories][:3]
        for name in ("Horror", "Romance")
    )
    assert interview.next_screen().items == [
        at for pair in zip(horror, romance, strict=True) for at in pair
    ]
    interview.back()
    interview.pick([])
    assert interview.next_screen().items == list(ranked[:6])
