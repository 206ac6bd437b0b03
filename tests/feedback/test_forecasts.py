"""Forecasts with feedback, against closed forms and a plain simulator."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import inarreg
from feedback.plain import factors, innovation_law, simulated
from inarreg import InarregError

COUNTS = simulated(0.4, np.full(120, 2), 0.6, 0.3, r=3, seed=1)[0]
# Twice the greatest standard error of a forecast's own simulation.
SIMULATION_ERROR = 1 / np.sqrt(2048)


def fit_at(counts, model, mu, level, memory, gain):
    cube = inarreg.fit(counts, model, order=1 if mu else 0, baseline="feedback")
    cube.coefficient[:] = [np.log(level), memory, gain]
    cube.mu[..., :-1] = mu
    return cube


def distances(pmfs, draws):
    """Kolmogorov's, by step."""
    seen = [
        np.bincount(each.astype(int), minlength=pmfs.shape[1])[: pmfs.shape[1]] / len(each) for each in draws
    ]
    return np.abs(np.cumsum(np.array(seen) - pmfs, axis=1)).max(axis=1)


@pytest.mark.parametrize("level", [2, 30_000])
def test_means_and_variances_against_ingarchs_closed_form(level):
    counts = simulated(0, np.full(80, level), 0.5, 0.4, seed=2)[0]
    ahead = inarreg.forecast(fit_at(counts, "bernoulli/poisson", 0, level, 0.5, 0.4), steps=8).squeeze()
    mean = level
    for count in counts:
        mean = 0.1 * level + 0.5 * mean + 0.4 * count
    means, variances = level + (mean - level) * 0.9 ** np.arange(8), [0]
    for each in means[:-1]:
        variances.append(0.9**2 * variances[-1] + 0.4**2 * each)
    np.testing.assert_allclose(ahead.predicted_mean, means, rtol=1e-10)
    pmfs, k = ahead.probability.values, ahead.value.values
    np.testing.assert_allclose(pmfs[0], stats.poisson.pmf(k, mean), atol=1e-9)
    np.testing.assert_allclose(pmfs @ k, means, rtol=1e-5)
    np.testing.assert_allclose(((k - means[:, None]) ** 2 * pmfs).sum(axis=1), means + variances, rtol=0.04)


@pytest.mark.parametrize(("total", "gap"), [(False, 0), (True, 0), (True, 2)])
def test_laws_and_paths_against_a_plain_simulator(total, gap):
    cube = fit_at([*COUNTS] + [np.nan] * gap, "bernoulli/nb(r=3)", 0.4, 2, 0.5, 0.45)
    factor = factors(COUNTS, 0.4, np.full(120, 2), 0.5, 0.45)[-1]
    truth = simulated(
        0.4, np.full(6 + gap, 2), 0.5, 0.45, r=3, seed=5, paths=100_000, last=COUNTS[-1], factor=factor
    )
    truth = truth.T[gap:].cumsum(axis=0) if total else truth.T[gap:]
    ahead = inarreg.forecast(cube, steps=6, total=total, paths=20_000, rng=1).squeeze()
    pmfs, k = ahead.probability.values, ahead.value.values
    assert distances(pmfs, truth).max() < SIMULATION_ERROR
    assert min(stats.ks_2samp(*pair).pvalue for pair in zip(truth, ahead.paths.values, strict=True)) > 1e-3
    np.testing.assert_allclose(ahead.predicted_mean, truth.mean(axis=1), rtol=0.01)
    np.testing.assert_allclose(ahead.paths.std("path"), truth.std(axis=1), rtol=0.04)
    if not gap:
        exact = np.convolve(stats.binom.pmf(k, COUNTS[-1], 0.4), innovation_law(2 * factor, 3).pmf(k))
        np.testing.assert_allclose(pmfs[0], exact[: len(k)], atol=1e-10)


def test_a_family_without_a_quick_pgf_has_the_same_forecast():
    """With nu = 1, the Conway-Maxwell-Poisson law is Poisson's."""
    tabled, composed = (
        inarreg.forecast(fit_at(COUNTS, model, 0.4, 2, 0.5, 0.4), steps=4, total=True)
        .probability[0, :, :40]
        .cumsum("value")
        for model in ("bernoulli/cmp(nu=1)", "bernoulli/poisson")
    )
    np.testing.assert_allclose(tabled[0], composed[0], atol=1e-7)
    np.testing.assert_allclose(tabled, composed, atol=SIMULATION_ERROR)


