"""One pass over the counts that merges the rows which share their regressors.

Every estimator here is a weighted sum whose weights depend on Y_t alone, so a group of rows with one Y_t
enters only through the first four power sums of its Z_t. Small counts leave a dozen groups a series.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inarreg.limits import MAX_COUNT
from inarreg.stats.design import Design
from inarreg.stats.kernel import kernel
from inarreg.stats.moments.table import Table
from inarreg.stats.types import Bools, Floats, Ints

# Enough to amortise NumPy's calls, few enough to stay in the processor's cache.
_GROUPS_A_TABLE = 80_000
_MOST_KEYS = 1 << 22


@dataclass(frozen=True)
class Extent:
    """For each series: its least and greatest value, how many it has, and whether all are counts."""

    low: Floats
    high: Floats
    observed: Ints
    valid: Bools


class _WorkSpace(NamedTuple):
    """By row: its key, its place in `powers` and its count less the least; then the first row of each group.

    powers: five sums for each key, and for the rows with a gap. Allocating in a kernel would slow its compiling.
    """

    key: Floats
    slot: Ints
    offset: Ints
    chosen: Ints
    powers: Ints

    @classmethod
    def of(cls, rows: int, keys: int) -> "_WorkSpace":
        slot, offset = np.empty((2, rows), np.int32)
        return cls(
            np.empty(rows), slot, offset, np.empty(rows + 1, np.uint64), np.zeros(5 * keys + 5, np.int64)
        )


def extent(counts: Floats) -> Extent:
    low, high, observed, faults = np.empty((4, len(counts)), dtype=np.int64)
    _survey(counts, MAX_COUNT, low, high, observed, faults)
    return Extent(low.astype(float), high.astype(float), observed, faults == 0)


def tabulate(counts: Floats, design: Design, extent: Extent) -> Iterator[tuple[slice, Table]]:
    """Tables of consecutive series, with the slice of `counts` that each covers."""
    span = extent.high - extent.low + 1
    with np.errstate(over="ignore"):
        possible = span**design.order * design.season
    # A series gets 0 keys, and a group for each row, if its regressors are too many or its sums too large,
    # or if it holds a value that `extent` does not cover, as a simulated one may.
    few = possible <= np.minimum(4 * extent.observed + 64, _MOST_KEYS)
    keys = np.where(extent.valid & few & (extent.observed * span**4 < 2**62), possible, 0).astype(np.int64)
    most = np.where(keys > 0, np.minimum(keys, extent.observed), extent.observed)
    lags, first = np.array(design.lags), 0
    phase = design.seasons(np.arange(lags[-1], counts.shape[1])).astype(float)
    space = _WorkSpace.of(len(phase), int(keys.max(initial=0)))
    while first < len(counts):
        capacity = min(most[first:].sum(), _GROUPS_A_TABLE + most[first:].max())
        start = np.zeros(len(counts) - first + 1, dtype=np.int64)
        Y, sums = np.empty((design.size, capacity)), np.empty((6, capacity))
        rest = (each[first:] for each in (counts, extent.low, span, keys))
        taken = _group(*rest, lags, phase, _GROUPS_A_TABLE, space, start, Y, sums)
        part, centre = slice(first, first + taken), np.zeros((design.size, taken))
        centre[: design.order] = extent.low[part]
        yield part, Table(design.order, start[: taken + 1], Y, centre, sums)
        first += taken


@kernel
def _survey(counts: Floats, limit: int, low: Ints, high: Ints, observed: Ints, faults: Ints) -> None:
    """For each series of `counts`, (series, time), fill in its least and greatest value from 0 to `limit`, how
    many values are `observed`, and how many of those are `faults`: not whole, or outside that range.
    """
    for i in range(len(counts)):
        least, greatest, seen, good = limit, 0, 0, 0
        for t in range(counts.shape[1]):
            z = counts[i, t]
            inside = (z >= 0) & (z <= limit)
            whole = int(z if inside else 0.0)
            least = min(least, whole if inside else limit)
            greatest = max(greatest, whole)
            seen += z == z
            good += whole == z
        low[i], high[i], observed[i], faults[i] = min(least, greatest), greatest, seen, seen - good


@kernel
def _group(
    counts: Floats,
    low: Floats,
    span: Floats,
    keys: Ints,
    lags: Ints,
    phase: Floats,
    enough: int,
    space: _WorkSpace,
    start: Ints,
    Y: Floats,
    sums: Floats,
) -> int:
    """Take series until there are `enough` groups, and return how many were taken. `phase` is each row's season."""
    order, first, rows, season = len(lags), lags[-1], len(phase), len(Y) - len(lags)
    key, chosen = space.key, space.chosen
    for i in range(len(counts)):
        z, base, radix, g = counts[i, first:], low[i], float(season), start[i]
        for t in range(rows):
            key[t] = phase[t] + 0 * z[t]  # a gap anywhere in the window leaves NaN
        for j in range(order):
            past = counts[i, first - lags[j] :]
            for t in range(rows):
                key[t] += (past[t] - base) * radix
            radix *= span[i] if keys[i] else 1
        found = _merge_rows(z, base, space, sums, g) if keys[i] else _list_rows(z, key, chosen, sums, g)
        for j in range(order):
            past, column = counts[i, first - lags[j] :], Y[j, g:]
            for f in range(found):
                column[f] = past[chosen[f]]
        for s in range(season):
            column = Y[order + s, g:]
            for f in range(found):
                column[f] = season == 1 or phase[chosen[f]] == s
        start[i + 1] = g + found
        if g + found >= enough:
            return i + 1
    return len(counts)


