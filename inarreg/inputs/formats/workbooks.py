"""The sheets of xlsx, xls and ods workbooks."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable
from typing import Any

from inarreg.inputs.advice import Log
from inarreg.inputs.formats.cells import DATE, NUMBER, Sheet, blocks_of, check_extent
from inarreg.inputs.formats.members import pick
from inarreg.inputs.options import Options
from inarreg.inputs.strings import cell_text

UNCALCULATED = "#UNCALCULATED!"
# The values by row and column, from 1; and the first row, last row and column of each merged range.
_Page = tuple[dict[tuple[int, int], Any], list[tuple[int, int, int]]]


def xlsx(data: bytes, options: Options, log: Log) -> Sheet:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
    shown = {page.title: page.sheet_state == "visible" for page in book.worksheets}
    return _chosen(shown, lambda name: _xlsx_page(book, book[name], is_stale), options, log)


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


def xls_or_ods(data: bytes, options: Options, log: Log) -> Sheet:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    def read_page(name: str) -> _Page:
        page = book.get_sheet_by_name(name)
        rows = enumerate(page.to_python(skip_empty_area=False), 1)
        cells = {(r, c): value for r, row in rows for c, value in enumerate(row, 1) if value != ""}
        return cells, [(a[0] + 1, b[0] + 1, a[1] + 1) for a, b in page.merged_cell_ranges or []]

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    shown = {each.name: each.visible == SheetVisibleEnum.Visible for each in book.sheets_metadata}
    return _chosen(shown, read_page, options, log)


def _chosen(shown: dict[str, bool], read_page: Callable[[str], _Page], options: Options, log: Log) -> Sheet:
    names = [name for name in shown if shown[name]]
    names = names if options.sheet is None else [pick("sheet", list(shown), options.sheet)]
    sheets = {name: _sheet(*read_page(name)) for name in names}
    kinds = {name: sheet.words.kind[sheet.codes] for name, sheet in sheets.items()}
    sizes = {name: (int((kind == NUMBER).sum()), int((kind == DATE).sum())) for name, kind in kinds.items()}
    # A cover sheet may hold a number or two.
    tables = [name for name, (numbers, dates) in sizes.items() if numbers > 2 or dates > 20]
    chosen = pick("sheet", tables or sorted(sizes, key=sizes.__getitem__)[-1:], None)
    log.facts["format"] += f", sheet {chosen!r}"
    log.chosen["sheet"] = chosen
    for name in sheets:
        if name != chosen and sheets[name].codes.any():
            log.leave_out(f"sheet {name!r}", "no table of numbers")
    return sheets[chosen]


def _sheet(values: dict[tuple[int, int], Any], merged: list[tuple[int, int, int]]) -> Sheet:
    cells = {place: word for place, value in values.items() if (word := cell_text(value))}
    last, used = max((row for row, _ in cells), default=0), Counter(column for _, column in cells)
    check_extent(last, len(used), len(cells))
    tall = [
        (top, bottom, column) for top, bottom, column in merged if top < bottom and (top, column) in cells
    ]
    merges = Counter(column for *_, column in tall)
    for top, bottom, column in tall:
        # A label holds for all its rows. A count must not be repeated, but is seldom merged all down a column.
        is_label = not isinstance(values[top, column], int | float) or 2 * merges[column] >= used[column]
        has_counts_below = isinstance(values.get((bottom, max(used))), int | float) or merges[column] > 1
        if is_label and has_counts_below:
            cells.update({(row, column): cells[top, column] for row in range(top, min(bottom, last) + 1)})
    columns = sorted(used)
    return Sheet.of(blocks_of((r, [cells.get((r, c), "") for c in columns]) for r in range(1, last + 1)))
