from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import inarreg
from inarreg import InarregError
from inarreg.hypotheses.parsing import parse, parse_term
from inarreg.stats.design import Design
from inarreg.stats.moment_matching import least_variance, matched_law
from inarreg.stats.sampling.pmf import pmf_from_pgf
from inarreg.stats.sampling.process import Process


def one_step(model, means, start, *, by_lookup, paths=40_000):
    process = Process(parse(model).operators(1), means, Design(), paths=10**6, steps=1000)
    assert process.lookup is not None
    if not by_lookup:
        process.lookup = None
    return process.continuing(np.random.default_rng(0), np.array([start]), paths, 1, 0)[:, 1]


def assert_drawn_from(draws, law):
    edges = np.unique(law.ppf([1e-3, 0.01, *np.linspace(0.05, 0.95, 19), 0.99, 0.999]))
    observed = np.bincount(np.searchsorted(edges, draws), minlength=len(edges) + 1)
    assert stats.chisquare(observed, len(draws) * np.diff([0, *law.cdf(edges), 1])).pvalue > 1e-4


@pytest.mark.parametrize("by_lookup", [True, False])
@pytest.mark.parametrize(
    ("innovation", "start"), [(1, 0), (1, 3), (1, 700), (100, 64), (100, 199), (5e5, 1_000_123)]
)
def test_a_step_has_its_closed_form_law(innovation, start, by_lookup):
    """700 lies far beyond the tables of a process whose mean is 2."""
    draws = one_step("poisson/poisson", [0.5, innovation], start, by_lookup=by_lookup)
    assert_drawn_from(draws, stats.poisson(0.5 * start + innovation))


@pytest.mark.parametrize("by_lookup", [True, False])
def test_a_heavy_tailed_step_has_its_closed_form_law(by_lookup):
    draws = one_step("nb(0.05)/nb(0.05)", [0.8, 0.8], 9, by_lookup=by_lookup)
    assert_drawn_from(draws, stats.nbinom(0.5, 0.05 / 0.85))


@pytest.mark.parametrize(
    ("term", "mean", "law"),
    [("geometric", 30, stats.nbinom(1, 1 / 31)), ("poisson", 1e6, stats.poisson(1e6))],
)
def test_a_table_loses_no_mass(term, mean, law):
    first, p = pmf_from_pgf(parse_term(term), mean, law.var(), 1 << 22)
    np.testing.assert_allclose(p, law.pmf(first + np.arange(len(p))), atol=1e-11, rtol=0)
    assert law.cdf(first - 1) + law.sf(first + len(p) - 1) < 1e-10


def test_a_law_too_wide_for_a_table_gets_none():
    assert pmf_from_pgf(parse_term("nb(0.001)"), 0.5, 250.5, 1 << 11) is None


def test_the_poisson_inar_is_stationary_from_its_first_value():
    counts = inarreg.simulate("bernoulli/poisson", means=[0.9, 0.3], n=3, paths=30_000, rng=0).values
    assert_drawn_from(counts[:, 0], stats.poisson(3))
    assert np.corrcoef(counts[:, 0], counts[:, 2])[0, 1] == pytest.approx(0.81, abs=0.01)


@pytest.mark.parametrize("with_pgf", [True, False])
def test_lags_seasons_and_families_go_where_they_are_named(fresh_registry, with_pgf):
    geometric = inarreg.families()["geometric"]
    inarreg.register(
        replace(geometric, name="mine", pgf=geometric.pgf if with_pgf else None, sample_sum=None)
    )
    options = {"lags": [1, 5], "season": 3}
    counts = inarreg.simulate(
        "bernoulli,mine/poisson", means=[0.2, 0.4, 1, 4, 2], n=3000, paths=150, rng=0, **options
    )
    cube = inarreg.scan(counts, "poisson/poisson", tests="wald", **options)
    np.testing.assert_allclose(cube.mu.mean("series"), [0.2, 0.4, 1, 4, 2], rtol=0.07)
    np.testing.assert_allclose(cube.sigma2.mean("series")[:2], [0.16, 0.56], atol=0.03)


@given(st.floats(0.01, 50), st.floats(0, 6))
def test_a_matched_law_has_the_mean_and_variance(mean, dispersion):
    variance = max(dispersion * mean, least_variance(np.array(mean)))
    law = matched_law(mean, variance)
    assert law.variance(mean) == pytest.approx(variance, rel=2e-3, abs=1e-9)
    first, p = pmf_from_pgf(law, mean, law.variance(mean), 1 << 16)
    assert p @ (first + np.arange(len(p))) == pytest.approx(mean)
    sums = law.sample_sum(np.random.default_rng(0), mean, np.full(5000, 400))
    assert sums.var() == pytest.approx(400 * variance, rel=0.2, abs=0.05)


def test_seeds():
    def draw(rng):
        return inarreg.simulate("poisson/poisson", means=[0.5, 9], n=30, rng=rng)

    unseeded = draw(None)
    assert unseeded.equals(draw(int(unseeded.attrs["seed"])))
    assert draw(np.random.default_rng(4)).equals(draw(np.random.default_rng(4)))
    assert not draw(1).equals(draw(2))


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("poisson/poisson", {"means": [0.7, 0.3, 1]}, "not stationary"),
        ("berg(xi=0.2)/poisson", {"means": [0.1, 1]}, "0.2 < mu < 1.2"),
        ("bernoulli/poisson", {"means": [0.5, np.nan]}, "mu > 0"),
        ("bernoulli/poisson", {"means": [0.5]}, "needs 2 numbers"),
        ("bernoulli/poisson", {"means": 0.5}, "list of numbers"),
        ("bernoulli/free", {}, "in place of free"),
        ("zj/poisson", {}, "give gamma a value"),
        ("bernoulli/poisson", {"n": 0}, "n must be a whole number"),
        ("bernoulli/poisson", {"n": 10**6, "paths": 10**6}, "past the limit"),
        ("bernoulli/poisson", {"means": [0.5, 1e12]}, "past the limit"),
        ("bernoulli/poisson", {"rng": -1}, "seed"),
    ],
)
def test_what_cannot_be_simulated_is_refused(model, options, message):
    with pytest.raises(InarregError, match=message):
        inarreg.simulate(model, **{"means": [0.5, 1], "n": 10} | options)


def test_a_start_and_an_outlier_fall_on_their_periods():
    plain, marked = (
        inarreg.simulate("bernoulli/poisson", means=[0.5, 50], n=9, rng=1, **options).values[0]
        for options in ({"baseline": "constant"}, {"baseline": "start(3) + outlier(5)", "coefficients": [7]})
    )
    assert marked.tolist() == [0, 0, 0, *(plain[3:] + np.array([0, 0, 7, 0, 0, 0]))]
