"""Choosing a baseline for each series. Only the mean is modelled, so the choice favours no hypothesis.

Terms are weighed by the quasi-deviance in units of the series' own dispersion, plus a penalty for each column.
The penalty is light, since a term left out costs a test far more than a needless one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inarreg.stats.baseline.quasi_likelihood import NO_STEP, QuasiFit, fit_quasi
from inarreg.stats.baseline.regressors import Regressors
from inarreg.stats.baseline.seasonality_test import cycle_pvalues
from inarreg.stats.diagnostics.outliers import worst_outlier
from inarreg.stats.types import Bools, Floats, Ints

# Set on pilot simulations, and checked by the studies on other truths.
_PENALTY_A_COLUMN, _PENALTY_OF_A_LINE = 3.0, 2.0
# A step's place is the best of many. But in a series that plainly moves, a lone one competes only with trends.
_PENALTY_OF_A_STEP, _PENALTY_OF_A_LONE_STEP, _PLAIN_GAIN = 14.0, 5.0, 20.0
# The seasonality test's p-values below which a cycle is considered, and below which it is plain.
_CYCLE_AT, _PLAIN_CYCLE_AT = 0.01, 0.001
# A guess is one of up to 18 tries.
_GUESSED_CYCLE_AT, _LEAST_REPEATS_OF_A_GUESS = 0.0003, 2
_ROWS_A_COLUMN = 5
# A few sales say nothing of a course, and terms fitted to them run away.
_LEAST_COUNTS_ABOVE_ZERO = 5
_MOST_ROUNDS = 4
_MOST_OUTLIERS = 3


class Option(NamedTuple):
    """Columns to take together. `charged` is by series how many of them are penalised, or inf to rule it out."""

    columns: Sequence[int]
    charged: Floats | None = None


class Selection(NamedTuple):
    """By series: the option taken from each menu, the step's position, and by time the counts left out."""

    options: Ints
    step: Ints
    outliers: Bools


def cycle_options(counts: Floats, period: float, columns: list[list[int]], is_guess: bool) -> list[Option]:
    """For 1, 2, ... pairs of harmonics, which have these `columns`. The seasonality test must bear each of them out.

    is_guess: whether the period is one of several that are tried because the time axis has no cycle of its own.
    """
    pvalues, rows = (
        cycle_pvalues(counts, period, len(columns)),
        (~np.isnan(counts)).sum(axis=1, keepdims=True),
    )
    if is_guess:
        is_shown = (pvalues < _GUESSED_CYCLE_AT) & (rows >= _LEAST_REPEATS_OF_A_GUESS * period)
    else:
        is_shown = ((pvalues[:, :1] < _CYCLE_AT) | (pvalues < _PLAIN_CYCLE_AT)) & (rows > period)
    # Where counts grow by their lags, as in epidemics, even a plain season gains little deviance.
    waived = np.where(pvalues[:, 0] < _PLAIN_CYCLE_AT, len(columns[0]), 0)
    return [Option(own, np.where(is_shown[:, k], len(own) - waived, np.inf)) for k, own in enumerate(columns)]


def select_terms(
    counts: Floats,
    lags: tuple[int, ...],
    regressors: Regressors,
    fixed: Bools,
    menus: Sequence[Sequence[Option]],
) -> Selection:
    """`fixed` is (series, column). Each menu opens with an empty option, and the first is of trends."""
    counts, left = counts.copy(), np.arange(len(counts))
    choice = Selection(
        np.zeros((len(left), len(menus)), np.int64), np.full(len(left), NO_STEP), np.zeros(counts.shape, bool)
    )
    for attempt in range(_MOST_OUTLIERS + 1):
        search = _Stepwise(counts[left], lags, regressors.take(left), fixed[left], _for_series(menus, left))
        choice.options[left], choice.step[left] = search.run()
        position = search.outlier()
        left, position = left[position >= 0], position[position >= 0]
        if attempt == _MOST_OUTLIERS or not len(left):
            break
        counts[left, position], choice.outliers[left, position] = np.nan, True
    return choice


def _for_series(menus: Sequence[Sequence[Option]], series: Ints) -> list[list[Option]]:
    return [
        [each if each.charged is None else each._replace(charged=each.charged[series]) for each in menu]
        for menu in menus
    ]


