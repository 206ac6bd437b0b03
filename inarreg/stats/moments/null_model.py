"""The model that a hypothesis implies for some series at given means, and how the counts depart from it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from inarreg.stats.linalg import apply, product, sandwich, total
from inarreg.stats.moments.conditional_mean import ConditionalMean
from inarreg.stats.moments.free_components import free_cumulants, free_variances, only, pooled_move
from inarreg.stats.moments.row_cumulants import (
    DependentDraws,
    FreeArrivals,
    NamedArrivals,
    RowCumulants,
    square_column,
)
from inarreg.stats.moments.shapes import Shape, ShapeAt, shapes_of
from inarreg.stats.moments.table import Table
from inarreg.stats.moments.wald_test import tested
from inarreg.stats.types import Bools, Components, Floats


@dataclass(frozen=True)
class NullModel:
    """At the frame's means. `k2` is each component's variance, and `logits` place the `shapes`, (shape, series).

    bend: that of a free, moving innovation. squares: whether to test for a z² term in every lag, and only that.
    Arrays by group of rows are of one error e given the past, unless they are called sums.
    """

    frame: ConditionalMean
    claim: Components
    shapes: list[Shape]
    logits: Floats
    k2: Floats
    bend: Floats
    squares: bool = False

    @classmethod
    def at(cls, frame: ConditionalMean, claim: Components) -> "NullModel":
        """At the frame's own means, with each variance that is not given equal to its mean."""
        null = cls(
            frame, claim, shapes_of(claim, frame.order), np.empty(0), frame.m, np.zeros(frame.m.shape[1])
        )
        return null._with_shapes([total(frame.m[shape.members]) for shape in null.shapes])

    @classmethod
    def near(cls, frame: ConditionalMean, claim: Components) -> "NullModel":
        """Just inside the ranges, with the variances that are not given from the residuals."""
        null = cls.at(frame.moved(frame.theta, _ranges(claim, frame.order)), claim)
        if not null.shapes and not null.free:
            return null
        e2 = null._unbiased(frame.table.residual_sums(frame.theta)[0])
        for _ in range(2):
            for number in range(len(null.shapes)):
                null = null._with_shape_fitted(number, e2)
            null = null._with_free_fitted(e2)
        return null

    def moved(self, theta: Floats, shape_variances: Floats, e2: Floats) -> "NullModel":
        """At other means, with these total variances for the shapes' members, and free ones from the sums e2."""
        frame = self.frame.moved(theta, _ranges(self.claim, self.frame.order))
        null = replace(self, frame=frame)._with_shapes(shape_variances)
        return null._with_free_fitted(self._unbiased(e2)) if self.free else null

    def take(self, series: Bools) -> "NullModel":
        logits = self.logits[:, series] if self.shapes else self.logits
        frame, k2 = self.frame.take(series), self.k2[:, series]
        return replace(self, frame=frame, logits=logits, k2=k2, bend=self.bend[series])

    @property
    def table(self) -> Table:
        return self.frame.table

    @cached_property
    def tested(self) -> list[int]:
        """The directions whose coefficients the hypothesis fixes, given its shapes."""
        if self.squares:
            return list(range(len(self.claim), len(self.claim) + self.frame.order))
        return tested_directions(self.claim, self.frame.order)

    @property
    def given(self) -> list[int]:
        """The components whose variance the hypothesis states outright."""
        return [i for i, law in enumerate(self.claim) if law and not law.unset]

    @property
    def free(self) -> list[int]:
        return [i for i, component in enumerate(self.claim) if component is None]

    @cached_property
    def components(self) -> Components:
        """With each series' own shapes."""
        return self._filled(self.logits)

    def shape_at(self, shape: Shape) -> ShapeAt:
        return ShapeAt(shape, self.frame.m[shape.members], self._draws[shape.members])

    @cached_property
    def v(self) -> Floats:
        return self._by_row(self.k2, [part.variance for part in self._curved.values()])

    @cached_property
    def A(self) -> Floats:
        """The map from weighted sums, centred, to theta."""
        return self.table.inverse(self._gram)

    @cached_property
    def V11(self) -> Floats:
        return sandwich(self.A, self._gram, self.A) if self.table.order else self.A

    @cached_property
    def estimate(self) -> Floats:
        """theta by least squares, each row weighed by the variance that the hypothesis gives it."""
        return apply(self.A, self.table.project(self.table.z / self.v))

    @cached_property
    def sums(self) -> Floats:
        """Of e², e³ and e⁴ about the estimate."""
        return self.table.residual_sums(self.estimate)

    @cached_property
    def noise(self) -> Floats:
        """The residuals' share of the claimed variance."""
        return self.table.total(self.sums[0] / self.v) / (self.table.nobs - len(self.A))

    @cached_property
    def corrected(self) -> Floats:
        """The estimate without its first-order bias."""
        p, columns = self.frame.order, len(self.A) - self.frame.order
        move = np.minimum(self.noise, 1) * apply(self.V11[:, :p], self.frame.lost())
        # The formula overshoots where few counts are above 0. With constant variance it stays below this.
        most = p * (columns + 1) * (1 + total(self.frame.m[:p])) / self.table.nobs
        return self.estimate + move * np.minimum(most / np.maximum(total(move[:p]), 1e-300), 1)

    @cached_property
    def cumulants(self) -> tuple[Floats, Floats]:
        """The third and the fourth."""
        m, table, linear = self.frame.m, self.frame.by_component, np.zeros((2, *self.k2.shape))
        for i, component in enumerate(self.components):
            if component and i not in self._curved:
                linear[:, i] = component.cumulants(m[i])
        curved = [part.cumulants for part in self._curved.values()]
        s, k4 = (self._by_row(linear[j], [pair[j] for pair in curved]) for j in range(2))
        if not self.free:
            return s, k4
        e3, e4 = self.sums[1] - table.n * s, self.sums[2] - table.n * (3 * self.v * self.v + k4)
        linear[:] = 0
        linear[:, self.free] = free_cumulants(table, self.free, m, self.k2, self.v, e3, e4)
        return s + table.predict(linear[0]), k4 + table.predict(linear[1])

    @cached_property
    def directions(self) -> Table:
        """The regressors of e²: first the components', with their variances as coefficients, then curvatures."""
        if not self._curved and not self.squares:
            return self.table
        table, p = self.frame.by_component, self.frame.order
        own = [
            self._curved[i].columns if i in self._curved else [Y[: len(table.n)]]
            for i, Y in enumerate(table.Y)
        ]
        usual = map(table.spread, self._usual_counts)
        squares = [
            square_column(own[i][0], each) for i, each in zip(range(p * self.squares), usual, strict=False)
        ]
        return table.with_regressors(
            *(each[0] for each in own), *squares, *(x for each in own for x in each[1:])
        )

    def derivatives(self, B: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Of the directions' coefficients: K in theta, and J in each shape's total variance, (direction, shape).

        B is the inverse of the directions' Gram matrix under `weights`.
        """
        m, p, directions = self.frame.m, self.frame.order, self.directions
        slopes = np.array(
            [law.slope(m[i]) if law else self.k2[i] / m[i] for i, law in enumerate(self.components)]
        )
        J = np.zeros((len(B), len(self.shapes), m.shape[1]))
        for number, (shape, logit) in enumerate(zip(self.shapes, self.logits, strict=True)):
            own = self.shape_at(shape).slopes(logit)
            for i, slope in zip(shape.members, own, strict=True):
                if i in self._curved:
                    J[:, number] += apply(B, directions.project(weights * self._curved[i].slope(shape.name)))
                else:
                    J[i, number] += slope
            J[:, number] /= total(own)
        if directions is self.table:
            return slopes, J
        K = np.zeros((len(B), *self.table.centre.shape))
        K[range(len(m)), range(len(m))] = slopes
        for i, part in self._curved.items():
            if i < p:
                K[:, i] = apply(B, directions.project(weights * part.slope()))
            else:
                K[:, p:] = product(
                    B, directions.cross(self.table.only(slice(p, None)), weights * part.slope())
                )
        return K, J

    @cached_property
    def _gram(self) -> Floats:
        return self.table.gram(self.table.n / self.v)

    @cached_property
    def _usual_counts(self) -> Floats:
        """By lag. At least 2, since one draw shows no dependence."""
        return self.table.mean_Y[: self.frame.order] + 2

    @cached_property
    def _draws(self) -> Floats:
        """For which each component's k2 is the variance of one."""
        draws = np.ones(self.frame.m.shape)
        for i in dependent_lags(self.claim, self.frame.order):
            draws[i] = self._usual_counts[i]
        return draws

    @cached_property
    def _curved(self) -> dict[int, RowCumulants]:
        frame, spread, p = self.frame, self.table.spread, self.frame.order
        dependent = dependent_lags(self.claim, p)
        if not dependent and frame.arrivals is None:
            return {}
        laws: Any = self._filled([spread(logit) for logit in self.logits])
        found: dict[int, RowCumulants] = {
            i: DependentDraws(
                laws[i], spread(frame.m[i]), self.table.Y[i, : len(self.table.n)], spread(self._draws[i])
            )
            for i in dependent
        }
        if frame.arrivals is not None and laws[p] is None:
            found[p] = FreeArrivals(self.table, frame.by_component.Y[p], frame.m[p], self.k2[p], self.bend)
        elif frame.arrivals is not None:
            found[p] = NamedArrivals(laws[p], frame.arrivals, spread(self.k2[p]))
        return found

    def _filled(self, logits: Any) -> Components:
        pairs = zip(self.shapes, logits, strict=True)
        filled = {i: shape.at(logit) for shape, logit in pairs for i in shape.members}
        return tuple(filled.get(i, component) for i, component in enumerate(self.claim))

    def _by_row(self, cumulant: Floats, curved: list[Floats]) -> Floats:
        """Cumulants add up over the components, and over independent draws."""
        linear = (
            only([i for i in range(len(cumulant)) if i not in self._curved], cumulant) if curved else cumulant
        )
        return sum(curved, start=self.frame.by_component.predict(linear))

    def _with_shapes(self, variances: Any) -> "NullModel":
        """With the shapes that give these total variances, and the variances that the named components imply."""
        pairs = zip(self.shapes, variances, strict=True)
        logits, k2 = np.array([self.shape_at(shape).solve(target) for shape, target in pairs]), self.k2.copy()
        for i, law in enumerate(self._filled(logits)):
            if law:
                m = self.frame.m[i]
                k2[i] = (
                    law.sum_variance(m, self._draws[i]) / self._draws[i]
                    if law.is_dependent
                    else law.variance(m)
                )
        return replace(self, logits=logits, k2=k2)

    def _unbiased(self, e2: Floats) -> Floats:
        return e2 * self.table.spread(self.table.nobs / (self.table.nobs - len(self.table.Y)))

    def _with_free_fitted(self, e2: Floats) -> "NullModel":
        if not self.free:
            return self
        k2, table, bend, p = self.k2.copy(), self.frame.by_component, self.bend, self.frame.order
        if isinstance(part := self._curved.get(p), FreeArrivals):
            bend = part.fitted_bend(e2 - table.n * (self.v - part.variance), 1 / (self.v * self.v))
            table = table.with_regressors(*table.Y[:p], part.profile)
        k2[self.free] = free_variances(table, self.free, self.frame.m, k2, self.v, e2)
        return replace(self, k2=k2, bend=bend)

    def _with_shape_fitted(self, number: int, e2: Floats) -> "NullModel":
        members, table = self.shapes[number].members, self.directions
        share = np.zeros(table.centre.shape)
        share[members] = self.k2[members]
        variances = [total(self.k2[shape.members]) for shape in self.shapes]
        variances[number] = variances[number] * (
            1 + pooled_move(table, share, e2 - table.n * self.v, self.v**-2)
        )
        return self._with_shapes(variances)


def dependent_lags(claim: Components, order: int) -> list[int]:
    return [i for i, law in enumerate(claim[:order]) if law and law.is_dependent]


def tested_directions(claim: Components, order: int) -> list[int]:
    """The named components, and the z² term of each lag whose draws depend on each other."""
    return tested(claim) + list(range(len(claim), len(claim) + len(dependent_lags(claim, order))))


def _ranges(claim: Components, order: int) -> Floats:
    """Of each component's mean, (component, 2)."""
    ranges = [(law.range.low, law.range.high) if law and not law.unset else (0, np.inf) for law in claim]
    for shape in shapes_of(claim, order):
        for i in shape.members:
            ranges[i] = shape.mean_range
    return np.array(ranges)
