"""How far a study's rejection rates can be trusted, and whether they agree with published ones."""

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.stats.types import Bools

# Among a hundred comparisons, one this far out is still rare by chance.
STANDARD_ERRORS_APART = 3
_PUBLISHED_REPLICATES = 1000
_Z95 = 1.959963984540054


def wilson_interval(cube: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """A 95% interval for each rate, which keeps a width at rates of 0 and 1."""
    rate, tested = cube.rejection_rate, _tested(cube)
    pull = _Z95**2 / tested.where(tested > 0)
    half = (pull * rate * (1 - rate) + pull**2 / 4) ** 0.5
    return (rate + pull / 2 - half) / (1 + pull), (rate + pull / 2 + half) / (1 + pull)


def differs_from_published(cube: xr.Dataset) -> Bools:
    """For one test: whether each rate and the published one differ by more than their errors allow."""
    ours, theirs, tested = cube.rejection_rate.values, cube.published.values, _tested(cube).values
    pooled = (ours * tested + theirs * _PUBLISHED_REPLICATES) / (tested + _PUBLISHED_REPLICATES)
    with np.errstate(all="ignore"):
        error = np.sqrt(pooled * (1 - pooled) * (1 / tested + 1 / _PUBLISHED_REPLICATES))
        return abs(ours - theirs) > STANDARD_ERRORS_APART * error


def _tested(cube: xr.Dataset) -> xr.DataArray:
    return options_of(cube)["replicates"] * (1 - cube.void_share)
