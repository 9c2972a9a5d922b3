"""The paper's comparisons of relaxations and of heuristics: gaps and times against k."""

import time
from functools import partial

import numpy as np
from common import DATA, FIGURES, print_table
from matplotlib.figure import Figure

from coldstart.design import lower_bound, select

RELAXATIONS = ["RAOD-RI", "AMESP-R", "RAOD-RII"]
HEURISTICS = ["forward", "backward", "swap", "volume", "fast-volume"]
INSTANCES = [
    ("gauss-100x20", 1),
    ("gauss-100x80", 1),
    ("gauss-100x20", 10),
    ("autos", 1),
    ("sml", 1),
]


def relaxation_gap(name, vectors, k, lam):
    """As in the paper, against the better greedy design."""
    best = select(vectors, k, lam, method="greedy").objective
    start = time.perf_counter()
    bound = lower_bound(vectors, k, lam, name, steps=60)
    return 100 * (1 - bound / best), time.perf_counter() - start


def heuristic_gap(name, vectors, k, lam):
    design = select(vectors, k, lam, method=name)
    return 100 * design.gap, design.seconds


def draw(names, measure, title, path):
    figure = Figure(figsize=(14, 5.4), layout="constrained")
    usual_gaps = {name: [] for name in names}
    columns = figure.subplots(2, len(INSTANCES), sharex="col").T
    for (instance, lam), (gaps, seconds) in zip(INSTANCES, columns, strict=True):
        vectors = np.loadtxt(DATA / "design" / f"{instance}.csv", delimiter=",")
        counts = range(5, len(vectors), 5)
        for name in names:
            measure(name, vectors, 5, lam)
            results = np.array(list(map(partial(measure, name, vectors, lam=lam), counts)))
            # AMESP-R's bound goes below 0 for k > d, and would squash the others.
            gaps.plot(counts, np.where(results[:, 0] <= 100, results[:, 0], np.nan), label=name)
            seconds.semilogy(counts, results[:, 1])
            usual_gaps[name].append(f"{np.median(results[:, 0]):.2f}%")
        gaps.axvline(vectors.shape[1], color="grey", linestyle=":")
        gaps.set_title(f"{instance}, λ = {lam}")
        seconds.set_xlabel("k (dotted: k = d)")
    columns[0][0].set_ylabel(title)
    columns[0][1].set_ylabel("seconds")
    figure.legend(*columns[0][0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(path, dpi=90)
    print_table(
        ["Median gap over k", *(f"{instance}, λ = {lam}" for instance, lam in INSTANCES)],
        [[name, *gaps] for name, gaps in usual_gaps.items()],
    )


if __name__ == "__main__":
    draw(RELAXATIONS, relaxation_gap, "gap to greedy, % (up to 100)", FIGURES / "relaxations.png")
    draw(HEURISTICS, heuristic_gap, "gap to RAOD-RII, %", FIGURES / "heuristics.png")
