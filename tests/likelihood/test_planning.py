"""Totals, uncertainty, paths, newer counts, sparse series, and the cautions that go with a forecast."""

import io
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import inarreg
from inarreg import InarregError, Status, models

MODEL = "bernoulli/poisson"
COUNTS = inarreg.example("discoveries").values[0].astype(float)
DRAWS = 200_000


def assert_drawn_from(pmfs, draws):
    """Kolmogorov's distance, which a right law exceeds with probability under 1e-4."""
    for pmf, each in zip(pmfs, draws, strict=True):
        seen = np.bincount(each.astype(int), minlength=len(pmf))[: len(pmf)] / len(each)
        assert np.abs(np.cumsum(seen - pmf)).max() < 2.3 / np.sqrt(len(each))


@pytest.mark.parametrize(("lags", "gap"), [([0.6], 0), ([0.4, 0.3], 0), ([0.4, 0.3], 2)])
def test_totals_and_paths_against_a_plain_simulator_with_a_baseline(lags, gap):
    counts = [*COUNTS, 4, 9] + [np.nan] * gap
    cube = inarreg.fit(counts, "bernoulli/nb(r=2)", order=len(lags), baseline="harmonics(7)")
    cube.mu[..., :-1], cube.coefficient[:] = lags, [1, 0.5, -0.8]
    rng, path = np.random.default_rng(0), [np.full(DRAWS, 4), np.full(DRAWS, 9)]
    for angle in 2 * np.pi * np.arange(103, 108 + gap) / 7:
        arrivals = rng.poisson(rng.gamma(2, np.exp(1 + 0.5 * np.sin(angle) - 0.8 * np.cos(angle)) / 2, DRAWS))
        path.append(arrivals + sum(rng.binomial(path[-lag], mu) for lag, mu in enumerate(lags, 1)))
    totals = np.cumsum(path[-5:], axis=0)
    ahead = inarreg.forecast(cube, steps=5, total=True, paths=20_000, rng=1).squeeze()
    assert_drawn_from(ahead.probability.values, totals)
    assert_drawn_from(ahead.probability.values, ahead.paths.values)
    np.testing.assert_allclose(ahead.predicted_mean, totals.mean(axis=1), rtol=5e-3)


def test_uncertainty_against_the_closed_form_at_order_zero():
    """Under a flat prior a Poisson mean is gamma, and a total of the counts to come is negative binomial."""
    cube = inarreg.fit(COUNTS[:12], MODEL, order=0)
    assert cube.mu.item() == pytest.approx(COUNTS[:12].mean())
    ahead = inarreg.forecast(cube, steps=12, total=True, uncertainty=True, paths=5000, rng=1).squeeze()
    exact = stats.nbinom.cdf(ahead.value, COUNTS[:12].sum() + 1, 0.5)
    assert np.abs(stats.poisson.cdf(ahead.value, COUNTS[:12].sum()) - exact).max() > 0.08
    np.testing.assert_allclose(ahead.probability[-1].cumsum(), exact, atol=0.005)
    assert_drawn_from(ahead.probability.values, ahead.paths.values)


def test_uncertainty_against_a_grid_at_order_one():
    counts = np.array([*COUNTS[20:40], 14], dtype=int)
    alpha, mean, k = (
        np.linspace(0.005, 0.995, 100)[:, None, None],
        np.linspace(0.05, 12, 120)[:, None],
        np.arange(45),
    )

    def chance(last, count):
        kept = k[: min(last, count) + 1]
        return (stats.binom.pmf(kept, last, alpha) * stats.poisson.pmf(count - kept, mean)).sum(axis=2)

    posterior = np.prod([chance(*row) for row in pairwise(counts)], axis=0)
    exact = [(posterior * chance(14, count)).sum() / posterior.sum() for count in range(20)]
    ahead = inarreg.forecast(counts, MODEL, uncertainty=True).squeeze()
    np.testing.assert_allclose(ahead.probability[:20].cumsum(), np.cumsum(exact), atol=0.01)


