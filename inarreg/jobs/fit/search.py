"""The maximum of one model's likelihood for each series of a block."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inarreg import progress
from inarreg.errors import InarregError
from inarreg.jobs.fit.coordinates import Coordinates
from inarreg.registry.candidate import Candidate
from inarreg.stats.likelihood import newton
from inarreg.stats.likelihood.loglik import loglik
from inarreg.stats.likelihood.rows import Rows
from inarreg.stats.status import Status, flag_where
from inarreg.stats.types import Floats, Ints

# Short series often have a second maximum, with the dependence or the dispersion put elsewhere.
_OTHER_PERSISTENCES = (0.1, 0.5, 0.85)
_SHAPE_STARTS = (0.08, 0.5, 0.92)
_MOST_SHAPES_CROSSED = 3
# The highest few starts are followed, unless their log-likelihood is this far below the best.
_STARTS_FOLLOWED, _HOPELESS = 4, 25.0
_POINTS_AT_ONCE = 20_000


class Fitted(NamedTuple):
    """By series; `values` and their standard `errors` are (series, parameter)."""

    values: Floats
    errors: Floats
    loglik: Floats
    status: Ints


@dataclass(frozen=True)
class Search:
    """`series` are those of `rows` to fit, and `guess` their least-squares lag means."""

    model: Candidate
    rows: Rows
    series: Ints
    guess: Floats

    def run(self) -> Fitted:
        with np.errstate(all="ignore"):
            starts, heights = self._starts()
            self._require_defined(starts[:, 0], heights[:, 0])
            each = heights.shape[1]
            found = newton.maximise(
                lambda x, problems, least: self._loglik(x, problems // each, least),
                starts.reshape(-1, self.model.size),
                heights.ravel(),
                self._coordinates.box,
            )
            # Of two searches that end at one height, take the one that converged.
            best = (found.value + 1e-3 * found.converged).reshape(-1, each).argmax(axis=1)
            return self._fitted(newton.Maximum(*(part[each * np.arange(len(best)) + best] for part in found)))

    @cached_property
    def _coordinates(self) -> Coordinates:
        return Coordinates(self.model)

    @cached_property
    def _level(self) -> Floats:
        return np.maximum(self.rows.mean(self.rows.values[:, -1])[self.series], 0.01)

    def _loglik(self, x: Floats, which: Ints, least: Floats) -> Floats:
        result = np.empty(len(x))
        for first in range(0, len(x), _POINTS_AT_ONCE):
            progress.creep(0.01)
            part = slice(first, first + _POINTS_AT_ONCE)
            values = self._coordinates.values(x[part], self._level[which[part]])
            result[part] = loglik(self.model.pgfs(values), self.rows, self.series[which[part]], least[part])
        return np.where(np.isnan(result), -np.inf, result)

    def _require_defined(self, x: Floats, heights: Floats) -> None:
        """A formula that breaks down must not pass for impossible data."""
        which = np.flatnonzero(heights == -np.inf)
        pgfs = self.model.pgfs(self._coordinates.values(x[which], self._level[which]))
        if np.isnan(loglik(pgfs, self.rows, self.series[which], np.zeros(len(which)))).any():
            raise InarregError(
                f"a pgf of {self.model.hypothesis.label} is undefined at s = 0 as it is written, so it cannot "
                "be expanded for a likelihood: write it in a form that is not 0/0 there"
            )

    def _starts(self) -> tuple[Floats, Floats]:
        """(series, start, coordinate) and the heights: first the best guess for each of the shapes, then others."""
        shapes, count = self._shape_starts(), len(self.series)
        grid = np.array(
            [
                [self._coordinates.locate(means, each, self._level) for each in shapes]
                for means in self._means()
            ]
        )
        points, tried, best = grid.reshape(-1, count, self.model.size), [], np.full(count, -np.inf)
        for x in points:
            tried.append(self._loglik(x, np.arange(count), best - _HOPELESS))
            best = np.maximum(best, tried[-1])
        table = np.reshape(tried, grid.shape[:-1])
        heights = np.where(table >= best - _HOPELESS, table, -np.inf).reshape(-1, count)
        priority = heights + 2 * _HOPELESS * (table == table.max(axis=0)).reshape(-1, count)
        highest = np.argsort(-priority, axis=0, kind="stable")[:_STARTS_FOLLOWED].T, np.arange(count)[:, None]
        return points[highest], heights[highest]

    def _shape_starts(self) -> Floats:
        count = len(self.model.shapes)
        if count > _MOST_SHAPES_CROSSED:
            return np.repeat(_SHAPE_STARTS, count).reshape(-1, count)
        return np.array(list(itertools.product(_SHAPE_STARTS, repeat=count)))

    def _means(self) -> list[Floats]:
        """Guesses at the lag means, each with the innovation means that keep the series' level."""
        order = self.model.design.order
        guess = np.maximum(self.guess, 0.02)
        shares = guess / guess.sum(axis=1, keepdims=True)
        guesses = [np.minimum(guess, 0.98 * shares), *(total * shares for total in _OTHER_PERSISTENCES)]
        table, seasons = self.rows.values, []
        for season in range(self.model.design.season):
            inside = table[:, 0] == season
            sums = np.array([self.rows.mean(column * inside) for column in table.T[1:]])
            seasons.append((sums / self.rows.mean(inside)).T[self.series])
        return [
            np.column_stack([lags, *(at[:, order] - (lags * at[:, :order]).sum(axis=1) for at in seasons)])
            for lags in guesses
        ]

    def _fitted(self, found: newton.Maximum) -> Fitted:
        coordinates = self._coordinates
        values = coordinates.values(found.x, self._level)
        covariance, free = newton.covariance(self._loglik, found, coordinates.box)
        jacobian = coordinates.jacobian(found.x, self._level)
        errors = np.sqrt(np.where(free, np.einsum("pki,pij,pkj->pk", jacobian, covariance, jacobian), np.nan))
        cautions = flag_where(newton.on_bound(found.x, coordinates.box).sum(axis=1) > 0, Status.ON_BOUND)
        persistence = values[:, : self.model.design.order].sum(axis=1)
        cautions |= flag_where(persistence >= 1 - 1e-6, Status.NONSTATIONARY)
        impossible = found.value == -np.inf
        failure = np.where(impossible, np.int32(Status.IMPOSSIBLE), np.int32(Status.NOT_CONVERGED))
        blank = np.where(found.converged, 0.0, np.nan)
        return Fitted(
            values + blank[:, None],
            errors + blank[:, None],
            np.where(impossible, -np.inf, found.value + blank),
            np.where(found.converged, cautions, failure),
        )
