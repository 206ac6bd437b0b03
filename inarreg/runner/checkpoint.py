"""Finished chunks kept beside the archive, so that a scan can outgrow memory and survive an interruption."""

import hashlib
import json
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from inarreg.archive.output import replacing
from inarreg.errors import InarregError
from inarreg.jobs.scan.job import Arrays
from inarreg.runner.chunks import checked_blocks
from inarreg.stats.multiplicity import adjust

_PVALUES_AT_ONCE = 1 << 24
_MANIFEST = "inarreg-scan.json"


def fingerprint(counts: xr.DataArray) -> str:
    """A digest of the counts and their labels. Reading them also refuses a bad one before any work is done."""
    labels = [counts.series.values.tolist(), counts.time.values.tolist()]
    digest = hashlib.sha256(json.dumps(labels, default=str).encode())
    for block in checked_blocks(counts):
        digest.update(np.ascontiguousarray(np.where(block == block, block, np.int32(-1)), dtype="<i4").data)
    return digest.hexdigest()


class Checkpoint:
    """The folder `<archive>.partial`: a manifest of what is being run, and a file for each finished chunk."""

    def __init__(self, archive: Path) -> None:
        self.folder = archive.with_name(archive.name + ".partial")

    def recorded(self) -> dict[str, Any] | None:
        # A kill just after the folder was made leaves at most the manifest's temporary file.
        begun = self.folder.is_file() or any(
            _MANIFEST + "." not in path.name for path in self.folder.glob("*")
        )
        if not begun:
            return None
        try:
            return json.loads((self.folder / _MANIFEST).read_text())
        except (OSError, ValueError):
            raise InarregError(
                f"{self.folder} is in the way and is no unfinished scan: move or delete it"
            ) from None

    def begin(self, manifest: dict[str, Any]) -> None:
        earlier, now = self.recorded(), json.loads(json.dumps(manifest))
        if earlier is None:
            self.folder.mkdir(exist_ok=True)
            with replacing(self.folder / _MANIFEST) as temporary:
                temporary.write_text(json.dumps(now))
        elif changed := [name for name in now if earlier.get(name) != now[name]]:
            raise InarregError(
                f"cannot resume the unfinished scan in {self.folder}: its {' and '.join(changed)} changed. "
                "Run it as before, or delete that folder to start afresh"
            )

    def has(self, chunk: slice) -> bool:
        return self._file(chunk).exists()

    def put(self, chunk: slice, arrays: Arrays) -> None:
        with replacing(self._file(chunk)) as temporary, temporary.open("wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]

    def lazy_arrays(self, chunks: Sequence[slice], adjustment: str) -> dict[str, Any]:
        """Every variable as a Dask array over the chunk files."""
        import dask.array

        with np.load(self._file(chunks[0])) as first:
            templates = {name: first[name] for name in first}
        adjusted = self._adjust(chunks, templates["pvalue"].shape[:-1], adjustment)
        templates["pvalue_adjusted"] = templates["pvalue"]

        def read(name: str, block_id: tuple[int, ...]) -> np.ndarray:
            chunk = chunks[block_id[-1]]
            if name != "pvalue_adjusted":
                return self._read(chunk, name)
            rows = [np.load(file, mmap_mode="r")[:, chunk] for file in adjusted]
            return np.concatenate(rows).reshape(*templates[name].shape[:-1], -1)

        sizes = tuple(chunk.stop - chunk.start for chunk in chunks)
        return {
            name: dask.array.map_blocks(
                read,
                name,
                name=f"{name}-{id(self)}",
                chunks=(*((size,) for size in template.shape[:-1]), sizes),
                meta=template[..., :0],
            )
            for name, template in templates.items()
        }

    def remove(self) -> None:
        shutil.rmtree(self.folder)

    def _adjust(self, chunks: Sequence[slice], shape: tuple[int, ...], method: str) -> list[Path]:
        """Adjustment needs all the series at once, so it takes a few (hypothesis, test) pairs at a time."""
        pairs, series = int(np.prod(shape)), chunks[-1].stop
        step, files = max(1, _PVALUES_AT_ONCE // series), []
        for first in range(0, pairs, step):
            pvalues = np.empty((min(step, pairs - first), series))
            for chunk in chunks:
                pvalues[:, chunk] = self._read(chunk, "pvalue").reshape(pairs, -1)[first : first + step]
            for row in pvalues:
                row[:] = adjust(row, method)
            files.append(self.folder / f"adjusted-{first}.npy")
            with replacing(files[-1]) as temporary, temporary.open("wb") as file:
                np.save(file, pvalues)
        return files

    def _read(self, chunk: slice, name: str) -> np.ndarray:
        with np.load(self._file(chunk)) as arrays:
            return arrays[name]

    def _file(self, chunk: slice) -> Path:
        return self.folder / f"series-{chunk.start}-{chunk.stop}.npz"