def test_paths_follow_the_seed_and_not_the_neighbours(fits):
    ahead = inarreg.forecast(fits, steps=2, paths=50)
    alone = inarreg.forecast(fits.isel(series=[1]), steps=2, paths=50, rng=int(ahead.seed))
    np.testing.assert_equal(alone.paths.values[0], ahead.paths.values[1])
    assert not ahead.paths.equals(inarreg.forecast(fits, steps=2, paths=50).paths)


def test_newer_counts_keep_the_estimates_and_the_season():
    series = pd.Series(COUNTS, pd.date_range("2000-01-01", periods=100, freq="MS"), name="cases")
    cube = inarreg.fit(series[:90], MODEL, season=3)
    alpha, *seasons = cube.mu.values.ravel()
    for newer in (series, series[90:], series[97:], COUNTS):
        ahead = inarreg.forecast(cube, counts=newer)
        assert ahead.predicted_mean.item() == pytest.approx(alpha * COUNTS[-1] + seasons[100 % 3])
        assert ahead.target_time.values[0] == np.datetime64("2008-05-01")
    for newer, message in [
        (COUNTS[90:], "must begin with the counts that were fitted"),
        (series[90:].shift(3, "D"), "do not carry on"),
        (series.rename("other"), "unknown series"),
    ]:
        with pytest.raises(InarregError, match=message):
            inarreg.forecast(cube, counts=newer)


@pytest.mark.parametrize("rate", [1.08, 0.95])
def test_a_series_that_grows_or_decays_by_its_lags_keeps_them(rate):
    counts = np.round(100 * rate ** np.arange(60))
    ahead = inarreg.forecast(inarreg.fit(counts, "binomial(2)/poisson"), steps=1)
    assert ahead.predicted_mean.item() == pytest.approx(rate * counts[-1], rel=0.02)
    assert not ahead.status.item() & Status.SIMPLER_MODEL and ahead.probability.max() < 0.5


def test_a_series_that_has_died_out_is_not_certain_to_stay_so():
    ahead = inarreg.forecast(inarreg.fit(np.round(100 * 0.8 ** np.arange(30)), MODEL), steps=1)
    assert ahead.probability.max() == pytest.approx(np.exp(-0.5 / 29), abs=1e-4)


@pytest.mark.parametrize("baseline", [None, "auto"])
def test_a_series_with_any_sale_gets_a_forecast_that_is_not_certain(baseline):
    one_sale = {f"at {at}": np.eye(39)[at] for at in (0, 20, 38)}
    others = {"dying": [5, 3, 1] + [0] * 36, "short": [np.nan] * 36 + [0, 2, 1], "same": [2] * 39}
    ahead = inarreg.forecast(
        inarreg.fit(one_sale | others, [MODEL, "poisson/nb"], baseline=baseline), steps=12
    )
    assert (ahead.status & Status.SIMPLER_MODEL).all() and not ahead.model_order.any()
    assert ahead.probability.max() < 0.99 and ahead.predicted_mean.max() < 2.5
    # One in 39 periods, under a flat prior.
    np.testing.assert_allclose(ahead.probability[:3, :, 0], (39 / 40) ** 2, atol=0.002)


def test_zeros_alone_are_forecast_as_zeros_with_a_flag():
    cube = inarreg.fit({"some": COUNTS, "zeros": [0] * 50, "few": [0, 0], "none": [np.nan] * 9}, MODEL)
    ahead = inarreg.forecast(cube, steps=2, total=True, paths=3)
    zeros = ahead.sel(series=["zeros", "few"])
    assert (zeros.status == Status.CONSTANT | Status.SIMPLER_MODEL).all() and (zeros.model == "zeros").all()
    for name in ("predicted_mean", "predicted_median", "lower", "upper", "paths", "beyond"):
        assert (zeros[name] == 0).all()
    assert (zeros.probability.sel(value=0) == 1).all() and ahead.upper.sel(series="none").isnull().all()


