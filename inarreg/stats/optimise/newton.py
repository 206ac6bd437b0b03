"""Newton's method inside a box, for many small problems at once.

Arrays are (problem, coordinate). Every coordinate should matter on a scale of about 1 or less. A problem's
path does not depend on its neighbours.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from inarreg import progress
from inarreg.stats.kernel import kernel
from inarreg.stats.optimise.newton_step import FLAT, plan_step
from inarreg.stats.types import Bools, Floats, Ints

_MOST_TRIALS = 300
_LEAST_SHARE = 1e-8
# A leap may land on a plateau, such as that of a logarithm far below 0, and find no way back.
_LONGEST_STEP = 2.0
# Gains in log-likelihood: one that the quadratic foretells to rounding, one that is not worth a further step,
# and one that rounding may put out of reach.
_SURE_GAIN, _LAST_GAIN, _SMALL_GAIN = 1e-8, 1e-7, 1e-3
# Curvature along a direction, as a share of the coordinates' own, that is small enough to need checking.
_RIDGE = 0.02
# A climb ends when it heads for a point this near to a higher one of its group, in log-likelihood.
_SAME_PEAK = 0.05


class Box(NamedTuple):
    """The bounds, by coordinate. `maximise` and `on_bound` also take them by (problem, coordinate)."""

    low: Floats
    high: Floats


class Quadratic(NamedTuple):
    """`information` is minus the Hessian. Derivatives that are `rough` would be better if asked for again."""

    value: Floats
    gradient: Floats
    information: Floats
    is_rough: Bools


class Maximum(NamedTuple):
    """By problem: the highest point found, and the value and information there."""

    x: Floats
    value: Floats
    information: Floats
    converged: Bools

    def take(self, problems: Ints) -> "Maximum":
        return Maximum(
            self.x[problems], self.value[problems], self.information[problems], self.converged[problems]
        )


def maximise(around: Callable[[Floats, Ints], Quadratic], start: Floats, group: Ints, box: Box) -> Maximum:
    """The local maximum uphill of each start.

    around: from points and the problems that they belong to, the value and derivatives at each.
    group: problems with the same number stand next to each other, and are several starts on one function.
    """
    count, size = start.shape
    low, high = (np.broadcast_to(bound, start.shape).copy() for bound in box)
    group = np.ascontiguousarray(group, np.int64)  # so that the kernel has one signature
    has_rivals = (group[1:] == group[:-1]).any()
    found = Maximum(
        start.copy(), np.full(count, -np.inf), np.zeros((count, size, size)), np.zeros(count, bool)
    )
    trial, going = start.copy(), np.arange(count)
    step, share, gain = np.zeros((count, size)), np.zeros(count), np.full(count, np.inf)
    # Where a climb last seemed all but over. On a ridge into a corner, rounding may later foretell a false gain.
    settled = np.full(count, -np.inf)
    scratch = np.empty((3, size, size)), np.empty((4, size))
    for _ in range(_MOST_TRIALS):
        if not len(going):
            break
        progress.creep(0.1)
        goes_on = np.ones(len(going), dtype=bool)
        _advance(
            *around(trial[going], going),
            going,
            *found,
            trial,
            step,
            share,
            gain,
            low,
            high,
            goes_on,
            *scratch,
        )
        if has_rivals:
            _stop_followers(
                going, group, found.value, found.information, found.converged, trial, gain, goes_on
            )
        settled = np.where(gain < _SMALL_GAIN, found.value, settled)
        going = going[goes_on]
    found.converged[found.value - settled < _SMALL_GAIN] = True
    return found


@kernel
def _advance(
    reached: Floats,
    gradient: Floats,
    curvature: Floats,
    is_rough: Bools,
    going: Ints,
    x: Floats,
    value: Floats,
    information: Floats,
    converged: Bools,
    trial: Floats,
    step: Floats,
    share: Floats,
    gain: Floats,
    low: Floats,
    high: Floats,
    goes_on: Bools,
    work: Floats,
    vectors: Floats,
) -> None:
    """Move to each trial that gains and plan a step from it; shorten the step after any other."""
    size = x.shape[1]
    for k in range(len(going)):
        p, total = going[k], reached[k]
        for i in range(size):
            for j in range(size):  # so that a derivative that is not finite spoils the total
                total += 0 * curvature[k, i, j]
        gained = total - value[p] if np.isfinite(total) else -np.inf
        # A share of 0 asks for the same point again.
        if gained > 0 or (share[p] == 0 and gained > -np.inf):
            for i in range(size):
                x[p, i] = trial[p, i]
                for j in range(size):
                    information[p, i, j] = curvature[k, i, j]
            was_moved, value[p] = share[p] > 0, reached[k]
            gain[p] = plan_step(gradient[k], curvature[k], x[p], low[p], high[p], step[p], work, vectors)
            share[p] = 1.0
            for i in range(size):
                share[p] = min(share[p], _LONGEST_STEP / abs(step[p, i]))
            if is_rough[k]:
                share[p], gain[p] = 0.0, np.inf
            elif gain[p] < _SURE_GAIN:
                goes_on[k], value[p] = False, value[p] + gain[p]
            elif was_moved and gained < _LAST_GAIN and gain[p] < _SMALL_GAIN:
                goes_on[k], share[p] = False, 0.0
        else:
            # The top of the parabola through what was foretold and what was found.
            rise = 2 * gain[p] * share[p]
            share[p] *= min(max(rise / (2 * (rise - gained)), 0.2), 0.5) if gained > -np.inf else 0.5
            if share[p] < _LEAST_SHARE or gain[p] * share[p] < _SURE_GAIN / 100:
                goes_on[k], share[p] = False, 0.0
        for i in range(size):
            at = x[p, i] + share[p] * step[p, i]
            trial[p, i] = (
                low[p, i] if at < low[p, i] + 1e-14 else high[p, i] if at > high[p, i] - 1e-14 else at
            )
            if not goes_on[k]:
                x[p, i] = trial[p, i]
        converged[p] = not goes_on[k] and gain[p] < _SMALL_GAIN


@kernel
def _stop_followers(
    going: Ints,
    group: Ints,
    value: Floats,
    information: Floats,
    converged: Bools,
    trial: Floats,
    gain: Floats,
    goes_on: Bools,
) -> None:
    """End each climb that heads for the same peak as a higher one of its group."""
    for k in range(len(going)):
        p = q = going[k]
        while q > 0 and group[q - 1] == group[p]:
            q -= 1
        while goes_on[k] and q < len(group) and group[q] == group[p]:
            if value[q] > value[p] and (converged[q] or gain[q] < 1):
                distance, apart = 0.0, 0.0
                for i in range(trial.shape[1]):
                    apart = max(apart, abs(trial[p, i] - trial[q, i]))
                    for j in range(trial.shape[1]):
                        distance += (
                            (trial[p, i] - trial[q, i]) * information[q, i, j] * (trial[p, j] - trial[q, j])
                        )
                # Where the top is flat, points that are far apart may yet lead to different peaks.
                if 0 <= distance < 2 * _SAME_PEAK and apart < 0.02:
                    goes_on[k] = False
            q += 1


def covariance(at: Callable[[Floats, Ints], Floats], found: Maximum, box: Box) -> tuple[Floats, Bools]:
    """Of the coordinates that are inside the box and that the data inform, and which those are.

    `at` gives the values at points of these problems. NaN where a ridge is so flat that rounding has made up
    its curvature.
    """
    curvature = np.diagonal(found.information, axis1=1, axis2=2)
    # A coordinate with no bounds may have run off towards a limit. It keeps an error, which is then huge.
    endless, unit = np.isinf(box.low) & np.isinf(box.high), np.eye(len(box.low))
    free = endless | (~on_bound(found.x, box) & (curvature > FLAT))
    scale = free / np.sqrt(np.maximum(curvature, FLAT))
    information = found.information + unit * endless * FLAT / 100
    values, vectors = np.linalg.eigh(
        information * scale[:, :, None] * scale[:, None, :] + unit * ~free[:, None]
    )
    # Each column is one standard error along an axis of the confidence ellipsoid, the longest first.
    axes = scale[:, :, None] * vectors / np.sqrt(np.where(values > 0, values, np.nan))[:, None]
    # A ridge through logarithms is curved, so a straight line cannot check it.
    ridges = np.flatnonzero(found.converged & (values[:, 0] > 0) & (values[:, 0] < _RIDGE) & ~endless.any())
    if len(ridges):
        axes[ridges[~_falls_as_expected(at, found, ridges, axes[ridges, :, 0], box)]] = np.nan
    return axes @ axes.swapaxes(1, 2), free


def _falls_as_expected(
    at: Callable[[Floats, Ints], Floats], found: Maximum, problems: Ints, axis: Floats, box: Box
) -> Bools:
    """Whether the curvature along `axis` is about 1, measured over a far longer span than the Hessian's."""
    x = found.x[problems]
    room = np.where(axis != 0, np.minimum(x - box.low, box.high - x) / np.abs(axis), np.inf).min(axis=1)
    share = np.minimum(room / 2, 0.1)
    ahead, behind = (at(x + sign * share[:, None] * axis, problems) for sign in (1, -1))
    return np.abs((2 * found.value[problems] - ahead - behind) / share**2 - 1) < 0.25


def on_bound(x: Floats, box: Box) -> Bools:
    return (x <= box.low) | (x >= box.high)
