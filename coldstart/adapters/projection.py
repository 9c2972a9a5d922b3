"""Projecting the built-in model's item vectors onto the span of a host's item factors.

A host's vectors were fitted to the very ratings that it holds, so its errors there say far too
little of its errors on a new user. The prior, the noise and who has seen what therefore come from
the built-in model, whose item vectors are then replaced by their nearest match in the host's span.
"""

import hashlib
from dataclasses import replace

import numpy as np

from coldstart.base.arrays import Floats
from coldstart.base.errors import InputError
from coldstart.inference.host import Host
from coldstart.inference.latent import MAX_DIMENSIONS
from coldstart.inference.likelihoods import Likelihoods
from coldstart.inference.parameters import Parameters
from coldstart.inference.posterior import Posterior
from coldstart.training.batched import regress


def fingerprint_of(item_factors: Floats) -> str:
    """A hash of a host's item factors, the same in single and in double precision."""
    return hashlib.sha256(np.ascontiguousarray(item_factors, "<f4").data).hexdigest()[:32]


def checked_factors(factors: Floats) -> Floats:
    if factors.ndim != 2 or not factors.size:
        raise InputError(
            f"item vectors must be a 2-D matrix with one item a row, not {factors.shape}"
        )
    if factors.shape[1] > MAX_DIMENSIONS:
        raise InputError(
            f"the item vectors have {factors.shape[1]:,} dimensions and the limit is "
            f"{MAX_DIMENSIONS:,}; if they are transposed, give one item a row"
        )
    if not (fine := np.abs(factors).max(axis=1) < 1e9).all():
        raise InputError(
            f"item vectors must be finite, but row {fine.argmin()} has a NaN or is huge"
        )
    return factors


def with_host_vectors(
    fitted: Parameters,
    kind: str,
    factors: Floats,
    offsets: Floats | None,
    user_bias: bool,
    fingerprint: str | None = None,
) -> Parameters:
    """Return a model that predicts offsets + bias + factors·vector, as the host does."""
    columns = np.column_stack([factors, np.full(len(factors), float(user_bias))])
    weights = fitted.latent.logged_share / fitted.latent.logged_share.sum()
    # Scaled columns make the small ridge mean the same for each.
    scales = np.sqrt(weights @ columns**2) + 1e-30

    def nearest(targets: Floats) -> Floats:
        coefficients: Floats = (
            regress(columns / scales, targets, weights, ridge=1e-4) / scales[:, None]
        )
        return coefficients

    mapping = nearest(fitted.latent.vectors)
    vectors = columns @ mapping
    unexplained = ((vectors - fitted.latent.vectors) ** 2).sum(axis=1)
    centre: Floats = np.zeros(columns.shape[1])
    means = fitted.latent.offsets
    if offsets is not None:
        expected = Likelihoods(fitted).answer.predict(
            Posterior.prior(fitted.latent.dimensions), np.arange(len(factors))
        )
        centre = nearest((expected - offsets)[:, None])[:, 0]
        means = offsets + columns @ centre
        unexplained += (means - expected) ** 2
    if not fitted.rating.implicit:
        fitted = fitted.with_latent(offsets=means, noise=fitted.latent.noise + unexplained)
    fitted = fitted.with_latent(
        vectors=vectors.astype(np.float32), corrects_selection=offsets is None
    )
    return replace(fitted, host=Host(kind, mapping, centre, len(factors), fingerprint=fingerprint))
