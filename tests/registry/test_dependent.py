from dataclasses import replace

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import inarreg
from inarreg import Family, InarregError, Range
from inarreg.hypotheses.parsing import parse_term
from inarreg.laws.operator import Operator


def copying(k, z, mu, theta):
    """Summed over the number of units that copy the common draw."""
    copies = np.arange(z + 1)[:, None]
    given_copies = mu * stats.binom.pmf(k - copies, z - copies, mu) + (1 - mu) * stats.binom.pmf(
        k, z - copies, mu
    )
    return stats.binom.pmf(copies[:, 0], z, theta) @ given_copies


LAWS = {
    "betabinomial(4)": lambda k, z, mu: stats.betabinom.pmf(k, z, 4 * mu, 4 * (1 - mu)),
    "betabinomial(300)": lambda k, z, mu: stats.betabinom.pmf(k, z, 300 * mu, 300 * (1 - mu)),
    "dependent_bernoulli(0.4)": lambda k, z, mu: copying(k, z, mu, 0.4),
    "dependent_bernoulli(0)": lambda k, z, mu: stats.binom.pmf(k, z, mu),
    "gamma_poisson(0.3)": lambda k, z, mu: stats.nbinom.pmf(k, 1 / 0.3, 1 / (1 + 0.3 * z * mu)),
    "gamma_poisson(0)": lambda k, z, mu: stats.poisson.pmf(k, z * mu),
}


def cumulants(k, p):
    m2, m3, m4 = (p @ (k - p @ k) ** power for power in (2, 3, 4))
    return m2, m3, m4 - 3 * m2**2


@given(st.sampled_from(list(LAWS)), st.integers(1, 40), st.sampled_from([0.07, 0.3, 0.5, 0.85]))
def test_sums_against_direct_summation(term, z, mu):
    operator, k = parse_term(term), np.arange(700)
    p = LAWS[term](k, z, mu)
    k2, k3, k4 = cumulants(k, p)
    np.testing.assert_allclose(np.exp(operator.log_pmf_of_sum(k, z, mu)), p, rtol=1e-9, atol=1e-200)
    assert operator.sum_variance(mu, z) == pytest.approx(k2)
    up, down = (cumulants(k, LAWS[term](k, z, mu + h))[0] for h in (1e-5, -1e-5))
    assert operator.sum_slope(mu, z) == pytest.approx((up - down) / 2e-5, abs=1e-5 * k2)
    third, fourth = operator.sum_cumulants(mu, z)
    np.testing.assert_allclose(
        [third / k2**1.5, fourth / k2**2], [k3 / k2**1.5, k4 / k2**2], rtol=1e-3, atol=1e-4
    )


def test_cumulants_of_a_million_draws_with_arrays_of_shapes():
    z, shape, mu = np.array([[1], [50], [10**6]]), np.array([0.5, 0.6, 7]), 0.3
    laws = {
        "betabinomial": stats.betabinom(z, mu * shape, (1 - mu) * shape),
        "gamma_poisson": stats.nbinom(1 / shape, 1 / (1 + shape * z * mu)),
    }
    for name, law in laws.items():
        operator = parse_term(name)
        operator = operator.with_shapes({operator.unset[0]: shape})
        k2, skewness, kurtosis = law.stats("vsk")
        np.testing.assert_allclose(
            operator.sum_cumulants(mu, z), [skewness * k2**1.5, kurtosis * k2**2], rtol=5e-3
        )


def test_no_draws_sum_to_zero():
    operator = parse_term("betabinomial(2)")
    assert operator.log_pmf_of_sum([0, 1], 0, 0.4).tolist() == [0, -np.inf]
    assert [operator.sum_variance(0.4, 0), *operator.sum_cumulants(0.4, 0)] == [0, 0, 0]


def test_independent_draws_add_up():
    operator, z = parse_term("poisson"), np.array([0, 1, 9])
    found = [operator.sum_variance(0.4, z), 0.4 * operator.sum_slope(0.4, z), *operator.sum_cumulants(0.4, z)]
    np.testing.assert_allclose(found, [0.4 * z] * 4)
    np.testing.assert_allclose(operator.log_pmf_of_sum(20, z, 0.4), stats.poisson.logpmf(20, 0.4 * z))


def test_a_sum_whose_cumulants_are_no_polynomials():
    mu, z = sympy.symbols("mu z")
    family = Family(
        name="crowded",
        sum_variance=z * mu + z ** sympy.Rational(3, 2) * mu**2,
        distribution=lambda mu, z: stats.nbinom(z**0.5, 1 / (1 + mu * z**0.5)),
    )
    inarreg.check_family(family)
    z = np.array([3, 37])
    k2, skewness, kurtosis = family.distribution(0.6, z).stats("vsk")
    np.testing.assert_allclose(
        Operator(family).sum_cumulants(0.6, z), [skewness * k2**1.5, kurtosis * k2**2], 0.01
    )


def test_either_the_sampler_or_the_pmf_is_enough():
    whole, z = parse_term("gamma_poisson(0.3)"), np.array([2, 21])
    sampled = Operator(replace(whole.family, log_pmf=None), whole.values)
    np.testing.assert_allclose(sampled.sum_cumulants(0.5, z), whole.sum_cumulants(0.5, z), rtol=0.15)
    with pytest.raises(InarregError, match="the pmf of its sum"):
        sampled.log_pmf_of_sum(1, 2, 0.5)
    summed = Operator(replace(whole.family, sample_sum=None), whole.values)
    draws = summed.sample_sum(np.random.default_rng(1), 0.5, np.tile(z, 40_000)).reshape(-1, 2)
    np.testing.assert_allclose([draws.mean(0), draws.var(0)], [z / 2, whole.sum_variance(0.5, z)], rtol=0.05)


@pytest.mark.parametrize("term", ["betabinomial(4)", "dependent_bernoulli(0.4)", "gamma_poisson(0.3)"])
def test_simulated_paths_have_the_transition_law(term):
    counts = inarreg.simulate(f"{term}/poisson", means=[0.5, 4], n=200, paths=500, rng=1).values
    after, k = counts[:, 1:][counts[:, :-1] == 10], np.arange(200)
    cdf = np.cumsum(np.convolve(LAWS[term](k, 10, 0.5), stats.poisson.pmf(k, 4)))
    edges = np.array([3, 5, 7, 9, 11, 13, 15])
    expected = np.diff([0, *cdf[edges], 1]) * len(after)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, after)), expected).pvalue > 1e-3


def test_as_an_innovation_it_is_one_draw():
    ours, exact = parse_term("gamma_poisson(0.25)"), parse_term("nb(4)")
    np.testing.assert_allclose(
        [ours.slope(0.5), *ours.cumulants(0.5)], [exact.slope(0.5), *exact.cumulants(0.5)], rtol=1e-3
    )


def test_what_takes_draws_to_be_independent_refuses():
    with pytest.raises(InarregError, match="depend on each other"):
        parse_term("betabinomial(2)").pgf(0.3, 0.5)
    with pytest.raises(InarregError, match="depend on each other"):
        inarreg.models.GINAR().restriction("betabinomial(2)/poisson")


@pytest.mark.parametrize(
    ("parts", "message"),
    [({}, "give sample_sum or the pmf"), ({"pmf": print, "natural": Range()}, "leave out")],
)
def test_a_malformed_declaration_is_refused(parts, message):
    with pytest.raises(InarregError, match=message):
        Family(name="mine", sum_variance=sympy.Symbol("z"), **parts)
