"""Log-likelihoods of many series at many points, with their derivatives.

A point's coordinates are the lag means, the innovation's (one for each of the rows' columns), any feedback's, and
the shapes. A row depends only on its `local` ones: the lag means, its own innovation mean and the shapes.
Derivatives are taken in those, and the chain rule does the rest, so that further columns cost next to nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from inarreg import progress
from inarreg.stats.kernel import kernel
from inarreg.stats.likelihood import stencil
from inarreg.stats.likelihood.rows import Recursion, Rows
from inarreg.stats.likelihood.sources import Source, Summand
from inarreg.stats.likelihood.transitions import log_transitions
from inarreg.stats.optimise.newton import Box, Quadratic
from inarreg.stats.types import Floats, Ints

# Differences span this share of a standard error: far above rounding, and still quadratic.
_SPAN = 0.003
FIRST_SPAN, _NARROWEST_SPAN, _WIDEST_SPAN = 1e-5, 1e-12, 3e-4
# A longer series is cut into pieces at fixed places, so that its sums do not depend on its neighbours.
_ROWS_A_PIECE, _LOCAL_ROWS_AT_ONCE = 2048, 1 << 14
_SLOPES_AT_ONCE = 1 << 20
# The step over which the recursion's first derivatives are differenced.
_RECURSION_STEP = 1e-6


class Model(Protocol):
    """Its components are the lags, then the innovation."""

    @property
    def sources(self) -> Sequence[Source]: ...
    @property
    def local_box(self) -> Box: ...
    @property
    def owned(self) -> Sequence[tuple[int, ...]]:
        """The local coordinates of each component: its mean's, then its shapes'."""

    def arguments(self, component: int, own: Floats, level: Floats) -> Floats:
        """(argument, ...) from (own coordinate, ...)."""

    def recursion_parameters(self, x: Floats, level: Floats) -> Floats:
        """(point, parameter): the lag means, the coefficients, the memory and the gain."""

    def recursion_jacobian(self, x: Floats, level: Floats) -> Floats:
        """Their derivatives, (point, parameter, coordinate)."""

    def recursion_curvature(self, gradient: Floats) -> Floats:
        """(point, coordinate, coordinate): their second derivatives, weighted by a gradient in the parameters."""


class _Sums(NamedTuple):
    """By point, or by piece of a point's rows."""

    value: Floats
    gradient: Floats
    information: Floats
    local_curvature: Floats


class _Pieces(NamedTuple):
    """Runs of rows, each of which belongs to a `point`."""

    point: Ints
    first: Ints
    length: Ints


class _Followed(NamedTuple):
    """What feedback makes of some points. Each is flat over (point, time).

    logs: of the innovation's mean. rates: their derivatives, with a last axis for the coordinate.
    scores: the log-likelihood's derivatives in the `logs`, which the sums fill in.
    """

    logs: Floats
    rates: Floats
    scores: Floats


