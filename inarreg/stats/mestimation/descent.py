"""Minimising a loss of a fitted curve, for many series at once. Each series takes its own steps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from inarreg.stats import linalg
from inarreg.stats.mestimation.rows import Rows
from inarreg.stats.status import Status, flag_where
from inarreg.stats.types import Bools, Floats, Ints

_MOST_TRIALS = 400
_MOST_HALVINGS = 40
# A squared step, in standard errors: settled below the first, near enough for Newton below the second.
_SETTLED, _NEAR = 1e-14, 4.0
# A fitted mean or variance this small has reached the edge of a loss that needs it positive.
_EDGE = 1e-8
# Steps stop this far on the way to that edge. Longer ones can jam against it short of the minimum.
_TOWARD_EDGE = 2 / 3
_RUNAWAY, _FADED = 1e4, 1e-10
_SUFFICIENT_DECREASE = 0.25


class Curve(Protocol):
    """m_t or v_t as a function of its parameters. `low` and `high` bound them, as (parameter, 1)."""

    @property
    def low(self) -> Any: ...
    @property
    def high(self) -> Any: ...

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

    terms: Callable[..., tuple[Any, Any, Any, Any]]
    positive: bool

    def __call__(self, rows: Rows, fitted: Floats) -> tuple[Any, Any, Any, Any]:
        return self.terms(rows.z, fitted, rows.m, rows.w)


class _Point(NamedTuple):
    """Parameters, and all that is known there. `bold` is the step to try first, `safe` the one to halve."""

    at: Floats
    loss: Floats
    rounding: Floats
    gradient: Floats
    bold: Floats
    safe: Floats
    settled: Bools
    at_edge: Bools
    singular: Bools


def minimise(rows: Rows, curve: Curve, criterion: Criterion) -> tuple[Floats, Ints]:
    """The local minimum downhill of the curve's start, (parameter, series), and each series' flags."""
    here = _survey(rows, curve, criterion, curve.start(rows))
    found, status = here.at.copy(), np.full(len(rows.sizes), np.int32(Status.NOT_CONVERGED))
    series, failures = np.arange(len(status)), np.zeros(len(status))
    for _ in range(_MOST_TRIALS):
        going = ~(here.settled | here.at_edge) & np.isfinite(here.loss) & (failures < _MOST_HALVINGS)
        if not going.all():
            found[:, series], status[series] = _conclusion(here, curve)
            if not going.any():
                return found, status
            rows, series, failures = rows.take(going), series[going], failures[going]
            here = _Point._make(each[..., going] for each in here)
        step = np.where(failures > 0, here.safe * 0.5**failures, here.bold)
        trial = _survey(rows, curve, criterion, np.clip(here.at + step, curve.low, curve.high))
        better = _is_better(trial, here)
        here = _Point(*(np.where(better, new, old) for new, old in zip(trial, here, strict=True)))
        failures = np.where(better, 0, failures + 1)
    found[:, series], status[series] = _conclusion(here, curve)
    return found, status


def _conclusion(point: _Point, curve: Curve) -> tuple[Floats, Ints]:
    at = np.clip(point.at + np.where(point.settled & ~point.at_edge, point.bold, 0), curve.low, curve.high)
    on_bound = point.at_edge | (point.settled & ((at <= curve.low) | (at >= curve.high)).any(axis=0))
    lost = ~(point.settled | point.at_edge)
    # A term such as exp(c) that the loss would rather have at 0 or below sends c to minus infinity.
    is_far = (abs(point.safe) > _RUNAWAY * (1 + abs(point.at))).any(axis=0)
    ran_off = lost & np.isfinite(point.loss) & (point.singular | is_far)
    on_bound, lost = on_bound | ran_off, lost & ~ran_off
    return at, flag_where(on_bound, Status.ON_BOUND) | flag_where(lost, Status.NOT_CONVERGED)


def _is_better(trial: _Point, here: _Point) -> Bools:
    move = trial.at - here.at
    promised, change = linalg.total(here.gradient * move), trial.loss - here.loss
    # The gradients still tell the change when rounding hides it in the loss.
    trapezoid = (promised + linalg.total(trial.gradient * move)) / 2
    change = np.where(abs(change) <= here.rounding, trapezoid, change)
    return np.isfinite(trial.loss + trapezoid) & (change < _SUFFICIENT_DECREASE * np.minimum(promised, 0))


def _survey(rows: Rows, curve: Curve, criterion: Criterion, at: Floats) -> _Point:
    """Fisher scoring, which keeps clear of the edge, until Newton's faster steps are to be trusted."""
    fitted, derivatives = curve(rows, at)
    loss, slope, observed, expected = criterion(rows, fitted)
    table = rows.regressors(derivatives)
    gradient = table.project(rows.n * slope)
    held = ((at <= curve.low) & (gradient > 0)) | ((at >= curve.high) & (gradient < 0))

    information = table.gram(rows.n * expected)
    safe = _step(information, gradient, held, ridge=True)
    singular = np.isnan(linalg.inverse(information, _FADED * abs(linalg.diagonal(information)))[0, 0])
    decrement = -linalg.total(gradient * safe)
    dispersion = rows.total(slope * slope / expected) / rows.nobs
    noise = linalg.ROUNDING**2 * rows.total(expected * (1 + fitted * fitted))
    newton = _step(table.gram(rows.n * observed), gradient, held, ridge=False)
    trusted = (decrement < _NEAR * dispersion) & np.isfinite(newton).all(axis=0)
    at_edge = np.zeros_like(trusted)
    if criterion.positive:
        trusted &= rows.least(table.predict(newton) / fitted) > -_TOWARD_EDGE
        change = table.predict(safe)
        # Scoring creeps toward a minimum on the edge, so go as far as the observed curvature allows.
        length = decrement / np.maximum(rows.total(observed * change * change), 1e-3 * decrement)
        length = np.where(decrement < _NEAR * dispersion, np.fmax(length, 1), 1)
        safe = safe * np.fmin(length, _TOWARD_EDGE / np.maximum(-rows.least(change / fitted), 1e-9))
        least = rows.least(fitted)
        at_edge = (least >= 0) & (least < _EDGE)
    total = rows.total(loss)
    settled = (decrement <= _SETTLED * dispersion + noise) & np.isfinite(total)
    rounding = linalg.ROUNDING * rows.total(abs(loss) + abs(slope * fitted))
    return _Point(
        at, total, rounding, gradient, np.where(trusted, newton, safe), safe, settled, at_edge, singular
    )


def _step(J: Floats, gradient: Floats, held: Bools, *, ridge: bool) -> Floats:
    """-J^-1 gradient in the parameters that are not held. Where J is singular: NaN, or with `ridge` damped."""
    identity = np.eye(len(J))[..., None]
    held = held | (linalg.diagonal(J) == 0) if ridge else held
    if held.any():
        J, gradient = np.where(held | held[:, None], identity, J), np.where(held, 0, gradient)
    A = linalg.inverse(J, linalg.ROUNDING * abs(linalg.diagonal(J)))
    if ridge and (singular := np.isnan(A[0, 0])).any():
        A = np.where(singular, linalg.inverse(J * (1 + 1e-8 * identity)), A)
    return -linalg.apply(A, gradient)
