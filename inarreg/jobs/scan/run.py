"""Counts x hypotheses x tests -> cube."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from inarreg import __version__, limits
from inarreg.archive.netcdf import load, save
from inarreg.archive.output import PathLike, check_output
from inarreg.archive.provenance import provenance
from inarreg.errors import warn
from inarreg.inputs.labelled import as_counts
from inarreg.jobs.scan.cube import scan_cube, with_counts
from inarreg.jobs.scan.job import Arrays, Job
from inarreg.registry.catalogs import catalog
from inarreg.registry.hypothesis import parse_all
from inarreg.runner.checkpoint import Checkpoint, fingerprint
from inarreg.runner.chunks import checked_blocks, plan_chunks, run_chunks
from inarreg.runner.workers import Workers
from inarreg.stats import multiplicity
from inarreg.stats.design import Design
from inarreg.stats.sampling.streams import seed_from

_USUAL_LEVEL = 0.05


def scan(
    counts: Any,
    hypotheses: str | Iterable[str] | None = None,
    *,
    order: int = 1,
    lags: Iterable[int] | None = None,
    season: int | None = None,
    tests: str | Iterable[str] | None = None,
    bootstrap: int = 0,
    early_stopping: bool = True,
    rng: Any = None,
    adjust: str | None = "bh",
    keep_counts: bool = True,
    workers: int = 1,
    scheduler: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Test every hypothesis on every series.

    counts: a list, a 1-D or 2-D array (series in rows), a pandas Series or DataFrame (series in columns),
        a DataArray (a lazy one is read chunk by chunk), or a mapping of names to series. NaN is missing.
    hypotheses: such as "bernoulli/poisson"; the `standard` catalog by default.
    order, lags: the model's lags are 1 to `order`, or those listed.
    season: the period over which the innovation's mean and variance vary, such as 12.
    tests: names of tests; `wald` and `score` by default.
    bootstrap: the most replicates for each p-value; 0 takes the tests' own approximations.
    early_stopping: stop a cell's replicates once 50 have been as extreme as the data.
    rng: a seed or a Generator for the bootstrap. The cube records the seed, also one that was drawn.
    adjust: "bh", "by", "holm" or "none": how `pvalue_adjusted` allows for the number of series.
    keep_counts: keep the counts in the cube, which `verify` and some plots need.
    workers, scheduler: use this many local processes, or a dask.distributed address or Client.
    output, overwrite: stream the cube to this netCDF file. An interrupted scan then resumes when run again.

    Returns the cube: `statistic`, `df`, `pvalue`, `pvalue_adjusted` and `status` by (series, hypothesis, test),
    and the least-squares `mu` and `sigma2` by (series, component). Every NaN p-value has a flag in `status`.
    """
    target = (
        None if output is None else check_output(output, overwrite=overwrite, inputs=_files_behind(counts))
    )
    earlier = Checkpoint(target).recorded() if target else None
    seed = int(earlier["seed"]) if earlier and earlier.get("seed") and rng is None else seed_from(rng)
    chosen = parse_all(catalog() if hypotheses is None else hypotheses)
    job = Job.of(Design.of(order, lags, season), chosen, tests, bootstrap, seed, early_stopping)
    run = _Scan(
        as_counts(counts), job, multiplicity.method_named(adjust), keep_counts, Workers(workers, scheduler)
    )
    run.check(streamed=target is not None)
    if target is None:
        return run.in_memory()
    if earlier is None and len(run.chunks) == 1:
        cube = run.in_memory()
        save(cube, target, overwrite=overwrite)
        return cube
    run.to_archive(target, overwrite)
    return load(target)


