"""The counts and options that every step of an analysis shares."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import xarray as xr

from inarreg.hypotheses.baseline_terms import SLOW, Baseline
from inarreg.inputs.types import CountsLike, Covariates
from inarreg.jobs.baselines.plan import prepared
from inarreg.jobs.fit.cube import FIT, cube_of
from inarreg.jobs.fit.run import fit
from inarreg.jobs.scan.run import scan
from inarreg.runner.workers import Scheduler

LEAST_PANEL = 7


@dataclass(frozen=True, eq=False)
class Setting:
    """`counts` carry their covariates. `given` is the baseline that the user asked for."""

    counts: xr.DataArray
    given: Baseline
    is_panel: bool = False
    workers: int = 1
    scheduler: Scheduler | None = None

    @classmethod
    def of(
        cls,
        counts: CountsLike,
        baseline: str | None,
        covariates: Covariates | None,
        workers: int = 1,
        scheduler: Scheduler | None = None,
    ) -> "Setting":
        labelled, plan = prepared(counts, baseline or "constant", covariates, None)
        given = Baseline() if plan is None else plan.baseline
        return cls(labelled, given, len(labelled) >= LEAST_PANEL, workers, scheduler)

    @property
    def fixed(self) -> str:
        return str(replace(self.given, feedback=None))

    @property
    def wandering(self) -> str:
        """Feedback with a short memory is much the same as a wide thinning, and would leave a test no power."""
        return str(replace(self.given, feedback=SLOW))

    @property
    def baselines(self) -> list[str]:
        """The two that the verdict compares, and then any with the user's own kind of feedback."""
        return list(dict.fromkeys([self.fixed, self.wandering, str(self.given)]))

    @cached_property
    def mean_count(self) -> float:
        return float(self.counts.sum()) / max(int(self.counts.count()), 1)

    def without_auto(self) -> "Setting":
        return replace(self, given=replace(self.given, auto=False))

    def scan(self, hypotheses: Iterable[str], order: int, baseline: str) -> xr.Dataset:
        """Only a panel's p-values are adjusted: each of a few series gets the answer that it would get alone."""
        return scan(
            self.counts,
            hypotheses,
            order=order,
            baseline=baseline,
            tests="score",
            adjust="bh" if self.is_panel else "none",
            workers=self.workers,
            scheduler=self.scheduler,
        )

    def fit(self, hypotheses: Iterable[str], orders: Iterable[int], baselines: list[str]) -> xr.Dataset:
        cube = fit(
            self.counts,
            hypotheses,
            order=orders,
            baseline=baselines,
            workers=self.workers,
            scheduler=self.scheduler,
        )
        return cube_of(cube, FIT)
