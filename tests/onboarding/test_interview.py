import pickle

import numpy as np
import pandas as pd
import pytest
from synthetic import factor_log

import coldstart


def test_an_interview_is_a_fold_in_whatever_the_order(model):
    interview = model.interview(3)
    for item, rating in ((5, 4.5), ("7", None), (3, 1)):
        interview.skip(item) if rating is None else interview.answer(item, rating)
    assert interview.next_question() is None
    profile = interview.profile()
    assert (profile.answers, profile.skipped) == ({5: 4.5, 3: 1}, [7])
    np.testing.assert_array_equal(
        profile.vector, model.fold_in({3: 1, "5": 4.5}, skipped=[7]).vector
    )


def test_replies_steer_the_questions_and_back_undoes_them(model):
    interview = model.interview(10)
    assert interview.back() is None
    first, paths = interview.next_question(), []
    for reply in (lambda item: interview.answer(item, 5), interview.skip):
        for _ in range(5):
            reply(interview.next_question())
        paths.append(interview.asked)
        assert [interview.back() for _ in range(5)] == paths[-1][::-1]
        assert interview.next_question() == first
    assert paths[0] != paths[1]


def test_answers_narrow_the_interval_and_skips_count(model):
    items = model.questionnaire(10).items
    nothing, much = model.fold_in(), model.fold_in(dict.fromkeys(items, 4))
    low, high = much.interval()
    assert ((low <= much.predict()) & (much.predict() <= high)).all()
    assert much.uncertainty().mean() < nothing.uncertainty().mean()
    assert not np.allclose(model.fold_in({}, items[:2]).predict(), nothing.predict())


def test_an_interview_stops_once_questions_add_little(model):
    lengths = []
    for min_gain in (0, 0.01, 0.04):
        interview = model.interview(60, min_gain=min_gain)
        while (item := interview.next_question()) is not None:
            interview.answer(item, 3)
        lengths.append(len(interview.asked))
    assert 60 == lengths[0] > lengths[1] > lengths[2] > 0


def test_an_interview_ends_after_k_questions(model):
    interview = model.interview(5)
    for size in (3, 2, 0):
        screen = interview.next_questions(3)
        assert len(screen) == size
        for question in screen:
            interview.skip(question.item)


def test_category_caps_never_leave_an_interview_short_of_questions():
    items = pd.DataFrame(
        {"item": range(4), "title": list("wxyz"), "genres": ["A|B", "A", "B", "A|B"]}
    )
    model = coldstart.fit(factor_log(50, 4, density=1), items=items)
    assert model.questionnaire(2, lambda _: [0, 3, 1, 2], max_per_category=1).items == [1, 2]
    assert model.questionnaire(1, max_per_category={"A": 0}).items == [2]


def test_a_model_can_be_sent_to_another_process(model):
    assert pickle.loads(pickle.dumps(model)).questionnaire(2) == model.questionnaire(2)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda model: model.questionnaire(801), "only 800 items"),
        (lambda model: model.questionnaire(501), "limit is 500"),
        (lambda model: model.questionnaire(0), "at least 1"),
        (lambda model: model.questionnaire(3, "best"), "unknown strategy"),
        (lambda model: model.questionnaire(3, lambda _: ["x"]), "not an item position"),
        (lambda model: model.questionnaire(3, include=[1], exclude=["1"]), "both"),
        (lambda model: model.questionnaire(1, include=[1, 2]), "more than k"),
        (lambda model: model.questionnaire(3, pool=[1, 2]), "only 2 items"),
        (lambda model: model.questionnaire(9, max_per_category=1), "caps"),
        (lambda model: model.questionnaire(3, max_per_category={"Jazz": 1}), "unknown category"),
        (lambda model: model.interview(3, exclude=["nothing"]), "unknown item 'nothing'"),
        (lambda model: model.fold_in({1: 6}), "off the scale"),
        (lambda model: model.fold_in({1: np.nan}), "finite"),
        (lambda model: model.fold_in({1: "good"}), "number"),
        (lambda model: model.fold_in({1: 3}, [1]), "both answered and skipped"),
        (lambda model: model.fold_in().predict([0]), "unknown item 0"),
    ],
)
def test_bad_requests_for_an_interview_name_their_cause(model, call, words):
    with pytest.raises(ValueError, match=words):
        call(model)


def test_true_is_a_rating_only_where_the_answers_are_yes_or_no(model, clicks_model):
    for yes in (True, np.True_):
        with pytest.raises(coldstart.InputError, match="number on the scale"):
            model.fold_in({1: yes})
        assert clicks_model.fold_in({1: yes}).answers == {1: 1}


def test_back_undoes_a_changed_answer(model):
    interview = model.interview(5)
    for item, rating in ((1, 5), (2, 4), (1, 2)):
        interview.answer(item, rating)
    assert interview.back() == 1
    assert interview.profile().answers == {1: 5, 2: 4}


def test_volunteered_answers_over_a_cap_do_not_end_the_interview(model, demo):
    genre = {int(item): names[0] for item, names in demo.catalogue.categories.items()}
    interview = model.interview(6, max_per_category=1)
    for item in [item for item in genre if genre[item] == "Horror"][:2]:
        interview.answer(item, 4)
    while (item := interview.next_question()) is not None:
        interview.skip(item)
    assert len(interview.asked) == 6
    assert len({genre[item] for item in interview.asked}) == 5


def test_fit_and_evaluate_take_the_options_for_reading():
    log = factor_log(80, 12).assign(rating=3)
    assert coldstart.fit(log, implicit=True).implicit
    assert coldstart.evaluate(log, "none", 2, 1, implicit=True).to_dict()["metric"] == "ndcg"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: coldstart.fit(implict=True), r"^fit\(\) has no option 'implict'.*'implicit'"),
        (lambda _: coldstart.read_ratings(delimeter=";"), "^read_ratings.*'delimiter'"),
        (lambda _: coldstart.evaluate(spilt="temporal"), "^evaluate.*'split'"),
        (lambda _: coldstart.compare("demo", "none", "popular", sedes=2), "^compare"),
        (lambda _: coldstart.data.read_matrix("m.csv", heder=True), "^read_matrix.*'header'"),
        (lambda model: model.interview(3, pol=[1]), "^Model.interview.*'pool'"),
    ],
)
def test_a_mistyped_option_names_the_call_and_the_nearest(model, call, words):
    with pytest.raises(coldstart.InputError, match=words):
        call(model)
