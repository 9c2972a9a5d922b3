"""Does each compiled kernel pay? A job is timed with it, and with its plain reference instead.

The tests hold each kernel to the same reference.
"""

from contextlib import ExitStack
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from common import best_seconds, dense_log, print_table
from scipy import sparse
from scipy.special import ndtr
from synthetic import long_tailed_log

import coldstart
from coldstart.base.kernels import serial_blas
from coldstart.design import dual
from coldstart.inference import content, covariance, posterior
from coldstart.inference import neighbours as stored_neighbours
from coldstart.inference.likelihoods import answers, favourites, ratings, taps
from coldstart.inference.posterior import FAR_TAIL, normal_density
from coldstart.picks import rerank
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


def closest(user_starts, columns, values, _a, _b, _c, weights, common, scales, items, best, found):
    log = sparse.csr_array((values, columns, user_starts), (len(weights), len(scales)))
    weighted = sparse.diags_array(weights) @ log[:, items]
    shared = ((weighted > 0).T.astype(np.float32) @ (log > 0)).toarray()
    covariances = (weighted.T @ log).toarray() - common[items] @ common.T
    correlations = np.maximum(covariances * scales[items, None] * scales, 0)
    shared[np.arange(len(items)), items] = 0
    correlations[shared < neighbours.FEWEST_SHARED_USERS] = 0
    top = np.argpartition(-correlations, neighbours.KEPT, axis=1)[:, : neighbours.KEPT]
    order = np.argsort(-np.take_along_axis(correlations, top, 1), kind="stable")
    top = np.take_along_axis(top, order, 1)
    found[items] = np.take_along_axis(correlations, top, 1)
    best[items] = top * (found[items] > 0)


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


def pair_dots(factors, items, others, dots):
    dots[:] = np.einsum("ij,ij->i", factors[items], factors[others])


def some_rows(starts, columns, values, rows, width):
    return sparse.csr_array((values, columns, starts), (len(starts) - 1, width))[rows]


def add_block(starts, items, values, rows, columns, block):
    block += some_rows(starts, items, values, rows, len(starts) - 1)[:, columns].toarray()


def add_rows(starts, items, values, rows, weights, totals):
    totals += weights @ some_rows(starts, items, values, rows, len(totals))


def content_dots(starts, terms, weights, rows, columns, dots):
    matrix = starts, terms, weights
    width = terms.max(initial=0) + 1
    dots += (some_rows(*matrix, rows, width) @ some_rows(*matrix, columns, width).T).toarray()


def search(starts, terms, values, term_starts, items, item_values, rows, weights, allowed, totals):
    """Exact, where the kernel stops early on a term that very many items have."""
    query = weights @ some_rows(starts, terms, values, rows, len(term_starts) - 1)
    used = np.flatnonzero(query)
    totals += allowed * (
        query[used] @ some_rows(term_starts, items, item_values, used, len(totals))
    )


def downdate(covariance, shift, weights, g):
    covariance -= np.outer(shift, shift)
    g[:] = covariance**2 @ weights


def greedy(own, worth, coverage, groups, room, flags, count, is_chosen):
    (is_strict, waits), caps = flags.T, np.arange(len(groups))
    covered, was_blocked = np.ones(len(worth)), False
    for step in range(min(count, len(own))):
        is_full, gains = np.take_along_axis(room, groups, 1) <= 0, own + (1 / covered) @ worth
        if step >= rerank.MOST_RERANKED:
            is_full[1:], gains = False, -np.arange(len(own))
        left = np.flatnonzero(~is_chosen & ~is_full[is_strict].any(axis=0))
        if not len(left):
            return True
        best = left[np.lexsort([-gains[left], *is_full[::-1, left]])[0]]
        was_blocked |= is_full[:, best].any()
        is_chosen[best] = True
        covered += coverage[:, best]
        room[caps, groups[:, best]] -= 1
        room[waits, best] = count
    return was_blocked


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
        "evaluate",
        [
            (posterior, "_row_dots", row_dots),
            (posterior, "_integrate", integrate),
        ],
    ),
    "favourites": ("sign-ups", [(favourites, "_likes", likes)]),
    "the log's covariance": (
        "sign-ups",
        [
            (covariance, "_add_block", add_block),
            (covariance, "_add_rows", add_rows),
            (stored_neighbours, "_pair_dots", pair_dots),
        ],
    ),
    "content": ("sign-ups", [(content, "_dots", content_dots), (content, "_search", search)]),
    "the design of grids": ("sign-ups", [(dual, "_downdate", downdate)]),
    "reranking": ("evaluate", [(rerank, "_greedy", greedy)]),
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
        interview.profile().picks()


def main():
    log, rows = dense_log("goodbooks-sample"), []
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
