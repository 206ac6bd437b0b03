"""What a baseline needs of the time axis: its cycles, its clock, and the position of a label."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.errors import InarregError
from inarreg.inputs.time.timeline import Timeline
from inarreg.inputs.time.zones import universal_times
from inarreg.inputs.validate import time_text
from inarreg.stats.design import Clock, Design

# Tried where the labels tell no calendar.
_USUAL_CYCLES = (4.0, 7.0, 12.0, 13.0, 24.0, 52.0)
_DAYS_A_YEAR = 365.25
_IN_A_YEAR = re.compile(r"\d{4}-([A-Z])(\d+)")
_WITH_AN_OFFSET = re.compile(r"[T ]\d.*(?:Z|[+-]\d\d:?\d\d)$")
_PERCENTAGE = re.compile(r"(\d{1,3}(?:\.\d+)?)\s*%", re.ASCII)


@dataclass(frozen=True, eq=False)
class Axis(Timeline):
    """Seasons and harmonics go by `clock`, which in a forecast reaches beyond the labels."""

    clock: Clock = field(default_factory=Clock)

    @classmethod
    def of(cls, array: xr.DataArray) -> "Axis":
        times = Timeline.of(array)
        return cls(times.labels, times.calendar, clock_of(times))

    @classmethod
    def recorded_in(cls, cube: xr.Dataset) -> "Axis":
        options = options_of(cube)
        calendar = {"time_zone": str(options["time_zone"])} if "time_zone" in options else {}
        return cls(cube.time.values, calendar, _recorded_clock(options))

    @property
    def options(self) -> dict[str, object]:
        """What `recorded_in` needs beside the labels."""
        return ({"time_zone": self.zone} if self.zone else {}) | clock_options(self.clock)

    @cached_property
    def own_cycles(self) -> tuple[float, ...] | None:
        """In periods, the shortest first. Empty for years, and None if the labels tell no calendar."""
        head = self.labels[:2000]
        if len(head) < 2:
            return None
        if head.dtype.kind == "M":
            return _of_dates(head)
        if head.dtype.kind in "iu":
            return () if 1000 <= head[0] <= 2200 and self.labels[-1] <= 2300 else None
        parts = [_IN_A_YEAR.fullmatch(str(label)) for label in head]
        if not all(parts):
            return None
        most = max(int(part[2]) for part in parts if part)
        if parts[0] and parts[0][1] == "W":
            return (52.18 if most == 53 else 52.0,)
        return (float(most),) if 1 < most < len(head) else None

    @property
    def cycles(self) -> tuple[float, ...]:
        """Those worth trying, which the axis is long enough to show whole."""
        periods = _USUAL_CYCLES if self.own_cycles is None else self.own_cycles
        return tuple(period for period in periods if period <= len(self))

    def text(self, position: int) -> str:
        """The label as `position` reads it back. A month's first day is written as the month."""
        text = time_text(self.labels[position])
        if self._finest_unit and self.zone:  # in UTC, since the local clock shows some hours twice
            label = universal_times(self.labels[position], self.zone)
            return f"{np.datetime_as_string(label, unit=self._finest_unit)}Z"
        if self._finest_unit:
            return str(np.datetime_as_string(self.labels[position], unit=self._finest_unit))
        return (
            text[:7]
            if self.own_cycles in ((12.0,), (4.0,)) and text.endswith("-01") and len(text) == 10
            else text
        )

    @cached_property
    def _finest_unit(self) -> Any:
        """That which times of day need; None for dates and other labels."""
        if self.labels.dtype.kind != "M":
            return None
        exact = (
            unit for unit in ("D", "m", "s", "us") if (self.labels.astype(f"M8[{unit}]") == self.labels).all()
        )
        return None if (unit := next(exact, "ns")) == "D" else unit

    def position(self, text: str, *, or_next: bool) -> int:
        """Of a label, a date within a period's own, or a percentage of the axis.

        A time without an offset is local. With `or_next`, a date or number between two labels means the later.
        """
        if share := _PERCENTAGE.fullmatch(text):
            return min(int(float(share[1]) / 100 * len(self)), len(self) - 1)
        found, later = self._matches(text)
        if found.sum() == 1 or (or_next and found.any()):
            return int(found.argmax())
        if or_next and later.any() and not later[0]:
            return int(later.argmax())
        trouble = "covers several periods" if found.any() else "is not on the time axis"
        raise InarregError(f"{text!r} {trouble}: name one from {self.text(0)} to {self.text(len(self) - 1)}")

    def _matches(self, text: str) -> tuple[np.ndarray, np.ndarray]:
        """Which labels the text names, and which are later."""
        labels, none = self.local, np.zeros(len(self), dtype=bool)
        try:
            if labels.dtype.kind == "M" and _WITH_AN_OFFSET.search(text):
                labels = universal_times(self.labels, self.zone or "UTC")
                moment = pd.Timestamp(text).tz_convert(None).to_datetime64()
                return labels == moment, labels > moment
            if labels.dtype.kind == "M":
                date = np.datetime64(text)
                return labels.astype(date.dtype) == date, labels.astype(date.dtype) > date
            if labels.dtype.kind in "iuf":
                return labels == float(text), labels > float(text)
        except ValueError:
            return none, none
        texts = np.strings.lower(labels.astype(str))
        exact = texts == text.lower()
        return exact if exact.any() else np.strings.startswith(texts, text.lower() + "-"), none


