"""The score test: the paper's contrast, judged by the variance that the hypothesis itself implies.

This test is inarreg's, not the paper's. docs/method.md derives it with the names used here.
"""

from functools import cache

import numpy as np

from inarreg.stats.linalg import ROUNDING, apply, diagonal, inverse, sandwich, total
from inarreg.stats.moments.null import fit_null, higher_cumulants
from inarreg.stats.moments.sample import Sample
from inarreg.stats.moments.table import Table
from inarreg.stats.moments.wald import contrast_covariance, implied_slope, tested
from inarreg.stats.types import Components, Floats, Outcome

# A two-point law has no variance of e² beyond that which e explains; this keeps its weight finite.
_LEAST_RESIDUAL_KURTOSIS = 0.05
# These constants were set on pilot simulations, and the calibration study checks them.
_TAIL_BEGINS_AT_LEVEL = 0.06
_TAIL_WEIGHT = 1.5
_GREATEST_STRETCH = 2.0
_PLAUSIBLE_NOISE = 0.7
# Dickey and Fuller's 5 % point of n (1 - rho), with a fitted constant.
_UNIT_ROOT_REVERSION = 14


def score(sample: Sample, components: Components) -> Outcome:
    statistic = sample.by_table(lambda table, part: _statistic(table, components, sample.fit.mu[:, part]))
    return Outcome(statistic=statistic, df=len(tested(components)))


def _statistic(table: Table, components: Components, least_squares_mu: Floats) -> Floats:
    n, keep = table.n, tested(components)
    null = fit_null(table, components, least_squares_mu)
    e2, e3, e4 = table.residual_sums(null.mu)
    k3, k4 = higher_cumulants(table, components, null, e3, e4)

    # Given Y: v = Var e, s = Cov(e, e²), c = Var e², and rho the part of c that e does not explain.
    v, s = table.predict(null.k2), table.predict(k3)
    c, w = table.predict(k4) + 2 * v * v, 1 / v
    tilt = s * w
    rho = np.maximum(c - s * tilt, _LEAST_RESIDUAL_KURTOSIS * v * v)
    c = rho + s * tilt
    u = 1 / (rho if len(keep) == len(components) else c)

    nu, Gw = n * u, table.gram(n * w)
    A, B = table.inverse(Gw), table.inverse(table.gram(nu))
    V11, V12, V22 = (
        sandwich(A, Gw, A),
        sandwich(A, table.gram(nu * tilt), B),
        sandwich(B, table.gram(nu * u * c), B),
    )
    # A residual falls short of its error by the variance of the fitted mean, Y'V11 Y.
    sigma2 = apply(B, table.project(u * e2 + nu * table.quadratic(V11)))

    # A hypothesis that claims far more noise than there is would excuse itself with a vague mean estimate.
    noise = _noise_share(table, null.m, table.total(w * e2) / table.nobs)
    V11, V12 = V11 * noise**2, V12 * noise

    K = implied_slope(components, null.m)
    d = (null.k2 + K * (null.mu - null.m) - sigma2)[keep]
    W = contrast_covariance(K, V11, V12, V22)[np.ix_(keep, keep)]
    direction = apply(inverse(W, ROUNDING * diagonal(W)), d)
    T = np.maximum(total(d * direction), 0)

    # The root of T is a sum over rows of `load` times their excess e²: find that sum's skewness.
    direction /= np.sqrt(np.maximum(T, 1e-300))
    load = -u * table.predict(apply(B[keep].swapaxes(0, 1), direction), centred=True)
    share = n * load * load * rho
    # A count that nearly always takes one of two values has a small rho, and a third value moves e² by 2.
    third_over_rho = np.maximum(2 * tilt * tilt + 4 * (rho * w - v), np.maximum(2 - 8 * rho, 0))
    skewness = table.total(share * load * third_over_rho)
    # W rests on an estimated mean. Had that erred as T suggests, W would be larger by `drift` times the root.
    shift = np.zeros_like(K)
    shift[keep] = -(K * apply((V11 * K - V12)[:, keep], direction))[keep]
    drift = table.total(2 * share * w * table.predict(shift)) / np.maximum(table.total(share), 1e-300)
    return _straighten(T, skewness, drift, len(keep))


def _noise_share(table: Table, m: Floats, observed_share: Floats) -> Floats:
    """1, unless the residuals' share of the claimed variance is less than a true hypothesis could leave."""
    # Near a unit root the lag means are estimated far too low, and even a true hypothesis claims too much.
    reversion = table.nobs * np.maximum(1 - total(m[: table.order]), 1e-9)
    plausible = _PLAUSIBLE_NOISE * (1 - _UNIT_ROOT_REVERSION / reversion)
    return np.where(observed_share < plausible, observed_share / plausible, 1)


def _straighten(T: Floats, skewness: Floats, drift: Floats, df: int) -> Floats:
    """Bring T nearer to chi-square: draw in the long tail of too much variance, stretch the short one."""
    root, edge = np.sqrt(T), np.sqrt(_critical_value(df))
    half_skew = np.maximum(_TAIL_WEIGHT * (np.maximum(skewness, 0) + 3 * np.maximum(drift, 0)) / 2, 1e-7)

    def gamma_deviance(x: Floats) -> Floats:
        return 2 * (half_skew * x - np.log1p(half_skew * x)) / half_skew**2

    drawn_in = np.where(root > edge, edge**2 + gamma_deviance(root) - gamma_deviance(edge), T)
    return drawn_in * np.minimum(1 + np.maximum(-skewness, 0) * root / 3, _GREATEST_STRETCH)


@cache
def _critical_value(df: int) -> float:
    from scipy.special import chdtri

    return float(chdtri(df, _TAIL_BEGINS_AT_LEVEL))
