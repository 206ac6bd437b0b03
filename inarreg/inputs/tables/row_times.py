"""The time of each row, from the one column or the several that tell it."""

import re
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from inarreg.inputs import vocabulary
from inarreg.inputs.advice import UNTIMED, Doubt, Log, give
from inarreg.inputs.formats.cells import DATE, NUMBER, Table, first_rows, number
from inarreg.inputs.options import EMPTY_CELL, Options, counted, listed
from inarreg.inputs.strings import matching, strings
from inarreg.inputs.tables.summaries import summary_in_row
from inarreg.inputs.tables.where import narrowing_advice
from inarreg.inputs.time import parts
from inarreg.inputs.time.grid import Times
from inarreg.inputs.time.labels import (
    UnreadableTime,
    dates,
    in_year,
    is_year,
    parse_times,
    part_of_year,
    require,
    year_of,
)
from inarreg.inputs.time.zones import zone_name

_MOST_ODD_WORDS = 200
_Read = TypeVar("_Read")


def timed_rows(table: Table, columns: list[int], options: Options, log: Log) -> Table:
    """The table less its blank rows, its summaries and the rows whose time is marked missing."""
    table = table.rows(table.kind.any(axis=1))
    is_marked = table.words.among(options.missing) & (table.words.kind != NUMBER)
    is_marked[0] = EMPTY_CELL in options.missing
    last, drop = table.codes[:, columns[-1]], np.zeros(len(table.codes), bool)
    for column in columns:
        own = table.codes[:, column]
        is_odd = (table.kind[:, column] > NUMBER) & (table.kind[:, column] != DATE)
        if options.missing:
            is_odd |= is_marked[own] & (own > 0)
        odd = pd.unique(own[is_odd])[:_MOST_ODD_WORDS]
        for code, word in zip(odd, table.words[odd], strict=True):
            rows = own == code
            why = "not a period" if is_marked[code] or vocabulary.is_summary(word) else None
            if not (why or options.events or part_of_year(word)) and rows.sum() == 1:
                why = summary_in_row(table, int(rows.argmax()), ~is_odd & (last > 0), columns, word)
            if why:
                drop |= rows
                log.leave_out(f"{counted(rows.sum(), 'row')} {word!r}", why)
    blank = np.flatnonzero(~drop & (last == 0))
    is_given_once = len(columns) == 1 and last[0] and len(blank) >= 0.4 * len(last)
    if is_given_once and table.is_text.sum() > 1 and not (options.events or is_marked[0]):
        log.notes.append("a row with no time has that of the row above it")
        return table.rows(~drop).filled_down(columns[0])
    if len(blank) and is_marked[0]:
        drop[blank] = True
        log.leave_out(counted(len(blank), "row"), "no time")
    for row in blank[:_MOST_ODD_WORDS].tolist() if not is_marked[0] else []:
        why = "a total" if any(map(vocabulary.is_summary, table.words[table.codes[row]])) else None
        if not (why or options.events):
            is_heading = not (table.kind[row] == NUMBER).any() and not table.codes[row, columns].any()
            why = "no time" if is_heading else summary_in_row(table, row, ~drop & (last > 0), columns, "")
        if why:
            drop[row] = True
            log.leave_out(table.place(row), why)
    if drop.all():
        raise Doubt(f"no row has a time in {listed(table.labelled(columns))}")
    table = table.rows(~drop)
    is_given_once = len(columns) > 1 and not options.events and not table.codes[:, columns[0]].all()
    return table.filled_down(columns[0]) if is_given_once else table


def row_times(table: Table, columns: list[int], series: np.ndarray, options: Options, log: Log) -> Times:
    """The time of each row. `series` numbers the series that each row belongs to."""
    try:
        return _times(table, columns, series, options, log)
    except UnreadableTime as error:
        bad = np.isin(np.arange(len(series)), error.bad)
    for _ in range(2):  # Other labels may fail a later test, and all are to be named at once.
        try:
            bad.all() or _times(table.rows(~bad), columns, series[~bad], options, Log())
        except UnreadableTime as error:
            bad[np.flatnonzero(~bad)[error.bad]] = True
        except Doubt:
            break
    odd, first = table.rows(bad), int(bad.argmax())
    rows = first_rows(odd.group(columns))[:50]
    labels = [" ".join(odd.words[odd.codes[row, columns]]).strip() for row in rows]
    marks = [word or EMPTY_CELL for word in odd.words[pd.unique(odd.codes[rows, columns[-1]])]]
    # A number that is marked missing would be so among the counts too.
    are_words = np.isnan([number(mark, ".") for mark in marks]).all() and set(marks).isdisjoint(table.names)
    is_few = bad.mean() < (1 if options.events else 0.4)
    others = f", nor {listed(labels[1:], 20 if is_few else 2)}" if labels[1:] else ""
    raise Doubt(
        f"{table.place(first)}: cannot read {repr(labels[0])[:200] if labels[0] else 'an empty cell'} in "
        f"{listed(table.labelled(columns))} as a time like the others{others}",
        give("to leave out such rows", missing=marks) if are_words and is_few else None,
        None if series.any() or is_few else UNTIMED,
        narrowing_advice(table, bad, columns[:1]),
        otherwise="Else write times as 2020-01-31, 2020-01 or 2020-W05, or name the column that tells them with "
        "--time (in Python time=)",
    )


