"""Tables with a series in each row and time running across."""

import re
from collections import Counter

import numpy as np

from inarreg.inputs import vocabulary
from inarreg.inputs.advice import IN_COLUMNS, IN_ROWS, Doubt, Log, both_ways, give
from inarreg.inputs.formats.cells import Table
from inarreg.inputs.options import Options, listed
from inarreg.inputs.tables import time_columns
from inarreg.inputs.tables.count_columns import rows_of_counts
from inarreg.inputs.tables.keys import find_keys, key_labels
from inarreg.inputs.tables.numbers import read_numbers
from inarreg.inputs.tables.plan import Plan
from inarreg.inputs.time import parts
from inarreg.inputs.time.grid import Times, make_axis
from inarreg.inputs.time.labels import UnreadableTime, is_year, looks_like_time, parse_times, unmarked

_Periods = tuple[list[int], Times] | None


def plan_rows(table: Table, time: list[int], name: str, options: Options, log: Log) -> Plan | None:
    if time and (len(time) > 1 or options.time or not _is_weak_time(table, time[0])):
        return None
    taken = set(table.find(options.series + options.covariates))
    # A column that is named like the periods is one, even if it holds only words.
    shapes = [re.sub(r"\d+", "0", label) for label in table.names]
    usual = {
        shape for shape, is_text in zip(shapes, table.is_text, strict=True) if "0" in shape and not is_text
    }
    is_text = table.is_text & [shape not in usual or column == 0 for column, shape in enumerate(shapes)]
    numeric = table.find(options.columns) or [
        column
        for column, label in enumerate(table.names)
        if not (is_text[column] or column in taken or (label in options.missing and not label.isdecimal()))
    ]
    found = None if options.no_time else _timed_columns(table, numeric, options)
    if not (found := found or _numbered_columns(table, numeric, time, options, log)):
        return None
    counts, times = found
    axis = make_axis(parts.with_true_years(times, np.zeros(len(counts), int), log), options, log)
    table = table.rows(table.codes.any(axis=1))
    _refuse_second_header(table, counts)
    table, keys = _row_keys(table, counts, options, log)
    numbers = read_numbers(table, counts, options)
    table = table.rows(rows_of_counts(table, keys, counts, numbers.values, options, log))
    rows, index = np.arange(len(table.codes)), table.group(keys)
    names = key_labels(table, keys, index) if keys else [name] if len(rows) == 1 else list(map(str, rows + 1))
    may_be_times = len(keys) == 1 and not (
        options.series or options.series_in_rows or vocabulary.is_key(table.names[keys[0]])
    )
    if may_be_times and time_columns.look_like_times(names):
        raise both_ways(
            f"the columns are periods, and the rows {listed(names, 3)} are named like periods too"
        )
    log.facts.update(layout="series in rows", time="the columns")
    names = [names[at] for at in (index if keys else rows)]
    return Plan(table, "rows", [], keys, counts, names, rows[:, None], axis, numbers)


def _is_weak_time(table: Table, column: int) -> bool:
    """Row numbers, a constant, or names under a corner cell such as "TIME" yield to times in the header."""
    is_index = vocabulary.time_unit(table.names[column]) in (None, "index")
    is_dated = looks_like_time(word := table.cell(0, column)) and not word.isdecimal()
    return bool(((table.is_text[column] or is_index) and not is_dated) or table.count([column]) == 1)


def _timed_columns(table: Table, numeric: list[int], options: Options) -> _Periods:
    """The columns that are named for dates, weeks or years, if they are most of those with numbers."""
    names = {c: unmarked(table.names[c]) for c in numeric}
    shapes = {c: re.sub(r"(^-)?\d+", "0", name) for c, name in names.items() if re.search(r"\d", name)}
    usual = Counter(shapes.values()).most_common(1)[0][0] if shapes else ""
    columns = [c for c, shape in shapes.items() if shape == usual or looks_like_time(table.names[c])]
    is_most = len(columns) >= 6 or 2 * len(columns) >= len(numeric) or usual.count("0") > 1
    if len(columns) < 2 or not is_most:
        return None
    labels = [names[column] for column in columns]
    times = time_columns.header_times(labels, options)
    if not times and len(labels) > 2 and all(map(looks_like_time, labels)):
        try:
            parse_times(labels, None, options.date_order)
        except UnreadableTime as error:
            bad = [table.names[columns[at]] for at in error.bad]
            cause = f"cannot read {listed(bad, 20)} as a time like the others in the header"
            raise Doubt(
                cause, give("to leave out such columns", missing=bad), otherwise="Else mend it"
            ) from None
    return (columns, times) if times else None


