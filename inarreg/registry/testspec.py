"""What a plugin declares for a test."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from inarreg.errors import InarregError
from inarreg.limits import whole_number

if TYPE_CHECKING:
    from inarreg import Hypothesis
    from inarreg.stats.moments.sample import Sample
    from inarreg.stats.types import Outcome

FEATURES = ("baseline", "shapes", "dependence", "sides")


@dataclass(frozen=True, kw_only=True, eq=False)
class Test:
    """A test, which becomes a label on the cube's `test` dimension.

    Parameters
    ----------
    name : str
        Lower-case letters, digits, hyphens and underscores.
    run : callable
        ``run(sample, hypothesis)`` tests every series of a `Sample`, and returns an `Outcome`.
    applies : callable, optional
        ``applies(sample, hypothesis)`` says whether the test is defined for this model. By default it always is.
    description : str, optional
        One line for listings.
    handles : tuple of str, optional
        What the test allows for: "baseline" (an innovation whose mean moves), "shapes" (parameters left to be
        estimated), "dependence" (among a thinning's draws) and "sides" (one-sided alternatives). Where a scan needs
        one that is not listed, the result is flagged `NOT_APPLICABLE`.
    needs_bootstrap : bool, default False
        Whether the test has no valid p-value of its own, so that a scan without the bootstrap is refused.
    revision : int, default 1
        Raise it when a change alters the results, so that `verify` can name the cause.

    Examples
    --------
    >>> import inarreg
    >>> import numpy as np
    >>> def largest_count(sample, hypothesis):
    ...     return inarreg.Outcome(statistic=np.nanmax(sample.counts, axis=1))
    >>> inarreg.Test(name="peak", run=largest_count, needs_bootstrap=True).name
    'peak'
    """

    __test__ = False  # so that pytest leaves the class alone in plugin authors' test files

    name: str
    run: "Callable[[Sample, Hypothesis], Outcome]"
    applies: "Callable[[Sample, Hypothesis], bool] | None" = None
    description: str = ""
    handles: tuple[str, ...] = ()
    needs_bootstrap: bool = False
    revision: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not re.fullmatch(r"[a-z][a-z0-9_-]*", self.name):
            raise InarregError(f"{self.name!r} cannot name a test: use lower-case letters, digits, - and _")
        for feature in self.handles if not isinstance(self.handles, str) else [None]:
            if feature not in FEATURES:
                raise InarregError(
                    f"{self.name}: handles is a tuple of some of {FEATURES}, not {self.handles!r}"
                )
        whole_number(f"the revision of {self.name}", self.revision, 1, 1_000_000)
        if not callable(self.run):
            raise InarregError(f"{self.name}: run must be a function of (sample, hypothesis)")
