"""In-memory objects become counts labelled (series, time)."""

from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

import inarreg
from inarreg import InarregError, InarregWarning
from inarreg.inputs.labelled import as_counts
from inarreg.inputs.validate import check_counts

N = np.nan
DAYS = pd.to_datetime(["2020-01-04", "2020-01-02", "2020-01-01"])
TWO = np.array([[5, 0, 3], [1, 2, 4]])
SORTED = [[3, 0, N, 5], [4, 2, N, 1]]

OBJECTS = {
    "list": ([3, None, 5], [0], [[3, N, 5]]),
    "generator": ((n for n in (3, 0)), [0], [[3, 0]]),
    "booleans": (np.array([True, False]), [0], [[1, 0]]),
    "ragged": ([[3, 0, 5], (1, pd.NA)], [0, 1], [[3, 0, 5], [1, N, N]]),
    "masked": (np.ma.masked_equal([[3, -1], [0, 2]], -1), [0, 1], [[3, N], [0, 2]]),
    "masked rows": ([np.ma.masked_equal([3, -1], -1)], [0], [[3, N]]),
    "mapping": ({"a": [3], "b": np.array([1, 2]), 7: range(2)}, ["a", "b", "7"], [[3, N], [1, 2], [0, 1]]),
    "mapping, aligned": (
        {"a": pd.Series([1, 2], [2001, 2002]), "b": pd.Series([3, 4], [2003, 2002])},
        ["a", "b"],
        [[1, 2, N], [N, 4, 3]],
    ),
    "mapping of columns": ({"year": [2002, 2001], "a": [3, 0]}, ["a"], [[0, 3]]),
    "mapping, one dated": ({"a": pd.Series(TWO[0], DAYS), "b": [1]}, ["a", "b"], [SORTED[0], [1, N, N, N]]),
    "Series": (pd.Series([5, None, 3], DAYS, "Int64", "rate"), ["rate"], [[3, N, N, 5]]),
    "Series, periods": (
        pd.Series([1, 2, 3], pd.PeriodIndex(["2020Q1", "2020Q2", "2020Q4"], freq="Q")),
        [0],
        [[1, 2, N, 3]],
    ),
    "Series, NaN dropped": (pd.Series([1, 2, N, 3]).dropna(), [0], [[1, 2, N, 3]]),
    "Series, local days": (
        pd.Series([1, 0, 3], pd.date_range("2020-03-28", periods=3, tz="Europe/Berlin")),
        [0],
        [[1, 0, 3]],
    ),
    "Series, grouped": (pd.DataFrame(TWO.T, DAYS, ["a", "b"]).stack(), ["a", "b"], SORTED),
    "frame": (pd.DataFrame(TWO.T, DAYS, ["a", "b"]), ["a", "b"], SORTED),
    "frame, unlabelled": (pd.DataFrame(TWO.T, DAYS), [0, 1], SORTED),
    "frame, integer labels": (pd.DataFrame(TWO.T, DAYS, [2001, 2002]), [2001, 2002], SORTED),
    "frame, other columns": (
        pd.DataFrame({"year": 2020, "date": DAYS.date, "a": TWO[0], "rate": TWO[0] / 8}, [7, 3, 9]),
        ["a"],
        SORTED[:1],
    ),
    "frame, None": (
        pd.DataFrame({"a": [3, None], "b": pd.array([None, 2], "UInt8")}),
        ["a", "b"],
        [[3, N], [N, 2]],
    ),
    "frame, series in rows": (pd.DataFrame(TWO, ["a", "b"], DAYS), ["a", "b"], SORTED),
    "frame, year by month": (
        pd.DataFrame(np.arange(24).reshape(2, 12) % 5, pd.Index([2001, 2002], name="year"), range(1, 13)),
        ["counts"],
        [np.arange(24) % 5],
    ),
    "DataArray": (xr.DataArray(TWO.T, {"time": DAYS, "series": ["a", "b"]}), ["a", "b"], SORTED),
    "DataArray, other names": (xr.DataArray(TWO.T, {"when": DAYS, "site": [4, 9]}), [4, 9], SORTED),
    "DataArray, bare": (xr.DataArray(TWO), [0, 1], TWO),
    "DataArray, one series": (xr.DataArray(TWO, {"series": ["a", "b"], "time": DAYS})[1], ["b"], SORTED[1:]),
    "DataArray, stacked": (
        xr.DataArray(TWO[:, :, None], {"site": ["a", "b"], "time": DAYS, "age": [5]}),
        ["a / 5", "b / 5"],
        SORTED,
    ),
    "Dataset": (
        xr.Dataset({"a": ("time", TWO[0]), "b": ("time", TWO[1])}, {"time": DAYS}),
        ["a", "b"],
        SORTED,
    ),
    "dask": (da.from_array(TWO), [0, 1], TWO),
}


