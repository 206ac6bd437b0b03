"""Two forecasts that need no model, which a model has to beat. Each takes a series' observed counts, in order."""

import numpy as np

from inarreg.stats.complex_functions import expm1, log1p
from inarreg.stats.inversion import Distributions, inverted
from inarreg.stats.types import Floats

RECENT_COUNTS = 12
_MOST_CELLS = 1 << 16


def from_the_mean(counts: Floats) -> tuple[Distributions, float]:
    """A negative binomial law with the counts' mean and variance, or Poisson if that is wider; and its mean."""
    mean = float(counts.mean())
    excess = float(counts.var()) / mean - 1 if mean else 0.0

    def pgfs(u: np.ndarray) -> np.ndarray:
        return 1 + expm1(-mean / excess * log1p(-excess * u) if excess > 0 else mean * u)[None]

    return inverted(pgfs, np.array([mean])), mean


def from_recent_counts(counts: Floats) -> tuple[Distributions, float]:
    """The distribution of the last few counts themselves, and their mean."""
    recent = counts[-RECENT_COUNTS:].astype(np.int64)
    first, width = recent.min(keepdims=True), int(np.ptp(recent)) // _MOST_CELLS + 1
    chances = np.bincount((recent - first) // width) / len(recent)
    return Distributions(first, width, chances[None]), float(recent.mean())
