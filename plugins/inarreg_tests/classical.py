"""The classical tests of the Poisson INAR(1) model, which ask whether the counts' own law is Poisson.

The dispersion index is from Schweer and Weiss (2014), the zero index from Weiss, Homburg and Puig (2019). Each
statistic is the square of the index standardised by its asymptotic bias and variance, so both are two-sided
unless a scan asks for one side: more variance, or more zeros, is the greater.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from inarreg import Outcome, Status, Test

if TYPE_CHECKING:
    from inarreg import Hypothesis, Sample

_MOST_PERSISTENT = 0.99
_NEGLIGIBLE_CORRELATION = 1e-9
# With fewer, a single zero is many standard errors, and the normal approximation means nothing.
_LEAST_EXPECTED_ZEROS = 5


def is_poisson_inar1(sample: "Sample", hypothesis: "Hypothesis") -> bool:
    return (hypothesis.label, tuple(sample.lags), sample.season) == ("bernoulli/poisson", (1,), 1)


def dispersion_index(sample: "Sample", _: "Hypothesis") -> Outcome:
    """Variance over mean is about 1 - (1 + a) / (1 - a) / n, with variance 2 (1 + a²) / (1 - a²) / n."""
    n, mean = _size_and_mean(sample)
    index = np.nansum((sample.counts - mean[:, None]) ** 2, axis=1) / n / mean
    bias = -_over_lags(sample, lambda rho: rho) / n
    variance = 2 * _over_lags(sample, lambda rho: rho**2) / n
    return _outcome((index - 1 - bias) / np.sqrt(variance))


def zero_index(sample: "Sample", _: "Hypothesis") -> Outcome:
    """p0 exp(m) - 1, for a share p0 of zeros and a mean m, is about -m (1 + a) / (1 - a) / (2 n).

    Its variance is the sum over j >= 2 of m^j / j! (1 + a^j) / (1 - a^j) / n.
    """
    n, mean = _size_and_mean(sample)
    index = (sample.counts == 0).sum(axis=1) / n * np.exp(mean) - 1
    bias = -mean * _over_lags(sample, lambda rho: rho) / (2 * n)
    variance = _over_lags(sample, lambda rho: np.expm1(mean * rho) - mean * rho) / n
    too_rare = n * np.exp(-mean) < _LEAST_EXPECTED_ZEROS
    return _outcome((index - bias) / np.sqrt(variance), np.where(too_rare, Status.NOT_APPLICABLE, 0))


def _outcome(signed: np.ndarray, status: np.ndarray | int = 0) -> Outcome:
    return Outcome(statistic=signed**2, signed=signed, status=status)


def _size_and_mean(sample: "Sample") -> tuple[np.ndarray, np.ndarray]:
    n = (~np.isnan(sample.counts)).sum(axis=1)
    return n, np.nansum(sample.counts, axis=1) / n


def _over_lags(sample: "Sample", term: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The sum of term(a^|h|) over all lags h, each weighed by the share of its pairs that gaps have left."""
    seen = ~np.isnan(sample.counts)
    a = np.clip(np.nan_to_num(sample.mu[:, 0]), 0, _MOST_PERSISTENT)
    n, span = seen.sum(axis=1), seen.shape[1] - seen.argmax(axis=1) - seen[:, ::-1].argmax(axis=1)
    gappy = np.flatnonzero(n < span)
    total, rho, h = term(np.ones_like(a)), a, 1
    while rho.any():
        share = np.ones_like(a)
        pairs = (seen[gappy, h:] & seen[gappy, :-h]).sum(axis=1)
        share[gappy] = pairs / np.maximum(span[gappy] - h, 1) * span[gappy] / n[gappy]
        total = total + 2 * share * term(rho)
        rho, h = np.where(rho > _NEGLIGIBLE_CORRELATION, rho * a, 0), h + 1
    return total


TESTS = [
    Test(
        name="dispersion",
        run=dispersion_index,
        applies=is_poisson_inar1,
        handles=("sides",),
        description="Schweer and Weiss's dispersion index, for bernoulli/poisson at order 1",
    ),
    Test(
        name="zero-index",
        run=zero_index,
        applies=is_poisson_inar1,
        handles=("sides",),
        description="Weiss, Homburg and Puig's zero index, for bernoulli/poisson at order 1",
    ),
]
