"""The size of `score` on truths drawn at random, with shapes given, estimated and free; then bootstrapped.

python studies/random_truths.py [SEED]
"""

import sys

import numpy as np
import xarray as xr

import inarreg

TRUTHS, LENGTHS = 40, [30, 60, 120, 300]
THINNINGS = ["bernoulli", "poisson", "geometric", "nb", "zj", "berg"]
INNOVATIONS = ["poisson", "geometric", "nb", "genpoisson", "zip"]
KINDS = {
    "given": ["true"],
    "estimated": ["estimated/true", "true/estimated"],
    "free": ["free/true", "true/free"],
}


def with_shape(family: str, mean: float, rng: np.random.Generator) -> str:
    shapes = {
        "nb": ("r", np.exp(rng.uniform(np.log(0.5), np.log(20)))),
        "zj": ("gamma", rng.uniform(0.05, 0.7)),
        "berg": ("xi", rng.uniform(0.1, 0.9) * mean),
        "genpoisson": ("theta", rng.uniform(0.05, 0.6)),
        "zip": ("omega", rng.uniform(0.05, 0.6)),
    }
    return "{}({}={:.3g})".format(family, *shapes[family]) if family in shapes else family


def truth(rng: np.random.Generator) -> dict[str, object]:
    lag, level = round(rng.uniform(0.05, 0.9), 3), np.exp(rng.uniform(np.log(0.3), np.log(100)))
    families = (with_shape(str(rng.choice(names)), lag, rng) for names in (THINNINGS, INNOVATIONS))
    return {"model": "/".join(families), "means": [lag, float(f"{level * (1 - lag):.3g}")]}


def cells(cube: xr.Dataset, models: list[str], hypotheses: list[str], level: float) -> xr.DataArray:
    """A shape is estimated only where the truth has one."""
    rates = cube.rejection_rate.sel(hypothesis=hypotheses, test="score", level=level)
    if hypotheses == KINDS["estimated"]:
        shaped = [["(" in family for family in model.split("/")] for model in models]
        rates = rates.where(xr.DataArray(shaped, dims=("truth", "hypothesis")))
    return rates.stack(cell=["truth", "hypothesis", "n"]).dropna("cell")


def summarise(cube: xr.Dataset, models: list[str], low: float, high: float) -> None:
    print(f"| shapes | cells | mean (least to greatest) | below {low} | above {high} | mean at 0.001 |")
    for kind, hypotheses in KINDS.items():
        rates, tail = (cells(cube, models, hypotheses, level) for level in (0.05, 0.001))
        print(
            f"| {kind} | {rates.size} | {rates.mean():.3f} ({rates.min():.3f} to {rates.max():.3f}) |",
            f"{int((rates < low).sum())} | {int((rates > high).sum())} | {tail.mean():.4f} |",
        )
        print("  by n:", rates.to_series().groupby("n").mean().round(3).to_dict())
        print("  too high:", rates.to_series()[lambda each: each > high].round(3).to_dict(), flush=True)


if __name__ == "__main__":
    seed = int(sys.argv[1]) if len(sys.argv) > 1 else 1
    rng = np.random.default_rng(seed)
    truths = [truth(rng) for _ in range(TRUTHS)]
    models = [str(each["model"]) for each in truths]
    hypotheses = [each for some in KINDS.values() for each in some]
    catalog = {
        "truth": truths,
        "lengths": LENGTHS,
        "hypotheses": hypotheses,
        "tests": ["score"],
        "levels": [0.05, 0.001],
    }
    summarise(inarreg.study(catalog, replicates=4000, rng=seed), models, 0, 0.085)
    summarise(inarreg.study(catalog, replicates=1500, bootstrap=19, rng=seed), models, 0.035, 0.065)
