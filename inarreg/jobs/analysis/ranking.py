"""The families of a fit, ranked for a whole panel."""

import numpy as np
import xarray as xr

from inarreg.stats.status import VOID


def total_aic(fits: xr.Dataset) -> dict[str, float]:
    """Each family's sum over the series less the best one's, from the best down. `fits` has its full layout.

    Each series takes the order that suits the family best. Only series that all the families fit are summed,
    so a family that fits under half of them is left out.
    """
    aic = np.where(fits.status.values & VOID == 0, fits.aic.values, np.inf).min(axis=2)
    fitted = np.isfinite(aic)
    families = fitted.sum(axis=0) > fitted.any(axis=1).sum() / 2
    shared = aic[fitted[:, families].all(axis=1)][:, families]
    if not shared.size:
        return {}
    totals = np.round(shared.sum(axis=0) - shared.sum(axis=0).min(), 4)
    return dict(
        sorted(zip(fits.hypothesis.values[families], totals.tolist(), strict=True), key=lambda pair: pair[1])
    )
