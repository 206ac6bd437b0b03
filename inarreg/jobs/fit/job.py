"""What a fit does to one block of series."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from inarreg import progress
from inarreg.archive.provenance import options_of, provenance
from inarreg.hypotheses.candidate import Candidate
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.hypotheses.parsing import parse
from inarreg.inputs.validate import check_counts, time_text
from inarreg.jobs.baselines.groups import groups_of
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.jobs.baselines.record import recorded_labels, recorded_options, recorded_plan, with_axis
from inarreg.jobs.fit.batch import Batch, Estimates
from inarreg.jobs.fit.cube import FIT, FIT_OF_ONE_ORDER
from inarreg.jobs.revisions import revisions
from inarreg.runner.job import Across, Arrays, Block
from inarreg.stats.design import Design
from inarreg.stats.types import Ints
from inarreg.stats.windows import usable

_SERIES_A_CHUNK = 256
_VALUES_A_CHUNK = 1 << 18


@dataclass(frozen=True)
class FitJob:
    hypotheses: list[Hypothesis]
    designs: list[Design]
    plan: BaselinePlan | None = None

    layout = FIT
    is_slow = True

    def __post_init__(self) -> None:
        _ = self.models  # refuses a hypothesis that cannot be fitted

    @classmethod
    def recorded_in(cls, cube: xr.Dataset) -> "FitJob":
        options = options_of(cube)
        lags, season = options["lags"], options["season"]
        designs = [Design.of(p, lags[:p] or None, season, least_order=0) for p in options["orders"]]
        return cls([parse(label) for label in cube.hypothesis.values], designs, recorded_plan(cube))

    @cached_property
    def models(self) -> list[list[Candidate]]:
        """By hypothesis, then by order."""
        return [[Candidate(hypothesis, design) for design in self.designs] for hypothesis in self.hypotheses]

    @cached_property
    def shape_names(self) -> list[str]:
        return sorted({shape.name for models in self.models for shape in models[-1].shapes})

    @property
    def across(self) -> dict[str, Across]:
        return {}

    @property
    def cells_a_series(self) -> int:
        numbers = self.designs[-1].size * (1 + len(self.shape_names)) + len(self._terms)
        return len(self.hypotheses) * len(self.designs) * numbers

    def series_a_chunk(self, length: int) -> int:
        return min(_SERIES_A_CHUNK, _VALUES_A_CHUNK // length)

    def check(self, block: Block) -> None:
        check_counts(block.counts, block.series, block.time)

    def run_block(self, block: Block, hypotheses: slice) -> Arrays:
        self.check(block)
        models, longest = self.models[hypotheses], self.designs[-1]
        arrays = self._blank(len(block.counts), len(models))
        if self.plan is None:
            parts: list[Any] = [(np.arange(len(block.counts)), block.counts.astype(float), None)]
        else:
            grouped = groups_of(self.plan, block, longest.lags)
            parts = [(group.series, group.counts, group) for group in grouped.groups]
            arrays["status"][:] = grouped.status[:, None, None]
            arrays |= grouped.arrays
        for series, counts, group in progress.through(parts):
            used = usable(counts, longest.lags)
            arrays["nobs"][series] = used.sum(axis=1)
            for o, design in enumerate(progress.through(self.designs)):
                batch = Batch(counts, design, used, group, len(self._terms))
                arrays["status"][series, :, o] |= batch.unfitted[:, None]
                for h, row in enumerate(progress.through(models if len(batch.series) else [])):
                    cells = {name: each[:, h, o] for name, each in arrays.items() if each.ndim > 2}
                    self._store(batch.fit(row[o]), row[o], series[batch.series], cells)
        return {name: each for name, each in arrays.items() if each.size}

    def manifest(self) -> dict[str, Any]:
        hypotheses = [hypothesis.definition for hypothesis in self.hypotheses]
        return {"options": self._options, "hypotheses": hypotheses, "revisions": revisions("likelihood")}

    def cube(self, arrays: Mapping[str, Any], counts: xr.DataArray) -> xr.Dataset:
        attributes = provenance(
            "fit",
            "Conditional maximum-likelihood fits of INAR models",
            self._options | {"start": time_text(counts.time.values[0])},
            revisions("likelihood"),
            families=[operator.family for hypothesis in self.hypotheses for operator in hypothesis.named],
            source=counts.attrs.get("source"),
        )
        labels = {
            "series": counts.series.values,
            "hypothesis": [hypothesis.label for hypothesis in self.hypotheses],
            "order": np.array([design.order for design in self.designs], dtype=np.int32),
            "component": self.designs[-1].components,
        } | ({"parameter": self.shape_names} if self.shape_names else {})
        season = self.designs[-1].season
        formulas = [[each.law_formula for each in row[-1].operators] for row in self.models]
        formulas = [own + own[-1:] * (season - 1) for own in formulas]
        arrays = {**arrays, "nparams": self._nparams, "pgf_formula": np.array(formulas, dtype=object)}
        layout = FIT
        if len(self.designs) == 1:  # as FIT.compact would leave it, at a fraction of the cost
            layout, arrays = (
                FIT_OF_ONE_ORDER,
                {name: _of_one_order(name, each) for name, each in arrays.items()},
            )
            del labels["order"]
        cube = layout.assemble(arrays, labels | recorded_labels(self.plan), attributes)
        return with_axis(cube, counts)

    @property
    def _options(self) -> dict[str, Any]:
        longest, orders = self.designs[-1], [each.order for each in self.designs]
        return {"lags": longest.lags, "orders": orders, "season": longest.season} | recorded_options(
            self.plan
        )

    @property
    def _terms(self) -> list[str]:
        return [] if self.plan is None else self.plan.terms

    @property
    def _nparams(self) -> Ints:
        """Without the terms that `auto` adds for some series."""
        terms = 0 if self.plan is None else len(self.plan.names(self.plan.baseline.terms)) - 1
        return np.array([[model.size + terms for model in row] for row in self.models], dtype=np.int32)

    def _blank(self, series: int, hypotheses: int) -> Arrays:
        cell = (series, hypotheses, len(self.designs))
        means, terms = (*cell, self.designs[-1].size), (*cell, len(self._terms))
        shapes = (*means, len(self.shape_names))
        sizes: dict[str, tuple[int, ...]] = {
            "loglik": cell,
            "aic": cell,
            "bic": cell,
            "mu": means,
            "mu_se": means,
        }
        sizes |= {"shape_value": shapes, "shape_se": shapes, "coefficient": terms, "coefficient_se": terms}
        whole = {"status": np.zeros(cell, np.int32), "nobs": np.zeros(series, np.int32)}
        return {name: np.full(size, np.nan) for name, size in sizes.items()} | whole

    def _store(self, found: Estimates, model: Candidate, series: Ints, cells: dict[str, np.ndarray]) -> None:
        components = self.designs[-1].components
        places = np.array([components.index(name) for name in model.design.components])
        cells["status"][series] |= found.status
        for name in ("loglik", "aic", "bic"):
            cells[name][series] = getattr(found, name)
        cells["coefficient"][series], cells["coefficient_se"][series] = found.coefficients
        for mean, shape, numbers in (
            ("mu", "shape_value", found.values),
            ("mu_se", "shape_se", found.errors),
        ):
            cells[mean][series[:, None], places] = np.hstack([numbers.lags, numbers.innovation])
            for column, each in enumerate(model.shapes):
                where = series[:, None], places[each.components], self.shape_names.index(each.name)
                cells[shape][where] = numbers.shapes[:, [column]]


def _of_one_order(name: str, array: Any) -> Any:
    return array[tuple(0 if each == "order" else slice(None) for each in FIT.variables[name].dims)]
