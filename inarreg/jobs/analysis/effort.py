"""How much an analysis attempts, so that a large panel takes minutes and not hours."""

import math
from typing import NamedTuple

from inarreg.hypotheses.catalogs import catalog

CATALOG = "analysis"
# The work of one fit is series x periods x order. It doubles by this mean count, and levels off for large ones.
_DOUBLING_COUNT, _MOST_FOR_COUNTS = 3, 70
# Up to this work, the whole catalog is ranked. Up to the next, other orders and baselines are tried.
_WHOLE_CATALOG, _VARIANTS = 3_000, 20_000
_LEAST_FAMILIES = 3


class Effort(NamedTuple):
    """`has_variants` says whether the verdict is reached again, at another order and without `auto`'s terms."""

    families: list[str]
    has_variants: bool

    @classmethod
    def of(cls, series: int, periods: int, order: int, mean_count: float) -> "Effort":
        """The catalog is cut short one model at a time, so that more work still takes longer."""
        work = max(series * periods * order, 1) * min(1 + mean_count / _DOUBLING_COUNT, _MOST_FOR_COUNTS)
        families = catalog(CATALOG)
        kept = int(len(families) * min(math.cbrt(_WHOLE_CATALOG / work), 1))
        return cls(families[: max(kept, _LEAST_FAMILIES)], work <= _VARIANTS)
