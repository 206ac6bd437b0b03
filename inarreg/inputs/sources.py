"""Files, opened according to what they hold rather than what they are called."""

import importlib
import io
import os
import sys
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from inarreg.errors import InarregError, unknown
from inarreg.inputs.cells import NUMBER, Sheet, Table, cell_text, find_names, table_of_frame
from inarreg.inputs.layout import find_table
from inarreg.inputs.options import Log, Options, listed, option
from inarreg.inputs.text import decode, sheet_of_text

_NETCDF = (b"\x89HDF\r\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_COMPRESSED = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ": "lzma"}
_MOST_VALUES_LOADED = 5_000_000


def source_name(source: Any) -> str:
    if isinstance(source, pd.DataFrame | xr.DataArray):
        return type(source).__name__
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if name in ("-", "<stdin>"):
        return "standard input"
    return (Path(name).name or str(name)) if isinstance(name, str | os.PathLike) else "stream"


def open_source(source: Any, options: Options, log: Log) -> Table | xr.DataArray:
    if isinstance(source, xr.DataArray):
        return source
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, options)
    content = _content(source)
    if isinstance(content, Path) or (isinstance(content, bytes) and content.startswith(_NETCDF)):
        log.facts["format"] = "netCDF"
        return _from_netcdf(content, options)
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        return find_table(_from_workbook(content, options, log), options, log)
    if options.sheet is not None:
        raise InarregError("only an xlsx workbook has sheets: drop the sheet option")
    if isinstance(content, bytes) and content.startswith(b"PAR1\x15"):
        log.facts["format"] = "Parquet"
        return _from_frame(_from_parquet(content), options)
    log.facts["format"] = "text"
    text = content if isinstance(content, str) else decode(content, options.encoding, log)
    return find_table(sheet_of_text(text, options, log), options, log)


def _from_frame(frame: pd.DataFrame, options: Options) -> Table:
    if frame.empty:
        raise InarregError("there are no rows of data")
    return table_of_frame(frame, options)


