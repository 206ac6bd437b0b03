"""A model to simulate from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from inarreg.errors import InarregError
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.hypotheses.parsing import parse
from inarreg.jobs.simulate import checks
from inarreg.jobs.simulate.known_baseline import KnownBaseline
from inarreg.laws.operator import Operator
from inarreg.stats.design import Design
from inarreg.stats.sampling.process import MovingInnovation, Process
from inarreg.stats.types import Ints

_VALUES_AT_ONCE = 1 << 24


@dataclass(frozen=True)
class Truth:
    """A fully specified model, stationary but for its `baseline`."""

    hypothesis: Hypothesis
    means: tuple[float, ...]
    design: Design
    baseline: KnownBaseline | None = None

    @classmethod
    def of(
        cls,
        spec: str,
        means: Iterable[float],
        lags: Iterable[int] | None = None,
        season: int | None = None,
        baseline: KnownBaseline | None = None,
    ) -> "Truth":
        hypothesis, values = parse(spec), checks.numbers(means)
        seasons = Design.of(season=season).season
        if baseline and seasons > 1:
            raise InarregError(
                f"a simulation takes a season or a baseline: write the season as harmonics({seasons})"
            )
        # With feedback, counts depend on their past even at order 0.
        least = 0 if baseline and baseline.terms.feedback is not None else 1
        order = max(len(values) - seasons, least) if lags is None else 1
        design = Design.of(order, lags, season, least_order=least)
        truth = cls(
            hypothesis, tuple(checks.numbers_for(values, design.components).tolist()), design, baseline
        )
        for name, law, mean in zip(design.components, truth.laws, truth.means, strict=True):
            checks.check_means(law, mean, f"the mean of {name}")
        truth._default_burn_in(())
        return truth

    @property
    def label(self) -> str:
        label = f"{self.hypothesis.label} at {', '.join(f'{mean:.10g}' for mean in self.means)}"
        if max(self.design.lags, default=0) != self.design.order:
            label += f" (lags {', '.join(map(str, self.design.lags))})"
        return f"{label}, {self.baseline}" if self.baseline else label

    @property
    def laws(self) -> list[Operator]:
        return checks.laws_of(self.hypothesis, self.design)

    def draw(self, rng: np.random.Generator, paths: int, n: int, burn_in: int | None) -> Ints:
        """(path, time)."""
        if self.baseline is None:
            return self._draw(rng, paths, n, burn_in, None)
        factors, counts = self.baseline.factors(n, paths), np.empty((paths, n), dtype=np.int64)
        checks.check_means(self.laws[-1], self.means[-1] * factors.ravel(), "a mean of the innovation")
        law_at = partial(checks.law_at, self.laws[-1], "with feedback, a mean of the innovation")
        for factor, part in zip(factors, np.split(counts, len(factors)), strict=True):
            moving = MovingInnovation(self.means[-1] * factor, law_at, self.baseline.rates(n))
            part[:] = self._draw(rng, len(part), n, burn_in, moving)
        return self.baseline.marked(counts)

    def _draw(
        self,
        rng: np.random.Generator,
        paths: int,
        n: int,
        burn_in: int | None,
        moving: MovingInnovation | None,
    ) -> Ints:
        process = Process(
            self.laws, self.means, self.design, paths=paths, steps=n + (burn_in or 100), moving=moving
        )
        if burn_in is None:
            burn_in = self._default_burn_in(moving.rates if moving else ())
        step = max(1, _VALUES_AT_ONCE // (n + burn_in))
        if paths <= step:
            return process.stationary(rng, paths, n, burn_in)
        result = np.empty((paths, n), dtype=np.int64)
        for first in range(0, paths, step):
            result[first : first + step] = process.stationary(rng, min(step, paths - first), n, burn_in)
        return result

    def _default_burn_in(self, rates: Sequence[float]) -> int:
        thinning, arrivals = np.split(np.array(self.means), [self.design.order])
        return checks.default_burn_in(thinning, max(self.design.lags, default=0), arrivals.max(), sum(rates))
