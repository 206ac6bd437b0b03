"""Which columns of a table, or which of its names, tell the time."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.axis import Times, share_present
from inarreg.inputs.cells import DATE, EMPTY, MARK, NA, NUMBER, TEXT, Table
from inarreg.inputs.options import EMPTY_CELL, Log, Options, counted, listed, option
from inarreg.inputs.times import (
    FIRST_YEAR,
    LAST_YEAR,
    UnreadableTime,
    parse_times,
    part_of_year,
    without_prefix,
)

LETTERS = {"week": "W", "month": "M", "quarter": "Q", "time": "P"}
_CYCLES = {"week": 52, "month": 12, "quarter": 4, "weekday": 7, "hour": 24}
# Fewer values than this can run 1, 2, 3 by chance.
SHORTEST_RUN = 8


class Clock(NamedTuple):
    """The distinct times in some columns, and each row's index into them."""

    times: Times
    of_row: np.ndarray


def header_times(names: Sequence[str], options: Options) -> Times | None:
    """The dates, weeks or years that column names spell, if they all do and are regular enough."""
    try:
        times = parse_times(names, None, options.date_order)
    except UnreadableTime:
        return None
    if times.kind == "number" and not FIRST_YEAR <= times.values.min() <= times.values.max() <= LAST_YEAR:
        return None
    is_bare = without_prefix(names)[1][0].isdecimal()
    steps = np.diff(times.values.astype(np.int64))
    in_order = (steps >= 0).all() or (steps <= 0).all()
    return times if not is_bare or (in_order and share_present(times) > 0.6) else None


def is_counter(values: np.ndarray) -> bool:
    """Whether values stand still or move by one in one direction, but for a wrap such as 12 to 1."""
    moves = np.diff(values[np.isfinite(values)])
    moves = moves[moves != 0]
    if not len(moves):
        return bool(np.nansum(values))
    return bool(max((moves == 1).mean(), (moves == -1).mean()) >= 0.7)


def is_run(values: np.ndarray) -> np.ndarray:
    """For each column, whether it counts the rows, up or down, with few skips."""
    steps = np.diff(values, axis=0)
    if len(steps) < SHORTEST_RUN - 1:
        return np.zeros(values.shape[1], bool)
    steps = steps * np.sign(steps[0])
    return (steps > 0).all(axis=0) & ((steps == 1).mean(axis=0) >= 0.85)


def _are_years(values: np.ndarray) -> bool:
    known = values[np.isfinite(values)]
    return len(known) > 0 and known.min() >= FIRST_YEAR and known.max() <= LAST_YEAR


def find_time(table: Table, options: Options, log: Log) -> list[int]:
    """The columns that tell the time, coarsest first; none if only the order of the rows does."""
    if options.no_time:
        return []
    if options.time:
        return _coarsest_first(table, table.find(options.time))
    taken = set(table.find(options.series + options.value + options.columns))
    kind = table.words.kind[table.codes]
    is_dated = 2 * (kind == DATE).sum(axis=0) > (kind != EMPTY).sum(axis=0)
    is_text = 2 * (kind == TEXT).sum(axis=0) > (kind != EMPTY).sum(axis=0)
    units: dict[str, int] = {}
    for column, name in enumerate(table.names):
        is_hinted = is_text[column] or vocabulary.time_unit(name)
        if is_hinted and column not in taken and (unit := _unit(table, column, bool(is_text[column]))):
            units.setdefault(unit, column)
    dated = [[int(column)] for column in np.flatnonzero(is_dated) if column not in taken]
    if not dated and "year" not in units:
        units = _unnamed_year(table, units, taken, log) | units
    choices = _split_times(table, units, dated, is_dated) + dated
    best = max(choices, key=lambda columns: group(table, columns).max(), default=[])
    if best and (group(table, best).max() > 0 or len(table.codes) == 1):
        return best
    for unit in ("date", "time", "year", "day", "week", "month", "quarter", "hour", "weekday", "index"):
        if unit in units and group(table, [units[unit]]).max() > 0:
            return [units[unit]]
    return _unnamed_time(table, taken, log) or best


