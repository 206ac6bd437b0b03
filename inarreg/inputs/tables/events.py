"""Lists of events: one row for each case, crime, sale or earthquake."""

import re

import numpy as np

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.advice import Doubt, Log, Remedy, give
from inarreg.inputs.formats.cells import DATE, EMPTY, NA, NUMBER, Table
from inarreg.inputs.options import ABSENT_ROW, PERIODS, Options, listed
from inarreg.inputs.tables import time_columns
from inarreg.inputs.tables.keys import in_one_spelling, key_labels
from inarreg.inputs.tables.numbers import read_numbers
from inarreg.inputs.tables.plan import Plan
from inarreg.inputs.tables.row_times import row_times, timed_rows
from inarreg.inputs.time.grid import make_axis
from inarreg.inputs.time.periods import as_dates, note_partial, period_axis, period_of
from inarreg.inputs.validate import time_text

_SAMPLE = 2000


def plan_events(table: Table, name: str, options: Options, log: Log) -> Plan:
    time = _time_columns(table, options)
    table = timed_rows(table, time, options, log)
    keys, counts = table.find(options.series), table.find(options.value + options.columns)
    if len(counts) > 1:
        raise Doubt(
            "an event has one quantity", *(give(value=c, columns=[]) for c in table.labelled(counts[:3]))
        )
    if unused := [c for c in range(len(table.names)) if c not in time + keys + counts]:
        log.leave_out(f"columns {listed(table.labelled(unused), 20)}", "not needed to count the events")
    table = in_one_spelling(table, keys, None, log)
    series = table.group(keys)
    times = row_times(table, time, series, options, log)
    log.chosen["date_order"] = times.date_order
    # Weeks that the file gives keep their own calendar.
    weekly = make_axis(times, options.given(zero=ABSENT_ROW), log) if times.kind == "week" else None
    if log.chosen.get("weeks") in ("iso", "epi"):
        options, weekly = options.given(weeks=log.chosen["weeks"]), None
    dates, finest = as_dates(times, options.weeks)
    if not options.every:
        cause = "events are counted by the hour, day, week, month, quarter or year"
        raise Doubt(cause, give(every=_fitting(dates, finest)))
    axis = (
        weekly if weekly and options.every == "week" else period_axis(dates, finest, times.zone, options, log)
    )
    note_partial(dates, finest, axis, options, log)
    used = np.flatnonzero(np.bincount(axis.positions))
    if len(used) >= 10 and (jumps := np.diff(used)).max() > max(used[-1] / 2, 50):
        before, after = map(time_text, axis.labels[used[jumps.argmax() :][:2]])
        log.warn(
            f"no event falls between {before} and {after}, and those periods are 0. If a time is mistyped, mend it"
        )
    log.facts.update(layout=f"a list of {len(series):,} events", time=listed(table.labelled(time)))
    names = key_labels(table, keys, series) if keys else table.labelled(counts) or [name]
    axis = axis._replace(positions=axis.positions[:, None])
    numbers = read_numbers(table, counts, options)
    return Plan(table, "events", time, keys, counts, names, series[:, None], axis, numbers)


def _dates(table: Table, time: list[int], options: Options) -> tuple[np.ndarray, str]:
    return as_dates(row_times(table, time, table.group([]), options, Log()), options.weeks)


def _time_columns(table: Table, options: Options) -> list[int]:
    """Events come in any order and many to a period, so only dates and names can show their time."""
    taken = table.find(options.series + options.value + options.columns)
    free = [c for c in range(len(table.names)) if c not in taken and not vocabulary.is_stamp(table.names[c])]
    some = table.sample(_SAMPLE)
    is_dated = 2 * (some.kind == DATE).sum(axis=0) > np.isin(some.kind, (EMPTY, NA), invert=True).sum(axis=0)
    clocks = [c for c in free if is_dated[c] and re.match(r"\d\d?:", max(some.distinct(c, 2)))]
    named = {
        vocabulary.time_unit(table.names[c]): c for c in free[::-1] if vocabulary.is_time(table.names[c])
    }
    dated = [c for c in free if is_dated[c] and c not in clocks] or [named[u] for u in ["date"] if u in named]
    if options.time:
        time = time_columns.find_time(table, options, Log())
    elif len(dated) > 1 and not _agree(some, dated, options):
        choices = table.labelled(dated)
        raise Doubt(
            f"the columns {listed(choices)} all hold dates", *(give(time=each) for each in choices[:3])
        )
    elif dated or "year" not in named:
        time = dated[:1] or (
            [named["time"]] if "time" in named else time_columns.find_time(table, options, Log())
        )
    else:
        ways = (("month", "day"), ("week",), ("month",), ("quarter",), ())
        time = [named[unit] for unit in ("year", *next(way for way in ways if named.keys() >= set(way)))]
    if not time:
        raise Doubt("no column tells when each event happened. Name it with --time (in Python time=)")
    hours = [c for c in [*clocks, named.get("hour")] if c is not None and c not in time]
    is_bare = ":" not in some.cell(0, time[-1]) and time[-1] != named.get("hour")
    return time + hours[:1] if options.every == "hour" and is_bare else time


def _agree(table: Table, columns: list[int], options: Options) -> bool:
    try:
        found = [_dates(table, [c], options)[0] for c in columns]
    except InarregError:
        return False
    return not np.ptp(
        [period_of(dates, options.every or "day", options.weeks) for dates in found], axis=0
    ).any()


def _fitting(dates: np.ndarray, finest: str) -> str:
    """The finest period that the dates tell, and that is not empty most of the time."""
    spans = {
        every: np.ptp(period_of(dates[[dates.argmin(), dates.argmax()]], every, None)) for every in PERIODS
    }
    usual = PERIODS[max(PERIODS.index(finest), int(spans["day"] > 2)) :]
    return next((every for every in usual if spans[every] < 2 * len(dates)), "year")


def as_events(table: Table, options: Options) -> list[Remedy]:
    """The options that would count the rows as events, if the times look like those of events."""
    table = table.sample(100 * _SAMPLE)
    try:
        time = _time_columns(table, options)
        table = table.rows(np.isin(table.kind[:, time[0]], (NUMBER, DATE)))
        if not len(table.codes):
            return []
        dates, finest = _dates(table, time, options)
    except Doubt as doubt:  # There are dates, and a question on them that can wait.
        return [give("to count them", events=True, every=options.every or "day")] if doubt.remedies else []
    except ValueError:
        return []
    steps = np.diff(np.sort(dates))
    is_regular = len(steps) and steps.min() > 0 and np.median(steps) < 1.2 * steps.min()
    if is_regular and (table.kind == NUMBER).any():
        return []
    counting = {"events": True, "every": options.every or _fitting(dates, finest)}
    texts = [] if options.series else np.flatnonzero(table.is_text).tolist()
    kinds = table.labelled(c for c in texts if c not in time and 1 < table.count([c]) <= len(dates) / 2)
    by_kind = [give("to count each kind", **counting, series=kind) for kind in kinds[:1]]
    return [give("to count them", **counting), *by_kind]
