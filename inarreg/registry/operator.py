"""A family with its shape parameters fixed: what one component of a hypothesis says."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from inarreg.errors import InarregError, unknown
from inarreg.registry import formulas
from inarreg.registry.family import Family, Range, mean_range
from inarreg.registry.sampled import sampled_cumulants, sum_one_by_one
from inarreg.stats.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Operator:
    """`values` follows `family.parameters`; None stands for a parameter that is left to be estimated."""

    family: Family
    values: tuple[Any, ...] = ()

    @classmethod
    def of(cls, family: Family, given: Mapping[str, object]) -> "Operator":
        for name in given:
            if not family.parameters:
                raise InarregError(f"{family.name} takes no parameters: write it without {name!r}")
            if name not in family.parameters:
                raise unknown(f"parameter of {family.name}", name, family.parameters)
        values = (
            _checked(family, name, given[name]) if name in given else None for name in family.parameters
        )
        return cls(family, tuple(values))

    def with_shapes(self, shapes: Mapping[str, Any]) -> "Operator":
        """With these shapes filled in, unchecked. Arrays broadcast against the means, and stay out of the label."""
        for name in shapes.keys() - self.family.parameters.keys():
            raise unknown(f"parameter of {self.family.name}", name, self.family.parameters)
        filled = self.parameters | {
            name: np.asarray(value, dtype=float) if np.ndim(value) else float(value)
            for name, value in shapes.items()
        }
        return Operator(self.family, tuple(map(filled.get, self.family.parameters)))

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        return self.family, *((v.shape, v.tobytes()) if np.ndim(v) else v for v in self.values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Operator) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def parameters(self) -> dict[str, Any]:
        pairs = zip(self.family.parameters, self.values, strict=True)
        return {name: value for name, value in pairs if value is not None}

    @property
    def unset(self) -> list[str]:
        return [name for name in self.family.parameters if name not in self.parameters]

    @cached_property
    def label(self) -> str:
        given = ",".join(
            f"{name}={repr(value).removesuffix('.0')}"
            for name, value in self.parameters.items()
            if not np.ndim(value)
        )
        return f"{self.family.name}({given})" if given else self.family.name

    @cached_property
    def range(self) -> Range:
        return mean_range(self.family, self.parameters)

    @property
    def has_pgf(self) -> bool:
        return self.family.pgf is not None

    @property
    def formula(self) -> str:
        """The variance as text, for the record."""
        given = ", ".join(f"{name} = {value!r}" for name, value in self.parameters.items())
        return formulas.as_text(self.family.variance) + (f" with {given}" if given else "")

    def variance(self, mu: Floats) -> Floats:
        return self._evaluate(self.family.variance, mu)

    def slope(self, mu: Floats) -> Floats:
        return self._evaluate(formulas.slope(self.family.variance), mu)

    def shape_slope(self, name: str, mu: Floats) -> Floats:
        """The variance's derivative in one shape."""
        return self._evaluate(formulas.slope(self.family.variance, name), mu)

    def cumulants(self, mu: Floats) -> tuple[Floats, Floats]:
        """The third and fourth, at means inside the range."""
        exact = formulas.higher_cumulants(self.family.pgf) if self.has_pgf else None
        mu = np.asarray(mu, dtype=float)
        if exact is None:
            return sampled_cumulants(self.family, mu, self.parameters, self.variance(mu))
        k3, k4 = self._call(exact, ("mu",), mu)
        return self._like(mu, k3), self._like(mu, k4)

    def pgf(self, s: Any, mu: Any) -> Any:
        return self._call(self.family.pgf, ("s", "mu"), s, mu)

    def sample(self, rng: np.random.Generator, mu: float, size: int) -> Ints:
        return np.asarray(self.family.sample(rng, mu, size, **self.parameters), dtype=np.int64)

    def sample_sum(self, rng: np.random.Generator, mu: float, z: Ints) -> Ints:
        """The sum of z draws, for each z >= 1."""
        if self.family.sample_sum is None:
            return sum_one_by_one(self, rng, mu, z)
        return np.asarray(self.family.sample_sum(rng, mu, z, **self.parameters), dtype=np.int64)

    def _evaluate(self, formula: sympy.Expr, mu: Floats) -> Floats:
        mu = np.asarray(mu, dtype=float)
        return self._like(mu, self._call(formula, ("mu",), mu))

    def _call(self, formula: Any, names: tuple[str, ...], *arguments: Any) -> Any:
        function = formulas.compiled(formula, (*names, *self.family.parameters))
        with np.errstate(all="ignore"):
            return function(*arguments, *map(np.float64, self.parameters.values()))

    def _like(self, mu: Floats, value: Any) -> Floats:
        """Real, and of the full shape: special functions return complex numbers, and constants scalars."""
        value, shape = np.asarray(value).real, np.broadcast(mu, *self.parameters.values()).shape
        return value if value.shape == shape else np.full(shape, value, dtype=float)


def _checked(family: Family, name: str, value: object) -> float:
    allowed = family.parameters[name]
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
    if not is_number or not allowed.contains(value):
        raise InarregError(f"{family.name} needs {allowed.describe(name)}, not {name}={value!r}")
    number = float(value) + 0.0  # type: ignore[arg-type]  # adding zero turns -0.0 into 0.0
    return int(number) if allowed.integer else number
