"""A model's parameters as coordinates in a fixed box, whatever their ranges."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inarreg.hypotheses.candidate import Candidate
from inarreg.jobs.fit.parameters import Parameters
from inarreg.limits import MAX_COUNT
from inarreg.registry.family import Range
from inarreg.stats.baseline.feedback import Feedback
from inarreg.stats.likelihood.sources import Source
from inarreg.stats.optimise.newton import Box
from inarreg.stats.types import Floats, Values

# How near the search goes to an open end of a range.
_MEAN_MARGIN, _SHAPE_MARGIN = 1e-8, 1e-6
# Past counts of this size, an innovation's shape with no upper limit is measured in a unit that grows with
# them. Otherwise `nb` could not come near its Poisson limit.
_LARGE = 1000
# Over a run of zeros a baseline may fall without end, and must not round to 0.
_LEAST_LOG = -100.0

_Numbers = Floats | float


@dataclass(frozen=True)
class Coordinates:
    """Points and values are (point, coordinate), in the order of `Parameters`.

    A shape runs over its range as its coordinate runs from 0 to 1. An endless range is folded as x / (1 - x),
    so that a limit such as Poisson's is an ordinary bound. Means stay linear, which keeps straight the ridge
    along which they trade off. `level` is the size of each point's counts, and the unit of an innovation mean
    that has no upper limit. A baseline's `coefficients` stand in place of the innovation's means, as they are.
    """

    model: Candidate
    coefficients: int = 0
    feedback: Feedback | None = None

    @property
    def sources(self) -> list[Source]:
        return self.model.sources

    @cached_property
    def owned(self) -> list[tuple[int, ...]]:
        first = self.model.design.order + 1
        return [(i, *(first + j for j in own)) for i, own in enumerate(self.model.own_shapes)]

    @cached_property
    def local_box(self) -> Box:
        ends = []
        for mean in (operator.family.mean for operator in self.model.operators):
            low, high = _ends(mean, _MEAN_MARGIN)
            ends.append((low, math.inf if mean.high == math.inf else high))
        if self.coefficients:
            ends[-1] = -math.inf, math.inf
        ends += [_ends(shape.allowed, _SHAPE_MARGIN) for shape in self.model.shapes]
        return Box(*np.array(ends).T)

    @cached_property
    def box(self) -> Box:
        order, own = self.model.design.order, self.feedback.box if self.feedback else ([], [])
        width = self.innovation.stop - order
        return Box(
            *(
                np.concatenate([end[:order], [end[order]] * width, rates, end[order + 1 :]])
                for end, rates in zip(self.local_box, own, strict=True)
            )
        )

    @cached_property
    def innovation(self) -> slice:
        design = self.model.design
        return slice(design.order, design.order + (self.coefficients or design.season))

    @cached_property
    def rates(self) -> slice:
        return slice(
            self.innovation.stop, self.innovation.stop + (self.feedback.size if self.feedback else 0)
        )

    @property
    def size(self) -> int:
        return self.rates.stop + len(self.model.shapes)

    def split(self, flat: Floats) -> Parameters:
        return Parameters.split(flat, self.model, self.feedback)

    def arguments(self, component: int, own: Floats, level: Floats) -> Floats:
        """An operator's mean and all its shapes, from its own coordinates."""
        pairs = zip(self.model.own_shapes[component], own[1:], strict=True)
        shapes = self.model.all_shapes(component, [self._shape(j, x, level) for j, x in pairs])
        arguments = np.empty((1 + len(shapes), *own.shape[1:]))
        if self.coefficients and component == self.model.design.order:
            (low, high), mean = (
                self.model.mean_limits(component, shapes),
                np.exp(np.maximum(own[0], _LEAST_LOG)),
            )
            arguments[0] = np.where((mean > low) & (mean < np.minimum(high, 1000 * MAX_COUNT)), mean, np.nan)
        else:
            low, unit = self._scale(component, shapes, level)
            arguments[0] = low + unit * own[0]
        for row, shape in enumerate(shapes, 1):
            arguments[row] = shape
        return arguments

    def values(self, x: Floats, level: Floats) -> Floats:
        values = self.with_shapes(x, level)
        for i, low, unit in self._scales(values, level):
            values[..., i] = low + unit * x[..., i]
        if self.feedback and self.feedback.size:
            values[..., self.rates] = self.feedback.rates(x[..., self.rates])
        return values

    def with_shapes(self, x: Floats, level: Floats) -> Floats:
        """The shapes' values, and the other coordinates as they are."""
        values = x.copy()
        for j, i in enumerate(range(self.rates.stop, self.size)):
            values[..., i] = self._shape(j, x[..., i], level)
        return values

    def locate(self, values: Floats, level: Floats) -> Floats:
        """The point with these values, or the nearest in the box."""
        x = values.copy()
        for j, i in enumerate(range(self.rates.stop, self.size)):
            x[..., i] = _place(self.model.shapes[j].allowed, values[..., i], self._unit(j, level))
        for i, low, unit in self._scales(values, level):
            x[..., i] = (values[..., i] - low) / unit
        if self.feedback and self.feedback.size:
            x[..., self.rates] = self.feedback.coordinates(values[..., self.rates])
        return np.clip(x, *self.box)

    def start(self, x: Floats, level: Floats, margin: float = 0.02) -> Floats:
        """From the means' values and the other coordinates, the nearest point well inside the box."""
        x = x.copy()
        for i, low, unit in self._scales(self.with_shapes(x, level), level):
            least = margin / np.maximum(unit / level, 1)
            x[..., i] = np.minimum(np.maximum((x[..., i] - low) / unit, least), self.box.high[i] - margin)
        return x

    def jacobian(self, x: Floats, level: Floats) -> Floats:
        """(point, parameter, coordinate)."""
        steps = 1e-9 * np.eye(x.shape[1])[:, None]
        # A range that moves with a shape may have a kink at that shape's bound.
        ends = np.clip(np.array([x + steps, x - steps]), *self.box)
        ahead, behind = self.values(ends, level)
        return (ahead - behind).transpose(1, 2, 0) / np.diagonal(ends[0] - ends[1], axis1=0, axis2=2)[:, None]

    def recursion_parameters(self, x: Floats, level: Floats) -> Floats:
        assert self.feedback is not None
        return self.split(self.values(x, level)).of_recursion(self.feedback)

    def recursion_jacobian(self, x: Floats, level: Floats) -> Floats:
        assert self.feedback is not None
        stop, order = self.innovation.stop, self.model.design.order
        found = np.zeros((len(x), stop + 2, self.size))
        found[:, :order] = self.jacobian(x, level)[:, :order]
        found[:, range(order, stop), range(order, stop)] = 1
        found[:, stop:, self.rates] = self.feedback.jacobian(x[:, self.rates])
        return found

    def recursion_curvature(self, gradient: Floats) -> Floats:
        """The gain is a product of two coordinates. A lag mean is linear, unless its range moves with a shape;
        that share of the information is left out, since it grows only as the root of the rest."""
        found, memory = np.zeros((len(gradient), self.size, self.size)), self.rates.start
        if self.rates.stop > memory:
            found[:, memory, memory + 1] = found[:, memory + 1, memory] = -gradient[:, -1]
        return found

    def _shape(self, j: int, x: Floats, level: Floats) -> Floats:
        return _along(self.model.shapes[j].allowed, x, self._unit(j, level))

    def _unit(self, j: int, level: Floats) -> _Numbers:
        return np.maximum(level / _LARGE, 1) if j in self.model.own_shapes[-1] else 1.0

    def _scales(self, values: Floats, level: Floats) -> Iterator[tuple[int, _Numbers, _Numbers]]:
        """The column, origin and unit of each mean."""
        order = self.model.design.order
        for i in range(order if self.coefficients else self.innovation.stop):
            component = min(i, order)
            estimated = [values[..., self.rates.stop + j] for j in self.model.own_shapes[component]]
            yield i, *self._scale(component, self.model.all_shapes(component, estimated), level)

    def _scale(self, component: int, shapes: list[Values], level: Floats) -> tuple[_Numbers, _Numbers]:
        low, high = self.model.mean_limits(component, shapes)
        low = np.maximum(low, 0)
        if self.model.operators[component].family.mean.high != math.inf:
            return low, high - low
        return low, 1.0 if component < self.model.design.order else level


def _ends(allowed: Range, margin: float) -> tuple[float, float]:
    at_low = allowed.closed in ("low", "both") and allowed.low != -math.inf
    at_high = allowed.closed in ("high", "both") and allowed.high != math.inf
    return 0.0 if at_low else margin, 1.0 if at_high else 1 - margin


def _along(allowed: Range, x: Floats, unit: _Numbers) -> Floats:
    low, high = float(allowed.low), float(allowed.high)
    if high == math.inf:
        return low + unit * x / (1 - x) if low > -math.inf else x / (1 - x) + 1 - 1 / x
    return low + (high - low) * x if low > -math.inf else high + 1 - 1 / x


def _place(allowed: Range, value: Floats, unit: _Numbers) -> Floats:
    """The inverse of `_along`."""
    low, high = float(allowed.low), float(allowed.high)
    if high == math.inf and low > -math.inf:
        return (value - low) / (value - low + unit)
    if high == math.inf:
        return 2 / (2 - value + np.sqrt(value**2 + 4))
    return (value - low) / (high - low) if low > -math.inf else 1 / (high + 1 - value)
