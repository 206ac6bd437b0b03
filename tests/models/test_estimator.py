"""The M-estimator against the closed form, statsmodels, and a slow plain version of the theorem."""

from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy import optimize

import inarreg
from inarreg.hypotheses.parsing import parse
from inarreg.models import GINAR, INGARCH, Loss, Model, Z, m, t, v
from inarreg.models.losses import estimator
from inarreg.stats.design import Design
from inarreg.stats.mestimation.linear import fit_linear
from inarreg.stats.moments.least_squares import fit_cls
from inarreg.stats.moments.sample import Sample
from inarreg.stats.moments.wald_test import wald

a, b, c, phi, psi = sympy.symbols("a b c phi psi")

DESIGNS = {
    "order 1": ([0.5, 1], {}),
    "chosen lags": ([0.3, 0.2, 2], {"lags": [1, 4]}),
    "season": ([0.4, 1, 5, 2], {"season": 3}),
    "large counts": ([0.5, 5e5], {}),
}
PLAIN_LOSSES = {
    "ls": (lambda z, m, w: (z - m) ** 2, lambda z, m, v, w: ((z - m) ** 2 - v) ** 2),
    "wls": (lambda z, m, w: (z - m) ** 2 / w, lambda z, m, v, w: ((z - m) ** 2 - v) ** 2 / w**2),
    "qml": (lambda z, m, w: m - z * np.log(m), lambda z, m, v, w: np.log(v) + (z - m) ** 2 / v),
    "ls-raw": (lambda z, m, w: (z - m) ** 2, lambda z, m, v, w: (z**2 - m**2 - v) ** 2),
}


def with_gaps(means, options, n=300):
    counts = inarreg.simulate("bernoulli/poisson", means=means, n=n, rng=1, **options).values.astype(float)
    counts[0, [0, 17, 18, 140]] = np.nan
    return counts


def joint(fit):
    V11, V12, V22 = (block[..., 0] for block in (fit.V11, fit.V12, fit.V22))
    return np.block([[V11, V12], [V12.T, V22]])


def assert_same_covariance(found, expected, tolerance):
    scale = np.sqrt(np.diag(expected))
    np.testing.assert_allclose(
        np.asarray(found) / np.outer(scale, scale), expected / np.outer(scale, scale), atol=tolerance
    )


@pytest.mark.parametrize("name", DESIGNS)
def test_least_squares_losses_give_the_closed_form(name):
    means, options = DESIGNS[name]
    counts = with_gaps(means, options)
    sample = Sample(counts, Design.of(**options))
    expected = np.concatenate([sample.mu[0], sample.sigma2[0]])
    batched = fit_linear(sample, estimator("ls"))
    np.testing.assert_allclose(np.concatenate([batched.mu, batched.sigma2])[:, 0], expected, rtol=1e-8)
    fit = GINAR(**options).fit(counts, loss="ls")
    np.testing.assert_allclose(fit.estimates.estimate, expected, rtol=1e-8)
    assert fit.nobs == sample.nobs[0]


@pytest.mark.parametrize("name", DESIGNS)
def test_without_the_cross_term_the_covariance_is_wald_robusts(name):
    means, options = DESIGNS[name]
    sample = Sample(with_gaps(means, options), Design.of(**options))
    robust = sample.by_table(lambda table, _: fit_cls(table, robust=True))
    fit = fit_linear(sample, replace(estimator("ls"), cross=lambda *_: 0.0))
    assert_same_covariance(joint(fit), joint(robust), 1e-8)


def test_least_squares_cross_term_vanishes_in_the_limit():
    def typical_gap(n):
        sample = Sample(
            inarreg.simulate("bernoulli/poisson", means=[0.5, 1], n=n, paths=40, rng=1).values, Design()
        )
        robust = sample.by_table(lambda table, _: fit_cls(table, robust=True))
        return np.median(abs(fit_linear(sample, estimator("ls")).sigma2_se / robust.sigma2_se - 1))

    # At the rate 1/sqrt(n), a hundred times the length leaves a tenth.
    assert 0 < typical_gap(20_000) < typical_gap(200) / 5


def slopes(function, at, step=1e-4):
    return np.stack(
        [(function(at + h) - function(at - h)) / (2 * step) for h in step * np.eye(len(at))], axis=-1
    )