def _content(source: Any) -> bytes | str | Path:
    """What a source holds; but the path of a netCDF file, which may be too large to read at once."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if not hasattr(source, "read") and not isinstance(source, str | os.PathLike):
        raise InarregError(
            f"cannot read {type(source).__name__}. Give a path, a file object or a DataFrame; "
            "lists and arrays of counts need no reading"
        )
    try:
        content = source.read() if hasattr(source, "read") else _file_content(Path(source).expanduser())
    except UnicodeError:
        raise InarregError(
            "the stream is not in the encoding it was opened with: open it in binary"
        ) from None
    except (OSError, ValueError) as error:
        raise InarregError(_why_unreadable(source, error)) from None
    return _unpacked(content) if isinstance(content, bytes) else content


def _file_content(path: Path) -> bytes | Path:
    with path.open("rb") as file:
        start = file.read(8)
        return path if start.startswith(_NETCDF) and path.is_file() else start + file.read()


def _why_unreadable(source: Any, error: Exception) -> str:
    if "://" in str(source):
        return "this is an address, not a file. Download it first"
    if isinstance(error, FileNotFoundError):
        return f"no such file: {source}"
    if isinstance(error, IsADirectoryError):
        return "this is a folder. Name the files in it"
    return f"cannot be read: {getattr(error, 'strerror', None) or error}"


def _unpacked(data: bytes) -> bytes:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InarregError("this is an old or a password-protected Excel file. Save it as xlsx or CSV")
    for start, module in _COMPRESSED.items():
        if data.startswith(start):
            try:
                return importlib.import_module(module).decompress(data)
            except Exception as error:  # Each library has its own errors for damaged data.
                raise InarregError(f"the compressed file is damaged or cut short ({error})") from None
    return data


def _from_parquet(data: bytes) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        return pq.ParquetFile(pa.BufferReader(data)).read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InarregError(f"the Parquet file is damaged or cut short ({error})") from None


def _worksheets(data: bytes, wanted: str | int | None) -> dict[str, list[tuple[Any, ...]]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # They concern styles, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            shown = [name for name, page in pages.items() if page.sheet_state == "visible"]
            names = shown if wanted is None else [_sheet_name(wanted, list(pages))]
            for name in names:
                pages[name].reset_dimensions()  # Some programs record a wrong size.
            return {name: list(pages[name].iter_rows(values_only=True)) for name in names}
    except InarregError:
        raise
    except Exception as error:  # openpyxl lets through whatever zipfile and the XML parser raise.
        raise InarregError(
            f"this is a damaged workbook, or a zip or ods file ({error}). Save the table as xlsx or CSV"
        ) from None


def _sheet_name(wanted: str | int, names: list[str]) -> str:
    for name in names:
        if name.casefold() == str(wanted).casefold():
            return name
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise unknown("sheet", wanted, names)


def _from_workbook(data: bytes, options: Options, log: Log) -> Sheet:
    sheets = {}
    for name, rows in _worksheets(data, options.sheet).items():
        cells = [[cell_text(value) for value in row] for row in rows]
        used = sorted({at for row in cells for at, word in enumerate(row) if word})
        padded = ([row[at] if at < len(row) else "" for at in used] for row in cells)
        sheets[name] = Sheet.of(enumerate(padded, 1), options)
    numbers = {name: int((sheet.words.kind[sheet.codes] == NUMBER).sum()) for name, sheet in sheets.items()}
    if not numbers:
        raise InarregError("the workbook has no visible sheet")
    # A cover sheet may hold a number or two.
    tables = [name for name in sheets if numbers[name] > 2] or [max(numbers, key=numbers.__getitem__)]
    if len(tables) > 1:
        raise InarregError(
            f"the sheets {listed(tables, 20)} all hold numbers. Pick one: {option('sheet', tables[0])}"
        )
    log.facts["format"] = f"xlsx, sheet {tables[0]!r}"
    for name in sheets:
        if name != tables[0] and sheets[name].codes.any():
            log.leave_out(f"sheet {name!r}", "no table of numbers")
    return sheets[tables[0]]


def _from_netcdf(content: Path | bytes, options: Options) -> xr.DataArray:
    try:
        if isinstance(content, Path):
            dataset = xr.open_dataset(content, engine="netcdf4", cache=False, decode_timedelta=False)
        else:
            import netCDF4

            store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("stream", memory=content))
            dataset = xr.open_dataset(store, decode_timedelta=False)
        try:
            names = list(map(str, dataset.variables))
            wanted = [names[at] for at in find_names(options.covariates, names, "variable")]
            if options.no_counts:
                widest = max(wanted, key=lambda name: dataset[name].ndim)
                chosen = xr.zeros_like(dataset[widest]).assign_coords(
                    {n: dataset[n].variable for n in wanted}
                )
                return chosen.rename("counts").load()
            chosen_from = dataset.set_coords(wanted)
            array = chosen_from[_variable(chosen_from, options)]
            stays_open = isinstance(content, Path) and array.size > _MOST_VALUES_LOADED
            return array if stays_open else array.load()
        finally:
            dataset.close()  # xarray opens the file again when a lazy array is read.
    except InarregError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InarregError(f"the netCDF file is damaged or cut short ({error})") from None


def _variable(dataset: xr.Dataset, options: Options) -> str:
    names = [str(name) for name, each in dataset.data_vars.items() if each.ndim and each.dtype.kind in "biuf"]
    if options.value:
        return names[find_names(options.value[:1], names, "variable")[0]]
    if "counts" in names:
        return "counts"
    if "pvalue" in names:
        raise InarregError("this archive of results was saved without its counts. Read the original file")
    bounds = {each.attrs.get("bounds") for each in dataset.coords.values()}
    names = [name for name in names if name not in bounds]
    names = [name for name in names if "time" in dataset[name].dims] or names
    if not names:
        raise InarregError("no variable holds numbers")
    if len(names) > 1:
        raise InarregError(
            f"the variables {listed(names)} may all be counts. Pick one: {option('value', names[0])}"
        )
    return names[0]