@kernel
def _merge_rows(z: Floats, low: float, space: _WorkSpace, sums: Floats, g: int) -> int:
    """A group for each key, from group g on. Returns their number, and leaves the keys' `powers` zero."""
    key, slot, offset, chosen, powers = space
    for t in range(len(key)):
        slot[t] = np.int32(key[t] + 1 if key[t] >= 0 else 0) * 5  # rows with a gap go to slot 0
        offset[t] = np.int32(z[t] - low if key[t] >= 0 else 0)
    found, powers[0] = 0, 1
    for t in range(len(key)):
        k, d = int(np.uint32(slot[t])), int(offset[t])
        chosen[np.uint64(found)] = t
        found += powers[k] == 0
        powers[k] += 1
        powers[k + 1] += d
        powers[k + 2] += d * d
        powers[k + 3] += d * d * d
        powers[k + 4] += (d * d) * (d * d)
    # Whole numbers shift to the pivot exactly, even if a term wraps around on the way.
    for f in range(found):
        k, d, at = int(np.uint32(slot[chosen[f]])), -int(offset[chosen[f]]), np.uint64(g + f)
        n, s1, s2, s3, s4 = powers[k], powers[k + 1], powers[k + 2], powers[k + 3], powers[k + 4]
        sums[0, at], sums[1, at], sums[5, at] = n, s1 + d * n, low - d
        sums[2, at] = s2 + d * (2 * s1 + d * n)
        sums[3, at] = s3 + d * (3 * s2 + d * (3 * s1 + d * n))
        sums[4, at] = s4 + d * (4 * s3 + d * (6 * s2 + d * (4 * s1 + d * n)))
        for power in range(5):
            powers[k + power] = 0
    return found


@kernel
def _list_rows(z: Floats, key: Floats, chosen: Ints, sums: Floats, g: int) -> int:
    """A group for each complete row. Returns their number."""
    found = 0
    for t in range(len(key)):
        chosen[np.uint64(found)] = t
        found += key[t] >= 0
    for power in range(5):
        column = sums[power, g:]
        for f in range(found):
            column[f] = power == 0
    pivot = sums[5, g:]
    for f in range(found):
        pivot[f] = z[chosen[f]]
    return found
