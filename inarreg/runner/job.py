"""What the runner asks of a job on a panel of series."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr

from inarreg.archive.layout import Layout

# By the cube's names, each with the dimensions that the layout gives it.
Arrays = dict[str, np.ndarray]


class Block(NamedTuple):
    """Consecutive series of the panel: `counts` is (series, time), with its labels.

    covariates: the counts' other coordinates, each by time or by (series, time).
    """

    counts: np.ndarray
    series: np.ndarray
    time: np.ndarray
    covariates: Mapping[str, np.ndarray]


class Across(NamedTuple):
    """A variable that needs every series at once: `function` makes it from `source`, along the first axis."""

    source: str
    function: Callable[[np.ndarray], np.ndarray]


class Job(Protocol):
    """It carries its families and tests, so that any process can run it."""

    @property
    def layout(self) -> Layout: ...
    @property
    def hypotheses(self) -> Sequence[object]: ...
    @property
    def across(self) -> Mapping[str, Across]: ...
    @property
    def cells_a_series(self) -> int: ...

    @property
    def is_slow(self) -> bool:
        """Whether it is worth a pass over the counts to find a bad one before the work starts."""

    def series_a_chunk(self, length: int) -> int:
        """Few enough for memory and for what an interruption may lose. The results must not depend on it."""

    def check(self, block: Block) -> None:
        """Refuse counts that the job cannot take."""

    def run_block(self, block: Block, hypotheses: slice) -> Arrays:
        """The variables by series, for some of the hypotheses. It too refuses what `check` does."""

    def manifest(self) -> dict[str, Any]:
        """All that the results depend on but the counts, as JSON, with the `seed` if there is one."""

    def cube(self, arrays: Mapping[str, np.ndarray], counts: xr.DataArray) -> xr.Dataset:
        """From the arrays of all the series, which may be Dask's."""
