"""The paper's tables of exact methods: its 40 instances, each method under one time limit.

python evaluation/exact_tables.py                                   # exact and the cutting plane
python evaluation/exact_tables.py --methods classic misocp greedy --limit 2
python evaluation/exact_tables.py --methods exact --gap 0
python evaluation/exact_tables.py --methods exact -k 15 --limit 10
"""

import argparse
import os
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
from common import DATA, print_table

from coldstart import select

METHODS = {
    "exact": {"method": "exact"},
    "cutting-plane": {"method": "cutting-plane", "solver": "gurobi"},
    "classic": {"method": "cutting-plane", "solver": "gurobi", "formulation": "classic"},
    "misocp": {"method": "misocp"},
    "greedy": {"method": "greedy"},
}
WARM_UP = (
    "import numpy, coldstart; vectors = numpy.random.default_rng(0).random((40, 8));"
    "print(coldstart.select(vectors, 6, method='exact', gap=0).seconds)"
)


def first_call_seconds(**environment):
    command = [sys.executable, "-c", WARM_UP]
    return float(subprocess.check_output(command, env=os.environ | environment))


def solve(case, method, options):
    vectors = np.loadtxt(DATA / "design" / f"{case.instance}.csv", delimiter=",")
    limits = {"gap": options.gap, "time_limit": options.limit}
    try:
        design = select(vectors, case.k, case.lam, **limits, **METHODS[method])
    except ValueError as refusal:
        print(case.instance, method, refusal, file=sys.stderr)
        return None
    if design.lower_bound > case.best_objective + 1e-7:
        raise SystemExit(f"{method} gave a bound above a known design of {case.instance}")
    print(case.instance, case.lam, case.k, method, describe(design), file=sys.stderr)
    return design


def describe(design):
    if design is None:
        return "refused"
    return f"{design.seconds:.2f} s" if design.optimal else f"gap {design.gap:.2%}"


def summarise(method, designs):
    proven = [design.seconds for design in designs if design and design.optimal]
    seconds = [design.seconds for design in designs if design]
    gaps = [design.gap for design in designs if design]
    if designs.count(None) == len(designs):
        return [method, f"0 of {len(designs)}", 0, len(designs), "", "", "", ""]
    return [
        method,
        f"{len(proven)} of {len(designs)}",
        sum(second <= 10 for second in proven),
        designs.count(None),
        *(f"{statistic(seconds):.3f}" for statistic in (np.median, np.max, np.sum)),
        f"{max(gaps):.3%}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS)[:2])
    parser.add_argument("--limit", type=float, default=60)
    parser.add_argument("--gap", type=float, default=1e-4)
    parser.add_argument("-k", type=int, help="one k in place of the paper's 5 and 10")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as empty:
        print(
            f"Compiling, once for each install: {first_call_seconds(NUMBA_CACHE_DIR=empty):.1f} s\n"
        )
    select(np.random.default_rng(0).random((40, 8)), 6, method="exact", gap=0)
    reference = pd.read_csv(DATA / "design" / "reference.csv")
    if options.k:
        reference = reference[reference.k == 5].assign(k=options.k, best_objective=np.inf)
    cases = list(reference.itertuples())
    designs = {name: [solve(case, name, options) for case in cases] for name in options.methods}
    print_table(
        ["instance", "λ", "k", *designs],
        [
            [case.instance, case.lam, case.k, *map(describe, row)]
            for case, *row in zip(cases, *designs.values(), strict=True)
        ],
    )
    print_table(
        ["method", "proven", "within 10 s", "refused", "median s", "max s", "total s", "worst gap"],
        [summarise(*entry) for entry in designs.items()],
    )


if __name__ == "__main__":
    main()
