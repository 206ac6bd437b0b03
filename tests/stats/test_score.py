import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import inarreg
import plain
import plain_score
from inarreg import Status
from inarreg.stats.status import UNFITTED, VOID


def rejection_rate(truth, means, n, hypothesis, paths=3000, **options):
    counts = inarreg.simulate(truth, means=means, n=n, paths=paths, season=options.get("season"), rng=0)
    order = len(means) - options.get("season", 1)
    pvalues = inarreg.scan(counts, hypothesis, order=order, tests="score", **options).pvalue
    assert pvalues.notnull().mean() > 0.99
    return float((pvalues <= 0.05).mean())


@settings(max_examples=60)
@given(
    truth=st.sampled_from(["bernoulli/poisson", "geometric/geometric", "bernoulli/binomial(m=80)"]),
    lag_means=st.sampled_from([[0.05], [0.5], [0.95], [0.35, 0.35], [0.7, 0.02]]),
    innovation_mean=st.sampled_from([0.2, 2, 60]),
    n=st.sampled_from([20, 60, 250]),
    gaps=st.lists(st.integers(0, 19), max_size=2),
    seed=st.integers(0, 1000),
)
# Rare branches: T near the upper end of step 6's window; a free innovation's k3, then its k2, at a bound.
@example(truth="geometric/geometric", lag_means=[0.5], innovation_mean=2, n=60, gaps=[], seed=15)
@example(truth="geometric/geometric", lag_means=[0.5], innovation_mean=2, n=60, gaps=[], seed=47)
@example(truth="bernoulli/poisson", lag_means=[0.5], innovation_mean=0.2, n=60, gaps=[], seed=16)
def test_against_the_manual(truth, lag_means, innovation_mean, n, gaps, seed):
    series = (
        inarreg.simulate(truth, means=[*lag_means, innovation_mean], n=n, rng=seed).values[0].astype(float)
    )
    series[gaps] = np.nan
    order = len(lag_means)
    Y, _ = plain.rows(series, range(1, order + 1))
    assume(np.linalg.matrix_rank(Y) == order + 1)

    pairs = [
        *itertools.product(["bernoulli", "geometric"], ["poisson", "nb(r=2.5)", "free"]),
        ("poisson", "geometric"),
        ("bernoulli", "bernoulli"),
    ]
    cube = inarreg.scan(series, ["/".join(pair) for pair in pairs], order=order, tests="score").squeeze()
    statistics, pvalues = np.transpose([plain_score.score(series, *pair, order) for pair in pairs])
    np.testing.assert_allclose(cube.statistic, statistics, rtol=1e-6, equal_nan=False)
    np.testing.assert_allclose(cube.pvalue, pvalues, rtol=1e-6, atol=1e-9, equal_nan=False)


@pytest.mark.parametrize(
    ("truth", "means", "hypothesis"),
    [
        ("bernoulli/poisson", [0.5, 1], "bernoulli/poisson"),
        ("bernoulli/poisson", [0.5, 5e5], "bernoulli/poisson"),
        ("geometric/geometric", [0.4, 1], "geometric/geometric"),
        ("bernoulli,poisson/zip(0.3)", [0.3, 0.3, 2], "bernoulli,poisson/zip(0.3)"),
        ("bernoulli,poisson/poisson", [0.3, 0.3, 2], "bernoulli,free/poisson"),
        ("bernoulli/nb(2)", [0.5, 2], "bernoulli/free"),
        ("geometric/poisson", [0.5, 1], "free/poisson"),
    ],
)
def test_size_on_short_series(truth, means, hypothesis):
    assert 0.02 <= rejection_rate(truth, means, 80, hypothesis) <= 0.07


@pytest.mark.parametrize("hypothesis", ["bernoulli/poisson", "bernoulli/free"])
def test_size_with_a_season(hypothesis):
    assert 0.02 <= rejection_rate("bernoulli/poisson", [0.5, 1, 8, 3, 0.5], 160, hypothesis, season=4) <= 0.07


