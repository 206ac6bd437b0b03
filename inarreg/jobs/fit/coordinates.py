"""A model's parameters as coordinates in a fixed box, whatever their ranges."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from inarreg.registry.candidate import Candidate
from inarreg.registry.family import Range
from inarreg.stats.likelihood.newton import Box
from inarreg.stats.types import Floats

# How near the search goes to an open end of a range.
_MEAN_MARGIN, _SHAPE_MARGIN = 1e-8, 1e-6


@dataclass(frozen=True)
class Coordinates:
    """A shape runs over its range as its coordinate runs from 0 to 1.

    An endless range is folded as x / (1 - x), so that a limit such as Poisson's is an ordinary bound. Means
    stay linear, which keeps straight the ridge along which they trade off. `level` is the size of each
    point's counts, and the unit of an innovation mean that has no upper limit.
    """

    model: Candidate

    @cached_property
    def box(self) -> Box:
        means = [operator.family.mean for operator in self.model.operators]
        ends = [_ends(mean, _MEAN_MARGIN) for mean in means]
        ends = [
            (low, math.inf if mean.high == math.inf else high)
            for mean, (low, high) in zip(means, ends, strict=True)
        ]
        ends += [_ends(shape.allowed, _SHAPE_MARGIN) for shape in self.model.shapes]
        return Box(*np.array(ends).T)

    def values(self, x: Floats, level: Floats) -> Floats:
        values = self._with_shapes(x)
        for i in range(self.model.design.size):
            low, unit = self._scale(values, i, level)
            values[:, i] = low + unit * x[:, i]
        return values

    def locate(self, means: Floats, shapes: Floats, level: Floats) -> Floats:
        """The point with these shape coordinates and these means, or the nearest well inside the box."""
        x = np.column_stack([means, np.broadcast_to(shapes, (len(means), len(self.model.shapes)))])
        values = self._with_shapes(x)
        for i in range(self.model.design.size):
            low, unit = self._scale(values, i, level)
            x[:, i] = np.clip(
                (means[:, i] - low) / unit, 0.02 / np.maximum(unit / level, 1), self.box.high[i] - 0.02
            )
        return x

    def jacobian(self, x: Floats, level: Floats) -> Floats:
        """(point, parameter, coordinate)."""
        steps = 1e-9 * np.eye(x.shape[1])
        return (
            np.stack([self.values(x + h, level) - self.values(x - h, level) for h in steps], axis=-1) / 2e-9
        )

    def _with_shapes(self, x: Floats) -> Floats:
        values = x.copy()
        for column, shape in enumerate(self.model.shapes, self.model.design.size):
            values[:, column] = _along(shape.allowed, x[:, column])
        return values

    def _scale(self, values: Floats, component: int, level: Floats) -> tuple[Any, Any]:
        low, high = self.model.mean_limits(values, component)
        low = np.maximum(low, 0)
        if self.model.operators[component].family.mean.high != math.inf:
            return low, high - low
        return low, 1.0 if component < self.model.design.order else level


def _ends(allowed: Range, margin: float) -> tuple[float, float]:
    at_low = allowed.closed in ("low", "both") and allowed.low != -math.inf
    at_high = allowed.closed in ("high", "both") and allowed.high != math.inf
    return 0.0 if at_low else margin, 1.0 if at_high else 1 - margin


def _along(allowed: Range, x: Floats) -> Floats:
    low, high = float(allowed.low), float(allowed.high)
    if high == math.inf:
        return x / (1 - x) + (low if low > -math.inf else 1 - 1 / x)
    return low + (high - low) * x if low > -math.inf else high + 1 - 1 / x
