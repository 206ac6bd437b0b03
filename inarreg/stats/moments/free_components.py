"""The cumulants of a `free` component: what the residuals' powers leave once the named ones have their share."""

import numpy as np

from inarreg.stats.moment_matching import least_variance, matched_cumulants
from inarreg.stats.moments.table import Table
from inarreg.stats.types import Floats

# With this many rows for each, free components' own estimates count as much as their pooled one.
_ROWS_TO_STAND_ALONE = 300
# Among several free components, the residuals' higher powers are too noisy to be trusted at once.
_ROWS_TO_SHAPE_ANOTHER = 100
# The standard errors by which a variance below the mean is raised.
_DOUBT = 1.0
# Every law has k4 >= k3²/k2 - 2 k2². This in place of the 2 keeps away from the two-point laws on that edge.
_LIGHTEST_TAIL = 1.8


def free_variances(table: Table, free: list[int], m: Floats, k2: Floats, v: Floats, e2: Floats) -> Floats:
    """From the guess k2, which gives the groups the variance v.

    A variance taken too small gives its rows too much weight and makes W too small, so one below the mean is
    believed only as far as it lies beyond its standard error.
    """
    weights = 1 / (v * v)
    estimate = (k2 + _shortfall(table, free, k2, e2 - table.n * v, weights))[free]
    share = table.predict(only(free, k2))
    error = k2[free] * np.sqrt(2 / table.total(table.n * weights * share * share))
    doubted = np.maximum(estimate, np.minimum(np.maximum(estimate, 0) + _DOUBT * error, m[free]))
    return np.maximum(doubted, least_variance(m[free]))


def free_cumulants(
    table: Table, free: list[int], m: Floats, k2: Floats, v: Floats, e3: Floats, e4: Floats
) -> Floats:
    """k3 and k4 of the free components. `e3` and `e4` are the sums of those cumulants that the others leave.

    Fourth powers are mostly too small in a short series, so the tail is never lighter than a Poisson law's, or for a
    variance below the mean, a binomial's.
    """
    weights, trust = 1 / (v * v * v), table.nobs / (table.nobs + _ROWS_TO_SHAPE_ANOTHER * (len(free) - 1))
    matched = [only(free, each) for each in matched_cumulants(m, k2)]
    k3, k4 = (
        (start + trust * _shortfall(table, free, k2, sums - table.n * table.predict(start), weights))[free]
        for start, sums in zip(matched, (e3, e4), strict=True)
    )
    k2 = k2[free]
    least = matched_cumulants(np.maximum(m[free], k2), k2)
    k3, k4 = np.where(k4 < least[1], least, (k3, k4))
    # k3 gives way to keep the pair feasible, not k4: raising k4 to suit a noisy k3 would inflate W.
    k4 = np.maximum(k4, -_LIGHTEST_TAIL * k2**2)
    greatest = np.sqrt(k2 * (k4 + _LIGHTEST_TAIL * k2**2))
    return np.array([np.clip(k3, -greatest, greatest), k4])


def pooled_move(table: Table, share: Floats, excess: Floats, weights: Floats) -> Floats:
    """The multiple of share'Y that best fits the groups' `excess`."""
    x = table.predict(share)
    return table.total(weights * x * excess) / table.total(weights * x * x * table.n)


def only(components: list[int], values: Floats) -> Floats:
    kept = np.zeros_like(values)
    kept[components] = values[components]
    return kept


def _shortfall(table: Table, free: list[int], k2: Floats, excess: Floats, weights: Floats) -> Floats:
    """The free coefficients that fit `excess`: in proportion to k2, then each alone."""
    move = only(free, k2) * pooled_move(table, only(free, k2), excess, weights)
    if len(free) > 1:
        trust = table.nobs / (table.nobs + _ROWS_TO_STAND_ALONE * len(free))
        move[free] += np.nan_to_num(trust * (table.only(free).regress(excess, weights) - move[free]))
    return move
