"""The shapes that tables take: series in columns or long, series in rows, and years against months."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from inarreg.errors import InarregError
from inarreg.inputs import roles, timing, vocabulary
from inarreg.inputs.axis import Axis, Times, make_axis
from inarreg.inputs.cells import Table
from inarreg.inputs.counts import check_cells, word_values
from inarreg.inputs.options import Log, Options, listed, option
from inarreg.inputs.times import (
    FIRST_YEAR,
    LAST_YEAR,
    UnreadableTime,
    looks_like_time,
    parse_times,
    without_prefix,
)
from inarreg.inputs.validate import time_text
from inarreg.limits import MAX_VALUES_IN_MEMORY, check_size

ABSENT = -1


class Panel(NamedTuple):
    """A table's cells by series and time: a code into `values` for each, or ABSENT where there was none."""

    codes: np.ndarray
    values: np.ndarray
    series: list[str]
    time: np.ndarray


def arrange(table: Table, name: str, options: Options, log: Log) -> Panel:
    """`name` labels a lone series that has no name of its own."""
    if not table.codes.size:
        raise InarregError("there are no rows of data")
    time = timing.find_time(table, options, log) if not options.series_in_rows or options.time else []
    if options.series_in_rows is not False and not options.value and not options.no_time:
        panel = _folded(table, time, name, options, log) or _in_rows(table, time, name, options, log)
        if panel:
            return panel
    elif options.series_in_rows:
        return _in_rows(table, [], name, options, log) or _in_columns(table, time, name, options, log)
    return _in_columns(table, time, name, options, log)


def _in_columns(table: Table, time: list[int], name: str, options: Options, log: Log) -> Panel:
    table = timing.timed_rows(table, time, options, log) if time else _without_total_row(table, log)
    asked = table.find(options.value + options.columns)
    free = sorted(set(range(len(table.names))) - {*time, *asked})
    keys = roles.find_keys(table, time, free, options) if time else roles.untimed_keys(table, free, options)
    free = [column for column in free if column not in keys]
    series = timing.group(table, keys)
    axis = _row_axis(table, time, series, options, log)
    _refuse_repeated_times(table, time, keys, series, axis)
    values = word_values(table, asked or free, options)
    columns = asked or roles.find_values(
        table, free, values, np.lexsort((axis.positions, series)), series, bool(time), log
    )
    if asked and free:
        log.leave_out(f"columns {listed([table.name(column) for column in free])}", "not asked for")
    check_cells(table, columns, values, options)
    labels = [table.name(c) if table.names[c] or len(columns) > 1 else name for c in columns]
    _refuse_repeated_names(labels, "columns", f"Rename them, or pick others with {_picking(labels)}")
    log.facts["layout"] = "series in columns"
    if keys:
        log.facts["layout"] = f"long, series named by {listed([table.name(key) for key in keys])}"
        log.facts["counts"] = listed(labels)
        named = roles.key_labels(table, keys, series)
        labels = named if len(labels) == 1 else [f"{key} / {label}" for key in named for label in labels]
    at = series[:, None] * len(columns) + np.arange(len(columns))
    return _scatter(table.codes[:, columns], values, labels, at, axis.labels, axis.positions[:, None])


def _picking(labels: list[str]) -> str:
    return option("columns", next((label for label, n in Counter(labels).items() if n == 1), "NAME"))


def _without_total_row(table: Table, log: Log) -> Table:
    last = table.words.text[table.codes[-1]]
    if len(table.codes) > 1 and any(map(vocabulary.is_total, last)):
        is_alone = (table.codes[:-1] != table.codes[-1])[
            :, [vocabulary.is_total(word) for word in last]
        ].all()
        if is_alone:
            log.leave_out(table.place(-1), "a total")
            return table.rows(np.arange(len(table.codes) - 1))
    values = table.words.values()[table.codes]
    above = np.nansum(values[:-1], axis=0)
    if (values[:-1] > 0).sum() >= timing.SHORTEST_RUN and np.array_equal(above, np.nan_to_num(values[-1])):
        log.warnings.append(f"{table.place(-1)} is the sum of the rows above it. If it is a total, delete it")
    return table


