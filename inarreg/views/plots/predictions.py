"""A fitted model's checks, and its forecasts."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator

from inarreg import limits
from inarreg.archive.provenance import kind_of, options_of
from inarreg.errors import InarregError
from inarreg.hypotheses.baseline_terms import CONSTANT
from inarreg.jobs.diagnose.cube import DIAGNOSTICS
from inarreg.jobs.diagnose.run import diagnose
from inarreg.jobs.fit.cube import FIT, cube_of
from inarreg.jobs.forecast.cube import FORECAST
from inarreg.stats.status import VOID, Status, in_words
from inarreg.views.plots.canvas import FAINT, INK, Target, is_ours, panels, style
from inarreg.views.plots.lettering import legend_below, literally, set_title, shown
from inarreg.views.plots.one_series import only_series
from inarreg.views.plots.timeline import by_position, marker_size, time_axis
from inarreg.views.text.fit import chosen_names
from inarreg.views.text.times import clock_times

_BLUE, _ORANGE = style(0)["color"], style(1)["color"]
_GUIDE: dict[str, Any] = {"color": INK, "linewidth": 0.8, "linestyle": "--"}


def diagnostics(cube: xr.Dataset, series: object = None, *, ax: Target = None) -> np.ndarray:
    """Draw one series' Pearson residuals, their autocorrelation, and the PIT histogram.

    Parameters
    ----------
    cube : xarray.Dataset
        From `diagnose`, or from `fit`, whose best model is then checked.
    series : label, optional
        The series to draw. It may be left out if the cube has only one.
    ax : three or four matplotlib.axes.Axes, optional
        A fourth gets the series with its fitted mean. By default a new figure is made, which has the fourth
        if the model has a baseline.

    Returns
    -------
    numpy.ndarray of matplotlib.axes.Axes

    Examples
    --------
    >>> import inarreg
    >>> from matplotlib.figure import Figure
    >>> cube = inarreg.fit(inarreg.example("discoveries"), "bernoulli/poisson")
    >>> axes = inarreg.plot.diagnostics(cube, ax=Figure().subplots(1, 3))
    >>> axes[0].get_ylabel()
    'Pearson residual'
    """
    if kind_of(cube, "fit", "diagnostics") == "fit":
        cube, series = diagnose(only_series(cube_of(cube, FIT), series)), None
    cube = only_series(cube_of(cube, DIAGNOSTICS), series)
    if is_ours(ax) and "baseline" in cube:
        title = _modelled(cube, None)[1]
        *above, left, middle, right = panels(ax, (9.6, 6.2), 6, 3)
        above[0].set_subplotspec(above[0].get_gridspec()[0, :])  # type: ignore[index]
        for each in above[1:]:
            each.remove()
        _draw_checks([left, middle, right], cube)
        set_title(fitted_series(cube, ax=above[0]), title)
        return np.array([left, middle, right, above[0]], dtype=object)
    given = [] if is_ours(ax) else list(np.ravel(np.asarray(ax, dtype=object)))
    if len(given) == 4:
        return np.array([*checks_panels(cube, ax=given[:3]), fitted_series(cube, ax=given[3])], dtype=object)
    return checks_panels(cube, ax=ax)


def checks_panels(cube: xr.Dataset, *, ax: Target, titled: bool = True) -> np.ndarray:
    """Of the diagnostics of one series."""
    title, axes = _modelled(cube, None)[1], panels(ax, (9.6, 3.3), 3, 3)
    if len(axes) < 3:
        raise InarregError(
            "ax must be three matplotlib Axes, one for each panel. Leave it out for a new figure"
        )
    _draw_checks(axes, cube)
    if titled and is_ours(ax):
        axes[0].figure.suptitle(title, x=0.01, ha="left", fontsize=10, **literally(title))
    elif titled:
        set_title(axes[0], title)
    return np.array(axes, dtype=object)


def fitted_series(cube: xr.Dataset, *, ax: Target) -> Axes:
    """From the diagnostics of one series: its counts, their conditional means and the baseline's level."""
    one, (ax,) = _modelled(cube, None)[0], panels(ax, (9.6, 3.1))
    time = time_axis(ax, one)
    styles: dict[str, tuple[str, dict[str, Any]]] = {
        "counts": (
            "observed",
            {"color": INK, "linestyle": "", "marker": ".", "markersize": marker_size(one.sizes["time"])},
        ),
        "fitted": ("mean, given the past", {"color": _BLUE, "linewidth": 0.8}),
        "baseline_level": ("level of the baseline", {"color": _ORANGE, "linewidth": 1.6}),
    }
    entries: list[tuple[Artist, str]] = [
        (ax.plot(time, one[name], **look)[0], label) for name, (label, look) in styles.items() if name in one
    ]
    ax.set(ylabel="count")
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    legend_below(ax, entries, 3)
    return ax


def _draw_checks(axes: list[Axes], cube: xr.Dataset) -> None:
    one = _modelled(cube, None)[0]
    for panel, draw in zip(axes, (_draw_residuals, _draw_autocorrelation, _draw_pit), strict=True):
        draw(panel, one)


