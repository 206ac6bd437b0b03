"""Weeks, months and quarters of a year, and the years that the order of the rows gives them."""

import re
from collections.abc import Sequence

import numpy as np

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.advice import Log
from inarreg.inputs.options import counted
from inarreg.inputs.time.grid import PER_YEAR, Times
from inarreg.inputs.time.labels import dates, parse_times, part_of_year, require

CYCLES = {"week": 52, "month": 12, "quarter": 4, "weekday": 7, "hour": 24}
YEARLESS = {("month", "day"): 31, ("week", "day"): 7, ("day", "hour"): 24}
UNITS = {4: "quarter", 12: "month", 52: "week", 53: "week"}
_DAY_AND_MONTH = re.compile(r"\d\d?[-./ ]+(\d\d?|[^\W\d]{3,})\.?|[^\W\d]{3,}[-. ]+\d\d?")


def part_numbers(words: Sequence[str], unit: str | None) -> tuple[str | None, np.ndarray]:
    """The unit and the numbers of labels such as "Jan" or "7"; -1 for any other label."""
    if (days := _days_of_year(words)) is not None:
        return "day", days
    named = [None if word.isdecimal() else part_of_year(word) for word in words]
    plain = [int(word.split(".")[0]) if re.fullmatch(r"\d{1,3}(\.0*)?", word) else -1 for word in words]
    unit = next((part[0] for part in named if part), unit)
    numbers = np.array([part[1] if part else number for part, number in zip(named, plain, strict=True)])
    # Three months in their places among twelve words name the other nine.
    starts = [at + 1 - part[1] for at, part in enumerate(named) if part and part[0] == "month"]
    if len(starts) < 3 or len(set(starts)) > 1:
        stems = [vocabulary.plain(word[:9])[:3] for word in words[:30]]
        starts = [at for at in range(len(stems)) if tuple(stems[at : at + 3]) in vocabulary.FIRST_MONTHS]
    if starts and 0 <= starts[0] <= len(words) - 12:
        unit, numbers[starts[0] : starts[0] + 12] = "month", range(1, 13)
    return unit, numbers


def _days_of_year(words: Sequence[str]) -> np.ndarray | None:
    """100 * month + day, if a month or more of the labels are such as "31.01.", "1/31" or "31 Jan"."""
    is_day = np.array([bool(_DAY_AND_MONTH.fullmatch(word)) for word in words])
    if is_day.sum() < max(28, 0.8 * len(words)):
        return None
    try:
        days = parse_times([f"{word} 2000" for word in np.array(words)[is_day]]).values.tolist()
    except InarregError:
        return None
    numbers = np.full(len(words), -1)
    numbers[is_day] = [100 * day.month + day.day for day in days]
    return numbers