def _row_axis(table: Table, time: list[int], series: np.ndarray, options: Options, log: Log) -> Axis:
    if not time:
        log.facts["time"] = "the order of the rows"
        positions = pd.Series(series).groupby(series).cumcount().to_numpy()
        return Axis(np.arange(positions.max() + 1), positions)
    log.facts["time"] = " and ".join(repr(table.name(column)) for column in time)
    clock = timing.read_clock(table, time, series, options, log)
    axis = make_axis(clock.times, options, log)
    positions = axis.positions[clock.of_row]
    if (np.diff(positions[series == 0]) < 0).any():
        log.notes.append("the rows were put in time order")
    return Axis(axis.labels, positions)


def _first_repeat(cells: np.ndarray) -> tuple[int, int] | None:
    repeats = pd.Index(cells).duplicated()
    if not repeats.any():
        return None
    second = int(repeats.argmax())
    return int((cells == cells[second]).argmax()), second


def _refuse_repeated_times(
    table: Table, time: list[int], keys: list[int], series: np.ndarray, axis: Axis
) -> None:
    if not (rows := _first_repeat(series * len(axis.labels) + axis.positions)):
        return
    when = " ".join(table.text(column)[rows[1]] for column in time)
    whose = f" for {roles.key_labels(table, keys, series)[series[rows[0]]]!r}" if keys else ""
    if likely := roles.likely_key(table, time, keys):
        remedy = f"If {likely[-1]!r} names the series, give {option('series', likely)}"
    else:
        remedy = (
            "Remove or add up the duplicate rows, name the columns that tell them apart with --series or "
            f"--time (in Python series= or time=), or give {option('time', False)} to take the rows as they stand"
        )
    raise InarregError(
        f"duplicate time: {when} in {listed([table.name(column) for column in time])} occurs twice{whose}, on "
        f"{table.place(rows[0])} and {table.place(rows[1])}. {remedy}"
    )


def _refuse_repeated_names(labels: list[str], what: str, remedy: str) -> None:
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InarregError(f"duplicate name: several {what} are named {listed(repeated)}. {remedy}")


def _scatter(
    cells: np.ndarray,
    values: np.ndarray,
    labels: list[str],
    at: np.ndarray,
    time: np.ndarray,
    when: np.ndarray,
) -> Panel:
    remedy = "check the columns that name the series, or split the file"
    check_size("values", len(labels) * len(time), MAX_VALUES_IN_MEMORY, remedy)
    _refuse_repeated_names(labels, "series", "Name the columns that tell them apart with --series (series=)")
    codes = np.full((len(labels), len(time)), ABSENT, np.int32)
    codes[at, when] = cells
    return Panel(codes, values, labels, time)


def _timed_columns(table: Table, options: Options) -> tuple[list[int], Times] | None:
    """The columns that are named for dates, weeks or years, if they are most of those with numbers."""
    is_text = roles.text_columns(table)
    numeric = table.find(options.columns) or np.flatnonzero(~is_text).tolist()
    shapes = {c: re.sub(r"\d+", "0", table.names[c]) for c in numeric if re.search(r"\d", table.names[c])}
    usual = Counter(shapes.values()).most_common(1)[0][0] if shapes else ""
    columns = [c for c, shape in shapes.items() if shape == usual or looks_like_time(table.names[c])]
    is_most = len(columns) >= 6 or 2 * len(columns) >= len(numeric)
    if len(columns) < 2 or not is_most:
        return None
    times = timing.header_times([table.names[column] for column in columns], options)
    return (columns, times) if times else None


def _numbered_columns(table: Table, options: Options, asked: bool) -> tuple[list[int], Times] | None:
    """Columns as periods 1, 2, 3 or "week 1", "week 2", or in their order if the layout is `asked` for."""
    is_text = roles.text_columns(table)
    keys = table.find(options.series)
    columns = table.find(options.columns) or [
        column
        for column, name in enumerate(table.names)
        if not (
            is_text[column] or column in keys or vocabulary.is_summary(name) or _labels_rows(table, column)
        )
    ]
    if not columns:
        return None
    names = [table.names[column] for column in columns]
    unit, numbers = timing.part_numbers(names, None)
    prefix, bare = without_prefix(names)
    has_labels = len(columns) < len(table.names) and len(columns) > 2 and (is_text.any() or bool(keys))
    if all(word.isdecimal() and len(word) < 10 for word in bare) and not options.no_time:
        numbers = np.array(bare, dtype=np.int64)
        is_time = not prefix or vocabulary.is_time(prefix) or prefix.casefold() in ("d", "d_", "w", "m")
        if (np.diff(numbers) > 0).all() and (asked or (has_labels and is_time and numbers[0] <= 1)):
            return columns, Times("number", numbers)
    is_list = table.origin == "headless" and (len(table.codes) == 1 or (has_labels and _names_rows(table)))
    if asked or is_list or (has_labels and unit == "month" and (numbers > 0).all()):
        return columns, Times("number", np.arange(len(columns)))
    return None


