"""A rating log in memory."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from coldstart.base.arrays import Codes, Floats, Mask
from coldstart.base.errors import InputError
from coldstart.data.catalogue import DAY, Catalogue
from coldstart.data.report import Report
from coldstart.data.vocabulary import Vocabulary

if TYPE_CHECKING:
    import pandas as pd


class Scale(NamedTuple):
    """The lowest and highest rating, and the step between ratings; None if they are continuous."""

    low: float
    high: float
    step: float | None = None

    def __str__(self) -> str:
        steps = f"in steps of {self.step:g}" if self.step else "continuous"
        return f"{self.low:g} to {self.high:g}, {steps}"


YES_OR_NO = Scale(0.0, 1.0, 1.0)


def raw_shift(scale: Scale) -> float:
    """What the paper adds to raw ratings, so that none of them is the 0 of "not rated"."""
    return max(1.0, 1 - scale.low)


def supported_end(days: Floats) -> float:
    """The latest day that three of these days reach, or a thousandth of them if that is more."""
    return float(np.sort(days)[-max(3, len(days) // 1000) :][0])


def scale_of(values: Floats, limits: tuple[float, float] | None = None) -> Scale:
    low, high = map(float, (values.min(), values.max()) if limits is None else limits[:2])
    if limits is not None and not (math.isfinite(high - low) and low < high):
        raise InputError(f"a scale needs a low end below its high end, not {low:g} to {high:g}")
    levels = np.unique(values[:: max(len(values) // 500_000, 1)]) - low
    for step in (1.0, 0.5, 0.25, 0.2, 0.1):
        if np.allclose(levels / step, np.round(levels / step), rtol=0, atol=1e-5):
            return Scale(low, high, step)
    return Scale(low, high)


def checked_threshold(liked_at: float, scale: Scale) -> float:
    """The lowest rating on the scale that is at least `liked_at`."""
    low, high, step = scale
    if not isinstance(liked_at, int | float | np.number) or not low < liked_at <= high:
        raise InputError(
            f"the like threshold must be above {low:g} and at most {high:g}, not {liked_at!r}"
        )
    if not step:
        return float(liked_at)
    return min(round(low + step * math.ceil((liked_at - low) / step - 1e-6), 9), high)


def usual_threshold(values: Floats, scale: Scale) -> float:
    """The median rating, unless on a skewed scale that would count dislikes as likes.

    So it is raised to the middle of a stepped scale (past it, if that is the "neutral" of three
    steps), as far as leaves a tenth of the ratings liked; and always above the lowest rating.
    """
    low, high, step = scale
    threshold = float(np.median(values))
    if step:
        middle = high if high - low < 2.5 * step else (low + high) / 2
        if threshold < middle:
            threshold = min(middle, float(np.quantile(values, 0.9, method="lower")))
    if threshold <= (lowest := values.min()):
        threshold = float(values[values > lowest].min(initial=high))
    return checked_threshold(threshold, scale)


@dataclass(frozen=True, eq=False, repr=False)
class Ratings:
    """A log: one entry for each user and item, a rating or a count. `read_ratings` makes one.

    Attributes:
        users: The ids of the users. `users.ids` is an array of them.
        items: Likewise. `items.positions(ids)` gives their columns in `matrix`.
        user_codes: For each entry, its user's position.
        item_codes: For each entry, its item's position.
        values: For each entry, the rating or, if `implicit`, the number of interactions.
        scale: The lowest and highest value, and the step.
        times: For each entry, seconds since 1970; or None.
        implicit: Whether it holds plays or clicks, not ratings.
        name: That of its file.
        catalogue: Titles and categories.
        report: The reader's `guesses` and `warnings`, and its account: `rows`, `merged`, `dropped`.
        liked_at: The rating from which an item counts as liked, where the caller has set one.
    """

    users: Vocabulary
    items: Vocabulary
    user_codes: Codes
    item_codes: Codes
    values: Floats
    scale: Scale
    times: Floats | None = None
    implicit: bool = False
    name: str = "ratings"
    catalogue: Catalogue = field(default_factory=Catalogue)
    report: Report = field(default_factory=Report)
    liked_at: float | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        kind = "interactions" if self.implicit else "ratings"
        sizes = f"{len(self):,} {kind}, {len(self.users):,} users, {len(self.items):,} items"
        return f"<Ratings {self.name}: {sizes}>"

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The log as a sparse users × items matrix. A rating of 0 is a stored zero."""
        entries = self.values, (self.user_codes, self.item_codes)
        return sparse.csr_array(entries, shape=(len(self.users), len(self.items)))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the ratings, which does not depend on their file or their order."""
        digest = hashlib.sha256(repr((self.implicit, self.scale)).encode())
        for vocabulary in (self.users, self.items):
            digest.update("\0".join(map(str, vocabulary)).encode())
        for array in (self.matrix.indptr, self.matrix.indices):
            digest.update(array.astype(np.int32, copy=False).data)
        digest.update(self.matrix.data)
        if self.times is not None:
            digest.update(replace(self, values=self.times).matrix.data)
        return digest.hexdigest()[:16]

    @cached_property
    def like_threshold(self) -> float:
        """The rating from which an item counts as liked: `liked_at`, or else about the median."""
        if self.implicit:
            return 1.0
        return usual_threshold(self.values, self.scale) if self.liked_at is None else self.liked_at

    @cached_property
    def last_day(self) -> float | None:
        """The day on which the log ends, counted from 1970; None if there are no times.

        It is the latest day that three users reach, or one user in a thousand if that is more. So
        a mistyped date or a wrong clock does not move it, and some entries may be dated later.
        """
        if self.times is None or np.isnan(self.times).all():
            return None
        latest = np.full(len(self.users), np.nan)
        np.fmax.at(latest, self.user_codes, self.times)
        return supported_end(latest[~np.isnan(latest)] // DAY)

    def is_like(self, values: Floats) -> Mask:
        """Whether each rating reaches `like_threshold`. Every play or click is a like.

        Args:
            values: Ratings on this log's scale.
        """
        return np.asarray((values >= self.like_threshold) | self.implicit)

    def liking_from(self, liked_at: float | None) -> "Ratings":
        """The same log with this like threshold. None changes nothing.

        Args:
            liked_at: The rating from which an item counts as liked.

        Raises:
            InputError: If it is off the scale, or the log holds plays or clicks.
        """
        if liked_at is None:
            return self
        if self.implicit:
            raise InputError("plays and clicks have no like threshold: each of them is a yes")
        return replace(self, liked_at=checked_threshold(liked_at, self.scale))

    def subset(self, kept: Mask) -> "Ratings":
        """Return a log of some of the entries, in which users and items keep their positions.

        Args:
            kept: For each entry, whether to keep it; of shape (len(log),).
        """
        return replace(
            self,
            user_codes=self.user_codes[kept],
            item_codes=self.item_codes[kept],
            values=self.values[kept],
            times=None if self.times is None else self.times[kept],
        )

    def to_frame(self) -> "pd.DataFrame":
        """The log as a DataFrame: user, item, rating (or count) and, with times, timestamp."""
        import pandas as pd

        columns = {
            "user": self.users.ids[self.user_codes],
            "item": self.items.ids[self.item_codes],
            "count" if self.implicit else "rating": self.values,
        }
        if self.times is not None:
            columns["timestamp"] = self.times
        return pd.DataFrame(columns).infer_objects()
