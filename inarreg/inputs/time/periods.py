"""The hour, day, week, month, quarter or year in which each time falls."""

import numpy as np

from inarreg.inputs.advice import Doubt, Log, give
from inarreg.inputs.options import PERIODS, Options
from inarreg.inputs.time.grid import (
    DAY,
    MAX_EMPTY_PERIODS,
    PER_YEAR,
    Axis,
    Times,
    date_labels,
    period_labels,
    weekdays_seen,
)
from inarreg.inputs.time.labels import is_year, unix_times
from inarreg.inputs.validate import time_text

# Each of PERIODS as a number of NumPy's units.
_UNITS = dict(zip(PERIODS, [("h", 1), ("D", 1), ("D", 7), ("M", 1), ("M", 3), ("Y", 1)], strict=True))


def as_dates(times: Times, weeks: str | None) -> tuple[np.ndarray, str]:
    """A date within each time, and the finest period that the times can tell."""
    values = times.values
    if times.kind in ("week", "period") or (times.kind == "number" and is_year(values).all()):
        year, part = np.divmod(values, 1 if times.kind == "number" else PER_YEAR)
        year = year.astype(np.int64)
        first, after = (
            (year - back).astype("datetime64[Y]").astype("datetime64[D]") for back in (1970, 1969)
        )
        if times.kind != "week":
            share = part if times.kind == "number" else (part - 1) / part.max()
            is_exact = times.kind == "number" and part.any()
            return (first + (after - first) * share).astype("datetime64[us]"), "day" if is_exact else "year"
        middle = np.busday_offset(first, 0, "forward", "Wed" if weeks == "epi" else "Thu") + 7 * (part - 1)
        return np.clip(middle, first, after - 1).astype("datetime64[us]"), "week"
    if times.kind == "number":
        if not (unix := unix_times(values.astype(np.int64), is_named=True)):
            raise Doubt(
                "the times are not dates, so they have no days or weeks: name a column of dates as the time"
            )
        values = unix.values
    if (values.view(np.int64) % DAY).any():
        return values, "hour"
    some = np.unique(values[:: len(values) // 1000 + 1])
    return values, "month" if len(some) > 2 and (some.astype("datetime64[M]") == some).all() else "day"


def _shift(every: str, weeks: str | None) -> int:
    """Day 0 was a Thursday. ISO weeks start on Monday, and epidemiological weeks on Sunday."""
    return 0 if every != "week" else 4 if weeks == "epi" else 3


def period_of(dates: np.ndarray, every: str, weeks: str | None) -> np.ndarray:
    unit, length = _UNITS[every]
    return (dates.astype(f"datetime64[{unit}]").view(np.int64) + _shift(every, weeks)) // length


def period_axis(dates: np.ndarray, finest: str, zone: str | None, options: Options, log: Log) -> Axis:
    """Every period from the first date's to the last's, labelled as files of such periods are."""
    every = str(options.every)
    if PERIODS.index(every) < PERIODS.index(finest):
        raise Doubt(f"the times tell no {every}, only the {finest}", give(every=finest))
    if every == "week" and options.weeks == "52":
        raise Doubt("weeks of seven days do not come 52 to every year", give(weeks="iso"), give(weeks="epi"))
    periods = period_of(dates, every, options.weeks)
    first, last = periods.min(), periods.max()
    if last - first > max(MAX_EMPTY_PERIODS, len(dates)):
        raise Doubt(
            f"{last - first:,} {every}s from {time_text(dates.min())} to {time_text(dates.max())} are past the "
            f"limit of {MAX_EMPTY_PERIODS:,} periods",
            give(every=PERIODS[PERIODS.index(every) + 1]),
            otherwise="If a time is mistyped, mend it",
        )
    unit, length = _UNITS[every]
    starts = (np.arange(first, last + 1) * length - _shift(every, options.weeks)).astype(
        f"datetime64[{unit}]"
    )
    log.facts["step"] = f"every {every}"
    if every == "hour" and zone:
        return Axis(date_labels(starts), periods - first, {"time_zone": zone})
    if every != "week":
        return Axis(starts.view(np.int64) + 1970 if every == "year" else date_labels(starts), periods - first)
    middles = (starts + 3).tolist()  # A week belongs to the year of its fourth day.
    weeks = [day.year * PER_YEAR + (day.timetuple().tm_yday + 6) // 7 for day in middles]
    return Axis(period_labels(np.array(weeks)), periods - first)


def note_partial(dates: np.ndarray, finest: str, axis: Axis, options: Options, log: Log) -> None:
    """Events do not say when the recording began or ended, only that it may have been within a period."""
    every = str(options.every)
    if finest == every != "hour":
        return
    ends = np.array([dates.min(), dates.max()]).astype(
        "datetime64[M]" if finest == "month" else "datetime64[D]"
    )
    for at, which, way in ((0, "first", -1), (-1, "last", 1)):
        near = ends[at] + np.array([0, way * (7 if finest == "week" else 1)])
        if every in ("hour", "day") or not np.ptp(period_of(near, every, options.weeks)):
            why = "" if every in ("hour", "day") else f": its {which} event is on {ends[at]}"
            log.notes.append(f"the {which} {every}, {time_text(axis.labels[at])}, may be partial{why}")


def beyond(dates: np.ndarray) -> np.ndarray:
    """The time that a regular grid would have before its first, and after its last."""
    step, ways = np.diff(dates).min(), np.array([-1, 1])
    if step >= np.timedelta64(28, "D") and np.diff(months := dates.astype("datetime64[M]")).min():
        return months[[0, -1]] + ways * np.diff(months).min()
    if step == np.timedelta64(1, "D") and np.diff(dates).max() > step:
        days = dates.astype("datetime64[D]")
        return np.busday_offset(days[[0, -1]], ways, weekmask=weekdays_seen(days))
    return dates[[0, -1]] + ways * step