def _numbered_columns(
    table: Table, numeric: list[int], time: list[int], options: Options, log: Log
) -> _Periods:
    """Columns as periods 1, 2, 3 or "week 1", "week 2"; or in their order, if only this layout can be meant."""
    asked, columns = bool(options.series_in_rows), numeric
    if not options.columns:
        columns = [
            c for c in numeric if not (vocabulary.is_summary(table.names[c]) or _labels_rows(table, c))
        ]
    # Under "id" may stand the numbers of the rows as well as those of products.
    is_keyed = vocabulary.is_key(corner := table.names[time[0] if time else 0]) and corner.lower() != "id"
    has_labels = 2 < len(columns) < len(table.names) and (table.is_text.any() or options.series or is_keyed)
    for prefix, family in time_columns.numbered_families(table, columns).items():
        numbers, unit = np.array(list(family.values())), vocabulary.time_unit(prefix)
        if unit in parts.CYCLES and numbers.max() <= 53:
            numbers = parts.numbered_on(numbers, unit, numbers * 0, log).values
        is_minor = len(family) < len(columns) and (options.columns or len(family) < max(3, len(columns) / 3))
        if options.no_time or is_minor or (np.diff(numbers) <= 0).any():
            continue
        is_time = vocabulary.is_time(prefix) and len(prefix) > 1
        may_be_time = numbers[0] <= 1 and (prefix.casefold() in ("", "t", "d", "d_", "w", "m"))
        is_likely = (is_time or may_be_time) and (is_keyed or is_time if time else has_labels)
        if asked or (len(family) > 2 and is_likely):
            return list(family), Times("number", numbers)
        if time and not prefix and len(family) > 2 and (np.diff(numbers) == 1).all() and numbers[0] <= 1:
            _doubt_both_numbered(table, time[0], numbers, len(family) == len(set(columns) - {*time}), log)
    if not columns or (time and not asked):
        return None
    unit, numbers = parts.part_numbers([table.names[column] for column in columns], None)
    is_named = has_labels and table.count([0]) == len(table.codes) and not table.cell(0, 0)[:1].isdecimal()
    is_list = table.origin == "headless" and (len(table.codes) == 1 or is_named)
    if asked or is_list or (has_labels and unit == "month" and (numbers > 0).all()):
        return columns, Times("number", np.arange(len(columns)))
    return None


def _doubt_both_numbered(table: Table, time: int, numbers: np.ndarray, is_whole: bool, log: Log) -> None:
    """Nothing tells time from series here but habit: pandas numbers from 0, and most tables run down."""
    rows = table.numbers(time)
    if table.origin == "frame" or not table.lowest(time) <= 1:
        return
    cause = (
        f"both the {len(rows)} rows and the {len(numbers)} columns are numbered, so either may be the time"
    )
    if not is_whole or (numbers[0] == 1 and len(rows) < 3 * len(numbers)):
        raise Doubt(cause, IN_ROWS, IN_COLUMNS)
    if numbers[0] == 1 or len(rows) < len(numbers):
        log.warn(f"{cause}. The rows were taken for it", IN_ROWS, IN_COLUMNS)


def _labels_rows(table: Table, column: int) -> bool:
    name = table.names[column]
    if table.origin == "headless":
        return False
    is_corner = column == 0 and (vocabulary.is_unnamed(name) or name == "index")
    return is_corner or (not re.search(r"\d", name) and (vocabulary.is_key(name) or vocabulary.is_rate(name)))


def _refuse_second_header(table: Table, columns: list[int]) -> None:
    values = table.words.with_point[table.codes[:, columns[:50]]]
    is_years = (np.abs(np.diff(values)) == 1).all(axis=1) & is_year(values[:, 0])
    if len(columns) > 2 and is_years.any():
        raise Doubt(
            f"{table.place(int(is_years.argmax()))} holds a run of years, as the header of a second table does. "
            "Put each table in a file of its own"
        )


def _row_keys(table: Table, counts: list[int], options: Options, log: Log) -> tuple[Table, list[int]]:
    others = sorted(set(range(len(table.names))) - {*counts, *table.find(options.covariates)})
    table, keys = find_keys(table, [], others, options, log)
    if not options.series and table.count(keys) < len(table.codes):
        keys += [column for column in others if column not in keys and _labels_rows(table, column)][:1]
    if not keys and others and (len(table.codes) == 1 or not table.names[others[0]][-1:].isdecimal()):
        keys = [c for c in others if (table.is_text[c] or c == 0) and table.codes[:, c].all()][:1]
    if keys and not options.series and len(unnamed := np.flatnonzero(~table.codes[:, keys].any(axis=1))):
        keys = sorted(keys + [c for c in others if table.is_text[c] and table.codes[unnamed, c].all()][:1])
    others = [column for column in others if column not in keys]
    for column in others:
        log.leave_out(f"column {table.labels[column]!r}", "text" if table.is_text[column] else "not a period")
    for family in time_columns.numbered_families(table, others).values() if not options.columns else []:
        if len(family) > 2 and not (table.words.with_point[table.codes[:, list(family)]] % 1 > 0).any():
            names = table.labelled(family)
            log.warn(
                f"left out {listed(names)}, a second set of periods",
                give("to read it instead", series_in_rows=True, columns=names),
            )
    return table, keys
