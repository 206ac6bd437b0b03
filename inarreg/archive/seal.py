"""The digest at the end of an archive, which vouches for every byte before it.

HDF5 ignores what follows its own data, so any netCDF reader opens a sealed file. The seal is checked before
HDF5 sees the file: its own checksums leave out labels and text, and damage can crash it.
"""

import hashlib
from pathlib import Path
from typing import BinaryIO

_MARK = b"\ninarreg sha256 "
_LENGTH = len(_MARK) + 64
_BYTES_AT_ONCE = 1 << 22


def seal(file: Path) -> None:
    with file.open("rb+") as opened:
        digest = _digest(opened, file.stat().st_size)
        opened.write(_MARK + digest)


def seal_holds(opened: BinaryIO) -> bool | None:
    """None if the file has no seal."""
    size = opened.seek(0, 2) - _LENGTH
    opened.seek(max(size, 0))
    ending = opened.read()
    return ending[len(_MARK) :] == _digest(opened, size) if ending.startswith(_MARK) else None


def _digest(opened: BinaryIO, size: int) -> bytes:
    digest = hashlib.sha256()
    opened.seek(0)
    for first in range(0, size, _BYTES_AT_ONCE):
        digest.update(opened.read(min(_BYTES_AT_ONCE, size - first)))
    return digest.hexdigest().encode()
