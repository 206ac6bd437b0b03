"""The cells of a table placed by series and time, each place taken at most once."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from inarreg.errors import InarregError
from inarreg.inputs import roles
from inarreg.inputs.axis import Axis
from inarreg.inputs.cells import Table
from inarreg.inputs.keys import key_labels, likely_key
from inarreg.inputs.options import Log, Options, listed, option
from inarreg.limits import MAX_VALUES_IN_MEMORY, check_size

ABSENT = -1


class Panel(NamedTuple):
    """A table's cells by series and time: a code into `values` for each, or ABSENT where there was none."""

    codes: np.ndarray
    values: np.ndarray
    series: list[str]
    time: np.ndarray
    covariates: tuple[tuple[str, np.ndarray], ...] = ()


def first_repeat(cells: np.ndarray) -> tuple[int, int] | None:
    repeats = pd.Index(cells).duplicated()
    if not repeats.any():
        return None
    second = int(repeats.argmax())
    return int((cells == cells[second]).argmax()), second


def refuse_repeated_times(
    table: Table, time: list[int], keys: list[int], series: np.ndarray, axis: Axis
) -> None:
    if not (rows := first_repeat(series * len(axis.labels) + axis.positions)):
        return
    when = " ".join(table.text(column)[rows[1]] for column in time)
    whose = f" for {key_labels(table, keys, series)[series[rows[0]]]!r}" if keys else ""
    if likely := likely_key(table, time, keys):
        remedy = f"If {likely[-1]!r} names the series, give {option('series', likely)}"
    else:
        remedy = (
            "Remove or add up the duplicate rows, name the columns that tell them apart with --series or "
            f"--time (in Python series= or time=), or give {option('time', False)} to keep the rows' order"
        )
    raise InarregError(
        f"duplicate time: {when} in {listed([table.name(column) for column in time])} occurs twice{whose}, "
        f"on {table.place(rows[0])} and {table.place(rows[1])}. {remedy}"
    )


def refuse_repeated_names(labels: list[str], what: str, remedy: str) -> None:
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InarregError(f"duplicate name: several {what} are named {listed(repeated)}. {remedy}")


def scatter(
    cells: np.ndarray,
    values: np.ndarray,
    labels: list[str],
    at: np.ndarray,
    time: np.ndarray,
    when: np.ndarray,
) -> Panel:
    remedy = "check the columns that name the series, or split the file"
    check_size("values", len(labels) * len(time), MAX_VALUES_IN_MEMORY, remedy)
    refuse_repeated_names(labels, "series", "Name the columns that tell them apart with --series (series=)")
    codes = np.full((len(labels), len(time)), ABSENT, np.int32)
    codes[at, when] = cells
    return Panel(codes, values, labels, time)


def without_rates(
    table: Table, keys: list[int], index: np.ndarray, block: np.ndarray, options: Options, log: Log
) -> np.ndarray:
    """The rows of the series that hold counts. `index` is each row's series and `block` its numbers."""
    if not keys:
        return np.arange(len(index))
    found = [] if options.series else [table.name(key) for key in keys]
    return np.flatnonzero(roles.count_series(block, index, key_labels(table, keys, index), found, log)[index])
