"""The law of a sum of counts, up to the count that was seen.

Every sum is of positive terms, so only underflow can spoil it. Plain floats drop what is below a floor, and a
result that is not well above the floor is left to logarithms. Tables are (law, variant, count).
"""

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.types import Floats, Ints

# Its square is still a normal float.
FLOOR = 1e-150
# Far above all that the floor drops, which adds up to about the floor times the square of the largest count.
TRUSTED = 1e22 * FLOOR


@kernel
def _convolve(a: Floats, i: int, b: Floats, j: int, c: Floats, k: int, size: int) -> None:
    """c[k] from a[i] and b[j]. Rows are named by number, because slicing costs more than a short sum."""
    first, stop = 0, size
    while first < stop and b[j, first] < FLOOR:
        first += 1
    while first < stop and b[j, stop - 1] < FLOOR:
        stop -= 1
    for n in range(size):
        c[k, n] = 0.0
    for m in range(size - first):
        factor, shift = a[i, m], np.uint64(m)
        if not factor < FLOOR:
            for n in range(first, min(stop, size - m)):
                c[k, shift + np.uint64(n)] += factor * b[j, np.uint64(n)]


@kernel
def _copy(a: Floats, i: int, c: Floats, k: int, size: int) -> None:
    for n in range(size):
        c[k, n] = a[i, n]


@kernel
def sums_of_draws(laws: Floats, sizes: Ints, owner: Ints, draws: Ints, sums: Floats, slots: Ints) -> None:
    """Make sums[slots[r]] the law of row r's draws. A law's rows stand together, and share their work."""
    work, first, used = np.empty((66, laws.shape[2])), 0, 0
    flat, variants = sums.reshape(-1, sums.shape[2]), sums.shape[1]
    wanted = np.empty(len(owner), np.int64)
    while first < len(owner):
        law, stop = owner[first], first
        while stop < len(owner) and owner[stop] == law:
            stop += 1
        count = _rising(draws[first:stop], wanted, slots[first:stop], used)
        for v in range(laws.shape[1]):
            _copy(laws[law], v, work, 2, sizes[law])
            _powers(work, wanted, count, flat, used * variants + v, variants, sizes[law])
        first, used = stop, used + count


@kernel
def _rising(draws: Ints, wanted: Ints, slots: Ints, used: int) -> int:
    """List the different draws in `wanted`, give each row its slot after those `used`, and count them."""
    count, last = 0, -1
    while True:
        least = -1
        for z in draws:
            if z > last and (least < 0 or z < least):
                least = z
        if least < 0:
            return count
        for r in range(len(draws)):
            if draws[r] == least:
                slots[r] = used + count
        wanted[count], last, count = least, least, count + 1


@kernel
def _powers(work: Floats, wanted: Ints, count: int, sums: Floats, at: int, stride: int, size: int) -> None:
    """work[2 + bit] is the law of 2^bit draws, and the sum so far goes to and fro between work[0] and work[1]."""
    now, squares, reached = 0, 1, 0
    for n in range(size):
        work[0, n] = 1.0 if n == 0 else 0.0
    for w in range(count):
        gap, bit = wanted[w] - reached, 0
        while gap >> bit:
            if bit == squares:
                _convolve(work, 1 + bit, work, 1 + bit, work, 2 + bit, size)
                squares += 1
            if gap >> bit & 1:
                _convolve(work, now, work, 2 + bit, work, 1 - now, size)
                now = 1 - now
            bit += 1
        _copy(work, now, sums, at + w * stride, size)
        reached = wanted[w]


@kernel
def convolved(
    sums: Floats, slots: Ints, innovations: Floats, owner: Ints, counts: Ints, variants: Ints, result: Floats
) -> None:
    """Fill (point of the stencil, row) with probabilities. `slots` is (lag, row), into `sums`."""
    order, each = len(slots), sums.shape[1]
    flat, work = sums.reshape(-1, sums.shape[2]), np.empty((2, sums.shape[2]))
    for r in range(len(counts)):
        count, law, now = counts[r], owner[r], 0
        for p in range(len(variants)):
            v, total = variants[p, order], 0.0
            if order == 0:
                total = innovations[law, v, count]
            elif order == 1:
                at = slots[0, r] * each + variants[p, 0]
                for n in range(count + 1):
                    total += flat[at, np.uint64(n)] * innovations[law, v, np.uint64(count - n)]
            else:
                is_new = p == 0
                for i in range(order):
                    is_new |= variants[p, i] != variants[p - 1, i]
                if is_new:
                    _copy(flat, slots[0, r] * each + variants[p, 0], work, now, count + 1)
                    for i in range(1, order):
                        _convolve(
                            work, now, flat, slots[i, r] * each + variants[p, i], work, 1 - now, count + 1
                        )
                        now = 1 - now
                for n in range(count + 1):
                    total += work[now, np.uint64(n)] * innovations[law, v, np.uint64(count - n)]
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