def _names_rows(table: Table) -> bool:
    return len(table.distinct(0)[1]) == len(table.codes) and not re.match(r"\d", table.text(0)[0])


def _labels_rows(table: Table, column: int) -> bool:
    name = table.names[column]
    if table.origin == "headless":
        return False
    is_corner = column == 0 and (vocabulary.is_unnamed(name) or name == "index")
    return is_corner or (not re.search(r"\d", name) and (vocabulary.is_key(name) or vocabulary.is_rate(name)))


def _in_rows(table: Table, time: list[int], name: str, options: Options, log: Log) -> Panel | None:
    asked = bool(options.series_in_rows)
    is_weak = len(time) == 1 and not options.time and _is_weak_time(table, time[0])
    if time and not is_weak and not asked:
        return None
    found = (None if options.no_time else _timed_columns(table, options)) or (
        None if time and not asked else _numbered_columns(table, options, asked)
    )
    if not found:
        return None
    columns, times = found
    axis = make_axis(times, options, log)
    if repeat := _first_repeat(axis.positions):
        twice = listed([table.name(columns[at]) for at in repeat])
        raise InarregError(
            f"duplicate time: the columns {twice} are one period. Remove or add up one of them"
        )
    table = table.without_blank_rows()
    labels = _row_labels(table, columns, name, options, log)
    values = word_values(table, columns, options)
    check_cells(table, columns, values, options)
    log.facts.update(layout="series in rows", time="the columns")
    at = np.arange(len(labels))[:, None]
    return _scatter(table.codes[:, columns], values, labels, at, axis.labels, axis.positions)


def _is_weak_time(table: Table, column: int) -> bool:
    """Row numbers, a constant, or names under a corner cell such as "TIME" yield to times in the header."""
    is_index = vocabulary.time_unit(table.names[column]) in (None, "index")
    is_dated = looks_like_time(word := table.text(column)[0]) and not word.isdecimal()
    is_named = roles.text_columns(table)[column] and not is_dated
    return bool(is_named or (is_index and not is_dated) or len(table.distinct(column)[1]) == 1)


def _row_labels(table: Table, columns: list[int], name: str, options: Options, log: Log) -> list[str]:
    others = sorted(set(range(len(table.names))) - set(columns))
    keys = roles.find_keys(table, [], others, options)
    if not options.series and timing.group(table, keys).max() + 1 < len(table.codes):
        keys += [column for column in others if column not in keys and _labels_rows(table, column)][:1]
    if not keys and others and (len(table.codes) == 1 or not table.names[others[0]][-1:].isdecimal()):
        is_text = roles.text_columns(table)
        keys = [c for c in others if (is_text[c] or c == 0) and table.codes[:, c].all()][:1]
    for column in others:
        if column not in keys:
            log.leave_out(f"column {table.name(column)!r}", "not a period")
    if not keys:
        return [name] if len(table.codes) == 1 else [str(row + 1) for row in range(len(table.codes))]
    index = timing.group(table, keys)
    labels = np.array(roles.key_labels(table, keys, index), dtype=object)[index].tolist()
    remedy = "Rename them, or name the columns that tell them apart with --series (in Python series=)"
    _refuse_repeated_names(labels, "rows", remedy)
    return labels


def _parts_in_header(table: Table, free: list[int]) -> tuple[list[int], str, np.ndarray] | None:
    """The columns that are months, quarters or weeks of the year, their unit and their numbers."""
    unit, numbers = timing.part_numbers([table.names[column] for column in free], None)
    columns, numbers = np.array(free)[numbers > 0].tolist(), numbers[numbers > 0]
    unit = unit or {12: "month", 52: "week", 53: "week"}.get(len(columns))
    lengths = {"month": range(3, 13), "quarter": range(4, 5), "week": range(10, 54)}.get(unit or "", range(0))
    if (
        unit
        and len(columns) in lengths
        and numbers.max() < lengths.stop
        and (np.diff(numbers) != 1).sum() <= 1
    ):
        return columns, unit, numbers
    return None


