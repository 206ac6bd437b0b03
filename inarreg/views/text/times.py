"""A cube's periods as a reader knows them."""

import numpy as np
import xarray as xr

from inarreg.inputs.time.zones import local_times
from inarreg.jobs.baselines.axis import Axis

_PERIODS = {(4,): "quarter", (12,): "month", (52,): "week", (7, 365): "day", (24, 168): "hour"}


def clock_times(cube: xr.Dataset, name: str) -> np.ndarray:
    """This coordinate by the local clock. Counts with a time zone are stored in universal time."""
    return local_times(cube[name].values, cube["counts"].attrs.get("time_zone") if "counts" in cube else None)


def period_name(time: np.ndarray) -> str:
    """Such as "week", or "period" if the labels tell no calendar."""
    cycles = Axis(time).own_cycles
    if (
        cycles == ()
        and (np.diff(time.astype("M8[Y]") if time.dtype.kind == "M" else time).astype(int) == 1).all()
    ):
        return "year"
    return _PERIODS.get(tuple(map(round, cycles or ())), "period")
