"""Does each compiled kernel pay? A job is timed with it, and with its plain reference instead.

The tests hold each kernel to the same reference.
"""

from contextlib import ExitStack
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from common import REAL_LOGS, best_seconds, print_table
from scipy import sparse
from scipy.special import ndtr
from synthetic import long_tailed_log

import coldstart
from coldstart.base.arrays import each_row
from coldstart.base.kernels import serial_blas
from coldstart.inference import acquisition, content, posterior, scorer
from coldstart.inference.likelihoods import answers, favourites, ratings, taps
from coldstart.inference.posterior import FAR_TAIL, normal_density
from coldstart.training import batched, neighbours


def invert(packed, size, _block, _columns, inverses):
    inverses[:] = np.linalg.inv(batched.unpack(packed, size))[:, *batched.triangle(size)]


def gather(starts, columns, values, means, moments, weights, sums):
    entries, shape = slice(starts[0], starts[-1]), (len(sums), len(means))
    pattern, weighted = (columns[entries], starts - starts[0]), weights[columns[entries]]
    sums[:, : moments.shape[1]] = sparse.csr_array((weighted, *pattern), shape) @ moments
    sums[:, moments.shape[1] :] = (
        sparse.csr_array((weighted * values[entries], *pattern), shape) @ means
    )


def posteriors(
    sums,
    scales,
    precision,
    weighted_means,
    reliability,
    _a,
    _b,
    _c,
    means,
    moments,
    changes,
    spread,
):
    size, (grams, firsts) = means.shape[1], np.split(sums, [len(precision)], axis=1)
    covariances = np.linalg.inv(
        batched.unpack(grams * scales[:, None] + precision, size).astype(float)
    )
    means[:] = np.einsum("bij,bj->bi", covariances, firsts * scales[:, None] + weighted_means)
    moments[:] = batched.outer(means)
    moments += (packed := covariances[:, *batched.triangle(size)])
    changes[:] = (grams * moments) @ batched.trace_weights(size) - 2 * (firsts * means).sum(axis=1)
    spread += reliability @ packed


def closest(
    user_starts, items_of_users, _starts, _users, is_left_out, scales, items, _, best, values
):
    counted = np.repeat(~is_left_out, np.diff(user_starts)).astype(np.float32)
    log = sparse.csr_array((counted, items_of_users, user_starts), (len(is_left_out), len(scales)))
    shared = (log[:, items].T @ log).toarray()
    shared[np.arange(len(items)), items] = shared[shared < neighbours.FEWEST_SHARED_USERS] = 0
    cosines = shared**2 / (shared + 2) * scales[items, None] * scales
    top = np.argpartition(-cosines, neighbours.KEPT, axis=1)[:, : neighbours.KEPT]
    top = np.take_along_axis(top, np.argsort(-np.take_along_axis(cosines, top, 1)), 1)
    best[items], values[items] = top, np.take_along_axis(cosines, top, 1)


def project(mean, covariance, row, shift):
    shift[:] = covariance[:, : len(row)] @ row
    return row @ mean[: len(row)], row @ shift[: len(row)]


def absorb(mean, covariance, shift, step, shrink):
    mean += step * shift
    covariance -= shrink * np.outer(shift, shift)


def row_dots(rows, others, dots):
    dots[:] = np.einsum("ij,ij->i", rows, others[:, : rows.shape[1]])


def integrate(means, variances):
    spreads = np.sqrt(np.maximum(variances, 1e-30))
    means[:], variances[:] = ndtr(means / spreads), normal_density(means / spreads) / spreads


def likes(probits, rows, weights, shares, slopes):
    probits = np.maximum(probits, FAR_TAIL)
    shares[:] = weights * (probabilities := ndtr(probits)).prod(axis=0)
    slopes[:] = np.einsum("ki,kid->id", normal_density(probits) / probabilities, rows)


def shrink(covariance, weight, rows, strengths, added, gains):
    for row, strength in zip(rows[:, added], strengths[:, added], strict=True):
        shift = covariance @ row
        slopes = strength * (shift @ weight @ shift) * shift - 2 * covariance @ (weight @ shift)
        covariance -= strength * np.outer(shift, shift)
        gains += strength * (strengths * (rows @ shift) * (rows @ slopes)).sum(axis=0)


