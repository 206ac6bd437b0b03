"""Which columns of a table, or which of its names, tell the time."""

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from inarreg.inputs import vocabulary
from inarreg.inputs.advice import Log
from inarreg.inputs.formats.cells import DATE, EMPTY, NUMBER, TEXT, Table, first_rows
from inarreg.inputs.options import Options, listed
from inarreg.inputs.tables.keys import unique_keys
from inarreg.inputs.time.grid import PER_YEAR, Times, is_in_order, share_present
from inarreg.inputs.time.labels import (
    UnreadableTime,
    dates,
    is_year,
    looks_like_time,
    parse_times,
    part_of_year,
    times_of_numbers,
    without_prefix,
    year_of,
)
from inarreg.inputs.time.parts import CYCLES, YEARLESS, part_numbers
from inarreg.limits import MAX_COUNT

_PREFERRED = ("date", "time", "year", "day", "week", "month", "quarter", "hour", "weekday", "index")
# Fewer values than this can run 1, 2, 3 by chance.
SHORTEST_RUN = 8
_PARTS_OF = {"daily": (24, 48, 96), "monthly": (31,), "yearly": (52, 53, 365, 366)}


def header_times(names: Sequence[str], options: Options) -> Times | None:
    """The dates, weeks or years that column names spell, if they all do and are regular enough."""
    try:
        times = parse_times(names, None, options.date_order)
    except UnreadableTime:
        return None
    if times.kind == "number" and not is_year(times.values).all():
        return None
    is_bare = without_prefix(names)[1][0].isdecimal()
    return times if not is_bare or (is_in_order(times.values) and share_present(times) > 0.6) else None


def look_like_times(labels: Sequence[str], step: str = "") -> bool:
    """Whether most labels are times or parts of one. `step` is that of the time which runs the other way.

    Bare numbers, and codes such as H1, are times only if they run through one such step, as 0 to 23 through a day.
    """
    labels = [label for label in labels[:400] if not vocabulary.is_summary(label)]
    if len(labels) < 3:
        return False
    prefix, rest = without_prefix(labels)
    if all(map(str.isdecimal, rest)) and (len(prefix) < 3 or vocabulary.is_time(prefix)):
        numbers = np.array(list(map(float, rest)))
        is_steady = (np.abs(np.diff(numbers)) == 1).all()
        fills_step = (
            prefix.casefold() in ("", "h", "d", "d_", "w")
            and is_steady
            and numbers.min() <= 1
            and len(numbers) in _PARTS_OF.get(step, ())
        )
        are_years = is_steady and numbers.min() >= 1900 and numbers.max() <= 2100
        is_named = len(prefix) > 2 and vocabulary.time_unit(prefix) != "index"
        return bool(
            fills_step or are_years or is_named or (len(rest[0]) > 5 and header_times(rest, Options()))
        )
    is_time = [bool(part_of_year(label) or looks_like_time(label)) for label in labels]
    return bool(np.mean(is_time) > 0.7 or part_numbers(labels, None)[0] == "day")


def numbered_families(table: Table, columns: Sequence[int]) -> dict[str, dict[int, int]]:
    """The numbers of columns named as "week 1" and "week 2" are, by the words before the number."""
    families: dict[str, dict[int, int]] = {}
    for column in columns:
        if found := re.fullmatch(r"(\D*)(\d{1,9})", table.names[column]):
            families.setdefault(found[1], {})[column] = int(found[2])
    return families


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
    return len(known) > 0 and bool(is_year(known).all())


def _are_named_years(words: list[str]) -> bool:
    """Such as FY2019, 2019年 or 2019/20, one year after another."""
    years = np.sort([year_of(word) for word in words])
    return len(years) > 1 and bool((np.diff(years) == 1).all())


