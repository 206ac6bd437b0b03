"""The conditional variance against a past count."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from inarreg.errors import unknown
from inarreg.jobs.scan.fitted_mean import fitted_mean
from inarreg.jobs.scan.verdicts import checked_level, terms
from inarreg.registry.family import FREE
from inarreg.views.plots.canvas import FAINT, INK, MOST_IN_A_LEGEND, Target, panels, style
from inarreg.views.plots.lettering import legend_beside, set_title, shown
from inarreg.views.plots.one_series import best_first, one_series

_LEAST_ROWS_A_BIN = 8
_MOST_BINS = 15
_FEW_LINES = 4
# Lines within this share of the plot's height look like one.
_SAME_LINE = 0.015


def conditional_variance(
    cube: xr.Dataset,
    series: object = None,
    *,
    hypotheses: str | Iterable[str] | None = None,
    lag: int | None = None,
    level: float = 0.05,
    ax: Target = None,
) -> Axes:
    """Draw one series' variance against the last count, with the line that each hypothesis implies.

    A point is the mean squared residual after some neighbouring counts. A line is the variance that a
    hypothesis implies, averaged over the same rows. A `free` component takes the variance that fits best.

    Parameters
    ----------
    cube : xarray.Dataset
        From `scan`, with its counts.
    series : label, optional
        The series to draw. It may be left out if the cube has only one.
    hypotheses : str or list of str, optional
        Those to draw. By default there are four: the best supported, the first, the best with binomial
        thinning, and the most unlike these.
    lag : int, optional
        Draw against the count this many periods back. By default it is the model's first lag.
    level : float, default 0.05
        Lines of hypotheses that are rejected at this level are dotted.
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
    >>> ax = inarreg.plot.conditional_variance(cube, ax=Figure().subplots())
    >>> ax.get_xlabel()
    'last count'
    """
    level = checked_level(level)
    one = one_series(cube, series, hypotheses, needs=["counts", "mu", "kappa", "nobs", "variance_formula"])
    design, counts, Y, used, _ = fitted_mean(one)
    lag = design.lags[0] if lag is None else lag
    if lag not in design.lags:
        raise unknown("lag in this model", lag, design.lags)
    z, Y = counts[used], Y[used]
    squares, past = (z - Y @ one.mu.values) ** 2, Y[:, design.lags.index(lag)]
    binned = binned_squares(past, squares)
    _, x, observed, errors = binned
    implied = _variances(one, Y, squares) @ np.array([binned.means(column) for column in Y.T])

    (ax,) = panels(ax, (8.6, 4))
    points = ax.errorbar(x, observed, errors, fmt="o", color=INK, markersize=5, elinewidth=1, zorder=4)
    order = [h for h in best_first(one).tolist() if np.isfinite(implied[h]).all()]
    drawn = order if hypotheses is not None else _telling(one, order, implied, level)
    top = _top(observed + np.nan_to_num(errors), implied[drawn])
    entries = _draw_lines(ax, one, x, implied, drawn, level=level, top=top)
    title = "" if drawn == order else f"{len(drawn)} of {len(order):,} hypotheses\n"
    legend_beside(ax, [(points.lines[0], "observed ± 1 s.e."), *entries], f"{title}Dotted lines are rejected")
    ax.set_ylim(0, top)
    label_variance_axes(ax, lag)
    set_title(ax, shown(one.series.item()))
    return ax


class Binned(NamedTuple):
    """Each row's bin, and by bin the mean past count, the mean squared residual and its standard error."""

    bins: np.ndarray
    x: np.ndarray
    observed: np.ndarray
    errors: np.ndarray

    def means(self, values: np.ndarray) -> np.ndarray:
        return _means(self.bins, values)


def binned_squares(past: np.ndarray, squares: np.ndarray) -> Binned:
    bins = _bins(past)
    observed = _means(bins, squares)
    return Binned(bins, _means(bins, past), observed, _standard_errors(bins, squares - observed[bins]))


def label_variance_axes(ax: Axes, lag: int) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.set(
        xlabel="last count" if lag == 1 else f"count {lag} periods back", ylabel="variance of the next count"
    )


