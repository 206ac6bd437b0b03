"""Sympy expressions as functions of arrays. The parts that NumPy and SciPy lack go to mpmath, value by value."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import mpmath
import numpy as np
import scipy
import sympy
from numpy.typing import ArrayLike
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.function import AppliedUndef
from sympy.printing.numpy import SciPyPrinter
from sympy.printing.pycode import MpmathPrinter

_SETTINGS = {"fully_qualified_modules": True, "inline": True}
# Below this exponent, rounding 1 + x costs the power less than 1e-12.
_GREAT_POWER = 1e4


class PowerNearOne(sympy.Function):
    """(1 + x) ** n, without the rounding of 1 + x that a great n would magnify."""

    @staticmethod
    def _imp_(x: Any, n: Any) -> Any:
        plain, great = (1 + x) ** n, np.abs(n) > _GREAT_POWER
        if not great.any():
            return plain
        return np.where(great & (np.abs(x) < 0.5), np.exp(n * scipy.special.log1p(x)), plain)


@functools.cache
def compiled(formula: sympy.Expr | tuple[sympy.Expr, ...], arguments: tuple[str, ...]) -> Callable[..., Any]:
    """Raises NotImplementedError for a part that has no value, such as a function that is not defined."""
    formulas = formula if isinstance(formula, tuple) else (formula,)
    stand_ins = {part: _stand_in(part) for each in formulas for part in _foreign_parts(each)}
    lifted = tuple(each.xreplace(stand_ins) for each in formulas)
    fast = _lambdify(
        lifted if isinstance(formula, tuple) else lifted[0], arguments, _ArrayPrinter, _on_arrays
    )
    if isinstance(formula, tuple) or is_elementary(formula):
        return fast

    def function(*values: object) -> Any:
        try:
            return fast(*values)
        except (TypeError, ValueError):  # many of SciPy's special functions take no complex number
            return _value_by_value(formula, arguments)(*values)

    return function


@functools.cache
def precise(formula: sympy.Expr, arguments: tuple[str, ...]) -> Callable[..., Any]:
    """A function of mpmath's numbers, at its working precision."""
    try:
        return _lambdify(formula, arguments, _NumberPrinter, _on_numbers)
    except NotImplementedError:
        if formula.has(AppliedUndef, sympy.Derivative):
            raise

    def by_sympy(*values: object) -> Any:
        at = {sympy.Symbol(name): sympy.sympify(value) for name, value in zip(arguments, values, strict=True)}
        return formula.subs(at).doit()._to_mpmath(mpmath.mp.prec)

    return by_sympy


@functools.cache
def is_elementary(formula: sympy.Expr) -> bool:
    kinds = (sympy.Add, sympy.Mul, sympy.Pow, sympy.exp, sympy.log, sympy.LambertW, PowerNearOne)
    atoms = (sympy.Symbol, sympy.Rational, sympy.Float)
    return all(isinstance(part, kinds + atoms) for part in sympy.preorder_traversal(formula))


@functools.cache
def is_slow(formula: sympy.Expr, varying: tuple[str, ...]) -> bool:
    """Whether mpmath would be called for each value of the `varying` symbols."""
    return any(symbol.name in varying for part in _foreign_parts(formula) for symbol in part.free_symbols)


def _foreign_parts(term: sympy.Basic) -> Iterator[sympy.Expr]:
    if _is_foreign(term):
        yield term
    else:
        for argument in term.args:
            yield from _foreign_parts(argument)


def _is_foreign(term: sympy.Basic) -> bool:
    if not isinstance(term, sympy.Expr) or term.is_Add or term.is_Mul or term.is_Pow or not term.args:
        return False
    if isinstance(term, ExprWithLimits | AppliedUndef):
        return not hasattr(term, "_imp_")
    name = type(term).__name__
    known = str(SciPyPrinter._kf.get(name, "numpy" if hasattr(SciPyPrinter, f"_print_{name}") else ""))
    return not (hasattr(term, "_imp_") or known.startswith(("numpy", "scipy")))


