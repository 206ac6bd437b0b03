"""Two forecasts that need no model, which a model has to beat. Each takes a series' observed counts, in order."""

import numpy as np
import scipy

from inarreg.stats.inversion import Distributions
from inarreg.stats.types import Floats

RECENT_COUNTS = 12
_MOST_CELLS = 1 << 14


def from_the_mean(counts: Floats) -> tuple[Distributions, float]:
    """A negative binomial law with the counts' mean and variance, or Poisson if that is wider; and its mean."""
    mean = float(counts.mean())
    excess = max(float(counts.var()) / mean - 1, 0) if mean else 0.0
    # The law has next to nothing beyond ten standard deviations and a geometric tail.
    reach = 10 * (mean * (1 + excess)) ** 0.5
    first, last = int(max(mean - reach, 0)), int(mean + reach + 25 * (1 + excess))
    width = (last - first) // _MOST_CELLS + 1
    ends = np.arange(first + width - 1, last + width, width)
    if excess > 1e-9:
        cdf = 1 - scipy.special.betainc(ends + 1, mean / excess, excess / (1 + excess))
    else:
        cdf = scipy.special.pdtr(ends, mean)
    return Distributions(np.array([first]), width, np.diff(cdf, prepend=0)[None]), mean


def from_recent_counts(counts: Floats) -> tuple[Distributions, float]:
    """The distribution of the last few counts themselves, and their mean."""
    recent = counts[-RECENT_COUNTS:].astype(np.int64)
    first, width = recent.min(keepdims=True), int(np.ptp(recent)) // _MOST_CELLS + 1
    chances = np.bincount((recent - first) // width) / len(recent)
    return Distributions(first, width, chances[None]), float(recent.mean())