@pytest.mark.parametrize(("obj", "series", "values"), OBJECTS.values(), ids=OBJECTS)
def test_objects(obj, series, values):
    counts = as_counts(obj)
    assert (counts.name, counts.dims, set(counts.coords)) == (
        "counts",
        ("series", "time"),
        {"series", "time"},
    )
    assert counts.series.values.tolist() == series
    np.testing.assert_array_equal(counts, values)


@pytest.mark.parametrize(
    ("obj", "message"),
    [
        ("cases.csv", "inarreg.read"),
        ([Path("cases.csv")], "inarreg.read"),
        ([], "empty"),
        ({}, "empty"),
        (None, "NoneType"),
        ({1, 2}, "set"),
        ([1, "two"], "position 1 holds 'two'"),
        ([1, [2, 3]], "mixes"),
        ({"a": 3}, "series 'a'"),
        ({1: [1], "1": [2]}, "duplicate name"),
        (np.zeros((2, 2, 2)), "shape"),
        (np.zeros((9, 1)), "transpose"),
        (np.zeros(3, complex), "complex"),
        (pd.Series([1, 2], DAYS[[0, 0]]), "duplicate time: 2020-01-04"),
        (pd.Series([1, 2], [DAYS[0], pd.NaT]), "position 1 is missing"),
        (pd.DataFrame({"a": [1, -2]}), "negative"),
        (xr.DataArray(TWO, dims=("x", "y")), "which of the dimensions"),
    ],
)
def test_bad_objects(obj, message):
    with pytest.raises(InarregError, match=message):
        as_counts(obj)


def test_an_array_is_not_copied_converted_or_checked():
    values = np.array([[1, -2, 3], [4, 5, 6]], np.int16)
    for obj in (
        values,
        xr.DataArray(values, dims=("series", "time")),
        xr.DataArray(values.T, dims=("time", "x")),
    ):
        assert np.shares_memory(as_counts(obj).values, values)
        assert as_counts(obj).dtype == np.int16


def test_lazy_data_are_sorted_and_padded_without_being_computed():
    computed = []
    data = da.from_array(TWO.T, chunks=(2, 1)).map_blocks(lambda b: computed.append(1) or b, meta=TWO[:0])
    counts = as_counts(xr.DataArray(data, {"time": DAYS, "series": ["a", "b"]}))
    assert not computed
    np.testing.assert_array_equal(counts, SORTED)


def test_the_input_is_left_as_it_was():
    array = xr.DataArray(TWO, dims=("site", "t"), name="n", attrs={"units": "1"})
    before = array.copy()
    as_counts(array)
    assert array.identical(before)


def test_a_sort_by_the_user_is_not_undone_by_the_row_numbers_it_leaves():
    frame = pd.DataFrame({"date": DAYS, "a": TWO[0]}).sort_values("date")
    for obj in (frame["a"], frame[["a"]]):
        with pytest.warns(InarregWarning, match="in the order"):
            assert as_counts(obj).values.tolist() == [[3, 0, 5]]


