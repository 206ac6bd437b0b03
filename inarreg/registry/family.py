"""What a plugin declares: a family of count distributions, indexed by its mean."""

import itertools
import keyword
import re
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike

from inarreg.errors import InarregError
from inarreg.registry.ranges import Range, typical_values
from inarreg.stats.types import Values
from inarreg.symbolic.compiling import compiled, is_elementary
from inarreg.symbolic.formulas import as_formula, of_one_draw, require_values

# The values of a family's parameters, by name: numbers, or arrays that broadcast against the means.
Shapes = Mapping[str, Values]

FREE = "free"
RESERVED = ("mu", "s", "z", "rng", "size", "numpy", "scipy", "mpmath", "functools")
DEPENDENT_DRAWS = (
    "For dependent draws, declare sum_variance, the variance of the sum of z draws, and beside it only sample_sum "
    "or the pmf of that sum"
)
_MASSES = ("pmf", "log_pmf", "distribution")


@dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    """A family of count distributions, usable as thinning or as innovation.

    The distributions are indexed by their mean `mu`. Give a `variance` and `sample`, or one of `pmf`, `log_pmf`
    and `distribution`. What is left out is computed from the rest. Every function also takes the shape
    parameters, by keyword.

    Parameters
    ----------
    name : str
        Lower-case letters, digits and underscores, as written in a hypothesis.
    variance : sympy.Expr, optional
        The variance of one draw, in `mu` and the parameters.
    sample : callable, optional
        ``sample(rng, mu, size)`` returns `size` independent draws with the scalar mean `mu`.
    parameters : dict of str to Range, optional
        The shape parameters, each with the values that it may take.
    mean : Range, optional
        The values that `mu` may take. By default, any positive number.
    pgf : sympy.Expr, optional
        The probability generating function, in `s`, `mu` and the parameters.
    sample_sum : callable, optional
        ``sample_sum(rng, mu, z)`` returns, for each positive integer in the array `z`, the sum of that many draws.
    pmf, log_pmf : callable, optional
        ``pmf(k, mu)`` returns the probability of each count in the integer array `k`, and `log_pmf` its logarithm.
    distribution : callable, optional
        ``distribution(mu)`` returns a discrete distribution of scipy.stats.
    natural : Range, optional
        The range of a parameter that `pmf`, `log_pmf` or `distribution` then takes in place of `mu`. The value that
        gives each mean is solved for, and the probabilities need not sum to 1.
    sum_variance : sympy.Expr, optional
        For draws that depend on each other, the variance of the sum of `z` of them, in `z`, `mu` and the
        parameters. `pmf`, `log_pmf` or `distribution` is then that of the sum, and takes `z` by keyword.
    reference : str, optional
        Where the family is described.

    Examples
    --------
    >>> import inarreg
    >>> from scipy import stats
    >>> nb1 = inarreg.Family(
    ...     name="nb1",
    ...     parameters={"phi": inarreg.Range(0)},
    ...     distribution=lambda mu, phi: stats.nbinom(mu / phi, 1 / (1 + phi)),
    ... )
    >>> list(nb1.parameters)
    ['phi']
    """

    name: str
    variance: sympy.Expr | None = None
    sample: Callable[..., ArrayLike] | None = None
    parameters: Mapping[str, Range] = field(default_factory=dict)
    mean: Range = Range()  # noqa: RUF009, since a Range is frozen
    pgf: sympy.Expr | None = None
    sample_sum: Callable[..., ArrayLike] | None = None
    pmf: Callable[..., Values] | None = None
    log_pmf: Callable[..., Values] | None = None
    distribution: Callable[..., Any] | None = None
    natural: Range | None = None
    sum_variance: sympy.Expr | None = None
    reference: str = ""
    # A worker gets a new copy with each task, and should find the tables that it made for the last.
    _identity: int = field(default_factory=lambda: uuid.uuid4().int, init=False, repr=False)

    def __post_init__(self) -> None:
        self._check_names()
        self._check_types()
        self._check_parts()
        self._settle_ranges()
        for part, variables in {"variance": [], "pgf": ["s"], "sum_variance": ["z"]}.items():
            if getattr(self, part) is not None:
                object.__setattr__(self, part, self._formula(part, variables))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Family) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def _check_names(self) -> None:
        for name in (self.name, *self.parameters):
            if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise InarregError(
                    f"{name!r} cannot be a name: use lower-case letters, digits and underscores"
                )
        if self.name == FREE:
            raise InarregError("'free' marks an untested component: give the family another name")
        for name in self.parameters:
            if name in RESERVED or keyword.iskeyword(name):
                advice = f". {DEPENDENT_DRAWS}" if name == "z" else ""
                raise InarregError(
                    f"{self.name}: {name!r} is reserved, so give the parameter another name{advice}"
                )

    def _check_types(self) -> None:
        ranges = (self.mean, self.natural or Range(), *self.parameters.values())
        if not all(isinstance(each, Range) for each in ranges):
            raise InarregError(f"{self.name}: give the mean, natural and each parameter an inarreg.Range")
        functions = (getattr(self, part) for part in ("sample", "sample_sum", *_MASSES))
        if not all(each is None or callable(each) for each in functions):
            raise InarregError(f"{self.name}: sample, sample_sum, {', '.join(_MASSES)} must be functions")
        if hasattr(self.pmf, "logpmf"):
            raise InarregError(
                f"{self.name}: give a distribution of scipy.stats as distribution=, not as pmf="
            )

    def _check_parts(self) -> None:
        if sum(getattr(self, part) is not None for part in _MASSES) > 1:
            raise InarregError(f"{self.name}: give only one of {', '.join(_MASSES)}")
        if self.natural and not has_pmf(self):
            raise InarregError(
                f"{self.name}: natural is a parameter of a pmf, so give one of {', '.join(_MASSES)}"
            )
        if self.sum_variance is not None:
            if any(part is not None for part in (self.variance, self.pgf, self.sample, self.natural)):
                raise InarregError(
                    f"{self.name}: sum_variance declares dependent draws, of which only the sum is described: "
                    "leave out variance, pgf, sample and natural"
                )
            if not has_pmf(self) and self.sample_sum is None:
                raise InarregError(f"{self.name}: beside sum_variance, give sample_sum or the pmf of the sum")
        elif not has_pmf(self) and (self.variance is None or self.sample is None):
            advice = f". {DEPENDENT_DRAWS}" if self.sample_sum else ""
            raise InarregError(
                f"{self.name}: give a variance and sample, or one of {', '.join(_MASSES)}; all but the "
                f"variance must be functions{advice}"
            )

    def _settle_ranges(self) -> None:
        parameters = {name: self._in_numbers(name, each) for name, each in self.parameters.items()}
        object.__setattr__(self, "parameters", parameters)
        object.__setattr__(self, "natural", self.natural and self._in_numbers("natural", self.natural))
        object.__setattr__(self, "mean", replace(self.mean, low=self._end("low"), high=self._end("high")))

    def _in_numbers(self, name: str, allowed: Range) -> Range:
        for end in (allowed.low, allowed.high):
            if not isinstance(end, Real) and not (isinstance(end, sympy.Expr) and end.is_comparable):
                raise InarregError(
                    f"{self.name}: the range of {name} ends at {end!r}, but its ends must be numbers. State a "
                    "limit that ties it to the mean in the mean's range, as in mean=Range(0, 1 + r)"
                )
        low, high = (
            float(end) if isinstance(end, sympy.Expr) else end for end in (allowed.low, allowed.high)
        )
        if not low <= high:
            raise InarregError(f"{self.name}: the range of {name} is empty: give its lower end first")
        return replace(allowed, low=low, high=high)

    def _end(self, which: str) -> Any:
        what = f"the range of {self.name}'s mean"
        end = as_formula(getattr(self.mean, which), self.parameters, what)
        if end.is_comparable:
            return float(end)
        require_values(end, next(typical_settings(self)), what)
        return end

    def _formula(self, part: str, variables: list[str]) -> sympy.Expr:
        what, given = f"the {part} of {self.name}", getattr(self, part)
        if part != "sum_variance" and "z" in map(str, getattr(given, "free_symbols", ())):
            advice = "Write the pgf in s. " if part == "pgf" else ""
            raise InarregError(f"{what} uses z, which is the number of draws. {advice}{DEPENDENT_DRAWS}")
        formula = as_formula(given, [*variables, "mu", *self.parameters], what)
        if not is_elementary(formula):
            means, shapes = typical_point(self)
            others = {name: np.full(len(means), 0.3 + 0.4j if name == "s" else 3.0) for name in variables}
            require_values(formula, others | {"mu": np.array(means)} | shapes, what)
        return formula


