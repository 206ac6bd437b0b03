"""Times placed on a regular grid, on which a skipped period is a gap."""

from collections.abc import Callable, Mapping
from datetime import date
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from inarreg.inputs.advice import UNTIMED, Doubt, Log, give
from inarreg.inputs.options import ABSENT_ROW, Options, spelled
from inarreg.inputs.validate import time_text

PER_YEAR = 100
CALENDAR = ("weeks", "leap_days", "time_zone")
DAY = 86_400_000_000
# Times that fill less of their grid than this are events or slips, not a regular series.
_SPARSEST = 0.02
MAX_EMPTY_PERIODS = 1_000_000
_CALENDARS = {"iso": "ISO weeks", "epi": "epidemiological weeks", "52": "52 weeks in every year"}


class Times(NamedTuple):
    """Times of one kind: "date", "number", or a "week" or "period" held as year * PER_YEAR + number."""

    kind: str
    values: np.ndarray
    date_order: str | None = None
    zone: str | None = None


class Axis(NamedTuple):
    """The labels of a whole grid, and the position on it of each time that was given.

    `calendar` is what the labels alone would not show when they are read again, as attributes of the counts.
    """

    labels: np.ndarray
    positions: np.ndarray
    calendar: Mapping[str, str] = MappingProxyType({})

    @classmethod
    def numbered(cls, length: int) -> "Axis":
        return cls(np.arange(length), np.arange(length))


class Irregular(Doubt):
    """Rows that do not fall one to a period, as those of a list of events do not."""


class Grid(NamedTuple):
    positions: np.ndarray
    label: Callable[[np.ndarray], np.ndarray]
    step: str


def make_axis(times: Times, options: Options, log: Log) -> Axis:
    ticks = times.values.view(np.int64) if times.kind == "date" else times.values
    distinct, inverse = (
        (ticks, slice(None)) if (ticks[1:] > ticks[:-1]).all() else np.unique(ticks, return_inverse=True)
    )
    distinct = distinct.view(times.values.dtype)
    grid = _grid(Times(times.kind, distinct), options.weeks, log)
    length = int(grid.positions[-1]) + 1
    _check_density(grid, length, options, log)
    log.facts["step"] = grid.step
    log.chosen["date_order"] = times.date_order
    labels = distinct if times.kind == "date" and length == len(distinct) else grid.label(np.arange(length))
    if times.kind == "date":
        if labels is not distinct:
            labels[grid.positions] = distinct
        labels = date_labels(labels)
    calendar = {"weeks": "52"} if grid.step.startswith("52 weeks") else {}
    return Axis(labels, grid.positions[inverse], {"time_zone": times.zone} if times.zone else calendar)


def date_labels(dates: np.ndarray) -> np.ndarray:
    fits = np.datetime64("1678") < dates[0] and dates[-1] < np.datetime64("2262")
    dates = dates.astype("datetime64[us]", copy=False)
    return (dates.view(np.int64) * 1000).view("datetime64[ns]") if fits else dates


def share_present(times: Times) -> float:
    """The share of their own grid that `times` fill."""
    distinct = np.unique(times.values)
    return len(distinct) / (int(_grid(Times(times.kind, distinct), None, Log()).positions[-1]) + 1)


def is_in_order(values: np.ndarray) -> bool:
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def _check_density(grid: Grid, length: int, options: Options, log: Log) -> None:
    present = len(grid.positions)
    is_vast = length > max(MAX_EMPTY_PERIODS, 1000 * present)
    if 2 * present >= length or length < 12 or (ABSENT_ROW in options.zero and not is_vast):
        return
    jump = int(np.diff(grid.positions).argmax())
    before, after = map(time_text, grid.label(grid.positions[jump : jump + 2]))
    vast = f", which is past the limit of {MAX_EMPTY_PERIODS:,} periods for so few" if is_vast else ""
    doubt = Irregular(
        f"the {present:,} times fill little of their grid of {length:,} ({grid.step}){vast}; "
        f"the longest jump is from {before} to {after}",
        give("if a period with no row had no events", zero=[ABSENT_ROW]),
        UNTIMED,
        otherwise="If a time is mistyped, mend it",
    )
    if present < _SPARSEST * length and length > 1000:
        raise doubt
    log.doubt(doubt)