@pytest.mark.parametrize(
    ("model", "mean", "shape"),
    [
        ("zj", 1e-8, 0.999999),
        ("zj", 0.7, 0.999999),
        ("zip", 0.7, 0.999999),
        ("nb", 0.7, 1e-6),
        ("linfrac", 0.7, 999_999),
        ("berg", 1e-8, 0),
    ],
)
def test_a_lag_that_has_vanished_leaves_independent_counts(model, mean, shape):
    cube = inarreg.fit(COUNTS, f"{model}/poisson")
    cube.mu[:], cube.shape_value[..., 0, :] = [mean, 3], shape
    ahead = inarreg.forecast(cube, steps=2).squeeze()
    np.testing.assert_allclose(ahead.probability, [stats.poisson.pmf(ahead.value, 3)] * 2, atol=1e-6)
    np.testing.assert_allclose(ahead.predicted_mean, 3, rtol=1e-6)
    expected = inarreg.diagnose(
        inarreg.fit(COUNTS, MODEL).assign(mu=cube.mu.copy(data=[[[1e-8, 3]]]).variable)
    )
    np.testing.assert_allclose(inarreg.diagnose(cube).pit, expected.pit, atol=1e-5)


def test_a_fit_that_ends_in_a_corner_has_a_forecast():
    counts = np.random.default_rng(1).poisson(3, (3, 90)).cumsum(axis=1)[1] % 7
    ahead, simpler = inarreg.forecast(counts, "zj/nb"), inarreg.forecast(counts[1:], "zj/nb", order=0)
    np.testing.assert_allclose(ahead.probability[..., :15], simpler.probability[..., :15], atol=1e-5)


@pytest.mark.parametrize("baseline", [None, "trend"])
def test_an_innovation_that_has_vanished_keeps_no_wild_shape(baseline):
    cube = inarreg.fit(np.round(50 * 0.95 ** np.arange(60)), "bernoulli/zip", baseline=baseline)
    cube.shape_value[..., 1, :] = 0.999999
    ahead = inarreg.forecast(cube).squeeze()
    k, alpha = ahead.value.values, cube.mu.values[0, 0, 0]
    exact = np.convolve(stats.binom.pmf(k, 2, alpha), stats.poisson.pmf(k, 0.5 / 59))[: len(k)]
    np.testing.assert_allclose(ahead.probability, exact, atol=1e-9)


def test_a_season_without_a_count_is_not_certain_either():
    counts = np.tile([0, 0, 4, 6, 0, 0, 7, 3], 5)
    assert inarreg.forecast(inarreg.fit(counts, MODEL, season=4, order=0)).probability.max() == pytest.approx(
        np.exp(-0.5 / 10)
    )


def test_order_zero_is_listed_once_for_each_innovation(run):
    cube = inarreg.fit(COUNTS, [MODEL, "geometric/poisson"], order=[0, 1])
    expected = stats.poisson.logpmf(COUNTS[1:], COUNTS[1:].mean()).sum()
    np.testing.assert_allclose(cube.loglik.sel(order=0), expected)
    inarreg.save(cube, "fit.nc")
    assert run("show", "fit.nc")[1].count("poisson, order 0") == 1 and run("verify", "fit.nc")[0] == 0
    with pytest.raises(InarregError, match="from 1 to"):
        inarreg.scan(COUNTS, order=0)


