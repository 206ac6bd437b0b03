"""Counts x hypotheses x tests -> cube."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr

from inarreg.archive.output import PathLike, files_behind
from inarreg.errors import warn
from inarreg.hypotheses.catalogs import catalog
from inarreg.hypotheses.parsing import parse_all
from inarreg.inputs.types import CountsLike, Covariates
from inarreg.jobs.baselines.axis import on_the_clock
from inarreg.jobs.baselines.plan import prepared
from inarreg.jobs.baselines.record import warn_of_collinear_terms
from inarreg.jobs.scan.job import ScanJob
from inarreg.jobs.scan.testing import Testing
from inarreg.runner.checkpoint import checkpoint_for
from inarreg.runner.run import run_panel
from inarreg.runner.workers import Scheduler, Workers
from inarreg.stats import multiplicity
from inarreg.stats.design import Design
from inarreg.stats.multiplicity import USUAL_LEVEL
from inarreg.stats.sampling.streams import Seed, seed_from


def scan(
    counts: CountsLike,
    hypotheses: str | Iterable[str] | None = None,
    *,
    order: int = 1,
    lags: Iterable[int] | None = None,
    season: int | None = None,
    baseline: str | None = None,
    covariates: Covariates | None = None,
    tests: str | Iterable[str] | None = None,
    alternative: str = "two-sided",
    bootstrap: int = 0,
    early_stopping: bool = True,
    rng: Seed = None,
    adjust: str | None = "bh",
    keep_counts: bool = True,
    workers: int = 1,
    scheduler: Scheduler | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Test every hypothesis on every series.

    Parameters
    ----------
    counts : array_like, pandas.Series, pandas.DataFrame, xarray.DataArray or mapping
        One series, or many: in the rows of an array, the columns of a DataFrame, or a mapping by name. NaN is
        a missing count. A lazy DataArray is read chunk by chunk.
    hypotheses : str or iterable of str, optional
        Such as "bernoulli/poisson"; the `standard` catalog by default. A shape without a value, as in
        "bernoulli/nb", is estimated.
    order : int, default 1
        The model has the lags 1 to `order`.
    lags : iterable of int, optional
        Chosen lags, such as [1, 12], in place of `order`.
    season : int, optional
        The period over which the innovation's mean and variance vary, such as 12.
    baseline : str, optional
        How the innovation's mean moves, such as "trend + harmonics(12, 2) + temp" or "feedback(slow)". "auto"
        chooses terms for each series. By default the mean is constant.
    covariates : mapping, pandas.DataFrame or xarray.Dataset, optional
        Values by name for the covariates that `baseline` mentions, shared or by series. They are matched by
        time label if they have one, and else by position. A missing value is a gap.
    tests : str or iterable of str, optional
        Names of tests; `wald` and `score` by default.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        "greater" tests against more variance than the hypothesis gives, and "less" against less.
    bootstrap : int, default 0
        The most replicates for each p-value. With 0, the tests' own approximations are used.
    early_stopping : bool, default True
        Stop drawing replicates for a p-value once 50 have been as extreme as the data.
    rng : int or numpy.random.Generator, optional
        For the bootstrap. The cube records the seed, also one that was drawn at random.
    adjust : {"bh", "by", "holm", "none"} or None, default "bh"
        How `pvalue_adjusted` allows for the number of series.
    keep_counts : bool, default True
        Keep the counts in the cube. `pool`, `verify` and some plots need them.
    workers : int, default 1
        The number of local processes.
    scheduler : str or distributed.Client, optional
        A Dask cluster to run on, in place of local processes.
    output : path, optional
        A netCDF file to stream the cube to. An interrupted scan then resumes when it is run again.
    overwrite : bool, default False
        Replace `output` if it exists.

    Returns
    -------
    xarray.Dataset
        The cube. Its main variables are

        - `statistic`, `df`, `pvalue`, `pvalue_adjusted` and `status`, by (series, hypothesis, test). Every NaN
          p-value has a `Status` flag that says why. The bootstrap adds `pvalue_asymptotic` and `replicates`.
        - `mu` and `sigma2`, the estimated means and variances, with `mu_se` and `sigma2_se`, by (series, component).
        - `kappa`, the variance that the hypothesis implies, by (series, hypothesis, component). `score` adds
          `variance_ratio`, `variance_ratio_low`, `variance_ratio_high` and `signed_score`.
        - `shape_value` by (series, hypothesis, component, parameter), if a shape is estimated.
        - `coefficient` and `coefficient_se` by (series, term), with a baseline.
        - `nobs` and `suspected` by series, and `counts` by (series, time).

    Examples
    --------
    >>> import inarreg
    >>> cube = inarreg.scan(inarreg.example("discoveries"), ["bernoulli/poisson", "zj(gamma=0.5)/poisson"])
    >>> cube.pvalue.dims
    ('series', 'hypothesis', 'test')
    >>> (cube.pvalue.sel(series="discoveries", test="score") <= 0.05).values.tolist()
    [True, False]
    """
    checkpoint = checkpoint_for(output, overwrite, files_behind(counts, covariates))
    seed = seed_from(checkpoint.seed(rng) if checkpoint else rng)
    chosen = parse_all(catalog() if hypotheses is None else hypotheses)
    design, method = Design.of(order, lags, season), multiplicity.method_named(adjust)
    testing = Testing.of(
        design if baseline is None else Design(design.lags),
        chosen,
        tests,
        bootstrap,
        seed,
        early_stopping=early_stopping,
        alternative=alternative,
    )
    labelled, plan = prepared(counts, baseline, covariates, season)
    job = ScanJob(replace(testing, design=on_the_clock(testing.design, labelled)), method, plan)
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
