"""A fitted model, and the test of a restriction on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd
import sympy
import xarray as xr

from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.models.losses import Loss
from inarreg.models.restrictions import Restriction
from inarreg.models.specification import Specification
from inarreg.stats.mestimation.estimator import MEstimates
from inarreg.stats.mestimation.rows import Rows
from inarreg.stats.status import Status, in_words, is_negative
from inarreg.stats.types import Bools
from inarreg.views.text.layout import NONE, paragraph, table

_ADVICE = {
    Status.NOT_CONVERGED: "The estimates are the last ones tried. Give the model a start, or simplify it.",
    Status.ON_BOUND: "Standard errors and tests do not hold there: a term has reached its limit or faded to 0. "
    "Drop the term, or try another loss.",
    Status.SINGULAR_DESIGN: "The data cannot tell some parameters apart, such as the variance under a one-period "
    "dummy. Drop one of them.",
}


class _Model(Protocol):
    """What a fit needs of the model that made it."""

    _specification: Specification
    mean_parameters: list[sympy.Symbol]
    variance_parameters: list[sympy.Symbol]

    def restriction(self, hypothesis: str | Hypothesis) -> dict[sympy.Symbol, sympy.Expr]: ...
    def _cautions(
        self, estimates: Mapping[str, float], hypothesis: str | Hypothesis | None = None
    ) -> int: ...


@dataclass(frozen=True, repr=False, eq=False)
class RestrictionTest:
    """The result of testing a model's variance. It prints as a summary.

    Attributes
    ----------
    restriction : str
        The null hypothesis.
    statistic, pvalue : float
        The chi-square statistic and its p-value. They are NaN when `status` says that there are none.
    df : int
        The degrees of freedom.
    status : inarreg.Status
        The flags of the fit and of the test.

    Examples
    --------
    >>> import inarreg
    >>> inarreg.models.GINAR().fit(inarreg.example("discoveries")).test("bernoulli/poisson").df
    2
    """

    restriction: str
    statistic: float
    df: int
    pvalue: float
    status: Status
    _kind: str = field(default="Wald", kw_only=True)

    def __repr__(self) -> str:
        verdict = f"{'rejected' if self.pvalue <= 0.05 else 'not rejected'} at level 0.05"
        found = (
            f"{self._kind} statistic {self.statistic:.4g} on {self.df} df, p = {self.pvalue:.3g}: {verdict}."
        )
        lines = [*paragraph(f"Null hypothesis: {self.restriction}."), "Alternative: some other variance."]
        return "\n".join([*lines, "No p-value." if np.isnan(self.pvalue) else found, *_notes(self.status)])


@dataclass(frozen=True, repr=False, eq=False)
class ModelFit:
    """What `Model.fit` found.

    Attributes
    ----------
    estimates : pandas.DataFrame
        The columns ``estimate`` and ``se``, by parameter.
    covariance : pandas.DataFrame
        Of all the estimates. Like ``se``, it is NaN from the first stage that `status` flags.
    fitted : xarray.Dataset
        By time: the ``counts``, their conditional mean ``m`` and variance ``v``, and the Pearson ``residual``.
    nobs : int
        The number of rows used.
    status : inarreg.Status
        Flags on the fit.

    Examples
    --------
    >>> import inarreg
    >>> fit = inarreg.models.GINAR().fit(inarreg.example("discoveries"), loss="ls")
    >>> print(fit.estimates.estimate["mu_lag1"].round(2))
    0.28
    """

    model: _Model
    loss: Loss
    estimates: pd.DataFrame
    covariance: pd.DataFrame
    fitted: xr.Dataset
    nobs: int
    status: Status
    _arrays: MEstimates = field(kw_only=True)

    def test(self, restriction: Mapping[Any, sympy.Expr | float] | str | Hypothesis) -> RestrictionTest:
        """The Wald test that some of the variance's parameters are given functions of the mean's.

        Parameters
        ----------
        restriction : mapping or str
            An expression in the mean's parameters for each variance parameter to test. A shipped model also
            takes families, such as ``"bernoulli/poisson"``.

        Returns
        -------
        RestrictionTest

        Examples
        --------
        >>> import inarreg
        >>> fit = inarreg.models.INGARCH().fit(inarreg.example("discoveries"))
        >>> fit.test({"psi": 0}).restriction
        'psi = 0'
        """
        status = int(self.status)
        if isinstance(restriction, str | Hypothesis):
            claim = Restriction(self.model._specification, self.model.restriction(restriction))
            status |= self.model._cautions(self.estimates.estimate.to_dict(), restriction)
        else:
            claim = Restriction(self.model._specification, restriction)
        cell = claim.test(self._arrays)
        flags = Status(status | cell.status.item())
        return RestrictionTest(str(claim), cell.statistic.item(), cell.df.item(), cell.pvalue.item(), flags)

    def __repr__(self) -> str:
        heading = f"Fitted by {self.loss.name} to {self.nobs:,} counts."
        return "\n".join([repr(self.model), heading, *estimate_lines(self.estimates), *_notes(self.status)])


def model_fit(
    model: _Model, loss: Loss, series: xr.DataArray, usable: Bools, rows: Rows, fit: MEstimates
) -> ModelFit:
    names = pd.Index(
        [each.name for each in (*model.mean_parameters, *model.variance_parameters)], name="parameter"
    )
    columns = {"estimate": (fit.mu, fit.sigma2), "se": (fit.mu_se, fit.sigma2_se)}
    estimates = pd.DataFrame({name: np.concatenate(parts)[:, 0] for name, parts in columns.items()}, names)
    V11, V12, V22 = (block[..., 0] for block in (fit.V11, fit.V12, fit.V22))
    covariance = pd.DataFrame(np.block([[V11, V12], [V12.T, V22]]), names, names)
    fitted = _fitted(model, series, usable, rows, fit)
    status = Status(int(fit.status[0]) | model._cautions(estimates.estimate.to_dict()))
    if is_negative(fitted.v.values).any():
        status |= Status.NEGATIVE_VARIANCE
    return ModelFit(model, loss, estimates, covariance, fitted, int(usable.sum()), status, _arrays=fit)


def _fitted(model: _Model, series: xr.DataArray, usable: Bools, rows: Rows, fit: MEstimates) -> xr.Dataset:
    m, v = np.full((2, len(series)), np.nan)
    with np.errstate(all="ignore"):
        m[usable] = model._specification.mean_curve(rows, fit.mu)[0]
        v[usable] = model._specification.variance_curve(replace(rows, m=m[usable], eta=fit.mu), fit.sigma2)[0]
        residual = (series.values - m) / np.sqrt(np.where(v > 0, v, np.nan))
    return xr.Dataset({"counts": series, "m": ("time", m), "v": ("time", v), "residual": ("time", residual)})


def estimate_lines(estimates: pd.DataFrame) -> list[str]:
    rows = [
        (name, *(NONE if np.isnan(value) else f"{value:#.4g}".removesuffix(".") for value in values))
        for name, *values in estimates.itertuples()
    ]
    return table(["parameter", "estimate", "s.e."], rows, "<>>")


def _notes(status: Status) -> list[str]:
    return [f"Flag: {in_words(flag)[0]}. {_ADVICE.get(flag, '')}".rstrip() for flag in status]
