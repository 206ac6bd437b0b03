"""The layouts of the cubes that `fit`, `diagnose` and `forecast` make. docs/fit.md describes them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from inarreg.archive.provenance import kind_of, options_of
from inarreg.errors import InarregError
from inarreg.jobs.scan.cube import flag_attributes, label_coordinate, not_empty, with_dimensions
from inarreg.stats.types import Ints

if TYPE_CHECKING:
    from inarreg.registry.candidate import Candidate

# Each variable's dimensions and long name. The first sets the rows of an export.
Variables = Mapping[str, tuple[tuple[str, ...], str]]

_MODEL = ("series", "hypothesis", "order")
_STATUS = "flags that void or qualify the result"
_FIT: Variables = {
    "loglik": (_MODEL, "conditional log-likelihood"),
    "aic": (_MODEL, "Akaike's information criterion"),
    "bic": (_MODEL, "Bayesian information criterion"),
    "status": (_MODEL, _STATUS),
    "mu": ((*_MODEL, "component"), "maximum-likelihood mean"),
    "mu_se": ((*_MODEL, "component"), "standard error of mu"),
    "shape_value": ((*_MODEL, "component", "parameter"), "estimated shape parameter"),
    "shape_se": ((*_MODEL, "component", "parameter"), "standard error of the shape parameter"),
    "nparams": (_MODEL[1:], "parameters estimated"),
    "nobs": (("series",), "rows used"),
}
_CHOSEN: Variables = {
    "model": (("series",), "thinning/innovation of the model used"),
    "model_order": (("series",), "number of lags of the model used"),
    "status": (("series",), _STATUS),
}
DIAGNOSTICS: Variables = {
    "log_score": (("series",), "mean logarithmic score"),
    "ranked_probability_score": (("series",), "mean ranked probability score"),
    "residual_mean": (("series",), "mean of the Pearson residuals"),
    "residual_variance": (("series",), "variance of the Pearson residuals"),
    "ljung_box_pvalue": (("series",), "p-value of the Ljung-Box test on the Pearson residuals"),
    "nobs": (("series",), "rows used"),
    **_CHOSEN,
    "fitted": (("series", "time"), "conditional mean"),
    "residual": (("series", "time"), "Pearson residual"),
    "acf": (("series", "lag"), "autocorrelation of the Pearson residuals"),
    "pit": (("series", "bin"), "density of the non-randomised probability integral transform"),
}
FORECAST: Variables = {
    "lower": (("series", "step", "level"), "least count in the interval"),
    "upper": (("series", "step", "level"), "greatest count in the interval"),
    "coverage": (("series", "step", "level"), "probability of the interval under the model"),
    "predicted_median": (("series", "step"), "median of the predictive distribution"),
    "predicted_mean": (("series", "step"), "mean of the predictive distribution"),
    **_CHOSEN,
    "probability": (("series", "step", "value"), "predictive probability"),
    "beyond": (("series", "step"), "predictive probability left out of the far tail"),
}

_OPTIONAL = ("counts", "shape_value", "shape_se", "pgf_formula", "target_time")

_LONG_NAMES = {
    "order": "number of lags",
    "parameter": "name of the shape parameter",
    "lag": "periods apart",
    "bin": "middle of the bin",
    "step": "periods after the last",
    "level": "least probability of the interval",
    "value": "possible count",
}


def layout_of(cube: xr.Dataset) -> dict[str, tuple[str, ...]]:
    """Each variable's dimensions. A fit has `order` only if it compares several."""
    variables = {"fit": _FIT, "diagnostics": DIAGNOSTICS, "forecast": FORECAST}[kind_of(cube)]
    layout = {
        name: tuple(each for each in dimensions if each != "order" or "order" in cube.coords)
        for name, (dimensions, _) in variables.items()
    }
    return layout | {
        "counts": ("series", "time"),
        "pgf_formula": ("hypothesis", "component"),
        "target_time": ("step",),
    }


def assemble(
    variables: Variables, arrays: Mapping[str, Any], labels: Mapping[str, Any], attributes: Mapping[str, Any]
) -> xr.Dataset:
    data = {
        name: (
            dimensions,
            arrays[name],
            {"long_name": words} | (flag_attributes() if name == "status" else {}),
        )
        for name, (dimensions, words) in variables.items()
        if set(dimensions) <= {*labels, "time"}
    }
    coordinates = {
        name: (name, values, {"long_name": _LONG_NAMES[name]})
        if name in _LONG_NAMES
        else label_coordinate(name, values)
        for name, values in labels.items()
    }
    return xr.Dataset(data, coordinates, dict(attributes))


def fit_cube(
    arrays: Mapping[str, Any],
    series: np.ndarray,
    models: Sequence[Sequence["Candidate"]],
    shape_names: Sequence[str],
    attributes: Mapping[str, Any],
) -> xr.Dataset:
    """`models` are by hypothesis, then by order."""
    nparams = np.array([[model.size for model in row] for row in models], dtype=np.int32)
    deviance, rows = -2 * arrays["loglik"], np.maximum(arrays["nobs"], 1)[:, None, None]
    criteria = {"nparams": nparams, "aic": deviance + 2 * nparams, "bic": deviance + np.log(rows) * nparams}
    labels = {
        "series": series,
        "hypothesis": [row[0].hypothesis.label for row in models],
        "order": np.array([model.design.order for model in models[0]], dtype=np.int32),
        "component": models[0][-1].design.components,
    } | ({"parameter": np.array(shape_names, dtype=object)} if shape_names else {})
    formulas = np.array(
        [[str(each.family.pgf) for each in row[-1].operators] for row in models], dtype=object
    )
    cube = assemble(_FIT, {**arrays, **criteria}, labels, attributes).assign_coords(
        pgf_formula=(("hypothesis", "component"), formulas, {"long_name": "probability generating function"})
    )
    return cube if len(models[0]) > 1 else cube.isel(order=0, drop=True)


def cube_of(cube: xr.Dataset, kind: str) -> xr.Dataset:
    """A cube of this kind in its full layout, whatever was selected from it. A fit always gets `order`."""
    kind_of(cube, kind)
    layout = layout_of(cube)
    cube = with_dimensions(cube, layout)
    for name, dimensions in layout.items():
        optional = name in _OPTIONAL and name not in cube.variables
        if not optional and (name not in cube.variables or set(cube[name].dims) != set(dimensions)):
            raise InarregError(
                f"the cube lacks {name}({', '.join(dimensions)}): select from it by label, and keep its variables"
            )
    not_empty(cube)
    if kind == "fit" and "order" not in cube.coords:
        if len(options_of(cube)["orders"]) > 1:
            raise InarregError("the cube has lost its order: select from it without drop=True")
        by_order = [name for name, (dimensions, _) in _FIT.items() if "order" in dimensions and name in cube]
        cube = cube.assign(cube[by_order].expand_dims(order=options_of(cube)["orders"]))
    return cube.transpose(*_MODEL, "component", "step", ..., missing_dims="ignore")


def ranking(cube: xr.Dataset, criterion: str = "aic") -> Ints:
    """For each series of a full fit cube, its (hypothesis, order) cells from the best down, as flat positions."""
    # Models that coincide on a bound differ only by rounding: there the one listed first wins.
    values = cube[criterion].values.reshape(cube.sizes["series"], -1)
    least = np.fmin.reduce(values, axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        return np.argsort(np.round(values - least, 4), axis=1, kind="stable")
