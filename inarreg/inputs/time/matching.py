"""Values on one time axis, carried to the periods of another.

Periods of one length are matched by label. Shorter ones are averaged over each period that is wanted, and the
value of a longer one is held through it. Whatever is more than a match of labels comes with a note for the user.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.inputs.time.labels import is_year
from inarreg.inputs.time.timeline import Timeline
from inarreg.inputs.time.zones import universal_times
from inarreg.inputs.validate import time_text

_WEEK = re.compile(r"(\d{4})-W(\d\d)")
_HOUR = 3_600_000_000
_DAY = 24 * _HOUR
# Those whose value holds throughout. Any other step, as every second week, may as well be a series with gaps.
_NAMES = {
    ("us", _HOUR): "hour",
    ("D", 1): "day",
    ("D", 7): "week",
    ("W", 1): "week",
    ("M", 1): "month",
    ("M", 3): "quarter",
    ("M", 12): "year",
}
_MICROSECONDS = {"number": 1, "us": 1, "D": _DAY, "W": 7 * _DAY, "M": 30.44 * _DAY}


class Carried(NamedTuple):
    """`notes` finish a sentence that starts with the values' name. `ending`: whether a mean took dates for ends."""

    values: xr.Variable
    notes: list[str]
    ending: bool | None = None


class _Periods(NamedTuple):
    """Where each starts and ends, in microseconds or plain numbers. One lasts `units` times `unit`."""

    starts: np.ndarray
    ends: np.ndarray
    unit: str
    units: float

    @property
    def length(self) -> float:
        return self.units * _MICROSECONDS[self.unit]

    @property
    def name(self) -> str | None:
        return _NAMES.get((self.unit, self.units))  # type: ignore[arg-type]

    @property
    def middles(self) -> np.ndarray:
        return self.starts + (self.ends - self.starts) // 2

    def holding(self, times: np.ndarray) -> np.ndarray:
        """The position of the period that holds each time, or -1."""
        places = np.searchsorted(self.starts, times, "right") - 1
        return np.where((places >= 0) & (times < self.ends[places]), places, -1)

    def example(self, labels: np.ndarray, at: int) -> str:
        """Where a label leaves its period in doubt, how it was read."""
        if self.unit not in ("D", "W", "M") or self.length == _DAY or (self.unit == "M" and self.units == 1):
            return ""
        first, last = np.array([self.starts[at], self.ends[at] - 1]).astype("M8[us]").astype("M8[D]")
        return f" ({time_text(labels[at])} is taken for {first} to {last})"


def carried(
    values: xr.Variable, own: Timeline, wanted: Timeline, first: int = 0, *, ending: bool | None = None
) -> Carried | None:
    """`values`, whose last dimension is on `own`, at the periods of `wanted` from position `first`. Others are NaN.

    None if the two axes share no period. `ending` says whether the dates of `wanted` end their periods, if known.
    """
    labels, targets, notes = _on_one_clock(own, wanted)
    source, target = _periods(labels, targets), _periods(targets, labels)
    places = _same_labels(labels, targets)
    if source and target and (source.unit == "number") == (target.unit == "number"):
        if source.length < 0.9 * target.length:
            is_ending = None
            if target.unit == "D" and target.units > 1:
                is_ending = _dates_end_periods(source, target, first) if ending is None else ending
            found = _means(values, source, _as_ends(target) if is_ending else target, targets, first)
            return found and Carried(found.values, notes + found.notes, is_ending)
        if source.length > 1.1 * target.length and source.name:
            places = source.holding(target.middles)
            example = source.example(labels, int(places.max()))
            notes.append(f"has one value a {source.name}, which is used for each period in it{example}")
        elif places.max() < 0 and source.length <= 1.1 * target.length:
            places, note = _same_periods(source, target, labels, targets)
            notes += note
    places = places[first:]
    if places.max() < 0:
        return None
    return Carried(values.isel(time=places).where(xr.Variable("time", places >= 0)), notes)


def _on_one_clock(own: Timeline, wanted: Timeline) -> tuple[np.ndarray, np.ndarray, list[str]]:
    if not (own.zone or wanted.zone):
        return own.labels, wanted.labels, []
    if not (_tells_hours(own) and _tells_hours(wanted)):
        return own.local, wanted.local, []
    if own.zone and wanted.zone:
        return universal_times(own.labels, own.zone), universal_times(wanted.labels, wanted.zone), []
    zoned, bare = (own, wanted) if own.zone else (wanted, own)
    ends = bare.labels[[0, -1]]
    if np.array_equal(ends, zoned.labels[[0, -1]]) or np.array_equal(zoned.local, zoned.labels):
        return own.labels, wanted.labels, []
    if np.array_equal(ends, zoned.local[[0, -1]]):
        return own.local, wanted.local, []
    which = (
        "has a time zone and the counts have none, so theirs"
        if own.zone
        else "has no time zone, so its times"
    )
    note = f"{which} are taken as UTC. If they are local, give both a zone, with tz_localize or an offset in the file"
    return own.labels, wanted.labels, [note]


def _tells_hours(times: Timeline) -> bool:
    if times.labels.dtype.kind != "M":
        return False
    if len(times) > 1:
        return bool(np.diff(times.labels).min() < np.timedelta64(23, "h"))
    return bool(times.zone or times.labels[0] != times.labels[0].astype("M8[D]"))


def _same_labels(labels: np.ndarray, targets: np.ndarray) -> np.ndarray:
    kinds = {labels.dtype.kind, targets.dtype.kind}
    if kinds == {"M"}:
        labels, targets = labels.astype("M8[us]"), targets.astype("M8[us]")
    elif not kinds <= set("iuf"):
        labels, targets = (np.array([time_text(label) for label in each]) for each in (labels, targets))
    # The local clock shows an hour twice when it is put back.
    distinct, firsts = np.unique(labels, return_index=True)
    places = pd.Index(distinct).get_indexer(targets)
    return np.where(places >= 0, firsts[places], -1)


