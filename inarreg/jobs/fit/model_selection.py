"""The model that a fit cube gives each series: the best by AIC, or the one named."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from inarreg import limits, progress
from inarreg.archive.provenance import options_of, provenance, record_of
from inarreg.archive.selection import select
from inarreg.errors import InarregError, warn
from inarreg.hypotheses.baseline_terms import parse_baseline
from inarreg.hypotheses.candidate import Candidate
from inarreg.hypotheses.parsing import parse
from inarreg.inputs.validate import time_text
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.jobs.baselines.record import recorded_plan, stored_columns
from inarreg.jobs.fit.cube import FIT, best_cells, cube_of
from inarreg.jobs.fit.fitted_model import FittedModel
from inarreg.jobs.fit.parameters import Parameters
from inarreg.jobs.revisions import revisions
from inarreg.runner.bar import bar
from inarreg.stats.baseline.regressors import Regressors
from inarreg.stats.design import Design
from inarreg.stats.status import VOID
from inarreg.stats.types import Bools, Floats
from inarreg.stats.windows import usable

_MOST_NAMED = 5
# A trend levels off where its extension has this standard error, so is known only within a factor of 2.
_TREND_ERROR = 0.35


@dataclass(frozen=True)
class ModelSelection:
    """`cube` is a fit in its full layout, cut down to the models that may be chosen."""

    cube: xr.Dataset

    @classmethod
    def of(cls, cube: xr.Dataset, hypothesis: str | None, order: int | None) -> "ModelSelection":
        cube = cube_of(cube, FIT)
        if "counts" not in cube:
            raise InarregError("the cube has no counts, which this needs: fit again, keeping the counts")
        options = options_of(cube)
        if options["season"] > 1 and time_text(cube.time.values[0]) != options["start"]:
            raise InarregError("the seasons count from the first period, which the cube has lost: keep it")
        labels = None if hypothesis is None else [parse(hypothesis).label]
        orders = None if order is None else [limits.whole_number("order", order, 0, limits.MAX_ORDER)]
        return cls(select(cube, hypothesis=labels, order=orders).compute())

    @cached_property
    def best(self) -> xr.Dataset:
        """Each series' own cell."""
        return best_cells(self.cube)

    @cached_property
    def longest(self) -> Design:
        options = options_of(self.cube)
        return Design(tuple(options["lags"]), options["season"])

    @cached_property
    def plan(self) -> BaselinePlan | None:
        return recorded_plan(self.cube)

    @cached_property
    def covariates(self) -> dict[str, Floats]:
        """By coordinate name and (series, time)."""
        names = [] if self.plan is None else self.plan.coordinates.values()
        return {name: np.broadcast_to(self.cube[name].values, self.cube["counts"].shape) for name in names}

    @cached_property
    def left_out(self) -> Bools:
        """By (series, time): the counts that a baseline's `start` and `outlier` make gaps of."""
        shape, plan = self.cube["counts"].shape, self.plan
        if plan is None:
            return np.zeros(shape, dtype=bool)
        return np.array(
            [plan.left_out(parse_baseline(str(t)).terms, shape[1]) for t in self.cube.baseline.values]
        )

    @cached_property
    def counts(self) -> Floats:
        """As they were fitted."""
        counts = np.where(self.left_out, np.nan, self.cube["counts"].values.astype(float))
        if self.plan is not None:
            exposures = {self.plan.coordinates[t.of] for t in self.plan.baseline.terms if t.kind == "offset"}
            for name, values in self.covariates.items():
                counts[~(values > 0) if name in exposures else np.isnan(values)] = np.nan
        return counts

    @cached_property
    def used(self) -> Bools:
        return usable(self.counts, self.longest.lags)

    def for_each(self, work: Callable[[FittedModel], Any], chosen: Iterable[FittedModel]) -> None:
        """With a progress bar."""
        with bar(self.cube.sizes["series"]) as hear, np.errstate(all="ignore"):
            for each in chosen:
                with progress.measured(1, hear):
                    work(each)

    def fitted(
        self, periods: int | None = None, covariates: Mapping[str, Floats] | None = None
    ) -> Iterator[FittedModel]:
        """Each series that has a fit. Its baseline covers the cube's periods, or these with their covariates."""
        best, periods = self.best, periods or self.cube.sizes["time"]
        keys = list(zip(best.hypothesis.values.tolist(), best.order.values.tolist(), strict=True))
        has_fit = best.status.values & VOID == 0
        for key in dict.fromkeys(keys):
            positions = np.flatnonzero(has_fit & np.array([each == key for each in keys]))
            if not len(positions):
                continue
            model = Candidate(parse(key[0]), replace(self.longest, lags=self.longest.lags[: key[1]]))
            estimates = _estimates(model, best.isel(series=positions))
            for i, values in zip(positions.tolist(), estimates, strict=True):
                regressors = None
                if self.plan is not None:
                    own = {name: each[i] for name, each in (covariates or self.covariates).items()}
                    b, regressors = self._baseline(self.plan, i, own, periods)
                    if regressors is not None:
                        values = Parameters.split(values, model)._replace(innovation=b).flat
                yield FittedModel(i, self.counts[i], self.used[i], model, values, regressors)

    def _baseline(
        self, plan: BaselinePlan, i: int, covariates: Mapping[str, Floats], periods: int
    ) -> tuple[Floats, Regressors | None]:
        """A series' coefficients and their regressors, unless its baseline is a constant."""
        text, span, b = (
            self.best.variables[name].values[i] for name in ("baseline", "baseline_span", "coefficient")
        )
        names, x, offset = stored_columns(plan, str(text), span, covariates, np.arange(periods))
        stored = dict(zip(self.best.variables["term"].values, b, strict=True))
        if not stored.keys() >= set(names):
            raise InarregError("the cube lacks some coefficients of its baseline: keep all its terms")
        b = np.array([stored[name] for name in names])
        if "trend" in names and "coefficient_se" in self.best:
            error = self.best.variables["coefficient_se"].values[i, list(stored).index("trend")]
            line = x[names.index("trend")]  # which rises by 1 from the first count to the last
            np.minimum(line, 1 + (_TREND_ERROR / error if error > 0 else 0), out=line)
        kept = ~np.isnan(b)
        moves = kept.sum() > 1 or offset.any()
        return b[kept], Regressors(x[None, kept], offset[None], np.zeros(1, np.int64)) if moves else None

    def arrays(self) -> dict[str, np.ndarray]:
        """The variables that say which model each series got."""
        status = self.best.status.values.astype(np.int32)
        named = (status & VOID == 0) | (self.cube.sizes["hypothesis"] == 1)
        return {
            "model": np.where(named, self.best.hypothesis.values, "none").astype(object),
            "model_order": self.best.order.values.astype(np.int32),
            "status": status,
        } | ({} if self.plan is None else {"baseline": self.cube.baseline.values.astype(object)})

    def attributes(
        self, kind: str, title: str, options: dict[str, Any], method: str, seed: int | None = None
    ) -> dict[str, Any]:
        earlier = self.cube.attrs
        methods = {"likelihood": 1} | record_of(self.cube, "revisions") | revisions(method)
        made = provenance(
            kind, title, options_of(self.cube) | options, methods, seed=seed, source=earlier.get("source")
        )
        history = "\n".join(filter(None, [str(earlier.get("history", "")), made["history"]]))
        return made | {"plugins": earlier.get("plugins", made["plugins"]), "history": history}

    def warn_of(self, positions: list[int], what: str) -> None:
        if positions:
            names = self.cube.series.values[sorted(positions)].tolist()
            more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
            warn(f"series {', '.join(map(repr, names[:_MOST_NAMED]))}{more}: {what}")


def _estimates(model: Candidate, cells: xr.Dataset) -> Floats:
    """(series, parameter), in the model's order."""
    components = model.design.components
    try:
        means = cells.mu.sel(component=components).values
        shapes = [
            cells["shape_value"].sel(component=components[shape.components[0]], parameter=shape.name).values
            for shape in model.shapes
        ]
    except KeyError:
        raise InarregError(
            f"the cube lacks some estimates of {model.hypothesis.label}: keep all its components and parameters"
        ) from None
    if "pgf_formula" in cells.coords:
        stored = cells.pgf_formula.isel(series=0).sel(component=components).values.tolist()
        if stored[: len(model.operators)] != [operator.law_formula for operator in model.operators]:
            warn(
                f"a law of {model.hypothesis.label} is not written as when it was fitted: if it has changed, fit again"
            )
    return np.column_stack([means, *shapes])
