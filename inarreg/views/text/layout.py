"""Numbers and tables as plain text."""

import html
import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

WIDTH = 110
NONE = "-"
MOST_SERIES_IN_FULL = 6


class Text(str):
    """Shows as it prints, at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre; overflow-x: auto">{html.escape(self)}</pre>'


class Table(NamedTuple):
    """`align` has `<` or `>` for each column."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    align: str


def printable(label: object) -> str:
    """A label with its control characters spelt out, so that it cannot steer a terminal."""
    return "".join(c if unicodedata.category(c) not in ("Cc", "Cs") else repr(c)[1:-1] for c in str(label))


def joined(items: Sequence[str], most: int | None = None) -> str:
    """Such as "a, b and c", or past `most` items "a, b and 3 more"."""
    if most is not None and len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def pvalue_text(p: float) -> str:
    if math.isnan(p):
        return NONE
    return f"{p:.3f}" if p >= 0.001 else f"{p:.0e}" if p >= 1e-15 else "<1e-15"


def number_text(value: float) -> str:
    if math.isnan(value):
        return NONE
    return f"{value:.3f}" if abs(value) < 100 else f"{value:,.0f}" if abs(value) < 1e9 else f"{value:.3e}"


def estimate_text(value: float, error: float) -> str:
    return f"{number_text(value)} ({number_text(error)})"


def table(header: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> list[str]:
    """Indented lines. `align` has `<` or `>` for each column."""
    cells = [list(header), *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  " + "  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, align, widths, strict=True)).rstrip()
        for row in cells
    ]


def paragraph(text: str, indent: int = 0) -> list[str]:
    margin = " " * indent
    return wrapped(text, margin, f"{margin}  " if indent else "")


def wrapped(text: str, first_margin: str, margin: str) -> list[str]:
    # textwrap does not break at a NUL, which so keeps a p-value with its name.
    lines = textwrap.wrap(
        re.sub(r"\(p ([=<]) ", "(p\0\\1\0", text),
        WIDTH,
        initial_indent=first_margin,
        subsequent_indent=margin,
        break_on_hyphens=False,
        break_long_words=False,
    )
    return [line.replace("\0", " ") for line in lines]
