"""A study's rejection rates against the length of the series."""

import itertools
import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from inarreg.archive.provenance import options_of
from inarreg.archive.selection import not_empty
from inarreg.errors import InarregError, unknown
from inarreg.jobs.study.cube import STUDY
from inarreg.jobs.study.monte_carlo_error import wilson_interval
from inarreg.views.plots.canvas import INK, MOST_IN_A_LEGEND, Target, is_ours, panels, style
from inarreg.views.plots.lettering import add_legend, legend_beside, set_title, shown

MOST_PANELS = 120
_MOST_COLUMNS = 5
_MOST_LARGE_PANELS = 9
_MOST_LENGTHS_NAMED = 5
_USUAL_LEVEL = 0.05

Entries = dict[str, Artist]


def power_curves(cube: xr.Dataset, *, level: float | None = None, ax: Target = None) -> np.ndarray:
    """Draw a study's rejection rates against length, with 95% Monte Carlo bands and any published rates.

    Panels where the hypothesis is true share a square-root scale. The others run from 0 to 1.

    Parameters
    ----------
    cube : xarray.Dataset
        From `study`. Choose truths, hypotheses and tests with `cube.sel`.
    level : float, optional
        One of the study's levels. By default it is the nearest to 0.05.
    ax : one or more matplotlib.axes.Axes, optional
        One for each truth and hypothesis, or one for all the curves. By default a new figure is made.

    Returns
    -------
    numpy.ndarray of matplotlib.axes.Axes

    Examples
    --------
    >>> import inarreg
    >>> from matplotlib.figure import Figure
    >>> cube = inarreg.study("power", replicates=20, lengths=[50, 100], rng=1)
    >>> axes = inarreg.plot.power_curves(cube, ax=Figure().subplots())
    >>> axes[0].get_ylabel()
    'rejection rate'
    """
    cube = _at_level(cube, level)
    pairs = itertools.product(range(cube.sizes["truth"]), range(cube.sizes["hypothesis"]))
    count = cube.sizes["truth"] * cube.sizes["hypothesis"]
    if count > MOST_PANELS:
        raise InarregError(
            f"{count:,} pairs of truth and hypothesis are too many to draw: choose up to {MOST_PANELS}, "
            "as in cube.isel(truth=slice(20))"
        )
    cells = [cube.isel(truth=truth, hypothesis=hypothesis) for truth, hypothesis in pairs]
    axes = _panels(ax, count)
    if len(axes) < count:
        _overlay(axes[0], cells, cube)
    else:
        _side_by_side(axes, cells, cube, whole_figure=is_ours(ax))
    return np.array(axes, dtype=object)


def _at_level(cube: xr.Dataset, level: float | None) -> xr.Dataset:
    cube = not_empty(STUDY.restored(cube))
    STUDY.require(cube, ["rejection_rate", "void_share", "is_true"])
    levels = cube.level.values.tolist()
    if level is None:
        level = min(levels, key=lambda each: abs(each - _USUAL_LEVEL))
    if level not in levels:
        raise unknown("level in this study", level, levels)
    cube = cube.sel(level=level).sortby("n")
    low, high = wilson_interval(cube)
    return cube.assign(low=low, high=high).transpose(..., "test", "n")


def _panels(ax: Target, count: int) -> list[Axes]:
    if count <= _MOST_LARGE_PANELS:
        columns = min(count, 2 if count == 4 else 3)
        size = (0.5 + min(5.5, 8.8 / columns) * columns, 0.9 + 3 * math.ceil(count / columns))
        return panels(ax, size, count, columns)
    height = 1.3 + 1.85 * math.ceil(count / _MOST_COLUMNS)
    margins = {"left": 0.07, "right": 0.98, "top": 1 - 1.1 / height, "bottom": 0.75 / height}
    return panels(ax, (11.2, height), count, _MOST_COLUMNS, wspace=0.28, hspace=0.7, **margins)


def _side_by_side(axes: list[Axes], cells: list[xr.Dataset], cube: xr.Dataset, *, whole_figure: bool) -> None:
    entries: Entries = {}
    several, size_top = cube.sizes["hypothesis"] > 1, _size_top(cube)
    size, longest = (7.5, 32) if len(axes) > _MOST_LARGE_PANELS else (9, 40)
    for ax, cell in zip(axes, cells, strict=True):
        for position, test in enumerate(cube.test.values):
            entries[shown(test)] = _draw_rates(ax, cell, position, style(position))
        entries |= _draw_marks(ax, cell)
        _scale(ax, cube, size_top if cell.is_true else None, size)
        set_title(ax, _title(cell, longest, with_hypothesis=several), size, y=1)
        if cell.rejection_rate.isnull().all():
            ax.text(0.5, 0.5, "no p-values", transform=ax.transAxes, ha="center", fontsize=size)
    tested = "" if several else f"Hypothesis: {shown(cube.hypothesis.item())}. "
    heading = f"{tested}Bands: 95% Monte Carlo intervals"
    listed = [(artist, words) for words, artist in entries.items()]
    if whole_figure:
        figure = axes[0].figure
        place = "upper left" if len(axes) > _MOST_LARGE_PANELS else "outside upper left"
        add_legend(figure, listed, title=heading, loc=place, ncols=min(len(listed), 5))
        figure.supxlabel("length of the series", fontsize=10)
        figure.supylabel("rejection rate", fontsize=10)
        return
    legend_beside(axes[-1], listed)
    for ax in axes:
        ax.set(xlabel="length of the series", ylabel="rejection rate")