def test_power_against_berg():
    assert rejection_rate("berg(xi=0.2)/poisson", [0.6, 1], 84, "bernoulli/poisson", paths=10_000) >= 0.28
    assert rejection_rate("berg(xi=0.2)/poisson", [0.6, 1], 200, "bernoulli/poisson") >= 0.55


@pytest.mark.parametrize("innovation", [50, 5e5])
def test_a_variance_far_too_large_is_rejected(innovation):
    assert (
        rejection_rate("bernoulli/poisson", [0.5, innovation], 100, "bernoulli/geometric", paths=200) > 0.95
    )


def test_a_true_hypothesis_near_a_unit_root_is_not_taken_for_too_much_noise():
    assert 0.02 < rejection_rate("bernoulli/poisson", [0.97, 0.3], 50, "bernoulli/poisson") < 0.07


@pytest.mark.parametrize("hypothesis", ["bernoulli/poisson", "bernoulli/free"])
def test_the_far_tail_on_sparse_series(hypothesis):
    counts = inarreg.simulate("bernoulli/poisson", means=[0.3, 0.05], n=100, paths=20_000, rng=0)
    pvalues = inarreg.scan(counts, hypothesis, tests="score").pvalue
    assert (pvalues <= 1e-4).mean() < 5e-4 and (pvalues <= 0.05).mean() > 0.005


def test_a_series_that_varies_in_its_last_digit_only_is_rejected_or_flagged():
    wobble = np.random.default_rng(0).poisson(2, 100)
    cube = inarreg.scan([10**6 - wobble, 10**9 - wobble], "bernoulli/poisson", tests="score").squeeze()
    assert cube.pvalue[0] < 1e-6 and cube.status[1] & Status.NO_STATISTIC


def test_families_without_a_pgf_give_nearly_the_same_statistic(fresh_registry):
    for name in ("bernoulli", "nb"):
        inarreg.register(replace(inarreg.families()[name], name=f"bare_{name}", pgf=None, sample_sum=None))
    counts = inarreg.simulate("bernoulli/nb(2)", means=[0.5, 2], n=100, paths=50, rng=0)
    cube = inarreg.scan(counts, ["bernoulli/nb(2)", "bare_bernoulli/bare_nb(2)"], tests="score")
    np.testing.assert_allclose(cube.statistic[:, 1], cube.statistic[:, 0], rtol=0.06)


@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 2, 7, 500, np.nan]), min_size=14, max_size=40),
    st.integers(1, 2),
)
def test_every_series_that_can_be_fitted_gets_a_pvalue(series, order):
    hypotheses = [*inarreg.catalog(), "free/poisson", "bernoulli/bernoulli", "berg(0.6)/poisson_lindley"]
    cube = inarreg.scan([series, [0] * len(series)], hypotheses, order=order)
    np.testing.assert_array_equal(np.isnan(cube.pvalue), cube.status & VOID > 0)
    score = cube.sel(test="score")
    np.testing.assert_array_equal(np.isnan(score.pvalue), score.status & UNFITTED > 0)


@pytest.mark.parametrize("panel", ["panel_carparts", "panel_flu_bybw"])
def test_real_panels(reference_dir, panel):
    counts = inarreg.read(reference_dir / f"data/clean/{panel}.csv")
    cube = inarreg.scan(counts)
    np.testing.assert_array_equal(np.isnan(cube.pvalue), cube.status & VOID > 0)
    lagged = counts.shift(time=1).where(counts.notnull())
    fittable = lagged.max("time") > lagged.min("time")
    np.testing.assert_array_equal(cube.pvalue.sel(test="score").notnull().all("hypothesis"), fittable)
    assert (cube.status.values[~fittable] & (Status.CONSTANT | Status.SINGULAR_DESIGN)).all()
