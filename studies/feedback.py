"""`score` with `feedback(slow)`: its size, how often a hidden level is blamed on the thinning, and its power.

Apart from the geometric truth, none of these settings was used while the test was designed.
"""

import sys

import numpy as np

import inarreg

BASELINE = "feedback(slow)"
COUNTS = {"sparse": [0.4, 0.45], "middling": [0.35, 4], "large": [0.45, 60]}
RATES = {"none": [0.6, 0], "slow": [0.88, 0.08], "quick": [0.62, 0.25]}
MODELS = ["bernoulli/poisson", "bernoulli/nb(r=5)", "geometric/poisson"]
BURN_IN = 60


def size(replicates):
    truths = [
        {"model": model, "means": means, "baseline": "feedback", "coefficients": rates}
        for rates in RATES.values()
        for means in COUNTS.values()
        for model in MODELS
    ]
    plan = {"truth": truths, "lengths": [100, 300], "hypotheses": ["true", "true/free"], "tests": ["score"]}
    cube = inarreg.study(plan, baseline=BASELINE, replicates=replicates, rng=1)
    rates = cube.rejection_rate.values.reshape(len(RATES), len(COUNTS), len(MODELS), 2, 2)
    print("| counts | the true hypothesis, n = 100 | 300 | with a free innovation, 100 | 300 |")
    for name, cells in zip(COUNTS, rates.swapaxes(0, 1), strict=True):
        columns = [cells[..., n, h] for h in range(2) for n in range(2)]
        print(
            f"| {name} | "
            + " | ".join(f"{c.mean():.3f} ({c.min():.3f} to {c.max():.3f})" for c in columns)
            + " |"
        )
    print(
        f"Of {rates.size} cells, {(rates > 0.07).sum()} are above 0.07 and {(rates < 0.03).sum()} below 0.03."
    )
    print(f"At most {cube.void_share.max():.3f} of a cell's series have no p-value.")
    cells = cube.rejection_rate.squeeze().to_series()
    print(cells[(cells < 0.03) | (cells > 0.07)].round(3).to_string())


def autoregressive(rng, shape, correlation, spread):
    level = spread * rng.normal(size=shape)
    for t in range(1, shape[1]):
        level[:, t] = correlation * level[:, t - 1] + np.sqrt(1 - correlation**2) * level[:, t]
    return level


def waves(rng, shape):
    periods, phases = rng.uniform(25, 90, (3, shape[0], 1)), rng.uniform(0, 2 * np.pi, (3, shape[0], 1))
    return 0.45 * np.sin(2 * np.pi * np.arange(shape[1]) / periods + phases).sum(axis=0)


# Each gives the logarithm of the innovation's mean, by (series, time), up to a constant.
LEVELS = {
    "autoregressive (0.8, 0.6)": lambda rng, shape: autoregressive(rng, shape, 0.8, 0.6),
    "autoregressive (0.95, 0.6)": lambda rng, shape: autoregressive(rng, shape, 0.95, 0.6),
    "switching": lambda rng, shape: np.log(3) * ((rng.random(shape) < 0.06).cumsum(axis=1) % 2),
    "a random walk": lambda rng, shape: rng.normal(0, 0.1, shape).cumsum(axis=1),
    "smooth waves": waves,
}


def about_a_hidden_level(rng, level, paths, n, lag_mean, mean):
    """Binomial thinning, and Poisson innovations whose mean averages `mean`."""
    means = np.exp(level(rng, (paths, BURN_IN + n)))
    counts = rng.poisson(mean * means / means.mean(axis=1, keepdims=True))
    for t in range(1, BURN_IN + n):
        counts[:, t] += rng.binomial(counts[:, t - 1], lag_mean)
    return counts[:, BURN_IN:]


def rejected(counts):
    """The rates without feedback and with it."""
    cubes = (
        inarreg.scan(counts, "bernoulli/free", tests="score", baseline=each) for each in ("auto", BASELINE)
    )
    return [float((cube.pvalue <= 0.05).mean()) for cube in cubes]


def hidden_levels(paths):
    rng, rows = np.random.default_rng(1), []
    print("| truth | `auto`, n = 150 | `feedback(slow)` | `auto`, 400 | `feedback(slow)` |")
    for name, level in LEVELS.items():
        rows.append(
            [
                rate
                for n in (150, 400)
                for rate in rejected(about_a_hidden_level(rng, level, paths, n, 0.45, 2.5))
            ]
        )
        print(f"| {name} | " + " | ".join(f"{rate:.2f}" for rate in rows[-1]) + " |")
    print("| their mean | " + " | ".join(f"{rate:.3f}" for rate in np.mean(rows, axis=0)) + " |")
    drawn = (
        inarreg.simulate("geometric/poisson", means=[0.5, 1], n=n, paths=2 * paths, rng=rng)
        for n in (150, 400)
    )
    print(
        "| geometric thinning | "
        + " | ".join(f"{rate:.3f}" for each in drawn for rate in rejected(each))
        + " |"
    )


if __name__ == "__main__":
    series = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    hidden_levels(series)
    size(series)
