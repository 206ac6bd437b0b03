"""The dependent families, on paths from a plain simulator and against direct summation."""

import numpy as np
import pytest
from scipy import stats

import inarreg
from inarreg import Status

MEAN, ARRIVALS = 0.5, 3.0
K = np.arange(200)


def copied(rng, z, mu, theta):
    """Unit by unit."""
    units = rng.random((len(z), z.max())) < mu
    common = rng.random((len(z), 1)) < mu
    kept = np.where(rng.random(units.shape) < theta, common, units)
    return (kept & (np.arange(z.max()) < z[:, None])).sum(axis=1)


# Each family's shape, its survivors of z units, and their probabilities.
FAMILIES = {
    "betabinomial": (
        4.0,
        lambda rng, z, mu, phi: rng.binomial(z, rng.beta(mu * phi, (1 - mu) * phi, len(z))),
        lambda k, z, mu, phi: stats.betabinom.pmf(k, z, mu * phi, (1 - mu) * phi),
    ),
    "dependent_bernoulli": (
        0.5,
        copied,
        lambda k, z, mu, theta: (
            mu * stats.binom.pmf(k, z, theta + (1 - theta) * mu)
            + (1 - mu) * stats.binom.pmf(k, z, (1 - theta) * mu)
        ),
    ),
    "gamma_poisson": (
        0.2,
        lambda rng, z, mu, psi: rng.poisson(z * rng.gamma(1 / psi, mu * psi, len(z))),
        lambda k, z, mu, psi: stats.nbinom.pmf(k, 1 / psi, 1 / (1 + psi * mu * z)),
    ),
}
each_family = pytest.mark.parametrize("name", FAMILIES)


def paths(name, series, n, seed=0):
    (shape, survivors, _), rng = FAMILIES[name], np.random.default_rng(seed)
    counts = [np.full(series, 6)]
    for _ in range(n + 50):
        counts.append(survivors(rng, counts[-1], MEAN, shape) + rng.poisson(ARRIVALS, series))
    return np.array(counts[-n:]).T


def thinning(name, mu, shape):
    """(z, survivors)."""
    return np.where(K[:, None] > 0, FAMILIES[name][2](K, np.maximum(K, 1)[:, None], mu, shape), K == 0)


def arriving(mean):
    """(survivors, count)."""
    return stats.poisson.pmf(K - K[:, None], mean)


def matrix_of(cube, name):
    mu, arrivals = cube.mu.values.ravel()
    return thinning(name, mu, cube.shape_value.values.ravel()[0]) @ arriving(arrivals)


def assert_forecast(ahead, expected, atol=1e-8):
    found = ahead.probability.values[0]
    np.testing.assert_allclose(
        found.cumsum(axis=1), np.cumsum(expected, axis=1)[:, : found.shape[1]], atol=atol
    )


@each_family
def test_score_keeps_its_level(name):
    cube = inarreg.scan(paths(name, 2000, 200), f"{name}({FAMILIES[name][0]})/poisson", tests="score")
    assert np.isfinite(cube.pvalue).all()
    assert 0.03 < (cube.pvalue < 0.05).mean() < 0.07


@each_family
def test_fits_recover_the_parameters(name):
    cube = inarreg.fit(paths(name, 4, 4000), f"{name}/poisson").squeeze()
    found = np.column_stack([cube.mu, cube.shape_value[:, 0]])
    errors = np.column_stack([cube.mu_se, cube.shape_se[:, 0]])
    truth = np.array([MEAN, ARRIVALS, FAMILIES[name][0]])
    assert (errors < 0.15 * truth).all()
    assert (abs(found - truth) < 4 * errors).all()
    assert not (cube.status & Status.MISFIT).all()


@each_family
def test_likelihood_checks_and_forecasts_against_the_transition_matrix(name):
    counts = paths(name, 1, 150)[0]
    cube = inarreg.fit(counts, f"{name}/poisson")
    P = matrix_of(cube, name)
    laws, seen = P[counts[:-1]], counts[1:]
    assert cube.loglik.item() == pytest.approx(np.log(P[counts[:-1], seen]).sum(), abs=1e-8)

    checks, mean = inarreg.diagnose(cube), laws @ K
    np.testing.assert_allclose(
        checks.residual[0, 1:], (seen - mean) / np.sqrt(laws @ K**2 - mean**2), atol=1e-8
    )
    ranked = ((laws.cumsum(axis=1) - (seen[:, None] <= K)) ** 2).sum(axis=1).mean()
    assert checks.ranked_probability_score.item() == pytest.approx(ranked, abs=1e-8)

    expected = [np.linalg.matrix_power(P, h)[counts[-1]] for h in (1, 2, 3)]
    assert_forecast(inarreg.forecast(cube, steps=3), expected)
    # After a gap, the total leaves out the count that was missed.
    joint = expected[1][:, None] * P
    totals = [expected[1], np.bincount((K[:, None] + K).ravel(), joint.ravel())[: len(K)]]
    assert_forecast(inarreg.forecast(cube, steps=2, total=True, counts=np.append(counts, np.nan)), totals)


def test_transitions_and_forecasts_with_two_lags_and_a_season(fit_at):
    counts = paths("betabinomial", 1, 60)[0]
    cube = fit_at(counts, "betabinomial(4),bernoulli/poisson", [0.4, 0.2, 1.5, 3.5], order=2, season=2)

    def law(last, before, arrivals):
        survivors = np.convolve(stats.betabinom.pmf(K, last, 1.6, 2.4), stats.binom.pmf(K, before, 0.2))
        return np.convolve(survivors, stats.poisson.pmf(K, arrivals))[: len(K)]

    scores = [np.log(law(*counts[[t - 1, t - 2]], (1.5, 3.5)[t % 2])[counts[t]]) for t in range(2, 60)]
    assert inarreg.diagnose(cube).log_score.item() == pytest.approx(-np.mean(scores))
    first = law(counts[-1], counts[-2], 1.5)
    second = sum(first[z] * law(z, counts[-1], 3.5) for z in range(50))
    assert_forecast(inarreg.forecast(cube, steps=2), [first, second])


def test_uncertain_totals_about_a_baseline_agree_with_their_paths():
    cube = inarreg.fit(paths("gamma_poisson", 1, 80), "gamma_poisson/poisson", baseline="trend")
    ahead = inarreg.forecast(cube, steps=3, total=True, uncertainty=True, paths=40_000, rng=0)
    drawn = [np.bincount(each.astype(int), minlength=ahead.sizes["value"]) for each in ahead.paths.values[0]]
    assert_forecast(ahead, [each[: ahead.sizes["value"]] / 40_000 for each in drawn], atol=0.01)


def test_lr_finds_an_innovation_that_is_too_variable():
    rng, counts = np.random.default_rng(0), [np.array([6])]
    for _ in range(200):
        counts.append(FAMILIES["betabinomial"][1](rng, counts[-1], MEAN, 4) + rng.negative_binomial(1, 0.25))
    cube = inarreg.scan(np.ravel(counts), "betabinomial(4)/poisson", tests="lr", bootstrap=19, rng=0)
    assert cube.pvalue.item() == pytest.approx(0.05)
