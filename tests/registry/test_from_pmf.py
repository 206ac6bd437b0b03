import math
from dataclasses import replace

import cloudpickle
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import inarreg
from inarreg import Family, InarregError, Range
from inarreg.hypotheses.parsing import parse_term
from inarreg.laws.from_pmf import Laws
from inarreg.laws.operator import Operator
from inarreg.stats.roots import monotone_roots
from inarreg.stats.summation import summed

K = np.arange(60)
SHAPE = {"r": Range(0)}


def one_at_a_time(k, mu, r):
    logs = special.gammaln(k + r) - math.lgamma(r) - special.gammaln(k + 1)
    return np.exp(logs - r * math.log1p(mu / r) + k * math.log(mu / (mu + r)))


NB = {
    "pmf": Family(name="mine", parameters=SHAPE, pmf=lambda k, mu, r: stats.nbinom.pmf(k, r, r / (r + mu))),
    "scalar": Family(name="mine", parameters=SHAPE, pmf=one_at_a_time),
    "scipy": Family(name="mine", parameters=SHAPE, distribution=lambda mu, r: stats.nbinom(r, r / (r + mu))),
    "natural": Family(
        name="mine",
        parameters=SHAPE,
        natural=Range(0, 1),
        log_pmf=lambda k, p, r: special.gammaln(k + r) - special.gammaln(k + 1) + k * np.log1p(-p),
    ),
}


def moments(operator, mu):
    return [operator.variance(mu), operator.slope(mu), *operator.cumulants(mu)]


@pytest.mark.parametrize("way", NB)
def test_everything_follows_from_the_pmf(way):
    ours, exact = Operator(NB[way], (2.5,)), parse_term("nb(2.5)")
    means = np.array([1e-3, 0.37, 4.2, 3e5])
    np.testing.assert_allclose(moments(ours, means), moments(exact, means), rtol=1e-4)
    s = np.array([[0], [0.5 - 0.5j], [1j], [1]])
    np.testing.assert_allclose(ours.pgf(s, means[:3]), exact.pgf(s, means[:3]), atol=1e-12)
    expected = stats.nbinom.logpmf(K[:, None] - 1, 2.5, 2.5 / (2.5 + means))
    np.testing.assert_allclose(ours.log_pmf(K[:, None] - 1, means), expected, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("way", ["scalar", "natural"])
def test_shapes_may_be_arrays(way):
    r, means = np.array([0.7, 0.75, 30.0]), np.array([[0.6], [0.62]])
    ours, exact = (each.with_shapes({"r": r}) for each in (Operator(NB[way], (None,)), parse_term("nb")))
    together = np.array(moments(ours, means))
    np.testing.assert_allclose(together, moments(exact, means), rtol=2e-3)
    np.testing.assert_allclose(ours.shape_slope("r", means), exact.shape_slope("r", means), rtol=2e-3)
    np.testing.assert_allclose(ours.log_pmf(3, means), stats.nbinom.logpmf(3, r, r / (r + means)), rtol=1e-12)
    alone = ours.with_shapes({"r": r[2:]})
    assert together[:, 1, 2].tolist() == np.ravel(moments(alone, means[1])).tolist()
    assert ours.log_pmf(3, means)[1, 2] == alone.log_pmf(3, means[1]).item()


def test_a_scan_gives_the_built_in_p_values_even_where_a_mean_is_estimated_below_zero(fresh_registry):
    inarreg.register(NB["pmf"])
    counts = inarreg.simulate("nb(2)/nb(2)", means=[0.1, 3], n=80, paths=40, rng=1)
    cube = inarreg.scan(counts, ["mine(2)/mine(2)", "nb(2)/nb(2)"])
    assert (cube.mu[:, 0] < 0).any()
    np.testing.assert_allclose(cube.pvalue[:, 0], cube.pvalue[:, 1], atol=1e-3)
    fit = inarreg.models.GINAR().fit(counts[0])
    assert fit.test("bernoulli/mine(2)").pvalue == pytest.approx(fit.test("bernoulli/nb(2)").pvalue, abs=1e-3)


@pytest.mark.parametrize("z", [1, 7, 5000])
def test_the_samplers_draw_the_law(z):
    draws = Operator(NB["scalar"], (2.5,)).sample_sum(np.random.default_rng(1), 0.8, np.full(20_000, z))
    law = stats.nbinom(2.5 * z, 2.5 / 3.3)
    edges = np.unique(law.ppf([0.05, 0.3, 0.5, 0.7, 0.9, 0.99]))
    expected = np.diff([0, *law.cdf(edges), 1]) * len(draws)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, draws)), expected).pvalue > 1e-3


