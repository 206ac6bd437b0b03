"""Writing a file so that a failure, at any moment, leaves the earlier one whole."""

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from inarreg.errors import InarregError

PathLike = str | os.PathLike[str]


def files_behind(*inputs: object) -> list[str]:
    """The files among `inputs`, and those that any counts, covariates or cubes among them were read from."""
    files: list[str] = []
    for each in inputs:
        if isinstance(each, str | os.PathLike):
            files.append(str(Path(each).expanduser().absolute()))
            continue
        if isinstance(encoding := getattr(each, "encoding", None), Mapping):
            files += files_behind(*encoding.get("sources", ()), encoding.get("source"))
        parts = each.values() if isinstance(each, Mapping) else each if isinstance(each, list | tuple) else ()
        files += files_behind(*(part for part in parts if hasattr(part, "encoding"))) if parts else []
    return list(dict.fromkeys(files))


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
    refuse_input(path, inputs)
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


def refuse_input(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Refuse an output that is one of the inputs, under any name or link."""
    for each in inputs:
        with suppress(OSError):  # either may not exist
            if Path(path).expanduser().samefile(Path(each).expanduser()):
                raise InarregError(f"{path} is an input, which is never replaced: choose another output name")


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
        _settle(temporary, target)
        temporary.replace(target)
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as a RuntimeError
        raise InarregError(
            f"could not write {target} ({error}). Any earlier file is untouched: check the disk's free space"
        ) from error
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def replacing_together(targets: Mapping[str, Path], remove: Iterable[Path] = ()) -> Iterator[dict[str, Path]]:
    """For each name a temporary path with its target's suffix. They take their targets' places all or none.

    `remove` are earlier files that go at the same moment. Even a kill never leaves old and new files mixed: the
    old ones are all put aside, under hidden names, before the first new one comes.
    """
    staged = {name: _beside(target, target.suffix) for name, target in targets.items()}
    try:
        yield staged
        with uninterrupted():
            _exchange({staged[name]: target for name, target in targets.items()}, remove)
    except (InarregError, OSError) as error:
        message = str(error)
        for name, temporary in staged.items():
            message = message.replace(str(temporary), str(targets[name]))
        if isinstance(error, OSError):
            message = f"could not write the files ({message}). Any earlier ones are untouched: check the disk"
        raise InarregError(message) from error
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def _exchange(new: Mapping[Path, Path], remove: Iterable[Path]) -> None:
    old = {file: _beside(file, ".old") for file in (*new.values(), *remove) if file.is_file()}
    for temporary, target in new.items():
        _settle(temporary, target)
    moved = []
    try:
        for source, destination in (old | dict(new)).items():
            source.replace(destination)
            moved.append((source, destination))
    except BaseException:
        for source, destination in reversed(moved):
            destination.replace(source)
        raise
    for aside in old.values():
        with suppress(OSError):
            aside.unlink()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C takes effect at the end of this block."""
    usual, caught = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    signal.signal(signal.SIGINT, lambda *arguments: caught.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if caught:
            usual(*caught[0])


def _settle(temporary: Path, target: Path) -> None:
    """Put the new file on the disk, with the permissions of the one that it will replace."""
    with temporary.open("rb+") as written:
        os.fsync(written.fileno())
    if target.exists():
        shutil.copymode(target, temporary)


def _beside(target: Path, suffix: str = "") -> Path:
    return target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.tmp{suffix}")
