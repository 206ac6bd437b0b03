"""A backtest's scores against the step ahead."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from inarreg.errors import InarregError
from inarreg.jobs.comparison.cube import MEAN, RIVALS
from inarreg.jobs.comparison.ranking import Ranking
from inarreg.views.plots.canvas import FAINT, INK, Target, panels, style
from inarreg.views.plots.lettering import legend_beside, set_title, shown

_MOST_NAMED = 6


def backtest(cube: xr.Dataset, *, ax: Target = None) -> Axes:
    """Draw each model's mean ranked probability score by step, beside the plain rivals'.

    The six best models are named, and any others are drawn faintly.

    Parameters
    ----------
    cube : xarray.Dataset
        From `backtest`. The scores are averaged over its series and origins; choose some with `cube.sel`.
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import inarreg
    >>> from matplotlib.figure import Figure
    >>> tried = inarreg.backtest(inarreg.example("strikes"), "bernoulli/nb", steps=3, origins=5)
    >>> inarreg.plot.backtest(tried, ax=Figure().subplots()).get_xlabel()
    'steps ahead'
    """
    ranking = Ranking.of(cube)
    if not ranking.labels:
        raise InarregError("no forecast of the backtest could be scored")
    totals, named = ranking.totals, ranking.models[:_MOST_NAMED]
    scores = totals.by_step / totals.of_step.where(totals.of_step > 0)
    (axes,) = panels(ax, (8.4, 3.6))
    entries: dict[str, Artist] = {}
    look: dict[str, Any]
    for label, score in zip(ranking.labels, scores.values, strict=True):
        name = shown(label)
        if label in RIVALS:
            dashes, marker = ("--", "x") if label == MEAN else (":", "+")
            look = {"color": INK, "linestyle": dashes, "marker": marker, "markersize": 4, "linewidth": 1}
        elif label in named:
            look = style(named.index(label)) | {"zorder": 3}
        else:
            name, look = "other models", {"color": FAINT, "marker": ".", "markersize": 3, "zorder": 1}
        entries[name] = axes.plot(totals.step.values, score, label=name, **look)[0]
    series = np.atleast_1d(totals.series.values)
    set_title(axes, shown(series[0]) if len(series) == 1 else f"{len(series):,} series")
    axes.set(xlabel="steps ahead", ylabel="ranked probability score")
    axes.set_xlim(totals.step.values.min() - 0.5, totals.step.values.max() + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend_beside(axes, [(artist, name) for name, artist in entries.items()], "the best (lowest) first")
    return axes
