"""Tables of years against months, quarters or weeks."""

import re

import numpy as np

from inarreg.errors import InarregError
from inarreg.inputs import clock, vocabulary
from inarreg.inputs.axis import Axis, make_axis
from inarreg.inputs.cells import Table, group
from inarreg.inputs.counts import check_cells, word_values
from inarreg.inputs.keys import find_keys, key_labels
from inarreg.inputs.options import Log, Options, option
from inarreg.inputs.panel import (
    ABSENT,
    Panel,
    refuse_repeated_times,
    scatter,
)
from inarreg.inputs.times import (
    FIRST_YEAR,
    LAST_YEAR,
    UnreadableTime,
    parse_times,
    unmarked,
)
from inarreg.inputs.validate import time_text

_PARTS = {12: "month", 52: "week", 53: "week"}


def _parts_in_header(table: Table, free: list[int]) -> tuple[list[int], str, np.ndarray] | None:
    """The columns that are months, quarters or weeks of the year, their unit and their numbers."""
    unit, numbers = clock.part_numbers([table.names[column] for column in free], None)
    columns, numbers = np.array(free)[numbers > 0].tolist(), numbers[numbers > 0]
    unit = unit or _PARTS.get(len(columns))
    lengths = {"month": range(3, 13), "quarter": range(4, 5), "week": range(10, 54)}.get(unit or "", range(0))
    if (
        unit
        and len(columns) in lengths
        and numbers.max() < lengths.stop
        and (np.diff(numbers) != 1).sum() <= 1
    ):
        return columns, unit, numbers
    return None


def _fold(
    table: Table, time: int, options: Options, log: Log
) -> tuple[list[int], str, np.ndarray | None] | None:
    """The columns of counts, the part of the year, and its numbers if the years run down the side."""
    free = [column for column in range(len(table.names)) if column != time]
    words = [word for word in table.distinct(time)[1][:500] if word and not vocabulary.is_summary(word)]
    if not words or not free:
        return None
    if all(map(_is_year, words)) and table.origin == "headless" and len(free) == 12:
        log.warnings.append(
            f"the 12 columns after the year were read as its months. If they are series, give "
            f"{option('series_in_rows', False)}"
        )
        return free, "month", np.arange(1, 13)
    if all(map(_is_year, words)):
        return _parts_in_header(table, free)
    unit, numbers = clock.part_numbers(words, vocabulary.time_unit(table.names[time]))
    columns = [column for column in free if _is_year(table.names[column].removeprefix("X"))]
    if len(columns) < 2 or not 0 < numbers.min() <= numbers.max() <= 53:
        return None
    if unit in (None, "index") and len(numbers) == numbers.max() and len(numbers) in _PARTS:
        unit = _PARTS[len(numbers)]
        if not options.time:
            raise InarregError(
                f"the rows are numbered 1 to {len(numbers)} and the columns are years. Give "
                f"{option('time', table.name(time))} if the rows are {unit}s, or "
                f"{option('series_in_rows')} if they are series"
            )
    return (columns, unit, None) if unit in ("week", "month", "quarter") else None


def unfolded(table: Table, time: list[int], name: str, options: Options, log: Log) -> Panel | None:
    """A table of years against months, quarters or weeks, either way round, as one series; else None."""
    fold = _fold(table, time[0], options, log) if len(time) == 1 and not options.columns else None
    if not fold:
        return None
    columns, unit, numbers = fold
    years_down = numbers is not None
    table = clock.timed_rows(table, time, options, log)
    index, words = table.distinct(time[0])
    if "" in words:
        raise InarregError(f"{table.place(int((index == words.index('')).argmax()))} has counts but no time")
    years = words if years_down else [table.names[column].removeprefix("X") for column in columns]
    numbers = clock.part_numbers(words, unit)[1] if numbers is None else numbers
    down, across = index[:, None], np.arange(len(columns))
    when = down * len(numbers) + across if years_down else across * len(numbers) + down
    others = sorted(set(range(len(table.names))) - {*time, *columns})
    keys = find_keys(table, time, others, options)
    series = group(table, keys)
    refuse_repeated_times(table, time, keys, series, Axis(np.array(words), index))
    for column in sorted(set(others) - set(keys)):
        log.leave_out(f"column {table.name(column)!r}", "not a period")
    values = word_values(table, columns, options)
    check_cells(table, columns, values, options)
    log.facts.update(layout=f"years against {unit}s", time="the rows and the columns")
    labels = key_labels(table, keys, series) if keys else [name]
    periods = _periods(years, numbers, unit)
    return _unfold(table.codes[:, columns], values, labels, series, periods, when, options, log)


def _is_year(word: str) -> bool:
    found = re.fullmatch(r"(\d{4})(\s*[-/–]\s*(\d{4}|\d\d))?", unmarked(word))
    is_season = found and (not found[3] or int(found[3]) % 100 == (int(found[1]) + 1) % 100)
    return bool(found and is_season and FIRST_YEAR <= int(found[1]) <= LAST_YEAR)


def _periods(years: list[str], numbers: np.ndarray, unit: str) -> np.ndarray:
    """A label for each year and part. Parts that wrap, as April to March do, run into the next year."""
    is_ascending = (np.diff(numbers) > 0).sum() >= (np.diff(numbers) < 0).sum()
    later = (numbers < numbers[0]) & is_ascending & ((np.diff(numbers) < 0).sum() == 1)
    letter = clock.LETTERS[unit]
    return np.array(
        [f"{int(y[:4]) + k}-{letter}{n}" for y in years for n, k in zip(numbers, later, strict=True)]
    )


def _unfold(
    cells: np.ndarray,
    values: np.ndarray,
    labels: list[str],
    series: np.ndarray,
    periods: np.ndarray,
    when: np.ndarray,
    options: Options,
    log: Log,
) -> Panel:
    # The table has a cell for week 53 of every year, and for months before and after the series.
    is_used = np.bincount(when[cells > 0], minlength=len(periods)) > 0
    has_count = np.bincount(when[values[cells] > 0], minlength=len(periods)) > 0
    is_real = np.where(np.char.endswith(periods, "W53"), has_count, is_used | ("empty" in options.zero))
    if not is_real.any():
        raise InarregError("there are no counts under the months or weeks")
    try:
        axis = make_axis(parse_times(periods[is_real].tolist()), options, log)
    except UnreadableTime as error:
        raise InarregError(f"{error}: check the years, months and weeks of the table") from None
    position = np.full(len(periods), ABSENT)
    position[is_real] = axis.positions
    at_label = {time_text(label): at for at, label in enumerate(axis.labels)}
    position[~is_real] = [at_label.get(period, ABSENT) for period in periods[~is_real]]
    keep = position[when] != ABSENT
    at = np.broadcast_to(series[:, None], when.shape)
    return scatter(cells[keep], values, labels, at[keep], axis.labels, position[when][keep])
