"""Every format, encoding and way of naming a source gives the same counts."""

import gzip
import io
import sys
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from inarreg import InarregError, InarregWarning, read
from inarreg.inputs.arrays import is_lazy
from inarreg.inputs.formats import netcdf
from inarreg.inputs.labelled import as_counts

N = np.nan
TEXT = "month,Zürich,NA\n2020-01,3,1\n2020-02,0,\n2020-04,5,0\n"
MONTHS = pd.to_datetime(["2020-01", "2020-02", "2020-04"])
FRAME = pd.DataFrame({"month": MONTHS, "Zürich": [3, 0, 5], "NA": pd.array([1, None, 0], dtype="Int64")})


def assert_sample(counts):
    np.testing.assert_array_equal(counts, [[3, 0, N, 5], [1, N, N, 0]])
    assert counts.series.values.tolist() == ["Zürich", "NA"]
    np.testing.assert_array_equal(counts.time, pd.date_range("2020-01", periods=4, freq="MS"))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, line_end):
    assert_sample(read(io.BytesIO(TEXT.replace("\n", line_end).encode(encoding))))


def test_other_scripts_are_detected_or_named():
    names = ["Московская область", "Республика Татарстан", "Краснодарский край", "Свердловская область"]
    data = f"t;{';'.join(names)}\n1;1;2;3;4\n2;0;1;0;1\n".encode("cp1251")
    with pytest.warns(InarregWarning, match="guessed"):
        assert read(io.BytesIO(data)).series.values.tolist() == names
    assert read(io.BytesIO("t,Łódź\n1,3\n2,0".encode("cp1250")), encoding="cp1250").series.item() == "Łódź"


def test_a_stray_byte_does_not_turn_utf8_into_another_encoding():
    with pytest.raises(InarregError, match="byte on line 5"):
        read(io.BytesIO(TEXT.encode() + b"\xa9 Office"))


def test_paths_streams_standard_input_and_frames(tmp_path, monkeypatch):
    path = tmp_path / "cases.csv.gz"
    path.write_bytes(gzip.compress(TEXT.encode()))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    for source in (path, str(path), [path], io.StringIO(TEXT), "-", FRAME, FRAME.set_index("month")):
        assert_sample(read(source))
    assert read(path).attrs == {"source": "cases.csv.gz"}


def test_parquet(tmp_path):
    FRAME.to_parquet(tmp_path / "cases.parquet")
    assert_sample(read(tmp_path / "cases.parquet"))


def test_a_workbook_with_a_cover_a_title_a_margin_and_totals(tmp_path):
    rows = [
        ["Cases by month"],
        [],
        [None, "Month", "Zürich", "NA", "Share"],
        [None, datetime(2020, 1, 1), 3, "1", 0.125],
        [None, datetime(2020, 2, 1), 0, None, 1.375],
        [None, datetime(2020, 4, 1), 5.0, 0, 2.625],
        [None, "Total", 8, 1],
        [],
        ["Source: made up"],
    ]
    assert_sample(read(workbook(tmp_path / "a.xlsx", About=[["Edition", 2]], Data=rows)))


def test_a_workbook_with_two_tables_needs_a_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Old=[["n"], [1], [0], [2]], New=[["n"], [4], [None], [0], [6]])
    with pytest.raises(InarregError, match="--sheet Old"):
        read(path)
    np.testing.assert_array_equal(read(path, sheet="new"), [[4, N, 0, 6]])
    np.testing.assert_array_equal(read(path, sheet=1), [[1, 0, 2]])
    with pytest.raises(InarregError, match="Did you mean 'New'"):
        read(path, sheet="Neww")


