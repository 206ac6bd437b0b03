import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats
from statsmodels.api import GLM, families
from statsmodels.tools.numdiff import approx_hess3

import inarreg
from inarreg import InarregError, InarregWarning, Status, plot
from inarreg.views.plots.canvas import Sheet
from likelihood.textbook import plain_loglik

MODEL, T = "bernoulli/poisson", np.arange(126)
TEMP = np.random.default_rng(0).normal(size=126)


def path(arrivals, seed):
    rng, counts = np.random.default_rng(seed), [5]
    for mean in arrivals[1:]:
        counts.append(rng.binomial(counts[-1], 0.4) + rng.poisson(mean))
    return np.array(counts, dtype=float)


COUNTS = path(np.exp(1 + T[:120] / 150 + 0.4 * TEMP[:120]), 1)


@pytest.fixture(scope="module")
def moving():
    return inarreg.fit(COUNTS, MODEL, baseline="trend + temp", covariates={"temp": TEMP[:120]})


def test_against_the_reference_fit(reference_dir):
    counts = inarreg.read(reference_dir / "data" / "clean" / "cuts.csv")
    cell = inarreg.fit(counts, MODEL, baseline="harmonics(12)").squeeze()
    np.testing.assert_allclose(
        [cell.mu[0], *cell.coefficient], [0.40615, 1.24969, -0.24317, -0.31512], atol=5e-4
    )
    assert (cell.loglik, cell.mu_se[0]) == (
        pytest.approx(-280.0811, abs=5e-4),
        pytest.approx(0.057, abs=5e-4),
    )


def test_against_scipy(moving):
    X = np.column_stack([np.ones(120), T[:120] / 119, TEMP[:120]])[1:]

    def cost(p):
        return -plain_loglik(COUNTS, p[0], lambda k: stats.poisson.logpmf(k, np.exp(X @ p[1:])[:, None]))

    best = optimize.minimize(cost, [0.4, 1, 0.8, 0.4], bounds=[(0.05, 0.9)] + [(-3, 3)] * 3, tol=1e-12)
    cell, covariance = moving.squeeze(), np.linalg.inv(approx_hess3(best.x, cost))
    errors, slopes = np.sqrt(np.diag(covariance)), np.exp(X @ best.x[1:]) @ X / len(X)
    assert cell.mu_se[1] == pytest.approx(np.sqrt(slopes @ covariance[1:, 1:] @ slopes), rel=2e-3)
    np.testing.assert_allclose([cell.mu[0], *cell.coefficient], best.x, atol=1e-4)
    np.testing.assert_allclose([cell.mu_se[0], *cell.coefficient_se], errors, rtol=2e-3)
    np.testing.assert_allclose(
        [cell.aic, cell.mu[1]], [2 * best.fun + 8, np.exp(X @ best.x[1:]).mean()], rtol=1e-4
    )


def test_order_zero_is_a_regression_with_an_offset_a_pulse_and_a_gap():
    temp, people = np.where(T[:120] == 7, np.nan, TEMP[:120]), 100.0 + T[:120]
    given = {"temp": temp, "people": people}
    cell = inarreg.fit(
        COUNTS, MODEL, order=0, baseline="temp + pulse(50) + offset(people)", covariates=given
    ).squeeze()
    X = np.column_stack([np.ones(120), temp, T[:120] == 50])
    glm = GLM(COUNTS, X, families.Poisson(), exposure=people, missing="drop").fit()
    np.testing.assert_allclose([cell.coefficient, cell.coefficient_se], [glm.params, glm.bse], rtol=1e-4)
    assert (cell.nobs, cell.loglik) == (119, pytest.approx(glm.llf))


@pytest.mark.parametrize("season", [24, 52])
def test_a_long_season_is_its_full_set_of_harmonics(season):
    counts = path(6 + 3 * np.sin(2 * np.pi * np.arange(6 * season) / season), 2)
    by_means, by_terms = (
        inarreg.fit(counts, MODEL, season=season, baseline=each) for each in (None, "constant")
    )
    assert by_means.aic.item() == pytest.approx(by_terms.aic.item(), abs=1e-3)
    ahead = [inarreg.forecast(each, steps=3).predicted_mean for each in (by_means, by_terms)]
    np.testing.assert_allclose(*ahead, rtol=1e-3)


