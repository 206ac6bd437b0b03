"""Delimited text: its separator and its rows."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from inarreg.errors import InarregError
from inarreg.inputs import vocabulary
from inarreg.inputs.advice import Log
from inarreg.inputs.formats.cells import DATE, EMPTY, NA, NUMBER, Sheet, blocks_of, check_extent, understand
from inarreg.inputs.formats.long_text import middle_blocks, occurrences
from inarreg.inputs.options import Options

_ONE_COLUMN = "\x1f"
_SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " ", "none": _ONE_COLUMN}
_R_VECTOR_LINE = re.compile(r"^ *\[\d+\] +(.*)$", re.M)
_R_TIME = re.compile(r"^([A-Z][a-z]{2} \d{4}|\d{4} Q\d)(?= )", re.M)
_SAMPLE_LINES = 150
# The titles and footers of a long file lie within this many characters of its ends.
_MARGIN = 20_000
_FEWEST_LINES = 40


def sheet_of_text(data: bytes, options: Options, log: Log) -> Sheet:
    """From UTF-8. The ends of a long file are read as a short one is, and its middle faster if it can be."""
    lines = occurrences(data, "\n")
    check_extent(lines or occurrences(data, "\r"), 0, 0)
    margin = max(_MARGIN, _SAMPLE_LINES * len(data) // (lines + 1))
    start, end = data.find(b"\n", margin) + 1, data.rfind(b"\n", 0, -margin) + 1
    has_head = (
        0 < start < end and data[:start].count(b"\n") > _FEWEST_LINES and not data[:start].count(b'"') % 2
    )
    for is_long in (True, False) if has_head else (False,):
        given = _text(data[: start if is_long else None])
        _refuse_other_formats(given)
        text, separator = _as_table(given)
        if is_long and text is not given:
            continue
        separator = _asked_separator(options) or separator or _separator(text)
        text = _with_header_split(text, separator)
        blocks = blocks_of(_rows(io.StringIO(text), separator))
        if not is_long:
            break
        first, last = data[:start].count(b"\n") + 1, lines - data[end:].count(b"\n")
        if middle := middle_blocks(
            data, range(start, end), range(first, last + 1), blocks[0], separator, options
        ):
            blocks += middle + blocks_of(_rows(io.StringIO(_text(data[end:])), separator, last + 1))
            break
    assert separator
    name = next((k for k, v in _SEPARATORS.items() if v == separator), separator)
    log.facts["separator"] = log.chosen["separator"] = name
    return Sheet.of(blocks, separator=separator, quoted_line=_quoted_line(text, separator))


def _text(data: bytes) -> str:
    text = data.decode().replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _with_header_split(text: str, separator: str) -> str:
    """A header that was typed with spaces, or another separator, over rows that a program wrote."""
    lines = text[:_MARGIN].split("\n", _SAMPLE_LINES)
    at = next((at for at, line in enumerate(lines) if separator in line), 0)
    if not at or separator == " " or lines[at - 1].startswith("#"):
        return text
    cells, names = lines[at].split(separator), re.split(r"\s*[;|,\t]\s*|\s+", lines[at - 1].strip())
    is_data = any(understand(cell.strip())[0] == NUMBER for cell in cells)
    is_header = vocabulary.is_time(names[0]) or re.search(r"  |\S[;|,\t]\S", lines[at - 1].strip())
    if not (is_data and is_header and len(names) == len(cells)):
        return text
    return "\n".join([*lines[: at - 1], separator.join(names)]) + text[len("\n".join(lines[:at])) :]


def _refuse_other_formats(text: str) -> None:
    start = text[:2000].lstrip()
    if found := re.search(r"[\x00-\x08\x0e-\x19]|^%PDF", start):
        line = start.count("\n", 0, found.start()) + 1
        raise InarregError(
            f"this is not text or any format that is read: line {line} holds {found[0]!r}. Save the table as CSV"
        )
    if re.match(r"<[?!a-zA-Z]{2}.*>", start):
        raise InarregError("this is HTML or XML, not a table. Save the table as CSV")


def _as_table(text: str) -> tuple[str, str | None]:
    """Plain rows from the forms that some programs wrap them in, and their separator if that tells it."""
    head = text[:2000]
    if found := re.match(r'"?sep=(.)"?\n', head):
        return text[found.end() - 1 :], found[1]
    if _R_VECTOR_LINE.search(head):
        if text.count("[1] ") > 1:
            raise InarregError("it holds several vectors as R prints them. Put each in a file of its own")
        return " ".join(_R_VECTOR_LINE.findall(text)), " "
    if found := re.fullmatch(r"\s*(?:c\(|\[)([^][()]*)[])]\s*", text):
        return " ".join(found[1].replace(",", " ").split()), " "
    if re.match(r" +\S.*\n", head) and _R_TIME.match(head.partition("\n")[2]):
        return _R_TIME.sub(r'"\1"', text), " "
    if re.match(r"[^\t\n]*\\time(_period)?\t", head, re.I):
        # Eurostat's bulk files follow a value with letters that qualify it, as "p" for provisional.
        return re.sub(r"(?<=[\d:]) [a-z]{1,3}(?=\t|$)", "", text, flags=re.M), "\t"
    return text, None


def _asked_separator(options: Options) -> str | None:
    separator = {**_SEPARATORS, "\\t": "\t"}.get(options.separator or "", options.separator)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise InarregError(f"separator must be one character or one of {', '.join(_SEPARATORS)}")
    return separator


def _rows(lines: Iterable[str], separator: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if reader.line_num - start > 1 and _swallows_rows(row, separator):
                raise csv.Error
            yield start + first - 1, row
            start = reader.line_num + 1
    except csv.Error:
        raise InarregError(
            f"a quotation mark on line {start + first - 1} is never closed, or a cell is too long"
        ) from None


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds rows of numbers, as it does after a stray quotation mark."""
    return any(
        re.search(rf"\n(.*{re.escape(separator)})?[\d.]+(\n|{re.escape(separator)})", cell) for cell in row
    )