def steps_within(values: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows series by series, from the bottom if time runs up, and each step between them in a series."""
    order = np.argsort(series, kind="stable")
    steps = np.diff(values[order]) * (np.diff(series[order]) == 0)
    return (order, steps) if (steps > 0).sum() >= (steps < 0).sum() else (order[::-1], -steps[::-1])


def numbered_on(numbers: np.ndarray, unit: str, series: np.ndarray, log: Log) -> Times:
    """Weeks or months with no year, as 51, 52, 1, 2, numbered on through each wrap."""
    order, steps = steps_within(numbers, series)
    values, is_same = numbers[order], np.diff(series[order]) == 0
    wraps = steps < -(CYCLES[unit] // 2)
    if not wraps.any() or (steps == 1).sum() < 0.5 * (is_same & ~wraps).sum():
        return Times("number", numbers)
    cycle = 5 if unit == "weekday" and numbers.max() == 5 else CYCLES[unit]
    added = np.cumsum([0, *(wraps * np.maximum(cycle, values[:-1]))])
    # Every series is counted from the top of the file, even where time runs up it.
    _, tops = np.unique(series, return_index=True)
    added = added[np.argsort(order)]
    log.notes.append(f"the {unit}s have no year, so they are numbered on in the order of the rows")
    return Times("number", numbers + added - added[tops][series])


def without_year(outer: np.ndarray, inner: np.ndarray, unit: str, series: np.ndarray, log: Log) -> Times:
    """Days of months or of weeks, or hours of numbered days, numbered through."""
    require((outer >= 0) & (inner >= 0) & (inner <= YEARLESS[unit, "hour" if unit == "day" else "day"]))
    if unit != "month":
        outer = numbered_on(outer, unit, series, log).values if unit == "week" else outer
        return Times("number", (outer - 1) * (7 if unit == "week" else 24) + inner)
    later, month = np.divmod(numbered_on(outer, unit, series, log).values - 1, 12)
    leaps = later[(month == 1) & (inner == 29)]
    first = 2004 - leaps[0] if len(leaps) else 2001  # Any year that puts 29 February where the rows have it.
    days = dates(first + later, month + 1, inner).values - np.datetime64(str(first))
    return Times("number", days // np.timedelta64(1, "D") + 1)


def true_years(
    year: np.ndarray, part: np.ndarray, unit: str, series: np.ndarray, is_season: bool, log: Log
) -> np.ndarray:
    """The year that each week or month belongs to: the one stated, unless the order of the rows demands another."""

    def breaks(years: np.ndarray) -> int:
        steps = steps_within(years * PER_YEAR + part, series)[1]
        return int(((steps < 0) | (steps == PER_YEAR + 1) & (part.max() > 13)).sum())

    order, steps = steps_within(year * PER_YEAR + part, series)
    years, parts, is_same = year[order], part[order], np.diff(series[order]) == 0
    wraps = (steps <= 1 - CYCLES.get(unit, part.max())) & (np.diff(years) == 0)
    # A season starts where the year's label changes, or else with the first row.
    turns = np.flatnonzero(is_same & (np.diff(years) == 1))
    start = parts[turns + 1].min() if len(turns) else parts[0]
    if is_season:
        return year + (part < start) if wraps.any() else _sorted_season(year, part, unit, log)
    at_new_year = year.copy()
    if unit == "week" and (steps == 1).any():
        at_new_year[order] += _new_year_slips(parts, steps, wraps, is_same & (np.diff(years) == 0), is_same)
    best = min([year, at_new_year, year + (part < start) if wraps.any() else year], key=breaks)
    if best is year or breaks(best) > len(steps) // 20:
        return year
    if best is at_new_year:
        moved = counted(int((best != year).sum()), "row")
        said = f"the order shows that {moved} at New Year had the calendar's year, which was changed to the week's"
        log.notes.append(said) if wraps.any() else log.warn(said)
    else:
        log.warn(
            f"the {unit}s start again within a year, so each year was taken as a season from {unit} {start} of that "
            "year into the next. If a season is named for the year in which it ends, the labels are a year late"
        )
    return best


def _new_year_slips(
    weeks: np.ndarray, steps: np.ndarray, wraps: np.ndarray, in_year: np.ndarray, in_series: np.ndarray
) -> np.ndarray:
    """-1 for a week 52 or 53 in January, and 1 for a week 1 in December, where a calendar year stands beside them.

    Such a row is the first or last of its year, and week 52 runs into week 1 there; or the series ends in a leap.
    """
    leaps = steps == PER_YEAR + 1
    is_early = np.append(wraps, False) & ~np.insert(in_year, 0, False)
    is_late = np.insert(wraps & ~is_early[:-1], 0, False) & ~np.append(in_year, False)
    is_early |= np.insert(leaps, 0, False) & ~np.append(in_series, False) & (weeks >= 52)
    is_late |= np.append(leaps, False) & ~np.insert(in_series, 0, False) & (weeks == 1)
    return is_late.astype(int) - is_early


def _sorted_season(year: np.ndarray, part: np.ndarray, unit: str, log: Log) -> np.ndarray:
    """A season's rows sorted by number, as weeks 1 to 20 and 40 to 52, start after the break."""
    seen = np.unique(part)
    if unit not in ("week", "month") or seen[0] > 1 or seen[-1] < CYCLES[unit]:
        return year
    breaks = np.diff(seen)
    start = seen[breaks.argmax() + 1] if breaks.max() > 2 else seen[0]
    log.warn(f"the rows do not show where a season starts, so {unit} {start} was taken as its first")
    return year + (part < start)


def with_true_years(times: Times, series: np.ndarray, log: Log) -> Times:
    """Labels such as 2017-W52, mended where the rows show that the year is the calendar's."""
    if times.kind != "week":
        return times
    year, week = np.divmod(times.values, PER_YEAR)
    return Times("week", true_years(year, week, "week", series, False, log) * PER_YEAR + week)
