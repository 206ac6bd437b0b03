"""Which columns of a table name the series."""

import re

import numpy as np

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.cells import DATE, TEXT, Table, first_rows, group, text_columns
from inarreg.inputs.options import Log, Options, option


def find_keys(table: Table, time: list[int], free: list[int], options: Options) -> list[int]:
    """The fewest of the `free` columns that, with the `time` columns, tell the rows apart."""
    if options.series:
        return table.find(options.series)
    is_text = text_columns(table)
    named = [column for column in free if vocabulary.is_key(table.names[column])]
    keys: list[int] = []
    candidates = [c for c in free if is_text[c] or (c in named and _is_crossed(table, c, time))]
    candidates = [column for column in candidates if not time or _may_name_series(table, column)]
    candidates.sort(key=lambda c: (vocabulary.is_remark(table.names[c]), not is_text[c], _is_code(table, c)))
    when = group(table, time).max() + 1
    apart = when
    for column in candidates:
        if apart < len(table.codes) and (more := group(table, [*time, *keys, column]).max() + 1) > apart:
            keys, apart = [*keys, column], more
    for column in keys[::-1]:
        if group(table, [*time, *(key for key in keys if key != column)]).max() + 1 == apart:
            keys.remove(column)
    if time and apart < 1.2 * when:
        # A remark that differs between two rows for one date does not make two series of them,
        # but regions that follow each other in time are not one series.
        in_turn = [c for c in named if is_text[c] and _is_in_blocks(group(table, [c]), 3)]
        return in_turn[:1] or [key for key in keys if key in named]
    return sorted(keys)


def _is_in_blocks(index: np.ndarray, shortest: int) -> bool:
    """Whether there are several groups, each in one stretch of at least `shortest` rows."""
    return bool(index.max() > 0 and (np.diff(index) >= 0).all() and np.bincount(index).min() >= shortest)


def _may_name_series(table: Table, column: int) -> bool:
    """Not a second date, nor a label that is new in nearly every row, as in a list of events."""
    is_dated = (table.words.kind[table.codes[:, column]] == DATE).all()
    return not is_dated and group(table, [column]).max() < 0.7 * len(table.codes)


def _is_code(table: Table, column: int) -> bool:
    return vocabulary.is_code(table.names[column])


def _is_crossed(table: Table, column: int, time: list[int]) -> bool:
    """Whether the values of a column recur from time to time as names do, and as counts do not."""
    values, times = group(table, [column]).max() + 1, group(table, time).max() + 1
    pairs = group(table, [*time, column]).max() + 1
    return bool(values > 1 and pairs >= 0.5 * values * times and pairs > times)


def likely_key(table: Table, time: list[int], keys: list[int]) -> list[str]:
    """The names of columns that would tell apart rows with one time, for a message to suggest."""
    for column in range(min(len(table.names), 50)):
        is_enough = group(table, [*time, *keys, column]).max() + 1 == len(table.codes)
        if column not in time + keys and is_enough and _is_crossed(table, column, time):
            return [table.name(each) for each in [*keys, column]]
    return []


def untimed_keys(table: Table, free: list[int], options: Options) -> list[int]:
    """The keys of a table with no time column, where any other text leaves the layout in doubt."""
    if options.series:
        return table.find(options.series)
    is_text, keys = text_columns(table), []
    for column in free:
        if not is_text[column] and vocabulary.is_key(table.names[column]) and len(free) > 1:
            index = group(table, [column])
            takes_turns = (
                0 < index.max() < len(index) / 3
                and (index == np.arange(len(index)) % (index.max() + 1)).all()
            )
            keys += [column] * (_is_in_blocks(index, 3) or bool(takes_turns))
        name, distinct = table.name(column), group(table, [column]).max() + 1 if is_text[column] else 0
        if distinct < 2 or vocabulary.is_remark(name) or not table.codes[:, column].all():
            continue
        repeats = distinct <= len(table.codes) / 2
        if repeats and vocabulary.is_key(name):
            keys.append(column)
        elif not options.no_time and (repeats or column == 0 or re.search(r"\d", table.text(column)[0])):
            remedy = option("series", name) if repeats else option("series_in_rows")
            raise InarregError(
                f"no column tells the time, and {name!r} holds text such as {table.text(column)[0]!r}. Give "
                f"{remedy} if it names the series, or {option('time', False)} to take the rows as periods"
            )
    return keys


def key_labels(table: Table, keys: list[int], index: np.ndarray) -> list[str]:
    words = table.words.text[table.codes[first_rows(index)][:, keys]]
    return [" / ".join(filter(None, row)) or "(blank)" for row in words]


def doubt_unused_keys(table: Table, free: list[int], series: np.ndarray, keys: list[int], log: Log) -> None:
    """Warn of a column such as "region" that changes within a series, though no time occurs twice."""
    for column in (
        c for c in free if vocabulary.is_key(table.names[c]) and not vocabulary.time_unit(table.names[c])
    ):
        is_text = (table.words.kind[table.codes[:, column]] == TEXT).all()
        if is_text and series.max() < group(table, [*keys, column]).max() < len(series) / 2:
            log.warnings.append(
                f"column {table.name(column)!r} changes from row to row and was left out. If it names the "
                f"series, give {option('series', [table.name(each) for each in [*keys, column]])}"
            )
