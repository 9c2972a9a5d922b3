"""What the studies share: where data and figures live, timing, and Markdown tables."""

import os
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("COLDSTART_STUDY_DATA", ROOT.parent / "shared" / "data"))
FIGURES = ROOT / "docs" / "figures"
REAL_LOGS = {
    "movietweetings-100k": DATA / "movietweetings-100k" / "ratings.dat",
    "movielens-small": DATA / "movielens-small" / "ratings.csv",
    "goodbooks-sample": DATA / "goodbooks-sample" / "ratings.csv",
}


def best_seconds(job, repeats=3):
    """The shortest of several runs, which other load on the machine disturbs least."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def print_table(header, rows):
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(str(cell) for cell in row) + " |", flush=True)
    print()