def by_the_theorem(z, w, mean, variance, loss, eta, theta):
    """The scores' sums and V, by finite differences of m_t, v_t and the losses, and the theorem's blocks."""
    mean_loss, variance_loss = PLAIN_LOSSES[loss]
    m0, v0 = mean(eta), variance(eta, theta)
    dm, dv = slopes(mean, eta), slopes(lambda x: variance(eta, x), theta)
    dv_eta = slopes(lambda x: variance(x, theta), eta)

    def s_m(shift, z=z):
        return slopes(lambda x: mean_loss(z, m0 + dm @ (x + shift), w), 0 * eta)

    def s_v(eta_shift, shift):
        moved = v0 + dv_eta @ eta_shift
        return slopes(lambda x: variance_loss(z, m0 + dm @ eta_shift, moved + dv @ (x + shift), w), 0 * theta)

    A = np.linalg.inv(slopes(lambda x: s_m(x, z=m0).sum(0), 0 * eta))  # the expected curvature
    B = np.linalg.inv(slopes(lambda x: s_v(0 * eta, x).sum(0), 0 * theta))
    J_vm = slopes(lambda x: s_v(x, 0 * theta).sum(0), 0 * eta)
    S_m, S_v = s_m(0 * eta), s_v(0 * eta, 0 * theta)
    I_m, I_mv, I_v = S_m.T @ S_m, S_m.T @ S_v, S_v.T @ S_v
    v12 = A @ (I_mv - I_m @ A @ J_vm.T) @ B
    v22 = B @ (I_v + J_vm @ A @ I_m @ A @ J_vm.T - I_mv.T @ A @ J_vm.T - J_vm @ A @ I_mv) @ B
    steps = np.concatenate([A @ S_m.sum(0), B @ S_v.sum(0)])
    return steps, np.block([[A @ I_m @ A, v12], [v12.T, v22]])


def assert_follows_the_theorem(fit, counts, mean, variance, loss):
    z, past = counts[1:], counts[:-1]
    eta, theta = np.split(fit.estimates.estimate.values, [len(fit.model.mean_parameters)])
    steps, V = by_the_theorem(z, z.mean() + past, mean, variance, loss, eta, theta)
    np.testing.assert_allclose(fit.fitted.m[1:], mean(eta), rtol=1e-10)
    np.testing.assert_allclose(fit.fitted.v[1:], variance(eta, theta), rtol=1e-10)
    np.testing.assert_allclose(steps / fit.estimates.se, 0, atol=1e-3)
    assert_same_covariance(fit.covariance, V, 1e-3)


@pytest.mark.parametrize("loss", PLAIN_LOSSES)
def test_inar_against_the_theorem(loss):
    counts = inarreg.simulate("bernoulli/nb(r=2)", means=[0.5, 1], n=300, rng=1).values[0]
    Y = np.column_stack([counts[:-1], np.ones(299)])
    fit = GINAR().fit(counts, loss=loss)
    assert_follows_the_theorem(fit, counts, lambda eta: Y @ eta, lambda _, theta: Y @ theta, loss)
    batched = fit_linear(Sample(counts[None], Design()), estimator(loss))
    assert_same_covariance(joint(batched), fit.covariance.values, 1e-8)


def iterate(step, first, *inputs):
    path = [first]
    for values in zip(*inputs, strict=True):
        path.append(step(path[-1], *values))
    return np.array(path[1:])


@pytest.fixture(scope="module")
def persistent():
    return INGARCH().simulate("nb(r=8)", means=[0.4, 0.4, 1], n=500, rng=1).values[0]


@pytest.mark.parametrize("loss", ["wls", "qml", "ls-raw"])
def test_variance_in_terms_of_the_mean_against_the_theorem(persistent, loss):
    def mean(eta):
        return iterate(lambda last, z: eta @ [z, last, 1], persistent[1:].mean(), persistent[:-1])

    fit = INGARCH().fit(persistent, loss=loss)
    assert_follows_the_theorem(
        fit, persistent, mean, lambda eta, x: x[0] * mean(eta) + x[1] * mean(eta) ** 2, loss
    )


