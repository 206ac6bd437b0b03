"""A sheet of cells, held as codes into its distinct words so that each word is understood once."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from inarreg.errors import InarregError
from inarreg.inputs.strings import distinct_names, find_names, matching, members_of, strings, templates
from inarreg.inputs.time.labels import TIME_WORDS, looks_like_time
from inarreg.limits import check_size

# The kinds of word. A MARK stands in for a number, as "-" and "<5" do, and needs an option.
EMPTY, NUMBER, NA, MARK, DATE, TEXT = range(6)
_NA = frozenset(["na", "n/a", "nan", "null", "none", "#n/a", "<na>", "nat", "#nv"])
_MARK = re.compile(r"[\W_]{1,4}|[<>≤≥]=? ?\d+|#[a-z/0]+[!?]|\[[a-z]{1,3}\]|[+-]?inf(inity)?|n\.[adv]\.", re.I)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '’])\d{{3}}((?P=mark)\d{{3}})*|[1-9]\d?(,\d\d)+,\d{{3}}"
    return re.compile(rf"[+-]?((\d+|{grouped})([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?", re.A)


# Templates of numbers that can be read in one way only, and of words that may be anything but text.
_PLAIN = r"^-?0{1,20}([.,](00?|0{4,}))?$"
_TELLING = rf"(?i)^([^a-z]|{'|'.join([*TIME_WORDS, *_NA, 'e', 'inf', 'inity'])})*$|^.{{0,4}}$|[#(\[]|[^ -~]"
ISO = r"^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?$"
_FEW = 100
MAX_ROWS = 50_000_000
MAX_CELLS = 500_000_000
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
    if not word or len(word) > 100:
        return TEXT if word else EMPTY, np.nan, np.nan
    point, comma = number(word, "."), number(word, ",")
    if abs(point) < np.inf or abs(comma) < np.inf:
        return NUMBER, point, comma
    is_na, is_mark = word.casefold() in _NA, _MARK.fullmatch(word)
    return NA if is_na else MARK if is_mark else DATE if looks_like_time(word) else TEXT, np.nan, np.nan


def _understand_all(text: pa.Array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `understand` does for each, but whole templates at a time where their words are many and alike."""
    index, shapes = templates(text)
    is_plain = matching(shapes, _PLAIN)
    kinds = np.where(is_plain, NUMBER, np.where(matching(shapes, _TELLING), -1, TEXT)).astype(np.int8)
    if len(many := np.flatnonzero((kinds < 0) & (np.bincount(index) > _FEW))):
        groups = members_of(np.where(np.isin(index, many), np.searchsorted(many, index) + 1, 0))[1:]
        for shape, members in zip(many, groups, strict=True):
            found = {understand(word)[0] for word in text.take(members[:: len(members) // 20]).to_pylist()}
            kinds[shape] = found.pop() if found in ({DATE}, {TEXT}) else -1
    kind, point = kinds[index], np.full(len(text), np.nan)
    point[is_plain[index]] = pc.replace_substring(text.filter(is_plain[index]), ",", ".").cast(pa.float64())
    comma = np.where(matching(shapes, r"\.")[index], np.nan, point)
    point[matching(shapes, ",")[index]] = np.nan
    rest = np.flatnonzero(kind < 0)
    understood = [understand(word) for word in text.take(rest).to_pylist()]
    kind[rest], point[rest], comma[rest] = np.array(understood).T
    return kind, point, comma


@dataclass(frozen=True)
class Words:
    """The distinct words of a sheet. Word 0 is the empty one.

    Timestamps that came in bulk follow the others and have no `text`. If there are any, `when` has each word's time.
    """

    text: pa.Array
    kind: np.ndarray
    with_point: np.ndarray
    with_comma: np.ndarray
    when: np.ndarray | None = None

    @classmethod
    def of(cls, cells: Iterable[pa.Array]) -> tuple["Words", list[np.ndarray]]:
        """The distinct words in arrays of text or timestamps, and the codes of the cells of each array."""
        arrays = [strings([""]), *cells]
        stamps = {at: each.to_numpy() for at, each in enumerate(arrays) if pa.types.is_timestamp(each.type)}
        chunks = [pc.utf8_trim_whitespace(each) for at, each in enumerate(arrays) if at not in stamps]
        found = pa.chunked_array(chunks).dictionary_encode().chunks
        flat, text = np.concatenate([each.indices.to_numpy() for each in found]), found[-1].dictionary
        words = cls(text, *_understand_all(text))
        codes = np.split(flat, np.cumsum([len(each) for each in chunks])[:-1])
        if stamps:
            words, flat = words._with_stamps(list(stamps.values()))
            for at, own in stamps.items():
                codes.insert(at, flat[: len(own)])
                flat = flat[len(own) :]
        return words, codes[1:]

    def _with_stamps(self, stamps: list[np.ndarray]) -> tuple["Words", np.ndarray]:
        known, is_iso = len(self.text), matching(self.text, ISO)
        when = np.concatenate([np.full(known, np.datetime64("NaT", "us")), *stamps])
        with suppress(pa.ArrowInvalid):
            when[:known][is_iso] = self.text.filter(is_iso).cast(pa.timestamp("us"))
        ticks, codes = when.view(np.int64), np.arange(known, len(when), dtype=np.int32)
        # Hashing a million times takes longer than reading them, and those in order need none.
        way = 1 if ticks[known] < ticks[-1] else -1
        own, others = ticks[known:][::way], ticks[:known][is_iso]
        if not (own[1:] > own[:-1]).all() or ((own[0] <= others) & (others <= own[-1])).any():
            index = pd.factorize(ticks)[0]
            codes = first_rows(index)[index[known:]].astype(np.int32)
        more = (0, len(when) - known)
        kind = np.pad(self.kind, more, constant_values=DATE)
        point = np.pad(self.with_point, more, constant_values=np.nan)
        is_alike = np.array_equal(self.with_point, self.with_comma, equal_nan=True)
        comma = point if is_alike else np.pad(self.with_comma, more, constant_values=np.nan)
        return Words(self.text, kind, point, comma, when), codes

    def take(self, codes: ArrayLike) -> pa.Array:
        codes = np.asarray(codes, np.int64)
        found = self.text.take(np.where(is_stamp := codes >= len(self.text), 0, codes))
        if self.when is None or not is_stamp.any():
            return found
        stamps = pc.replace_substring_regex(strings(pa.array(self.when[codes])), r"( 00:00:00)?\.0+$", "")
        return pc.if_else(is_stamp, stamps, found)

    def __getitem__(self, codes: ArrayLike) -> list[str]:
        return self.take(codes).to_pylist()

    def kinds(self, codes: np.ndarray) -> np.ndarray:
        """A piece at a time, since NumPy would first copy all the codes to a wider type."""
        found, rows = np.empty(codes.shape, np.int8, order="F"), 1 + 50_000 // max(codes.shape[1], 1)
        for start in range(0, len(codes), rows):
            found[start : start + rows] = self.kind.take(codes[start : start + rows].T).T
        return found

    def among(self, marks: Sequence[str]) -> np.ndarray:
        found = np.zeros(len(self.kind), bool)
        if marks:
            found[: len(self.text)] = pc.is_in(self.text, strings(marks))
        if self.when is not None and (dates := [mark for mark in marks if re.match(ISO, mark)]):
            found |= np.isin(self.when, pd.to_datetime(dates, errors="coerce", format="ISO8601"))
        return found

    def with_marks(self, marks: Sequence[str]) -> "Words":
        """These words, where those that an option names stand in for numbers."""
        return replace(self, kind=np.where(self.among(marks) & (self.kind == TEXT), np.int8(MARK), self.kind))

    def values(self, decimal: str = ".") -> np.ndarray:
        """The number that each word spells. `decimal` decides only words such as 1.234 that spell two."""
        first, second = (self.with_point, self.with_comma)[:: 1 if decimal == "." else -1]
        is_other = np.isnan(first[: len(self.text)]) & ~np.isnan(second[: len(self.text)])
        return np.where(np.isnan(first), second, first) if is_other.any() else first


class Block(NamedTuple):
    """Rows with their line numbers and widths. `cells` run row by row; with `indices`, by column."""

    cells: list[pa.Array]
    lines: np.ndarray
    widths: np.ndarray
    indices: Sequence[np.ndarray | None] = ()


def blocks_of(rows: Iterable[tuple[int, Sequence[str]]]) -> list[Block]:
    """From each row's line number and cells."""
    done: list[pa.Array] = []
    cells, lines, widths = list[str](), [], []
    for line, row in rows:
        cells.extend(row)
        lines.append(line)
        widths.append(len(row))
        if len(cells) > 1_000_000:
            done, cells = [*done, strings(cells)], []
    return [Block([*done, strings(cells)], np.array(lines, np.int32), np.array(widths, np.int32))]


def check_extent(rows: int, columns: int, filled: int) -> None:
    check_size("rows", rows, MAX_ROWS, "split the file")
    check_size("cells", filled, MAX_CELLS, "split the file, or save the counts as netCDF")
    if rows * columns > 20 * filled + 10_000_000:
        raise InarregError(
            f"{rows:,} rows reach across {columns:,} columns, and hardly any fills them: not a table"
        )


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
    def of(cls, blocks: list[Block], **details: Any) -> "Sheet":
        lines, widths = (np.concatenate(each) for each in list(zip(*blocks, strict=True))[1:3])
        check_extent(len(widths), int(widths.max(initial=0)), int(widths.sum()))
        words, found = Words.of(chunk for block in blocks for chunk in block.cells)
        codes = rest = np.zeros((len(widths), widths.max(initial=0)), np.int32, order="F")
        for block in blocks:
            own, rest = np.split(rest, [len(block.widths)])
            cells, found = found[: len(block.cells)], found[len(block.cells) :]
            for column, index in enumerate(block.indices):
                own[:, column] = cells[column] if index is None else cells[column].take(index)
            if not block.indices:
                own[np.arange(own.shape[1]) < block.widths[:, None]] = np.concatenate(cells)
        return cls(words, codes, lines, widths, **details)


@dataclass(frozen=True)
class Table:
    """The rows of data under their column names. `origin` is "file", "headless" (a file) or "frame".

    `implied` holds the options that the format itself settles, such as the time of an R ts.
    `zones` names the time zone of each column that has one, since its words tell only offsets.
    """

    words: Words
    codes: np.ndarray
    lines: np.ndarray
    names: list[str]
    origin: str = "file"
    separator: str = ""
    implied: dict[str, object] = field(default_factory=dict)
    zones: dict[int, str] = field(default_factory=dict)

    @cached_property
    def kind(self) -> np.ndarray:
        return self.words.kinds(self.codes)

    def tally(self, kind: int) -> np.ndarray:
        """How many cells of each column are of a kind."""
        is_so = self.kind == kind
        return (
            is_so.sum(axis=0) if len(is_so) < 1000 else np.array([np.count_nonzero(each) for each in is_so.T])
        )

    @cached_property
    def is_text(self) -> np.ndarray:
        """Whether each column holds text. One with a few words among its numbers does not: they are faults."""
        is_text = self.tally(DATE) + self.tally(TEXT) > self.tally(NUMBER)
        for column in np.flatnonzero(is_text & (self.kind == NUMBER).any(axis=0)):
            distinct = self.words.kind[pd.unique(self.codes[:, column])]
            is_text[column] = (distinct >= DATE).sum() > (distinct == NUMBER).sum()
        return is_text

    @cached_property
    def labels(self) -> list[str]:
        """A name by which options can pick each column, even if it has none or shares it."""
        return distinct_names(self.names)

    def labelled(self, columns: Iterable[int]) -> list[str]:
        return [self.labels[column] for column in columns]

    def find(self, wanted: Sequence[str]) -> list[int]:
        """The columns that an option names, in any letter case, singly or with commas between."""
        return find_names(wanted, self.labels, "column") if wanted else []

    def rows(self, keep: np.ndarray | np.bool) -> "Table":
        return self if keep.all() else replace(self, codes=self.codes[keep], lines=self.lines[keep])

    def with_column(self, column: int, codes: np.ndarray) -> "Table":
        changed = self.codes.copy(order="F")
        changed[:, column] = codes
        return replace(self, codes=changed)

    def filled_down(self, column: int) -> "Table":
        """Tables for print, and merged cells, give a label only where it changes."""
        own = self.codes[:, column]
        return self.with_column(column, own[np.maximum.accumulate(np.where(own > 0, np.arange(len(own)), 0))])

    def sample(self, size: int) -> "Table":
        step = len(self.codes) // size + 1
        return replace(self, codes=self.codes[::step], lines=self.lines[::step])

    def cell(self, row: int, column: int) -> str:
        return self.words[[self.codes[row, column]]][0]

    def numbers(self, column: int) -> np.ndarray:
        return self.words.with_point[self.codes[:, column]]

    def lowest(self, column: int) -> float:
        return np.fmin.reduce(self.numbers(column))

    def highest(self, column: int) -> float:
        return np.fmax.reduce(self.numbers(column))

    def distinct(self, column: int, most: int | None = None) -> list[str]:
        """The column's words in order of appearance."""
        some = pd.unique(self.codes[:10_000, column])
        return self.words[(some if most and len(some) >= most else pd.unique(self.codes[:, column]))[:most]]

    def group(self, columns: Sequence[int]) -> np.ndarray:
        """A number from 0 for each combination of words in `columns`, in order of appearance."""
        if any(self.count([column]) == len(self.codes) for column in columns):
            return np.arange(len(self.codes))
        index = pd.factorize(self.codes[:, columns[0]])[0] if columns else np.zeros(len(self.codes), np.int64)
        for column in columns[1:]:
            index = pd.factorize(index * len(self.words.kind) + self.codes[:, column])[0]
        return index

    def count(self, columns: Sequence[int]) -> int:
        if len(columns) != 1:
            return int(self.group(columns).max()) + 1
        if (column := columns[0]) not in self._counts:
            is_used = np.zeros(len(self.words.kind), bool)
            is_used[self.codes[:, column]] = True
            self._counts[column] = int(np.count_nonzero(is_used))
        return self._counts[column]

    @cached_property
    def _counts(self) -> dict[int, int]:
        return {}

    def place(self, row: int) -> str:
        return f"{'row' if self.origin == 'frame' else 'line'} {self.lines[row]}"


def first_rows(index: np.ndarray) -> np.ndarray:
    """The row in which each number of a `group` first appears."""
    return np.searchsorted(np.maximum.accumulate(index), np.arange(index.max() + 1))


def leading(flags: np.ndarray) -> int:
    """How many are true before the first that is not."""
    return int(np.argmin(np.append(flags, False)))