@dataclass
class _Scan:
    counts: xr.DataArray
    job: Job
    adjustment: str
    keep_counts: bool
    workers: Workers

    def __post_init__(self) -> None:
        self.chunks = plan_chunks(self.counts, self.job)

    @property
    def options(self) -> dict[str, Any]:
        design, bootstrap = self.job.design, self.job.bootstrap
        return {
            "lags": design.lags,
            "season": design.season,
            "bootstrap": bootstrap.replicates if bootstrap else 0,
            "early_stopping": bootstrap is None or bootstrap.stop_after is not None,
            "adjust": self.adjustment,
        }

    def check(self, *, streamed: bool) -> None:
        series, job = len(self.counts), self.job
        cells = series * len(job.hypotheses) * max(len(job.tests), job.design.size)
        limits.check_size(
            "cells", cells, limits.MAX_CELLS_ON_DISK, "scan fewer series or hypotheses at a time"
        )
        if not streamed:
            limits.check_size(
                "cells in memory",
                cells,
                limits.MAX_CELLS_IN_MEMORY,
                "stream them to a file with -o (output=...)",
            )
        if job.bootstrap:
            needed = multiplicity.replicates_needed(series, self.adjustment, _USUAL_LEVEL)
            if job.bootstrap.replicates < needed:
                warn(_too_few(job.bootstrap.replicates, needed, series, self.adjustment))

    def in_memory(self) -> xr.Dataset:
        if self.job.bootstrap and len(self.chunks) > 1 and not self.counts.chunks:
            for _ in checked_blocks(self.counts):  # so that a bad count in the last series costs no waiting
                pass
        whole: Arrays = {}
        for chunk, arrays in run_chunks(self.counts, self.job, self.chunks, self.workers):
            for name, array in arrays.items():
                if name not in whole:
                    whole[name] = np.empty((*array.shape[:-1], len(self.counts)), array.dtype)
                whole[name][..., chunk] = array
        whole["pvalue_adjusted"] = multiplicity.adjust(whole["pvalue"].T, self.adjustment).T
        return self._cube(whole, self.counts)

    def to_archive(self, target: Path, overwrite: bool) -> None:
        checkpoint = Checkpoint(target)
        checkpoint.begin(self._manifest())
        left = [chunk for chunk in self.chunks if not checkpoint.has(chunk)]
        if len(left) < len(self.chunks):
            done = len(self.chunks) - len(left)
            warn(f"resuming from {checkpoint.folder}: {done} of {len(self.chunks)} chunks are done")
        for chunk, arrays in run_chunks(self.counts, self.job, left, self.workers):
            checkpoint.put(chunk, arrays)
        counts = self.counts.chunk(series=tuple(chunk.stop - chunk.start for chunk in self.chunks), time=-1)
        save(
            self._cube(checkpoint.lazy_arrays(self.chunks, self.adjustment), counts),
            target,
            overwrite=overwrite,
        )
        checkpoint.remove()

    def _manifest(self) -> dict[str, Any]:
        job = self.job
        return {
            "input": fingerprint(self.counts),
            "options": self.options,
            "hypotheses": [
                [h.label, *(f"{o.formula}; {o.family.pgf}" for o in h.named)] for h in job.hypotheses
            ],
            "tests": [test.name for test in job.tests],
            "seed": str(job.bootstrap.seed) if job.bootstrap else None,
            "inarreg version": __version__,
        }

    def _cube(self, arrays: dict[str, Any], counts: xr.DataArray) -> xr.Dataset:
        job = self.job
        attributes = provenance(
            "scan",
            "Tests of thinning operators and innovation laws",
            self.options,
            seed=job.bootstrap.seed if job.bootstrap else None,
            families=job.families,
            tests=job.tests,
            source=counts.attrs.get("source"),
        )
        cube = scan_cube(
            arrays, counts.series.values, job.hypotheses, [t.name for t in job.tests], job.design, attributes
        )
        return with_counts(cube, counts) if self.keep_counts else cube


def _files_behind(counts: Any) -> list[str]:
    source = counts.encoding.get("source") if isinstance(counts, xr.DataArray | xr.Dataset) else None
    return [source] if source else []


def _too_few(replicates: int, needed: int, series: int, adjustment: str) -> str:
    advice = f"Use --bootstrap {needed} (bootstrap={needed})"
    if series == 1 or adjustment in ("none", "holm"):
        return f"{replicates:,} replicates are too few for any discovery at level {_USUAL_LEVEL}. {advice}"
    together = int(np.ceil((needed + 1) / (replicates + 1)))
    few = f"{replicates:,} replicates are too few for any discovery at level {_USUAL_LEVEL} among {series:,} series"
    return (
        f"{few}. {advice}"
        if together > series
        else f"{few}, unless {together:,} of them reach the least p-value. {advice} to find a lone one"
    )
