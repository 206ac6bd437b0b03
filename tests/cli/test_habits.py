"""What every command does alike."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import inarreg
from inarreg.jobs.scan.job import ScanJob

MODEL = ["-H", "bernoulli/poisson"]


@pytest.fixture
def cubes(run):
    run(
        "simulate",
        "bernoulli/poisson",
        "--means",
        "0.5,3",
        "-n",
        60,
        "--paths",
        7,
        "--seed",
        1,
        "-o",
        "in.csv",
    )
    for command in ("scan", "fit"):
        assert run(command, "in.csv", *MODEL, "-o", f"{command}.nc")[0] == 0


@pytest.mark.parametrize(
    "words",
    [
        ["scan", "in.csv"],
        ["fit", "in.csv", "-H", "bernoulli/nb"],
        ["forecast", "fit.nc"],
        ["pool", "scan.nc", "--seed", 1],
        ["merge", "scan.nc", "scan.nc"],
        ["show", "scan.nc", "--only", "path2"],
        [
            "study",
            "--truth",
            "bernoulli/poisson",
            "--means",
            "0.5,1",
            "--lengths",
            30,
            "--replicates",
            20,
            "--seed",
            1,
        ],
    ],
    ids=lambda words: words[0],
)
def test_the_name_of_the_output_gives_its_format(run, cubes, words):
    for name in ("out.nc", "out.CSV", "out.json"):
        assert run(*words, "-o", name)[0] == 0
    assert Path("out.CSV").read_text() == run("show", "out.nc", "--format", "csv")[1]
    assert len(json.loads(Path("out.json").read_text())) == len(pd.read_csv("out.CSV")) > 0


def test_a_scan_of_several_chunks_writes_rows_and_returns_its_cube(run, cubes, monkeypatch):
    monkeypatch.setattr(ScanJob, "series_a_chunk", lambda *_: 2)
    cube = inarreg.scan(inarreg.read("in.csv"), "bernoulli/poisson", output="out.csv")
    xr.testing.assert_equal(cube, inarreg.load("scan.nc"))
    assert pd.read_csv("out.csv").pvalue.tolist() == pytest.approx(cube.pvalue.values.ravel(), nan_ok=True)
    assert not Path("out.csv.partial").exists()


@pytest.mark.parametrize("command", ["scan", "fit", "forecast"])
def test_a_file_of_covariates_is_never_replaced(run, cubes, command):
    Path("x.csv").write_text(before := "t,x\n" + "".join(f"{t},{t % 3}\n" for t in range(1, 70)))
    code, _, message = run(
        command, "in.csv", "--baseline", "x", "--covariates", "x.csv", "-o", "x.csv", "--overwrite"
    )
    assert code == 2 and "is an input" in message and Path("x.csv").read_text() == before


def test_names_that_mislead(run, cubes):
    shutil.copy("scan.nc", "earlier.csv")
    xr.testing.assert_equal(inarreg.load("earlier.csv"), inarreg.load("scan.nc"))
    assert "will hold netCDF" in run("scan", "in.csv", "-o", "out.xlsx")[2]
    assert "a report is HTML" in run("report", "scan.nc", "-o", "page.csv")[2]
    assert "cannot be read back" in run("show", "in.csv")[2]


@pytest.mark.parametrize(
    "words",
    ["scan in.csv", "fit in.csv", "forecast in.csv", "forecast fit.nc", "inspect in.csv", "show scan.nc"],
)
def test_only_picks_series_everywhere(run, cubes, words):
    words = words.split() + MODEL * (not words.startswith("inspect"))
    code, out, _ = run(*words, "--only", "path7", "--only", "path2")
    assert code == 0 and "path7" in out and "path2" in out and "path1" not in out
    assert "Did you mean 'path7'" in run(*words, "--only", "Path7")[2]


def test_series_is_refused_for_a_series_and_kept_for_a_key(run, cubes):
    wide = pd.read_csv("in.csv")
    long = wide.melt("t", var_name="store", value_name="sales")
    long.to_csv("long.csv", index=False)
    for file in ("in.csv", "long.csv"):
        code, _, message = run("scan", file, "--series", "path3")
        assert code == 2 and "`--only path3`" in message
    long.assign(store=long.store.str[4:]).iloc[::-1].to_csv("numbered.csv", index=False)
    assert "Read 7 series" in run("scan", "numbered.csv", "--series", "store")[2]


def test_a_forecast_warns_of_a_level_that_is_a_tests(run, cubes):
    assert "give --level 0.95" in run("forecast", "fit.nc", "--level", "0.05")[2]
    assert run("forecast", "fit.nc", "--level", "0.5,0.95")[2] == ""


def test_many_hypotheses_lead_with_the_answer(run, cubes):
    out = run("scan", "in.csv", "--only", "path1", "--catalog", "wide", "-o", "wide.nc")[1]
    assert "Not rejected" in out.splitlines()[3] and len(out.splitlines()) < 60
    whole = run("show", "wide.nc", "--only", "path1")[1]
    assert all(f"  {label} " in whole for label in inarreg.catalog("wide")) and "confidence set" in whole


def test_summary_is_what_the_terminal_prints(run, cubes):
    for name in ("scan.nc", "fit.nc"):
        cube = inarreg.load(name)
        assert repr(inarreg.summary(cube)) + "\n" == run("show", name)[1]
        assert inarreg.summary(cube, only="path2") + "\n" == run("show", name, "--only", "path2")[1]
    page = inarreg.summary(inarreg.scan({"<b>": inarreg.example("coal").values[0]}))._repr_html_()
    assert "&lt;b&gt;" in page and "<b>" not in page
