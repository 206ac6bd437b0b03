import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import inarreg
from inarreg import InarregError
from inarreg.archive.provenance import FORMAT_VERSION

COUNTS = inarreg.simulate("bernoulli/poisson", means=[0.5, 1], n=40, paths=2, rng=0).values
HYPOTHESES = ["bernoulli/poisson", "zj(gamma=0.5)/free"]
STUDY = {"truth": {"model": "geometric/poisson", "means": [0.5, 1]}, "lengths": [30, 60], "replicates": 20}
FOLDER = Path(__file__).parent / "archives"
ARCHIVES = sorted(FOLDER.glob("*.nc"))


def scan(counts, **options):
    return inarreg.scan(counts, HYPOTHESES, **options)


CUBES = {
    "unlabelled": lambda: scan(COUNTS),
    "ragged": lambda: scan({"Zürich": COUNTS[0], "東京": COUNTS[1, :25], "NA": [1]}, bootstrap=99, rng=2**80),
    "dated": lambda: scan(
        pd.DataFrame(COUNTS.T, pd.date_range("2020-01-06", periods=40, freq="W-MON"), ["a", "b"])
    ),
    "weeks": lambda: scan(pd.DataFrame(COUNTS.T, [f"2019-W{week:02}" for week in range(1, 41)], ["a", "b"])),
    "unsorted_numbers": lambda: scan({7: COUNTS[0], 3: COUNTS[1], 5: COUNTS[0]}),
    "no_counts": lambda: scan(COUNTS, keep_counts=False),
    "one_cell": lambda: scan({"a": COUNTS[0]}).sel(series="a", hypothesis="bernoulli/poisson", test="score"),
    "study": lambda: inarreg.study(STUDY, rng=0),
    "zoned": lambda: scan(
        pd.Series(COUNTS[0], pd.date_range("2021-03-27", periods=40, freq="h", tz="Europe/Berlin")), season=2
    ),
    "several_baselines": lambda: inarreg.load(FOLDER / "v3-fit.nc"),
    "backtest": lambda: inarreg.load(FOLDER / "v3-backtest.nc"),
}


def round_trip(cube, path):
    inarreg.save(cube, path, overwrite=True)
    return inarreg.load(path)


@pytest.mark.parametrize("name", CUBES)
def test_a_round_trip_loses_nothing(tmp_path, name):
    cube = CUBES[name]()
    xr.testing.assert_identical(round_trip(cube, tmp_path / "cube.nc"), cube)
    xr.testing.assert_identical(round_trip(inarreg.load(tmp_path / "cube.nc"), tmp_path / "cube.nc"), cube)


def test_the_cf_checker_passes_every_layout(tmp_path):
    for name, make in CUBES.items():
        inarreg.save(make(), tmp_path / f"{name}.nc")
    checker = shutil.which("compliance-checker", path=Path(sys.executable).parent) or "compliance-checker"
    checked = subprocess.run([checker, "-t", "cf:1.11", *tmp_path.iterdir()], capture_output=True, text=True)
    assert checked.stdout.count("All tests passed!") == len(CUBES), checked.stdout


@pytest.mark.skipif(not shutil.which("ncdump"), reason="ncdump is not installed")
def test_ncdump_and_plain_xarray_read_it(tmp_path):
    cube = CUBES["ragged"]()
    inarreg.save(cube, tmp_path / "cube.nc")
    dump = subprocess.check_output(["ncdump", "-s", tmp_path / "cube.nc"], text=True, errors="replace")
    assert "pvalue:_DeflateLevel" in dump and '"zj(gamma=0.5)/free"' in dump and f'"{2**80}"' in dump
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "cube.nc").pvalue, cube.pvalue)


@settings(max_examples=10)
@given(st.text(st.characters(exclude_categories=["Cs", "Cc"]), min_size=2, max_size=60))
def test_load_select_concatenate_and_save_keeps_longer_labels(tmp_path_factory, label):
    path = tmp_path_factory.getbasetemp() / "labels.nc"
    first = round_trip(scan({"a": COUNTS[0], "b": COUNTS[1]}), path).sel(series=["b"])
    joined = xr.concat(
        [first, scan({label: np.where(COUNTS[0] == 2, np.nan, COUNTS[0])})], "series", data_vars="all"
    )
    xr.testing.assert_identical(round_trip(joined, path), joined)