def _unit(table: Table, column: int, is_text: bool) -> str | None:
    """The unit of time that a column's name suggests and its values bear out."""
    name = table.names[column]
    unit = vocabulary.time_unit(name)
    if is_text:
        words = [word for word in table.distinct(column)[1] if word and not vocabulary.is_summary(word)]
        parts = {part and part[0] for part in map(part_of_year, words[:100])}
        if len(parts) == 1 and None not in parts and len(words) > 1 and (unit or not vocabulary.is_key(name)):
            return (
                unit if unit and parts != {"weekday"} and unit in LETTERS and unit != "time" else parts.pop()
            )
        return unit if vocabulary.is_time(name) and unit != "index" else None
    values = table.words.with_point[table.codes[:, column]]
    if not table.codes[:, column].any():
        return None
    if np.isnan(values).mean() > 0.5 and (table.words.kind[table.codes[:, column]] == DATE).any():
        return unit
    if unit == "year" and _are_years(values) and (vocabulary.is_time(name) or is_counter(values)):
        return unit
    if not vocabulary.is_time(name):
        return unit if is_counter(values) and np.nanmin(values) > 0 and np.nanmax(values) <= 53 else None
    # Counts named "day" or "T" repeat their values unevenly; times occur about equally often.
    repeats = np.unique(values[np.isfinite(values)], return_counts=True)[1]
    is_even = len(repeats) > 0 and repeats.max() <= 2 * np.median(repeats) and repeats.max() < len(values) / 2
    is_index = unit == "index" and table.origin != "frame"
    return unit if is_counter(values) or ((column == 0 or is_even) and not is_index) else None


def _unnamed_year(table: Table, units: dict[str, int], taken: set[int], log: Log) -> dict[str, int]:
    """Among the first columns, one of years and one of their months or weeks, whatever their names."""
    values = table.words.with_point[table.codes[:, :4]].T
    counters = [c for c, each in enumerate(values) if c not in taken and len(each) > 3 and is_counter(each)]
    years = [c for c in counters if _are_years(values[c])]
    parts = [c for c in counters if 0 < np.nanmin(values[c]) < np.nanmax(values[c]) <= 53]
    parts = [c for c in parts if years and abs(c - years[0]) == 1 and c not in units.values()]
    if not years or not (parts or units.keys() & {"month", "week", "quarter"}):
        return {}
    _warn_of_guess(table, years[0], log)
    return {"year": years[0], **({"time": parts[-1]} if parts else {})}


def _warn_of_guess(table: Table, column: int, log: Log) -> None:
    if table.origin != "headless" and table.names[column].casefold() not in ("x", "id", "n", "i", "v1"):
        log.warnings.append(
            f"column {table.name(column)!r} runs like a year or a row number and was taken as the time. "
            f"If it holds counts, name the series, as in {option('columns', table.name(column))}"
        )


def _split_times(
    table: Table, units: dict[str, int], dated: list[list[int]], is_dated: np.ndarray
) -> list[list[int]]:
    """The ways in which several columns may spell a time: year and week, date and hour."""
    found = []
    for clock in (units[unit] for unit in ("hour", "time") if unit in units):
        is_clock = clock == units.get("hour") or re.match(r"\d\d?:", table.text(clock)[0])
        found += [[column, clock] for [column] in dated if column != clock and is_clock]
    if "year" not in units:
        return found
    for parts in (("month", "day", "hour"), ("month", "day"), ("week",), ("month",), ("quarter",), ("time",)):
        columns = [units[unit] for unit in parts if unit in units]
        if len(columns) == len(parts) and not is_dated[columns].any():
            highest = np.fmax.reduce(table.words.with_point[table.codes[:, columns[-1]]])
            if parts != ("time",) or (highest <= 53 and not _outruns_years(table, units["year"], columns[0])):
                found.append([units["year"], *columns])
    # A date says more than the year and week beside it, so it wins a tie.
    return dated + found


def _outruns_years(table: Table, year: int, column: int) -> bool:
    """Whether a column counts on through the years, as "t" does, rather than starting again in each."""
    years, steps = group(table, [year]).max(), group(table, [column]).max()
    return bool(years and group(table, [year, column]).max() == steps and not _restarts(table, column))


