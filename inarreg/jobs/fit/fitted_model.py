"""One series with its model at the estimates, on plain arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inarreg.hypotheses.candidate import Candidate
from inarreg.jobs.fit.maximum_likelihood import MaximumLikelihood
from inarreg.laws.operator import Operator
from inarreg.stats.baseline.regressors import standardised
from inarreg.stats.likelihood.rows import Rows, windows
from inarreg.stats.likelihood.sources import Source
from inarreg.stats.prediction import posterior
from inarreg.stats.prediction.calibration import is_misfit
from inarreg.stats.prediction.markov_chain import MarkovChainPredictor
from inarreg.stats.prediction.predictive import Predictor
from inarreg.stats.types import Bools, Floats, Ints
from inarreg.stats.windows import usable

_LEAST_LOG = -700.0
_MOST_REFINEMENTS = 5


class Terms(NamedTuple):
    """A baseline's columns by (coefficient, period) and its offset, from the first period on."""

    x: Floats
    offset: Floats


@dataclass(frozen=True)
class FittedModel:
    """`values` are the lag means, the innovation's means or the coefficients of the `terms`, then the shapes.

    counts: with a gap for each that the baseline leaves out. used: the rows of the fit.
    """

    position: int
    counts: Floats
    used: Bools
    model: Candidate
    values: Floats
    terms: Terms | None = None

    @cached_property
    def predictor(self) -> Predictor:
        return self.predictor_at(self.values[None], np.ones(1))

    def predictor_at(self, values: Floats, weights: Floats, least_arrivals: float = 1e-40) -> Predictor:
        """`values` is (draw, parameter)."""
        model, terms, order = self.model, self.terms, self.model.design.order
        values = values.T[..., None]
        own, shapes = np.split(values[order:], [len(values) - order - len(model.shapes)])
        laws = [_Drawn(model.law(i, shapes), source) for i, source in enumerate(model.sources)]
        low, high = model.mean_limits(order, list(laws[-1].operator.values))

        def arrivals(periods: Ints) -> Floats:
            if terms is None:
                means = own[periods % len(own)]
            else:
                means = np.exp(terms.x[:, periods].T @ own[..., 0] + terms.offset[periods, None])[..., None]
            # A trend may carry the mean out of its family's range.
            return np.minimum(np.maximum(means, np.maximum(low, least_arrivals)), high)

        cycle = len(own) if terms is None else len(terms.offset)
        kind = Predictor if all(each.has_quick_pgf for each in model.operators) else MarkovChainPredictor
        return kind(model.design.lags, laws, values[:order], arrivals, cycle, weights)

    def moments(self, counts: Floats, used: Bools) -> tuple[Floats, Floats]:
        """The conditional mean and variance of each used count, and NaN for the others."""
        mean, variance = np.full((2, len(used)), np.nan)
        rows = windows(counts[None], self.model.design, used[None])
        mean[used], variance[used] = self.predictor.moments(rows, np.flatnonzero(used))
        return mean, variance

    def fits_poorly(self, counts: Floats) -> bool:
        """On the rows of the fit, and on those of any later `counts`."""
        used = usable(counts[None], self.model.design.lags)[0]
        used[: len(self.used)] &= self.used[: len(used)]
        mean, variance = self.moments(counts, used)
        return bool(is_misfit((counts - mean)[None], variance[None], self.model.design.order)[0])

    def draws(self) -> tuple[Floats, Floats]:
        """Values that the counts support, (draw, parameter), and their weights."""
        counts, design, turn = self.counts[None], self.model.design, np.eye(len(self.values))
        if self.terms is None:
            rows = Rows.of(counts, design, self.used[None])
        else:
            x, back = standardised(self.terms.x[:, : len(self.used)], self.used)
            turn[(slice(design.order, design.order + len(x)),) * 2] = back
            rows = Rows.with_baseline(
                counts, design, x.T, self.terms.offset[: len(self.used)], self.used[None]
            )
        search = MaximumLikelihood(self.model, rows, np.zeros(1, np.int64))
        coordinates, level = search.coordinates, search.level
        centre = coordinates.locate(np.linalg.solve(turn, self.values).astype(float)[None], level)
        around = search.climber(np.zeros(1, np.int64))
        for _ in range(_MOST_REFINEMENTS):
            if not (top := around(centre, search.series)).is_rough[0]:
                break
        is_stationary = self.values[: design.order].sum() < 1 - 1e-6

        def loglik(x: Floats) -> Floats:
            heights = search.likelihood.at(x, np.zeros(len(x), np.int64))
            # A few explosive draws would swamp the later steps of a forecast.
            explodes = coordinates.values(x, level)[:, : design.order].sum(axis=1) >= 1
            return np.where(explodes & is_stationary, -np.inf, heights)

        x, weights = posterior.draws(loglik, centre[0], top.gradient[0], top.information[0], coordinates.box)
        return coordinates.values(x, level) @ turn.T, weights


@dataclass(frozen=True)
class _Drawn:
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

    def sum_variance(self, mean: Floats, z: Ints | int) -> Floats:
        return self.operator.sum_variance(mean, z)

    def sample_sum(self, rng: np.random.Generator, draw: int, mean: float, z: Ints) -> Ints:
        family = self.operator.family
        values = (
            (int if allowed.integer else float)(np.ravel(value)[draw % np.size(value)])  # type: ignore[arg-type]
            for allowed, value in zip(family.parameters.values(), self.operator.values, strict=True)
        )
        return replace(self.operator, values=tuple(values)).sample_sum(rng, float(mean), z)
