"""The types that the numerical code shares."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

TWO_SIDED = "two-sided"
ALTERNATIVES = (TWO_SIDED, "greater", "less")


class Law(Protocol):
    """Count distributions indexed by their mean: all that simulation needs of a family."""

    @property
    def has_pgf(self) -> bool: ...
    @property
    def has_quick_pgf(self) -> bool: ...
    def tabulated(self, mu: float, widest: int) -> tuple[int, Floats] | None: ...
    def variance(self, mu: Any) -> Floats: ...
    def pgf(self, s: Any, mu: Any) -> Any: ...
    def sample(self, rng: np.random.Generator, mu: float, size: int) -> Ints: ...
    def sample_sum(self, rng: np.random.Generator, mu: float, z: Ints) -> Ints: ...


class Component(Law, Hashable, Protocol):
    """What a hypothesis says of one lag or of the innovation."""

    @property
    def range(self) -> Any: ...
    @property
    def unset(self) -> list[str]: ...
    @property
    def family(self) -> Any: ...
    @property
    def parameters(self) -> dict[str, Any]: ...
    @property
    def is_dependent(self) -> bool: ...
    def with_shapes(self, shapes: Mapping[str, Any]) -> "Component": ...
    def sum_variance(self, mu: Any, z: Any) -> Floats: ...
    def sum_slope(self, mu: Any, z: Any, name: str = "mu") -> Floats: ...
    def sum_cumulants(self, mu: Any, z: Any) -> tuple[Floats, Floats]: ...
    def log_pmf_of_sum(self, k: Any, z: Any, mu: Any) -> Floats: ...
    def slope(self, mu: Any) -> Floats: ...
    def cumulants(self, mu: Any) -> tuple[Floats, Floats]: ...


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
