"""Goto and Fujimori's test: do the estimated variances equal those that the estimated means imply?"""

import numpy as np

from inarreg.stats.linalg import apply, inverse, product, total
from inarreg.stats.moments.least_squares import Estimates
from inarreg.stats.status import Status, flag_where
from inarreg.stats.types import Components, Floats, Outcome


def tested(components: Components) -> list[int]:
    return [i for i, component in enumerate(components) if component is not None]


def implied_moments(fit: Estimates, components: Components) -> tuple[Floats, Floats]:
    """kappa(mu) and the diagonal of K, both (component, series) and NaN for a free component."""
    kappa, K = zip(*(fit.implied(i, law) for i, law in enumerate(components)), strict=True)
    return np.array(kappa), np.array(K)


def times_slope(K: Floats, x: Floats) -> Floats:
    """K x, for a vector or a matrix x. A K of two dimensions is the diagonal of each series'."""
    if K.ndim == 2:
        return K * x if x.ndim == 2 else K[:, None] * x
    return apply(K, x) if x.ndim == 2 else product(K, x)


def contrast_covariance(K: Floats, V11: Floats, V12: Floats, V22: Floats) -> Floats:
    """W = K V11 K' - K V12 - V12' K' + V22."""
    KV12 = times_slope(K, V12)
    return (
        times_slope(K, times_slope(K, V11).swapaxes(0, 1)).swapaxes(0, 1) - KV12 - KV12.swapaxes(0, 1) + V22
    )


def wald(fit: Estimates, components: Components, one_sided: bool = False) -> Outcome:
    """For any asymptotically normal estimates. Free components are dropped from d and W."""
    kappa, K = implied_moments(fit, components)
    W = contrast_covariance(K, fit.V11, fit.V12, fit.V22)
    floor = K * K * fit.mu_floor + fit.sigma2_floor
    return contrast_test(kappa - fit.sigma2, W, floor, tested(components), abs(kappa) if one_sided else None)


def contrast_test(d: Floats, W: Floats, floor: Floats, keep: list[int], growth: Floats | None) -> Outcome:
    """With `growth`, the signed score is for variances that exceed the hypothesis' in these proportions."""
    d, precision, signed = d.take(keep, 0), inverse(W.take(keep, 0).take(keep, 1), floor.take(keep, 0)), None
    T = total(d * apply(precision, d))
    if growth is not None:
        direction = apply(precision, growth[keep])
        signed = -total(direction * d) / np.sqrt(total(direction * growth[keep]))
    indefinite = np.isnan(T) & np.isfinite(d).all(axis=0)
    return Outcome(
        statistic=T, df=len(keep), status=flag_where(indefinite, Status.INDEFINITE_W), signed=signed
    )