def test_the_forecast_extends_the_trend_and_asks_for_the_covariate(moving, tmp_path):
    inarreg.save(moving, tmp_path / "fit.nc")
    stored, (alpha, _), b = (
        inarreg.load(tmp_path / "fit.nc"),
        moving.mu.values.ravel(),
        moving.coefficient.values.ravel(),
    )
    assert inarreg.verify(stored) == []
    ahead = inarreg.forecast(stored, steps=6, covariates={"temp": TEMP[120:]}).squeeze()
    arrived = np.exp(b[0] + b[1] * T[120:] / 119 + b[2] * TEMP[120:]) @ alpha ** np.arange(6)[::-1]
    k = ahead.value.values
    exact = np.convolve(stats.binom.pmf(k, COUNTS[-1], alpha**6), stats.poisson.pmf(k, arrived))
    np.testing.assert_allclose(ahead.probability[-1], exact[: len(k)], atol=1e-10)
    with pytest.raises(InarregError, match="needs 'temp' for the 6 periods ahead"):
        inarreg.forecast(stored, steps=6)


@pytest.mark.parametrize("baseline", ["trend(3)", "trend"])
def test_a_trend_does_not_run_away(baseline):
    cube = inarreg.fit(COUNTS, MODEL, order=0, baseline=baseline)
    means = inarreg.forecast(cube, steps=600).predicted_mean[0]
    if baseline == "trend":
        (b0, b1), (_, error) = cube.coefficient.values.ravel(), cube.coefficient_se.values.ravel()
        assert means[-1] == pytest.approx(np.exp(b0 + b1 * (1 + 0.35 / error)))
    assert means[-1] == pytest.approx(means[-100]) and (means[1] > means[0] * 1.001) == (baseline == "trend")


def test_auto_is_its_own_text_and_owes_nothing_to_neighbours():
    counts = {"step": path(np.where(T[:120] < 70, 3, 9), 3), "flat": path(np.full(120, 3), 4)}
    together = inarreg.fit(counts, MODEL, baseline="auto")
    apart = [inarreg.fit({name: each}, MODEL, baseline="auto") for name, each in counts.items()]
    xr.testing.assert_equal(inarreg.merge(apart), together)
    assert "step(" in together.baseline.values[0] and inarreg.verify(together) == []
    typed = inarreg.fit(counts["step"], MODEL, baseline=together.baseline.values[0])
    assert typed.aic.item() == pytest.approx(together.aic.values[0, 0], abs=1e-6)
    means = [inarreg.forecast(each, steps=2).predicted_mean.values[0] for each in (typed, together)]
    np.testing.assert_allclose(*means, rtol=1e-5)


def test_a_collinear_term_is_named():
    given = {"temp": TEMP[:120], "twice": 2 * TEMP[:120]}
    with pytest.warns(InarregWarning, match="'twice' in 1 series"):
        cube = inarreg.fit(COUNTS, MODEL, baseline="temp + twice", covariates=given)
    assert cube.status.item() & Status.COLLINEAR_TERM and cube.coefficient.isnull().values.ravel()[-1]


def test_the_checks_and_the_picture_follow_the_baseline(moving):
    checks = inarreg.diagnose(moving).squeeze()
    assert checks.log_score == pytest.approx(-moving.loglik.item() / 119, rel=1e-9)
    alpha, level = moving.mu.values[0, 0, 0], checks.baseline_level.values
    np.testing.assert_allclose(level[1:] - alpha * level[:-1], checks.fitted[1:] - alpha * COUNTS[:-1])
    observed, _, drawn = plot.diagnostics(moving, ax=Sheet())[3].lines
    np.testing.assert_equal([observed.get_ydata(), drawn.get_ydata()], [COUNTS, level])


def test_on_the_command_line(run, moving):
    months = pd.Index(pd.period_range("2000-01", periods=126, freq="M").astype(str), name="month")
    pd.DataFrame({"cases": COUNTS.astype(int)}, months[:120]).to_csv("cases.csv")
    pd.DataFrame({"temp": TEMP}, months).to_csv("temp.csv")
    model = ["-H", MODEL, "--baseline", "trend + temp", "--covariates", "temp.csv"]
    assert f"{moving.coefficient.values[0, 0, 2]:.3f} (" in run("fit", "cases.csv", *model, "-o", "fit.nc")[1]
    wanted = ["--steps", 6, "--format", "csv"]
    printed = run("forecast", "fit.nc", *model[4:], *wanted)[1]
    assert printed == run("forecast", "cases.csv", *model, *wanted)[1]
    expected = inarreg.forecast(moving, steps=6, covariates={"temp": TEMP[120:]}).predicted_mean[0]
    np.testing.assert_allclose(pd.read_csv(io.StringIO(printed)).predicted_mean, expected, rtol=1e-6)
    assert "--covariates FILE" in run("forecast", "fit.nc")[2]
    run("report", "fit.nc", "-o", "fit.html")
    assert "Baseline: trend + temp" in Path("fit.html").read_text(encoding="utf-8")
