"""How much an analysis attempts, so that a large panel takes minutes and not hours."""

import math
from dataclasses import dataclass

from inarreg.hypotheses.catalogs import catalog
from inarreg.stats.multiplicity import replicates_needed

CATALOG = "families"
# It has every hypothesis with binomial thinning as a special case, so no effort goes without it.
ANY_BINOMIAL = "bernoulli/free"

_REPLICATES = 199
# What a series costs whatever its length, in periods.
_OVERHEAD = 100
# The largest size that is bootstrapped.
_BOOTSTRAP = 5_000
# A fit's cost doubles by this mean count, and levels off for large ones.
_DOUBLING_COUNT, _MOST_FOR_COUNTS = 10, 10
# The most work for all the catalog, and for all but the families whose moments are solved for numerically.
_ALL, _QUICK = 3_000, 60_000
_SLOW = ("bernoulli/cmp",)
# Beyond that, the most work for which each is still taken.
_MAIN = {
    "bernoulli/poisson": 450_000,
    "bernoulli/nb": math.inf,
    "geometric/nb": math.inf,
    "nb/poisson": 450_000,
    "gamma_poisson/nb": 250_000,
}


@dataclass(frozen=True)
class Effort:
    """The families to test and to fit, and the bootstrap's replicates."""

    families: tuple[str, ...]
    bootstrap: int

    @classmethod
    def of(cls, series: int, periods: int, order: int, mean_count: float, level: float) -> "Effort":
        size, families = series * (periods + _OVERHEAD), tuple(catalog(CATALOG))
        work = size * order * min(1 + mean_count / _DOUBLING_COUNT, _MOST_FOR_COUNTS)
        if work > _QUICK:
            families = tuple(label for label, most in _MAIN.items() if work <= most)
        elif work > _ALL:
            families = tuple(label for label in families if label not in _SLOW)
        # With fewer, no series could be rejected on its own once the p-values are adjusted.
        replicates = max(_REPLICATES, replicates_needed(series, "bh", min(level, 0.05)))
        return cls(families, replicates if size <= _BOOTSTRAP else 0)

    @property
    def hypotheses(self) -> list[str]:
        return [ANY_BINOMIAL, *self.families]
