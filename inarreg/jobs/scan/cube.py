"""The layout of cubes. docs/cube.md describes it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from inarreg.errors import InarregError, unknown
from inarreg.registry.hypothesis import Hypothesis
from inarreg.stats.design import Design
from inarreg.stats.status import Status

CELL = ("series", "hypothesis", "test")
COMPONENT = ("series", "component")

VARIABLES = {
    "statistic": (CELL, "test statistic"),
    "df": (CELL, "degrees of freedom"),
    "pvalue": (CELL, "p-value"),
    "pvalue_adjusted": (CELL, "p-value adjusted across series"),
    "pvalue_asymptotic": (CELL, "p-value without the bootstrap"),
    "replicates": (CELL, "usable bootstrap replicates"),
    "status": (CELL, "flags that void or qualify the result"),
    "mu": (COMPONENT, "least-squares mean"),
    "mu_se": (COMPONENT, "standard error of mu"),
    "sigma2": (COMPONENT, "least-squares variance"),
    "sigma2_se": (COMPONENT, "standard error of sigma2"),
    "mu_sigma2_cov": (COMPONENT, "covariance of mu and sigma2"),
    "kappa": (("series", "hypothesis", "component"), "variance that the hypothesis implies"),
    "nobs": (("series",), "rows used"),
}

SCAN_LAYOUT = {name: dimensions for name, (dimensions, _) in VARIABLES.items()} | {
    "counts": ("series", "time"),
    "variance_formula": ("hypothesis", "component"),
}

_RATE = ("truth", "n", "hypothesis", "test", "level")
STUDY_LAYOUT = {
    "rejection_rate": _RATE,
    "rejection_rate_se": _RATE,
    "void_share": _RATE[:-1],
    "n_needed": ("truth", *_RATE[2:]),
    "is_true": ("truth", "hypothesis"),
    "published": ("truth", "n"),
}

_LABELS = {
    "series": "series name",
    "hypothesis": "thinning/innovation",
    "test": "test name",
    "component": "lag or innovation",
}


def label_coordinate(dimension: str, labels: Any) -> tuple[str, Any, dict[str, str]]:
    # Fixed-width text would cut short any longer label that is put in later.
    values = np.asarray(labels)
    return (
        dimension,
        values.astype(object) if values.dtype.kind == "U" else values,
        {"long_name": _LABELS[dimension]},
    )


def flag_attributes() -> dict[str, Any]:
    """What makes an int32 `status` variable CF flags."""
    return {
        "flag_masks": np.array(list(Status), dtype=np.int32),
        "flag_meanings": " ".join(str(flag.name).lower() for flag in Status),
    }


def with_counts(cube: xr.Dataset, counts: xr.DataArray) -> xr.Dataset:
    kept = counts.variable.copy(deep=False)
    # The calendar stays, or reading these counts again could open a gap at week 53.
    kept.attrs = {"long_name": "observed counts"} | {k: v for k, v in counts.attrs.items() if k == "weeks"}
    return cube.assign(counts=kept).assign_coords(time=("time", counts.time.values, {"long_name": "period"}))


def scan_cube(
    arrays: Mapping[str, Any],
    series: np.ndarray,
    hypotheses: Sequence[Hypothesis],
    tests: Sequence[str],
    design: Design,
    attributes: Mapping[str, Any],
) -> xr.Dataset:
    """`arrays` have the series last, as the engine makes them."""
    variables = {}
    for name, (dimensions, long_name) in VARIABLES.items():
        if name in arrays:
            data = arrays[name].transpose(-1, *range(len(dimensions) - 1))
            flags = flag_attributes() if name == "status" else {}
            variables[name] = (dimensions, data, {"long_name": long_name, **flags})
    labels = {
        "series": series,
        "hypothesis": [h.label for h in hypotheses],
        "test": tests,
        "component": design.components,
    }
    coordinates: dict[str, Any] = {name: label_coordinate(name, values) for name, values in labels.items()}
    formulas = [
        [o.formula if o else "free" for o in h.operators(design.order, design.season)] for h in hypotheses
    ]
    coordinates["variance_formula"] = (
        ("hypothesis", "component"),
        np.array(formulas, dtype=object),
        {"long_name": "variance as a function of the mean"},
    )
    return xr.Dataset(variables, coordinates, dict(attributes))


def not_empty(cube: xr.Dataset) -> xr.Dataset:
    if 0 in cube.sizes.values() or not cube.data_vars:
        raise InarregError("the cube is empty: its selection matched nothing")
    return cube


def with_dimensions(cube: xr.Dataset, layout: Mapping[str, tuple[str, ...]]) -> xr.Dataset:
    """The cube with the dimensions put back that `sel` of a single label has dropped from its variables."""
    dimensions = {name for names in layout.values() for name in names}
    lost = [name for name in dimensions if name in cube.coords and name not in cube.dims]
    if not lost:
        return cube
    layout = {**layout, **{name: (name,) for name in lost}}

    def restored(name: Any) -> xr.Variable:
        variable = cube.variables[name]
        return variable.set_dims(layout[name]) if name in layout else variable

    return xr.Dataset(
        {name: restored(name) for name in cube.data_vars},
        {name: restored(name) for name in cube.coords},
        cube.attrs,
    )


def select(cube: xr.Dataset, **wanted: Sequence[object] | None) -> xr.Dataset:
    """The labels named for each dimension, matched as text. None keeps all."""
    for dimension, names in wanted.items():
        if names is None:
            continue
        if dimension not in cube.dims:
            raise unknown("dimension", dimension, cube.dims)
        fold = str if dimension == "series" else _fold_label
        positions = {fold(label): position for position, label in enumerate(cube[dimension].values)}
        for name in names:
            if fold(name) not in positions:
                raise unknown(dimension, name, cube[dimension].values[:10_000])
        cube = cube.isel({dimension: list(dict.fromkeys(positions[fold(name)] for name in names))})
    return cube


def _fold_label(label: object) -> str:
    """Without case, spaces or the spelling of numbers, and with no need of the plugin that would parse it."""
    text = "".join(str(label).split()).lower()
    return re.sub(r"=(\d*\.?\d+)(?=[,)])", lambda number: f"={float(number[1])}", text)
