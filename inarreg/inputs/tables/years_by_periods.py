"""Tables of years against months, quarters, weeks or days, either way round."""

import calendar
import re
from dataclasses import replace

import numpy as np

from inarreg.inputs import vocabulary
from inarreg.inputs.advice import IN_COLUMNS, IN_ROWS, Doubt, Log, give
from inarreg.inputs.formats.cells import Table
from inarreg.inputs.options import EMPTY_CELL, Options, listed
from inarreg.inputs.tables.keys import find_keys, key_labels
from inarreg.inputs.tables.numbers import read_numbers
from inarreg.inputs.tables.plan import NOWHERE, Plan
from inarreg.inputs.tables.row_times import timed_rows
from inarreg.inputs.time.grid import Axis, make_axis, period_labels
from inarreg.inputs.time.labels import UnreadableTime, dates, in_year, is_year, unmarked
from inarreg.inputs.time.parts import UNITS, part_numbers

_LENGTHS = {"month": range(3, 13), "quarter": range(4, 5), "week": range(10, 54), "day": range(28, 367)}
# The columns of counts, the part of the year, and its numbers if the years run down the side.
_Fold = tuple[list[int], str, np.ndarray | None] | None


def plan_years(table: Table, time: list[int], name: str, options: Options, log: Log) -> Plan | None:
    if len(time) != 1 or options.columns or options.covariates:
        return None
    if not (fold := _fold(table, time[0], options, log)):
        return None
    counts, unit, across = fold
    table = timed_rows(table, time, options, log)
    others = sorted(set(range(len(table.names))) - {*time, *counts})
    table, keys = find_keys(table, time, others, options, log)
    index, words = table.group(time), table.distinct(time[0])
    down = np.array([_year(word) for word in words]) if across is not None else part_numbers(words, unit)[1]
    if (down < 1).any():
        bad = [word or EMPTY_CELL for word, each in zip(words, down, strict=True) if each < 1]
        cause = f"{table.place(int((down[index] < 1).argmax()))}: cannot read {listed(bad)} as a time like the others"
        raise Doubt(cause, give("to leave out such rows", missing=bad))
    if across is not None:
        year, part = down[index, None] + _is_next_year(across), across
    else:
        year = np.array([_year(table.names[column]) for column in counts]) + _is_next_year(down)[index, None]
        part = down[index, None]
    for column in sorted(set(others) - set(keys)):
        log.leave_out(f"column {table.labels[column]!r}", "text" if table.is_text[column] else "not a period")
    log.facts.update(layout=f"years against {unit}s", time="the rows and the columns")
    numbers, series, cells = read_numbers(table, counts, options), table.group(keys), table.codes[:, counts]
    has_count = numbers.values[cells] > 0
    # The table has a cell for week 53 or 29 February in every year, and for months before and after the series.
    is_real = np.where(part == 53, has_count, (cells > 0) | (EMPTY_CELL in options.zero))
    is_no_day = (part == 229) & np.vectorize(lambda each: not calendar.isleap(each))(year) & ~has_count
    if is_no_day.any():  # Whatever mark stands there is no fault.
        table = replace(table, codes=table.codes.copy())
        table.codes[:, counts] = np.where(is_no_day, 0, cells)
    axis = _axis(year, np.where(is_no_day, 228, part), unit, is_real & ~is_no_day, options, log)
    axis.positions[is_no_day] = NOWHERE
    names = key_labels(table, keys, series) if keys else [name]
    return Plan(table, "years", time, keys, counts, names, series[:, None], axis, numbers)


def _axis(
    year: np.ndarray, part: np.ndarray, unit: str, is_real: np.ndarray, options: Options, log: Log
) -> Axis:
    if not is_real.any():
        raise Doubt("there are no counts under the months or weeks")
    try:
        times = dates(year, *np.divmod(part, 100)) if unit == "day" else in_year(unit, year, part)
    except UnreadableTime:
        raise Doubt(
            f"a year has a count for a {unit} that it does not have: check the labels of the table"
        ) from None
    axis = make_axis(times._replace(values=times.values[is_real]), options, log)
    labels = period_labels(times.values.ravel()) if unit == "week" else times.values.ravel()
    at = np.minimum(np.searchsorted(axis.labels, labels), len(axis.labels) - 1)
    return axis._replace(positions=np.where(axis.labels[at] == labels, at, NOWHERE).reshape(year.shape))


def _year(word: str) -> int:
    """The year of a label such as 2020, X2020 or 2020/21; else 0."""
    found = re.fullmatch(r"X?(\d{4})(\s*[-/–]\s*(\d{4}|\d\d))?", unmarked(word))
    is_season = found and (not found[3] or int(found[3]) % 100 == (int(found[1]) + 1) % 100)
    return int(found[1]) if found and is_season and is_year(int(found[1])) else 0


def _is_next_year(numbers: np.ndarray) -> np.ndarray:
    """Parts that wrap, as April to March do, run into the next year."""
    steps = np.diff(numbers)
    return (numbers < numbers[0]) & ((steps > 0).sum() >= (steps < 0).sum() == 1)


def _fold(table: Table, time: int, options: Options, log: Log) -> _Fold:
    free = [column for column in range(len(table.names)) if column != time]
    if len(free) < 2:
        return None
    # Words that are no time at all label summaries, or are faults that will be named.
    words = [word for word in table.distinct(time, 500) if not vocabulary.is_summary(word)]
    is_part = part_numbers(words[:370] or [""], None)[1] >= 0
    words = [word for at, word in enumerate(words) if re.match(r"X?\d", word) or is_part[at : at + 1].any()]
    if not words:
        return None
    if all(map(_year, words)) and table.origin == "headless" and len(free) == 12:
        log.warn("the 12 columns after the year were read as its months", IN_COLUMNS)
        return free, "month", np.arange(1, 13)
    if all(map(_year, words)):
        unit, numbers = part_numbers([table.names[column] for column in free], None)
        columns, numbers = np.array(free)[numbers > 0].tolist(), numbers[numbers > 0]
        unit = unit or (UNITS.get(len(columns)) if len(columns) > 4 else None) or ""
        if unit == "day":
            return columns, unit, numbers
        fits = len(columns) in _LENGTHS.get(unit, ()) and numbers.max() < _LENGTHS[unit].stop
        return (columns, unit, numbers) if fits and (np.diff(numbers) != 1).sum() <= 1 else None
    unit, numbers = part_numbers(words, vocabulary.time_unit(table.names[time]))
    columns = [column for column in free if _year(table.names[column])]
    are_days = part_numbers(words, None)[0] == "day"
    if (
        len(columns) < 2
        or numbers.min() < 1
        or (unit == "day") != are_days
        or (numbers.max() > 53 and not are_days)
    ):
        return None
    if unit in (None, "index") and len(numbers) == numbers.max() > 4 and len(numbers) in UNITS:
        unit = UNITS[len(numbers)]
        if not options.time:
            raise Doubt(
                f"the rows are numbered 1 to {len(numbers)} and the columns are years",
                give(f"if the rows are {unit}s", time=table.labels[time]),
                IN_ROWS,
            )
    return (columns, str(unit), None) if unit in _LENGTHS else None