def test_nonlinear_feedback_in_both_stages_against_the_theorem(persistent):
    model = Model(
        mean=sympy.exp(c + a * sympy.log(1 + Z[t - 1]) + b * sympy.log(m[t - 1])),
        variance=phi * m[t] + psi * v[t - 1] + a * m[t - 1] / 10,
    )
    fit = model.fit(persistent, loss="qml")
    level, spread = persistent[1:].mean(), float(((fit.fitted.counts - fit.fitted.m) ** 2).mean())

    def mean(eta):
        return iterate(lambda last, z: np.exp(eta @ [np.log1p(z), np.log(last), 1]), level, persistent[:-1])

    def variance(eta, theta):
        now = mean(eta)
        return iterate(
            lambda last, m0, m1: theta @ [m0, last] + eta[0] * m1 / 10, spread, now, [level, *now[:-1]]
        )

    assert_follows_the_theorem(fit, persistent, mean, variance, "qml")


def test_a_step_function_of_the_past_mean_is_followed_exactly(persistent):
    jump = sympy.Piecewise((1, m[t - 1] > 5.5), (0, True))
    fit = Model(mean=a * Z[t - 1] + c + jump, variance=phi * m[t]).fit(persistent)
    slope, intercept = fit.estimates.estimate[["a", "c"]]
    expected = iterate(
        lambda last, z: slope * z + intercept + (last > 5.5), persistent[1:].mean(), persistent[:-1]
    )
    np.testing.assert_allclose(fit.fitted.m[1:], expected)


def test_quasi_likelihood_against_statsmodels(persistent):
    from statsmodels.genmod import families, generalized_linear_model

    x = np.cos(np.arange(500) / 7)
    model = Model(
        mean=sympy.exp(a * Z[t - 1] + b * sympy.Symbol("x") + c), variance=phi * m[t], covariates="x"
    )
    fit = model.fit(persistent, covariates={"x": x}, loss="qml")
    design = np.column_stack([persistent[:-1], x[1:], np.ones(499)])
    glm = generalized_linear_model.GLM(persistent[1:], design, families.Poisson()).fit(
        cov_type="HC0", tol=1e-12
    )
    np.testing.assert_allclose(fit.estimates.estimate, [*glm.params, glm.pearson_chi2 / 499], rtol=1e-7)
    np.testing.assert_allclose(fit.estimates.se[:3], glm.bse, rtol=1e-6)


def test_a_bounded_minimum_against_scipy(persistent):
    model = Model(mean=a * Z[t - 1] + b * Z[t - 2] + c, variance=phi, bounds={a: (0, 0.2)})
    fit = model.fit(persistent, loss="ls")
    Y = np.column_stack([persistent[1:-1], persistent[:-2], np.ones(498)])
    best = optimize.lsq_linear(
        Y, persistent[2:], ([0, -np.inf, -np.inf], [0.2, np.inf, np.inf]), method="bvls"
    )
    np.testing.assert_allclose(fit.estimates.estimate[:3], best.x, rtol=1e-8)
    assert fit.status == inarreg.Status.ON_BOUND
    assert fit.estimates.se.isna().all()
    assert np.isnan(fit.test({phi: c}).pvalue)


def test_leaving_out_the_cross_term_ruins_the_alternative_loss():
    counts = inarreg.simulate("bernoulli/poisson", means=[0.5, 1], n=2000, paths=2000, rng=1).values
    sample, components = Sample(counts, Design()), parse("bernoulli/poisson").operators(1)

    def coverage_and_size(method):
        fit = fit_linear(sample, method)
        covered = abs(fit.sigma2 - [[0.25], [1]]) <= 1.96 * fit.sigma2_se
        return covered.mean(axis=1), np.mean(wald(fit, components).statistic > 5.9915)

    coverage, size = coverage_and_size(estimator("ls-raw"))
    assert ((coverage > 0.93) & (coverage < 0.97)).all()
    assert 0.035 < size < 0.075
    coverage, size = coverage_and_size(replace(estimator("ls-raw"), cross=lambda *_: 0.0))
    assert (coverage > 0.99).all()
    assert size < 0.01


def test_a_users_loss_is_minimised(persistent):
    gamma = Loss(mean=Z[t] / m[t] + sympy.log(m[t]), variance=((Z[t] - m[t]) ** 2 - v[t]) ** 2 / m[t] ** 4)
    eta = GINAR().fit(persistent, loss=gamma).estimates.estimate.values[:2]

    def total(x):
        mean = x[0] * persistent[:-1] + x[1]
        return np.sum(persistent[1:] / mean + np.log(mean))

    best = optimize.minimize(total, [0.5, 2], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})
    np.testing.assert_allclose(eta, best.x, rtol=1e-5)
