"""A scan's cube -> one verdict for each hypothesis over all its series."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import xarray as xr

from inarreg import progress
from inarreg.archive.output import files_behind
from inarreg.archive.provenance import options_of, provenance
from inarreg.archive.selection import not_empty, select, series_blocks
from inarreg.errors import InarregError
from inarreg.jobs.pool.cube import POOL
from inarreg.jobs.pool.totals import agreement, totals_of, verdict
from inarreg.jobs.revisions import revisions
from inarreg.jobs.scan.cube import SCAN, SIZES
from inarreg.jobs.scan.job import ScanJob
from inarreg.jobs.scan.samples import parts_of
from inarreg.runner.chunks import block_task
from inarreg.runner.job import Arrays, Block
from inarreg.runner.run import run_tasks
from inarreg.runner.workers import Scheduler, Workers
from inarreg.stats.multiplicity import USUAL_LEVEL
from inarreg.stats.sampling.pooling import PATHS, evidence, pooled_directions
from inarreg.stats.sampling.streams import Seed, seed_from
from inarreg.stats.status import IN_DOUBT, Status
from inarreg.stats.types import Floats

_VALUES_A_TASK = 1 << 19
# With signs of a wrong mean in more than this share of the series, the panel's verdict is in doubt too.
_OFTEN = 0.15


@progress.stage("pooling")
def pool(
    cube: xr.Dataset,
    hypotheses: str | Iterable[str] | None = None,
    *,
    rng: Seed = None,
    workers: int = 1,
    scheduler: Scheduler | None = None,
) -> xr.Dataset:
    """Test each hypothesis of a scan on all its series together.

    Each series keeps its own means, shapes and baseline. Pooling needs at least five series.

    Parameters
    ----------
    cube : xarray.Dataset
        From `scan`, with its counts.
    hypotheses : str or iterable of str, optional
        Some of the cube's hypotheses; all of them by default.
    rng : int or numpy.random.Generator, optional
        For the replicates that remove the bias of each series' score.
    workers : int, default 1
        The number of local processes.
    scheduler : str or distributed.Client, optional
        A Dask cluster to run on, in place of local processes.

    Returns
    -------
    xarray.Dataset
        A cube with

        - `pvalue`, `statistic`, `df`, `nseries` and `status` by hypothesis, and `agreement_pvalue`, which is small
          if the series do not share one variance ratio.
        - `variance_ratio`, `variance_ratio_low`, `variance_ratio_high` and `signed_score` by (hypothesis, component).
        - `doubted`, the number of series whose residuals suggest a wrong mean.

    Examples
    --------
    >>> import inarreg
    >>> counts = inarreg.simulate("geometric/poisson", means=[0.5, 1], n=60, paths=40, rng=1)
    >>> pooled = inarreg.pool(inarreg.scan(counts, "bernoulli/free"), rng=1)
    >>> pooled.pvalue.item() < 0.001
    True
    >>> pooled.variance_ratio_low.sel(component="lag1").item() > 1
    True
    """
    wanted = [hypotheses] if isinstance(hypotheses, str) else None if hypotheses is None else list(hypotheses)
    sources = files_behind(cube)
    cube = select(not_empty(SCAN.whole(cube)), hypothesis=wanted)
    if "counts" not in cube:
        raise InarregError("the cube has no counts, which pooling needs: scan again, keeping the counts")
    job, seed, team = ScanJob.recorded_in(cube), seed_from(rng), Workers(workers, scheduler)
    design = job.testing.design
    directions = [
        pooled_directions(h.operators(design.order, design.season), design.order) for h in job.hypotheses
    ]
    totals = _totals(job, cube.counts, {h: None for h, own in enumerate(directions) if own}, seed, team)
    verdicts = {h: verdict(each) for h, each in totals.items()}
    # Whether the series agree with each other is asked at their common ratio, where the hypothesis is rejected.
    rejected = {h: each.ratios[0] for h, each in verdicts.items() if each.pvalue <= USUAL_LEVEL}
    again = {h: ratios for h, ratios in rejected.items() if np.isfinite(ratios).any()}
    totals |= _totals(job, cube.counts, dict(again), seed, team)

    arrays = POOL.blank({"hypothesis": len(directions), "component": design.size})
    arrays |= {name: np.zeros(len(directions), np.int32) for name in ("df", "nseries")}
    arrays["doubted"], flags = _doubts(cube)
    arrays["status"] = np.full(len(directions), Status.NOT_APPLICABLE, np.int32)
    for h, found in verdicts.items():
        cells = dict(zip(SIZES, found.ratios, strict=False)) | {
            "pvalue": found.pvalue,
            "statistic": found.statistic,
            "df": len(found.signed),
            "nseries": found.series,
            "agreement_pvalue": agreement(totals[h]) if h in again or h not in rejected else np.nan,
            "status": Status.TOO_SHORT if np.isnan(found.pvalue) else flags,
        }
        for name, value in cells.items():
            arrays[name][h] = value
        own = [i for i in directions[h] if i < design.size]
        arrays["signed_score"][h, own] = found.signed[: len(own)]
    labels = {"hypothesis": cube.hypothesis.values, "component": design.components}
    pooled = POOL.assemble(arrays, labels, _attributes(cube, job, seed))
    pooled.encoding["sources"] = sources
    return pooled


def _totals(
    job: ScanJob, counts: xr.DataArray, ratios: dict[int, Floats | None], seed: int, workers: Workers
) -> dict[int, Arrays]:
    """For these hypotheses, by position. The blocks are added in order, so the workers do not matter."""
    step = max(1, _VALUES_A_TASK // (PATHS * counts.shape[1]))
    work, firsts = partial(_block_totals, job, ratios, seed), range(0, len(counts) if ratios else 0, step)
    tasks = [
        block_task(first, min(step, len(counts) - first), work, counts, slice(first, first + step))
        for first in firsts
    ]
    totals: dict[int, Arrays] = {h: {} for h in ratios}
    for _, arrays in sorted(run_tasks(tasks, workers, None, {}), key=lambda pair: pair[0]):
        for key, value in arrays.items():
            h, name = key.split()
            totals[int(h)][name] = totals[int(h)].get(name, 0) + value
    return totals


def _block_totals(job: ScanJob, ratios: dict[int, Floats | None], seed: int, block: Block) -> Arrays:
    design = job.testing.design
    totals: Arrays = {}
    for part in progress.through(parts_of(job.testing, job.plan, block, job.check)[0]):
        for h in progress.through(list(ratios)):
            hypothesis = job.hypotheses[h]
            with np.errstate(all="ignore"):
                found = evidence(
                    part.sample,
                    hypothesis.operators(design.order, design.season),
                    (seed, hypothesis.label),
                    ratios[h],
                )
            for name, value in totals_of(found, part.sample.nobs).items():
                totals[f"{h} {name}"] = totals.get(f"{h} {name}", 0) + value
    return totals


def _doubts(cube: xr.Dataset) -> tuple[np.ndarray, int]:
    """How many series have a sign of a wrong mean, and the flags that many of them have."""
    blocks = series_blocks(cube[["status"]], cube.status[0].size)
    flags = np.concatenate([np.bitwise_or.reduce(block.status.values, axis=(1, 2)) for block in blocks])
    flags &= IN_DOUBT & ~Status.OUTLIER
    often = sum(flag for flag in Status if np.mean(flags & flag > 0) > _OFTEN)
    return np.array(np.count_nonzero(flags), np.int32), int(often)


def _attributes(cube: xr.Dataset, job: ScanJob, seed: int) -> dict[str, object]:
    options = {
        name: value for name, value in options_of(cube).items() if name in ("lags", "season", "baseline")
    }
    return provenance(
        "pool",
        "Tests of thinning operators and innovation laws on a whole panel",
        options | {"series": cube.sizes["series"]},
        revisions("pooling"),
        seed=seed,
        families=job.testing.families,
        source=cube.attrs.get("source"),
    )
