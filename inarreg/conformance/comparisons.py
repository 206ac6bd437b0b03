"""Where a family's declarations contradict each other, at one mean and one setting of its shapes."""

import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import mpmath
import numpy as np
import sympy
from numpy.typing import ArrayLike

from inarreg.laws.declared_pmf import overflow_message
from inarreg.laws.from_pmf import Summed, law_at
from inarreg.laws.moments import evaluate
from inarreg.laws.operator import Operator
from inarreg.registry.family import DEPENDENT_DRAWS, Family
from inarreg.stats.types import Floats, Ints
from inarreg.symbolic.compiling import precise

_SUMS_OF = (1, 4, 30)
# A gap is a fault only if it shows again in fresh draws, by so much that chance is no explanation.
_SUSPICIOUS, _CERTAIN = 3.3, 6.5
_DRAWS_TO_CONFIRM = 400_000
# If one draw gives more of the sum of squares than this, rarer ones may hold the rest of the variance.
_HEAVY_TAIL = 0.01


class _Gap(NamedTuple):
    what: str
    errors: float
    text: str


@dataclass
class Inspection:
    operator: Operator
    mu: float
    rng: np.random.Generator
    draws: int

    def faults(self) -> Iterator[str]:
        family, shapes = self.operator.family, self.operator.parameters
        yield from _signature_faults(family)
        if self.operator.has_pmf:
            for z in _SUMS_OF if self.operator.is_dependent else (1,):
                yield from self._pmf_faults(z)
        if not 0 <= self._variance(1) < math.inf:
            yield f"the variance is {self._variance(1):g}, but must be positive throughout the mean's range"
        if family.pgf is not None:
            yield from self._pgf_faults()
        if sample := family.sample:
            yield from self._sampler_faults("sample", lambda g, z: sample(g, self.mu, len(z), **shapes), (1,))
        if sample_sum := family.sample_sum:
            yield from self._sampler_faults(
                "sample_sum", lambda g, z: sample_sum(g, self.mu, z, **shapes), _SUMS_OF
            )

    @cached_property
    def _laws(self) -> dict[int, Summed]:
        family, shapes = self.operator.family, self.operator.parameters
        if self.operator.is_dependent:
            return {z: law_at(family, self.mu, shapes | {"z": z}) for z in _SUMS_OF}
        return {1: law_at(family, self.mu, shapes)}

    @property
    def _source_of_variance(self) -> str:
        if self.operator.is_dependent:
            return "sum_variance"
        return "the pmf" if self.operator.family.variance is None else "the declared variance"

    def _variance(self, z: int) -> float:
        if self.operator.is_dependent:
            return float(self.operator.sum_variance(self.mu, z))
        if (formula := self.operator.family.variance) is None:
            return z * self._laws[1].quadrature.cumulants()[0]
        return z * float(np.real(evaluate(formula, self.operator.parameters, mu=np.float64(self.mu))))

    def _generating(self, s: complex, z: int) -> complex:
        """E[s^X] for the sum of z draws."""
        if not self.operator.has_pmf:
            return complex(self.operator.pgf(np.complex128(s), self.mu)) ** z
        law, power = (self._laws[z], 1) if self.operator.is_dependent else (self._laws[1], z)
        return complex(np.sum(law.quadrature.weights * s**law.quadrature.counts)) ** power

    def _moment_faults(
        self, source: str, found: tuple[float, ...], z: int, tolerance: float
    ) -> Iterator[str]:
        declared = [("total probability", 1, ""), ("mean", z * self.mu, ", which mu fixes")]
        declared.append(("variance", self._variance(z), f", which {self._source_of_variance} gives"))
        for value, (name, expected, why) in zip(found, declared, strict=True):
            if not math.isclose(value, expected, rel_tol=tolerance, abs_tol=1e-12):
                yield f"{source} gives the {name} {value:.7g}, not {expected:.7g}{why}"

    def _pmf_faults(self, z: int) -> Iterator[str]:
        law, source = self._laws[z], f"the pmf with z={z}" if self.operator.is_dependent else "the pmf"
        if law.fault and (
            self.operator.family.natural or law.fault == overflow_message(self.operator.family)
        ):
            yield law.fault
        if self.operator.family.natural and not math.isclose(law.quadrature.mean, self.mu, rel_tol=1e-6):
            yield "no value of the natural parameter gives the pmf this mean: narrow the mean's Range"
        if np.isnan(law.quadrature.log_total):
            yield f"{source} is 0, or not a number, at every count that was tried"
        squares = law.quadrature.weights * law.quadrature.counts.astype(float) ** 2
        if squares[law.quadrature.counts > 1e12].sum() > 0.01 * squares.sum():
            yield f"{source} has no finite variance here: narrow the ranges to where it has"
        counts = law.quadrature.counts[np.argmax(law.quadrature.weights)] + np.arange(3)
        if not np.allclose(law.log_mass(counts)[:1], law.log_mass(counts[:1]), rtol=1e-9):
            yield f"{source} must give each count's probability whatever the other counts in k are"
        found = law.total, law.quadrature.mean, law.quadrature.cumulants()[0]
        yield from self._moment_faults(source, found, z, 1e-5)

    def _pgf_faults(self) -> Iterator[str]:
        yield from self._moment_faults("the pgf", *self._moments_of_pgf())
        for s in (0.1, 0.6, 0.6 + 0.8j) if self.operator.has_pmf else ():
            value, expected = complex(self.operator.pgf(np.complex128(s), self.mu)), self._generating(s, 1)
            if not abs(value - expected) < 1e-5 and self._laws[1].quadrature.has_every_count:
                yield f"the pgf is {value:.6g} at s={s}, not {expected:.6g}, which the pmf gives"

    def _moments_of_pgf(self) -> tuple[tuple[float, ...], int, float]:
        """From differences just short of s = 1, where some pgfs are 0/0; and the tolerance that they allow."""
        pgf: sympy.Expr = self.operator.family.pgf
        shapes = self.operator.parameters
        function = precise(pgf, ("s", "mu", *shapes))
        # An author's own code, and constants such as 0.3, have only a float's digits.
        is_rounded = any(hasattr(part, "_imp_") for part in sympy.preorder_traversal(pgf))
        step = 1e-4 / (1 + self.mu + self._variance(1) / self.mu) if is_rounded else 1e-15
        with mpmath.workdps(70):
            values = [mpmath.mpf(each) for each in (self.mu, *shapes.values())]
            a, b, c = (mpmath.re(function(1 - i * mpmath.mpf(step), *values)) for i in (1, 2, 3))
            total, first = 3 * (a - b) + c, (5 * a - 8 * b + 3 * c) / (2 * step)
            variance = (a - 2 * b + c) / step / step + first - first**2
        return (float(total), float(first), float(variance)), 1, 0.02 if is_rounded else 1e-6

    def _sampler_faults(
        self, name: str, draw: Callable[[np.random.Generator, Ints], ArrayLike], sums_of: tuple[int, ...]
    ) -> Iterator[str]:
        seed, z = self.rng.integers(1 << 63), np.resize(sums_of, self.draws)
        few, again = (np.asarray(draw(np.random.default_rng(seed), z[:300].copy())) for _ in range(2))
        sums = np.asarray(draw(self.rng, z.copy()), dtype=float)
        if sums.shape != z.shape or not np.all((sums >= 0) & (sums == np.floor(sums))):
            yield f"{name} must return {len(z)} whole numbers from 0 up"
        if not np.array_equal(few, again):
            yield f"{name} must take all its randomness from the rng that it is given"
        for terms in sums_of:
            suspects = {gap.what for gap in self._gaps(sums[z == terms], terms) if gap.errors > _SUSPICIOUS}
            if not suspects:
                continue
            fresh = np.asarray(draw(self.rng, np.full(_DRAWS_TO_CONFIRM, terms)), dtype=float)
            for gap in self._gaps(fresh, terms):
                if gap.errors <= _CERTAIN:
                    continue
                if self._varies_between_calls(draw, terms):
                    remedy = DEPENDENT_DRAWS if name == "sample" else "Draw what is shared anew for each z"
                    yield f"the values that one call of {name} returns depend on each other. {remedy}"
                fault = f"{name if name == 'sample' else f'{name} with z={terms}'} has {gap.text}"
                # One draw has passed, so a sum with the right mean can be wrong only through dependence.
                if terms > 1 and gap.what != "the mean" and not self.operator.is_dependent:
                    fault += f", so its draws are not independent. {DEPENDENT_DRAWS}"
                yield fault

    def _varies_between_calls(self, draw: Callable[[np.random.Generator, Ints], ArrayLike], z: int) -> bool:
        """By an analysis of variance, whose ratio is 1 give or take 0.1 for independent values."""
        calls = np.array([draw(self.rng, np.full(2000, z)) for _ in range(200)], dtype=float)
        return bool(2000 * calls.mean(axis=1).var() > 2 * calls.var(axis=1).mean())

    def _gaps(self, sums: Floats, z: int) -> Iterator[_Gap]:
        mean, variance = z * self.mu, self._variance(z)
        has_law = self.operator.has_pmf or self.operator.has_pgf
        yield _gap("the mean", sums, mean, variance, "mu fixes")
        squares = (sums - mean) ** 2
        # Too small a variance may only mean that a long tail went unseen. A known law is held to bounded values.
        if squares.mean() > variance or (not has_law and squares.max() < _HEAVY_TAIL * squares.sum()):
            yield _gap("the variance", squares, variance, 0, f"{self._source_of_variance} gives")
        if not has_law:
            return
        source = f"the {'pmf' if self.operator.has_pmf else 'pgf'} fixes"
        for s in (1e-9, math.exp(-1 / mean)):
            expected, squared = (self._generating(x, z).real for x in (s, s * s))
            yield _gap(f"E[s^X] at s={s:.2f} of", s**sums, expected, squared - expected**2, source)
        t = 1 / math.sqrt(variance + 0.5)
        expected, double = (
            (self._generating(np.exp(1j * x), z) * np.exp(-1j * x * mean)).real for x in (t, 2 * t)
        )
        waves = np.cos(t * (sums - mean))
        yield _gap(f"E[cos({t:.2g}(X - mean))] of", waves, expected, (1 + double) / 2 - expected**2, source)


