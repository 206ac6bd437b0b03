"""One series with its model at the estimates, on plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from inarreg.hypotheses.candidate import Candidate
from inarreg.jobs.fit.maximum_likelihood import MaximumLikelihood
from inarreg.jobs.fit.parameters import Parameters, conditional_moments
from inarreg.laws.operator import Operator
from inarreg.stats.baseline.feedback import Feedback, FeedbackSeries
from inarreg.stats.baseline.regressors import Regressors, filled, standardised
from inarreg.stats.likelihood.rows import Rows
from inarreg.stats.likelihood.sources import Source
from inarreg.stats.prediction import posterior
from inarreg.stats.prediction.calibration import is_misfit
from inarreg.stats.prediction.feedback_paths import FeedbackPredictor
from inarreg.stats.prediction.markov_chain import MarkovChainPredictor
from inarreg.stats.prediction.predictive import NO_CYCLE, Predictor
from inarreg.stats.types import Bools, Floats, Ints
from inarreg.stats.windows import usable

_LEAST_LOG = -700.0
_MOST_REFINEMENTS = 5
_LEAST_ARRIVALS = 1e-40


class Draws(NamedTuple):
    """Flat parameters by (draw, parameter), and the weight of each draw."""

    values: Floats
    weights: Floats


@dataclass(frozen=True)
class FittedModel:
    """`values` are flat, in the order of `Parameters`.

    counts: with a gap for each that the baseline leaves out. used: the rows of the fit.
    regressors: a moving baseline's, from the first period on. They are NaN where a covariate is missing.
    """

    position: int
    counts: Floats
    used: Bools
    model: Candidate
    values: Floats
    regressors: Regressors | None = None

    @property
    def feedback(self) -> Feedback | None:
        return None if self.regressors is None else self.regressors.feedback

    @cached_property
    def parameters(self) -> Parameters:
        """As of a panel of one series."""
        return Parameters.split(self.values[None], self.model, self.feedback)

    @cached_property
    def predictor(self) -> Predictor:
        """Of each count of the fit from those before it, at the estimates."""
        return self.one_step(self.counts)

    def following(self, counts: Floats) -> Predictor:
        """The same for other `counts`, which matter to it only through feedback."""
        is_same = not self.feedback or np.array_equal(counts, self.counts, equal_nan=True)
        return self.predictor if is_same else self.one_step(counts)

    def one_step(
        self, counts: Floats, draws: Draws | None = None, least_arrivals: float = _LEAST_ARRIVALS
    ) -> Predictor:
        """With the innovation's means that follow these `counts`, and after their end those to be expected."""
        values, weights = draws or Draws(self.values[None], np.ones(1))
        model, drawn = self.model, Parameters.split(values, self.model, self.feedback)
        laws = [
            _DrawnLaw(model.law(i, drawn.shapes.T[..., None]), source)
            for i, source in enumerate(model.sources)
        ]
        # A trend may carry the mean out of its family's range.
        low, high = self._limits(drawn, least_arrivals).T[..., None]
        factor = self._feedback_factor(drawn, counts, least_arrivals) if self.feedback else lambda _: 1.0

        def arrivals(periods: Ints) -> Floats:
            return np.minimum(
                np.maximum(self._baseline(drawn, periods, least_arrivals) * factor(periods), low), high
            )

        repeats = self.regressors is None and not model.design.clock.changes
        kind = Predictor if all(each.has_quick_pgf for each in model.operators) else MarkovChainPredictor
        cycle = model.design.season if repeats else NO_CYCLE
        return kind(model.design.lags, laws, drawn.lags.T[..., None], arrivals, cycle, weights)

    def many_steps(
        self, counts: Floats, draws: Draws | None, least_arrivals: float
    ) -> Predictor | FeedbackPredictor:
        """Of the counts that follow these."""
        known = self.one_step(counts, draws, least_arrivals := max(least_arrivals, _LEAST_ARRIVALS))
        drawn = Parameters.split(draws.values, self.model, self.feedback) if draws else self.parameters
        if not self.feedback or not (rates := drawn.rates(self.feedback))[:, 1].any():
            return known
        baseline = partial(self._baseline, drawn, least=least_arrivals)
        return FeedbackPredictor(known, baseline, rates, self._limits(drawn, _LEAST_ARRIVALS))

    def moments(self, counts: Floats, used: Bools) -> tuple[Floats, Floats]:
        """The conditional mean and variance of each used count, and NaN for the others."""
        arrivals = self.following(counts).arrivals(np.arange(len(counts))).reshape(1, -1)
        mean, variance = conditional_moments(self.model, self.parameters, counts[None], arrivals)
        return np.where(used, mean[0], np.nan), np.where(used, variance[0], np.nan)

    def fits_poorly(self, counts: Floats) -> bool:
        """On the rows of the fit, and on those of any later `counts`."""
        used = usable(counts[None], self.model.design.lags)[0]
        used[: len(self.used)] &= self.used[: len(used)]
        mean, variance = self.moments(counts, used)
        return bool(is_misfit((counts - mean)[None], variance[None], self.model.design.order)[0])

    def posterior_draws(self) -> Draws:
        """Values that the counts support, weighted by their likelihood."""
        design, turn, regressors = self.model.design, np.eye(len(self.values)), self.regressors
        if regressors is not None:
            x, back = standardised(regressors.x[0, :, : len(self.used)], self.used)
            turn[(slice(design.order, design.order + len(x)),) * 2] = back
            regressors = replace(regressors, x=x[None], offset=filled(regressors.offset[:, : len(self.used)]))
        rows = Rows.of(self.counts[None], design, self.used[None], regressors)
        search = MaximumLikelihood(self.model, rows, np.zeros(1, np.int64))
        coordinates, level = search.coordinates, search.level
        centre = coordinates.locate(np.linalg.solve(turn, self.values).astype(float)[None], level)
        around = search.climber(np.zeros(1, np.int64))
        for _ in range(_MOST_REFINEMENTS):
            if not (top := around(centre, search.series)).is_rough[0]:
                break

        def loglik(x: Floats) -> Floats:
            heights = search.likelihood.at(x, np.zeros(len(x), np.int64))
            # A few explosive draws would swamp the later steps of a forecast.
            explodes = coordinates.split(coordinates.values(x, level)).is_explosive
            return np.where(explodes & ~self.parameters.is_explosive, -np.inf, heights)

        x, weights = posterior.draws(loglik, centre[0], top.gradient[0], top.information[0], coordinates.box)
        return Draws(coordinates.values(x, level) @ turn.T, weights)

    def _baseline(self, drawn: Parameters, periods: Ints, least: float) -> Floats:
        """The innovation's mean before any feedback, as (period, draw, 1)."""
        if self.regressors is None:
            means = drawn.innovation[:, self.model.design.seasons(periods)]
        else:
            x, offset = self.regressors.x[..., periods], self.regressors.offset[:, periods]
            means = Regressors(x, offset, np.zeros(len(drawn.lags), np.int64)).arrivals(drawn.innovation)
        return np.maximum(means, least).T[..., None]

    def _feedback_factor(self, drawn: Parameters, counts: Floats, least: float) -> Callable[[Ints], Floats]:
        """The factor at some periods, as (period, draw, 1). After the last count it is its expected value."""
        assert self.feedback is not None
        rates, each = drawn.rates(self.feedback), np.arange(len(drawn.lags))
        end = int(np.flatnonzero(~np.isnan(counts)).max(initial=0)) + 1
        baseline = filled(np.log(self._baseline(drawn, np.arange(end), least)[..., 0].T))
        baseline, known = (
            np.pad(baseline, ((0, 0), (0, 1)), "edge"),
            np.tile(np.append(counts[:end], np.nan), (len(each), 1)),
        )
        first, no_columns = np.full(len(each), self.used.argmax()), np.empty((len(each), 0, end + 1))
        series = FeedbackSeries(known, first, self.model.design.lags, no_columns, baseline, each)
        factors = series.path(np.hstack([drawn.lags, rates])).factor.T
        factors[end] = np.maximum(factors[end], least / np.exp(baseline[:, end]))

        def at(periods: Ints) -> Floats:
            left = rates.sum(axis=1) ** np.maximum(periods - end, 0)[:, None]
            return (1 - left + left * factors[np.minimum(periods, end)])[..., None]

        return at

    def _limits(self, drawn: Parameters, least: float) -> Floats:
        """The range of the innovation's mean, (draw, 2)."""
        model, limits = self.model, np.empty((len(drawn.lags), 2))
        low, limits[:, 1] = model.mean_limits(
            model.design.order, list(model.law(model.design.order, drawn.shapes.T).values)
        )
        limits[:, 0] = np.maximum(low, least)
        return limits