def test_what_is_declared_is_used_instead():
    mu, r = sympy.symbols("mu r")
    family = replace(NB["pmf"], variance=mu + mu**2 / r, sample=lambda rng, mu, size, r: np.full(size, 7))
    assert Operator(family, (4.0,)).variance(2.0) == 3
    assert Operator(family, (4.0,)).sample(None, 2, 1) == [7]


@pytest.mark.parametrize(
    ("pmf", "mu", "variance"),
    [
        (lambda k, mu: (k % 2 == 0) * stats.poisson.pmf(k // 2, mu / 2), 3e6, 6e6),
        (lambda k, mu: 0.99 * (k == 0) + 0.01 * stats.poisson.pmf(k, 100 * mu), 300, 300 + 99 * 300**2),
        (lambda k, mu: stats.yulesimon.pmf(k + 1, 1 + 1 / mu), 0.5, 2.25),
        (lambda k, mu: np.maximum(1 - abs(k - mu), 0), 2.1, 0.09),
    ],
    ids=["even counts", "a far peak", "a power tail", "kinks"],
)
def test_awkward_laws(pmf, mu, variance):
    assert Operator(Family(name="odd", pmf=pmf)).variance(mu) == pytest.approx(variance, rel=1e-3)


def test_a_power_tail_is_summed_to_rounding_from_few_counts():
    ((_, laws),) = summed(lambda _, k: -3.5 * np.log(np.atleast_2d(k) + 1.0), np.array([0.2]))
    law = laws.take(0)
    assert law.log_total == pytest.approx(np.log(special.zeta(3.5)), rel=1e-12) and len(law.counts) < 20_000


@given(st.floats(0.05, 40), st.sampled_from([0.3, 1, 2.5, 12]))
def test_cmp_against_a_plain_sum(mu, nu):
    operator, k = parse_term(f"cmp({nu})"), np.arange(400)
    logs = operator.log_pmf(k, mu)
    p = np.exp(logs)
    np.testing.assert_allclose([p.sum(), p @ k], [1, mu], rtol=1e-10)
    np.testing.assert_allclose(np.diff(logs) + nu * np.log(k[1:]), logs[1] - logs[0], atol=1e-9)
    assert operator.variance(mu) == pytest.approx(p @ (k - mu) ** 2, rel=1e-3)


def test_a_law_that_settles_on_one_count_keeps_its_variance_beside_it():
    means = np.array([0.97, 0.99, 1.01, 1.03])
    found = parse_term("cmp").with_shapes({"nu": np.full(4, 1e5)}).variance(means)
    np.testing.assert_allclose(found, means % 1 * (1 - means % 1), atol=4e-3)


def test_the_natural_parameter_is_found_over_the_whole_range():
    mu, nu = np.exp(np.meshgrid(np.arange(-16.5, 14, 3), np.arange(-16.5, 17, 3))).reshape(2, -1)
    means = np.full(len(mu), np.nan)
    for some, found in Laws(inarreg.families()["cmp"], mu, {"nu": nu}).sums():
        means[some] = found.mean
    np.testing.assert_allclose(means, mu, rtol=1e-9)


def test_roots_against_closed_forms():
    targets = np.array([1e-9, 1e-3, 1, 7e5, -1])
    rising = monotone_roots(lambda x, which: np.exp(x) / targets[which] - 1, np.zeros(5), np.full(5, 0.5))
    np.testing.assert_allclose(rising, [*np.log(targets[:4]), np.nan], rtol=1e-14, atol=1e-15)
    falling = monotone_roots(lambda x, _: np.log(30 - x), np.zeros(1), np.ones(1))
    assert falling == pytest.approx(29, rel=1e-14)


def test_a_solved_log_pmf_can_be_differenced_twice():
    means = 3 + 1e-4 * np.array([[-1], [0], [1]]) + np.linspace(0, 1, 9)
    curvature = [1, -2, 1] @ parse_term("cmp(1)").log_pmf(5, means) / 1e-8
    np.testing.assert_allclose(curvature, -5 / means[1] ** 2, rtol=1e-4)


def test_cmp_is_simulated_and_told_from_poisson():
    counts = inarreg.simulate("bernoulli/cmp(nu=3)", means=[0.3, 5], n=1000, rng=1)
    false, true = inarreg.scan(
        counts, ["bernoulli/poisson", "bernoulli/cmp(3)"], tests="score"
    ).pvalue.values.ravel()
    assert false < 1e-6 and true > 0.01


def test_a_workers_copy_is_the_same_family_and_a_changed_one_is_not():
    assert cloudpickle.loads(cloudpickle.dumps(NB["pmf"])) == NB["pmf"] != replace(NB["pmf"])
    other = replace(NB["pmf"], pmf=lambda k, mu, r: stats.poisson.pmf(k, mu))
    assert Operator(other, (2,)).formula != Operator(NB["pmf"], (2,)).formula


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"pmf": print, "log_pmf": print}, "only one of"),
        ({"pmf": stats.poisson}, "as distribution="),
        ({"pmf": print, "natural": (0, 1)}, "inarreg.Range"),
        ({"variance": 1, "sample": print, "natural": Range()}, "parameter of a pmf"),
        ({}, "give a variance and sample, or one of"),
    ],
)
def test_a_malformed_declaration_is_refused(parts, message):
    with pytest.raises(InarregError, match=message):
        Family(name="mine", **parts)


