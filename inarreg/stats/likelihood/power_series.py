"""A law's probabilities, as the Taylor coefficients of its pgf.

The pgf arrives as a tape of steps (operation, a, b), so one compiled interpreter serves every family. Each
step makes a series from earlier ones and from the constants, which hold all that depends on the parameters,
by (law, constant).
"""

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.likelihood import extended_range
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

# Series whose first terms are within this factor of 1 lose nothing that matters to underflow.
_WIDEST = 1e70


def log_pmfs(tape: Ints, constants: Floats, sizes: Ints) -> Floats:
    """The first `sizes` of each law, with -inf for an impossible count and NaN for an undefined formula."""
    tables = np.empty((len(sizes), sizes.max()))
    _expand(tape, constants, sizes, tables)
    return tables


def pmfs(tape: Ints, constants: Floats, sizes: Ints) -> Floats:
    """In plain floats, which are several times faster, for each law that they can hold."""
    tables, held = np.empty((len(sizes), sizes.max())), np.empty(len(sizes), dtype=bool)
    _expand_plainly(tape, constants, sizes, tables, held)
    if not held.all():
        tables[~held, : sizes[~held].max()] = np.exp(log_pmfs(tape, constants[~held], sizes[~held]))
    return tables


@kernel
def _spare_terms(tape: Ints) -> int:
    spare = 1
    for step in range(len(tape)):
        spare += tape[step, 2] if tape[step, 0] == SHIFT else 0
    return spare


@kernel
def _expand(tape: Ints, constants: Floats, sizes: Ints, tables: Floats) -> None:
    for law in range(len(sizes)):
        series, defined = np.empty((len(tape), 2, sizes[law] + _spare_terms(tape))), True
        for step in range(len(tape)):
            _run(tape[step, 0], tape[step, 1], tape[step, 2], constants[law], series, series[step])
            # A later product with zero would hide the fault.
            defined &= np.isfinite(series[step, 0, 0] + series[step, 0, 1])
        for n in range(sizes[law]):
            m, e = series[-1, 0, n], series[-1, 1, n]
            defined &= np.isfinite(m) and e == e
            tables[law, n] = (
                np.nan if not defined else np.log(m) + e * extended_range.LN2 if m > 0 else -np.inf
            )


@kernel
def _run(operation: int, a: int, b: int, constants: Floats, series: Floats, result: Floats) -> None:
    if operation == LINEAR:
        extended_range.linear(constants[b], constants[b + 1], result)
    elif operation == ADD:
        extended_range.add(series[a], series[b], result)
    elif operation == MULTIPLY:
        extended_range.multiply(series[a], series[b], result)
    elif operation == SHIFT:
        extended_range.shift(series[a], b, result)
    elif operation == EXP:
        extended_range.exp(series[a], result)
    elif operation == LOG:
        extended_range.log(series[a], constants[b], result)
    elif operation == POWER:
        extended_range.power(series[a], constants[b], constants[b + 1], result)
    else:
        extended_range.lambert(series[a], constants[b], result)


@kernel
def _expand_plainly(tape: Ints, constants: Floats, sizes: Ints, tables: Floats, held: Bools) -> None:
    """The recurrences of wide.py. Anything out of the ordinary is left to those."""
    spare = _spare_terms(tape) - 1
    c, degree = np.empty((len(tape) + 1, tables.shape[1] + spare + 1)), np.empty(len(tape), np.int64)
    for law in range(len(sizes)):
        size, sound = sizes[law] + spare, True
        for k in range(len(tape) if sizes[law] else 0):
            operation, a, b = tape[k, 0], tape[k, 1], tape[k, 2]
            top = size - 1
            if operation == LINEAR:
                for n in range(2, size):
                    c[k, n] = 0.0
                c[k, 0], c[k, 1], top = constants[law, b], constants[law, b + 1], min(top, 1)
            elif operation == ADD:
                for n in range(size):
                    c[k, n] = _rounded(c[a, n] + c[b, n], abs(c[a, n]))
            elif operation == MULTIPLY:
                for n in range(size):
                    c[k, n] = _cauchy(c, a, b, n, max(0, n - degree[b]), min(n, degree[a]), 1.0, 0.0, 0.0)
            elif operation == EXP:
                c[k, 0] = np.exp(c[a, 0])
                sound &= c[k, 0] > 0
                for n in range(1, size):
                    c[k, n] = _cauchy(c, a, k, n, 1, min(n, degree[a]), 0.0, 1.0, 0.0) * (1 / n)
            elif operation == POWER:
                power, less_one = constants[law, b], constants[law, b + 1]
                if power == -1:
                    c[k, 0] = 1 / c[a, 0]
                else:
                    c[k, 0] = np.exp(power * (np.log1p(less_one) if abs(less_one) < 0.5 else np.log(c[a, 0])))
                sound &= c[k, 0] != 0 and not (power >= 0 and power % 1 == 0 and degree[a] > 1)
                for n in range(1, size):
                    c[k, n] = _cauchy(c, a, k, n, 1, min(n, degree[a]), 0.0, power, -1.0) / (n * c[a, 0])
            elif operation == LAMBERT:
                d = len(tape)
                c[k, 0], c[d, 0] = constants[law, b], np.exp(-constants[law, b])
                for n in range(1, size):
                    known = _cauchy(c, k, d, n, 1, n - 1, 0.0, -1.0 / n, 0.0)
                    term = _cauchy(c, a, d, n, 1, min(n, degree[a]), 1.0, 0.0, 0.0) + c[a, 0] * known
                    c[k, n] = term / (1 + c[k, 0])
                    c[d, n] = known - c[k, n] * c[d, 0]
            else:
                sound = False
            sound &= c[k, 0] == 0 or 1 / _WIDEST < abs(c[k, 0]) < _WIDEST
            if not sound:
                break
            while top > 0 and c[k, top] == 0:
                top -= 1
            degree[k] = top
        for n in range(sizes[law] if sound else 0):
            chance = c[len(tape) - 1, n]
            sound &= np.isfinite(chance)
            tables[law, n] = chance if chance > FLOOR else 0.0
        held[law] = sound


@kernel
def _cauchy(
    c: Floats, a: int, b: int, n: int, first: int, last: int, w0: float, w1: float, w2: float
) -> float:
    """The sum over j from `first` to `last` of (w0 + w1 j + w2 (n - j)) c[a, j] c[b, n - j]."""
    total, size = 0.0, 0.0
    for j in range(first, last + 1):
        term = (w0 + w1 * j + w2 * (n - j)) * c[a, np.uint64(j)] * c[b, np.uint64(n - j)]
        total += term
        size += abs(term)
    return _rounded(total, size)


@kernel
def _rounded(total: float, size: float) -> float:
    return 0.0 if abs(total) < max(extended_range.CANCELLED * size, FLOOR / _WIDEST**2) else total
