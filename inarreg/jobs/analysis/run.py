"""Counts -> the cubes of a whole analysis."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import xarray as xr

from inarreg import limits
from inarreg.jobs.analysis.effort import Effort
from inarreg.jobs.analysis.order import chosen_order
from inarreg.jobs.baselines.plan import prepared
from inarreg.jobs.diagnose.run import diagnose
from inarreg.jobs.fit.run import MAX_FITTED_LAGS, fit
from inarreg.jobs.pool.run import pool
from inarreg.jobs.scan.run import scan
from inarreg.jobs.scan.verdicts import checked_level
from inarreg.stats.sampling.streams import seed_from

_LEAST_PANEL = 7


class Cubes(NamedTuple):
    """A panel is pooled and a few series are diagnosed. Either way the fit flags the models that fit poorly."""

    scan: xr.Dataset
    pool: xr.Dataset | None
    fit: xr.Dataset
    diagnostics: xr.Dataset | None


@dataclass(frozen=True)
class Request:
    """The arguments of `analyze`, which describes them."""

    counts: Any
    baseline: str
    covariates: Any
    order: int | None
    level: float
    rng: Any
    workers: int
    scheduler: Any

    def __post_init__(self) -> None:
        checked_level(self.level)
        if self.order is not None:
            limits.whole_number("order", self.order, 1, MAX_FITTED_LAGS)

    @cached_property
    def _labelled(self) -> xr.DataArray:
        return prepared(self.counts, self.baseline, self.covariates, None)[0]

    @property
    def cube_names(self) -> list[str]:
        """Those of `Cubes` that will be made."""
        return ["scan", "fit", "pool" if len(self._labelled) >= _LEAST_PANEL else "diagnostics"]

    def run(self) -> Cubes:
        counts, seed, (series, periods) = self.counts, seed_from(self.rng), self._labelled.shape
        team: dict[str, Any] = {"workers": self.workers, "scheduler": self.scheduler}
        shared: dict[str, Any] = team | {
            "baseline": self.baseline or "constant",
            "covariates": self.covariates,
        }
        order = self.order or chosen_order(counts, periods, **shared)
        mean_count = float(self._labelled.sum()) / max(int(self._labelled.count()), 1)
        effort = Effort.of(series, periods, order, mean_count, self.level)
        scanned = scan(
            counts,
            effort.hypotheses,
            order=order,
            tests="score",
            bootstrap=effort.bootstrap,
            rng=seed,
            **shared,
        )
        pooled = pool(scanned, rng=seed, **team) if "pool" in self.cube_names else None
        fits = fit(counts, effort.families, order=range(order + 1), **shared)
        return Cubes(scanned, pooled, fits, diagnose(fits) if pooled is None else None)