@dataclass
class _Stepwise:
    """From the constant, take any change to one menu or to the step that lowers the criterion, until none does."""

    counts: Floats
    lags: tuple[int, ...]
    regressors: Regressors
    fixed: Bools
    menus: Sequence[Sequence[Option]]

    def __post_init__(self) -> None:
        """Start every series with no option and no step, and weigh its penalties by its persistence."""
        everyone = np.arange(len(self.counts))
        self.rows = (~np.isnan(self.counts)).sum(axis=1) - max(self.lags, default=0)
        self.options, self.step = (
            np.zeros((len(everyone), len(self.menus)), np.int64),
            np.full(len(everyone), NO_STEP),
        )
        self.weight, self.flat_deviance = np.ones(len(everyone)), np.zeros(len(everyone))
        self.fit, self.penalty = self._fit(everyone, self.options, self.step)
        line, _ = self._fit(everyone, self._with(everyone, 0, min(len(self.menus[0]) - 1, 1)), self.step)
        # The more a series persists, the more of its own wandering passes for a moving baseline.
        self.weight, self.flat_deviance = (
            1 + np.minimum(line.mu.sum(axis=1), 1) ** 2,
            self.fit.deviance.copy(),
        )

    def run(self) -> tuple[Ints, Ints]:
        """The options taken, (series, menu), and by series the step's position or NO_STEP."""
        going = np.flatnonzero(self.fit.dispersion > 0)
        for _ in range(_MOST_ROUNDS):
            before = self.options.copy(), self.step.copy()
            for menu in range(1, len(self.menus)):
                for option, (_, charged) in enumerate(self.menus[menu]):
                    others = going[self.options[going, menu] != option]
                    others = others if charged is None else others[np.isfinite(charged[others])]
                    if len(others):
                        self._try(others, self._with(others, menu, option), self.step[others])
            # A step and a trend stand in for each other, so they are changed together.
            for option in range(len(self.menus[0])):
                options = self._with(going, 0, option)
                likeliest = self._try(going, options, np.full(len(going), NO_STEP))
                self._try(
                    going[likeliest != NO_STEP],
                    options[likeliest != NO_STEP],
                    likeliest[likeliest != NO_STEP],
                )
            going = np.flatnonzero((self.options != before[0]).any(axis=1) | (self.step != before[1]))
            if not len(going):
                break
        return self.options, self.step

    def outlier(self) -> Ints:
        after = np.arange(self.counts.shape[1]) >= self.step[:, None]
        arrivals = self.regressors.arrivals(self.fit.b) * np.exp(self.fit.b[:, -1:] * after)
        return worst_outlier(self.counts, self.lags, self.fit.mu, arrivals)

    def _with(self, series: Ints, menu: int, option: int) -> Ints:
        options = self.options[series]
        options[:, menu] = option
        return options

    def _try(self, series: Ints, options: Ints, step: Ints) -> Ints:
        """Take it where it is better. Returns the fit's `step`."""
        fit, penalty = self._fit(series, options, step)
        dispersion = np.minimum(fit.dispersion, self.fit.dispersion[series])
        with np.errstate(all="ignore"):
            gain = (self.fit.deviance[series] - fit.deviance) / dispersion
            better = gain > penalty - self.penalty[series] + 0.01
        taken = series[better]
        self.options[taken], self.penalty[taken] = options[better], penalty[better]
        self.step[taken] = np.where(step == NO_STEP, NO_STEP, fit.step)[better]
        for kept, new in zip(self.fit, fit, strict=True):
            kept[taken] = new[better]
        return fit.step

    def _fit(self, series: Ints, options: Ints, step: Ints) -> tuple[QuasiFit, Floats]:
        """The fit of these series with `options`, (series, menu), and a `step`, and by series its penalty.

        The penalty is infinite where a series has too few rows, or too few counts above 0, for what was chosen.
        """
        chosen, has_step = self.fixed[series], step != NO_STEP
        penalty, rows, weight = np.zeros(len(series)), self.rows[series], self.weight[series]
        for menu, taken in zip(self.menus, options.T, strict=True):
            for number, option in enumerate(menu[1:], 1):
                chosen[np.ix_(taken == number, option.columns)] = True
                is_line = menu is self.menus[0] and len(option.columns) == 1
                charged = len(option.columns) if option.charged is None else option.charged[series]
                price = _PENALTY_OF_A_LINE if is_line else weight * _PENALTY_A_COLUMN * charged
                penalty += np.where(taken == number, price, 0)
        too_many = _ROWS_A_COLUMN * (chosen.sum(axis=1) + has_step + len(self.lags)) > rows
        too_many |= (self.counts[series] > 0).sum(axis=1) < _LEAST_COUNTS_ABOVE_ZERO
        penalty[too_many & (has_step | options.any(axis=1))] = np.inf
        counts = np.where(np.isfinite(penalty)[:, None], self.counts[series], np.nan)
        fit = fit_quasi(counts, self.lags, self.regressors.take(series), chosen, step, tolerance=1e-3)
        is_plain = ~options.any(axis=1) & (
            self.flat_deviance[series] - fit.deviance > _PLAIN_GAIN * fit.dispersion
        )
        return fit, penalty + has_step * weight * np.where(
            is_plain, _PENALTY_OF_A_LONE_STEP, _PENALTY_OF_A_STEP
        )
