"""From file to saved model, and the default evaluation, at 2.5 and at 25 million ratings."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pyarrow as pa
import pyarrow.csv
from common import print_table
from synthetic import long_tailed_log

SIZES = [(2_500_000, 20_000, 6000), (25_000_000, 200_000, 60_000)]


def measure(*arguments):
    """Seconds, and the peak of the memory of the process and its workers together, in GB."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.02)
    if process.returncode:
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - start, peak / 1e9


def main():
    with tempfile.TemporaryDirectory() as folder:
        log, model = Path(folder, "log.csv"), Path(folder, "model")
        jobs = {
            "fit, file to saved model": ["-m", "coldstart", "fit", log, "-o", model],
            "evaluate, default": ["-m", "coldstart", "evaluate", log],
            "peer: pandas.read_csv alone": ["-c", f"import pandas; pandas.read_csv({str(log)!r})"],
        }
        results = {name: [] for name in jobs}
        for size in SIZES:
            table = pa.Table.from_pandas(long_tailed_log(*size))
            pyarrow.csv.write_csv(table, log, pyarrow.csv.WriteOptions(quoting_header="none"))
            del table
            for name, arguments in jobs.items():
                results[name].append(measure(*arguments))
    print_table(
        ["job", "2.5 million", "25 million", "growth in time", "growth in memory"],
        [
            [
                name,
                *(f"{seconds:.1f} s, {memory:.2f} GB" for seconds, memory in pair),
                *(f"{b / a:.1f}×" for a, b in zip(*pair, strict=True)),
            ]
            for name, pair in results.items()
        ],
    )


if __name__ == "__main__":
    main()
