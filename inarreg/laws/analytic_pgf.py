"""A plugin's pgf as log G(1 + u), which stats/likelihood/contour.py integrates.

A million draws multiply the rounding of log G by a million. So each part of the formula is written as its
rise from s = 1, or as the logarithm of its ratio to its value there, and neither is found by subtraction.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import sympy

from inarreg.registry.family import Family
from inarreg.stats import complex_functions
from inarreg.stats.types import Floats, Values
from inarreg.symbolic.compiling import compiled
from inarreg.symbolic.formulas import S, without_hyperbolics

_U = sympy.Symbol("u")
_MOST_FACTORS = 8


class _Log1p(sympy.Function):
    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return 1 / (1 + self.args[0])


class _Expm1(sympy.Function):
    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return 1 + self


class _LambertRise(sympy.Function):
    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        return sympy.exp(-self) / (1 + self.args[0] + self)


_NUMERIC = {
    "_Log1p": complex_functions.log1p,
    "_Expm1": complex_functions.expm1,
    "_LambertRise": complex_functions.lambert_rise,
    "exp": np.exp,
}


class Form:
    """One pgf, or one term of it. All that depends on the parameters alone is among its constants."""

    def __init__(self, term: sympy.Expr, arguments: tuple[str, ...], *, weighted: bool) -> None:
        self._arguments = arguments
        self._symbols: dict[sympy.Expr, sympy.Symbol] = {}
        self._weight = _at_one(term) if weighted else sympy.S.One
        derivatives = [self._log_ratio(term)]
        for _ in range(3):
            derivatives.append(derivatives[-1].diff(_U))
        self._at, self._slopes = self._compiled(derivatives[0]), self._compiled(tuple(derivatives))

    def constants(self, arguments: Floats) -> Floats:
        constants = np.empty((1 + len(self._symbols), *arguments.shape[1:]))
        for row, value in enumerate(compiled((self._weight, *self._symbols), self._arguments)(*arguments)):
            constants[row] = np.real(value)
        return constants

    def at(self, u: np.ndarray, constants: Floats) -> np.ndarray:
        return self._at(u, *constants[1:])

    def slopes(self, u: Floats, constants: Floats) -> Sequence[Values]:
        return self._slopes(u, *constants[1:])

    def _compiled(self, formula: sympy.Expr) -> Callable[..., Any]:
        return sympy.lambdify([_U, *self._symbols.values()], formula, [_NUMERIC], cse=True, docstring_limit=0)

    def _constant(self, formula: sympy.Expr) -> sympy.Expr:
        if formula.is_Rational:
            return formula
        formula = sympy.nan if formula.has(sympy.zoo, sympy.nan) else formula
        return self._symbols.setdefault(formula, sympy.Symbol(f"c{len(self._symbols)}"))

    def _log_ratio(self, term: sympy.Expr) -> sympy.Expr:
        if not term.has(S):
            return sympy.S.Zero
        if term.is_Mul:
            return sympy.Add(*map(self._log_ratio, term.args))
        if isinstance(term, sympy.exp):
            return self._rise(term.args[0])
        if term.is_Pow and term.exp.has(S):
            return self._rise(term.exp * sympy.log(term.base))
        if term.is_Pow:
            return self._constant(term.exp) * self._log_ratio(term.base)
        return _Log1p(self._rise(term, 1 / _at_one(term)))

    def _rise(self, term: sympy.Expr, factor: sympy.Expr = sympy.S.One) -> sympy.Expr:
        """Times `factor`."""
        if not term.diff(S).has(S):
            return self._constant(factor * term.diff(S)) * _U
        if term.is_Add:
            return sympy.Add(*(self._rise(each, factor) for each in term.args))
        if term.is_Mul:
            constant, rest = term.as_independent(S, as_Add=False)
            if constant != 1:
                return self._rise(rest, factor * constant)
            first, others = term.as_two_terms()
            return self._rise_of_product(first, others, factor)
        if term.is_Pow and term.exp.is_Integer and 1 < term.exp <= _MOST_FACTORS:
            return self._rise_of_product(term.base, term.base ** (term.exp - 1), factor)
        if isinstance(term, sympy.log):
            return self._constant(factor) * self._log_ratio(term.args[0])
        if isinstance(term, sympy.LambertW):
            w = _at_one(term)
            return self._constant(factor) * _LambertRise(
                self._constant(w), self._rise(term.args[0], sympy.exp(-w))
            )
        return self._constant(factor * _at_one(term)) * _Expm1(self._log_ratio(term))

    def _rise_of_product(self, a: sympy.Expr, b: sympy.Expr, factor: sympy.Expr) -> sympy.Expr:
        rise = self._rise(b)
        grown = self._rise(a, factor) * (self._constant(_at_one(b)) + rise)
        return grown + self._constant(factor * _at_one(a)) * rise


@cache
def forms(family: Family, as_mixture: bool) -> list[Form]:
    """Of a family whose pgf can be expanded. A mixture is an atom at 0 and the rest, as in zero inflation."""
    pgf, arguments = without_hyperbolics(family.pgf), ("mu", *family.parameters)
    atom, rest = pgf.as_independent(S, as_Add=True)
    if atom != 0 and not rest.is_Add and _at_one(rest) != 0:
        if as_mixture:
            return [Form(term, arguments, weighted=True) for term in (rest, atom)]
    elif as_mixture:
        return forms(family, False)
    return [Form(pgf, arguments, weighted=False)]


def _at_one(term: sympy.Expr) -> sympy.Expr:
    return term.xreplace({S: sympy.S.One})
