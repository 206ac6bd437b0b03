"""Axes to draw on, and the colours that all plots share."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inarreg.errors import InarregError

# Okabe and Ito's colours, which stay apart under colour blindness, less the yellow that fades on white.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "os^Dv<P"
INK = "#222222"
FAINT = "#cccccc"
MOST_IN_A_LEGEND = 12


class Sheet(Figure):
    """A figure unknown to pyplot. Given as `ax`, it takes the size and the panels that the plot wants."""


# What a plot takes as `ax`.
Target: TypeAlias = Axes | Sequence[Axes] | np.ndarray | Sheet | None


def style(position: int) -> dict[str, Any]:
    """Colours and markers cycle at different lengths, so that their pairs stay distinct."""
    colour, marker = _COLOURS[position % len(_COLOURS)], _MARKERS[position % len(_MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 3.5, "linewidth": 1.4}


def is_ours(ax: Target) -> bool:
    """Whether the plot lays out the whole figure."""
    return ax is None or isinstance(ax, Sheet)


def panels(
    ax: Target, size: tuple[float, float], count: int = 1, columns: int = 1, **spacing: float
) -> list[Axes]:
    """The caller's axes, of which there are one or `count`; or new ones on a figure of `size` inches.

    A fixed `spacing`, as GridSpec takes it, replaces the automatic layout, which is slow for many panels.
    """
    if ax is not None and not isinstance(ax, Sheet):
        return _given(ax, count)
    if ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    else:
        figure = ax
    figure.set_size_inches(size)
    figure.set_layout_engine("none" if spacing else "constrained")
    grid = figure.add_gridspec(math.ceil(count / columns), columns, **spacing)
    made = [figure.add_subplot(grid[position]) for position in range(count)]
    for each in made:
        each.spines[["top", "right"]].set_visible(False)
    return made


def _given(ax: Target, count: int) -> list[Axes]:
    given = list(np.ravel(np.asarray(ax, dtype=object)))
    if len(given) not in (1, count) or not all(isinstance(each, Axes) for each in given):
        several = f", or {count} of them, one for each panel" if count > 1 else ""
        raise InarregError(f"ax must be one matplotlib Axes{several}. Leave it out for a new figure")
    return given