def _signature_faults(family: Family) -> Iterator[str]:
    of_a_law = ["mu" if family.natural is None else "natural_parameter"]
    keywords = [*family.parameters, *([] if family.sum_variance is None else ["z"])]
    for part, positional, named in (
        ("pmf", ["k", *of_a_law], keywords),
        ("log_pmf", ["k", *of_a_law], keywords),
        ("distribution", of_a_law, keywords),
        ("sample", ["rng", "mu", "size"], family.parameters),
        ("sample_sum", ["rng", "mu", "z"], family.parameters),
    ):
        try:
            signature = inspect.signature(getattr(family, part))
        except (TypeError, ValueError):  # not declared, or compiled
            continue
        try:
            signature.bind(*positional, **dict.fromkeys(named))
        except TypeError:
            if "z" in signature.parameters and "z" not in (*positional, *named):
                yield f"{part} takes z, as for draws that depend on each other. {DEPENDENT_DRAWS}"
            yield f"{part} takes {signature}, but must take ({', '.join([*positional, *named])})"


def _gap(what: str, values: Floats, expected: float, least_variance: float, source: str) -> _Gap:
    # The second term is for laws whose spread comes from a few rare values.
    error = math.sqrt(max(values.var(), least_variance) / len(values)) + 4 / len(values)
    text = f"{what} {values.mean():.5g}, not {expected:.5g}, which {source}"
    return _Gap(what, abs(values.mean() - expected) / error, text)
