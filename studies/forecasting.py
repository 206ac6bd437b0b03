"""Do forecast intervals hold on short series, and those of a baseline's coefficients?

Run `python studies/forecasting.py [REPLICATES]`; docs/forecast.md and docs/fit.md have the results.
"""

import sys

import numpy as np
import xarray as xr

import inarreg

STEPS, LEVEL = 6, 0.9
# The truth, the model fitted, and the means.
SHORT = [
    ("bernoulli/poisson", "bernoulli/poisson", [0.5, 20]),
    ("bernoulli/poisson", "bernoulli/poisson", [0.8, 8]),
    ("poisson/nb(r=4)", "poisson/nb", [0.4, 10]),
    ("geometric/poisson", "geometric/poisson", [0.3, 0.3, 10]),
    ("bernoulli/poisson", "bernoulli/poisson", [0.5, 2]),
]
LENGTH, CHANGE = 144, 90
# The term, the innovation's mean before it, and the factor that it brings.
CHANGES = [
    ("step", 3, 2),
    ("step", 0.5, 2),
    ("pulse", 3, 5),
    ("pulse", 3, 1),
    ("pulse", 0.5, 6),
    ("pulse", 50, 1.5),
]


def held(ahead: xr.Dataset, future: np.ndarray) -> str:
    """The least and greatest share over the steps, and the mean share stated."""
    ahead = ahead.sel(level=LEVEL)
    shares = ((ahead.lower <= future) & (future <= ahead.upper)).mean("series").values
    return f"{shares.min():.3f} to {shares.max():.3f} ({ahead.coverage.mean().item():.3f})"


def short_series(replicates: int) -> None:
    print("| truth | means | n | at the estimates | with `uncertainty` |", "|---" * 5 + "|", sep="\n")
    for seed, (truth, model, means) in enumerate(SHORT):
        for n in (30, 60):
            paths = inarreg.simulate(
                truth, means=means, n=n + STEPS, paths=replicates, rng=100 * seed + n
            ).values
            fits = inarreg.fit(paths[:, :n], model, order=len(means) - 1)
            both = (inarreg.forecast(fits, steps=STEPS, uncertainty=each) for each in (False, True))
            figures = " | ".join(held(ahead, paths[:, n:]) for ahead in both)
            print(f"| `{truth}` | {', '.join(map(str, means))} | {n} | {figures} |", flush=True)


def coefficients(replicates: int) -> None:
    print(
        "| term | innovation mean | factor | within 1.96 s.e. | flagged as a poor fit |",
        "|---" * 5 + "|",
        sep="\n",
    )
    for seed, (term, before, factor) in enumerate(CHANGES):
        rng, time = np.random.default_rng(seed), np.arange(LENGTH)
        arrivals = before * np.where(time >= CHANGE if term == "step" else time == CHANGE, factor, 1)
        counts = [rng.poisson(before / 0.6, replicates)]
        for mean in arrivals[1:]:
            counts.append(rng.binomial(counts[-1], 0.4) + rng.poisson(mean, replicates))
        fits = inarreg.fit(np.transpose(counts), "bernoulli/poisson", baseline=f"{term}({CHANGE})").isel(
            term=1
        )
        inside = (abs(fits.coefficient - np.log(factor)) <= 1.96 * fits.coefficient_se).mean().item()
        flagged = (fits.status & inarreg.Status.MISFIT != 0).mean().item()
        print(f"| `{term}` | {before:g} | {factor:g} | {inside:.3f} | {flagged:.3f} |", flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    coefficients(count)
    print()
    short_series(count)
