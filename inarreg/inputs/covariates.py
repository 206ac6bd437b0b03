"""Covariates, which travel with the counts as their non-index coordinates."""

import numpy as np
import xarray as xr

from inarreg.errors import InarregError


def with_covariate(counts: xr.DataArray, name: str, values: np.ndarray) -> xr.DataArray:
    """`values` by (series, time) as a coordinate: by time alone if no two series differ where both are known."""
    if name in counts.dims:
        raise InarregError(f"a covariate cannot be named {name!r}: rename its column")
    shared = np.fmax.reduce(values, axis=0)
    is_shared = not (values < shared).any() and (
        len(values) == 1 or (~np.isnan(values)).sum(axis=0).max() > 1
    )
    return counts.assign_coords({name: ("time", shared) if is_shared else (counts.dims, values)})


def covariates_of(counts: xr.DataArray) -> dict[str, np.ndarray]:
    """Each covariate by (series, time)."""
    return {
        str(name): each.variable.set_dims(dict(counts.sizes)).values
        for name, each in counts.coords.items()
        if name not in counts.dims
    }
