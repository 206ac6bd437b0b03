"""A fitted bilinear model, and the test of its operators."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.models.bilinear_likelihood import COMPONENTS, Likelihood
from inarreg.models.results import RestrictionTest
from inarreg.stats.chisquare import upper_tail
from inarreg.stats.status import Status, in_words
from inarreg.stats.types import Floats
from inarreg.views.text.layout import NONE, table

_NO_TEST = Status.NOT_CONVERGED | Status.IMPOSSIBLE


class _ScoreTest(RestrictionTest):
    def __repr__(self) -> str:
        return super().__repr__().replace("Wald statistic", "Score statistic")


@dataclass(frozen=True, repr=False, eq=False)
class BilinearFit:
    """What `Bilinear.fit` found.

    estimates: the columns `estimate` and `se`, by parameter. `se` is NaN for an estimate on a bound.
    loglik: given the first count, and the first after each gap.
    fitted: by time, `counts`, the conditional mean `m` and variance `v`, and the Pearson `residual`.
    """

    model: object
    hypothesis: Hypothesis
    estimates: pd.DataFrame
    covariance: pd.DataFrame
    loglik: float
    fitted: xr.Dataset
    nobs: int
    status: Status
    _likelihood: Likelihood = field(kw_only=True)
    _point: Floats = field(kw_only=True)

    @property
    def aic(self) -> float:
        return 2 * len(self.estimates) - 2 * self.loglik

    def test(self) -> RestrictionTest:
        """Whether each term has the variance that its family gives it."""
        self.hypothesis.require_values(
            "The test needs every shape, since with one estimated any variance fits"
        )
        df, status = len(self._likelihood.laws), self.status
        statistic = np.nan if status & _NO_TEST else self._likelihood.score(self._point)
        if np.isnan(statistic) and not status & _NO_TEST:
            status |= Status.SINGULAR_DESIGN
        claim = f"the variances are those of {self.hypothesis.label}"
        return _ScoreTest(claim, statistic, df, float(upper_tail(np.array([statistic]), df)[0]), status)

    def __repr__(self) -> str:
        rows = [
            (name, *(NONE if np.isnan(value) else f"{value:#.4g}" for value in values))
            for name, *values in self.estimates.itertuples()
        ]
        heading = (
            f"{self.hypothesis.label}, fitted by maximum likelihood to {self.nobs:,} counts: "
            f"log-likelihood {self.loglik:.2f}, AIC {self.aic:.2f}."
        )
        flags = [f"Flag: {words}." for words in in_words(self.status)]
        return "\n".join(
            [repr(self.model), heading, *table(["parameter", "estimate", "s.e."], rows, "<>>"), *flags]
        )


def bilinear_fit(
    model: object, hypothesis: Hypothesis, series: xr.DataArray, likelihood: Likelihood
) -> BilinearFit:
    found = likelihood.maximise()
    x = found.x[0]
    rows, cumulants = likelihood.moments(x)
    names, values, loglik = _names(likelihood), likelihood.values(x), float(rows.log_probability.sum())
    means = np.zeros(len(COMPONENTS))
    means[likelihood.components] = values[: len(likelihood.laws)]
    raised = {
        Status.NOT_CONVERGED: not found.converged[0],
        Status.IMPOSSIBLE: not loglik > -np.inf,
        Status.ON_BOUND: likelihood.on_bound(x).any(),
        Status.NONSTATIONARY: persistence(means) >= 1,
    }
    status = Status(sum(flag for flag, holds in raised.items() if holds))
    covariance = np.full((len(x), len(x)), np.nan) if status & _NO_TEST else likelihood.covariance(found)
    if not status and np.isnan(covariance).all():
        status |= Status.SINGULAR_DESIGN
    if status & Status.IMPOSSIBLE:
        values, cumulants = values * np.nan, cumulants * np.nan
    m, v = np.full((2, len(series)), np.nan)
    used = np.flatnonzero(np.isfinite(series.values[:-1] + series.values[1:])) + 1
    m[used], v[used] = cumulants[:2]
    fitted = {"m": m, "v": v, "residual": (series.values - m) / np.sqrt(v)}
    return BilinearFit(
        model,
        hypothesis,
        pd.DataFrame({"estimate": values, "se": np.sqrt(np.diag(covariance))}, names),
        pd.DataFrame(covariance, names, names),
        loglik,
        xr.Dataset({"counts": series} | {name: ("time", each) for name, each in fitted.items()}),
        len(used),
        status,
        _likelihood=likelihood,
        _point=x,
    )


def persistence(means: Floats) -> float:
    """What one more in a count adds to the next on average, from the means of all four components."""
    lag, _, product, innovation = means
    return float(lag + product * innovation)


def _names(likelihood: Likelihood) -> pd.Index:
    terms = [COMPONENTS[component] for component in likelihood.components]
    shapes = [
        f"{name}_{terms[places[0]] if len(places) == 1 else 'thinning'}" for name, places in likelihood.shapes
    ]
    return pd.Index([*(f"mu_{term}" for term in terms), *shapes], name="parameter")
