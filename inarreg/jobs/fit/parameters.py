"""A model's parameters by kind, and the conditional moments that they give."""

from typing import NamedTuple

import numpy as np

from inarreg.hypotheses.candidate import Candidate
from inarreg.stats.types import Bools, Floats


class Parameters(NamedTuple):
    """Each is (..., parameter), and a flat array holds them in this order.

    innovation: its mean in each season, or the coefficients of a baseline.
    """

    lags: Floats
    innovation: Floats
    shapes: Floats

    @classmethod
    def split(cls, flat: Floats, model: Candidate) -> "Parameters":
        order, first_shape = model.design.order, flat.shape[-1] - len(model.shapes)
        return cls(flat[..., :order], flat[..., order:first_shape], flat[..., first_shape:])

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
