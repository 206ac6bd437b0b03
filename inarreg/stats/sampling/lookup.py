"""Drawing INAR paths by table lookup, a few nanoseconds a step for any family with a pgf.

The sum of z draws is split along the base-64 digits of z: a table holds the law of d * 64^level draws.
A count beyond the tables is served by repeating the largest, so no count is ever capped.
"""

from typing import NamedTuple

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.sampling.pmf import Pmf
from inarreg.stats.types import Floats, Ints

_BITS = 6
_RADIX = 1 << _BITS
# Far below 2^-53, the step of the uniform numbers that search the tables.
_NEGLIGIBLE = 1e-20


class Lookup(NamedTuple):
    """Many distribution functions laid end to end, each with a guide to where a search should start.

    layout: a row for each table: its guide's start, its guide's length, and what turns a position into a value.
    A lag's table for (level, digit) is row `per_lag * lag + 64 * level + digit`; the innovations follow.
    """

    cdf: Floats
    guide: Ints
    layout: Ints
    top_level: int
    top_digit: int


def build_lookup(lags: list[Pmf], innovations: list[Pmf], reach: int) -> Lookup:
    """Tables that serve counts up to `reach` with one search for each digit."""
    top_level = (reach.bit_length() - 1) // _BITS
    top_digit = reach >> (_BITS * top_level)
    parts = [_sums(pmf.probabilities, pmf.first, _RADIX * top_level + top_digit + 1) for pmf in lags]
    parts += [(p, np.array([len(p)]), np.array([first])) for first, p in innovations]
    cdf, widths, firsts = (np.concatenate(column) for column in zip(*parts, strict=True))
    guide_sizes = np.clip(8 * widths, None, np.maximum(widths, 256))
    guide, layout = np.empty(guide_sizes.sum(), dtype=np.uint32), np.empty((len(widths), 3), dtype=np.int64)
    _accumulate(cdf, widths, firsts, guide_sizes, guide, layout)
    return Lookup(cdf, guide, layout, top_level, top_digit)


@kernel
def _sums(unit: Floats, unit_first: int, tables: int) -> tuple[Floats, Ints, Ints]:
    """The laws of the sums, by repeated convolution: probabilities end to end, widths, first values."""
    widths, firsts = np.empty(tables, dtype=np.int64), np.empty(tables, dtype=np.int64)
    packed, used = np.empty(64 * tables), 0
    of_no_draws = np.empty(1)
    of_no_draws[0] = 1
    law, first = of_no_draws, 0
    for table in range(tables):
        if table:
            wider = np.zeros(len(law) + len(unit) - 1)
            for j in range(len(unit)):
                shifted, weight = wider[j:], unit[j]
                for k in range(len(law)):
                    shifted[k] += weight * law[k]
            low, high = 0, len(wider)
            while wider[low] < _NEGLIGIBLE:
                low += 1
            while wider[high - 1] < _NEGLIGIBLE:
                high -= 1
            law, first = wider[low:high], first + unit_first + low
            if table % _RADIX == 0:
                unit, unit_first, law, first = law, first, of_no_draws, 0
        if used + len(law) > len(packed):
            larger = np.empty(2 * (used + len(law)))
            for k in range(used):
                larger[k] = packed[k]
            packed = larger
        for k in range(len(law)):
            packed[used + k] = law[k]
        widths[table], firsts[table], used = len(law), first, used + len(law)
    return packed[:used], widths, firsts


@kernel
def _accumulate(
    cdf: Floats, widths: Ints, firsts: Ints, guide_sizes: Ints, guide: Ints, layout: Ints
) -> None:
    """Turn the pmfs laid end to end in `cdf` into distribution functions, and fill `guide` and `layout`.

    `widths`, `firsts` and `guide_sizes` are by table, and `layout` is (table, 3).
    """
    start, guide_start = 0, 0
    for table in range(len(widths)):
        end, size = start + widths[table], guide_sizes[table]
        for k in range(start + 1, end):
            cdf[k] += cdf[k - 1]
        for k in range(start, end):
            cdf[k] /= cdf[end - 1]
        position = start
        for slot in range(size):
            while cdf[position] * size <= slot:
                position += 1
            guide[guide_start + slot] = position
        layout[table, 0], layout[table, 1], layout[table, 2] = guide_start, size, firsts[table] - start
        start, guide_start = end, guide_start + size


@kernel
def draw_by_lookup(
    rng: np.random.Generator,
    cdf: Floats,
    guide: Ints,
    layout: Ints,
    top_level: int,
    top_digit: int,
    lags: Ints,
    seasons: Ints,
    paths: Ints,
) -> None:
    """Fill each path after its first lags[-1] values; `seasons` has the season of each that is filled.

    Without tables for the innovation, `paths` holds the innovations already.
    """

    def search(table: int) -> int:
        """One draw from that table, by inversion, starting where the guide points."""
        u, row = rng.random(), np.uint64(table)
        position = np.uint64(guide[np.uint64(layout[row, 0] + np.int64(u * layout[row, 1]))])
        if top_level:  # wide tables often need one step, and a branch on it would be a coin toss
            position += np.uint64(cdf[position] <= u)
        while cdf[position] <= u:
            position += np.uint64(1)
        return np.int64(position) + layout[row, 2]

    per_lag = _RADIX * top_level + top_digit + 1
    first_innovation = per_lag * len(lags)
    for path in range(len(paths)):
        for step in range(len(seasons)):
            t, innovation = lags[-1] + step, first_innovation + seasons[step]
            count = search(innovation) if first_innovation < len(layout) else paths[path, np.uint64(t)]
            for j in range(len(lags)):
                z, table = paths[path, np.uint64(t - lags[j])], per_lag * j
                for _ in range(top_level):
                    count += search(table + (z & (_RADIX - 1)))
                    z >>= _BITS
                    table += _RADIX
                while z > top_digit:
                    count += search(table + top_digit)
                    z -= top_digit
                count += search(table + z)
            paths[path, np.uint64(t)] = count
