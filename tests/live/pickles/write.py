"""Pickle a `Record`, before and after its use, and its `Outcomes`.

Run this with a release's package, in the folder above, with the file to write. The files are never
regenerated.
"""

import pickle
import sys
from pathlib import Path

import coldstart
from coldstart.evaluation import Record

if __name__ == "__main__":
    unused, used = Record("record-1"), Record("record-1")
    outcomes = coldstart.outcomes(used, metric="finished")
    with Path(sys.argv[1]).open("wb") as file:
        pickle.dump(unused, file)
        pickle.dump((used, outcomes), file)
