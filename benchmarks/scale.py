"""Long series, many series, and two workers."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

import inarreg
from harness import INARREG, Result, best_time, peak_memory, run_command

SERIES_AT_ONCE = 20_000


def cases() -> Iterator[Result]:
    yield _long_series()
    with tempfile.TemporaryDirectory() as folder:
        yield from _many_series(Path(folder))
        yield _many_fits(Path(folder))
        yield from _two_workers(Path(folder))


def _long_series() -> Result:
    counts = inarreg.simulate("bernoulli/poisson", means=[0.5, 1], n=10**7, rng=1).values
    (long, cube), (short, _) = (best_time(partial(inarreg.scan, counts[:, :n])) for n in (10**7, 10**6))
    np.testing.assert_allclose(cube.mu[0], [0.5, 1], atol=0.005)
    return Result("scanning one series of 10^7; of 10^6", long, short, within=12)


def _many_series(folder: Path) -> Iterator[Result]:
    seconds, peak = {}, {}
    for series in (100_000, 1_000_000):
        source, archive = folder / f"counts{series}.nc", folder / f"cube{series}.nc"
        _write_counts(source, series)
        seconds[series], peak[series] = best_time(
            partial(peak_memory, *INARREG, "scan", source, "-o", archive), 1
        )
    with inarreg.load(folder / "cube100000.nc") as small, inarreg.load(folder / "cube1000000.nc") as large:
        np.testing.assert_array_equal(small.pvalue, large.pvalue[:100_000])
    yield Result(
        "1,000,000 x 200, netCDF to netCDF; 100,000", seconds[1_000_000], seconds[100_000], within=12
    )
    yield Result("its peak memory; the limit", peak[1_000_000], 1.5, within=1, unit="GB")


def _many_fits(folder: Path) -> Result:
    """Killed once a third is done, resumed, and compared with the same fit on a local Dask cluster."""
    from distributed import LocalCluster

    source, partial_folder = folder / "counts100000.nc", folder / "fits.nc.partial"
    if not source.exists():
        _write_counts(source, 100_000)
    command = [*INARREG, "fit", source, "-H", "bernoulli/poisson", "-H", "bernoulli/nb", "-o"]
    with subprocess.Popen([*command, folder / "fits.nc"], stderr=subprocess.DEVNULL) as first:
        while first.poll() is None and len(list(partial_folder.glob("*.npz"))) < 130:
            time.sleep(0.1)
        first.kill()
    assert partial_folder.exists()
    peak = peak_memory(*command, folder / "fits.nc")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        run_command(*command, folder / "cluster.nc", "--scheduler", cluster.scheduler_address)
    xr.testing.assert_equal(inarreg.load(folder / "fits.nc"), inarreg.load(folder / "cluster.nc"))
    return Result(
        "peak memory of 100,000 x 200 x 2 fits, netCDF to netCDF; the limit", peak, 1.5, within=1, unit="GB"
    )


def _write_counts(path: Path, series: int) -> None:
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("series", series)
        file.createDimension("time", 200)
        counts = file.createVariable("counts", "i4", ("series", "time"))
        for first in range(0, series, SERIES_AT_ONCE):
            block = inarreg.simulate(
                "bernoulli/poisson", means=[0.5, 1], n=200, paths=SERIES_AT_ONCE, rng=first
            )
            counts[first : first + SERIES_AT_ONCE] = block.values


def _two_workers(folder: Path) -> Iterator[Result]:
    if "INARREG_REFERENCE_DIR" not in os.environ:
        print("The car-parts case is left out: INARREG_REFERENCE_DIR is not set.", file=sys.stderr)
        return
    panel = Path(os.environ["INARREG_REFERENCE_DIR"]) / "data" / "clean" / "panel_carparts.csv"
    command = partial(run_command, *INARREG, "scan", panel, "--bootstrap", 999, "--seed", 1, "--workers")
    one, two = (best_time(partial(command, n, "-o", folder / f"parts{n}.nc"), 1)[0] for n in (1, 2))
    xr.testing.assert_equal(inarreg.load(folder / "parts1.nc"), inarreg.load(folder / "parts2.nc"))
    yield Result("car parts, `--bootstrap 999`, 2 workers; 1 worker", two, one, faster=1.7)
