"""Laws' probabilities, as the Taylor coefficients of their pgfs, with no underflow however small they are.

The pgf arrives as a tape of steps (operation, a, b), so one compiled interpreter serves every family. Each step
makes a series from earlier ones and from the constants, which hold all that depends on the parameters.

Up to `_LANES` laws go through the tape side by side, so that the arithmetic vectorises. Row r of the work space
holds one number for each of them: m[r, lane] * 2^e[r]. They share the exponent. A law that falls too far below its
neighbours for that is expanded again alone. Scaling by 2 is exact, so its result is the same either way.
"""

import math

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.likelihood.convolution import FLOOR
from inarreg.stats.types import Bools, Floats, Ints

LINEAR = 0  # constants[b] + constants[b + 1] s
ADD = 1  # step a + step b
MULTIPLY = 2  # step a * step b
SHIFT = 3  # step a / s^b
EXP = 4  # of step a
LOG = 5  # of step a, whose first term less 1 is constants[b]
POWER = 6  # step a to the power constants[b]; its first term less 1 is constants[b + 1]
LAMBERT = 7  # W of step a, with first term constants[b]

_LANES, _CELLS = 64, 1 << 19
# The work space's first rows: a sum under way, and the sum of its terms' sizes; the number 1; a factor of each
# coefficient; marks for the lanes that are undefined, and that have fallen. The constants and the series follow.
_TOTAL, _SIZE, _ONE, _FACTOR, _UNDEFINED, _FALLEN, _CONSTANTS = range(7)
# A row is rescaled when its size leaves 2^±60. A lane below 2^-300 has fallen, and terms below 2^-600 are dropped.
_RESCALE, _TOO_SMALL, _PLACES = 2.0**60, 2.0**-300, 600
_HALVES = np.append(0.5 ** np.arange(_PLACES), 0.0)
# A sum this small beside its terms is a rounded zero, and must not pass for a tiny probability.
_CANCELLED = 2e-15
_PLAINLY = (0.0, 0.0, 1.0)
_LN2 = math.log(2)


