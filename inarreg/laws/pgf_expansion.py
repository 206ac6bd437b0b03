"""A plugin's pgf as a tape of power-series operations for stats/likelihood/power_series.py, where it can be one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np
import sympy

from inarreg.laws.analytic_pgf import forms
from inarreg.laws.operator import Operator
from inarreg.laws.probabilities import require_probabilities
from inarreg.registry.family import Family
from inarreg.stats.likelihood import power_series
from inarreg.stats.likelihood.sources import Analytic, Direct, Source
from inarreg.stats.types import Floats, Ints
from inarreg.symbolic.compiling import compiled
from inarreg.symbolic.formulas import S, without_hyperbolics


@dataclass(frozen=True, eq=False)
class Expansion:
    """The likelihood's source for a family with a pgf. `formulas` are the tape's constants."""

    family: Family
    tape: Ints
    formulas: tuple[sympy.Expr, ...]

    is_of_sums = False

    @cached_property
    def complexity(self) -> int:
        is_linear = self.tape[:, 0] == power_series.LINEAR
        for operation, a, b in self.tape.tolist():
            is_product = operation == power_series.MULTIPLY and not is_linear[b]
            if operation == power_series.LAMBERT or (
                (is_product or operation >= power_series.EXP) and not is_linear[a]
            ):
                return 2
        return 0 if is_linear.all() else 1

    def pmfs(self, arguments: Floats, sizes: Ints) -> Floats:
        return power_series.coefficients(self.tape, self._constants(arguments), sizes, in_logarithms=False)

    def log_pmfs(self, arguments: Floats, sizes: Ints) -> Floats:
        return power_series.coefficients(self.tape, self._constants(arguments), sizes, in_logarithms=True)

    def analytic(self, *, as_mixture: bool) -> Sequence[Analytic]:
        return forms(self.family, as_mixture)

    def _constants(self, arguments: Floats) -> Floats:
        constants = np.empty((len(self.formulas), arguments.shape[1]))
        for row, value in enumerate(compiled(self.formulas, ("mu", *self.family.parameters))(*arguments)):
            constants[row] = value.real
        # A mean outside its range arrives as NaN, and a formula need not mention it.
        constants += 0 * arguments[0]
        return constants


def source(operator: Operator) -> Source:
    """Where the likelihood gets this operator's probabilities."""
    family = operator.family
    require_probabilities(family)
    if (expanded := expansion(family, *_whole_exponents(operator))) is not None:
        return expanded

    def log_pmf_of_sum(k: Ints, z: Ints | int, mu: Floats, *shapes: Floats) -> Floats:
        # A shape that was given stays a plain number, which spares the tables an axis.
        estimated = {
            name: x for name, x in zip(family.parameters, shapes, strict=True) if name in operator.unset
        }
        return operator.with_shapes(estimated).log_pmf_of_sum(k, z, mu)

    if operator.is_dependent:
        return Direct(log_pmf_of_sum, is_of_sums=True)
    return Direct(lambda k, *arguments: log_pmf_of_sum(k, 1, *arguments))


def _whole_exponents(operator: Operator) -> list[tuple[sympy.Expr, int]]:
    """The pgf's exponents that the given shapes make whole numbers, as in a binomial's."""
    given = {sympy.Symbol(name): sympy.Float(x) for name, x in operator.parameters.items() if not np.ndim(x)}
    powers = operator.family.pgf.atoms(sympy.Pow) if given and operator.family.pgf is not None else ()
    values = {each.exp: each.exp.xreplace(given) for each in powers if each.has(S) and not each.exp.is_number}
    return [
        (exponent, int(x)) for exponent, x in values.items() if x.is_Number and x >= 0 and int(x) == float(x)
    ]


@cache
def expansion(family: Family, *whole_exponents: tuple[sympy.Expr, int]) -> Expansion | None:
    """None unless there is a pgf that applies only sums, products, powers, exp, log and LambertW to s."""
    if family.pgf is None:
        return None
    recorder = _Recorder(dict(whole_exponents), has_closed_range=family.mean.closed != "neither")
    try:
        recorder.record(without_hyperbolics(family.pgf))
    except _NoSeries:
        return None
    return Expansion(family, np.array(recorder.steps, dtype=np.int64), tuple(recorder.formulas))