def find_time(table: Table, options: Options, log: Log) -> list[int]:
    """The columns that tell the time, coarsest first; none if only the order of the rows does."""
    if options.no_time:
        return []
    if options.time:
        return _coarsest_first(table, table.find(options.time))
    taken = set(table.find(options.series + options.value + options.columns + options.covariates))
    families = numbered_families(table, np.flatnonzero(~table.is_text).tolist())
    taken.update(c for name, own in families.items() if len(own) > 2 and name[:1].isalpha() for c in own)
    if (
        options.no_counts and table.origin == "frame"
    ):  # Beside covariates may stand a trend, which is no time.
        hinted = [vocabulary.is_time(name) or vocabulary.is_unnamed(name) for name in table.names]
        taken.update(np.flatnonzero(~(table.is_text | hinted)).tolist())
    filled = len(table.codes) - table.tally(EMPTY)
    is_dated, is_text = 2 * table.tally(DATE) > filled, 2 * table.tally(TEXT) > filled
    if np.fmax.reduce(np.abs(table.words.with_point)) > MAX_COUNT:  # No count is as large as a time stamp.
        is_dated |= [_holds_stamps(table.numbers(column)) for column in range(len(table.names))]
    units: dict[str, int] = {}
    for column, name in enumerate(table.names):
        is_hinted = (is_text[column] or vocabulary.time_unit(name)) and not vocabulary.is_stamp(name)
        if is_hinted and column not in taken and (unit := _unit(table, column, bool(is_text[column]))):
            units.setdefault(unit, column)
    dated = [[int(column)] for column in np.flatnonzero(is_dated) if column not in taken]
    if "year" not in units and units.keys() & {"week", "month", "quarter"}:
        texts = (c for c in np.flatnonzero(table.is_text[:12]).tolist() if c not in taken)
        units.update(("year", c) for c in texts if _are_named_years(table.distinct(c, 300)))
    if not dated:
        units = _unnamed_parts(table, units, taken, log) | units
    if (
        not dated
        and units.keys() >= {"year", "month"}
        and table.count([units["year"], units["month"]]) < len(table.codes)
    ):
        # Of the day of the week, of the month and of the year, the values show which is which.
        near = [
            c for c in range(min(len(table.names), 12)) if c not in {*taken, units["year"], units["month"]}
        ]
        days = (
            c
            for c in near
            if 28 <= table.highest(c) <= 31 and _runs_on(table, [units["year"], units["month"], c])
        )
        units.update(("day", column) for column in days)
    dated = [each for each in dated if not vocabulary.is_stamp(table.names[each[0]])] or (
        [] if units else dated
    )
    choices = _split_times(table, units, dated, is_dated) + dated
    best = max(choices, key=lambda columns: table.count(columns), default=[])
    if best and (table.count(best) > 1 or len(table.codes) == 1):
        return best
    named = [units[unit] for unit in _PREFERRED if unit in units and table.count([units[unit]]) > 1]
    if named:  # The finest, but a row number only if there is nothing else.
        return [max(named, key=lambda column: (column != units.get("index"), table.count([column])))]
    if table.origin == "frame" and (best or "date" in units) and unique_keys(table):
        return best or [units["date"]]  # One period of a long frame.
    return _unnamed_time(table, taken, log) or best


def _holds_stamps(values: np.ndarray) -> bool:
    is_large = np.isfinite(values).all() and MAX_COUNT < np.abs(values).max() < 2.0**63
    return bool(is_large and np.ptp(values) and times_of_numbers(values[:2000]).kind == "date")