def _grid(times: Times, weeks: str | None, log: Log) -> Grid:
    if times.kind == "date":
        return date_grid(times.values)
    if times.kind == "number":
        return _number_grid(times.values)
    year, part = np.divmod(times.values, PER_YEAR)
    years = np.arange(year[0], year[-1] + 1)
    if times.kind == "period":
        return _yearly_grid(year, part, np.full(len(years), part.max()), "P", f"{part.max()} periods a year")
    calendar = _calendar(year, part, weeks, log)
    log.chosen["weeks"] = calendar or None
    lengths = weeks_in(years, calendar) if calendar else 52 + np.isin(years, year[part == 53])
    return _yearly_grid(year, part, lengths, "W", _CALENDARS.get(calendar, "weeks as numbered"))


def _even(ordinals: np.ndarray) -> tuple[np.ndarray, int]:
    steps = np.diff(ordinals)
    if len(steps) and steps.min() == steps.max() > 0:
        return np.arange(len(ordinals)), int(steps[0])
    step = max(int(np.gcd.reduce(steps)), 1)
    return (ordinals - ordinals[0]) // step, step


def _nearly_even(values: np.ndarray) -> tuple[np.ndarray, float] | None:
    """Positions for times that stray a little from a usual step, as a report moved by a holiday does."""
    jumps = np.diff(values)
    usual = float(np.quantile(jumps, 0.5, method="lower"))
    steps = np.round(jumps / usual)
    if steps.min() < 1 or np.abs(jumps / usual - steps).max() > 0.3:
        return None
    return np.concatenate([[0], np.cumsum(steps)]).astype(np.int64), usual


def _number_grid(values: np.ndarray) -> Grid:
    if values.dtype.kind != "f":
        positions, step = _even(values)
        return Grid(positions, lambda at: values[0] + at * step, f"steps of {step}")
    nearly = _nearly_even(values) if len(values) > 1 else None
    positions = (
        nearly[0] if nearly else _even(np.round(np.clip(values * 1e6, -1e18, 1e18)).astype(np.int64))[0]
    )
    return Grid(positions, lambda at: at, "even steps, numbered from 0")


def _every(step: int, unit: str, adverb: str) -> str:
    return adverb if step == 1 else f"every {step} {unit}"


