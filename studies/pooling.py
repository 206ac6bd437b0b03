"""How often `pool` rejects panels of 1,000 series of 50 counts, each with its own means and `nb` shape.

python studies/pooling.py [PANELS [SEED]]
"""

import sys

import numpy as np

import inarreg

SERIES, LENGTH, RUN_IN = 1000, 50, 60
# The share of series with geometric thinning, and the standard deviation of a factor that all share in a period.
CASES = {
    "binomial": (0, 0),
    "binomial, shared shocks": (0, 0.3),
    "geometric": (1, 0),
    "half geometric": (0.5, 0),
}


def panel(rng: np.random.Generator, geometric: float, shocks: float) -> tuple[np.ndarray, float]:
    """The counts, and the ratio that `pool` estimates. A plain simulator, with nothing of the package's."""
    mu, r = rng.uniform(0.1, 0.7, SERIES), np.exp(rng.uniform(0, np.log(20), SERIES))
    level, is_geometric = np.exp(rng.uniform(np.log(0.5), np.log(20), SERIES)), rng.random(SERIES) < geometric
    counts = [rng.poisson(level)]
    for _ in range(RUN_IN + LENGTH):
        factor = rng.gamma(shocks**-2, shocks**2) if shocks else 1
        kept = np.where(is_geometric, rng.poisson(rng.gamma(counts[-1], mu)), rng.binomial(counts[-1], mu))
        counts.append(kept + rng.poisson(factor * rng.gamma(r, level * (1 - mu) / r)))
    variance = mu * np.where(is_geometric, 1 + mu, 1 - mu)
    return np.array(counts[-LENGTH:]).T, (variance / (1 + level)).sum() / (mu * (1 - mu) / (1 + level)).sum()


if __name__ == "__main__":
    panels, seed = (int(each) for each in [*sys.argv[1:], *["100", "1"][len(sys.argv) - 1 :]])
    print("| truth | panels | rejected | mean score | ratio (truth) | interval covers | said to disagree |")
    for name, case in CASES.items():
        rng, found = np.random.default_rng(seed), []
        for _ in range(panels // 5 if case[0] else panels):
            counts, truth = panel(rng, *case)
            pooled = inarreg.pool(inarreg.scan(counts, "bernoulli/nb", tests="score"), rng=rng)
            lag = pooled.isel(hypothesis=0, component=0)
            covers = lag.variance_ratio_low <= truth <= lag.variance_ratio_high
            facts = (
                lag.pvalue <= 0.05,
                lag.signed_score,
                lag.variance_ratio,
                truth,
                covers,
                lag.agreement_pvalue <= 0.05,
            )
            found.append([float(each) for each in facts])
        means = np.mean(found, axis=0)
        print(
            f"| {name} | {len(found)} |",
            "{:.2f} | {:.2f} | {:.2f} ({:.2f}) | {:.2f} | {:.2f} |".format(*means),
            flush=True,
        )
