"""The time of each row, from the one column or the several that tell it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.axis import Times
from inarreg.inputs.cells import MARK, NA, NUMBER, TEXT, Table, first_rows, group
from inarreg.inputs.options import EMPTY_CELL, Log, Options, counted, listed, option
from inarreg.inputs.times import (
    UnreadableTime,
    parse_times,
    part_of_year,
)

LETTERS = {"week": "W", "month": "M", "quarter": "Q", "time": "P"}
CYCLES = {"week": 52, "month": 12, "quarter": 4, "weekday": 7, "hour": 24}


class Clock(NamedTuple):
    """The distinct times in some columns, and each row's index into them."""

    times: Times
    of_row: np.ndarray


def timed_rows(table: Table, columns: list[int], options: Options, log: Log) -> Table:
    """The table less its blank rows, totals and rows whose time is marked missing."""
    table = table.without_blank_rows()
    drop = np.zeros(len(table.codes), bool)
    for column in columns:
        index, words = table.distinct(column)
        kinds = table.words.kind[table.codes[first_rows(index), column]]
        for at in np.flatnonzero(np.isin(kinds, (TEXT, MARK, NA))):
            if words[at] in options.missing or vocabulary.is_summary(words[at]):
                drop |= index == at
                log.leave_out(f"{counted((index == at).sum(), 'row')} {words[at]!r}", "not a period")
    for row in np.flatnonzero(~drop & (table.codes[:, columns[-1]] == 0)).tolist():
        is_total = any(map(vocabulary.is_summary, table.words.text[table.codes[row]])) or _sums_up(table, row)
        is_heading = not (table.words.kind[np.delete(table.codes[row], columns)] == NUMBER).any()
        if is_total or EMPTY_CELL in options.missing or (is_heading and not table.codes[row, columns].any()):
            drop[row] = True
            log.leave_out(table.place(row), "a total" if is_total else "no time")
    if drop.all():
        raise InarregError(f"no row has a time in {listed([table.name(column) for column in columns])}")
    table = table.rows(~drop)
    if len(columns) > 1:  # Tables for print give the year only where it changes.
        years = table.codes[:, columns[0]]
        years[:] = years[np.maximum.accumulate(np.where(years > 0, np.arange(len(years)), 0))]
    return table


def _sums_up(table: Table, row: int) -> bool:
    if row != len(table.codes) - 1:
        return False
    values = table.words.values()[table.codes]
    return bool(row > 1 and ((np.nansum(values[:row], axis=0) == values[row]) & (values[row] > 0)).any())


def read_clock(table: Table, columns: list[int], keys: np.ndarray, options: Options, log: Log) -> Clock:
    """The time of each row. `keys` numbers the series that each row belongs to."""
    index = group(table, columns)
    rows = first_rows(index)
    parts = [table.words.text[table.codes[rows, column]].tolist() for column in columns]
    units = [vocabulary.time_unit(table.names[column]) for column in columns]
    try:
        if len(columns) > 1:
            return Clock(parse_times(_joined(parts, units), None, options.date_order), index)
        return _cyclic(parts[0], units[0], index, keys, log) or Clock(
            parse_times(parts[0], units[0], options.date_order), index
        )
    except UnreadableTime as error:
        label = " ".join(part[error.index] for part in parts).strip()
        is_placeholder = not re.search(r"\d", label) and len(rows) > 2 and error.index > 0
        is_placeholder = is_placeholder and label not in filter(None, table.names)
        remedy = f"give {option('missing', label or EMPTY_CELL)} to leave out such rows, " * is_placeholder
        raise InarregError(
            f"{table.place(rows[error.index])}: cannot read {repr(label) if label else 'an empty cell'} in "
            f"{listed([table.name(column) for column in columns])} as a time like the others. Write it as "
            f"2020-01-31, 2020-01 or 2020-W05, {remedy}name the time column with --time (in Python time=), "
            f"or give {option('time', False)} to take the rows as they stand"
        ) from None


