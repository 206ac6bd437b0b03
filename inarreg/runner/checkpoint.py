"""Where a job's cube goes, and the finished chunks kept beside it so that the job survives an interruption."""

import json
import shutil
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from inarreg import __version__
from inarreg.archive.export import is_export
from inarreg.archive.netcdf import save
from inarreg.archive.output import PathLike, check_output, replacing
from inarreg.errors import InarregError, warn
from inarreg.runner.job import Arrays
from inarreg.stats.sampling.streams import Seed

_MANIFEST = "inarreg-job.json"


class Checkpoint:
    """The folder `<archive>.partial`: a manifest of what is being run, and a file for each finished chunk."""

    def __init__(self, output: PathLike, overwrite: bool, inputs: Iterable[PathLike]) -> None:
        """The archive's path is checked now, before any work."""
        self.inputs, self.overwrite = list(inputs), overwrite
        self.archive = check_output(output, overwrite=overwrite, inputs=self.inputs)
        self.folder = self.archive.with_name(self.archive.name + ".partial")
        self.is_export = is_export(self.archive)
        self.earlier = self._recorded()

    def seed(self, rng: Seed) -> Seed:
        """The one that an interrupted run drew, unless one is given."""
        return int(self.earlier["seed"]) if rng is None and self.earlier and self.earlier.get("seed") else rng

    def begin(self, manifest: dict[str, object], chunks: Sequence[str]) -> list[bool]:
        """Whether each of the chunks, by name, is done already."""
        now = json.loads(json.dumps(manifest | {"inarreg version": __version__}))
        if self.earlier is None:
            self.folder.mkdir(exist_ok=True)
            with replacing(self.folder / _MANIFEST) as temporary:
                temporary.write_text(json.dumps(now))
        elif changed := [name for name in now if self.earlier.get(name) != now[name]]:
            raise InarregError(
                f"cannot resume the unfinished job in {self.folder}: its {' and '.join(changed)} changed. "
                "Run it as before, or delete that folder to start afresh"
            )
        done = [self._is_whole(chunk) for chunk in chunks]
        if any(done):
            warn(f"resuming from {self.folder}: {sum(done)} of {len(done)} chunks are done")
        return done

    def put(self, chunk: str, arrays: Arrays) -> None:
        with replacing(self._file(chunk)) as temporary, temporary.open("wb") as file:
            plain = {
                name: each.astype(str) if each.dtype == object else each for name, each in arrays.items()
            }
            np.savez(file, **plain)  # type: ignore[arg-type]

    def get(self, chunk: str, names: Iterable[str] | None = None) -> Arrays:
        with np.load(self._file(chunk)) as arrays:
            plain = {name: arrays[name] for name in (arrays if names is None else names)}
        return {name: each.astype(object) if each.dtype.kind == "U" else each for name, each in plain.items()}

    def finish(self, cube: xr.Dataset) -> None:
        save(cube, self.archive, overwrite=self.overwrite)
        if self.folder.exists():
            shutil.rmtree(self.folder)

    def _recorded(self) -> dict[str, Any] | None:
        # A kill just after the folder was made leaves at most the manifest's temporary file.
        begun = self.folder.is_file() or any(
            _MANIFEST + "." not in path.name for path in self.folder.glob("*")
        )
        if not begun:
            return None
        try:
            return dict(json.loads((self.folder / _MANIFEST).read_text()))
        except (OSError, ValueError, TypeError):
            raise InarregError(
                f"{self.folder} is in the way, and is no job that this release can resume: move or delete it"
            ) from None

    def _is_whole(self, chunk: str) -> bool:
        """A chunk that has been damaged since is simply run again."""
        try:
            with zipfile.ZipFile(self._file(chunk)) as stored:
                return stored.testzip() is None
        except (OSError, zipfile.BadZipFile, NotImplementedError, RuntimeError, EOFError):
            return False

    def _file(self, chunk: str) -> Path:
        return self.folder / f"{chunk}.npz"


def checkpoint_for(output: PathLike | None, overwrite: bool, inputs: Iterable[PathLike]) -> Checkpoint | None:
    return None if output is None else Checkpoint(output, overwrite, inputs)
