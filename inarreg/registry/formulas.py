"""Sympy expressions from plugins: checking them, differentiating them, compiling them to NumPy."""

from collections.abc import Callable, Iterable
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import scipy
import sympy
from sympy.printing.numpy import SciPyPrinter

from inarreg.errors import InarregError

MU, S = sympy.symbols("mu s")
_LONGEST_LINE = 95


def as_formula(value: object, allowed: Iterable[str], what: str) -> sympy.Expr:
    """`value` as an expression in plain symbols with the `allowed` names. Text is never parsed."""
    if isinstance(value, Real) and not isinstance(value, sympy.Basic):
        value = sympy.Number(value)
    if not isinstance(value, sympy.Expr):
        raise InarregError(
            f"{what} must be a sympy expression, not {type(value).__name__}: build it from sympy.symbols(...)"
        )
    names = list(allowed)
    stray = sorted({symbol.name for symbol in value.free_symbols} - set(names))
    if stray:
        raise InarregError(
            f"{what} uses {', '.join(stray)}, but may use only: {', '.join(names) or 'numbers'}"
        )
    # A `mu` with other assumptions is another symbol, whose derivative would silently be 0.
    return value.xreplace({symbol: sympy.Symbol(symbol.name) for symbol in value.free_symbols})


@cache
def slope(variance: sympy.Expr, name: str = "mu") -> sympy.Expr:
    """In the mean, this is the paper's K for one component."""
    return variance.diff(sympy.Symbol(name))


@cache
def as_text(formula: sympy.Expr) -> str:
    return str(formula)


def readable(formula: sympy.Expr) -> str:
    """On one line if it fits, else with its repeated parts named on the lines below."""
    if len(str(formula)) <= _LONGEST_LINE:
        return min(str(formula), str(sympy.factor(formula)) if formula.is_Add else str(formula), key=len)
    parts, (whole,) = sympy.cse(formula)
    return "\n".join([str(whole), *(f"where {name} = {part}" for name, part in parts)])


@cache
def higher_cumulants(pgf: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The third and fourth cumulants, or None if the pgf as written is 0/0 at s = 1."""
    # Derivatives of log G are the factorial cumulants, which do not cancel at large means as moments do.
    derivative = sympy.expand_log(sympy.log(pgf), force=True)
    factorial = []
    for _ in range(4):
        derivative = derivative.diff(S)
        factorial.append(derivative.xreplace({S: sympy.S.One}))
    if any(each.has(sympy.nan, sympy.zoo) for each in factorial):
        return None
    f1, f2, f3, f4 = factorial
    return f1 + 3 * f2 + f3, f1 + 7 * f2 + 6 * f3 + f4


@cache
def compiled(formula: sympy.Expr | tuple[sympy.Expr, ...], arguments: tuple[str, ...]) -> Callable[..., Any]:
    # Naming the modules in full spares lambdify's `from numpy import *`, a tenth of a second.
    return sympy.lambdify(
        [sympy.Symbol(name) for name in arguments],
        formula,
        modules=[{"numpy": np, "scipy": scipy}],
        printer=SciPyPrinter({"fully_qualified_modules": True, "inline": True}),
        cse=True,
        docstring_limit=0,
    )
