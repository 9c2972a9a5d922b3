"""A profile as a user vector for the team's own model, which the code calls the host."""

from collections import defaultdict
from collections.abc import Iterable

from coldstart.base.arrays import Floats, first_allowed
from coldstart.inference.evidence import Evidence
from coldstart.inference.scorer import Scorer

# In a row for implicit's ALS, where a yes is 1. A chosen category is a weak yes to its leaders.
_DISLIKED_VALUE, _PASSED_VALUE = -1.0, -0.25  # the latter at a pass weight of 1
_CATEGORY_VALUE, _CATEGORY_ITEMS = 0.3, 10


def host_user(scorer: Scorer, feedback: Evidence, theta: Floats) -> tuple[Floats, float]:
    """Return the user's vector and bias in the host; with no host, θ and 0."""
    if (host := scorer.parameters.host) is None:
        return theta.copy(), 0.0
    return host.user(theta, lambda: host_row(scorer, feedback, host.item_count))


def host_row(scorer: Scorer, feedback: Evidence, host_items: int) -> dict[int, float]:
    """Return the replies as values by item position, where a yes is 1 and a no is below 0."""

    def top_items(categories: Iterable[int]) -> set[int]:
        is_logged, holding = ~scorer.parameters.latent.is_cold, scorer.parameters.categories.holding
        return {
            item
            for at in categories
            for item in first_allowed(scorer.most_liked, holding([at]) & is_logged, _CATEGORY_ITEMS)
        }

    # A yes to an item that only the catalogue has is shared among its categories' leaders.
    stand_ins: dict[int, float] = defaultdict(float)
    likes = feedback.likes(scorer.parameters.rating.liked_at)
    for position in [at for at in likes if at >= host_items]:
        for at in (alike := top_items(scorer.parameters.categories.of(position))):
            stand_ins[at] += 1 / len(alike)
    values = (
        stand_ins
        | dict.fromkeys(top_items(feedback.categories), _CATEGORY_VALUE)
        | dict.fromkeys(feedback.passed, _PASSED_VALUE * scorer.taps.pass_weight(feedback))
        | dict.fromkeys(feedback.disliked, _DISLIKED_VALUE)
        | dict.fromkeys(feedback.liked + feedback.favourites, 1.0)
        | dict(feedback.rated())
    )
    return {at: value for at, value in values.items() if value and at < host_items}
