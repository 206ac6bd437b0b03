"""Files, opened according to what they hold rather than what they are called."""

import bz2
import gzip
import io
import json
import lzma
import mmap
import os
import re
import sys
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd
import xarray as xr

from inarreg.errors import InarregError
from inarreg.inputs.advice import Doubt, Log
from inarreg.inputs.formats import containers, frames, workbooks
from inarreg.inputs.formats.cells import Sheet, Table
from inarreg.inputs.formats.encoding import as_utf8
from inarreg.inputs.formats.json_tables import json_table
from inarreg.inputs.formats.netcdf import NETCDF, netcdf
from inarreg.inputs.formats.text import sheet_of_text
from inarreg.inputs.options import Options
from inarreg.inputs.strings import distinct_names
from inarreg.inputs.types import Readable

Opened = Sheet | Table | xr.DataArray
# Formats by their first bytes.
_SINGLE = {
    rb"PAR1\x15": ("Parquet", frames.parquet),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00-\x08]": ("Stata", frames.stata),
    rb"\$FL[23]": ("SPSS", frames.spss),
}
_XLS, _R = rb"\xd0\xcf\x11\xe0", rb"RD[AXB][23]\n|X\n\0\0\0[\2\3]|A\n[23]\n\d{6}\n\d{6}\n"
_COMPRESSED: dict[bytes, ModuleType] = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY": bz2, rb"\xfd7zXZ": lzma}
_ZIPPED_BOOKS = {
    "xl/workbook.xml": ("xlsx", workbooks.xlsx),
    "xl/workbook.bin": ("xlsb", workbooks.xls),
    "content.xml": ("ods", workbooks.ods),
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile, json.JSONDecodeError)
_DEEPEST_PACKING = 3
_MOST_BYTES_COPIED = 10_000_000


class Source:
    """A path, a stream or an object. Its cells are kept, since options may be tried on them."""

    def __init__(self, given: Readable) -> None:
        given = frames.as_pandas(given)
        self.given = given.to_frame() if isinstance(given, pd.Series) else given
        is_path = isinstance(given, str | os.PathLike) and given != "-"
        self.path = Path(given).expanduser() if is_path else None
        name = given if isinstance(given, str | os.PathLike) else getattr(given, "name", None)
        if isinstance(given, pd.DataFrame | xr.DataArray):
            self.name = type(given).__name__
        elif name in ("-", "<stdin>"):
            self.name = "standard input"
        else:
            self.name = (Path(name).name or str(name)) if isinstance(name, str | os.PathLike) else "stream"
        self.stem = Path(self.name.removesuffix(".gz")).stem if "." in self.name else self.name
        self._content: Any = None
        self._opened: dict[object, tuple[Opened, Log]] = {}

    def open(self, options: Options) -> tuple[Opened, Log]:
        # Of a long list of events, only what the options need is kept.
        key = options if options.events else (options.encoding, options.separator, options.sheet)
        opened, log = self._opened.get(key) or (None, Log(self.name))
        if opened is None:
            opened = self._open(options, log)
            if not isinstance(opened, xr.DataArray):
                log.cells = opened.codes.size
                self._opened[key] = opened, log
        return opened, Log(**{name: copy(value) for name, value in vars(log).items()})

    def _open(self, options: Options, log: Log) -> Opened:
        if isinstance(self.given, pd.DataFrame | xr.DataArray):
            return self.given if isinstance(self.given, xr.DataArray) else frames.table_of_frame(self.given)
        if self._content is None:
            self._content = self._read()
        size = 0 if isinstance(self._content, Path) else len(self._content)
        return _opened(self._content, options, log, size)

    def _read(self) -> bytes | mmap.mmap | str | Path:
        """What the source holds; but the path of a netCDF file, which may be too large to read at once."""
        stream = getattr(sys.stdin, "buffer", sys.stdin) if isinstance(self.given, str) else self.given
        if not self.path and not hasattr(stream, "read"):
            raise InarregError(
                f"cannot read {type(stream).__name__}. Give a path, a file object or a DataFrame; "
                "lists and arrays of counts need no reading"
            )
        try:
            if not self.path:
                return stream.read()
            with self.path.open("rb") as file:
                if self.path.is_file() and re.match(NETCDF, file.peek(8)):
                    return self.path
                with suppress(OSError):  # Copying a long file into memory costs as much as parsing it.
                    if self.path.stat().st_size > _MOST_BYTES_COPIED:
                        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
                return file.read()
        except UnicodeError:
            raise InarregError(
                "the stream is not in the encoding it was opened with: open it in binary"
            ) from None
        except (OSError, ValueError) as error:
            raise InarregError(_why_unreadable(self.given, error)) from None


def _why_unreadable(source: object, error: Exception) -> str:
    if "://" in str(source):
        return "this is an address, not a file. Download it first"
    if isinstance(error, FileNotFoundError):
        return f"no such file: {source}"
    if isinstance(error, IsADirectoryError):
        return "this is a folder. Name the files in it"
    return f"cannot be read: {getattr(error, 'strerror', None) or error}"


