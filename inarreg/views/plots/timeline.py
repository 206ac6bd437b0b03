"""Periods along the x axis."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from inarreg.inputs.validate import time_text
from inarreg.views.plots.lettering import set_ticks, shown
from inarreg.views.text.times import clock_times

_MOST_POINTS_MARKED = 400


def time_axis(ax: Axes, cube: xr.Dataset) -> np.ndarray:
    """Where to draw each period. Labels such as 2020-W05 go at their positions."""
    time = clock_times(cube, "time")
    if time.dtype.kind == "M":
        locator = AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    elif time.dtype.kind in "iuf":
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    else:
        return by_position(ax, time)
    return time


def by_position(ax: Axes, time: np.ndarray) -> np.ndarray:
    ticks = np.unique(np.linspace(0, len(time) - 1, 3, dtype=int)).tolist()
    set_ticks(ax.xaxis, ticks, [shown(time_text(time[tick]), 12) for tick in ticks])
    return np.arange(len(time))


def marker_size(periods: int) -> float:
    return 4 if periods <= _MOST_POINTS_MARKED else 1.5
