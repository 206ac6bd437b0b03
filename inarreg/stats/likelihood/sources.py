"""What the likelihood asks of a component. Its `arguments` are (argument, ...): the mean, then each shape."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from inarreg.stats.types import Floats, Ints, Values

_SHORT = 16


class Analytic(Protocol):
    """log G(1 + u), in a form that keeps its digits near u = 0, and the weight of G in a mixture."""

    def constants(self, arguments: Floats) -> Floats:
        """(constant, ...), of which the first is the weight."""

    def at(self, u: np.ndarray, constants: Floats) -> np.ndarray: ...

    def slopes(self, u: Floats, constants: Floats) -> Sequence[Values]:
        """It and three derivatives, at real u. NaN past a singularity."""


class Source(Protocol):
    @property
    def is_of_sums(self) -> bool:
        """Whether the tables are of the sum of z draws, with z as a last argument, and not of one draw."""

    @property
    def complexity(self) -> int:
        """The work on a table grows as this power of its length. It is 0 if a draw is only ever 0 or 1."""

    def pmfs(self, arguments: Floats, sizes: Ints) -> Floats:
        """(law, count), of which law i needs only its first sizes[i]. NaN if the law is undefined."""

    def log_pmfs(self, arguments: Floats, sizes: Ints) -> Floats:
        """The same in logarithms, however small."""

    def analytic(self, *, as_mixture: bool) -> Sequence[Analytic]:
        """The pgf whole, or as terms that add up to it. Empty without a pgf: large counts are then slow."""


@dataclass(frozen=True)
class Direct:
    """A source from `function(k, mu, *shapes)`, or `function(k, z, mu, *shapes)`, which broadcasts."""

    function: Callable[..., Floats]
    is_of_sums: bool = False
    complexity: int = 1

    def pmfs(self, arguments: Floats, sizes: Ints) -> Floats:
        return np.exp(self.log_pmfs(arguments, sizes))

    def log_pmfs(self, arguments: Floats, sizes: Ints) -> Floats:
        """(law, count), from `arguments`, (argument, law). At least each law's first `sizes` counts are filled
        in.
        """
        tables, is_wanted = np.full((len(sizes), sizes.max()), -np.inf), sizes > 0
        if self.is_of_sums:
            tables[arguments[-1] == 0, 0] = 0
            is_wanted &= arguments[-1] > 0
        is_undefined = is_wanted & np.isnan(arguments).any(axis=0)
        tables[is_undefined] = np.nan
        # Laws of about one length share a call, in which the work for a law is done once for all its counts.
        lengths = np.frexp(np.maximum(sizes, _SHORT))[1] * (is_wanted & ~is_undefined)
        for length in np.unique(lengths[lengths > 0]):
            laws = np.flatnonzero(lengths == length)
            k, given = np.arange(sizes[laws].max()), list(arguments[:, laws, None])
            draws = [given.pop().astype(np.int64)] if self.is_of_sums else []
            tables[laws, : len(k)] = self.function(k, *draws, *given)
        return tables

    def analytic(self, *, as_mixture: bool) -> Sequence[Analytic]:
        return ()


class Summand(NamedTuple):
    """One component's share in the counts of some rows: `draws` from the law that is each row's `owner`.

    arguments: (argument, variant, law), at the stencil of its `own` coordinates among the row's.
    is_shared: whether many rows have one law, as they do without a baseline. It only guides the choice of method.
    """

    source: Source
    arguments: Floats
    own: tuple[int, ...]
    owner: Ints
    draws: Ints
    is_shared: bool = False

    def of_rows(self, rows: Ints | slice) -> "Summand":
        return self._replace(owner=self.owner[rows], draws=self.draws[rows])
