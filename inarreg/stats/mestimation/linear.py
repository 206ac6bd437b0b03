"""The M-estimator for an INAR design, whose mean and variance are both linear in Y_t."""

from dataclasses import dataclass, fields, replace

import numpy as np

from inarreg.stats import linalg
from inarreg.stats.mestimation.estimator import Estimator, MEstimates, fit_m
from inarreg.stats.mestimation.rows import Rows, starts
from inarreg.stats.moments.sample import Sample
from inarreg.stats.moments.table import Table
from inarreg.stats.types import Bools, Floats


@dataclass(frozen=True)
class _Linear:
    """Unbounded, as least squares is: with large counts even a long series often gives a negative estimate."""

    order: int
    low = -np.inf
    high = np.inf

    def start(self, rows: Rows) -> Floats:
        flat = np.zeros((len(rows.x), len(rows.sizes)))
        flat[self.order :] = rows.level
        return flat

    def __call__(self, rows: Rows, parameters: Floats) -> tuple[Floats, Floats]:
        return rows.regressors(rows.x).predict(parameters), rows.x


def fit_linear(sample: Sample, estimator: Estimator) -> MEstimates:
    """NaN for a series that least squares cannot fit either."""
    fitted = sample.unfitted == 0
    fit = sample.by_table(lambda table, part: _fit_table(table, fitted[part], estimator))
    return replace(fit, mu_floor=sample.fit.mu_floor, sigma2_floor=sample.fit.sigma2_floor)


def _fit_table(table: Table, fitted: Bools, estimator: Estimator) -> MEstimates:
    """The M-estimates of a table's series, with the series last. NaN for those that are not to be `fitted`."""
    vector, matrix = table.centre.shape, (len(table.centre), *table.centre.shape)
    blanks = (np.full(shape, np.nan) for shape in (vector, vector, matrix, matrix, matrix, vector, vector))
    result = MEstimates(*blanks, status=np.zeros(len(fitted), dtype=np.int32))  # type: ignore[misc]
    if fitted.any():
        curve = _Linear(table.order)
        fit = fit_m(_rows(table, fitted), curve, curve, estimator)
        for field in fields(fit):
            getattr(result, field.name)[..., fitted] = getattr(fit, field.name)
    return _uncentred(result, table)


def _rows(table: Table, fitted: Bools) -> Rows:
    """The `fitted` series' groups as weighted rows, at most three a group, with centred regressors."""
    owner = np.repeat(np.arange(len(fitted)), np.diff(table.start))
    points, shares = _three_points(table)
    group, point = np.nonzero((shares > 1e-14) & fitted[owner, None])
    series, Y = owner[group], table.Y.take(group, axis=1)
    level = table.total(table.z) / table.nobs
    # A series whose only counts precede its first row has level 0.
    w = np.maximum(level, 1 / table.nobs)[series] + linalg.total(Y[: table.order]) / table.order
    start = starts(np.bincount(series, minlength=len(fitted))[fitted])
    n = table.n[group] * shares[group, point]
    return Rows(start, n, points[group, point], w, Y - table.centre.take(series, axis=1))


def _three_points(table: Table) -> tuple[Floats, Floats]:
    """Three values and their shares, (group, 3), with the first four moments of the group's counts.

    Scores are quadratic in Z, so these stand in exactly for the group, however many rows it has.
    """
    s1, s2, s3, s4 = table.sums[1:5, : len(table.n)] / table.n
    variance = s2 - s1 * s1
    varies = variance > 0
    divisor = np.where(varies, variance, 1)
    # The outer points, less the mean, have this sum and the negative of this product.
    tilt = (s3 - s1 * (3 * s2 - 2 * s1 * s1)) / divisor
    product = (s4 - s1 * (4 * s3 - s1 * (6 * s2 - 3 * s1 * s1))) / divisor - tilt * tilt
    gap = np.sqrt(tilt * tilt + 4 * np.where(varies, np.maximum(product, variance), 1))
    above, below = (tilt + gap) / 2, (tilt - gap) / 2
    upper, lower = variance / (above * gap), -variance / (below * gap)
    points = (table.z / table.n)[:, None] + np.stack([below, 0 * gap, above], axis=1)
    return points, np.stack([lower, 1 - lower - upper, upper], axis=1)


def _uncentred(fit: MEstimates, table: Table) -> MEstimates:
    """From the coefficients of the centred Y, which keep large counts' digits, to those of Y itself."""
    T = np.repeat(np.eye(len(table.centre))[..., None], table.centre.shape[1], axis=-1)
    T[table.order :] -= table.centre
    V11, V12, V22 = (linalg.sandwich(T, V, T) for V in (fit.V11, fit.V12, fit.V22))
    return replace(
        fit, mu=linalg.apply(T, fit.mu), sigma2=linalg.apply(T, fit.sigma2), V11=V11, V12=V12, V22=V22
    )
