"""Sums of the series' evidence, which add up over blocks, and the verdicts that follow from them."""

from typing import NamedTuple

import numpy as np

from inarreg.runner.job import Arrays
from inarreg.stats.sampling.pooling import Evidence
from inarreg.stats.types import Floats, Ints

# What centring on ten paths may leave in the mean score of series with 50 rows, and in the log of their ratio.
# Both shrink with the length. They were set on pilot simulations.
_SCORE_BIAS, _RATIO_BIAS, _ROWS = 0.03, 0.04, 50
# The scores' variance is compared with that of paths which have the right variances, but not the right families.
_SPREAD_BIAS = 0.12
_LEAST_SERIES = 5


class Verdict(NamedTuple):
    """`signed` is by pooled direction, and `ratios` (3, component), with the interval's ends."""

    series: int
    statistic: float
    pvalue: float
    signed: Floats
    ratios: Floats


def totals_of(found: Evidence, nobs: Ints) -> Arrays:
    has = np.isfinite(found.score + found.spread + found.by_period.sum(axis=1)).all(axis=0)
    score, by_period = found.score[:, has], found.by_period[..., has]
    sized = has & np.isfinite(found.sizes).all(axis=0)
    sizes, excess = np.where(sized, found.sizes, 0), (score**2 - found.spread[:, has]).sum(axis=0)
    return {
        "series": np.array(has.sum()),
        "rows": np.array(nobs[has].sum()),
        "score": score.sum(axis=1),
        "squares": score @ score.T,
        "spread": found.spread[:, has].sum(axis=1),
        "excess_squares": np.array(excess @ excess),
        "by_period": by_period.sum(axis=2),
        "own_periods": np.einsum("its,jts->ij", by_period, by_period),
        "sizes": sizes.sum(axis=2),
        "size_squares": np.einsum("acs,bcs->abc", sizes, sizes),
    }


def verdict(totals: Arrays) -> Verdict:
    from scipy import stats

    count, directions = int(totals["series"]), len(totals["score"])
    if count < _LEAST_SERIES:
        return Verdict(
            count, np.nan, np.nan, np.full(directions, np.nan), np.full((3, totals["sizes"].shape[1]), np.nan)
        )
    mean, shortness = totals["score"] / count, _ROWS * count / float(totals["rows"])
    alone = (totals["squares"] - count * np.outer(mean, mean)) / (count - 1)
    # Few series can agree by chance, so their variance is not taken below that of their own paths.
    alone += np.diag(np.maximum(totals["spread"] / count - alone.diagonal(), 0))
    # Shocks that series share show as products of different series' terms in one period.
    values, vectors = np.linalg.eigh(totals["by_period"] @ totals["by_period"].T - totals["own_periods"])
    shared = (vectors * np.maximum(values, 0)) @ vectors.T
    covariance = alone / count + shared / count**2 + np.eye(directions) * _SCORE_BIAS**2 * shortness
    statistic = float(mean @ np.linalg.solve(covariance, mean))
    freedom = min(count - 1, totals["rows"] / count)
    pvalue = float(stats.f.sf(statistic / directions, directions, freedom))
    inflation = 1 + (shared.diagonal() / (count * alone.diagonal())).max()
    ratios = _ratios(totals, inflation, _RATIO_BIAS * shortness, float(stats.t.isf(0.025, freedom)))
    return Verdict(count, statistic, pvalue, mean / np.sqrt(covariance.diagonal()), ratios)


def agreement(totals: Arrays) -> float:
    """The p-value for the scores spreading no more among the series than among each one's paths."""
    from scipy.special import ndtr

    count = int(totals["series"])
    if count < _LEAST_SERIES:
        return np.nan
    spread, mean = totals["spread"].sum() / count, totals["score"] / count
    excess = np.trace(totals["squares"]) / count - spread
    variance = (totals["excess_squares"] / count - excess**2) / (count - 1) + (_SPREAD_BIAS * spread) ** 2
    return float(ndtr(-(excess - mean @ mean) / np.sqrt(variance)))


def _ratios(totals: Arrays, inflation: float, bias: float, quantile: float) -> Floats:
    """The estimated over the claimed variance, less the excess of the one over the other on the paths."""
    sums = totals["sizes"]
    with np.errstate(all="ignore"):
        ratio = (sums[0] - sums[2] + sums[3]) / sums[1]
        slopes = np.array([1 + 0 * ratio, -ratio, -1 + 0 * ratio, 1 + 0 * ratio]) / sums[1]
        variance = np.einsum("ac,abc,bc->c", slopes, totals["size_squares"], slopes)
        reach = quantile * np.sqrt(inflation * variance + (bias * ratio) ** 2)
    return np.maximum([ratio, ratio - reach, ratio + reach], 0)
