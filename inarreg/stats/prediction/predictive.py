"""What a model with known parameters says of the counts to come.

The parameters may be several weighted draws, whose forecasts are then mixed. Arrays have the draws on their
last axis but one, so that they broadcast against points on the unit circle.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from inarreg.stats.complex_functions import expm1, log1p
from inarreg.stats.inversion import Distributions, inverted
from inarreg.stats.likelihood.sources import Source, Summand
from inarreg.stats.likelihood.transitions import log_transitions
from inarreg.stats.types import Floats, Ints, Law

# The `cycle` of an innovation mean that never repeats.
NO_CYCLE = 1 << 40
# Up to this span, the cost of one law's inversion is mostly that of the calls.
_CHEAP_SPAN = 128
_VALUES_AT_ONCE, _ROWS_AT_ONCE = 1 << 18, 1 << 13


class DrawnLaw(Protocol):
    """A family with its shapes at each draw. `mean` is (..., draw, 1)."""

    @property
    def source(self) -> Source: ...
    def arguments(self, mean: Floats) -> Floats: ...
    def log_pgf(self, u: np.ndarray, mean: Floats) -> np.ndarray:
        """At s = 1 + u."""

    def take(self, draws: Ints) -> "DrawnLaw": ...
    def of_draw(self, draw: int) -> Law: ...


class Origin(NamedTuple):
    """What is known at `time`: the possible last counts, (state, lag - 1), and the chance of each state."""

    time: int
    states: Ints
    weights: Floats


class Pasts(NamedTuple):
    """What the next count of each of some paths depends on.

    draws: of the parameters. lagged: (path, lag). arrivals: the innovation's mean. totals: to be added to the count.
    """

    draws: Ints
    lagged: Ints
    arrivals: Floats
    totals: Ints


@dataclass(frozen=True)
class Predictor:
    """A row is (Z_{t-lag} for each lag, Z_t), and the methods that take rows are for one draw.

    laws: the lags', then the innovation's. means: (lag, draw, 1).
    arrivals: the innovation's mean at some periods, as (period, draw, 1). It repeats after `cycle` of them.
    """

    lags: tuple[int, ...]
    laws: Sequence[DrawnLaw]
    means: Floats
    arrivals: Callable[[Ints], Floats]
    cycle: int
    weights: Floats

    def log_probabilities(self, rows: Ints, times: Ints) -> Floats:
        """Of each row's count given its past, with its digits kept in any tail."""
        found = []
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            *past, counts = rows[first : first + _ROWS_AT_ONCE].T.copy()
            periods, owner = np.unique(times[first : first + _ROWS_AT_ONCE] % self.cycle, return_inverse=True)
            parts = [(mean[None], 0 * owner, z) for mean, z in zip(self.means, past, strict=True)]
            parts.append((self.arrivals(periods), owner, np.ones_like(owner)))
            summands = [
                Summand(law.source, law.arguments(mean).reshape(-1, 1, len(mean)), (), laws, draws)
                for law, (mean, laws, draws) in zip(self.laws, parts, strict=True)
            ]
            found.append(log_transitions(summands, counts, np.empty((2, 0, len(counts)))).value)
        return np.concatenate(found)

    def next_laws(self, rows: Ints, times: Ints, **accuracy: Any) -> Distributions:
        """The law of each row's count. The keywords are those of `inverted`."""
        periods, owner = np.unique(times % self.cycle, return_inverse=True)
        arrivals = self.arrivals(periods)

        def pgfs(u: np.ndarray) -> np.ndarray:
            logs = self.laws[-1].log_pgf(u, arrivals)[owner, 0]
            for i, mean in enumerate(self.means):
                logs += rows[:, i, None] * self.laws[i].log_pgf(u, mean)
            return np.exp(logs)

        means = arrivals[owner, 0, 0] + (rows[:, : len(self.lags)] * self.means[:, 0, 0]).sum(axis=1)
        return inverted(pgfs, means, **accuracy)

    def next_means(self, pasts: Pasts) -> Floats:
        return pasts.totals + pasts.arrivals + (pasts.lagged.T * self.means[:, pasts.draws, 0]).sum(axis=0)

    def next_mixture(self, pasts: Pasts, weights: Floats, least_span: int) -> Distributions:
        """One law: that of the next count plus the total, mixed over the paths. It spans at least so many counts."""
        innovation = self.laws[-1].take(pasts.draws)

        def pgfs(u: np.ndarray) -> np.ndarray:
            """The mixture's pgf at the points 1 + u, as (1, point)."""
            logs = innovation.log_pgf(u, pasts.arrivals[:, None])
            if pasts.totals.any():
                logs += pasts.totals[:, None] * log1p(u)
            for i, mean in enumerate(self.means):
                logs += pasts.lagged[:, i, None] * self.laws[i].log_pgf(u, mean)[pasts.draws]
            return (weights[:, None] * np.exp(logs)).sum(axis=0, keepdims=True)

        return inverted(
            pgfs,
            np.array([weights @ self.next_means(pasts)]),
            draws=max(len(weights), 2),
            least_span=least_span,
        )

    def expected(self, origin: Origin, steps: range, *, total: bool = False) -> Floats:
        """The mean count at each of these steps after the origin, or that of their running total."""
        path = list((origin.weights @ origin.states)[::-1])
        for arrivals in self._arrivals_after(origin, steps):
            path.append(arrivals + sum(m * path[-lag] for m, lag in zip(self.means, self.lags, strict=True)))
        means = np.array(path[-len(steps) :])[..., 0] @ self.weights
        return means.cumsum() if total else means

    def ahead(self, origin: Origin, steps: range, *, total: bool = False) -> Distributions:
        """The law of the count at each of these steps after the origin, or that of their running total."""
        arrivals = self._arrivals_after(origin, steps)[: self.cycle]
        # After a gap, the totals share no work: each counts another number of the last periods.
        if total and steps.start > 1:
            targets = [(range(step, step + 1), step - steps.start + 1) for step in steps]
        else:
            targets = [(steps, steps.stop if total else 1)]
        at_once = max(16, _VALUES_AT_ONCE // (len(self.weights) * max(len(arrivals), len(origin.states))))

        def pgfs(u: np.ndarray) -> np.ndarray:
            parts = [u[first : first + at_once] for first in range(0, len(u), at_once)]
            return np.block(
                [[self._pgfs(origin, arrivals, *each, part) for part in parts] for each in targets]
            )

        means, draws = self.expected(origin, steps, total=total), len(self.weights)
        return inverted(pgfs, means, draws=draws, least_span=_CHEAP_SPAN if draws == 1 else 0)

    def paths(self, origin: Origin, steps: range, count: int, rng: np.random.Generator) -> Ints:
        """(step, path). A path keeps one draw of the parameters."""
        arrivals, known = self._arrivals_after(origin, steps), origin.states.shape[1]
        paths = self.started(origin, len(arrivals), count, rng)
        ends = np.append(0, rng.multinomial(count, self.weights).cumsum())
        for draw in np.flatnonzero(np.diff(ends)).tolist():
            own = paths[:, ends[draw] : ends[draw + 1]]
            innovation = self.laws[-1].of_draw(draw)
            for t, mean in enumerate(arrivals[:, draw, 0].tolist(), known):
                own[t] = innovation.sample_sum(rng, mean, np.ones_like(own[t])) + self.offspring(
                    own[:t], draw, rng
                )
        return paths[-len(steps) :, rng.permutation(count)]

    def started(self, origin: Origin, length: int, count: int, rng: np.random.Generator) -> Ints:
        """(period, path): a state of the origin for each path, and room for `length` periods after it."""
        paths = np.empty((origin.states.shape[1] + length, count), np.int64)
        paths[:-length] = origin.states[rng.choice(len(origin.states), count, p=origin.weights)].T[::-1]
        return paths

    def offspring(self, paths: Ints, draw: int, rng: np.random.Generator) -> Ints:
        """By path, a draw of what the lags add to the count that follows the `paths`, (period, path)."""
        found = np.zeros(paths.shape[1], np.int64)
        for law, mean, lag in zip(self.laws, self.means[:, draw, 0].tolist(), self.lags, strict=False):
            if (some := paths[-lag] > 0).any():
                found[some] += law.of_draw(draw).sample_sum(rng, mean, paths[-lag, some])
        return found

    def _arrivals_after(self, origin: Origin, steps: range) -> Floats:
        return self.arrivals(np.arange(origin.time + 1, origin.time + steps.stop))

    def _pgfs(
        self, origin: Origin, arrivals: Floats, steps: range, counted: int, u: np.ndarray
    ) -> np.ndarray:
        """Of the sum of the `counted` periods that end at each step.

        The process branches: each unit has offspring at each lag, independently of every other unit. With g_d
        the pgf of what a unit adds to a sum that ends d periods on, g_d = prod_i G_i(g_{d - lag_i}), times s if
        its own period is counted.
        """
        ages, own = range(origin.states.shape[1]), log1p(u)
        offspring: deque[list[np.ndarray]] = deque(maxlen=len(ages))  # offspring[-k][i] is log G_i(g_{d-k})
        none = np.zeros((len(self.weights), len(u)), dtype=complex)
        arrived, result = np.zeros((len(arrivals), *none.shape), dtype=complex), []
        for d in range(steps.stop - 1):
            g = expm1(self._descendants(offspring, 0, none) + own * (d < counted)) if d else u
            offspring.append([law.log_pgf(g, mean) for law, mean in zip(self.laws, self.means, strict=False)])
            # arrived[j] is for the steps j + 1, j + 1 + cycle, ..., and takes in the innovation d periods before.
            needed = np.arange(min(len(arrivals), steps.stop - 1 - d))
            arrived[(needed + d) % len(arrivals)] += self.laws[-1].log_pgf(g, arrivals[needed])
            if d + 1 in steps:
                logs = arrived[d % len(arrivals)][None]
                for age in ages:
                    if origin.states[:, age].any():
                        logs = logs + origin.states[:, age, None, None] * self._descendants(
                            offspring, age, none
                        )
                weights = origin.weights[:, None, None] * self.weights[:, None]
                result.append((weights * (1 + expm1(logs))).sum(axis=(0, 1)))
        return np.array(result)

    def _descendants(self, offspring: deque[list[np.ndarray]], age: int, none: np.ndarray) -> np.ndarray:
        """Of a unit `age` periods before the origin, through those of its offspring that are still to come."""
        to_come = [(i, lag) for i, lag in enumerate(self.lags) if 0 < lag - age <= len(offspring)]
        return sum((offspring[age - lag][i] for i, lag in to_come), none)
