"""Sums up the `baselines` study by course: with the true terms, with `auto`, and in a plain scan. Then power.

python studies/baselines.py [FOLDER]    keeps the cubes in FOLDER, and takes up any that are there
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import inarreg

COURSES = ["flat", "falls by half", "falls to a quarter", "step", "cycle", "outlier", "late start"]
LEVELS = ["sparse", "middling", "large"]
RUNS = {"true": 1000, "constant": 1000, "auto": 400}
AIMS = {"true": (0.03, 0.07), "auto": (0, 0.08), "constant": (0, 0.10)}
POWER = {
    "hypotheses": ["bernoulli/poisson"],
    "tests": ["score"],
    "lengths": [144, 260],
    "replicates": 600,
    "truth": [
        {"model": "geometric/poisson", "means": [0.4, mean]} | course
        for mean, course in [
            (4, {}),
            (6, {"baseline": "trend", "coefficients": [-0.693]}),
            (8, {"baseline": "trend", "coefficients": [-1.386]}),
            (3, {"baseline": "step(50%)", "coefficients": [0.693]}),
            (4, {"baseline": "harmonics(52)", "coefficients": [0, 1]}),
            (4, {"baseline": "outlier(50%)", "coefficients": [20]}),
            (1, {"baseline": "start(28%)"}),
            (1, {}),
        ]
    ],
}


def kept(path: Path, catalog: object, **options: object) -> xr.Dataset:
    return inarreg.load(path) if path.exists() else inarreg.study(catalog, rng=1, output=path, **options)


def summarise(baseline: str, cube: xr.Dataset) -> None:
    variable = cube.uncautioned_rate if baseline == "constant" else cube.rejection_rate
    rates, (low, high) = (
        variable.values.reshape(len(COURSES), -1, len(LEVELS), cube.sizes["n"]),
        AIMS[baseline],
    )
    print(f"\n{baseline}: mean (least to greatest; cells outside {low} to {high}), n = {cube.n.values}")
    for course, cells in zip(COURSES, rates, strict=True):
        columns = [
            f"{each.mean():.3f} ({each.min():.3f} to {each.max():.3f}; {((each < low) | (each > high)).sum()})"
            for each in np.moveaxis(cells, -1, 0)
        ]
        print(f"| {course} | {' | '.join(columns)} |")
    cells = variable.squeeze().to_series()
    print("The cells outside:", cells[(cells < low) | (cells > high)].round(3).to_string(), sep="\n")
    print("bernoulli/poisson with middling counts:", rates[:, 0, 1].round(3).tolist())
    if baseline == "constant":
        flat = cube.caution_share.values[: rates[0, ..., 0].size]
        print(
            f"flat series cautioned: {flat.mean():.3f}, at most {flat.max():.3f}; {(flat > 0.08).sum()} above 0.08"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        for name, replicates in RUNS.items():
            summarise(name, kept(folder / f"{name}.nc", "baselines", baseline=name, replicates=replicates))
        for name in ("true", "auto"):
            power = kept(folder / f"power-{name}.nc", POWER, baseline=name)
            print(f"\npower with {name}:", power.rejection_rate.squeeze().to_pandas().round(3), sep="\n")
