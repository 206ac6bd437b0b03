"""The map of p-values."""

import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from inarreg.archive.selection import not_empty, series_blocks
from inarreg.jobs.scan.cube import SCAN
from inarreg.jobs.scan.verdicts import checked_level, verdict_test
from inarreg.views.plots.canvas import INK, Target, panels
from inarreg.views.plots.lettering import legend_beside, set_ticks, set_title, shown
from inarreg.views.text.layout import pvalue_text

# Three dark oranges up to the level, then two pale blues: the break shows in lightness as well as in hue.
_SHADES = ("#6b2604", "#a84204", "#dd6f14", "#dcecf7", "#a3cce9")
_REJECTED_SHADES = 3
_VOID = {"facecolor": "#b5b5b5", "edgecolor": "white", "hatch": "////", "linewidth": 0}

_MOST_SERIES_ACROSS = 12
_MOST_SERIES_NAMED = 200
_MOST_SERIES_DRAWN = 5000
_MOST_CELLS_DRAWN = 1_100_000
MOST_HYPOTHESES_NAMED = 60
_SMALLEST_TYPE = 6.5
# A map taller than a screen names its columns at both ends.
_TALL_POINTS = 720


@dataclass(frozen=True)
class _Side:
    """One axis of the map. A label spans the cells from one of `edges` to the next."""

    cells: int
    labels: list[str]
    edges: np.ndarray
    title: str = ""

    @classmethod
    def named(cls, labels: Collection[object], title: str = "", longest: int = 48) -> "_Side":
        return cls(len(labels), [shown(each, longest) for each in labels], np.arange(len(labels) + 1), title)


def pvalue_map(
    cube: xr.Dataset,
    *,
    level: float = 0.05,
    test: str | None = None,
    adjusted: bool = True,
    ax: Target = None,
) -> Axes:
    """Draw a scan's p-values by series and hypothesis.

    Orange cells are rejected, blue ones are not, and grey ones have no p-value. More than 200 series are
    sorted from the most rejected to the least, and of more than 5,000 an evenly spaced sample is drawn.

    Parameters
    ----------
    cube : xarray.Dataset
        From `scan`.
    level : float, default 0.05
        The level of the verdicts.
    test : str, optional
        The test to show. By default it is `score`, or else the cube's first.
    adjusted : bool, default True
        Whether to show the p-values that are adjusted across series.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new pyplot figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import inarreg
    >>> from matplotlib.figure import Figure
    >>> cube = inarreg.scan(inarreg.example("discoveries"), "bernoulli/poisson")
    >>> ax = inarreg.plot.pvalue_map(cube, ax=Figure().subplots())
    >>> ax.get_title("left")
    'discoveries: score test, p-values'
    """
    cube, level = not_empty(SCAN.whole(cube)), checked_level(level)
    test = verdict_test(cube, test)
    both = cube[["pvalue", "pvalue_adjusted"]].sel(test=test)
    name = "pvalue_adjusted" if adjusted else "pvalue"
    drawn, series = _series_drawn(both, name, level)
    values, rows, columns = _arranged(drawn[name], series)
    size = (_width(rows, columns), _height(rows, columns))
    (ax,) = panels(ax, size)
    _paint(ax, values, level)
    _label(ax, rows, columns, values, level)
    differs = not np.array_equal(drawn[name], drawn.pvalue, equal_nan=True)
    whose = f"{shown(drawn.series.item())}: " if cube.sizes["series"] == 1 else ""
    set_title(ax, f"{whose}{shown(test)} test, p-values{' adjusted across series' if differs else ''}")
    return ax


def _edges(level: float) -> list[float]:
    return [level / 50, level / 5, level, min(4 * level, (1 + level) / 2)]


