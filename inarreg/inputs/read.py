"""Files as counts labelled (series, time)."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.errors import InarregError, warn
from inarreg.inputs.arrays import counts_of_array, is_lazy
from inarreg.inputs.cells import Table, number
from inarreg.inputs.combine import join
from inarreg.inputs.finish import counts_of_table, new_counts, periods_until
from inarreg.inputs.options import ABSENT_ROW, EMPTY_CELL, Log, Options
from inarreg.inputs.sources import open_source, source_name
from inarreg.inputs.validate import check_counts
from inarreg.limits import MAX_VALUES_IN_MEMORY, check_size

Source: TypeAlias = str | os.PathLike[str] | IO[Any] | pd.DataFrame
Names = str | Sequence[str] | None


class Reading(NamedTuple):
    """Counts, with a log for each source and, if there are several, a last one for their joining."""

    counts: xr.DataArray
    logs: list[Log]


def read(
    source: Source | Iterable[Source],
    *,
    time: Names | bool = None,
    series: Names = None,
    value: Names = None,
    columns: Names = None,
    covariates: Names = None,
    series_in_rows: bool | None = None,
    sheet: str | int | None = None,
    missing: Names | float = None,
    zero: Names = None,
    cumulative: bool = False,
    until: str | int | None = None,
    header: int | None = None,
    date_order: str | None = None,
    weeks: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read counts from text, xlsx, Parquet or netCDF files, or from a DataFrame.

    Most files need no options. Where a file is ambiguous, the error or warning names the one to give.

    Parameters
    ----------
    source
        A path, "-" for standard input, a file object or a DataFrame; or several of them.
    time
        The column that tells the time, or several, as ``["year", "week"]``. False keeps the rows' order.
    series, value
        In a long table, the columns that name the series and those that hold the counts.
        In a netCDF file, `value` is the variable.
    columns
        The columns to read as series. No others are read, and these are read whatever they look like.
    covariates
        Columns, or netCDF variables, of real numbers that become coordinates of the counts.
    series_in_rows
        Whether each row is a series. By default, if the columns are named for times.
    sheet
        The name of a workbook's sheet, or its number from 1.
    missing, zero
        Marks that stand for an unknown count and for none, as "<5" and "-". Two are special:
        "empty" is an empty cell, and for `zero`, "absent" is a period that has no row.
    cumulative
        The numbers are running totals: take their differences. A downward correction becomes missing.
    until
        The last period to read, as "2021-W12".
    header
        The number of the line that names the columns, from 1; 0 if there is none.
    date_order
        "dmy", "mdy" or "ymd", for dates such as 01/02/03.
    weeks
        "iso", "epi" or "52": which years have a week 53.
    decimal
        "." or ",", for numbers such as 1.234.
    separator, encoding
        Of a text file, where they are guessed wrongly.

    Returns
    -------
    xarray.DataArray
        float64 counts by (series, time), on a regular grid of times in order; NaN is missing. The attribute
        ``source`` names the files, and ``left_out`` whatever in them was not read. A netCDF variable of more
        than five million values stays in its file with its own dtype, and is checked as it is scanned.
    """
    options = Options.of(**{name: given for name, given in locals().items() if name != "source"})
    reading = read_logged(source, options)
    for message in warnings_of(reading):
        warn(message)
    return reading.counts


def warnings_of(reading: Reading) -> list[str]:
    return [f"{log.source}: {message}" for log in reading.logs for message in log.warnings]


def read_logged(source: Any, options: Options) -> Reading:
    is_one = isinstance(source, str | bytes | pd.DataFrame | pd.Series | xr.DataArray) or hasattr(
        source, "read"
    )
    sources = list(source) if isinstance(source, Iterable) and not is_one else [source]
    if not sources:
        raise InarregError("no file was given")
    # Running totals go on from one file to the next, so they are differenced after the joining.
    each = replace(options, cumulative=False) if len(sources) > 1 else options
    logs = [Log(source_name(one)) for one in sources]
    parts = [_read_one(one, each, log) for one, log in zip(sources, logs, strict=True)]
    counts, names = parts[0], ", ".join(log.source for log in logs)
    if len(parts) > 1:
        stems = [_stem(log.source) for log in logs]
        logs.append(Log(f"{len(parts)} files"))
        counts = join(parts, stems, options, logs[-1])
        if options.cumulative:
            counts = new_counts(counts, options, logs[-1])
            for log in logs[:-1]:
                log.warnings = [message for message in log.warnings if "looks cumulative" not in message]
    counts.attrs = {**{k: v for k, v in counts.attrs.items() if k == "weeks"}, "source": names}
    if left_out := [f"{what} ({why})" for log in logs for what, why in log.left_out]:
        counts.attrs["left_out"] = "; ".join(left_out[:50])
    paths = [Path(one).expanduser() for one in sources if isinstance(one, str | os.PathLike) and one != "-"]
    counts.encoding["sources"] = [str(path.absolute()) for path in paths]
    return Reading(counts, logs)


def read_covariates(
    path: str | os.PathLike[str],
    names: Iterable[str],
    date_order: str | None = None,
    weeks: str | None = None,
) -> xr.Dataset:
    """Those of the named columns that a file has: by time, and by series too in a long table.

    A file that tells no time gives no time coordinate.
    """
    options, found = Options(no_counts=True, date_order=date_order, weeks=weeks), []
    for name in names:
        try:
            read_logged(path, replace(options, covariates=(name,)))
            found.append(name)
        except InarregError as error:
            if not any(f"unknown {kind} {name!r}" in str(error) for kind in ("column", "variable")):
                raise
    if not found:
        return xr.Dataset()
    counts, logs = read_logged(path, replace(options, covariates=tuple(found)))
    dataset = xr.Dataset({name: counts[name].variable for name in found}, {"time": counts.time.variable})
    if "series" in dataset.dims:
        dataset.coords["series"] = counts.series.variable
    return dataset.drop_vars("time") if logs[0].facts.get("time") == "the order of the rows" else dataset


def _stem(name: str) -> str:
    return Path(name.removesuffix(".gz")).stem if "." in name else name


def _read_one(source: Any, options: Options, log: Log) -> xr.DataArray:
    is_file = isinstance(source, str | os.PathLike) and source != "-"
    try:
        opened = open_source(source.to_frame() if isinstance(source, pd.Series) else source, options, log)
        if isinstance(opened, Table):
            return counts_of_table(opened, _stem(log.source) if is_file else "counts", options, log)
        return _read_array(opened, options, log)
    except InarregError as error:
        raise InarregError(f"{log.source}: {error}") from None


def _read_array(array: xr.DataArray, options: Options, log: Log) -> xr.DataArray:
    counts = counts_of_array(array, options, log)
    if not counts.size:
        raise InarregError("there are no counts")
    if counts.series.dtype.kind == "i":
        counts = counts.assign_coords(series=counts.series.values.astype(str))
    counts = counts.isel(time=slice(periods_until(counts.time.values, options, log)))
    if is_lazy(counts) and not (options.cumulative or options.missing or options.zero):
        return counts
    check_size("values", counts.size, MAX_VALUES_IN_MEMORY, "drop the missing, zero and cumulative options")
    values = counts.values.astype(np.float64)
    if {EMPTY_CELL, ABSENT_ROW} & set(options.zero):
        values[np.isnan(values)] = 0
    for marks, meaning in ((options.missing, np.nan), (options.zero, 0)):
        values[np.isin(values, [number(mark, ".") for mark in marks])] = meaning
    check_counts(values, counts.series.values, counts.time.values)
    return new_counts(counts.copy(data=values), options, log)