PLAIN = {
    "pmf": {"pmf": lambda k, mu: mu**k * np.exp(-mu) / special.factorial(k)},
    "log_pmf": {"log_pmf": lambda k, mu: np.log(mu**k / special.factorial(k)) - mu},
    "natural": {"pmf": lambda k, rate: rate**k / special.factorial(k), "natural": Range(0)},
}


@pytest.mark.parametrize("way", PLAIN)
@pytest.mark.parametrize("large", [125, 900])
def test_a_pmf_that_overflows_gives_a_warning_and_no_number(way, large):
    operator, k = Operator(Family(name="plain", **PLAIN[way])), np.arange(300)[:, None]
    with pytest.warns(inarreg.InarregWarning, match="overflows.*gets no result"):
        np.testing.assert_allclose(operator.variance([20, large]), [20, np.nan], rtol=1e-6)
    with pytest.warns(inarreg.InarregWarning, match="declare a log_pmf"):
        found = np.exp(operator.log_pmf(k, [20, large]))
    np.testing.assert_allclose(found, stats.poisson.pmf(k, [20, np.nan]), atol=1e-14)
    with pytest.raises(InarregError, match="declare a log_pmf"):
        operator.sample(np.random.default_rng(1), large, 3)


def test_a_fit_names_an_overflow_and_keeps_the_other_series(fresh_registry):
    inarreg.register(Family(name="plain", **PLAIN["pmf"]))
    counts = np.random.default_rng(1).poisson([[4], [150]], (2, 40))
    with pytest.warns(inarreg.InarregWarning, match="the pmf of plain overflows"):
        cube = inarreg.fit(counts, ["bernoulli/plain", "bernoulli/poisson"], order=0)
    (ours, exact), (large, _) = cube.loglik.squeeze().values
    assert ours == pytest.approx(exact) and np.isnan(large)


def test_a_missing_shape_does_not_disturb_its_neighbours():
    berg = inarreg.families()["berg"]
    bare = Operator(replace(berg, pgf=None), (None,))
    alone, beside = (bare.with_shapes({"xi": xi}).cumulants(0.6)[0] for xi in ([0.2], [0.2, np.nan]))
    np.testing.assert_array_equal(beside, [alone[0], np.nan])


def test_an_outlier_that_a_plain_pmf_cannot_reach_is_not_just_called_impossible(fresh_registry):
    inarreg.register(Family(name="plain", **PLAIN["pmf"]))
    counts = np.append(np.random.default_rng(1).poisson(3, 80), 200)
    with pytest.warns(inarreg.InarregWarning, match="overflow or underflow.*log_pmf"):
        assert inarreg.fit(counts, "bernoulli/plain").status.item() == inarreg.Status.IMPOSSIBLE
