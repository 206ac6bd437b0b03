"""Counts x hypotheses -> a cube of conditional maximum-likelihood fits."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from inarreg import limits
from inarreg.archive.output import PathLike, files_behind
from inarreg.errors import InarregError
from inarreg.hypotheses.catalogs import catalog
from inarreg.hypotheses.parsing import parse_all
from inarreg.inputs.types import CountsLike, Covariates
from inarreg.jobs.baselines.axis import on_the_clock
from inarreg.jobs.baselines.record import warn_of_collinear_terms
from inarreg.jobs.fit.baselines import one_baseline, prepared_baselines
from inarreg.jobs.fit.job import FitJob
from inarreg.runner.checkpoint import checkpoint_for
from inarreg.runner.run import run_panel
from inarreg.runner.workers import Scheduler, Workers
from inarreg.stats.design import Design
from inarreg.stats.status import Status

# The work grows with the cube of the number of lags.
MAX_FITTED_LAGS = 24


def fit(
    counts: CountsLike,
    hypotheses: str | Iterable[str] | None = None,
    *,
    order: int | Iterable[int] = 1,
    lags: Iterable[int] | None = None,
    season: int | None = None,
    baseline: str | Iterable[str | None] | None = None,
    covariates: Covariates | None = None,
    keep_counts: bool = True,
    workers: int = 1,
    scheduler: Scheduler | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Fit every model to every series by conditional maximum likelihood.

    Parameters
    ----------
    counts : array, Series, DataFrame, DataArray or mapping
        As for `scan`. A period whose count or lags are missing is left out.
    hypotheses : str or list of str, optional
        Models such as "zj/nb", where a shape without a value is estimated. The default is the `models` catalog.
    order : int or list of int, default 1
        The model's lags are 1 to `order`, and order 0 has none. Several orders are fitted to the same rows,
        and add a dimension `order`.
    lags : list of int, optional
        Chosen lags, such as [1, 12], in place of an order.
    season : int, optional
        The period over which the innovation's mean varies, such as 12.
    baseline : str or list of str, optional
        How the innovation's mean moves, such as "trend + harmonics(12) + temp", "auto" or "feedback", as for
        `scan`. Several baselines are fitted to the same rows, and add a dimension `baseline`.
    covariates : mapping, DataFrame or Dataset, optional
        The values of the covariates that the baseline names.
    keep_counts : bool, default True
        Keep the counts in the cube, which `diagnose` and `forecast` need.
    workers : int, default 1
        The number of processes.
    scheduler : str or distributed.Client, optional
        A Dask cluster to run on.
    output : path, optional
        Save the cube there as the work goes on. An interrupted fit resumes from it.
    overwrite : bool, default False
        Replace `output` if it exists.

    Returns
    -------
    xarray.Dataset
        - `loglik`, `aic`, `bic`, `status` (series, hypothesis). The flags say why a model has no fit, or
          fits poorly.
        - `mu`, `mu_se` (series, hypothesis, component): the means. An estimate on a bound has no standard error.
        - `shape_value`, `shape_se` (series, hypothesis, component, parameter), if a shape is estimated.
        - `coefficient`, `coefficient_se` (series, hypothesis, term), with a baseline. Feedback has the terms
          `memory` and `gain`.
        - `baseline` (series): each series' own terms. With several baselines it is `baseline_terms`.
        - `nparams` (hypothesis) and `nobs` (series).

    Examples
    --------
    >>> import inarreg
    >>> fits = inarreg.fit(inarreg.example("strikes"), ["bernoulli/poisson", "bernoulli/nb"])
    >>> fits.aic.idxmin("hypothesis").item()
    'bernoulli/nb'
    """
    checkpoint = checkpoint_for(output, overwrite, files_behind(counts, covariates))
    models = parse_all(catalog("models") if hypotheses is None else hypotheses)
    designs = checked_designs(order, lags, season if baseline is None else None)
    labelled, baselines = prepared_baselines(counts, baseline, covariates, season)
    job = FitJob(models, [on_the_clock(each, labelled) for each in designs], baselines)
    cube = run_panel(job, labelled, Workers(workers, scheduler), checkpoint, keep_counts=keep_counts)
    if baselines and baselines.is_several:
        for label in baselines.plans if (cube.status & Status.COLLINEAR_TERM).any() else []:
            warn_of_collinear_terms(one_baseline(cube, label))
    else:
        warn_of_collinear_terms(cube)
    return cube


def checked_designs(order: Any, lags: Iterable[int] | None, season: int | None) -> list[Design]:
    orders = list(order) if np.iterable(order) and not isinstance(order, str) else [order]
    if not orders:
        raise InarregError("the list of orders is empty: give one, such as 1")
    if len(orders) > 1 and lags is not None:
        raise InarregError("several orders and chosen lags disagree: give only one of them")
    if lags is not None and orders == [0]:
        raise InarregError("order 0 and chosen lags disagree: give only one of them")
    designs = sorted({Design.of(each, lags, season, least_order=0) for each in orders}, key=lambda d: d.order)
    limits.check_size("lags to fit", designs[-1].order, MAX_FITTED_LAGS, "choose fewer lags, such as 1,12")
    return designs
