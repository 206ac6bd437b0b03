"""How many times the variance that a hypothesis gives it a component has, with an interval.

The variances are estimated once, under no hypothesis, so that the interval holds where the hypothesis does not.
"""

from dataclasses import dataclass

import numpy as np

from inarreg.stats.linalg import apply, diagonal, product, sandwich
from inarreg.stats.moments.contrast import Contrast
from inarreg.stats.moments.null_model import NullModel
from inarreg.stats.moments.sample import Sample
from inarreg.stats.moments.table import Table
from inarreg.stats.types import Component, Components, Floats

_STANDARD_ERRORS = 1.96


@dataclass(frozen=True)
class UnrestrictedFit:
    """By (component, series): the mean and variance, with the variances and covariance of those estimates.

    dispersion_se: by series, the relative standard error of the whole conditional variance.
    """

    mu: Floats
    sigma2: Floats
    V11: Floats
    V12: Floats
    V22: Floats
    dispersion_se: Floats


def unrestricted_model(sample: Sample, table: Table, part: slice) -> NullModel:
    """The model in which every component is free."""
    return NullModel.initial(sample.conditional_mean(table, part), (None,) * sample.design.size)


def unrestricted_fit(sample: Sample) -> UnrestrictedFit:
    return sample.by_table(
        lambda table, part: _unrestricted_fit(Contrast(unrestricted_model(sample, table, part)))
    )


def variance_ratios(sample: Sample, components: Components) -> Floats:
    """The ratio and the ends of its 95 % interval, (3, component, series); NaN where no variance is claimed.

    The interval is Fieller's, since the claim rests on an estimated mean: it has no upper end where the claimed
    variance cannot be told from 0. It reaches further up than down, as a variance's does.
    """
    found = np.full((3, len(components), len(sample.counts)), np.nan)
    for i, law in _given(components, sample.design.order).items():
        found[:, i] = sample.once_for(_ratio, i, law)
    return found


def claimed_variances(sample: Sample, components: Components) -> dict[int, Floats]:
    """By series, for each component whose variance for one draw is given."""
    return {i: _claimed(sample, i, law)[0] for i, law in _given(components, sample.design.order).items()}


def _given(components: Components, order: int) -> dict[int, Component]:
    return {
        i: law
        for i, law in enumerate(components)
        if law and not law.unset and not (law.is_dependent and i < order)
    }


def _ratio(sample: Sample, i: int, law: Component) -> tuple[Floats, Floats, Floats]:
    """Component i's estimated variance over that which `law` claims, and its interval's ends, each by series."""
    fit, (kappa, K) = sample.once(unrestricted_fit), _claimed(sample, i, law)
    V11, V12 = K * K * fit.V11[i], K * fit.V12[i]
    reach = _STANDARD_ERRORS * fit.dispersion_se
    low, _ = _fieller(fit.sigma2[i], kappa, V11, V12, fit.V22[i])
    _, high = _fieller(np.maximum(fit.sigma2[i], 0), kappa, V11, V12, fit.V22[i] * (1 + reach) ** 2)
    return np.maximum(fit.sigma2[i] / kappa, 0), np.maximum(low, 0), high


def _claimed(sample: Sample, i: int, law: Component) -> tuple[Floats, Floats]:
    """The variance that the law gives component i, averaged over any baseline, and its slope in the mean."""
    mu, margin = sample.once(unrestricted_fit).mu[i], 0.01 * min(law.range.high - law.range.low, 1)
    low, high = law.range.low + margin, law.range.high - margin
    if i < sample.design.order or sample.baseline is None:
        mean = np.clip(mu, low, high)
        return law.variance(mean), law.slope(mean)
    weights = sample.used / sample.nobs[:, None]
    relative = sample.baseline / (weights * sample.baseline).sum(axis=1, keepdims=True)
    means = np.clip(mu[:, None] * relative, low, high)
    return (weights * law.variance(means)).sum(axis=1), (weights * law.slope(means) * relative).sum(axis=1)


def _unrestricted_fit(contrast: Contrast) -> UnrestrictedFit:
    """The components' means and variances with their covariances, from the unrestricted model's contrast."""
    null, size, L = contrast.null, len(contrast.null.k2), contrast.null.mean.averaging
    table, directions, B, weights = null.table, null.variance_regressors, contrast.B, contrast.weights
    sigma2 = null.k2 + apply(B, directions.project(weights.excess))[:size]
    # The fitted law's own moments, or the residuals' where those are larger: neither alone sees a heavy tail.
    e2, _, e4 = null.residual_sums
    u = np.where(table.n > 0, weights.u / table.n, 0)
    seen = directions.gram(u * u * (e4 - 2 * null.v * e2 + table.n * null.v * null.v))
    V22 = np.maximum(*(diagonal(sandwich(B, G, B))[:size] for G in (directions.gram(weights.variance), seen)))
    V12 = product(L, sandwich(null.A, table.cross(directions, weights.covariance), B))
    dispersion_se = np.sqrt(np.maximum(table.total(e4 / null.v**2) / table.nobs - 1, 2) / table.nobs)
    V11 = diagonal(sandwich(L, null.V11, L))
    mu = null.mean.m + apply(L, null.bias_corrected - null.mean.theta)
    return UnrestrictedFit(mu, sigma2, V11, diagonal(V12[:, :size]), V22, dispersion_se)


def _fieller(top: Floats, bottom: Floats, V11: Floats, V12: Floats, V22: Floats) -> tuple[Floats, Floats]:
    """The positive r for which top - r bottom is within the standard errors of that difference."""
    q = _STANDARD_ERRORS**2
    a, b, c = bottom * bottom - q * V11, top * bottom - q * V12, top * top - q * V22
    root = np.sqrt(np.maximum(b * b - a * c, 0))
    return np.where((c > 0) & (top > 0), c / (b + root), 0 * top), np.where(
        a > 0, (b + root) / a, np.inf + 0 * a
    )