@functools.cache
def _stand_in(part: sympy.Expr) -> sympy.Expr:
    symbols = sorted(part.free_symbols, key=str)
    function = _value_by_value(part, tuple(map(str, symbols)))
    return sympy.Function(type(part).__name__, _imp_=staticmethod(function))(*symbols)


@functools.cache
def _value_by_value(formula: sympy.Expr, arguments: tuple[str, ...]) -> Callable[..., Any]:
    exact = precise(formula, arguments)

    def one(values: tuple[np.generic, ...]) -> complex:
        try:
            return complex(exact(*(mpmath.mpmathify(value.item()) for value in values)))
        except (ArithmeticError, ValueError, mpmath.libmp.NoConvergence):
            return complex(np.nan)

    def function(*values: ArrayLike) -> Any:
        points = np.broadcast(*values, 0)
        with mpmath.workprec(64):
            found = np.reshape([one(point[:-1]) for point in points], points.shape)
        return found if any(map(np.iscomplexobj, values)) else found.real

    return function


def _on_arrays(implementation: Callable[..., Any]) -> Callable[..., Any]:
    """An author's own function may take only one number at a time."""

    def one(point: tuple[np.generic, ...]) -> Any:
        try:
            return implementation(*(x.item() for x in point))
        except (ArithmeticError, ValueError):  # where NumPy would give NaN, math raises
            return np.nan

    def function(*values: ArrayLike) -> Any:
        points = np.broadcast(*values, 0)
        if points.size > 1:
            try:
                return implementation(*values)
            except (TypeError, ValueError):
                pass
        return np.reshape([one(point[:-1]) for point in points], points.shape)

    return function


def _on_numbers(implementation: Callable[..., Any]) -> Callable[..., Any]:
    def function(*values: mpmath.mpf | mpmath.mpc) -> mpmath.mpf | mpmath.mpc:
        plain = (complex(x) if isinstance(x, mpmath.mpc) else float(x) for x in values)
        return mpmath.mpmathify(np.asarray(implementation(*plain)).item())

    return function


class _WithImplementations:
    """Prints a function that brings its own code under a name of ours."""

    implementations: list[Callable[..., Any]]

    def _print(self, term: sympy.Basic, **options: object) -> str:
        if not hasattr(term, "_imp_"):
            return super()._print(term, **options)  # type: ignore[misc]
        self.implementations.append(term._imp_)
        return f"_own[{len(self.implementations) - 1}]({', '.join(map(self._print, term.args))})"


class _ArrayPrinter(_WithImplementations, SciPyPrinter):
    pass


class _NumberPrinter(_WithImplementations, MpmathPrinter):
    def _print_Sum(self, term: ExprWithLimits, total: str = "nsum") -> str:
        text = self._print(term.function)
        for index, first, last in term.limits:
            text = f"mpmath.{total}(lambda {self._print(index)}: {text}, [{self._print(first)}, {self._print(last)}])"
        return text

    def _print_Product(self, term: ExprWithLimits) -> str:
        return self._print_Sum(term, "nprod")


def _lambdify(
    formula: sympy.Expr | tuple[sympy.Expr, ...],
    arguments: tuple[str, ...],
    kind: type,
    adapt: Callable[..., Any],
) -> Any:
    printer, own = kind(_SETTINGS | {"strict": True}), []  # type: ignore[var-annotated]
    printer.implementations = []
    function = sympy.lambdify(
        [sympy.Symbol(name) for name in arguments],
        formula,
        # Naming the modules in full spares lambdify's `from numpy import *`, a tenth of a second.
        modules=[{"numpy": np, "scipy": scipy, "mpmath": mpmath, "functools": functools, "_own": own}],
        printer=printer,
        use_imps=False,
        cse=kind is _ArrayPrinter,
        docstring_limit=0,
    )
    own += map(adapt, printer.implementations)
    return function
