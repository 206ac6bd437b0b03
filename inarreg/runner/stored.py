"""A checkpoint's chunks as Dask arrays, so that a cube can outgrow memory."""

import math
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from inarreg.archive.output import replacing
from inarreg.runner.checkpoint import Checkpoint
from inarreg.runner.job import Across

_VALUES_AT_ONCE = 1 << 24


def name_of(chunk: slice) -> str:
    return f"series-{chunk.start}-{chunk.stop}"


def lazy_arrays(
    checkpoint: Checkpoint, chunks: Sequence[slice], across: Mapping[str, Across]
) -> dict[str, np.ndarray]:
    import dask.array

    templates = checkpoint.get(name_of(chunks[0]))
    templates |= {name: templates[each.source] for name, each in across.items()}
    files = {
        name: _across(checkpoint, chunks, name, each, math.prod(templates[name].shape[1:]))
        for name, each in across.items()
    }

    def read(name: str, block_id: tuple[int, ...]) -> np.ndarray:
        chunk = chunks[block_id[0]]
        if name not in files:
            return checkpoint.get(name_of(chunk), [name])[name]
        columns = [np.load(file, mmap_mode="r")[:, chunk] for file in files[name]]
        return np.concatenate(columns).T.reshape(-1, *templates[name].shape[1:])

    sizes = tuple(chunk.stop - chunk.start for chunk in chunks)
    return {
        name: dask.array.map_blocks(
            read,
            name,
            name=f"{name}-{uuid.uuid4().hex}",
            chunks=(sizes, *((size,) for size in template.shape[1:])),
            meta=template[:0],
        )
        for name, template in templates.items()
    }


def _across(
    checkpoint: Checkpoint, chunks: Sequence[slice], name: str, how: Across, columns: int
) -> list[Path]:
    """All the series are needed at once, so it takes a few of the other cells at a time, a file for each few."""
    series = chunks[-1].stop
    step, files = max(1, _VALUES_AT_ONCE // series), []
    for first in range(0, columns, step):
        values = np.empty((min(step, columns - first), series))
        for chunk in chunks:
            stored = checkpoint.get(name_of(chunk), [how.source])[how.source]
            values[:, chunk] = stored.reshape(-1, columns)[:, first : first + step].T
        for column in values:
            column[:] = how.function(column)
        files.append(checkpoint.folder / f"{name}-{first}.npy")
        with replacing(files[-1]) as temporary, temporary.open("wb") as file:
            np.save(file, values)
    return files
