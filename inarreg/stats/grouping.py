"""One pass over the counts that merges the rows which share their regressors.

Every estimator here is a weighted sum whose weights depend on Y_t alone, so a group of rows with one Y_t
enters only through the first four power sums of its Z_t. Small counts leave a dozen groups a series.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from inarreg.limits import MAX_COUNT
from inarreg.stats.design import Design
from inarreg.stats.kernel import kernel
from inarreg.stats.table import Table
from inarreg.stats.types import Bools, Floats, Ints

# Enough to amortise NumPy's calls, few enough to stay in the processor's cache.
_GROUPS_A_TABLE = 40_000


@dataclass(frozen=True)
class Extent:
    """For each series: its least and greatest value, how many it has, and whether all are counts."""

    low: Floats
    high: Floats
    observed: Ints
    valid: Bools


def extent(counts: Floats) -> Extent:
    low, high, observed, faults = np.empty((4, len(counts)), dtype=np.int64)
    _survey(counts, MAX_COUNT, low, high, observed, faults)
    return Extent(low.astype(float), high.astype(float), observed, faults == 0)


def tabulate(counts: Floats, design: Design, extent: Extent) -> Iterator[tuple[slice, Table]]:
    """Tables of consecutive series, with the slice of `counts` that each covers."""
    span = np.maximum(extent.high - extent.low + 1, 1)
    with np.errstate(over="ignore"):
        possible = span**design.order * design.season
    keys = np.where(possible <= 4 * extent.observed + 64, possible, 0).astype(np.int64)
    most = np.where(keys > 0, np.minimum(keys, extent.observed), extent.observed)
    edges = np.flatnonzero(np.diff((np.cumsum(most) - most) // _GROUPS_A_TABLE)) + 1
    for first, last in zip([0, *edges], [*edges, len(counts)], strict=True):
        part = slice(first, last)
        yield part, _table(counts[part], design, extent.low[part], span[part], keys[part], most[part].sum())


def _table(counts: Floats, design: Design, low: Floats, span: Floats, keys: Ints, capacity: int) -> Table:
    start = np.zeros(len(counts) + 1, dtype=np.int64)
    Y, sums = np.zeros((design.size, capacity)), np.zeros((6, capacity))
    scratch = np.empty((keys.max(initial=0), 8))
    _group(counts, np.array(design.lags), design.season, low, span, keys, scratch, start, Y, sums)
    centre = np.zeros((design.size, len(counts)))
    centre[: design.order] = low
    return Table(design.order, start, Y, centre, sums)


@kernel
def _survey(counts: Floats, limit: int, low: Ints, high: Ints, observed: Ints, faults: Ints) -> None:
    for i in range(len(counts)):
        least, greatest, seen, good = limit, 0, 0, 0
        for t in range(counts.shape[1]):
            z = counts[i, t]
            inside = (z >= 0) & (z <= limit)
            whole = np.int64(z if inside else 0.0)
            least = min(least, whole if inside else limit)
            greatest = max(greatest, whole)
            seen += z == z
            good += whole == z
        low[i], high[i], observed[i], faults[i] = min(least, greatest), greatest, seen, seen - good


@kernel
def _group(
    counts: Floats,
    lags: Ints,
    season: int,
    low: Floats,
    span: Floats,
    keys: Ints,
    scratch: Floats,
    start: Ints,
    Y: Floats,
    sums: Floats,
) -> None:
    """A series with `keys` 0 has too many distinct regressors to index, and gets a group for each row."""
    order, first = len(lags), lags[-1]
    rows = max(counts.shape[1] - first, 0)
    phase = np.empty(rows)
    key = np.empty(rows)
    chosen = np.empty(rows, dtype=np.uint64)
    for t in range(rows):
        phase[t] = (first + t) % season
    for i in range(len(counts)):
        z, base, found, g = counts[i, first:], low[i], 0, start[i]
        for t in range(rows):
            key[t] = phase[t] + 0 * z[t]  # a gap anywhere in the window leaves NaN
        radix = float(season)
        for j in range(order):
            past = counts[i, first - lags[j] :]
            for t in range(rows):
                key[t] += (past[t] - base) * radix
            radix *= span[i] if keys[i] else 1
        if keys[i]:
            scratch[: keys[i], 0] = 0
            for t in range(rows):
                if key[t] == key[t]:
                    k = np.uint32(key[t])
                    if scratch[k, 0] == 0:
                        scratch[k, 1:5] = 0
                        scratch[k, 5] = z[t]
                        chosen[found] = t
                        found += 1
                    d = z[t] - scratch[k, 5]
                    scratch[k, 0] += 1
                    scratch[k, 1] += d
                    scratch[k, 2] += d * d
                    scratch[k, 3] += d * d * d
                    scratch[k, 4] += (d * d) * (d * d)
            for f in range(found):
                for power in range(6):
                    sums[power, g + f] = scratch[np.uint32(key[chosen[f]]), power]
        else:
            for t in range(rows):
                chosen[found] = t
                found += key[t] == key[t]
            size, pivot = sums[0, g:], sums[5, g:]
            for f in range(found):
                size[f], pivot[f] = 1, z[chosen[f]]
        for j in range(order):
            past, column = counts[i, first - lags[j] :], Y[j, g:]
            for f in range(found):
                column[f] = past[chosen[f]]
        for f in range(found):
            Y[np.uint64(order + phase[chosen[f]]), np.uint64(g + f)] = 1
        start[i + 1] = g + found
