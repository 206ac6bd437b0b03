"""The shipped models: their simulators against exact moments, and what their hypotheses mean."""

import numpy as np
import pandas as pd
import pytest
import sympy

import inarreg
from inarreg import InarregError, Status
from inarreg.models import GINAR, INGARCH, SignedINAR
from inarreg.stats.baseline.feedback import FeedbackSeries


def assert_mean_is(values, expected):
    """Across independent paths, within four standard errors."""
    assert abs(values.mean() - expected) < 4 * values.std() / np.sqrt(len(values))


def assert_recovers(fit, truth):
    assert fit.status == 0
    np.testing.assert_array_less(abs(fit.estimates.estimate - truth), 4 * fit.estimates.se)


def named(restriction):
    return {str(name): sympy.sympify(value) for name, value in restriction.items()}


def test_ingarch_paths_have_the_stationary_moments():
    z = INGARCH().simulate("poisson", means=[0.3, 0.5, 1], n=200, paths=200, rng=1).values - 5.0
    assert_mean_is(z.mean(axis=1), 0)
    assert_mean_is((z**2).mean(axis=1), 5 * (1 - 0.8**2 + 0.3**2) / (1 - 0.8**2))
    assert_mean_is((z[:, 1:] * z[:, :-1]).mean(axis=1), 5 * 0.3 * (1 - 0.5 * 0.8) / (1 - 0.8**2))


@pytest.mark.parametrize(("p", "q", "means"), [(2, 0, [0.5, 0.1, 2]), (1, 2, [0.35, 0.1, 0.4, 1])])
def test_ingarch_of_other_orders(p, q, means):
    model = INGARCH(p, q)
    fit = model.fit(model.simulate("nb(r=5)", means=means, n=3000, rng=1))
    assert_recovers(fit, [*means, 1, 0.2])
    assert fit.test("nb(r=5)").pvalue > 0.001 > fit.test("poisson").pvalue


def test_ingarch_has_the_means_of_feedback_at_order_0():
    counts = INGARCH().simulate("poisson", means=[0.3, 0.5, 1], n=300, rng=1).values.astype(float)
    fit = INGARCH().fit(counts, loss="qml")
    gain, memory, omega = fit.estimates.estimate[:3]
    zero, theta = np.zeros(1, int), np.array([[np.log(omega / (1 - memory - gain)), memory, gain]])
    path = FeedbackSeries(counts, zero, (), np.ones((1, 1, 300)), np.zeros((1, 300)), zero).path(theta)
    # They start from different means, which they forget.
    np.testing.assert_allclose(path.mean[0, 60:], fit.fitted.m[60:], rtol=1e-9)


def test_ginar_has_the_mean_of_a_scans_baseline_and_another_variance():
    model, x = GINAR(covariates=["x"]), {"x": np.sin(np.arange(300) / 5)}
    counts = model.simulate("bernoulli/poisson", means=[0.5, 0.5, 0.7], n=300, covariates=x, rng=1)
    fit = model.fit(counts, covariates=x, loss="qml")
    cube = inarreg.scan(counts, "bernoulli/poisson", tests="wald", baseline="x", covariates=x).squeeze()
    np.testing.assert_allclose(fit.estimates.estimate[:3], [cube.mu[0], *cube.coefficient], rtol=1e-4)
    assert (fit.test("bernoulli/poisson").df, cube.df) == (3, 2)


def test_ingarch_hypotheses():
    alpha1, beta1, omega = sympy.symbols("alpha1 beta1 omega")
    assert named(INGARCH().restriction("nb(r=4)")) == {"phi": 1, "psi": sympy.Rational(1, 4)}
    recursive = INGARCH(variance="recursive")
    expected = {"v_alpha1": 4 * alpha1, "v_beta1": beta1, "v_omega": 4 * omega}
    assert named(recursive.restriction("genpoisson(theta=0.5)")) == expected
    with pytest.raises(InarregError, match="not proportional"):
        recursive.restriction("geometric")
    with pytest.raises(InarregError, match="not quadratic"):
        INGARCH().restriction("poisson_lindley")


def test_ingarch_with_counts_near_a_million():
    model = INGARCH()
    fit = model.fit(model.simulate("poisson", means=[0.3, 0.5, 2e5], n=1000, rng=1), loss="qml")
    assert_recovers(fit, [0.3, 0.5, 2e5, 1, 0])
    assert fit.test("poisson").pvalue > 0.001 > fit.test("genpoisson(theta=0.2)").pvalue


