"""The numbers in a table's cells: decimal marks, and stand-ins for numbers."""

from typing import NamedTuple

import numpy as np

from inarreg.inputs import vocabulary
from inarreg.inputs.advice import Doubt, give
from inarreg.inputs.formats.cells import Table, Words, number
from inarreg.inputs.options import Options


class Numbers(NamedTuple):
    """The number that each word stands for, with NaN for a missing one or none; and the decimal mark."""

    values: np.ndarray
    decimal: str


def read_numbers(table: Table, columns: list[int], options: Options) -> Numbers:
    values = table.words.values(decimal := _decimal_mark(table, columns, options))
    truths = (
        [(("True", "TRUE", "true"), 1.0), (("False", "FALSE", "false"), 0.0)] if options.covariates else []
    )
    for marks, value in (*truths, (options.missing, np.nan), (options.zero, 0.0)):
        if marks:
            values = np.where(marked(table.words, marks), value, values)
    return Numbers(values, decimal)


def marked(words: Words, marks: tuple[str, ...]) -> np.ndarray:
    """The words that an option names, by their text or, as -999 and -999.0, by their value."""
    if not marks:
        return words.among(marks)
    return words.among(marks) | np.isin(words.with_point, [number(mark, ".") for mark in marks])


def _decimal_mark(table: Table, columns: list[int], options: Options) -> str:
    """The decimal mark, where words such as 1.234 need one and the other numbers show which it is."""
    if options.decimal or not columns:
        return options.decimal or "."
    words = table.words
    if not (np.abs(words.with_point[: len(words.text)] - words.with_comma[: len(words.text)]) > 0).any():
        return "."
    point, comma = np.isfinite(words.with_point), np.isfinite(words.with_comma)
    is_double = point & comma & (words.with_point != words.with_comma)
    cells = table.codes[:, columns]
    shown = [mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only[cells].any()]
    covariates = table.find(options.covariates)
    counts = cells[:, [c in covariates or not vocabulary.is_rate(table.names[c]) for c in columns]]
    if len(shown) == 1 or not is_double[counts].any():
        return shown[0] if shown else "."
    example = words[counts[is_double[counts]][:1]][0]
    as_thousands = "," if "." in example else "."
    beside = counts[:, is_double[counts].any(axis=0)]
    plain = words.with_point[beside[~is_double[beside] & point[beside]]]
    # Beside 870 and 995, but not beside 3 or 1234, the mark in 1.020 can only group thousands.
    least = words.values(as_thousands)[counts[is_double[counts]]].min()
    is_grouped = len(plain) > 0 and least / 10 <= plain.max() < 1000
    if not shown and (is_grouped or table.separator == ","):
        return "." if table.separator == "," else as_thousands
    row = int(is_double[counts].any(axis=1).argmax())
    raise Doubt(
        f"{table.place(row)}: {example!r} may be a fraction or a number in the thousands",
        give(f"if it is {number(example, as_thousands):.0f}", decimal=as_thousands),
        give("if it is a fraction", decimal="," if as_thousands == "." else "."),
    )
