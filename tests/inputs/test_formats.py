"""Files from other programs' own writers give the same counts."""

import bz2
import gzip
import io
import json
import re
import sys
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from inarreg import InarregError, InarregWarning, catalog, read
from inarreg.inputs.formats import text as text_format
from inarreg.inputs.validate import time_text

N = np.nan
FILES = Path(__file__).parent / "files"
TWO = {"north": [3, 0, N, 5, 1], "south": [1, 2, 0, 4, 4]}
FRAME = pd.DataFrame({"date": pd.date_range("2020-02-27", periods=5), **TWO})
LONG = FRAME.melt("date", var_name="site", value_name="n")
CSV = FRAME.to_csv(index=False).encode()


def assert_counts(counts, expected=TWO, start="2020-02-27"):
    assert (counts.series.values.tolist(), time_text(counts.time.values[0])) == (list(expected), start)
    np.testing.assert_array_equal(counts, list(expected.values()))


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return io.BytesIO(data.getvalue())


@pytest.mark.parametrize(
    ("name", "series", "start"),
    [
        ("vector", ["vector"], "0"),
        ("monthly", ["monthly"], "2019-11-01"),
        ("weekly", ["weekly"], "2020-W51"),
        ("yearly", ["yearly"], "1990"),
        ("cyclic", ["cyclic"], "1"),
        ("quarterly", list(TWO), "2019-10-01"),
        ("matrix", list(TWO), "0"),
        ("bare", ["V1", "V2"], "0"),
        ("frame", list(TWO), "2020-02-27"),
        ("long", list(TWO), "2020-02-27"),
        ("hourly", list(TWO), "2020-03-28T23:00"),
        ("nested$observed", list(TWO), "0"),
        ("zoo", list(TWO), "2020-02-27"),
        ("tibble", list(TWO), "2020-02-27"),
        ("formal$observed", list(TWO), "0"),
    ],
)
def test_objects_that_r_saved(name, series, start):
    assert_counts(
        read(FILES / "objects.RData", sheet=name), dict(zip(series, TWO.values(), strict=False)), start
    )


def test_r_files_of_one_object_need_no_option():
    assert_counts(read(FILES / "frame.rds"))
    assert_counts(read(FILES / "monthly.rda"), {"monthly": TWO["north"]}, "2019-11-01")
    with pytest.raises(InarregError, match="--sheet vector"):
        read(FILES / "objects.RData")


@pytest.mark.parametrize("name", ["book.xls", "book.ods"])
def test_old_and_open_workbooks(name):
    assert_counts(read(FILES / name))


@pytest.mark.parametrize("version", [114, 118])
def test_stata_with_labelled_codes(tmp_path, version):
    labels = {"site": {1: "north", 2: "south"}, "n": {0: "none"}}
    coded = LONG.assign(site=np.int8([1] * 5 + [2] * 5))
    coded.to_stata(
        tmp_path / "a.dta",
        write_index=False,
        convert_dates={"date": "td"},
        value_labels=labels,
        version=version,
    )
    assert_counts(read(tmp_path / "a.dta"))


def test_spss_with_labelled_codes_and_its_own_missing_value(tmp_path, monkeypatch):
    import pyreadstat

    coded = LONG.assign(site=[1] * 5 + [2] * 5, n=LONG.n.fillna(99), date=LONG.date.dt.date)
    labels = {"site": {1: "north", 2: "south"}}
    pyreadstat.write_sav(coded, tmp_path / "a.sav", variable_value_labels=labels, missing_ranges={"n": [99]})
    assert_counts(read(tmp_path / "a.sav"))
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InarregError, match=r"inarreg\[spss\]"):
        read(tmp_path / "a.sav")


@pytest.mark.parametrize("orient", ["records", "columns", "split", "table"])
def test_json_as_pandas_writes_it(read_text, orient):
    assert_counts(read_text(FRAME.to_json(orient=orient, date_format="iso")))


def test_json_in_lines_in_rows_wrapped_and_with_milliseconds(read_text):
    assert_counts(read_text(LONG.to_json(orient="records", lines=True, date_format="iso")))
    assert_counts(read_text(json.dumps([line.split(",") for line in CSV.decode().split()])))
    records = FRAME.assign(date=FRAME.date.dt.as_unit("ms").astype("int64")).to_json(orient="records")
    assert_counts(read_text(f'{{"title": "made up", "records": {records}}}'))


def test_tsf_with_gaps_and_different_starts(read_text):
    head = (
        "# made up\n@attribute series_name string\n@attribute start_timestamp date\n@frequency daily\n@data\n"
    )
    counts = read_text(head + "north:2020-02-27 00-00-00:3,0,?,5,1\nsouth:2020-02-28 00-00-00:2,0\n")
    assert_counts(counts, {**TWO, "south": [N, 2, 0, N, N]})


