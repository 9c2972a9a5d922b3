"""What the studies share: where data and figures live, timing, and Markdown tables."""

import os
import sys
import time
from pathlib import Path

import pandas as pd

import coldstart

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("COLDSTART_STUDY_DATA", ROOT.parent / "shared" / "data"))
FIGURES = ROOT / "docs" / "figures"
REAL_LOGS = {
    "movietweetings-100k": DATA / "movietweetings-100k" / "ratings.dat",
    "movielens-small": DATA / "movielens-small" / "ratings.csv",
    "goodbooks-sample": DATA / "goodbooks-sample" / "ratings.csv",
}
DENSE_LOGS = "lastfm-2k", *REAL_LOGS
CATALOGUES = {
    "movietweetings-100k": DATA / "movietweetings-100k" / "movies.dat",
    "movielens-small": DATA / "movielens-small" / "movies.csv",
    "goodbooks-sample": DATA / "goodbooks-sample" / "books.csv",
}


def real_logs():
    """Each log's name and its ratings, with its catalogue."""
    for name in REAL_LOGS:
        yield name, dense_log(name)


def dense_log(name):
    """One of `DENSE_LOGS`, with its catalogue. Last.fm has plays, and its tags serve as genres."""
    if name in REAL_LOGS:
        return coldstart.read_ratings(REAL_LOGS[name], items=CATALOGUES[name])
    folder = DATA / "lastfm-2k"
    artists = pd.read_csv(folder / "artists.dat", sep="\t", quoting=3, keep_default_na=False)
    tags = pd.read_csv(folder / "artist_tags.csv").set_index("artistID").tags
    items = artists[["id", "name"]].assign(genres=artists.id.map(tags))
    return coldstart.read_ratings(folder / "user_artists.dat", implicit=True, items=items)


def all_logs():
    for name in DENSE_LOGS:
        yield name, dense_log(name)


def run_parts(*parts):
    """Those of a study's parts that are named on the command line, or else all."""
    return [part() for part in parts if part.__name__ in sys.argv[1:] or len(sys.argv) == 1]


def best_seconds(job, repeats=3):
    """The shortest of several runs, which other load on the machine disturbs least."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def print_table(header, rows):
    first, *others = ("| " + " | ".join(map(str, row)) + " |" for row in [header, *rows])
    print(first, "|---" * len(header) + "|", *others, "", sep="\n", flush=True)
