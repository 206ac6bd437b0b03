"""Counts x hypotheses x tests -> cube."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from inarreg.archive.output import PathLike, files_behind
from inarreg.errors import warn
from inarreg.hypotheses.catalogs import catalog
from inarreg.hypotheses.parsing import parse_all
from inarreg.jobs.baselines.plan import prepared
from inarreg.jobs.baselines.record import warn_of_collinear_terms
from inarreg.jobs.scan.job import ScanJob
from inarreg.jobs.scan.testing import Testing
from inarreg.runner.checkpoint import checkpoint_for
from inarreg.runner.run import run_panel
from inarreg.runner.workers import Workers
from inarreg.stats import multiplicity
from inarreg.stats.design import Design
from inarreg.stats.multiplicity import USUAL_LEVEL
from inarreg.stats.sampling.streams import seed_from


def scan(
    counts: Any,
    hypotheses: str | Iterable[str] | None = None,
    *,
    order: int = 1,
    lags: Iterable[int] | None = None,
    season: int | None = None,
    baseline: str | None = None,
    covariates: Any = None,
    tests: str | Iterable[str] | None = None,
    alternative: str = "two-sided",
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
    hypotheses: such as "bernoulli/poisson"; the `standard` catalog by default. A shape without a value, as in
        "bernoulli/nb", is estimated.
    order, lags: the model's lags are 1 to `order`, or those listed.
    season: the period over which the innovation's mean and variance vary, such as 12.
    baseline: how the logarithm of the innovation's mean moves, such as "trend + harmonics(12, 2) + temp", or
        "auto" to choose for each series. It is constant by default.
    covariates: values by name for those that the baseline mentions, shared or by series. They are matched by
        time label if they have one, and else by position. A missing one is a gap.
    tests: names of tests; `wald` and `score` by default.
    alternative: "greater" or "less" for one-sided p-values, against more or less variance than is claimed.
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
    checkpoint = checkpoint_for(output, overwrite, files_behind(counts) + files_behind(covariates))
    seed = seed_from(checkpoint.seed(rng) if checkpoint else rng)
    chosen = parse_all(catalog() if hypotheses is None else hypotheses)
    design, method = Design.of(order, lags, season), multiplicity.method_named(adjust)
    testing = Testing.of(
        design if baseline is None else Design(design.lags),
        chosen,
        tests,
        bootstrap,
        seed,
        early_stopping,
        alternative,
    )
    labelled, plan = prepared(counts, baseline, covariates, season)
    job = ScanJob(testing, method, plan)
    pool = Workers(workers, scheduler)
    if bootstrap:
        needed = multiplicity.replicates_needed(len(labelled), job.adjustment, USUAL_LEVEL)
        if bootstrap < needed:
            warn(_too_few(bootstrap, needed, len(labelled), job.adjustment))
    cube = run_panel(job, labelled, pool, checkpoint, keep_counts=keep_counts)
    warn_of_collinear_terms(cube)
    return cube


def _too_few(replicates: int, needed: int, series: int, adjustment: str) -> str:
    advice = f"Use --bootstrap {needed} (bootstrap={needed})"
    if series == 1 or adjustment in ("none", "holm"):
        return f"{replicates:,} replicates are too few for any discovery at level {USUAL_LEVEL}. {advice}"
    together = int(np.ceil((needed + 1) / (replicates + 1)))
    few = f"{replicates:,} replicates are too few for any discovery at level {USUAL_LEVEL} among {series:,} series"
    return (
        f"{few}. {advice}"
        if together > series
        else f"{few}, unless {together:,} of them reach the least p-value. {advice} to find a lone one"
    )