@pytest.mark.skipif(os.name != "posix", reason="uses resource limits and SIGKILL")
@pytest.mark.parametrize(
    ("mishap", "sign"),
    [
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))", "earlier file is untouched"),
        ("os.fsync = lambda _: os.kill(os.getpid(), 9)", ""),
    ],
)
def test_a_failed_write_leaves_the_earlier_file(tmp_path, mishap, sign):
    inarreg.save(scan(COUNTS), tmp_path / "cube.nc")
    before = (tmp_path / "cube.nc").read_bytes()
    code = f"import inarreg, os, resource\ncube = inarreg.load('cube.nc').isel(series=[0])\n{mishap}\n"
    code += "inarreg.save(cube, 'cube.nc', overwrite=True)"
    failed = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert failed.returncode and sign in failed.stderr
    assert (tmp_path / "cube.nc").read_bytes() == before
    assert not sign or len(list(tmp_path.iterdir())) == 1


def test_a_cube_that_netcdf_cannot_hold_leaves_the_earlier_file(tmp_path):
    inarreg.save(cube := scan(COUNTS), tmp_path / "cube.nc")
    before = (tmp_path / "cube.nc").read_bytes()
    cube.pvalue.attrs["odd"] = {}
    with pytest.raises(TypeError):
        inarreg.save(cube, tmp_path / "cube.nc", overwrite=True)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_saving_onto_an_open_file_and_through_a_link(tmp_path):
    inarreg.save(scan(COUNTS), tmp_path / "cube.nc")
    (tmp_path / "link.nc").symlink_to(tmp_path / "cube.nc")
    with xr.open_dataset(tmp_path / "cube.nc"):
        inarreg.save(scan(COUNTS[:1]), tmp_path / "link.nc", overwrite=True)
    assert inarreg.load(tmp_path / "cube.nc").sizes["series"] == 1


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("taken.nc", "--overwrite"),
        ("no/cube.nc", "does not exist"),
        (".", "folder"),
        ("x" * 300, "cannot write"),
    ],
)
def test_a_bad_output_is_refused_before_the_counts_are_looked_at(tmp_path, name, message):
    (tmp_path / "taken.nc").touch()
    with pytest.raises(InarregError, match=message):
        inarreg.scan([-1], output=tmp_path / name)


def test_files_that_are_not_our_cubes(tmp_path):
    cube = scan(COUNTS)
    inarreg.save(cube.assign_attrs(inarreg_format=FORMAT_VERSION + 1), tmp_path / "newer.nc")
    inarreg.save(cube, tmp_path / "whole.nc")
    whole = (tmp_path / "whole.nc").read_bytes()
    (tmp_path / "cut.nc").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "text.nc").write_text("a,b\n1,2\n")
    cube.drop_attrs().to_netcdf(tmp_path / "foreign.nc")
    messages = {
        "newer": "upgrade inarreg",
        "cut": "truncated",
        "text": "not a netCDF",
        "foreign": "not an inarreg cube",
    }
    for name, message in (messages | {"absent": "no file"}).items():
        with pytest.raises(InarregError, match=message):
            inarreg.load(tmp_path / f"{name}.nc")


def test_released_catalogs_open_whole():
    assert inarreg.catalog(FOLDER / "v1-hypotheses.toml") == [
        "bernoulli,geometric/nb(r=2)",
        "zj/nb",
        "poisson/free",
        "zj(gamma=0.25)/free",
        "zj(gamma=0.5)/free",
    ]
    again, stored = inarreg.study(FOLDER / "v1-study.toml", rng=1), inarreg.load(FOLDER / "v1-study.nc")
    xr.testing.assert_equal(again[["published", "is_true"]], stored[["published", "is_true"]])
    assert (
        again.sizes == stored.sizes
        and json.loads(again.options).items() >= json.loads(stored.options).items()
    )


def test_there_is_an_archive_of_every_format_version():
    assert {inarreg.load(path).inarreg_format for path in ARCHIVES} == set(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("path", ARCHIVES, ids=lambda path: path.name)
def test_a_released_archive_opens_whole(path, run):
    """The JSON beside each archive is what the release that wrote it held in memory."""
    cube, expected = inarreg.load(path), json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
    assert set(expected) <= set(cube.variables)
    for name, values in expected.items():
        found = cube[name].values
        np.testing.assert_array_equal(
            found.astype("M8[D]").astype(str) if found.dtype.kind == "M" else found, values
        )
    assert run("show", path)[0] == run("show", path, "--format", "csv")[0] == 0
