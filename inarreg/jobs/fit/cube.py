"""The cubes that `fit`, `diagnose` and `forecast` make. docs/fit.md and docs/forecast.md describe them."""

import json
from collections.abc import Sequence
from dataclasses import replace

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

_MODEL, _SERIES = ("series", "hypothesis", "order"), ("series",)
_MEANS, _SHAPES = (*_MODEL, "component"), (*_MODEL, "component", "parameter")
_OPTIONS = DESIGN_OPTIONS | {
    "lags": lambda value: value == [] or DESIGN_OPTIONS["lags"](value),
    "orders": is_list_of(is_whole(0)),
    "start": lambda value: isinstance(value, str),
}
_BASELINE = baseline_variables("hypothesis", "order")
# A search ends within a small share of a standard error, and the curvature there is known less well still.
_ESTIMATE, _ERROR = 1e-4, 1e-2

FIT = Layout(
    "fit",
    {
        "loglik": Variable(_MODEL, "conditional log-likelihood"),
        "aic": Variable(_MODEL, "Akaike's information criterion"),
        "bic": Variable(_MODEL, "Bayesian information criterion"),
        "status": Variable(_MODEL, STATUS),
        "mu": Variable(_MEANS, "maximum-likelihood mean", tolerance=_ESTIMATE),
        "mu_se": Variable(_MEANS, "standard error of mu", tolerance=_ERROR),
        "shape_value": Variable(_SHAPES, "estimated shape parameter", needed=False, tolerance=_ESTIMATE),
        "shape_se": Variable(
            _SHAPES, "standard error of the shape parameter", needed=False, tolerance=_ERROR
        ),
        "nparams": Variable(_MODEL[1:], "parameters estimated"),
        "nobs": Variable(_SERIES, "rows used"),
        **_BASELINE,
        "counts": COUNTS,
        "pgf_formula": Variable(
            ("hypothesis", "component"),
            "probability generating function, or else variance",
            needed=False,
            is_coordinate=True,
        ),
    },
    _OPTIONS,
    long_names={"order": "number of lags", "parameter": "name of the shape parameter"} | LONG_NAMES,
    implicit=(("order", "orders"),),
)
FIT_OF_ONE_ORDER = replace(
    FIT,
    variables={
        name: each._replace(dims=tuple(d for d in each.dims if d != "order"))
        for name, each in FIT.variables.items()
    },
)
_CHOSEN = {
    "model": Variable(_SERIES, "thinning/innovation of the model used"),
    "model_order": Variable(_SERIES, "number of lags of the model used"),
    "status": Variable(_SERIES, STATUS),
    "baseline": _BASELINE["baseline"],
}
DIAGNOSTICS = Layout(
    "diagnostics",
    {
        "log_score": Variable(_SERIES, "mean logarithmic score"),
        "ranked_probability_score": Variable(_SERIES, "mean ranked probability score"),
        "residual_mean": Variable(_SERIES, "mean of the Pearson residuals"),
        "residual_variance": Variable(_SERIES, "variance of the Pearson residuals"),
        "ljung_box_pvalue": Variable(_SERIES, "p-value of the Ljung-Box test on the Pearson residuals"),
        "nobs": Variable(_SERIES, "rows used"),
        **_CHOSEN,
        "fitted": Variable(("series", "time"), "conditional mean"),
        "baseline_level": Variable(("series", "time"), "mean count that the baseline implies", needed=False),
        "residual": Variable(("series", "time"), "Pearson residual"),
        "acf": Variable(("series", "lag"), "autocorrelation of the Pearson residuals"),
        "pit": Variable(("series", "bin"), "density of the non-randomised probability integral transform"),
        "counts": COUNTS,
    },
    _OPTIONS,
    long_names={"lag": "periods apart", "bin": "middle of the bin"},
)
FORECAST = Layout(
    "forecast",
    {
        "lower": Variable(("series", "step", "level"), "least count in the interval"),
        "upper": Variable(("series", "step", "level"), "greatest count in the interval"),
        "coverage": Variable(("series", "step", "level"), "probability of the interval under the model"),
        "predicted_median": Variable(("series", "step"), "median of the predictive distribution"),
        "predicted_mean": Variable(("series", "step"), "mean of the predictive distribution"),
        **_CHOSEN,
        "probability": Variable(("series", "step", "value"), "predictive probability"),
        "beyond": Variable(("series", "step"), "predictive probability left out of the far tail"),
        "paths": Variable(("series", "step", "path"), "simulated counts", needed=False),
        "counts": COUNTS,
        "target_time": Variable(("step",), "period forecast", needed=False, is_coordinate=True),
    },
    _OPTIONS,
    long_names={
        "step": "periods after the last",
        "level": "least probability of the interval",
        "value": "possible count",
        "path": "number of the simulated path",
    },
)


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
    merged = union(cubes, FIT, remade=("start",) if timed or options["season"] == 1 else ())
    if "parameter" in merged.dims:
        merged = merged.sortby("parameter")
    if timed and all(time_text(cube.time.values[0]) == options_of(cube)["start"] for cube in cubes):
        options["start"] = time_text(merged.time.values[0])
    return FIT.compact(merged.assign_attrs(options=json.dumps(options, sort_keys=True)))


def model_dims(cube: xr.Dataset) -> tuple[str, ...]:
    """The dimensions of a full fit cube along which its models differ."""
    return tuple(map(str, cube.status.dims[1:]))


def best_cells(cube: xr.Dataset) -> xr.Dataset:
    """Each series' cell with the least AIC, from a full fit cube. Its labels become coordinates by series."""
    places = np.unravel_index(ranking(cube)[:, 0], cube.status.shape[1:])
    cells = {"series": np.arange(cube.sizes["series"])} | dict(zip(model_dims(cube), places, strict=True))
    return cube.isel({name: xr.Variable("series", at) for name, at in cells.items()})


def ranking(cube: xr.Dataset, criterion: str = "aic") -> Ints:
    """For each series of a full fit cube, its models from the best down, as flat positions over `model_dims`."""
    # Models that coincide on a bound differ only by rounding: there the one listed first wins.
    values = cube[criterion].values.reshape(cube.sizes["series"], -1)
    least = np.fmin.reduce(values, axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        return np.argsort(np.round(values - least, 4), axis=1, kind="stable")
