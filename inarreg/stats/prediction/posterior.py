"""Parameter values in proportion to their likelihood, by importance sampling.

The prior is flat in the search's coordinates. The proposals come from a fixed low-discrepancy sequence, so the
result is a function of the counts alone, and needs no seed.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from inarreg.stats.optimise.newton import Box
from inarreg.stats.types import Floats

_PROPOSED, _WEIGHT_DROPPED = 256, 1e-3
# Likelihoods of short series are skewed, so the proposals reach further than the curvature says: by this
# share over the root of the number of coordinates, since the waste multiplies across them.
_WIDENED = 0.9
# Weights are flattened until this many proposals count, which only many coordinates on few rows call for.
_LEAST_EFFECTIVE = 24


def draws(
    loglik: Callable[[Floats], Floats], x: Floats, gradient: Floats, information: Floats, box: Box
) -> tuple[Floats, Floats]:
    """Points by (draw, coordinate), and their weights, from the derivatives at the maximum `x`."""
    points, log_density = _proposals(x, _factor(gradient, information, box), box)
    log_weights = np.fmax(loglik(points) - log_density, -np.inf)
    if not np.isfinite(log_weights.max()):
        return x[None], np.ones(1)
    weights = np.exp(log_weights - log_weights.max())
    for power in 0.8 ** np.arange(1, 60):
        if weights.sum() ** 2 >= _LEAST_EFFECTIVE * (weights @ weights):
            break
        weights = np.exp(power * (log_weights - log_weights.max()))
    order = np.argsort(weights, kind="stable")
    kept = order[weights[order].cumsum() > _WEIGHT_DROPPED * weights.sum()]
    return points[kept], weights[kept] / weights[kept].sum()


def _factor(gradient: Floats, information: Floats, box: Box) -> Floats:
    """Lower triangular, of the proposals' covariance. At a bound the slope limits the spread, as a range does."""
    ranges = np.select([np.isfinite(box.high), np.isfinite(box.low)], [6.0, 0.05], 1.0)
    precision = np.nan_to_num(information, posinf=0, neginf=0) + np.diag(np.nan_to_num(gradient) ** 2 / 2)
    scale = 1 / np.sqrt(np.abs(np.diag(precision)) + ranges)
    values, vectors = np.linalg.eigh(precision * np.outer(scale, scale))
    scaled = (vectors * np.abs(values)) @ vectors.T + np.diag(ranges * scale**2 + 1e-14)
    return (1 + _WIDENED / np.sqrt(len(scale))) * scale[:, None] * np.linalg.cholesky(np.linalg.inv(scaled))


def _proposals(x: Floats, factor: Floats, box: Box) -> tuple[Floats, Floats]:
    """Each coordinate in turn from its normal law given the earlier ones, cut off at the box."""
    shares = _sequence(len(x))
    normal, log_density = np.zeros_like(shares), np.zeros(len(shares))
    for i in range(len(x)):
        centre = x[i] + normal[:, :i] @ factor[i, :i]
        low, high = (ndtr(np.clip((end[i] - centre) / factor[i, i], -30, 30)) for end in box)
        normal[:, i] = ndtri(np.clip(low + (high - low) * shares[:, i], 1e-200, 1 - 1e-16))
        log_density -= normal[:, i] ** 2 / 2 + np.log(high - low)
    return np.clip(x + normal @ factor.T, *box), log_density


@cache
def _sequence(size: int) -> Floats:
    from scipy.stats import qmc

    return (qmc.Sobol(size, scramble=False).random(_PROPOSED) + 0.5 / _PROPOSED).astype(float)
