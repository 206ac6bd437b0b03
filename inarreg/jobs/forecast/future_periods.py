"""The periods that follow a time axis, and where newer counts stand on it."""

import re
from datetime import date

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.errors import InarregError
from inarreg.inputs.validate import check_counts, time_text

_IN_A_YEAR = re.compile(r"(\D*)(\d{4})(\D+)(\d{1,3})(\D*)", re.ASCII)
_NUMBERED = re.compile(r"(\D*)(\d{1,15})(\D*)", re.ASCII)
# A year has 53 weeks if it starts or ends on the middle day of the week: ISO weeks, then epidemiological ones.
_MIDDLE_DAYS = (3, 2)
_LONGEST_GAP = 10_000


def following(counts: xr.DataArray, steps: int) -> np.ndarray | None:
    """The labels of the next periods, if the times go on regularly."""
    time = counts.time.values
    if time.dtype.kind in "iuf":
        return _continued(time, steps)
    if time.dtype.kind == "M":
        is_without = counts.attrs.get("leap_days") == "none"
        return (_next_but_leap_days if is_without else _next_dates)(time.astype("datetime64[s]"), steps)
    labels = [str(label) for label in time]
    future = _next_in_years(labels, steps, counts.attrs.get("weeks") == "52") or _next_numbered(labels, steps)
    return np.array(future, dtype=object) if future else None


def brought_up_to_date(counts: xr.DataArray, newer: xr.DataArray) -> xr.DataArray:
    """From the first period of `counts` to the last of `newer`, whose values prevail. The series are alike."""
    check_counts(newer.values, newer.series.values, newer.time.values)
    time, values = newer.time.values, newer.values.astype(float)
    if np.array_equal(time, np.arange(len(time))):
        length = counts.sizes["time"]
        if len(time) < length or not np.array_equal(values[:, :length], counts.values, equal_nan=True):
            raise InarregError(
                "newer counts without time labels must begin with the counts that were fitted: "
                "give the whole series, or label the new counts by time"
            )
        future = following(counts, len(time) - length)
        time = time if future is None else np.append(counts.time.values.astype(future.dtype), future)
        earlier, skipped = time[:0], 0
    else:
        earlier, skipped = _before(counts, time)
    whole = np.full((len(values), len(earlier) + len(time) - skipped), np.nan)
    whole[:, : counts.sizes["time"]] = counts.values[:, : whole.shape[1]]
    np.copyto(whole[:, len(earlier) :], values[:, skipped:], where=~np.isnan(values[:, skipped:]))
    labels = {"series": counts.series.values, "time": np.append(earlier, time[skipped:])}
    return xr.DataArray(whole, labels, attrs=counts.attrs)


def _before(counts: xr.DataArray, time: np.ndarray) -> tuple[np.ndarray, int]:
    """The labels from the start of `counts` up to that of `time`, and how many of `time` come before that start."""
    axis, future = counts.time.values, following(counts, _LONGEST_GAP)
    is_alike = len({each.dtype.kind.replace("U", "O").replace("f", "i") for each in (axis, time)}) == 1
    axis = axis if future is None else np.append(axis.astype(future.dtype), future)
    places = (
        pd.Index(axis).get_indexer(time.astype(axis.dtype) if time.dtype.kind == "M" else time)
        if is_alike
        else np.array([-1])
    )
    found = np.flatnonzero(places >= 0)
    if len(found):
        shift = int(places[found[0]] - found[0])
        expected = np.arange(max(shift, 0), min(shift + len(time), len(axis)))
        if np.array_equal(places[expected - shift], expected):
            return axis[: max(shift, 0)], max(-shift, 0)
    old, new = (" to ".join(map(time_text, each[[0, -1]])) for each in (counts.time.values, time))
    raise InarregError(
        f"the newer counts ({new}) do not carry on from the periods that were fitted ({old}): "
        "label both in the same way, at the same interval"
    )


