"""`outcomes` on the records of 100,000 and a million synthetic visitors, beside PyArrow."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_table
from scale import measure
from synthetic import write_record


def main():
    rows, rng = [], np.random.default_rng(0)
    for count in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            record, results = Path(folder, "record.jsonl"), Path(folder, "week.csv")
            finished = rng.random(count) < 0.8
            write_record(record, rng.choice(["old", "new"], count), finished, "old,new")
            ids = [f"v{at}" for at in np.flatnonzero(finished)]
            week = pd.DataFrame({"visitor": ids, "returned": rng.choice(["yes", "no"], len(ids))})
            week.to_csv(results, index=False)
            seconds, memory = measure("-m", "coldstart", "outcomes", record, "--results", results)
            peer, its_memory = measure(
                "-c", f"import pyarrow.json as j; j.read_json({str(record)!r})"
            )
            rows.append(
                [
                    f"{count:,}",
                    f"{record.stat().st_size / 1e9:.2f} GB",
                    f"{seconds:.1f} s, {memory:.2f} GB",
                    f"{peer:.1f} s, {its_memory:.2f} GB",
                    f"{seconds / peer:.2f}",
                ]
            )
    print_table(["Visitors", "Record", "outcomes", "PyArrow's read_json", "Ratio of times"], rows)


if __name__ == "__main__":
    main()