def forecast(cube: xr.Dataset, series: object = None, *, history: int = 60, ax: Target = None) -> Axes:
    """Draw one series' last counts, and then the medians and intervals of its forecasts.

    Parameters
    ----------
    cube : xarray.Dataset
        From `forecast`.
    series : label, optional
        The series to draw. It may be left out if the cube has only one.
    history : int, default 60
        How many past periods to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import inarreg
    >>> from matplotlib.figure import Figure
    >>> cube = inarreg.fit(inarreg.example("discoveries"), "bernoulli/poisson")
    >>> ax = inarreg.plot.forecast(inarreg.forecast(cube, steps=5), ax=Figure().subplots())
    >>> ax.get_title("left")
    'discoveries: bernoulli/poisson'
    """
    history = limits.whole_number("history", history, 1, limits.MAX_VALUES_IN_MEMORY)
    one, title = _modelled(cube_of(cube, FORECAST), series)
    (ax,) = panels(ax, (8, 3.8))
    entries: list[tuple[Artist, str]] = []
    ahead, is_total = one.step.values, options_of(cube).get("total")
    if is_total or "counts" not in one:  # a total is on another scale than the counts
        ax.set(xlabel="periods ahead")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    else:
        past, ahead = with_future(ax, one.isel(time=slice(-history, None)))
        counts = one["counts"].values[-history:]
        entries.append((ax.plot(past, counts, ".-", color=INK, linewidth=0.8, markersize=4)[0], "observed"))
    entries += draw_intervals(ax, one, ahead)
    entries.append((ax.plot(ahead, one.predicted_median, ".-", color=_ORANGE, linewidth=1.4)[0], "median"))
    ax.set(ylabel="total from step 1 on" if is_total else "count")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    set_title(ax, title)
    legend_below(ax, entries, 5)
    return ax


def _modelled(cube: xr.Dataset, series: object) -> tuple[xr.Dataset, str]:
    """The series, loaded, and a title that names it and its model."""
    cube = only_series(cube, series).compute(scheduler="synchronous")
    flags = int(cube.status.item()) & VOID
    if flags and not ("predicted_mean" in cube and cube.predicted_mean.notnull().any()):
        reason = ", ".join(in_words(flags))
        raise InarregError(f"series {cube.series.item()!r} has nothing to plot ({reason}): choose another")
    doubts = in_words(int(cube.status.item()) & (Status.MISFIT | Status.SIMPLER_MODEL))
    title = f"{shown(cube.series.item(), 28)}: {shown(chosen_names(cube)[0])}"
    if "baseline" in cube and cube.baseline.item() != CONSTANT:
        title += f", {shown(cube.baseline.item(), 60)}"
    return cube.isel(series=0), f"{title} ({'; '.join(doubts)})" if doubts else title


def with_future(ax: Axes, one: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    if "target_time" in one.coords and one.target_time.dtype.kind in "iufM":
        return time_axis(ax, one), clock_times(one, "target_time")
    past = by_position(ax, one.time.values)
    return past, past[-1] + one.step.values


def draw_intervals(ax: Axes, one: xr.Dataset, ahead: np.ndarray) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for rank, level in enumerate(sorted(one.level.values, reverse=True)):
        part = one.sel(level=level)
        share = 0.25 + 0.45 * rank / one.sizes["level"]
        colour = tuple(1 - share * (1 - channel) for channel in to_rgb(_BLUE))
        band: Artist = (
            ax.fill_between(ahead, part.lower, part.upper, step="mid", color=colour)
            if len(ahead) > 1
            else ax.vlines(ahead, part.lower, part.upper, color=colour, linewidth=7, zorder=1)
        )
        entries.append((band, f"{100 * level:g}% interval"))
    return entries


def _draw_residuals(ax: Axes, one: xr.Dataset) -> None:
    ax.axhline(0, color=FAINT, linewidth=0.8)
    ax.plot(
        time_axis(ax, one),
        one.residual,
        ".",
        color=_BLUE,
        markersize=marker_size(one.sizes["time"]),
    )
    ax.set(xlabel="time", ylabel="Pearson residual")


def _draw_autocorrelation(ax: Axes, one: xr.Dataset) -> None:
    ax.axhline(0, color=FAINT, linewidth=0.8)
    ax.bar(one.lag, np.nan_to_num(one.acf), width=0.5, color=_BLUE)
    for sign in (-1, 1):
        ax.axhline(sign * 1.96 / np.sqrt(max(one.nobs.item(), 1)), **_GUIDE)
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    ax.set(xlabel="lag", ylabel="residual autocorrelation")


def _draw_pit(ax: Axes, one: xr.Dataset) -> None:
    ax.bar(one.bin, np.nan_to_num(one.pit), width=2 * one.bin.values.min(), color=_BLUE, edgecolor="white")
    ax.axhline(1, **_GUIDE)
    ax.set(xlabel="probability integral transform", ylabel="density", xlim=(0, 1))
