"""Do fits recover the parameters of simulated series, and do their 90% forecast intervals hold?

Each series is fitted, shapes included, on its first 1,000 counts, and forecast for the 5 that follow.
Run `python studies/fitting.py [REPLICATES]`; docs/fit.md has the results.
"""

import sys

import numpy as np
import xarray as xr

import inarreg

LENGTH, STEPS, LEVEL, MEANS = 1000, 5, 0.9, [0.5, 2]
# The thinning family and its shape, and the innovation's.
MODELS = [
    ("bernoulli", {}, "poisson", {}),
    ("poisson", {}, "poisson", {}),
    ("nb", {"r": 1}, "nb", {"r": 2}),
    ("zj", {"gamma": 0.5}, "poisson", {}),
    ("berg", {"xi": 0.2}, "poisson", {}),
    ("genpoisson", {"theta": 0.3}, "genpoisson", {"theta": 0.3}),
]


def term(family: str, shapes: dict[str, float]) -> str:
    return family + "".join(f"({name}={value})" for name, value in shapes.items())


def recovery(name: str, truth: float, estimates: xr.DataArray, errors: xr.DataArray) -> str:
    """An estimate on a bound has no standard error, and counts as a miss."""
    held = (abs(estimates - truth) <= 1.96 * errors).mean()
    # The standard deviation of a normal law with these quartiles: a few r run off to the Poisson limit.
    spread = np.diff(np.nanquantile(estimates, [0.25, 0.75]))[0] / 1.349
    figures = (estimates.median(), spread, errors.median(), held)
    return f"| {name} | {truth:g} | " + " | ".join(f"{figure:.3f}" for figure in figures) + " |"


def main(replicates: int) -> None:
    estimates, forecasts = [], []
    for seed, (thinning, lag_shapes, innovation, innovation_shapes) in enumerate(MODELS):
        truth, model = (
            f"{term(thinning, lag_shapes)}/{term(innovation, innovation_shapes)}",
            f"{thinning}/{innovation}",
        )
        paths = inarreg.simulate(truth, means=MEANS, n=LENGTH + STEPS, paths=replicates, rng=seed).values
        fits = inarreg.fit(paths[:, :LENGTH], model)
        for component, mean, shapes in zip(
            fits.component.values, MEANS, (lag_shapes, innovation_shapes), strict=True
        ):
            part = fits.sel(component=component)
            estimates.append(f"| `{model}` " + recovery(f"{component} mean", mean, part.mu, part.mu_se))
            for name, value in shapes.items():
                shape = part.sel(parameter=name)
                estimates.append(
                    f"| `{model}` "
                    + recovery(f"{component} {name}", value, shape.shape_value, shape.shape_se)
                )
        ahead, future = inarreg.forecast(fits, steps=STEPS, levels=LEVEL).sel(level=LEVEL), paths[:, LENGTH:]
        held = ((ahead.lower <= future) & (future <= ahead.upper)).mean("series").values
        stated = ahead.coverage.mean("series").values
        shares = " | ".join(f"{held[step]:.3f} ({stated[step]:.3f})" for step in (0, -1))
        forecasts.append(f"| `{model}` | {shares} | {np.isnan(fits.loglik.values).sum()} |")
    print("| model | parameter | truth | median | spread | median s.e. | within 1.96 s.e. |")
    print("|---" * 7 + "|", *estimates, "", sep="\n")
    print(f"| model | held (stated), 1 step | held (stated), {STEPS} steps | failed fits |")
    print("|---" * 4 + "|", *forecasts, sep="\n")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