def _bins(past: np.ndarray) -> np.ndarray:
    """Each row's bin. Equal counts share one, and there are at least two, so that a slope shows."""
    _, position, rows = np.unique(past, return_inverse=True, return_counts=True)
    enough = max(_LEAST_ROWS_A_BIN, len(past) / _MOST_BINS)
    bins, current, held, left = np.zeros(len(rows), dtype=int), 0, 0, len(past)
    for value, count in enumerate(rows):
        first_chance = current == 0 and (held >= enough or value == len(rows) - 1)
        if held and (first_chance or (held >= enough and left >= _LEAST_ROWS_A_BIN)):
            current, held = current + 1, 0
        bins[value], held, left = current, held + count, left - count
    return bins[position]


def _means(bins: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(bins, values) / np.bincount(bins)


def _standard_errors(bins: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    rows = np.bincount(bins)
    return np.sqrt(_means(bins, deviations**2) / np.where(rows > 1, rows - 1, np.nan))


def _variances(one: xr.Dataset, Y: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """`kappa` by (hypothesis, component) with the free ones fitted. NaN where a hypothesis was not scanned."""
    from scipy.optimize import nnls

    kappa = one.kappa.values.copy()
    # Least squares needs only the triangular factor, however long the series.
    Q, R = np.linalg.qr(Y)
    target = Q.T @ squares
    for row, free in zip(kappa, one.variance_formula.values == FREE, strict=True):
        if free.any() and np.isfinite(row[~free]).all():
            row[free] = nnls(R[:, free], target - R[:, ~free] @ row[~free])[0]
    return kappa


def _top(observed: np.ndarray, implied: np.ndarray) -> float:
    """High enough for the lines too, unless that would flatten the points."""
    highest = np.nanmax([observed.max(), *implied.ravel()])
    return float(min(1.05 * highest, 1.6 * observed.max())) or 1


def _telling(one: xr.Dataset, order: list[int], implied: np.ndarray, level: float) -> list[int]:
    """A few of the hypotheses in `order`, which runs from the largest p-value down."""
    if len(order) <= _FEW_LINES:
        return order
    labels = one.hypothesis.values
    binomial = [h for h in order if set(terms(labels[h])[:-1]) == {"bernoulli"}]
    named = [h for h in order if FREE not in terms(labels[h])]
    chosen = {order[0], min(named or order), *binomial[:1]}
    kept = {h for h in order if one.pvalue_adjusted.values[h] > level}
    while len(chosen) < _FEW_LINES:
        others = sorted(kept - chosen or set(order) - chosen)
        gaps = np.abs(implied[others, None] - implied[sorted(chosen)]).sum(axis=2).min(axis=1)
        chosen.add(others[gaps.argmax()])
    return [h for h in order if h in chosen]


def stacked(rank: int, above: np.ndarray, line: np.ndarray, top: float) -> dict[str, Any]:
    """The style of a line that lies beneath those `above`. It is wider for each of them that would hide it."""
    covers = int((np.abs(above - line).max(axis=1) < _SAME_LINE * top).sum())
    look = style(rank) | {"zorder": 3 - rank / 100}
    return look | {
        "linewidth": look["linewidth"] + 1.6 * covers,
        "markersize": look["markersize"] + 2 * covers,
    }


def _draw_lines(
    ax: Axes,
    one: xr.Dataset,
    x: np.ndarray,
    implied: np.ndarray,
    order: list[int],
    *,
    level: float,
    top: float,
) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for rank, h in enumerate(order[:MOST_IN_A_LEGEND]):
        label, p = shown(one.hypothesis.values[h]), one.pvalue_adjusted.values[h]
        dashes = "-" if p > level else ":" if p <= level else "--"
        (line,) = ax.plot(
            x,
            implied[h],
            linestyle=dashes,
            label=label,
            **stacked(rank, implied[order[:rank]], implied[h], top),
        )
        unseen = (implied[h] > top).all() or (implied[h] < 0).all()
        notes = [" (no p-value)" if np.isnan(p) else "", " (off the scale)" if unseen else ""]
        entries.append((line, "".join([label, *notes])))
    if rest := order[MOST_IN_A_LEGEND:]:
        # One line with breaks draws far faster than hundreds.
        broken = np.column_stack([implied[rest], np.full(len(rest), np.nan)])
        (line,) = ax.plot(np.tile([*x, np.nan], len(rest)), broken.ravel(), color=FAINT, lw=0.4, zorder=1)
        entries.append((line, f"{len(rest):,} more, with smaller p-values or none"))
    return entries
