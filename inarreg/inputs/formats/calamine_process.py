"""A script that reads an xls, xlsb or ods workbook from standard input, in no more memory than its argument says.

calamine fills in a sheet's whole rectangle before it tells its size, and ends the process if memory runs out.
"""

import io
import pickle
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetVisibleEnum


def main(limit: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # Not every system can set the limit.
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
    book, pages = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read())), {}
    for each in book.sheets_metadata:
        page = book.get_sheet_by_name(each.name)
        top, left = page.start or (0, 0)
        rows = enumerate(page.to_python(), top + 1)
        cells = {(r, c): value for r, row in rows for c, value in enumerate(row, left + 1) if value != ""}
        merged = [(a[0] + 1, b[0] + 1, a[1] + 1) for a, b in page.merged_cell_ranges or []]
        pages[each.name] = each.visible == SheetVisibleEnum.Visible, (cells, merged)
    sys.stdout.buffer.write(pickle.dumps(pages))


if __name__ == "__main__":
    main(int(sys.argv[1]))
