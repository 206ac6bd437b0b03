"""Derivatives by differences, in the few coordinates that one row depends on.

Each coordinate has two offsets: either side of the point, or both on the inner side near a bound. A stencil
is the point itself, then for each of the two offsets every coordinate alone and every pair.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from inarreg.stats.types import Floats, Ints


class Jet(NamedTuple):
    """(row,), (coordinate, row) and (coordinate, coordinate, row). There may be no coordinates."""

    value: Floats
    gradient: Floats
    hessian: Floats

    @classmethod
    def full(cls, value: float, coordinates: int, rows: int) -> "Jet":
        shape = (coordinates, coordinates, rows)
        return cls(np.full(rows, value), np.zeros(shape[1:]), np.zeros(shape))

    def put(self, rows: Ints, other: "Jet") -> None:
        for whole, part in zip(self, other, strict=True):
            whole[..., rows] = part


def offsets(x: Floats, span: Floats, low: Floats, high: Floats) -> Floats:
    """(side, *x.shape), as they come out after rounding."""
    near_low, near_high = x - 2 * span < low, x + 2 * span > high
    a = np.where(near_high, -span, span)
    return (x + np.array([a, np.where(near_low | near_high, 2 * a, -a)])) - x


def points(x: Floats, offsets: Floats) -> Floats:
    """(coordinate, variant, row), from x by (coordinate, row)."""
    a, b = _moves(len(x))[..., None] * offsets[:, :, None]
    return x[:, None] + a + b


@cache
def variants(size: int, owned: Sequence[Sequence[int]]) -> Ints:
    """By (point of a stencil, component): the point of the component's own stencil that it comes to."""
    columns = []
    for own in owned:
        moves = _moves(len(own)).reshape(2 * len(own), -1).T
        places = {move.tobytes(): place for place, move in enumerate(moves)}
        columns.append([places[move.tobytes()] for move in _moves(size)[:, own].reshape(2 * len(own), -1).T])
    return np.array(columns).T.copy()


def slopes(heights: np.ndarray, offsets: Floats) -> np.ndarray:
    """The gradient, from the heights at a stencil along the first axis."""
    (a, b), size = offsets, offsets.shape[1]
    second = 1 + len(heights) // 2
    rise_a, rise_b = heights[1 : 1 + size] - heights[0], heights[second : second + size] - heights[0]
    return rise_a * (b / (a * (b - a))) - rise_b * (a / (b * (b - a)))


def differences(heights: Floats, offsets: Floats) -> Jet:
    """From the heights by (point of the stencil, row)."""
    (a, b), (size, rows) = offsets, offsets.shape[1:]
    if not size:
        return Jet(heights[0], a, np.empty((0, 0, rows)))
    i, j = _pairs(size)
    rises = (heights[1:] - heights[0]).reshape(2, -1, rows)
    slope_a, slope_b = rises[:, :size] / offsets
    half = (slope_a - slope_b) / (a - b)
    mixed = (rises[:, size:] - rises[:, i] - rises[:, j]) / (offsets[:, i] * offsets[:, j])
    hessian = np.empty((size, size, rows))
    hessian[i, j] = hessian[j, i] = (mixed[0] + mixed[1]) / 2
    hessian.reshape(-1, rows)[:: size + 1] = 2 * half
    return Jet(heights[0], slope_a - half * a, hessian)


@cache
def _pairs(size: int) -> tuple[Ints, ...]:
    return np.triu_indices(size, 1)


@cache
def _moves(size: int) -> Floats:
    """(side, coordinate, point): 1 where the point takes that offset."""
    (i, j), unit = _pairs(size), np.eye(size)
    one_side = np.hstack([unit, unit[:, i] + unit[:, j]])
    none, centre = np.zeros_like(one_side), np.zeros((size, 1))
    return np.array([np.hstack([centre, one_side, none]), np.hstack([centre, none, one_side])])
