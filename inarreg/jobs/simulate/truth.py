"""A model to simulate from."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from inarreg.errors import InarregError
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.hypotheses.parsing import parse
from inarreg.jobs.simulate import checks
from inarreg.jobs.simulate.known_baseline import KnownBaseline
from inarreg.laws.operator import Operator
from inarreg.stats.design import Design
from inarreg.stats.sampling.process import Process
from inarreg.stats.types import Ints

_VALUES_AT_ONCE = 1 << 24


@dataclass(frozen=True)
class Truth:
    """A fully specified model, stationary but for its baseline's `course`."""

    hypothesis: Hypothesis
    means: tuple[float, ...]
    design: Design
    course: KnownBaseline | None = None

    @classmethod
    def of(
        cls,
        spec: str,
        means: Iterable[float],
        lags: Iterable[int] | None = None,
        season: int | None = None,
        course: KnownBaseline | None = None,
    ) -> "Truth":
        hypothesis, values = parse(spec), checks.numbers(means)
        seasons = Design.of(season=season).season
        if course and seasons > 1:
            raise InarregError(
                f"a simulation takes a season or a baseline: write the season as harmonics({seasons})"
            )
        design = Design.of(max(len(values) - seasons, 1) if lags is None else 1, lags, season)
        truth = cls(hypothesis, tuple(checks.numbers_for(values, design.components).tolist()), design, course)
        for name, law, mean in zip(design.components, truth.laws, truth.means, strict=True):
            checks.check_means(law, mean, f"the mean of {name}")
        truth._default_burn_in()
        return truth

    @property
    def label(self) -> str:
        chosen = (
            ""
            if self.design.lags[-1] == self.design.order
            else f" (lags {', '.join(map(str, self.design.lags))})"
        )
        return f"{self.hypothesis.label} at {', '.join(f'{mean:.10g}' for mean in self.means)}{chosen}" + (
            f", {self.course}" if self.course else ""
        )

    @property
    def laws(self) -> list[Operator]:
        return checks.laws_of(self.hypothesis, self.design)

    def draw(self, rng: np.random.Generator, paths: int, n: int, burn_in: int | None) -> Ints:
        if self.course is None:
            return self._draw(rng, paths, n, burn_in, [])
        factors, counts = self.course.factors(n, paths), np.empty((paths, n), dtype=np.int64)
        checks.check_means(self.laws[-1], self.means[-1] * factors.ravel(), "a mean of the innovation")
        for factor, part in zip(factors, np.split(counts, len(factors)), strict=True):
            arrivals = [(self.laws[-1], mean) for mean in (self.means[-1] * factor).tolist()]
            part[:] = self._draw(rng, len(part), n, burn_in, arrivals)
        return self.course.marked(counts)

    def _draw(
        self,
        rng: np.random.Generator,
        paths: int,
        n: int,
        burn_in: int | None,
        arrivals: list[tuple[Operator, float]],
    ) -> Ints:
        process = Process(
            self.laws, self.means, self.design, paths=paths, steps=n + (burn_in or 100), arrivals=arrivals
        )
        burn_in = self._default_burn_in() if burn_in is None else burn_in
        step = max(1, _VALUES_AT_ONCE // (n + burn_in))
        if paths <= step:
            return process.stationary(rng, paths, n, burn_in)
        result = np.empty((paths, n), dtype=np.int64)
        for first in range(0, paths, step):
            result[first : first + step] = process.stationary(rng, min(step, paths - first), n, burn_in)
        return result

    def _default_burn_in(self) -> int:
        thinning, arrivals = np.split(np.array(self.means), [self.design.order])
        return checks.default_burn_in(thinning, self.design.lags[-1], arrivals.max())
