"""Power series whose coefficients neither underflow nor overflow.

A wide number is a pair (m, e) that stands for m * 2^e; zero has e = -inf. A series is an array of shape
(2, terms): the mantissas, then the exponents. Each function writes its result into `c`.
"""

import math

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.types import Floats

Wide = tuple[float, float]

LN2 = math.log(2)
# Terms more than this many binary places below the largest cannot change a sum.
_PLACES = 127
_HALVES = np.append(0.5 ** np.arange(_PLACES), 0.0)
# A sum this small beside its terms is a rounded zero, and must not pass for a tiny probability.
CANCELLED = 2e-15


@kernel
def put(c: Floats, n: int, m: float, e: float) -> None:
    fraction, shift = math.frexp(m)
    c[0, n], c[1, n] = fraction, e + shift if m != 0 else -np.inf


@kernel
def _put_exp(c: Floats, n: int, x: float) -> None:
    e = np.rint(x / LN2)
    put(c, n, math.exp(x - e * LN2), e)


@kernel
def _plain(a: Floats, n: int) -> float:
    return a[0, n] * 2.0 ** a[1, n]


@kernel
def _plus(m1: float, e1: float, m2: float, e2: float) -> Wide:
    e = max(e1, e2)
    if e == -np.inf:
        return m1 + m2, e
    x, y = m1 * _HALVES[int(min(e - e1, _PLACES))], m2 * _HALVES[int(min(e - e2, _PLACES))]
    return (0.0 if abs(x + y) < CANCELLED * abs(x) else x + y), e


@kernel
def _degree(a: Floats) -> int:
    n = a.shape[1] - 1
    while n > 0 and a[0, n] == 0:
        n -= 1
    return n


@kernel
def _cauchy(a: Floats, b: Floats, n: int, first: int, last: int, w: tuple[float, float, float]) -> Wide:
    """The sum over j from `first` to `last` of (w0 + w1 j + w2 (n - j)) a_j b_{n-j}."""
    e = -np.inf
    for j in range(first, last + 1):
        e = max(e, a[1, np.uint64(j)] + b[1, np.uint64(n - j)])
    if e == -np.inf:
        return 0.0, e
    total, size = 0.0, 0.0
    for j in range(first, last + 1):
        i, k = np.uint64(j), np.uint64(n - j)
        below = e - (a[1, i] + b[1, k])
        if below < _PLACES:
            term = (w[0] + w[1] * j + w[2] * (n - j)) * a[0, i] * b[0, k] * _HALVES[np.uint64(below)]
            total += term
            size += abs(term)
    return (0.0 if abs(total) < CANCELLED * size else total), e


@kernel
def linear(constant: float, slope: float, c: Floats) -> None:
    for n in range(c.shape[1]):
        c[0, n], c[1, n] = 0.0, -np.inf
    put(c, 0, constant, 0.0)
    put(c, 1, slope, 0.0)


@kernel
def add(a: Floats, b: Floats, c: Floats) -> None:
    for n in range(c.shape[1]):
        m, e = _plus(a[0, n], a[1, n], b[0, n], b[1, n])
        put(c, n, m, e)


@kernel
def multiply(a: Floats, b: Floats, c: Floats) -> None:
    """From the top down, so that `c` may be one of the factors."""
    top_a, top_b = _degree(a), _degree(b)
    for n in range(c.shape[1] - 1, -1, -1):
        m, e = _cauchy(a, b, n, max(0, n - top_b), min(n, top_a), (1.0, 0.0, 0.0))
        put(c, n, m, e)


@kernel
def shift(a: Floats, places: int, c: Floats) -> None:
    """a / s^places. The last `places` terms are unknown, so the caller asks for that many more."""
    linear(0.0, 0.0, c)
    for n in range(c.shape[1]):
        if n >= places:
            c[0, n - places], c[1, n - places] = a[0, n], a[1, n]
        elif a[0, n] != 0:
            linear(np.nan, np.nan, c)
            return


@kernel
def exp(a: Floats, c: Floats) -> None:
    """From c' = a' c."""
    top = _degree(a)
    _put_exp(c, 0, _plain(a, 0))
    for n in range(1, c.shape[1]):
        m, e = _cauchy(a, c, n, 1, min(n, top), (0.0, 1.0, 0.0))
        put(c, n, m / n, e)


@kernel
def _log_of_first(a: Floats, less_one: float) -> float:
    """`less_one` is a_0 - 1 worked out apart, which keeps the digits of (1 + x / r)^r at large r."""
    return math.log1p(less_one) if abs(less_one) < 0.5 else np.log(abs(a[0, 0])) + a[1, 0] * LN2


@kernel
def log(a: Floats, less_one: float, c: Floats) -> None:
    """From a c' = a'."""
    top = _degree(a)
    put(c, 0, _log_of_first(a, less_one) if a[0, 0] > 0 else np.nan, 0.0)
    for n in range(1, c.shape[1]):
        m, e = _cauchy(a, c, n, 1, min(n - 1, top), (0.0, 0.0, -1.0))
        m, e = _plus(m / n, e, a[0, n], a[1, n])
        put(c, n, m / a[0, 0], e - a[1, 0])


@kernel
def power(a: Floats, exponent: float, less_one: float, c: Floats) -> None:
    """From a c' = exponent a' c, unless plain products can keep a polynomial's zeros exact."""
    top = _degree(a)
    if exponent >= 0 and exponent % 1 == 0 and (top > 1 or a[0, 0] == 0):
        _whole_power(a, int(exponent), c)
        return
    _put_exp(c, 0, exponent * _log_of_first(a, less_one))
    if a[0, 0] <= 0:
        c[0, 0] *= (-1.0) ** exponent if a[0, 0] < 0 else np.nan
    for n in range(1, c.shape[1]):
        m, e = _cauchy(a, c, n, 1, min(n, top), (0.0, exponent, -1.0))
        put(c, n, m / (n * a[0, 0]), e - a[1, 0])


@kernel
def _whole_power(a: Floats, exponent: int, c: Floats) -> None:
    square = a.copy()
    linear(1.0, 0.0, c)
    while exponent:
        if exponent & 1:
            multiply(c, square, c)
        exponent >>= 1
        if exponent:
            multiply(square, square, square)


@kernel
def lambert(a: Floats, first: float, c: Floats) -> None:
    """W(a), given W(a_0): from c = a d together with d' = -c' d, where d = exp(-c)."""
    top, d = _degree(a), np.empty_like(c)
    put(c, 0, first, 0.0)
    _put_exp(d, 0, -first)
    for n in range(1, c.shape[1]):
        known_m, known_e = _cauchy(c, d, n, 1, n - 1, (0.0, -1.0 / n, 0.0))
        m, e = _cauchy(a, d, n, 1, min(n, top), (1.0, 0.0, 0.0))
        m, e = _plus(m, e, a[0, 0] * known_m, a[1, 0] + known_e)
        put(c, n, m / (1 + first), e)
        m, e = _plus(known_m, known_e, -c[0, n] * d[0, 0], c[1, n] + d[1, 0])
        put(d, n, m, e)
