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
from inarreg.jobs.baselines.plan import prepared
from inarreg.jobs.baselines.record import warn_of_collinear_terms
from inarreg.jobs.fit.job import FitJob
from inarreg.runner.checkpoint import checkpoint_for
from inarreg.runner.run import run_panel
from inarreg.runner.workers import Workers
from inarreg.stats.design import Design

# The work grows with the cube of the number of lags.
MAX_FITTED_LAGS = 24


def fit(
    counts: Any,
    hypotheses: str | Iterable[str] | None = None,
    *,
    order: int | Iterable[int] = 1,
    lags: Iterable[int] | None = None,
    season: int | None = None,
    baseline: str | None = None,
    covariates: Any = None,
    keep_counts: bool = True,
    workers: int = 1,
    scheduler: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Fit every model to every series by conditional maximum likelihood.

    counts: as for `scan`. A row with a gap in its window is left out.
    hypotheses: such as "zj/nb", where a shape without a value is estimated; the `models` catalog by default.
    order, lags: the model's lags are 1 to `order`, or those listed. Order 0 has independent counts.
        Several orders, such as [0, 1, 2], are fitted to the same rows and add a dimension `order`.
    season: the period over which the innovation's mean varies, such as 12.
    baseline, covariates: how that mean moves, such as "trend + harmonics(12) + temp" or "auto", as for `scan`.
    keep_counts: keep the counts in the cube, which `diagnose` and `forecast` need.
    workers, scheduler, output, overwrite: as for `scan`. An interrupted fit with an output resumes too.

    Returns the cube: `loglik`, `aic`, `bic` and `status` by (series, hypothesis); `mu` and `mu_se` by
    component too; and any estimated shapes in `shape_value` and `shape_se`, and any baseline's in
    `coefficient` and `coefficient_se`. A flag in `status` says why a cell has no fit, or fits poorly.
    An estimate on a bound of its range has no standard error.
    """
    checkpoint = checkpoint_for(output, overwrite, files_behind(counts))
    models = parse_all(catalog("models") if hypotheses is None else hypotheses)
    designs = _designs(order, lags, season if baseline is None else None)
    labelled, plan = prepared(counts, baseline, covariates, season)
    job = FitJob(models, designs, plan)
    cube = run_panel(job, labelled, Workers(workers, scheduler), checkpoint, keep_counts=keep_counts)
    warn_of_collinear_terms(cube)
    return cube


def _designs(order: Any, lags: Iterable[int] | None, season: int | None) -> list[Design]:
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