def test_a_forecast_is_a_function_of_the_counts():
    cube = inarreg.fit(np.array([COUNTS, COUNTS[::-1]]), "bernoulli/nb", baseline="feedback")
    together, alone = inarreg.forecast(cube, steps=5), inarreg.forecast(cube.isel(series=[1]), steps=3)
    names = ["lower", "upper", "predicted_mean"]
    xr.testing.assert_equal(together[names].isel(series=[1], step=slice(3)), alone[names])
    np.testing.assert_allclose(together.probability[1, :3, :20], alone.probability[0, :, :20], atol=1e-14)


def test_uncertainty_widens_the_law_and_its_paths_alike():
    cube = inarreg.fit(COUNTS[:40], "bernoulli/nb", baseline="feedback")
    sure = inarreg.forecast(cube, steps=10, total=True).squeeze()
    unsure = inarreg.forecast(cube, steps=10, total=True, uncertainty=True, paths=10_000, rng=1).squeeze()
    assert (unsure.upper - unsure.lower)[-1] > (sure.upper - sure.lower)[-1]
    assert distances(unsure.probability.values, unsure.paths.values).max() < 0.05
    np.testing.assert_allclose(unsure.paths.mean("path"), unsure.predicted_mean, rtol=0.03)


def test_newer_counts_move_the_level():
    cube = fit_at(COUNTS[:100], "bernoulli/poisson", 0.4, 2, 0.5, 0.4)
    newer = np.where(np.arange(120) == 110, np.nan, COUNTS)
    expected = 0.4 * newer[-1] + 2 * factors(newer, 0.4, np.full(120, 2), 0.5, 0.4)[-1]
    assert inarreg.forecast(cube, counts=newer).predicted_mean.item() == pytest.approx(expected)


def test_newer_counts_need_their_covariates():
    temp = pd.Series(np.random.default_rng(0).normal(size=121), range(1, 122))
    counts = pd.Series(COUNTS, range(1, 121))
    cube = inarreg.fit(
        counts.iloc[:100], "bernoulli/poisson", baseline="temp + feedback", covariates={"temp": temp}
    )
    mu, (b0, b1, *rates) = cube.mu.values[0, 0, 0], cube.coefficient.values.ravel()
    baseline = np.exp(b0 + b1 * temp.values)
    expected = mu * COUNTS[-1] + baseline[-1] * factors(COUNTS, mu, baseline, *rates)[-1]
    assert inarreg.forecast(
        cube, counts=counts, covariates={"temp": temp}
    ).predicted_mean.item() == pytest.approx(expected)
    with pytest.raises(InarregError, match="'temp' has no value for 101"):
        inarreg.forecast(cube, counts=counts, covariates={"temp": temp.iloc[-1:]})


def test_smoothing_stays_level_and_is_never_certain():
    counts = {"dead": [3, 1, 2] + [0] * 197, "late": [0] * 195 + [1, 0, 2, 0, 1]}
    ahead = inarreg.forecast(
        inarreg.fit(counts, "bernoulli/poisson", order=0, baseline="feedback(0.2)"), steps=30
    )
    late = 0.2 * (1 + 2 * 0.8**2 + 0.8**4)
    np.testing.assert_allclose(ahead.predicted_mean, np.tile([[0.5 / 200], [late]], 30), rtol=1e-6)
    assert ahead.probability.max() < 0.9995 and ahead.upper.max() < 5


def test_the_checks_follow_the_level():
    checks = inarreg.diagnose(fit_at(COUNTS, "bernoulli/nb(r=3)", 0.4, 2, 0.6, 0.3)).squeeze()
    arrivals = 2 * factors(COUNTS, 0.4, np.full(120, 2), 0.6, 0.3)[:-1]
    mean, variance = 0.4 * COUNTS[:-1] + arrivals, 0.24 * COUNTS[:-1] + arrivals + arrivals**2 / 3
    np.testing.assert_allclose(checks.residual[1:], (COUNTS[1:] - mean) / np.sqrt(variance))
    level = checks.baseline_level.values
    np.testing.assert_allclose(level[1:] - 0.4 * level[:-1], arrivals)
