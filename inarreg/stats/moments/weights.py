"""How much each group of rows counts in the regression of e² under a null model."""

from typing import NamedTuple

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.types import Floats, Ints

# studies/score_constants.py shows what these are worth.
# A law of two clusters has little variance of e² beyond what e explains, but the error of its fitted mean adds some.
_LEAST_RESIDUAL_KURTOSIS, _KURTOSIS_OF_THE_FIT = 0.05, 15.0
# Rows that are nearly always 0 would otherwise weigh so much that a single count decides.
_EVEN_WEIGHT = 0.3


class Weights(NamedTuple):
    """Totals over each group's rows, where u weighs a row's e²: of u, and of the moments of u e².

    excess: u e² beyond its expectation. covariance: with e / v. third: of the part that e does not explain.
    """

    u: Floats
    excess: Floats
    covariance: Floats
    variance: Floats
    third: Floats


def weights_of(
    start: Ints,
    n: Floats,
    e2: Floats,
    fitted: Floats,
    cumulants: tuple[Floats, ...],
    *,
    exact: bool,
    many_means: bool,
) -> Weights:
    """`fitted` is the variance of the fitted mean, and `cumulants` are the second to the fourth of e.

    exact: whether those are known, not estimated. many_means: whether a row counts less by its leverage.
    """
    result = np.empty((len(Weights._fields), len(n)))
    tuned = _LEAST_RESIDUAL_KURTOSIS, _KURTOSIS_OF_THE_FIT, _EVEN_WEIGHT
    _weigh(start, n, e2, fitted, *cumulants, exact, many_means, tuned, result)
    return Weights(*result)


@kernel
def _weigh(
    start: Ints,
    rows: Floats,
    e2: Floats,
    fitted: Floats,
    k2: Floats,
    k3: Floats,
    k4: Floats,
    exact: bool,
    many_means: bool,
    tuned: tuple[float, float, float],
    result: Floats,
) -> None:
    """Fill `result`, (5, group), with the fields of `Weights`. The arrays from `rows` to `k4` are by group."""
    for i in range(len(start) - 1):
        groups, nobs, spread = range(np.uint64(start[i]), np.uint64(start[i + 1])), 0.0, 0.0
        for g in groups:
            nobs, spread = nobs + rows[g], spread + rows[g] * k2[g]
        least, even = tuned[0] + tuned[1] / nobs, tuned[2] * (spread / nobs) ** 2
        for g in groups:
            # s = Cov(e, e²) and c = Var e², of which e does not explain rho.
            v, s, w = k2[g], k3[g], 1 / k2[g]
            tilt = s * w
            rho = max(k4[g] + 2 * v * v - s * tilt, least * v * v)
            c = rho + s * tilt
            u = 1 / (even + (rho if exact else c))
            nu = u * rows[g] * (max(1 - fitted[g] * w, 0.0) if many_means else 1.0)
            # A count that nearly always takes one of two values has a small rho, and a third value moves e² by 2.
            third_over_rho = max(2 * tilt * tilt + 4 * (rho * w - v), 2 - 8 * rho, 0.0)
            # A residual falls short of its error by the variance of the fitted mean.
            result[0, g], result[1, g] = nu, u * (e2[g] - rows[g] * (v - fitted[g]))
            result[2, g], result[3, g], result[4, g] = (
                nu * tilt,
                nu * u * c,
                nu * u * u * rho * third_over_rho,
            )
