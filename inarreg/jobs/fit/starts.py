"""Where the search for a maximum may start."""

import itertools

import numpy as np

from inarreg.jobs.fit.coordinates import Coordinates
from inarreg.stats.likelihood.rows import Rows
from inarreg.stats.types import Floats, Ints

# Short series often have a second maximum, with the dependence or the dispersion put elsewhere.
_OTHER_PERSISTENCES = (0.1, 0.5, 0.85)
_SHAPE_STARTS = (0.08, 0.5, 0.92)
_MOST_SHAPES_CROSSED = 3
# From counts of this size, a fitting shape may be orders of magnitude away from all of those.
_LEAST_LEVEL_MATCHED = 50
_SHAPES_TRIED = 1 / (1 + np.exp(np.linspace(-13, 13, 105)))


def starts(
    coordinates: Coordinates, rows: Rows, series: Ints, level: Floats, guess: Floats | None
) -> tuple[Floats, int]:
    """(start, series, coordinate), NaN where a series has fewer; and how many guesses at the means there are.

    The starts run through those guesses for each guess at the shapes in turn.
    """
    means = _means(coordinates, rows, series, _slopes(rows, series) if guess is None else guess)
    shapes = _shapes(coordinates, rows, series, level, means[0])
    grid = np.empty((len(shapes), len(means), len(series), len(coordinates.local)))
    grid[..., : means.shape[2]], grid[..., means.shape[2] :] = means, shapes[:, None]
    return coordinates.start(grid.reshape(-1, *grid.shape[2:]), level), len(means)


def _slopes(rows: Rows, series: Ints) -> Floats:
    """(series, lag): each lag's own slope by least squares."""
    *pasts, count = rows.values - rows.means[:, rows.owner]
    slopes = [rows.mean(past * count) / rows.mean(past * past) for past in pasts]
    return np.nan_to_num(np.reshape(slopes, (len(pasts), len(rows.nobs))).T[series])


def _means(coordinates: Coordinates, rows: Rows, series: Ints, guess: Floats) -> Floats:
    """(guess, series, mean): lag means, each with the innovation means that keep the series' level."""
    order = coordinates.model.design.order
    lags = np.maximum(guess[:, :order], 0.02)
    shares = lags / lags.sum(axis=1, keepdims=True)
    others = [total * shares for total in _OTHER_PERSISTENCES if order]
    lags = np.array([np.minimum(lags, 0.98 * shares), *others])
    means = np.zeros((*lags.shape[:2], coordinates.innovation.stop))
    means[..., :order] = lags
    if rows.offset is None:
        for i, inside in enumerate(rows.columns.T, order):
            at = (np.array([rows.mean(each * inside) for each in rows.values]) / rows.mean(inside)).T[series]
            means[..., i] = at[:, order] - (lags * at[:, :order]).sum(axis=2)
        return means
    b = np.zeros((len(rows.nobs), rows.columns.shape[1]))
    if guess.shape[1] > order:
        b[series] = np.nan_to_num(guess[:, order:])
    size = rows.mean(np.exp((rows.columns * b[rows.owner]).sum(axis=1) + rows.offset))[series]
    at = rows.means.T[series]
    wanted = np.maximum(at[:, order] - (lags * at[:, :order]).sum(axis=2), 0.02 * at[:, order])
    means[..., order:] = b[series]
    means[..., order] += np.log(wanted / size)
    return means


def _shapes(coordinates: Coordinates, rows: Rows, series: Ints, level: Floats, means: Floats) -> Floats:
    """(guess, series, shape coordinate)."""
    count = len(coordinates.model.shapes)
    crossed = itertools.product(_SHAPE_STARTS, repeat=count)
    fixed = list(crossed) if count <= _MOST_SHAPES_CROSSED else [(each,) * count for each in _SHAPE_STARTS]
    shapes = np.array(fixed)[:, None].repeat(len(series), axis=1)
    if not count or (level < _LEAST_LEVEL_MATCHED).all():
        return shapes
    matched = _matched(coordinates, rows, series, level, means)
    matched[:, level < _LEAST_LEVEL_MATCHED] = np.nan
    return np.concatenate([shapes, matched])


def _matched(coordinates: Coordinates, rows: Rows, series: Ints, level: Floats, means: Floats) -> Floats:
    """For each shape, and either extreme of the others, the place at which the variance is the residuals'."""
    model, order, count = coordinates.model, coordinates.model.design.order, len(coordinates.model.shapes)
    of_row = np.zeros((len(rows.nobs), means.shape[1]))
    of_row[series] = means
    of_row = of_row[rows.owner]
    arrivals = (rows.columns * of_row[:, order:]).sum(axis=1)
    arrivals = arrivals if rows.offset is None else np.exp(arrivals + rows.offset)
    errors = rows.values[-1] - (rows.values[:-1].T * of_row[:, :order]).sum(axis=1) - arrivals
    wanted, draws = rows.mean(errors**2)[series], [*rows.means[:-1, series], 1]
    own_means, found = [*means.T[:order], rows.mean(arrivals)[series]], []
    for j, other in itertools.product(range(count), _SHAPES_TRIED[[20, -20]] if count > 1 else [0.5]):
        x = np.full((len(_SHAPES_TRIED), len(series), len(coordinates.local)), other)
        x[..., j - count] = _SHAPES_TRIED[:, None]
        shapes = np.moveaxis(coordinates.with_shapes(x, level)[..., -count:], 2, 0)
        variance = sum(model.law(i, shapes).sum_variance(mean, draws[i]) for i, mean in enumerate(own_means))
        best = np.nan_to_num(np.abs(np.log(variance / wanted)), nan=np.inf).argmin(axis=0)
        found.append(x[best, np.arange(len(series)), -count:])
    return np.array(found)
