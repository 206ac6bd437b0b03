"""Paths with feedback, against the model's recursion written out, and INGARCH's closed forms."""

import numpy as np
import pytest
from scipy import stats

import inarreg
from inarreg import InarregError
from inarreg.hypotheses.parsing import parse_term
from inarreg.stats.sampling.varying_mean import VaryingMean


def assert_mean_is(values, expected):
    assert abs(values.mean() - expected) < 4 * values.std() / np.sqrt(values.size)


def drawing(law, limits=(0, np.inf)):
    rng = np.random.default_rng(1)
    return VaryingMean(rng, lambda mean, size: parse_term(law).sample(rng, mean, size), limits)


@pytest.mark.parametrize("level", [0.03, 1, 40, 1e6])
def test_each_draw_has_the_law_at_its_own_mean(level):
    rng, draw = np.random.default_rng(0), drawing("poisson")
    means = level * np.exp(rng.normal(0, min(0.5, 3 / level**0.5), (10, 3000)))
    draws = np.array([draw(row) for row in means])
    uniform = stats.poisson.cdf(draws, means) - rng.random(means.shape) * stats.poisson.pmf(draws, means)
    assert stats.kstest(uniform.ravel(), "uniform").pvalue > 1e-3


@pytest.mark.parametrize("mean", [0.013, 0.99, 7.3, 12345.6])
def test_the_grid_keeps_the_mean_and_adds_next_to_no_variance(mean):
    draw = VaryingMean(np.random.default_rng(1), lambda at, size: np.full(size, round(at * 1e9)))
    used = draw(np.full(20_000, mean)) / 1e9
    assert_mean_is(used, mean)
    assert 0 < used.var() < 7e-4 * mean


@pytest.mark.parametrize("size", [1, 20_000])
def test_a_mean_beyond_the_limits_is_clipped(size):
    assert drawing("bernoulli", (0, 1 - 1e-12))(np.full(size, 3.0)).tolist() == [1] * size


@pytest.mark.parametrize(
    ("baseline", "coefficients", "slope", "memory", "gain"),
    [
        ("feedback", [0.6, 0.3], 0, 0.6, 0.3),
        ("trend + feedback(slow)", {"gain": 0.2, "memory": 0.7, "trend": 1}, 1, 0.7, 0.2),
        ("feedback(0.2)", None, 0, 0.8, 0.2),
    ],
)
def test_paths_have_the_conditional_moments_of_the_recursion(baseline, coefficients, slope, memory, gain):
    n, options = 60, {"baseline": baseline, "coefficients": coefficients, "lags": [1, 3], "burn_in": 0}
    z = inarreg.simulate("bernoulli/nb(r=3)", means=[0.3, 0.2, 4], n=n, paths=2000, rng=1, **options).values
    b = 4 * np.exp(slope * np.arange(n) / (n - 1))
    z, factor = np.hstack([np.full((len(z), 3), round(b[0] / 0.5)), z]), np.ones(len(z))
    residuals, factors = [], []
    for t in range(n):
        arrivals = b[t] * factor
        mean = 0.3 * z[:, t + 2] + 0.2 * z[:, t] + arrivals
        variance = 0.21 * z[:, t + 2] + 0.16 * z[:, t] + arrivals + arrivals**2 / 3
        residuals.append((z[:, t + 3] - mean) / np.sqrt(variance))
        factors.append(factor)
        factor = 1 - memory - gain + memory * factor + gain * factor * z[:, t + 3] / mean
    residuals = np.array(residuals)
    assert_mean_is(residuals, 0)
    assert_mean_is(residuals * (np.array(factors) - 1), 0)
    assert_mean_is(residuals**2, 1)


def test_order_0_has_ingarchs_stationary_moments_from_the_first_count():
    options = {"baseline": "feedback", "coefficients": [0.5, 0.3], "n": 2, "paths": 10_000, "rng": 1}
    z = inarreg.simulate("bernoulli/poisson", means=[5], **options).values - 5.0
    assert_mean_is(z[:, 0], 0)
    assert_mean_is(z[:, 0] ** 2, 5 * (1 - 0.8**2 + 0.3**2) / (1 - 0.8**2))
    assert_mean_is(z[:, 0] * z[:, 1], 5 * 0.3 * (1 - 0.5 * 0.8) / (1 - 0.8**2))


def test_smoothing_starts_from_the_stated_mean():
    z = inarreg.simulate("bernoulli/poisson", means=[5], baseline="feedback(0.3)", n=1, paths=3000, rng=1)
    assert_mean_is((z.values - 5.0) ** 2, 5)


def test_a_covariate_named_feedback_keeps_its_meaning():
    def drawn(name):
        options = {"baseline": name, "coefficients": [0.5], "covariates": {name: np.arange(30) % 2}}
        return inarreg.simulate("bernoulli/poisson", means=[0.5, 2], n=30, rng=1, **options).values

    np.testing.assert_array_equal(drawn("feedback"), drawn("x"))


@pytest.mark.parametrize(
    ("model", "baseline", "coefficients", "message"),
    [
        ("poisson", "feedback", None, r"needs 2 coefficients \(memory; gain\)"),
        ("poisson", "feedback", [0.8, 0.3], "sum to at most 1, not 0.8 and 0.3"),
        ("poisson", "feedback", [0.8, -0.1], "gain of at least 0"),
        ("poisson", "feedback", [np.nan, 0.1], "not nan"),
        ("poisson", "feedback(slow)", [0.4, 0.1], "memory of at least 0.5"),
        ("poisson", "feedback(0.1)", [0.9, 0.1], "none to give"),
        ("bernoulli", "feedback", [0.1, 0.85], "with feedback, a mean of the innovation is"),
    ],
)
def test_bad_feedback_is_refused(model, baseline, coefficients, message):
    with pytest.raises(InarregError, match=message):
        inarreg.simulate(
            f"bernoulli/{model}", means=[0.2, 0.8], baseline=baseline, coefficients=coefficients, n=200, rng=1
        )
