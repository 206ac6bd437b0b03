"""A damaged archive or a mutilated cube gets a clear error, never other numbers and never a traceback."""

import os
import subprocess
import sys
import warnings
from contextlib import suppress

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import inarreg
from inarreg import InarregError, InarregWarning
from inarreg.cli.show import print_cube
from inarreg.views.pages.page import Picture

COUNTS = inarreg.simulate("bernoulli/poisson", means=[0.5, 1], n=40, paths=2, rng=0)
DATED = COUNTS.assign_coords(series=["Zürich", "b"], time=pd.date_range("2020", periods=40, freq="MS"))
STUDY = {"truth": {"model": "geometric/poisson", "means": [0.5, 1]}, "lengths": [30], "replicates": 9}


@pytest.fixture
def archive(tmp_path):
    inarreg.save(inarreg.scan(DATED, "bernoulli/poisson"), tmp_path / "cube.nc")
    return tmp_path / "cube.nc"


def test_a_thousand_single_bit_changes(archive):
    cube, whole, rng = inarreg.load(archive), archive.read_bytes(), np.random.default_rng(0)
    # Every byte of the seal too, since a change to its mark is the only kind that is not refused.
    for position in [*rng.integers(len(whole), size=1000), *range(-80, 0)]:
        changed = bytearray(whole)
        changed[position] ^= 1 << rng.integers(8)
        archive.write_bytes(changed)
        with suppress(InarregError), warnings.catch_warnings(action="ignore", category=InarregWarning):
            xr.testing.assert_identical(inarreg.load(archive), cube)


def test_a_cube_changed_by_its_user(archive):
    cube = inarreg.load(archive).assign_coords(series=["x", "y"]).assign_attrs(title="Mine")
    inarreg.save(cube, archive, overwrite=True)
    xr.testing.assert_identical(inarreg.load(archive), cube)
    with netCDF4.Dataset(archive, "r+") as file:
        file["nobs"][0] = 3
    with pytest.warns(InarregWarning, match="another program has rewritten"):
        assert inarreg.verify(inarreg.load(archive))[0].startswith("nobs differs")


@pytest.mark.parametrize("year", ["0001", "1600", "1660", "2250", "9000"])
def test_dates_that_nanoseconds_do_not_reach(tmp_path, year):
    years = (np.datetime64(year) + np.arange(40)).astype("M8[s]")
    fits = inarreg.fit(COUNTS.assign_coords(time=years), "bernoulli/poisson")
    for cube in (fits, inarreg.forecast(fits, steps=2)):
        again = cube
        for _ in range(2):
            inarreg.save(again, tmp_path / "cube.nc", overwrite=True)
            again = inarreg.load(tmp_path / "cube.nc")
            assert again.time.dtype.kind == "M" and again.identical(cube)


@pytest.mark.skipif(os.name != "posix", reason="HDF5 locks files another way")
def test_an_archive_that_another_process_holds(archive):
    code = "import netCDF4, sys; file = netCDF4.Dataset(sys.argv[1], 'r+'); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code, archive], stdin=-1, stdout=-1) as holder:
        holder.stdout.readline()
        with pytest.raises(InarregError, match="open for writing: close it"):
            inarreg.load(archive)
        holder.communicate(b"\n")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_file_names_that_are_not_utf8(run, tmp_path):
    name = os.fsdecode(b"caf\xe9")
    (tmp_path / name).mkdir()
    (tmp_path / f"{name}.txt").write_text("\n".join(map(str, COUNTS.values[0])))
    cube = f"{name}/{name}.nc"
    for command in (
        ["scan", f"{name}.txt", "-o", cube],
        ["verify", cube],
        ["report", cube, "-o", f"{name}.html"],
    ):
        assert run(*command)[0] == 0
    assert (
        inarreg.load(cube).series.item() == r"caf\xe9" and run("fit", f"{name}.txt", "-o", "fit.nc")[0] == 0
    )


def test_running_out_of_memory_says_so(run, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("inarreg.cli.families.run", exhausted)
    code, _, message = run("families")
    assert code == 1 and "out of memory: take fewer" in message


def mutilations(cube):
    yield from (cube.drop_vars(name) for name in cube.variables)
    for name in cube.attrs:
        yield (
            cube.copy()
            .drop_attrs(deep=False)
            .assign_attrs({k: v for k, v in cube.attrs.items() if k != name})
        )
    for name in ("options", "plugins", "versions", "revisions", "seed", "history"):
        yield from (cube.assign_attrs({name: junk}) for junk in ("{", "[]", '{"lags": "x", "tests": 1}', 3))


CUBES = {
    "scan": lambda: inarreg.scan(DATED[:1], "bernoulli/poisson", bootstrap=19, rng=1),
    "fit": lambda: inarreg.fit(DATED[:1], "bernoulli/nb"),
    "diagnostics": lambda: inarreg.diagnose(CUBES["fit"]()),
    "forecast": lambda: inarreg.forecast(CUBES["fit"]()),
    "study": lambda: inarreg.study(STUDY, rng=1),
}


@pytest.mark.filterwarnings("ignore::inarreg.InarregWarning")
@pytest.mark.parametrize("kind", CUBES)
def test_a_mutilated_cube_works_or_is_refused(kind, tmp_path, monkeypatch, capsys):
    for page in ("scan", "fit", "forecast", "study"):
        monkeypatch.setattr(f"inarreg.views.pages.{page}.picture", lambda *_, **__: Picture("", absent="-"))
    uses = [
        lambda cube: print_cube(cube, "table"),
        lambda cube: print_cube(cube, "csv"),
        lambda cube: inarreg.merge([cube, whole]),
        lambda cube: inarreg.report(cube, tmp_path / "page.html", overwrite=True),
        inarreg.verify,
        inarreg.forecast,
        inarreg.surviving,
    ]
    whole, refusals = CUBES[kind](), 0
    for cube in mutilations(whole):
        for use in uses:
            try:
                use(cube)
            except InarregError:
                refusals += 1
    assert refusals
