"""Cubes as netCDF files."""

import math
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from inarreg.archive.output import PathLike, check_output, replacing
from inarreg.archive.provenance import FORMAT_VERSION, kind_of
from inarreg.errors import InarregError

_BYTES_LOADED_AT_ONCE = 1 << 28
_BYTES_CACHED_A_VARIABLE = 1 << 23
_VALUES_A_STORED_CHUNK = 1 << 17
_SERIES_A_LAZY_CHUNK = 1 << 15
# CF reserves the name `time` for dates, so any other time axis is stored as `period`.
_UNDATED = "period"
_NUMBERS = "inarreg_dtype"


def save(cube: xr.Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a cube as compressed CF netCDF. If anything fails, an earlier file at `path` is untouched."""
    kind_of(cube)
    target = check_output(path, overwrite=overwrite)
    stored = _for_storage(cube)
    encoding = {name: _encoding(name, variable) for name, variable in stored.variables.items()}
    with replacing(target) as temporary, _streaming() if stored.chunks else nullcontext():
        stored.to_netcdf(temporary, engine="netcdf4", encoding=encoding)


@contextmanager
def _streaming() -> Iterator[None]:
    """One writer, which is all that HDF5 takes, and a small cache: netCDF keeps one for each variable."""
    import dask
    import netCDF4

    usual = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(_BYTES_CACHED_A_VARIABLE)
    try:
        with dask.config.set(scheduler="synchronous"):
            yield
    finally:
        netCDF4.set_chunk_cache(*usual)


def load(path: PathLike) -> xr.Dataset:
    """Read a cube. One above 256 MB stays on the disk, as Dask arrays; any other is read and closed."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise InarregError(f"there is no file {path}: check the path")
    try:
        stored = xr.open_dataset(file, engine="netcdf4", decode_timedelta=False)
        try:
            _check_format(stored, path)
            if stored.nbytes > _BYTES_LOADED_AT_ONCE and "series" in stored.dims:
                cube = _from_storage(stored.chunk(series=_SERIES_A_LAZY_CHUNK))
                cube.set_close(stored.close)
                return cube
            with stored:
                return _from_storage(stored.load())
        except BaseException:
            stored.close()
            raise
    except InarregError:
        raise
    except (OSError, RuntimeError, ValueError, AttributeError) as error:
        raise _unreadable(file, error) from None


def _check_format(stored: xr.Dataset, path: PathLike) -> None:
    found = stored.attrs.get("inarreg_format")
    if not isinstance(found, int | np.integer) or not {"inarreg_cube", "options"} <= set(stored.attrs):
        raise InarregError(
            f"{path} is netCDF, but not an inarreg cube. If it holds counts, scan it to make one"
        )
    if found > FORMAT_VERSION:
        raise InarregError(
            f"{path} has format version {found}, and this inarreg reads up to {FORMAT_VERSION}: upgrade inarreg"
        )


def _unreadable(file: Path, error: Exception) -> InarregError:
    try:
        with file.open("rb") as opened:
            signature = opened.read(4)
    except OSError as denied:
        return InarregError(f"cannot read {file}: {denied.strerror}")
    if signature.startswith((b"\x89HDF", b"CDF")):
        return InarregError(f"{file} is truncated or damaged ({error}): copy it again, or make it again")
    return InarregError(
        f"{file} is not a netCDF file: give a cube written by `inarreg scan -o` or inarreg.save"
    )


def _for_storage(cube: xr.Dataset) -> xr.Dataset:
    # Encoding left from a load would cut longer labels short and garble NaN.
    stored = cube.drop_encoding().copy()
    for name, variable in cube.variables.items():
        # CF wants a numeric coordinate in order, so numbers that label series in any other are stored as text.
        unordered = (
            variable.dims == (name,)
            and variable.dtype.kind in "iu"
            and (np.diff(variable.values.astype(float)) <= 0).any()
        )
        if unordered or variable.dtype.kind in "OUT":
            text = np.vectorize(str, otypes=[object])(variable.values)
            stored[name] = xr.Variable(
                variable.dims, text, variable.attrs | ({_NUMBERS: variable.dtype.name} if unordered else {})
            )
    stored = stored.set_coords(list(cube.coords))
    if "time" not in stored.variables:
        return stored
    if stored.time.dtype.kind != "M":
        return stored.rename(time=_UNDATED)
    stored.time.attrs |= {"standard_name": "time", "axis": "T", "units_metadata": "leap_seconds: none"}
    return stored


def _from_storage(stored: xr.Dataset) -> xr.Dataset:
    cube = stored.drop_encoding()
    for name, coordinate in dict(cube.coords).items():
        coordinate.load()
        if _NUMBERS in coordinate.attrs:
            attributes = dict(coordinate.attrs)
            cube = cube.assign_coords(
                {name: (name, coordinate.values.astype(attributes.pop(_NUMBERS)), attributes)}
            )
    if _UNDATED in cube.variables:
        return cube.rename({_UNDATED: "time"})
    if "time" in cube.variables:
        cube.time.attrs = {"long_name": cube.time.attrs.get("long_name", "period")}
    return cube


def _encoding(name: Hashable, variable: xr.Variable) -> dict[str, Any]:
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
    encoding = {"zlib": True, "complevel": 1, "shuffle": True, "fletcher32": True}
    encoding |= {"chunksizes": (min(rows, variable.shape[0]), *columns)}  # type: ignore[dict-item]
    if name == "counts" and variable.dtype.kind == "f":
        return encoding | {"dtype": "int32", "_FillValue": -1}
    return encoding