def coefficients(tape: Ints, constants: Floats, sizes: Ints, *, in_logarithms: bool) -> Floats:
    """(law, count), from constants by (constant, law). Only each law's first `sizes` counts are filled in.

    NaN where the formula is undefined. Plain probabilities below `FLOOR` are 0.
    """
    spare = sum(b for operation, _, b in tape.tolist() if operation == SHIFT)
    tables, laws = np.empty((len(sizes), sizes.max())), (-sizes).argsort()
    rows = _CONSTANTS + len(constants) + (len(tape) + 1) * (tables.shape[1] + spare)
    fallen = np.zeros(len(sizes), dtype=bool)
    for lanes in (max(min(_LANES, len(laws), _CELLS // rows), 1), 1):
        m, e = np.empty((rows, lanes)), np.empty(rows)
        _expand(tape, constants, sizes, spare, laws, m, e, in_logarithms, tables, fallen)
        if lanes == 1 or not len(laws := fallen.nonzero()[0]):
            break
    return tables


@kernel
def _expand(
    tape: Ints,
    constants: Floats,
    sizes: Ints,
    spare: int,
    laws: Ints,
    m: Floats,
    e: Floats,
    in_logarithms: bool,
    tables: Floats,
    fallen: Bools,
) -> None:
    """Fill the tables of these `laws`, which come longest first. Capitals are the rows at which series begin."""
    lanes, series = m.shape[1], _CONSTANTS + len(constants)
    for first in range(0, len(laws), lanes):
        wanted, count = sizes[laws[first]], min(lanes, len(laws) - first)
        if not wanted:
            continue
        for row in range(series):
            e[row] = -np.inf if row == _TOTAL else 0.0
            for lane in range(lanes):
                law = laws[first + min(lane, count - 1)]
                m[row, lane] = constants[row - _CONSTANTS, law] if row >= _CONSTANTS else row == _ONE
        size, C = wanted + spare, 0
        D = series + len(tape) * size
        for step in range(len(tape)):
            operation, b = tape[step, 0], tape[step, 2]
            A, B, C = series + tape[step, 1] * size, series + b * size, series + step * size
            if operation >= EXP:
                _first_term(m, e, operation, A, _CONSTANTS + b, C, D)
            _other_terms(m, e, operation, A, B if operation in (ADD, MULTIPLY) else b, C, D, size)
        for n in range(wanted):
            scale = math.ldexp(1.0, int(e[C + n])) if abs(e[C + n]) < 700 else 0.0
            for lane in range(count):
                x = m[C + n, lane] if e[C + n] > -np.inf else 0.0
                if in_logarithms:
                    x = _log_size(x, e[C + n]) if x > 0 else -np.inf
                else:
                    x = x * scale if x * scale > FLOOR else 0.0
                tables[laws[first + lane], n] = x + m[_UNDEFINED, lane]
        for lane in range(count):
            fallen[laws[first + lane]] = m[_FALLEN, lane] > 0


@kernel
def _first_term(m: Floats, e: Floats, operation: int, A: int, b: int, C: int, D: int) -> None:
    """Of a function of series A, and the factor of its other terms. For W, series D is exp(-W)."""
    out, top = D if operation == LAMBERT else C, -np.inf
    e[_FACTOR], scale = -e[A] if operation in (LOG, POWER) else 0.0, 2.0 ** e[A]
    for lane in range(m.shape[1]):
        a = m[A, lane] if e[A] > -np.inf else 0.0
        if operation == EXP:
            x, factor = a * scale, 1.0
        elif operation == LAMBERT:
            x, factor, m[C, lane] = -m[b, lane], 1 / (1 + m[b, lane]), m[b, lane]
        else:
            # The term less 1 was worked out apart, which keeps the digits of (1 + x / r)^r at large r.
            less_one = m[b + (operation == POWER), lane]
            x, factor = math.log1p(less_one) if abs(less_one) < 0.5 else _log_size(a, e[A]), 1 / a
            x *= m[b, lane] if operation == POWER else 1.0 if a > 0 else np.nan
        m[out, lane], m[_FACTOR, lane] = x, factor
        m[_UNDEFINED, lane] += 0 * x
        if top < x < np.inf:
            top = x
    e[C] = 0.0
    if operation != LOG:
        e[out] = np.rint(top / _LN2) if top > -np.inf else 0.0
        for lane in range(m.shape[1]):
            places = np.rint(m[out, lane] / _LN2)
            below = int(e[out] - places) if 0 <= e[out] - places < _PLACES else _PLACES - 1
            x = math.exp(m[out, lane] - places * _LN2) * _HALVES[below]
            m[out, lane] = x * (-1.0) ** m[b, lane] if operation == POWER and m[_FACTOR, lane] < 0 else x
            m[_FALLEN, lane] += x < _TOO_SMALL
            m[_UNDEFINED, lane] += 0 * m[out, lane]


@kernel
def _other_terms(m: Floats, e: Floats, operation: int, A: int, b: int, C: int, D: int, size: int) -> None:
    """By recurrences from c' = a' c for an exponential, a c' = a' for a logarithm, and a c' = p a' c for a power.

    W comes from c = a d and d' = -c' d. For a sum or a product, `b` is the row of the other series.
    """
    degree = other_degree = size - 1
    while operation >= MULTIPLY and degree > 0 and e[A + degree] == -np.inf:
        degree -= 1
    while operation == MULTIPLY and other_degree > 0 and e[b + other_degree] == -np.inf:
        other_degree -= 1
    p = _CONSTANTS + b if operation == POWER else _ONE
    rising, falling = 0.0 if operation == LOG else 1.0, 0.0 if operation == EXP else -1.0
    for n in range(1 if operation >= EXP else 0, size):
        top = n if n < degree else degree
        if operation == LINEAR and n > 1:
            e[C + n] = -np.inf
        elif operation == MULTIPLY:
            low = n - other_degree if n > other_degree else 0
            _add_terms(m, e, A + low, b + n - low, top - low + 1, _ONE, _PLAINLY)
            _store(m, e, C + n, _ONE, 1.0)
        elif operation == LAMBERT:
            # Series D lacks its last term until c_n is known.
            _add_terms(m, e, C + 1, D + n - 1, n - 1, _ONE, (-1.0, 0.0, 0.0))
            _store(m, e, D + n, _ONE, 1.0 * n)
            _add_terms(m, e, A, D + n, top + 1, _ONE, _PLAINLY)
            _store(m, e, C + n, _FACTOR, 1.0)
            _add_terms(m, e, D + n, _ONE, 1, _ONE, _PLAINLY)
            _add_terms(m, e, C + n, D, 1, _ONE, (0.0, 0.0, -1.0))
            _store(m, e, D + n, _ONE, 1.0)
        elif operation >= EXP:
            _add_terms(m, e, A + 1, C + n - 1, top, p, (rising, -falling, falling * n))
            if operation == LOG:
                _add_terms(m, e, A + n, _ONE, 1, _ONE, (0.0, 0.0, 1.0 * n))
            _store(m, e, C + n, _FACTOR, 1.0 * n)
        else:
            row = _CONSTANTS + b + n if operation == LINEAR else A + n + (b if operation == SHIFT else 0)
            _add_terms(m, e, row, _ONE, 0 if operation == SHIFT and n + b >= size else 1, _ONE, _PLAINLY)
            if operation == ADD:
                _add_terms(m, e, b + n, _ONE, 1, _ONE, _PLAINLY)
            _store(m, e, C + n, _ONE, 1.0)
            for lane in range(m.shape[1] if operation == SHIFT and n < b and e[A + n] > -np.inf else 0):
                m[_UNDEFINED, lane] += np.nan if m[A + n, lane] else 0.0


@kernel
def _add_terms(
    m: Floats, e: Floats, a: int, b: int, terms: int, p: int, w: tuple[float, float, float]
) -> None:
    """Add to the sum under way, for j from 1 to `terms`: ((w0 row p + w1) j + w2) * row a+j-1 * row b-j+1."""
    top, before = e[_TOTAL], e[_TOTAL]
    for j in range(terms):
        places = e[np.uint64(a + j)] + e[np.uint64(b - j)]
        top = places if places > top else top
    if top == -np.inf:
        return
    kept, e[_TOTAL] = _HALVES[np.uint64(top - before if top - before < _PLACES else _PLACES)], top
    for lane in range(m.shape[1]):
        m[_TOTAL, lane] *= kept
        m[_SIZE, lane] *= kept
    for j in range(terms):
        i, k = np.uint64(a + j), np.uint64(b - j)
        below = top - (e[i] + e[k])
        if below < _PLACES:
            scale = _HALVES[np.uint64(below)]
            x, y = w[0] * (j + 1) * scale, (w[1] * (j + 1) + w[2]) * scale
            for lane in range(m.shape[1]):
                term = (m[np.uint64(p), lane] * x + y) * m[i, lane] * m[k, lane]
                m[_TOTAL, lane] += term
                m[_SIZE, lane] += abs(term)


@kernel
def _store(m: Floats, e: Floats, row: int, factor: int, divisor: float) -> None:
    """Make `row` the sum under way, times the row `factor` and over `divisor`. A new sum begins."""
    e[row], e[_TOTAL], size, i, k = e[_TOTAL] + e[factor], -np.inf, 0.0, np.uint64(row), np.uint64(factor)
    if e[row] == -np.inf:
        return
    share = 1 / divisor
    for lane in range(m.shape[1]):
        x = (
            (0.0 if abs(m[_TOTAL, lane]) < _CANCELLED * m[_SIZE, lane] else m[_TOTAL, lane])
            * m[k, lane]
            * share
        )
        m[i, lane] = x
        size += abs(x) if abs(x) < np.inf else 0.0
    places = 0 if 1 / _RESCALE < size < _RESCALE else math.frexp(size)[1]
    scale, e[row] = math.ldexp(1.0, -places) if places else 1.0, e[row] + places if size else -np.inf
    for lane in range(m.shape[1]):
        x = m[i, lane]
        m[i, lane] = x * scale
        m[_UNDEFINED, lane] += 0 * x
        m[_FALLEN, lane] += 1.0 if (x != 0) & ((abs(x) < _TOO_SMALL) | (abs(x * scale) < _TOO_SMALL)) else 0.0


@kernel
def _log_size(mantissa: float, exponent: float) -> float:
    """log |mantissa * 2^exponent|, with the same bits however the number is split."""
    fraction, places = math.frexp(abs(mantissa))
    return np.log(fraction) + (exponent + places) * _LN2
