"""Files that hold other things: compressed data, the files of a zip, and the choice among several tables."""

import importlib
import io
import re
import zipfile
from collections.abc import Sequence
from typing import IO

from inarreg.errors import InarregError, unknown
from inarreg.inputs.advice import Doubt, give
from inarreg.inputs.options import listed

COMPRESSED = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY": "bz2", rb"\xfd7zXZ": "lzma"}
MAX_UNPACKED_BYTES = 100_000_000
MAX_GROWTH = 200
_ASIDE = re.compile(r"(^|/)(\.|__MACOSX/|readme|licen[cs]e)|(/|\.(pdf|md|html?|docx?|png|jpg))$", re.I)


def check_growth(packed: int, unpacked: int) -> None:
    if unpacked > max(MAX_UNPACKED_BYTES, MAX_GROWTH * packed):
        raise InarregError(
            f"it unpacks to over {MAX_GROWTH} times its size, and past the limit of {MAX_UNPACKED_BYTES:,} bytes "
            "for such a file. If it really holds that much, unpack it first"
        )


def _unpacked(file: IO[bytes], packed: int) -> bytes:
    whole = io.BytesIO()
    while piece := file.read(1 << 24):
        whole.write(piece)
        check_growth(packed, whole.tell())
    return whole.getvalue()


def decompressed(data: bytes, module: str) -> bytes:
    with importlib.import_module(module).open(io.BytesIO(data)) as file:
        return _unpacked(file, len(data))


def files_in(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not _ASIDE.search(name)]


def unzipped(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as file:
        return _unpacked(file, archive.getinfo(name).compress_size)


def pick(kind: str, names: Sequence[str], wanted: str | int | None) -> str:
    """The sheet, file or object that the `sheet` option names or numbers, or the only one."""
    if wanted is None and len(names) == 1:
        return names[0]
    if not names:
        raise InarregError(f"it holds no {kind} with a table")
    if wanted is None:
        choices = [give(sheet=name) for name in names[:3]]
        raise Doubt(
            f"the {kind}s {listed(names, 20)} may all hold counts, and one is read at a time", *choices
        )
    for name in names:
        if name.casefold() == str(wanted).casefold():
            return name
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise unknown(kind, wanted, names)
