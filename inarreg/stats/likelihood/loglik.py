"""Log-likelihoods of many series at many points, with their derivatives.

A point's coordinates are the lag means, the innovation's (one for each of the rows' columns), and the shapes.
A row depends only on its `local` ones: the lag means, its own innovation mean and the shapes. Derivatives are
taken in those, and the chain rule does the rest, so that further columns cost next to nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from inarreg import progress
from inarreg.stats.kernel import kernel
from inarreg.stats.likelihood import stencil
from inarreg.stats.likelihood.rows import Rows
from inarreg.stats.likelihood.sources import Source, Summand
from inarreg.stats.likelihood.transitions import log_transitions
from inarreg.stats.optimise.newton import Box, Quadratic
from inarreg.stats.types import Floats, Ints

# Differences span this share of a standard error: far above rounding, and still quadratic.
_SPAN = 0.003
FIRST_SPAN, _NARROWEST_SPAN, _WIDEST_SPAN = 1e-5, 1e-12, 3e-4
# A longer series is cut into pieces at fixed places, so that its sums do not depend on its neighbours.
_ROWS_A_PIECE, _LOCAL_ROWS_AT_ONCE = 2048, 1 << 14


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


class _Sums(NamedTuple):
    value: Floats
    gradient: Floats
    information: Floats
    local_curvature: Floats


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
        first, stop = self.rows.start[series], self.rows.start[series + 1]
        lengths, at_once = stop - first, _LOCAL_ROWS_AT_ONCE * 2 // (1 + len(self.model.sources))
        if lengths.sum() <= at_once and lengths.max(initial=0) <= _ROWS_A_PIECE:
            return self._of_pieces(x, self.level[series], span, first, lengths)
        pieces = -(-lengths // _ROWS_A_PIECE)
        point, place = _spread(pieces)
        first = first[point] + _ROWS_A_PIECE * place
        lengths = np.minimum(stop[point] - first, _ROWS_A_PIECE)
        parts = []
        for some in np.split(np.arange(len(point)), np.flatnonzero(np.diff(lengths.cumsum() // at_once)) + 1):
            progress.creep(0.002)
            own = point[some]
            parts.append(
                self._of_pieces(x[own], self.level[series[own]], span[own], first[some], lengths[some])
            )
        joined = map(np.concatenate, zip(*parts, strict=True))
        if len(point) == len(x):
            return _Sums(*joined)
        return _Sums(*(np.add.reduceat(each, pieces.cumsum() - pieces) for each in joined))

    def _of_pieces(self, x: Floats, level: Floats, span: Floats, first: Ints, lengths: Ints) -> _Sums:
        size = x.shape[1] if span.shape[1] else 0
        shapes = (len(x),), (len(x), size), (len(x), size, size), span.shape
        sums, (owner, place) = _Sums(*map(np.zeros, shapes)), _spread(lengths)
        if len(x):
            rows, table = first[owner] + place, self.rows
            summands, offsets = self._summands(x, level, span, owner, rows)
            found = log_transitions(summands, table.values[-1, rows], offsets)
            _chain(*found, owner, rows, table.repeats, table.columns, len(table.values) - 1, *sums)
        return sums

    def _summands(
        self, x: Floats, level: Floats, span: Floats, owner: Ints, rows: Ints
    ) -> tuple[list[Summand], Floats]:
        """And the offsets of the differences, by (side, local coordinate, row)."""
        model, table = self.model, self.rows
        order, width = len(table.values) - 1, table.columns.shape[1]
        local = x.T if width == 1 else np.delete(x.T, range(order + 1, order + width), axis=0)
        low, high = (end[:, None] for end in model.local_box)
        offsets = stencil.offsets(local, span.T, low, high) if span.size else np.empty((2, 0, len(x)))
        by_row, summands = offsets[..., owner], []
        for i, (source, own) in enumerate(zip(model.sources, model.owned, strict=True)):
            if i == order and (width > 1 or table.offset is not None):
                local, level = local[:, owner], level[owner]
                local[i] = (table.columns[rows] * x[owner, order : order + width]).sum(axis=1)
                local[i] += 0 if table.offset is None else table.offset[rows]
                if span.size:
                    by_row[:, i] = stencil.offsets(local[i], span[owner, i], low[i], high[i])
                offsets, owner = by_row, np.arange(len(rows))
            centre = local[own,]
            varied = stencil.points(centre, offsets[:, own]) if span.size else centre[:, None]
            draws = table.values[i, rows] if i < order else np.ones_like(rows)
            summands.append(Summand(source, model.arguments(i, varied, level), own, owner, draws))
        return summands, by_row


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
    rows: Ints,
    repeats: Floats,
    columns: Floats,
    order: int,
    total: Floats,
    slope: Floats,
    information: Floats,
    local_curvature: Floats,
) -> None:
    """Add each row to its point. Coordinate places[k] moves local coordinate locals_[k] at the rate rates[k]."""
    size, width = slope.shape[1], columns.shape[1]
    places, locals_, rates = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    for r in range(len(rows)):
        point, weight, count = owner[r], repeats[rows[r]], 0
        total[point] += weight * value[r]
        for j in range(len(gradient)):
            local_curvature[point, j] += weight * abs(hessian[j, j, r])
        for i in range(size):
            rate = columns[rows[r], i - order] if order <= i < order + width else 1.0
            if rate != 0:
                places[count], rates[count] = i, rate
                locals_[count] = i if i < order else max(order, i - width + 1)
                count += 1
        for k in range(count):
            scaled = weight * rates[k]
            slope[point, places[k]] += scaled * gradient[locals_[k], r]
            for m in range(count):
                information[point, places[k], places[m]] -= (
                    scaled * rates[m] * hessian[locals_[k], locals_[m], r]
                )
