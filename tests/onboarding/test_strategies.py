"""One contract that every strategy passes, and then what makes each of them itself."""

from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from synthetic import factor_log

import coldstart
from coldstart.inference.evidence import Evidence
from coldstart.inference.likelihoods import Likelihoods
from coldstart.onboarding import History
from coldstart.onboarding.strategies import STRATEGIES

pytestmark = pytest.mark.filterwarnings("ignore:a-optimal-exact stopped")


def last_first(context):
    return context.candidates[::-1]


def contrarian(context):
    return lambda history: np.roll(
        context.candidates, sum(rating is None for _, rating in history.replies) * 7
    )


@pytest.fixture(params=[*(name for name in STRATEGIES if name != "none"), last_first, contrarian])
def strategy(request, monkeypatch):
    monkeypatch.setattr("coldstart.onboarding.strategies._EXACT_NODES", 20)
    return request.param


def walk(model, interview):
    while (item := interview.next_question()) is not None:
        if item % 3:
            interview.answer(item, model.scale.high if item % 2 else model.scale.low)
        else:
            interview.skip(item)
    return interview.asked


@pytest.mark.parametrize("kind", ["model", "clicks_model"])
def test_each_strategy_asks_k_different_items_and_the_same_ones_on_a_rerun(request, kind, strategy):
    model = request.getfixturevalue(kind)
    asked = walk(model, model.interview(6, strategy=strategy))
    assert len(set(asked)) == len(asked) == 6
    twin = coldstart.Model(model.parameters)
    assert walk(twin, twin.interview(6, strategy=strategy)) == asked
    questions = model.questionnaire(6, strategy).questions
    assert len({question.item for question in questions}) == 6
    assert all(0 <= question.chance <= 1 and 0 <= question.gain <= 1 for question in questions)


def test_each_strategy_keeps_all_the_limits_at_once(model, demo, strategy):
    banned = model.questionnaire(3, strategy, pool=range(1, 200)).items
    limits = {"include": [500], "exclude": banned, "pool": range(1, 200), "max_per_category": 1}
    interview = model.interview(8, strategy=strategy, **limits)
    for asked in (walk(model, interview), model.questionnaire(8, strategy, **limits).items):
        assert asked[0] == 500
        assert set(asked[1:]) <= set(range(1, 200)) - set(banned)
        assert len(Counter(demo.catalogue.categories[str(item)][0] for item in asked)) == 8


def test_a_strategy_can_ask_the_whole_pool_and_more_questions_than_dimensions(model, strategy):
    assert sorted(model.questionnaire(40, strategy, pool=range(1, 41)).items) == list(range(1, 41))


def test_known_items_are_not_asked_again(model, strategy):
    known = dict.fromkeys(model.questionnaire(4, strategy).items[:2], 4)
    asked = walk(model, model.interview(4, strategy=strategy, known=known))
    assert len(set(asked) - set(known)) == 4


def test_the_strategy_none_asks_nothing_and_popular_asks_the_most_rated(model, demo):
    assert model.questionnaire(5, "none").items == []
    assert (
        model.questionnaire(5, "popular").items
        == demo.to_frame().item.value_counts().index[:5].tolist()
    )


def test_helf_matches_its_formula(model, demo):
    log = demo.to_frame()
    shares = pd.crosstab(log.item, log.rating, normalize="index")
    entropy = -(shares * np.log(shares.where(shares > 0))).sum(axis=1) / np.log(5)
    frequency = np.log(log.item.value_counts()) / np.log(log.user.nunique())
    helf = 2 * frequency * entropy / (frequency + entropy)
    assert model.questionnaire(8, "helf").items == helf.nlargest(8).index.tolist()


@pytest.mark.filterwarnings("ignore:with no ratings")
def test_the_design_strategies_work_on_bare_vectors():
    vectors = np.random.default_rng(0).standard_normal((14, 4))
    model = coldstart.from_factors(vectors, lam=0.5)
    for name, options in {
        "a-optimal": {"method": "forward"},
        "d-optimal": {"method": "forward", "criterion": "d"},
        "a-optimal-exact": {"method": "exact"},
    }.items():
        assert set(model.questionnaire(3, name).items) == set(
            coldstart.select(vectors, 3, 0.5, **options).indices
        )
    # The defining property of maxvol: every row is a combination of the chosen with weights ≤ 1.
    square = vectors[model.questionnaire(4, "maxvol").items]
    assert np.abs(vectors @ np.linalg.inv(square)).max() <= 1 + 1e-4
    with pytest.raises(ValueError, match="needs a log"):
        model.questionnaire(3, "popular")


