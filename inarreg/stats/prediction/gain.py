"""The share by which one forecast's score is below another's, with a 95 % interval."""

from typing import NamedTuple

import numpy as np
import scipy

from inarreg.stats.types import Floats

# A panel of this many series gives the interval in place of origins that have fewer degrees of freedom than this.
_MANY_SERIES, _ENOUGH_DF = 10, 4


class Gain(NamedTuple):
    """`low` and `high` are NaN if the origins are too few."""

    estimate: float
    low: float
    high: float


def degrees_of_freedom(origins: int, overlap: int) -> int:
    """For a mean over origins, of which `overlap` in a row forecast some period in common.

    The cube root is Coroneo and Iacone's (2020) rule for the Diebold-Mariano test in small samples.
    """
    return min(2 * int(origins ** (1 / 3) + 1e-9), origins // (2 * overlap), origins - 1)


def rests_on_series(series: int, origins: int, overlap: int) -> bool:
    """Whether the interval takes the series as independent, for want of origins."""
    return series >= _MANY_SERIES and degrees_of_freedom(origins, overlap) < _ENOUGH_DF


def gain(by_origin: Floats, by_series: Floats, overlap: int) -> Gain:
    """From the total scores of a model and then of its rival: (2, origin) in order of time, and (2, series)."""
    model, rival = by_origin.sum(axis=1)
    if not rival > 0:
        return Gain(np.nan, np.nan, np.nan)
    ratio, series, origins = float(model / rival), by_series.shape[1], by_origin.shape[1]
    if rests_on_series(series, origins, overlap):
        df, errors = series - 1, by_series[0] - ratio * by_series[1]
        variance = series * errors.var(ddof=1)
    elif df := degrees_of_freedom(origins, overlap):
        # The slowest cosines of a dependent sequence each vary as its sum does, and nearly independently.
        cosines = scipy.fft.dct(by_origin[0] - ratio * by_origin[1], norm="ortho")[1 : df + 1]
        variance = origins * np.mean(cosines**2)
    else:
        return Gain(1 - ratio, np.nan, np.nan)
    reach = float(scipy.special.stdtrit(df, 0.975) * np.sqrt(variance) / rival)
    return Gain(1 - ratio, 1 - ratio - reach, min(1 - ratio + reach, 1))