def part_numbers(words: Sequence[str], unit: str | None) -> tuple[str | None, np.ndarray]:
    """The unit and the numbers of labels such as "Jan" or "7"; -1 for any other label."""
    named = [None if word.isdecimal() else part_of_year(word) for word in words]
    plain = [int(word.split(".")[0]) if re.fullmatch(r"\d{1,3}(\.0*)?", word) else -1 for word in words]
    unit = next((part[0] for part in named if part), unit)
    return unit, np.array([part[1] if part else number for part, number in zip(named, plain, strict=True)])


def _joined(parts: list[list[str]], units: list[str | None]) -> list[str]:
    """One label from each row's year and week, or year, month and day, or date and hour."""
    if len(parts) == 4 or units[-1] == "hour" or ":" in parts[-1][0]:
        days = parts[0] if len(parts) == 2 else _joined(parts[:-1], units[:-1])
        return [
            f"{day} {hour}{'' if ':' in hour else ':00'}" for day, hour in zip(days, parts[-1], strict=True)
        ]
    unit, numbers = part_numbers(parts[1], units[1])
    if len(parts) > 2:
        labels = zip(parts[0], numbers, part_numbers(parts[2], "day")[1], strict=True)
        return [f"{year[:4]}-{month}-{day}" if min(month, day) > 0 else "?" for year, month, day in labels]
    if unit is None:
        unit = {4: "quarter", 12: "month", 52: "week", 53: "week"}.get(int(numbers.max()), "time")
    return year_labels(parts[0], numbers, unit)


def year_labels(years: Sequence[str], numbers: np.ndarray, unit: str) -> list[str]:
    """Labels such as "2020-W5". A season or a financial year runs on into the next year."""
    year = np.array([int(found[1]) if (found := re.match(r"(\d{4})(\D|$)", y)) else -1 for y in years])
    moves = np.diff(numbers)
    turns = np.flatnonzero((np.diff(year) == 1) & (moves == 1))
    is_season = any(re.match(r"\d{4}\s*[-/–]\s*\d\d", each) for each in years)
    wraps = (moves <= 1 - CYCLES.get(unit, numbers.max())) & (np.diff(year) == 0)
    if wraps.any() and (len(turns) or is_season):
        # The season starts where the year's label changes, or else with the first row.
        year = year + (numbers < (numbers[turns[0] + 1] if len(turns) else numbers[0]))
    letter = LETTERS.get(unit, "?")
    return [f"{y}-{letter}{n}" if min(y, n) >= 0 else "?" for y, n in zip(year, numbers, strict=True)]


def _cyclic(
    words: list[str], unit: str | None, index: np.ndarray, keys: np.ndarray, log: Log
) -> Clock | None:
    """Weeks or months with no year, as 51, 52, 1, 2, numbered on through each wrap."""
    if len(words) > 60:
        return None
    unit, numbers = part_numbers(words, unit)
    if unit not in CYCLES or numbers.min() < 0 or numbers.max() > CYCLES[unit] + (unit == "week"):
        return None
    order = np.argsort(keys, kind="stable")
    values, is_same = numbers[index[order]], np.diff(keys[order]) == 0
    moves = np.diff(values) * is_same
    forward = 1 if (moves > 0).sum() >= (moves < 0).sum() else -1
    wraps = moves * forward < -(CYCLES[unit] // 2)
    if wraps.any() and (moves * forward == 1).sum() >= 0.5 * (is_same & ~wraps).sum():
        cycle = 5 if unit == "weekday" and numbers.max() == 5 else CYCLES[unit]
        added = np.cumsum([0, *(wraps * np.maximum(cycle, np.maximum(values[:-1], values[1:])))])
        starts = np.maximum.accumulate(np.where([True, *~is_same], np.arange(len(values)), 0))
        values = values + forward * (added - added[starts])
        log.notes.append(f"the {unit}s have no year, so they are numbered on in the order of the rows")
    distinct, inverse = np.unique(values, return_inverse=True)
    return Clock(Times("number", distinct), inverse[np.argsort(order)])
