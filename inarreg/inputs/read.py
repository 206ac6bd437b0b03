"""Files as counts labelled (series, time)."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from inarreg.inputs.labelled import as_counts
from inarreg.inputs.validate import check_counts


def read(source: Any) -> xr.DataArray:
    """Read a CSV file whose first column is time."""
    paths = source if isinstance(source, list | tuple) else [source]
    counts = as_counts(pd.concat([pd.read_csv(path, index_col=0) for path in paths], axis=1))
    check_counts(counts.values, counts.series.values, counts.time.values)
    return counts.assign_attrs(source=", ".join(Path(path).name for path in paths))
