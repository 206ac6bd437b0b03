"""Writing a file so that a failure, at any moment, leaves the earlier one whole."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from inarreg.errors import InarregError

PathLike = str | os.PathLike[str]


def files_behind(data: object) -> list[str]:
    """The files that counts or a cube were read from, as far as they remember."""
    if (encoding := getattr(data, "encoding", None)) is not None and isinstance(encoding, Mapping):
        return [
            file for file in (*encoding.get("sources", ()), encoding.get("source")) if isinstance(file, str)
        ]
    parts = data.values() if isinstance(data, Mapping) else data if isinstance(data, list | tuple) else ()
    return [file for part in parts if hasattr(part, "encoding") for file in files_behind(part)]


def check_output(path: PathLike, *, overwrite: bool, inputs: Iterable[PathLike] = ()) -> Path:
    """The file to write, refused now if writing it later would fail or destroy something."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    try:
        exists = target.exists()
    except OSError as error:
        raise InarregError(f"cannot write {path}: {error.strerror}. Choose another path") from None
    if str(path).endswith(("/", os.sep)) or (exists and not target.is_file()):
        raise InarregError(f"the output {str(path)!r} is a folder or a device: name a file")
    if not target.parent.is_dir():
        raise InarregError(f"cannot write {path}: the folder {target.parent} does not exist. Create it first")
    if exists and any(Path(each).exists() and target.samefile(each) for each in inputs):
        raise InarregError(f"{path} is an input, which is never replaced: choose another output name")
    if exists and not overwrite:
        raise InarregError(
            f"{path} exists: choose another name, or replace it with --overwrite (overwrite=True)"
        )
    try:
        probe = _beside(target)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InarregError(
            f"cannot write in {target.parent}: {error.strerror}. Choose another folder"
        ) from None
    return target


def check_folder(
    path: PathLike, names: Iterable[str], *, overwrite: bool, inputs: Sequence[PathLike] = ()
) -> dict[str, Path]:
    """`check_output` for each of these files in a folder, which is made if need be."""
    folder = Path(path).expanduser()
    if not folder.is_dir() and folder.suffix.lower() in (".csv", ".json", ".nc", ".html"):
        raise InarregError(f"{path} is a file's name, and several files are written: name a folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InarregError(f"cannot make the folder {path}: {error.strerror}. Choose another name") from None
    return {name: check_output(folder / name, overwrite=overwrite, inputs=inputs) for name in names}


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A temporary file beside `target`, which takes its place once it is complete and on the disk."""
    temporary = _beside(target)
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as a RuntimeError
        raise InarregError(
            f"could not write {target} ({error}). Any earlier file is untouched: check the disk's free space"
        ) from error
    finally:
        temporary.unlink(missing_ok=True)


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.tmp")
