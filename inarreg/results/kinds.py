"""What holds for each kind of cube."""

import xarray as xr

from inarreg.errors import InarregError
from inarreg.results.cube import SCAN_LAYOUT, STUDY_LAYOUT, with_dimensions
from inarreg.results.provenance import kind_of

_LAYOUTS = {"scan": SCAN_LAYOUT, "study": STUDY_LAYOUT}


def in_full_layout(cube: xr.Dataset) -> xr.Dataset:
    """Any cube, with the dimensions that a selection has dropped."""
    if 0 in cube.sizes.values() or not cube.data_vars:
        raise InarregError("the cube is empty: its selection matched nothing")
    return with_dimensions(cube, _LAYOUTS[kind_of(cube, *_LAYOUTS)])
