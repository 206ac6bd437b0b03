"""The variances that a null model implies less those that the residuals show, and the covariance of that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inarreg.stats.linalg import ROUNDING, apply, diagonal, inverse, product, sandwich, total
from inarreg.stats.moments.null_model import NullModel
from inarreg.stats.moments.wald_test import contrast_covariance, times_slope
from inarreg.stats.moments.weights import Weights, weights_of
from inarreg.stats.types import Bools, Floats, Ints

# studies/score_constants.py shows what these are worth.
# The residuals of a true hypothesis seldom have less than this share of its variance.
_PLAUSIBLE_DISPERSION = 0.5
# A step toward the restricted estimates is damped by this factor. It is at most so many standard errors long, so
# that a hypothesis that is far off cannot drag the means away from the data.
_STEP_DAMPING, _LONGEST_STEP = 0.8, 3.0


@dataclass(frozen=True)
class Contrast:
    """The symbols are those of docs/method.md. Every array has the series last."""

    null: NullModel

    @cached_property
    def weights(self) -> Weights:
        """The weights of each group of rows in the regression of e² under this null model."""
        null, table = self.null, self.null.table
        arrays = (
            table.start,
            table.n,
            null.residual_sums[0],
            table.quadratic(null.V11),
            (null.v, *null.cumulants),
        )
        return weights_of(*arrays, exact=not null.free, many_means=null.mean.arrivals is not None)

    @cached_property
    def B(self) -> Floats:
        """The inverse Gram matrix of the regression of e², (direction, direction, series)."""
        return self.null.variance_regressors.inverse(self.null.variance_regressors.gram(self.weights.u))

    @cached_property
    def KJ(self) -> tuple[Floats, Floats]:
        """The derivatives of the implied variances in the means, and in the shapes."""
        return self.null.derivatives(self.B, self.weights.u)

    @cached_property
    def d(self) -> Floats:
        """The implied less the estimated variances, (tested direction, series)."""
        null = self.null
        estimated = apply(self.B, null.variance_regressors.project(self.weights.excess))
        return (times_slope(self.KJ[0], null.bias_corrected - null.mean.theta) - estimated)[null.tested]

    @cached_property
    def _covariances(self) -> tuple[Floats, Floats]:
        """W, and the covariance of theta with d."""
        null, B, K, weights = self.null, self.B, self.KJ[0], self.weights
        # A hypothesis that overstates the variance also overstates the means' standard errors, which hides the fault.
        share = np.minimum(null.dispersion / _PLAUSIBLE_DISPERSION, 1)
        V11 = null.V11 * share**2
        V12 = sandwich(null.A, null.table.cross(null.variance_regressors, weights.covariance), B) * share
        V22 = sandwich(B, null.variance_regressors.gram(weights.variance), B)
        W, keep = contrast_covariance(K, V11, V12, V22), null.tested
        return W.take(keep, 0).take(keep, 1), (times_slope(K, V11).swapaxes(0, 1) - V12).take(keep, 1)

    @property
    def W(self) -> Floats:
        """The covariance of d."""
        return self._covariances[0]

    @cached_property
    def precision(self) -> Floats:
        return inverse(self.W, ROUNDING * diagonal(self.W))

    @cached_property
    def _shape_variances(self) -> Floats:
        return np.array([total(self.null.k2[shape.members]) for shape in self.null.shapes])

    @cached_property
    def _shape_steps(self) -> tuple[Floats, Bools]:
        """The change in each shape's variance that leaves the least of d, within its limits; and which are at one."""
        null, J = self.null, self.KJ[1][self.null.tested]
        limits = [null.shape_at(shape).limits for shape in null.shapes]
        low, high = np.stack(limits, axis=1) - self._shape_variances
        PJ = product(self.precision, J)
        information, slope = product(J.swapaxes(0, 1), PJ), -apply(PJ.swapaxes(0, 1), self.d)
        held, move, identity = (
            np.zeros(slope.shape, dtype=bool),
            np.zeros(slope.shape),
            np.eye(len(slope))[..., None],
        )
        for _ in range(len(slope) + 1):
            rest = np.where(held, 0, slope - apply(information, move))
            move = move + apply(inverse(np.where(held | held[:, None], identity, information)), rest)
            held, move = held | (move < low) | (move > high), np.clip(move, low, high)
        return move, held

    @cached_property
    def unexplained(self) -> Floats:
        """d, less what other values of the shapes would explain."""
        if not self.null.shapes:
            return self.d
        return self.d + apply(self.KJ[1][self.null.tested], self._shape_steps[0])

    @cached_property
    def df(self) -> Ints:
        """A shape on a bound explains nothing, and costs no degree of freedom."""
        spent = (
            (~self._shape_steps[1]).sum(axis=0) if self.null.shapes else np.zeros(self.d.shape[1], np.int64)
        )
        return len(self.d) - spent

    @cached_property
    def T(self) -> Floats:
        """The statistic, before it is corrected for skewness."""
        return np.maximum(total(self.unexplained * apply(self.precision, self.unexplained)), 0)

    @cached_property
    def direction(self) -> Floats:
        """The root of T is direction'd."""
        return apply(self.precision, self.unexplained) / np.sqrt(np.maximum(self.T, 1e-300))

    @cached_property
    def _restricted_theta(self) -> Floats:
        """The estimate, less the error that goes with the d that was seen."""
        step = apply(self._covariances[1], self.direction) * np.minimum(np.sqrt(self.T), _LONGEST_STEP)
        return self.null.bias_corrected - _STEP_DAMPING * step

    @cached_property
    def _variance_steps(self) -> Floats:
        """How the implied variances change with that step, (direction, series)."""
        return times_slope(self.KJ[0], self._restricted_theta - self.null.mean.theta)

    @property
    def relative_change(self) -> Floats:
        """By what share of the mean variance the components' variances would change in `restricted`."""
        null, size = self.null, len(self.null.k2)
        rows = null.mean.by_component.mean_Y
        change = total(abs(self._variance_steps[:size]) * rows) / total(null.k2 * rows)
        return change + (total(abs(self._shape_steps[0]) / self._shape_variances) if null.shapes else 0)

    def restricted(self, series: Bools | None = None) -> NullModel:
        """The null model one step nearer to the restricted estimates, for these series or for all."""
        null, theta, variances = self.null, self._restricted_theta, np.empty((0, len(self.T)))
        if null.shapes:
            through_means = np.array([total(self._variance_steps[shape.members]) for shape in null.shapes])
            variances = self._shape_variances + self._shape_steps[0] + through_means
        if series is None or series.all():
            return null.moved(theta, variances, null.residual_sums[0])
        e2 = null.residual_sums[0].compress(null.table.spread(series)) if null.free else np.empty(0)
        return null.take(series).moved(theta.compress(series, 1), variances.compress(series, 1), e2)

    @property
    def toward_more_variance(self) -> Floats:
        """The direction that best sees every given variance, or z² term, grow in proportion."""
        null, direction = self.null, np.zeros_like(self.d)
        kept = [j for j, i in enumerate(null.tested) if null.tests_squares or i in null.given]
        growth = np.ones_like(self.d) if null.tests_squares else null.k2[null.given]
        direction[kept] = apply(inverse(self.W[np.ix_(kept, kept)]), growth)
        return direction / np.sqrt(total(direction[kept] * growth))

    def skewness(self, direction: Floats) -> Floats:
        """Of direction'd, which is a sum over rows of a load times their excess e²."""
        table, keep = self.null.variance_regressors, self.null.tested
        load = table.predict(apply(self.B[keep].swapaxes(0, 1), direction), centred=True)
        return -table.total(load * load * load * self.weights.third)