@contextmanager
def _reading(name: str, log: Log) -> Iterator[None]:
    """Few errors prove damage, since a library also fails on what it does not know."""
    log.facts["format"] = name
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InarregError, MemoryError):
        raise
    except NotImplementedError as error:
        raise InarregError(
            f"something in the {name} file is not supported ({error}). Save the table as CSV"
        ) from None
    except _DAMAGE as error:
        cause = f"the {name} file is damaged or cut short ({str(error)!r:.200})"
        raise InarregError(f"{cause}. Save or download it again") from None
    except Exception as error:
        raise InarregError(
            f"reading the {name} file stopped at {str(error) or type(error).__name__!r:.200}. If it opens in the "
            "program that wrote it, that is not supported: save the table as CSV. If not, it is cut short or corrupt"
        ) from None


def _opened(content: Any, options: Options, log: Log, size: int, depth: int = 0) -> Opened:
    """`size` is that of the outermost file, against which everything within it is measured."""
    if depth > _DEEPEST_PACKING:
        raise InarregError("it is packed again and again: unpack it first")
    start = b"" if isinstance(content, str | Path) else content[:100]
    for mark, module in _COMPRESSED.items():
        if re.match(mark, start):
            with _reading("compressed", log), module.open(io.BytesIO(content)) as file:
                content = containers.unpacked(file, size)
            return _opened(content, options, log, size, depth + 1)
    if start.startswith(b"PK\x03\x04"):
        return _zipped(content[:], options, log, size, depth)
    if re.match(_XLS, start):
        with _reading("xls", log):
            return workbooks.xls(content[:], options, log)
    if re.match(_R, start):
        from inarreg.inputs.formats.r import r_object

        with _reading("R", log):
            return r_object(content[:], options, log)
    if isinstance(content, Path) or re.match(NETCDF, start):
        _refuse_sheet(options)
        with _reading("netCDF", log):
            return netcdf(content, options, log)
    for mark, (name, read) in _SINGLE.items():
        if re.match(mark, start):
            _refuse_sheet(options)
            with _reading(name, log):
                return read(content)
    is_text = isinstance(content, str)
    data = content.encode(errors="replace") if is_text else as_utf8(content, options.encoding, log)
    head = data[:20_000].decode(errors="ignore").lstrip("\ufeff")
    if re.match(r"\s*(\{\s*\"|\[\s*[\[{])", head):
        with _reading("JSON", log):
            return json_table(str(data, "utf-8-sig"), options, log)
    _refuse_sheet(options)
    if re.search(r"(?mi)^@attribute \S+ \w+\s*$", head) and re.search(r"(?mi)^@data\s+.*:", head):
        with _reading("tsf", log):
            return frames.tsf(str(data, "utf-8-sig"))
    log.facts["format"] = "text"
    return sheet_of_text(data, options, log)


def _refuse_sheet(options: Options) -> None:
    if options.sheet is not None:
        raise InarregError("only workbooks, zip, JSON and R files hold several tables: drop the sheet option")


def _zipped(data: bytes, options: Options, log: Log, size: int, depth: int) -> Opened:
    """A table within one of several files is picked as in "book.xlsx/Data"."""
    with _reading("zip or xlsx", log), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part, (name, read) in _ZIPPED_BOOKS.items():
            if part in archive.namelist():
                containers.check_growth(
                    size, sum(e.file_size for e in archive.infolist()), workbooks.WORKBOOK_COST
                )
                with _reading(name, log):
                    return read(data, options, log)
        entries = [e for e in archive.infolist() if not (e.is_dir() or "__MACOSX/" in e.filename)]
        files = dict(zip(distinct_names([each.filename for each in entries]), entries, strict=True))
        aside = containers.documents(list(files))
        names, wanted, within = sorted(files, key=aside.__contains__), options.sheet, options.sheet
        is_alone = len(names) - len(aside) == 1
        if outer := next((name for name in names if str(wanted).startswith(f"{name}/")), None):
            wanted, within = outer, str(wanted)[len(outer) + 1 :]
        elif is_alone and str(wanted).casefold() not in map(str.casefold, names):
            wanted = None
        else:
            within = None
        name = containers.choose("file", names, aside, wanted, log)
        if files[name].flag_bits & 1:
            raise InarregError(workbooks.PASSWORD)
        with archive.open(files[name]) as file:
            content = containers.unpacked(file, size)
    try:
        opened = _opened(content, options.given(sheet=within), log, size, depth + 1)
    except Doubt as doubt:
        for keywords in (
            each.keywords for each in doubt.remedies if "sheet" in each.keywords and not is_alone
        ):
            keywords["sheet"] = f"{name}/{keywords['sheet']}"
        raise
    log.facts["format"] += f", {name!r} in a zip"
    return opened
