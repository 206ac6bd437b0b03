"""The usual layouts: a series in each column, and the long table, whose keys name the series."""

import numpy as np
import pandas as pd

from inarreg.inputs import vocabulary
from inarreg.inputs.advice import Doubt, Log, give
from inarreg.inputs.formats.cells import Table
from inarreg.inputs.options import Options, listed, spelled
from inarreg.inputs.tables import clock, roles
from inarreg.inputs.tables.keys import find_keys, key_labels, untimed_keys
from inarreg.inputs.tables.numbers import decimal_mark, word_values
from inarreg.inputs.tables.plan import Plan
from inarreg.inputs.tables.timing import SHORTEST_RUN, find_time
from inarreg.inputs.time.grid import Axis, make_axis
from inarreg.inputs.time.labels import looks_like_time, part_of_year

IN_ORDER = "the order of the rows"


def plan_columns(table: Table, time: list[int], name: str, options: Options, log: Log) -> Plan:
    table = clock.timed_rows(table, time, options, log) if time else _without_total_row(table, log)
    asked, covariates = table.find(options.value + options.columns), table.find(options.covariates)
    free = sorted(set(range(len(table.names))) - {*time, *asked, *covariates})
    table, keys = (
        find_keys(table, time, free, options, log) if time else (table, untimed_keys(table, free, options))
    )
    free = [column for column in free if column not in keys and not options.no_counts]
    if options.no_time and len(unused := find_time(table, options.given(time=None), Log())) > 1:
        log.leave_out(f"columns {listed(table.labelled(unused))}", "the time, which is not used")
        free = [column for column in free if column not in unused]
    series = table.group(keys)
    axis = _row_axis(table, time, series, options, log)
    decimal = decimal_mark(table, (asked or free) + covariates, options)
    values = word_values(table.words, decimal, options)
    counts = asked
    if not (asked or options.no_counts):
        counts = roles.find_counts(table, free, values, series, axis if time else None, log)
    elif free:
        log.leave_out(f"columns {listed(table.labelled(free))}", "not asked for")
    rows = roles.rows_of_counts(table, keys, counts, values, options, log)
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
    return Plan(
        table, "columns", time, keys, counts, names, at, axis._replace(positions=positions[:, None]), decimal
    )


def _row_axis(table: Table, time: list[int], series: np.ndarray, options: Options, log: Log) -> Axis:
    log.facts["time"] = " and ".join(map(repr, table.labelled(time))) or IN_ORDER
    if time:
        return make_axis(clock.row_times(table, time, series, options, log), options, log)
    positions = pd.Series(series).groupby(series).cumcount().to_numpy()
    return Axis(np.arange(positions.max() + 1), positions)


def _doubt_columns(table: Table, names: list[str], is_timed: bool, log: Log) -> None:
    choice = (
        give("if each row is a series", series_in_rows=True),
        give("if each column is", series_in_rows=False),
    )
    if table.origin == "headless" and not is_timed and len(names) > 1:
        if len(names) > max(len(table.codes), 5):
            cause = f"there are {len(table.codes)} lines of {len(names)} numbers and no header"
            raise Doubt(cause, *choice, otherwise="Put one series on one line")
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
        otherwise = "If the time runs both down and across, give each period a row" * is_timed
        log.warn(cause, choice[1], None if is_timed else choice[0], otherwise=otherwise)


def _without_total_row(table: Table, log: Log) -> Table:
    is_total = [vocabulary.is_total(word) for word in table.words[table.codes[-1]]]
    if len(table.codes) > 1 and any(is_total) and (table.codes[:-1] != table.codes[-1])[:, is_total].all():
        log.leave_out(table.place(-1), "a total")
        return table.rows(np.arange(len(table.codes)) < len(table.codes) - 1)
    values = table.words.values()[table.codes]
    if (values[:-1] > 0).sum() >= SHORTEST_RUN and np.array_equal(
        np.nansum(values[:-1], 0), np.nan_to_num(values[-1])
    ):
        log.warn(f"{table.place(-1)} is the sum of the rows above it. If it is a total, delete it")
    return table
