"""A time axis with its calendar, and the labels of the periods that follow it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.inputs.time.grid import CALENDAR, date_grid, weeks_in
from inarreg.inputs.time.zones import labels_of_local_times, local_times
from inarreg.inputs.validate import time_text

_IN_A_YEAR = re.compile(r"(\D*)(\d{4})(\D+)(\d{1,3})(\D*)", re.ASCII)
_NUMBERED = re.compile(r"(\D*)(\d{1,15})(\D*)", re.ASCII)
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True, eq=False)
class Timeline:
    """`calendar` is what the labels alone do not show, such as the time zone. Counts keep it as attributes."""

    labels: np.ndarray
    calendar: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, array: xr.DataArray) -> "Timeline":
        return cls(array.time.values, {name: array.attrs[name] for name in CALENDAR if name in array.attrs})

    def __len__(self) -> int:
        return len(self.labels)

    def __str__(self) -> str:
        return " to ".join(map(time_text, local_times(self.labels[[0, -1]], self.zone)))

    @property
    def zone(self) -> str | None:
        return self.calendar.get("time_zone")

    @property
    def local(self) -> np.ndarray:
        """The labels by the local clock."""
        return local_times(self.labels, self.zone)

    def following(self, steps: int) -> np.ndarray | None:
        """The labels of the next periods, or None if these do not go on regularly."""
        if self.labels.dtype.kind in "iuf":
            return _next_numbers(self.labels, steps)
        if self.labels.dtype.kind == "M":
            return self._next_dates(steps)
        labels, has_52_weeks = [str(label) for label in self.labels], self.calendar.get("weeks") == "52"
        future = _next_in_years(labels, steps, has_52_weeks) or _next_numbered(labels, steps)
        return np.array(future, dtype=object) if future else None

    def extended(self, steps: int) -> "Timeline | None":
        """With the next periods, if they can be told."""
        future = self.following(steps) if steps else self.labels[:0]
        if future is None:
            return None
        return Timeline(np.append(self.labels.astype(future.dtype), future), self.calendar)

    def _next_dates(self, steps: int) -> np.ndarray | None:
        dates = self.labels.astype("datetime64[us]")
        if len(dates) < 2:
            return None
        if self.calendar.get("leap_days") == "none" and np.diff(dates).min() <= _DAY:
            future = _next_but_leap_days(dates, steps)
        elif self.zone and np.ptp(np.diff(dates)) and not np.ptp(np.diff(local := self.local)):
            # Such as shifts of eight hours, which keep to the local clock.
            future = labels_of_local_times(local[-1] + np.diff(local)[0] * np.arange(1, steps + 1), self.zone)
        else:
            grid = date_grid(dates)
            future = grid.label(len(dates) + np.arange(steps)) if grid.positions[-1] < len(dates) else None
        # Seconds reach any year.
        return (
            future if future is None or (future != future.astype("M8[s]")).any() else future.astype("M8[s]")
        )


def _next_numbers(numbers: np.ndarray, steps: int) -> np.ndarray | None:
    gaps = np.diff(numbers)
    if not len(gaps) or not np.allclose(gaps, gaps[0], rtol=1e-9, atol=0):
        return None
    return numbers[-1] + gaps[0] * np.arange(1, steps + 1)


def _next_but_leap_days(dates: np.ndarray, steps: int) -> np.ndarray | None:
    """Days, or parts of one, in a calendar that has no 29 February."""
    gap = np.diff(dates).min()
    every = np.arange(dates[0], dates[-1] + 2 * steps * gap + 2 * _DAY, gap)
    days = pd.DatetimeIndex(every)
    every = every[(days.month != 2) | (days.day != 29) | np.isin(every, dates)]
    return every[len(dates) :][:steps] if np.array_equal(every[: len(dates)], dates) else None


def _next_in_years(labels: list[str], steps: int, has_52_weeks: bool) -> list[str] | None:
    """Labels such as 2020-W53 and 2021-P04, by the first calendar that gives back all of them."""
    parts = [part for label in labels if (part := _IN_A_YEAR.fullmatch(label))]
    if len(parts) < len(labels):
        return None
    (before, first_year, between, first, after), numbers = parts[0].groups(), [int(part[4]) for part in parts]
    digits, count = min(len(part[4]) for part in parts), len(labels) + steps
    a_year = 52 if "w" in between.lower() else 4 if "q" in between.lower() else max(*numbers, 1)
    years = int(first_year) + np.arange(count // a_year + 2)
    if "w" in between.lower():
        names = ["52"] if has_52_weeks else ["iso", "epi", "52"]
        calendars = [weeks_in(2000 + years % 400, name) for name in names]  # which repeat after 400 years
    else:  # only a number that recurs shows where a year ends
        calendars = [np.full(len(years), a_year)] if len(set(numbers)) < len(numbers) else []
    for lengths in calendars:
        every = [
            f"{before}{year}{between}{number:0{digits}}{after}"
            for year, length in zip(years, lengths, strict=True)
            for number in range(int(first) if year == years[0] else 1, length + 1)
        ]
        if every[: len(labels)] == labels:
            return every[len(labels) : count]
    return None


def _next_numbered(labels: list[str], steps: int) -> list[str] | None:
    """Labels such as "day 7"."""
    if len(labels) < 2 or not (first := _NUMBERED.fullmatch(labels[0])):
        return None
    numbers = range(int(first[2]), int(first[2]) + len(labels) + steps)
    every = [f"{first[1]}{number:0{len(first[2])}}{first[3]}" for number in numbers]
    return every[len(labels) :] if every[: len(labels)] == labels else None
