"""Costly functions of a mean and shapes, interpolated between fixed nodes that are measured when first needed.

The nodes never depend on what is asked, so neither does a value depend on its neighbours in an array.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, reduce, wraps

import numpy as np

from inarreg.laws.declared_pmf import as_numbers, of_points
from inarreg.registry.family import Family, Shapes, mean_range
from inarreg.registry.ranges import Range
from inarreg.stats.range_map import position, value_at
from inarreg.stats.types import Floats, Ints, Values

# From means by (node,), and shapes that are numbers or like them, to values by (measure, node).
Measure = Callable[[Family, Floats, Shapes], Sequence[Floats] | Floats]
_FARTHEST = 23.0
_CLOSEST_STEP = 0.005


@dataclass(frozen=True)
class Spacing:
    """`points` nodes along each axis, `step` apart, serve a value. None is nearer to an end than exp(-edge).

    A cell that misses the value at its centre by more than `tolerance` is served by closer nodes.
    """

    points: int
    step: float
    edge: float
    tolerance: float = math.inf


CUBIC = Spacing(points=4, step=0.125, edge=16.0, tolerance=2e-4)


def interpolated(
    measure: Measure,
    family: Family,
    mu: Floats,
    shapes: Shapes,
    spacing: Spacing = CUBIC,
    only: slice = slice(None),
) -> Floats:
    """What `measure` gives, or `only` some of it, as (measure, ...) for arrays of means and shapes."""
    fixed = tuple((name, value) for name, value in shapes.items() if not isinstance(value, np.ndarray))
    varying = tuple(name for name, value in shapes.items() if isinstance(value, np.ndarray))
    return _lattice(measure, family, fixed, varying, spacing).read(mu, shapes, only)


def node_by_node(function: Callable[[Family, float, dict[str, float]], Sequence[float]]) -> Measure:
    """A measure from a function of one mean and its shapes."""

    @wraps(function)
    def measure(family: Family, mu: Floats, shapes: Shapes) -> Floats:
        nodes = enumerate(mu.tolist())
        return np.array([function(family, x, as_numbers(family, of_points(shapes, i))) for i, x in nodes]).T

    return measure


@dataclass
class _Lattice:
    """A cell is named by its lowest corner, in steps. Its polynomial is (measure, the power along each axis)."""

    measure: Measure
    family: Family
    fixed: tuple[tuple[str, float], ...]
    varying: tuple[str, ...]
    spacing: Spacing
    nodes: dict[tuple[float, ...], Floats] = field(default_factory=dict)
    cells: dict[tuple[int, ...], Floats] = field(default_factory=dict)
    rough: set[tuple[int, ...]] = field(default_factory=set)

    def __post_init__(self) -> None:
        # The number of draws, z, may stand among the shapes.
        self.ranges = [self.family.parameters.get(name, Range(integer=True)) for name in self.varying]
        self.points = [self.spacing.points, *(1 if r.integer else self.spacing.points for r in self.ranges)]
        # Nodes multiply with each axis, so they stand further apart.
        self.step = self.spacing.step * (1 if all(each.integer for each in self.ranges) else 2)
        self.closer = replace(self.spacing, step=self.spacing.step / 4)

    def read(self, mu: Floats, shapes: Shapes, only: slice) -> Floats:
        shape = np.broadcast(mu, *(shapes[name] for name in self.varying)).shape
        places = np.empty((len(self.points), *shape))
        places[0] = self._place(mu, mean_range(self.family, shapes))
        for axis, (name, allowed) in enumerate(zip(self.varying, self.ranges, strict=True), 1):
            places[axis] = shapes[name] if allowed.integer else self._place(shapes[name], allowed)
        places = places.reshape(len(places), -1)
        corners = np.floor(np.where(np.isnan(places), 0, places))
        cells, which = _distinct(corners.astype(np.int64))
        if missing := [cell for cell in cells if cell not in self.cells]:
            self._fit(missing)
        polynomials = np.array([self.cells[cell][only] for cell in cells])
        found = _horner(polynomials.transpose(*range(1, polynomials.ndim), 0), which, places - corners)
        found = found.reshape(len(found), *shape)
        if not self.rough.isdisjoint(cells):
            again = np.array([cell in self.rough for cell in cells])[which].reshape(shape)
            picked = {name: np.broadcast_to(shapes[name], shape)[again] for name in self.varying}
            means = np.broadcast_to(mu, shape)[again]
            found[:, again] = interpolated(
                self.measure, self.family, means, {**shapes, **picked}, self.closer, only
            )
        return found

    def _place(self, value: Values, allowed: Range) -> Floats:
        edge = self.spacing.edge
        last = edge if isinstance(allowed.high, np.ndarray) or allowed.high < math.inf else _FARTHEST
        return np.minimum(np.maximum(position(value, allowed), -edge), last) / self.step

    def _fit(self, cells: list[tuple[int, ...]]) -> None:
        """Find the polynomials through the nodes around these cells, and which of the cells are rough."""
        offsets = [tuple(range(-((points - 1) // 2), points // 2 + 1)) for points in self.points]
        centre = [0.5 if points > 1 else 0.0 for points in self.points]
        is_checked = self.spacing.tolerance < math.inf and self.closer.step >= _CLOSEST_STEP
        around = np.array([*itertools.product(*offsets), *([centre] if is_checked else [])], dtype=float)
        values = self._measured((np.array(cells)[:, None] + around).reshape(-1, len(centre)))
        values = values.reshape(len(cells), len(around), -1).T
        polynomials = values[:, : math.prod(self.points)].reshape(len(values), *self.points, len(cells))
        for axis, each in enumerate(offsets, 1):
            by_node = np.moveaxis(polynomials, axis, 0)
            by_power = reduce(np.add, map(np.multiply.outer, _to_powers(each).T, by_node))
            polynomials = np.moveaxis(by_power, 0, axis)
        if is_checked:
            guess = _horner(polynomials, np.arange(len(cells)), np.array(centre)[:, None])
            misses = abs(guess - values[:, -1]) / (1 + abs(values[:, -1])) > self.spacing.tolerance
            self.rough.update(itertools.compress(cells, map(any, misses.T)))
        self.cells.update(zip(cells, np.moveaxis(polynomials, -1, 0).copy(), strict=True))

    def _measured(self, places: Floats) -> Floats:
        """(node, measure), from (node, axis). The nodes that are new are measured together."""
        names = list(map(tuple, places.tolist()))
        if new := list(dict.fromkeys(name for name in names if name not in self.nodes)):
            of_mean, *of_shapes = np.array(new).T
            shapes = dict(self.fixed) | {
                name: place.astype(np.int64) if allowed.integer else value_at(place * self.step, allowed)
                for name, allowed, place in zip(self.varying, self.ranges, of_shapes, strict=True)
            }
            mu = value_at(of_mean * self.step, mean_range(self.family, shapes))
            with np.errstate(all="ignore"):
                self.nodes.update(zip(new, np.array(self.measure(self.family, mu, shapes)).T, strict=True))
        return np.array([self.nodes[name] for name in names])


_lattice = lru_cache(maxsize=512)(_Lattice)


@lru_cache
def _to_powers(offsets: tuple[int, ...]) -> Floats:
    return np.linalg.inv(np.vander(offsets, increasing=True).astype(float))


def _distinct(corners: Ints) -> tuple[list[tuple[int, ...]], Ints]:
    """The cells that occur in (axis, value), and each value's place among them."""
    if corners.shape[1] <= 1:
        return [tuple(corners.ravel().tolist()) or (1,) * len(corners)], np.zeros(corners.shape[1], np.int64)
    lows = corners.min(axis=1, keepdims=True)
    box = (corners.max(axis=1) - lows[:, 0] + 1).tolist()
    keys = np.ravel_multi_index(tuple(corners - lows), box)
    if math.prod(box) <= max(len(keys), 4096):  # counting is much faster than sorting
        occurs = np.bincount(keys) > 0
        found, which = occurs.nonzero()[0], (occurs.cumsum() - 1)[keys]
    else:
        found, which = np.unique(keys, return_inverse=True)
    return list(zip(*(np.unravel_index(found, box) + lows).tolist(), strict=True)), which


def _horner(polynomials: Floats, which: Ints, fractions: Floats) -> Floats:
    """(measure, value), from polynomials by (measure, each axis's power, cell) and fractions by (axis, value)."""
    for axis, fraction in enumerate(fractions):
        highest, *lower = polynomials.swapaxes(0, 1)[::-1]
        polynomials = highest if axis else highest.take(which, axis=-1)
        for each in lower:
            polynomials *= fraction
            polynomials += each if axis else each.take(which, axis=-1)
    return polynomials
