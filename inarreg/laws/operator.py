"""A family with its shape parameters fixed: what one component of a hypothesis says."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inarreg.errors import InarregError, unknown
from inarreg.laws import dependent_draws, from_pmf, moments, probabilities
from inarreg.laws.from_sampler import sum_of_draws
from inarreg.registry.family import Family, has_pmf, mean_range
from inarreg.registry.ranges import Range
from inarreg.stats.sampling.pmf import Pmf
from inarreg.stats.types import Floats, Ints, Values
from inarreg.symbolic import formulas
from inarreg.symbolic.compiling import is_slow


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

    def with_shapes(self, shapes: Mapping[str, Values]) -> "Operator":
        """With these shapes filled in, unchecked. Arrays broadcast against the means, and stay out of the label."""
        for name in shapes.keys() - self.family.parameters.keys():
            raise unknown(f"parameter of {self.family.name}", name, self.family.parameters)
        filled = self.parameters | {
            name: np.asarray(value, dtype=float) if np.ndim(value) else float(value)
            for name, value in shapes.items()
        }
        return Operator(self.family, tuple(map(filled.get, self.family.parameters)))

    @cached_property
    def _key(self) -> tuple[Hashable, ...]:
        return self.family, *((v.shape, v.tobytes()) if np.ndim(v) else v for v in self.values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Operator) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @cached_property
    def parameters(self) -> dict[str, Values]:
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
    def is_dependent(self) -> bool:
        """Whether the draws of one step depend on each other. As an innovation, such a family is one draw."""
        return self.family.sum_variance is not None

    @property
    def has_pmf(self) -> bool:
        """Whether the probabilities were declared. Those of a family with only a pgf cost more."""
        return has_pmf(self.family)

    @property
    def has_pgf(self) -> bool:
        """Whether there is a pgf whose powers are those of the sums."""
        return not self.is_dependent and (self.family.pgf is not None or self.has_pmf)

    @property
    def has_quick_pgf(self) -> bool:
        """Whether it is a formula that NumPy computes, rather than a sum over the pmf or a call to mpmath."""
        return self.family.pgf is not None and not is_slow(self.family.pgf, ("s",))

    @cached_property
    def formula(self) -> str:
        """The variance as text, for the record."""
        given = ", ".join(f"{name} = {value!r}" for name, value in self.parameters.items())
        declared = self.family.sum_variance if self.is_dependent else self.family.variance
        text = from_pmf.fingerprint(self.family) if declared is None else formulas.as_text(declared)
        return text + (f" with {given}" if given else "")

    @property
    def law_formula(self) -> str:
        """What a fit records, to tell later whether the family has changed."""
        return self.formula if self.family.pgf is None else formulas.as_text(self.family.pgf)

    def variance(self, mu: Values) -> Floats:
        return moments.variance(self.family, _floats(mu), self.parameters)

    def slope(self, mu: Values) -> Floats:
        if self.is_dependent:
            return self.sum_slope(mu, 1)
        return moments.slope(self.family, "mu", _floats(mu), self.parameters)

    def shape_slope(self, name: str, mu: Values) -> Floats:
        """The variance's derivative in one shape."""
        return moments.slope(self.family, name, _floats(mu), self.parameters)

    def cumulants(self, mu: Values) -> tuple[Floats, Floats]:
        """The third and fourth, at means inside the range."""
        if self.is_dependent:
            return self.sum_cumulants(mu, 1)
        return moments.cumulants(self.family, _floats(mu), self.parameters)

    def pgf(self, s: np.ndarray | np.number, mu: Values) -> np.ndarray:
        """One that is summed from a pmf is NaN outside the unit disc."""
        self.require_independent()
        return probabilities.pgf(self.family, s, mu, self.parameters)

    def log_pmf(self, k: Values, mu: Values) -> Floats:
        return self.log_pmf_of_sum(k, 1, mu)

    def tabulated(self, mu: float, widest: int) -> Pmf | None:
        """The declared probabilities of an independent draw, if there are any and `widest` counts hold them."""
        return from_pmf.table(self.family, mu, self.parameters, widest) if self.has_pmf else None

    def sum_variance(self, mu: Values, z: Values) -> Floats:
        if self.is_dependent:
            return dependent_draws.sum_variance(self.family, _floats(mu), z, self.parameters)
        return z * self.variance(mu)

    def sum_slope(self, mu: Values, z: Values, name: str = "mu") -> Floats:
        """The derivative of the sum's variance in the mean, or in the shape of that name."""
        if self.is_dependent:
            return dependent_draws.sum_slope(self.family, name, _floats(mu), z, self.parameters)
        return z * self.shape_slope(name, mu)

    def sum_cumulants(self, mu: Values, z: Values) -> tuple[Floats, Floats]:
        if self.is_dependent:
            return dependent_draws.sum_cumulants(self.family, _floats(mu), z, self.parameters)
        k3, k4 = self.cumulants(mu)
        return z * k3, z * k4

    def log_pmf_of_sum(self, k: Values, z: Values, mu: Values) -> Floats:
        return probabilities.log_pmf_of_sum(self.family, k, z, _floats(mu), self.parameters)

    def sample(self, rng: np.random.Generator, mu: float, size: int) -> Ints:
        if self.is_dependent:
            return self.sample_sum(rng, mu, np.ones(size, dtype=np.int64))
        if self.family.sample is None:
            return from_pmf.whole_table(self.family, mu, self.parameters).sample(rng, size)
        return np.asarray(self.family.sample(rng, mu, size, **self.parameters), dtype=np.int64)

    def sample_sum(self, rng: np.random.Generator, mu: float, z: Ints) -> Ints:
        """The sum of z draws, for each z >= 1."""
        if self.family.sample_sum is not None:
            return np.asarray(self.family.sample_sum(rng, mu, z, **self.parameters), dtype=np.int64)
        if self.is_dependent:
            return dependent_draws.sample_sum(self.family, rng, mu, z, self.parameters)
        return sum_of_draws(self, rng, mu, z, self.tabulated(mu, 1 << 22))

    def require_independent(self) -> None:
        if self.is_dependent:
            raise InarregError(
                f"the draws of {self.label} depend on each other, and this method takes them to be "
                "independent: name another family"
            )


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=float)


def _checked(family: Family, name: str, value: object) -> float:
    allowed = family.parameters[name]
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
    if not is_number or not allowed.contains(value):
        raise InarregError(f"{family.name} needs {allowed.describe(name)}, not {name}={value!r}")
    number = float(value) + 0.0  # type: ignore[arg-type]  # adding zero turns -0.0 into 0.0
    return int(number) if allowed.integer else number
