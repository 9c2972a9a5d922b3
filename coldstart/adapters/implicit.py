"""The adapter for implicit's ALS, BPR and LMF."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real

import numpy as np
from scipy import sparse

from coldstart.adapters.factors import checked_ids
from coldstart.adapters.projection import checked_factors, fingerprint_of, with_host_vectors
from coldstart.adapters.refitting import guard_refits, refit_implicit
from coldstart.base.arrays import Id, Untyped
from coldstart.base.errors import InputError
from coldstart.base.imports import require
from coldstart.base.kernels import serial_blas
from coldstart.data import Ratings, read_ratings
from coldstart.inference.host import Host
from coldstart.inference.parameters import Parameters
from coldstart.model import Model
from coldstart.onboarding import Profile
from coldstart.onboarding.handover import host_row
from coldstart.training.batched import regress
from coldstart.training.builtin import fit_parameters
from coldstart.training.cold_items import imputed_from_vectors
from coldstart.training.exposure import Exposure

_KINDS = {
    "als": "AlternatingLeastSquares",
    "bpr": "BayesianPersonalizedRanking",
    "lmf": "LogisticMatrixFactorization",
}


def from_implicit(
    model: Untyped,
    user_items: Untyped,
    item_ids: Iterable[Id] | None = None,
    *,
    user_ids: Iterable[Id] | None = None,
    recalculate: bool = True,
    yes_weight: float | str | None = None,
    seed: int = 0,
) -> Model:
    """A model with yes / no questions on a fitted ALS, BPR or LMF, which is left as it is.

    Args:
        model: The fitted host. `profile.vector` is a row for its `user_factors`.
        user_items: The sparse users × items matrix that it was fitted on.
        item_ids: The id of each column; by default its number.
        user_ids: The id of each row. Only their number is checked, as no user is kept.
        recalculate: For ALS, make `profile.vector` what `recalculate_user` gives for the yeses
            alone. False gives, as for BPR and LMF, the vector that users who answered alike
            ended up with, which also draws on the noes.
        yes_weight: With `recalculate`, the value that one yes would have in `user_items`: a
            number, or "usual" for the median of its positive values. By default it is 1, with a
            warning if the matrix looks scaled.
        seed: For the fit of who has seen what.

    Returns:
        A model whose profiles can be given to `register`.

    Raises:
        InputError: If the host is of another kind or not fitted, or the matrix or the ids do not
            match it.
    """
    host, kind = _on_cpu(model)
    shape = len(host.user_factors), len(host.item_factors)
    if not sparse.issparse(user_items):
        raise InputError("user_items must be the sparse users × items matrix that was fitted")
    if user_items.shape != shape:
        turned = "; one of the two is transposed" if user_items.shape == shape[::-1] else ""
        raise InputError(
            f"user_items is {user_items.shape[0]} × {user_items.shape[1]}, but the model has "
            f"{shape[0]} users and {shape[1]} items{turned}"
        )
    if shape[0] == shape[1] and _fits_better_transposed(host, user_items):
        raise InputError("the model fits user_items far better transposed; fit it on users × items")
    if user_ids is not None and len(list(user_ids)) != shape[0]:
        raise InputError(f"user_ids must have one id for each of the {shape[0]} users")
    items = checked_ids(item_ids, shape[1])
    log = read_ratings(sparse.csr_array(user_items, copy=True) > 0, implicit=True)
    fitted, exposure = fit_parameters(
        replace(log, items=items, name=f"implicit {kind.upper()}"), seed
    )
    weight = _weight_of_yes(yes_weight, user_items, recalculate and kind == "als")
    fitted = imputed_from_vectors(fitted, np.asarray(host.item_factors))
    return Model(_hosted(fitted, exposure, host, kind, recalculate, weight))


def _weight_of_yes(wanted: float | str | None, user_items: Untyped, matters: bool) -> float:
    values = sparse.csr_array(user_items).data
    low, usual, high = np.quantile(values[values > 0].astype(float), [0.05, 0.5, 0.95])
    if wanted == "usual":
        return float(usual)
    if wanted is None:
        if matters and not low / 2 <= 1 <= 2 * high:
            warnings.warn(
                f"user_items looks scaled: its usual value is {usual:.3g}, but a new user's yes "
                "counts as 1, so their vector will not have the usual length; pass "
                'yes_weight="usual", or yes_weight=1 if your answers are scaled alike',
                stacklevel=3,
            )
        return 1.0
    if not isinstance(wanted, Real) or not 0 < float(wanted) < np.inf:
        raise InputError(f'yes_weight must be a positive number or "usual", not {wanted!r}')
    return float(wanted)


def _fits_better_transposed(host: Untyped, user_items: Untyped) -> bool:
    """Tell by the scores whether a square matrix was given transposed."""
    users, items = (axis[:: max(len(axis) // 20_000, 1)] for axis in user_items.nonzero())
    straight, turned = (
        np.einsum("ij,ij->i", host.user_factors[rows], host.item_factors[columns])
        for rows, columns in ((users, items), (items, users))
    )
    return bool(np.mean(turned > straight) > 0.75)


def _on_cpu(model: Untyped) -> tuple[Untyped, str]:
    if type(model).__module__.startswith("implicit.gpu") and model.item_factors is not None:
        model = model.to_cpu()
    for kind, name in _KINDS.items():
        if any(base.__name__ == name for base in type(model).__mro__):
            if model.item_factors is None:
                raise InputError(f"the {name} is not fitted; call its fit(user_items) first")
            return model, kind
    raise InputError(f"{type(model).__name__} is not supported; give implicit's ALS, BPR or LMF")


def _hosted(
    fitted: Parameters,
    exposure: Exposure,
    host: Untyped,
    kind: str,
    recalculate: bool,
    yes_weight: float = 1.0,
) -> Parameters:
    """Map our exposure factors z to the host's user factors, bias columns too, by regression."""
    factors = checked_factors(np.array(host.item_factors, dtype=float))
    features = np.column_stack([np.ones(len(exposure.user_factors)), exposure.user_factors])
    users = host.user_factors[exposure.established].astype(float)
    coefficients = np.pad(regress(features, users, np.ones(len(users))).T, ((0, 1), (0, 0)))
    centre, mapping = coefficients[:, 0], coefficients[:, 1:]
    link = Host(kind_of(host), mapping, centre, len(factors), fingerprint=fingerprint(host))
    if kind == "als" and recalculate:
        gram = factors.T @ factors + host.regularization * np.eye(factors.shape[1])
        link = replace(
            link, item_factors=factors.astype(np.float32), gram=gram, alpha=host.alpha * yes_weight
        )
    vectors = (factors @ mapping[:-1]).astype(np.float32)
    return replace(fitted.with_latent(vectors=vectors), host=link)


