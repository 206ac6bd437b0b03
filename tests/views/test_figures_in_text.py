"""The figures and words that are printed and drawn are those in the cube."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import inarreg
from inarreg.views.text.layout import WIDTH, paragraph
from inarreg.views.text.sizes import multiple

H = "bernoulli/poisson"
COUNTS = inarreg.example("discoveries")


def row(cube, first):
    return next(
        re.split(r"\s{2,}", line.strip())
        for line in inarreg.summary(cube).splitlines()
        if line.startswith(f"  {first}")
    )


@pytest.fixture(scope="module")
def panel():
    values = inarreg.simulate("geometric/poisson", means=[0.6, 1], n=150, paths=9, rng=0).values
    return inarreg.scan(np.vstack([values, np.zeros(150)]), H, tests="score")


@pytest.fixture(scope="module")
def fits():
    return inarreg.fit(COUNTS, [H, "bernoulli/nb"])


def test_an_interval_is_rounded_outward():
    assert multiple(1.27, 4.61) == "1.2 to 4.7 times"
    assert [multiple(0, 1.91), multiple(2.19, np.inf), multiple(0, np.inf)] == [
        "at most 2 times",
        "at least 2.1 times",
        "any multiple of",
    ]


def test_a_panels_series_are_counted_once(panel):
    p = panel.pvalue_adjusted.values.ravel()
    _, rejected, _, kept, void, _ = row(panel, H)
    assert [int(rejected), int(kept), int(void)] == [(p <= 0.05).sum(), (p > 0.05).sum(), 1]


@pytest.mark.parametrize(("pvalue", "agree"), [(0.01, "no"), (0.5, "yes")])
def test_a_pool_says_whether_its_series_agree(panel, pvalue, agree):
    pooled = inarreg.pool(panel, rng=0)
    pooled.agreement_pvalue.values[:] = pvalue
    assert row(pooled, H)[-1] == agree


def test_the_side_of_a_test_is_named():
    assert "against more variance" in inarreg.summary(inarreg.scan(COUNTS, H, alternative="greater"))


def test_a_model_is_as_far_behind_as_its_aic(fits):
    poisson, nb = fits.aic.values[0]
    assert poisson > nb + 1 and float(row(fits, H)[4]) == pytest.approx(poisson - nb, abs=0.006)


def test_a_forecasts_interval_runs_upward(fits):
    ahead = inarreg.forecast(fits)
    assert f" {ahead.lower.item():.0f} to {ahead.upper.item():.0f} (" in inarreg.summary(ahead)


def test_times_are_shown_by_the_local_clock():
    hours = pd.date_range("2024-06-01", periods=COUNTS.size, freq="h", tz="Europe/Berlin")
    ahead = inarreg.forecast(inarreg.fit(pd.Series(COUNTS.values[0], hours), H))
    assert re.search("2024-06-05.04:00", inarreg.summary(ahead))
    past = inarreg.plot.forecast(ahead, ax=Figure().subplots()).lines[0].get_xdata()
    assert past[-1] == np.datetime64("2024-06-05T03:00")


def test_the_band_of_the_autocorrelations(fits):
    acf = inarreg.plot.diagnostics(fits, ax=Figure().subplots(1, 3))[1]
    assert max(line.get_ydata()[0] for line in acf.lines) == pytest.approx(1.96 / np.sqrt(99))


def test_the_line_of_a_rejected_hypothesis_is_dotted():
    cube = inarreg.scan(COUNTS, [H, "zj(gamma=0.5)/poisson"])
    lines = inarreg.plot.conditional_variance(cube, ax=Figure().subplots()).lines
    assert {line.get_label(): line.get_linestyle() for line in lines if "/" in line.get_label()} == {
        H: ":",
        "zj(gamma=0.5)/poisson": "-",
    }


def test_a_pvalue_stays_on_one_line():
    for length in range(WIDTH - 14, WIDTH):
        text = "x" * length + " (p = 0.098) or (p < 0.001)."
        lines = paragraph(text)
        assert " ".join(lines) == text and any("(p = 0.098)" in line for line in lines)
