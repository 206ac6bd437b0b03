"""Which columns of a table, or which of its names, tell the time."""

import re
from collections.abc import Sequence

import numpy as np

from inarreg.inputs import vocabulary
from inarreg.inputs.axis import Times, share_present
from inarreg.inputs.cells import DATE, EMPTY, TEXT, Table, group
from inarreg.inputs.clock import CYCLES, LETTERS
from inarreg.inputs.options import Log, Options, option
from inarreg.inputs.times import (
    FIRST_YEAR,
    LAST_YEAR,
    UnreadableTime,
    parse_times,
    part_of_year,
    times_of_numbers,
    without_prefix,
)

_PREFERRED = ("date", "time", "year", "day", "week", "month", "quarter", "hour", "weekday", "index")
# Fewer values than this can run 1, 2, 3 by chance.
SHORTEST_RUN = 8


def header_times(names: Sequence[str], options: Options) -> Times | None:
    """The dates, weeks or years that column names spell, if they all do and are regular enough."""
    try:
        times = parse_times(names, None, options.date_order)
    except UnreadableTime:
        return None
    if times.kind == "number" and not FIRST_YEAR <= times.values.min() <= times.values.max() <= LAST_YEAR:
        return None
    is_bare = without_prefix(names)[1][0].isdecimal()
    steps = np.diff(times.values.astype(np.int64))
    in_order = (steps >= 0).all() or (steps <= 0).all()
    return times if not is_bare or (in_order and share_present(times) > 0.6) else None


def is_counter(values: np.ndarray) -> bool:
    """Whether values stand still or move by one in one direction, but for a wrap such as 12 to 1."""
    moves = np.diff(values[np.isfinite(values)])
    moves = moves[moves != 0]
    if not len(moves):
        return bool(np.nansum(values))
    return bool(max((moves == 1).mean(), (moves == -1).mean()) >= 0.7)


def is_run(values: np.ndarray) -> np.ndarray:
    """For each column, whether it moves in even steps, up or down, with few skips."""
    steps = np.diff(values, axis=0)
    if len(steps) < SHORTEST_RUN - 1:
        return np.zeros(values.shape[1], bool)
    steps *= np.sign(steps[0])
    least = steps.min(axis=0)
    return (least > 0) & ((steps == least).mean(axis=0) >= 0.85)


def names_times(values: np.ndarray) -> bool:
    """Whether row names are times. Others that do not rise were left so by a sort, which must not be undone."""
    if (np.diff(values) > 0).all() or _are_years(values):
        return True
    return bool(np.isfinite(values).all()) and times_of_numbers(values).kind != "number"


def _are_years(values: np.ndarray) -> bool:
    known = values[np.isfinite(values)]
    return len(known) > 0 and known.min() >= FIRST_YEAR and known.max() <= LAST_YEAR


def find_time(table: Table, options: Options, log: Log) -> list[int]:
    """The columns that tell the time, coarsest first; none if only the order of the rows does."""
    if options.no_time:
        return []
    if options.time:
        return _coarsest_first(table, table.find(options.time))
    taken = set(table.find(options.series + options.value + options.columns + options.covariates))
    kind = table.words.kind[table.codes]
    is_dated = 2 * (kind == DATE).sum(axis=0) > (kind != EMPTY).sum(axis=0)
    is_text = 2 * (kind == TEXT).sum(axis=0) > (kind != EMPTY).sum(axis=0)
    units: dict[str, int] = {}
    for column, name in enumerate(table.names):
        is_hinted = (is_text[column] or vocabulary.time_unit(name)) and not vocabulary.is_stamp(name)
        if is_hinted and column not in taken and (unit := _unit(table, column, bool(is_text[column]))):
            units.setdefault(unit, column)
    dated = [[int(column)] for column in np.flatnonzero(is_dated) if column not in taken]
    if not dated:
        units = _unnamed_parts(table, units, taken, log) | units
    dated = [each for each in dated if not vocabulary.is_stamp(table.names[each[0]])] or dated * (not units)
    choices = _split_times(table, units, dated, is_dated) + dated
    best = max(choices, key=lambda columns: group(table, columns).max(), default=[])
    if best and (group(table, best).max() > 0 or len(table.codes) == 1):
        return best
    named = [units[unit] for unit in _PREFERRED if unit in units and group(table, [units[unit]]).max() > 0]
    if named:  # The finest, but a row number only if there is nothing else.
        return [max(named, key=lambda column: (column != units.get("index"), group(table, [column]).max()))]
    return _unnamed_time(table, taken, log) or best


def _unit(table: Table, column: int, is_text: bool) -> str | None:
    """The unit of time that a column's name suggests and its values bear out."""
    name = table.names[column]
    unit = vocabulary.time_unit(name)
    if is_text:
        words = [word for word in table.distinct(column)[1] if word and not vocabulary.is_summary(word)]
        parts = {part and part[0] for part in map(part_of_year, words[:100])}
        if len(parts) == 1 and None not in parts and len(words) > 1 and (unit or not vocabulary.is_key(name)):
            return (
                unit if unit and parts != {"weekday"} and unit in LETTERS and unit != "time" else parts.pop()
            )
        return unit if vocabulary.is_time(name) and unit != "index" else None
    values = table.words.with_point[table.codes[:, column]]
    if not table.codes[:, column].any():
        return None
    if np.isnan(values).mean() > 0.5 and (table.words.kind[table.codes[:, column]] == DATE).any():
        return unit
    if unit == "year" and _are_years(values) and (vocabulary.is_time(name) or is_counter(values)):
        return unit
    if not vocabulary.is_time(name):
        return unit if is_counter(values) and np.nanmin(values) > 0 and np.nanmax(values) <= 53 else None
    # Counts named "day" or "T" repeat their values unevenly; times occur about equally often.
    repeats = np.unique(values[np.isfinite(values)], return_counts=True)[1]
    is_even = len(repeats) > 0 and repeats.max() <= 2 * np.median(repeats) and repeats.max() < len(values) / 2
    must_count = len(table.names) == 1 or (unit == "index" and table.origin != "frame")
    return unit if is_counter(values) or ((column == 0 or is_even) and not must_count) else None


