"""What the shipped models' simulators share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from inarreg import limits
from inarreg.errors import InarregError
from inarreg.jobs.simulate.run import simulated_counts
from inarreg.registry.operator import Operator
from inarreg.stats.sampling.process import steps_to_forget
from inarreg.stats.types import Floats, Ints

_LONGEST_BURN_IN = 100_000


def numbers(means: Any, names: Sequence[object]) -> Floats:
    try:
        values = np.array(means, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (len(names),) or not np.isfinite(values).all():
        raise InarregError(f"means needs {len(names)} numbers ({', '.join(map(str, names))}), not {means!r}")
    return values


def check_means(law: Operator, means: Any, what: str) -> None:
    for mean in np.atleast_1d(means)[~law.range.contains(np.atleast_1d(means))]:
        raise InarregError(f"{what} is {mean:g}, but {law.label} needs {law.range.describe('mu')}")
    limits.check_size("as the mean count", int(np.max(means)), limits.MAX_COUNT, "lower the means")


def burn_in(coefficients: Floats, longest_lag: int, intercept: float) -> int:
    """The steps to drop, for a model that is stationary and within the limits."""
    persistence = abs(coefficients).sum()
    if persistence >= 1 - 1e-12:
        raise InarregError(
            f"the lags' coefficients sum to {persistence:g} in size: keep that below 1 for a stationary series"
        )
    limits.check_size(
        "as the mean count", int(intercept / (1 - persistence)), limits.MAX_COUNT, "lower the means"
    )
    return min(max(steps_to_forget(persistence, longest_lag), 100), _LONGEST_BURN_IN)


def labelled(draw: Callable[[np.random.Generator], Ints], n: int, rng: Any, source: str) -> xr.DataArray:
    """The last n steps of `draw`, which gives (time, series)."""
    return simulated_counts(lambda generator: np.ascontiguousarray(draw(generator)[-n:].T), rng, source)


def thinned_paths(
    rng: np.random.Generator,
    laws: Sequence[Operator],
    means: Floats,
    lags: Sequence[int],
    innovations: Ints,
) -> Ints:
    """Add signed thinning of the past to `innovations`, (time, series): each term has the sign of mean × count."""
    counts = innovations.copy()
    for t in range(lags[-1], len(counts)):
        for lag, law, mean in zip(lags, laws, means, strict=True):
            past = counts[t - lag]
            if len(alive := np.flatnonzero(past)):
                size = law.sample_sum(rng, abs(mean), abs(past[alive]))
                counts[t, alive] += int(np.sign(mean)) * np.sign(past[alive]) * size
    return counts
