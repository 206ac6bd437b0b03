"""The sheets of xlsx, xls and ods workbooks."""

import io
import os
import pickle
import re
import subprocess
import sys
import zipfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.parsers import expat

from inarreg.errors import InarregError
from inarreg.inputs.advice import Log
from inarreg.inputs.formats.cells import DATE, NUMBER, Sheet, blocks_of, check_extent
from inarreg.inputs.formats.containers import NO_TABLE, check_growth, choose, may_be_table
from inarreg.inputs.options import Options
from inarreg.inputs.strings import cell_text

UNCALCULATED = "#UNCALCULATED!"
# A workbook takes this many times the work of as many bytes of text.
WORKBOOK_COST = 10
PASSWORD = "it is protected by a password, which is not supported. Save it without one"
_CALAMINE_BYTES = 600_000_000
# The values by row and column, from 1; and the first row, last row and column of each merged range.
_Page = tuple[dict[tuple[int, int], object], list[tuple[int, int, int]]]


def xlsx(data: bytes, options: Options, log: Log) -> Sheet:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
    shown = {page.title: page.sheet_state == "visible" for page in book.worksheets}
    if not shown:
        raise InarregError("Strict Open XML is not supported. Save it as an ordinary Excel workbook")
    return _chosen(
        shown, lambda name: _sheet(_xlsx_page(book, book[name], is_stale), len(data)), options, log
    )


def _xlsx_page(book: Any, page: Any, is_stale: bool) -> _Page:
    """Through openpyxl's parser: its rows hide formulas and merges, and are padded to the last formatted cell."""
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    cells, formulas = {}, []

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> None:
            cell = super().parse_cell(element)
            if element.find(FORMULA_TAG) is not None and element.get("t") != "str":
                formulas.append((cell["row"], cell["column"]))
            if cell["value"] is not None:
                cells[cell["row"], cell["column"]] = cell["value"]

    with page._get_source() as source:
        parser = Parser(
            source, page._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        for _ in parser.parse():
            pass
    # Programs that cannot calculate store nothing for a formula, or store 0 and ask for a calculation.
    are_stand_ins = is_stale and not any(map(cells.get, formulas))
    cells.update({place: UNCALCULATED for place in formulas if are_stand_ins or place not in cells})
    merged = parser.merged_cells.mergeCell if parser.merged_cells else []
    return cells, [(each.min_row, each.max_row, each.min_col) for each in merged]


def ods(data: bytes, options: Options, log: Log) -> Sheet:
    """A few bytes can repeat a row, a cell or a space millions of times, so what they come to is added up first."""
    size = row = column = widest = 0
    down = across = 1

    def grow(each: int) -> None:
        nonlocal size
        size += down * across * each
        check_growth(len(data), size + row * widest, WORKBOOK_COST)

    def element(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, widest, down, across
        own = {name.rpartition(":")[2]: value for name, value in attributes.items()}
        if tag.endswith(":table"):
            row, widest, down, across = 0, 0, 1, 1
        elif tag.endswith("table-row"):
            row, column = row + (down := int(own.get("number-rows-repeated", 1))), 0
        elif tag.endswith("table-cell"):
            column += (across := int(own.get("number-columns-repeated", 1)))
        if "value-type" in own or tag.endswith(":s"):
            widest = max(widest, column)
            grow(int(own.get("c", 32)))

    parser = expat.ParserCreate()
    parser.StartElementHandler = element
    parser.EndElementHandler = lambda tag: element(tag, {}) if tag.endswith(":table") else None
    parser.CharacterDataHandler = lambda text: grow(len(text)) if text.strip() and widest else None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if b"encryption-data" in b"".join(
            archive.read(n) for n in archive.namelist() if n.endswith("manifest.xml")
        ):
            raise InarregError(PASSWORD)
        parser.Parse(archive.read("content.xml"), True)
    return xls(data, options, log)


def xls(data: bytes, options: Options, log: Log) -> Sheet:
    """Through calamine, in a process of its own."""
    limit = _CALAMINE_BYTES + 1000 * len(data)
    script = [sys.executable, "-P", str(Path(__file__).with_name("calamine_process.py")), str(limit)]
    done = subprocess.run(
        script, input=data, capture_output=True, env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    )
    fault = done.stderr.decode(errors="replace").strip()
    if done.returncode and re.search("memory ?(allocation|error)|null", fault, re.I):
        raise InarregError(
            f"its sheets are past the limit of {limit:,} bytes for a file of its size. Delete any stray cells "
            "far from the table, or save it as CSV"
        )
    if done.returncode:
        raise InarregError(PASSWORD) if "PasswordError" in fault else ValueError(fault.rpartition("\n")[2])
    pages = pickle.loads(done.stdout)
    shown = {name: is_shown for name, (is_shown, _) in pages.items()}
    return _chosen(shown, lambda name: _sheet(pages[name][1], len(data)), options, log)


def _chosen(shown: dict[str, bool], read_sheet: Callable[[str], Sheet], options: Options, log: Log) -> Sheet:
    """The sheet that the option names; else the one visible sheet that holds a table, or has most numbers."""
    sheets = {name: read_sheet(name) for name in shown if shown[name] and options.sheet is None}
    kinds = {name: sheet.words.kind[sheet.codes] for name, sheet in sheets.items()}
    fullest = sorted(kinds, key=lambda name: [(kinds[name] == kind).sum() for kind in (NUMBER, DATE)])[-1:]
    tables = [name for name in kinds if may_be_table(kinds[name])] or fullest
    names = [name for name in shown if name not in kinds or name in tables or kinds[name].any()]
    aside = {name: NO_TABLE if shown[name] else "hidden" for name in names if name not in tables}
    chosen = log.chosen["sheet"] = choose("sheet", names, aside, options.sheet, log)
    log.facts["format"] += f", sheet {chosen!r}"
    return sheets.get(chosen) or read_sheet(chosen)


def _sheet(page: _Page, size: int) -> Sheet:
    """`size` is that of the file, which stores a word once however many cells hold it or are merged with it."""
    values, merged = page
    cells = {place: word for place, value in values.items() if (word := cell_text(value))}
    last, used = max((row for row, _ in cells), default=0), Counter(column for _, column in cells)
    check_extent(last, len(used), len(cells))
    tall = [
        (top, bottom, column) for top, bottom, column in merged if top < bottom and (top, column) in cells
    ]
    spread = sum((min(bottom, last) - top) * (8 + len(cells[top, column])) for top, bottom, column in tall)
    check_growth(size, spread + sum(map(len, cells.values())), WORKBOOK_COST)
    merges = Counter(column for *_, column in tall)
    for top, bottom, column in tall:
        # A label holds for all its rows. A count must not be repeated, but is seldom merged all down a column.
        is_label = not isinstance(values[top, column], int | float) or 2 * merges[column] >= used[column]
        has_counts_below = isinstance(values.get((bottom, max(used))), int | float) or merges[column] > 1
        if is_label and has_counts_below:
            cells.update({(row, column): cells[top, column] for row in range(top, min(bottom, last) + 1)})
    columns = sorted(used)
    return Sheet.of(blocks_of((r, [cells.get((r, c), "") for c in columns]) for r in range(1, last + 1)))