def test_misfit_travels(run):
    right = inarreg.simulate(MODEL, means=[0.4, 3], n=200, paths=6, rng=1).values
    cyclic = inarreg.simulate(MODEL, means=[0.3, 1, 1, 1, 9], season=4, n=200, rng=1).values
    wide = inarreg.simulate("bernoulli/geometric", means=[0.3, 5], n=200, rng=1).values
    cube = inarreg.fit(np.vstack([right, cyclic, wide]), MODEL)
    for name, made in {
        "fit": cube,
        "checks": inarreg.diagnose(cube),
        "ahead": inarreg.forecast(cube),
    }.items():
        assert np.flatnonzero(made.status.values & Status.MISFIT).tolist() == [6, 7]
        inarreg.save(made, f"{name}.nc")
        assert "fits poorly for 2 series (6 and 7)" in run("show", f"{name}.nc")[1]
    inarreg.report(cube, "page.html")
    assert Path("page.html").read_text(encoding="utf-8").count("but fits poorly") == 2


def iso_weeks(first):
    return [
        f"{year}-W{week:02}"
        for year, week, _ in map(pd.Timestamp.isocalendar, pd.date_range(first, periods=103, freq="7D"))
    ]


@pytest.mark.parametrize(
    "labels",
    [
        iso_weeks("2019-01-21"),
        iso_weeks("2018-01-15"),
        [f"{2001 + i // 13}-P{i % 13 + 1:02}" for i in range(3, 106)],
        [f"day {i}" for i in range(1, 104)],
        list(pd.bdate_range("2020-01-02", periods=103).values),
    ],
)
def test_time_labels_carry_on(labels):
    cube = inarreg.fit(COUNTS, MODEL).assign_coords(time=labels[:100])
    assert list(inarreg.forecast(cube, steps=3).target_time.values) == labels[100:]


@pytest.mark.parametrize("end", ["2024-02-27", "2024-03-20"])
@pytest.mark.parametrize("freq", ["D", "12h"])
def test_time_labels_keep_to_a_calendar_without_leap_days(end, freq):
    times = xr.date_range(end=end, periods=100, freq=freq, calendar="noleap", use_cftime=True)
    future = xr.date_range(times[-1], periods=6, freq=freq, calendar="noleap", use_cftime=True)[1:]
    ahead = inarreg.forecast(xr.DataArray(COUNTS, {"time": times}), MODEL, steps=5)
    assert list(ahead.target_time.values) == [np.datetime64(each.isoformat()) for each in future]


def test_forecast_takes_counts_and_explains_itself_to_a_general_model():
    xr.testing.assert_equal(
        inarreg.forecast(COUNTS, MODEL, order=2), inarreg.forecast(inarreg.fit(COUNTS, MODEL, order=2))
    )
    with pytest.raises(InarregError, match=r"use forecast\(fit\(counts"):
        inarreg.forecast(models.GINAR(1).fit(COUNTS))
    for options, message in [
        ({"paths": 0}, "paths must"),
        ({"total": 3}, "True or"),
        ({"covariates": {}}, "uses none"),
    ]:
        with pytest.raises(InarregError, match=message):
            inarreg.forecast(COUNTS, MODEL, **options)


def test_on_the_command_line(run):
    frame = pd.DataFrame({"sales": COUNTS.astype(int)}, pd.RangeIndex(1860, 1960, name="year"))
    frame[:90].to_csv("old.csv"), frame[90:].to_csv("new.csv")
    run("fit", "old.csv", "-H", MODEL, "-o", "fit.nc")
    wanted = ["forecast", "fit.nc", "--counts", "new.csv", "--steps", 2, "--total", "--uncertainty"]
    assert "total from step 1 on, with the uncertainty" in (printed := run(*wanted)[1]) and "1961" in printed
    rows = pd.read_csv(io.StringIO(run(*wanted, "--paths", 5, "--seed", 1, "--format", "csv")[1]))
    options = {"steps": 2, "total": True, "uncertainty": True, "paths": 5, "rng": 1}
    expected = inarreg.forecast(inarreg.load("fit.nc"), counts=inarreg.read("new.csv"), **options)
    np.testing.assert_equal(rows.paths.values, expected.paths.values.ravel())
