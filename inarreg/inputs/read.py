"""Files as counts labelled (series, time)."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from inarreg import progress
from inarreg.errors import InarregError, InarregWarning
from inarreg.inputs.advice import MOST_COLUMNS_NAMED, Doubt, Log, Reading, advised
from inarreg.inputs.arrays import counts_of_array, is_lazy
from inarreg.inputs.combine import join
from inarreg.inputs.formats.cells import Sheet, number
from inarreg.inputs.formats.sources import Source
from inarreg.inputs.options import ABSENT_ROW, EMPTY_CELL, Options
from inarreg.inputs.strings import cell_text, find_names
from inarreg.inputs.tables.guess import counts_of_table
from inarreg.inputs.tables.header_and_footer import find_table
from inarreg.inputs.tables.series_in_columns import IN_ORDER
from inarreg.inputs.tables.where import matching_words
from inarreg.inputs.time.grid import CALENDAR
from inarreg.inputs.transform import finished
from inarreg.inputs.types import Readable
from inarreg.inputs.validate import bad_values, first_fault, not_counts, without_negatives
from inarreg.limits import MAX_VALUES_IN_MEMORY, check_size

Names = str | Sequence[str] | None


def read(
    source: Readable | Iterable[Readable],
    *,
    time: Names | bool = None,
    series: Names = None,
    value: Names = None,
    columns: Names = None,
    covariates: Names = None,
    where: Mapping[str, object] | None = None,
    series_in_rows: bool | None = None,
    events: bool = False,
    every: str | None = None,
    sheet: str | int | None = None,
    missing: Names | float = None,
    zero: Names = None,
    negative: str | None = None,
    cumulative: bool = False,
    until: str | int | None = None,
    header: int | None = None,
    date_order: str | None = None,
    weeks: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read counts, or count events, from text, workbooks, statistical formats or a DataFrame.

    Most files need no options. Where a file is ambiguous, the error or warning names the option to give.

    Parameters
    ----------
    source
        A path, "-" for standard input, a file object, a pandas or polars DataFrame or an Arrow table; or
        several of them.
    time
        The column that tells the time, or several, as ``["year", "week"]``. False keeps the rows' order.
    series, value
        In a long table, the columns that name the series and those that hold the counts.
        In a netCDF file, `value` is the variable.
    columns
        The columns to read as series. No others are read, and these are read whatever they look like.
    covariates
        Columns, or netCDF variables, of real numbers that become coordinates of the counts.
    where
        Read only the rows that have these values, as ``{"unit": "NR", "sex": ["F", "M"]}``. The others are not checked.
    series_in_rows
        Whether each row is a series. By default, if the columns are named for times.
    events
        Each row is one event, or as many as `value` says. They are counted for each `series` and `every`.
    every
        "hour", "day", "week", "month", "quarter" or "year": the period to count events in, or to sum counts to.
    sheet
        A workbook's sheet, a zip's file, a JSON key or an R file's object, by name or by number from 1.
    missing, zero
        Marks that stand for an unknown count and for none, as "<5" and "-". Two are special:
        "empty" is an empty cell, and for `zero`, "absent" is a period that has no row.
    negative
        "missing" makes negative values missing, such as the corrections in a series of differences.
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
        than five million values stays in its file with its own dtype, and its counts are checked as they are scanned.

    Examples
    --------
    >>> import io, inarreg
    >>> text = "month,north,south\\n2020-01,3,1\\n2020-02,-,2\\n2020-04,5,0"
    >>> counts = inarreg.read(io.StringIO(text), zero="-")
    >>> counts.sel(series="north").values.tolist()  # March has no row, so it is missing.
    [3.0, 0.0, nan, 5.0]
    """
    options = Options().given(**{name: given for name, given in locals().items() if name != "source"})
    return Reader(source).read(options).counts


def read_covariates(source: Readable, names: Iterable[str], **options: str | None) -> xr.Dataset:
    """Those of the named columns that a file or a frame has: by time, and by series too in a long table.

    A table that tells no time gives no time coordinate; if it has a row for each series, it gives no time dimension.
    `options` are those of `read` that concern time.
    """
    names = list(names)
    if not names:
        return xr.Dataset()
    counts, [log, *_], _ = Reader(source).read(Options(no_counts=True).given(covariates=names, **options))
    found = {name: counts[name].variable for name in names if name in counts.coords}
    is_timed = log.facts.get("time") != IN_ORDER
    if not is_timed and counts.sizes["time"] == 1 < counts.sizes["series"]:
        found = {name: each.set_dims(dict(counts.sizes)).isel(time=0) for name, each in found.items()}
    calendar = {key: counts.attrs[key] for key in CALENDAR if key in counts.attrs}
    found = {name: xr.Variable(x.dims, x.data, calendar, counts.encoding) for name, x in found.items()}
    dims = {dim for each in found.values() for dim in each.dims if is_timed or dim != "time"}
    dataset = xr.Dataset(found, {dim: counts[dim].variable for dim in dims}, calendar)
    dataset.encoding = counts.encoding
    return dataset


