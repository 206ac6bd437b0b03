"""Are fits and forecasts with feedback right, and do their intervals hold?

Run `python studies/feedback_fits.py [REPLICATES]`; docs/evidence.md has the results.
"""

import sys
from typing import NamedTuple

import numpy as np

import inarreg
from inarreg.models import INGARCH

LENGTH, BURN_IN, STEPS, LEVEL, FUTURES = 500, 200, 6, 0.9, 200


class Truth(NamedTuple):
    """`r` is the negative binomial innovation's, and infinite for a Poisson one."""

    thinning: str
    mu: float
    level: float
    memory: float
    gain: float
    r: float = np.inf

    @property
    def model(self) -> str:
        return f"{self.thinning}/{'poisson' if self.r == np.inf else 'nb'}"


TRUTHS = [
    Truth("bernoulli", 0.3, 0.6, 0.8, 0.15),
    Truth("bernoulli", 0.5, 4, 0.85, 0.12),
    Truth("bernoulli", 0.35, 8, 0.55, 0.35, r=6),
    Truth("bernoulli", 0.6, 20, 0.7, 0.25, r=15),
    Truth("poisson", 0.3, 12, 0.75, 0.2),
    Truth("geometric", 0.4, 6, 0.8, 0.17, r=5),
    Truth("bernoulli", 0.45, 10, 0, 0, r=8),
]
THINNINGS = {
    "bernoulli": lambda rng, z, mu: rng.binomial(z, mu),
    "poisson": lambda rng, z, mu: rng.poisson(z * mu),
    "geometric": lambda rng, z, mu: rng.poisson(rng.gamma(z, mu)),
}


def continued(
    rng: np.random.Generator, truth: Truth, last: np.ndarray, factor: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """The next counts, by step, and the factor after them, by a plain simulator."""
    counts = [last]
    for _ in range(steps):
        arrivals = truth.level * factor
        mixed = arrivals if truth.r == np.inf else rng.gamma(truth.r, arrivals / truth.r)
        counts.append(THINNINGS[truth.thinning](rng, counts[-1], truth.mu) + rng.poisson(mixed))
        surprise = counts[-1] / (truth.mu * counts[-2] + arrivals)
        factor = 1 - truth.memory - truth.gain + (truth.memory + truth.gain * surprise) * factor
    return np.array(counts[1:]), factor


def intervals(replicates: int) -> None:
    """An estimate without a standard error counts as a miss. Each series has many true futures."""
    header = "truth | lag mean, level, memory, gain | lag mean covered | forecast intervals hold (and state)"
    print(f"| {header} |", "|---" * 4 + "|", sep="\n")
    for seed, truth in enumerate(TRUTHS):
        rng = np.random.default_rng([20, seed])
        counts, factor = continued(
            rng, truth, np.zeros(replicates, int), np.ones(replicates), BURN_IN + LENGTH
        )
        state = (each[:, None].repeat(FUTURES, axis=1) for each in (counts[-1], factor))
        futures = continued(rng, truth, *state, STEPS)[0]
        fits = inarreg.fit(counts[BURN_IN:].T, truth.model, baseline="feedback")
        covered = (abs(fits.mu - truth.mu) <= 1.96 * fits.mu_se).sel(component="lag1").mean().item()
        ahead = inarreg.forecast(fits, steps=STEPS, levels=LEVEL)
        lower, upper = (ahead[name].values.swapaxes(0, 1) for name in ("lower", "upper"))
        shares = ((lower <= futures) & (futures <= upper)).mean(axis=(1, 2))
        held = f"{shares.min():.3f} to {shares.max():.3f} ({ahead.coverage.mean().item():.3f})"
        values = ", ".join(f"{each:g}" for each in truth[1:5])
        print(f"| `{truth.model}` | {values} | {covered:.3f} | {held} |", flush=True)


def against_ingarch(replicates: int) -> None:
    """At order 0 the model is INGARCH(1, 1), whose forecast means have a closed form."""
    counts = INGARCH().simulate("poisson", means=[0.25, 0.6, 1.2], n=LENGTH, paths=replicates, rng=20)
    fits = inarreg.fit(counts, "bernoulli/poisson", order=0, baseline="feedback").squeeze("hypothesis")
    level, (_, memory, gain) = fits.mu.values[:, 0], fits.coefficient.values.T
    mean = level
    for count in counts.values.T:
        mean = level * (1 - memory - gain) + memory * mean + gain * count
    exact = level[:, None] + (mean - level)[:, None] * (memory + gain)[:, None] ** np.arange(STEPS)
    ahead = inarreg.forecast(fits, steps=STEPS)
    for name, found in {
        "`predicted_mean`": ahead.predicted_mean,
        "the mean of `probability`": (ahead.probability * ahead.value).sum("value"),
    }.items():
        print(f"{name} is within {abs(found / exact - 1).max().item():.1e} of the closed form, relatively")
    general = [
        INGARCH().fit(each, loss="qml").estimates.estimate[["beta1", "alpha1"]] for each in counts.values
    ]
    apart = abs(np.column_stack([memory, gain]) - general) / fits.coefficient_se.values[:, 1:]
    print(
        f"memory and gain differ from models.INGARCH's by a median of {np.median(apart):.3f} standard errors, "
        f"and at most {apart.max():.3f}"
    )


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    against_ingarch(count // 10)
    print()
    intervals(count)
