from dataclasses import replace

import numpy as np
import pytest
import sympy
from scipy import stats

import inarreg
from inarreg import Family, InarregError, Range
from inarreg.hypotheses.parsing import parse_term
from inarreg.laws.operator import Operator

mu, s, r = sympy.symbols("mu s r")
BUILT_IN = ["berg", "bernoulli", "binomial", "genpoisson", "geometric", "linfrac", "nb", "poisson"]
BUILT_IN += ["poisson_lindley", "zip", "zj", "cmp", "betabinomial", "dependent_bernoulli", "gamma_poisson"]
M = 0.4
T = (1 - M + np.sqrt((M - 1) ** 2 + 8 * M)) / (2 * M)
X = np.arange(150)
# Each family's probabilities at the mean M, from its textbook form.
PROBABILITIES = {
    "bernoulli": stats.bernoulli.pmf(X, M),
    "poisson": stats.poisson.pmf(X, M),
    "nb(r=2.5)": stats.nbinom.pmf(X, 2.5, 2.5 / (2.5 + M)),
    "geometric": stats.geom.pmf(X + 1, 1 / (1 + M)),
    "binomial(m=3)": stats.binom.pmf(X, 3, M / 3),
    "zip(omega=0.2)": 0.2 * (X == 0) + 0.8 * stats.poisson.pmf(X, M / 0.8),
    "berg(xi=0.1)": np.convolve([0.7, 0.3], stats.geom.pmf(X + 1, 1 / 1.1))[:150],
    "zj(gamma=0.5)": 0.75 * (X == 0) + 0.25 * stats.geom.pmf(X, 0.625),
    "linfrac(r=1)": 0.8 * (X == 0) + 0.2 * stats.geom.pmf(X, 0.5),
    "genpoisson(theta=0.3)": stats.poisson.pmf(X, 0.28 + 0.3 * X) * 0.28 / (0.28 + 0.3 * X),
    "genpoisson(theta=0)": stats.poisson.pmf(X, M),
    "poisson_lindley": T**2 * (X + T + 2) / (T + 1) ** (X + 3),
}


def test_the_built_ins_are_found_through_the_entry_point():
    assert set(BUILT_IN) <= set(inarreg.families())


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_conforms(name):
    inarreg.check_family(name)


@pytest.mark.parametrize(("term", "p"), PROBABILITIES.items())
def test_against_textbook_probabilities(term, p):
    operator, at = parse_term(term), np.array([M])
    m2, m3, m4 = (p @ (X - M) ** k for k in (2, 3, 4))
    assert p @ X == pytest.approx(M)
    assert operator.pgf(0.6, M).real == pytest.approx(p @ 0.6**X)
    np.testing.assert_allclose(
        [operator.variance(at), *operator.cumulants(at)], [[m2], [m3], [m4 - 3 * m2**2]]
    )
    difference = (operator.variance(at + 1e-6) - operator.variance(at - 1e-6)) / 2e-6
    np.testing.assert_allclose(operator.slope(at), difference, rtol=1e-7)


def test_cumulants_keep_their_digits_at_large_means():
    np.testing.assert_allclose(parse_term("poisson").cumulants(np.array([1e8])), 1e8, rtol=1e-12)
    expected = [[1e8 * 1.6 / 0.7**4], [1e8 * (1 + 2.4 + 0.54) / 0.7**6]]
    np.testing.assert_allclose(parse_term("genpoisson(0.3)").cumulants(np.array([1e8])), expected, rtol=1e-9)


@pytest.mark.parametrize("term", ["bernoulli", "nb(r=2)", "zip(omega=0.5)"])
def test_a_family_without_a_pgf_gets_its_cumulants_from_the_sampler(term):
    exact, means = parse_term(term), np.array([0.1, 0.37, 0.8])
    bare = Operator(replace(exact.family, pgf=None), exact.values)
    np.testing.assert_allclose(bare.cumulants(means), exact.cumulants(means), rtol=0.1, atol=0.003)


def test_a_family_without_a_sum_sampler_sums_single_draws(monkeypatch):
    monkeypatch.setattr("inarreg.laws.from_sampler._DRAWS_AT_ONCE", 7)
    twos = Operator(Family(name="twos", variance=mu, sample=lambda rng, mu, size: np.full(size, 2)))
    assert twos.sample_sum(None, 2, np.array([3, 1, 20, 4])).tolist() == [6, 2, 40, 8]


@pytest.mark.parametrize("term", ["bernoulli", "zip(0.5)"])
def test_long_sums_of_a_bare_sampler_come_from_a_table_with_the_right_moments(term):
    exact, sizes = parse_term(term), []

    def sample(rng, mu, size, **shapes):
        sizes.append(size)
        return exact.family.sample(rng, mu, size, **shapes)

    bare = Operator(replace(exact.family, pgf=None, sample_sum=None, sample=sample), exact.values)
    sums = bare.sample_sum(np.random.default_rng(1), 0.6, np.full(20_000, 10**7))
    variance = exact.sum_variance(0.6, 10**7)
    assert sum(sizes) < 10**6 and abs(sums.mean() - 6e6) < 4 * (variance / len(sums)) ** 0.5
    assert sums.var() == pytest.approx(variance, rel=0.04)


def test_a_symbol_with_assumptions_is_still_mu():
    positive = sympy.Symbol("mu", positive=True)
    family = Family(name="square", variance=positive**2, sample=print)
    assert Operator(family).slope(np.array([3.0])) == 6


def test_a_pgf_that_is_zero_over_zero_at_one_still_works(fresh_registry):
    poisson = inarreg.families()["poisson"]
    inarreg.register(replace(poisson, name="awkward", pgf=poisson.pgf * (1 - s**2) / (1 - s) / (1 + s)))
    inarreg.check_family("awkward")
    counts = inarreg.simulate("bernoulli/awkward", means=[0.5, 2], n=300, rng=0)
    cube = inarreg.scan(counts, ["bernoulli/awkward", "bernoulli/poisson"], tests="score")
    np.testing.assert_allclose(*cube.statistic.values.ravel(), rtol=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variance": "mu"}, "must be a sympy expression"),
        ({"variance": mu + r}, "uses r"),
        ({"name": "My Family"}, "cannot be a name"),
        ({"name": "free"}, "another name"),
        ({"parameters": {"size": Range(0)}}, "reserved"),
        ({"parameters": {"r": (0, 1)}}, "inarreg.Range"),
        ({"sample": None}, "must be functions"),
    ],
)
def test_a_malformed_family_is_refused(change, message):
    with pytest.raises(InarregError, match=message):
        Family(**{"name": "mine", "variance": mu, "sample": print} | change)
