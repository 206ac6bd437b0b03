"""A shape parameter that is estimated from the variance of the components that share it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inarreg.stats.linalg import total
from inarreg.stats.range_map import value_at
from inarreg.stats.types import Bools, Component, Components, Floats

# The search runs over logits of the shape's range, and stops about a millionth short of its ends.
_GRID = np.linspace(-14, 14, 15)[:, None]
_HALVINGS = 16
_MARGIN = 1e-3


@dataclass(frozen=True)
class Shape:
    """The unset parameter `name` of `law`, which the components at `members` share."""

    law: Component
    name: str
    members: list[int]

    def value(self, logit: Floats) -> Floats:
        return value_at(logit, self.law.family.parameters[self.name])

    def at(self, logit: Floats) -> Component:
        return self.law.with_shapes({self.name: self.value(logit)})

    @cached_property
    def mean_range(self) -> tuple[float, float]:
        """The means that some value allows."""
        allowed = self.at(_GRID).range
        return float(np.min(allowed.low)), float(np.max(allowed.high))


@dataclass(frozen=True)
class ShapeAt:
    """A shape at the means `m`, (member, series). The variance is taken to be monotone in it.

    draws: for each member, the number of draws whose sum's variance is shared out among them.
    """

    shape: Shape
    m: Floats
    draws: Floats

    def variance(self, logit: Floats) -> Floats:
        """The members' total."""
        return total(self.shape.at(logit).sum_variance(self.m, self.draws) / self.draws)

    def slopes(self, logit: Floats) -> Floats:
        """Of each member's variance, in the shape."""
        return self.shape.at(logit).sum_slope(self.m, self.draws, self.shape.name) / self.draws

    @cached_property
    def ends(self) -> Floats:
        """The logits, (2, series), with the least and the greatest variance that the means allow."""
        allowed = np.broadcast_to(self._allows(_GRID), (len(_GRID), self.m.shape[1]))
        ends = []
        for grid, among in ((_GRID[:, 0], allowed), (_GRID[::-1, 0], allowed[::-1])):
            first = among.argmax(axis=0)
            inside, outside = grid[first], grid[np.maximum(first - 1, 0)]
            ends.append(_bisect(inside, outside, self._allows) if first.any() else inside)
        return np.where(self.variance(ends[0]) <= self.variance(ends[1]), ends, ends[::-1])

    @cached_property
    def limits(self) -> Floats:
        """The variances at the `ends`."""
        return np.array([self.variance(end) for end in self.ends])

    def solve(self, variance: Floats) -> Floats:
        """The logit that gives this total variance, or the end that comes nearest."""
        logit = _bisect(self.ends[0], self.ends[1], lambda middle: self.variance(middle) < variance)
        return np.where(variance >= self.limits[1], self.ends[1], logit)

    def _allows(self, logit: Floats) -> Bools:
        allowed = self.shape.at(logit).range
        low, high = self.m.min(axis=0), self.m.max(axis=0)
        room = np.where(allowed.high == 1, 0, _MARGIN)
        return (low * (1 - _MARGIN) >= allowed.low) & (high * (1 + room) <= allowed.high)


def shapes_of(components: Components, order: int) -> list[Shape]:
    """A family that is written once has one shape for all the lags, or all the seasons."""
    found: dict[tuple[int, bool], list[int]] = {}
    for i, component in enumerate(components):
        if component and component.unset:
            found.setdefault((id(component), i < order), []).append(i)
    laws = [(components[members[0]], members) for members in found.values()]
    return [Shape(law, law.unset[0], members) for law, members in laws if law]


def _bisect(good: Floats, bad: Floats, is_good: Callable[[Floats], Bools]) -> Floats:
    """The last good point between the two, by series."""
    for _ in range(_HALVINGS):
        middle = (good + bad) / 2
        better = is_good(middle)
        good, bad = np.where(better, middle, good), np.where(better, bad, middle)
    return good
