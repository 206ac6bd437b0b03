import io
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import inarreg
from inarreg.cli.main import COMMANDS

COAL = Path(__file__).parents[2] / "catalogs" / "examples" / "coal.csv"
LABELS = ["=1+1", "@SUM(A1)", "-2", "Zürich, CH", "a\r=b", "\x1b[2J"]


@pytest.fixture
def archive(tmp_path):
    counts = inarreg.simulate("bernoulli/poisson", means=[0.5, 1], n=60, paths=6, rng=0).values
    data = dict(zip(LABELS, counts, strict=True)) | {"flat": [0] * 30}
    return inarreg.scan(data, ["bernoulli/poisson", "zj(gamma=0.5)/free"], output=tmp_path / "cube.nc")


def test_scan_prints_what_it_archives(run):
    code, out, err = run(
        "scan", COAL, "-H", "Bernoulli/Poisson", "--catalog", "thinning", "--lags", "1,3", "-o", "c.nc"
    )
    cube = inarreg.load("c.nc")
    assert code == 0 and "Wrote c.nc" in err
    xr.testing.assert_equal(
        cube,
        inarreg.scan(inarreg.read(COAL), ["bernoulli/poisson", *inarreg.catalog("thinning")], lags=[1, 3]),
    )
    assert f"{cube.mu[0, 1]:.3f} ({cube.mu_se[0, 1]:.3f})" in out and "lag3" in out
    assert "not rejected" in out and "accept" not in out
    assert run("show", "c.nc")[1].split("Next:")[0] == out.split("Next:")[0]
    assert run("verify", "c.nc")[0] == 0


def test_many_series_are_summarised_by_hypothesis(run, archive):
    out = run("show", "cube.nc", "--level", "0.5")[1]
    rejected = int((archive.pvalue_adjusted.sel(test="score")[:, 0] <= 0.5).sum())
    assert re.search(rf"bernoulli/poisson +{rejected} +\d +{6 - rejected} +1 ", out)
    assert re.search(r"constant series +no p-value +1 +1", out)


def test_show_filters_and_keeps_control_characters_from_the_terminal(run, archive):
    out = run(
        "show",
        "cube.nc",
        "--series",
        LABELS[-1],
        "--series",
        "flat",
        "-H",
        "ZJ(gamma=0.50)/free",
        "--test",
        "wald",
    )[1]
    assert "\\x1b[2J" in out and "\x1b" not in out and "bernoulli" not in out and "score" not in out
    assert "flat (29 rows used): no test is possible: constant series." in out


def test_csv_is_tidy_and_runs_no_formula(run, archive):
    table = pd.read_csv(io.StringIO(run("show", "cube.nc", "--format", "csv")[1]))
    assert table.series.unique().tolist() == ["'=1+1", "'@SUM(A1)", "'-2", *LABELS[3:], "flat"]
    np.testing.assert_allclose(table.pvalue, archive.pvalue.values.ravel(), rtol=1e-12)
    assert table["flags"].iloc[-1] == "constant series"


def test_json_is_valid(run, archive):
    rows = json.loads(run("show", "cube.nc", "--format", "json")[1], parse_constant=pytest.fail)
    assert [row["series"] for row in rows[::4]] == [*LABELS, "flat"] and rows[-1]["pvalue"] is None
    estimates = json.loads(run("show", "cube.nc", "--format", "json", "--estimates")[1])
    assert estimates[1]["component"] == "innovation" and estimates[1]["mu"] == archive.mu[0, 1]


@pytest.mark.parametrize("name", ["paths.csv", "paths.nc"])
def test_simulated_files_read_back(run, name):
    assert (
        run(
            "simulate",
            "berg(xi=0.2)/poisson",
            "--means",
            "0.6,1",
            "-n",
            50,
            "--paths",
            3,
            "--seed",
            1,
            "-o",
            name,
        )[0]
        == 0
    )
    expected = inarreg.simulate("berg(xi=0.2)/poisson", means=[0.6, 1], n=50, paths=3, rng=1)
    np.testing.assert_array_equal(inarreg.read(name), expected)


def test_a_study_from_flags_says_how_long_a_series_must_be(run):
    flags = [
        "--truth",
        "geometric/poisson",
        "--means",
        "0.5,1",
        "-H",
        "bernoulli/poisson",
        "--lengths",
        "30,300",
    ]
    code, out, _ = run("study", *flags, "--replicates", 200, "--seed", 0, "-o", "s.nc")
    needed = inarreg.load("s.nc").n_needed.sel(test="score").item()
    assert code == 0 and 30 < needed < 300 and out.rstrip().endswith(f" {needed:.0f}")
    assert run("show", "s.nc")[1] == out
    assert len(pd.read_csv(io.StringIO(run("show", "s.nc", "--format", "csv", "--test", "wald")[1]))) == 2


def test_the_paper_study_prints_the_published_rates(run):
    out = run("study", "paper", "--replicates", 10, "--lengths", 500, "--seed", 0)[1]
    assert re.search(r"bernoulli/poisson at 0.2, 1 +500 .* 0\.066", out) and "of 37 published rates" in out


def test_merge_and_a_failed_verify(run, archive):
    run("scan", COAL, "-H", "bernoulli/poisson", "-o", "coal.nc")
    assert run("merge", "cube.nc", "coal.nc", "-o", "all.nc")[0] == run("verify", "all.nc")[0] == 0
    archive.pvalue[0, 0, 0] = 0.123
    inarreg.save(archive, "edited.nc")
    code, out, _ = run("verify", "edited.nc")
    assert code == 1 and "pvalue differs in 1 place" in out and "0.123" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["scan", "absent.csv"], "absent.csv"),
        (["scan", COAL, "-H", "bernouli/poisson"], "Did you mean 'bernoulli'"),
        (["scan", COAL, "--catalog", "standrd"], "Did you mean 'standard'"),
        (["scan", COAL, "--level", "5"], "between 0 and 1"),
        (["scan", COAL, "--lags", "a"], "such as 1,12"),
        (["scan", COAL, "--seed", "-1"], "seed"),
        (["scan", COAL, "-o", "cube.nc"], "--overwrite"),
        (["scan", "cube.nc", "-o", "./cube.nc", "--overwrite"], "is an input"),
        (["merge", "cube.nc", "-o", "cube.nc", "--overwrite"], "is an input"),
        (["show", COAL], "not a netCDF file"),
        (["show", "cube.nc", "--series", "flta"], "Did you mean 'flat'"),
        (["simulate", "poisson/poisson", "--means", "1,1", "-n", "9"], "not stationary"),
        (["study"], "name a study"),
        ([], "COMMAND"),
    ],
)
def test_bad_input_exits_2_with_one_message(run, archive, arguments, message):
    code, out, err = run(*arguments)
    assert (code, out) == (2, "") and message in err and err.count("error:") == 1


def test_help_imports_no_numerical_library():
    code = (
        "import sys\nfrom inarreg.cli.main import main\n"
        f"for command in {list(COMMANDS)}:\n"
        "    try: main([command, '--help'])\n"
        "    except SystemExit as end: assert end.code == 0\n"
        "sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_the_car_parts_panel_scans_without_a_warning(run, reference_dir):
    code, out, err = run("scan", reference_dir / "data/clean/panel_carparts.csv", "-o", "parts.nc")
    assert code == 0 and "2,674 series" in out and "warning" not in err.lower()
