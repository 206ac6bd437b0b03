"""Backtests against `fit` and `forecast` run by hand, and what is made of their cubes."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import signal, stats

import inarreg
from inarreg import InarregError, Status
from inarreg.jobs.comparison.ranking import Ranking
from inarreg.stats.prediction.gain import gain
from inarreg.stats.prediction.rivals import from_the_mean

H = "bernoulli/nb"
FORECASTS = ["predicted_mean", "lower", "upper"]
X = np.sin(np.arange(72) / 3)


def monthly(values):
    values = np.atleast_2d(values).T
    dates = pd.date_range("2015-01-01", periods=len(values), freq="MS")
    return inarreg.read(pd.DataFrame(values, dates, [f"s{i}" for i in range(values.shape[1])]))


@pytest.fixture(scope="module")
def counts():
    options = {"baseline": "trend + x", "coefficients": [0.8, 0.5], "covariates": {"x": X}}
    values = (
        inarreg.simulate("bernoulli/nb(r=3)", means=[0.5, 2], n=72, paths=2, rng=1, **options).values * 1.0
    )
    values[1, [20, 69]] = np.nan
    return monthly(values)


@pytest.fixture(scope="module")
def tried(counts):
    options = {"order": [0, 1], "baseline": ["constant", "x"], "covariates": {"x": X}}
    return inarreg.backtest(counts, H, steps=2, origins=8, levels=[0.5, 0.9], **options)


def scores(probability, count):
    k = np.arange(len(probability))
    return ((probability.cumsum() - (k >= count)) ** 2).sum(), -np.log(probability[int(count)])


@pytest.mark.parametrize(
    "options",
    [
        {"order": [0, 2], "season": 2},
        {"baseline": ["auto", "trend + x"]},
        {"order": [0, 1], "baseline": ["feedback", "feedback(0.1)"]},
    ],
)
def test_a_backtest_is_fit_and_forecast_by_hand(counts, options):
    def x(part):
        return {"x": X[part]} if "trend + x" in options.get("baseline", []) else None

    cube = inarreg.backtest(counts, H, steps=2, origins=3, spacing=3, covariates=x(slice(None)), **options)
    np.testing.assert_array_equal(cube.origin, counts.time[[63, 66, 69]])
    for k, end in [(1, 67), (2, 70)]:
        fits = inarreg.fit(counts[:, :end], H, covariates=x(slice(end)), **options)
        for model in cube.model.values[:-2]:
            own = cube.sel(model=model).isel(origin=k)
            named = {"order": own.model_order.item(), "baseline": own.model_baseline.item()}
            ahead = inarreg.forecast(fits, steps=2, covariates=x(slice(end, end + 2)), **named)
            came = counts.values[:, end : end + 2]
            for name in FORECASTS:
                np.testing.assert_allclose(own[name], ahead[name], rtol=1e-4)
            np.testing.assert_allclose(own.error, came - ahead.predicted_mean, atol=1e-3)
            held = (ahead.lower[..., 0] <= came) & (came <= ahead.upper[..., 0])
            np.testing.assert_array_equal(own.held[..., 0], held.where(~np.isnan(came)))
            for cell in np.ndindex(came.shape):
                expected = (
                    scores(ahead.probability.values[cell], came[cell]) if came[cell] >= 0 else [np.nan] * 2
                )
                found = own.ranked_probability_score.values[cell], own.log_score.values[cell]
                is_simulated = "feedback" in model and np.isnan(counts.values[cell[0], end - 1]) + cell[1] > 0
                np.testing.assert_allclose(found, expected, rtol=1e-2 if is_simulated else 1e-4)


def test_later_counts_change_no_forecast(counts):
    changed = counts.copy(data=np.where(np.arange(72) > 66, 40 + np.arange(72), counts))
    options = {
        "baseline": ["auto", "trend(3) + feedback", "step(2020-09)"],
        "steps": 2,
        "origins": 3,
        "spacing": 3,
    }
    first, second = (inarreg.backtest(each, H, **options)[FORECASTS] for each in (counts, changed))
    xr.testing.assert_equal(first.isel(origin=[0, 1]), second.isel(origin=[0, 1]))
    assert first.predicted_mean.notnull().all()
    assert (first.predicted_mean != second.predicted_mean).isel(origin=2).all()


def test_the_rivals_against_scipy(counts, tried):
    past, count = counts.values[0, :70], counts.values[0, 71]
    mean, variance, k = past.mean(), past.var(), np.arange(400)
    laws = {
        "mean": stats.nbinom.pmf(k, mean**2 / (variance - mean), mean / variance),
        "recent counts": np.bincount(past[-12:].astype(int), minlength=400) / 12 + 1e-99,
    }
    for name, law in laws.items():
        own, (ranked, log) = tried.sel(model=name, step=2).isel(series=0, origin=-1), scores(law, count)
        expected = [ranked, min(log, -np.log(1e-10)), count - law @ k]
        np.testing.assert_allclose(
            [own.ranked_probability_score, own.log_score, own.error], expected, rtol=1e-7
        )


@pytest.mark.parametrize(("mean", "size"), [(0.1, 0.05), (3e6, 2), (3e6, 1e9)])
def test_the_law_of_the_mean_has_the_counts_moments(mean, size):
    rng = np.random.default_rng(1)
    past = rng.poisson(rng.gamma(size, mean / size, 200)).astype(float)
    (first,), width, (chances,) = from_the_mean(past)[0]
    errors = first + width * np.arange(len(chances)) + (width - 1) / 2 - past.mean()
    variance = max(past.var(), past.mean())
    np.testing.assert_allclose([chances.sum(), chances @ errors**2], [1, variance], rtol=1e-5)


def test_short_series_are_flagged_and_zeros_are_forecast(counts):
    values = np.tile(counts.values[0], (4, 1))
    values[1, :70], values[2, 40:], values[3] = np.nan, np.nan, 0
    cube = inarreg.backtest(monthly(values), H, origins=3, steps=2)
    alone = inarreg.backtest(counts[:1], H, origins=3, steps=2)
    xr.testing.assert_equal(cube.ranked_probability_score[:1], alone.ranked_probability_score)
    assert (cube.status[1:3] == Status.TOO_SHORT).all() and cube.ranked_probability_score[1:3].isnull().all()
    assert (cube.status[3, 0] & Status.SIMPLER_MODEL).all() and (
        cube.ranked_probability_score[3] < 1e-12
    ).all()
    assert "too short in 2 series" in inarreg.summary(cube)
    assert inarreg.forecast(cube).predicted_mean[3] == 0


def with_scores(cube, by_model):
    """`by_model` is by (series, model), the same at each origin but for a little noise."""
    score = cube.ranked_probability_score
    noise = np.random.default_rng(1).normal(0, 0.01, score.shape)
    return cube.assign(ranked_probability_score=score * 0 + np.array(by_model)[..., None, None] + noise)


def test_short_series_share_a_choice_and_long_ones_make_their_own(counts, tried):
    cube = with_scores(tried, [[1, 3, 2, 4, 5, 5], [4, 3, 2, 1, 5, 5]])
    ahead = inarreg.forecast(cube, steps=2, covariates={"x": [0, 0]})
    by_hand = inarreg.forecast(inarreg.fit(counts, H), steps=2)
    np.testing.assert_allclose(ahead.probability, by_hand.probability, atol=1e-6)
    assert inarreg.forecast(cube, order=0).model_order.values.tolist() == [0, 0]

    long = inarreg.backtest(np.tile(counts, 2), [H, "geometric/poisson"], order=[0, 1], origins=2)
    ahead = inarreg.forecast(with_scores(long, [[1, 3, 3, 2, 5, 5], [4, 3, 3, 1, 5, 5]]))
    assert ahead.model.values.tolist() == [H, "geometric/poisson"]
    assert ahead.model_order.values.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("rival", "words"),
    [
        (2, "It beats the plain rivals"),
        (0.5, "No model beats the plain rivals: a forecast from the recent counts"),
    ],
)
def test_the_summary_ranks_the_models_and_says_whether_one_beats_the_rivals(tried, rival, words):
    cube = with_scores(tried, [[3, 1, 5, 6, 4, rival]] * 2)
    text = inarreg.summary(cube.isel(series=[0]))
    assert words in " ".join(text.split())
    assert ("feedback(0.1)" in text) == (rival < 1)
    assert re.search(r"order 0, x .* 75% \(7[345] to 7[567]\)", text)
    assert text.index("order 0, x") < text.index("order 0, constant") < text.index("order 1, x")


def test_models_are_compared_on_the_forecasts_that_all_have(tried):
    cube = with_scores(tried, [[1, 1.1, 5, 6, 4, 4], [9, np.nan, 9, 9, 9, 9]])
    cube.ranked_probability_score[:, 3] = np.nan
    ranking = Ranking.of(cube)
    assert ranking.models[0] == f"{H}, order 0, constant" and ranking.forecasts == 16
    assert ranking.unranked == [f"{H}, order 1, x"]


@pytest.mark.parametrize(("series", "origins", "overlap"), [(1, 20, 1), (1, 60, 6), (50, 3, 6)])
def test_the_interval_of_a_gain_covers_when_origins_overlap(series, origins, overlap):
    rng, covered = np.random.default_rng(1), []
    for _ in range(600):
        shocks = rng.gamma(2, 0.5, (2, series, origins + overlap - 1))
        each = signal.convolve(shocks, np.ones((1, 1, overlap)), "valid", "direct") * [[[0.8]], [[1]]]
        found = gain(each.sum(axis=1), each.sum(axis=2), overlap)
        covered.append(found.low < 0.2 < found.high)
    assert 0.915 < np.mean(covered) < 0.98


def test_there_is_no_interval_from_origins_that_all_overlap():
    found = gain(np.array([[1.0, 2, 1], [2, 3, 3]]), np.array([[4.0], [8]]), 6)
    assert found.estimate == 0.5 and np.isnan(found.low)


def test_the_plot_and_the_page(tried, tmp_path):
    ax = inarreg.plot.backtest(tried.isel(series=0), ax=Figure().subplots())
    expected = tried.ranked_probability_score[0].mean("origin")
    assert {line.get_label() for line in ax.lines} == set(tried.model.values)
    for line in ax.lines:
        np.testing.assert_allclose(line.get_ydata(), expected.sel(model=line.get_label()))
    inarreg.report(tried.assign_coords(series=["<b>", "c"]), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count("gain on recent") == 3 and "data:image/png" in page and "<bdi>&lt;b&gt;" in page


def test_an_archive_comes_back_verifies_and_forecasts(tried, tmp_path):
    inarreg.save(tried, tmp_path / "tried.nc")
    again = inarreg.load(tmp_path / "tried.nc")
    xr.testing.assert_equal(again, tried)
    assert inarreg.verify(again.isel(series=[1])) == []
    assert inarreg.verify(again.assign(error=again.error + 1).isel(series=[1]))[0].startswith("error differs")
    ahead = [inarreg.forecast(each, baseline="x", covariates={"x": [0.5]}) for each in (again, tried)]
    xr.testing.assert_equal(*ahead)


def test_streamed_chunks_give_the_same_cube(counts, tmp_path, monkeypatch):
    whole = inarreg.backtest(counts, H, origins=2)
    monkeypatch.setattr("inarreg.jobs.backtest.job._SERIES_A_CHUNK", 1)
    streamed = inarreg.backtest(counts, H, origins=2, output=tmp_path / "tried.nc")
    xr.testing.assert_equal(streamed, whole)
    assert inarreg.summary(streamed) == inarreg.summary(whole)


def test_the_two_commands(counts, run):
    counts.T.to_pandas().to_csv("sales.csv")
    models = ["-H", H, "--order", "0,1", "--baseline", "constant", "--baseline", "feedback(0.1)"]
    code, text, _ = run("backtest", "sales.csv", *models, "--origins", "3", "--steps", "2", "-o", "tried.nc")
    assert code == 0 and "from 3 origins" in text
    assert run("forecast", "tried.nc", "--steps", "2", "-o", "ahead.nc")[0] == 0
    expected = inarreg.forecast(inarreg.load("tried.nc"), steps=2).predicted_mean
    np.testing.assert_allclose(inarreg.load("ahead.nc").predicted_mean, expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda z, _: inarreg.backtest(z, H, origins=30, spacing=3), "need more than 88 periods"),
        (lambda z, _: inarreg.backtest(z, H, origins=0), "origins must be a whole number"),
        (lambda z, _: inarreg.backtest(z, H, spacing=1.5), "spacing must be a whole number"),
        (lambda _, cube: inarreg.forecast(cube, "zj/nb"), "unknown hypothesis"),
        (lambda _, cube: inarreg.forecast(cube.sel(model="mean")), "only the plain rivals"),
        (lambda _, cube: inarreg.forecast(cube.drop_vars("counts")), "lost its counts"),
    ],
)
def test_refusals(counts, tried, call, message):
    with pytest.raises(InarregError, match=message):
        call(counts, tried)


def test_covariates_by_series_go_with_their_series(counts):
    x = np.array([X, X[::-1]])
    cube = inarreg.backtest(counts, H, baseline="x", covariates={"x": x}, origins=3)
    for end, found in [
        (71, cube.predicted_mean[:, 0, -1]),
        (72, inarreg.forecast(cube, covariates={"x": x[:, :1]}).predicted_mean),
    ]:
        fits = inarreg.fit(counts[:, :end], H, baseline="x", covariates={"x": x[:, :end]})
        by_hand = inarreg.forecast(fits, covariates={"x": x[:, [end % 72]]})
        np.testing.assert_allclose(found, by_hand.predicted_mean, rtol=1e-4)