def train(
    ratings: Ratings, fitted: Parameters, exposure: Exposure, seed: int, factors: int | None
) -> Parameters:
    """Train a default ALS on who has seen what, as the source of the item vectors."""
    require("implicit", "implicit")
    from implicit.cpu.als import AlternatingLeastSquares

    matrix = sparse.csr_matrix(ratings.matrix, dtype=np.float32, copy=True)
    if not ratings.implicit:
        matrix.data[:] = 1
    with serial_blas(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "OpenBLAS is configured")
        als = AlternatingLeastSquares(factors or 64, random_state=seed)
        als.fit(matrix, show_progress=False)
    if ratings.implicit:
        return _hosted(fitted, exposure, als, "als", recalculate=True)
    return with_host_vectors(fitted, "implicit.als", als.item_factors, offsets=None, user_bias=True)


def kind_of(model: Untyped) -> str:
    return f"implicit.{_on_cpu(model)[1]}"


def fingerprint(model: Untyped) -> str:
    return fingerprint_of(_on_cpu(model)[0].item_factors)


def register(model: Untyped, profile: Profile) -> int:
    if _on_cpu(model)[0] is not model:
        raise InputError("a user can be registered only in a CPU model; call to_cpu() first")
    vector = profile.vector if (fallback := profile.fallback_vector) is None else fallback
    model.user_factors = np.vstack([model.user_factors, vector.astype(model.user_factors.dtype)])
    guard_refits(model, refit_implicit)
    model._user_norms = None
    if hasattr(model, "_XtX"):
        model._XtX = None
    return len(model.user_factors) - 1


def user_row(model: Untyped, profile: Profile, history: Untyped) -> sparse.csr_matrix:
    link, (host, kind) = profile.host, _on_cpu(model)
    assert link is not None
    row = np.zeros(link.item_count, np.float32)
    replies = host_row(profile.scorer, profile.evidence, link.item_count)
    row[list(replies)] = list(replies.values())
    if link.gram is not None:
        row *= link.alpha / host.alpha
    # ALS takes 1 from each confidence, as every item already counts as a no. BPR and LMF have none.
    row[row < 0] = row[row < 0] - 1 / host.alpha if kind == "als" else 0
    if history is not None:
        if not sparse.issparse(history) or history.shape not in ((1, len(row)), row.shape):
            raise InputError(f"history must be the user's sparse row, of shape {(1, len(row))}")
        later = history.toarray().ravel()
        row = np.where(later * row < 0, later, row + later)
    if host is model and row.max() <= 0:  # a host that was saved and loaded has lost its guard
        guard_refits(model, refit_implicit)
    return sparse.csr_matrix(row[None], dtype=np.float32)
