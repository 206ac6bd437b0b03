"""Counts that no operator explains: a lone outlier, and zeros from before a series began."""

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.types import Floats, Ints

# The chance that a series without one is taken to have an outlier, or a late start.
_OUTLIER_AT, _LATE_START_AT = 0.03, 0.005
_LEAST_ROWS, _LEAST_RUN = 12, 4
_LOW_HALF = (1 << 32) - 1


def worst_outlier(counts: Floats, lags: tuple[int, ...], mu: Floats, arrivals: Floats) -> Ints:
    """The position of each series' most surprising count if it is an outlier, else -1.

    `mu` is (series, lag) and `arrivals` the innovation's mean by (series, time).
    """
    m = arrivals + 0 * counts
    for lag, mean in zip(lags, mu.T, strict=True):
        m[:, :lag] = np.nan
        m[:, lag:] += mean[:, None] * counts[:, :-lag]
    used, extremes = ~np.isnan(m), np.zeros((len(counts), 6))
    error = np.where(used, counts - m, 0)
    surprise = (error / np.sqrt(np.where(used, m, 0) + 0.5)).astype(np.float32).view(np.int32)
    for row in zip(
        counts, error.astype(np.float32), used.astype(np.float32), surprise, extremes, strict=True
    ):
        note_extreme(*row)
    is_far = outlier_chance(extremes, used.sum(axis=1)) < _OUTLIER_AT
    return np.where(is_far, extremes[:, 0].astype(np.int64), -1)


@kernel
def note_extreme(z: Floats, error: Floats, used: Floats, surprise: Ints, found: Floats) -> None:
    """Write the row with the largest `surprise`, its count and mean, and the others' sums of m, e² and e³.

    `surprise` is single precision viewed as integers, which keeps the order of positive values and lets the
    search for the largest vectorise.
    """
    best = np.int64(_LOW_HALF)
    for t in range(len(surprise)):
        best = max(best, (np.int64(surprise[t]) << 32) + _LOW_HALF - t)
    worst, means, squares, cubes = _LOW_HALF - (best & _LOW_HALF), np.float64(0), np.float32(0), np.float32(0)
    for t in range(len(error)):
        e = error[t] if t != worst else np.float32(0)
        count = z[t]
        means += (count if (used[t] > 0) & (t != worst) else 0.0) - e
        squares, cubes = squares + e * e, cubes + e * e * e
    if len(error):
        found[0], found[1], found[2] = worst, z[worst], z[worst] - error[worst]
        found[3], found[4], found[5] = means, squares, cubes


def outlier_chance(extremes: Floats, rows: Ints) -> Floats:
    """That some row of a series has a count as far above its mean as the one in `extremes`, from `note_extreme`.

    The law is negative binomial, with a tail as long as either the variance or the skewness of the other rows
    suggests, and longer by their standard error: a heavy-tailed family must not lose its largest counts.
    """
    from scipy.special import betainc

    _, count, mean, means, squares, cubes = extremes.T
    with np.errstate(all="ignore"):
        dispersion = np.maximum(np.maximum(squares / means, (1 + cubes / squares) / 2), 1.01)
        dispersion *= 1 + np.sqrt(2 / rows + 6 / means)
        mean = np.maximum(mean, 0.25 * means / rows)
        tail = betainc(np.maximum(count, 1), mean / (dispersion - 1), 1 - 1 / dispersion)
    return np.where((rows >= _LEAST_ROWS) & (count > mean), np.nan_to_num(rows * tail, nan=1), 1)


def late_start(counts: Floats) -> Ints:
    """The position of the first count above 0 where the zeros before it are too many for the rest, else 0."""
    starts, some = np.zeros(len(counts), np.int64), np.flatnonzero(~(counts[:, :_LEAST_RUN] > 0).any(axis=1))
    starts[some] = _late_start(counts[some])
    return starts


def _late_start(counts: Floats) -> Ints:
    """`late_start` for the series that open with zeros: from `counts`, (series, time), a position by series."""
    first, time = (counts > 0).argmax(axis=1), np.arange(counts.shape[1])
    is_zero, later = counts == 0, (time >= first[:, None]) & ~np.isnan(counts)
    after_zero = is_zero[:, :-1] & later[:, :-1] & later[:, 1:]
    stays, leaves = (after_zero & is_zero[:, 1:]).sum(axis=1), (after_zero & ~is_zero[:, 1:]).sum(axis=1)
    run, rows = (is_zero & ~later).sum(axis=1), later.sum(axis=1)

    from scipy.special import betaln

    # A run of that length, with a uniform prior on the chance that a zero follows a zero.
    chance = np.exp(betaln(stays + np.maximum(run, 1), leaves + 1) - betaln(stays + 1, leaves + 1))
    chance *= ((is_zero & later).sum(axis=1) + 1) / (rows + 2)
    return np.where((run >= _LEAST_RUN) & (rows >= _LEAST_ROWS) & (chance < _LATE_START_AT), first, 0)
