"""netCDF files, written by the netCDF library itself."""

import io

import netCDF4
import numpy as np
import pytest

from inarreg import InarregError, InarregWarning, read
from inarreg.inputs.arrays import is_lazy
from inarreg.inputs.formats import netcdf
from inarreg.inputs.labelled import as_counts
from inarreg.inputs.validate import time_text

N = np.nan


def written(path, values, dtype="i4", form="NETCDF4", unlimited=False, time=None, calendar=None, **attrs):
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.title = "made up"
        file.createDimension("time", None if unlimited else len(values))
        if time:
            variable = file.createVariable("time", "f8", "time")
            variable.setncatts({"units": time[0], "calendar": calendar or "standard"})
            variable[:] = time[1]
        variable = file.createVariable("n", dtype, "time", zlib=form == "NETCDF4")
        variable[:] = values
        variable.setncatts(attrs)
    return path


@pytest.fixture(params=["loaded", "lazy"])
def either_size(request, monkeypatch):
    if request.param == "lazy":
        monkeypatch.setattr(netcdf, "_MOST_VALUES_LOADED", 2)
    return request.param


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("unlimited", [False, True])
@pytest.mark.parametrize("time", [None, ("days since 2020-01-01", range(4))])
def test_netcdf3_is_refused_if_a_byte_is_lacking(tmp_path, form, unlimited, time):
    data = written(tmp_path / "a.nc", [3, 0, 5, 1], "i4", form, unlimited, time).read_bytes()
    assert read(tmp_path / "a.nc").values.tolist() == read(io.BytesIO(data)).values.tolist() == [[3, 0, 5, 1]]
    for size in (len(data) - 1, len(data) - 9, 30):
        (tmp_path / "a.nc").write_bytes(data[:size])
        with pytest.raises(InarregError, match="cut short"):
            read(tmp_path / "a.nc")


@pytest.mark.parametrize("dtype", ["u2", "i1", "i2", "i4", "u4", "i8", "f4", "f8"])
def test_masked_values_with_the_default_fill_are_missing(tmp_path, either_size, dtype):
    counts = read(written(tmp_path / "a.nc", np.ma.masked_equal([3, 9, 5], 9), dtype))
    assert is_lazy(counts) == (either_size == "lazy")
    np.testing.assert_array_equal(counts, [[3, N, 5]])


def test_a_byte_of_255_is_in_doubt(tmp_path):
    with pytest.warns(InarregWarning, match="--missing 255"):
        read(written(tmp_path / "a.nc", np.ma.masked_equal([3, 9, 5], 9), "u1"))


@pytest.mark.parametrize("attrs", [{"valid_range": [0, 900]}, {"valid_min": 0, "valid_max": 900}])
def test_values_outside_the_valid_range_are_missing(tmp_path, either_size, attrs):
    np.testing.assert_array_equal(
        read(written(tmp_path / "a.nc", [3, 999, -1, 900], **attrs)), [[3, N, N, 900]]
    )


def test_damage_within_the_data_gets_a_message(tmp_path, either_size):
    path = written(tmp_path / "a.nc", np.random.default_rng(1).integers(0, 999, 20_000))
    data = bytearray(path.read_bytes())
    data[-5000:-4000] = bytes(1000)
    path.write_bytes(data)
    with pytest.raises(InarregError, match="cut short"):
        read(path)


@pytest.mark.parametrize(
    ("units", "calendar", "steps", "ends"),
    [
        ("days since 2020-02-26", "noleap", range(6), ["2020-02-26", "2020-03-03"]),
        ("days since 2020-02-26", "standard", range(6), ["2020-02-26", "2020-03-02"]),
        ("days since 1500-01-01", "standard", range(6), ["1500-01-01", "1500-01-06"]),
        ("days since 1600-01-01", "standard", range(6), ["1600-01-01", "1600-01-06"]),
        ("days since 2020-02-26", "360_day", range(6), ["0", "5"]),
        ("days since 2020-01-30", "360_day", range(0, 180, 30), ["2020-01-28", "2020-06-28"]),
        ("months since 2019-11-01", "standard", np.arange(6) + 0.5, ["2019-11-01", "2020-04-01"]),
        ("years since 1990-1-1", "360_day", range(6), ["1990-01-01", "1995-01-01"]),
    ],
)
def test_calendars_leave_no_false_gap(tmp_path, units, calendar, steps, ends):
    counts = read(written(tmp_path / "a.nc", [3, 0, 5, 1, 2, 0], time=(units, steps), calendar=calendar))
    assert counts.values.tolist() == [[3, 0, 5, 1, 2, 0]]
    assert [time_text(label) for label in counts.time.values[[0, -1]]] == ends
    assert as_counts(counts).identical(counts)
