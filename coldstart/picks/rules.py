"""The rules that a list of picks keeps: caps on some kinds of item, and the order of a series."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coldstart.base.arrays import Floats, Mask, Positions
from coldstart.inference.user import User
from coldstart.picks.request import PickRequest

_PER_CREATOR = 5
_NEW_ITEM_FITS = 0.1  # the least cosine of its words with those of a like


class Shortlist(NamedTuple):
    """One user's scored candidates, the best first, and the request that they are for.

    Attributes:
        allowed: For each of the model's items, whether the filters let it through.
    """

    user: User
    items: Positions
    scores: Floats
    request: PickRequest
    allowed: Mask


class Cap(NamedTuple):
    """A limit on how many picks may come from each group of candidates.

    Attributes:
        groups: Each candidate's group, from 0 to the number of candidates; −1 if it has none.
        most: The most picks of one group.
        is_strict: Whether the list ends rather than break the cap.
        waits: Whether the cap on group g is lifted once the g-th candidate is picked.
    """

    groups: Positions
    most: int
    is_strict: bool = False
    waits: bool = False


def _one_group(is_member: Mask) -> Positions:
    return is_member.astype(np.intp) - 1


def _numbered(groups: Positions) -> Positions:
    return np.searchsorted(np.sort(groups), groups)


def _among(values: Positions, wanted: Positions | list[int]) -> Mask:
    """Return `np.isin`, which is slow to start, for short arrays."""
    return np.asarray((values[:, None] == np.asarray(wanted)).any(axis=1))


def passed_tiles(shortlist: Shortlist) -> Cap | None:
    """Limit the tiles that the user has passed over."""
    user, items, _, request, _ = shortlist
    if (share := request.limit("max_passed")) is None or not user.passed:
        return None
    most = int(share * request.count + 1e-9)
    is_strict = request.options.get("max_passed") is not None
    return Cap(_one_group(_among(items, user.passed)), most, is_strict)


def per_series(shortlist: Shortlist) -> Cap | None:
    """Limit the picks of one series or franchise."""
    user, items, _, request, _ = shortlist
    if (most := request.limit("max_per_series")) is None:
        return None
    return Cap(_numbered(user.scorer.parameters.franchises[items]), int(most))


def own_series(shortlist: Shortlist) -> Cap | None:
    """Limit the picks that continue the user's own series. A short list may still have one."""
    user, items, _, request, _ = shortlist
    if (share := request.limit("max_own_series")) is None:
        return None
    franchises = user.scorer.parameters.franchises
    most = max(int(share * request.count + 1e-9), share > 0)
    return Cap(_one_group(_among(franchises[items], franchises[user.likes])), most)


def per_creator(shortlist: Shortlist) -> Cap | None:
    """Limit the picks by one creator. The cap is never below `max_per_series`."""
    user, items, _, request, _ = shortlist
    if not request.variety:
        return None
    most = max(_PER_CREATOR, request.options.get("max_per_series") or 0)
    return Cap(_numbered(user.scorer.parameters.item_groups.creators[items]), most)


def few_new_items(shortlist: Shortlist) -> Cap | None:
    """Limit newly released items to their share."""
    user, items, _, request, _ = shortlist
    is_new = user.scorer.parameters.popularity.is_new[items]
    if (share := request.limit("new_share")) is None or not is_new.any():
        return None
    return Cap(_one_group(is_new), int(share * request.count + 0.5))


def room_for_new_items(shortlist: Shortlist) -> Cap | None:
    """Keep `new_share` of the list for new items like the user's likes, by capping the others."""
    if (cap := few_new_items(shortlist)) is None:
        return None
    covariance, items = shortlist.user.scorer.covariance, shortlist.items
    likes = np.array(shortlist.user.likes, np.intp)
    # Having just the same categories as a like is enough.
    likeness = covariance.content_cosines(likes, items) / _NEW_ITEM_FITS
    likeness += covariance.categories.dots(likes, items)
    fits = (cap.groups >= 0) & (likeness.max(axis=0, initial=0) > 1 - 1e-6)
    return Cap(_one_group(~fits), shortlist.request.count - min(cap.most, int(fits.sum())))


def series_order(shortlist: Shortlist) -> Cap | None:
    """Make a later part of a series wait until the part before it is on the list."""
    user, items, _, request, allowed = shortlist
    parameters, groups = user.scorer.parameters, user.scorer.parameters.item_groups
    later = np.flatnonzero(groups.previous[items] >= 0)
    if not request.variety or not len(later):
        return None
    columns = {item: column for column, item in enumerate(items.tolist())}
    replied, waits_for = {*user.evidence.settled, *user.passed}, np.full(len(items), -1)
    reached = {groups.series[at]: groups.part_numbers[at] for at in _by_part(user)}
    for column, item in zip(later.tolist(), items[later].tolist(), strict=True):
        before, part = groups.previous[item], reached.get(groups.series[item], 0)
        # A part that cannot be offered, and of which nothing was said, holds up nothing.
        while before >= 0 and not allowed[before] and before not in replied:
            before = groups.previous[before]
        if before < 0 or groups.part_numbers[before] <= part:
            continue
        # Where a part is far better known than the one before, people evidently start there.
        is_followed = parameters.latent.seen_share[before] > parameters.latent.seen_share[item] / 2
        if is_followed or part or before in replied:
            # A list is shown best score first, so a part cannot join it above the one before.
            earlier = columns.get(before, len(items))
            waits_for[column] = earlier if earlier < column else len(items)
    return Cap(waits_for, 0, waits=True)


def _by_part(user: User) -> list[int]:
    return sorted(user.likes, key=user.scorer.parameters.item_groups.part_numbers.__getitem__)


# By priority. Where not all can hold, the last gives way first.
RULES: tuple[Callable[[Shortlist], Cap | None], ...] = (
    passed_tiles,
    per_series,
    own_series,
    per_creator,
    few_new_items,
    series_order,
    room_for_new_items,
)


def caps_for(shortlist: Shortlist) -> list[Cap]:
    """Return the caps that apply to a shortlist, in order of priority."""
    return [cap for rule in RULES if (cap := rule(shortlist))]
