"""Forecasts of intermittent demand: choose and fit on the first 39 months of the car parts, and forecast the last 12.

The panel is third-party data, found through INARREG_REFERENCE_DIR. docs/evidence.md has the results.
"""

import argparse
import os
from pathlib import Path

import numpy as np
import xarray as xr

import inarreg

FITTED, STEPS, RECENT = 39, 12, 12
DECILES = np.arange(1, 10) / 10
BASELINES = ["constant", "feedback(0.1)", "feedback(0.2)"]


def means_and_deciles(ahead: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """By (series, step) and (decile, series, step)."""
    cdf = ahead.probability.values.cumsum(axis=-1)
    return ahead.predicted_mean.values, np.array([(cdf < share).sum(axis=-1) for share in DECILES])


def row(name: str, came: np.ndarray, means: np.ndarray, deciles: np.ndarray) -> str:
    """The quantile loss is twice the pinball loss, averaged over the deciles and divided by the sum of the counts."""
    errors, shares = came - deciles, DECILES[:, None, None]
    loss = 2 * np.maximum(shares * errors, (shares - 1) * errors).mean(axis=0).sum() / came.sum()
    return f"| {name} | {np.sqrt(((came - means) ** 2).mean()):.3f} | {loss:.3f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=1)
    workers = parser.parse_args().workers
    counts = inarreg.read(Path(os.environ["INARREG_REFERENCE_DIR"], "data", "clean", "panel_carparts.csv"))
    counts = counts[counts.notnull().all("time")]
    past, came = counts[:, :FITTED], counts.values[:, FITTED:]
    tried = inarreg.backtest(
        past, "bernoulli/nb", order=0, baseline=BASELINES, origins=4, spacing=3, workers=workers
    )
    print(
        inarreg.summary(tried),
        "",
        "| forecast | root mean squared error | quantile loss |",
        "|---|---|---|",
        sep="\n",
    )
    recent = past.values[:, -RECENT:]
    deciles = np.quantile(recent, DECILES, axis=1, method="inverted_cdf")[..., None]
    print(
        row(f"the last {RECENT} months' own distribution", came, recent.mean(axis=1, keepdims=True), deciles)
    )
    for name, source in {"the backtest's choice": tried, "the default, by AIC": past}.items():
        print(row(name, came, *means_and_deciles(inarreg.forecast(source, steps=STEPS))), flush=True)


if __name__ == "__main__":
    main()
