import numpy as np
import pytest
from scipy import special

import inarreg
from inarreg import Status

TESTS = ["dispersion", "zero-index"]


def test_against_the_closed_forms():
    counts = inarreg.example("coal").values[0]
    cube = inarreg.scan(counts, "bernoulli/poisson", tests=TESTS).squeeze()
    a, n, m, j = cube.mu.values[0], len(counts), counts.mean(), np.arange(2, 60)
    dispersion = (counts.var() / m - 1 + (1 + a) / (1 - a) / n) ** 2 / (2 * (1 + a**2) / (1 - a**2) / n)
    variance = (m**j / special.factorial(j) * (1 + a**j) / (1 - a**j)).sum() / n
    zeros = ((counts == 0).mean() * np.exp(m) - 1 + m * (1 + a) / (1 - a) / (2 * n)) ** 2 / variance
    np.testing.assert_allclose(cube.statistic, [dispersion, zeros], rtol=1e-7)


@pytest.mark.parametrize("missing", [0, 0.5])
def test_simulation_confirms_the_variances(missing):
    counts = inarreg.simulate("bernoulli/poisson", means=[0.7, 0.45], n=1000, paths=2000, rng=1).values
    counts = np.where(np.random.default_rng(2).random(counts.shape) < missing, np.nan, counts)
    statistics = inarreg.scan(counts, "bernoulli/poisson", tests=TESTS).statistic.squeeze()
    # Chi-square with one degree of freedom has mean 1 and variance 2.
    np.testing.assert_allclose(statistics.mean("series"), 1, atol=4 * np.sqrt(2 / 2000))


def test_they_give_no_verdict_outside_their_model():
    counts = inarreg.example("coal")
    for hypothesis, order in (("bernoulli/geometric", 1), ("bernoulli/poisson", 2)):
        assert (
            inarreg.scan(counts, hypothesis, order=order, tests=TESTS).status & Status.NOT_APPLICABLE
        ).all()
    no_zeros_expected = inarreg.scan(inarreg.example("van_drivers"), "bernoulli/poisson", tests=TESTS)
    assert no_zeros_expected.pvalue.isnull().values.ravel().tolist() == [False, True]