def _separator(text: str) -> str:
    lines = [line for line in islice(io.StringIO(text[:2_000_000]), _SAMPLE_LINES) if line.strip()]
    data = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")] or lines
    fits = {separator: _fit(data, separator) for separator in "\t;|, "}
    most = max(rows for rows, _ in (fits[separator] for separator in "\t;|,"))
    # Commas and spaces also occur inside cells, so the rarer separators win wherever they are regular.
    for separator in "\t;|":
        if fits[separator][0] >= 0.6 * most and fits[separator][1]:
            return separator
    best = max(", ", key=lambda separator: fits[separator][1])
    return _ONE_COLUMN if _is_one_column(lines, best, fits[best][1]) else best


def _fit(lines: list[str], separator: str) -> tuple[int, int]:
    """How many lines the separator splits, and how many of those then have a cell of data."""
    lines = [line for line in lines if separator in line or (separator == " " and "\t" in line)]
    try:
        rows = [row for line in lines for _, row in _rows([line[:5000]], separator) if len(row) > 1]
    except InarregError:
        return 0, 0
    with_data = sum(
        any(map(str.isdecimal, row[:30]))
        or any(understand(c.strip())[0] in (NUMBER, DATE, NA) for c in row[:30])
        for row in rows
    )
    if separator == " ":  # "2020-01, 5" splits at its space too, but leaves the comma behind.
        with_data -= sum(any(cell.endswith(",") for cell in row) for row in rows)
    return len(rows), with_data


def _is_one_column(lines: list[str], separator: str, split: int) -> bool:
    """Whether the lines are whole numbers, such as "987" and "1,234", or times, rather than rows of cells."""
    kinds = [understand(line.strip().strip('"'))[0] for line in lines]
    numbers = [line.strip() for line, kind in zip(lines, kinds, strict=True) if kind == NUMBER]
    stamps = sum(
        kind == DATE and bool(re.search(r":|\d\D+ \d{4}$", line.strip()))
        for line, kind in zip(lines, kinds, strict=True)
    )
    if stamps > 0.8 * (len(lines) - 1) > 0:
        return True
    unsplit = sum(separator not in line for line in numbers)
    if not split or not numbers:
        return not split
    first = kinds.index(NUMBER)
    if first and separator in lines[first - 1].strip() and unsplit < len(numbers) / 2:
        return False
    is_all_numbers = all(kind in (NUMBER, NA, EMPTY) for kind in kinds[first:])
    return unsplit > split or (is_all_numbers and bool(unsplit or (first and separator == ",")))


def _quoted_line(text: str, separator: str) -> int:
    """1 if the first line is quoted and the numbers below are not, as R marks names like "8336"; else 0."""
    first, second, *_ = [*text[:2_000_000].split("\n", 2), ""]
    is_quoted = first.startswith('"') and not re.sub(r'"[^"]*"', "", first).strip(separator + " ")
    return int(is_quoted and bool(re.search(r"\d", re.sub(r'"[^"]*"', "", second))))
