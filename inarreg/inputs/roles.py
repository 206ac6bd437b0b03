"""Which columns and rows of a table hold counts, and why the others are left out."""

import numpy as np

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.cells import Table, text_columns
from inarreg.inputs.options import Log, listed, option
from inarreg.inputs.times import FIRST_YEAR, times_of_numbers
from inarreg.inputs.timing import SHORTEST_RUN, is_counter, is_run

_MEASURE = "named as a rate or a population"


def find_values(
    table: Table,
    free: list[int],
    values: np.ndarray,
    order: np.ndarray,
    series: np.ndarray,
    is_timed: bool,
    log: Log,
) -> list[int]:
    """The `free` columns that hold counts. `order` sorts the rows by `series`, then by time."""
    block = values[table.codes[:, free][order]]
    is_same = np.diff(series[order]) == 0
    is_long = not is_same.all()
    known, fractions = np.isfinite(block).sum(axis=0), (np.floor(block) < block).sum(axis=0)
    nonzero = (np.abs(block) > 0).sum(axis=0)
    moves = (np.abs(np.diff(block, axis=0))[is_same] > 0).sum(axis=0)
    first = block[: np.argmin(np.append(is_same, False)) + 1]
    runs, is_text = is_run(first), text_columns(table)
    sure: dict[int, str] = {}
    doubtful: dict[int, str] = {}
    for at, column in enumerate(free):
        name = table.names[column]
        is_fixed = not moves[at] and (nonzero[at] or vocabulary.is_code(name)) and is_same.sum() > 1
        if is_text[column] or (
            not known[at] and (is_long or vocabulary.is_remark(name) or vocabulary.is_total(name))
        ):
            (doubtful if known[at] and not vocabulary.is_key(name) else sure)[column] = "text"
        elif fractions[at] and (vocabulary.is_rate(name) or vocabulary.is_measure(name)):
            sure[column] = "a rate"
        elif is_fixed and (is_long or vocabulary.is_key(name) or vocabulary.is_measure(name)):
            sure[column] = "constant in each series"
        elif fractions[at] > max(1, 0.3 * nonzero[at]):
            doubtful[column] = "fractions, not counts"
        elif why := _by_name(table, column, block[:, at], is_timed):
            (sure if why[1] else doubtful)[column] = why[0]
        elif _spells_times(first[:, at]):
            (sure if is_long else doubtful)[column] = "spells the time"
        elif runs[at] and len(free) > 1:
            doubtful[column] = "runs like a year or a row number"
    kept = [column for column in free if column not in sure and column not in doubtful]
    if not kept:  # With no other counts beside it, an "incidence" or a "population" is what was counted.
        kept = [column for column, why in doubtful.items() if why == _MEASURE]
    _report(table, kept, sure, {c: why for c, why in doubtful.items() if c not in kept}, log)
    return kept


def _spells_times(values: np.ndarray) -> bool:
    """Whether values rise as 202001, 202002 or 20200106, 20200113 do."""
    if len(values) < 3 or not values[0] > FIRST_YEAR * 100 or not (np.diff(values) > 0).all():
        return False
    return times_of_numbers(values).kind != "number"


def _by_name(table: Table, column: int, values: np.ndarray, is_timed: bool) -> tuple[str, bool] | None:
    """Why the name rules out a column of whole numbers, and whether its values confirm that."""
    name = table.names[column]
    if name.isdecimal() or np.isnan(values).all():
        return None
    if vocabulary.is_unnamed(name):
        is_row_names = column == 0 and table.origin != "headless" and len(table.names) > 1
        why = "row names" if is_timed else "row names; the rows are taken in the order they stand"
        return (why, is_timed or bool((np.diff(values) > 0).all())) if is_row_names else None
    is_distinct = len(np.unique(values)) == len(values) >= SHORTEST_RUN
    if name == "index" and table.origin == "frame":
        return "row names", True
    unit = vocabulary.time_unit(name)
    if unit and is_counter(values) and (vocabulary.is_time(name) or np.nanmin(values) > 0):
        return "a row number" if unit == "index" else "part of the time", vocabulary.is_time(name)
    # Two letters with no pattern in their values may as well be Idaho's or Norway's counts.
    is_like_labels = is_distinct or (np.nanmin(values) > 0 and len(name) > 2)
    if vocabulary.is_time(name) and is_like_labels:
        return "named as a time or an index", False
    if vocabulary.is_code(name) and (is_counter(values) or is_like_labels):
        return "a code", is_counter(values)
    if vocabulary.is_rate(name):
        return "named as a rate", not np.nansum(values)
    return (_MEASURE, False) if vocabulary.is_measure(name) else None


def _report(table: Table, kept: list[int], sure: dict[int, str], doubtful: dict[int, str], log: Log) -> None:
    reasons = dict(sorted({**sure, **doubtful}.items()))
    if not kept:
        found = "; ".join(f"{table.name(column)!r}: {why}" for column, why in list(reasons.items())[:6])
        first = next(iter(doubtful or reasons), None)
        if first is None:
            raise InarregError(
                f"there is a time and no column of counts. If {table.name(0)!r} holds the counts, "
                f"give {option('columns', table.name(0))}"
            )
        raise InarregError(
            f"no column holds counts ({found}). Counts are whole numbers from 0; to read a column "
            f"all the same, name it, as in {option('columns', table.name(first))}"
        )
    for column, why in reasons.items():
        log.leave_out(f"column {table.name(column)!r}", why)
    for why in dict.fromkeys(doubtful.values()):
        names = [table.name(column) for column in doubtful if doubtful[column] == why]
        log.warnings.append(
            f"left out {listed(names)} ({why}). To choose the columns yourself, name each, as in "
            f"{option('columns', [table.name(kept[0]), names[0]])}"
        )


def count_series(
    block: np.ndarray, index: np.ndarray, labels: list[str], keys: list[str], log: Log
) -> np.ndarray:
    """Which series are counts, where rates stand in rows among them. `index` is the series of each row.

    `keys` are the columns that were found to name the series; none if an option named them.
    """
    fractions, nonzero = (
        np.bincount(index, each.sum(axis=1)) for each in (np.floor(block) < block, block > 0)
    )
    is_named = np.array([vocabulary.is_rate(label) for label in labels])
    is_rate = np.where(is_named, (fractions > 0) | bool(keys), fractions > np.maximum(1, 0.3 * nonzero))
    if is_rate.all() and fractions.any():
        return is_rate  # The first fraction will be reported.
    for at in np.flatnonzero(is_rate):
        log.leave_out(f"series {labels[at]!r}", "a rate")
    if by_name := [labels[at] for at in np.flatnonzero(is_rate & (fractions == 0))]:
        message = f"left out {listed(by_name)} (named as a rate). To keep all give {option('series', keys)}"
        if is_rate.all():
            raise InarregError(message)
        log.warnings.append(message)
    if by_value := [labels[at] for at in np.flatnonzero(is_rate & ~is_named)]:
        log.warnings.append(f"left out {listed(by_value)} (fractions, not counts)")
    return ~is_rate