def test_netcdf_with_any_variable_name_and_character_labels(tmp_path):
    values = np.array([[5, 0], [0, N], [3, 1]])
    dataset = xr.Dataset({"n": (("date", "site"), values)}, {"date": MONTHS[::-1], "site": ["Zürich", "NA"]})
    path = tmp_path / "a.nc"
    dataset.to_netcdf(path, encoding={"site": {"dtype": "S1"}})
    assert_sample(read(path))
    assert_sample(read(io.BytesIO(path.read_bytes())))
    dataset.assign(m=dataset.n + 1).to_netcdf(path)  # This fails if the file was left open.
    with pytest.raises(InarregError, match="--value n"):
        read(path)
    assert read(path, value="m", columns="NA", missing=2).sum() == 1


@pytest.mark.parametrize("time", [[1, 2, 3], [4, 2, 1]])
def test_a_large_netcdf_variable_is_neither_loaded_nor_checked(tmp_path, monkeypatch, time):
    values = np.array([[1, 2, 3], [4, 5, 6], [-1, 0, 0]], np.int16)
    xr.Dataset({"counts": (("series", "time"), values)}, {"time": time}).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InarregError, match="negative"):
        read(tmp_path / "a.nc")
    monkeypatch.setattr(netcdf, "_MOST_VALUES_LOADED", 5)
    counts = as_counts(read(tmp_path / "a.nc"))
    expected = [[4, 5, 6]] if time[0] == 1 else [[6, 5, N, 4]]
    np.testing.assert_array_equal(counts.isel(series=slice(1, 2)), expected)
    assert is_lazy(counts)
    assert counts.series.values.tolist() == ["0", "1", "2"]


@pytest.mark.parametrize("name", ["a.xlsx", "a.parquet", "a.nc", "a.csv.gz"])
def test_a_truncated_file_gets_a_message(tmp_path, name):
    path = tmp_path / name
    writers = {".xlsx": FRAME.to_excel, ".parquet": FRAME.to_parquet, ".gz": FRAME.to_csv}
    writers.get(path.suffix, read(FRAME).to_netcdf)(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InarregError, match=f"{name}: .*cut short"):
        read(path)


def test_sources_that_cannot_be_opened(tmp_path):
    for source, message in [
        (tmp_path / "no.csv", "no such file"),
        (tmp_path, "folder"),
        ([], "no file"),
        (3, "int"),
    ]:
        with pytest.raises(InarregError, match=message):
            read(source)


def files(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    return [folder / f"{name}.csv" for name in texts]


def test_files_of_different_series_are_aligned(tmp_path):
    counts = read(files(tmp_path, x="year,a\n2001,1\n2002,0\n", y="year,b\n2002,4\n2003,5\n"))
    np.testing.assert_array_equal(counts, [[1, 0, N], [N, 4, 5]])
    assert counts.attrs["source"] == "x.csv, y.csv"


def test_files_of_successive_times_are_joined_with_their_gap(tmp_path):
    paths = files(tmp_path, y="week,a\n2020-W02,7\n2020-W03,9\n", x="week,a\n2019-W51,1\n2019-W52,3\n")
    np.testing.assert_array_equal(read(paths), [[1, 3, N, 7, 9]])
    paths = files(tmp_path, x="t,a\n1,1\n2,3\n", y="t,a\n3,7\n4,9\n")
    np.testing.assert_array_equal(read(paths, cumulative=True), [[N, 2, 4, 2]])


def test_one_name_for_the_same_times_in_two_files(tmp_path):
    paths = files(tmp_path, x="t,a\n1,1\n2,0\n", y="t,a\n1,4\n2,5\n")
    with pytest.warns(InarregWarning, match="duplicate name"):
        assert read(paths).series.values.tolist() == ["x / a", "y / a"]
    with pytest.raises(InarregError, match="Give each file once"):
        read([paths[0], paths[0]])


def test_files_with_different_steps_keep_their_own(tmp_path):
    paths = files(
        tmp_path, x="date,a\n2020-01,1\n2020-02,0\n", y="date,b\n2020-01-01,4\n2020-01-02,5\n2020-01-03,6\n"
    )
    np.testing.assert_array_equal(read(paths), [[1, 0, N], [4, 5, 6]])