def _periods(labels: np.ndarray, others: np.ndarray) -> _Periods | None:
    """None if the labels do not tell. `others` are those of the other axis."""
    if labels.dtype.kind == "M":
        spacing = labels if len(labels) > 1 else others
        return _of_dates(labels, spacing) if spacing.dtype.kind == "M" and len(spacing) > 1 else None
    if labels.dtype.kind in "iuf":
        step = np.diff(labels).min() if len(labels) > 1 else 1
        if others.dtype.kind in "iuf":
            return _Periods(labels, labels + step, "number", step) if len(labels) > 1 else None
        if labels.dtype.kind == "f" or not is_year(labels).all():
            return None
        years = (labels.astype(np.int64) - 1970).astype("M8[Y]")
        return _Periods(_ticks(years), _ticks(years + step), "M", 12 * step)
    parts = [part for label in labels if (part := _WEEK.fullmatch(str(label)))]
    if len(parts) < len(labels):
        return None
    years, weeks = np.array([part[1] for part in parts], "M8[D]"), np.array([int(part[2]) for part in parts])
    # A week belongs to the year of its middle day: ISO weeks, unless only epidemiological ones run on evenly.
    iso, epi = (np.busday_offset(years, 0, "forward", day) + 7 * weeks - 10 for day in ("Thu", "Wed"))
    starts = epi if len(set(np.diff(epi))) == 1 < len(set(np.diff(iso))) else iso
    count = max(int(np.median(np.diff(starts)) / np.timedelta64(7, "D")), 1) if len(starts) > 1 else 1
    return _Periods(_ticks(starts), _ticks(starts + 7 * count), "W", count)


def _of_dates(dates: np.ndarray, spacing: np.ndarray) -> _Periods:
    """A date starts its period, but for the last day of a month. `spacing` are dates that show the periods' length."""
    gaps, months = np.diff(_ticks(spacing)), np.diff(spacing.astype("M8[M]")).astype(int)
    step = int(np.median(gaps))
    if step < 0.95 * _DAY:
        return _Periods(_ticks(dates), _ticks(dates) + step, "us", step)
    days, day = dates.astype("M8[D]"), np.timedelta64(1, "D")
    month, next_days_month = days.astype("M8[M]"), (days + day).astype("M8[M]")
    is_last = (next_days_month != month).all()
    if (
        months.min() > 0
        and step >= 28 * _DAY
        and (np.ptp(gaps) or step % (7 * _DAY) or is_last or (month == days).all())
    ):
        count = int(months.min())
        starts = next_days_month - count if is_last else month
        return _Periods(_ticks(starts), _ticks(starts + count), "M", count)
    count = max(round(gaps.min() / _DAY), 1)
    return _Periods(_ticks(days), _ticks(days + count * day), "D", count)


def _ticks(dates: np.ndarray) -> np.ndarray:
    return dates.astype("M8[us]").view(np.int64)


def _dates_end_periods(source: _Periods, target: _Periods, first: int) -> bool:
    """Whether the shorter periods run just as far as they would if the dates were ends, as `resample("W")` has them."""
    as_ends, ends = _as_ends(target), source.middles[[0, -1]]
    start, end = as_ends.holding(ends)
    is_as_good = (target.holding(ends) == [start, end]).all()
    return bool(start in (0, first) and end == len(target.starts) - 1 and not is_as_good)


def _as_ends(periods: _Periods) -> _Periods:
    back = (int(periods.units) - 1) * _DAY
    return periods._replace(starts=periods.starts - back, ends=periods.ends - back)


def _means(
    values: xr.Variable, source: _Periods, target: _Periods, labels: np.ndarray, first: int
) -> Carried | None:
    owners = target.holding(source.middles)
    if owners.max() < first:
        return None
    groups, wanted = pd.DataFrame(np.atleast_2d(values.values).T).groupby(owners), range(first, len(labels))
    means, known = groups.mean().reindex(wanted), groups.count().reindex(wanted).to_numpy()
    # A period is whole if it has as many values as would fit in it, or as the fullest has: a week's five working days.
    whole = np.minimum((target.ends - target.starts)[first:] // source.length, np.nanmax(known))
    partial = int(((known > 0) & (known < whole[:, None] * 0.95)).any(axis=1).sum())
    note = f"has several values in each {target.name or 'period'} of the counts, so their mean is taken"
    note += target.example(labels, first)
    note += f"; {partial:,} of the {len(wanted):,} means lack some values" if partial else ""
    data = means.to_numpy().T.reshape(*values.shape[:-1], len(wanted))
    return Carried(
        xr.Variable(values.dims, data), [f"{note}. For anything else, give it one value for each period"]
    )


def _same_periods(
    source: _Periods, target: _Periods, labels: np.ndarray, targets: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """For periods of one length whose labels all differ, as a month's first day and its last."""
    places = pd.Index(source.starts).drop_duplicates().get_indexer(target.starts)
    if source.unit == "M" or (places.max() >= 0 and "W" in (source.unit, target.unit)):
        return places, []
    if source.unit == "W":
        places = source.holding(target.starts)
    elif target.unit == "W":
        places = pd.Index(target.holding(source.starts)).get_indexer_for(np.arange(len(targets)))
    if places.max() < 0 or len(places) != len(targets):
        return np.full(len(targets), -1), []
    at = int((places >= 0).argmax())
    pair = f"{time_text(labels[places[at]])} is taken for {time_text(targets[at])}"
    return places, [f"is labelled otherwise than the counts: {pair}, and so on"]
