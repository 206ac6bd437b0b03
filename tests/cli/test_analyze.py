import html
import shlex
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import inarreg
from inarreg.jobs.analysis import effort
from inarreg.jobs.analysis.binomial import binomial_pvalue
from inarreg.jobs.analysis.effort import Effort
from inarreg.views.plots.canvas import Sheet

FEW = ["bernoulli/poisson", "bernoulli/nb", "geometric/poisson"]


@pytest.fixture
def quick(monkeypatch):
    """Three families, and plots that are not rasterised."""
    monkeypatch.setattr(effort, "catalog", lambda _: FEW)
    monkeypatch.setattr(Sheet, "savefig", lambda *_, **__: None)


def answer(counts, **options):
    return inarreg.analyze(counts, rng=1, **options).answer


def test_binomial_thinning_falls_only_with_every_hypothesis_that_has_it():
    labels = ["bernoulli/free", "bernoulli/nb", "betabinomial/nb", "poisson/bernoulli"]
    p = np.array([[0.01, 0.2, 0, 0], [0.01, 0.02, 0.9, 0.9], [0.01, np.nan, 1, 1], [np.nan, 0.01, 1, 1]])
    np.testing.assert_array_equal(binomial_pvalue(labels, p), [0.2, 0.02, 0.01, np.nan])


def test_effort_falls_with_size():
    efforts = [Effort.of(series, 144, 1, 2.0, 0.05) for series in (1, 16, 100, 1000, 5000)]
    assert len(Effort.of(100, 144, 3, 50.0, 0.05).families) < len(efforts[2].families)
    assert list(efforts[0].families) == inarreg.catalog("families")
    assert [each.bootstrap for each in efforts] == [199, 319, 0, 0, 0]
    assert all(set(b.families) <= set(a.families) for a, b in pairwise(efforts))
    assert len(efforts[-1].families) < len(efforts[-2].families) < len(efforts[1].families)


@pytest.mark.parametrize("paths", [1, 8])
def test_the_printed_commands_repeat_the_steps(run, quick, paths):
    values = inarreg.simulate("geometric/poisson", means=[0.6, 1], n=60, paths=paths, rng=1).values
    table = pd.DataFrame(values.T).add_prefix("<i>").astype(str).rename_axis("t")
    table.iloc[5, 0] = "-?"
    table.to_csv("my counts.csv")
    code, out, _ = run("analyze", "my counts.csv", "--missing=-?", "-o", "out/a b")
    assert code == 0 and len(out.splitlines()) < 40
    repeated = {}
    for line in out.partition("To repeat the steps:\n")[2].splitlines():
        words = shlex.split(line, comments=True)[1:]
        assert run(*words, "-o", f"{words[0]}.nc", "--overwrite")[0] == 0
        repeated[words[0]] = inarreg.load(f"{words[0]}.nc")
    assert list(repeated) == ["scan", *["pool"] * (paths > 1), "fit"]
    for name, cube in repeated.items():
        xr.testing.assert_equal(cube, inarreg.load(f"out/a b/{name}.nc"))
    page = Path("out/a b/report.html").read_text("utf-8")
    assert "<i>" not in page and out.splitlines()[1].strip() in html.unescape(page.partition("<img")[0])
    code, _, message = run("analyze", "my counts.csv", "--missing=-?", "-o", "out/a b")
    assert code == 2 and "--overwrite" in message


def test_a_trend_is_allowed_for_and_not_blamed_on_the_thinning(quick):
    counts = inarreg.simulate(
        "bernoulli/poisson", means=[0.4, 8], n=144, baseline="trend", coefficients=[-1.4], rng=1
    )
    assert inarreg.operator_test(counts, "bernoulli/poisson", test="score").pvalue < 0.05
    assert "a trend" in (said := answer(counts)) and "Binomial thinning stands" in said


@pytest.mark.parametrize(("n", "paths"), [(1000, 1), (100, 120)])
def test_another_thinning_is_found(quick, n, paths):
    said = answer(
        inarreg.simulate("geometric/poisson", means=[0.6, 1], n=n, paths=paths, rng=1), baseline="constant"
    )
    assert "Binomial thinning is rejected" in said and "AIC is geometric/poisson" in said
    assert ("for the panel" in said) == (paths > 1)


def test_the_order_is_chosen(quick):
    counts = inarreg.simulate("bernoulli/poisson", means=[0.3, 0.4, 1], n=500, rng=1)
    assert "the last 2 counts" in answer(counts) and "the last count" in answer(counts, order=1)


def test_it_says_when_it_cannot_tell_or_nothing_fits(quick, tmp_path):
    wave = np.tile([20, 20, 21, 22, 23, 22, 21], 30)
    counts = {"short": [1, 0, 2, 3, 1, 0, 1, 2, 4, 2, 1, 0], "flat": [2] * 50, "wave": wave, "none": [np.nan]}
    said = answer(counts, baseline="constant", order=1, output=tmp_path).splitlines()
    assert said[0] == "short: The series is too short to tell: only 11 of its periods can be used."
    assert said[1] == "flat: No test is possible (constant series)."
    assert "Nothing fits" in said[2] and "Binomial thinning" not in said[2]
    assert "too short or too sparse to tell" in answer(np.zeros((8, 30)), output=tmp_path / "zeros")


def test_a_bad_folder_is_refused(run):
    Path("in.csv").write_text("n\n1\n2\n0\n")
    assert "name a folder" in run("analyze", "in.csv", "-o", "out.csv")[2]
    assert "cannot make the folder" in run("analyze", "in.csv", "-o", "in.csv/out")[2]
