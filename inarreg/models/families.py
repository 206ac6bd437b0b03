"""The registry's families, as restrictions on a model's variance."""

import sympy

from inarreg.errors import InarregError
from inarreg.laws.operator import Operator
from inarreg.symbolic.formulas import MU, slope


def variance_at(law: Operator, mean: sympy.Expr = MU) -> sympy.Expr:
    law.require_independent()
    formula = law.family.variance
    if formula is None or slope(formula) is None:
        return _numerical(law)(mean)
    # Rationals, so that the form of the variance can be recognised exactly.
    values = {sympy.Symbol(name): sympy.Rational(repr(value)) for name, value in law.parameters.items()}
    return formula.xreplace(values | {MU: mean})


def _numerical(law: Operator) -> type[sympy.Function]:
    """The variance as a sympy function that brings its own values and slope."""
    K = sympy.Function("K", _imp_=staticmethod(law.slope))
    methods = {"_imp_": staticmethod(law.variance), "fdiff": lambda self, argindex=1: K(*self.args)}
    return type(f"{law.family.name}_variance", (sympy.Function,), methods)


def quadratic(law: Operator, remedy: str) -> tuple[sympy.Expr, sympy.Expr]:
    """a and b, of a variance a mu + b mu²."""
    ratio = sympy.expand(variance_at(law) / MU)
    a, b = ratio.coeff(MU, 0), ratio.coeff(MU, 1)
    if sympy.expand(ratio - a - b * MU) != 0:
        raise InarregError(f"the variance of {law.label} is not quadratic in its mean: {remedy}")
    return a, b


def dispersion(law: Operator, remedy: str) -> sympy.Expr:
    """a, of a variance a mu."""
    ratio = sympy.expand(variance_at(law) / MU)
    if ratio.has(MU):
        raise InarregError(f"the variance of {law.label} is not proportional to its mean: {remedy}")
    return ratio