def _restarts(table: Table, column: int) -> bool:
    steps = np.diff(table.words.with_point[table.codes[:, column]])
    return bool((steps > 0).any() and (steps < 0).any())


def _unnamed_time(table: Table, taken: set[int], log: Log) -> list[int]:
    """A column that counts the rows or the years, though its name does not say so."""
    if len(table.names) < 2 or len(table.codes) < 2:
        return []
    values = table.words.with_point[table.codes[:, 0]]
    values = values[:-1] if np.isnan(values[-1]) else values
    steps = np.diff(values)
    in_order = len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())
    is_unnamed = vocabulary.is_unnamed(table.names[0]) and table.origin != "headless"
    if 0 in taken or not np.isfinite(values).all():
        return []
    if is_unnamed and (in_order or _are_years(values)):
        return [0]
    is_long = len(np.unique(values)) >= 4
    years = is_long and _are_years(values) and is_counter(values)
    words = [word for word in table.distinct(0)[1] if not vocabulary.is_summary(word)]
    is_stamp = len(words) >= SHORTEST_RUN or (in_order and (values % 1).any())
    stamps = header_times(words, Options()) if is_stamp and (in_order or values.min() >= FIRST_YEAR) else None
    short_run = table.origin == "headless" and is_long and values[0] <= 1 and (steps == 1).all()
    if not (years or short_run or is_run(values[:, None])[0] or stamps):
        return []
    _warn_of_guess(table, 0, log)
    return [0]


def _coarsest_first(table: Table, columns: list[int]) -> list[int]:
    rank = {"year": 0, "date": 0, "day": 2, "hour": 3}
    return sorted(columns, key=lambda column: rank.get(vocabulary.time_unit(table.names[column]) or "", 1))


def group(table: Table, columns: Sequence[int]) -> np.ndarray:
    """A number from 0 for each combination of words in `columns`, in order of appearance."""
    index = np.zeros(len(table.codes), np.int64)
    for column in columns:
        index = pd.factorize(index * len(table.words.text) + table.codes[:, column])[0]
    return index


def first_rows(index: np.ndarray) -> np.ndarray:
    """The row in which each number of a `group` first appears."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(index), prepend=-1))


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
    """Labels such as "2020-W5". In a season or a financial year, parts after the wrap fall in the next year."""
    year = np.array([int(found[1]) if (found := re.match(r"(\d{4})(\D|$)", y)) else -1 for y in years])
    moves = np.diff(numbers)
    turns = np.flatnonzero((np.diff(year) == 1) & (moves == 1))
    is_season = any(re.match(r"\d{4}\s*[-/–]\s*\d\d", each) for each in years)
    wraps = (moves <= 1 - _CYCLES.get(unit, numbers.max())) & (np.diff(year) == 0)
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
    if unit not in _CYCLES or numbers.min() < 0 or numbers.max() > _CYCLES[unit] + (unit == "week"):
        return None
    order = np.argsort(keys, kind="stable")
    values, is_same = numbers[index[order]], np.diff(keys[order]) == 0
    moves = np.diff(values) * is_same
    forward = 1 if (moves > 0).sum() >= (moves < 0).sum() else -1
    wraps = moves * forward < -(_CYCLES[unit] // 2)
    if wraps.any() and (moves * forward == 1).sum() >= 0.5 * (is_same & ~wraps).sum():
        cycle = 5 if unit == "weekday" and numbers.max() == 5 else _CYCLES[unit]
        added = np.cumsum([0, *(wraps * np.maximum(cycle, np.maximum(values[:-1], values[1:])))])
        starts = np.maximum.accumulate(np.where([True, *~is_same], np.arange(len(values)), 0))
        values = values + forward * (added - added[starts])
        log.notes.append(f"the {unit}s have no year, so they are numbered on in the order of the rows")
    distinct, inverse = np.unique(values, return_inverse=True)
    return Clock(Times("number", distinct), inverse[np.argsort(order)])
