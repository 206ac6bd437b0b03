"""Simulated series, labelled."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from inarreg.inputs.types import Covariates
from inarreg.jobs.simulate.checks import checked_burn_in, checked_shape
from inarreg.jobs.simulate.known_baseline import KnownBaseline
from inarreg.jobs.simulate.truth import Truth
from inarreg.stats.sampling.streams import Seed, seed_from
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
    coefficients: ArrayLike | Mapping[str, float] | None = None,
    covariates: Covariates | None = None,
    burn_in: int | None = None,
    rng: Seed = None,
) -> xr.DataArray:
    """Simulate series from a model.

    Parameters
    ----------
    hypothesis : str
        The thinning and innovation families, with a value for every shape, such as ``"berg(xi=0.2)/poisson"``.
    means : list of float
        The mean of each lag, then that of the innovation (with `season`, of each season's). Their number sets
        the order. With feedback, the innovation's mean alone gives order 0.
    n : int
        The length of each series.
    paths : int, default 1
        The number of series.
    lags : list of int, optional
        Chosen lags such as ``[1, 12]``, in place of 1 to the order.
    season : int, optional
        The period over which the innovation's mean varies.
    baseline : str, optional
        Terms as in `scan`, on the periods 0 to n - 1. The innovation's mean is multiplied by exp(b'x), where x
        holds the terms and b their coefficients, and by the factor of any ``feedback``.
    coefficients : list of float or mapping, optional
        b, in the order of the terms or by their names. ``feedback`` adds ``memory`` and ``gain`` at the end.
    covariates : mapping or DataFrame, optional
        The values of the baseline's covariates.
    burn_in : int, optional
        The steps to drop from the start. By default, enough to forget it.
    rng : int or numpy.random.Generator, optional
        The seed. The result's ``seed`` attribute records it.

    Returns
    -------
    xarray.DataArray
        Whole numbers by (series, time).

    Examples
    --------
    >>> import inarreg
    >>> inarreg.simulate("bernoulli/poisson", means=[0.5, 2], n=100, paths=3, rng=1).shape
    (3, 100)
    >>> rates = {"memory": 0.8, "gain": 0.15}
    >>> inarreg.simulate("bernoulli/poisson", means=[0.5, 2], baseline="feedback", coefficients=rates, n=50).shape
    (1, 50)
    """
    truth = Truth.of(hypothesis, means, lags, season, KnownBaseline.of(baseline, coefficients, covariates))
    return simulated_truth(truth, n, paths, burn_in, rng)


def simulated_truth(truth: Truth, n: int, paths: int, burn_in: int | None, rng: Seed) -> xr.DataArray:
    n, paths = checked_shape(n, paths)
    return simulated_counts(
        lambda generator: truth.draw(generator, paths, n, checked_burn_in(burn_in)), rng, truth.label
    )


def simulated_counts(draw: Callable[[np.random.Generator], Ints], rng: Seed, source: str) -> xr.DataArray:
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
