"""Restrictions of variance parameters to functions of the mean's parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from inarreg.errors import InarregError, unknown
from inarreg.models.specification import Specification, by_name
from inarreg.models.symbols import derivative, expression, function, plain_symbols
from inarreg.stats.chisquare import upper_tail
from inarreg.stats.linalg import apply
from inarreg.stats.mestimation.estimator import MEstimates
from inarreg.stats.moments.wald_test import contrast_covariance, contrast_test
from inarreg.stats.pvalues import Cells
from inarreg.stats.status import Status


class Restriction:
    """That each of the `given` variance parameters equals its formula."""

    def __init__(self, specification: Specification, given: Mapping[Any, sympy.Expr | float]) -> None:
        eta, names = specification.eta, [symbol.name for symbol in specification.theta]
        self.formulas = {
            name: _checked(name, value, eta, names) for name, value in by_name(given, "a restriction").items()
        }
        if not self.formulas:
            raise InarregError(f"the restriction is empty: fix some of {', '.join(names)}")
        self._keep = [names.index(name) for name in self.formulas]
        terms = [term for f in self.formulas.values() for term in (f, *(derivative(f, each) for each in eta))]
        self._terms = function(terms, eta)

    def __str__(self) -> str:
        return ", ".join(f"{name} = {formula}" for name, formula in self.formulas.items())

    def test(self, fit: MEstimates) -> Cells:
        """The Wald test, by series."""
        keep, df = self._keep, len(self._keep)
        with np.errstate(all="ignore"):
            terms = np.real(np.broadcast_arrays(*self._terms(*fit.mu), fit.mu[0])[:-1]).astype(float)
            terms = terms.reshape(df, -1, len(fit.status))
            implied, K = terms[:, 0], terms[:, 1:]
            W = contrast_covariance(K, fit.V11, fit.V12[:, keep], fit.V22[np.ix_(keep, keep)])
            floor = apply(K * K, fit.mu_floor) + fit.sigma2_floor[keep]
            outcome = contrast_test(implied - fit.sigma2[keep], W, floor, list(range(df)), None)
        is_undefined = ~np.isfinite(terms).all(axis=(0, 1))
        status = np.select([fit.status != 0, is_undefined], [fit.status, Status.NO_STATISTIC], outcome.status)
        statistic = np.where(status, np.nan, outcome.statistic)
        return Cells(statistic, np.full(len(status), df), upper_tail(statistic, df), status)


def _checked(name: str, value: object, eta: list[sympy.Symbol], names: list[str]) -> sympy.Expr:
    if name not in names:
        raise unknown("variance parameter", name, names)
    formula = expression(value, f"the restriction of {name}")
    for stray in [
        *formula.atoms(sympy.Indexed),
        *(each for each in plain_symbols(formula) if each not in eta),
    ]:
        raise InarregError(
            f"the restriction of {name} uses {stray}, but may use only the mean's parameters: "
            f"{', '.join(map(str, eta))}"
        )
    return formula
