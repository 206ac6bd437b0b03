"""What holds for each kind of cube."""

import xarray as xr

from inarreg.archive.provenance import kind_of
from inarreg.jobs.fit.cube import layout_of
from inarreg.jobs.scan.cube import SCAN_LAYOUT, STUDY_LAYOUT, not_empty, with_dimensions
from inarreg.views.text.fit import diagnostics_text, fit_text, forecast_text
from inarreg.views.text.scan import scan_text
from inarreg.views.text.study import study_text

_LAYOUTS = {"scan": SCAN_LAYOUT, "study": STUDY_LAYOUT}
_OF_MODELS = {"fit": fit_text, "diagnostics": diagnostics_text, "forecast": forecast_text}


def in_full_layout(cube: xr.Dataset) -> xr.Dataset:
    """Any cube, with the dimensions that a selection has dropped."""
    kind = kind_of(not_empty(cube), *_LAYOUTS, *_OF_MODELS)
    return with_dimensions(cube, _LAYOUTS[kind] if kind in _LAYOUTS else layout_of(cube))


def as_text(cube: xr.Dataset, *, level: float, in_full: bool) -> str:
    """`in_full` gives every series its own part, however many there are."""
    kind = kind_of(cube, *_LAYOUTS, *_OF_MODELS)
    if kind in _OF_MODELS:
        return _OF_MODELS[kind](cube, in_full=in_full)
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
