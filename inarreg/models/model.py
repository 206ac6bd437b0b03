"""A model stated by its conditional mean and variance."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
import xarray as xr

from inarreg.errors import InarregError
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.inputs.validate import time_text
from inarreg.models.data import check_aligned, covariate_values, one_series
from inarreg.models.losses import Loss, estimator, find_loss
from inarreg.models.results import ModelFit, model_fit
from inarreg.models.specification import Specification
from inarreg.stats.mestimation.rows import Rows
from inarreg.stats.types import Bools


class Model:
    """E(Z[t] | past) = mean and Var(Z[t] | past) = variance, as sympy expressions.

    mean: in Z[t - k], its own past m[t - k], the position t, covariates and parameters.
    variance: in the same, m[t], its own past v[t - k] and further parameters.
    covariates: the symbols, or their names, that stand for data. Every other symbol is a parameter.
    start: first guesses by parameter, 0.1 by default. Results list these parameters first.
    bounds: (low, high) by parameter, with None for no bound.
    signed: whether the series may be negative.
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

    def fit(self, counts: Any, *, covariates: Any = None, loss: str | Loss = "wls") -> ModelFit:
        """Estimate the mean's parameters, then the variance's, from one series.

        covariates: a mapping or DataFrame with one value of each for each count, matched by position.
        loss: "wls", "ls", "qml", "ls-raw" or a `Loss`.
        """
        chosen = find_loss(loss)
        if self.signed and estimator(chosen).mean.positive:
            raise InarregError(f"{chosen.name} needs a positive mean, which a signed series lacks: use 'wls'")
        series = one_series(counts, signed=self.signed)
        check_aligned(counts, series, covariates, self.covariates)
        values = series.values[None], covariate_values(covariates, self.covariates, len(series))
        usable = self._specification.usable(*values)[0]
        self._check_rows(series, usable)
        rows = self._specification.rows(*values)
        self._check_start(rows, chosen, series.time.values[usable])
        return model_fit(
            self, chosen, series, usable, rows, self._specification.estimate(rows, estimator(chosen))
        )

    def restriction(self, hypothesis: str | Hypothesis) -> dict[sympy.Symbol, sympy.Expr]:
        """The variance parameters that named families fix, as functions of the mean's parameters."""
        raise InarregError(
            f"this model does not know what {hypothesis!r} means for its variance: give the restriction as a "
            f"mapping, such as {{{self.variance_parameters[0]}: {self.mean_parameters[0]}}}"
        )

    def _cautions(self, estimates: Mapping[str, float], hypothesis: str | Hypothesis | None = None) -> int:
        """Flags that only a model with a known structure can raise."""
        return 0

    def _check_rows(self, series: xr.DataArray, usable: Bools) -> None:
        needed = max(10, 3 * max(len(self.mean_parameters), len(self.variance_parameters)))
        if usable.sum() < needed:
            raise InarregError(
                f"the series is too short: {usable.sum()} counts have all their past counts and covariates, "
                f"and this model needs {needed}"
            )
        if np.ptp(series.values[usable]) == 0:
            raise InarregError("the series is constant, so it has no variance to model")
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


def covariate_names(covariates: Any) -> list[str]:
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