def _next_dates(dates: np.ndarray, steps: int) -> np.ndarray | None:
    for days in np.array([0, 1], dtype="timedelta64[D]"):  # a month's last day comes before the next's first
        months = (dates + days).astype("datetime64[M]")
        within = dates - months.astype(dates.dtype)
        if (within == within[0]).all() and (future := _continued(months, steps)) is not None:
            return future.astype(dates.dtype) + within[0]
    future = _continued(dates, steps)
    return _next_working_days(dates, steps) if future is None else future


def _next_but_leap_days(dates: np.ndarray, steps: int) -> np.ndarray | None:
    """Days, or parts of one, in a calendar that has no 29 February."""
    day = np.timedelta64(1, "D")
    if len(dates) < 2 or not 0 * day < (gap := np.diff(dates).min()) <= day:
        return _next_dates(dates, steps)
    every = np.arange(dates[0], dates[-1] + 2 * steps * gap + 2 * day, gap)
    days = pd.DatetimeIndex(every)
    every = every[(days.month != 2) | (days.day != 29) | np.isin(every, dates)]
    return every[len(dates) :][:steps] if np.array_equal(every[: len(dates)], dates) else None


def _next_working_days(dates: np.ndarray, steps: int) -> np.ndarray | None:
    days = dates.astype("datetime64[D]")
    seen = np.isin(np.arange(7), (days.astype(np.int64) + 3) % 7).tolist()
    every = np.busday_offset(days[0], np.arange(len(days) + steps), weekmask=seen) + (dates[0] - days[0])
    return every[len(days) :] if len(days) > 7 and np.array_equal(every[: len(days)], dates) else None


def _continued(time: np.ndarray, steps: int) -> np.ndarray | None:
    gaps = np.diff(time)
    if not len(gaps) or not np.allclose(gaps.astype(float), gaps[0].astype(float), rtol=1e-9, atol=0):
        return None
    return time[-1] + gaps[0] * np.arange(1, steps + 1)


def _next_in_years(labels: list[str], steps: int, has_52_weeks: bool) -> list[str] | None:
    """Labels such as 2020-W53 and 2021-P04, by the first calendar that gives back all of them."""
    parts = [part for label in labels if (part := _IN_A_YEAR.fullmatch(label))]
    if len(parts) < len(labels):
        return None
    (before, year, between, number, after), numbers = parts[0].groups(), [int(part[4]) for part in parts]
    digits, first, future = min(len(part[4]) for part in parts), (int(year), int(number)), None
    if "w" in between.lower():
        calendars = [*((52, day) for day in _MIDDLE_DAYS if not has_52_weeks), (52, None)]
    else:
        calendars = [(4 if "q" in between.lower() else max(numbers), None)] * (
            len(set(numbers)) < len(numbers)
        )
    for length, middle_day in calendars:
        periods = _periods(first, len(labels) + steps, length, middle_day)
        every = [f"{before}{year}{between}{number:0{digits}}{after}" for year, number in periods]
        if future is None and every[: len(labels)] == labels:
            future = every[len(labels) :]
    return future


def _periods(
    first: tuple[int, int], count: int, length: int, middle_day: int | None
) -> list[tuple[int, int]]:
    year, number = first
    periods: list[tuple[int, int]] = []
    while len(periods) < count:
        # The calendar repeats after 400 years.
        is_long = middle_day in [date(2000 + year % 400, *day).weekday() for day in ((1, 1), (12, 31))]
        periods += [(year, each) for each in range(number, length + is_long + 1)]
        year, number = year + 1, 1
    return periods[:count]


def _next_numbered(labels: list[str], steps: int) -> list[str] | None:
    """Labels such as "day 7"."""
    if len(labels) < 2 or not (first := _NUMBERED.fullmatch(labels[0])):
        return None
    numbers = range(int(first[2]), int(first[2]) + len(labels) + steps)
    every = [f"{first[1]}{number:0{len(first[2])}}{first[3]}" for number in numbers]
    return every[len(labels) :] if every[: len(labels)] == labels else None
