"""The tests that need the bootstrap: `lr` and `pgf`."""

import numpy as np
import pytest
from scipy import stats

import inarreg
from inarreg import InarregError
from inarreg.hypotheses.parsing import parse
from inarreg.stats.design import Design
from inarreg.stats.moments.restricted_estimator import fitted_null
from inarreg.stats.moments.sample import Sample


def bootstrapped(truth, means, n, hypothesis, test, paths, **options):
    moving = {"baseline": "trend", "coefficients": [-1]} if options else {}
    counts = inarreg.simulate(truth, means=means, n=n, paths=paths, rng=0, **moving)
    pvalues = inarreg.scan(counts, hypothesis, tests=test, bootstrap=19, rng=0, adjust=None, **options).pvalue
    assert pvalues.notnull().all()
    return pvalues.values.ravel()


def rate(*arguments):
    return np.mean(bootstrapped(*arguments) <= 0.05)


@pytest.mark.parametrize("test", ["lr", "pgf"])
def test_without_the_bootstrap_there_is_an_error_and_no_pvalue(test):
    with pytest.raises(InarregError, match="bootstrap"):
        inarreg.scan(inarreg.example("discoveries"), "bernoulli/poisson", tests=test)


def test_lr_is_twice_the_gain_of_the_wider_fit():
    counts = inarreg.simulate("zj(gamma=0.5)/poisson", means=[0.6, 1], n=300, rng=0)
    narrow, wide = inarreg.fit(counts, ["bernoulli/poisson", "zj/poisson"]).loglik.values.ravel()
    found = inarreg.scan(counts, "bernoulli/poisson", tests="lr", bootstrap=19, rng=0)
    assert found.statistic.item() == pytest.approx(2 * (wide - narrow), abs=1e-3)


def test_lr_sees_too_little_variance():
    assert rate("bernoulli/binomial(m=2)", [0.5, 1], 200, "bernoulli/poisson", "lr", 20) > 0.7


def test_pgf_tells_apart_laws_with_one_variance():
    arguments = "bernoulli/zip(omega=0.5)", [0.4, 3], 300, "bernoulli/geometric"
    assert rate(*arguments, "score", 30) < 0.2 and rate(*arguments, "pgf", 30) > 0.85


@pytest.mark.parametrize("test", ["lr", "pgf"])
@pytest.mark.parametrize("options", [{}, {"baseline": "trend"}])
def test_size_with_an_estimated_shape(test, options):
    pvalues = bootstrapped("bernoulli/nb(r=3)", [0.4, 2], 60, "bernoulli/nb", test, 80, **options)
    # Too few series to bound the size from below, so the lower half of the p-values must be uniform too.
    for level in (0.05, 0.25, 0.5):
        assert abs(np.mean(pvalues <= level) - level) < 3 * np.sqrt(level * (1 - level) / len(pvalues))


def test_the_pgf_statistic_is_near_chi_square_in_a_long_series():
    counts = inarreg.simulate("poisson/geometric", means=[0.4, 3], n=500, paths=40, rng=0)
    found = inarreg.scan(counts, "poisson/geometric", tests="pgf", bootstrap=19, rng=0, adjust=None)
    assert 4 < np.mean(found.statistic) < 7


def test_pgf_against_sums_over_the_transition_probabilities():
    series = inarreg.simulate("poisson/poisson", means=[0.4, 2], n=80, rng=0).values[0]
    lag, innovation = fitted_null(Sample(series[None], Design()), parse("poisson/poisson").operators(1)).m[
        :, 0
    ]
    means, values = lag * series[:-1] + innovation, np.arange(80)
    angles, U, W = np.arange(1, 4)[:, None] * 0.9 / np.sqrt(means.mean()), 0, 0
    for count, mean in zip(series[1:], means, strict=True):
        chances, e = stats.poisson.pmf(values, mean), values - mean
        terms = np.vstack([np.cos(angles * e), np.sin(angles * e)])
        terms = terms - (terms @ chances)[:, None] - np.outer(terms @ (chances * e), e) / mean
        U, W = U + terms[:, count], W + (terms * chances) @ terms.T
    expected = U @ np.linalg.solve(W + 0.02 * np.trace(W) / 6 * np.eye(6), U)
    found = inarreg.scan(series, "poisson/poisson", tests="pgf", bootstrap=19, rng=0)
    assert found.statistic.item() == pytest.approx(expected, rel=1e-3)