class Reader:
    """Sources, which are opened once however many options are tried on them."""

    def __init__(self, given: Any) -> None:
        is_one = isinstance(given, str | bytes | pd.DataFrame | pd.Series | xr.DataArray)
        is_one = is_one or hasattr(given, "read") or hasattr(given, "__arrow_c_stream__")
        is_several = isinstance(given, Iterable) and not is_one
        self.sources = [Source(one) for one in (given if is_several else [given])]
        if not self.sources:
            raise InarregError("no file was given")

    def read(self, options: Options) -> Reading:
        what = self.sources[0].name if len(self.sources) == 1 else f"{len(self.sources)} files"
        with progress.stage(f"reading {what}"):
            reading = advised(partial(_read, self.sources), options)
        for message in reading.warnings:
            warnings.warn(message, InarregWarning, stacklevel=3)
        return reading

    def as_options(self, reading: Reading, options: Options) -> dict[str, object]:
        """The options given, and as many of the guesses as can be made options and give the same counts."""
        given, logs, counts = options.changed(), reading.logs[: len(self.sources)], reading.counts
        guessed = {
            name: value
            for name, value in logs[0].chosen.items()
            if value not in (None, []) and all(log.chosen.get(name) == value for log in logs)
            and name not in given and not (name == "time" and options.no_time)
            and not (isinstance(value, list) and len(value) > MOST_COLUMNS_NAMED)
        }  # fmt: skip
        # Some say more than a guess did: naming the columns, for one, also keeps their totals.
        for without in ("", "value", "series", "value series", "header", "header series time"):
            chosen = {name: value for name, value in guessed.items() if name not in without.split()}
            with suppress(InarregError):
                if is_lazy(counts) or _read(self.sources, options.given(**chosen)).counts.equals(counts):
                    return chosen | given
        return given


def _read(sources: list[Source], options: Options) -> Reading:
    parts, logs = [], []
    for source in sources:
        with _blaming(source.name):
            opened, log = source.open(options)
            if isinstance(opened, xr.DataArray):
                parts.append(_read_array(opened, options, log))
            else:
                table = find_table(opened, options, log) if isinstance(opened, Sheet) else opened
                parts.append(counts_of_table(table, source.stem if source.path else "counts", options, log))
        logs.append(log)
    if len(parts) > 1:
        logs.append(Log(f"{len(parts)} files"))
    with _blaming(logs[-1].source):
        counts = join(parts, [each.stem for each in sources], options, logs[-1]) if parts[1:] else parts[0]
        counts = finished(counts, options, logs[-1])
    counts.attrs = {k: v for k, v in counts.attrs.items() if k in CALENDAR}
    counts.attrs["source"] = ", ".join(source.name for source in sources)
    if left_out := [f"{what} ({why})" for log in logs for what, why in log.left_out]:
        counts.attrs["left_out"] = "; ".join(left_out[:50]) + (
            f"; and {len(left_out) - 50:,} more" if left_out[50:] else ""
        )
    counts.encoding["sources"] = [str(source.path.absolute()) for source in sources if source.path]
    return Reading(counts, logs)


@contextmanager
def _blaming(source: str) -> Iterator[None]:
    try:
        yield
    except (InarregError, MemoryError) as error:
        doubt = error if isinstance(error, Doubt) else Doubt(str(error))
        if isinstance(error, MemoryError):
            doubt = Doubt("there is not enough memory to read it. Split it, or save the counts as netCDF")
        doubt.source = source
        raise doubt from None


def _read_array(array: xr.DataArray, options: Options, log: Log) -> xr.DataArray:
    if options.events:
        raise InarregError("events are the rows of a table, and this is an array: drop the events option")
    log.not_used(options, "series series_in_rows header", "an array")
    labels = {str(name): each for name, each in array.coords.items() if each.ndim == 1}
    for name, wanted in options.where:
        own = labels[list(labels)[find_names([name], list(labels), "coordinate")[0]]].name
        words = [cell_text(label) for label in pd.Index(array[own].values)]
        array = array.isel({array[own].dims[0]: matching_words(words, name, wanted)})
    counts = counts_of_array(array, options, log)
    if not counts.size:
        raise InarregError("there are no counts")
    if counts.series.dtype.kind == "i":
        counts = counts.assign_coords(series=counts.series.values.astype(str))
    if is_lazy(counts) and not options.changed().keys() & {
        "cumulative",
        "missing",
        "zero",
        "negative",
        "every",
    }:
        return counts
    check_size("values", counts.size, MAX_VALUES_IN_MEMORY, "drop the options that change values")
    values = counts.values.astype(np.float64)
    if {EMPTY_CELL, ABSENT_ROW} & set(options.zero):
        values[np.isnan(values)] = 0
    for marks, meaning in ((options.missing, np.nan), (options.zero, 0)):
        values[np.isin(values, [number(mark, ".") for mark in marks])] = meaning
    if len(bad := pd.unique(values[not_counts(without_negatives(values, options, log))])[:1000]):
        first = first_fault(values, counts.series.values, counts.time.values)
        raise bad_values(first, [f"{value:.15g}" for value in bad], bad)
    return counts.copy(data=values)
