"""Which columns of a table name the series, and which hold counts."""

import re

import numpy as np

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.cells import DATE, NUMBER, Table, first_rows, group
from inarreg.inputs.options import Log, Options, listed, option
from inarreg.inputs.timing import SHORTEST_RUN, is_counter, is_run


def text_columns(table: Table) -> np.ndarray:
    """Whether each column holds text. One with a few words among its numbers does not: they are faults."""
    kind = table.words.kind[table.codes]
    is_text = (kind >= DATE).sum(axis=0) > (kind == NUMBER).sum(axis=0)
    for column in np.flatnonzero(is_text & (kind == NUMBER).any(axis=0)):
        distinct = table.words.kind[np.unique(table.codes[:, column])]
        is_text[column] = (distinct >= DATE).sum() > (distinct == NUMBER).sum()
    return is_text


def find_keys(table: Table, time: list[int], free: list[int], options: Options) -> list[int]:
    """The fewest of the `free` columns that, with the `time` columns, tell the rows apart."""
    if options.series:
        return table.find(options.series)
    is_text = text_columns(table)
    named = [column for column in free if vocabulary.is_key(table.names[column])]
    keys: list[int] = []
    candidates = [c for c in free if is_text[c] or (c in named and _is_crossed(table, c, time))]
    candidates = [column for column in candidates if not time or _may_name_series(table, column)]
    candidates.sort(key=lambda c: (vocabulary.is_remark(table.names[c]), not is_text[c], _is_code(table, c)))
    when = group(table, time).max() + 1
    apart = when
    for column in candidates:
        if apart < len(table.codes) and (more := group(table, [*time, *keys, column]).max() + 1) > apart:
            keys, apart = [*keys, column], more
    for column in keys[::-1]:
        if group(table, [*time, *(key for key in keys if key != column)]).max() + 1 == apart:
            keys.remove(column)
    if time and apart < 1.2 * when:
        # A remark that differs between two rows for one date does not make two series of them,
        # but regions that follow each other in time are not one series.
        return [c for c in named if is_text[c] and 0 < group(table, [c]).max() < len(table.codes) / 3][
            :1
        ] or [key for key in keys if key in named]
    return sorted(keys)


def _may_name_series(table: Table, column: int) -> bool:
    """Not a second date, nor a label that is new in nearly every row, as in a list of events."""
    is_dated = (table.words.kind[table.codes[:, column]] == DATE).all()
    return not is_dated and group(table, [column]).max() < 0.7 * len(table.codes)


def _is_code(table: Table, column: int) -> bool:
    return vocabulary.is_code(table.names[column])


def _is_crossed(table: Table, column: int, time: list[int]) -> bool:
    """Whether the values of a column recur from time to time as names do, and as counts do not."""
    values, times = group(table, [column]).max() + 1, group(table, time).max() + 1
    pairs = group(table, [*time, column]).max() + 1
    return bool(values > 1 and pairs >= 0.5 * values * times and pairs > times)


def likely_key(table: Table, time: list[int], keys: list[int]) -> list[str]:
    """The names of columns that would tell apart rows with one time, for a message to suggest."""
    for column in range(min(len(table.names), 50)):
        is_enough = group(table, [*time, *keys, column]).max() + 1 == len(table.codes)
        if column not in time + keys and is_enough and _is_crossed(table, column, time):
            return [table.name(each) for each in [*keys, column]]
    return []


def untimed_keys(table: Table, free: list[int], options: Options) -> list[int]:
    """The keys of a table with no time column, where any other text leaves the layout in doubt."""
    if options.series:
        return table.find(options.series)
    is_text, keys = text_columns(table), []
    for column in free:
        name, distinct = table.name(column), group(table, [column]).max() + 1 if is_text[column] else 0
        if distinct < 2 or vocabulary.is_remark(name) or not table.codes[:, column].all():
            continue
        repeats = distinct <= len(table.codes) / 2
        if repeats and vocabulary.is_key(name):
            keys.append(column)
        elif not options.no_time and (repeats or column == 0 or re.search(r"\d", table.text(column)[0])):
            remedy = option("series", name) if repeats else option("series_in_rows")
            raise InarregError(
                f"no column tells the time, and {name!r} holds text such as {table.text(column)[0]!r}. Give "
                f"{remedy} if it names the series, or {option('time', False)} to take the rows as periods"
            )
    return keys


def key_labels(table: Table, keys: list[int], index: np.ndarray) -> list[str]:
    words = table.words.text[table.codes[first_rows(index)][:, keys]]
    return [" / ".join(filter(None, row)) or "(blank)" for row in words]


