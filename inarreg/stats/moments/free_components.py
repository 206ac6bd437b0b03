"""The cumulants of a `free` component: what the residuals' powers leave once the named ones have their share."""

import numpy as np

from inarreg.stats.moment_matching import least_variance, matched_cumulants
from inarreg.stats.moments.table import Table
from inarreg.stats.types import Floats

# studies/score_constants.py shows what these are worth.
# With this many rows for each, free components' own estimates count as much as their pooled one.
_ROWS_TO_STAND_ALONE = 300
# The standard errors by which a variance below the mean is raised.
_DOUBT = 1.0


def free_variances(table: Table, free: list[int], m: Floats, k2: Floats, v: Floats, e2: Floats) -> Floats:
    """The free components' variances, (free, series), one step on from k2, which gives the groups the variance v.

    A variance taken too small gives its rows too much weight and makes W too small, so one below the mean is
    believed only as far as it lies beyond its standard error.
    """
    weights = 1 / (v * v)
    estimate = (k2 + _free_coefficients(table, free, k2, e2 - table.n * v, weights))[free]
    share = table.predict(only(free, k2))
    error = k2[free] * np.sqrt(2 / table.total(table.n * weights * share * share))
    doubted = np.maximum(estimate, np.minimum(np.maximum(estimate, 0) + _DOUBT * error, m[free]))
    return np.maximum(doubted, least_variance(m[free]))


def free_cumulants(
    table: Table, free: list[int], m: Floats, k2: Floats, v: Floats, *, e3: Floats, e4: Floats
) -> Floats:
    """k3 and k4, (2, free, series). `e3` and `e4` are the groups' sums of them that the named components leave.

    Fourth powers are mostly too small in a short series, so the tail is never lighter than a Poisson law's, or for a
    variance below the mean, a binomial's.
    """
    weights = 1 / (v * v * v)
    matched = [only(free, each) for each in matched_cumulants(m, k2)]
    k3, k4 = (
        (start + _free_coefficients(table, free, k2, sums - table.n * table.predict(start), weights))[free]
        for start, sums in zip(matched, (e3, e4), strict=True)
    )
    k2 = k2[free]
    least = matched_cumulants(np.maximum(m[free], k2), k2)
    k3, k4 = np.where(k4 < least[1], least, (k3, k4))
    # Every law has k3² <= k2 (k4 + 2 k2²). k3 gives way, since raising k4 to suit a noisy k3 would inflate W.
    greatest = np.sqrt(k2 * np.maximum(k4 + 2 * k2**2, 0))
    return np.array([np.minimum(np.maximum(k3, -greatest), greatest), k4])


def pooled_move(table: Table, share: Floats, excess: Floats, weights: Floats) -> Floats:
    """By series, the multiple of share'Y that best fits the groups' `excess`."""
    x = table.predict(share)
    return table.total(weights * x * excess) / table.total(weights * x * x * table.n)


def only(components: list[int], values: Floats) -> Floats:
    """`values`, (component, series), with 0 for every other component."""
    kept = np.zeros(values.shape)
    kept[components] = values[components]
    return kept


def _free_coefficients(table: Table, free: list[int], k2: Floats, excess: Floats, weights: Floats) -> Floats:
    """Those that fit `excess`, (component, series). Several are shrunk toward proportion to k2."""
    share = only(free, k2)
    move = share * pooled_move(table, share, excess, weights)
    if len(free) > 1:
        trust = table.nobs / (table.nobs + _ROWS_TO_STAND_ALONE * len(free))
        move[free] += np.nan_to_num(trust * (table.only(free).regress(excess, weights) - move[free]))
    return move
