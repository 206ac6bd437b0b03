"""Newton's method inside a box, for many small problems at once, with derivatives by differences.

Arrays are (problem, coordinate). Every coordinate should matter on a scale of about 1 or less. A problem's
path does not depend on its neighbours.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from inarreg import progress
from inarreg.stats.types import Bools, Floats, Ints

# The values at points (point, coordinate), each of the problem that goes with it. The third argument is the
# least value of interest at each point: one below it need not be exact.
Objective = Callable[[Floats, Ints, Floats], Floats]

_MOST_ITERATIONS = 100
_MOST_HALVINGS = 25
# Gains in log-likelihood: one not worth a step, one after which the next would be of about its square, and
# one that rounding may put out of reach.
_NO_GAIN, _LAST_GAIN, _SMALL_GAIN = 1e-10, 1e-5, 1e-3
# Differences span this share of a standard error: far above rounding, and still quadratic.
_SPAN = 0.003
_FIRST_SPAN, _WIDEST_SPAN = 1e-5, 1e-3
# Less curvature than this means that the data say nothing about a direction.
_FLAT = 1e-3
# Curvature along a direction, as a share of the coordinates' own, that is small enough to need checking.
_RIDGE = 0.02


class Box(NamedTuple):
    low: Floats
    high: Floats


class Maximum(NamedTuple):
    """`information` is minus the Hessian."""

    x: Floats
    value: Floats
    information: Floats
    converged: Bools


def maximise(objective: Objective, start: Floats, value: Floats, box: Box) -> Maximum:
    """`value` is the objective at `start`. A problem where it is not finite is left alone."""
    x, value = start.copy(), value.copy()
    information = np.full((*x.shape, x.shape[1]), np.nan)
    converged, span = np.zeros(len(x), dtype=bool), np.full(x.shape, _FIRST_SPAN)
    going = np.flatnonzero(np.isfinite(value))
    for _ in range(_MOST_ITERATIONS):
        if not len(going):
            break
        progress.creep(0.15)
        gradient, information[going] = _derivatives(
            objective, going, x[going], value[going], span[going], box
        )
        defined = np.isfinite(information[going]).all(axis=(1, 2))
        going, gradient = going[defined], gradient[defined]
        step, gain = _step(gradient, information[going], box.low - x[going], box.high - x[going])
        wanted = _SPAN / np.sqrt(_curvature(information[going]))
        was_coarse = (span[going] > 10 * wanted).any(axis=1)
        span[going] = np.clip(wanted, 1e-11, _WIDEST_SPAN)
        gained = _climb(objective, going, x, value, step, box, gain > _NO_GAIN)
        converged[going] = gain < _SMALL_GAIN
        going = going[(gained > np.where(converged[going], _LAST_GAIN, 0)) | was_coarse]
    return Maximum(x, value, information, converged)


def covariance(objective: Objective, found: Maximum, box: Box) -> tuple[Floats, Bools]:
    """Of the coordinates that are inside the box and that the data inform, and which those are.

    NaN where a ridge is so flat that rounding has made up its curvature.
    """
    information = np.nan_to_num(found.information, posinf=0, neginf=0)
    free = ~on_bound(found.x, box) & (np.diagonal(information, axis1=1, axis2=2) > _FLAT)
    scale = 1 / np.sqrt(_curvature(information))
    values, vectors = np.linalg.eigh(_restricted(information * scale[:, :, None] * scale[:, None, :], free))
    # Each column is one standard error along an axis of the confidence ellipsoid, the longest first.
    axes = (scale * free)[:, :, None] * vectors / np.sqrt(np.where(values > 0, values, np.nan))[:, None]
    ridges = np.flatnonzero(found.converged & (values[:, 0] > 0) & (values[:, 0] < _RIDGE))
    axes[ridges[~_falls_as_expected(objective, found, ridges, axes[ridges, :, 0], box)]] = np.nan
    return axes @ axes.swapaxes(1, 2), free


def _falls_as_expected(objective: Objective, found: Maximum, problems: Ints, axis: Floats, box: Box) -> Bools:
    """Whether the curvature along `axis` is about 1, measured over a far longer span than the Hessian's."""
    x = found.x[problems]
    room = np.where(axis != 0, np.minimum(x - box.low, box.high - x) / np.abs(axis), np.inf).min(axis=1)
    share, exactly = np.minimum(room / 2, 0.1), np.full(len(x), -np.inf)
    ahead, behind = (objective(x + sign * share[:, None] * axis, problems, exactly) for sign in (1, -1))
    return np.abs((2 * found.value[problems] - ahead - behind) / share**2 - 1) < 0.25


