"""Counts -> the cubes of a whole analysis."""

from typing import Any, NamedTuple

import xarray as xr

from inarreg.jobs.analysis.effort import Effort
from inarreg.jobs.analysis.order import chosen_order
from inarreg.jobs.fit.diagnose import diagnose
from inarreg.jobs.fit.run import fit
from inarreg.jobs.pool.run import pool
from inarreg.jobs.scan.run import scan
from inarreg.stats.sampling.streams import seed_from

_LEAST_PANEL = 7


class Cubes(NamedTuple):
    """A panel is pooled and a few series are diagnosed. Either way the fit flags the models that fit poorly."""

    scan: xr.Dataset
    pool: xr.Dataset | None
    fit: xr.Dataset
    diagnostics: xr.Dataset | None


def cube_names(series: int) -> list[str]:
    """Those of `Cubes` that so many series get."""
    return ["scan", "pool", "fit"] if series >= _LEAST_PANEL else ["scan", "fit", "diagnostics"]


def run_analysis(
    counts: Any,
    shape: tuple[int, ...],
    order: int | None,
    level: float,
    rng: Any,
    mean: dict[str, Any],
    team: dict[str, Any],
) -> Cubes:
    """`shape` is the counts'. `mean` has the keywords baseline and covariates; `team`, workers and scheduler."""
    effort, seed, names = Effort.of(shape[0], shape[1], level), seed_from(rng), cube_names(shape[0])
    order = chosen_order(counts, shape[1], **mean, **team) if order is None else order
    scanned = scan(
        counts,
        effort.hypotheses,
        order=order,
        tests="score",
        bootstrap=effort.bootstrap,
        rng=seed,
        **mean,
        **team,
    )
    pooled = pool(scanned, rng=seed, **team) if "pool" in names else None
    fits = fit(counts, effort.families, order=range(order + 1), **mean, **team)
    return Cubes(scanned, pooled, fits, diagnose(fits) if "diagnostics" in names else None)
