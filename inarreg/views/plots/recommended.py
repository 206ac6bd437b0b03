"""The pictures of an analysis' report. Each takes the diagnostics of series under their recommended models."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from inarreg.views.plots.canvas import INK, Target, panels, style
from inarreg.views.plots.lettering import legend_below, set_title, shown
from inarreg.views.plots.predictions import draw_intervals, with_future
from inarreg.views.plots.timeline import marker_size, time_axis
from inarreg.views.plots.variance import binned_squares, label_variance_axes

_BLUE, _ORANGE = style(0)["color"], style(1)["color"]


def series_and_forecast(checks: xr.Dataset, *, ahead: xr.Dataset | None, ax: Target) -> Axes:
    """One series' counts, its fitted level, and the forecast that follows them."""
    one, (ax,) = checks.isel(series=0), panels(ax, (9.6, 3.3))
    if ahead is None or ahead.predicted_mean.isnull().all():
        entries = _draw_series(ax, one, time_axis(ax, one))
    else:
        ahead = ahead.isel(series=0)
        past, future = with_future(ax, ahead)
        entries = _draw_series(ax, one, past) + draw_intervals(ax, ahead, future)
        entries.append((ax.plot(future, ahead.predicted_mean, color=_BLUE, linewidth=1.4)[0], "forecast"))
    legend_below(ax, entries, 5)
    return ax


def panel_overview(counts: xr.Dataset, *, checks: xr.Dataset, ax: Target) -> list[Axes]:
    """The panel's mean count in each period, and the series of `checks` with their fitted levels."""
    shown_series = checks.sizes["series"]
    axes = panels(ax, (9.6, 5.2 if shown_series > 1 else 2.8), 1 + shown_series, 2)
    axes[0].plot(time_axis(axes[0], counts), counts["counts"].mean("series"), color=INK, linewidth=0.9)
    axes[0].set(ylabel="mean count", ylim=(0, None))
    set_title(axes[0], f"All {counts.sizes['series']:,} series")
    for position, panel in enumerate(axes[1:]):
        _draw_series(panel, checks.isel(series=position), time_axis(panel, checks))
        set_title(panel, shown(checks.series.values[position]))
    return axes


def model_variance(checks: xr.Dataset, *, ax: Target) -> Axes:
    """One series' mean squared error against the last count, with the variance that its model gives the same rows."""
    one, (ax,) = checks.isel(series=0), panels(ax, (7, 3.6))
    counts, errors = one["counts"].values.astype(float), (one["counts"] - one.fitted).values
    with np.errstate(invalid="ignore"):
        variance = (errors / one.residual.values) ** 2
    used = np.flatnonzero(np.isfinite(variance[1:] + counts[:-1])) + 1
    points = binned_squares(counts[used - 1], errors[used] ** 2)
    marks = ax.errorbar(
        points.x, points.observed, points.errors, fmt="o", color=INK, markersize=5, elinewidth=1
    )
    (line,) = ax.plot(points.x, points.means(variance[used]), **style(0))
    label_variance_axes(ax, 1)
    ax.set_ylim(0, None)
    legend_below(ax, [(marks.lines[0], "observed ± 1 s.e."), (line, "recommended model")], 2)
    return ax


def _draw_series(ax: Axes, one: xr.Dataset, time: np.ndarray) -> list[tuple[Artist, str]]:
    (points,) = ax.plot(
        time, one["counts"], ".-", color=INK, markersize=marker_size(len(time)), linewidth=0.3
    )
    (level,) = ax.plot(time, one.baseline_level, color=_ORANGE, linewidth=1.6)
    ax.set(ylabel="count")
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return [(points, "observed"), (level, "fitted level")]