def date_grid(dates: np.ndarray) -> Grid:
    ticks = dates.view(np.int64)
    if len(dates) == 1:
        return Grid(np.zeros(1, np.int64), lambda at: dates[at], "one date")
    positions, step = _even(ticks)
    least = step if positions[-1] < len(dates) else np.diff(ticks).min()
    special = _month_grid(dates, step) if least >= 20 * DAY else None
    if abs(least - DAY) <= DAY // 24:
        # Local days that were stored in UTC move by an hour when the clocks change.
        days = np.round((ticks - ticks[0]) / DAY).astype(np.int64)
        if np.abs(ticks - ticks[0] - days * DAY).max() <= DAY // 24:
            special = _working_day_grid(dates[0] + days.astype("timedelta64[D]"))
    if special:
        return special
    if len(dates) >= 5 and least > step and (nearly := _nearly_even(ticks)):
        positions, step = nearly[0], round(nearly[1])

    def label(at: np.ndarray) -> np.ndarray:
        last = np.searchsorted(positions, at, side="right") - 1
        return dates[last] + ((at - positions[last]) * step).astype("timedelta64[us]")

    if step % DAY:
        return Grid(
            positions, label, f"every {step / 60e6:g} minutes" if step >= 60e6 else f"every {step / 1e6:g} s"
        )
    step_days = step // DAY
    name = _every(step_days, "days", "daily") if step_days % 7 else _every(step_days // 7, "weeks", "weekly")
    return Grid(positions, label, name)


def _month_grid(dates: np.ndarray, tick: int) -> Grid | None:
    months = dates.astype("datetime64[M]")
    into = dates - months
    at_end = ((dates + np.timedelta64(1, "D")).astype("datetime64[M]") != months).all()
    if np.diff(months).astype(int).min() < 1:
        return None
    near_same_day = np.ptp(into) <= np.timedelta64(6, "D") and tick != 28 * DAY
    if not (at_end or near_same_day or (into == into[0]).all()):
        return None
    positions, step = _even(months.astype(np.int64))

    def label(at: np.ndarray) -> np.ndarray:
        one_month = np.timedelta64(1, "M")
        month = months[0] + at * step * one_month
        last_day = (month + one_month).astype("datetime64[us]") - np.timedelta64(1, "D")
        return last_day if at_end else np.minimum(month + into[0], last_day)

    return Grid(positions, label, {3: "quarterly", 12: "yearly"}.get(step, _every(step, "months", "monthly")))


def weekdays_seen(days: np.ndarray) -> list[int]:
    """1 for each day of the week that occurs, from Monday."""
    return np.minimum(np.bincount((days.view(np.int64) + 3) % 7, minlength=7), 1).tolist()


def _working_day_grid(dates: np.ndarray) -> Grid | None:
    """Days of the week that never occur, week after week, are not gaps; a holiday is."""
    days = dates.astype("datetime64[D]")
    seen, weekends = weekdays_seen(days), np.ptp((days.view(np.int64) + 3) // 7)
    is_eve = dates[0] - days[0] >= np.timedelta64(10, "h")  # Midnight in the east is the day before in UTC.
    is_usual = (not any(seen[5:]) or (is_eve and not any(seen[4:6]))) and (weekends >= 2 or len(days) >= 8)
    if sum(seen) not in (5, 6) or not (is_usual or len(days) >= 20):
        return None

    def label(at: np.ndarray) -> np.ndarray:
        return np.busday_offset(days[0], at, weekmask=seen) + (dates[0] - days[0])

    return Grid(np.busday_count(days[0], days, weekmask=seen), label, f"working days, {sum(seen)} a week")


def weeks_in(years: np.ndarray, calendar: str) -> np.ndarray:
    """A year has 53 weeks if it starts or ends on the middle day of the week: Thursday (ISO) or Wednesday."""
    middle = {"iso": 3, "epi": 2}.get(calendar)
    return np.array([52 + (middle in (date(y, 1, 1).weekday(), date(y, 12, 31).weekday())) for y in years])


def _calendar(year: np.ndarray, week: np.ndarray, asked: str | None, log: Log) -> str:
    """The calendar that has the week 53s that occur, and leaves fewest out; "" if there is none."""
    long_years = year[week == 53]
    fitting = [name for name in _CALENDARS if (weeks_in(long_years, name) == 53).all()]
    if asked and asked not in fitting:
        odd = long_years[weeks_in(long_years, asked) < 53][0]
        raise Doubt(f"{odd} has a week 53, which it has not in {_CALENDARS[asked]}: drop the weeks option")
    if not asked and (not fitting or (week == 0).any()):
        log.warn(
            "the weeks are neither ISO nor epidemiological weeks, so they are taken in the order of their "
            "numbers. Check the weeks around each new year, which may be part weeks"
        )
        return ""
    crossed = np.setdiff1d(np.arange(year[0], year[-1]), long_years)
    skipped = {name: set(crossed[weeks_in(crossed, name) == 53]) for name in fitting if name != "52"}
    calendar = asked or min(skipped, key=lambda name: len(skipped[name]))
    if asked or not any(skipped.values()) or len(long_years):
        return calendar
    # R's ts objects count 52 weeks in every year. Believe it of an unbroken run over several long years.
    unbroken = (np.diff(year * 52 + week) == 1).all()
    if skipped[calendar] and unbroken and len(skipped["iso"] | skipped["epi"]) > 1:
        calendar = "52"
    other = "52" if skipped.get(calendar) else "iso"
    if calendar != "iso" or skipped["iso"]:
        log.notes.append(
            f"no week 53 occurs: read as {_CALENDARS[calendar]}; else give {spelled(weeks=other)}"
        )
    return calendar


def _yearly_grid(year: np.ndarray, part: np.ndarray, lengths: np.ndarray, letter: str, name: str) -> Grid:
    from_zero = set(year[part == 0])
    every = np.concatenate(
        [y * PER_YEAR + np.arange(y not in from_zero, n + 1) for y, n in enumerate(lengths, int(year[0]))]
    )
    ordinals = np.searchsorted(every, year * PER_YEAR + part)
    positions, step = _even(ordinals)

    name = name if step == 1 else f"{name}, every {step}"
    return Grid(positions, lambda at: period_labels(every[ordinals[0] + at * step], letter), name)


def period_labels(values: np.ndarray, letter: str = "W") -> np.ndarray:
    """Such as 2020-W05, from year * PER_YEAR + number."""
    return np.array([f"{n // PER_YEAR}-{letter}{n % PER_YEAR:02}" for n in values.tolist()])