def on_bound(x: Floats, box: Box) -> Bools:
    return (x <= box.low) | (x >= box.high)


def _curvature(information: Floats) -> Floats:
    return np.maximum(np.abs(np.diagonal(information, axis1=1, axis2=2)), _FLAT)


def _restricted(matrix: Floats, free: Bools) -> Floats:
    return np.where(free[:, :, None] & free[:, None, :], matrix, np.eye(free.shape[1]))


def _derivatives(
    objective: Objective, problems: Ints, x: Floats, value: Floats, span: Floats, box: Box
) -> tuple[Floats, Floats]:
    """From two offsets for each coordinate: either side of x, or both on the inner side near a bound."""
    size = x.shape[1]
    near_low, near_high = x - 2 * span < box.low, x + 2 * span > box.high
    a = np.where(near_high, -span, span)
    b = np.where(near_low | near_high, 2 * a, -a)
    i, j = np.triu_indices(size, 1)
    unit = np.eye(size)
    points = x[:, None] + np.stack([a, b])[:, :, None] * np.vstack([unit, unit[i] + unit[j]])
    owners = np.broadcast_to(problems[:, None], points.shape[:-1])
    heights = objective(points.reshape(-1, size), owners.ravel(), np.full(owners.size, -np.inf))
    rises = heights.reshape(owners.shape) - value[:, None]
    slope_a, slope_b = rises[0, :, :size] / a, rises[1, :, :size] / b
    second = 2 * (slope_a - slope_b) / (a - b)
    mixed = rises[:, :, size:] - rises[:, :, i] - rises[:, :, j]
    hessian = second[:, :, None] * unit
    hessian[:, i, j] = hessian[:, j, i] = (
        mixed[0] / (a[:, i] * a[:, j]) + mixed[1] / (b[:, i] * b[:, j])
    ) / 2
    return slope_a - second * a / 2, -hessian


def _step(gradient: Floats, information: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Uphill on a concave quadratic, holding each coordinate at the bound that it meets; and the gain."""
    free = ~(((low >= 0) & (gradient <= 0)) | ((high <= 0) & (gradient >= 0)))
    scale = 1 / np.sqrt(_curvature(information))
    concave = _positive(_restricted(information * scale[:, :, None] * scale[:, None, :], free))
    gradient, low, high = gradient * scale, low / scale, high / scale
    step, left = np.zeros_like(gradient), np.arange(len(gradient))
    while len(left):
        slope = (gradient[left] - np.einsum("pij,pj->pi", concave[left], step[left])) * free[left]
        move = np.linalg.solve(_restricted(concave[left], free[left]), slope[..., None])[..., 0]
        room = np.where(move > 0, high[left], low[left]) - step[left]
        reach = np.where(free[left] & (move != 0), room / move, np.inf)
        share = np.minimum(reach.min(axis=1, keepdims=True), 1)
        step[left] += share * move
        free[left] &= reach > share
        left = left[share[:, 0] < 1]
    gain = np.einsum("pi,pi->p", gradient - np.einsum("pij,pj->pi", concave, step) / 2, step)
    return step * scale, gain


def _positive(matrix: Floats) -> Floats:
    """With each eigenvalue made positive, so that a step leads away from a saddle."""
    values, vectors = np.linalg.eigh(matrix)
    sizes = np.maximum(np.abs(values), 1e-8)
    return (vectors * sizes[:, None]) @ vectors.swapaxes(1, 2)


def _climb(
    objective: Objective, problems: Ints, x: Floats, value: Floats, step: Floats, box: Box, wanted: Bools
) -> Floats:
    """Halve each wanted step until it gains, and take it in `x` and `value`. Returns the gains."""
    before, left = value[problems], np.flatnonzero(wanted)
    for halvings in range(_MOST_HALVINGS):
        if not len(left):
            break
        trial = x[problems[left]] + step[left] / 2**halvings
        trial = np.where(
            trial < box.low + 1e-14, box.low, np.where(trial > box.high - 1e-14, box.high, trial)
        )
        reached = objective(trial, problems[left], before[left])
        better = reached > before[left]
        x[problems[left[better]]], value[problems[left[better]]] = trial[better], reached[better]
        left = left[~better]
    return value[problems] - before
