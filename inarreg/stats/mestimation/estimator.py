"""The two-stage M-estimator of a conditional mean and variance, with its joint covariance.

This is Theorem A.1 of Goto and Fujimori. It is computed from each row's influence on the estimates,

    psi_m = -J_m^-1 s_m,    psi_v = -J_v^-1 (s_v + J_vm psi_m),

whose sums of products are the theorem's v11, v12 and v22: never indefinite, and with fewer digits lost.
The J leave out the second derivatives of m_t and v_t, whose factor has conditional mean zero.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from inarreg.stats import linalg
from inarreg.stats.mestimation.descent import Criterion, Curve, minimise
from inarreg.stats.mestimation.rows import Rows
from inarreg.stats.moments.least_squares import Estimates
from inarreg.stats.moments.table import Table
from inarreg.stats.status import Status, flag_where
from inarreg.stats.types import Floats, Ints

# As a multiple of the average leverage; and the leverage of a row that the fit passes through.
_UNUSUAL_LEVERAGE, _PASSES_THROUGH = 10, 0.99

# From the rows, theta and dm/d eta to dv/d eta, for a variance that is written in terms of the mean.
Coupling = Callable[[Rows, Floats, Floats], Floats]


@dataclass(frozen=True)
class Estimator:
    """The two losses, and `cross(z, v, m, w)`: the variance loss differentiated in v and in m."""

    mean: Criterion
    variance: Criterion
    cross: Callable[..., Floats]


@dataclass(frozen=True)
class MEstimates(Estimates):
    """`mu` holds the mean's parameters and `sigma2` the variance's.

    A stage that is flagged in `status` has a NaN covariance, as has the one after it: the estimates are
    not normal on a bound, and the scores do not sum to zero there.
    """

    status: Ints


class _Stage(NamedTuple):
    parameters: Floats
    status: Ints
    fitted: Floats
    derivatives: Table
    slope: Floats
    curvature: Floats
    inverse_J: Floats
    floor: Floats


def fit_m(
    rows: Rows,
    mean: Curve,
    variance: Curve,
    estimator: Estimator,
    coupling: Coupling | None = None,
    *,
    dummies: bool = False,
) -> MEstimates:
    """Both stages in turn, for every series of `rows`.

    With `dummies`, a parameter may rest on a few rows, and the covariance allows for that.
    """
    with np.errstate(all="ignore"):
        first = _fit_stage(rows, mean, estimator.mean)
        rows = replace(rows, m=first.fitted, eta=first.parameters)
        second = _fit_stage(rows, variance, estimator.variance)
        V = _covariance(rows, first, second, _cross_term(rows, first, second, estimator, coupling))
        if dummies:
            k = len(first.parameters)
            V[:k, :k] += _unseen_covariance(rows, first)
            # One residual, which the mean has already fitted, cannot tell a variance.
            lone = rows.total(_leverage(first) > _PASSES_THROUGH) > 0
            lone &= rows.total(_leverage(second) > _PASSES_THROUGH) > 0
            second = second._replace(status=np.where(lone, np.int32(Status.SINGULAR_DESIGN), second.status))
    status, k = np.where(first.status, first.status, second.status), len(first.parameters)
    V11 = np.where(first.status, np.nan, V[:k, :k])
    V12, V22 = (np.where(status, np.nan, block) for block in (V[:k, k:], V[k:, k:]))
    return MEstimates(first.parameters, second.parameters, V11, V12, V22, first.floor, second.floor, status)


def _fit_stage(rows: Rows, curve: Curve, criterion: Criterion) -> _Stage:
    """Minimise one stage's loss, and keep what its covariance needs.

    Among that is A, the inverse of the loss's curvature, (parameter, parameter, series).
    """
    parameters, status = minimise(rows, curve, criterion)
    fitted, derivatives = curve(rows, parameters)
    _, slope, observed, expected = criterion(rows, fitted)
    # J_m is that of generalized linear models. For J_v, the observed curvature holds a test's level better.
    curvature = expected if rows.m is None else observed
    table = rows.regressors(derivatives)
    A = table.inverse(table.gram(rows.n * curvature))
    status |= flag_where(np.isnan(A[0, 0]) & (status == 0), Status.SINGULAR_DESIGN)
    unit = linalg.diagonal(linalg.sandwich(A, table.gram(rows.n * expected * expected), A))
    floor = linalg.ROUNDING * abs(unit) * (1 + rows.total((slope / expected) ** 2) / rows.nobs)
    return _Stage(parameters, status, fitted, table, slope, curvature, A, floor)


def _cross_term(
    rows: Rows, first: _Stage, second: _Stage, estimator: Estimator, coupling: Coupling | None
) -> Floats:
    """J_vm: how the variance's score moves with the mean's parameters."""
    moves = estimator.cross(rows.z, second.fitted, rows.m, rows.w) * first.derivatives.Y
    if coupling is not None:
        moves = moves + second.curvature * coupling(rows, second.parameters, first.derivatives.Y)
    return np.stack([second.derivatives.project(rows.n * move) for move in moves], axis=1)


def _leverage(stage: _Stage) -> Floats:
    """By row, the share of its own value that comes back in its fitted value."""
    return stage.curvature * stage.derivatives.quadratic(stage.inverse_J)


def _unseen_covariance(rows: Rows, first: _Stage) -> Floats:
    """A residual shows only the share of its row's variance that the fit has not absorbed: none, under a dummy.

    Rows of unusual leverage get the rest back, as the series' dispersion times their mean or, if larger, scale.
    """
    leverage, scale = np.minimum(_leverage(first), 1), np.maximum(abs(first.fitted), rows.w / 2)
    dispersion = rows.total((rows.z - first.fitted) ** 2) / rows.total((1 - leverage) * scale)
    is_unusual = leverage > rows.spread(_UNUSUAL_LEVERAGE * len(first.parameters) / rows.nobs).clip(
        0.24, 0.45
    )
    unseen = np.where(is_unusual, leverage * first.curvature**2 * rows.spread(dispersion) * scale, 0)
    return linalg.sandwich(first.inverse_J, first.derivatives.gram(rows.n * unseen), first.inverse_J)


def _covariance(rows: Rows, first: _Stage, second: _Stage, J_vm: Floats) -> Floats:
    """Of both stages' parameters, (parameter, parameter, series): the sum of products of the influences."""

    def influence(stage: _Stage, matrix: Floats) -> Floats:
        return np.array([-stage.slope * stage.derivatives.predict(row) for row in matrix])

    psi_m = influence(first, first.inverse_J)
    carried = linalg.product(second.inverse_J, linalg.product(J_vm, first.inverse_J))
    psi_v = influence(second, second.inverse_J) - influence(first, carried)
    return rows.regressors(np.concatenate([psi_m, psi_v])).gram(rows.n)
