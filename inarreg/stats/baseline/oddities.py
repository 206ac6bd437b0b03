"""Counts that no operator explains: a lone outlier, and zeros from before a series began."""

import numpy as np

from inarreg.stats.types import Floats, Ints

# The chance that a series without one is taken to have an outlier, or a late start.
_OUTLIER_AT, _LATE_START_AT = 0.002, 0.002
_LEAST_ROWS = 12


def worst_outlier(counts: Floats, lags: tuple[int, ...], mu: Floats, arrivals: Floats) -> Ints:
    """The position of each series' most surprising count if it is an outlier, else -1.

    `mu` is (series, lag) and `arrivals` the innovation's mean by (series, time).
    """
    m = arrivals + 0 * counts
    for lag, mean in zip(lags, mu.T, strict=True):
        m[:, :lag] = np.nan
        m[:, lag:] += mean[:, None] * counts[:, :-lag]
    used, each = ~np.isnan(m), np.arange(len(counts))
    m = np.where(used, np.maximum(m, 0.01), 0)
    e = np.where(used, counts - m, 0)
    # On the scale of square roots, which steadies the variance.
    position = np.where(used, np.sqrt(counts + 0.5) - np.sqrt(m + 0.5), -np.inf).argmax(axis=1)
    rest = [(terms).sum(axis=1) - terms[each, position] for terms in (m, e * e, e * e * e)]
    tail = outlier_chance(counts[each, position], m[each, position], used.sum(axis=1), *rest)
    return np.where(tail < _OUTLIER_AT, position, -1)


def outlier_chance(
    count: Floats, mean: Floats, rows: Ints, means: Floats, squares: Floats, cubes: Floats
) -> Floats:
    """That some row of a series has a count so far above its mean, given sums of m, e² and e³ over the others.

    The law is negative binomial, with a tail as long as either the variance or the skewness of the other rows
    suggests, and longer by their standard error: a heavy-tailed family must not lose its largest counts.
    """
    from scipy.special import betainc

    with np.errstate(all="ignore"):
        dispersion = np.maximum(np.maximum(squares / means, (1 + cubes / squares) / 2), 1.01)
        dispersion *= 1 + np.sqrt(2 / rows + 6 / means)
        mean = np.maximum(mean, 0.25 * means / rows)
        tail = betainc(np.maximum(count, 1), mean / (dispersion - 1), 1 - 1 / dispersion)
    return np.where((rows >= _LEAST_ROWS) & (count > mean), np.nan_to_num(rows * tail, nan=1), 1)


def late_start(counts: Floats) -> Ints:
    """The position of the first count above 0 where the zeros before it are too many for the rest, else 0."""
    first, time = (counts > 0).argmax(axis=1), np.arange(counts.shape[1])
    is_zero, later = counts == 0, (time >= first[:, None]) & ~np.isnan(counts)
    after_zero = is_zero[:, :-1] & later[:, :-1] & later[:, 1:]
    stays, leaves = (after_zero & is_zero[:, 1:]).sum(axis=1), (after_zero & ~is_zero[:, 1:]).sum(axis=1)
    run, rows = (is_zero & ~later).sum(axis=1), later.sum(axis=1)

    from scipy.special import betaln

    # A run of that length, with a uniform prior on the chance that a zero follows a zero.
    chance = np.exp(betaln(stays + np.maximum(run, 1), leaves + 1) - betaln(stays + 1, leaves + 1))
    chance *= ((is_zero & later).sum(axis=1) + 1) / (rows + 2)
    return np.where((run > 1) & (rows >= _LEAST_ROWS) & (chance < _LATE_START_AT), first, 0)