def test_a_column_of_years_in_an_unlabelled_frame_is_the_time():
    with pytest.warns(InarregWarning, match="runs like a year"):
        counts = as_counts(pd.DataFrame([[2001 + t, t % 2] for t in range(8)]))
    assert (counts.series.item(), counts.time[0]) == (1, 2001)


def test_doubts_about_labelled_objects_are_warned_of():
    with pytest.warns(InarregWarning, match="looks cumulative"):
        as_counts(pd.Series(np.arange(9) ** 2, pd.date_range("2020", periods=9)))
    with pytest.warns(InarregWarning, match="order given"):
        as_counts(pd.Series([1, 0], ["x", "y"]))
    with pytest.warns(InarregWarning, match="left out 'b'"):
        assert as_counts(pd.DataFrame({"a": [1, 0], "b": [0.5, 1.5]})).sizes["series"] == 1


@pytest.mark.parametrize(
    ("value", "cause"),
    [(-1, "negative"), (2.5, "whole"), (np.inf, "infinite"), (-np.inf, "infinite"), (2e9, "limit")],
)
def test_check_counts_names_series_position_time_and_value(value, cause):
    values = np.array([[0, N, 1e9], [1, value, N]])
    check_counts(values[:1], np.array(["a"]), DAYS.values)
    with pytest.raises(
        InarregError, match=f"series 'b' .* {value:.15g} at position 1 .time 2020-01-02.*{cause}"
    ):
        check_counts(values, np.array(["a", "b"]), DAYS.values)


class Stream:
    """Offers nothing but Arrow's interface, with the types of text that polars uses."""

    def __init__(self, frame):
        table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
        views = [
            (f.name, pa.string_view() if f.type in (pa.string(), pa.large_string()) else f.type)
            for f in table.schema
        ]
        self.table = pa.Table.from_pydict(table.to_pydict(), pa.schema(views))

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.__arrow_c_stream__(requested_schema)


DATES = pd.date_range("2021", periods=30)


@pytest.mark.parametrize("container", [pd.DataFrame, Stream])
@pytest.mark.parametrize("names", ["unique_id ds y", "id date value", "store date sales"])
@pytest.mark.parametrize("ids", ["abcdefgh", range(1, 9)], ids=["names", "numbers"])
@pytest.mark.parametrize(
    "times",
    [
        lambda at: DATES,
        lambda at: range(30),
        lambda at: DATES[3 * at :][:6],
        lambda at: DATES[:1],
        lambda at: [31],
    ],
    ids=["dates", "numbers", "ragged", "one date", "one number"],
)
def test_a_long_frame_of_id_time_and_value(container, names, ids, times):
    rows = [(id, time, (at + step) % 5) for at, id in enumerate(ids) for step, time in enumerate(times(at))]
    frame = pd.DataFrame(rows, columns=names.split())
    expected = frame.set_index(names.split()[:2]).iloc[:, 0].unstack()
    counts = as_counts(container(frame.sample(frac=1, random_state=0).reset_index(drop=True)))
    np.testing.assert_array_equal(counts.sel(series=list(map(str, ids))), expected)
    np.testing.assert_array_equal(counts.time, expected.columns)


def test_jobs_take_counts_and_covariates_through_arrow():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"unique_id": np.repeat(["a", "b"], 30), "ds": [*DATES] * 2, "x": rng.normal(size=60)}
    )
    frame["y"] = rng.poisson(np.exp(1 + frame.x / 2))
    y, x = (frame[name].to_numpy().reshape(2, 30) for name in "yx")
    options = {"hypotheses": "bernoulli/poisson", "baseline": "x"}
    expected = inarreg.scan(y, covariates={"x": x}, **options).pvalue.values
    assert np.isfinite(expected).any()
    apart = {"counts": Stream(frame.drop(columns="x")), "covariates": Stream(frame.drop(columns="y")[::-1])}
    for given in ({"counts": Stream(frame)}, apart):
        np.testing.assert_allclose(inarreg.scan(**given, **options).pvalue, expected)