def _unit(table: Table, column: int, is_text: bool) -> str | None:
    """The unit of time that a column's name suggests and its values bear out."""
    name = table.names[column]
    unit = vocabulary.time_unit(name)
    if is_text:
        words = [word for word in table.distinct(column, 100) if word and not vocabulary.is_summary(word)]
        own, numbers = part_numbers(words or [""], None)
        # M1, M2, M3 down the side of a wide table may as well name its series.
        is_wide = len(words) == len(table.codes) < len(table.names) and not table.names[-1].isdecimal()
        may_be_names = vocabulary.is_key(name) or (is_wide and re.fullmatch(r"\w\d+", words[0]))
        if own and len(words) > 1 and (numbers >= 0).mean() > 0.75 and (unit or not may_be_names):
            return unit if own != "weekday" and unit in ("week", "month", "quarter") else own
        return unit if vocabulary.is_time(name) and unit != "index" else None
    kind = table.kind[:, column]
    if not kind.any():
        return None
    if 2 * np.count_nonzero(kind == NUMBER) < len(kind) and (kind == DATE).any():
        return unit
    values = table.numbers(column)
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
    """Among the first columns, a year with its week, or month, or month and day, whatever their names."""
    free = [c for c in range(min(len(table.names), 12)) if c not in taken and not table.is_text[c]]
    free = [c for c in free if not vocabulary.is_key(table.names[c])]
    years = [units["year"]] if "year" in units else [c for c in free if _are_years(table.numbers(c))]
    for year in (c for c in years if table.count([c]) < len(table.codes) > 3):
        near = sorted((c for c in free if c not in (year, units.get("index"))), key=lambda c: abs(c - year))
        near = [c for c in near[:4] if 0 <= table.lowest(c) < table.highest(c) <= 53]
        found: dict[str, int] = {}
        if units.keys() & {"month", "week", "quarter", "time"}:
            found = {"year": year} if is_counter(pd.unique(table.numbers(year))) else {}
        elif pair := next((pair for pair in permutations(near, 2) if _runs_on(table, [year, *pair])), None):
            found = {"year": year, "month": pair[0], "day": pair[1]}
        elif (part := next((c for c in near if _runs_on(table, [year, c])), None)) is not None:
            is_plain = table.count([year]) == 1 and table.highest(part) not in (4, 12, *range(14, 54))
            found = {"index": part} if is_plain else {"year": year, "time": part}
        # Codes may run from 1 to 4 or 12 in each year, but only weeks run to 52 and days to a month's end.
        are_weeks = "time" in found and table.highest(found["time"]) >= 52
        is_sure = are_weeks or "day" in found or list(found) == ["year"]
        guessed = [column for column in found.values() if column not in units.values()]
        if is_sure and guessed:
            log.notes.append(f"{listed(table.labelled(guessed))} tell the time, to judge by their values")
        elif guessed:
            _warn_of_guess(table, guessed[-1], log)
        if found:
            return found
    return {}


def _runs_on(table: Table, columns: list[int]) -> bool:
    """Whether a year and its parts move on by one, as the rows first show them or in a table that has all alike."""
    fields = table.words.with_point[table.codes[:, columns]]
    fields = fields[np.isfinite(fields).all(axis=1)].astype(np.int64)
    index, distinct = pd.factorize(fields @ PER_YEAR ** np.arange(len(columns))[::-1])
    if len(distinct) < (SHORTEST_RUN if len(columns) > 2 else 3):
        return False
    fields = fields[first_rows(index)].T
    values = fields[0] * PER_YEAR + fields[1]
    try:
        values = dates(*fields).values.astype("datetime64[D]") if len(columns) > 2 else values
    except UnreadableTime:
        return False
    order = np.argsort(values)
    is_next, part = np.diff(values[order]).astype(np.int64) == 1, fields[1][order]
    if len(columns) == 2:
        is_last = np.isin(part[:-1], (4, 12, 13, 52, 53)) & (part[:-1] >= part.max() - 1)
        is_next |= is_last & (part[1:] == 1) & (np.diff(fields[0][order]) == 1)
        if part.max() < 13 and part.max() not in (4, 11, 12) and np.ptp(fields[0]):
            return False
    is_even = len(order) >= SHORTEST_RUN and not np.ptp(np.bincount(index))
    return bool(is_next.mean() >= 0.8 and (is_even or (np.abs(np.diff(order)) == 1).mean() >= 0.7))


def _warn_of_guess(table: Table, column: int, log: Log) -> None:
    if (name := table.names[column]).casefold() not in ("", "id", "i", "v1"):
        log.warn(
            f"column {name!r} runs like a year, a week or a row number and was taken as time",
            otherwise="If it holds counts or names the series, name it with --columns or --series "
            "(in Python columns= or series=)",
        )


def _split_times(
    table: Table, units: dict[str, int], dated: list[list[int]], is_dated: np.ndarray
) -> list[list[int]]:
    """The ways in which several columns may spell a time: year and week, date and hour."""
    found = []
    for clock in [units[unit] for unit in ("hour", "time") if unit in units] + [each[0] for each in dated]:
        is_clock = clock == units.get("hour") or re.match(r"\d\d?:", table.cell(0, clock))
        found += [[column, clock] for [column] in dated if column != clock and is_clock]
    if "year" not in units:
        for (outer, inner), most in YEARLESS.items():
            if units.keys() >= {outer, inner} and not dated and table.highest(units[inner]) <= most:
                found.append([units[outer], units[inner]])
        return found
    if (
        "day" in units
        and 53 < table.highest(units["day"]) <= 366
        and table.count([units["day"]]) < len(table.codes)
    ):
        found.append([units["year"], units["day"]])
    for parts in (("month", "day", "hour"), ("month", "day"), ("week",), ("month",), ("quarter",), ("time",)):
        columns = [units[unit] for unit in parts if unit in units]
        is_whole = len(columns) == len(parts) and not is_dated[columns].any()
        if is_whole and not _counts_on(table, units["year"], columns[0], CYCLES.get(parts[0], 0)):
            found.append([units["year"], *columns])
    # A date says more than the year and week beside it, so it wins a tie.
    return dated + found


