"""Forecasts and diagnostics against closed forms and a Markov chain on enumerated states."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

import inarreg
from inarreg import InarregError, InarregWarning, Status
from inarreg.stats import inversion
from inarreg.stats.prediction import origin

COUNTS = inarreg.example("discoveries").values[0].astype(float)
K = np.arange(60)


def poisson_inar(last, alpha, mean, h=1):
    survivors = stats.binom.pmf(K, last, alpha**h)
    return np.convolve(survivors, stats.poisson.pmf(K, mean * (1 - alpha**h) / (1 - alpha)))[: len(K)]


def assert_law(found, expected):
    np.testing.assert_allclose(found, expected[: len(found)], atol=1e-10)
    assert found.sum() > 1 - 1e-7


@pytest.mark.parametrize("gap", [0, 3])
def test_against_the_closed_form_at_order_one(gap, fit_at):
    cube = fit_at([*COUNTS, 9] + [np.nan] * gap, "bernoulli/poisson", [0.6, 2])
    ahead = inarreg.forecast(cube, steps=4, levels=[0.9, 0.5]).squeeze()
    for step in (1, 4):
        law, found = poisson_inar(9, 0.6, 2, gap + step), ahead.sel(step=step)
        assert_law(found.probability.values, law)
        exact = stats.rv_discrete(values=(K, law))
        assert (found.predicted_median, found.predicted_mean) == (exact.median(), pytest.approx(exact.mean()))
        low, high = exact.interval([0.5, 0.9])
        np.testing.assert_allclose(
            found[["lower", "upper", "coverage"]].to_dataarray(),
            [low, high, exact.cdf(high) - exact.cdf(low - 1)],
        )
    assert ahead.target_time.values.tolist() == [101 + gap + step for step in range(4)]


@pytest.mark.parametrize("end", [[4, 7], [4, 7, np.nan, 12], [2, 1, np.nan, np.nan, 6, np.nan, 0, np.nan]])
def test_against_a_markov_chain_at_order_two_with_seasons_and_gaps(end, fit_at):
    counts = [*COUNTS, *end]
    cube = fit_at(counts, "poisson/poisson", [0.3, 0.25, 1, 3, 0.5], order=2, season=3)
    found = inarreg.forecast(cube, steps=4).probability.values[0]
    joint = np.outer(end[1] == K, end[0] == K).astype(float)  # of (Z_t, Z_{t-1})
    for t, seen in enumerate([*end[2:], *[np.nan] * 4], 102):
        rate = 0.3 * K[:, None] + 0.25 * K + [1, 3, 0.5][t % 3]
        joint = (stats.poisson.pmf(K[:, None, None], rate) * joint).sum(axis=2)
        joint *= np.isnan(seen) | (K[:, None] == seen)
        if t >= len(counts):
            assert_law(found[t - len(counts)], joint.sum(axis=1) / joint.sum())


def test_a_chosen_lag_skips_periods(fit_at):
    cube = fit_at([*COUNTS, 9, 2, 5], "bernoulli/poisson", [0.6, 2], lags=[3])
    found = inarreg.forecast(cube, steps=4).probability.values[0]
    for law, (last, h) in zip(found, [(9, 1), (2, 1), (5, 1), (9, 2)], strict=True):
        assert_law(law, poisson_inar(last, 0.6, 2, h))


@pytest.mark.parametrize("frequency", ["MS", "ME", "QE", "YS", "W", "h"])
def test_dates_go_on(frequency):
    dates = pd.date_range("1950-01-01", periods=103, freq=frequency)
    cube = inarreg.fit(pd.Series(COUNTS, dates[:100]), "bernoulli/poisson")
    assert (inarreg.forecast(cube, steps=3).target_time.values == dates[100:]).all()


def test_a_long_tail_is_not_folded_back(fit_at):
    ahead = inarreg.forecast(fit_at([*COUNTS, 0], "bernoulli/nb(r=0.01)", [0.5, 3]), levels=0.999).squeeze()
    exact = stats.nbinom(0.01, 0.01 / 3.01)
    assert_law(ahead.probability.values, exact.pmf(np.arange(10_000)))
    assert ahead.upper == exact.ppf(0.9995) and ahead.beyond < 2e-8


def test_each_series_takes_its_best_model_unless_one_is_named(fits):
    ahead = inarreg.forecast(fits)
    best = fits.aic.isel(series=0).stack(model=["hypothesis", "order"]).idxmin().item()
    assert (ahead.model.values[0], ahead.model_order.values[0]) == best == ("bernoulli/nb", 2)
    named = inarreg.forecast(fits, "Bernoulli / Poisson", order=1)
    selected = inarreg.forecast(fits.sel(series="strikes", hypothesis="bernoulli/poisson", order=1))
    alpha, mean = fits.mu.sel(series="strikes", hypothesis="bernoulli/poisson", order=1).dropna("component")
    expected = float(alpha * fits["counts"][1, -1] + mean)
    assert named.predicted_mean.values[1, 0] == selected.predicted_mean.item() == pytest.approx(expected)


def test_a_forecast_that_cannot_be_exact_says_so(fit_at, monkeypatch):
    gappy = fit_at([*COUNTS, np.nan, 3], "bernoulli/poisson", [0.3, 0.2, 1], order=2)
    unseen = gappy.assign(counts=gappy["counts"].where(gappy.time < 100))
    monkeypatch.setattr(origin, "_MOST_STATES", 5)
    with pytest.warns(InarregWarning, match="starts before them"):
        xr.testing.assert_equal(inarreg.forecast(gappy).probability, inarreg.forecast(unseen).probability)
    alternate = fit_at(np.where(np.arange(100) % 2, COUNTS, np.nan), "bernoulli/poisson", [0.3, 1], lags=[2])
    with pytest.warns(InarregWarning, match="as many counts in a row"):
        assert inarreg.forecast(alternate).status.item() & Status.TOO_SHORT
    monkeypatch.setattr(inversion, "MOST_CELLS", 16)
    with pytest.warns(InarregWarning, match="spreads too wide"):
        assert inarreg.forecast(unseen).upper.isnull().all()
    with pytest.warns(InarregWarning, match="tail is too long"):
        assert inarreg.diagnose(unseen).pit.isnull().all()


@pytest.mark.parametrize("outlier", [None, 500])
def test_diagnostics_against_their_definitions(outlier, fit_at):
    counts = np.array([*COUNTS, outlier or 3], dtype=int)
    checks = inarreg.diagnose(fit_at(counts, "bernoulli/poisson", [0.3, 2]), bins=5, max_lag=8).squeeze()
    last, count = counts[:-1], counts[1:]
    residual = (count - 0.3 * last - 2) / np.sqrt(0.21 * last + 2)
    np.testing.assert_allclose(checks.residual, [np.nan, *residual], atol=1e-12)
    np.testing.assert_allclose(checks.acf, acf(residual, nlags=8)[1:], atol=1e-12)
    # The textbook's statistic, but for the lags whose products vary more than independence would have them.
    r = residual - residual.mean()
    textbook = np.diff(acorr_ljungbox(residual, 8).lb_stat, prepend=0)
    own = [(r[h:] @ r[:-h]) ** 2 / (r[h:] ** 2 @ r[:-h] ** 2) for h in range(1, 9)]
    assert checks.ljung_box_pvalue == pytest.approx(
        stats.chi2.sf(np.minimum(textbook, own).sum(), 7), rel=1e-5
    )
    cdf = np.array([np.pad(poisson_inar(z, 0.3, 2), (0, 500)).cumsum() for z in last])
    ranked = ((cdf - (np.arange(560) >= count[:, None])) ** 2).sum(axis=1)
    assert checks.ranked_probability_score == pytest.approx(ranked.mean())
    ends = np.array([(row[z - 1] if z else 0, row[z]) for row, z in zip(cdf, count, strict=True)])
    spread = ends[:, :1] + np.diff(ends) * np.linspace(0, 1, 2001)
    np.testing.assert_allclose(
        checks.pit, np.histogram(spread.clip(0, 1), 5, (0, 1), density=True)[0], atol=2e-3
    )


def test_the_log_score_is_the_likelihood_and_misfit_shows(fits):
    checks = inarreg.diagnose(fits, "bernoulli/poisson", order=1)
    cells = fits.sel(hypothesis="bernoulli/poisson", order=1)
    np.testing.assert_allclose(checks.log_score, -cells.loglik / fits.nobs, rtol=1e-12)
    strikes = checks.sel(series="strikes")
    assert strikes.residual_variance > 1.5 and strikes.pit[0] > 1.3 < strikes.pit[-1]
    seasonal = inarreg.simulate("bernoulli/poisson", means=[0.3, 1, 1, 1, 6], season=4, n=200, rng=1)
    assert inarreg.diagnose(inarreg.fit(seasonal, "bernoulli/nb")).status.item() & Status.AUTOCORRELATED


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda cube: inarreg.forecast(cube, levels=90), "such as 0.9"),
        (lambda cube: inarreg.forecast(cube, steps=0), "steps must be"),
        (lambda cube: inarreg.forecast(cube, "zj/nb"), "unknown hypothesis"),
        (lambda cube: inarreg.forecast(cube, order=3), "unknown order"),
        (lambda cube: inarreg.forecast(cube.sel(order=2, drop=True)), "lost its order"),
        (lambda cube: inarreg.forecast(cube.drop_vars("counts")), "no counts"),
        (lambda cube: inarreg.forecast(cube.sel(component="lag1")), "keep all its components"),
        (lambda cube: inarreg.diagnose(cube[["loglik"]]), "lacks aic"),
        (lambda cube: inarreg.diagnose(cube, bins=1), "bins must be"),
        (lambda cube: inarreg.diagnose(inarreg.scan(COUNTS, "bernoulli/poisson")), "made by fit"),
        (
            lambda cube: inarreg.forecast(
                inarreg.fit(COUNTS, "bernoulli/poisson", season=2).sel(time=slice(1, None))
            ),
            "first period",
        ),
    ],
)
def test_bad_requests_are_refused(fits, call, message):
    with pytest.raises(InarregError, match=message):
        call(fits)


def test_scan_and_diagnose_mean_one_thing_by_autocorrelated():
    """Two spikes are no cycle, though the textbook's test says so; a season is one."""
    spikes = np.zeros(200)
    spikes[[20, 21, 90, 95, 96, 150]] = [1, 1, 9, 9, 1, 1]
    seasonal = inarreg.simulate("bernoulli/poisson", means=[0.3, 1, 1, 1, 9], season=4, n=200, rng=0).values[
        0
    ]
    counts = np.array([spikes, seasonal])
    checks = inarreg.diagnose(inarreg.fit(counts, "bernoulli/nb"))
    assert acorr_ljungbox(checks.residual[0, 1:], [13], model_df=1).lb_pvalue.item() < 1e-4
    for cube in (checks, inarreg.scan(counts, "bernoulli/poisson", tests="score")):
        assert (cube.status.values.ravel() & Status.AUTOCORRELATED > 0).tolist() == [False, True]
