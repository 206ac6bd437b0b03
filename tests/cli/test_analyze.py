"""`analyze` as a user runs it: the commands that it prints, and its folder."""

import html
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import inarreg
from inarreg import analysis
from inarreg.jobs.analysis import effort
from inarreg.views.plots.canvas import Sheet

FILE = "my\tcounts.csv"


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """The least effort, and plots that are not rasterised."""
    monkeypatch.setattr(effort, "_WHOLE_CATALOG", 0)
    monkeypatch.setattr(effort, "_VARIANTS", 0)
    monkeypatch.setattr(Sheet, "savefig", lambda *_, **__: None)


def write(paths):
    values = inarreg.simulate("geometric/poisson", means=[0.6, 1], n=60, paths=paths, rng=1).values
    table = pd.DataFrame(values.T).add_prefix("=<i>'\t").astype(str).rename_axis("t")
    table.iloc[5, 0] = "-?"
    table.to_csv(FILE)
    return "analyze", FILE, "--missing=-?", "--order", 1, "-o", "out/a b"


def words_of(line):
    printed = subprocess.run(["bash", "-c", f"printf '%s\\0' {line}"], capture_output=True, text=True).stdout
    return printed.split("\0")[1:-1]


def files():
    return {path.name: path.read_bytes() for path in Path("out/a b").iterdir()}


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not installed")
@pytest.mark.parametrize("paths", [2, 8])
def test_the_printed_commands_repeat_the_steps(run, paths):
    code, out, _ = run(*write(paths))
    assert code == 0 and "\t" not in out
    models, steps = (
        [words_of(line) for line in part.splitlines() if line.startswith("  inarreg")]
        for part in out.split("To repeat the steps:")
    )
    assert [words[0] for words in steps] == (["scan", "pool", "fit"] if paths > 6 else ["scan", "fit"])
    for words in steps:
        assert run(*words, "-o", "again.nc", "--overwrite")[0] == 0
        xr.testing.assert_equal(inarreg.load("again.nc"), inarreg.load(f"out/a b/{words[0]}.nc"))
    table = pd.read_csv("out/a b/verdicts.csv")
    assert len(table) == paths and table.series.str.startswith("'=").all()
    assert len(models) == (1 if paths > 6 else paths) and run(*models[-1], "-o", "model.nc")[0] == 0
    model = inarreg.load("model.nc")
    assert model.hypothesis.item() == table["panel_model" if paths > 6 else "model"].iloc[-1]
    assert model.sizes["series"] == (paths if paths > 6 else 1)
    page = Path("out/a b/report.html").read_text("utf-8")
    first_point = out.splitlines()[1].removeprefix("  Model").strip()
    assert "<i>'" not in html.unescape(page.replace("&lt;", "")) and first_point in html.unescape(
        page.partition("<img")[0]
    )


def test_the_folder_is_replaced_together_or_not_at_all(run, monkeypatch):
    assert run(*write(1))[0] == 0
    before, words = files(), write(7)
    assert set(before) == {"scan.nc", "fit.nc", "diagnostics.nc", "verdicts.csv", "report.html"}
    code, out, message = run(*words)
    assert code == 2 and "--overwrite" in message and not out
    for failure, expected in ((OSError("No space left on device"), 2), (KeyboardInterrupt(), 130)):

        def save(cube, path, failure=failure):
            if cube.attrs["inarreg_cube"] == "fit":
                raise failure
            inarreg.save(cube, path)

        with monkeypatch.context() as patch:
            patch.setattr(analysis, "save", save)
            code, out, _ = run(*words, "--overwrite")
        assert code == expected and "  Thinning  " in out and files() == before
    assert run(*words, "--overwrite")[0] == 0
    assert set(files()) == set(before) - {"diagnostics.nc"} | {"pool.nc"}


def test_series_that_tell_nothing(tmp_path):
    counts = {"short": [1, 0, 2, 3, 1, 0, 1, 2, 4, 2, 1, 0], "flat": [2] * 50, "none": [np.nan]}
    found = inarreg.analyze(counts, baseline="constant", order=1, output=tmp_path)
    assert found.verdict is None and set(found.verdicts.thinning) == {"undecided"}
    assert found.verdicts.model.astype(bool).tolist() == [True, False, False]
    short, flat, none = found.answer.split("\n\n")
    assert (
        "11 usable periods are too few" in short and "Every count is the same" in flat and "too short" in none
    )
    zeros = inarreg.analyze(np.zeros((8, 30)), output=tmp_path / "zeros")
    assert zeros.verdict == "undecided" and "too short or too sparse" in zeros.answer


def test_a_covariate_is_named_and_stops_the_forecast():
    counts = inarreg.example("discoveries")
    found = inarreg.analyze(counts, baseline="x", covariates={"x": np.arange(100) % 3}, order=1)
    assert "The level depends on x." in found.answer and "needs the covariates' next values" in found.answer


def test_a_bad_folder_is_refused(run):
    Path("verdicts.csv").write_text("n\n1\n2\n0\n")
    assert "name a folder" in run("analyze", "verdicts.csv", "-o", "out.csv")[2]
    assert "cannot make the folder" in run("analyze", "verdicts.csv", "-o", "verdicts.csv/out")[2]
    assert "is an input" in run("analyze", "verdicts.csv", "-o", ".", "--overwrite")[2]
