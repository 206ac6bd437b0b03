"""The model that a hypothesis implies for some series at given means, and how the counts depart from it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from inarreg.stats.linalg import apply, product, sandwich, total
from inarreg.stats.matched import matched_cumulants
from inarreg.stats.moments.frame import Frame, MovingFrame
from inarreg.stats.moments.free import free_cumulants, free_variances, only, pooled_move
from inarreg.stats.moments.shapes import Shape, ShapeAt, shapes_of
from inarreg.stats.moments.table import Table
from inarreg.stats.moments.wald import implied_slope, implied_variance, tested
from inarreg.stats.types import Bools, Component, Components, Floats

_GREATEST_BEND = 0.9


@dataclass(frozen=True)
class Null:
    """At the frame's means. `k2` is each component's variance, and `logits` place the `shapes`, (shape, series).

    Arrays by group of rows are of one error e given the past, unless they are called sums.
    """

    frame: Frame
    claim: Components
    shapes: list[Shape]
    logits: Floats
    k2: Floats
    # The share of a free, moving innovation's variance that grows with the square of its mean.
    bend: Floats | None = None

    @classmethod
    def near(cls, frame: Frame, claim: Components) -> "Null":
        """At a first estimate of the means, with the variances that are not given from its residuals."""
        shapes, placed = shapes_of(claim, frame.order), frame.moved(frame.theta, _ranges(claim, frame.order))
        logits = np.array([ShapeAt(s, placed.m[s.members]).solve(total(placed.m[s.members])) for s in shapes])
        null = cls(placed, claim, shapes, logits, placed.m)._named()
        if not shapes and not null.free:
            return null
        e2 = null._unbiased(frame.table.residual_sums(frame.theta)[0])
        for _ in range(2):
            for number in range(len(shapes)):
                null = null._with_shape_fitted(number, e2)
            null = null._with_free_fitted(e2)
        return null

    def moved(self, theta: Floats, shape_variances: Floats, e2: Floats) -> "Null":
        """At other means, with these total variances for the shapes' members, and free ones from the sums e2."""
        frame = self.frame.moved(theta, _ranges(self.claim, self.frame.order))
        pairs = zip(self.shapes, shape_variances, strict=True)
        logits = np.array([ShapeAt(shape, frame.m[shape.members]).solve(target) for shape, target in pairs])
        null = replace(self, frame=frame, logits=logits)._named()
        return null._with_free_fitted(self._unbiased(e2)) if self.free else null

    def take(self, series: Bools) -> "Null":
        logits = self.logits[:, series] if self.shapes else self.logits
        bend = None if self.bend is None else self.bend[series]
        return replace(self, frame=self.frame.take(series), logits=logits, k2=self.k2[:, series], bend=bend)

    @property
    def table(self) -> Table:
        return self.frame.table

    @property
    def tested(self) -> list[int]:
        """The directions whose coefficients the hypothesis fixes, given its shapes."""
        return tested(self.claim)

    @property
    def free(self) -> list[int]:
        return [i for i, component in enumerate(self.claim) if component is None]

    @cached_property
    def components(self) -> Components:
        """With each series' own shapes."""
        filled = {
            i: shape.at(logit)
            for shape, logit in zip(self.shapes, self.logits, strict=True)
            for i in shape.members
        }
        return tuple(filled.get(i, component) for i, component in enumerate(self.claim))

    @cached_property
    def v(self) -> Floats:
        return self._by_row(self.k2, None if self.frame.arrivals is None else self._innovation_variance)

    @cached_property
    def _gram(self) -> tuple[Floats, Floats]:
        G = self.table.gram(self.table.n / self.v)
        return G, self.table.inverse(G)

    @property
    def A(self) -> Floats:
        """The map from weighted sums, centred, to theta."""
        return self._gram[1]

    @cached_property
    def V11(self) -> Floats:
        return sandwich(self.A, self._gram[0], self.A) if self.table.order else self.A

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
        m, table, known = self.frame.m, self.frame.by_component, np.zeros((2, *self.k2.shape))
        for i in self.tested:
            known[:, i] = self.components[i].cumulants(m[i])  # type: ignore[union-attr]
        own: Any = (
            (None, None) if self._innovation is None else self._innovation.cumulants(self.frame.arrivals)
        )
        if self.bend is not None:  # how a matched law's depart from proportion to the mean
            pairs = zip(
                matched_cumulants(self._arrivals, self._innovation_variance),
                matched_cumulants(m[-1], self.k2[-1]),
                strict=True,
            )
            own = tuple(by_row - table.spread(at_the_mean) * table.Y[-1] for by_row, at_the_mean in pairs)
        s, k4 = map(self._by_row, known, own)
        if self.free:
            _, e3, e4 = self.sums
            e4 = e4 - table.n * (3 * self.v * self.v + k4)
            known[:], known[:, self.free] = (
                0,
                free_cumulants(table, self.free, m, self.k2, self.v, e3 - table.n * s, e4),
            )
            return s + table.predict(known[0]), k4 + table.predict(known[1])
        return s, k4

    @cached_property
    def directions(self) -> Table:
        """The regressors of e². The first are the components', with their variances as coefficients."""
        frame = self.frame
        if not isinstance(frame, MovingFrame):
            return frame.table
        if self._innovation is not None:
            return frame.with_innovation(self._innovation_variance / self.table.spread(self.k2[-1]))
        # An unknown variance function is given a curvature of its own.
        table, shape = self.table, frame.by_component.Y[-1]
        spread = np.sqrt(table.total(table.n * (shape - 1) ** 2) / table.nobs)
        return frame.with_innovation(shape, shape * (shape - 1) / table.spread(spread))

    def derivatives(self, B: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Of the directions' coefficients: K in theta, and J in each shape's total variance, (direction, shape).

        B is the inverse of the directions' Gram matrix under `weights`.
        """
        m, table, p = self.frame.m, self.table, self.frame.order
        slopes, J = implied_slope(self.components, m), np.zeros((len(B), len(self.shapes), m.shape[1]))
        slopes[self.free] = (self.k2 / m)[self.free]
        for number, shape in enumerate(self.shapes):
            own = shape.at(self.logits[number]).shape_slope(shape.name, m[shape.members])
            J[shape.members, number] = own / total(own)
            if self._innovation is not None and p in shape.members:
                by_row = self._innovation.shape_slope(shape.name, self.frame.arrivals) / table.spread(own[0])
                J[:, number] = apply(B, self.directions.project(weights * by_row))
        if self.frame.arrivals is None:
            return slopes, J
        K = np.zeros((len(B), *table.centre.shape))
        K[range(p), range(p)] = slopes[:p]
        slope = (
            table.spread(slopes[p]) * self._profile[1]
            if self._innovation is None
            else self._innovation.slope(self.frame.arrivals)
        )
        K[:, p:] = product(B, self.directions.cross(table.only(slice(p, None)), weights * slope))
        return K, J

    @cached_property
    def _innovation(self) -> Component | None:
        """The named law of a moving innovation, with its shape by row."""
        if self.frame.arrivals is None or self.claim[-1] is None:
            return None
        if self.claim[-1].unset:
            return self.shapes[-1].at(self.table.spread(self.logits[-1]))
        return self.claim[-1]

    @cached_property
    def _innovation_variance(self) -> Floats:
        if self._innovation is None:
            return self.table.spread(self.k2[-1]) * self._profile[0]
        return self._innovation.variance(self.frame.arrivals)

    @property
    def _arrivals(self) -> Floats:
        assert self.frame.arrivals is not None
        return self.frame.arrivals

    @cached_property
    def _profile(self) -> tuple[Floats, Floats]:
        """A free innovation's variance by row, with average 1, and its derivative in lambda over its average."""
        table, shape = self.table, self.frame.by_component.Y[-1]
        if self.bend is None:
            return shape, np.ones_like(shape)
        straight, curved = table.spread(1 - self.bend), shape * table.spread(self.bend / self._mean_square)
        return shape * (straight + curved), straight + 2 * curved

    @cached_property
    def _mean_square(self) -> Floats:
        return self.table.total(self.table.n * self.frame.by_component.Y[-1] ** 2) / self.table.nobs

    def _by_row(self, cumulant: Floats, of_the_innovation: Floats | None) -> Floats:
        """Cumulants add up over the draws. A moving innovation's need not be in proportion to its mean."""
        if of_the_innovation is None:
            return self.frame.by_component.predict(cumulant)
        return (
            self.frame.by_component.predict(only(list(range(self.frame.order)), cumulant)) + of_the_innovation
        )

    def _named(self) -> "Null":
        """With the variances that the named components imply."""
        k2 = implied_variance(self.components, self.frame.m)
        k2[self.free] = self.k2[self.free]
        return replace(self, k2=k2)

    def _unbiased(self, e2: Floats) -> Floats:
        return e2 * self.table.spread(self.table.nobs / (self.table.nobs - len(self.table.Y)))

    def _with_free_fitted(self, e2: Floats) -> "Null":
        if not self.free:
            return self
        frame, k2, table, bend = self.frame, self.k2.copy(), self.frame.by_component, None
        if isinstance(frame, MovingFrame) and self.claim[-1] is None:
            shape, table = table.Y[-1], frame.with_innovation(self._profile[0])
            left = e2 - table.n * (self.v - self._innovation_variance)
            straight, curved = table.with_regressors(shape, shape * shape).regress(
                left, 1 / (self.v * self.v)
            )
            curved = np.maximum(curved * self._mean_square, 0)
            bend = np.minimum(np.nan_to_num(curved / (curved + np.maximum(straight, 0))), _GREATEST_BEND)
        k2[self.free] = free_variances(table, self.free, frame.m, k2, self.v, e2)
        return replace(self, k2=k2, bend=bend)

    def _with_shape_fitted(self, number: int, e2: Floats) -> "Null":
        shape, logits = self.shapes[number], self.logits.copy()
        table = self.directions if len(self.directions.Y) == len(self.k2) else self.frame.by_component
        move = pooled_move(table, only(shape.members, self.k2), e2 - table.n * self.v, 1 / (self.v * self.v))
        target = total(self.k2[shape.members]) * (1 + move)
        logits[number] = ShapeAt(shape, self.frame.m[shape.members]).solve(target)
        return replace(self, logits=logits)._named()


def _ranges(claim: Components, order: int) -> Floats:
    """Of each component's mean, (component, 2)."""
    shared: dict[int, Any] = {i: shape.mean_range for shape in shapes_of(claim, order) for i in shape.members}
    return np.array(
        [
            shared.get(i) or ((each.range.low, each.range.high) if each else (0, np.inf))
            for i, each in enumerate(claim)
        ]
    )
