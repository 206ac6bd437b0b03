"""Sums over all the counts of laws that are known only by the logarithms of their masses.

Each law is read in a window about its mean, which widens until probes find no mass outside it. A wide window is
read at some of its counts only, and at more and more until the sum settles. Laws whose windows are of one size are
read together, and no law's result depends on the others.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from inarreg.stats.types import Bools, Floats, Ints

# (laws, counts) to (law, count). The counts are by (law, count), or one row for all.
LogMasses = Callable[[Ints, Ints], Floats]

# A window holds the counts from its first to its first + 2^size.
_LEAST_SIZE, _GREATEST_SIZE = 5, 50
_ALWAYS_EVERY_COUNT, _NEVER_EVERY_COUNT = 1 << 10, 1 << 22
_DENSITIES = (48, 144, 1296, 11664)
# Where the probes stand, in widths from the window's far end. The second is moved on by 1, for counts in pairs.
_PROBES = 2 ** (np.array([0, *range(13)]) / 2)
_GROWTH = np.array([1, 1, 1, 2, 2, *[3] * 9])
_NEGLIGIBLE = 38.0
_VALUES_AT_ONCE = 1 << 16


class Quadrature(NamedTuple):
    """The mean of a smooth f is the sum of `weights * f(counts)` along the last axis.

    The masses summed to exp(log_total). The arrays are of one law, or have the laws on a first axis.
    """

    counts: Ints
    weights: Floats
    log_total: Any

    @classmethod
    def of(cls, counts: Ints, log_masses: Floats, widths: Floats | float = 1.0) -> "Quadrature":
        """Each count stands for `widths` of them."""
        with np.errstate(all="ignore"):
            top = log_masses.max(axis=-1, keepdims=True)
            masses = np.exp(log_masses - top) * widths
            total = masses.sum(axis=-1, keepdims=True)
            log_total = (top + np.log(total))[..., 0]
            return cls(np.broadcast_to(counts, masses.shape), masses / total, log_total[()])

    def take(self, laws: int | slice | Ints | Bools) -> "Quadrature":
        return Quadrature(self.counts[laws], self.weights[laws], self.log_total[laws])

    @property
    def mean(self) -> Any:
        return (self.weights * self.counts).sum(axis=-1)

    @property
    def has_every_count(self) -> bool:
        return bool(len(self.counts) == self.counts[-1] - self.counts[0] + 1)

    def cumulants(self) -> Floats:
        """The second, third and fourth, along the first axis."""
        e = self.counts - self.mean[..., None]
        squares = self.weights * e * e
        m2, m3, m4 = (each.sum(axis=-1) for each in (squares, squares * e, squares * e * e))
        return np.array([m2, m3, m4 - 3 * m2 * m2])


def summed(
    log_masses: LogMasses,
    means: Floats,
    prepare: Callable[[Ints, Ints, Floats], None] | None = None,
    spans: Floats | None = None,
) -> Iterator[tuple[Ints, Quadrature]]:
    """Some of the laws at a time, with their sums. `spans` guesses how many counts each one's window needs.

    `prepare(laws, counts, widths)` is called before a window is read, and may change the laws to suit it.
    """
    spans = np.ones(len(means)) if spans is None else np.nan_to_num(spans, nan=1)
    sizes = np.clip(np.ceil(np.log2(spans)), _LEAST_SIZE, _GREATEST_SIZE).astype(np.int64)
    fineness, left = np.zeros(len(means), np.int64), np.ones(len(means), bool)
    while left.any():
        size = int(sizes[left].min())
        level = int(fineness[left & (sizes == size)].min())
        alike = np.flatnonzero(left & (sizes == size) & (fineness == level))
        (offsets, widths), step = _grid(size, level), _VALUES_AT_ONCE // len(_grid(size, level)[0]) + 1
        for laws in (alike[at : at + step] for at in range(0, len(alike), step)):
            first = np.maximum(means[laws, None].astype(np.int64) - (1 << size - 1), 0)
            first = first if first.any() else first[0]
            if prepare:
                prepare(laws, first + offsets, widths)
            found = Quadrature.of(first + offsets, log_masses(laws, first + offsets), widths)
            growth = _growth(log_masses, laws, means[laws], first, size, found.log_total)
            sizes[laws] = np.minimum(size + growth, _GREATEST_SIZE)
            # Logarithms of factorials lose digits in proportion to the count.
            is_done, rounding = sizes[laws] == size, 3e-14 * means[laws]
            # Masses that sum to 1 have been read closely enough. The others are held against a finer reading.
            is_unsure = is_done & (abs(found.log_total) > 1e-12 + rounding) & _can_be_finer(size, level)
            left[laws] = ~is_done | is_unsure
            if (is_sure := is_done & ~is_unsure).any():
                yield laws[is_sure], found if is_sure.all() else found.take(is_sure)
            if is_unsure.any():
                laws, (more, narrower) = laws[is_unsure], _grid(size, level + 1)
                counts = more + (first[is_unsure] if first.ndim > 1 else first)
                finer = Quadrature.of(counts, log_masses(laws, counts), narrower)
                left[laws] = abs(finer.log_total - found.log_total[is_unsure]) > 1e-9 + rounding[is_unsure]
                fineness[laws] += 1
                if not left[laws].all():
                    yield laws[~left[laws]], finer.take(~left[laws])


def _growth(
    log_masses: LogMasses, laws: Ints, means: Floats, first: Ints, size: int, log_total: Floats
) -> Ints:
    """How often each window should double: 0 if the counts outside it add nothing, even to the fourth moment."""
    reach = (_PROBES * (1 << size)).astype(np.int64) + (np.arange(len(_PROBES)) == 1)
    logs = log_masses(laws, first + reach)
    if first.any():
        # An atom at 0 counts as lying at the farthest probe.
        lower = np.maximum(first + (1 << size) - reach, 0) * (_PROBES[-1] > _PROBES)
        logs = np.maximum(logs, np.where(first > 0, log_masses(laws, lower), -np.inf))
    least = log_total + np.log(np.clip(means, 1e-12, 1)) - _NEGLIGIBLE - math.log(1 << size)
    least -= 4 * np.log(np.maximum((1 << size) / (4 + 4 * means), 1))
    growth = (_GROWTH * (logs + 5 * np.log(_PROBES) > least[:, None])).max(axis=1)
    # A window that holds nothing widens until it reaches far past the mean.
    return np.where(np.isnan(log_total), 3 * (1 << size < 64 * (means + 1)), growth)


def _can_be_finer(size: int, fineness: int) -> bool:
    finest = len(_DENSITIES) if 1 << size <= _NEVER_EVERY_COUNT else len(_DENSITIES) - 1
    return fineness < finest and len(_grid(size, fineness)[0]) <= 1 << size


@lru_cache(maxsize=32)
def _grid(size: int, fineness: int) -> tuple[Ints, Floats]:
    """Offsets from a window's first count, and how many counts each stands for.

    The stride triples with the offset. One stride fades into the next along a normal curve, which keeps each
    part of the sum smooth, and the trapezoidal rule is then exact to rounding.
    """
    last = 1 << size
    if fineness == len(_DENSITIES) or last <= max(_ALWAYS_EVERY_COUNT, 6 * _DENSITIES[fineness]):
        return np.arange(last + 1), np.ones(1)
    density = _DENSITIES[fineness]
    levels = int(math.log(last / density, 3))
    counts, widths = [], []
    for level in range(levels + 1):
        stride = 3**level
        offsets = np.arange(stride if level else 0, min(6 * density * stride, last) + 1, stride)
        fade_in, fade_out = (
            scipy.special.ndtr(8.5 * (offsets / (density * s) - 1)) for s in (stride, 3 * stride)
        )
        counts.append(offsets)
        widths.append(stride * ((fade_in if level else 1) - (fade_out if level < levels else 0)))
    distinct, place = np.unique(np.concatenate(counts), return_inverse=True)
    return distinct, np.bincount(place, np.concatenate(widths)).astype(float)
