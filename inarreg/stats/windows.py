"""Which rows of a series can be used."""

import numpy as np

from inarreg.stats.types import Bools, Floats


def usable(counts: Floats, lags: tuple[int, ...]) -> Bools:
    """By (series, time): whether the count and all its lags are observed."""
    seen = ~np.isnan(counts)
    whole = seen.copy()
    for lag in lags:
        whole[:, :lag] = False
        whole[:, lag:] &= seen[:, :-lag]
    return whole