def has_pmf(family: Family) -> bool:
    return any(getattr(family, part) is not None for part in _MASSES)


def variance_formula(family: Family) -> sympy.Expr | None:
    """Of one draw, or None if it follows numerically from the pmf."""
    return family.variance if family.sum_variance is None else of_one_draw(family.sum_variance)


def typical_settings(family: Family) -> Iterator[dict[str, float]]:
    """Values for the shapes, from the middle of their ranges outward."""
    axes = [typical_values(each) or [each.low] for each in family.parameters.values()]
    for values in itertools.product(*(axis[1:] + axis[:1] for axis in axes)):
        yield dict(zip(family.parameters, values, strict=True))


def typical_point(family: Family) -> tuple[list[float], dict[str, float]]:
    """A few means, and shapes that allow them."""
    for shapes in typical_settings(family):
        if means := typical_values(mean_range(family, shapes)):
            return means, shapes
    raise InarregError(f"{family.name}: the mean's range is empty at every shape that was tried: correct it")


def mean_range(family: Family, values: Shapes) -> Range:
    """The range of the mean once the parameters have these values. Arrays of them give arrays of ends."""
    if isinstance(family.mean.low, float) and isinstance(family.mean.high, float):
        return family.mean

    def number(end: Any) -> Any:
        if isinstance(end, float):
            return end
        found = np.real(compiled(end, tuple(values))(*map(np.float64, values.values())))
        return found if np.ndim(found) else float(found)

    mean = family.mean
    return Range(number(mean.low), number(mean.high), closed=mean.closed, integer=mean.integer)
