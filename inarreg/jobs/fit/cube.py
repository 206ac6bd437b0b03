"""The cube that `fit` makes, and the ranking of its models. docs/fit.md describes it."""

import json
from collections.abc import Sequence
from functools import cache

import numpy as np
import xarray as xr

from inarreg.archive.layout import COUNTS, STATUS, Layout, Variable, is_list_of, is_whole
from inarreg.archive.merge import union
from inarreg.archive.provenance import kind_of, options_of
from inarreg.archive.selection import not_empty
from inarreg.errors import InarregError
from inarreg.inputs.validate import time_text
from inarreg.jobs.baselines.variables import LONG_NAMES, baseline_variables
from inarreg.jobs.scan.cube import DESIGN_OPTIONS
from inarreg.stats.types import Ints

_SERIES = ("series",)
FIT_OPTIONS = DESIGN_OPTIONS | {
    "lags": lambda value: value == [] or DESIGN_OPTIONS["lags"](value),
    "orders": is_list_of(is_whole(0)),
    "start": lambda value: isinstance(value, str),
}
# A search ends within a small share of a standard error, and the curvature there is known less well still.
_ESTIMATE, _ERROR = 1e-4, 1e-2


@cache
def fit_variables(*model: str) -> dict[str, Variable]:
    """`model` are the dimensions along which a series' models differ."""
    cell, baseline = ("series", *model), baseline_variables(*model)
    means, shapes = (*cell, "component"), (*cell, "component", "parameter")
    if "baseline" in model:  # the dimension takes the name of the variable
        text, span = baseline.pop("baseline"), baseline["baseline_span"]
        baseline["baseline_terms"] = text._replace(dims=("series", "baseline"))
        baseline["baseline_span"] = span._replace(dims=("series", "baseline", "end"))
    return {
        "loglik": Variable(cell, "conditional log-likelihood"),
        "aic": Variable(cell, "Akaike's information criterion"),
        "bic": Variable(cell, "Bayesian information criterion"),
        "status": Variable(cell, STATUS),
        "mu": Variable(means, "maximum-likelihood mean", tolerance=_ESTIMATE),
        "mu_se": Variable(means, "standard error of mu", tolerance=_ERROR),
        "shape_value": Variable(shapes, "estimated shape parameter", needed=False, tolerance=_ESTIMATE),
        "shape_se": Variable(shapes, "standard error of the shape parameter", needed=False, tolerance=_ERROR),
        "nparams": Variable(model, "parameters estimated"),
        "nobs": Variable(_SERIES, "rows used"),
        **baseline,
        "counts": COUNTS,
        "pgf_formula": Variable(
            ("hypothesis", "component"),
            "probability generating function, or else variance",
            needed=False,
            is_coordinate=True,
        ),
    }


class _FitLayout(Layout):
    """That of a fit with one baseline or none. It hands a cube of several to the layout that has their dimension."""

    def restored(self, cube: xr.Dataset) -> xr.Dataset:
        return FIT_OF_BASELINES.restored(cube) if has_baselines(cube) else super().restored(cube)

    def whole(self, cube: xr.Dataset, *also: str) -> xr.Dataset:
        if has_baselines(cube):
            return FIT_OF_BASELINES.whole(cube, "baseline_terms", *also)
        return super().whole(cube, *also)


_LONG_NAMES = LONG_NAMES | {
    "order": "number of lags",
    "baseline": "baseline as it was given",
    "parameter": "name of the shape parameter",
}
_IMPLICIT = (("order", "orders"),)
FIT = _FitLayout("fit", fit_variables("hypothesis", "order"), FIT_OPTIONS, _LONG_NAMES, _IMPLICIT)
FIT_OF_BASELINES = Layout(
    "fit",
    fit_variables("hypothesis", "order", "baseline"),
    FIT_OPTIONS | {"baseline": lambda texts: len(texts) > 1},
    _LONG_NAMES,
    _IMPLICIT,
)
# What a cube that is made from a fit says of each series' model.
CHOSEN_MODEL = {
    "model": Variable(_SERIES, "thinning/innovation of the model used"),
    "model_order": Variable(_SERIES, "number of lags of the model used"),
    "status": Variable(_SERIES, STATUS),
    "baseline": baseline_variables()["baseline"],
}


def has_baselines(cube: xr.Dataset) -> bool:
    """Whether the fit compared several baselines."""
    return isinstance(options_of(cube).get("baseline"), dict)


def with_options(cube: xr.Dataset, **changed: object) -> xr.Dataset:
    return cube.assign_attrs(options=json.dumps(options_of(cube) | changed, sort_keys=True))


def cube_of(cube: xr.Dataset, layout: Layout) -> xr.Dataset:
    """A cube of this kind in its full layout, whatever was selected from it. A fit always gets `order`."""
    kind_of(cube, layout.kind)
    shapes = ["shape_value", "shape_se"] if "parameter" in cube.coords else []
    return not_empty(layout.whole(cube, *shapes))


def merged_fits(cubes: Sequence[xr.Dataset], adjust: str | None) -> xr.Dataset:
    if adjust is not None:
        raise InarregError("fits have no p-values to adjust: leave out --adjust (adjust=)")
    options = options_of(cubes[0])
    timed = all("counts" in cube for cube in cubes)
    # Seasons count from the first period, and without the counts nothing else shows whether they agree.
    layout = FIT_OF_BASELINES if has_baselines(cubes[0]) else FIT
    merged = union(cubes, layout, remade=("start",) if timed or options["season"] == 1 else ())
    if "parameter" in merged.dims:
        merged = merged.sortby("parameter")
    if timed and all(time_text(cube.time.values[0]) == options_of(cube)["start"] for cube in cubes):
        merged = with_options(merged, start=time_text(merged.time.values[0]))
    return layout.compact(merged)


def model_dims(cube: xr.Dataset) -> tuple[str, ...]:
    """The dimensions of a full fit cube along which its models differ."""
    return tuple(map(str, cube.status.dims[1:]))


def best_cells(cube: xr.Dataset) -> xr.Dataset:
    """Each series' cell with the least AIC, from a full fit cube. Its labels become coordinates by series.

    `baseline` is the text of the series' own terms, however many baselines were compared.
    """
    places = np.unravel_index(ranking(cube)[:, 0], cube.status.shape[1:])
    cells = {"series": np.arange(cube.sizes["series"])} | dict(zip(model_dims(cube), places, strict=True))
    best = cube.isel({name: xr.Variable("series", at) for name, at in cells.items()})
    return best.rename(baseline="baseline_label", baseline_terms="baseline") if has_baselines(cube) else best


def ranking(cube: xr.Dataset, criterion: str = "aic") -> Ints:
    """For each series of a full fit cube, its models from the best down, as flat positions over `model_dims`."""
    # Models that coincide on a bound differ only by rounding: there the one listed first wins.
    values = cube[criterion].values.reshape(cube.sizes["series"], -1)
    least = np.fmin.reduce(values, axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        return np.argsort(np.round(values - least, 4), axis=1, kind="stable")
