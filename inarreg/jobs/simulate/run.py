"""Simulated series, labelled."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from inarreg import limits
from inarreg.errors import InarregError
from inarreg.registry.hypothesis import Hypothesis, parse
from inarreg.registry.operator import Operator
from inarreg.stats.design import Design
from inarreg.stats.sampling.process import Process, steps_to_forget
from inarreg.stats.sampling.streams import seed_from
from inarreg.stats.types import Ints

_LONGEST_BURN_IN = 1_000_000
_VALUES_AT_ONCE = 1 << 24


@dataclass(frozen=True)
class Truth:
    """A fully specified stationary model."""

    hypothesis: Hypothesis
    means: tuple[float, ...]
    design: Design

    @classmethod
    def of(
        cls, spec: str, means: Iterable[float], lags: Iterable[int] | None = None, season: int | None = None
    ) -> "Truth":
        hypothesis, values = parse(spec), _numbers(means)
        hypothesis.require_values("Simulation needs every parameter")
        seasons = Design.of(season=season).season
        design = Design.of(max(len(values) - seasons, 1) if lags is None else 1, lags, season)
        if len(values) != design.size:
            raise InarregError(
                f"means needs {design.size} numbers ({', '.join(design.components)}), not {len(values)}"
            )
        truth = cls(hypothesis, values, design)
        truth._check_means()
        return truth

    @property
    def label(self) -> str:
        chosen = (
            ""
            if self.design.lags[-1] == self.design.order
            else f" (lags {', '.join(map(str, self.design.lags))})"
        )
        return f"{self.hypothesis.label} at {', '.join(f'{mean:.10g}' for mean in self.means)}{chosen}"

    @property
    def laws(self) -> list[Operator]:
        operators = self.hypothesis.operators(self.design.order, self.design.season)
        if None in operators:
            raise InarregError(f"{self.hypothesis.label} cannot be simulated: name a family in place of free")
        return [operator for operator in operators if operator]

    def draw(self, rng: np.random.Generator, paths: int, n: int, burn_in: int | None) -> Ints:
        process = Process(self.laws, self.means, self.design, paths=paths, steps=n + (burn_in or 100))
        if burn_in is None:
            burn_in = min(
                max(steps_to_forget(process.persistence, self.design.lags[-1]), 100), _LONGEST_BURN_IN
            )
        step = max(1, _VALUES_AT_ONCE // (n + burn_in))
        if paths <= step:
            return process.stationary(rng, paths, n, burn_in)
        result = np.empty((paths, n), dtype=np.int64)
        for first in range(0, paths, step):
            result[first : first + step] = process.stationary(rng, min(step, paths - first), n, burn_in)
        return result

    def _check_means(self) -> None:
        for name, law, mean in zip(self.design.components, self.laws, self.means, strict=True):
            if not law.range.contains(mean):
                raise InarregError(
                    f"the mean of {name} is {mean:g}, but {law.label} needs {law.range.describe('mu')}"
                )
        persistence = sum(self.means[: self.design.order])
        if persistence >= 1 - 1e-12:
            raise InarregError(
                f"the lag means sum to {persistence:g}, which is not stationary: keep their sum below 1"
            )
        level = max(self.means[self.design.order :]) / (1 - persistence)
        limits.check_size("as the mean count", int(level), limits.MAX_COUNT, "lower the means")


def simulate(
    hypothesis: str,
    *,
    means: Iterable[float],
    n: int,
    paths: int = 1,
    lags: Iterable[int] | None = None,
    season: int | None = None,
    burn_in: int | None = None,
    rng: Any = None,
) -> xr.DataArray:
    """Stationary paths of a model, as integer counts labelled (series, time).

    means: the mean of each lag, then of the innovation (with `season`, of each season's). They set the order.
    lags: chosen lags such as [1, 12], in place of 1 to the order.
    burn_in: steps dropped from the start; by default, enough to forget it.
    rng: a seed or a Generator. The result's `seed` attribute records the seed.
    """
    truth = Truth.of(hypothesis, means, lags, season)
    n, paths = checked_shape(n, paths)
    return simulated_counts(
        lambda generator: truth.draw(generator, paths, n, checked_burn_in(burn_in)), rng, truth.label
    )


def simulated_counts(draw: Callable[[np.random.Generator], Ints], rng: Any, source: str) -> xr.DataArray:
    """What `draw` gives, (series, time), labelled and with its seed on record."""
    seed = seed_from(rng)
    counts = draw(np.random.default_rng(seed))
    return xr.DataArray(
        counts,
        dims=("series", "time"),
        coords={"series": np.arange(counts.shape[0]), "time": np.arange(counts.shape[1])},
        name="counts",
        attrs={"source": f"simulated from {source}", "seed": str(seed)},
    )


def checked_shape(n: int, paths: int) -> tuple[int, int]:
    most = limits.MAX_VALUES_IN_MEMORY
    n, paths = limits.whole_number("n", n, 1, most), limits.whole_number("paths", paths, 1, most)
    limits.check_size("simulated counts", n * paths, most, "simulate fewer paths at a time")
    return n, paths


def checked_burn_in(burn_in: int | None) -> int | None:
    return None if burn_in is None else limits.whole_number("burn_in", burn_in, 0, _LONGEST_BURN_IN)


def _numbers(means: Any) -> tuple[float, ...]:
    try:
        if not isinstance(means, str):
            return tuple(float(mean) for mean in means)
    except (TypeError, ValueError):
        pass
    raise InarregError(
        f"means is a list of numbers, the lags' and then the innovation's, such as [0.5, 1], not {means!r}"
    )
