"""Convolutions of probabilities in plain floats, dropping what is below a floor at either end."""

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.types import Floats, Ints

# The probabilities of first, first + 1, ...
Window = tuple[int, Floats]

FLOOR = 1e-50
_BLOCK = 8


@kernel
def trimmed(first: int, values: Floats) -> Window:
    start, stop = 0, len(values)
    while start < stop and values[start] < FLOOR:
        start += 1
    while start < stop and values[stop - 1] < FLOOR:
        stop -= 1
    return first + start, values[start:stop]


@kernel
def convolve(a: Window, b: Window, top: int) -> Window:
    """Up to the count `top`."""
    short, long = (a[1], b[1]) if len(a[1]) < len(b[1]) else (b[1], a[1])
    first = a[0] + b[0]
    values = np.zeros(max(0, min(len(short) + len(long) - 1, top + 1 - first)))
    if len(short) >= 2 * _BLOCK:
        _add_by_blocks(short, long, values)
        return trimmed(first, values)
    for i in range(min(len(short), len(values))):
        factor, offset = short[i], np.uint64(i)
        for j in range(min(len(long), len(values) - i)):
            values[offset + np.uint64(j)] += factor * long[np.uint64(j)]
    return trimmed(first, values)


@kernel
def _add_by_blocks(short: Floats, long: Floats, values: Floats) -> None:
    """Several terms for each pass over `values`, since the traffic to memory is what takes the time."""
    factors, padded = np.zeros(len(short) + _BLOCK), np.zeros(len(long) + 2 * _BLOCK)
    for j in range(len(short)):
        factors[j] = short[j]
    for j in range(len(long)):
        padded[j + _BLOCK] = long[j]
    for i in range(0, min(len(short), len(values)), _BLOCK):
        a, b, c, d, e, f, g, h = factors[i : i + _BLOCK]
        target, x = values[i:], padded
        for j in range(min(len(long) + _BLOCK, len(target))):
            nearer = a * x[j + 8] + b * x[j + 7] + c * x[j + 6] + d * x[j + 5]
            target[j] += nearer + e * x[j + 4] + f * x[j + 3] + g * x[j + 2] + h * x[j + 1]


@kernel
def coefficient(a: Window, b: Window, count: int) -> float:
    """One term of their convolution."""
    n, total = count - a[0] - b[0], 0.0
    for j in range(max(0, n - len(b[1]) + 1), min(n + 1, len(a[1]))):
        total += a[1][np.uint64(j)] * b[1][np.uint64(n - j)]
    return total


@kernel
def sums_of_draws(base: Window, law: Window, wanted: Ints, top: int) -> list[Window]:
    """By z, the law of `base` plus z draws from `law`. It is right only for the `wanted` z."""
    most = 0
    for z in wanted:
        most = max(most, z)
    needed = np.zeros(most + 1)
    for z in wanted:
        needed[z] = 1
    squares, sums, reached = [law], [base], 0
    for z in range(1, most + 1):
        current, bit = sums[-1], 0
        while needed[z] and (z - reached) >> bit:
            if bit == len(squares):
                squares.append(convolve(squares[-1], squares[-1], top))
            if (z - reached) >> bit & 1:
                current = convolve(current, squares[bit], top)
            bit += 1
        reached = z if needed[z] else reached
        sums.append(current)
    return sums


@kernel
def log_convolve(a: Floats, b: Floats) -> Floats:
    """Slow, but with no floor: the arguments and the result are logarithms, all of one length."""
    result, top = np.empty(len(a)), len(b) - 1
    while top > 0 and b[top] == -np.inf:
        top -= 1
    for n in range(len(a)):
        peak, total = -np.inf, 0.0
        for j in range(min(n, top) + 1):
            peak = max(peak, b[np.uint64(j)] + a[np.uint64(n - j)])
        for j in range(min(n, top) + 1 if peak > -np.inf else 0):
            below = b[np.uint64(j)] + a[np.uint64(n - j)] - peak
            if below > -40:
                total += np.exp(below)
        result[n] = peak + np.log(total)
    return result
