"""Which columns of a table name the series."""

import re
import unicodedata

import numpy as np
import pandas as pd

from inarreg.inputs import vocabulary
from inarreg.inputs.advice import IN_ROWS, UNTIMED, Doubt, Log, give
from inarreg.inputs.formats.cells import DATE, TEXT, Table, first_rows
from inarreg.inputs.options import Options, listed


def find_keys(
    table: Table, time: list[int], free: list[int], options: Options, log: Log
) -> tuple[Table, list[int]]:
    """The fewest of the `free` columns that, with the `time` columns, tell the rows apart."""
    given = table.find(options.series)
    keys = given if given and _tell_apart(table, time + given) else _fewest(table, time, free, given)
    if not _tell_apart(table, time + keys):
        filled = table
        for column in (c for c in free if is_given_once(table, c)):
            filled = filled.filled_down(column)
        if filled is not table and _tell_apart(filled, time + (more := _fewest(filled, time, free, given))):
            log.notes.append("a row with no name has that of the row above it")
            table, keys = filled, more
        elif given:
            keys = given
    if options.no_counts and table.origin == "frame" and not keys:
        keys = [c for c in free if vocabulary.is_code(table.names[c]) and table.count([c]) == 1][:1]
    if given and keys != given:
        log.warn(
            f"{listed(table.labelled(given))} does not tell the series apart, so more columns name them",
            give("to say so", series=table.labelled(keys)),
        )
    return in_one_spelling(table, keys, time, log) if time else table, keys


def _tell_apart(table: Table, columns: list[int]) -> bool:
    return table.count(columns) == len(table.codes)


def is_given_once(table: Table, column: int) -> bool:
    """Whether a label stands only where it changes."""
    own = table.codes[:, column]
    is_label = table.is_text[column] or vocabulary.is_key(table.names[column])
    is_once = own[0] and not own.all() and not (own[1:] == own[:-1])[own[1:] > 0].any()
    return bool(is_label and is_once and not vocabulary.is_remark(table.names[column]))


def _fewest(table: Table, time: list[int], free: list[int], given: list[int]) -> list[int]:
    names, is_text, keys = table.names, table.is_text, given
    named = [column for column in free if vocabulary.is_key(names[column])]
    ids = [
        c
        for c in named
        if time and (vocabulary.is_code(names[c]) or (table.origin == "frame" and c < min(time)))
    ]
    has_words = table.tally(TEXT) > len(table.codes) / 10
    candidates = [
        c
        for c in free
        if is_text[c] or c in ids or ((c in named or has_words[c]) and _is_crossed(table, c, time))
    ]
    is_one_period = table.count(time) == 1
    candidates = [
        c
        for c in candidates
        if c not in given and (not time or (is_one_period and c in named) or _may_name_series(table, c))
    ]
    candidates.sort(
        key=lambda c: (vocabulary.is_remark(names[c]), not is_text[c], vocabulary.is_code(names[c]))
    )
    when = apart = table.count(time + given)
    for column in candidates:
        if apart < len(table.codes) and (more := table.count([*time, *keys, column])) > apart:
            keys, apart = [*keys, column], more
    for column in keys[len(given) :][::-1]:
        rest = [key for key in keys if key != column]
        leaves_names = not rest or table.codes[:, rest].any(axis=1).all()
        if leaves_names and table.count(time + rest) == apart:
            keys.remove(column)
    if time and apart < 1.2 * when:
        # A remark that differs between two rows for one date does not make two series of them,
        # but regions that follow each other in time are not one series.
        in_turn = [c for c in named if is_text[c] and is_in_blocks(table.group([c])) and not given]
        return in_turn[:1] or [key for key in keys if key in named + given]
    return keys if given else sorted(keys)


def is_in_blocks(index: np.ndarray) -> bool:
    """Whether there are several groups, each in one stretch of at least three rows."""
    return bool(0 < index.max() == np.count_nonzero(np.diff(index)) and np.bincount(index).min() >= 3)


def _may_name_series(table: Table, column: int) -> bool:
    """Not a second date, nor a label that is new in nearly every row, as in a list of events."""
    return not (table.kind[:, column] == DATE).all() and table.count([column]) - 1 < 0.7 * len(table.codes)


