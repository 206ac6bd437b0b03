"""Reading long files beside pandas, and how soon small files that would blow up are dealt with."""

import gzip
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import inarreg
from harness import Result, peak_memory

START = np.datetime64("2015-01-01T00:00:00")
# Reads or refuses a file, with the address space capped at 2 GB.
CAPPED = """
import resource, sys, inarreg
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
try:
    inarreg.read(sys.argv[1], zero="absent")
except inarreg.InarregError as error:
    assert "past the limit" in str(error), error
"""


def cpu_time(function: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def beside_pandas(case: str, path: Path, total: int, repeats: int, **options: Any) -> Result:
    ours, counts = cpu_time(lambda: inarreg.read(path, **options), repeats)
    assert counts.sum() == total
    theirs, frame = cpu_time(lambda: pd.read_csv(path, parse_dates=["time"]), repeats)
    assert frame["time"].dtype.kind == "M"
    return Result(f"{case}; pandas' `read_csv` with dates", ours, theirs, within=3)


def written(path: Path, **columns: Any) -> Path:
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))
    return path


def long_files(folder: Path) -> Iterator[Result]:
    rng, n = np.random.default_rng(1), 10_000_000
    counts = rng.poisson(2, 1_000_000)
    path = written(folder / "minutes.csv", time=START + 60 * np.arange(len(counts)), calls=counts)
    yield beside_pandas("a million distinct timestamps", path, counts.sum(), 9)
    districts = pa.array([f"district {at}" for at in range(100)]).take(rng.integers(0, 100, n))
    times = START + rng.integers(0, 10 * 365 * 86400, n)
    path = written(folder / "events.csv", id=np.arange(n), time=times, district=districts)
    options = {"events": True, "every": "week", "series": "district"}
    yield beside_pandas("ten million events, to the second and in no order", path, n, 2, **options)


def blow_ups(folder: Path) -> dict[str, Path]:
    with gzip.open(folder / "rows.gz", "wb") as file:
        for _ in range(200):
            file.write(b"1\n" * 1_000_000)
    book = openpyxl.Workbook()
    for row in range(1, 10_001):
        book.active.cell(row, 1, row % 5)
        book.active.cell(row, 16_384).number_format = "0.00"
    book.save(folder / "wide.xlsx")
    names = ["x" * 100_000, *(f"s{at}" for at in range(20_000))]
    (folder / "name.csv").write_text("name,2001,2002,2003\n" + "".join(f"{name},1,0,2\n" for name in names))
    stamps = ["2020-01-01 00:00:00", "2020-01-01 00:00:01", "2020-04-20 00:00:00"]
    (folder / "seconds.csv").write_text("time,n\n" + "".join(f"{stamp},1\n" for stamp in stamps))
    return {
        "a gzip of 200 million rows": folder / "rows.gz",
        "a workbook formatted to its last column": folder / "wide.xlsx",
        "a name of 100,000 characters among 20,000": folder / "name.csv",
        "three rows over months at steps of a second": folder / "seconds.csv",
    }


def cases() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="error"):
        folder = Path(name)
        yield from long_files(folder)

        def cost(path: Path) -> tuple[float, float]:
            start = time.perf_counter()
            return peak_memory(sys.executable, "-c", CAPPED, path), time.perf_counter() - start

        usual_memory, usual_seconds = cost(written(folder / "small.csv", n=[3, 0, 5]))
        for case, path in blow_ups(folder).items():
            memory, seconds = cost(path)
            yield Result(f"{case}; a file of three counts", seconds, usual_seconds, within=5)
            yield Result("its memory", memory, usual_memory, within=5, unit="GB")
