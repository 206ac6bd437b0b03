"""What a fit does to one block of series."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from inarreg import progress
from inarreg.archive.provenance import options_of, provenance
from inarreg.errors import InarregError
from inarreg.inputs.validate import check_counts, time_text
from inarreg.jobs.fit.cube import FIT
from inarreg.jobs.fit.search import Fitted, Search
from inarreg.jobs.revisions import revisions
from inarreg.registry.candidate import Candidate
from inarreg.registry.hypothesis import Hypothesis
from inarreg.registry.parsing import parse
from inarreg.runner.job import Across, Arrays, Block
from inarreg.stats.design import Design
from inarreg.stats.likelihood.rows import Rows, usable
from inarreg.stats.moments.sample import Sample
from inarreg.stats.status import Status
from inarreg.stats.types import Ints

# The work grows with the square of the largest count.
MAX_FITTED_COUNT = 10_000

_SERIES_A_CHUNK = 256
_VALUES_A_CHUNK = 1 << 18


@dataclass(frozen=True)
class FitJob:
    hypotheses: list[Hypothesis]
    designs: list[Design]

    layout = FIT
    is_slow = True

    def __post_init__(self) -> None:
        _ = self.models  # refuses a hypothesis that cannot be fitted

    @classmethod
    def recorded_in(cls, cube: xr.Dataset) -> "FitJob":
        options = options_of(cube)
        designs = [Design.of(lags=options["lags"][:p], season=options["season"]) for p in options["orders"]]
        return cls([parse(label) for label in cube.hypothesis.values], designs)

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
        return len(self.hypotheses) * len(self.designs) * self.designs[-1].size * (1 + len(self.shape_names))

    def series_a_chunk(self, length: int) -> int:
        return min(_SERIES_A_CHUNK, _VALUES_A_CHUNK // length)

    def check(self, block: Block) -> None:
        check_counts(block.counts, block.series, block.time)
        largest = np.fmax.reduce(block.counts, axis=1)
        for position in np.flatnonzero(largest > MAX_FITTED_COUNT):
            raise InarregError(
                f"series {block.series.tolist()[position]!r} has a count of {largest[position]:,.0f}, past "
                f"the limit of {MAX_FITTED_COUNT:,} for an exact likelihood: leave it out, or use `scan`"
            )

    def run_block(self, block: Block, hypotheses: slice) -> Arrays:
        self.check(block)
        counts, models = block.counts.astype(float), self.models[hypotheses]
        used = usable(counts, self.designs[-1])
        arrays, nobs = self._blank(len(counts), len(models)), used.sum(axis=1, dtype=np.int32)
        for o, design in enumerate(progress.through(self.designs)):
            sample, rows = Sample(counts, design), Rows.of(counts, design, used)
            unfitted = _unfitted(sample, rows, nobs)
            arrays["status"][:, :, o] = unfitted[:, None]
            series = np.flatnonzero(unfitted == 0)
            for h, row in enumerate(progress.through(models if len(series) else [])):
                fitted = Search(row[o], rows, series, sample.mu[series, : design.order]).run()
                self._store(fitted, row[o], series, {name: each[:, h, o] for name, each in arrays.items()})
        nparams, deviance = self._nparams[hypotheses], -2 * arrays["loglik"]
        penalty = np.log(np.maximum(nobs, 1))[:, None, None]
        arrays |= {"nobs": nobs, "aic": deviance + 2 * nparams, "bic": deviance + penalty * nparams}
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
        formulas = [[str(each.family.pgf) for each in row[-1].operators] for row in self.models]
        described = {"nparams": self._nparams, "pgf_formula": np.array(formulas, dtype=object)}
        return FIT.compact(FIT.assemble({**arrays, **described}, labels, attributes))

    @property
    def _options(self) -> dict[str, Any]:
        widest = self.designs[-1]
        return {"lags": widest.lags, "orders": [each.order for each in self.designs], "season": widest.season}

    @property
    def _nparams(self) -> Ints:
        return np.array([[model.size for model in row] for row in self.models], dtype=np.int32)

    def _blank(self, series: int, hypotheses: int) -> Arrays:
        cell = (series, hypotheses, len(self.designs))
        means = (*cell, self.designs[-1].size)
        shapes = (*means, len(self.shape_names))
        sizes = {"loglik": cell, "mu": means, "mu_se": means, "shape_value": shapes, "shape_se": shapes}
        return {name: np.full(size, np.nan) for name, size in sizes.items()} | {
            "status": np.zeros(cell, np.int32)
        }

    def _store(self, fitted: Fitted, model: Candidate, series: Ints, cells: dict[str, np.ndarray]) -> None:
        components = self.designs[-1].components
        places = np.array([components.index(name) for name in model.design.components])
        cells["loglik"][series], cells["status"][series] = fitted.loglik, fitted.status
        for mean, shape, numbers in (
            ("mu", "shape_value", fitted.values),
            ("mu_se", "shape_se", fitted.errors),
        ):
            cells[mean][series[:, None], places] = numbers[:, : len(places)]
            for column, each in enumerate(model.shapes, len(places)):
                where = series[:, None], places[each.components], self.shape_names.index(each.name)
                cells[shape][where] = numbers[:, [column]]


def _unfitted(sample: Sample, rows: Rows, nobs: Ints) -> Ints:
    """As in a scan, but a higher order may have left fewer rows than this design could use."""
    table = rows.values
    regressors = [*table.T[1:-1], *(table[:, 0] == season for season in range(sample.season))]
    unseen = np.any([rows.mean(column) == 0 for column in regressors], axis=0)
    return np.select(
        [nobs < sample.design.rows_needed, sample.unfitted != 0, unseen],
        [np.int32(Status.TOO_SHORT), sample.unfitted, np.int32(Status.SINGULAR_DESIGN)],
    )