class _NoSeries(Exception):
    """The tape has no operation for some part of a pgf."""


class _Recorder:
    def __init__(self, whole_exponents: dict[sympy.Expr, int], *, has_closed_range: bool) -> None:
        self.whole_exponents, self.has_closed_range = whole_exponents, has_closed_range
        self.steps: list[tuple[int, int, int]] = []
        self.formulas: list[sympy.Expr] = []
        self.known: dict[sympy.Expr, int] = {}

    def record(self, term: sympy.Expr) -> int:
        """The step that makes `term`."""
        if term not in self.known:
            self.known[term] = self._new(term)
        return self.known[term]

    def _new(self, term: sympy.Expr) -> int:
        if _is_linear(term):
            return self._step(power_series.LINEAR, 0, self._constants(_at_zero(term), term.diff(S)))
        if term.is_Add:
            return self._chain(power_series.ADD, term.args)
        if term.is_Mul:
            return self._product(term)
        if term.is_Pow:
            return self._power(*term.args)
        if isinstance(term, sympy.exp):
            return self._step(power_series.EXP, self.record(term.args[0]), 0)
        if isinstance(term, sympy.log):
            return self._log(term.args[0])
        if isinstance(term, sympy.LambertW) and len(term.args) == 1:
            return self._step(
                power_series.LAMBERT, self.record(term.args[0]), self._constants(_at_zero(term))
            )
        raise _NoSeries

    def _product(self, term: sympy.Expr) -> int:
        for factor in term.args:
            base, exponent = factor.as_base_exp()
            if base == S and exponent.is_Integer and exponent < 0:
                return self._step(power_series.SHIFT, self.record(term / factor), int(-exponent))
        return self._chain(power_series.MULTIPLY, term.args)

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> int:
        if exponent.has(S):
            product = self._step(power_series.MULTIPLY, self.record(exponent), self._log(base))
            return self._step(power_series.EXP, product, 0)
        # The recurrence divides by the base's first term, and keeps a polynomial's zeros only if it is linear.
        whole = int(exponent) if exponent.is_Integer else self.whole_exponents.get(exponent, -1)
        if whole >= 0 and (self.has_closed_range or _at_zero(base) == 0 or not _is_linear(base)):
            return self._whole_power(self.record(base), whole) if whole else self.record(sympy.S.One)
        if base == S and not exponent.is_number:
            raise _NoSeries
        return self._step(
            power_series.POWER, self.record(base), self._constants(exponent, _at_zero(base) - 1)
        )

    def _whole_power(self, base: int, exponent: int) -> int:
        if exponent == 1:
            return base
        root = self._whole_power(base, exponent // 2)
        square = self._step(power_series.MULTIPLY, root, root)
        return self._step(power_series.MULTIPLY, square, base) if exponent % 2 else square

    def _log(self, argument: sympy.Expr) -> int:
        return self._step(power_series.LOG, self.record(argument), self._constants(_at_zero(argument) - 1))

    def _chain(self, operation: int, terms: tuple[sympy.Expr, ...]) -> int:
        return reduce(lambda a, b: self._step(operation, a, b), [self.record(term) for term in terms])

    def _step(self, operation: int, a: int, b: int) -> int:
        self.steps.append((operation, a, b))
        return len(self.steps) - 1

    def _constants(self, *formulas: sympy.Expr) -> int:
        self.formulas += formulas
        return len(self.formulas) - len(formulas)


def _is_linear(term: sympy.Expr) -> bool:
    """Whether two plain floats can hold it. A factor such as exp(-mu) might underflow in one."""
    if term.is_Add or term.is_Mul:
        return all(map(_is_linear, term.args)) and not term.diff(S).has(S)
    if term.is_Pow:
        return not term.has(S) and term.exp.is_Number and _is_linear(term.base)
    return term == S or not (term.has(S) or isinstance(term, sympy.exp))


def _at_zero(term: sympy.Expr) -> sympy.Expr:
    value = term.xreplace({S: sympy.S.Zero})
    return sympy.nan if value.has(sympy.zoo, sympy.nan) else value
