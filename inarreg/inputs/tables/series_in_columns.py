"""The usual layouts: a series in each column, and the long table, whose keys name the series."""

import numpy as np
import pandas as pd

from inarreg.inputs.advice import IN_COLUMNS, IN_ROWS, Doubt, Log
from inarreg.inputs.formats.cells import Table
from inarreg.inputs.options import Options, listed, spelled
from inarreg.inputs.tables.count_columns import find_counts, rows_of_counts
from inarreg.inputs.tables.keys import find_keys, key_labels, untimed_keys
from inarreg.inputs.tables.numbers import read_numbers
from inarreg.inputs.tables.plan import Plan
from inarreg.inputs.tables.row_times import row_times, timed_rows
from inarreg.inputs.tables.summaries import without_total_row
from inarreg.inputs.tables.time_columns import find_time
from inarreg.inputs.time.grid import Axis, make_axis
from inarreg.inputs.time.labels import looks_like_time, part_of_year

IN_ORDER = "the order of the rows"


def plan_columns(table: Table, time: list[int], name: str, options: Options, log: Log) -> Plan:
    table = timed_rows(table, time, options, log) if time else without_total_row(table, log)
    asked, covariates = table.find(options.value + options.columns), table.find(options.covariates)
    free = sorted(set(range(len(table.names))) - {*time, *asked, *covariates})
    keys = [] if time else untimed_keys(table, free, options)
    if time:
        table, keys = find_keys(table, time, free, options, log)
    free = [column for column in free if column not in keys and not options.no_counts]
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
        _doubt_columns(table, names, bool(time), log)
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


def _doubt_columns(table: Table, names: list[str], is_timed: bool, log: Log) -> None:
    if table.origin == "headless" and not is_timed and len(names) > 1:
        if len(names) > max(len(table.codes), 5):
            cause = f"there are {len(table.codes)} lines of {len(names)} numbers and no header"
            raise Doubt(cause, IN_ROWS, IN_COLUMNS, otherwise="Put one series on one line")
        log.notes.append(
            f"there is no header; each column is a series unless you give {spelled(series_in_rows=True)}"
        )
        return
    is_timelike = np.mean([bool(part_of_year(name) or looks_like_time(name)) for name in names[:200]]) > 0.7
    is_days = names in (
        [f"{prefix}{day}" for day in range(1, 32)] for prefix in ("", "d", "D", "day", "Day ")
    )
    if len(names) > 3 and (is_timelike or (is_days and is_timed)):
        cause = f"the columns {listed(names, 3)} are named like periods, but each was read as a series"
        otherwise = "If the time runs both down and across, give each period a row" if is_timed else ""
        log.warn(cause, IN_COLUMNS, None if is_timed else IN_ROWS, otherwise=otherwise)
