"""Counts x hypotheses -> a cube of conditional maximum-likelihood fits."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from inarreg import limits
from inarreg.archive.output import PathLike, files_behind
from inarreg.errors import InarregError
from inarreg.inputs.labelled import as_counts
from inarreg.jobs.fit.job import FitJob
from inarreg.registry.catalogs import catalog
from inarreg.registry.parsing import parse_all
from inarreg.runner.checkpoint import checkpoint_for
from inarreg.runner.run import run_panel
from inarreg.runner.workers import Workers
from inarreg.stats.design import Design

# The work grows with the cube of the number of means.
MAX_FITTED_MEANS = 24


def fit(
    counts: Any,
    hypotheses: str | Iterable[str] | None = None,
    *,
    order: int | Iterable[int] = 1,
    lags: Iterable[int] | None = None,
    season: int | None = None,
    keep_counts: bool = True,
    workers: int = 1,
    scheduler: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Fit every model to every series by conditional maximum likelihood.

    counts: as for `scan`. A row with a gap in its window is left out.
    hypotheses: such as "zj/nb", where a shape without a value is estimated; the `models` catalog by default.
    order, lags: the model's lags are 1 to `order`, or those listed. Several orders, such as [1, 2, 3], are
        fitted to the same rows and add a dimension `order`.
    season: the period over which the innovation's mean varies, such as 12.
    keep_counts: keep the counts in the cube, which `diagnose` and `forecast` need.
    workers, scheduler, output, overwrite: as for `scan`. An interrupted fit with an output resumes too.

    Returns the cube: `loglik`, `aic`, `bic` and `status` by (series, hypothesis); `mu` and `mu_se` by
    component too; and any estimated shapes in `shape_value` and `shape_se`. A flag in `status` says why a
    cell has no fit. An estimate on a bound of its range has no standard error.
    """
    checkpoint = checkpoint_for(output, overwrite, files_behind(counts))
    job = FitJob(
        parse_all(catalog("models") if hypotheses is None else hypotheses), _designs(order, lags, season)
    )
    return run_panel(job, as_counts(counts), Workers(workers, scheduler), checkpoint, keep_counts=keep_counts)


def _designs(order: Any, lags: Iterable[int] | None, season: int | None) -> list[Design]:
    orders = list(order) if np.iterable(order) and not isinstance(order, str) else [order]
    if not orders:
        raise InarregError("the list of orders is empty: give one, such as 1")
    if len(orders) > 1 and lags is not None:
        raise InarregError("several orders and chosen lags disagree: give only one of them")
    designs = sorted({Design.of(each, lags, season) for each in orders}, key=lambda design: design.order)
    limits.check_size(
        "means to fit",
        designs[-1].size,
        MAX_FITTED_MEANS,
        "choose fewer lags, such as 1,12, or fewer seasons",
    )
    return designs
