"""The rows that the option `where` keeps, and the advice to give it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from inarreg.errors import unknown
from inarreg.inputs import vocabulary
from inarreg.inputs.advice import MOST_COLUMNS_NAMED, Log, Remedy, give
from inarreg.inputs.formats.cells import Table, number
from inarreg.inputs.options import Options, counted, listed
from inarreg.inputs.strings import find_names
from inarreg.inputs.tables.keys import is_given_once
from inarreg.inputs.tables.time_columns import find_time


class _Field(NamedTuple):
    """A column, or one `part` of a column that holds several between commas, as "freq,unit,geo" does."""

    name: str
    column: int
    part: int | None = None

    def words(self, table: Table) -> list[str]:
        """One for each of the column's distinct words."""
        words = table.distinct(self.column)
        return words if self.part is None else [word.split(",")[self.part].strip() for word in words]


def _fields(table: Table) -> Iterator[_Field]:
    for column, label in enumerate(table.labels):
        yield _Field(label, column)
        commas = label.count(",")
        if commas and table.is_text[column] and all(w.count(",") == commas for w in table.distinct(column)):
            names = label.partition("\\")[0].split(",")
            yield from (_Field(name.strip(), column, part) for part, name in enumerate(names))


def _named(table: Table, name: str) -> _Field:
    fields = list(_fields(table))
    return fields[find_names([name], [each.name for each in fields], "column")[0]]


def where_columns(table: Table, options: Options) -> list[int]:
    return [_named(table, name).column for name, _ in options.where]


def matching_words(words: Sequence[str], name: str, wanted: Sequence[str]) -> np.ndarray:
    """Which words are among the values wanted: as typed, or else in any letter case or as the same number."""
    found = np.zeros(len(words), bool)
    for given in wanted:
        for value in [given] if given in words else map(str.strip, given.split(",")):
            same = np.array([word == value for word in words])
            if not same.any():
                same = np.array(
                    [w.casefold() == value.casefold() or number(w, ".") == number(value, ".") for w in words]
                )
            if not same.any():
                raise unknown(f"value of {name!r},", value, list(dict.fromkeys(words)))
            found |= same
    return found


def rows_wanted(table: Table, options: Options, log: Log) -> Table:
    # A label that stands only where it changes would be lost with its row.
    once = [c for c in range(min(len(table.names), 20)) if is_given_once(table, c)]
    time = find_time(table, options, Log()) if not table.codes[:, :20].all() else []
    once += [c for c in time[:-1] if not table.codes[:, c].all()]
    if once and table.count(time + np.flatnonzero(table.is_text).tolist()) < len(table.codes):
        log.notes.append(f"a row with nothing in {listed(table.labelled(once))} has the label above it")
        for column in once:
            table = table.filled_down(column)
    rows = len(table.codes)
    for name, values in options.where:
        field = _named(table, name)
        table = table.rows(matching_words(field.words(table), name, values)[table.group([field.column])])
    if len(table.codes) < rows:
        log.leave_out(counted(rows - len(table.codes), "row"), "not asked for")
    return table


class Narrowing(NamedTuple):
    """The values of a column under which no row is bad. `sound` rows share its other values with the bad ones."""

    name: str
    values: list[str]
    sound: int

    def remedy(self) -> Remedy:
        return give(
            "to read only those rows", where={self.name: self.values if self.values[1:] else self.values[0]}
        )


def narrowing(table: Table, is_bad: np.ndarray, taken: Sequence[int]) -> Narrowing | None:
    """The column, other than those `taken`, that best sets the bad rows apart as another measure or frequency."""
    found = []
    for field in _fields(table) if is_bad.sum() > 1 else ():
        is_label = (
            table.is_text[field.column] or vocabulary.is_key(field.name) or vocabulary.is_time(field.name)
        )
        if field.column in taken or not is_label or "," in field.name:
            continue
        words, index = np.unique(np.array(field.words(table), object), return_inverse=True)
        index = index[table.group([field.column])]
        is_tainted = np.bincount(index, is_bad) > 0
        sound, values = int((is_tainted[index] & ~is_bad).sum()), words[~is_tainted].tolist()
        if (
            0 < len(values) <= MOST_COLUMNS_NAMED
            and len(words) < len(index)
            and (sound <= is_bad.sum() or vocabulary.is_unit(field.name))
        ):
            found.append(Narrowing(field.name, values, sound))
    return min(
        found,
        key=lambda each: (each.sound, not vocabulary.is_unit(each.name), len(each.values)),
        default=None,
    )


def narrowing_advice(table: Table, is_bad: np.ndarray, taken: Sequence[int]) -> Remedy | None:
    return found.remedy() if (found := narrowing(table, is_bad, taken)) else None