def _series_drawn(both: xr.Dataset, name: str, level: float) -> tuple[xr.Dataset, _Side]:
    total, hypotheses = both.sizes["series"], both.sizes["hypothesis"]
    if total <= _MOST_SERIES_NAMED:
        return both.compute(scheduler="synchronous"), _Side.named(both.series.values, longest=28)
    keys = [_sort_keys(block[name].values, level) for block in series_blocks(both[[name]], hypotheses)]
    order = np.lexsort(np.concatenate(keys, axis=1))
    count = min(total, _MOST_SERIES_DRAWN, _MOST_CELLS_DRAWN // hypotheses)
    chosen = order[np.linspace(0, total - 1, count).round().astype(int)]
    stored_order, back = np.unique(chosen, return_inverse=True)
    drawn = both.isel(series=stored_order).compute(scheduler="synchronous").isel(series=back)
    title = f"{total:,} series, the most rejected first"
    title += f"\n({count:,} drawn, evenly spaced)" if count < total else ""
    return drawn, _Side(count, [], np.array([0]), title)


def _sort_keys(p: np.ndarray, level: float) -> np.ndarray:
    """The last counts most: hypotheses rejected, then those with no p-value, then the p-values' size."""
    keys = [np.nansum(p, axis=1), np.isnan(p).sum(axis=1), -(p <= level).sum(axis=1)]
    return np.array(keys, dtype=np.float32)


def _arranged(p: xr.DataArray, series: _Side) -> tuple[np.ndarray, _Side, _Side]:
    """The values, rows and columns. Names read best in rows, so the side with more of them goes there."""
    labels, values = [str(label) for label in p.hypothesis.values], p.values
    hypotheses = _Side.named(labels)
    if len(labels) > MOST_HYPOTHESES_NAMED:
        sides = np.array([label.rpartition("/")[::2] for label in labels])
        (row, thinnings), (column, innovations) = pd.factorize(sides[:, 0]), pd.factorize(sides[:, 1])
        if series.cells == 1 and max(len(thinnings), len(innovations)) <= MOST_HYPOTHESES_NAMED:
            grid = np.full((len(thinnings), len(innovations)), np.nan)
            grid[row, column] = values[0]
            return grid, _Side.named(thinnings, "thinning"), _Side.named(innovations, "innovation")
        if 1 < len(thinnings) <= MOST_HYPOTHESES_NAMED:
            values = values[:, np.lexsort((column, row))]
            title = f"{len(labels):,} hypotheses, by thinning and then innovation"
            edges = np.cumsum([0, *np.bincount(row)])
            hypotheses = _Side(len(labels), [f"{shown(each)}/…" for each in thinnings], edges, title)
    if len(series.labels) > _MOST_SERIES_ACROSS:
        return values, series, hypotheses
    return values.T, hypotheses, series


def _width(rows: _Side, columns: _Side) -> float:
    cells = np.clip(0.55 * len(columns.labels), 2.2, 6.6) if columns.labels else 6
    return float(cells + 2.3 + 0.07 * max(map(len, rows.labels)))


def _height(rows: _Side, columns: _Side) -> float:
    named = min(len(rows.labels), _MOST_SERIES_NAMED)
    cells = max(min(0.28 * named, 8), 0.13 * named, 1.5)
    return cells + 0.9 + (0.05 * max(map(len, columns.labels)) if _slanted(columns) else 0)


def _slanted(columns: _Side) -> bool:
    return (len(columns.labels) > 1 and max(map(len, columns.labels)) > 6) or len(columns.labels) > 12


def _paint(ax: Axes, values: np.ndarray, level: float) -> None:
    edges = _edges(level)
    shades = np.ma.masked_array(np.searchsorted(edges, values).astype(np.int8), np.isnan(values))
    ax.patch.set(**_VOID)  # it shows through the masked cells
    ax.imshow(
        shades,
        cmap=ListedColormap(_SHADES),
        vmin=-0.5,
        vmax=len(_SHADES) - 0.5,
        aspect="auto",
        origin="upper",
        interpolation="nearest",
    )
    words = [f"≤ {edge:.3g}, rejected" for edge in edges[:_REJECTED_SHADES]]
    words += [f"> {edge:.3g}, not rejected" for edge in edges[_REJECTED_SHADES - 1 :]]
    entries = [(Patch(facecolor=shade), text) for shade, text in zip(_SHADES, words, strict=True)]
    legend_beside(ax, [*entries[::-1], (Patch(**_VOID), "no p-value")])  # type: ignore[arg-type]


def _label(ax: Axes, rows: _Side, columns: _Side, values: np.ndarray, level: float) -> None:
    ax.grid(False)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    width, height = (72 * pixels / ax.figure.dpi for pixels in (ax.bbox.width, ax.bbox.height))
    slant = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"} if _slanted(columns) else {}
    if _ticks(ax.yaxis, rows, height):
        ax.hlines(rows.edges[1:-1] - 0.5, -0.5, columns.cells - 0.5, **_rule(rows))
    if _ticks(ax.xaxis, columns, width * 0.7, **slant):
        ax.vlines(columns.edges[1:-1] - 0.5, -0.5, rows.cells - 0.5, **_rule(columns))
    ax.set(xlim=(-0.5, columns.cells - 0.5), ylim=(rows.cells - 0.5, -0.5))
    if height > _TALL_POINTS:
        top = ax.secondary_xaxis("top")
        top.tick_params(length=0)
        top.spines[:].set_visible(False)
        _ticks(top.xaxis, columns, width * 0.7, **slant | ({"ha": "left"} if slant else {}))
    if width / columns.cells > 32 and height / rows.cells > 11:
        _write_values(ax, values, level)


def _rule(side: _Side) -> dict[str, Any]:
    """A white line between thin cells would pass for a pale one, so groups are ruled in ink."""
    grouped = len(side.labels) < side.cells
    return {"color": INK if grouped else "white", "linewidth": 0.5 if grouped else 0.7}


def _ticks(axis: Axis, side: _Side, points: float, **properties: object) -> bool:
    """As many labels as fit in this length, and whether that is all of them."""
    pitch = points / max(len(side.labels), 1)
    step = math.ceil(_SMALLEST_TYPE / pitch)
    centres = (side.edges[:-1] + side.edges[1:] - 1) / 2
    size = min(9, pitch * step)
    set_ticks(axis, centres[::step].tolist(), side.labels[::step], fontsize=size, **properties)
    axis.set_label_text(side.title if step == 1 else f"{side.title} (1 in {step} named)".strip())
    return step == 1


def _write_values(ax: Axes, values: np.ndarray, level: float) -> None:
    for row, column in itertools.product(*map(range, values.shape)):
        if not np.isnan(p := values[row, column]):
            colour = "white" if p <= level else INK
            text = ax.text(column, row, pvalue_text(p), ha="center", va="center", fontsize=7.5, color=colour)
            text.set(in_layout=False, usetex=False)