def _counts_on(table: Table, year: int, column: int, cycle: int) -> bool:
    """Whether a column counts on through the years, as "t" does, rather than starting again in each."""
    values = table.numbers(column)
    years, steps = table.count([year]), table.count([column])
    is_one_way = not ((np.diff(values) > 0).any() and (np.diff(values) < 0).any())
    is_nested = years > 1 and table.count([year, column]) == steps
    highest = table.highest(column)
    return bool((highest > 53 and not cycle) or (is_nested and highest > cycle + 1 and (cycle or is_one_way)))


def _unnamed_time(table: Table, taken: set[int], log: Log) -> list[int]:
    """A column that counts the rows or the years, though its name does not say so."""
    if len(table.names) < 2 or (len(table.codes) < 2 and len(table.names) < 13):
        return []
    found = [0] if 0 not in taken and _first_column_counts(table) else []
    if not found and {*range(1, 13)} <= {*part_numbers(table.names[:20], None)[1]}:  # Years against months.
        found = [c for c in range(4) if c not in taken and _are_years(table.numbers(c))][:1]
    for column in (c for c in range(min(len(table.names), 4)) if not found and table.is_text.any()):
        # In a long table, every series goes through the same steps.
        index, steps = pd.factorize(table.numbers(column))
        if len(steps) < (3 if _are_years(steps) else 5) or (index < 0).mean() > 0.2:
            continue
        repeats = np.bincount(index[index >= 0])
        if repeats.min() == repeats.max() > 1 and is_in_order(steps) and is_counter(steps):
            found = [] if column in taken or vocabulary.is_key(table.names[column]) else [column]
    if found and not vocabulary.is_unnamed(table.names[found[0]]):
        _warn_of_guess(table, found[0], log)
    return found


def _first_column_counts(table: Table) -> bool:
    values = table.numbers(0)
    is_number = np.isfinite(values)
    last = len(values) - is_number[::-1].argmax()  # Summaries may follow, and words may stand among years.
    is_ended = is_number[:last].all() and last >= len(values) - (6 if table.codes[last:, 0].all() else 1)
    values = values[is_number]
    if not (is_ended or (_are_years(values) and is_number.mean() > 0.8)):
        return False
    if vocabulary.is_unnamed(table.names[0]) and table.origin != "headless":
        return names_times(values)
    steps = np.diff(values)
    in_order = len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())
    by_ones = in_order and (np.abs(steps) == 1).all()
    years = _are_years(values) and is_counter(values) and len(np.unique(values)) >= (3 if by_ones else 4)
    short_run = by_ones and values[0] <= 1 and len(values) >= (5 if table.names[0] else 4)
    if years or short_run or is_run(values[:, None])[0]:
        return True
    words = table.words[pd.unique(table.codes[is_number, 0])]
    is_stamp = len(words) >= SHORTEST_RUN or (in_order and (values % 1).any())
    return bool(is_stamp and (in_order or values.min() >= 1500) and header_times(words, Options()))


def _coarsest_first(table: Table, columns: list[int]) -> list[int]:
    """The order given; but where their names show that it runs another way, as day, month, year, that is undone."""

    def rank(column: int) -> int:
        unit = vocabulary.time_unit(table.names[column]) or ""
        is_day = unit == "date" and table.highest(column) <= 31
        return 2 if is_day else {"year": 0, "date": 0, "day": 2, "hour": 3}.get(unit, 1)

    # A name such as "fiscal_year_period" says nothing sure, so that column keeps its place.
    if year_of(table.cell(0, columns[0])) and not all(vocabulary.is_time(table.names[c]) for c in columns):
        return columns
    return sorted(columns, key=rank)
