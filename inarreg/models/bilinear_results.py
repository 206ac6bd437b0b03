"""A fitted bilinear model, and the test of its operators."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.models.bilinear_likelihood import COMPONENTS, Likelihood
from inarreg.models.results import RestrictionTest, estimate_lines
from inarreg.stats.chisquare import upper_tail
from inarreg.stats.status import Status, in_words
from inarreg.stats.types import Floats

_NO_TEST = Status.NOT_CONVERGED | Status.IMPOSSIBLE


@dataclass(frozen=True, repr=False, eq=False)
class BilinearFit:
    """What `Bilinear.fit` found.

    Attributes
    ----------
    estimates : pandas.DataFrame
        The columns ``estimate`` and ``se``, by parameter. ``se`` is NaN for an estimate on a bound.
    covariance : pandas.DataFrame
        Of the estimates.
    loglik : float
        Given the first count, and the first after each gap.
    fitted : xarray.Dataset
        By time: the ``counts``, their conditional mean ``m`` and variance ``v``, and the Pearson ``residual``.
    nobs : int
        The number of rows used.
    status : inarreg.Status
        Flags on the fit.

    Examples
    --------
    >>> import inarreg
    >>> fit = inarreg.models.Bilinear(ma=False).fit(inarreg.example("discoveries"), "bernoulli/poisson")
    >>> list(fit.estimates.index)
    ['mu_lag1', 'mu_product', 'mu_innovation']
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
        """Akaike's information criterion."""
        return 2 * len(self.estimates) - 2 * self.loglik

    def test(self) -> RestrictionTest:
        """The score test that each term has the variance that its family gives it.

        Returns
        -------
        RestrictionTest

        Examples
        --------
        >>> import inarreg
        >>> fit = inarreg.models.Bilinear(ma=False).fit(inarreg.example("discoveries"), "bernoulli/poisson")
        >>> fit.test().df
        3
        """
        self.hypothesis.require_values(
            "The test needs every shape, since with one estimated any variance fits"
        )
        df, status = len(self._likelihood.laws), self.status
        statistic = np.nan if status & _NO_TEST else self._likelihood.score(self._point)
        if np.isnan(statistic) and not status & _NO_TEST:
            status |= Status.SINGULAR_DESIGN
        claim = f"the variances are those of {self.hypothesis.label}"
        pvalue = float(upper_tail(np.array([statistic]), df)[0])
        return RestrictionTest(claim, statistic, df, pvalue, status, _kind="Score")

    def __repr__(self) -> str:
        heading = (
            f"{self.hypothesis.label}, fitted by maximum likelihood to {self.nobs:,} counts: "
            f"log-likelihood {self.loglik:.2f}, AIC {self.aic:.2f}."
        )
        flags = [f"Flag: {words}." for words in in_words(self.status)]
        return "\n".join([repr(self.model), heading, *estimate_lines(self.estimates), *flags])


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
