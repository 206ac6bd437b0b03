"""The model that a hypothesis gives each series, for drawing replicates from."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from inarreg.stats.moment_matching import matched_law
from inarreg.stats.moments.contrast import Contrast
from inarreg.stats.moments.null_model import NullModel
from inarreg.stats.moments.sample import Sample
from inarreg.stats.moments.score_test import MOST_MOVES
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

    def components(self, claim: Components, series: Any) -> Components:
        """With the shapes of the series at this index."""
        pairs = zip(claim, (each[series] for each in self.shapes), strict=True)
        return tuple(
            law.with_shapes({law.unset[0]: value}) if law and law.unset else law for law, value in pairs
        )

    def law(self, components: Components, component: int, series: int, mean: float) -> Law:
        """A free component's is matched to its dispersion."""
        dispersion = self.k2[component, series] / self.m[component, series]
        return components[component] or matched_law(mean, dispersion * mean)


def fitted_null(sample: Sample, claim: Components) -> FittedNull:
    """Where `score` evaluates it. It is found once for a sample, however many ask."""
    return sample.under(claim, fitted_null, lambda: sample.by_table(partial(_of_table, sample, claim)))


def settled_null(sample: Sample, claim: Components, table: Table, part: slice) -> NullModel:
    null = NullModel.near(sample.frame(table, part), claim)
    for _ in range(MOST_MOVES if null.tested else 0):
        null = Contrast(null).restricted()
    return null


def _of_table(sample: Sample, claim: Components, table: Table, part: slice) -> FittedNull:
    null = settled_null(sample, claim, table, part)
    m, arrivals, shapes = null.frame.m, null.frame.arrivals, np.full(null.k2.shape, np.nan)
    for shape, logit in zip(null.shapes, null.logits, strict=True):
        shapes[shape.members] = shape.value(logit) + 0 * m[0]
    by_time = np.empty((0, m.shape[1])) if arrivals is None else arrivals.reshape(m.shape[1], -1).T
    return FittedNull(m, null.k2, shapes, by_time)
