"""One stage of the M-estimator: a loss of a fitted curve, posed as a problem for `newton.maximise`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from inarreg.stats import linalg
from inarreg.stats.mestimation.rows import Rows
from inarreg.stats.optimise import newton
from inarreg.stats.status import Status, flag_where
from inarreg.stats.types import Bools, Floats, Ints

# The optimiser stops at gains of 1e-8. In units of this share of the loss's size, those are its last digits.
_UNIT_OF_LOSS = 1e-6
# The optimiser's steps are about 1 long at most. Parameters that nearly cancel need this many times their effect.
_REACH = 1e4
# Units that were set at a poor start are set afresh once the loss has fallen by this factor.
_STALE, _MOST_SEARCHES = 100, 10
# A fitted mean or variance at this share of its level has reached the edge of a loss that needs it positive.
_EDGE = 1e-6
_RUNAWAY, _FADED = 1e4, 1e-10


class Curve(Protocol):
    """m_t or v_t as a function of its parameters. `low` and `high` bound them, as (parameter, 1)."""

    @property
    def low(self) -> Floats | float: ...
    @property
    def high(self) -> Floats | float: ...

    def start(self, rows: Rows) -> Floats:
        """First guesses, (parameter, series)."""

    def __call__(self, rows: Rows, parameters: Floats) -> tuple[Floats, Floats]:
        """The value in each row, and its gradient, (parameter, row)."""


@dataclass(frozen=True)
class Criterion:
    """One stage's loss of the fitted value f.

    terms(z, f, m, w): the loss, its first and second derivatives in f, and the second's conditional mean.
    positive: whether the loss is defined only for f > 0.
    """

    terms: Callable[..., tuple[Floats, Floats, Floats, Floats]]
    positive: bool

    def __call__(self, rows: Rows, fitted: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        return self.terms(rows.z, fitted, rows.m, rows.w)


class _Survey(NamedTuple):
    """By series, at some parameters: the size of the loss's terms, and the ways in which a search can end badly.

    information: the expected curvature in each parameter, (parameter, series).
    """

    size: Floats
    information: Floats
    at_edge: Bools
    is_singular: Bools
    runs_away: Bools


def minimise(rows: Rows, curve: Curve, criterion: Criterion) -> tuple[Floats, Ints]:
    """The local minimum downhill of the curve's start, (parameter, series), and each series' flags."""
    at = curve.start(rows)
    first = last = _survey(rows, curve, criterion, at)
    going, converged = np.isfinite(first.size), np.zeros(len(rows.sizes), dtype=bool)
    for attempt in range(_MOST_SEARCHES):
        # Fisher scoring keeps clear of the edge. Newton's steps, from where it ends, get the last digits.
        scoring, own = attempt % 2 == 0, _Survey._make(each[..., going] for each in last)
        if going.any():
            at[:, going], converged[going] = _search(
                rows.take(going), curve, criterion, at[:, going], own, scoring=scoring
            )
            before, last = last, _survey(rows, curve, criterion, at)
            is_unfinished = (attempt == 0) & (criterion.positive | ~converged)
            going &= (is_unfinished | (last.size < before.size / _STALE)) & ~last.at_edge
    # A term such as exp(c) that the loss would rather have at 0 or below sends c to minus infinity.
    on_bound = last.at_edge | last.runs_away | (last.is_singular & ~first.is_singular)
    on_bound |= converged & ((at <= curve.low) | (at >= curve.high)).any(axis=0)
    return at, flag_where(on_bound, Status.ON_BOUND) | flag_where(
        ~(converged | on_bound), Status.NOT_CONVERGED
    )


def _survey(rows: Rows, curve: Curve, criterion: Criterion, at: Floats) -> _Survey:
    """The size of the loss at the parameters `at`, (parameter, series), and the signs of a search that ends
    badly.
    """
    fitted, derivatives = curve(rows, at)
    loss, slope, _, expected = criterion(rows, fitted)
    table = rows.regressors(derivatives)
    J = table.gram(rows.n * expected)
    information = linalg.diagonal(J)
    size = rows.total(abs(loss) + abs(slope * fitted) + linalg.ROUNDING * expected * (1 + fitted * fitted))
    return _Survey(
        size,
        information,
        (rows.least(fitted) < _EDGE * rows.level) & criterion.positive,
        np.isnan(linalg.inverse(J, _FADED * information)[0, 0]) & np.isfinite(size),
        np.logical_or.reduce(abs(table.project(rows.n * slope)) > _RUNAWAY * (1 + abs(at)) * information),
    )


def _search(
    rows: Rows, curve: Curve, criterion: Criterion, start: Floats, survey: _Survey, *, scoring: bool
) -> tuple[Floats, Bools]:
    """Where the optimiser ends, (parameter, series), and whether it converged."""
    series, unit_of_loss = np.arange(len(survey.size)), _UNIT_OF_LOSS * survey.size
    unit = np.where(survey.information > 0, _REACH * np.sqrt(survey.size / survey.information), 1)
    unit = np.exp2(np.round(np.log2(unit)))  # so that a bound comes back exactly

    def around(x: Floats, going: Ints) -> newton.Quadratic:
        """Minus the loss of the series still `going`, to second order about `x`, (series, parameter), in scaled
        units.
        """
        some = rows if len(going) == len(series) else rows.take(np.isin(series, going))
        scale, size = unit[:, going], unit_of_loss[going]
        fitted, derivatives = curve(some, scale * x.T)
        loss, slope, observed, expected = criterion(some, fitted)
        table = some.regressors(derivatives)
        gradient = table.project(some.n * slope) * scale / size
        information = table.gram(some.n * (expected if scoring else observed)) * scale * scale[:, None] / size
        return newton.Quadratic(
            -some.total(loss) / size, -gradient.T.copy(), information.T.copy(), np.zeros(len(going), bool)
        )

    box = newton.Box((curve.low / unit).T, (curve.high / unit).T)
    found = newton.maximise(around, (start / unit).T.copy(), series, box)
    return unit * found.x.T, found.converged