def test_a_gain_is_the_fall_in_the_weighted_trace(model):
    parameters = model.parameters
    vectors, item = parameters.latent.vectors.astype(float), parameters.items.position(9)
    weight = (vectors.T * parameters.latent.seen_share**1.5) @ vectors
    after = np.linalg.inv(
        np.eye(len(weight)) + np.outer(vectors[item], vectors[item]) / parameters.latent.noise[item]
    )
    (question,) = model.questionnaire(1, include=[9]).questions
    assert question.chance == pytest.approx(parameters.latent.seen_share[item], rel=1e-4)
    assert question.gain == pytest.approx(
        question.chance * (1 - np.trace(weight @ after) / np.trace(weight)), rel=1e-3
    )


def test_the_tree_splits_on_the_telling_item_and_then_branches():
    rng = np.random.default_rng(0)
    camp, left, right = rng.choice([-1, 1], (3, 600))
    table = rng.normal(3, 0.2, (600, 14))
    table[:, 0] += 1.5 * camp
    table[:, 1] += left
    table[:, 2] += right
    table[:, 3:] += 0.3 * (2 * camp + np.where(camp > 0, left, right))[:, None] + rng.normal(
        0, 1, (600, 11)
    )
    log = coldstart.read_ratings(
        pd.DataFrame(table).stack().rename_axis(["user", "item"]).rename("rating").reset_index()
    )
    opening = coldstart.fit(log).interview(2, strategy="tree", pool=[0, 1, 2], log=log)
    assert opening.next_question() == 0
    for reply, following in (("answer", 1), ("like", 1), ("dislike", 2)):
        interview = opening.copy()
        getattr(interview, reply)(0, *[4.5] * (reply == "answer"))
        assert interview.next_question() == following
    opening.answer(0, 1.5)
    assert opening.next_question() == 2


def test_one_screen_avoids_near_copies():
    log = factor_log(300, 30, density=1)
    best = coldstart.fit(log).questionnaire(1).items[0]
    model = coldstart.fit(pd.concat([log, log[log.item == best].assign(item=99)]))
    parameters = model.parameters

    def error(items):
        replies = tuple((int(at), 3.0) for at in parameters.items.positions(items))
        covariance = Likelihoods(parameters).posterior(Evidence(replies)).covariance
        return np.trace(parameters.latent.vectors @ covariance @ parameters.latent.vectors.T)

    screen = [question.item for question in model.interview(3).next_questions(2)]
    assert set(screen) != {best, 99}
    assert error(screen) <= np.quantile(
        [error(pair) for pair in combinations(model.items, 2)], 0.02
    )


def adaptive_from_outside(context):
    def merits(history, positions):
        posterior = context.posterior(history)
        gains = context.expected_gain(posterior, positions)
        return gains * np.sqrt(context.answer_probability(posterior, positions))

    shortlist = context.candidates[np.argsort(-merits(History(), context.candidates))[:256]]
    return lambda history: shortlist[np.argsort(-merits(history, shortlist))]


@pytest.mark.parametrize("kind", ["model", "clicks_model"])
def test_adaptive_can_be_written_from_public_names(request, kind):
    model = request.getfixturevalue(kind)
    inside, outside = (model.interview(10, strategy=s) for s in ("adaptive", adaptive_from_outside))
    assert outside.next_questions(4) == inside.next_questions(4)
    assert walk(model, outside) == walk(model, inside)


def test_the_weighted_list_is_certified_against_enumeration(model, cli):
    briefs, pool = [], list(range(1, 15))
    model.questionnaire(1, lambda context: briefs.append(context) or [])
    rows, precisions = briefs[0].measurements(briefs[0].positions(pool))

    def error(items):
        chosen = np.array(items) - 1
        information = np.eye(rows.shape[1]) + (rows[chosen].T * precisions[chosen]) @ rows[chosen]
        return np.trace(np.linalg.solve(information, briefs[0].weight))

    assert 1 - error([9]) / np.trace(briefs[0].weight) == pytest.approx(
        model.questionnaire(1, include=[9]).questions[0].gain, rel=1e-4
    )
    best = min(map(error, combinations(pool, 4)))
    for options in ({}, {"exact": True}, {"exact": True, "time_limit": 0}, {"max_per_category": 1}):
        found = model.questionnaire(4, "weighted-a-optimal", pool=pool, **options)
        assert error(found.items) * (1 - found.gap) <= best * (1 + 1e-7)
    assert cli("questionnaire", "--exact", "--json").json["gap"] <= 1e-4
    assert "at most" in cli("questionnaire", "--strategy", "weighted-a-optimal").err
    assert (
        "--strategy weighted-a-optimal alone"
        in cli("questionnaire", "--exact", "--strategy", "popular").err
    )
    assert model.questionnaire(4).gap is None
