"""What a fit does to one block of series."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from inarreg import progress
from inarreg.archive.layout import Layout
from inarreg.archive.provenance import options_of, provenance
from inarreg.hypotheses.candidate import Candidate
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.hypotheses.parsing import parse
from inarreg.inputs.validate import check_counts, time_text
from inarreg.jobs.baselines.axis import clock_options, recorded_design
from inarreg.jobs.baselines.groups import Group
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.jobs.baselines.record import with_axis
from inarreg.jobs.fit.baselines import Baselines
from inarreg.jobs.fit.batch import Batch, Estimates, Start
from inarreg.jobs.fit.cube import FIT, FIT_OF_BASELINES, fit_variables
from inarreg.jobs.fit.parameters import CubeLabels, Parameters
from inarreg.jobs.revisions import revisions
from inarreg.runner.job import Across, Arrays, Block
from inarreg.stats.design import Design
from inarreg.stats.types import Floats, Ints
from inarreg.stats.windows import usable

_SERIES_A_CHUNK = 256
_VALUES_A_CHUNK = 1 << 18
_ESTIMATED = (
    "loglik",
    "aic",
    "bic",
    "mu",
    "mu_se",
    "shape_value",
    "shape_se",
    "coefficient",
    "coefficient_se",
)
_ZERO = np.int32(0)


@dataclass(frozen=True)
class FitJob:
    """A model is a cell: a hypothesis, a design and a baseline, by their positions."""

    hypotheses: list[Hypothesis]
    designs: list[Design]
    baselines: Baselines | None = None

    is_slow = True

    def __post_init__(self) -> None:
        _ = self.models  # refuses a hypothesis that cannot be fitted

    @classmethod
    def recorded_in(cls, cube: xr.Dataset) -> "FitJob":
        longest = recorded_design(cube)
        designs = [replace(longest, lags=longest.lags[:p]) for p in options_of(cube)["orders"]]
        return cls([parse(label) for label in cube.hypothesis.values], designs, Baselines.recorded_in(cube))

    @cached_property
    def models(self) -> list[list[Candidate]]:
        """By hypothesis, then by order."""
        return [[Candidate(hypothesis, design) for design in self.designs] for hypothesis in self.hypotheses]

    @cached_property
    def plans(self) -> list[BaselinePlan | None]:
        return [None] if self.baselines is None else list(self.baselines.plans.values())

    @cached_property
    def labels(self) -> CubeLabels:
        shapes = sorted({shape.name for models in self.models for shape in models[-1].shapes})
        return CubeLabels(self.designs[-1].components, shapes, self.baselines.terms if self.baselines else [])

    @property
    def layout(self) -> Layout:
        return FIT_OF_BASELINES if len(self.plans) > 1 else FIT

    @property
    def across(self) -> dict[str, Across]:
        return {}

    @property
    def cells_a_series(self) -> int:
        numbers = self.designs[-1].size * (1 + len(self.labels.parameters)) + len(self.labels.terms)
        return len(self.hypotheses) * len(self.designs) * len(self.plans) * numbers

    def series_a_chunk(self, length: int) -> int:
        return min(_SERIES_A_CHUNK, _VALUES_A_CHUNK // length)

    def check(self, block: Block) -> None:
        check_counts(block.counts, block.series, block.time)

    def run_block(self, block: Block, hypotheses: slice, start: Arrays | None = None) -> Arrays:
        """`start` is what this gave for the same series and hypotheses on other counts. The search begins there."""
        self.check(block)
        models, lags = self.models[hypotheses], self.designs[-1].lags
        arrays = self._blank(len(block.counts), len(models))
        groupings = self.baselines.grouped(block, lags) if self.baselines else [None]
        for b, grouped in enumerate(progress.through(groupings)):
            parts: list[tuple[Ints, Floats, Group | None]]
            if grouped is None:
                parts = [(np.arange(len(block.counts)), block.counts.astype(float), None)]
            else:
                parts = [(group.series, group.counts, group) for group in grouped.groups]
                for name, values in (grouped.arrays | {"status": grouped.status[:, None, None]}).items():
                    self.of_baseline(arrays, b)[name][:] = values
            terms = self._term_places(b)
            for series, counts, group in progress.through(parts):
                used = usable(counts, lags)
                arrays["nobs"][series] = used.sum(axis=1)
                for o, design in enumerate(progress.through(self.designs)):
                    batch = Batch(counts, design, used, group, len(terms))
                    self.of_baseline(arrays, b)["status"][series, :, o] |= batch.unfitted[:, None]
                    for h, row in enumerate(progress.through(models if len(batch.series) else [])):
                        own = series[batch.series]
                        begin = self._start(self.cell(start, h, o, b), row[o], own, terms) if start else None
                        self._store(batch.fit(row[o], begin), row[o], own, terms, self.cell(arrays, h, o, b))
        return {name: each for name, each in arrays.items() if each.size}

    def of_baseline(self, arrays: Arrays, b: int) -> Arrays:
        """Views of the arrays, as a fit of that baseline alone lays them out."""
        if len(self.plans) == 1:
            return arrays
        found = _selected(arrays, self.layout, baseline=b)
        return {"baseline" if name == "baseline_terms" else name: each for name, each in found.items()}

    def cell(self, arrays: Arrays, h: int, o: int, b: int) -> Arrays:
        """Views of one model's arrays, by series."""
        return _selected(self.of_baseline(arrays, b), FIT, hypothesis=h, order=o)

    def manifest(self) -> dict[str, Any]:
        hypotheses = [hypothesis.definition for hypothesis in self.hypotheses]
        # The options do not keep the baselines in their order.
        listed = (
            {"baselines": list(self.baselines.plans)} if self.baselines and self.baselines.is_several else {}
        )
        return {
            "options": self._options,
            "hypotheses": hypotheses,
            "revisions": revisions("likelihood"),
        } | listed

    def cube(self, arrays: Mapping[str, np.ndarray], counts: xr.DataArray) -> xr.Dataset:
        attributes = provenance(
            "fit",
            "Conditional maximum-likelihood fits of INAR models",
            self._options | {"start": time_text(counts.coords.variables["time"].values[0])},
            revisions("likelihood"),
            families=[operator.family for hypothesis in self.hypotheses for operator in hypothesis.named],
            source=counts.attrs.get("source"),
        )
        labels: dict[str, object] = {
            "series": counts.coords.variables["series"].values,
            "hypothesis": [hypothesis.label for hypothesis in self.hypotheses],
            "order": np.array([design.order for design in self.designs], dtype=np.int32),
            "component": self.labels.components,
        }
        labels |= {"parameter": self.labels.parameters} if self.labels.parameters else {}
        labels |= self.baselines.labels if self.baselines else {}
        season, layout = self.designs[-1].season, self.layout
        formulas = [[each.law_formula for each in row[-1].operators] for row in self.models]
        formulas = [own + own[-1:] * (season - 1) for own in formulas]
        arrays = {**arrays, "nparams": self._nparams, "pgf_formula": np.array(formulas, dtype=object)}
        if len(self.designs) == 1:  # as `compact` would leave it, at a fraction of the cost
            arrays = _selected(arrays, layout, order=0)
            kept = [name for name in layout.variables["nparams"].dims if name != "order"]
            layout = replace(layout, variables=fit_variables(*kept))
            del labels["order"]
        return with_axis(layout.assemble(arrays, labels, attributes), counts)

    @property
    def _options(self) -> dict[str, object]:
        longest, orders = self.designs[-1], [each.order for each in self.designs]
        own = {"lags": longest.lags, "orders": orders, "season": longest.season} | clock_options(
            longest.clock
        )
        return own | (self.baselines.options if self.baselines else {})

    @property
    def _nparams(self) -> Ints:
        """Without the terms that `auto` adds for some series."""
        added = [
            len(plan.names(plan.baseline.terms)) - 1 + (plan.feedback.size if plan.feedback else 0)
            if plan
            else 0
            for plan in self.plans
        ]
        sizes = np.array([[model.size for model in row] for row in self.models])
        return np.add.outer(sizes, added if len(added) > 1 else added[0]).astype(np.int32)

    def _term_places(self, b: int) -> list[int]:
        """Of one baseline's terms among the cube's."""
        return [self.labels.terms.index(term) for term in plan.terms] if (plan := self.plans[b]) else []

    def _blank(self, series: int, hypotheses: int) -> Arrays:
        sizes = {
            "series": series,
            "hypothesis": hypotheses,
            "order": len(self.designs),
            "baseline": len(self.plans),
        }
        sizes |= dict(zip(("component", "parameter", "term"), map(len, self.labels), strict=True), end=2)
        fills: dict[str, object] = dict.fromkeys(_ESTIMATED, np.nan) | {"status": _ZERO, "nobs": _ZERO}
        if self.baselines:
            text = "baseline_terms" if self.baselines.is_several else "baseline"
            fills |= {text: np.array("", dtype=object), "baseline_span": _ZERO}
        dims = {name: self.layout.variables[name].dims for name in fills}
        return {name: np.full([sizes[each] for each in dims[name]], fill) for name, fill in fills.items()}

    def _start(self, cell: Arrays, model: Candidate, series: Ints, terms: list[int]) -> Start:
        values = Parameters.stored(model, self.labels, cell["mu"], cell.get("shape_value"))
        coefficients = (
            cell["coefficient"][np.ix_(series, np.array(terms))] if terms else np.empty((len(series), 0))
        )
        return Start(Parameters(*(each[series] for each in values)), coefficients)

    def _store(
        self, found: Estimates, model: Candidate, series: Ints, terms: list[int], cell: Arrays
    ) -> None:
        cell["status"][series] |= found.status
        for name in ("loglik", "aic", "bic"):
            cell[name][series] = getattr(found, name)
        if terms:
            where = np.ix_(series, np.array(terms))
            cell["coefficient"][where], cell["coefficient_se"][where] = found.coefficients
        for mean, shape, numbers in (
            ("mu", "shape_value", found.values),
            ("mu_se", "shape_se", found.errors),
        ):
            cell[mean][series[:, None], self.labels.of_means(model)] = np.hstack(
                [numbers.lags, numbers.innovation]
            )
            for j, (components, parameter) in enumerate(self.labels.of_shapes(model)):
                cell[shape][series[:, None], components, parameter] = numbers.shapes[:, [j]]


def _selected(arrays: Mapping[str, np.ndarray], layout: Layout, **positions: int) -> dict[str, np.ndarray]:
    """Each array at these positions along those of the dimensions that it has."""
    return {
        name: each[tuple(positions.get(dimension, slice(None)) for dimension in layout.variables[name].dims)]
        for name, each in arrays.items()
    }
