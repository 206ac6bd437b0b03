"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from inarreg.errors import InarregError
from inarreg.inputs.cells import DATE, EMPTY, NA, NUMBER, Sheet, understand
from inarreg.inputs.options import Log, Options, option

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ONE_COLUMN = "\x1f"
_SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " ", "none": _ONE_COLUMN}
_R_VECTOR_LINE = re.compile(r"^ *\[\d+\] +(.*)$", re.M)
_R_TIME = re.compile(r"^([A-Z][a-z]{2} \d{4}|\d{4} Q\d)(?= )", re.M)
_SAMPLE_LINES = 150


def decode(data: bytes, encoding: str | None, log: Log) -> str:
    name = encoding or _encoding(data, log)
    try:
        text = data.decode(name)
    except LookupError:
        raise InarregError(f"unknown encoding {name!r}. Try {option('encoding', 'cp1252')}") from None
    except UnicodeError as error:
        raise InarregError(
            f"the text is not valid {name} ({error}). Name its encoding, as in {option('encoding', 'cp1252')}"
        ) from None
    log.facts["encoding"] = name
    return text


def _encoding(data: bytes, log: Log) -> str:
    for mark, name in _BOMS.items():
        if data.startswith(mark):
            return name
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > min(len(data), 2000) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return _code_page(data, error.start, log)
    return "utf-8"


def _code_page(data: bytes, first_fault: int, log: Log) -> str:
    """A guess at a legacy encoding, on which only the names depend."""
    beyond_ascii = re.findall(r"[^\x00-\x7f]", data.decode(errors="replace"))
    if 2 * beyond_ascii.count("\ufffd") <= len(beyond_ascii):
        line = data.count(b"\n", 0, first_fault) + 1
        raise InarregError(
            f"the text is UTF-8 but for a byte on line {line}. Mend it, or give {option('encoding', 'cp1252')}"
        )
    remedy = f"if the names look wrong give another, as in {option('encoding', 'cp1250')}"
    # Detectors guess badly from a few accents among digits, and such a file is nearly always Western.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        log.notes.append(f"the text is not UTF-8 and was read as cp1252; {remedy}")
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(re.findall(rb"[^\x00-\x3f]+", data[:1_000_000]))).best()
    name = best.encoding if best else "latin-1"
    log.warnings.append(f"the text is not UTF-8 and its encoding was guessed to be {name}; {remedy}")
    return name


def sheet_of_text(text: str, options: Options, log: Log) -> Sheet:
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    _refuse_other_formats(text)
    text, separator = _as_table(text)
    separator = _asked_separator(options) or separator or _separator(text)
    log.facts["separator"] = next((k for k, v in _SEPARATORS.items() if v == separator), separator)
    rows = _rows(io.StringIO(text), separator)
    return Sheet.of(rows, options, separator=separator, quoted_line=_quoted_line(text, separator))


def _refuse_other_formats(text: str) -> None:
    start = text[:2000].lstrip()
    if found := re.search(r"[\x00-\x08\x0e-\x19]|^%PDF", start):
        line = start.count("\n", 0, found.start()) + 1
        raise InarregError(
            f"this is not text, xlsx, Parquet or netCDF: line {line} holds {found[0]!r}. Save the table as CSV"
        )
    if re.match(r"<[?!a-zA-Z]{2}.*>|\{\s*\"|\[\s*[\[{]", start):
        raise InarregError("this is JSON, HTML or XML, not a table. Save the table as CSV")


def _as_table(text: str) -> tuple[str, str | None]:
    """Plain rows from the forms that some programs wrap them in, and their separator if that tells it."""
    head = text[:2000]
    if found := re.match(r'"?sep=(.)"?\n', head):
        return text[found.end() - 1 :], found[1]
    if _R_VECTOR_LINE.search(head):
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


def _rows(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if reader.line_num - start > 1 and _swallows_rows(row, separator):
                raise csv.Error
            yield start, row
            start = reader.line_num + 1
    except csv.Error:
        raise InarregError(
            f"a quotation mark on line {start} is never closed, or a cell is too long"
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
    clean = Counter(
        any(understand(cell.strip())[0] in (NUMBER, DATE, NA) for cell in row[:30]) for row in rows
    )
    if separator == " ":  # "2020-01, 5" splits at its space too, but leaves the comma behind.
        return len(rows), clean[True] - sum(any(cell.endswith(",") for cell in row) for row in rows)
    return len(rows), clean[True]


def _is_one_column(lines: list[str], separator: str, split: int) -> bool:
    """Whether the lines are whole numbers, such as "987" and "1,234", rather than rows of cells."""
    kinds = [understand(line.strip().strip('"'))[0] for line in lines]
    numbers = [line.strip() for line, kind in zip(lines, kinds, strict=True) if kind == NUMBER]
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
