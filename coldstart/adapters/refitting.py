"""Keeping a host safe to refit after users have been registered in it."""

import warnings
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from coldstart.base.arrays import Floats, Mask, Untyped

# Takes the model, its training data, and the host's own fit to call.
Refit = Callable[[Untyped, Untyped, Callable[[], object]], object]


def guard_refits(model: Untyped, refit: Refit) -> None:
    """Give the model a `fit` that goes through `refit`, and ALS a safe `partial_fit_users`."""
    if not getattr(model, "guards_refits", False):
        model.__class__ = _guarded(model.__class__, refit)


@cache
def _guarded(host_class: Untyped, refit: Refit) -> type:
    def fit(self: Untyped, *arguments: object, **options: object) -> object:
        data = arguments[0] if arguments else options.get("user_items", options.get("trainset"))
        return refit(self, data, partial(host_class.fit, self, *arguments, **options))

    def partial_fit_users(self: Untyped, userids: Untyped, user_items: Untyped) -> None:
        # ALS would give zeros to a user with no likes, in place of their fallback vector.
        users = np.asarray(userids)
        kept = users[_lacks_likes(user_items) & (users < len(self.user_factors))]
        vectors = self.user_factors[kept]
        host_class.partial_fit_users(self, userids, user_items)
        self.user_factors[kept] = vectors

    def as_host_class(self: object, _protocol: int) -> tuple[object, ...]:
        # A pickled model must load where coldstart is not installed.
        return object.__new__, (host_class,), vars(self)

    members = {"fit": fit, "__reduce_ex__": as_host_class, "guards_refits": True}
    if hasattr(host_class, "partial_fit_users"):
        members["partial_fit_users"] = partial_fit_users
    return type(host_class.__name__, (host_class,), members | {"__module__": host_class.__module__})


def refit_nmf(algo: Untyped, trainset: Untyped, fit: Callable[[], object]) -> object:
    """Refit an NMF, and give users with no ratings the mean factors in place of random ones."""
    fitted = fit()
    if unrated := [inner for inner, ratings in trainset.ur.items() if not ratings]:
        warnings.warn(
            f"{len(unrated):,} registered user(s) have no ratings, so the refitted model takes "
            "them for average users; fold their replies in again on a new model",
            stacklevel=3,
        )
        algo.pu[unrated] = np.delete(algo.pu, unrated, axis=0).mean(axis=0)
    return fitted


def refit_implicit(model: Untyped, user_items: Untyped, fit: Callable[[], object]) -> object:
    """Resize the factors to the matrix, and refit. implicit crashes if their shapes differ."""
    users, items = user_items.shape
    if model.user_factors is not None and len(model.user_factors) > users:
        warnings.warn(
            f"the matrix has no row for the last {len(model.user_factors) - users:,} registered "
            "user(s), so the refitted model forgets them; add their rows to the matrix to keep "
            "them",
            stacklevel=3,
        )
    model.user_factors = _with_rows(model.user_factors, users)
    model.item_factors = _with_rows(model.item_factors, items)
    fitted = fit()
    # With no likes a user gets zeros, and so arbitrary picks. The average user's are better.
    is_blank = _lacks_likes(user_items)
    model.user_factors[is_blank] = model.user_factors[~is_blank].mean(axis=0)
    return fitted


def _lacks_likes(user_items: Untyped) -> Mask:
    return np.ravel((user_items > 0).sum(axis=1) == 0)


def _with_rows(factors: Floats | None, rows: int) -> Floats | None:
    """Cut the factors to this many rows, or add copies of their mean row."""
    if factors is None or len(factors) == rows:
        return factors
    starts = np.tile(factors.mean(axis=0), (max(rows - len(factors), 0), 1))
    return np.vstack([factors[:rows], starts])
