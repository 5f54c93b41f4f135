"""How long eoval.read_data takes beside pandas.read_csv, on the same wide file.

    python benchmarks/reading.py [--tags 500] [--rows 100000]

Exits with 1 if a ratio is above 3.
"""

import argparse
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import eoval

TARGET = 3.0
STATUSES = np.array(["Bad Input", "I/O Timeout", "[-11059] No Good Data For Calculation", "Störung"], dtype=object)
GERMAN = {"sep": ";", "decimal": ",", "thousands": ".", "encoding": "cp1252"}
# The name, whether the file is German, and the share of cells with a status text.
KINDS = [
    ("plain", False, 0.0),
    ("1 % status texts", False, 0.01),
    ("German", True, 0.0),
    ("German, 1 % texts", True, 0.01),
]


def write(path: Path, names: list[str], rows: int, is_german: bool, share: float) -> float:
    """Write readings from 10 to 2,000 with two decimals, and return the sum of those that are numbers."""
    random = np.random.default_rng(0)
    numbers = np.arange(1000, 200_000) / 100
    swapped = str.maketrans(",.", ".,")
    texts = np.array([f"{n:,.2f}".translate(swapped) if is_german else f"{n:.2f}" for n in numbers], dtype=object)
    times = pd.date_range("2024-01-01", periods=rows, freq="min")
    delimiter, total = ";" if is_german else ",", 0.0
    with path.open("w", encoding="cp1252" if is_german else "utf-8", newline="\r\n" if is_german else "\n") as file:
        print("time", *names, sep=delimiter, file=file)
        for stamp in times.strftime("%d.%m.%Y %H:%M" if is_german else "%Y-%m-%d %H:%M:%S"):
            picks, is_text = random.integers(len(numbers), size=len(names)), random.random(len(names)) < share
            cells = texts[picks]
            cells[is_text] = STATUSES[picks[is_text] % len(STATUSES)]
            total += numbers[picks[~is_text]].sum()
            file.write(f"{stamp}{delimiter}{delimiter.join(cells)}\n")
    return total


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    """Processor time, which other work on the computer disturbs less than the clock's. Both readers use one thread."""
    start = time.process_time()
    result = function(*arguments, **options)
    return time.process_time() - start, result


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tags", type=int, default=500)
    parser.add_argument("--rows", type=int, default=100_000)
    options = parser.parse_args()
    warnings.simplefilter("ignore", pd.errors.DtypeWarning)
    names = [f"FI-{number:03}" for number in range(options.tags)]
    tags = [eoval.Tag(name, name, sigma=1.0, unit="t/h") for name in names]
    ratios = []
    print(f"{options.tags} tags by {options.rows} rows\n{'File':<20}{'MB':>6}{'pandas':>9}{'eoval':>9}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        for kind, is_german, share in KINDS:
            total = write(path, names, options.rows, is_german, share)
            theirs = timed(pd.read_csv, path, **(GERMAN if is_german else {}))[0]
            ours, history = timed(eoval.read_data, path, tags, day_first=True)
            np.testing.assert_allclose(sum(np.nansum(trace.values) for trace in history.traces.values()), total, 1e-11)
            del history
            ratios.append(ours / theirs)
            print(
                f"{kind:<20}{path.stat().st_size / 1e6:6.0f}{theirs:7.1f} s{ours:7.1f} s{ratios[-1]:7.2f}", flush=True
            )
    return int(max(ratios) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
