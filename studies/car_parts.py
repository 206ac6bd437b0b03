"""Forecasts of intermittent demand: fit the first 39 months of the car parts, and forecast the last 12.

The panel is third-party data, found through INARREG_REFERENCE_DIR. The recent-months recipe was chosen by
fitting months 1 to 27 and forecasting months 28 to 39. docs/forecast.md has the results.
"""

import os
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import stats

import inarreg

FITTED, STEPS, RECENT = 39, 12, 12


def summary(ahead: xr.Dataset) -> np.ndarray:
    """The means and the ends of the 90% intervals, each by (series, step)."""
    return np.array([ahead.predicted_mean, ahead.lower[..., 0], ahead.upper[..., 0]])


def main() -> None:
    counts = inarreg.read(Path(os.environ["INARREG_REFERENCE_DIR"], "data", "clean", "panel_carparts.csv"))
    past, future = counts[:, :FITTED], counts.values[:, FITTED:]
    ahead = inarreg.forecast(past, steps=STEPS)
    default = summary(ahead)
    recent = summary(inarreg.forecast(past[:, -RECENT:], steps=STEPS, order=0))
    mean = past.mean("time").values[:, None].repeat(STEPS, axis=1)
    has_sale, is_whole = (past > 0).any("time").values, ~np.isnan(counts.values).any(axis=1)
    simpler = int((ahead.status & inarreg.Status.SIMPLER_MODEL != 0).sum())
    print(
        f"{has_sale.sum():,} series have a sale; {np.isnan(default[0, has_sale, 0]).sum()} of them have no forecast, "
        f"and {simpler} a simpler model. Scored on the {is_whole.sum():,} without gaps, with 0 for no forecast.\n"
    )
    print("| forecast | root mean squared error | held by 90% intervals |", "|---|---|---|", sep="\n")
    for name, each in {
        "the default": default,
        f"order 0 on the last {RECENT} months; the default if they have no sale": np.where(
            np.isnan(recent), default, recent
        ),
        "the historic mean, as Poisson": np.array([mean, *stats.poisson.interval(0.9, mean)]),
    }.items():
        (means, lower, upper), seen = np.nan_to_num(each[:, is_whole]), future[is_whole]
        held = ((lower <= seen) & (seen <= upper)).mean()
        print(f"| {name} | {np.sqrt(((means - seen) ** 2).mean()):.3f} | {held:.3f} |")


if __name__ == "__main__":
    main()