def find_values(
    table: Table,
    free: list[int],
    values: np.ndarray,
    order: np.ndarray,
    series: np.ndarray,
    is_timed: bool,
    log: Log,
) -> list[int]:
    """The `free` columns that hold counts. `order` sorts the rows by `series`, then by time."""
    block = values[table.codes[:, free][order]]
    is_same = np.diff(series[order]) == 0
    is_long = not is_same.all()
    known, fractions = np.isfinite(block).sum(axis=0), (np.floor(block) < block).sum(axis=0)
    nonzero = (np.abs(block) > 0).sum(axis=0)
    moves = (np.abs(np.diff(block, axis=0))[is_same] > 0).sum(axis=0)
    runs, is_text = is_run(block[: np.argmin([*is_same, False]) + 1]), text_columns(table)
    sure: dict[int, str] = {}
    doubtful: dict[int, str] = {}
    for at, column in enumerate(free):
        name = table.names[column]
        is_fixed = not moves[at] and nonzero[at] and is_same.sum() > 1
        if is_text[column] or (
            not known[at] and (is_long or vocabulary.is_remark(name) or vocabulary.is_total(name))
        ):
            (doubtful if known[at] and not vocabulary.is_key(name) else sure)[column] = "text"
        elif fractions[at] and (vocabulary.is_rate(name) or vocabulary.is_measure(name)):
            sure[column] = "a rate"
        elif is_fixed and (is_long or vocabulary.is_key(name) or vocabulary.is_measure(name)):
            sure[column] = "constant in each series"
        elif fractions[at] > max(1, 0.3 * nonzero[at]):
            doubtful[column] = "fractions, not counts"
        elif why := _by_name(table, column, block[:, at], is_timed):
            (sure if why[1] else doubtful)[column] = why[0]
        elif runs[at] and len(free) > 1:
            doubtful[column] = "runs like a year or a row number"
    kept = [column for column in free if column not in sure and column not in doubtful]
    if not kept:  # With no other counts beside it, an "incidence" or a "population" is what was counted.
        kept = [column for column, why in doubtful.items() if why == _MEASURE]
    _report(table, kept, sure, {c: why for c, why in doubtful.items() if c not in kept}, log)
    return kept


_MEASURE = "named as a rate or a population"


def _by_name(table: Table, column: int, values: np.ndarray, is_timed: bool) -> tuple[str, bool] | None:
    """Why the name rules out a column of whole numbers, and whether its values confirm that."""
    name = table.names[column]
    if name.isdecimal() or np.isnan(values).all():
        return None
    is_distinct = len(np.unique(values)) == len(values)
    if vocabulary.is_unnamed(name):
        is_row_names = column == 0 and is_distinct and table.origin != "headless"
        return ("row names", is_timed or is_counter(values)) if is_row_names else None
    is_distinct = is_distinct and len(values) >= SHORTEST_RUN
    if name == "index" and table.origin == "frame":
        return "row names", True
    unit = vocabulary.time_unit(name)
    if unit and is_counter(values) and (vocabulary.is_time(name) or np.nanmin(values) > 0):
        return "a row number" if unit == "index" else "part of the time", vocabulary.is_time(name)
    # Two letters with no pattern in their values may as well be Idaho's or Norway's counts.
    is_like_labels = is_distinct or (np.nanmin(values) > 0 and len(name) > 2)
    if vocabulary.is_time(name) and is_like_labels:
        return "named as a time or an index", False
    if vocabulary.is_code(name) and (is_counter(values) or is_like_labels):
        return "a code", is_counter(values)
    if vocabulary.is_rate(name):
        return "named as a rate", not np.nansum(values)
    return (_MEASURE, False) if vocabulary.is_measure(name) else None


def _report(table: Table, kept: list[int], sure: dict[int, str], doubtful: dict[int, str], log: Log) -> None:
    reasons = dict(sorted({**sure, **doubtful}.items()))
    if not kept:
        found = "; ".join(f"{table.name(column)!r}: {why}" for column, why in list(reasons.items())[:6])
        first = next(iter(doubtful or reasons), None)
        if first is None:
            raise InarregError(
                f"there is a time and no column of counts. If {table.name(0)!r} holds the counts, "
                f"give {option('columns', table.name(0))}"
            )
        raise InarregError(
            f"no column holds counts ({found}). Counts are whole numbers from 0; to read a column "
            f"all the same, name it, as in {option('columns', table.name(first))}"
        )
    for column, why in reasons.items():
        log.leave_out(f"column {table.name(column)!r}", why)
    for why in dict.fromkeys(doubtful.values()):
        names = [table.name(column) for column in doubtful if doubtful[column] == why]
        log.warnings.append(
            f"left out {listed(names)} ({why}). To choose the columns yourself, name each, as in "
            f"{option('columns', [table.name(kept[0]), names[0]])}"
        )


def count_series(
    block: np.ndarray, index: np.ndarray, labels: list[str], keys: list[str], log: Log
) -> np.ndarray:
    """Which series are counts, where rates stand in rows among them. `index` is the series of each row.

    `keys` are the columns that were found to name the series; none if an option named them.
    """
    fractions, nonzero = (
        np.bincount(index, each.sum(axis=1)) for each in (np.floor(block) < block, block > 0)
    )
    is_named = np.array([vocabulary.is_rate(label) for label in labels])
    is_rate = np.where(is_named, (fractions > 0) | bool(keys), fractions > np.maximum(1, 0.3 * nonzero))
    if is_rate.all() and fractions.any():
        return is_rate  # The first fraction will be reported.
    for at in np.flatnonzero(is_rate):
        log.leave_out(f"series {labels[at]!r}", "a rate")
    if by_name := [labels[at] for at in np.flatnonzero(is_rate & (fractions == 0))]:
        message = f"left out {listed(by_name)} (named as a rate). To keep all give {option('series', keys)}"
        if is_rate.all():
            raise InarregError(message)
        log.warnings.append(message)
    if by_value := [labels[at] for at in np.flatnonzero(is_rate & ~is_named)]:
        log.warnings.append(f"left out {listed(by_value)} (fractions, not counts)")
    return ~is_rate
