"""What a plugin declares: a family of count distributions, indexed by its mean."""

import keyword
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import sympy

from inarreg.errors import InarregError
from inarreg.registry.formulas import as_formula, compiled

FREE = "free"
_RESERVED = {"mu", "s", "z", "rng", "size", "numpy", "scipy"}


@dataclass(frozen=True)
class Range:
    """The values that a parameter or a mean may take: open at both ends unless `closed` says otherwise.

    The ends of a mean's range may be sympy expressions in the family's parameters.
    """

    low: Any = 0
    high: Any = math.inf
    closed: Literal["neither", "low", "high", "both"] = field(default="neither", kw_only=True)
    integer: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.closed not in ("neither", "low", "high", "both"):
            raise InarregError(f"closed must be 'neither', 'low', 'high' or 'both', not {self.closed!r}")

    def contains(self, value: Any) -> Any:
        above = value >= self.low if self.closed in ("low", "both") else value > self.low
        below = value <= self.high if self.closed in ("high", "both") else value < self.high
        return above & below & (value % 1 == 0) if self.integer else above & below

    def describe(self, name: str) -> str:
        low, high = (f"{end:g}" if isinstance(end, float) else str(end) for end in (self.low, self.high))
        left = "<=" if self.closed in ("low", "both") else "<"
        right = "<=" if self.closed in ("high", "both") else "<"
        if self.high == math.inf:
            text = f"{name} {left.replace('<', '>')} {low}"
        else:
            text = f"{low} {left} {name} {right} {high}"
        return f"integer {text}" if self.integer else text


@dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    """A family of count distributions, usable as thinning or as innovation.

    name: lower-case letters, digits and underscores, as written in a hypothesis.
    variance: a sympy expression in `mu` and the parameters.
    sample: `sample(rng, mu, size, **parameters)` gives `size` independent draws with the scalar mean `mu`.
    parameters: each shape parameter's name and `Range`.
    mean: the `Range` of `mu`; any positive mean by default.
    pgf: the probability generating function, a sympy expression in `s`, `mu` and the parameters.
    sample_sum: `sample_sum(rng, mu, z, **parameters)` gives, for each positive integer in the array `z`,
        the sum of that many draws.
    reference: where the family is described.
    """

    name: str
    variance: sympy.Expr
    sample: Callable[..., Any]
    parameters: Mapping[str, Range] = field(default_factory=dict)
    mean: Range = Range()
    pgf: sympy.Expr | None = None
    sample_sum: Callable[..., Any] | None = None
    reference: str = ""

    def __post_init__(self) -> None:
        self._check_names()
        self._check_types()
        names = ["mu", *self.parameters]
        object.__setattr__(self, "variance", as_formula(self.variance, names, f"the variance of {self.name}"))
        if self.pgf is not None:
            object.__setattr__(self, "pgf", as_formula(self.pgf, ["s", *names], f"the pgf of {self.name}"))
        object.__setattr__(self, "mean", replace(self.mean, low=self._end("low"), high=self._end("high")))

    def _check_names(self) -> None:
        for name in (self.name, *self.parameters):
            if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise InarregError(
                    f"{name!r} cannot be a name: use lower-case letters, digits and underscores"
                )
        if self.name == FREE:
            raise InarregError("'free' marks an untested component: give the family another name")
        for name in self.parameters:
            if name in _RESERVED or keyword.iskeyword(name):
                raise InarregError(f"{self.name}: {name!r} is reserved, so give the parameter another name")

    def _check_types(self) -> None:
        if not all(isinstance(each, Range) for each in (self.mean, *self.parameters.values())):
            raise InarregError(f"{self.name}: give the mean and each parameter an inarreg.Range")
        if not callable(self.sample) or not (self.sample_sum is None or callable(self.sample_sum)):
            raise InarregError(f"{self.name}: sample and sample_sum must be functions")

    def _end(self, which: str) -> Any:
        end = as_formula(getattr(self.mean, which), self.parameters, f"the range of {self.name}'s mean")
        return end if end.free_symbols else float(end)


def mean_range(family: Family, values: Mapping[str, Any]) -> Range:
    """The range of the mean once the parameters have these values. Arrays of them give arrays of ends."""

    def number(end: Any) -> Any:
        if isinstance(end, float):
            return end
        found = np.real(compiled(end, tuple(values))(*map(np.float64, values.values())))
        return found if np.ndim(found) else float(found)

    return replace(family.mean, low=number(family.mean.low), high=number(family.mean.high))
