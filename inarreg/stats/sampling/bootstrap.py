"""Parametric bootstrap p-values for any test, with Besag and Clifford's early stopping."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from inarreg import progress
from inarreg.stats.moments.restricted_estimator import FittedNull, fitted_null
from inarreg.stats.moments.sample import Sample
from inarreg.stats.pvalues import BoundTest, Cells, evaluate
from inarreg.stats.sampling.replicates import Replicator
from inarreg.stats.types import Bools, Components, Floats, Ints

# At 999 replicates, every p-value up to 0.05 then rests on all of them.
EXCEEDANCES_TO_STOP = 50

_VALUES_A_ROUND = 1 << 21
_SERIES_AT_ONCE = 256
# Sparse series tie often, and rounding must not decide whether a tie counts.
_TIE = 1e-9


@dataclass(frozen=True)
class Bootstrap:
    """`stop_after` exceedances end a cell's replicates early; None runs them all."""

    replicates: int
    seed: int
    stop_after: int | None = EXCEEDANCES_TO_STOP

    def deciding_only(self, level: float) -> "Bootstrap":
        """One that stops as soon as a p-value is sure to exceed `level`, with the same verdicts up to it."""
        return replace(self, stop_after=min(EXCEEDANCES_TO_STOP, int(level * self.replicates) + 1))

    def pvalues(
        self,
        sample: Sample,
        components: Components,
        label: str,
        tests: Sequence[BoundTest],
        observed: Sequence[Cells],
    ) -> tuple[Floats, Ints]:
        """The p-values and the usable replicates behind them, both (test, series). NaN where there are none."""
        tally = _Tally(observed, self.stop_after or self.replicates + 1)
        null = fitted_null(sample, components)
        wanted = np.flatnonzero(tally.open.any(axis=0))
        for first in progress.through(range(0, len(wanted), _SERIES_AT_ONCE)):
            group = wanted[first : first + _SERIES_AT_ONCE]
            sources = {i: self._source(sample, components, label, null, i) for i in group}
            self._run({i: source for i, source in sources.items() if source}, sample, tests, tally)
        return tally.pvalues(), tally.usable

    def _source(
        self, sample: Sample, hypothesis: Components, label: str, null: FittedNull, i: int
    ) -> "_Source | None":
        """What draws the replicates of series i, or None if its fitted model cannot be simulated."""
        replicator = Replicator.of(
            sample, hypothesis, null, i, paths=min(self.replicates, 256), key=(self.seed, label)
        )
        first_round = self.replicates if self.stop_after is None else self.stop_after * 4 // 3 + 1
        return None if replicator is None else _Source(replicator, self.replicates, first_round)

    def _run(
        self, sources: "dict[int, _Source]", sample: Sample, tests: Sequence[BoundTest], tally: "_Tally"
    ) -> None:
        """Draw and test rounds of replicates into `tally`, until each series has stopped early or had them all."""
        width = sample.counts.shape[1]
        while sources:
            for batch in _batches(sources, width):
                sizes = [sources[i].next_round for i in batch]
                paths = np.full((sum(sizes), width), np.nan)
                for i, rows in zip(batch, np.split(paths, np.cumsum(sizes[:-1])), strict=True):
                    sources[i].draw(rows)
                progress.creep(min(len(paths) / (len(sources) * self.replicates), 0.5))
                replicates = sample.replicated(paths, np.repeat(batch, sizes))
                for t, test in enumerate(tests):
                    if tally.open[t, batch].any():
                        tally.count(t, np.array(batch), np.array(sizes), evaluate(test, replicates))
            running = np.logical_or.reduce(tally.open)
            sources = {i: source for i, source in sources.items() if source.next_round and running[i]}


@dataclass
class _Source:
    """One series' replicates, in rounds."""

    replicator: Replicator
    total: int
    first_round: int
    drawn: int = 0

    @property
    def next_round(self) -> int:
        """Doubles each time, and depends on nothing outside the series."""
        fits = max(1, _VALUES_A_ROUND // len(self.replicator.series))
        return min(max(self.first_round, self.drawn), self.total - self.drawn, fits)

    def draw(self, rows: Floats) -> None:
        self.replicator.draw(rows)
        self.drawn += len(rows)


class _Tally:
    """Exceedances and usable replicates, by (test, series)."""

    def __init__(self, observed: Sequence[Cells], stop_after: int) -> None:
        """`observed` has each test's results on the series themselves. A cell with no p-value is closed at once."""
        # Replicates are ranked by the test's own p-value, which is nearer to pivotal than most statistics.
        self.observed = np.array([cells.pvalue for cells in observed])
        self.statistic = np.array([cells.statistic for cells in observed])
        self.stop_after = stop_after
        self.exceeded, self.usable = np.zeros((2, *self.observed.shape), dtype=np.int64)
        self.open: Bools = ~np.isnan(self.observed)

    def count(self, test: int, series: Ints, sizes: Ints, replicates: Cells) -> None:
        """Tally one test's `replicates`, which come in runs of `sizes` for these `series`.

        Those after a cell's `stop_after`-th exceedance are left out, as are those without a p-value.
        """
        starts, owner = np.cumsum(sizes) - sizes, np.repeat(series, sizes)
        observed = self.observed[test, owner]
        exceeds = replicates.pvalue <= observed * (1 + _TIE)
        exceeds &= (observed > 0) | (replicates.statistic >= self.statistic[test, owner])  # p has underflowed
        earlier = np.cumsum(exceeds) - exceeds
        earlier += self.exceeded[test, owner] - np.repeat(earlier[starts], sizes)
        counted = self.open[test, owner] & (earlier < self.stop_after) & ~np.isnan(replicates.pvalue)
        self.usable[test, series] += np.add.reduceat(counted, starts)
        self.exceeded[test, series] += np.add.reduceat(counted & exceeds, starts)
        self.open[test, series] &= self.exceeded[test, series] < self.stop_after

    def pvalues(self) -> Floats:
        ran_to_the_end = self.exceeded < self.stop_after
        usable = np.where(self.usable > 0, self.usable, np.nan)
        return (self.exceeded + ran_to_the_end) / (usable + ran_to_the_end)


def _batches(sources: dict[int, _Source], width: int) -> Iterator[list[int]]:
    """The series in runs, each of which ends once its next round of replicates fills half a round's values."""
    batch, values = [], 0
    for i, source in sources.items():
        batch.append(i)
        values += source.next_round * width
        if values >= _VALUES_A_ROUND // 2:
            yield batch
            batch, values = [], 0
    if batch:
        yield batch
