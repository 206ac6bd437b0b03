"""The model that a hypothesis implies for some series at given means, and how the counts depart from it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inarreg.stats.linalg import apply, product, sandwich, total
from inarreg.stats.moments.conditional_mean import ConditionalMean
from inarreg.stats.moments.free_components import free_cumulants, free_variances, only, pooled_move
from inarreg.stats.moments.row_cumulants import (
    DependentDraws,
    FreeInnovation,
    NamedInnovation,
    RowCumulants,
    square_column,
)
from inarreg.stats.moments.shapes import Shape, ShapeAt, shapes_of
from inarreg.stats.moments.table import Table
from inarreg.stats.moments.wald_test import tested
from inarreg.stats.types import Bools, Components, Floats


@dataclass(frozen=True)
class NullModel:
    """The moments of the error e given the past, under a hypothesis. docs/method.md has the symbols.

    mean: the means at which the hypothesis is evaluated.
    shapes, logits: the shape parameters that are estimated, and their values as logits, (shape, series).
    k2: each component's variance, (component, series).
    quadratic_share: of a free innovation that follows a baseline, by series. See `FreeInnovation`.
    tests_squares: whether to test for a z² term in every lag, and for nothing else.

    An array by group of rows holds the value for one of its rows, unless it is called a sum.
    A "direction" is a regressor of e², named by its place in `variance_regressors`.
    """

    mean: ConditionalMean
    hypothesis: Components
    shapes: list[Shape]
    logits: Floats
    k2: Floats
    quadratic_share: Floats
    tests_squares: bool = False

    @classmethod
    def at(cls, mean: ConditionalMean, hypothesis: Components) -> "NullModel":
        """At these means, unclipped, with each variance that is not given equal to its mean."""
        null = cls(
            mean,
            hypothesis,
            shapes_of(hypothesis, mean.order),
            np.empty(0),
            mean.m,
            np.zeros(mean.m.shape[1]),
        )
        return null._with_shapes([total(mean.m[shape.members]) for shape in null.shapes])

    @classmethod
    def initial(cls, mean: ConditionalMean, hypothesis: Components) -> "NullModel":
        """At the means clipped to their ranges, with free variances and shapes estimated from the residuals."""
        mean = mean if hypothesis[-1] else mean.for_free_innovation()
        null = cls.at(mean.moved(mean.theta, _ranges(hypothesis, mean.order)), hypothesis)
        if not null.shapes and not null.free:
            return null
        e2 = null._unbiased(mean.table.residual_sums(mean.theta)[0])
        for _ in range(2):
            for number in range(len(null.shapes)):
                null = null._with_shape_fitted(number, e2)
            null = null._with_free_fitted(e2)
        return null

    def moved(self, theta: Floats, shape_variances: Floats, e2: Floats) -> "NullModel":
        """At other means, with these total variances for the shapes' members, and free ones from the sums e2."""
        mean = self.mean.moved(theta, _ranges(self.hypothesis, self.mean.order))
        null = replace(self, mean=mean)._with_shapes(shape_variances)
        return null._with_free_fitted(self._unbiased(e2)) if self.free else null

    def take(self, series: Bools) -> "NullModel":
        logits = self.logits[:, series] if self.shapes else self.logits
        mean, k2 = self.mean.take(series), self.k2.compress(series, 1)
        return replace(self, mean=mean, logits=logits, k2=k2, quadratic_share=self.quadratic_share[series])

    @property
    def table(self) -> Table:
        return self.mean.table

    @cached_property
    def tested(self) -> list[int]:
        """The directions whose coefficients the hypothesis fixes, given its shapes."""
        if self.tests_squares:
            return list(range(len(self.hypothesis), len(self.hypothesis) + self.mean.order))
        return tested_directions(self.hypothesis, self.mean.order)

    @property
    def given(self) -> list[int]:
        """The components whose variance the hypothesis states outright."""
        return [i for i, law in enumerate(self.hypothesis) if law and not law.unset]

    @property
    def free(self) -> list[int]:
        return [i for i, component in enumerate(self.hypothesis) if component is None]

    @cached_property
    def components(self) -> Components:
        """With each series' own shapes."""
        return self._laws_at(self.logits)

    def shape_at(self, shape: Shape) -> ShapeAt:
        return ShapeAt(shape, self.mean.m[shape.members], self._draws[shape.members])

    @cached_property
    def v(self) -> Floats:
        """The conditional variance, by group."""
        return self._by_row(self.k2, [part.variance for part in self._nonlinear.values()])

    @cached_property
    def A(self) -> Floats:
        """The map from weighted sums, centred, to theta."""
        return self.table.inverse(self._gram)

    @cached_property
    def V11(self) -> Floats:
        """The covariance of `estimate`, (coefficient, coefficient, series)."""
        return sandwich(self.A, self._gram, self.A) if self.table.order else self.A

    @cached_property
    def estimate(self) -> Floats:
        """theta by least squares, each row weighed by the variance that the hypothesis gives it."""
        return apply(self.A, self.table.project(self.table.z / self.v))

    @cached_property
    def residual_sums(self) -> Floats:
        """Of e², e³ and e⁴ about the estimate."""
        return self.table.residual_sums(self.estimate)

    @cached_property
    def dispersion(self) -> Floats:
        """Pearson's: the residuals' variance over that which the hypothesis implies, by series."""
        return self.table.total(self.residual_sums[0] / self.v) / (self.table.nobs - len(self.A))

    @cached_property
    def bias_corrected(self) -> Floats:
        """The estimate without its first-order bias."""
        p, columns = self.mean.order, len(self.A) - self.mean.order
        move = np.minimum(self.dispersion, 1) * apply(self.V11[:, :p], self.mean.equation_bias())
        # The formula overshoots where few counts are above 0. With constant variance it stays below this.
        most = p * (columns + 1) * (1 + total(self.mean.m[:p])) / self.table.nobs
        return self.estimate + move * np.minimum(most / np.maximum(total(move[:p]), 1e-300), 1)

    @cached_property
    def cumulants(self) -> tuple[Floats, Floats]:
        """The third and the fourth conditional cumulant, by group."""
        m, table, linear = self.mean.m, self.mean.by_component, np.zeros((2, *self.k2.shape))
        for i, component in enumerate(self.components):
            if component and i not in self._nonlinear:
                linear[:, i] = component.cumulants(m[i])
        nonlinear = [part.cumulants for part in self._nonlinear.values()]
        s, k4 = (self._by_row(linear[j], [pair[j] for pair in nonlinear]) for j in range(2))
        if not self.free:
            return s, k4
        e3, e4 = (
            self.residual_sums[1] - table.n * s,
            self.residual_sums[2] - table.n * (3 * self.v * self.v + k4),
        )
        linear[:] = 0
        linear[:, self.free] = free_cumulants(table, self.free, m, self.k2, self.v, e3=e3, e4=e4)
        return s + table.predict(linear[0]), k4 + table.predict(linear[1])

    @cached_property
    def variance_regressors(self) -> Table:
        """The regressors of e²: first the components', with their variances as coefficients, then curvatures."""
        if not self._nonlinear and not self.tests_squares:
            return self.table
        table, p = self.mean.by_component, self.mean.order
        own = [
            self._nonlinear[i].columns if i in self._nonlinear else [Y[: len(table.n)]]
            for i, Y in enumerate(table.Y)
        ]
        usual = map(table.spread, self._usual_counts)
        squares = [
            square_column(own[i][0], each)
            for i, each in zip(range(p if self.tests_squares else 0), usual, strict=False)
        ]
        return table.with_regressors(
            *(each[0] for each in own), *squares, *(x for each in own for x in each[1:])
        )

    def derivatives(self, B: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Of the directions' coefficients: K in theta, and J in each shape's total variance, (direction, shape).

        B is the inverse of the directions' Gram matrix under `weights`.
        """
        m, p, directions = self.mean.m, self.mean.order, self.variance_regressors
        slopes = np.array(
            [law.slope(m[i]) if law else self.k2[i] / m[i] for i, law in enumerate(self.components)]
        )
        J = np.zeros((len(B), len(self.shapes), m.shape[1]))
        for number, (shape, logit) in enumerate(zip(self.shapes, self.logits, strict=True)):
            own = self.shape_at(shape).slopes(logit)
            for i, slope in zip(shape.members, own, strict=True):
                if i in self._nonlinear:
                    J[:, number] += apply(
                        B, directions.project(weights * self._nonlinear[i].slope(shape.name))
                    )
                else:
                    J[i, number] += slope
            # Where the variance is flat in the shape, its members get equal shares.
            equal = only(shape.members, np.ones(J[:, number].shape)) / len(shape.members)
            J[:, number] = np.where(total(own) == 0, equal, J[:, number] / total(own))
        if directions is self.table:
            return slopes, J
        K = np.zeros((len(B), *self.table.centre.shape))
        K[range(len(m)), range(len(m))] = slopes
        for i, part in self._nonlinear.items():
            if i < p:
                K[:, i] = apply(B, directions.project(weights * part.slope()))
            else:
                through, K[p, p] = self.mean.innovation_slopes, 0
                K[:, -len(through.Y) :] += product(B, directions.cross(through, weights * part.slope()))
        return K, J

    @cached_property
    def _gram(self) -> Floats:
        return self.table.gram(self.table.n / self.v)

    @cached_property
    def _usual_counts(self) -> Floats:
        """By lag. At least 2, since one draw shows no dependence."""
        return self.mean.by_component.mean_Y[: self.mean.order] + 2

    @cached_property
    def _draws(self) -> Floats:
        """For which each component's k2 is the variance of one."""
        draws = np.ones(self.mean.m.shape)
        for i in dependent_lags(self.hypothesis, self.mean.order):
            draws[i] = self._usual_counts[i]
        return draws

    @cached_property
    def _nonlinear(self) -> dict[int, RowCumulants]:
        """The components whose cumulants are not in proportion to their regressor."""
        mean, spread, p = self.mean, self.table.spread, self.mean.order
        dependent = dependent_lags(self.hypothesis, p)
        if not dependent and mean.arrivals is None:
            return {}
        laws = self._laws_at([spread(logit) for logit in self.logits])
        found: dict[int, RowCumulants] = {
            i: DependentDraws(
                law, spread(mean.m[i]), mean.by_component.Y[i, : len(self.table.n)], spread(self._draws[i])
            )
            for i, law in enumerate(laws)
            if law and i in dependent
        }
        if mean.arrivals is None:
            return found
        if innovation := laws[p]:
            found[p] = NamedInnovation(innovation, mean.arrivals, spread(self.k2[p]))
        else:
            found[p] = FreeInnovation(
                self.table,
                mean.by_component.Y[p],
                mean.m[p],
                self.k2[p],
                self.quadratic_share,
                mean.has_square_column,
            )
        return found

    def _laws_at(self, logits: Iterable[Floats]) -> Components:
        pairs = zip(self.shapes, logits, strict=True)
        fitted = {i: shape.at(logit) for shape, logit in pairs for i in shape.members}
        return tuple(fitted.get(i, component) for i, component in enumerate(self.hypothesis))

    def _by_row(self, cumulant: Floats, nonlinear: list[Floats]) -> Floats:
        """Cumulants add up over the components, and over independent draws."""
        linear = (
            only([i for i in range(len(cumulant)) if i not in self._nonlinear], cumulant)
            if nonlinear
            else cumulant
        )
        return sum(nonlinear, start=self.mean.by_component.predict(linear))

    def _with_shapes(self, variances: Iterable[Floats]) -> "NullModel":
        """With the shapes that give these total variances, and the variances that the named components imply."""
        pairs = zip(self.shapes, variances, strict=True)
        logits, k2 = np.array([self.shape_at(shape).solve(target) for shape, target in pairs]), self.k2.copy()
        for i, law in enumerate(self._laws_at(logits)):
            if law:
                m = self.mean.m[i]
                k2[i] = (
                    law.sum_variance(m, self._draws[i]) / self._draws[i]
                    if law.is_dependent
                    else law.variance(m)
                )
        return replace(self, logits=logits, k2=k2)

    def _unbiased(self, e2: Floats) -> Floats:
        """Sums of e², scaled up for the degrees of freedom that the mean took."""
        return e2 * self.table.spread(self.table.nobs / (self.table.nobs - len(self.table.Y)))

    def _with_free_fitted(self, e2: Floats) -> "NullModel":
        """With the free components' variances fitted to `e2`, the sums of squared residuals by group."""
        if not self.free:
            return self
        k2, table, quadratic_share, p = (
            self.k2.copy(),
            self.mean.by_component,
            self.quadratic_share,
            self.mean.order,
        )
        if isinstance(part := self._nonlinear.get(p), FreeInnovation):
            quadratic_share = part.fitted_share(
                e2 - table.n * (self.v - part.variance), 1 / (self.v * self.v)
            )
            table = table.with_regressors(*table.Y[:p], part.profile)
        k2[self.free] = free_variances(table, self.free, self.mean.m, k2, self.v, e2)
        return replace(self, k2=k2, quadratic_share=quadratic_share)

    def _with_shape_fitted(self, number: int, e2: Floats) -> "NullModel":
        """With one shape moved to the variance that best fits the sums e2."""
        members, table = self.shapes[number].members, self.variance_regressors
        share = np.zeros(table.centre.shape)
        share[members] = self.k2[members]
        variances = [total(self.k2[shape.members]) for shape in self.shapes]
        variances[number] = variances[number] * (
            1 + pooled_move(table, share, e2 - table.n * self.v, self.v**-2)
        )
        return self._with_shapes(variances)


def dependent_lags(hypothesis: Components, order: int) -> list[int]:
    return [i for i, law in enumerate(hypothesis[:order]) if law and law.is_dependent]


def tested_directions(hypothesis: Components, order: int) -> list[int]:
    """The named components, and the z² term of each lag whose draws depend on each other."""
    return tested(hypothesis) + list(
        range(len(hypothesis), len(hypothesis) + len(dependent_lags(hypothesis, order)))
    )


def _ranges(hypothesis: Components, order: int) -> Floats:
    """Of each component's mean, (component, 2)."""
    ranges = [(law.range.low, law.range.high) if law and not law.unset else (0, np.inf) for law in hypothesis]
    for shape in shapes_of(hypothesis, order):
        for i in shape.members:
            ranges[i] = shape.mean_range
    return np.array(ranges)
