"""Where the table lies in a sheet: titles above it, its header, and footers below."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.advice import IN_ROWS, Doubt, Log, give
from inarreg.inputs.formats.cells import DATE, EMPTY, MARK, NUMBER, TEXT, Sheet, Table, leading
from inarreg.inputs.options import Options, counted, listed
from inarreg.inputs.strings import matching
from inarreg.inputs.tables.time_columns import header_times
from inarreg.inputs.time.labels import part_of_year

_NOTE = re.compile(
    r"#(?!\w*[/!?]|\w*\d$)|```|:?[-=]{3}|©|\*+ ?\w|(sources?|notes?|quelle|stand|fuente|copyright)\b.*:", re.I
)
_UNIT = re.compile(r"[(\[].*[)\]]|-+|:?-+:?|%|n|no\.?|units?|counts?|numbers?|persons|anzahl|nombre", re.I)
_LONGEST_PREAMBLE = 60


class _Rows:
    """What each row of a sheet holds, set against what its columns mostly hold."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        kind: Any = sheet.words.kinds(sheet.codes)  # NumPy's stubs take any(axis=1) for a scalar.
        self.kind = kind
        self.filled = (kind != EMPTY).sum(axis=1, dtype=np.int32 if kind.shape[1] > 100 else np.int8)
        self.is_note = _notes(sheet, kind)
        has_number = (kind == NUMBER).any(axis=1)
        if np.count_nonzero(has_number) < np.count_nonzero((kind == DATE).any(axis=1)) / 10:
            kind[kind == DATE] = NUMBER  # In a list of events, dates may be all that marks the rows of data.
            has_number = (kind == NUMBER).any(axis=1)
        is_core = has_number.copy()
        is_core[self.is_note] = (kind[self.is_note] == NUMBER).sum(axis=1) > 1
        if not is_core.any():
            raise _no_numbers(sheet)
        core = np.flatnonzero(is_core & (sheet.widths >= _usual(sheet.widths[is_core])))
        self.core = core[len(core) // 2 :][:2000]
        numbers, dates, texts = ((kind[self.core] == k).sum(axis=0) for k in (NUMBER, DATE, TEXT))
        self.numeric = (numbers >= dates + texts) & (numbers > 0)
        dated = dates > numbers + texts
        self.has_numbers = ((kind > EMPTY) & (kind < DATE))[:, self.numeric].any(axis=1)
        self.has_words = (kind[:, self.numeric] >= DATE).any(axis=1) | (kind[:, dated] == TEXT).any(axis=1)
        starts_well = (kind[:, dates > 0] == DATE).any(axis=1) | (self.numeric[0] & (kind[:, 0] == NUMBER))
        is_full = (self.filled >= np.median(self.filled[self.core])) & has_number
        self.is_note &= self.has_words | ~is_full  # A series may be called "#1".
        self.is_data = (starts_well | (self.has_numbers & ~self.has_words)) & ~self.is_note
        self.is_empty_series = self._empty_series(texts > numbers + dates)
        self.is_heading = (self.filled == 1) & (kind == TEXT).any(axis=1) & ~self.is_note

    def _empty_series(self, is_label: np.ndarray) -> np.ndarray:
        """The rows with no counts that have all the labels of a row of data. One label alone may be a heading."""
        is_label = is_label & (self.kind[self.core] != EMPTY).all(axis=0)
        if is_label.sum() < 2:
            return np.zeros(len(self.kind), bool)
        is_labelled = (self.kind[:, is_label] != EMPTY).all(axis=1) & ~self.is_note
        return is_labelled & ~self.has_numbers & ~self.has_words

    def text(self, row: int) -> list[str]:
        return self.sheet.words[self.sheet.codes[row]]

    def is_numbers(self, row: int) -> bool:
        """Whether a row has too many numbers for a title or a footnote."""
        return bool(np.count_nonzero(self.kind[row] == NUMBER) >= max(3, self.numeric.sum() / 2))

    def names_columns(self, row: int) -> bool:
        """Whether a row has a word over at least half of the columns of numbers."""
        is_one_short = self.sheet.widths[row] == self.sheet.widths[self.core[0]] - 1
        over = np.roll(self.numeric, -1) & (np.arange(len(self.numeric)) < self.sheet.widths[row])
        named = (self.kind[row] != EMPTY)[over if is_one_short else self.numeric]
        is_title = self.filled[row] == 1 and self.filled[self.core].max() > 2
        return 2 * named.sum() >= len(named) > 0 and not is_title

    def first_column_labels_rows(self, start: int) -> bool:
        """Whether from row `start` on the first column holds text, dates or a running number."""
        rows = start + np.flatnonzero(self.is_data[start:])
        if not len(rows) or (self.kind[rows, 0] == EMPTY).any():
            return False
        steps = np.diff(self.sheet.words.with_point[self.sheet.codes[rows, 0]])
        return not self.numeric[0] or bool((steps > 0).all() or (steps < 0).all())


def _usual(widths: np.ndarray) -> float:
    return float(np.median(widths[:: len(widths) // 10_000 + 1]))


def _notes(sheet: Sheet, kind: np.ndarray) -> np.ndarray:
    """Whether each row starts as a comment or a footnote does."""
    rows = np.flatnonzero((kind[:, 0] != NUMBER) & (kind[:, 0] != DATE))
    index, leading = pd.factorize(sheet.codes[rows, (kind[rows] != EMPTY).argmax(axis=1)])
    is_likely = np.isin(sheet.words.kind[leading], (MARK, TEXT))
    is_likely &= matching(sheet.words.take(leading), r"^[^\pL\d]|:")
    is_likely[is_likely] = [bool(_NOTE.match(word)) for word in sheet.words[leading[is_likely]]]
    is_note = np.zeros(len(kind), bool)
    is_note[rows] = is_likely[index]
    return is_note


def _no_numbers(sheet: Sheet) -> Doubt:
    if (sheet.codes != 0).any(axis=1).sum() == 1:
        return Doubt("there is one line of text and no rows of data")
    choices = (give("if the cells were split wrongly", separator=each) for each in ";,:" if sheet.separator)
    return Doubt("no cell holds a number or a date", *choices)


def find_table(sheet: Sheet, options: Options, log: Log) -> Table:
    if not sheet.codes.any():
        raise InarregError("there is nothing to read: it is empty")
    sheet = replace(sheet, words=sheet.words.with_marks(options.missing + options.zero))
    rows = _Rows(sheet)
    start = _start(rows, options, log)
    if start >= len(sheet.codes) or not rows.filled[start:].any():
        raise InarregError("there is a header but no rows of data")
    end = _end(rows, start)
    top = start - leading((rows.is_empty_series[:start] | (rows.filled[:start] == 0))[::-1])
    is_under_header = top and rows.kind[top - 1, 0] and rows.names_columns(top - 1)
    if is_under_header and rows.is_empty_series[top:start].any() and not options.header:
        start = top
    end += leading(rows.is_empty_series[end:])
    if options.events and len(rows.numeric) > 1:
        start, end = _all_events(rows, start, end, options)
    heads = [] if options.header == 0 else _header_rows(rows, start, options)
    if (first_heading := _first_heading(rows, heads, start, end)) is not None:
        start, heads = min(first_heading, start), [row for row in heads if row != first_heading]
    above = [row for row in range(start) if rows.filled[row] and row not in heads]
    for where, skipped in (("above", above), ("below", end + np.flatnonzero(rows.filled[end:]))):
        if len(skipped):
            starts = [" ".join(filter(None, rows.text(row))) for row in skipped[:20]]
            shown = listed([each if len(each) <= 50 else each[:47] + "..." for each in starts], 20)
            log.leave_out(f"{counted(len(skipped), 'line')} {where} the table", f"starting {shown}")
        lost = [row for row in skipped[:200] if rows.is_numbers(row) and not rows.is_note[row]]
        if lost and not (options.header and where == "above"):
            log.warn(
                f"line {sheet.lines[lost[0]]} holds numbers, but lies {where} the table and was left out"
            )
    log.facts["header"] = ", ".join(f"line {sheet.lines[row]}" for row in sorted(heads)) or "none"
    log.chosen["header"] = int(sheet.lines[heads[0]]) if len(heads) == 1 else None if heads else 0
    body = _body(rows, heads, start, end)
    if len(rows.numeric) == 1 and (blank := sheet.lines[body][rows.filled[body] == 0]).size:
        log.notes.append(f"blank lines are empty cells, the first on line {blank[0]}")
    table = _table(rows, heads, body, options, log)
    for row in heads[1:]:
        if unused := [
            word for word in rows.text(row)[:50] if word and not any(word in name for name in table.names)
        ]:
            log.leave_out(
                f"line {sheet.lines[row]}", f"part of the header: {listed(list(dict.fromkeys(unused)), 3)}"
            )
    notes = start + np.flatnonzero(rows.is_note[start:end])
    if not isinstance(body, slice) and len(lines := sheet.lines[np.setdiff1d(notes, body)]):
        log.leave_out(
            f"{counted(len(lines), 'line')} within the table", f"comments, the first on line {lines[0]}"
        )
    if first_heading is None:
        return table
    log.notes.append("the labels of the rows repeat, so the heading of each block is part of their names")
    is_heading = rows.is_heading[body]
    headed = np.column_stack([np.where(is_heading, table.codes.max(axis=1), 0), table.codes])
    return replace(table, codes=headed, names=["block", *table.names]).filled_down(0).rows(~is_heading)


def _first_heading(rows: _Rows, heads: list[int], start: int, end: int) -> int | None:
    """Where the blocks start, if lone words head blocks of rows whose labels repeat from block to block."""
    if not heads or not rows.is_heading[start:end].any():
        return None
    is_labelling = ~rows.numeric | (np.arange(len(rows.numeric)) == 0)
    labels = pd.DataFrame(rows.sheet.codes[start:end, is_labelling]).assign(
        block=rows.is_heading[start:end].cumsum()
    )
    labels = labels[rows.filled[start:end] > 1]
    if labels.duplicated().any() or not labels.iloc[:, :-1].duplicated().any():
        return None
    above = int(np.flatnonzero(rows.filled[:start]).max(initial=0))
    return above if rows.is_heading[above] and above > heads[0] else start


def _start(rows: _Rows, options: Options, log: Log) -> int:
    """The first row of data."""
    if options.header:
        return int(np.searchsorted(rows.sheet.lines, options.header, side="right"))
    start = _first_data_row(rows)
    if options.header == 0:
        return start
    above = np.flatnonzero((rows.filled[:start] > 0) & ~rows.is_note[:start])
    # A row with numbers under a whole header is data with a bad cell or an odd name, not a second header.
    for row in above[:-1][::-1].tolist():
        below = above[above > row]
        if not rows.has_numbers[below].all():
            break
        if _is_whole_header(rows, row, below[0]) or _names_years(rows, row):
            start, above = below[0], above[above <= row]
            break
    has_header = len(above) > 0 and (
        _is_whole_header(rows, above[-1], start) or rows.filled[above[-1]] == len(rows.numeric) > 2
    )
    for _ in range(2):  # Years may stand over months.
        if not _is_header_of_numbers(rows, start, has_header, log):
            break
        start, has_header = start + 1, True
        start += int((rows.is_data | rows.has_numbers & ~rows.is_note)[start:].argmax())
    return int(start)


def _first_data_row(rows: _Rows) -> int:
    start = int(rows.is_data.argmax())
    # Details such as "Year,2020" look like data, but a wider header follows them.
    for row in range(start + 1, min(start + _LONGEST_PREAMBLE, int(rows.core[-1]))):
        is_wider = rows.filled[row] > rows.filled[start:row].max() and rows.filled[start:row].max() <= 2
        is_header = not rows.is_data[row] or not rows.filled[row - 1]
        if is_wider and is_header and not rows.is_note[row] and not _is_whole_header(rows, start - 1, row):
            return row + int(rows.is_data[row:].argmax())
    return start


def _is_whole_header(rows: _Rows, row: int, below: int) -> bool:
    if row < 0 or rows.has_numbers[row]:
        return False
    is_wide = rows.filled[row] + (rows.kind[row, 0] == EMPTY) >= max(rows.filled[below], 2)
    return bool(is_wide and rows.kind[row, 1:][rows.numeric[1:]].all())


def _names_years(rows: _Rows, row: int) -> bool:
    names = [name for name in rows.text(row)[1:] if name.isdecimal()]
    return len(names) > 2 and header_times(names, Options()) is not None


def _is_header_of_numbers(rows: _Rows, row: int, has_header: bool, log: Log) -> bool:
    """Whether a row that passes for data names the columns: with years, district keys or 1, 2, 3."""
    sheet = rows.sheet
    if not rows.is_data[row] or rows.has_words[row]:
        return False
    names = [name for name, numeric in zip(rows.text(row), rows.numeric, strict=True) if numeric and name]
    values = sheet.words.values()[sheet.codes[row : row + 2000, rows.numeric]]
    own, below = values[0][np.isfinite(values[0])], values[1:][np.isfinite(values[1:])]
    are_years = len(own) > 1 and header_times(names, Options()) is not None
    if are_years and len(own) > 2 and not has_header and not rows.filled[row + 1 :].any():
        raise Doubt("there is a header of times but no rows of data", give("if they are counts", header=0))
    if row >= rows.core[-1] or not len(below):
        return False
    is_unlike_counts = are_years and (
        len(own) >= 8 or not 0.8 * np.median(own) < np.median(below) < 1.25 * np.median(own)
    )
    if is_unlike_counts and (not has_header or len(names) > 2):
        return True
    if has_header or len(set(names)) < len(names):
        return False
    lacks_corner = not sheet.codes[row, 0] or sheet.widths[row] == sheet.widths[rows.core[0]] - 1
    if sheet.lines[row] == sheet.quoted_line or (lacks_corner and rows.first_column_labels_rows(row + 1)):
        return True
    counts_up = len(names) > 2 and values[0, 0] in (0, 1) and (np.diff(values[0]) == 1).all()
    corner = rows.text(row)[0]
    is_key_word = corner.isalpha() and len(corner) > 2 and vocabulary.is_key(corner)
    if not rows.numeric[0] and (vocabulary.is_time(corner) or is_key_word):
        return True
    are_codes = len(names) > 1 and (values[0] > 20 * below.max() + 100).all()
    choice = give("if it is", header=int(sheet.lines[row])), give("if it is data", header=0)
    if are_codes or (counts_up and len(names) > 4):
        raise Doubt(f"line {sheet.lines[row]} holds only numbers, but may be a header", *choice)
    if counts_up:
        log.warn(f"line {sheet.lines[row]} was read as data, but may be a header", *choice)
    return False


def _end(rows: _Rows, start: int) -> int:
    """The row after the last of the table. Totals stay in it, to be checked once the columns are known."""
    end = max(len(rows.is_data) - int(rows.is_data[::-1].argmax()), start + 1)
    clean = len(rows.is_data) - int((rows.is_data & ~rows.has_words)[::-1].argmax())
    if start < clean < end and not rows.filled[clean]:
        end = clean  # Numbered footnotes after a blank line.
    usual = int(np.median(rows.filled[rows.core]))
    while end < len(rows.filled) and (rows.filled[end] >= usual or rows.is_numbers(end)):
        is_lone_word = usual == 1 and not re.search(r"[\s:]", "".join(rows.text(end)))
        if rows.is_note[end] or not (rows.has_numbers[end] or is_lone_word):
            break
        end += 1
    # Empty cells at the end of a table with no time column are periods all the same.
    while end < len(rows.filled) and rows.sheet.widths[end] == len(rows.numeric) == 1 > rows.filled[end]:
        end += 1
    return end


def _all_events(rows: _Rows, start: int, end: int, options: Options) -> tuple[int, int]:
    """An event with no date may come first or last, and is no title or footer for that."""
    is_row = (
        (rows.sheet.widths == rows.sheet.widths[rows.core[0]]) & rows.kind[:, 1:].any(axis=1) & ~rows.is_note
    )
    top = start - leading(is_row[:start][::-1])
    if options.header is None and top < start:
        start = top + int(rows.filled[top:start].argmax()) + 1
    return start, end + leading(is_row[end:])


def _header_rows(rows: _Rows, start: int, options: Options) -> list[int]:
    """The rows that name the columns, the main one first."""
    if options.header:
        return [start - 1] if start else []
    near = [row for row in range(start) if rows.filled[row]][-3:]
    naming = [row for row in near if rows.names_columns(row)]
    naming = [row for row in naming if not rows.is_note[row]] or [
        row for row in naming if rows.filled[row] == rows.filled[rows.core].max() > 1
    ]
    if not naming:
        is_wide = len(rows.numeric) > 2 and rows.sheet.separator != " "
        return [row for row in near[-1:] if is_wide and rows.filled[row] > 1 and not rows.is_note[row]]
    heads_block = rows.is_heading[naming[-1]] and rows.kind[naming[-1], 0] and rows.is_heading[start:].any()
    if len(naming) > 1 and heads_block:
        naming.pop()
    main = naming[-1]
    if len(naming) > 1 and rows.filled[naming[-2]] > 1 and _is_units(rows, main, naming[-2]):
        main = naming[-2]
    over = [row for row in near if row == main - 1 and not rows.is_note[row] and rows.kind[row, 1:].any()]
    return [main, *(row for row in near if row > main and not rows.is_note[row]), *over]


def _is_units(rows: _Rows, row: int, above: int) -> bool:
    words, names = (np.array(rows.text(each), object)[rows.numeric].tolist() for each in (row, above))
    repeats_under_names = len(set(words)) < len(words) == len(set(names)) and all(names)
    # "date,count" is a header, whatever stands above it.
    is_header = any(map(vocabulary.is_time, rows.text(row))) or rows.filled[above] < rows.filled[row]
    return repeats_under_names or (not is_header and all(_UNIT.fullmatch(word) for word in words if word))


def _names(rows: _Rows, heads: list[int]) -> list[str]:
    names = rows.text(heads[0])
    names[0] = names[0].removeprefix("# ")
    repeated = len({name for name in names if name}) < sum(map(bool, names))
    repeated |= all(part_of_year(name) for name in np.array(names, object)[rows.numeric])
    for row in heads[1:]:
        group = ""
        for column, word in enumerate(rows.text(row)):
            group = word or group
            if not names[column]:
                names[column] = word if rows.kind[rows.core, column].any() or row > heads[0] else ""
            elif repeated and row < heads[0] and group and rows.numeric[column]:
                names[column] = f"{group} / {names[column]}"
    return names


def _body(rows: _Rows, heads: list[int], start: int, end: int) -> np.ndarray | slice:
    """The rows of data: not comments, repeats of the header, or blank lines between rows of several cells."""
    sheet, body = rows.sheet, slice(start, end)
    is_full = rows.filled[body] >= rows.filled[rows.core].max()
    keep = ~rows.is_note[body] | (is_full & rows.has_numbers[body])
    if heads and rows.has_words[heads[0]]:
        keep &= (sheet.codes[start:end] != sheet.codes[heads[0]]).any(axis=1)
    is_blank = (rows.filled[body] == 0) & (sheet.widths[body] <= 1)
    is_double_spaced = end - start > 4 and is_blank[1::2].all()
    if len(rows.numeric) > 1 or is_double_spaced:
        keep &= ~is_blank
    return body if keep.all() else start + np.flatnonzero(keep)


def _table(rows: _Rows, heads: list[int], body: np.ndarray | slice, options: Options, log: Log) -> Table:
    sheet = rows.sheet
    codes, widths, lines = sheet.codes[body], sheet.widths[body], sheet.lines[body]
    if not len(lines):
        raise InarregError("there is a header but no rows of data")
    used = rows.kind[body].any(axis=0)
    names = _names(rows, heads) if heads else [""] * len(used)
    width = int(sheet.widths[heads].max()) if heads else int(_usual(widths))
    if heads and used[width:].any() and (sheet.separator == " " or _usual(widths) > width):
        is_ts = sheet.separator == " " and all(map(part_of_year, names[:width]))
        if is_ts or (
            (widths > width).all()
            and rows.first_column_labels_rows(int(np.searchsorted(sheet.lines, lines[0])))
        ):
            names, width = ["", *names[:-1]], width + 1  # R writes no name over its row names.
        if is_ts and len(lines) > 1:  # R prints a series that starts in mid-year to the right.
            codes = codes.copy()
            codes[0, 1:width] = np.roll(codes[0, 1:width], max(width - widths[0], 0))
            widths = np.maximum(widths, width)
    if (heads or not options.series_in_rows) and (widths != width).any():
        _check_widths(sheet, codes, widths, lines, width=width, named=bool(heads), log=log)
    keep = [column for column, name in enumerate(names) if used[column] or name]
    origin = "file" if heads else "headless"
    codes = codes if len(keep) == len(used) else codes[:, keep]
    return Table(sheet.words, codes, lines, [names[c] for c in keep], origin, sheet.separator)


def _check_widths(
    sheet: Sheet,
    codes: np.ndarray,
    widths: np.ndarray,
    lines: np.ndarray,
    *,
    width: int,
    named: bool,
    log: Log,
) -> None:
    """A row with more cells than the rest is out of step; so is one with fewer, if spaces separate them."""
    is_short = (widths < width) & codes.any(axis=1)
    is_wrong = codes[:, width:].any(axis=1) | (is_short & (sheet.separator == " " or not named))
    if is_wrong.any():
        row = int(is_wrong.argmax())
        others = "the header has" if named else "most lines have"
        raise Doubt(
            f"line {lines[row]} has {counted(widths[row], 'cell')} where {others} {width}",
            None if named else IN_ROWS,
            otherwise="Quote any cell that holds the separator, and write NA for a missing count",
        )
    is_short &= widths < np.flatnonzero(codes.any(axis=0)).max(initial=0) + 1
    if is_short.any():
        log.warn(
            f"{counted(is_short.sum(), 'line')} with fewer cells than the header, first line "
            f"{lines[is_short.argmax()]}: the cells lacking at the end were taken as empty"
        )
