"""A Ljung-Box test for autocorrelation left in the Pearson residuals."""

import numpy as np

from inarreg.stats.chisquare import upper_tail
from inarreg.stats.kernel import kernel
from inarreg.stats.types import Floats, Ints

# Beyond the model's own lags, far enough to see a monthly season.
EXTRA_LAGS = 12
# Strict, because it is asked of thousands of series.
AUTOCORRELATED_AT = 0.01
# A fitted variance near or below zero would let a few rows swamp the rest.
LEAST_SHARE_OF_MEAN_VARIANCE = 0.25


def ljung_box(errors: Floats, variances: Floats, order: int, max_lag: int) -> float:
    """The p-value for any model of one series, with NaN for a gap. NaN unless `max_lag` is past the order."""
    seen = ~np.isnan(errors)
    if max_lag <= order:
        return np.nan
    pearson = errors / np.sqrt(np.maximum(variances, LEAST_SHARE_OF_MEAN_VARIANCE * variances[seen].mean()))
    centred = np.where(seen, pearson - pearson[seen].mean(), 0).astype(np.float32)
    extra = int(extra_lags(seen.sum(), order, max_lag - order))
    return float(upper_tail(np.array(ljung_box_statistic(centred, order + extra, float(seen.sum()))), extra))


def extra_lags(nobs: Ints, order: int, most: int) -> Ints:
    return np.clip(nobs // 4 - order, 1, most)


@kernel
def ljung_box_statistic(r: Floats, horizon: int, n: float) -> float:
    """Of n residuals in single precision, with 0 for a gap."""
    square, Q = 0.0, np.float64(0)
    for t in range(len(r)):
        square += r[t] * r[t]
    for h in range(1, min(horizon + 1, len(r))):
        later, cross, own = r[h:], np.float32(0), np.float32(0)
        for t in range(len(r) - h):
            pair = r[t] * later[t]
            cross += pair
            own += pair * pair
        # The pairs' own variance, when larger, stops two spikes in a sparse series from passing for a cycle.
        Q += cross * cross / max(square * square * (n - h) / (n * (n + 2)), float(own))
    return Q
