"""A model stated by its conditional mean and variance."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
import xarray as xr

from inarreg.errors import InarregError
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.inputs.time.timeline import Timeline
from inarreg.inputs.types import CountsLike, Covariates
from inarreg.inputs.validate import time_text
from inarreg.jobs.baselines.axis import clock_of
from inarreg.models.data import check_rows, fitted_covariates, one_series
from inarreg.models.losses import Loss, estimator, find_loss
from inarreg.models.results import ModelFit, model_fit
from inarreg.models.specification import Specification
from inarreg.stats.mestimation.rows import Rows
from inarreg.stats.types import Bools


class Model:
    """A model stated by its conditional mean and variance, as sympy expressions.

    Parameters
    ----------
    mean : sympy.Expr
        E(Z[t] | past), in past counts ``Z[t - k]``, past means ``m[t - k]``, the position ``t``, covariates and
        parameters.
    variance : sympy.Expr
        Var(Z[t] | past), in the same, ``m[t]``, past variances ``v[t - k]`` and further parameters.
    covariates : list of str or sympy.Symbol, optional
        The symbols that stand for data. Every other symbol is a parameter.
    start : mapping, optional
        First guesses by parameter, 0.1 by default. Results list these parameters first.
    bounds : mapping, optional
        (low, high) by parameter, with None for no bound.
    signed : bool, default False
        Whether the series may be negative.

    Attributes
    ----------
    mean_parameters, variance_parameters : list of sympy.Symbol
        Those that the first and the second stage estimate.

    Examples
    --------
    >>> import sympy
    >>> from inarreg.models import Model, Z, m, t
    >>> a, c, phi = sympy.symbols("a c phi")
    >>> Model(mean=a * Z[t - 1] + c, variance=phi * m[t]).mean_parameters
    [a, c]
    """

    def __init__(
        self,
        *,
        mean: sympy.Expr,
        variance: sympy.Expr,
        covariates: Iterable[str | sympy.Symbol] = (),
        start: Mapping[Any, float] | None = None,
        bounds: Mapping[Any, tuple[float | None, float | None]] | None = None,
        signed: bool = False,
    ) -> None:
        self.covariates, self.signed = covariate_names(covariates), bool(signed)
        self._specification = Specification(mean, variance, self.covariates, start or {}, bounds or {})
        self.mean, self.variance = self._specification.mean, self._specification.variance
        self.mean_parameters, self.variance_parameters = self._specification.eta, self._specification.theta

    def __repr__(self) -> str:
        return f"m[t] = {self.mean}\nv[t] = {self.variance}"

    def fit(
        self, counts: CountsLike, *, covariates: Covariates | None = None, loss: str | Loss = "wls"
    ) -> ModelFit:
        """Estimate the mean's parameters, then the variance's, from one series.

        Parameters
        ----------
        counts : array-like, Series or DataArray
            One series.
        covariates : mapping or DataFrame, optional
            The values of the model's covariates, matched to the counts as in `inarreg.scan`.
        loss : {"wls", "ls", "qml", "ls-raw"} or Loss, default "wls"
            Weighted least squares, least squares, quasi-likelihood, or least squares on the squared counts.

        Returns
        -------
        ModelFit

        Examples
        --------
        >>> import inarreg
        >>> inarreg.models.GINAR().fit(inarreg.example("discoveries")).nobs
        99
        """
        chosen = find_loss(loss)
        if self.signed and estimator(chosen).mean.positive:
            raise InarregError(f"{chosen.name} needs a positive mean, which a signed series lacks: use 'wls'")
        series = one_series(counts, signed=self.signed, names=self.covariates, covariates=covariates)
        values = series.values[None], fitted_covariates(series, self.covariates)
        series = series.drop_vars([name for name in series.coords if name not in ("series", "time")])
        usable = self._specification.usable(*values)[0]
        self._check_rows(series, usable)
        rows = self._specification.rows(*values, clock_of(Timeline.of(series)))
        self._check_start(rows, chosen, series.time.values[usable])
        return model_fit(
            self, chosen, series, usable, rows, self._specification.estimate(rows, estimator(chosen))
        )

    def restriction(self, hypothesis: str | Hypothesis) -> dict[sympy.Symbol, sympy.Expr]:
        """The variance parameters that named families fix, as functions of the mean's parameters.

        Parameters
        ----------
        hypothesis : str
            Families, in the form that the model's class describes. Only the shipped models take one.

        Returns
        -------
        dict
            An expression for each variance parameter that the families fix.

        Examples
        --------
        >>> from inarreg.models import INGARCH
        >>> INGARCH().restriction("nb(r=4)")
        {phi: 1, psi: 1/4}
        """
        raise InarregError(
            f"this model does not know what {hypothesis!r} means for its variance: give the restriction as a "
            f"mapping, such as {{{self.variance_parameters[0]}: {self.mean_parameters[0]}}}"
        )

    def _cautions(self, estimates: Mapping[str, float], hypothesis: str | Hypothesis | None = None) -> int:
        """Flags that only a model with a known structure can raise."""
        return 0

    def _check_rows(self, series: xr.DataArray, usable: Bools) -> None:
        check_rows(series.values[usable], max(len(self.mean_parameters), len(self.variance_parameters)))
        times = np.flatnonzero(usable)
        if self._specification.feeds_back and len(breaks := np.flatnonzero(np.diff(times) > 1)):
            raise InarregError(
                f"a value is missing at time {time_text(series.time.values[times[breaks[0]] + 1])}, and a "
                "model that uses past m or v needs every one: fit a stretch without gaps, or a model in "
                "past counts alone"
            )

    def _check_start(self, rows: Rows, loss: Loss, times: np.ndarray) -> None:
        specification, losses = self._specification, estimator(loss)
        stages = (
            ("mean", specification.mean_curve, losses.mean),
            ("variance", specification.variance_curve, losses.variance),
        )
        for stage, curve, criterion in stages:
            with np.errstate(all="ignore"):
                guess = curve.start(rows)
                fitted = curve(rows, guess)[0]
                undefined = np.flatnonzero(~np.isfinite(criterion(rows, fitted)[0]))
            if len(undefined):
                raise InarregError(
                    f"at the first guess the {stage} is {fitted[undefined[0]]:g} at time "
                    f"{time_text(times[undefined[0]])}, where {loss.name} is undefined: check the formula, "
                    "or give the model a better start={...}"
                )
            rows = replace(rows, m=fitted, eta=guess)


def covariate_names(covariates: Covariates | None) -> list[str]:
    listed = (
        list(covariates)
        if isinstance(covariates, Iterable) and not isinstance(covariates, str)
        else [covariates]
    )
    for each in listed:
        if not isinstance(each, str | sympy.Symbol):
            raise InarregError(
                f"covariates lists names or symbols, not {type(each).__name__}: the values go to fit()"
            )
    return list(dict.fromkeys(map(str, listed)))
