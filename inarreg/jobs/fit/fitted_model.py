"""One series with its model at the estimates, on plain arrays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inarreg.hypotheses.candidate import Candidate
from inarreg.jobs.fit.maximum_likelihood import MaximumLikelihood
from inarreg.jobs.fit.parameters import Parameters, conditional_moments
from inarreg.laws.operator import Operator
from inarreg.stats.baseline.regressors import Regressors, filled, standardised
from inarreg.stats.likelihood.rows import Rows
from inarreg.stats.likelihood.sources import Source
from inarreg.stats.prediction import posterior
from inarreg.stats.prediction.calibration import is_misfit
from inarreg.stats.prediction.markov_chain import MarkovChainPredictor
from inarreg.stats.prediction.predictive import NO_CYCLE, Predictor
from inarreg.stats.types import Bools, Floats, Ints
from inarreg.stats.windows import usable

_LEAST_LOG = -700.0
_MOST_REFINEMENTS = 5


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

    @cached_property
    def parameters(self) -> Parameters:
        """As of a panel of one series."""
        return Parameters.split(self.values[None], self.model)

    @cached_property
    def predictor(self) -> Predictor:
        return self.predictor_at(self.values[None], np.ones(1))

    def predictor_at(self, values: Floats, weights: Floats, least_arrivals: float = 1e-40) -> Predictor:
        """`values` is (draw, parameter)."""
        model, drawn = self.model, Parameters.split(values, self.model)
        shapes = drawn.shapes.T[..., None]
        laws = [_DrawnLaw(model.law(i, shapes), source) for i, source in enumerate(model.sources)]
        low, high = model.mean_limits(model.design.order, list(laws[-1].operator.values))

        def arrivals(periods: Ints) -> Floats:
            means = self._baseline(drawn.innovation, periods).T[..., None]
            # A trend may carry the mean out of its family's range.
            return np.minimum(np.maximum(means, np.maximum(low, least_arrivals)), high)

        cycle = (
            model.design.season if self.regressors is None and not model.design.clock.changes else NO_CYCLE
        )
        kind = Predictor if all(each.has_quick_pgf for each in model.operators) else MarkovChainPredictor
        return kind(model.design.lags, laws, drawn.lags.T[..., None], arrivals, cycle, weights)

    def moments(self, counts: Floats, used: Bools) -> tuple[Floats, Floats]:
        """The conditional mean and variance of each used count, and NaN for the others."""
        arrivals = self.predictor.arrivals(np.arange(len(counts))).reshape(1, -1)
        mean, variance = conditional_moments(self.model, self.parameters, counts[None], arrivals)
        return np.where(used, mean[0], np.nan), np.where(used, variance[0], np.nan)

    def fits_poorly(self, counts: Floats) -> bool:
        """On the rows of the fit, and on those of any later `counts`."""
        used = usable(counts[None], self.model.design.lags)[0]
        used[: len(self.used)] &= self.used[: len(used)]
        mean, variance = self.moments(counts, used)
        return bool(is_misfit((counts - mean)[None], variance[None], self.model.design.order)[0])

    def posterior_draws(self) -> tuple[Floats, Floats]:
        """Values that the counts support, (draw, parameter), and their weights."""
        design, turn, regressors = self.model.design, np.eye(len(self.values)), self.regressors
        if regressors is not None:
            x, back = standardised(regressors.x[0, :, : len(self.used)], self.used)
            turn[(slice(design.order, design.order + len(x)),) * 2] = back
            regressors = Regressors(x[None], filled(regressors.offset[:, : len(self.used)]), regressors.owner)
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
            explodes = Parameters.split(coordinates.values(x, level), self.model).is_explosive
            return np.where(explodes & ~self.parameters.is_explosive, -np.inf, heights)

        x, weights = posterior.draws(loglik, centre[0], top.gradient[0], top.information[0], coordinates.box)
        return coordinates.values(x, level) @ turn.T, weights

    def _baseline(self, innovation: Floats, periods: Ints) -> Floats:
        """(draw, period), from the innovation's parameters by draw."""
        if self.regressors is None:
            return innovation[:, self.model.design.seasons(periods)]
        x, offset = self.regressors.x[..., periods], self.regressors.offset[:, periods]
        return Regressors(x, offset, np.zeros(len(innovation), np.int64)).arrivals(innovation)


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

    def sample_sum(self, rng: np.random.Generator, draw: int, mean: float, z: Ints) -> Ints:
        family = self.operator.family
        values = (
            (int if allowed.integer else float)(np.ravel(value)[draw % np.size(value)])  # type: ignore[arg-type]
            for allowed, value in zip(family.parameters.values(), self.operator.values, strict=True)
        )
        return replace(self.operator, values=tuple(values)).sample_sum(rng, float(mean), z)
