"""Which view each kind of cube gets."""

import xarray as xr

from inarreg.archive.provenance import kind_of
from inarreg.jobs.kinds import LAYOUTS
from inarreg.views.text.fit import diagnostics_text, fit_text, forecast_text
from inarreg.views.text.pool import pool_text
from inarreg.views.text.scan import scan_text
from inarreg.views.text.study import study_text

_OF_MODELS = {"fit": fit_text, "diagnostics": diagnostics_text, "forecast": forecast_text}


def as_text(cube: xr.Dataset, *, level: float, in_full: bool) -> str:
    """`in_full` gives every series its own part, however many there are."""
    kind = kind_of(cube, *LAYOUTS)
    if kind in _OF_MODELS:
        return _OF_MODELS[kind](cube, in_full=in_full)
    if kind == "pool":
        return pool_text(cube, level=level)
    return study_text(cube) if kind == "study" else scan_text(cube, level=level, in_full=in_full)


def for_export(cube: xr.Dataset) -> xr.Dataset:
    """A fit's shapes become a column each, such as `shape_r`, beside the means of their components."""
    if "parameter" not in cube.dims:
        return cube
    columns = {
        f"shape_{name}{suffix}": cube[variable].sel(parameter=name, drop=True)
        for name in cube.parameter.values
        for variable, suffix in (("shape_value", ""), ("shape_se", "_se"))
        if variable in cube
    }
    return cube.drop_dims("parameter").assign(columns)
