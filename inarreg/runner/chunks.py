"""Cutting a panel into chunks of series, and running a job on them."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial

import numpy as np
import xarray as xr

from inarreg import progress
from inarreg.runner.job import Arrays, Block, Job
from inarreg.runner.workers import Task, Workers

_VALUES_READ_AT_ONCE = 1 << 22
# Hypotheses differ in cost, so several shares each keep the workers evenly busy.
_SHARES_A_WORKER = 8


def checked_blocks(counts: xr.DataArray, job: Job) -> Iterator[Block]:
    """The counts in bounded memory, refusing any block that the job cannot take."""
    series, time = counts.series.values, counts.time.values
    step = max(1, _VALUES_READ_AT_ONCE // max(len(time), 1))
    for first in progress.through(range(0, len(series), step)):
        part = slice(first, first + step)
        block = _block(series[part], time, _covariates(counts), *_arrays(counts, part))
        job.check(block)
        yield block


def fingerprint(counts: xr.DataArray, job: Job) -> str:
    """A digest of the counts and their labels. Reading them also refuses a bad one before any work is done."""
    labels = [counts.series.values.tolist(), counts.time.values.tolist()]
    digest = hashlib.sha256(json.dumps(labels, default=str).encode())
    for block in checked_blocks(counts, job):
        whole = np.where(block.counts == block.counts, block.counts, np.int32(-1))
        digest.update(np.ascontiguousarray(whole, dtype="<i4").data)
        for values in block.covariates.values():
            digest.update(np.ascontiguousarray(values, dtype="<f8").data)
    return digest.hexdigest()


def plan_chunks(counts: xr.DataArray, job: Job) -> list[slice]:
    """The same for any number of workers, so that a run may resume with another."""
    series, length = counts.shape
    step = max(job.series_a_chunk(length), 1)
    # Keep to the edges of large Dask chunks, so that no task needs two of them.
    lazy = counts.variable.chunks
    own = lazy[0] if lazy and min(lazy[0][:-1], default=0) > step // 4 else (series,)
    ends = np.cumsum(own).tolist()
    return [
        slice(first, min(first + step, end))
        for start, end in zip([0, *ends], ends, strict=False)
        for first in range(start, end, step)
    ]


def run_chunks(
    counts: xr.DataArray, job: Job, chunks: Sequence[slice], workers: Workers
) -> Iterator[tuple[slice, Arrays]]:
    """The results of `chunks`, in the order in which they finish."""
    left = sum(chunk.stop - chunk.start for chunk in chunks)
    with progress.bar(len(counts), len(counts) - left) as hear, workers.started(hear) as pool:
        # Too few chunks are shared out by series, and too few series by hypothesis.
        parts = [_cut(chunk, -(-pool.size // len(chunks))) for chunk in chunks]
        few = sum(map(len, parts)) < pool.size
        shares = _cut(slice(0, len(job.hypotheses)), _SHARES_A_WORKER * pool.size if few else 1)
        found: dict[int, dict[tuple[int, int], Arrays]] = defaultdict(dict)
        for (c, *place), arrays in pool.run(_tasks(counts, job, parts, shares)):
            found[c][tuple(place)] = arrays
            if len(found[c]) == len(parts[c]) * len(shares):
                yield chunks[c], _joined(job, found.pop(c), len(parts[c]), len(shares))


def _cut(whole: slice, most: int) -> list[slice]:
    size = whole.stop - whole.start
    count = min(most, size)
    return [slice(*(whole.start + size * end // count for end in (i, i + 1))) for i in range(count)]


def _tasks(counts: xr.DataArray, job: Job, parts: list[list[slice]], shares: list[slice]) -> Iterator[Task]:
    for c, of_a_chunk in enumerate(parts):
        for p, part in enumerate(of_a_chunk):
            for s, share in enumerate(shares):
                amount = (part.stop - part.start) * (share.stop - share.start) / len(job.hypotheses)
                yield block_task((c, p, s), amount, partial(job.run_block, hypotheses=share), counts, part)


def block_task(
    key: Hashable, amount: float, work: Callable[[Block], Arrays], counts: xr.DataArray, part: slice
) -> Task:
    """The task of doing `work` on some of the series."""
    labels = counts.coords.variables
    block = partial(_block, labels["series"][part].values, labels["time"].values, _covariates(counts))
    return Task(key, amount, partial(_on_block, work, block), _arrays(counts, part))


def _covariates(counts: xr.DataArray) -> list[str]:
    return sorted(
        str(name) for name, each in counts.coords.variables.items() if name != "time" and "time" in each.dims
    )


def _arrays(counts: xr.DataArray, part: slice) -> tuple[np.ndarray, ...]:
    """The counts of these series and then their covariates, lazy if they are."""
    variables = [counts.variable, *(counts.coords.variables[name] for name in _covariates(counts))]
    return tuple(each.isel(series=part, missing_dims="ignore").data for each in variables)


def _block(
    series: np.ndarray, time: np.ndarray, names: list[str], counts: np.ndarray, *covariates: np.ndarray
) -> Block:
    return Block(np.asarray(counts), series, time, dict(zip(names, map(np.asarray, covariates), strict=True)))


def _on_block(work: Callable[[Block], Arrays], block: Callable[..., Block], *arrays: np.ndarray) -> Arrays:
    return work(block(*arrays))


def _joined(job: Job, found: dict[tuple[int, int], Arrays], parts: int, shares: int) -> Arrays:
    def of_a_part(name: str, p: int) -> np.ndarray:
        dimensions = job.layout.variables[name].dims
        if "hypothesis" not in dimensions:
            return found[p, 0][name]
        return np.concatenate([found[p, s][name] for s in range(shares)], dimensions.index("hypothesis"))

    if len(found) == 1:
        return found[0, 0]
    return {name: np.concatenate([of_a_part(name, p) for p in range(parts)]) for name in found[0, 0]}
