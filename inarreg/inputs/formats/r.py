"""R's .rds and .RData files: vectors, ts objects, matrices and data frames, and lists of them."""

from collections.abc import Iterator, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.inputs.advice import Log
from inarreg.inputs.formats.cells import Table
from inarreg.inputs.formats.frames import table_of_frame
from inarreg.inputs.formats.members import pick
from inarreg.inputs.options import Options
from inarreg.inputs.time.labels import is_year


def r_object(data: bytes, options: Options, log: Log) -> Table:
    import rdata

    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        **{"ts": _ts, "zoo": _zoo, "Date": _date, "POSIXct": _instant, "data.frame": _data_frame},
    }
    parsed = rdata.parser.parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds")
    found = dict(_frames("", rdata.conversion.convert(parsed, constructors, default_encoding="utf_8")))
    name = pick("object", list(found), options.sheet)
    if name:
        log.facts["format"] += f", object {name!r}"
        log.chosen["sheet"] = name
    frame = found[name]
    if list(frame) == [""]:
        frame.columns = [name.rpartition("$")[2]]
    return table_of_frame(frame, **frame.attrs)


def _frames(name: str, value: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    """Whatever may hold counts, named as R would reach it."""
    if isinstance(value, Mapping | SimpleNamespace | list):
        value = dict(enumerate(value, 1)) if isinstance(value, list) else value
        for key, member in (value if isinstance(value, Mapping) else vars(value)).items():
            yield from _frames(f"{name}${key}" if name else str(key), member)
    elif isinstance(value, pd.DataFrame):
        yield name, value
    elif getattr(value, "ndim", 0) in (1, 2) and value.dtype.kind in "iufM" and value.size > 2:
        yield name, _frame(value)


def _frame(array: Any) -> pd.DataFrame:
    """R has time down the rows of a matrix."""
    names = (
        [array.indexes.get(dim) for dim in array.dims] if isinstance(array, xr.DataArray) else [None, None]
    )
    values = _column(array)
    names[0] = None if names[0] is None else names[0].rename(None)
    if values.ndim == 1:
        return pd.DataFrame({"": values}, names[0])
    return pd.DataFrame(
        values, names[0], [f"V{n + 1}" for n in range(values.shape[1])] if names[1] is None else names[1]
    )


def _column(values: Any) -> Any:
    if np.ma.is_masked(values):
        return values.astype(np.float64).filled(np.nan)
    return np.asarray(values) if isinstance(values, xr.DataArray | np.ndarray) else values


def _data_frame(columns: Mapping[str, Any], attrs: Mapping[str, Any]) -> pd.DataFrame:
    frame = pd.DataFrame(
        {name: _column(each.iloc[:, 0].to_numpy() if np.ndim(each) == 2 and isinstance(each, pd.DataFrame) else each)
         for name, each in columns.items()}
    )  # fmt: skip
    rows = attrs["row.names"]
    return frame if np.ma.is_masked(rows) else frame.set_axis(np.asarray(rows))


def _ts(values: Any, attrs: Mapping[str, Any]) -> pd.DataFrame:
    start, _, frequency = attrs["tsp"]
    frame = _frame(values)
    steps = round(start * frequency) + np.arange(len(frame))
    letter = {4: "Q", 12: "M", 52: "W"}.get(frequency, "P" if frequency in range(2, 100) else "")
    if letter and is_year(start):
        frame.index = [f"{step // frequency:.0f}-{letter}{step % frequency + 1:.0f}" for step in steps]
    elif frequency <= 1:
        frame.index = np.round(start + np.arange(len(frame)) / frequency).astype(np.int64)
    else:
        frame.index = np.arange(1, len(frame) + 1)
    frame.attrs = {"time": "(time)", "weeks": "52" if letter == "W" else None}
    return frame.rename_axis("(time)")


def _zoo(values: Any, attrs: Mapping[str, Any]) -> pd.DataFrame:
    frame = _frame(values).set_axis(pd.Index(attrs["index"], name="(time)"))
    frame.attrs = {"time": "(time)"}
    return frame


def _date(days: Any, attrs: Mapping[str, Any]) -> pd.DatetimeIndex:
    return pd.to_datetime(np.floor(_column(days)), unit="D")


def _instant(seconds: Any, attrs: Mapping[str, Any]) -> pd.DatetimeIndex:
    zone = str([*attrs.get("tzone", []), ""][0]) or "UTC"
    return pd.to_datetime(_column(seconds), unit="s", utc=True).tz_convert(zone)