def clock_of(times: Timeline) -> Clock:
    """Where along these periods the local clock is put forward or back, and by how many periods."""
    if times.zone is None or times.labels.dtype.kind != "M" or len(times) < 2:
        return Clock()
    local = times.local
    changes = np.flatnonzero(np.diff(local - times.labels)) + 1
    # Periods that keep to the local clock, as shifts of eight hours do, run on evenly by it.
    jumps = (local[changes] - local[changes - 1]) / np.median(np.diff(times.labels)) - 1
    return Clock(tuple(changes[jumps != 0].tolist()), tuple(np.cumsum(jumps[jumps != 0]).round(9).tolist()))


def on_the_clock(design: Design, counts: xr.DataArray) -> Design:
    """With its seasons following the counts' local clock."""
    return replace(design, clock=clock_of(Timeline.of(counts))) if design.season > 1 else design


def clock_options(clock: Clock) -> dict[str, object]:
    return {"clock": list(map(list, zip(clock.changes, clock.shifts, strict=True)))} if clock.changes else {}


def recorded_design(cube: xr.Dataset) -> Design:
    """That of a scan, or the longest of a fit."""
    options = options_of(cube)
    design = Design.of(int(bool(options["lags"])), options["lags"] or None, options["season"], least_order=0)
    return replace(design, clock=_recorded_clock(options)) if design.season > 1 else design


def _recorded_clock(options: Mapping[str, Any]) -> Clock:
    try:
        pairs = [(int(position), float(shift)) for position, shift in options.get("clock", [])]
    except (TypeError, ValueError):
        raise InarregError(
            "the cube's `options` attribute has a damaged clock: make the cube again"
        ) from None
    return Clock(*map(tuple, zip(*pairs, strict=True)))  # type: ignore[arg-type]


def _of_dates(dates: np.ndarray) -> tuple[float, ...] | None:
    gaps = np.diff(dates) / np.timedelta64(1, "D")
    days = float(np.median(gaps))
    if days >= 28 and gaps.max() > gaps.min():
        months = round(days / (_DAYS_A_YEAR / 12))
        return (12 / months,) if months <= 6 else ()
    if days > 1:
        return (round(_DAYS_A_YEAR / days, 2),) if days < 120 else ()
    if days == 1:
        weekdays = (
            len(np.unique(dates.astype("datetime64[D]").astype(np.int64) % 7)) if len(dates) > 13 else 7
        )
        return (float(weekdays), round(_DAYS_A_YEAR * weekdays / 7, 2))
    a_day = round(1 / days, 6)
    return (a_day, 7 * a_day) if a_day >= 2 else None
