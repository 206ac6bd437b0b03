"""Logarithms of the products that the dependent families' probabilities share."""

from typing import Any

import numpy as np
import scipy


def log_binomial(k: Any, z: Any, p: Any) -> Any:
    """The binomial law's log-probability of k successes in z trials."""
    special, failures = scipy.special, np.maximum(z - k, 0)
    ways = -np.log1p(z) - special.betaln(k + 1, failures + 1)
    return np.where(k <= z, ways + special.xlogy(k, p) + special.xlog1py(failures, -p), -np.inf)


def log_rising(k: Any, x: Any) -> Any:
    """log of (1 + x)(1 + 2x)...(1 + (k - 1)x). At small x, a difference of log-gammas would lose its digits."""
    r = 1 / np.maximum(x, 1e-100)
    plain = scipy.special.gammaln(k + r) - scipy.special.gammaln(r) - k * np.log(r)
    return np.where(r < 30, plain, (k + r - 0.5) * np.log1p(k / r) - k + _stirling(k + r) - _stirling(r))


def _stirling(x: Any) -> Any:
    y = 1 / (x * x)
    return (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y / 1680))) / x
