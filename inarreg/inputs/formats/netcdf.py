"""A variable of a netCDF file, with the conventions that xarray leaves to its users."""

import io
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import xarray as xr

from inarreg.errors import InarregError
from inarreg.inputs.advice import Doubt, Log, give
from inarreg.inputs.counts import MAX_SPARSE_VALUES
from inarreg.inputs.options import Options, listed
from inarreg.inputs.strings import find_names
from inarreg.limits import check_size

NETCDF = rb"\x89HDF\r\n|CDF[\x01\x02\x05]"
_MOST_VALUES_LOADED = 5_000_000
_TYPE_SIZES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)


def netcdf(content: Path | bytes, options: Options, log: Log) -> xr.DataArray:
    import netCDF4

    with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as file:
        if file.read(3) == b"CDF" and (needed := _classic_size(file)) > file.seek(0, io.SEEK_END):
            raise EOFError(f"its header promises {needed:,} bytes, and there are {file.tell():,}")
        size = file.seek(0, io.SEEK_END)
    # The library reads a header in blocks, which may reach past the end of a small file.
    memory = None if isinstance(content, Path) else content + bytes(4096)
    with netCDF4.Dataset("stream" if memory else str(content), memory=memory) as declared:
        # What was never written takes no room in the file. What was shrinks a thousandfold at most.
        for name, each in declared.variables.items():
            most, remedy = max(MAX_SPARSE_VALUES, 2000 * size), "the file is too small to hold them"
            check_size(f"values in {name!r}", math.prod(each.shape), most, remedy)
        groups = list(declared.groups)
    if groups:
        log.leave_out(f"groups {listed(groups)}", "not supported")
    if isinstance(content, Path):
        raw = xr.open_dataset(content, engine="netcdf4", cache=False, decode_cf=False)
    else:
        raw = xr.open_dataset(
            xr.backends.NetCDF4DataStore(netCDF4.Dataset("stream", memory=memory)), decode_cf=False
        )
    with raw:  # xarray opens the file again when a lazy array is read.
        dataset = xr.decode_cf(raw, decode_times=False, decode_timedelta=False)
        names = list(map(str, dataset.variables))
        wanted = [name for name in options.covariates if name in names or not options.no_counts]
        wanted = [names[at] for at in find_names(wanted, names, "variable")]
        if options.no_counts and not wanted:
            return xr.DataArray([0])
        dataset = dataset.set_coords(wanted)
        name = (
            max(wanted, key=lambda n: dataset[n].ndim)
            if options.no_counts
            else _variable(dataset, options, log)
        )
        array, valid = dataset[name], _valid(dataset.variables[name], raw.variables[name], name, options, log)
        array = array if valid is dataset.variables[name] else array.copy(deep=False, data=valid.data)
        for other, each in array.coords.items():
            if " since " in str(each.attrs.get("units")):
                array = array.assign_coords({other: _decoded_times(each.variable)})
            elif each.ndim and other not in array.dims:
                array = array.assign_coords(
                    {other: _valid(each.variable, raw.variables[other], other, options, log)}
                )
        array = xr.zeros_like(array, float).rename("counts") if options.no_counts else array
        log.chosen["value"] = name
        return array if isinstance(content, Path) and array.size > _MOST_VALUES_LOADED else array.load()


