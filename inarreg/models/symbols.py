"""The symbols in which models and losses are written, and compiling expressions in them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from inarreg.errors import InarregError
from inarreg.limits import MAX_LAG
from inarreg.symbolic.formulas import compiled

t = sympy.Symbol("t")
Z, m, v, w = (sympy.IndexedBase(name) for name in "Zmvw")


def expression(value: object, what: str) -> sympy.Expr:
    """`value` in plain symbols, so that a name means one thing whatever its assumptions. Text is refused."""
    if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        value = sympy.Number(value)
    if not isinstance(value, sympy.Expr):
        raise InarregError(
            f"{what} must be a sympy expression, not {type(value).__name__}: "
            "build it from sympy.symbols(...) and the Z, m, v and t of inarreg.models"
        )
    for call in value.atoms(AppliedUndef):
        raise InarregError(f"{what} calls {call}, which sympy does not know: write the formula out")
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I):
        raise InarregError(f"{what} is {value}: it must be finite and real")
    plain = {symbol: sympy.Symbol(symbol.name) for symbol in value.atoms(sympy.Symbol)}
    bases = {base: sympy.IndexedBase(base.name) for base in value.atoms(sympy.IndexedBase)}
    return value.xreplace(plain | bases)


def plain_symbols(formula: sympy.Expr) -> list[sympy.Symbol]:
    """Those outside any Z[...], m[...] or the like, in the order of their names: a2 before a10."""
    bare = formula.xreplace({term: sympy.Dummy() for term in formula.atoms(sympy.Indexed)})
    named = [symbol for symbol in bare.atoms(sympy.Symbol) if not isinstance(symbol, sympy.Dummy)]
    return sorted(named, key=lambda s: (s.name.rstrip("0123456789"), len(s.name), s.name))


def lag_of(term: sympy.Indexed) -> int:
    """k, of a term at t - k."""
    lag = t - term.indices[0]
    if len(term.indices) != 1 or not lag.is_Integer or lag > MAX_LAG:
        raise InarregError(
            f"cannot read {term}: write {term.base}[t - k], with a whole number k up to {MAX_LAG:,}"
        )
    return int(lag)


def past_terms(formula: sympy.Expr, base: sympy.IndexedBase) -> list[sympy.Indexed]:
    return sorted((term for term in formula.atoms(sympy.Indexed) if term.base == base), key=lag_of)


def derivative(formula: sympy.Expr, by: sympy.Expr) -> sympy.Expr:
    """With every symbol and indexed term real, so that Abs and Max have their usual derivatives."""
    terms = {by, *formula.atoms(sympy.Indexed), *formula.atoms(sympy.Dummy), *plain_symbols(formula)}
    real = {term: sympy.Dummy(real=True) for term in terms}
    result = formula.xreplace(real).diff(real[by]).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)
    return result.xreplace({dummy: term for term, dummy in real.items()})


def function(formulas: Iterable[sympy.Expr], arguments: Sequence[sympy.Expr]) -> Callable[..., Any]:
    """The formulas as one NumPy function that returns a tuple. No name of the user's reaches the code."""
    names = tuple(f"_{i}" for i in range(len(arguments)))
    renamed = dict(zip(arguments, map(sympy.Symbol, names), strict=True))
    formulas = tuple(formulas)
    try:
        return compiled(tuple(formula.xreplace(renamed) for formula in formulas), names)
    except (NotImplementedError, ValueError):
        raise InarregError(
            f"NumPy cannot compute {formulas[0]} or its derivatives: use elementary functions, Abs, Min, "
            "Max and Piecewise"
        ) from None