def _is_crossed(table: Table, column: int, time: list[int]) -> bool:
    """Whether the values of a column recur from time to time as names do, and as counts do not."""
    values, times, pairs = table.count([column]), table.count(time), table.count([*time, column])
    return values > 1 and pairs >= 0.5 * values * times and pairs > times


def likely_keys(table: Table, time: list[int], keys: list[int]) -> list[str]:
    """The names of columns that would tell apart rows with one time, for a message to suggest."""
    for column in (c for c in range(min(len(table.names), 50)) if c not in time + keys):
        is_time = vocabulary.is_time(table.names[column])
        if not is_time and _tell_apart(table, [*time, *keys, column]) and _is_crossed(table, column, time):
            return table.labelled([*keys, column])
    return []


def unique_keys(table: Table) -> list[int]:
    """The columns that are named as keys and are new in every row."""
    named = (column for column, name in enumerate(table.names[:50]) if vocabulary.is_key(name))
    return [column for column in named if table.count([column]) == len(table.codes) > 1]


def untimed_keys(table: Table, free: list[int], options: Options) -> list[int]:
    """The keys of a table with no time column, where any other text leaves the layout in doubt."""
    if options.series:
        return table.find(options.series)
    ids = [c for c in unique_keys(table) if c in free] if options.no_counts else []
    # Numbers under a bare "id" may number the rows.
    if ids := [
        c for c in ids if table.is_text[c] or (vocabulary.is_code(table.names[c]) and table.names[c] != "id")
    ]:
        return ids[:1]  # A covariate that has one value for each series.
    keys = []
    for column in free:
        name, is_text = table.labels[column], table.is_text[column]
        if not is_text and vocabulary.is_key(table.names[column]) and len(free) > 1:
            index = table.group([column])
            cycle = index.max() + 1
            takes_turns = 1 < cycle < len(index) / 3 + 1 and (index == np.arange(len(index)) % cycle).all()
            if takes_turns or is_in_blocks(index):
                keys.append(column)
        distinct = table.count([column]) if is_text else 0
        if distinct < 2 or vocabulary.is_remark(name) or not table.codes[:, column].all():
            continue
        repeats, first = distinct <= len(table.codes) / 2, table.cell(0, column)
        if repeats and vocabulary.is_key(name):
            keys.append(column)
        elif not options.no_time and (repeats or column == 0 or re.search(r"\d", first)):
            raise Doubt(
                f"no column tells the time, and {name!r} holds text such as {first!r:.200}",
                give("if it names the series", series=name) if repeats else IN_ROWS,
                UNTIMED,
            )
    return keys


def key_labels(table: Table, keys: list[int], index: np.ndarray) -> list[str]:
    words = zip(*(table.words[codes] for codes in table.codes[first_rows(index)][:, keys].T), strict=True)
    return [" / ".join(filter(None, row)) or "(blank)" for row in words]


def _as_shown(word: str) -> str:
    return " ".join(re.sub("[\u200b\u2060\xad]", "", unicodedata.normalize("NFC", word)).split())


def _as_spoken(word: str) -> str:
    return vocabulary.plain(_as_shown(word)).removesuffix(".0").lstrip("0").strip(".*")


def in_one_spelling(table: Table, keys: list[int], time: list[int] | None, log: Log) -> Table:
    """Names that look the same are one series, unless they share a time. Others that nearly do get a warning."""
    for column in keys:
        index, codes = pd.factorize(table.codes[:, column])
        words = table.words[codes]
        for simplified in (_as_shown, _as_spoken):
            same = pd.factorize(np.array([simplified(word) for word in words], object))[0]
            first = first_rows(same)[same]
            joined = table.with_column(column, codes[first][index]) if same.max() + 1 < len(same) else table
            if joined.codes is table.codes or (joined.codes[:, column] == table.codes[:, column]).all():
                continue
            if time is None or _tell_apart(joined, time + keys):
                at = np.flatnonzero(first != np.arange(len(first)))[-1]
                pair = f"{words[first[at]]!a:.200} and {words[at]!a:.200} in {table.labels[column]!r}"
                if simplified is _as_shown:
                    table = joined
                    log.warn(f"{pair} look the same, and were read as one name")
                else:
                    log.warn(f"{pair} were read as two names. If they are one, spell them alike")
    return table
