"""The usual layouts: a series in each column, and the long table, whose keys name the series."""

import numpy as np
import pandas as pd

from inarreg.inputs.advice import IN_COLUMNS, IN_ROWS, Doubt, Log, both_ways
from inarreg.inputs.formats.cells import Table
from inarreg.inputs.options import Options, listed, spelled
from inarreg.inputs.tables.count_columns import find_counts, rows_of_counts
from inarreg.inputs.tables.keys import find_keys, key_labels, untimed_keys
from inarreg.inputs.tables.numbers import read_numbers
from inarreg.inputs.tables.plan import Plan
from inarreg.inputs.tables.row_times import row_times, timed_rows
from inarreg.inputs.tables.summaries import without_longer_periods, without_total_row
from inarreg.inputs.tables.time_columns import find_time, look_like_times
from inarreg.inputs.tables.where import where_columns
from inarreg.inputs.time.grid import Axis, make_axis
from inarreg.inputs.time.labels import part_of_year, year_of

IN_ORDER = "the order of the rows"


def plan_columns(table: Table, time: list[int], name: str, options: Options, log: Log) -> Plan:
    table = timed_rows(table, time, options, log) if time else without_total_row(table, log)
    table = without_longer_periods(table, time[0], log) if len(time) == 1 else table
    asked, covariates = table.find(options.value + options.columns), table.find(options.covariates)
    free = sorted(set(range(len(table.names))) - {*time, *asked, *covariates})
    keys = [] if time else untimed_keys(table, free, options)
    if time:
        table, keys = find_keys(table, time, free, options, log)
    labels = keys + where_columns(table, options)
    free = [column for column in free if column not in labels and not options.no_counts]
    if options.no_time and len(unused := find_time(table, options.given(time=None), Log())) > 1:
        log.leave_out(f"columns {listed(table.labelled(unused))}", "the time, which is not used")
        free = [column for column in free if column not in unused]
    series = table.group(keys)
    axis = _row_axis(table, time, series, options, log)
    numbers = read_numbers(table, (asked or free) + covariates, options)
    counts = asked
    if not (asked or options.no_counts):
        counts = find_counts(table, free, numbers.values, series, axis if time else None, log)
    elif free:
        log.leave_out(f"columns {listed(table.labelled(free))}", "not asked for")
    rows = rows_of_counts(table, keys, counts, numbers.values, options, log)
    positions = axis.positions
    if not rows.all():
        table, series, positions = table.rows(rows), pd.factorize(series[rows])[0], positions[rows]
    names = [table.labels[c] if table.names[c] or len(counts) > 1 else name for c in counts] or [name]
    if renamed := [table.labels[c] for c in counts if table.names[c] not in ("", table.labels[c])]:
        shared = list(dict.fromkeys(table.names[column] for column in table.find(renamed)))
        log.warn(
            f"duplicate name: several columns are named {listed(shared)}, so the later are {listed(renamed)}"
        )
    if options.series_in_rows is None and not asked:
        _doubt_columns(table, names, time, options, log)
    log.facts["layout"] = "series in columns"
    at = series[:, None] * len(names) + np.arange(len(names)) if keys else np.arange(len(names))[None]
    if keys:
        log.facts.update(layout=f"long, series named by {listed(table.labelled(keys))}", counts=listed(names))
        named = key_labels(table, keys, series)
        names = named if len(names) == 1 else [f"{key} / {label}" for key in named for label in names]
    axis = axis._replace(positions=positions[:, None])
    return Plan(table, "columns", time, keys, counts, names, at, axis, numbers)


def _row_axis(table: Table, time: list[int], series: np.ndarray, options: Options, log: Log) -> Axis:
    log.facts["time"] = " and ".join(map(repr, table.labelled(time))) or IN_ORDER
    if time:
        return make_axis(row_times(table, time, series, options, log), options, log)
    positions = pd.Series(series).groupby(series).cumcount().to_numpy()
    return Axis(np.arange(positions.max() + 1), positions)


def _doubt_columns(table: Table, names: list[str], time: list[int], options: Options, log: Log) -> None:
    if table.origin == "headless" and not time and len(names) > 1:
        if len(names) > max(len(table.codes), 5):
            cause = f"there are {len(table.codes)} lines of {len(names)} numbers and no header"
            raise Doubt(cause, IN_ROWS, IN_COLUMNS, otherwise="Put one series on one line")
        log.notes.append(
            f"there is no header; each column is a series unless you give {spelled(series_in_rows=True)}"
        )
        return
    step = log.facts.get("step", "")
    if step == "steps of 1":
        step = (
            "yearly" if year_of(first := table.cell(0, time[0])) else "monthly" if part_of_year(first) else ""
        )
    if not look_like_times(names, step):
        return
    cause = f"the columns {listed(names, 3)} are named like periods"
    if time and not options.time:
        raise both_ways(f"{log.facts['time']} tells a time, and {cause}")
    log.warn(f"{cause}, but each was read as a series", IN_COLUMNS, None if time else IN_ROWS)
