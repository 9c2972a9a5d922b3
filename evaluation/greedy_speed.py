"""Forward greedy against bare passes over the matrix, and backward greedy against the textbook."""

import tracemalloc

import numpy as np
from common import best_seconds, print_table

from coldstart import select


def textbook_backward(vectors, k, lam):
    inverse = np.linalg.inv(vectors.T @ vectors + lam * np.eye(vectors.shape[1]))
    while len(vectors) > k:
        shrunk = vectors @ inverse
        rest = 1 - (shrunk * vectors).sum(axis=1)
        row = ((shrunk**2).sum(axis=1) / rest).argmin()
        inverse += np.outer(shrunk[row], shrunk[row]) / rest[row]
        vectors = np.delete(vectors, row, axis=0)


def main():
    rng = np.random.default_rng(0)
    tall, direction = rng.standard_normal((1_000_000, 64)), rng.standard_normal(64)
    forward = best_seconds(lambda: select(tall, 20, method="forward"), 5)
    passes = best_seconds(lambda: [(tall @ direction)[0] for _ in range(21)], 5)
    tracemalloc.start()
    select(tall, 20, method="forward")
    extra = tracemalloc.get_traced_memory()[1] / tall.nbytes
    tracemalloc.stop()

    small = rng.random((1000, 90))
    backward = best_seconds(lambda: select(small, 10, method="backward"), 5)
    textbook = best_seconds(lambda: textbook_backward(small, 10, 1.0))
    jobs = [
        ("forward, 1,000,000 × 64, k = 20", forward, "21 passes of A @ v", passes),
        ("backward, 1,000 × 90, k = 10", backward, "the paper's algorithm in NumPy", textbook),
    ]
    print_table(
        ["Job", "Seconds", "Peer", "Peer's seconds", "Ratio"],
        [[job, f"{a:.3f}", peer, f"{b:.3f}", f"{a / b:.2f}"] for job, a, peer, b in jobs],
    )
    print(f"Forward greedy allocates {extra:.1%} of the size of the matrix.")


if __name__ == "__main__":
    main()
