"""Log-likelihoods of many series at many parameter values, in one compiled call."""

from typing import NamedTuple

import numpy as np

from inarreg.stats.kernel import kernel
from inarreg.stats.likelihood.rows import Rows, distinct
from inarreg.stats.likelihood.taylor import expand
from inarreg.stats.likelihood.transitions import log_transitions
from inarreg.stats.types import Floats, Ints


class Pgfs(NamedTuple):
    """Component i has the steps tape[start[i]:start[i + 1]]. `constants` is (point, component, constant)."""

    tape: Ints
    start: Ints
    constants: Floats


def loglik(pgfs: Pgfs, rows: Rows, series: Ints, least: Floats) -> Floats:
    """At each point, of the series that goes with it. NaN where a pgf is undefined.

    A result below the point's `least` may be only an upper bound, which spares hopeless points their far tails.
    """
    result = np.empty(len(series))
    _loglik(*pgfs, rows.values, rows.repeats, rows.start, series, least, result, np.empty(len(rows.values)))
    return result


def log_probabilities(pgfs: Pgfs, rows: Ints) -> Floats:
    """Of each row (season, lagged counts, count), at the one point of `pgfs`."""
    merged, places = distinct(rows)
    terms, one_series = np.full(len(merged), np.nan), (np.array([0, len(merged)]), np.zeros(1, np.int64))
    _loglik(*pgfs, merged, np.ones(len(merged)), *one_series, np.array([-np.inf]), np.empty(1), terms)
    return terms[places]


@kernel
def _loglik(
    tape: Ints,
    start: Ints,
    constants: Floats,
    rows: Ints,
    repeats: Floats,
    first_row: Ints,
    series: Ints,
    least: Floats,
    result: Floats,
    terms: Floats,
) -> None:
    for point in range(len(series)):
        first, stop, top = first_row[series[point]], first_row[series[point] + 1], 0
        for r in range(first, stop):
            top = max(top, rows[r, -1])
        laws, defined = np.empty((constants.shape[1], top + 1)), True
        for i in range(len(laws)):
            defined &= expand(tape[start[i] : start[i + 1]], constants[point, i], laws[i])
        result[point] = np.nan
        if defined:
            own = slice(first, stop)
            result[point] = log_transitions(laws, rows[own], repeats[own], least[point], terms[own])
