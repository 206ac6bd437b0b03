"""A sheet of cells, held as codes into its distinct words so that each word is understood once."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from inarreg.errors import InarregError, unknown
from inarreg.inputs.options import Options
from inarreg.inputs.times import ISO, looks_like_time

# The kinds of word. A MARK stands in for a number, as "-" and "<5" do, and needs an option.
EMPTY, NUMBER, NA, MARK, DATE, TEXT = range(6)
_NA = frozenset(["na", "n/a", "nan", "null", "none", "#n/a", "<na>", "nat", "#nv"])
_MARK = re.compile(r"[\W_]{1,4}|[<>≤≥]=? ?\d+|#[a-z/0]+[!?]|\[[a-z]{1,3}\]|[+-]?inf(inity)?|n\.[adv]\.", re.I)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '’])\d{{3}}((?P=mark)\d{{3}})*|[1-9]\d?(,\d\d)+,\d{{3}}"
    return re.compile(rf"[+-]?((\d+|{grouped})([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?", re.A)


_PLAIN = re.compile(r"\d{1,20}(\.(\d\d?|\d{4,}))?", re.A)
_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def number(word: str, decimal: str) -> float:
    """The number that `word` spells with this decimal mark, or NaN."""
    if not word.isascii():
        word = unicodedata.normalize("NFKC", word).replace("−", "-")
    if not _PATTERNS[decimal].fullmatch(word):
        return np.nan
    return float(re.sub(rf"[^\deE+\-{decimal}]", "", word).replace(",", ".", 1).replace(",", ""))


def understand(word: str) -> tuple[int, float, float]:
    """A word's kind, and its value with a decimal point and with a decimal comma."""
    if _PLAIN.fullmatch(word):
        return NUMBER, float(word), np.nan if "." in word else float(word)
    if not word or ISO.fullmatch(word):
        return DATE if word else EMPTY, np.nan, np.nan
    point, comma = number(word, "."), number(word, ",")
    if abs(point) < np.inf or abs(comma) < np.inf:
        return NUMBER, point, comma
    is_na, is_mark = word.casefold() in _NA, _MARK.fullmatch(word)
    return NA if is_na else MARK if is_mark else DATE if looks_like_time(word) else TEXT, np.nan, np.nan


@dataclass(frozen=True)
class Words:
    """The distinct words of a sheet. Word 0 is the empty one."""

    text: np.ndarray
    kind: np.ndarray
    with_point: np.ndarray
    with_comma: np.ndarray

    @classmethod
    def of(cls, raw: Iterable[str], options: Options) -> tuple["Words", np.ndarray]:
        """The distinct words among `raw` once trimmed, and the code of each of `raw`."""
        codes, text = pd.factorize(np.array(["", *(word.strip() for word in raw)], dtype=object))
        kind, point, comma = np.array([understand(word) for word in text]).T
        kind[(kind >= DATE) & pd.Index(text).isin(options.missing + options.zero)] = MARK
        return cls(text, kind.astype(np.int8), point, comma), codes[1:].astype(np.int32)

    def values(self, decimal: str = ".") -> np.ndarray:
        """The number that each word spells. `decimal` decides only words such as 1.234 that spell two."""
        first, second = (self.with_point, self.with_comma)[:: 1 if decimal == "." else -1]
        return np.where(np.isnan(first), second, first)


@dataclass(frozen=True)
class Sheet:
    """Every row of a file, titles and footers too."""

    words: Words
    codes: np.ndarray
    lines: np.ndarray
    widths: np.ndarray
    separator: str = ""
    quoted_line: int = 0

    @classmethod
    def of(cls, rows: Iterable[tuple[int, Sequence[str]]], options: Options, **details: Any) -> "Sheet":
        """A sheet from each row's line number and cells."""
        cells: list[str] = []
        lines, lengths = [], []
        for line, row in rows:
            cells.extend(row)
            lines.append(line)
            lengths.append(len(row))
        raw_codes, raw = pd.factorize(np.array(cells, dtype=object))
        words, trimmed = Words.of(raw, options)
        widths = np.array(lengths, dtype=np.int64)
        if len(widths) * widths.max(initial=0) > 20 * len(cells) + 10_000_000:
            raise InarregError(
                f"line {lines[widths.argmax()]} has far more cells than the others: not a table"
            )
        codes = np.zeros((len(widths), widths.max(initial=0)), np.int32)
        codes[np.arange(codes.shape[1]) < widths[:, None]] = trimmed[raw_codes]
        return cls(words, codes, np.array(lines), widths, **details)