def _by_word(table: Table, column: int, read: Callable[[pa.Array], _Read]) -> tuple[_Read, np.ndarray]:
    """What `read` makes of a column's distinct words, and each row's index into them."""
    index, codes = pd.factorize(table.codes[:, column])
    try:
        return read(table.words.take(codes)), index
    except UnreadableTime as error:
        raise UnreadableTime(np.flatnonzero(np.isin(index, error.bad))) from None


def _part_numbers(table: Table, column: int, unit: str | None) -> tuple[str | None, np.ndarray]:
    unit, numbers = parts.part_numbers(table.distinct(column), unit)
    return unit, numbers[table.group([column])]


def _times(table: Table, columns: list[int], series: np.ndarray, options: Options, log: Log) -> Times:
    units = [vocabulary.time_unit(table.names[column]) for column in columns]
    if len(columns) == 1:
        return _one_column(table, columns[0], units[0], series, options, log)
    if tuple(units) in parts.YEARLESS and not (table.kind[:, columns] == DATE).any():
        outer, inner = (_part_numbers(table, c, None)[1] for c in columns)
        return parts.without_year(outer, inner, str(units[0]), series, log)
    has_clock = units[-1] == "hour" or ":" in table.cell(0, columns[-1]) or units == ["date", "time"]
    if has_clock or len(columns) == 4:
        days = _times(table, columns[:-1], series, options, log)
        require(np.full(len(series), days.kind == "date"))
        clock, index = _by_word(table, columns[-1], _times_of_day)
        return days._replace(values=days.values + clock[index])
    years, index = table.distinct(columns[0]), table.group(columns[:1])
    year, spelled = np.array([year_of(each) for each in years])[index], table.numbers(columns[0])
    year = np.where(is_year(spelled) & (spelled % 1 == 0), spelled, year).astype(int)
    unit, part = _part_numbers(table, columns[1], units[1])
    require(is_year(year) & (part >= 0))
    if len(columns) > 2:
        return dates(year, part, _part_numbers(table, columns[2], "day")[1])
    if unit == "day" and table.highest(columns[1]) > 31:
        return in_year("day of year", year, part)
    if unit not in ("week", "month", "quarter", "time"):
        require(np.full(len(part), unit in (None, "index")))
        is_weeks = part.max() > 13 and (part.min() > 1 or not np.ptp(year))
        unit = (parts.UNITS | {11: "month"}).get(part.max(), "week" if is_weeks else "time")
    form = "period" if unit == "time" else str(unit)
    in_year(form, year, part)
    is_season = any(re.search(r"\d{4}\s*[-/–]\s*\d\d", each) for each in years)
    return in_year(form, parts.true_years(year, part, form, series, is_season, log), part)


def _one_column(
    table: Table, column: int, unit: str | None, series: np.ndarray, options: Options, log: Log
) -> Times:
    stamps = table.words.when
    if stamps is not None and not np.isnat(when := stamps.take(table.codes[:, column])).any():
        return Times("date", when)
    if not (table.kind[:, column] == DATE).any() and len(words := table.distinct(column, 61)) <= 60:
        own, numbers = parts.part_numbers(words, unit)
        is_in_cycle = own in parts.CYCLES and numbers.max() <= parts.CYCLES[own] + (own == "week")
        if own and is_in_cycle and (numbers >= 0).mean() > 0.5:
            numbers = numbers[table.group([column])]
            require(numbers >= 0)
            return parts.numbered_on(numbers, own, series, log)
    is_local = options.events and options.every != "hour"
    times, index = _by_word(
        table, column, lambda words: parse_times(words, unit, options.date_order, is_local)
    )
    if times.zone and (name := zone_name(table.zones.get(column, ""))):
        times = times._replace(zone=f"{times.zone} in {name}" if times.zone.startswith("local") else name)
    return parts.with_true_years(times._replace(values=times.values[index]), series, log)


def _times_of_day(words: pa.Array) -> np.ndarray:
    """From labels such as 9:30 PM, or from bare hours, or hours and minutes run together as 2130."""
    if matching(words, r"^\d{1,4}$").all():
        numbers = words.cast(pa.int64()).to_numpy()
        words = strings([f"{n // 100}:{n % 100:02}" if numbers.max() > 24 else f"{n}:00" for n in numbers])
    require(matching(words, ":"))
    stamps = pc.binary_join_element_wise(strings(["1970-01-01"])[0], words, strings([" "])[0])
    return parse_times(stamps).values - np.datetime64("1970-01-01")