def _classic_size(file: IO[bytes]) -> int:
    """The size that a netCDF-3 header promises. The library gives zeros for whatever a file lacks of it."""
    version = file.read(1)[0]

    def number(size: int = 8 if version == 5 else 4) -> int:
        if len(raw := file.read(size)) < size:
            raise EOFError("it ends within its header")
        return int.from_bytes(raw)

    def named_items() -> Iterator[int]:
        number(4)
        return (file.seek(-(-number() // 4) * 4, io.SEEK_CUR) for _ in range(number()))

    def skip_attributes() -> None:
        for _ in named_items():
            file.seek(-(-_TYPE_SIZES[number(4)] * number() // 4) * 4, io.SEEK_CUR)

    records, lengths = number(), [number() for _ in named_items()]
    skip_attributes()
    fixed, recorded = [0], []
    for _ in named_items():
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = _TYPE_SIZES[number(4)] * math.prod(filter(None, shape))
        _, start = number(), number(8 if version > 1 else 4)
        recorded.append((start, size)) if 0 in shape else fixed.append(start + size)
    record = recorded[0][1] if len(recorded) == 1 else sum(-(-size // 4) * 4 for _, size in recorded)
    return max(fixed + [start + (records - 1) * record + size for start, size in recorded if records])


def _variable(dataset: xr.Dataset, options: Options, log: Log) -> str:
    names = [str(name) for name, each in dataset.data_vars.items() if each.ndim and each.dtype.kind in "biuf"]
    bounds = {each.attrs.get("bounds") for each in dataset.coords.values()}
    if options.value:
        found = [names[at] for at in find_names(options.value, names, "variable")]
    elif "counts" in names:
        found = ["counts"]
    elif "pvalue" in names:
        raise InarregError("this archive of results was saved without its counts. Read the original file")
    else:
        names = [name for name in names if name not in bounds]
        found = [name for name in names if "time" in dataset[name].dims] or names
    if not found:
        raise InarregError("no variable holds numbers. Those in groups are not supported")
    if len(found) > 1:
        cause = f"the variables {listed(found)} may all be counts, and one is read at a time"
        raise Doubt(cause, *(give(value=name) for name in found[:3]))
    if not (options.value or "pvalue" in names) and (
        others := [n for n in names if n not in (*found, *bounds)]
    ):
        log.leave_out(f"variables {listed(others, 20)}", f"beside {found[0]!r}")
    return found[0]


def _valid(decoded: xr.Variable, raw: xr.Variable, name: object, options: Options, log: Log) -> xr.Variable:
    """NaN for what was never written, and for what lies outside the valid range.

    One pass over the file, a block at a time, shows whether there is any such value, and any damage.
    """
    from netCDF4 import default_fillvals

    if raw.dtype.kind not in "iuf" or "_Unsigned" in raw.attrs or not raw.size or decoded.dtype.kind == "b":
        return decoded
    low, high = raw.attrs.get(
        "valid_range", (raw.attrs.get("valid_min", -np.inf), raw.attrs.get("valid_max", np.inf))
    )
    fill = np.array(raw.attrs.get("_FillValue", default_fillvals[raw.dtype.str[1:]])).astype(raw.dtype)
    # Every byte is a likely count, so the conventions give bytes no default.
    is_doubtful = raw.dtype == np.uint8 and "_FillValue" not in raw.attrs

    def is_invalid(values: Any) -> Any:  # xarray has masked a declared fill value already.
        is_default_fill = (values == fill) & (not is_doubtful and "_FillValue" not in raw.attrs)
        return (values < low) | (values > high) | is_default_fill

    chunk = (raw.encoding.get("chunksizes") or [1])[0]
    rows = max(1, _MOST_VALUES_LOADED * len(raw) // raw.size)
    rows = -(-rows // chunk) * chunk if chunk < 10 * rows else rows
    invalid = doubtful = 0
    for start in range(0, len(raw), rows):
        block = raw[start : start + rows].values
        if block.dtype.kind == "f" or not (
            low <= block.min() and block.max() <= high and not block.min() <= fill <= block.max()
        ):
            invalid += int(is_invalid(block).sum())
            doubtful += is_doubtful and int((block == fill).sum())
    if doubtful and "255" not in options.missing:
        log.warn(
            f"{name!r} holds 255, which may be the fill value of bytes", give("if it is", missing=["255"])
        )
    if not invalid:
        return decoded
    log.notes.append(
        f"{invalid:,} of the values of {name!r} are fill values or outside its valid range: read as missing"
    )
    if raw.size > _MOST_VALUES_LOADED:
        decoded, raw = (each.chunk({raw.dims[0]: rows}) for each in (decoded, raw))
    return decoded.astype(np.float64).where(~is_invalid(raw))


def _decoded_times(times: xr.Variable) -> xr.Variable:
    # Months and years have no fixed length, so xarray refuses them.
    if found := re.match(
        r"\s*(?:calendar_|common_)?(month|year)s? since (\d+)(?:-(\d+))?", times.attrs["units"]
    ):
        months = np.floor(times.values * (12 if found[1] == "year" else 1) + 0.01).astype(np.int64)
        months += (int(found[2]) - 1970) * 12 + int(found[3] or 1) - 1
        return xr.Variable(times.dims, months.astype("datetime64[M]").astype("datetime64[s]"))
    try:
        return xr.coders.CFDatetimeCoder(time_unit="us").decode(times.to_base_variable()).load()
    except (ValueError, OverflowError):
        raise InarregError(
            f"cannot read times in {times.attrs['units']!r} and the calendar {times.attrs.get('calendar')!r}. "
            "Give the file units such as 'days since 2020-01-01'"
        ) from None
