"""The types that the numerical code shares."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
# A number, or an array that broadcasts against the other arguments.
Values = float | np.ndarray

TWO_SIDED = "two-sided"
ALTERNATIVES = (TWO_SIDED, "greater", "less")


class Bounds(Protocol):
    """Each end is a number or an array, and may be infinite."""

    @property
    def low(self) -> Any: ...
    @property
    def high(self) -> Any: ...
    def contains(self, value: Floats) -> Bools: ...


class Law(Protocol):
    """Count distributions indexed by their mean: all that simulation needs of a family."""

    @property
    def has_pgf(self) -> bool: ...
    @property
    def has_quick_pgf(self) -> bool: ...
    def tabulated(self, mu: float, widest: int) -> tuple[int, Floats] | None: ...
    def variance(self, mu: Values) -> Values: ...
    def pgf(self, s: np.ndarray, mu: Values) -> np.ndarray: ...
    def sample(self, rng: np.random.Generator, mu: float, size: int) -> Ints: ...
    def sample_sum(self, rng: np.random.Generator, mu: float, z: Ints) -> Ints: ...


class Parameterised(Protocol):
    """A family, of which the numerics need only the range of each shape parameter."""

    @property
    def parameters(self) -> Mapping[str, Bounds]: ...


class Component(Law, Hashable, Protocol):
    """What a hypothesis says of one lag or of the innovation."""

    @property
    def range(self) -> Bounds: ...
    @property
    def unset(self) -> list[str]: ...
    @property
    def family(self) -> Parameterised: ...
    @property
    def parameters(self) -> dict[str, Values]: ...
    @property
    def is_dependent(self) -> bool: ...
    def with_shapes(self, shapes: Mapping[str, Values]) -> "Component": ...
    def variance(self, mu: Values) -> Floats: ...
    def sum_variance(self, mu: Values, z: Values) -> Floats: ...
    def sum_slope(self, mu: Values, z: Values, name: str = "mu") -> Floats: ...
    def sum_cumulants(self, mu: Values, z: Values) -> tuple[Floats, Floats]: ...
    def log_pmf_of_sum(self, k: Values, z: Values, mu: Values) -> Floats: ...
    def slope(self, mu: Values) -> Floats: ...
    def cumulants(self, mu: Values) -> tuple[Floats, Floats]: ...


# One for each lag, then the innovations. None is `free`.
Components = tuple[Component | None, ...]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a test's `run` function returns. Each field has one value for each series, or one for all.

    Parameters
    ----------
    statistic : array_like
        NaN where there is none.
    df : array_like, default 1
        The degrees of freedom. Without `pvalue`, the statistic is referred to chi-square with these.
    pvalue : array_like, optional
        The test's own p-values.
    status : array_like, default 0
        `Status` flags to add to each result.
    signed : array_like, optional
        A standard normal score that is positive for more variance than the hypothesis gives. One-sided p-values
        are made from it.

    Examples
    --------
    For two series, of which the test does not apply to the second:

    >>> from inarreg import Outcome, Status
    >>> Outcome(statistic=[4.2, float("nan")], df=2, status=[0, Status.NOT_APPLICABLE]).df
    2
    """

    statistic: ArrayLike
    df: ArrayLike = 1
    pvalue: ArrayLike | None = None
    status: ArrayLike = 0
    signed: ArrayLike | None = None
