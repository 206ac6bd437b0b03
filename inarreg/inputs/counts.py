"""Counts as a DataArray: its names, its size, and the covariates that travel with it as coordinates."""

from collections.abc import Collection, Hashable, Iterable

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.errors import InarregError
from inarreg.inputs.options import listed
from inarreg.inputs.strings import cell_text
from inarreg.inputs.time.grid import Axis
from inarreg.limits import MAX_VALUES_IN_MEMORY, check_size

MAX_NAME = 1000
MAX_SPARSE_VALUES = 20_000_000


def labelled(values: np.ndarray, series: np.ndarray, axis: Axis) -> xr.DataArray:
    # Without fastpath, xarray imports dask (most of a second) only to see that these are not dask arrays.
    labels = {"series": series, "time": axis.labels}
    coords = {dim: xr.Variable(dim, each, fastpath=True) for dim, each in labels.items()}
    variable = xr.Variable(tuple(labels), values, dict(axis.calendar), fastpath=True)
    return xr.DataArray(variable, coords, name="counts", attrs=variable.attrs)


def check_panel_size(series: int, periods: int, cells: int) -> None:
    """A few cells must not spread into a vast panel."""
    limit = min(max(MAX_SPARSE_VALUES, 1000 * cells), MAX_VALUES_IN_MEMORY)
    remedy = f"there are {series:,} series of {periods:,} periods. Check what names them and tells the time"
    check_size("values", series * periods, limit, remedy)


def name_array(names: Collection[str]) -> np.ndarray:
    """NumPy's text is as wide as the longest name in every place, so many or long names stay objects."""
    longest = max(names, key=len, default="")
    check_size(f"characters in the name {longest[:30]!r}...", len(longest), MAX_NAME, "shorten it")
    return np.array(names, str if len(names) < 100_000 and len(names) * len(longest) < 10_000_000 else object)


def series_labels(given: Iterable[Hashable]) -> np.ndarray:
    """Unique labels, all integers or all text."""
    index = given if isinstance(given, pd.Index) else pd.Index(list(given), tupleize_cols=False)
    if index.dtype.kind in "iu":
        labels = index.to_numpy(np.int64)
    elif index.inferred_type == "string" and not index.hasnans:
        labels = name_array(index.to_numpy(object))
    else:
        index = pd.Index(labels := name_array([cell_text(label) or str(label) for label in index]))
    if not index.is_unique:
        repeated = index[index.duplicated()].unique().tolist()
        raise InarregError(f"duplicate name: several series are named {listed(repeated)}. Rename them")
    return labels


def with_covariate(counts: xr.DataArray, name: str, values: np.ndarray) -> xr.DataArray:
    """`values` by (series, time) as a coordinate: by time alone if no two series differ where both are known."""
    if name in counts.dims:
        raise InarregError(f"a covariate cannot be named {name!r}: rename its column")
    shared = np.fmax.reduce(values, axis=0)
    is_met_twice = len(values) == 1 or (~np.isnan(values)).sum(axis=0).max() > 1
    is_shared = is_met_twice and not (values < shared).any()
    return counts.assign_coords({name: ("time", shared) if is_shared else (counts.dims, values)})


def covariates_of(counts: xr.DataArray) -> dict[str, np.ndarray]:
    """Each covariate by (series, time)."""
    return {
        str(name): each.variable.set_dims(dict(counts.sizes)).values
        for name, each in counts.coords.items()
        if name not in counts.dims
    }
