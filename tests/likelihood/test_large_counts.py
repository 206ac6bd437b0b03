"""Contour integrals against direct summation, and the fits and forecasts that rest on them."""

from dataclasses import replace

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

import inarreg
from inarreg import Status
from inarreg.hypotheses.candidate import Candidate
from inarreg.hypotheses.parsing import parse
from inarreg.jobs.fit.maximum_likelihood import MaximumLikelihood
from inarreg.stats.design import Design
from inarreg.stats.likelihood.rows import Rows
from inarreg.stats.likelihood.sources import Direct
from likelihood.textbook import LAWS

SUMS = {
    "bernoulli": stats.binom.logpmf,
    "poisson": lambda k, z, mu: stats.poisson.logpmf(k, z * mu),
    "geometric": lambda k, z, mu: stats.nbinom.logpmf(k, z, 1 / (1 + mu)),
}
INNOVATIONS = ["poisson", "geometric", "nb(r=2.5)", "genpoisson(theta=0.05)", "zip(omega=0.3)"]


def summed(thinning, innovation, means, z, count):
    k = np.arange(count + 1)
    return logsumexp(SUMS[thinning](k, z, means[0]) + LAWS[innovation](count - k, means[1]))


@settings(max_examples=40)
@given(
    st.sampled_from(list(SUMS)),
    st.sampled_from(INNOVATIONS),
    st.sampled_from([1e-6, 0.4, 0.999]),
    st.floats(-1, 4.3),
    st.integers(1, 20_000),
    st.integers(160, 30_000),
)
def test_any_row_however_far_in_a_tail(transitions, thinning, innovation, alpha, digits, z, count):
    means = [alpha, 10**digits]
    rows = [(z, count), (z, int(alpha * z + means[1])), (z, int(alpha * z))]
    expected = [summed(thinning, innovation, means, *row) for row in rows]
    np.testing.assert_allclose(
        transitions(f"{thinning}/{innovation}", means, rows), expected, rtol=0, atol=1e-6
    )


@pytest.mark.parametrize("innovation", ["poisson", "geometric", "zip(omega=0.3)"])
def test_rows_near_a_million(transitions, innovation):
    rows = [(1_000_000, 1_002_000), (1_000_000, 500_400)]
    expected = [summed("bernoulli", innovation, [0.5, 5e5], *row) for row in rows]
    np.testing.assert_allclose(
        transitions(f"bernoulli/{innovation}", [0.5, 5e5], rows), expected, rtol=0, atol=1e-6
    )


def test_a_large_count_may_be_impossible(transitions):
    top, above = transitions("bernoulli/binomial(m=2)", [0.9, 1], [(50_000, 50_002), (50_000, 50_003)])
    assert (top, above) == (pytest.approx(50_000 * np.log(0.9) + np.log(0.25), abs=1e-6), -np.inf)


def test_counts_that_come_in_pairs_are_not_smoothed_over(transitions, fresh_registry):
    mu, s = sympy.symbols("mu s")
    twins = {"variance": 2 * mu, "pgf": sympy.exp(mu / 2 * (s**2 - 1))}
    inarreg.register(
        inarreg.Family(name="twins", sample=lambda rng, mu, size: 2 * rng.poisson(mu / 2, size), **twins)
    )
    even, odd = transitions("twins/twins", [0.5, 200], [(400, 420), (400, 421)])
    assert (even, odd) == (pytest.approx(stats.poisson.logpmf(210, 200), abs=1e-9), -np.inf)


@pytest.mark.parametrize("level", [3000, 1e6])
def test_a_fit_and_its_forecast_against_poisson_regression(level):
    """Under poisson/poisson a count is Poisson given the last, with a mean that is linear in it."""
    counts = inarreg.simulate("poisson/poisson", means=[0.5, level / 2], n=100, rng=1).values[0].astype(float)
    X, y = np.column_stack([counts[:-1], np.ones(99)]), counts[1:]
    b = np.linalg.lstsq(X, y)[0]
    for _ in range(4):
        b = np.linalg.lstsq(X / np.sqrt(X @ b)[:, None], y / np.sqrt(X @ b))[0]
    errors = np.linalg.norm(np.linalg.pinv(X * (np.sqrt(y) / (X @ b))[:, None]), axis=1)
    cube = inarreg.fit(counts, "poisson/poisson")
    np.testing.assert_allclose(cube.mu.squeeze(), b, rtol=1e-4)
    np.testing.assert_allclose(cube.mu_se.squeeze(), errors, rtol=1e-2)
    assert cube.loglik.item() == pytest.approx(stats.poisson.logpmf(y, X @ b).sum(), abs=1e-5)
    exact = stats.poisson(cube.mu.values.ravel() @ [counts[-1], 1])
    ahead = inarreg.forecast(cube).squeeze()
    assert (ahead.lower, ahead.upper) == exact.interval(0.9)
    np.testing.assert_allclose(ahead.probability[::97], exact.pmf(ahead.value[::97]), atol=1e-10)
    # So large a Poisson count is all but normal, whose score has a closed form.
    spread = np.sqrt(X @ b)
    r = (y - X @ b) / spread
    ranked = spread * (r * (2 * stats.norm.cdf(r) - 1) + 2 * stats.norm.pdf(r) - 1 / np.sqrt(np.pi))
    assert inarreg.diagnose(cube).ranked_probability_score.item() == pytest.approx(ranked.mean(), rel=2e-3)


def test_a_series_past_the_limit_is_flagged_and_the_rest_go_on():
    small = inarreg.example("discoveries").values[0]
    cube = inarreg.fit({"small": small, "huge": small + 5e8}, "bernoulli/nb")
    assert cube.status.values.ravel().tolist() == [0, Status.TOO_LARGE]
    assert inarreg.forecast(cube).upper.isnull().values.ravel().tolist() == [False, True]


def test_a_component_may_give_its_log_probabilities_directly():
    counts = inarreg.example("strikes").values.astype(float)
    model = Candidate(parse("bernoulli/nb"), Design((1, 2)))
    search = MaximumLikelihood(model, Rows.of(counts, model.design), np.arange(1))
    direct = replace(model)
    innovation = Direct(lambda k, mu, r: stats.nbinom.logpmf(k, r, r / (r + mu)))
    vars(direct)["sources"] = [*[Direct(stats.binom.logpmf, is_of_sums=True)] * 2, innovation]
    found, expected = replace(search, model=direct).run(), search.run()
    np.testing.assert_allclose(found.loglik, expected.loglik, atol=1e-7)
    np.testing.assert_allclose(found.errors, expected.errors, rtol=1e-3)
    np.testing.assert_allclose(search.run(expected.values * 0.9).values, expected.values, rtol=1e-4)


@pytest.mark.parametrize("baseline", [None, "trend"])
def test_a_result_owes_no_bit_to_neighbours_of_other_sizes(baseline):
    drawn = [
        inarreg.simulate("bernoulli/nb(r=9)", means=[0.4, m], n=40, rng=1).values[0] for m in (1, 95, 4000)
    ]
    together = inarreg.fit(np.array(drawn), "poisson/nb", baseline=baseline)
    for position, counts in enumerate(drawn):
        alone = inarreg.fit(counts, "poisson/nb", baseline=baseline)
        for name in ("loglik", "mu", "mu_se", "shape_value"):
            np.testing.assert_equal(together[name].values[position], alone[name].values[0])
