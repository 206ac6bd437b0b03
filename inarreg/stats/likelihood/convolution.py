"""The law of a sum of counts, up to the count that was seen.

Every sum is of positive terms, so only underflow can spoil it. Plain floats drop what is below a floor, and a
result that is not well above the floor is left to logarithms. Tables are (law, variant, count).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.types import Floats, Ints

# Its square is still a normal float.
FLOOR = 1e-150
# Far above all that the floor drops, which adds up to about the floor times the square of the largest count.
TRUSTED = 1e22 * FLOOR


# The first rows of the work space: the law of no draws, two to work in, and for each variant those of 2^bit draws.
_NO_DRAWS, _SPARE, _SQUARES, _BITS = 0, 1, 3, 63


class Tables(NamedTuple):
    """One summand's `laws`, each filled in for its first `sizes` counts. A row has `draws` from its `owner`."""

    laws: Floats
    sizes: Ints
    owner: Ints
    draws: Ints


def convolved(lags: Sequence[Tables], innovation: Tables, counts: Ints, variants: Ints) -> Floats:
    """The probability of each row's count, by (point of the stencil, row). `variants` is (point, summand)."""
    free = _SQUARES + _BITS * max((each.laws.shape[1] for each in lags), default=0)
    work = np.empty((free + len(counts) * sum(each.laws.shape[1] for each in lags), innovation.laws.shape[2]))
    work[_NO_DRAWS], work[_NO_DRAWS, 0] = 0.0, 1.0
    slots, chances = np.empty((len(lags), len(counts)), np.int64), np.empty((len(variants), len(counts)))
    for each, own in zip(lags, slots, strict=True):
        free = _sums_of_draws(*each, work, free, own)
    _at_counts(work, slots, innovation.laws, innovation.owner, counts, variants, chances)
    return chances


@kernel
def _convolve(work: Floats, a: int, b: int, c: int, size: int) -> None:
    """Row c from rows a and b. It is quickest if b has few counts. Slicing would cost more than a short sum."""
    i, k, first, stop = np.uint64(a), np.uint64(c), 0, size
    while first < stop and work[i, first] < FLOOR:
        first += 1
    while first < stop and work[i, stop - 1] < FLOOR:
        stop -= 1
    for n in range(size):
        work[k, n] = 0.0
    for m in range(size - first):
        factor, shift = work[b, m], np.uint64(m)
        if not factor < FLOOR:
            for n in range(first, stop if stop < size - m else size - m):
                work[k, shift + np.uint64(n)] += factor * work[i, np.uint64(n)]


@kernel
def _sums_of_draws(
    laws: Floats, sizes: Ints, owner: Ints, draws: Ints, work: Floats, free: int, slots: Ints
) -> int:
    """Put the law of row r's sum at work[slots[r] + variant], from the row `free` on. Returns the next free row.

    A law's rows stand together. Their different numbers of draws are taken in rising order, each from the last.
    """
    first, variants = 0, laws.shape[1]
    while first < len(owner):
        law, stop = owner[first], first
        while stop < len(owner) and owner[stop] == law:
            stop += 1
        size, reached, squared = sizes[law], -1, 1
        for v in range(variants):
            for n in range(size):
                work[_SQUARES + _BITS * v, n] = laws[law, v, n]
        while True:
            least = -1
            for r in range(first, stop):
                if draws[r] > reached and (least < 0 or draws[r] < least):
                    least = draws[r]
            if least < 0:
                break
            for r in range(first, stop):
                if draws[r] == least:
                    slots[r] = free
            gap, bit = least - reached if reached > 0 else least, 0
            for v in range(variants):
                so_far, bit = free + v - variants if reached > 0 else _NO_DRAWS, 0
                while gap >> bit or not bit:
                    square = _SQUARES + _BITS * v + bit
                    if bit >= squared:
                        _convolve(work, square - 1, square - 1, square, size)
                    if gap >> bit & 1 or not gap:
                        into = free + v if gap >> bit <= 1 else _SPARE + (so_far == _SPARE)
                        _convolve(work, so_far, square if gap else so_far, into, size)
                        so_far = into
                    bit += 1
            reached, squared, free = least, bit if bit > squared else squared, free + variants
        first = stop
    return free


@kernel
def _at_counts(
    work: Floats, slots: Ints, innovations: Floats, owner: Ints, counts: Ints, variants: Ints, result: Floats
) -> None:
    """Fill (point of the stencil, row) with probabilities. `slots` is (lag, row), into `work`."""
    order = len(slots)
    for r in range(len(counts)):
        count, law, lagged = counts[r], owner[r], _NO_DRAWS
        for p in range(len(variants)):
            is_new = p == 0
            for i in range(order):
                is_new |= variants[p, i] != variants[p - 1, i]
            for i in range(order if is_new else 0):
                into = _SPARE + i % 2 if i else slots[i, r] + variants[p, i]
                if i:
                    _convolve(work, lagged, slots[i, r] + variants[p, i], into, count + 1)
                lagged = into
            v, total = variants[p, order], 0.0
            for n in range(count + 1):
                total += work[lagged, np.uint64(n)] * innovations[law, v, np.uint64(count - n)]
            result[p, r] = total


@kernel
def log_convolved(laws: Floats, draws: Ints, counts: Ints, variants: Ints, result: Floats) -> None:
    """Slow, but with no floor: `laws`, by (summand, row, variant, count), and the result are logarithms."""
    last = len(laws) - 1
    for r in range(len(counts)):
        size = counts[r] + 1
        sums = np.empty((len(laws), laws.shape[2], size))
        for p in range(len(variants)):
            for i in range(len(laws)):
                is_new = True
                for q in range(p):
                    is_new &= variants[q, i] != variants[p, i]
                if is_new:
                    _log_power(laws[i, r, variants[p, i]], draws[i, r], sums[i, variants[p, i]])
            total = sums[0, variants[p, 0]]
            for i in range(1, last):
                total = _log_convolve(total, sums[i, variants[p, i]], np.int64(0))
            if last:
                total = _log_convolve(total, sums[last, variants[p, last]], size - 1)
            result[p, r] = total[-1]


@kernel
def _log_power(law: Floats, draws: int, result: Floats) -> None:
    """Fill `result`, (count,), with the log pmf of the sum of `draws` draws from the log pmf `law`, by squaring."""
    size, total = len(result), result
    for n in range(size):
        total[n] = 0.0 if n == 0 else -np.inf
    while draws:
        if draws & 1:
            total = _log_convolve(total, law, np.int64(0))
        draws >>= 1
        if draws:
            law = _log_convolve(law[:size], law, np.int64(0))
    for n in range(size):
        result[n] = total[n]


@kernel
def _log_convolve(a: Floats, b: Floats, first: int) -> Floats:
    """As long as `a`, and filled in from the count `first` on."""
    result, top = np.empty(len(a)), len(a) - 1
    while top > 0 and b[top] == -np.inf:
        top -= 1
    for n in range(first, len(a)):
        peak, total = -np.inf, 0.0
        for j in range(min(n, top) + 1):
            peak = max(peak, b[np.uint64(j)] + a[np.uint64(n - j)])
        for j in range(min(n, top) + 1 if peak > -np.inf else 0):
            below = b[np.uint64(j)] + a[np.uint64(n - j)] - peak
            if below > -40:
                total += np.exp(below)
        result[n] = peak + np.log(total)
    return result