def _unnamed_parts(table: Table, units: dict[str, int], taken: set[int], log: Log) -> dict[str, int]:
    """Among the first columns, one of repeated years and one of their months or weeks, whatever their names."""
    values = table.words.with_point[table.codes[:, :4]].T
    counters = [c for c, each in enumerate(values) if c not in taken and len(each) > 3 and is_counter(each)]
    counters = [c for c in counters if not vocabulary.is_key(table.names[c])]
    year = next((c for c in counters if _are_years(values[c]) and (np.diff(values[c]) == 0).any()), None)
    if year is None or units.get("year", year) != year:
        return {}
    found = {"year": year}
    if not units.keys() & {"month", "week", "quarter", "time"}:
        beside = [c for c in counters if abs(c - year) == 1]
        parts = [c for c in beside if 0 < np.nanmin(values[c]) < np.nanmax(values[c]) <= 53]
        if not parts or np.nanmax(values[parts[-1]]) not in (4, 12, 13, 52, 53):
            return {}
        found["time"] = parts[-1]
    for column in set(found.values()) - set(units.values()):
        _warn_of_guess(table, column, log)
    return found


def _warn_of_guess(table: Table, column: int, log: Log) -> None:
    if table.names[column].casefold() not in ("", "id", "i", "v1"):
        log.warnings.append(
            f"column {table.name(column)!r} runs like a year, a week or a row number and was taken as time. "
            f"Give {option('columns', table.name(column))} if it holds counts, or "
            f"{option('series', table.name(column))} if it names the series"
        )


def _split_times(
    table: Table, units: dict[str, int], dated: list[list[int]], is_dated: np.ndarray
) -> list[list[int]]:
    """The ways in which several columns may spell a time: year and week, date and hour."""
    found = []
    for clock in [units[unit] for unit in ("hour", "time") if unit in units] + [each[0] for each in dated]:
        is_clock = clock == units.get("hour") or re.match(r"\d\d?:", table.text(clock)[0])
        found += [[column, clock] for [column] in dated if column != clock and is_clock]
    if "year" not in units:
        return found
    for parts in (("month", "day", "hour"), ("month", "day"), ("week",), ("month",), ("quarter",), ("time",)):
        columns = [units[unit] for unit in parts if unit in units]
        is_whole = len(columns) == len(parts) and not is_dated[columns].any()
        if is_whole and not _counts_on(table, units["year"], columns[0], CYCLES.get(parts[0], 0)):
            found.append([units["year"], *columns])
    # A date says more than the year and week beside it, so it wins a tie.
    return dated + found


def _counts_on(table: Table, year: int, column: int, cycle: int) -> bool:
    """Whether a column counts on through the years, as "t" does, rather than starting again in each."""
    values = table.words.with_point[table.codes[:, column]]
    years, steps = group(table, [year]).max(), group(table, [column]).max()
    is_one_way = not ((np.diff(values) > 0).any() and (np.diff(values) < 0).any())
    is_nested = years > 0 and group(table, [year, column]).max() == steps
    highest = np.fmax.reduce(values)
    return bool((highest > 53 and not cycle) or (is_nested and highest > cycle + 1 and (cycle or is_one_way)))


def _unnamed_time(table: Table, taken: set[int], log: Log) -> list[int]:
    """A column that counts the rows or the years, though its name does not say so."""
    if len(table.names) < 2 or len(table.codes) < 2:
        return []
    values = table.words.with_point[table.codes[:, 0]]
    values = values[:-1] if np.isnan(values[-1]) else values
    steps = np.diff(values)
    in_order = len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())
    is_unnamed = vocabulary.is_unnamed(table.names[0]) and table.origin != "headless"
    if 0 in taken or not np.isfinite(values).all():
        return []
    if is_unnamed:
        return [0] if names_times(values) else []
    by_ones = in_order and (np.abs(steps) == 1).all()
    years = _are_years(values) and is_counter(values) and len(np.unique(values)) >= (3 if by_ones else 4)
    words = [word for word in table.distinct(0)[1] if not vocabulary.is_summary(word)]
    is_stamp = len(words) >= SHORTEST_RUN or (in_order and (values % 1).any())
    stamps = header_times(words, Options()) if is_stamp and (in_order or values.min() >= FIRST_YEAR) else None
    short_run = by_ones and values[0] <= 1 and len(values) >= (5 if table.names[0] else 4)
    if not (years or short_run or is_run(values[:, None])[0] or stamps):
        return []
    _warn_of_guess(table, 0, log)
    return [0]


def _coarsest_first(table: Table, columns: list[int]) -> list[int]:
    rank = {"year": 0, "date": 0, "day": 2, "hour": 3}
    return sorted(columns, key=lambda column: rank.get(vocabulary.time_unit(table.names[column]) or "", 1))