@dataclass(frozen=True)
class _DrawnLaw:
    """The `operator`'s estimated shapes are (draw, 1)."""

    operator: Operator
    source: Source

    def arguments(self, mean: Floats) -> Floats:
        arguments = np.empty((1 + len(self.operator.values), *mean.shape))
        for row, value in enumerate((mean, *self.operator.values)):
            arguments[row] = value
        return arguments

    def log_pgf(self, u: np.ndarray, mean: Floats) -> np.ndarray:
        forms, logs = self.source.analytic(as_mixture=False), np.array(np.nan)
        if forms:
            logs = forms[0].at(u, forms[0].constants(self.arguments(mean))) + 0 * mean
        if np.isnan(logs).any():  # some formulas are 0/0 at s = 1
            logs = np.log(np.where(u == 0, 1, self.operator.pgf(1 + u, mean)) + 0j * mean)
        np.maximum(logs.real, _LEAST_LOG, out=logs.real)
        return logs

    def take(self, draws: Ints) -> "_DrawnLaw":
        values = tuple(value[draws] if np.ndim(value) else value for value in self.operator.values)
        return replace(self, operator=replace(self.operator, values=values))

    def of_draw(self, draw: int) -> Operator:
        """With plain numbers for its shapes, as a plugin's samplers take them."""
        values = (
            (int if allowed.integer else float)(np.ravel(value)[draw % np.size(value)])  # type: ignore[arg-type]
            for allowed, value in zip(
                self.operator.family.parameters.values(), self.operator.values, strict=True
            )
        )
        return replace(self.operator, values=tuple(values))
