"""The paper's tables of exact methods: its 40 instances, each method under one time limit."""

import os
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
from common import DATA, print_table, run_parts

from coldstart import select

CUTTING_PLANE = {"method": "cutting-plane", "solver": "gurobi"}
WARM_UP = (
    "import numpy, coldstart; vectors = numpy.random.default_rng(0).random((40, 8));"
    "print(coldstart.select(vectors, 6, method='exact', gap=0).seconds)"
)


HEADER = ["Method", "Limit", "Proven", "Median s", "Longest s", "Worst gap"]


def instances(k=None):
    """`k` replaces the paper's 5 and 10."""
    select(np.random.default_rng(0).random((40, 8)), 6, method="exact", gap=0)  # compiles
    reference = pd.read_csv(DATA / "design" / "reference.csv")
    return reference[reference.k == 5].assign(k=k, best_objective=np.inf) if k else reference


def solve(case, **options):
    vectors = np.loadtxt(DATA / "design" / f"{case.instance}.csv", delimiter=",")
    try:
        design = select(vectors, case.k, case.lam, **options)
    except ValueError as refusal:
        print(case.instance, options, refusal, file=sys.stderr)
        return None
    if design.lower_bound > case.best_objective + 1e-7:
        raise SystemExit(f"{options} gave a bound above a known design of {case.instance}")
    return design


def solve_all(cases, **options):
    return [solve(case, **options) for case in cases.itertuples()]


def summarise(name, limit, designs):
    solved = [design for design in designs if design]
    if not solved:
        return [name, f"{limit} s", f"all {len(designs)} refused by the licence", "", "", ""]
    seconds = [design.seconds for design in solved]
    return [
        name,
        f"{limit} s",
        f"{sum(design.optimal for design in solved)} of {len(designs)}",
        f"{np.median(seconds):.3f}",
        f"{max(seconds):.1f}",
        f"{max(design.gap for design in solved):.3%}",
    ]


def proofs():
    cases = instances()
    ours = solve_all(cases, method="exact", time_limit=60)
    peer = solve_all(cases, **CUTTING_PLANE, time_limit=60)
    print_table(
        HEADER, [summarise("exact", 60, ours), summarise("cutting plane in Gurobi", 60, peer)]
    )


def others():
    runs = [
        ("exact, to a gap of 0", 60, instances(), {"method": "exact", "gap": 0}),
        ("exact, k = 15", 10, instances(15), {"method": "exact"}),
        ("cutting plane, classic", 2, instances(), CUTTING_PLANE | {"formulation": "classic"}),
        ("misocp", 2, instances(), {"method": "misocp"}),
        ("greedy, against the envelope", 2, instances(), {"method": "greedy"}),
    ]
    print_table(
        HEADER,
        [
            summarise(name, limit, solve_all(cases, time_limit=limit, **options))
            for name, limit, cases, options in runs
        ],
    )
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty}
        seconds = float(subprocess.check_output([sys.executable, "-c", WARM_UP], env=environment))
    print(f"Times leave out {seconds:.0f} s of compiling, once for each install.")


if __name__ == "__main__":
    run_parts(proofs, others)
