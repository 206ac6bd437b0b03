"""A law's log-probabilities, as the Taylor coefficients of its pgf.

The pgf arrives as a tape of steps (operation, a, b), so one compiled interpreter serves every family. Each
step makes a series from earlier ones and from the constants, which hold all that depends on the parameters.
"""

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.likelihood import wide
from inarreg.stats.types import Floats, Ints

LINEAR = 0  # constants[b] + constants[b + 1] s
ADD = 1  # step a + step b
MULTIPLY = 2  # step a * step b
SHIFT = 3  # step a / s^b
EXP = 4  # of step a
LOG = 5  # of step a, whose first term less 1 is constants[b]
POWER = 6  # step a to the power constants[b]; its first term less 1 is constants[b + 1]
LAMBERT = 7  # W of step a, with first term constants[b]


@kernel
def expand(tape: Ints, constants: Floats, log_pmf: Floats) -> bool:
    """Fill `log_pmf`, with -inf for an impossible value. False if the formula is undefined here."""
    spare = 1
    for step in range(len(tape)):
        spare += tape[step, 2] if tape[step, 0] == SHIFT else 0
    series = np.empty((len(tape), 2, len(log_pmf) + spare))
    for step in range(len(tape)):
        _run(tape[step, 0], tape[step, 1], tape[step, 2], constants, series, series[step])
        # A later product with zero would hide the fault.
        if not np.isfinite(series[step, 0, 0] + series[step, 0, 1]):
            return False
    for n in range(len(log_pmf)):
        m, e = series[-1, 0, n], series[-1, 1, n]
        if not np.isfinite(m) or e != e:
            return False
        log_pmf[n] = np.log(m) + e * wide.LN2 if m > 0 else -np.inf
    return True


@kernel
def _run(operation: int, a: int, b: int, constants: Floats, series: Floats, result: Floats) -> None:
    if operation == LINEAR:
        wide.linear(constants[b], constants[b + 1], result)
    elif operation == ADD:
        wide.add(series[a], series[b], result)
    elif operation == MULTIPLY:
        wide.multiply(series[a], series[b], result)
    elif operation == SHIFT:
        wide.shift(series[a], b, result)
    elif operation == EXP:
        wide.exp(series[a], result)
    elif operation == LOG:
        wide.log(series[a], constants[b], result)
    elif operation == POWER:
        wide.power(series[a], constants[b], constants[b + 1], result)
    else:
        wide.lambert(series[a], constants[b], result)
