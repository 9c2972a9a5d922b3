"""The compiled reranker, against a plain greedy choice with lexicographic priorities."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from coldstart.picks import rerank as reranking
from coldstart.picks.rerank import MOST_RERANKED, Diversity, rerank
from coldstart.picks.rules import Cap

SIZE = 24


def breaks(cap, column, chosen):
    group = cap.groups[column]
    if group < 0 or (cap.waits and group in chosen):
        return False
    return list(cap.groups[chosen]).count(group) >= cap.most


def plain_greedy(scores, count, caps, diversity, variety):
    relevance, chosen, was_blocked = scores / scores[:10].mean(), [], False

    def gain(column):
        bonus = sum(
            share
            * row[column]
            / max((row * relevance).max(), reranking._LEAST_RELEVANCE)
            / (1 + row[chosen].sum())
            for share, row in zip(diversity.shares, diversity.coverage, strict=True)
        )
        cost = reranking._POPULARITY_COST * diversity.excess_popularity[column]
        return relevance[column] * (1 + variety * reranking._INTEREST_GAIN * bonus) - variety * cost

    def kept(column):
        return [not breaks(cap, column, chosen) for cap in caps]

    for _ in range(count):
        left = [
            column
            for column in range(len(scores))
            if column not in chosen
            and not any(cap.is_strict and breaks(cap, column, chosen) for cap in caps)
        ]
        if not left:
            return sorted(chosen), True
        best = max(left, key=lambda column: (kept(column), gain(column)))
        was_blocked |= not all(kept(best))
        chosen.append(best)
    return sorted(chosen), was_blocked


def random_cap(rng, kind):
    if kind == "waits":  # for an earlier candidate, or for one that is not there
        earlier = rng.integers(-1, np.arange(SIZE))
        return Cap(np.choose(rng.integers(0, 3, SIZE), [earlier, -1, SIZE]), 0, waits=True)
    return Cap(rng.integers(-1, 3, SIZE), int(rng.integers(0, 4)), kind == "strict")


@settings(max_examples=100)
@given(
    st.integers(0, 10**6),
    st.integers(1, SIZE),
    st.sampled_from([0, 0.1, 0.5, 1]),
    st.lists(st.sampled_from(["usual", "strict", "waits"]), max_size=4),
)
def test_the_reranker_equals_a_plain_greedy_with_caps_in_priority(seed, count, variety, kinds):
    rng = np.random.default_rng(seed)
    scores, caps = -np.sort(-(rng.random(SIZE) ** 3)), [random_cap(rng, kind) for kind in kinds]
    coverage = rng.random((3, SIZE)) * (rng.random((3, SIZE)) < 0.3)
    diversity = Diversity(coverage, rng.random(3), rng.random(SIZE))
    chosen, was_blocked = rerank(scores, count, caps, diversity if variety else None, variety)
    assert (chosen.tolist(), was_blocked) == plain_greedy(scores, count, caps, diversity, variety)


def test_a_very_long_list_goes_on_by_score_and_keeps_only_its_first_cap():
    columns = np.arange(4 * MOST_RERANKED)
    no_odd, no_third = (Cap(is_in - 1, 0) for is_in in (columns % 2, 1 * (columns % 3 == 0)))
    chosen, _ = rerank(1 / (1 + columns), MOST_RERANKED + 20, [no_odd, no_third], None, 0)
    reranked = columns[(columns % 2 == 0) & (columns % 3 > 0)][:MOST_RERANKED]
    assert chosen.tolist() == sorted([*reranked, *columns[::6][:20]])
