"""The model that a fit cube gives each series: the best by AIC, or the one named."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from inarreg import limits, progress
from inarreg.archive.provenance import options_of, provenance, record_of
from inarreg.archive.selection import select
from inarreg.errors import InarregError, warn
from inarreg.inputs.validate import time_text
from inarreg.jobs.fit.cube import FIT, cube_of, ranking
from inarreg.jobs.revisions import revisions
from inarreg.registry.candidate import Candidate
from inarreg.registry.parsing import parse
from inarreg.runner.bar import bar
from inarreg.stats.design import Design
from inarreg.stats.likelihood.loglik import Pgfs
from inarreg.stats.likelihood.predictive import Predictor
from inarreg.stats.status import VOID
from inarreg.stats.types import Floats

_MOST_NAMED = 5


class Chosen(NamedTuple):
    """One series, by its position, with its model at the estimates."""

    position: int
    counts: Floats
    predictor: Predictor
    pgfs: Pgfs


@dataclass(frozen=True)
class Choice:
    """`cube` is a fit in its full layout, cut down to the models that may be chosen."""

    cube: xr.Dataset

    @classmethod
    def of(cls, cube: xr.Dataset, hypothesis: str | None, order: int | None) -> "Choice":
        cube = cube_of(cube, FIT)
        if "counts" not in cube:
            raise InarregError("the cube has no counts, which this needs: fit again, keeping the counts")
        options = options_of(cube)
        if options["season"] > 1 and time_text(cube.time.values[0]) != options["start"]:
            raise InarregError("the seasons count from the first period, which the cube has lost: keep it")
        labels = None if hypothesis is None else [parse(hypothesis).label]
        orders = None if order is None else [limits.whole_number("order", order, 1, limits.MAX_ORDER)]
        return cls(select(cube, hypothesis=labels, order=orders).compute())

    @cached_property
    def best(self) -> xr.Dataset:
        """Each series' own cell."""
        h, o = np.divmod(ranking(self.cube)[:, 0], self.cube.sizes["order"])
        cells = {"series": np.arange(len(h)), "hypothesis": h, "order": o}
        return self.cube.isel({name: xr.Variable("series", at) for name, at in cells.items()})

    @cached_property
    def widest(self) -> Design:
        options = options_of(self.cube)
        return Design(tuple(options["lags"]), options["season"])

    def for_each(self, work: Callable[[Chosen], Any]) -> None:
        """Call `work` on each series that has a fit, with a progress bar."""
        with bar(self.cube.sizes["series"]) as hear, np.errstate(all="ignore"):
            for chosen in self._fitted():
                with progress.measured(1, hear):
                    work(chosen)

    def _fitted(self) -> Iterator[Chosen]:
        best, counts = self.best, self.cube["counts"].values.astype(float)
        keys = list(zip(best.hypothesis.values.tolist(), best.order.values.tolist(), strict=True))
        has_fit = best.status.values & VOID == 0
        for key in dict.fromkeys(keys):
            positions = np.flatnonzero(has_fit & np.array([each == key for each in keys]))
            if len(positions):
                model = Candidate(parse(key[0]), Design(self.widest.lags[: key[1]], self.widest.season))
                for i, values in zip(positions, _estimates(model, best.isel(series=positions)), strict=True):
                    predictor = Predictor(model.laws(values), values[: model.design.size], model.design)
                    yield Chosen(int(i), counts[i], predictor, model.pgfs(values[None]))

    def arrays(self) -> dict[str, np.ndarray]:
        """The variables that say which model each series got."""
        status = self.best.status.values.astype(np.int32)
        named = (status & VOID == 0) | (self.cube.sizes["hypothesis"] == 1)
        return {
            "model": np.where(named, self.best.hypothesis.values, "none").astype(object),
            "model_order": self.best.order.values.astype(np.int32),
            "status": status,
        }

    def attributes(self, kind: str, title: str, options: dict[str, Any], method: str) -> dict[str, Any]:
        earlier = self.cube.attrs
        methods = {"likelihood": 1} | record_of(self.cube, "revisions") | revisions(method)
        made = provenance(kind, title, options_of(self.cube) | options, methods, source=earlier.get("source"))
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
        if stored != [str(operator.family.pgf) for operator in model.operators]:
            warn(
                f"a pgf of {model.hypothesis.label} is not written as when it was fitted: if it has changed, fit again"
            )
    return np.column_stack([means, *shapes])
