"""How a cube's variables are stored, for CF's sake, and how they come back."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

_VALUES_A_STORED_CHUNK = 1 << 17
# CF reserves the name `time` for dates, so any other time axis is stored as `period`.
_UNDATED = "period"
_DTYPE = "inarreg_dtype"
_NANOSECOND_DATES = np.array(["1678", "2262"], dtype="datetime64[s]")


def storable(text: object) -> str:
    """With the bytes of a file name that is not UTF-8 spelt out, as in caf\\xe9."""
    if isinstance(text, str) and text.isascii():
        return str(text)
    try:
        return str(text).encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:
        return str(text).encode(errors="backslashreplace").decode()


def for_storage(cube: xr.Dataset) -> xr.Dataset:
    # Encoding left from a load would cut longer labels short and garble NaN.
    stored = cube.drop_encoding().copy()
    stored.attrs = {name: storable(v) if isinstance(v, str) else v for name, v in cube.attrs.items()}
    for name, variable in cube.variables.items():
        if _must_be_text(name, variable):
            attributes = variable.attrs | {_DTYPE: variable.dtype.name}
            stored[name] = xr.Variable(variable.dims, variable.values.astype(str).astype(object), attributes)
        elif variable.dtype.kind in "OUT":
            text = np.vectorize(storable, otypes=[object])(variable.values)
            stored[name] = xr.Variable(variable.dims, text, variable.attrs)
    stored = stored.set_coords(list(cube.coords))
    if "time" not in stored.variables:
        return stored
    if stored.time.dtype.kind != "M":
        return stored.rename(time=_UNDATED)
    stored.time.attrs |= {"standard_name": "time", "axis": "T", "units_metadata": "leap_seconds: none"}
    return stored


def _must_be_text(name: Hashable, variable: xr.Variable) -> bool:
    """CF wants numbers that label a dimension to be in order, and dates to label only the last dimension."""
    if variable.dims != (name,):
        return False
    if variable.dtype.kind in "iu":
        return bool((np.diff(variable.values.astype(float)) <= 0).any())
    return variable.dtype.kind == "M" and name != "time"


def from_storage(stored: xr.Dataset) -> xr.Dataset:
    """`stored` was opened without decoding its dates."""
    cube = stored.drop_encoding()
    for name, coordinate in dict(cube.coords).items():
        coordinate.load()
        attributes = dict(coordinate.attrs)
        if _DTYPE in attributes:
            cube = cube.assign_coords(
                {name: (name, coordinate.values.astype(attributes.pop(_DTYPE)), attributes)}
            )
    for name, variable in dict(cube.variables).items():
        if " since " in str(variable.attrs.get("units")):
            cube[name] = _dates(variable)
    if _UNDATED in cube.variables:
        return cube.rename({_UNDATED: "time"})
    if "time" in cube.variables:
        cube.time.attrs = {"long_name": cube.time.attrs.get("long_name", "period")}
    return cube


def encoding(name: Hashable, variable: xr.Variable) -> dict[str, object]:
    if variable.dtype.kind == "O":
        # CF's checker cannot read variable-length text in a coordinate.
        return {"dtype": "S1", "char_dim_name": f"{name}_characters", "zlib": variable.size > 100}
    if variable.dims == (name,):
        return {"_FillValue": None} | (
            {"calendar": "proleptic_gregorian"} if variable.dtype.kind == "M" else {}
        )
    if variable.ndim == 0 or variable.size == 0:
        return {}
    rows = max(1, _VALUES_A_STORED_CHUNK // math.prod(variable.shape[1:]))
    columns = [min(size, _VALUES_A_STORED_CHUNK) for size in variable.shape[1:]]
    found: dict[str, object] = {"zlib": True, "complevel": 1, "shuffle": True, "fletcher32": True}
    found |= {"chunksizes": (min(rows, variable.shape[0]), *columns)}
    if name == "counts" and variable.dtype.kind == "f":
        return found | {"dtype": "int32", "_FillValue": -1}
    return found


def _dates(variable: xr.Variable) -> xr.Variable:
    """In nanoseconds where they reach. xarray's default would turn any others into cftime objects."""
    dates = xr.coders.CFDatetimeCoder(time_unit="s").decode(variable.to_base_variable())
    values = np.asarray(dates.values)
    if values.dtype.kind == "M" and (np.searchsorted(_NANOSECOND_DATES, values.astype("M8[s]")) == 1).all():
        values = values.astype("datetime64[ns]")
    return xr.Variable(dates.dims, values, dates.attrs)
