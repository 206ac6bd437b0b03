"""Simulated series, labelled."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from inarreg.jobs.simulate.checks import checked_burn_in, checked_shape
from inarreg.jobs.simulate.known_baseline import KnownBaseline
from inarreg.jobs.simulate.truth import Truth
from inarreg.stats.sampling.streams import seed_from
from inarreg.stats.types import Ints


def simulate(
    hypothesis: str,
    *,
    means: Iterable[float],
    n: int,
    paths: int = 1,
    lags: Iterable[int] | None = None,
    season: int | None = None,
    baseline: str | None = None,
    coefficients: Any = None,
    covariates: Any = None,
    burn_in: int | None = None,
    rng: Any = None,
) -> xr.DataArray:
    """Paths of a model, as integer counts labelled (series, time).

    means: the mean of each lag, then of the innovation (with `season`, of each season's). They set the order.
    lags: chosen lags such as [1, 12], in place of 1 to the order.
    baseline, coefficients, covariates: the innovation's mean is multiplied by exp(b'x_t), with x as in `scan`
        on the periods 0 to n - 1. Give b in the order of the terms, or by their names. Without, paths are stationary.
    burn_in: steps dropped from the start; by default, enough to forget it.
    rng: a seed or a Generator. The result's `seed` attribute records the seed.
    """
    truth = Truth.of(hypothesis, means, lags, season, KnownBaseline.of(baseline, coefficients, covariates))
    return simulated_truth(truth, n, paths, burn_in, rng)


def simulated_truth(truth: Truth, n: int, paths: int, burn_in: int | None, rng: Any) -> xr.DataArray:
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
