"""Models from implicit or Surprise, or from any table of item vectors."""

from scipy import sparse

from coldstart.adapters import implicit, surprise
from coldstart.adapters.factors import from_factors
from coldstart.adapters.implicit import from_implicit
from coldstart.adapters.surprise import from_surprise
from coldstart.base.arrays import Id, Untyped
from coldstart.base.errors import InputError
from coldstart.base.imports import on_first_use
from coldstart.onboarding import Profile

# `fit` was released here too. It lives a layer above, so it cannot simply be imported.
__getattr__ = on_first_use(__name__, {"fit": "coldstart.fitting"})

__all__ = ["fit", "from_factors", "from_implicit", "from_surprise", "register", "user_row"]


def register(host: Untyped, profile: Profile, user: Id = None) -> int:
    """Make the host serve this user from now on.

    Args:
        host: The Surprise or implicit model that the profile's model was made from.
        profile: The new user's.
        user: For Surprise, the raw id that `predict` will know the user by.

    Returns:
        The user's row in the host's user factors. It holds `profile.vector`, or else, where that
        is all zeros, `profile.fallback_vector`.

    Raises:
        InputError: If the profile was made for other item factors, or Surprise has that id already.
    """
    _check_same_host(host, profile)
    if hasattr(host, "qi"):
        return surprise.register(host, profile, user)
    return implicit.register(host, profile)


def user_row(host: Untyped, profile: Profile, history: Untyped = None) -> sparse.csr_matrix:
    """A user's row for implicit's `user_items`, with their sign-up and their later history in it.

    Give it to `partial_fit_users` or `recalculate_user`, or put it in the matrix for the next
    `fit`. With the history alone, those would forget the sign-up. If the row has no like, this
    host's `partial_fit_users` leaves the user's vector as it is, where ALS would make it zeros.

    Args:
        host: The implicit model that the profile's model was made from.
        profile: The user's, from their sign-up.
        history: Their own sparse row so far, of shape (1, items). It adds to a like, and
            replaces a pass or a dislike.

    Returns:
        A row of shape (1, items). For ALS, passes and dislikes are below 0.

    Raises:
        InputError: If the profile was made for other item factors, or the history is no such row.
    """
    if hasattr(host, "qi"):
        raise InputError("`user_row` is for implicit; Surprise keeps the replies in its trainset")
    _check_same_host(host, profile)
    return implicit.user_row(host, profile, history)


def _check_same_host(host: Untyped, profile: Profile) -> None:
    link = profile.host
    library = surprise if hasattr(host, "qi") else implicit
    factors = getattr(host, "qi" if library is surprise else "item_factors", None)
    name = type(host).__name__
    if (
        link is None
        or getattr(factors, "shape", None) != (link.item_count, len(profile.vector))
        or link.kind != library.kind_of(host)
    ):
        raise InputError(
            f"the profile is not from this {name}; "
            "make its model with from_surprise or from_implicit"
        )
    # Files saved by the first release have no fingerprint.
    if link.fingerprint not in (None, library.fingerprint(host)):
        raise InputError(
            f"the profile is not from this {name}, whose item factors differ from those that the "
            "profile's model was made from; after retraining, make the model again and fold the "
            "same replies in"
        )
