"""Sums over all the counts of a law that is known only by the logarithm of its masses."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from inarreg.stats.types import Floats, Ints

LogMass = Callable[[Ints], Floats]
FARTHEST = 1 << 50
_NEGLIGIBLE = 40.0
_ALWAYS_EVERY_COUNT, _NEVER_EVERY_COUNT = 1 << 12, 1 << 22
_DENSITIES = (48, 144, 1296, 11664)
_STEPS = np.unique(np.round(2 ** np.arange(0, 50.1, 0.25))).astype(np.int64)


class Quadrature(NamedTuple):
    """`weights @ f(counts)` is the mean of a smooth f. The masses summed to exp(log_total)."""

    counts: Ints
    weights: Floats
    log_total: float

    @property
    def mean(self) -> float:
        return float(np.sum(self.weights * self.counts))

    @property
    def has_every_count(self) -> bool:
        return bool(len(self.counts) == self.counts[-1] - self.counts[0] + 1)

    def cumulants(self) -> tuple[float, float, float]:
        """The second, third and fourth."""
        e = self.counts - self.mean
        m2, m3, m4 = (float(np.sum(self.weights * e**power)) for power in (2, 3, 4))
        return m2, m3, m4 - 3 * m2 * m2


def summed(log_mass: LogMass, near: float, *, rough: bool = False) -> Quadrature:
    """For a law with mass near that count. A wide one is read at more and more counts until its sum settles."""
    low, high = _extent(log_mass, int(near))
    found = weighed(log_mass, *grid(low, high, _DENSITIES[0]))
    if rough or high - low <= _ALWAYS_EVERY_COUNT:
        return found
    for density in _DENSITIES[1:]:
        before, found = found, weighed(log_mass, *grid(low, high, density))
        # Logarithms of factorials lose digits in proportion to the count.
        if abs(found.log_total - before.log_total) < 1e-9 + 3e-14 * found.mean:
            return found
    return weighed(log_mass, np.arange(low, high + 1), 1.0) if high - low < _NEVER_EVERY_COUNT else found


def weighed(log_mass: LogMass, counts: Ints, widths: Any) -> Quadrature:
    weights, log_total = normalised(log_mass(counts), widths)
    return Quadrature(counts, weights, float(log_total))


def normalised(logs: Floats, widths: Any) -> tuple[Floats, Floats]:
    """Weights that sum to 1 along the last axis, and the logarithm of the masses' sum."""
    with np.errstate(all="ignore"):
        top = logs.max(axis=-1, keepdims=True)
        masses = np.exp(logs - top) * widths
        total = masses.sum(axis=-1, keepdims=True)
        return masses / total, (top + np.log(total))[..., 0]


@lru_cache(maxsize=32)
def grid(low: int, high: int, density: int) -> tuple[Ints, Any]:
    """Counts, and how many each stands for.

    The stride triples with the distance from `low`. One stride fades into the next along a normal curve, which
    keeps each part of the sum smooth, and the trapezoidal rule is then exact to rounding.
    """
    if high - low <= max(_ALWAYS_EVERY_COUNT, 6 * density):
        return np.arange(low, high + 1), 1.0
    levels = int(math.log((high - low) / density, 3))
    counts, widths = [], []
    for level in range(levels + 1):
        stride = 3**level
        offsets = np.arange(stride if level else 0, min(6 * density * stride, high - low) + 1, stride)
        fade_in, fade_out = (
            scipy.special.ndtr(8.5 * (offsets / (density * s) - 1)) for s in (stride, 3 * stride)
        )
        counts.append(low + offsets)
        widths.append(stride * ((fade_in if level else 1) - (fade_out if level < levels else 0)))
    distinct, place = np.unique(np.concatenate(counts), return_inverse=True)
    return distinct, np.bincount(place, np.concatenate(widths))


def _extent(log_mass: LogMass, near: int) -> tuple[int, int]:
    """The counts beyond which neither the mass nor the fourth moment has anything to add."""
    reach = 64 * (near + 1)
    while True:
        steps = _STEPS[: np.searchsorted(_STEPS, reach, side="right")]
        probes = np.unique(np.concatenate([[0, near], steps, near + steps, near - steps[steps < near]]))
        logs = log_mass(probes)
        first, last = _held(probes, logs)
        if last < len(probes) - 1 or reach >= FARTHEST:
            break
        reach = min(64 * reach, FARTHEST)
    # A narrow peak may lie between two probes.
    while (width := probes[last] - probes[first]) > _ALWAYS_EVERY_COUNT and last - first < 32:
        closer = probes[first] + np.arange(1, 64) * (width // 64)
        probes, kept = np.unique(np.concatenate([probes, closer]), return_index=True)
        logs = np.concatenate([logs, log_mass(closer)])[kept]
        first, last = _held(probes, logs)
    return int(probes[first]), int(probes[last])


def _held(probes: Ints, logs: Floats) -> tuple[int, int]:
    with np.errstate(invalid="ignore"):
        moment = logs + 5 * np.log1p(abs(probes - probes[np.argmax(logs)]))
        held = np.flatnonzero((logs >= logs.max() - _NEGLIGIBLE) | (moment > moment.max() - _NEGLIGIBLE))
    return max(held[0] - 2, 0), min(held[-1] + 2, len(probes) - 1)