@dataclass(frozen=True)
class Table:
    """The rows of data under their column names. `origin` is "file", "headless" (a file) or "frame"."""

    words: Words
    codes: np.ndarray
    lines: np.ndarray
    names: list[str]
    origin: str = "file"
    separator: str = ""

    def rows(self, keep: np.ndarray) -> "Table":
        return replace(self, codes=self.codes[keep], lines=self.lines[keep])

    def without_blank_rows(self) -> "Table":
        return self.rows(np.flatnonzero(self.codes.any(axis=1)))

    def text(self, column: int) -> np.ndarray:
        return self.words.text[self.codes[:, column]]

    def distinct(self, column: int) -> tuple[np.ndarray, list[str]]:
        """Each row's index into the column's distinct words, and those words in order of appearance."""
        index, codes = pd.factorize(self.codes[:, column])
        return index, self.words.text[codes].tolist()

    def place(self, row: int) -> str:
        return f"{'row' if self.origin == 'frame' else 'line'} {self.lines[row]}"

    def name(self, column: int) -> str:
        """A name by which options can pick the column, even if it has none."""
        return self.names[column] or f"V{column + 1}"

    def find(self, wanted: Sequence[str]) -> list[int]:
        """The columns that an option names, in any letter case, singly or with commas between."""
        names = [self.name(column) for column in range(len(self.names))]
        return find_names(wanted, names, "column")


def find_names(wanted: Sequence[str], names: Sequence[str], kind: str) -> list[int]:
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        exact.setdefault(name, []).append(index)
        loose.setdefault(name.casefold(), []).append(index)
    found: list[int] = []
    for given in wanted:
        for name in [given] if given.casefold() in loose else map(str.strip, given.split(",")):
            if name.casefold() not in loose:
                raise unknown(kind, name, names)
            found += exact.get(name) or loose[name.casefold()]
    return list(dict.fromkeys(found))


def cell_text(value: object) -> str:
    """A typed value from a workbook or a DataFrame, as the word that says the same without doubt."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, tuple):
        return " / ".join(filter(None, map(cell_text, value)))
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating | Decimal):
        text = str(int(value)) if float(value).is_integer() and abs(float(value)) < 1e15 else str(value)
        return text + "0" if text[-4:-3] == "." else text  # 1.234 could be read as a thousand and more.
    if isinstance(value, datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, pd.Period):
        return cell_text(value.start_time)
    if isinstance(value, pd.Timedelta):
        return cell_text(value.total_seconds())
    return value.isoformat() if isinstance(value, date) else str(value)


def table_of_frame(frame: pd.DataFrame, options: Options) -> Table:
    """A DataFrame's index, unless it only numbers the rows, and its columns."""
    index = frame.index
    is_default = index.name is None and index.dtype.kind == "i" and index.equals(pd.RangeIndex(len(index)))
    levels = [] if is_default else [index.get_level_values(i) for i in range(index.nlevels)]
    names = [cell_text(level.name) or ("" if level.dtype.kind in "iu" else "index") for level in levels]
    names += [cell_text(name).strip() for name in frame.columns]
    blocks: list[tuple[Any, Any]] = [([i], level) for i, level in enumerate(levels)]
    for dtype, at in pd.Series(range(frame.shape[1])).groupby(frame.dtypes.to_numpy().astype(str)):
        if dtype.startswith(("int", "uint", "float")) and "[" not in dtype:
            blocks.append((at.to_numpy() + len(levels), frame.iloc[:, at].to_numpy().ravel(order="F")))
        else:
            blocks += [([i + len(levels)], frame.iloc[:, i]) for i in at]
    codes, raw = np.empty((len(frame), len(names)), np.int32, order="F"), [""]
    for columns, values in blocks:
        try:
            local, distinct = pd.factorize(values)
        except TypeError:
            local, distinct = pd.factorize(values.astype(str))
        codes[:, columns] = np.where(local < 0, 0, local + len(raw)).reshape((len(frame), -1), order="F")
        raw += map(cell_text, distinct)
    words, trimmed = Words.of(raw, options)
    return Table(words, trimmed[codes], np.arange(len(frame)), names, "frame")


def group(table: Table, columns: Sequence[int]) -> np.ndarray:
    """A number from 0 for each combination of words in `columns`, in order of appearance."""
    index = np.zeros(len(table.codes), np.int64)
    for column in columns:
        index = pd.factorize(index * len(table.words.text) + table.codes[:, column])[0]
    return index


def first_rows(index: np.ndarray) -> np.ndarray:
    """The row in which each number of a `group` first appears."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(index), prepend=-1))


def text_columns(table: Table) -> np.ndarray:
    """Whether each column holds text. One with a few words among its numbers does not: they are faults."""
    kind = table.words.kind[table.codes]
    is_text = (kind >= DATE).sum(axis=0) > (kind == NUMBER).sum(axis=0)
    for column in np.flatnonzero(is_text & (kind == NUMBER).any(axis=0)):
        distinct = table.words.kind[np.unique(table.codes[:, column])]
        is_text[column] = (distinct >= DATE).sum() > (distinct == NUMBER).sum()
    return is_text
