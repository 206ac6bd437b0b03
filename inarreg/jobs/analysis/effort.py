"""How much an analysis attempts, so that a large panel takes minutes and not hours."""

from dataclasses import dataclass

from inarreg.registry.catalogs import catalog
from inarreg.stats.multiplicity import replicates_needed

CATALOG = "families"
# It has every hypothesis with binomial thinning as a special case, so no effort goes without it.
ANY_BINOMIAL = "bernoulli/free"

_REPLICATES = 199
# What a series costs whatever its length, in periods.
_OVERHEAD = 100
# The most work for all the catalog, the bootstrap, all but the slow families, and the main ones.
_ALL, _BOOTSTRAP, _QUICK, _MAIN = 1_500, 5_000, 80_000, 450_000
# Its moments are sums that are solved for numerically, at a hundred times the cost of a formula.
_SLOW = ("bernoulli/cmp",)
_MAIN_FAMILIES = ("bernoulli/poisson", "bernoulli/nb", "bernoulli/zip", "geometric/nb", "nb/poisson")
_FEWEST_FAMILIES = ("bernoulli/nb", "geometric/nb")


@dataclass(frozen=True)
class Effort:
    """The families to test and to fit, and the bootstrap's replicates. It rests on no count's value."""

    families: tuple[str, ...]
    bootstrap: int

    @classmethod
    def of(cls, series: int, periods: int, level: float) -> "Effort":
        work, families = series * (periods + _OVERHEAD), tuple(catalog(CATALOG))
        if work > _QUICK:
            families = _MAIN_FAMILIES if work <= _MAIN else _FEWEST_FAMILIES
        elif work > _ALL:
            families = tuple(label for label in families if label not in _SLOW)
        # With fewer, no series could be rejected on its own once the p-values are adjusted.
        replicates = max(_REPLICATES, replicates_needed(series, "bh", min(level, 0.05)))
        return cls(families, replicates if work <= _BOOTSTRAP else 0)

    @property
    def hypotheses(self) -> list[str]:
        return [ANY_BINOMIAL, *self.families]
