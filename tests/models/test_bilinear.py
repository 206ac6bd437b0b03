import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import inarreg
from inarreg import InarregError, Status
from inarreg.models import Bilinear

K = np.arange(120)
MEANS = [0.3, 0.35, 0.15, 1.2]


def carried(z, e, means):
    """The law of what z and e hand on, under binomial, Poisson and geometric thinning."""
    a, b, c, _ = means
    product = stats.nbinom.pmf(K, z * e, 1 / (1 + c)) if z * e and c else K == 0
    return np.convolve(np.convolve(stats.binom.pmf(K, z, a), stats.poisson.pmf(K, b * e)), product)[: len(K)]


def weights(counts, means):
    """The joint probability of the later counts with each path of hidden innovations."""
    arrivals = stats.poisson.pmf(K, means[3])
    laws = {(z, e): carried(z, e, means) for z in set(counts) for e in range(z + 1)}
    for path in itertools.product(*(range(z + 1) for z in counts)):
        steps = [laws[counts[t - 1], path[t - 1]][counts[t] - path[t]] for t in range(1, len(counts))]
        yield path, np.prod(steps) * arrivals[list(path)].prod() / arrivals[: counts[0] + 1].sum()


def plain_path(rng, n, means, thin):
    a, b, c, innovation = means
    counts, e = [0], 0
    for _ in range(n + 100):
        handed_on = thin(counts[-1], a) + thin(e, b) + thin(counts[-1] * e, c)
        e = rng.poisson(innovation)
        counts.append(handed_on + e)
    return np.array(counts[-n:])


@given(st.lists(st.integers(0, 4), min_size=2, max_size=5), st.tuples(*[st.booleans()] * 3).filter(any))
def test_the_likelihood_against_summing_over_hidden_innovations(counts, kept):
    model = Bilinear(**dict(zip(("ar", "ma", "product"), kept, strict=True)))
    hypothesis = ",".join(itertools.compress(["bernoulli", "poisson", "geometric"], kept)) + "/poisson"
    means = np.array(MEANS) * [*kept, True]
    expected = np.log(sum(weight for _, weight in weights(counts, means)))
    assert model.loglik(counts, hypothesis, means=means[means > 0]) == pytest.approx(expected, abs=1e-10)


def test_the_conditional_cumulants_against_the_whole_law():
    counts = [2, 4, 3, 1, *[0, 2] * 5]
    fit = Bilinear().fit(counts, "bernoulli,poisson,geometric/poisson")
    _, means = fit._likelihood.at(point := np.full(4, 0.4))
    law = sum(weight * carried(3, path[-1], means) for path, weight in weights(counts[:3], means))
    law = np.convolve(law / law.sum(), stats.poisson.pmf(K, means[3]))[: len(K)]
    m2, m3, m4 = (law @ (K - law @ K) ** power for power in (2, 3, 4))
    np.testing.assert_allclose(fit._likelihood.moments(point)[1][:, 2], [law @ K, m2, m3, m4 - 3 * m2**2])


def test_a_gap_starts_the_filter_again():
    parts = [[1, 3, 2], [4, 0, 2, 2]]
    whole, *each = (
        Bilinear().loglik(counts, "bernoulli/poisson", means=MEANS)
        for counts in ([*parts[0], np.nan, *parts[1]], *parts)
    )
    assert whole == pytest.approx(sum(each))


def test_the_simulator_against_a_plain_one():
    rng = np.random.default_rng(1)
    plain = plain_path(rng, 40_000, MEANS, rng.binomial)
    ours = Bilinear().simulate("bernoulli/poisson", means=MEANS, n=5, paths=8000, rng=1).values

    def pairs(first, second):
        return np.bincount(5 * np.minimum(first // 2, 4) + np.minimum(second // 2, 4), minlength=25)

    table = np.array([pairs(plain[:-1:10], plain[1::10]), pairs(ours[:, 0], ours[:, 1])])
    assert stats.chi2_contingency(table[:, table.sum(axis=0) > 20]).pvalue > 1e-3


def test_a_fit_recovers_the_means_and_the_test_tells_the_operators_apart():
    rng = np.random.default_rng(2)
    counts = plain_path(rng, 3000, MEANS, rng.binomial)
    fit = Bilinear().fit(counts, "bernoulli/poisson")
    assert not fit.status and (abs(fit.estimates.estimate - MEANS) < 3.5 * fit.estimates.se).all()
    assert (fit.estimates.se < 0.1).all() and fit.fitted.residual.std() == pytest.approx(1, abs=0.05)
    assert fit.loglik == pytest.approx(
        Bilinear().loglik(counts, "bernoulli/poisson", means=fit.estimates.estimate)
    )
    assert fit.test().pvalue > 0.01 and fit.test().df == 4 and "Score statistic" in repr(fit.test())
    assert Bilinear().fit(counts, "geometric/poisson").test().pvalue < 1e-6


def test_with_the_lag_alone_it_is_the_inar_fit():
    counts = inarreg.example("discoveries")
    ours = Bilinear(ma=False, product=False).fit(counts, "bernoulli/nb")
    cube = inarreg.fit(counts, "bernoulli/nb")
    assert ours.loglik == pytest.approx(cube.loglik.item(), abs=1e-6)
    assert ours.aic == pytest.approx(cube.aic.item(), abs=1e-5)
    np.testing.assert_allclose(
        ours.estimates[:2].T, [cube.mu.values.ravel(), cube.mu_se.values.ravel()], rtol=2e-3
    )
    with pytest.raises(InarregError, match="give r a value"):
        ours.test()


def test_counts_that_the_families_cannot_give_have_no_estimates_and_no_test():
    fit = Bilinear(ar=False, product=False).fit([0, 1, 5, 0, 1, 2] * 4, "bernoulli/bernoulli")
    assert (
        fit.status & Status.IMPOSSIBLE and np.isnan(fit.test().pvalue) and fit.estimates.isna().all(axis=None)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Bilinear(ar=2), "first order"),
        (lambda: Bilinear(ar=False, ma=False, product=False), "needs a term"),
        (lambda: Bilinear().fit(K, "bernoulli/free"), "in place of free"),
        (lambda: Bilinear().fit(K, "bernoulli,poisson/poisson"), "one for each of mu_lag1"),
        (lambda: Bilinear().fit(K, "betabinomial(2)/poisson"), "depend on each other"),
        (lambda: Bilinear().fit(K, "binomial/poisson"), "whole number"),
        (lambda: Bilinear().fit(K[:8], "bernoulli/poisson"), "too short"),
        (lambda: Bilinear().fit(K * 0, "bernoulli/poisson"), "constant"),
        (lambda: Bilinear().fit(K * 10, "bernoulli/poisson"), "small counts"),
        (lambda: Bilinear().simulate("bernoulli/poisson", means=[0.5, 0.1, 0.3, 2], n=9), "not stationary"),
        (lambda: Bilinear().simulate("bernoulli/poisson", means=[0.5, 1.1, 0.1, 2], n=9), "mu_ma1 is 1.1"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InarregError, match=message):
        call()
