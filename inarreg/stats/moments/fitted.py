"""The model that a hypothesis gives each series, for drawing replicates from."""

from dataclasses import dataclass

import numpy as np

from inarreg.stats.matched import matched_law
from inarreg.stats.moments.contrast import Contrast
from inarreg.stats.moments.null import Null
from inarreg.stats.moments.sample import Sample
from inarreg.stats.moments.score import MOST_MOVES
from inarreg.stats.moments.shapes import shapes_of
from inarreg.stats.moments.table import Table
from inarreg.stats.types import Components, Floats, Law


@dataclass(frozen=True)
class FittedNull:
    """Means, variances and estimated shapes (NaN for none) by (component, series), and lambda by (time, series).

    `arrivals` has no times unless the innovation's mean moves.
    """

    m: Floats
    k2: Floats
    shapes: Floats
    arrivals: Floats

    def components(self, claim: Components, series: int | slice = slice(None)) -> Components:
        pairs = zip(claim, self.shapes[:, series], strict=True)
        return tuple(
            law.with_shapes({law.unset[0]: value}) if law and law.unset else law for law, value in pairs
        )

    def law(self, components: Components, component: int, series: int, mean: float) -> Law:
        """A free component's is matched to its dispersion."""
        dispersion = self.k2[component, series] / self.m[component, series]
        return components[component] or matched_law(mean, dispersion * mean)


def fitted_null(sample: Sample, claim: Components) -> FittedNull:
    """Where `score` evaluates it. It is found once for a sample, however many ask."""
    return sample.once(
        _Fit(claim, tuple(tuple(shape.members) for shape in shapes_of(claim, sample.design.order)))
    )


@dataclass(frozen=True)
class _Fit:
    claim: Components
    sharing: tuple[tuple[int, ...], ...]

    def __call__(self, sample: Sample) -> FittedNull:
        return sample.by_table(lambda table, part: self._of_table(sample, table, part))

    def _of_table(self, sample: Sample, table: Table, part: slice) -> FittedNull:
        null = Null.near(sample.frame(table, part), self.claim)
        for _ in range(MOST_MOVES):
            null = Contrast(null).restricted()
        m, arrivals, shapes = null.frame.m, null.frame.arrivals, np.full(null.k2.shape, np.nan)
        for shape, logit in zip(null.shapes, null.logits, strict=True):
            shapes[shape.members] = shape.value(logit) + 0 * m[0]
        by_time = np.empty((0, m.shape[1])) if arrivals is None else arrivals.reshape(m.shape[1], -1).T
        return FittedNull(m, null.k2, shapes, by_time)
