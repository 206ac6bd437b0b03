"""What users may pass as a source, as counts and as covariates."""

import os
from collections.abc import Mapping, Sequence
from typing import IO, Any, Protocol, TypeAlias

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike


class ArrowStream(Protocol):
    """A table of Arrow, polars or the like."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


Frame: TypeAlias = pd.DataFrame | ArrowStream
Readable: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes] | Frame
# An array may be a pandas Series or a DataArray. A mapping's keys are the series' labels, of any type.
CountsLike: TypeAlias = ArrayLike | Sequence[float | None] | Frame | xr.Dataset | Mapping[Any, ArrayLike]
# A mapping's keys are read as text. A Series or a DataArray is one covariate, and must have a name.
Covariates: TypeAlias = Mapping[Any, ArrayLike] | Frame | xr.Dataset | pd.Series | xr.DataArray
