"""Files, opened according to what they hold rather than what they are called."""

import io
import mmap
import os
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from inarreg.errors import InarregError
from inarreg.inputs.advice import Log
from inarreg.inputs.formats import frames, members, workbooks
from inarreg.inputs.formats.cells import Sheet, Table
from inarreg.inputs.formats.encoding import as_utf8
from inarreg.inputs.formats.netcdf import NETCDF, netcdf
from inarreg.inputs.formats.r import r_object
from inarreg.inputs.formats.text import sheet_of_text
from inarreg.inputs.options import Options

Opened = Sheet | Table | xr.DataArray
# By their first bytes: the formats that hold one table, and those in which the sheet option picks one.
_SINGLE = {
    rb"PAR1\x15": ("Parquet", frames.parquet),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00-\x08]": ("Stata", frames.stata),
    rb"\$FL[23]": ("SPSS", frames.spss),
}
_SEVERAL: dict[bytes, tuple[str, Callable[[bytes, Options, Log], Opened]]] = {
    rb"\xd0\xcf\x11\xe0": ("xls", workbooks.xls_or_ods),
    rb"RD[AXB][23]\n|X\n\0\0\0[\2\3]|A\n[23]\n\d{6}\n\d{6}\n": ("R", r_object),
}
_DEEPEST_PACKING = 3
_MOST_BYTES_COPIED = 10_000_000


class Source:
    """A path, a stream or an object. Its cells are kept, since options may be tried on them."""

    def __init__(self, given: Any) -> None:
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
        return _opened(self._content, options, log)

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


def _why_unreadable(source: Any, error: Exception) -> str:
    if "://" in str(source):
        return "this is an address, not a file. Download it first"
    if isinstance(error, FileNotFoundError):
        return f"no such file: {source}"
    if isinstance(error, IsADirectoryError):
        return "this is a folder. Name the files in it"
    return f"cannot be read: {getattr(error, 'strerror', None) or error}"


@contextmanager
def _reading(name: str, log: Log) -> Iterator[None]:
    """Each library has its own errors for damaged data, and warns of styles and classes that are not read."""
    log.facts["format"] = name
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InarregError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in a Rust library is no Exception.
        other = {"JSON": "holds no table", "R": "of a kind that is not read"}.get(name)
        other = "protected by a password" if re.match("zip|xls|ods", name) else other
        raise InarregError(
            f"the {name} file is damaged or cut short{f', or {other}' if other else ''} ({str(error)!r:.200}). "
            "Save or download it again"
        ) from None


def _opened(content: Any, options: Options, log: Log, depth: int = 0) -> Opened:
    if depth > _DEEPEST_PACKING:
        raise InarregError("it is packed again and again: unpack it first")
    start = b"" if isinstance(content, str | Path) else content[:100]
    for mark, module in members.COMPRESSED.items():
        if re.match(mark, start):
            with _reading("compressed", log):
                content = members.decompressed(content, module)
            return _opened(content, options, log, depth + 1)
    if start.startswith(b"PK\x03\x04"):
        return _zipped(content, options, log, depth)
    for mark, (name, read_one) in _SEVERAL.items():
        if re.match(mark, start):
            with _reading(name, log):
                return read_one(content[:], options, log)
    if options.sheet is not None:
        raise InarregError("only workbooks, zip files and R files hold several tables: drop the sheet option")
    if isinstance(content, Path) or re.match(NETCDF, start):
        with _reading("netCDF", log):
            return netcdf(content, options, log)
    for mark, (name, read) in _SINGLE.items():
        if re.match(mark, start):
            with _reading(name, log):
                return read(content)
    is_text = isinstance(content, str)
    data = content.encode(errors="replace") if is_text else as_utf8(content, options.encoding, log)
    head = data[:20_000].decode(errors="ignore").lstrip("\ufeff")
    is_tsf = re.search(r"(?mi)^@attribute \S+ \w+\s*$", head) and re.search(r"(?mi)^@data\s+.*:", head)
    if is_tsf or re.match(r"\s*(\{\s*\"|\[\s*[\[{])", head):
        with _reading("tsf" if is_tsf else "JSON", log):
            return (frames.tsf if is_tsf else frames.from_json)(str(data, "utf-8-sig"))
    log.facts["format"] = "text"
    return sheet_of_text(data, options, log)


def _zipped(data: bytes, options: Options, log: Log, depth: int) -> Opened:
    with _reading("zip or xlsx", log), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part, name in (("xl/workbook.xml", "xlsx"), ("xl/workbook.bin", "xlsb"), ("content.xml", "ods")):
            if part in archive.namelist():
                members.check_growth(len(data), sum(each.file_size for each in archive.infolist()))
                with _reading(name, log):
                    return (workbooks.xlsx if name == "xlsx" else workbooks.xls_or_ods)(data, options, log)
        names = members.files_in(archive)
        is_for_the_file = len(names) == 1 and str(options.sheet).casefold() != names[0].casefold()
        name = members.pick("file", names, None if is_for_the_file else options.sheet)
        content = members.unzipped(archive, name)
    opened = _opened(content, options if is_for_the_file else options.given(sheet=None), log, depth + 1)
    log.facts["format"] += f", {name!r} in a zip"
    return opened