def _folded(table: Table, time: list[int], name: str, options: Options, log: Log) -> Panel | None:
    """A table of years against months, quarters or weeks, either way round, unfolded into one series."""
    if len(time) != 1 or options.columns or len(table.names) > 400:
        return None
    free = [column for column in range(len(table.names)) if column != time[0]]
    words = [word for word in table.distinct(time[0])[1][:500] if word and not vocabulary.is_summary(word)]
    years_down = all(map(_is_year, words))
    unit, numbers = timing.part_numbers(words, vocabulary.time_unit(table.names[time[0]]))
    if years_down and free and (found := _parts_in_header(table, free)):
        columns, unit, numbers = found
    elif unit in ("week", "month", "quarter") and len(numbers) and 0 < numbers.min() <= numbers.max() <= 53:
        columns = [column for column in free if _is_year(table.names[column].removeprefix("X"))]
        if len(columns) < 2 or years_down:
            return None
    else:
        return None
    table = timing.timed_rows(table, time, options, log)
    index, words = table.distinct(time[0])
    years = words if years_down else [table.names[column].removeprefix("X") for column in columns]
    numbers = numbers if years_down else timing.part_numbers(words, unit)[1]
    down, across = index[:, None], np.arange(len(columns))
    when = down * len(numbers) + across if years_down else across * len(numbers) + down
    others = [column for column in free if column not in columns]
    keys = roles.find_keys(table, time, others, options)
    series = timing.group(table, keys)
    _refuse_repeated_times(table, time, keys, series, Axis(np.array(words), index))
    for column in sorted(set(others) - set(keys)):
        log.leave_out(f"column {table.name(column)!r}", "not a period")
    values = word_values(table, columns, options)
    check_cells(table, columns, values, options)
    log.facts.update(layout=f"years against {unit}s", time="the rows and the columns")
    labels = roles.key_labels(table, keys, series) if keys else [name]
    periods = _periods(years, numbers, str(unit))
    return _unfold(table.codes[:, columns], values, labels, series, periods, when, options, log)


def _is_year(word: str) -> bool:
    found = re.fullmatch(r"(\d{4})(\s*[-/–]\s*(\d{4}|\d\d))?", word)
    is_season = found and (not found[3] or int(found[3]) % 100 == (int(found[1]) + 1) % 100)
    return bool(found and is_season and FIRST_YEAR <= int(found[1]) <= LAST_YEAR)


def _periods(years: list[str], numbers: np.ndarray, unit: str) -> np.ndarray:
    """A label for each year and part. Parts that wrap, as April to March do, run into the next year."""
    is_ascending = (np.diff(numbers) > 0).sum() >= (np.diff(numbers) < 0).sum()
    later = (numbers < numbers[0]) & is_ascending & ((np.diff(numbers) < 0).sum() == 1)
    letter = timing.LETTERS[unit]
    return np.array(
        [f"{int(y[:4]) + k}-{letter}{n}" for y in years for n, k in zip(numbers, later, strict=True)]
    )


def _unfold(
    cells: np.ndarray,
    values: np.ndarray,
    labels: list[str],
    series: np.ndarray,
    periods: np.ndarray,
    when: np.ndarray,
    options: Options,
    log: Log,
) -> Panel:
    # The table has a cell for week 53 of every year, and for months before and after the series.
    is_used = np.bincount(when[cells > 0], minlength=len(periods)) > 0
    has_count = np.bincount(when[values[cells] > 0], minlength=len(periods)) > 0
    is_real = np.where(np.char.endswith(periods, "W53"), has_count, is_used | ("empty" in options.zero))
    if not is_real.any():
        raise InarregError("there are no counts under the months or weeks")
    try:
        axis = make_axis(parse_times(periods[is_real].tolist()), options, log)
    except UnreadableTime as error:
        raise InarregError(f"{error}: check the years, months and weeks of the table") from None
    position = np.full(len(periods), ABSENT)
    position[is_real] = axis.positions
    at_label = {time_text(label): at for at, label in enumerate(axis.labels)}
    position[~is_real] = [at_label.get(period, ABSENT) for period in periods[~is_real]]
    keep = position[when] != ABSENT
    at = np.broadcast_to(series[:, None], when.shape)
    return _scatter(cells[keep], values, labels, at[keep], axis.labels, position[when][keep])
