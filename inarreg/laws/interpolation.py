"""Costly functions of a mean and shapes, interpolated between fixed nodes that are measured when first needed.

The nodes never depend on what is asked, so neither does a value depend on its neighbours in an array.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from inarreg.registry.family import Family, mean_range
from inarreg.registry.ranges import Range, position, value_at
from inarreg.stats.types import Floats, Ints

Measure = Callable[[Family, float, dict[str, Any]], Sequence[float]]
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
    tolerance: float | None = None


CUBIC = Spacing(points=4, step=0.125, edge=16.0, tolerance=2e-4)


def interpolated(
    measure: Measure,
    family: Family,
    mu: Floats,
    shapes: Mapping[str, Any],
    spacing: Spacing = CUBIC,
    only: slice = slice(None),
) -> list[Floats]:
    """Each number that `measure(family, mu, shapes)` returns, for arrays of means and shapes."""
    fixed = tuple((name, value) for name, value in shapes.items() if not isinstance(value, np.ndarray))
    varying = tuple(name for name, value in shapes.items() if isinstance(value, np.ndarray))
    return _lattice(measure, family, fixed, varying, spacing).read(mu, shapes, only)


@dataclass
class _Lattice:
    measure: Measure
    family: Family
    fixed: tuple[tuple[str, Any], ...]
    varying: tuple[str, ...]
    spacing: Spacing
    nodes: dict[tuple[float, ...], Sequence[float]] = field(default_factory=dict)
    cells: dict[tuple[int, ...], Floats] = field(default_factory=dict)
    rough: dict[tuple[int, ...], bool] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # The number of draws, z, may stand among the shapes.
        self.ranges = [self.family.parameters.get(name, Range(integer=True)) for name in self.varying]
        self.points = [self.spacing.points, *(1 if r.integer else self.spacing.points for r in self.ranges)]
        # Nodes multiply with each axis, so they stand further apart.
        self.step = self.spacing.step * (1 if all(each.integer for each in self.ranges) else 2)

    def read(self, mu: Floats, shapes: Mapping[str, Any], only: slice) -> list[Floats]:
        axes = [self._scaled(mu, mean_range(self.family, shapes))] + [
            shapes[name] if allowed.integer else self._scaled(shapes[name], allowed)
            for name, allowed in zip(self.varying, self.ranges, strict=True)
        ]
        corners = [np.floor(np.where(np.isnan(axis), 0, axis)) for axis in axes]
        fractions = [axis - corner for axis, corner in zip(axes, corners, strict=True)]
        cells, which = _distinct([corner.astype(np.int64) for corner in corners])
        coefficients = np.stack([self._cell(cell) for cell in cells], axis=-1)
        found = [_horner(each, which, fractions) for each in coefficients[only]]
        if any(rough := [self._is_rough(cell) for cell in cells]):
            again = np.array(rough)[which]
            picked = {name: np.broadcast_to(shapes[name], again.shape)[again] for name in self.varying}
            closer = replace(self.spacing, step=self.spacing.step / 4)
            means = np.broadcast_to(mu, again.shape)[again]
            better = interpolated(self.measure, self.family, means, {**shapes, **picked}, closer, only)
            found = [np.array(each) for each in found]
            for each, values in zip(found, better, strict=True):
                each[again] = values
        return found

    def _is_rough(self, corner: tuple[int, ...]) -> bool:
        if self.spacing.tolerance is None or self.spacing.step / 4 < _CLOSEST_STEP:
            return False
        if corner not in self.rough:
            centre = tuple(
                c + 0.5 if points > 1 else c for c, points in zip(corner, self.points, strict=True)
            )
            guess, measured = self._cell(corner), np.array(self._node(centre))
            for points in self.points[::-1]:
                guess = guess @ 0.5 ** np.arange(points)
            self.rough[corner] = bool(
                (abs(guess - measured) > self.spacing.tolerance * (1 + abs(measured))).any()
            )
        return self.rough[corner]

    def _scaled(self, value: Any, allowed: Range) -> Floats:
        edge = self.spacing.edge
        last = _FARTHEST if np.isinf(allowed.high).all() else edge
        return np.clip(position(value, allowed), -edge, last) / self.step

    def _cell(self, corner: tuple[int, ...]) -> Floats:
        """The polynomial through the nodes around a cell: (measure, then the power along each axis)."""
        if corner not in self.cells:
            offsets = [np.arange(points) - (points - 1) // 2 for points in self.points]
            around = itertools.product(*((c + o).tolist() for c, o in zip(corner, offsets, strict=True)))
            values = np.array([self._node(index) for index in around], dtype=float).reshape(*self.points, -1)
            for each in offsets:
                values = np.einsum("i...,ji->...j", values, _to_powers(tuple(each)))
            self.cells[corner] = values
        return self.cells[corner]

    def _node(self, index: tuple[float, ...]) -> Sequence[float]:
        if index not in self.nodes:
            shapes = dict(self.fixed) | {
                name: i if allowed.integer else float(value_at(i * self.step, allowed))
                for name, allowed, i in zip(self.varying, self.ranges, index[1:], strict=True)
            }
            mu = float(value_at(index[0] * self.step, mean_range(self.family, shapes)))
            with np.errstate(all="ignore"):
                self.nodes[index] = self.measure(self.family, mu, shapes)
        return self.nodes[index]


_lattice = lru_cache(maxsize=512)(_Lattice)


@lru_cache
def _to_powers(offsets: tuple[int, ...]) -> Floats:
    return np.linalg.inv(np.vander(offsets, increasing=True).astype(float))


def _distinct(corners: list[Ints]) -> tuple[list[tuple[int, ...]], Ints]:
    """The cells that occur, and each value's place among them."""
    if not all(corner.size for corner in corners):
        return [(1,) * len(corners)], np.zeros(np.broadcast(*corners).shape, dtype=np.int64)
    lows = [int(corner.min()) for corner in corners]
    box = [int(corner.max()) - low + 1 for corner, low in zip(corners, lows, strict=True)]
    keys = np.asarray(np.ravel_multi_index([c - low for c, low in zip(corners, lows, strict=True)], box))
    if np.prod(box) <= keys.size:  # counting is much faster than sorting
        occurs = np.bincount(keys.ravel()) > 0
        found, which = np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[keys]
    else:
        found, which = np.unique(keys, return_inverse=True)
    cells = np.column_stack(np.unravel_index(found, box)) + lows
    return list(map(tuple, cells.tolist())), which.reshape(keys.shape)


def _horner(coefficients: Floats, which: Ints, fractions: list[Floats]) -> Floats:
    if not fractions:
        return coefficients[which]
    total = _horner(coefficients[-1], which, fractions[1:])
    for lower in coefficients[-2::-1]:
        total *= fractions[0]
        total += _horner(lower, which, fractions[1:])
    return total
