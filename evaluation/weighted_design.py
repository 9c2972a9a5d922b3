"""Weighted A-optimal lists on the real logs, and exact designs on a whole catalogue's vectors."""

import time

from common import REAL_LOGS, best_seconds, print_table, real_logs, run_parts

import coldstart


def certificates():
    rows = []
    for name, log in real_logs():
        model = coldstart.fit(log)
        model.questionnaire(3, "weighted-a-optimal", exact=True)  # compiles
        peer = best_seconds(
            lambda fitted=model.parameters: coldstart.Model(fitted).questionnaire(10)
        )
        for k, limit in ((10, 30), (20, 10)):
            start = time.perf_counter()
            gap = model.questionnaire(k, "weighted-a-optimal", exact=True, time_limit=limit).gap
            seconds = time.perf_counter() - start
            quick = model.questionnaire(k, "weighted-a-optimal").gap
            rows.append(
                [name, k, f"{quick:.3%}", f"{gap:.3%}", f"{seconds:.2f}", f"{seconds / peer:.2f}"]
            )
    print_table(
        ["Log", "k", "Gap", "Gap with --exact", "Seconds", "Over answer-aware's"],
        rows,
    )


def whole_catalogue():
    model, rows = coldstart.fit(REAL_LOGS["movielens-small"]), []
    for criterion, k in (("a", 10), ("d", 10), ("a", 15), ("a", 20)):
        quick, exact = (
            coldstart.select(
                model.parameters.latent.vectors, k, model.lam, criterion, method, time_limit=60
            )
            for method in ("swap", "exact")
        )
        rows.append([criterion, k, f"{quick.gap:.3%}", f"{exact.gap:.3%}", f"{exact.seconds:.1f}"])
    print_table(["Criterion", "k", "Gap of swap", "Gap of exact", "Seconds"], rows)


if __name__ == "__main__":
    run_parts(certificates, whole_catalogue)
