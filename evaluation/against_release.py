"""Today's code over release 11b0b30, side by side on the same splits.

    git worktree add ../release 11b0b30
    COLDSTART_EARLIER_RELEASE=../release python evaluation/against_release.py [part ...]

The release runs in a subprocess, from that checkout. Its NDCG and its model files are kept in
evaluation/results/11b0b30. Delete that folder after a change to the data or to what is measured.
"""

import json
import os
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import loky
import pandas as pd
from common import DENSE_LOGS, ROOT, print_table, run_parts
from content_rivals import KEPT_OUT, SEEDS, SETS, WHOLE
from release_jobs import SYNTHETIC, costs, dense_quality, sparse_quality

RELEASE = "11b0b30"
KEPT = ROOT / "evaluation" / "results" / RELEASE
SIZES = "No log", "100 users", "500 users", WHOLE, KEPT_OUT
# A cell is a job's arguments. The first is the log, and the last the seed.
SPARSE_CELLS = list(product(SETS, SIZES, SEEDS))
DENSE_CELLS = list(product(DENSE_LOGS, range(10)))
ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")


def release_checkout():
    folder = os.environ.get("COLDSTART_EARLIER_RELEASE")
    if not folder:
        raise SystemExit(f"set COLDSTART_EARLIER_RELEASE to a checkout of {RELEASE}")
    head = subprocess.check_output(["git", "-C", folder, "rev-parse", "HEAD"], text=True)
    if not head.startswith(RELEASE):
        raise SystemExit(f"{folder} is a checkout of {head[:7]}, not of {RELEASE}")
    return Path(folder).resolve()


def run_in(checkout, job, calls):
    """Make the calls with this checkout's package. Each writes its figures to its file."""
    code = f"import release_jobs; release_jobs.write_figures{str(checkout), job.__name__, calls}"
    paths = os.pathsep.join(map(str, [checkout, ROOT / "evaluation"]))
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": paths}
    subprocess.run([sys.executable, "-P", "-c", code], env=environment, check=True)


def kept(cell, suffix):
    return KEPT / f"{'-'.join(map(str, cell))}.{suffix}"


def of_release(job, cells):
    """The release's figures for each cell. Only those that are not yet kept are computed."""
    KEPT.mkdir(parents=True, exist_ok=True)
    if missing := [cell for cell in cells if not kept(cell, "json").exists()]:
        calls = [(str(kept(at, "json")), (*at, str(kept(at, "coldstart")))) for at in missing]
        run_in(release_checkout(), job, calls)
    return [json.loads(kept(cell, "json").read_text()) for cell in cells]


def compared(job, cells, from_files=False):
    """Today's mean NDCG, and that over the release's. Each has a column for each log."""
    theirs, pool = of_release(job, cells), loky.get_reusable_executor(env=ONE_THREAD)
    futures = [
        pool.submit(job, *cell, load_from=kept(cell, "coldstart") if from_files else None)
        for cell in cells
    ]
    ours, theirs = (
        pd.DataFrame(figures, [cell[0] for cell in cells])
        for figures in ([future.result() for future in futures], theirs)
    )
    if not ours.pop("split").equals(theirs.pop("split")):
        raise SystemExit("today's code and the release did not split the logs alike")
    ours, theirs = (side.groupby(level=0, sort=False).mean().T for side in (ours, theirs))
    return ours, ours / theirs.loc[ours.index]


def print_ratios(title, ratios):
    print_table([title, *ratios], ratios.map("{:.3f}".format).replace("nan", "").itertuples())


def sparse():
    ours, ratios = compared(sparse_quality, SPARSE_CELLS)
    ratios.loc["Today's worst size of log, over today's no log"] = (
        ours.drop(["No log", KEPT_OUT]).min() / ours.loc["No log"]
    )
    rows = {size: f"A log of {size}" for size in SIZES if size[0].isdigit()}
    print_ratios("NDCG@10 by score, over the release's", ratios.rename(rows))


def dense():
    ratios = compared(dense_quality, DENSE_CELLS)[1]
    print_ratios("NDCG@10 over the release's", ratios.assign(Mean=ratios.mean(axis=1)))


def files():
    """Today's code opens the release's models: three seeds' if dense, and one's if sparse."""
    dense_cells = [cell for cell in DENSE_CELLS if cell[-1] < 3]
    sparse_cells = [cell for cell in SPARSE_CELLS if cell[-1] == 0]
    ratios = [
        compared(dense_quality, dense_cells, from_files=True)[1],
        compared(sparse_quality, sparse_cells, from_files=True)[1].add_suffix(", by score", axis=0),
    ]
    print_ratios("NDCG@10 with the release's files, over its own", pd.concat(ratios))


def cost(logs=("goodbooks-sample", "amazon-office", SYNTHETIC)):
    """On one thread, and never kept, as the machine's speed drifts."""
    columns = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "figures.json")
        for name in logs:
            sides = []
            for checkout in (release_checkout(), ROOT):
                run_in(checkout, costs, [(str(path), (name,))])
                sides.append(pd.Series(json.loads(path.read_text())))
            theirs, ours = sides
            columns[name] = ours.combine(theirs, lambda a, b: f"{a / b:.2f} ({a:.1f})")
    print_table(["Over the release's (today's)", *columns], pd.DataFrame(columns).itertuples())


if __name__ == "__main__":
    run_parts(sparse, dense, files, cost)
