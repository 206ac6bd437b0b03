"""Sympy expressions from plugins: checking them and differentiating them."""

from collections.abc import Iterable, Mapping
from functools import cache
from numbers import Real

import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from inarreg.errors import InarregError
from inarreg.symbolic.compiling import PowerNearOne, compiled, is_elementary

MU, S, Z = sympy.symbols("mu s z")
_LONGEST_LINE = 95
_NOT_ANALYTIC = (sympy.Abs, sympy.Max, sympy.Min, sympy.re, sympy.im, sympy.core.relational.Relational)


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
    return _settled(value.xreplace({symbol: sympy.Symbol(symbol.name) for symbol in value.free_symbols}))


def _settled(formula: sympy.Expr) -> sympy.Expr:
    """Unpickling rebuilds a formula. One that this changes would round differently on a worker."""

    def rebuilt(term: sympy.Basic) -> sympy.Basic:
        return term.func(*map(rebuilt, term.args)) if term.args else term

    for _ in range(10):
        formula, before = rebuilt(formula), formula
        if formula == before:
            break
    return formula


def require_values(formula: sympy.Expr, at: Mapping[str, ArrayLike], what: str) -> None:
    """Refuse a formula that cannot be computed at the arrays `at`, naming its innermost part at fault."""
    if is_elementary(formula) or not _failure(formula, at):
        return
    for part in sympy.postorder_traversal(formula):
        is_whole = isinstance(part, sympy.Expr) and part.free_symbols <= formula.free_symbols
        if is_whole and (part.args or part is formula) and (failure := _failure(part, at)):
            raise InarregError(
                f"{what} cannot be computed, since {part} {failure}. Write that part with other functions, "
                "or give it code with sympy's implemented_function"
            )


def _failure(formula: sympy.Expr, at: Mapping[str, ArrayLike]) -> str | None:
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(compiled(formula, tuple(at))(*at.values()), dtype=complex)
    except NotImplementedError:
        return "has no numerical value"
    except Exception as error:
        return f"raised {type(error).__name__}: {error}"
    return "is not a number" if np.isnan(values).all() else None


@cache
def slope(variance: sympy.Expr, name: str = "mu") -> sympy.Expr | None:
    """In the mean, this is the paper's K for one component. None if sympy cannot differentiate it."""
    if is_elementary(variance):
        return variance.diff(sympy.Symbol(name))
    # Abs has its usual derivative only in a real symbol.
    real = {symbol: sympy.Dummy(real=True) for symbol in {sympy.Symbol(name), *variance.free_symbols}}
    found = variance.xreplace(real).diff(real[sympy.Symbol(name)])
    found = found.replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)
    return None if found.has(sympy.Derivative) else found.xreplace({v: k for k, v in real.items()})


@cache
def of_one_draw(sum_variance: sympy.Expr) -> sympy.Expr:
    return sum_variance.xreplace({Z: sympy.S.One})


@cache
def steady(pgf: sympy.Expr) -> sympy.Expr:
    """The pgf in a form that keeps its digits when a shape makes an exponent huge."""
    return pgf.replace(
        lambda part: part.is_Pow and not part.exp.is_number and part.base.is_Add and 1 in part.base.args,
        lambda part: PowerNearOne(part.base - 1, part.exp),
    )


def without_hyperbolics(formula: sympy.Expr) -> sympy.Expr:
    return formula.rewrite(HyperbolicFunction, sympy.exp)


@cache
def as_text(formula: sympy.Expr) -> str:
    return str(formula)


def readable(formula: sympy.Expr) -> str:
    """On one line if it fits, else with its repeated parts named on the lines below."""
    if formula.has(sympy.Sum, sympy.Product, sympy.Integral, sympy.Piecewise):
        return str(formula)
    if len(str(formula)) <= _LONGEST_LINE:
        return min(str(formula), str(sympy.factor(formula)) if formula.is_Add else str(formula), key=len)
    parts, (whole,) = sympy.cse(formula)
    return "\n".join([str(whole), *(f"where {name} = {part}" for name, part in parts)])


@cache
def higher_cumulants(pgf: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """The third and fourth cumulants, or None if the pgf as written has no derivatives at s = 1."""
    if any(part.has(S) for part in pgf.atoms(*_NOT_ANALYTIC)):
        return None
    # Derivatives of log G are the factorial cumulants, which do not cancel at large means as moments do.
    derivative = sympy.expand_log(sympy.log(pgf), force=True)
    factorial = []
    for _ in range(4):
        derivative = derivative.diff(S)
        if derivative.has(sympy.Derivative):
            return None
        factorial.append(derivative.xreplace({S: sympy.S.One}))
    if any(each.has(sympy.nan, sympy.zoo) for each in factorial):
        return None
    f1, f2, f3, f4 = factorial
    return f1 + 3 * f2 + f3, f1 + 7 * f2 + 6 * f3 + f4
