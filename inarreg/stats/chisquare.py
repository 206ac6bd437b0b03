"""The chi-square distribution's upper tail."""

import numpy as np
from numpy.typing import ArrayLike

from inarreg.stats.types import Floats


def upper_tail(statistic: Floats, df: ArrayLike) -> Floats:
    """P(X > statistic) for X chi-square with `df` degrees of freedom, elementwise."""
    half = np.minimum(np.maximum(statistic, 0) / 2, 1e30)
    # Closed forms for the usual df are several times faster than the incomplete gamma function.
    if np.ndim(df) == 0 and df in (2, 4):
        return np.exp(-half) * (1 + half if df == 4 else 1)

    from scipy import special

    if np.ndim(df) == 0 and df in (1, 3):
        one = special.erfc(np.sqrt(half))
        return one if df == 1 else one + 2 * np.sqrt(half / np.pi) * np.exp(-half)
    return special.chdtrc(df, 2 * half)
