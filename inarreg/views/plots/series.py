"""A series itself, with its fitted baseline."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from inarreg.jobs.scan.fitted_mean import fitted_mean
from inarreg.views.plots.canvas import INK, Target, panels, style
from inarreg.views.plots.lettering import legend_below, set_title, shown
from inarreg.views.plots.one_series import one_series
from inarreg.views.plots.timeline import marker_size, time_axis


def baseline(cube: xr.Dataset, series: object = None, *, ax: Target = None) -> Axes:
    """Draw one series of a scan, with the level that its fitted baseline and lag means lead to.

    Counts that the baseline leaves out are crossed.

    Parameters
    ----------
    cube : xarray.Dataset
        From `scan`, with its counts.
    series : label, optional
        The series to draw. It may be left out if the cube has only one.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import inarreg
    >>> from matplotlib.figure import Figure
    >>> cube = inarreg.scan(inarreg.example("coal"), "bernoulli/poisson", baseline="trend")
    >>> ax = inarreg.plot.baseline(cube, ax=Figure().subplots())
    >>> ax.get_title("left")
    'coal: trend'
    """
    one = one_series(cube, series, None, needs=["counts", "mu", "nobs"])
    fitted, (ax,) = fitted_mean(one), panels(ax, (8.6, 3.1))
    time, counts = time_axis(ax, one), one.counts.values
    size = marker_size(len(time))
    (points,) = ax.plot(time, fitted.counts, ".-", color=INK, markersize=size, linewidth=0.3)
    (line,) = ax.plot(time, fitted.level, color=style(1)["color"], linewidth=1.6)
    entries: list[tuple[Artist, str]] = [(points, "observed"), (line, "level of the baseline")]
    if (left_out := np.isnan(fitted.counts) & ~np.isnan(counts)).any():
        entries.append(
            (ax.plot(time[left_out], counts[left_out], "x", color=style(0)["color"])[0], "left out")
        )
    ax.set(ylabel="count")
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    legend_below(ax, entries, 3)
    terms = f": {shown(one.baseline.item(), 70)}" if "baseline" in one else ""
    set_title(ax, shown(one.series.item()) + terms)
    return ax
