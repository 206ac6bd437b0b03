"""Covariates travel with the counts as coordinates."""

from argparse import ArgumentParser

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

from inarreg import InarregError, read
from inarreg.cli.reading import add_reading_options, file_covariates, read_counts
from inarreg.inputs.labelled import as_counts
from inarreg.inputs.read import read_covariates

N = np.nan
WIDE = "month,a,b,temp\n2020-04,5,0,-1.5\n2020-02,0,2,\n2020-01,3,1,2\n"
LONG = "year,site,n,temp,size\n2001,a,3,-1,10\n2002,a,0,0.5,11\n2001,b,1,-1,20\n2002,b,2,0.5,22\n"


def written(folder, name, text):
    (folder / name).write_text(text)
    return str(folder / name)


def test_a_column_of_a_wide_table_is_shared(read_text):
    counts = read_text(WIDE, covariates="temp")
    assert (counts.series.values.tolist(), counts.temp.dims) == (["a", "b"], ("time",))
    np.testing.assert_array_equal(counts.temp, [2, N, N, -1.5])
    assert as_counts(counts).identical(counts)


def test_a_column_of_a_long_table_is_shared_only_if_the_series_agree(read_text):
    counts = read_text(LONG, covariates=["temp", "size"])
    assert counts.values.tolist() == [[3, 0], [1, 2]]
    assert (counts.temp.values.tolist(), counts["size"].values.tolist()) == ([-1, 0.5], [[10, 11], [20, 22]])
    assert as_counts(counts).identical(counts)


def test_a_covariate_of_each_series_keeps_its_attributes(read_text):
    counts = read_text(LONG, covariates=["temp", "size"])
    counts["size"].attrs["units"] = "ha"
    assert as_counts(counts.T)["size"].attrs == {"units": "ha"}


def test_a_word_in_a_covariate_is_refused(read_text):
    with pytest.raises(InarregError, match="line 2, column 'temp': 'cold'"):
        read_text(WIDE.replace("-1.5", "cold"), covariates="temp")


def test_coordinates_follow_their_dimensions_onto_the_grid(tmp_path):
    array = xr.DataArray([[5, 1], [0, 2], [3, 4]], {"year": [2004, 2002, 2001], "site": ["a", "b"]}, name="n")
    array = array.assign_coords(x=("year", [4.5, 2.5, 1.5]), people=("site", [7, 9]), z=array * -1.0)
    array.to_dataset().reset_coords("x").to_netcdf(tmp_path / "a.nc")
    for counts in (as_counts(array), read(tmp_path / "a.nc", covariates="x")):
        np.testing.assert_array_equal(counts.x, [1.5, 2.5, N, 4.5])
        np.testing.assert_array_equal(counts.z, -counts)
        assert counts.people.to_series().to_dict() == {"a": 7, "b": 9}
    np.testing.assert_array_equal(read_covariates(tmp_path / "a.nc", ["x", "y"]).x, [1.5, 2.5, N, 4.5])


def test_covariates_are_joined_with_their_files(tmp_path):
    paths = [
        written(tmp_path, "x.csv", "year,a,temp\n2001,1,0.5\n2002,0,-2\n"),
        written(tmp_path, "y.csv", "year,a,temp\n2004,4,1.5\n2005,0,3\n"),
    ]
    counts = read(paths, covariates="temp")
    np.testing.assert_array_equal(counts.temp, [0.5, -2, N, 1.5, 3])
    assert as_counts(counts).encoding["sources"] == paths


def test_a_file_of_covariates(tmp_path):
    wide = read_covariates(written(tmp_path, "wide.csv", WIDE), ["temp", "rain"])
    assert list(wide) == ["temp"]
    np.testing.assert_array_equal(wide.time, pd.date_range("2020-01", periods=4, freq="MS"))
    long = read_covariates(written(tmp_path, "long.csv", LONG), ["size"])
    assert long["size"].sel(series="b").values.tolist() == [20, 22]
    bare = read_covariates(written(tmp_path, "bare.csv", "temp\n-1.5\n2.25\n0\n"), ["temp"])
    assert (bare.temp.values.tolist(), list(bare.coords)) == ([-1.5, 2.25, 0], [])


def test_a_column_beside_series_in_rows_is_a_covariate_of_each(read_text):
    counts = read_text("site,size,2001,2002,2003\na,1.5,3,0,5\nb,20,1,2,0\n", covariates="size")
    assert (counts.shape, counts["size"].to_series().to_dict()) == ((2, 3), {"a": 1.5, "b": 20})


def test_the_flag_takes_a_file_and_the_input_gives_the_rest(tmp_path):
    paths = [
        written(tmp_path, "a.csv", WIDE),
        written(tmp_path, "b.csv", "month,rain\n2020-01,0.5\n2020-02,7\n"),
    ]
    parser = ArgumentParser()
    add_reading_options(parser)
    args = parser.parse_args([paths[0], "--covariates", paths[1]])
    counts = read_counts(args, ["temp", "rain"])
    assert (set(counts.coords), counts.encoding["sources"]) == ({"series", "time", "temp"}, paths)
    assert {name: x.values.tolist() for name, x in file_covariates(args, ["temp", "rain"]).items()} == {
        "rain": [0.5, 7]
    }


DAYS = pd.date_range("2021-01-01", periods=12)
X = np.random.default_rng(1).normal(size=(2, 12))
FRAME = pd.DataFrame(
    {"trend": range(1, 25), "unique_id": np.repeat([7, 9], 12), "ds": [*DAYS] * 2, "x": X.ravel()}
)


@pytest.mark.parametrize("container", [pd.DataFrame, pa.table])
def test_a_long_frame_of_covariates_is_read_by_its_labels_and_exactly(container):
    found = read_covariates(container(FRAME.sample(frac=1, random_state=0)), ["x"]).x
    np.testing.assert_array_equal(found.sel(series=["7", "9"], time=DAYS), X)


def test_frames_of_one_period_one_series_or_no_time():
    ahead = read_covariates(FRAME[11::12].assign(unique_id=["a", "b"]), ["x"]).x
    assert (ahead.series.values.tolist(), ahead.values.tolist()) == (["a", "b"], X[:, 11:].tolist())
    assert read_covariates(FRAME[:12], ["x"]).series.values.tolist() == ["7"]
    untimed = read_covariates(FRAME[["trend", "x"]].assign(wet=FRAME.x > 0), ["x", "wet"])
    assert (list(untimed.coords), untimed.wet.values.tolist()) == ([], (X.ravel() > 0).tolist())
    fixed = read_covariates(pd.DataFrame({"store": ["a", "b"], "area": [2.5, 7]}), ["area"])
    assert fixed.area.to_series().to_dict() == {"a": 2.5, "b": 7}
