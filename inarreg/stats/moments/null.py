"""The model that a hypothesis implies for a series: means inside the families' ranges, and their cumulants."""

from dataclasses import dataclass

import numpy as np

from inarreg.stats.linalg import total
from inarreg.stats.matched import least_variance, matched_cumulants
from inarreg.stats.moments.table import Table
from inarreg.stats.moments.wald import implied_variance
from inarreg.stats.types import Components, Floats

_WIDEST_MARGIN = 0.01
_LEAST_FREE_DISPERSION = 0.2
# With this many rows for each, free components' own estimates count as much as their pooled one.
_ROWS_TO_STAND_ALONE = 300
# Among several free components, the residuals' higher powers are too noisy to be trusted at once.
_ROWS_TO_SHAPE_ANOTHER = 100


@dataclass(frozen=True)
class NullFit:
    """By (component, series): the weighted estimate `mu`, that moved inside the ranges, the variance there."""

    mu: Floats
    m: Floats
    k2: Floats


def fit_null(table: Table, components: Components, mu: Floats) -> NullFit:
    """Refit the least-squares `mu` once, weighting each row by the variance that the hypothesis gives it."""
    m = _inside(table, components, mu)
    k2 = _variances(table, components, mu, m, guess=m)
    mu = table.regress(table.z, 1 / table.predict(k2))
    m = _inside(table, components, mu)
    return NullFit(mu, m, _variances(table, components, mu, m, guess=k2))


def higher_cumulants(
    table: Table, components: Components, null: NullFit, e3: Floats, e4: Floats
) -> tuple[Floats, Floats]:
    """k3 and k4 of each component. A free one's are what the residuals' powers leave, kept feasible."""
    k3, k4 = null.k2.copy(), null.k2.copy()
    for i, component in enumerate(components):
        if component:
            k3[i], k4[i] = component.cumulants(null.m[i])
        elif i >= table.order:
            k3[i], k4[i] = matched_cumulants(null.m[i], null.k2[i])
    if free := _free(components):
        v, k2 = table.predict(null.k2), null.k2[free]
        weights = 1 / (v * v * v)
        trust = table.nobs / (table.nobs + _ROWS_TO_SHAPE_ANOTHER * (len(free) - 1))
        k3 += trust * _shortfall(table, free, k3, null.k2, e3, weights)
        k4 += trust * _shortfall(table, free, k4, null.k2, e4 - 3 * table.n * v * v, weights)
        # k3 gives way, not k4: raising k4 to suit a noisy k3 would inflate W.
        k4[free] = np.maximum(k4[free], -1.8 * k2**2)
        greatest = np.sqrt(k2 * (k4[free] + 1.8 * k2**2))
        k3[free] = np.clip(k3[free], -greatest, greatest)
    return k3, k4


def _inside(table: Table, components: Components, mu: Floats) -> Floats:
    """Means just inside their ranges. The innovation makes up for a moved lag, so the series' mean stands."""
    p = table.order
    margin = np.minimum(_WIDEST_MARGIN, 0.5 / table.nobs)
    lags = _clip(components[:p], mu[:p], margin)
    made_up = total((mu[:p] - lags) * table.mean_Y[:p])
    return np.concatenate([lags, _clip(components[p:], mu[p:] + made_up, margin / table.mean_Y[p:])])


def _clip(components: Components, mu: Floats, margin: Floats) -> Floats:
    low, high = np.array([(c.range.low, c.range.high) if c else (0, np.inf) for c in components]).T[..., None]
    margin = np.minimum(margin, 0.25) * np.minimum(high - low, 1)
    return np.minimum(np.maximum(mu, low + margin), high - margin)


def _variances(table: Table, components: Components, mu: Floats, m: Floats, guess: Floats) -> Floats:
    """kappa(m); for a free component, what the squared residuals leave, starting from `guess`."""
    k2 = implied_variance(components, m)
    if free := _free(components):
        k2[free] = guess[free]
        v = table.predict(k2)
        k2 += _shortfall(table, free, k2, k2, table.residual_sums(mu)[0], 1 / (v * v))
        k2[free] = np.maximum(k2[free], np.maximum(least_variance(m[free]), _LEAST_FREE_DISPERSION * m[free]))
    return k2


def _shortfall(
    table: Table, free: list[int], start: Floats, k2: Floats, terms: Floats, weights: Floats
) -> Floats:
    """What the free entries of `start` lack for start'Y to fit `terms`: in proportion to k2, then each alone."""
    share = np.zeros_like(k2)
    share[free] = k2[free]
    x, rest = table.predict(share), terms - table.n * table.predict(start)
    move = share * (table.total(weights * x * rest) / table.total(weights * x * x * table.n))
    if len(free) > 1:
        trust = table.nobs / (table.nobs + _ROWS_TO_STAND_ALONE * len(free))
        move[free] += np.nan_to_num(trust * (table.only(free).regress(rest, weights) - move[free]))
    return move


def _free(components: Components) -> list[int]:
    return [i for i, component in enumerate(components) if component is None]
