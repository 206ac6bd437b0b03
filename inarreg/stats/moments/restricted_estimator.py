"""Each series' parameters estimated under a hypothesis: the model from which its replicates are drawn."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from inarreg.stats.moment_matching import matched_law
from inarreg.stats.moments.contrast import Contrast
from inarreg.stats.moments.null_model import NullModel
from inarreg.stats.moments.sample import Sample
from inarreg.stats.moments.score_test import MOST_STEPS
from inarreg.stats.moments.table import Table
from inarreg.stats.types import Components, Floats, Law


@dataclass(frozen=True)
class FittedNull:
    """Means, variances and estimated shapes (NaN for none) by (component, series), and lambda by (time, series).

    `arrivals` has no times unless the innovation's mean moves. With feedback, `before_feedback` is b_t by
    (time, series) and `rates` the memory and the gain by (rate, series). Without it, both are empty.
    """

    m: Floats
    k2: Floats
    shapes: Floats
    arrivals: Floats
    before_feedback: Floats
    rates: Floats

    def components(self, hypothesis: Components, series: int | slice | tuple[slice, None]) -> Components:
        """The hypothesis' laws, with the estimated shapes of the series at this index."""
        pairs = zip(hypothesis, (each[series] for each in self.shapes), strict=True)
        return tuple(
            law.with_shapes({law.unset[0]: value}) if law and law.unset else law for law, value in pairs
        )

    def law(self, components: Components, component: int, series: int, mean: float) -> Law:
        """One component's law at this mean. A free one gets a law with its estimated variance-to-mean ratio."""
        dispersion = self.k2[component, series] / self.m[component, series]
        return components[component] or matched_law(mean, dispersion * mean)


def fitted_null(sample: Sample, hypothesis: Components) -> FittedNull:
    """The restricted estimates, which use the variances as well as the means. Found once, however many ask."""
    return sample.once_per_hypothesis(
        hypothesis, fitted_null, lambda: sample.by_table(partial(_of_table, sample, hypothesis))
    )


def _of_table(sample: Sample, hypothesis: Components, table: Table, part: slice) -> FittedNull:
    """The restricted estimates of one table's series, after a fixed number of steps from the initial null model."""
    null = NullModel.initial(sample.conditional_mean(table, part), hypothesis)
    for _ in range(MOST_STEPS if null.tested else 0):
        null = Contrast(null).restricted()
    m, arrivals, shapes = null.mean.m, null.mean.arrivals, np.full(null.k2.shape, np.nan)
    for shape, logit in zip(null.shapes, null.logits, strict=True):
        shapes[shape.members] = shape.value(logit) + 0 * m[0]
    by_time = np.empty((0, m.shape[1])) if arrivals is None else arrivals.reshape(m.shape[1], -1).T
    return FittedNull(m, null.k2, shapes, by_time, *null.mean.feedback())
