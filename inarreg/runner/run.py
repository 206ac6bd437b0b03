"""Running a job to its end, in memory or by way of a checkpoint."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from inarreg import limits, progress
from inarreg.archive.layout import with_counts
from inarreg.archive.netcdf import load
from inarreg.archive.output import files_behind, refuse_input
from inarreg.runner.checkpoint import Checkpoint
from inarreg.runner.chunks import checked_blocks, fingerprint, plan_chunks, run_chunks
from inarreg.runner.job import Arrays, Job
from inarreg.runner.stored import lazy_arrays, name_of
from inarreg.runner.workers import Task, Workers

_DOING = {"scan": "testing", "fit": "fitting", "backtest": "backtesting"}


def run_panel(
    job: Job, counts: xr.DataArray, workers: Workers, checkpoint: Checkpoint | None, *, keep_counts: bool
) -> xr.Dataset:
    """The job's cube for these counts, saved too if there is a checkpoint.

    The counts remember the files of their covariates too, so here the output is checked against every input.
    """
    if checkpoint:
        refuse_input(checkpoint.archive, files_behind(counts))
    _check_size(job, len(counts), streamed=checkpoint is not None and not checkpoint.is_export)
    with progress.stage(f"{_DOING.get(job.layout.kind, job.layout.kind)} {len(counts):,} series"):
        cube = _run_panel(job, counts, workers, checkpoint, keep_counts)
    cube.encoding["sources"] = files_behind(counts, *(checkpoint.inputs if checkpoint else ()))
    return cube


def _run_panel(
    job: Job, counts: xr.DataArray, workers: Workers, checkpoint: Checkpoint | None, keep_counts: bool
) -> xr.Dataset:
    def cube_of(arrays: dict[str, np.ndarray], counts: xr.DataArray) -> xr.Dataset:
        cube = job.cube(arrays, counts)
        return with_counts(cube, counts) if keep_counts else cube

    chunks = plan_chunks(counts, job)
    if checkpoint is None or (checkpoint.earlier is None and len(chunks) == 1):
        cube = cube_of(_in_memory(job, counts, chunks, workers), counts)
        if checkpoint:
            checkpoint.finish(cube)
    else:
        with progress.task("checking the counts"):
            manifest = {"input": fingerprint(counts, job), "kind": job.layout.kind} | job.manifest()
        done = checkpoint.begin(manifest, list(map(name_of, chunks)))
        left = [chunk for chunk, is_done in zip(chunks, done, strict=True) if not is_done]
        for chunk, arrays in run_chunks(counts, job, left, workers):
            checkpoint.put(name_of(chunk), arrays)
        lazy = counts.chunk(series=tuple(chunk.stop - chunk.start for chunk in chunks), time=-1)
        cube = cube_of(lazy_arrays(checkpoint, chunks, job.across), lazy)
        if checkpoint.is_export:  # rows cannot be loaded again, and `finish` removes the chunks
            checkpoint.finish(cube := cube.compute(scheduler="synchronous"))
        else:
            checkpoint.finish(cube)
            cube = load(checkpoint.archive)
    return cube


def run_tasks(
    tasks: Sequence[Task], workers: Workers, checkpoint: Checkpoint | None, manifest: dict[str, object]
) -> Iterator[tuple[Any, Arrays]]:
    """For a job that makes its own series: each task's key and arrays, those of an earlier run included."""
    names = {task.key: f"task-{number}" for number, task in enumerate(tasks)}
    done = checkpoint.begin(manifest, list(names.values())) if checkpoint else [False] * len(tasks)
    left = [task for task, is_done in zip(tasks, done, strict=True) if not is_done]
    if checkpoint:
        yield from ((key, checkpoint.get(names[key])) for key, was in zip(names, done, strict=True) if was)
    total = sum(task.amount for task in tasks)
    with (
        progress.bar(total, total - sum(task.amount for task in left)) as hear,
        workers.started(hear) as pool,
    ):
        for key, arrays in pool.run(left):
            if checkpoint:
                checkpoint.put(names[key], arrays)
            yield key, arrays


def _check_size(job: Job, series: int, *, streamed: bool) -> None:
    cells = series * job.cells_a_series
    limits.check_size("cells", cells, limits.MAX_CELLS_ON_DISK, "take fewer series or hypotheses at a time")
    if not streamed:
        remedy = "stream them to a file with -o CUBE.nc (output=...)"
        limits.check_size("cells in memory", cells, limits.MAX_CELLS_IN_MEMORY, remedy)


def _in_memory(job: Job, counts: xr.DataArray, chunks: list[slice], workers: Workers) -> Arrays:
    if job.is_slow and len(chunks) > 1 and not counts.chunks:
        with progress.task("checking the counts"):
            for _ in checked_blocks(counts, job):  # so that a bad count in the last series costs no waiting
                pass
    whole: Arrays = {}
    for chunk, arrays in run_chunks(counts, job, chunks, workers):
        for name, array in arrays.items():
            if name not in whole:
                whole[name] = np.empty_like(array, shape=(len(counts), *array.shape[1:]))
            whole[name][chunk] = array
    return whole | {name: each.function(whole[each.source]) for name, each in job.across.items()}
