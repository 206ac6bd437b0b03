"""The recursion and the quasi-likelihood fit, against plain loops and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from inarreg.stats.baseline.feedback import Feedback
from inarreg.stats.baseline.feedback_fit import feedback_series, fit_feedback
from inarreg.stats.baseline.quasi_likelihood import fit_quasi
from inarreg.stats.baseline.regressors import Regressors
from inarreg.stats.windows import usable


def plain_means(z, lags, x, theta):
    """m_t from the first complete row on, which has no gap before it."""
    z, m, factor = z.copy(), np.full(len(z), np.nan), 1.0
    mu, b, (memory, gain) = theta[: len(lags)], np.exp(theta[len(lags) : -2] @ x), theta[-2:]
    for t in range(max(lags, default=0), len(z)):
        m[t] = sum(mean * z[t - lag] for mean, lag in zip(mu, lags, strict=True)) + b[t] * factor
        z[t] = m[t] if np.isnan(z[t]) else z[t]
        factor = 1 - memory - gain + memory * factor + gain * factor * z[t] / m[t]
    return m


def wandering(seed, n):
    rng = np.random.default_rng(seed)
    z, level = np.zeros(n), 0.0
    for t in range(n):
        level = 0.9 * level + 0.3 * rng.normal()
        z[t] = rng.binomial(int(z[t - 1]), 0.4) + rng.poisson(3 * np.exp(level))
    return z


def with_a_line(n, feedback=None):
    x = np.array([np.ones(n), np.linspace(-1, 1, n)])
    return Regressors(x[None], np.zeros((1, n)), np.zeros(1, int), feedback)


@given(st.integers(0, 99), st.sampled_from([(), (1,), (1, 3)]), st.floats(0, 0.95), st.floats(0, 0.99))
def test_the_path_and_its_slopes_with_gaps(seed, lags, memory, share):
    z, regressors = wandering(seed, 40), with_a_line(40)
    z[np.random.default_rng(seed).integers(5, 40, 6)] = np.nan
    theta = np.r_[[0.3, 0.1][: len(lags)], 0.8, -0.4, memory, share * (1 - memory)]
    data, first = feedback_series(z[None], lags, regressors, usable(z[None], lags)), max(lags, default=0)
    path = data.path(theta[None], slopes=True)
    assert path.mean[0, first:] == pytest.approx(plain_means(z, lags, regressors.x[0], theta)[first:])
    steps, series = 1e-7 * np.eye(len(theta)), np.zeros(len(theta), int)
    ahead, behind = (np.log(data.path(theta + sign * steps, series).arrivals) for sign in (1, -1))
    assert pytest.approx((ahead - behind) / 2e-7, rel=1e-4, abs=1e-5) == path.slopes[0].T


@pytest.mark.parametrize("feedback", [Feedback(), Feedback(0.5), Feedback(gain=0.2)], ids=str)
def test_the_fit_is_as_good_as_scipys(feedback):
    z, regressors = wandering(3, 150), with_a_line(150, feedback)

    def deviance(x):
        m = plain_means(z, (1,), regressors.x[0], np.r_[x[:3], feedback.rates(x[3:])])[1:]
        return 2 * (m - z[1:] - z[1:] * np.log(m / np.maximum(z[1:], 1))).sum()

    bounds = [(0, 1), (-3, 3), (-3, 3), *zip(feedback.box.low, 0.999 * feedback.box.high, strict=True)]
    best = minimize(deviance, [0.3, 1, 0, 0.7, 0.5][: len(bounds)], bounds=bounds)
    found = fit_feedback(z[None], (1,), regressors)
    assert found.converged[0] and found.deviance[0] == pytest.approx(best.fun, abs=1e-4)
    assert found.theta[0] == pytest.approx(np.r_[best.x[:3], feedback.rates(best.x[3:])], abs=5e-3)


def test_a_gain_of_zero_is_the_fit_without_feedback():
    z = wandering(5, 120)[None]
    plain, found = (
        fit_quasi(z, (1,), with_a_line(120)),
        fit_feedback(z, (1,), with_a_line(120, Feedback(gain=0))),
    )
    assert found.theta[0, :3] == pytest.approx(np.r_[plain.mu[0], plain.b[0, :2]], abs=1e-4)
    assert found.deviance == pytest.approx(plain.deviance)
