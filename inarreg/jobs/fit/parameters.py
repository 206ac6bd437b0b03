"""A model's parameters by kind, and the conditional moments that they give."""

from typing import NamedTuple

import numpy as np

from inarreg.hypotheses.candidate import Candidate
from inarreg.stats.baseline.feedback import Feedback
from inarreg.stats.types import Bools, Floats


class CubeLabels(NamedTuple):
    """Those of a cube's `component`, `parameter` and `term`. Its methods raise ValueError for one that is missing."""

    components: list[str]
    parameters: list[str]
    terms: list[str]

    def of_means(self, model: Candidate) -> list[int]:
        return [self.components.index(name) for name in model.design.components]

    def of_shapes(self, model: Candidate) -> list[tuple[list[int], int]]:
        """For each shape, the places of the components that share it, and that of its name."""
        places = self.of_means(model)
        return [
            ([places[i] for i in each.components], self.parameters.index(each.name)) for each in model.shapes
        ]


class Parameters(NamedTuple):
    """Each is (..., parameter), and a flat array holds them in this order.

    innovation: its mean in each season, or the coefficients of a baseline.
    feedback: the memory and the gain, if they are estimated.
    """

    lags: Floats
    innovation: Floats
    feedback: Floats
    shapes: Floats

    @classmethod
    def split(cls, flat: Floats, model: Candidate, feedback: Feedback | None = None) -> "Parameters":
        lags, shapes = model.design.order, flat.shape[-1] - len(model.shapes)
        rates = shapes - (feedback.size if feedback else 0)
        return cls(flat[..., :lags], flat[..., lags:rates], flat[..., rates:shapes], flat[..., shapes:])

    @classmethod
    def stored(
        cls, model: Candidate, labels: CubeLabels, mu: Floats, shape_value: Floats | None
    ) -> "Parameters":
        """The means and shapes from a cube's arrays, (series, component) and (series, component, parameter)."""
        means, shapes = mu[:, labels.of_means(model)], np.empty((len(mu), len(model.shapes)))
        for j, (components, parameter) in enumerate(labels.of_shapes(model)):
            assert shape_value is not None
            shapes[:, j] = shape_value[:, components[0], parameter]
        return cls.split(np.hstack([means, shapes]), model)

    def rates(self, feedback: Feedback) -> Floats:
        """The memory and the gain, (..., 2), whether they are estimated or fixed."""
        return self.feedback if feedback.size else feedback.rates(self.feedback)

    def of_recursion(self, feedback: Feedback) -> Floats:
        """Those that the feedback's recursion takes."""
        return np.concatenate([self.lags, self.innovation, self.rates(feedback)], axis=-1)

    @property
    def flat(self) -> Floats:
        return np.concatenate(self, axis=-1)

    @property
    def is_explosive(self) -> Bools:
        return self.lags.sum(axis=-1) >= 1 - 1e-6


def conditional_moments(
    model: Candidate, parameters: Parameters, counts: Floats, arrivals: Floats
) -> tuple[Floats, Floats]:
    """The mean and variance of each count given its past, and NaN where a lag is missing.

    The parameters are by series. `counts` and the innovation's mean, `arrivals`, are (series, time).
    """
    shapes = parameters.shapes.T[..., None]
    mean, variance = arrivals.copy(), model.law(model.design.order, shapes).variance(arrivals).copy()
    for i, lag in enumerate(model.design.lags):
        mu, past = parameters.lags[:, i, None], counts[:, :-lag]
        mean[:, :lag] = variance[:, :lag] = np.nan
        mean[:, lag:] += mu * past
        variance[:, lag:] += model.law(i, shapes).sum_variance(mu, past)
    return mean, variance
