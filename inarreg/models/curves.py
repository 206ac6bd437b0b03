"""A formula for m_t or v_t, compiled into what the estimator needs: its value and gradient in each row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from inarreg.models.symbols import Z, derivative, function, lag_of, m, past_terms
from inarreg.stats.mestimation.recursion import lagged, propagate, solve, stacked
from inarreg.stats.mestimation.rows import Rows
from inarreg.stats.types import Floats

# In a first guess: the mean count for the mean's parameters, the mean squared residual for the variance's.
LEVEL = sympy.Symbol("_level")


@dataclass(frozen=True)
class Parameter:
    symbol: sympy.Symbol
    guess: sympy.Expr
    low: float
    high: float


def without_data(
    formula: sympy.Expr, unknown: set[sympy.Symbol], features: dict[sympy.Expr, sympy.Dummy]
) -> sympy.Expr:
    """`formula` with a symbol for each part that the data alone decide, so that it is computed only once."""
    if formula.is_number or formula in unknown or not formula.free_symbols:
        return formula
    if isinstance(formula, sympy.Indexed) and formula.base != Z:
        return formula
    feeds_back = any(term.base != Z for term in formula.atoms(sympy.Indexed))
    if isinstance(formula, sympy.Expr) and not feeds_back and not formula.free_symbols & unknown:
        return features.setdefault(formula, sympy.Dummy())
    return formula.func(*(without_data(part, unknown, features) for part in formula.args))


class Formula:
    """`own` is m or v. `given` are the mean's parameters, which a variance may use, as it may m[t - k].

    Ahead of the first row, m is the mean count and v the mean squared residual.
    """

    def __init__(
        self,
        formula: sympy.Expr,
        own: sympy.IndexedBase,
        parameters: Sequence[Parameter],
        features: Sequence[sympy.Dummy],
        given: Sequence[sympy.Symbol] = (),
    ) -> None:
        symbols = [parameter.symbol for parameter in parameters]
        past, means = past_terms(formula, own), past_terms(formula, m) if own != m else []
        self.lags, self.mean_lags = [lag_of(term) for term in past], [lag_of(term) for term in means]
        self.low, self.high = np.array([(each.low, each.high) for each in parameters]).T[..., None]
        self._guess = function([parameter.guess for parameter in parameters], [LEVEL])
        arguments = [*symbols, *features, *given, *means, *past]
        slopes = [derivative(formula, term) for term in past]
        self._affine = _is_affine(formula, past)
        self._step = function([formula, *slopes], arguments)
        self._gradient = function([*(derivative(formula, each) for each in symbols), *slopes], arguments)
        self._links = function(
            [*(derivative(formula, each) for each in [*given, *means]), *slopes], arguments
        )

    def start(self, rows: Rows) -> Floats:
        guesses = np.broadcast_arrays(*self._guess(rows.level), rows.level)[:-1]
        return np.clip(np.array(guesses, dtype=float), self.low, self.high)

    def __call__(self, rows: Rows, parameters: Floats) -> tuple[Floats, Floats]:
        value, arguments = self._path(rows, parameters)
        terms, k = self._gradient(*arguments), len(parameters)
        return value, propagate(rows, stacked(rows, terms[:k]), self.lags, terms[k:])

    def coupling(self, rows: Rows, parameters: Floats, mean_gradient: Floats) -> Floats:
        """A variance's gradient in the mean's parameters."""
        terms, k = self._links(*self._path(rows, parameters)[1]), len(mean_gradient)
        direct = stacked(rows, terms[:k])
        for lag, slope in zip(self.mean_lags, terms[k:], strict=False):
            direct += slope * lagged(rows, mean_gradient, lag, 0.0)
        return propagate(rows, direct, self.lags, terms[k + len(self.mean_lags) :])

    def _path(self, rows: Rows, parameters: Floats) -> tuple[Floats, list[Floats]]:
        """The value in each row, and the arguments that gave it."""
        known = [*rows.spread(parameters), *rows.x]
        if rows.m is not None and rows.eta is not None:
            before = rows.total(rows.z) / rows.nobs
            known += [*rows.spread(rows.eta), *(lagged(rows, rows.m, lag, before) for lag in self.mean_lags)]
        if not self.lags:
            return stacked(rows, self._step(*known))[0], known
        path = solve(rows, lambda past: self._step(*known, *past), self.lags, rows.level, affine=self._affine)
        return path, known + [lagged(rows, path, lag, rows.level) for lag in self.lags]


def _is_affine(formula: sympy.Expr, terms: list[sympy.Indexed]) -> bool:
    # Constant slopes are not enough: a step function has them too.
    plain = {term: sympy.Dummy() for term in terms}
    polynomial = formula.xreplace(plain).as_poly(*plain.values()) if terms else None
    return polynomial is not None and polynomial.total_degree() <= 1
