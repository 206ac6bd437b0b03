"""Log-likelihoods of many series at many parameter values, in one compiled call."""

from typing import NamedTuple

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.likelihood.convolution import log_transitions
from inarreg.stats.likelihood.rows import Rows, distinct
from inarreg.stats.likelihood.taylor import expand
from inarreg.stats.types import Floats, Ints


class Pgfs(NamedTuple):
    """Component i has the steps tape[start[i]:start[i + 1]]. `constants` is (point, component, constant)."""

    tape: Ints
    start: Ints
    constants: Floats


def loglik(pgfs: Pgfs, rows: Rows, series: Ints) -> Floats:
    """At each point, of the series that goes with it. NaN where a pgf is undefined."""
    result = np.empty(len(series))
    _loglik(*pgfs, rows.values, rows.repeats, rows.start, series, result)
    return result


def log_probabilities(pgfs: Pgfs, rows: Ints) -> Floats:
    """Of each row (season, lagged counts, count), at the one point of `pgfs`."""
    merged, places = distinct(rows)
    result = np.empty(len(merged))
    _of_rows(pgfs.tape, pgfs.start, pgfs.constants[0], merged, result)
    return result[places]


@kernel
def _of_rows(tape: Ints, start: Ints, constants: Floats, rows: Ints, result: Floats) -> None:
    top = 0
    for r in range(len(rows)):
        top, result[r] = max(top, rows[r, -1]), np.nan
    laws = np.empty((len(constants), top + 1))
    for i in range(len(laws)):
        if not expand(tape[start[i] : start[i + 1]], constants[i], laws[i]):
            return
    log_transitions(laws, rows, result)


@kernel
def _loglik(
    tape: Ints,
    start: Ints,
    constants: Floats,
    rows: Ints,
    repeats: Floats,
    first_row: Ints,
    series: Ints,
    result: Floats,
) -> None:
    for point in range(len(series)):
        first, stop = first_row[series[point]], first_row[series[point] + 1]
        terms = np.empty(stop - first)
        _of_rows(tape, start, constants[point], rows[first:stop], terms)
        result[point] = 0.0
        for r in range(len(terms)):
            result[point] += repeats[first + r] * terms[r]