@dataclass(frozen=True)
class Likelihood:
    """`level` is the size of each series' counts. A value is NaN where a law is undefined or out of reach."""

    model: Model
    rows: Rows
    level: Floats

    def at(self, x: Floats, series: Ints) -> Floats:
        """At each point, (point, coordinate), of the series that goes with it."""
        return self._sums(x, series, np.empty((len(x), 0))).value

    def around(self, x: Floats, series: Ints, span: Floats) -> tuple[Quadratic, Floats]:
        """With differences over `span`, by (point, local coordinate); and the span to take next time."""
        sums = self._sums(x, series, span)
        # Rounding grows with the counts, while what a contour integral differences gets straighter.
        share = _SPAN * np.maximum(self.level[series, None] / 100, 1) ** 0.6
        wanted = np.fmax(np.fmin(share / np.sqrt(sums.local_curvature), _WIDEST_SPAN), _NARROWEST_SPAN)
        return Quadratic(*sums[:3], is_rough=(span > 10 * wanted).sum(axis=1) > 0), wanted

    def _sums(self, x: Floats, series: Ints, span: Floats) -> _Sums:
        if (recursion := self.rows.recursion) is None or not len(x):
            return self._over_rows(x, series, span)
        step = max(1, _SLOPES_AT_ONCE // (recursion.series.counts.shape[1] * x.shape[1]))
        parts = [slice(first, first + step) for first in range(0, len(x), step)]
        return _joined([self._with_feedback(recursion, x[part], series[part], span[part]) for part in parts])

    def _with_feedback(self, recursion: Recursion, x: Floats, series: Ints, span: Floats) -> _Sums:
        """The sums at the points `x`, (point, coordinate), with the innovation's means from the recursion.

        The recursion's own curvature enters the information by differences of its slopes.
        """
        level, data = self.level[series], recursion.series
        theta = self.model.recursion_parameters(x, level)
        path = data.path(theta, series, slopes=bool(span.size))
        logs = np.log(path.arrivals).ravel()
        if path.slopes is None:
            return self._over_rows(x, series, span, _Followed(logs, np.empty((0, 0)), np.empty(0)))
        jacobian, scores = (
            self.model.recursion_jacobian(x, level),
            np.zeros((len(x), 1, path.slopes.shape[1])),
        )
        rates = (path.slopes @ jacobian).reshape(len(logs), -1)
        sums = self._over_rows(x, series, span, _Followed(logs, rates, scores.ravel()))
        # The log mean is itself curved in the parameters, which adds the sum of the scores times its Hessians.
        gradient, hessian = (scores @ path.slopes)[:, 0], np.zeros((*theta.shape, theta.shape[1]))
        first_rate = theta.shape[1] - 2
        for j in range(first_rate + recursion.feedback.size):
            # Memory and gain step down, since their sum may be at its limit.
            moved, step = theta.copy(), _RECURSION_STEP if j < first_rate else -_RECURSION_STEP
            moved[:, j] += step
            slopes = data.path(moved, series, slopes=True).slopes
            assert slopes is not None
            hessian[:, j] = ((scores @ slopes)[:, 0] - gradient) / step
        hessian = jacobian.swapaxes(1, 2) @ hessian @ jacobian + self.model.recursion_curvature(gradient)
        return sums._replace(information=sums.information - (hessian + hessian.swapaxes(1, 2)) / 2)

    def _over_rows(self, x: Floats, series: Ints, span: Floats, followed: _Followed | None = None) -> _Sums:
        """The sums over the rows of each point's series, a bounded number of rows at a time.

        `x` is (point, coordinate), and `series` says whose each point is.
        """
        first, stop, level = self.rows.start[series], self.rows.start[series + 1], self.level[series]
        lengths, at_once = stop - first, _LOCAL_ROWS_AT_ONCE * 2 // (1 + len(self.model.sources))
        if lengths.sum() <= at_once and lengths.max(initial=0) <= _ROWS_A_PIECE:
            return self._of_pieces(x, level, span, _Pieces(np.arange(len(x)), first, lengths), followed)
        pieces = -(-lengths // _ROWS_A_PIECE)
        point, place = _spread(pieces)
        first = first[point] + _ROWS_A_PIECE * place
        lengths = np.minimum(stop[point] - first, _ROWS_A_PIECE)
        parts = []
        for some in np.split(np.arange(len(point)), np.flatnonzero(np.diff(lengths.cumsum() // at_once)) + 1):
            progress.creep(0.002)
            own = _Pieces(point[some], first[some], lengths[some])
            parts.append(self._of_pieces(x[own.point], level[own.point], span[own.point], own, followed))
        if len(point) == len(x):
            return _joined(parts)
        return _Sums(*(np.add.reduceat(each, pieces.cumsum() - pieces) for each in _joined(parts)))

    def _of_pieces(
        self, x: Floats, level: Floats, span: Floats, pieces: _Pieces, followed: _Followed | None
    ) -> _Sums:
        """`x`, `level` and `span` are by piece."""
        size, table = x.shape[1] if span.shape[1] else 0, self.rows
        shapes = (len(x),), (len(x), size), (len(x), size, size), span.shape
        sums, (owner, place) = _Sums(*map(np.zeros, shapes)), _spread(pieces.length)
        if not len(x):
            return sums
        rows, order, width = pieces.first[owner] + place, len(table.values) - 1, table.columns.shape[1]
        rates, cells, first_moved, own = table.columns, rows, order, None
        if followed is not None and table.recursion is not None:
            cells = pieces.point[owner] * table.recursion.series.counts.shape[1] + table.recursion.times[rows]
            rates, first_moved, own = followed.rates, 0, followed.logs[cells]
        elif width > 1 or table.offset is not None:
            own = (table.columns[rows] * x[owner, order : order + width]).sum(axis=1)
            own += 0 if table.offset is None else table.offset[rows]
        summands, offsets = self._summands(x, level, span, owner, rows, own)
        found = log_transitions(summands, table.values[-1, rows], offsets)
        _chain(*found, owner, table.repeats[rows], rates, cells, first_moved, order, *sums)
        if followed is not None and size:
            followed.scores[cells] = found.gradient[order]
        return sums

    def _summands(
        self, x: Floats, level: Floats, span: Floats, owner: Ints, rows: Ints, innovation: Floats | None
    ) -> tuple[list[Summand], Floats]:
        """And the offsets of the differences, by (side, local coordinate, row).

        innovation: its local coordinate by row, unless that is the same in all of a piece's rows.
        """
        model, table = self.model, self.rows
        order, extra = len(table.values) - 1, x.shape[1] - len(model.local_box.low)
        local = np.delete(x.T, range(order + 1, order + 1 + extra), axis=0) if extra else x.T
        low, high = (end[:, None] for end in model.local_box)
        offsets = stencil.offsets(local, span.T, low, high) if span.size else np.empty((2, 0, len(x)))
        by_row, summands = offsets[..., owner], []
        for i, (source, own) in enumerate(zip(model.sources, model.owned, strict=True)):
            if i == order and innovation is not None:
                local, level = local[:, owner], level[owner]
                local[i] = innovation
                if span.size:
                    by_row[:, i] = stencil.offsets(local[i], span[owner, i], low[i], high[i])
                offsets, owner = by_row, np.arange(len(rows))
            centre = local[own,]
            varied = stencil.points(centre, offsets[:, own]) if span.size else centre[:, None]
            draws = table.values[i, rows] if i < order else np.ones_like(rows)
            arguments, is_shared = model.arguments(i, varied, level), i < order or innovation is None
            summands.append(Summand(source, arguments, own, owner, draws, is_shared))
        return summands, by_row


def _joined(parts: list[_Sums]) -> _Sums:
    return parts[0] if len(parts) == 1 else _Sums(*map(np.concatenate, zip(*parts, strict=True)))


def _spread(lengths: Ints) -> tuple[Ints, Ints]:
    """For runs of these lengths, end to end: each member's run, and its place in the run."""
    run = np.arange(len(lengths)).repeat(lengths)
    return run, np.arange(len(run)) - (lengths.cumsum() - lengths)[run]


@kernel
def _chain(
    value: Floats,
    gradient: Floats,
    hessian: Floats,
    owner: Ints,
    repeats: Floats,
    columns: Floats,
    cells: Ints,
    first_moved: int,
    order: int,
    total: Floats,
    slope: Floats,
    information: Floats,
    local_curvature: Floats,
) -> None:
    """Add each row to its point, by the chain rule.

    The coordinates from `first_moved` on move row r's innovation mean at the rates columns[cells[r]].
    """
    size, shapes = slope.shape[1], len(gradient) - order - 1
    # Coordinate places[k] moves local coordinate locals_[k] at the rate rates[k].
    places, locals_, rates = np.empty(2 * size, np.int64), np.empty(2 * size, np.int64), np.ones(2 * size)
    direct = order + shapes if size else 0
    for k in range(direct):
        places[k], locals_[k] = (k, k) if k < order else (size - direct + k, k + 1)
    for r in range(len(owner)):
        point, weight, count = owner[r], repeats[r], direct
        total[point] += weight * value[r]
        for j in range(len(gradient)):
            local_curvature[point, j] += weight * abs(hessian[j, j, r])
        for i in range(columns.shape[1] if size else 0):
            if columns[cells[r], i] != 0:
                places[count], locals_[count], rates[count] = first_moved + i, order, columns[cells[r], i]
                count += 1
        for k in range(count):
            scaled = weight * rates[k]
            slope[point, places[k]] += scaled * gradient[locals_[k], r]
            for m in range(count):
                information[point, places[k], places[m]] -= (
                    scaled * rates[m] * hessian[locals_[k], locals_[m], r]
                )