def liked_shares(neighbours, similarities, feedback_codes, positions, shares):
    weights = (similarities[positions] ** 2) ** 2
    is_liked = feedback_codes[each_row(positions)[..., None], neighbours[positions]] == scorer.LIKED
    shares[:] = (weights * is_liked).sum(axis=2) / (weights.sum(axis=2) + scorer.SHARE_SMOOTHING)


def add_dot_products(starts, terms, weights, category_bits, sources, candidates, found):
    matrix = sparse.csr_array((weights, terms, starts), (len(starts) - 1, terms.max() + 1))
    for own, (rows, columns) in zip(found, zip(sources, candidates, strict=True), strict=True):
        own += (matrix[rows] @ matrix[columns].T).toarray() * np.outer(rows >= 0, columns >= 0)
        ours, theirs = category_bits[rows, None], category_bits[columns]
        own[(ours != 0) & (theirs != 0) & (ours & theirs == 0)] *= content.OTHER_CATEGORIES


def search(starts, terms, weights, posting_starts, items, item_weights, sources, allowed, found):
    """Exact, where the kernel stops early on a term that very many items have."""
    shape = len(starts) - 1, len(posting_starts) - 1
    matrix = sparse.csr_array((weights, terms, starts), shape)
    by_term = sparse.csr_array((item_weights, items, posting_starts), shape[::-1])
    for own, rows, is_allowed in zip(found, sources, allowed, strict=True):
        totals = (matrix[rows[rows >= 0]] @ by_term).sum(axis=0) * is_allowed
        best = np.argsort(-totals)[: min(len(own), np.count_nonzero(totals))]
        own[: len(best)] = best


# For each group, its job and what to swap. An update's own loop runs as Python.
REFERENCES = {
    "small inverses": ("fit", [(batched, "_invert", invert), (batched, "_posteriors", posteriors)]),
    "sums over ratings": ("fit", [(batched, "_gather", gather)]),
    "neighbours": ("fit", [(neighbours, "_closest", closest)]),
    "updates of the posterior": (
        "evaluate",
        [
            swap
            for module in (answers, ratings, taps)
            for swap in (
                (module, "_update", module._update.py_func),  # noqa: SLF001
                (module, "project", project),
                (module, "absorb", absorb),
            )
        ],
    ),
    "the worth of questions": (
        "sign-ups",
        [
            (posterior, "_row_dots", row_dots),
            (posterior, "_integrate", integrate),
            (acquisition, "_shrink", shrink),
        ],
    ),
    "favourites": ("sign-ups", [(favourites, "_likes", likes)]),
    "shares of neighbours": ("evaluate", [(scorer, "_liked_shares", liked_shares)]),
    "content": (
        "evaluate",
        [(content, "_add_dot_products", add_dot_products), (content, "_search", search)],
    ),
}


def swapped(group):
    """A context in which this group's kernels are their references."""
    stack = ExitStack()
    for swap in REFERENCES[group][1]:
        stack.enter_context(patch.object(*swap))
    return stack


def sign_ups(model):
    """The library's part in 200 of them, each with other favourites."""
    for named in np.random.default_rng().choice(model.items[:2000], (200, 3)):
        interview = model.interview(flow="search3+grid12x2")
        interview.pick(named)
        while screen := interview.next_screen():
            interview.pick(screen.items[::4])


def main():
    log, rows = coldstart.read_ratings(REAL_LOGS["goodbooks-sample"]), []
    many_users = coldstart.read_ratings(long_tailed_log(500_000, 50_000, 10_000))
    model = coldstart.fit(log)
    jobs = {
        "fit": ("fit, synthetic, 50,000 users", lambda: coldstart.fit(replace(many_users))),
        "sign-ups": ("200 sign-ups, goodbooks-sample", serial_blas()(lambda: sign_ups(model))),
        "evaluate": ("evaluate, demo, one seed", lambda: coldstart.evaluate(seeds=1, workers=1)),
    }
    for group, (name, _) in REFERENCES.items():
        (label, job), ours, plain = jobs[name], np.inf, np.inf
        for _ in range(9 if name == "sign-ups" else 3):  # in turns, as the machine's speed drifts
            ours = min(ours, best_seconds(job, 1))
            with swapped(group):
                plain = min(plain, best_seconds(job, 1))
        rows.append([group, label, f"{plain / ours:.2f}"])
    print_table(["Kernels for", "Job", "Time without, over with"], rows)


if __name__ == "__main__":
    main()
