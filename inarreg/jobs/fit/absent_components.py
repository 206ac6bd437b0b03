"""Estimates on a bound, as the simpler model that they are.

A lag or the innovation can vanish from a fit in two ways. Its mean may go to 0. Or a shape may go to a limit at which
nearly every draw is 0, and the mean rests on huge draws that are too rare ever to be seen. Either way the likelihood
says nothing of that component's other parameters, and the values at which the search left them must not reach a
forecast.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from inarreg.hypotheses.candidate import Candidate
from inarreg.jobs.fit.coordinates import Coordinates
from inarreg.jobs.fit.fitted_model import FittedModel
from inarreg.jobs.fit.parameters import Parameters
from inarreg.stats.prediction.predictive import DrawnLaw
from inarreg.stats.types import Floats

# A component is absent if the whole series is expected to hold fewer draws of it above 0. Leaving it out changes
# the log-likelihood by about as much.
_FEWEST_DRAWS = 0.01
# Places in a shape's range that are far from its open ends.
_MILD = (0.08, 0.5, 0.92)


def without_absent_components(fitted: FittedModel) -> FittedModel:
    """With each absent component that has a shape put at its least mean, and at a shape of little variance."""
    model, rows = fitted.model, np.flatnonzero(fitted.used)
    if not model.shapes or not len(rows):
        return fitted
    order, values = model.design.order, Parameters.split(fitted.values.copy(), model, fitted.feedback)
    means = [*values.lags, fitted.predictor.arrivals(rows).max()]
    draws = [*(fitted.counts[rows - lag].sum() for lag in model.design.lags), len(rows)]
    absent = {
        i
        for i, own in enumerate(model.own_shapes)
        if own and draws[i] * _chance_above_zero(fitted.predictor.laws[i], means[i]) < _FEWEST_DRAWS
    }
    for i in absent:
        own = model.own_shapes[i]
        if i == order:
            least, values.shapes[own] = _least(model, i)
            values.innovation[:] = least if fitted.regressors is None else 0
            if fitted.regressors is not None:
                values.innovation[0] = np.log(least) - np.nanmax(fitted.regressors.offset)
        # A shape that is shared with a lag that is present has a meaning.
        elif absent.issuperset(model.shapes[own[0]].components):
            values.lags[i], values.shapes[own] = _least(model, i)
    return replace(fitted, values=values.flat) if absent else fitted


def _chance_above_zero(law: DrawnLaw, mean: float) -> float:
    arguments = law.arguments(np.full((1, 1), mean))[..., 0]
    one_draw = np.vstack([arguments, [1]]) if law.source.is_of_sums else arguments
    return float(1 - law.source.pmfs(one_draw, np.ones(1, np.int64))[0, 0])


def _least(model: Candidate, component: int) -> tuple[float, Floats]:
    """A component's least mean, and the mild values of its shapes that give it the least variance."""
    coordinates, own = Coordinates(model), model.own_shapes[component]
    low = coordinates.box.low
    places = [(*_MILD, 0.0) if low[coordinates.rates.stop + j] == 0 else _MILD for j in own]
    x = np.full((math.prod(map(len, places)), coordinates.size), 0.5)
    x[:, coordinates.rates.stop + np.array(own)] = list(product(*places))
    x[:, component] = low[component]
    tried = coordinates.values(x, np.ones(len(x)))
    shapes = coordinates.split(tried).shapes
    best = np.nanargmin(model.law(component, shapes.T).variance(tried[:, component]))
    return tried[best, component], shapes[best, own]