def _title(cell: xr.Dataset, longest: int, *, with_hypothesis: bool) -> str:
    model, _, means = str(cell.truth.item()).partition(" at ")
    lines = model.replace("/", "/\n").split("\n") if len(model) > longest and not with_hypothesis else [model]
    lines.append(f"at {means} (size)" if cell.is_true else f"at {means}")
    if with_hypothesis:
        lines.append(f"testing {cell.hypothesis.item()}")
    return "\n".join(shown(line, longest) for line in lines)


def _overlay(ax: Axes, cells: list[xr.Dataset], cube: xr.Dataset) -> None:
    """Each curve is named if the legend can hold them all; otherwise the colours tell only the tests apart."""
    entries: Entries = {}
    varying = [name for name in ("truth", "hypothesis") if cube.sizes[name] > 1]
    named = len(cells) * cube.sizes["test"] <= MOST_IN_A_LEGEND
    for cell, (position, test) in itertools.product(cells, enumerate(cube.test.values)):
        words = [shown(test), *(shown(cell[name].item()) for name in varying if named)]
        look = style(len(entries)) if named else style(position) | {"linewidth": 0.6, "markersize": 2}
        entries[", ".join(words)] = _draw_rates(ax, cell, position, look)
    for cell in cells:
        entries |= _draw_marks(ax, cell)
    _scale(ax, cube, _size_top(cube) if cube.is_true.all() else None, 9)
    ax.set(xlabel="length of the series", ylabel="rejection rate")
    legend_beside(ax, [(artist, words) for words, artist in entries.items()])


def _draw_rates(ax: Axes, cell: xr.Dataset, test: int, look: dict[str, Any]) -> Artist:
    n, rate, low, high = (
        cell.n.values,
        *(cell[name].values[test] for name in ("rejection_rate", "low", "high")),
    )
    if np.isfinite(rate).sum() > 1:
        ax.fill_between(n, low, high, color=look["color"], alpha=0.2, linewidth=0)
    else:
        ax.vlines(n, low, high, color=look["color"], alpha=0.3, linewidth=6)
    return ax.plot(n, rate, label=shown(cell.test.values[test]), **look)[0]


def _draw_marks(ax: Axes, cell: xr.Dataset) -> Entries:
    level, options = cell.level.item(), options_of(cell)
    marks: Entries = {f"level {level:g}": ax.axhline(level, color=INK, linewidth=0.7, linestyle="--")}
    if not cell.is_true:
        power = options["power"]
        marks[f"power {power:g}"] = ax.axhline(power, color=INK, linewidth=0.7, linestyle=":")
    if "published" in cell and level == _USUAL_LEVEL and options["published_test"] in cell.test.values:
        (crosses,) = ax.plot(cell.n.values, cell.published.values, "x", color=INK, ms=4, label="published")
        marks[f"published {shown(options['published_test'])}"] = crosses
    return marks


def _size_top(cube: xr.Dataset) -> float:
    highest = cube.high.where(cube.is_true == 1).fillna(0).max()
    return max(float(highest), 2 * cube.level.item())


def _scale(ax: Axes, cube: xr.Dataset, size_top: float | None, size: float) -> None:
    lengths = cube.n.values
    ax.set(xscale="log", xlim=(lengths[0] / 1.2, lengths[-1] * 1.2))
    named = lengths[:: math.ceil(len(lengths) / _MOST_LENGTHS_NAMED)]
    ax.set_xticks(named, [f"{n:,}" for n in named])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.tick_params(labelsize=size)
    if size_top is None:
        ax.set(ylim=(-0.03, 1.04), yticks=[0, 0.5, 1])
        return
    # On a linear scale, one test that is far too liberal would flatten the others against the level.
    ax.set_yscale("function", functions=(lambda y: np.sign(y) * np.sqrt(np.abs(y)), lambda y: y * np.abs(y)))
    level = cube.level.item()
    ticks = [0, level, *(y for y in (0.1, 0.25, 0.5, 1) if 1.9 * level < y <= size_top)]
    ax.set_yticks(ticks, [f"{y:g}" for y in ticks])
    ax.set_ylim(0, 1.04 * size_top)
