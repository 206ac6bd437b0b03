"""Do forecast intervals hold on short series, and those of a baseline's coefficients?

Run `python studies/forecasting.py [REPLICATES]`; docs/evidence.md has the results.
"""

import sys

import numpy as np
import xarray as xr

import inarreg

STEPS, LEVEL, FUTURES = 6, 0.9, 500
# The model, the innovation's r if it has one, and the means.
SHORT = [
    ("bernoulli/poisson", None, [0.5, 20]),
    ("bernoulli/poisson", None, [0.8, 8]),
    ("poisson/nb", 4, [0.4, 10]),
    ("geometric/poisson", None, [0.3, 0.3, 10]),
    ("bernoulli/poisson", None, [0.5, 2]),
]
THINNINGS = {
    "bernoulli": lambda rng, z, mu: rng.binomial(z, mu),
    "poisson": lambda rng, z, mu: rng.poisson(z * mu),
    "geometric": lambda rng, z, mu: rng.poisson(rng.gamma(z, mu)),
}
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


def continued(
    rng: np.random.Generator,
    counts: list[np.ndarray],
    steps: int,
    model: str,
    r: float | None,
    means: list[float],
) -> list[np.ndarray]:
    """The next counts of the true process, by a plain simulator."""
    counts, thin, shape = list(counts), THINNINGS[model.partition("/")[0]], counts[-1].shape
    for _ in range(steps):
        arrivals = rng.poisson(means[-1] if r is None else rng.gamma(r, means[-1] / r, shape), shape)
        counts.append(arrivals + sum(thin(rng, counts[-lag], mu) for lag, mu in enumerate(means[:-1], 1)))
    return counts[-steps:]


def held(ahead: xr.Dataset, futures: np.ndarray) -> str:
    """The least and greatest share over the steps, and the mean share stated. `futures` is (step, series, path)."""
    lower, upper = (ahead[name].values.swapaxes(0, 1) for name in ("lower", "upper"))
    shares = ((lower <= futures) & (futures <= upper)).mean(axis=(1, 2))
    return f"{shares.min():.3f} to {shares.max():.3f} ({ahead.coverage.mean().item():.3f})"


def short_series(replicates: int) -> None:
    """Many futures for each series leave only the error that comes from the series themselves."""
    print("| truth | means | n | at the estimates | with `uncertainty` |", "|---" * 5 + "|", sep="\n")
    for seed, (model, r, means) in enumerate(SHORT):
        for n in (30, 60):
            rng = np.random.default_rng([seed, n])
            counts = continued(rng, [np.zeros(replicates, int)] * 2, 100 + n, model, r, means)[-n:]
            last = [each[:, None].repeat(FUTURES, axis=1) for each in counts[-2:]]
            futures = np.array(continued(rng, last, STEPS, model, r, means))
            fits = inarreg.fit(np.transpose(counts), model, order=len(means) - 1)
            both = (
                inarreg.forecast(fits, steps=STEPS, levels=LEVEL, uncertainty=each) for each in (False, True)
            )
            truth = model + f"(r={r})" * (r is not None)
            figures = " | ".join(held(ahead, futures) for ahead in both)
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
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 250
    coefficients(4 * count)
    print()
    short_series(count)