def test_signed_paths_have_the_conditional_moments():
    z = SignedINAR().simulate("geometric/poisson", means=[-0.4, 2, 1], n=100, paths=2000, rng=1).values
    error = z[:, 1:] + 0.4 * z[:, :-1] - 1
    for rows in (z[:, :-1] < 0, z[:, :-1] > 0):
        assert_mean_is((error * rows).sum(axis=1), 0)
        assert_mean_is(((error**2 - 0.56 * abs(z[:, :-1]) - 3) * rows).sum(axis=1), 0)


def test_signed_thinning_is_told_apart():
    model = SignedINAR(2)
    fit = model.fit(model.simulate("bernoulli/poisson", means=[-0.6, 0.2, 1, 2], n=4000, rng=1))
    assert_recovers(fit, [-0.6, 0.2, -1, 0.24, 0.16, 3])
    assert fit.test("bernoulli/free").pvalue > 0.001 > fit.test("geometric/free").pvalue


def test_ginar_with_a_season_and_a_covariate():
    model, x = GINAR(season=2, covariates=["x"]), {"x": np.sin(np.arange(3000) / 5)}
    means = [0.5, 0, 1, 0.6]
    counts = model.simulate("bernoulli/genpoisson(theta=0.3)", means=means, n=3000, covariates=x, rng=1)
    fit, shift = model.fit(counts, covariates=x), -2 * np.log(0.7)
    assert_recovers(fit, [*means, 0.25, shift, 1 + shift, 0.6])
    assert fit.test("bernoulli/genpoisson(theta=0.3)").pvalue > 0.001 > fit.test("bernoulli/poisson").pvalue
    with pytest.raises(InarregError, match="leave the innovation free"):
        fit.test("bernoulli/geometric")


def test_a_mean_outside_the_familys_range_is_flagged():
    fit = GINAR().fit(np.random.default_rng(1).poisson([2, 9] * 50))
    assert fit.test("bernoulli/free").status & Status.MEAN_OUT_OF_RANGE


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: INGARCH(0, 1), "p must be a whole number"),
        (lambda: INGARCH(variance="recursiv"), "Did you mean 'recursive'"),
        (lambda: INGARCH().simulate("poisson", means=[0.5, 0.5, 1], n=9), "stationary"),
        (lambda: INGARCH().simulate("poisson", means=[0.5, 1], n=9), r"3 numbers \(alpha1, beta1, omega\)"),
        (lambda: INGARCH().simulate("poisson", means=[-0.1, 0.5, 1], n=9), "negative"),
        (lambda: INGARCH().simulate("bernoulli", means=[0.3, 0.5, 1], n=9), "needs 0 < mu < 1"),
        (lambda: INGARCH().restriction("bernoulli/poisson"), "no thinning"),
        (lambda: INGARCH().restriction("nb"), "give r a value"),
        (lambda: SignedINAR().restriction("bernoulli/poisson"), "leave it free"),
        (lambda: SignedINAR().simulate("bernoulli/free", means=[0.5, 1, 1], n=9), "in place of free"),
        (lambda: SignedINAR().fit([1, -1, 0] * 9, loss="qml"), "positive mean"),
        (lambda: GINAR(covariates=["innovation"]), "named like a parameter"),
        (lambda: GINAR(covariates="x").simulate("poisson/poisson", means=[0.5, 1, 1], n=9), "has no values"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InarregError, match=message):
        call()


def test_a_season_follows_the_local_clock():
    hours = pd.date_range("2021-03-20", periods=24 * 16, freq="h", tz="Europe/Berlin")
    counts = pd.Series(np.random.default_rng(0).poisson(np.where(hours.hour == 8, 40, 4)), hours)
    design = np.column_stack([counts.values[:-1], np.eye(24)[hours.hour[1:]]])
    found = GINAR(season=24).fit(counts, loss="ls").estimates.estimate[:25]
    np.testing.assert_allclose(found, np.linalg.lstsq(design, counts.values[1:])[0], rtol=1e-7)


def test_an_explosive_ingarch_is_flagged():
    counts = np.random.default_rng(1).poisson(20 * 1.05 ** np.arange(80))
    assert INGARCH(1, 0).fit(counts).status & Status.NONSTATIONARY