def test_zip_and_every_level_of_bzip2():
    assert_counts(read(zipped(**{"README.txt": "made up", "__MACOSX/._a.csv": "x", "data/a.csv": CSV})))
    assert_counts(read(zipped(a=b"n\n1\n2\n", b=gzip.compress(CSV)), sheet="b"))
    with pytest.raises(InarregError, match="--sheet a"):
        read(zipped(a=CSV, b=CSV))
    for level in (1, 5, 9):
        assert_counts(read(io.BytesIO(bz2.compress(CSV, level))))


@pytest.mark.parametrize("name", ["book.xls", "book.ods", "objects.RData", "frame.rds"])
def test_a_file_that_is_cut_short_gets_a_message(name):
    data = (FILES / name).read_bytes()
    with pytest.raises(InarregError, match="cut short"):
        read(io.BytesIO(data[: len(data) // 2]))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["北京", "上海", "广东", "四川"]),
        ("gbk", ["发病数", "死亡数"]),
        ("big5", ["台北市", "新北市", "高雄市", "桃園市"]),
        ("cp932", ["東京都", "大阪府", "北海道", "おきなわ"]),
    ],
)
def test_east_asian_encodings(encoding, names):
    data = f"t,{','.join(names)}\n1{',3' * len(names)}\n2{',0' * len(names)}\n".encode(encoding)
    with pytest.warns(InarregWarning, match="guessed"):
        assert read(io.BytesIO(data)).series.values.tolist() == names


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_catalog_in_any_encoding(tmp_path, encoding):
    (tmp_path / "a.toml").write_text('description = "Zürich"\nhypotheses = ["bernoulli/poisson"]\n', encoding)
    assert catalog(tmp_path / "a.toml") == ["bernoulli/poisson"]


def workbook(rows, change=lambda page: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("stored", [b"<v></v>", b"<v>0</v>", b"<v>7</v>"])
def test_a_formula_needs_a_stored_value(stored):
    with zipfile.ZipFile(io.BytesIO(workbook([["t", "n"], [1, 3], [2, "=B2+4"], [3, 0]]))) as archive:
        parts = {
            name: archive.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            for name in archive.namelist()
        }
    book = zipped(**{name: part.replace(b"<v></v>", stored) for name, part in parts.items()})
    if b"7" in stored:
        assert read(book).values.tolist() == [[3, 7, 0]]
    else:
        with pytest.raises(
            InarregError, match="line 3, column 'n' holds a formula that was never calculated"
        ):
            read(book, zero="empty")


def test_merged_keys_and_formatted_cells_in_the_last_column():
    def change(page):
        page.merge_cells("A2:A6")
        page.merge_cells("A7:A11")
        for row in range(1, 200):
            page.cell(row, 16_384).number_format = "0.00"

    rows = [
        [code, date(2020, 1, 1 + at), None if n != n else n]
        for code, own in ((7, "north"), (9, "south"))
        for at, n in enumerate(TWO[own])
    ]
    counts = read(io.BytesIO(workbook([["store", "date", "n"], *rows], change)))
    assert_counts(counts, {"7": TWO["north"], "9": TWO["south"]}, "2020-01-01")


def test_a_file_whose_lines_are_very_long(read_text):
    values = np.random.default_rng(1).poisson(2, (12, 4000))
    frame = pd.DataFrame(values, pd.date_range("2020", periods=12), [f"district {n}" for n in range(4000)])
    np.testing.assert_array_equal(read_text(frame.to_csv()), values.T)


@pytest.mark.filterwarnings("ignore::inarreg.InarregWarning")
@pytest.mark.parametrize(
    "fault", ["", "\n", "# a note\n", "time,site,n\n", ",,\n", '2030-01-01,"a\nb",1\n', '2030-01-01, "a",1\n']
)
@pytest.mark.parametrize("sites", ["a", "ab"])
def test_the_fast_way_through_a_long_file_reads_as_the_plain_way(read_text, monkeypatch, fault, sites):
    days = pd.date_range("2020", periods=2000).strftime("%Y-%m-%d")
    lines = [f"{day},{site},{at % 7}\n" for site in sites for at, day in enumerate(days)]
    text = "Made up\ntime,site,n\n" + "".join([*lines[:1000], fault, *lines[1000:]]) + "Source: none\n"
    monkeypatch.setattr(text_format, "_MARGIN", 1000)
    fast = read_text(text.replace("\n", "\r\n"), missing="2021-01-01")
    monkeypatch.setattr(text_format, "_MARGIN", len(text))
    assert fast.identical(read_text(text, missing="2021-01-01"))
    np.testing.assert_array_equal(fast[0, :2000], [N if at == 366 else at % 7 for at in range(2000)])


BY = ["by.north", "by.south"]


@pytest.mark.parametrize(
    ("name", "series", "start"),
    [
        ("xts", list(TWO), "2020-02-27"),
        ("xts_hours", list(TWO), "2020-03-28T23:00"),
        ("xts_months", list(TWO), "2020-01-01"),
        ("zoo_quarters", list(TWO), "2020-01-01"),
        ("with_matrix", BY, "2020-02-27"),
        ("with_frame", BY, "2020-02-27"),
        ("with_list", list(TWO), "2020-02-27"),
        ("with_clock", list(TWO), "2020-02-27"),
        ("crossed", list(TWO), "2020-02-27"),
        ("twins$n", ["n"], "0"),
    ],
)
def test_r_objects_that_are_easily_misread(name, series, start):
    assert_counts(read(FILES / "odd.RData", sheet=name), dict(zip(series, TWO.values(), strict=False)), start)


def test_what_an_r_file_holds_beside_the_counts_is_named():
    assert re.search("'helper'.*'cube'", read(FILES / "cluttered.RData").left_out)
    assert "'notes'" in read(FILES / "odd.RData", sheet="with_list").left_out
    assert read(FILES / "odd.RData", sheet="twins$n (2)").values.tolist() == [TWO["south"]]


@pytest.mark.parametrize(
    ("name", "sheet", "what"), [("odd.RData", "cube", "3 dimensions"), ("raw.rds", None, "RAW")]
)
def test_a_valid_r_file_is_not_called_damaged(name, sheet, what):
    with pytest.raises(InarregError, match=f"^(?!.*(damaged|cut short))(?=.*{what}).*not supported"):
        read(FILES / name, sheet=sheet)


RECORDS = json.loads(FRAME.to_json(orient="records", date_format="iso"))
COLUMNS = {name: [row[name] for row in RECORDS] for name in FRAME}
BY_DATE = {name: dict(zip(COLUMNS["date"], COLUMNS[name], strict=True)) for name in TWO}
PAGING = {"page": 1, "pages": 1, "total": 5}


@pytest.mark.parametrize(
    ("document", "left_out"),
    [
        ([PAGING, RECORDS], "'1'"),
        ({"result": {"records": RECORDS, "paging": PAGING}}, "'result.paging'"),
        ({"units": {"north": "cases"}, "daily": COLUMNS}, "'units'"),
        ({"meta": PAGING, **COLUMNS}, "'meta'"),
        ({"country": "XA", "timeline": BY_DATE}, "'country'"),
        ({"columns": ["a"], "data": [*RECORDS, None]}, "'columns'"),
        (
            [
                {"name": k, "rows": [{"date": d, "n": n} for d, n in own.items()]}
                for k, own in BY_DATE.items()
            ],
            "'.'",
        ),
    ],
)
def test_the_one_table_in_json_is_found_at_any_depth_and_the_rest_named(read_text, document, left_out):
    counts = read_text(json.dumps(document))
    assert_counts(counts)
    assert left_out in counts.left_out


def test_two_tables_in_json_are_a_question_and_a_repeated_key_is_kept(read_text, follow_advice):
    assert_counts(follow_advice(json.dumps({"data": RECORDS[:3], "all": RECORDS}), "'data', 'all'", 1))
    assert read_text('{"n": [1, 2, 0], "n": [5, 0, 1]}').values.tolist() == [[1, 2, 0], [5, 0, 1]]


def test_the_files_of_a_zip_are_named_or_asked_about(follow_advice):
    assert "'LICENSE', 'a.pdf'" in read(zipped(**{"LICENSE": "x", "a.pdf": "x", "a.csv": CSV})).left_out
    assert_counts(follow_advice(zipped(**{"readme.csv": CSV, "a.csv": "n\n1"}).getvalue(), "may all hold"))
    assert_counts(read(zipped(**{"a.csv": "n\n1", "A.csv": CSV}), sheet="A.csv"))
    nested = zipped(**{"a.csv": "n\n1", "b.json": json.dumps({"x": RECORDS[:3], "y": RECORDS})})
    with pytest.raises(InarregError, match=r"--sheet b\.json/y"):
        read(io.BytesIO(nested.getvalue()), sheet="b.json")
    assert_counts(read(nested, sheet="b.json/y"))


def test_a_hidden_sheet_and_a_second_variable_are_named():
    def hide(page):
        page.parent.create_sheet("Raw").sheet_state = "hidden"

    assert read(io.BytesIO(workbook([["n"], [3], [0], [5]], hide))).left_out == "sheet 'Raw' (hidden)"
    both = FRAME.set_index("date").to_xarray().rename(north="counts")
    assert "'south'" in read(io.BytesIO(bytes(both.to_netcdf()))).left_out
