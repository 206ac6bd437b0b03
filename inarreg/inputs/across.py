"""Tables with a series in each row and time running across."""

import re
from collections import Counter

import numpy as np

from inarreg.errors import InarregError
from inarreg.inputs import clock, timing, vocabulary
from inarreg.inputs.axis import Times, make_axis
from inarreg.inputs.cells import Table, group, text_columns
from inarreg.inputs.counts import check_cells, word_values
from inarreg.inputs.keys import find_keys, key_labels
from inarreg.inputs.options import Log, Options, listed
from inarreg.inputs.panel import (
    Panel,
    first_repeat,
    refuse_repeated_names,
    scatter,
    without_rates,
)
from inarreg.inputs.times import (
    FIRST_YEAR,
    LAST_YEAR,
    UnreadableTime,
    looks_like_time,
    parse_times,
    unmarked,
    without_prefix,
)


def _timed_columns(table: Table, options: Options) -> tuple[list[int], Times] | None:
    """The columns that are named for dates, weeks or years, if they are most of those with numbers."""
    is_text = text_columns(table)
    numeric = table.find(options.columns) or np.flatnonzero(~is_text).tolist()
    names = {c: unmarked(table.names[c]) for c in numeric}
    shapes = {c: re.sub(r"\d+", "0", name) for c, name in names.items() if re.search(r"\d", name)}
    usual = Counter(shapes.values()).most_common(1)[0][0] if shapes else ""
    columns = [c for c, shape in shapes.items() if shape == usual or looks_like_time(table.names[c])]
    is_most = len(columns) >= 6 or 2 * len(columns) >= len(numeric) or len(re.findall("0", usual)) > 1
    if len(columns) < 2 or not is_most:
        return None
    times = timing.header_times([names[column] for column in columns], options)
    if not times and len(columns) > 2 and all(looks_like_time(names[column]) for column in columns):
        try:
            parse_times([names[column] for column in columns], None, options.date_order)
        except UnreadableTime as error:
            raise InarregError(
                f"{error} like the others in the header. Mend it or remove its column"
            ) from None
    return (columns, times) if times else None


def _numbered_columns(table: Table, options: Options, asked: bool) -> tuple[list[int], Times] | None:
    """Columns as periods 1, 2, 3 or "week 1", "week 2", or in their order if the layout is `asked` for."""
    is_text = text_columns(table)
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
    unit, numbers = clock.part_numbers(names, None)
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


def in_rows(table: Table, time: list[int], name: str, options: Options, log: Log) -> Panel | None:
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
    if repeat := first_repeat(axis.positions):
        twice = listed([table.name(columns[at]) for at in repeat])
        raise InarregError(
            f"duplicate time: the columns {twice} are one period. Remove or add up one of them"
        )
    table = table.without_blank_rows()
    _refuse_second_header(table, columns)
    keys = _row_keys(table, columns, options, log)
    values = word_values(table, columns, options)
    index = group(table, keys)
    table = table.rows(without_rates(table, keys, index, values[table.codes[:, columns]], options, log))
    labels = _row_labels(table, keys, name)
    check_cells(table, columns, values, options)
    log.facts.update(layout="series in rows", time="the columns")
    at = np.arange(len(labels))[:, None]
    return scatter(table.codes[:, columns], values, labels, at, axis.labels, axis.positions)


def _refuse_second_header(table: Table, columns: list[int]) -> None:
    values = table.words.with_point[table.codes[:, columns]]
    is_years = (
        (np.abs(np.diff(values)) == 1).all(axis=1)
        & (values[:, 0] >= FIRST_YEAR)
        & (values[:, 0] <= LAST_YEAR)
    )
    if len(columns) > 2 and is_years.any():
        raise InarregError(
            f"{table.place(int(is_years.argmax()))} holds a run of years, as the header of a second table does. "
            "Put each table in a file of its own"
        )


def _is_weak_time(table: Table, column: int) -> bool:
    """Row numbers, a constant, or names under a corner cell such as "TIME" yield to times in the header."""
    is_index = vocabulary.time_unit(table.names[column]) in (None, "index")
    is_dated = looks_like_time(word := table.text(column)[0]) and not word.isdecimal()
    is_named = text_columns(table)[column] and not is_dated
    return bool(is_named or (is_index and not is_dated) or len(table.distinct(column)[1]) == 1)


def _row_keys(table: Table, columns: list[int], options: Options, log: Log) -> list[int]:
    others = sorted(set(range(len(table.names))) - set(columns))
    keys = find_keys(table, [], others, options)
    if not options.series and group(table, keys).max() + 1 < len(table.codes):
        keys += [column for column in others if column not in keys and _labels_rows(table, column)][:1]
    if not keys and others and (len(table.codes) == 1 or not table.names[others[0]][-1:].isdecimal()):
        is_text = text_columns(table)
        keys = [c for c in others if (is_text[c] or c == 0) and table.codes[:, c].all()][:1]
    for column in others:
        if column not in keys:
            log.leave_out(f"column {table.name(column)!r}", "not a period")
    return keys


def _row_labels(table: Table, keys: list[int], name: str) -> list[str]:
    if not keys:
        return [name] if len(table.codes) == 1 else [str(row + 1) for row in range(len(table.codes))]
    index = group(table, keys)
    labels = np.array(key_labels(table, keys, index), dtype=object)[index].tolist()
    remedy = "Rename them, or name the columns that tell them apart with --series (in Python series=)"
    refuse_repeated_names(labels, "rows", remedy)
    return labels
