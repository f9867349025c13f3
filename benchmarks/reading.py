"""Reading arrival logs.

`read_arrivals` reads a CSV file of one million and of ten million calls over a year, each row an
identifier, a time to the second and a queue's name. The times are spelled as in ISO 8601 and in
the American way (`03/24/2024 11:39:58 PM`). Each file is read in a fresh process. Time is that
process's CPU time for the call; memory is its peak resident size, the interpreter included. The
counts are checked against those of the times written.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from nqueue import read_arrivals

DAY, DAYS = 86_400, 365
SPELLINGS = {"ISO": ("%Y-%m-%d", "%H:%M:%S"), "American": ("%m/%d/%Y", "%I:%M:%S %p")}


def _write(path: Path, rows: int, date_format: str, time_format: str) -> np.ndarray:
    """Write the file and return its counts by day and hour."""
    seconds = np.sort(np.random.default_rng(1).integers(0, DAYS * DAY, rows))
    dates = list(pd.date_range("2023-01-01", periods=DAYS).strftime(date_format))
    clocks = list(pd.date_range("2023-01-01", periods=DAY, freq="s").strftime(time_format))
    with path.open("w") as file:
        file.write("id,arrival,queue\n")
        file.writelines(
            f"{row},{dates[second // DAY]} {clocks[second % DAY]},Sales\n"
            for row, second in enumerate(seconds.tolist())
        )
    return np.bincount(seconds // 3600, minlength=DAYS * 24).reshape(DAYS, 24)


def _read(path: Path) -> tuple[np.ndarray, float, float]:
    start = time.process_time()
    counts = read_arrivals(path).counts.to_numpy()
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return counts, seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def _apart(function, *arguments):
    """Call in a fresh process, so that no step's memory counts towards another's."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def scaling() -> list[dict]:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "calls.csv"
        for spelling, formats in SPELLINGS.items():
            for change, rows in (("1 million rows", 10**6), ("10 million rows", 10**7)):
                written = _apart(_write, path, rows, *formats)
                counts, seconds, megabytes = _apart(_read, path)
                if not np.array_equal(counts, written):
                    raise AssertionError(f"{change} with {spelling} times were misread")
                method = f"read_arrivals, {spelling} times"
                results.append(
                    {"method": method, "change": change, "seconds": seconds, "megabytes": megabytes}
                )
    return results


if __name__ == "__main__":
    print(pd.DataFrame(scaling()).to_string(index=False))
