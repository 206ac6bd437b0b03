"""The shape of a table, and the usual ones: series in columns, and long."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from inarreg.errors import InarregError
from inarreg.inputs import clock, roles, timing, vocabulary
from inarreg.inputs.across import in_rows
from inarreg.inputs.axis import Axis, make_axis
from inarreg.inputs.cells import Table, group
from inarreg.inputs.counts import check_cells, word_values
from inarreg.inputs.folded import unfolded
from inarreg.inputs.keys import doubt_unused_keys, find_keys, key_labels, untimed_keys
from inarreg.inputs.options import Log, Options, listed, option
from inarreg.inputs.panel import (
    Panel,
    refuse_repeated_names,
    refuse_repeated_times,
    scatter,
    without_rates,
)
from inarreg.inputs.times import (
    looks_like_time,
    part_of_year,
)


def arrange(table: Table, name: str, options: Options, log: Log) -> Panel:
    """`name` labels a lone series that has no name of its own."""
    if not table.codes.size:
        raise InarregError("there are no rows of data")
    time = [] if options.series_in_rows else timing.find_time(table, options, log)
    panel = None
    if options.covariates:
        if options.series_in_rows:
            raise InarregError("a covariate is a column, so the series cannot be in rows")
    elif options.series_in_rows:
        panel = in_rows(table, [], name, options, log)
    elif options.series_in_rows is None and not options.value and not options.no_time:
        panel = unfolded(table, time, name, options, log) or in_rows(table, time, name, options, log)
    return panel or _in_columns(table, time, name, options, log)


def _in_columns(table: Table, time: list[int], name: str, options: Options, log: Log) -> Panel:
    table = clock.timed_rows(table, time, options, log) if time else _without_total_row(table, log)
    asked = table.find(options.value + options.columns)
    beside = {
        name: table.find([name])[0]
        for given in options.covariates
        for name in ([given] if len(table.find([given])) == 1 else map(str.strip, given.split(",")))
    }
    asked = [*beside.values()][:1] if options.no_counts else asked
    free = sorted(set(range(len(table.names))) - {*time, *asked, *beside.values()})
    keys = find_keys(table, time, free, options) if time else untimed_keys(table, free, options)
    free = [column for column in free if column not in keys]
    series = group(table, keys)
    axis = _row_axis(table, time, series, options, log)
    refuse_repeated_times(table, time, keys, series, axis)
    if not options.series and not options.no_time:
        doubt_unused_keys(table, free, series, keys, log)
    values = word_values(table, asked or free, options)
    columns = asked or roles.find_values(
        table, free, values, np.lexsort((axis.positions, series)), series, bool(time), log
    )
    if asked and free:
        log.leave_out(f"columns {listed([table.name(column) for column in free])}", "not asked for")
    if options.no_counts:
        values = np.zeros_like(values)
    rows = without_rates(table, keys, series, values[table.codes[:, columns]], options, log)
    table, series, positions = table.rows(rows), pd.factorize(series[rows])[0], axis.positions[rows]
    check_cells(table, columns, values, options)
    labels = [table.name(c) if table.names[c] or len(columns) > 1 else name for c in columns]
    refuse_repeated_names(labels, "columns", f"Rename them, or pick others with {_picking(labels)}")
    if options.series_in_rows is None and not asked:
        _doubt_columns(table, labels, bool(time), log)
    log.facts["layout"] = "series in columns"
    if keys:
        log.facts["layout"] = f"long, series named by {listed([table.name(key) for key in keys])}"
        log.facts["counts"] = listed(labels)
        named = key_labels(table, keys, series)
        labels = named if len(labels) == 1 else [f"{key} / {label}" for key in named for label in labels]
    at = series[:, None] * len(columns) + np.arange(len(columns))
    panel = scatter(table.codes[:, columns], values, labels, at, axis.labels, positions[:, None])
    covariates = []
    for covariate, column in beside.items():
        numbers = word_values(table, [column], replace(options, decimal=options.decimal or "."))
        check_cells(table, [column], np.zeros_like(numbers), options)
        placed = np.full(panel.codes.shape, np.nan)
        placed[at, positions[:, None]] = numbers[table.codes[:, [column]]]
        covariates.append((covariate, placed))
    return panel._replace(covariates=tuple(covariates))


def _doubt_columns(table: Table, labels: list[str], is_timed: bool, log: Log) -> None:
    as_rows, as_columns = option("series_in_rows"), option("series_in_rows", False)
    if table.origin == "headless" and not is_timed and len(labels) > 1:
        if len(labels) > max(len(table.codes), 5):
            raise InarregError(
                f"there are {len(table.codes)} lines of {len(labels)} numbers and no header. Give {as_rows} "
                f"if each line is a series, or {as_columns} if each column is; put one series on one line"
            )
        log.notes.append(f"there is no header; each column is a series unless you give {as_rows}")
    elif len(labels) > 3 and all(part_of_year(label) or looks_like_time(label) for label in labels):
        log.warnings.append(
            f"the columns {listed(labels, 3)} are named like periods, but each was read as a series. "
            f"Give {as_columns} if that is right, or {as_rows} if each row is one"
        )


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
    told = clock.read_clock(table, time, series, options, log)
    axis = make_axis(told.times, options, log)
    positions = axis.positions[told.of_row]
    if (np.diff(positions[series == 0]) < 0).any():
        log.notes.append("the rows were put in time order")
    return Axis(axis.labels, positions)
