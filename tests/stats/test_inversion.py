"""Probabilities from a pgf, against scipy.stats."""

import numpy as np
import pytest
from scipy import stats

from inarreg.stats.inversion import folded, inverted
from inarreg.stats.tail_inversion import log_probabilities


@pytest.mark.parametrize("cells", [1 << 24, 1 << 9])
def test_a_wide_law_whole_and_in_cells_of_many_counts(cells):
    found, exact = inverted(lambda u: np.exp(1e6 * u)[None], np.array([1e6]), cells=cells), stats.poisson(1e6)
    assert (found.width > 1) == (cells < 1 << 24)
    shares, counts = [0.05, 0.3, 0.5, 0.9], np.array([998_990, 1_000_000, 1_000_517])
    np.testing.assert_allclose(found.quantiles(shares)[0], exact.ppf(shares), atol=found.width // 32, rtol=0)
    np.testing.assert_allclose(found.up_to(counts[None])[0], exact.cdf(counts), atol=2e-4)


def test_counts_beyond_the_span_are_folded_onto_it():
    found = folded(lambda u: np.exp(9 * u)[None], np.array([5]), 8)[0]
    expected = stats.poisson.pmf(np.arange(-3, 77), 9).reshape(-1, 8).sum(axis=0)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_both_tails_keep_their_digits():
    k = np.array([0, 3, 40, 200, 400, 500])
    found = log_probabilities(lambda s: np.exp(200 * (s - 1)), k, 350)
    np.testing.assert_allclose(found, stats.poisson.logpmf(k, 200), atol=1e-4, rtol=0)
