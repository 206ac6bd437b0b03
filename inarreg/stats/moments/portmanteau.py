"""A Ljung-Box test for autocorrelation left in the Pearson residuals."""

import numpy as np

from inarreg.stats.chisquare import upper_tail
from inarreg.stats.design import Design
from inarreg.stats.kernel import kernel
from inarreg.stats.types import Floats, Ints

# Beyond the model's own lags, far enough to see a monthly season.
EXTRA_LAGS = 12
# Strict, because it is asked of thousands of series.
AUTOCORRELATED_AT = 0.01
# A fitted variance near or below zero would let a few rows swamp the rest.
_LEAST_SHARE_OF_MEAN_VARIANCE = 0.25


def portmanteau(
    counts: Floats, design: Design, mu: Floats, sigma2: Floats, mean_variance: Floats, nobs: Ints
) -> Floats:
    """The p-value of each series, from the residuals of least squares."""
    extra = _extra_lags(nobs, design.order, EXTRA_LAGS)
    floor = np.maximum(_LEAST_SHARE_OF_MEAN_VARIANCE * mean_variance, 1e-9)
    Q = np.empty(len(counts))
    _ljung_box(
        counts, np.array(design.lags), mu.T.copy(), sigma2.T.copy(), floor, extra + design.order, nobs, Q
    )
    # What a perfect fit leaves is rounding error.
    return np.where(mean_variance > 1e-9, upper_tail(Q, extra), 1.0)


def ljung_box(errors: Floats, variances: Floats, order: int, max_lag: int) -> float:
    """The same test for any model of one series, with NaN for a gap. NaN unless `max_lag` is past the order."""
    seen = ~np.isnan(errors)
    if max_lag <= order:
        return np.nan
    pearson = errors / np.sqrt(np.maximum(variances, _LEAST_SHARE_OF_MEAN_VARIANCE * variances[seen].mean()))
    centred = np.where(seen, pearson - pearson[seen].mean(), 0).astype(np.float32)
    extra = int(_extra_lags(seen.sum(), order, max_lag - order))
    return float(upper_tail(np.array(_statistic(centred, order + extra, float(seen.sum()))), extra))


def _extra_lags(nobs: Ints, order: int, most: int) -> Ints:
    return np.clip(nobs // 4 - order, 1, most)


@kernel
def _ljung_box(
    counts: Floats,
    lags: Ints,
    mu: Floats,
    sigma2: Floats,
    floor: Floats,
    horizon: Ints,
    nobs: Ints,
    Q: Floats,
) -> None:
    order, first = len(lags), lags[-1]
    season, rows = mu.shape[1] - order, max(counts.shape[1] - first, 0)
    e, v, r = np.empty(rows), np.empty(rows), np.empty(rows, dtype=np.float32)
    for i in range(len(counts)):
        z, mean, variance = counts[i, first:], mu[i, order], sigma2[i, order]
        for t in range(rows):
            e[t], v[t] = z[t] - mean, variance
        for s in range(1, season):
            for t in range((s - first) % season, rows, season):
                e[t], v[t] = z[t] - mu[i, order + s], sigma2[i, order + s]
        for j in range(order):
            past, slope, spread = counts[i, first - lags[j] :], mu[i, j], sigma2[i, j]
            for t in range(rows):
                e[t] -= slope * past[t]
                v[t] += spread * past[t]
        least = floor[i]
        for t in range(rows):
            pearson = np.float32(e[t]) / np.sqrt(np.float32(v[t] if v[t] > least else least))
            r[t] = pearson if pearson == pearson else np.float32(0)
        Q[i] = _statistic(r, horizon[i], float(nobs[i]))


@kernel
def _statistic(r: Floats, horizon: int, n: float) -> float:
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
