"""In-memory objects as counts labelled (series, time)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr


def as_counts(obj: Any) -> xr.DataArray:
    """`obj` as a DataArray named "counts" with dimensions (series, time), both labelled."""
    if isinstance(obj, xr.DataArray):
        obj = obj if obj.ndim == 2 else obj.expand_dims(series=[obj.name or 0])
        obj = obj.transpose("series", "time").rename("counts")
        return obj.assign_coords({dim: obj[dim].values for dim in obj.dims})
    if isinstance(obj, Mapping):
        obj = pd.DataFrame({name: pd.Series(each) for name, each in obj.items()})
    if isinstance(obj, pd.Series | pd.DataFrame):
        frame = pd.DataFrame(obj)
        values, series, time = frame.to_numpy(float).T, np.array(list(frame)), np.array(list(frame.index))
    else:
        values = np.atleast_2d(obj)
        series, time = np.arange(len(values)), np.arange(values.shape[1])
    return xr.DataArray(values, {"series": series, "time": time}, ("series", "time"), "counts")
