"""Each component's mean and variance, over the families' curves."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from inarreg.archive.selection import select
from inarreg.errors import InarregError
from inarreg.hypotheses.parsing import parse_term
from inarreg.jobs.baselines.axis import recorded_design
from inarreg.jobs.scan.verdicts import checked_level, terms
from inarreg.registry.family import FREE
from inarreg.views.plots.canvas import FAINT, INK, MOST_IN_A_LEGEND, Target, panels, style
from inarreg.views.plots.lettering import legend_below, set_title, shown
from inarreg.views.plots.one_series import best_first, listed, one_series

_NEEDS = ("mu", "mu_se", "sigma2", "sigma2_se", "mu_sigma2_cov", "kappa")
_POINTS_A_CURVE = 401
_UNNAMED = {"color": FAINT, "linewidth": 0.6, "zorder": 1}


def mean_variance(
    cube: xr.Dataset,
    series: object = None,
    *,
    hypotheses: str | Iterable[str] | None = None,
    components: str | Iterable[str] | None = None,
    level: float = 0.05,
    ax: Target = None,
) -> np.ndarray:
    """Draw each component's estimated mean and variance, over the curves of the families tested.

    A family whose plugin is not installed is drawn as the variance that the cube stores.

    Parameters
    ----------
    cube : xarray.Dataset
        From `scan`.
    series : label, optional
        The series to draw. It may be left out if the cube has only one.
    hypotheses, components : str or list of str, optional
        Those to draw; all by default.
    level : float, default 0.05
        Each estimate gets a confidence region of 1 - level, if its covariance is positive definite.
    ax : one or two matplotlib.axes.Axes, optional
        One for the thinning and one for the innovation, or one for both. By default a new figure is made.

    Returns
    -------
    numpy.ndarray of matplotlib.axes.Axes

    Examples
    --------
    >>> import inarreg
    >>> from matplotlib.figure import Figure
    >>> cube = inarreg.scan(inarreg.example("discoveries"), "bernoulli/poisson")
    >>> axes = inarreg.plot.mean_variance(cube, ax=Figure().subplots(1, 2))
    >>> axes[0].get_title("left")
    'discoveries: thinning'
    """
    level = checked_level(level)
    one = select(one_series(cube, series, hypotheses, _NEEDS), component=listed(components))
    is_lag = np.array([str(name).startswith("lag") for name in one.component.values])
    parts = {kind: mask for kind, mask in (("thinning", is_lag), ("innovation", ~is_lag)) if mask.any()}
    axes = panels(ax, (0.6 + 4.2 * len(parts), 5), len(parts), len(parts))
    if len(axes) < len(parts):
        parts = {"thinning and innovation": np.ones_like(is_lag)}
    styles: dict[str, dict[str, Any]] = {}  # a family looks the same in both panels
    for panel, (kind, mask) in zip(axes, parts.items(), strict=True):
        part = one.isel(component=mask)
        entries = _draw_estimates(panel, part, level)
        _frame(panel, part)
        entries += _draw_families(panel, part, styles)
        panel.set(xlabel="mean", ylabel="variance")
        legend_below(panel, entries, 2 if max(len(words) for _, words in entries) <= 28 else 1)
        set_title(panel, f"{shown(one.series.item(), 28)}: {kind}")
    return np.array(axes, dtype=object)


def _region(point: xr.Dataset, level: float) -> np.ndarray | None:
    """The outline of the Wald ellipse, or None unless the covariance is positive definite."""
    mu, mu_se, sigma2, sigma2_se, covariance = (point[name].item() for name in _NEEDS[:5])
    correlation = covariance / (mu_se * sigma2_se)
    if not abs(correlation) < 1:
        return None
    radius = np.sqrt(-2 * np.log(level))  # the root of chi-square's quantile, with 2 degrees of freedom
    angle = np.linspace(0, 2 * np.pi, 181)
    across, up = np.cos(angle), np.cos(angle - np.arccos(correlation))
    return np.column_stack([mu + radius * mu_se * across, sigma2 + radius * sigma2_se * up])


def _draw_estimates(ax: Axes, part: xr.Dataset, level: float) -> list[tuple[Artist, str]]:
    entries: dict[str, Artist] = {}
    without, count = [], part.sizes["component"]
    for position, name in enumerate(map(str, part.component.values)):
        point = part.isel(component=position)
        place, outline = (point.mu.item(), point.sigma2.item()), _region(point, level)
        fill = "white" if outline is None else INK
        (dot,) = ax.plot(*place, "o", color=INK, markerfacecolor=fill, markersize=5, zorder=5, label=name)
        if count > 1:
            short = shown(name.removeprefix("innovation") or name)
            ax.annotate(
                short, place, (4, 4), textcoords="offset points", fontsize=8, zorder=6, parse_math=False
            )
        if outline is None:
            without.append(shown(name))
            entries["no region"] = dot
        else:
            shade = (0, 0, 0, 0.1 / np.sqrt(count))
            region = Polygon(outline, facecolor=shade, edgecolor="#777777", linewidth=0.6, label=name)
            entries |= {"estimate": dot, f"{100 * (1 - level):g}% confidence region": ax.add_patch(region)}
    if without:
        _note(ax, without)
    return [(artist, words) for words, artist in entries.items()]


def _note(ax: Axes, without: list[str]) -> None:
    named = ", ".join(without) if len(without) <= 3 else f"{len(without)} components"
    words = textwrap.fill(f"No region for {named}: the estimated covariance is not positive definite", 46)
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 2}
    ax.text(
        0.02,
        0.98,
        words,
        transform=ax.transAxes,
        va="top",
        fontsize=8,
        bbox=backing,
        parse_math=False,
        zorder=7,
    )


def _frame(ax: Axes, part: xr.Dataset) -> None:
    """Around the estimates and their regions, with room for the curves that pass near."""
    mu, sigma2 = part.mu.values, part.sigma2.values
    (left, bottom), (right, top) = ax.dataLim.get_points()
    margin = max(0.3 * (right - left), np.nan_to_num(part.mu_se.values).max(), 0.1 * np.abs(mu).max()) or 0.5
    left, right = left - margin, right + margin
    if str(part.component.values[0]).startswith("lag"):
        left, right = min(0, left + 0.9 * margin), max(1, right)
    bottom, top = min(bottom, 0), max(top, mu.max(), sigma2.max(), 0.3)
    ax.set(xlim=(left, right), ylim=(bottom - 0.04 * (top - bottom), top + 0.4 * (top - bottom)))
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    ax.axhline(0, color=FAINT, linewidth=0.8, zorder=0)


def _stored_points(part: xr.Dataset) -> dict[str, dict[float, float]]:
    """For each family, from the best hypothesis down: the variance that the cube stores at each mean."""
    design = recorded_design(part)
    places = [design.components.index(name) for name in part.component.values]
    labels, kappa, means = part.hypothesis.values, part.kappa.values, part.mu.values
    found: dict[str, dict[float, float]] = {}
    for h in best_first(part):
        *thinning, innovation = terms(labels[h])
        families = thinning * (design.order // len(thinning)) + [innovation] * design.season
        for place, mean, variance in zip(places, means, kappa[h], strict=True):
            if families[place] != FREE and not np.isnan(variance):
                found.setdefault(families[place], {})[mean] = variance
    return found


def _curve(family: str, stored: dict[float, float], left: float, right: float) -> np.ndarray | None:
    """Means and variances inside the family's range. None if its plugin is absent, or is not the scan's."""
    try:
        operator = parse_term(family)
    except InarregError:
        return None
    if (
        operator is None
        or operator.unset
        or not np.allclose(operator.variance(np.array(list(stored))), list(stored.values()))
    ):
        return None
    low, high = max(left, operator.range.low), min(right, operator.range.high)
    means = np.linspace(low, high, _POINTS_A_CURVE if low < high else 0)
    return np.array([means, operator.variance(means)])


def _draw_families(ax: Axes, part: xr.Dataset, styles: dict[str, Any]) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    families = _stored_points(part)
    for rank, (family, stored) in enumerate(families.items()):
        named, curve = rank < MOST_IN_A_LEGEND, _curve(family, stored, *ax.get_xlim())
        look = styles.setdefault(family, style(len(styles))) if named else _UNNAMED
        if curve is None:
            look = look | {"linestyle": "none", "marker": look.get("marker", "."), "markersize": 7}
            (line,) = ax.plot(list(stored), list(stored.values()), label=family, **look)
        else:
            (line,) = ax.plot(*curve, label=family, markevery=(20 + 7 * rank, 90), **look)
        if named:
            bottom, top = ax.get_ylim()
            heights = np.asarray(line.get_ydata())
            stored_only = " (stored value)" if curve is None else ""
            unseen = "" if ((heights >= bottom) & (heights <= top)).any() else " (off the scale)"
            entries.append((line, shown(family, 30) + stored_only + unseen))
        elif rank == MOST_IN_A_LEGEND:
            entries.append((line, f"{len(families) - rank:,} more"))
    return entries
