"""The model that a fit gives each series: the best by AIC, or the one named."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from inarreg import limits, progress
from inarreg.archive.provenance import options_of, provenance, record_of
from inarreg.archive.selection import select
from inarreg.errors import InarregError, warn
from inarreg.hypotheses.baseline_terms import CONSTANT
from inarreg.hypotheses.candidate import Candidate
from inarreg.hypotheses.parsing import parse
from inarreg.inputs.validate import time_text
from inarreg.jobs.baselines.axis import recorded_design
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.jobs.baselines.record import stored_columns
from inarreg.jobs.fit.absent_components import without_absent_components
from inarreg.jobs.fit.baselines import Baselines
from inarreg.jobs.fit.cube import FIT, best_cells, cube_of, has_baselines
from inarreg.jobs.fit.fitted_model import FittedModel
from inarreg.jobs.fit.job import FitJob
from inarreg.jobs.fit.parameters import CubeLabels, Parameters
from inarreg.jobs.revisions import revisions
from inarreg.runner.job import Arrays, Block
from inarreg.stats.baseline.feedback import RATES
from inarreg.stats.baseline.regressors import Regressors
from inarreg.stats.design import Design
from inarreg.stats.status import VOID
from inarreg.stats.types import Bools, Floats
from inarreg.stats.windows import usable

_MOST_NAMED = 5
# A trend levels off where its extension has this standard error, so is known only within a factor of 2.
_TREND_ERROR = 0.35


def candidates(
    cube: xr.Dataset, hypothesis: str | None, order: int | None, baseline: str | None
) -> xr.Dataset:
    """A fit cube in its full layout, cut down to the models that may be chosen."""
    cube = cube_of(cube, FIT)
    if "counts" not in cube:
        raise InarregError("the cube has no counts, which this needs: fit again, keeping the counts")
    options = options_of(cube)
    if options["season"] > 1 and time_text(cube.time.values[0]) != options["start"]:
        raise InarregError("the seasons count from the first period, which the cube has lost: keep it")
    labels = None if hypothesis is None else [parse(hypothesis).label]
    orders = None if order is None else [limits.whole_number("order", order, 0, limits.MAX_ORDER)]
    if baseline is not None and has_baselines(cube):
        cube = select(cube, baseline=[baseline])
    elif baseline is not None and not _is_its_baseline(cube, baseline):
        raise InarregError(
            f"the fit has only the baseline {options.get('baseline', CONSTANT)!r}, not {baseline!r}: "
            "leave it out, or fit again with it"
        )
    return select(cube, hypothesis=labels, order=orders).compute()


@dataclass(frozen=True)
class ModelSelection:
    """A block of series, each with one model.

    best: the fit's variables in each series' own cell, with its `hypothesis`, `order` and `baseline_label`.
    hypotheses: all those that might have been chosen. longest: the design whose rows were fitted.
    """

    block: Block
    best: Arrays
    labels: CubeLabels
    hypotheses: list[str]
    longest: Design
    baselines: Baselines | None

    @classmethod
    def best_of(cls, cube: xr.Dataset) -> "ModelSelection":
        """By AIC, among the `candidates`."""
        baselines, counts = Baselines.recorded_in(cube), cube["counts"]
        names = baselines.joint.coordinates.values() if baselines else []
        block = Block(counts.values, cube.series.values, cube.time.values, {n: cube[n].values for n in names})
        best = {str(name): each.values for name, each in best_cells(cube).variables.items()}
        if baselines and not baselines.is_several:
            best["baseline_label"] = np.array(list(baselines.plans) * len(counts), dtype=object)
        labels = CubeLabels(
            *(best[n].tolist() if n in best else [] for n in ("component", "parameter", "term"))
        )
        longest = recorded_design(cube)
        return cls(block, best, labels, cube.hypothesis.values.tolist(), longest, baselines)

    @classmethod
    def of_cell(
        cls, job: FitJob, block: Block, arrays: Arrays, cell: tuple[int, int, int]
    ) -> "ModelSelection":
        """One model for all the series, from the arrays that the job made of the block."""
        label = job.hypotheses[cell[0]].label
        named: dict[str, object] = {"hypothesis": label, "order": job.designs[cell[1]].order}
        named |= {"baseline_label": list(job.baselines.plans)[cell[2]]} if job.baselines else {}
        best = job.cell(arrays, *cell) | {
            name: np.full(len(block.counts), each) for name, each in named.items()
        }
        return cls(block, best, job.labels, [label], job.designs[-1], job.baselines)

    @cached_property
    def plans(self) -> list[BaselinePlan]:
        """Each series' own, or none without a baseline."""
        return (
            [self.baselines.plans[label] for label in self.best["baseline_label"]] if self.baselines else []
        )

    @cached_property
    def chosen_baselines(self) -> Baselines | None:
        """Those that some series has. A forecast needs no covariates but theirs."""
        return self.baselines and Baselines(dict(zip(self.best["baseline_label"], self.plans, strict=True)))

    @cached_property
    def covariates(self) -> dict[str, Floats]:
        """Those of the `chosen_baselines`, by coordinate name and (series, time)."""
        if not (self.baselines and self.chosen_baselines):
            return {}
        own = self.baselines.covariates_of(self.chosen_baselines.joint, self.block.covariates)
        return {name: np.broadcast_to(values, self.block.counts.shape) for name, values in own.items()}

    @cached_property
    def left_out(self) -> Bools:
        """By (series, time): the counts that a baseline's `start` and `outlier` make gaps of."""
        gaps = np.zeros(self.block.counts.shape, dtype=bool)
        for i, plan in enumerate(self.plans):
            gaps[i] = plan.left_out(plan.parse(str(self.best["baseline"][i])).terms, len(self.block.time))
        return gaps

    @cached_property
    def counts(self) -> Floats:
        """As they were fitted."""
        gaps = self.left_out
        if self.baselines:
            gaps = gaps | self.baselines.joint.missing(self.block.covariates, gaps.shape)
        return np.where(gaps, np.nan, self.block.counts.astype(float))

    @cached_property
    def used(self) -> Bools:
        return usable(self.counts, self.longest.lags)

    def for_each(self, work: Callable[[FittedModel], object], fitted: Iterable[FittedModel]) -> None:
        """With a progress bar."""
        with progress.bar(len(self.counts)) as hear, np.errstate(all="ignore"):
            for each in fitted:
                with progress.measured(1, hear):
                    work(each)

    def fitted(
        self, periods: int | None = None, covariates: Mapping[str, Floats] | None = None
    ) -> Iterator[FittedModel]:
        """Each series that has a fit. Its baseline covers the block's periods, or these with their covariates."""
        best, periods = self.best, periods or self.counts.shape[1]
        keys = list(zip(best["hypothesis"].tolist(), best["order"].tolist(), strict=True))
        has_fit = best["status"] & VOID == 0
        for key in dict.fromkeys(keys):
            positions = np.flatnonzero(has_fit & np.array([each == key for each in keys])).tolist()
            if not positions:
                continue
            model = Candidate(parse(key[0]), replace(self.longest, lags=self.longest.lags[: key[1]]))
            estimates = self._estimates(model, positions[0])
            for i in positions:
                values, regressors = Parameters(*(each[i] for each in estimates)), None
                if self.chosen_baselines:
                    own = self.chosen_baselines.covariates_of(self.plans[i], covariates or self.covariates)
                    values, regressors = self._with_baseline(
                        i, values, {n: each[i] for n, each in own.items()}, periods
                    )
                found = FittedModel(i, self.counts[i], self.used[i], model, values.flat, regressors)
                yield without_absent_components(found)

    def arrays(self) -> Arrays:
        """The variables that say which model each series got."""
        status = self.best["status"].astype(np.int32)
        named = (status & VOID == 0) | (len(self.hypotheses) == 1)
        return {
            "model": np.where(named, self.best["hypothesis"], "none").astype(object),
            "model_order": self.best["order"].astype(np.int32),
            "status": status,
        } | ({"baseline": self.best["baseline"].astype(object)} if self.baselines else {})

    def warn_of(self, positions: list[int], what: str) -> None:
        if positions:
            names = self.block.series[sorted(positions)].tolist()
            more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
            warn(f"series {', '.join(map(repr, names[:_MOST_NAMED]))}{more}: {what}")

    def _estimates(self, model: Candidate, example: int) -> Parameters:
        """The model's means and shapes for every series. `example` is one that has this model."""
        try:
            found = Parameters.stored(model, self.labels, self.best["mu"], self.best.get("shape_value"))
        except ValueError:
            raise InarregError(
                f"the cube lacks some estimates of {model.hypothesis.label}: keep all its components and parameters"
            ) from None
        if "pgf_formula" in self.best:
            stored = self.best["pgf_formula"][example, self.labels.of_means(model)].tolist()
            if stored[: len(model.operators)] != [operator.law_formula for operator in model.operators]:
                warn(
                    f"a law of {model.hypothesis.label} is not written as when it was fitted: "
                    "if it has changed, fit again"
                )
        return found

    def _with_baseline(
        self, i: int, values: Parameters, covariates: Mapping[str, Floats], periods: int
    ) -> tuple[Parameters, Regressors | None]:
        """With the series' coefficients in place of the innovation's mean, unless its baseline is a constant."""
        plan, best = self.plans[i], self.best
        text, span = str(best["baseline"][i]), best["baseline_span"][i]
        names, x, offset = stored_columns(plan, text, span, covariates, np.arange(periods))
        stored = dict(zip(self.labels.terms, best["coefficient"][i], strict=True))
        estimated = RATES[: plan.feedback.size] if plan.feedback else ()
        if not stored.keys() >= {*names, *estimated}:
            raise InarregError("the cube lacks some coefficients of its baseline: keep all its terms")
        b, rates = (np.array([stored[name] for name in each]) for each in (names, estimated))
        if "trend" in names and "coefficient_se" in best:
            error = best["coefficient_se"][i, self.labels.terms.index("trend")]
            line = x[names.index("trend")]  # which rises by 1 from the first count to the last
            np.minimum(line, 1 + (_TREND_ERROR / error if error > 0 else 0), out=line)
        kept = ~np.isnan(b)
        if kept.sum() == 1 and not offset.any() and not plan.feedback:
            return values, None
        regressors = Regressors(x[None, kept], offset[None], np.zeros(1, np.int64), plan.feedback)
        return values._replace(innovation=b[kept], feedback=rates), regressors


def derived_attributes(
    fit: xr.Dataset,
    kind: str,
    title: str,
    options: dict[str, object],
    *,
    method: str,
    seed: int | None = None,
) -> dict[str, object]:
    """The provenance of a cube that is made from a fit."""
    methods = {"likelihood": 1} | record_of(fit, "revisions") | revisions(method)
    made = provenance(
        kind, title, options_of(fit) | options, methods, seed=seed, source=fit.attrs.get("source")
    )
    history = "\n".join(filter(None, [str(fit.attrs.get("history", "")), made["history"]]))
    return made | {"plugins": fit.attrs.get("plugins", made["plugins"]), "history": history}


def _is_its_baseline(cube: xr.Dataset, text: str) -> bool:
    if not (baselines := Baselines.recorded_in(cube)):
        return text == CONSTANT
    plan = baselines.joint
    return BaselinePlan.of(plan.parse(text), plan.axis).baseline == plan.baseline
