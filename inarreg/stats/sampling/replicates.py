"""Series like an observed one, drawn from the model that a hypothesis gives it."""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from inarreg.stats.moments.restricted_estimator import FittedNull
from inarreg.stats.moments.sample import Sample
from inarreg.stats.sampling.process import MovingInnovation, Process
from inarreg.stats.sampling.streams import stream
from inarreg.stats.types import Components, Floats

_GREATEST_PERSISTENCE = 0.99
# A family's range may not hold its ends.
_INSIDE = 1e-9


@dataclass(frozen=True)
class Replicator:
    """Its replicates start from the series' first counts, and have its length and gaps."""

    series: Floats
    span: slice
    process: Process
    rng: np.random.Generator

    @classmethod
    def of(
        cls, sample: Sample, claim: Components, null: FittedNull, i: int, *, paths: int, key: tuple[int, str]
    ) -> "Replicator | None":
        """For series i, and about so many paths at a time. None if its model cannot be made stationary.

        The random stream depends on the `key`, a seed and a label, and on the counts: not on name or neighbours.
        """
        components = null.components(claim, i)
        means = _stationary(null.m[:, i], components, sample.design.order)
        if means is None or not np.isfinite(null.k2[:, i]).all():
            return None
        laws = [null.law(components, c, i, mean) for c, mean in enumerate(means)]
        seen = np.flatnonzero(~np.isnan(sample.counts[i]))
        span = slice(int(seen[0]), int(seen[-1]) + 1)
        series = sample.counts[i, span]
        start = int(np.nanmax(series[: sample.lags[-1]]))
        moving = _moving(null, components, i) if len(null.arrivals) else None
        process = Process(
            laws, means, sample.design, paths=paths, steps=len(series), start=start, moving=moving
        )
        return cls(series, span, process, stream(*key, np.nan_to_num(series, nan=-1).astype("<i8").tobytes()))

    def draw(self, rows: Floats) -> None:
        """Into rows of NaN as wide as the sample."""
        first = self.series[: self.process.design.lags[-1]]
        start = np.where(np.isnan(first), round(self.process.level), first).astype(np.int64)
        steps, period = len(self.series) - len(start), self.span.start + len(start)
        rows[:, self.span] = self.process.continuing(self.rng, start, len(rows), steps, period)
        if len(gaps := np.flatnonzero(np.isnan(self.series))):
            rows[:, gaps + self.span.start] = np.nan


def _moving(null: FittedNull, components: Components, i: int) -> MovingInnovation:
    """The innovation of series i along its fitted baseline, with limits just inside its law's range of means."""
    law = components[-1]
    low, high = (max(law.range.low, 0), law.range.high) if law else (0, np.inf)
    limits = low * (1 + _INSIDE), high * (1 - _INSIDE)
    means, law_at = (
        null.before_feedback if len(null.rates) else null.arrivals,
        partial(null.law, components, -1, i),
    )
    return MovingInnovation(means[:, i], cache(law_at), null.rates[:, i].tolist(), limits)


def _stationary(m: Floats, components: Components, order: int) -> Floats | None:
    """The lag means, drawn toward their ranges' lower ends until they are stationary. None if none are."""
    persistence = m[:order].sum()
    if not np.isfinite(m).all():
        return None
    if persistence < 1:
        return m
    low = np.array([component.range.low if component else 0.0 for component in components[:order]])
    if low.sum() >= _GREATEST_PERSISTENCE:
        return None
    scale = (_GREATEST_PERSISTENCE - low.sum()) / (persistence - low.sum())
    return np.concatenate([low + scale * (m[:order] - low), m[order:]])
