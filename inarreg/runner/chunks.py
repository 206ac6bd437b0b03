"""Cutting a scan into chunks of series, and running them."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import xarray as xr

from inarreg.inputs.validate import check_counts
from inarreg.jobs.scan.job import Arrays, Job
from inarreg.runner.workers import Workers, progress

_VALUES_READ_AT_ONCE = 1 << 22
_VALUES_A_CHUNK = 1 << 21
_RESULTS_A_CHUNK = 1 << 20
# About a second's work, which is what an interruption can lose.
_BOOTSTRAP_VALUES_A_CHUNK = 20_000_000
_USUAL_REPLICATES = 400


def checked_blocks(counts: xr.DataArray) -> Iterator[np.ndarray]:
    """The counts in bounded memory, refusing any block that holds a value which is not a count."""
    series, time = counts.series.values, counts.time.values
    step = max(1, _VALUES_READ_AT_ONCE // max(len(time), 1))
    for first in range(0, len(series), step):
        block = counts.variable[first : first + step].values
        check_counts(block, series[first : first + step], time)
        yield block


def plan_chunks(counts: xr.DataArray, job: Job) -> list[slice]:
    """Chunks small enough for the cache and for memory. The results do not depend on them."""
    series, length = counts.shape
    hypotheses, size = len(job.hypotheses), job.design.size
    step = min(
        _VALUES_A_CHUNK // max(length * max(size // 4, 1), size * size),
        _RESULTS_A_CHUNK // (hypotheses * max(len(job.tests), size)),
    )
    if job.bootstrap:
        replicates = job.bootstrap.replicates
        if job.bootstrap.stop_after:
            replicates = min(replicates, _USUAL_REPLICATES + replicates // 10)
        step = min(step, _BOOTSTRAP_VALUES_A_CHUNK // (hypotheses * replicates * max(length, 1)))
    step = max(step, 1)
    # Keep to the edges of large Dask chunks, so that no task needs two of them.
    own = (
        counts.chunks[0] if counts.chunks and min(counts.chunks[0][:-1], default=0) > step // 4 else (series,)
    )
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
    series, time, hypotheses = counts.series.values, counts.time.values, len(job.hypotheses)
    workers = Workers() if len(chunks) == 1 and workers.scheduler is None else workers
    done = len(series) - sum(chunk.stop - chunk.start for chunk in chunks)
    with progress(len(series) * hypotheses, done * hypotheses) as advance:
        scan_block = partial(job.scan_block, time=time, tick=advance if workers.in_process else None)
        tasks = ((c, partial(scan_block, series=series[c]), (counts.variable[c].data,)) for c in chunks)
        for chunk, arrays in workers.run(tasks):
            if not workers.in_process:
                advance((chunk.stop - chunk.start) * hypotheses)
            yield chunk, arrays
