"""No job replaces a file that it has read, whatever `overwrite` says."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import inarreg
from inarreg import InarregError

H = "bernoulli/poisson"
COUNTS = inarreg.simulate(H, means=[0.5, 1], n=40, paths=2, rng=0)
X = xr.DataArray(np.sin(np.arange(42)), {"time": np.arange(42)}, name="x")


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Counts, a covariate and a fit, each from a file of its own, which must be unchanged at the end."""
    monkeypatch.chdir(tmp_path)
    COUNTS.to_netcdf("counts.nc")
    X.to_netcdf("x.nc")
    pd.DataFrame({"t": X.time, "x": X}).to_csv("x.csv", index=False)
    inarreg.save(inarreg.fit(COUNTS, H, baseline="x", covariates=X), "fit.nc")
    Path("link.nc").symlink_to("x.nc")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    yield inarreg.read("counts.nc"), xr.load_dataset("x.nc"), inarreg.load("fit.nc")
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def refused(function, *arguments, **keywords):
    with pytest.raises(InarregError, match="is an input"):
        function(*arguments, **keywords, overwrite=True)


@pytest.mark.parametrize("job", [inarreg.scan, inarreg.fit])
def test_a_job_and_its_cube_know_the_counts_and_the_covariates(files, job):
    counts, x, _ = files
    for given, covariates in ((counts, x), ({"a": counts[0]}, {"x": x.x})):
        cube = job(given, H, baseline="x", covariates=covariates)
        for file in ("counts.nc", "x.nc", "link.nc"):
            refused(job, given, H, baseline="x", covariates=covariates, output=file)
            refused(inarreg.save, cube.isel(series=[0]), file)
            refused(inarreg.save, inarreg.merge([cube]), file)
            refused(inarreg.report, cube, file)


def test_a_cube_made_from_another_knows_it(files):
    counts, x, fits = files
    for file in ("fit.nc", "counts.nc", "x.nc"):
        refused(inarreg.save, inarreg.forecast(fits, counts=counts, covariates=x), file)
    refused(inarreg.save, inarreg.diagnose(fits), "fit.nc")
    refused(inarreg.report, fits, "fit.nc")
    refused(inarreg.save, inarreg.pool(inarreg.scan(counts, H), rng=0), "counts.nc")


def test_the_folder_of_analyze(files):
    covariates = X.copy()
    covariates.encoding["source"] = "fit.nc"
    refused(inarreg.analyze, COUNTS, baseline="x", covariates=covariates, output=".")


@pytest.mark.parametrize(
    "command",
    [
        "scan counts.nc --baseline x",
        "fit counts.nc --baseline x",
        "forecast fit.nc",
        f"simulate {H} --means 0.5,1 -n 42 --baseline x --coefficients 1",
    ],
)
def test_a_command_knows_its_covariates(files, run, command):
    code, _, message = run(*command.split(), "--covariates", "x.csv", "-o", "x.csv", "--overwrite")
    assert code == 2 and "is an input" in message
