"""Small files that would take gigabytes are refused. benchmarks/reading.py measures how soon."""

import gzip
import io
import json
import sys
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest

from inarreg import InarregError, read
from inarreg.inputs.formats import cells, containers, workbooks


def test_a_file_that_unpacks_to_far_more_than_it_holds(monkeypatch):
    monkeypatch.setattr(containers, "MAX_UNPACKED_BYTES", 100_000)
    assert read(io.BytesIO(gzip.compress(b"1\n" * 50_000))).size == 50_000
    with pytest.raises(InarregError, match="past the limit of 100,000 bytes"):
        read(io.BytesIO(gzip.compress(b"1\n" * 50_001)))


def test_too_many_rows(read_text, monkeypatch):
    monkeypatch.setattr(cells, "MAX_ROWS", 10)
    with pytest.raises(InarregError, match="11 rows is past the limit"):
        read_text("1\n" * 11)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("name,2001,2002,2003\n" + "x" * 1001 + ",1,0,2\nb,0,0,1\n", {}),
        ("time,n\n2020-01-01 00:00:00,1\n2020-01-01 00:00:01,1\n2020-04-20 00:00:00,1\n", {"zero": "absent"}),
        ("time\n1500-01-01 10:00\n2020-01-01 10:30\n", {"events": True, "every": "hour"}),
        (
            "time,k\n" + "".join(f"{2000 + at % 20}-01-01 10:30,k{at}\n" for at in range(200)),
            {"events": True, "every": "hour", "series": "k"},
        ),
    ],
    ids=["name", "grid", "periods of events", "panel of events"],
)
def test_a_few_cells_do_not_spread(read_text, text, options):
    with pytest.raises(InarregError, match="past the limit"):
        read_text(text, **options)


FILES = Path(__file__).parent / "files"


def rewritten(file, part, change):
    with (
        zipfile.ZipFile(file) as old,
        zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if name == part else old.read(name))
    return io.BytesIO(data.getvalue())


def ods(*rows):
    """Each row is the times that it is repeated, and its cells."""
    text = "".join(
        f'<table:table-row table:number-rows-repeated="{n}">{own}</table:table-row>' for n, own in rows
    )

    def change(xml):
        xml = xml.replace("<office:document-content", '<office:document-content xmlns:text="text"')
        return xml[: xml.index("<table:table-row")] + text + xml[xml.index("</table:table>") :]

    return rewritten(FILES / "cases" / "repeated_cells.ods", "content.xml", change)


ONE = '<table:table-cell office:value-type="float" office:value="1"/>'
EMPTY = '<table:table-cell table:number-columns-repeated="16000"/>'
WORD = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'


def xlsx(rows, after=""):
    openpyxl.Workbook().save(data := io.BytesIO())
    sheet = f"<sheetData>{rows}</sheetData>{after}</worksheet>"
    return rewritten(data, "xl/worksheets/sheet1.xml", lambda xml: xml[: xml.index("<sheetData")] + sheet)


BLOW_UPS = {
    "ods, a far corner": lambda: ods((1, ONE), (10**6, EMPTY), (1, EMPTY + ONE)),
    "ods, spaces": lambda: ods((1, WORD.format('<text:s text:c="2000000000"/>'))),
    "ods, a long word": lambda: ods((10**4, WORD.format("a" * 10**5))),
    "xlsx, cells": lambda: xlsx(("<row>" + "<c><v>1</v></c>" * 100 + "</row>") * 8000),
    "xlsx, merges": lambda: xlsx(
        '<row r="1"><c r="A1" t="str"><v>a</v></c></row><row r="900000"><c r="B900000"><v>1</v></c></row>',
        "<mergeCells>" + '<mergeCell ref="A1:A900000"/>' * 100 + "</mergeCells>",
    ),
    "Parquet": lambda: io.BytesIO(pd.DataFrame({"n": np.zeros(4_000_000, np.int8)}).to_parquet()),
    "R's 1:2e9": lambda: FILES / "sequence.rds",
}


@pytest.mark.parametrize("file", BLOW_UPS.values(), ids=BLOW_UPS)
def test_a_size_is_checked_before_a_library_expands_it(file):
    with pytest.raises(InarregError, match="it unpacks to over 200 times its size"):
        read(file())


def test_the_empty_rest_of_an_ods_sheet_is_not_counted():
    assert read(ods((3, ONE + EMPTY), (10**6, EMPTY))).values.tolist() == [[1, 1, 1]]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_workbook_that_exhausts_calamine_ends_in_a_message(monkeypatch):
    monkeypatch.setattr(workbooks, "_CALAMINE_BYTES", 100_000_000)
    with pytest.raises(InarregError, match="its sheets are past the limit"):
        read(ods((1, ONE), (600, EMPTY), (1, EMPTY + ONE)))


def test_packing_twice_does_not_square_the_limit(monkeypatch):
    monkeypatch.setattr(containers, "MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(InarregError, match="past the limit"):
        read(io.BytesIO(gzip.compress(gzip.compress(b"1\n" * 100_000, 0))))


def test_json_records_that_share_no_key(read_text):
    with pytest.raises(InarregError, match="not a table"):
        read_text(json.dumps([{f"k{at}": 1} for at in range(5000)]))


def test_a_netcdf_variable_that_was_declared_and_never_written(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 2 * 10**9)
        file.createVariable("time", "f8", ("time",), zlib=True)
    with pytest.raises(InarregError, match="values in 'time' is past the limit"):
        read(tmp_path / "a.nc")
