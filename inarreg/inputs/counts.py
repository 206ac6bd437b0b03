"""The numbers in a table's cells: decimal marks, stand-ins for numbers, and empty cells."""

import numpy as np
import pandas as pd

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.cells import MARK, NUMBER, Table, number
from inarreg.inputs.options import EMPTY_CELL, Options, listed, option
from inarreg.inputs.validate import fault, not_counts


def word_values(table: Table, columns: list[int], options: Options) -> np.ndarray:
    """The number that each word of the table stands for in `columns`; NaN for a missing one or none."""
    words = table.words
    values = words.values(options.decimal or _decimal_mark(table, columns))
    for marks, value in ((options.missing, np.nan), (options.zero, 0.0)):
        if marks:
            values[_marked(table, marks)] = value
    return values


def _marked(table: Table, marks: tuple[str, ...]) -> np.ndarray:
    """The words that an option names, by their text or, as -999 and -999.0, by their value."""
    numbers = [number(mark, ".") for mark in marks]
    return pd.Index(table.words.text).isin(marks) | np.isin(table.words.with_point, numbers)


def _decimal_mark(table: Table, columns: list[int]) -> str:
    """The decimal mark, where words such as 1.234 need one and the other numbers show which it is."""
    words = table.words
    point, comma = np.isfinite(words.with_point), np.isfinite(words.with_comma)
    is_double = point & comma & (words.with_point != words.with_comma)
    if not is_double.any():
        return "."
    cells = table.codes[:, columns]
    shown = [mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only[cells].any()]
    counts = cells[:, [not vocabulary.is_rate(table.names[column]) for column in columns]]
    if len(shown) == 1 or not is_double[counts].any():
        return shown[0] if shown else "."
    example = words.text[counts[is_double[counts]][0]]
    as_thousands = "," if "." in example else "."
    beside = counts[:, is_double[counts].any(axis=0)]
    plain = words.with_point[beside[~is_double[beside] & point[beside]]]
    # Beside 870 and 995, but not beside 3 or 1234, the mark in 1.020 can only group thousands.
    least = words.values(as_thousands)[counts[is_double[counts]]].min()
    is_grouped = len(plain) > 0 and least / 10 <= plain.max() < 1000
    if not shown and (is_grouped or table.separator == ","):
        return "." if table.separator == "," else as_thousands
    row = int(is_double[counts].any(axis=1).argmax())
    raise InarregError(
        f"{table.place(row)}: {example!r} may be a fraction or a number in the thousands. Give "
        f"{option('decimal', as_thousands)} if it is {number(example, as_thousands):.0f}, "
        f"or {option('decimal', ',' if as_thousands == '.' else '.')} if not"
    )


def check_cells(table: Table, columns: list[int], values: np.ndarray, options: Options) -> None:
    """Refuse any cell of `columns` that is not a count, empty, or marked missing."""
    words, cells = table.words, table.codes[:, columns]
    is_word = (words.kind >= MARK) & ~_marked(table, options.missing + options.zero)
    is_wrong = (is_word | ((words.kind == NUMBER) & not_counts(values)))[cells]
    if not is_wrong.any():
        return
    row, at = np.unravel_index(is_wrong.argmax(), is_wrong.shape)
    code, wrong = cells[row, at], pd.unique(cells[is_wrong])
    where = f"{table.place(int(row))}, column {table.name(columns[at])!r}: {words.text[code]!r}"
    if not is_word[code]:
        remedy = f"If it marks a missing count, give {_with(options, 'missing', [words.text[code]])}"
        raise InarregError(f"{where} is not a count: {fault(values[code])}. {remedy}")
    marks = words.text[wrong[is_word[wrong]]].tolist()
    others = f", nor is {listed(marks[1:])}" if len(marks) > 1 else ""
    raise InarregError(
        f"{where} is not a number{others}. Give {_with(options, 'missing', marks[:8])} for an unknown count, "
        f"or {_with(options, 'zero', marks[:1])} for none"
    )


def _with(options: Options, name: str, marks: list[str]) -> str:
    return option(name, [*getattr(options, name), *marks])


def empty_cells_warning(options: Options, empty: int) -> str:
    return (
        f"{empty:,} of the cells are empty and not one is 0. They were read as missing: give "
        f"{_with(options, 'zero', [EMPTY_CELL])} if empty means none, or "
        f"{_with(options, 'missing', [EMPTY_CELL])} if it means unknown"
    )
