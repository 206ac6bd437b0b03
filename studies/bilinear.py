"""Size, power and coverage of the bilinear model, for docs/bilinear.md: python studies/bilinear.py [REPLICATES]."""

import sys

import numpy as np

from inarreg.models import Bilinear

N = 1000
MODELS = {
    "INMA(1)": Bilinear(ar=False, product=False),
    "INARMA(1,1)": Bilinear(product=False),
    "lag and product": Bilinear(ma=False),
    "all three terms": Bilinear(),
}
# The model, its true families and their means, and a false hypothesis.
CELLS = [
    ("INMA(1)", "bernoulli/poisson", [0.5, 2], "geometric/poisson"),
    ("INARMA(1,1)", "geometric/poisson", [0.3, 0.4, 1], "bernoulli/poisson"),
    ("lag and product", "bernoulli/nb(r=4)", [0.3, 0.15, 1.5], "bernoulli/poisson"),
    ("all three terms", "bernoulli/poisson", [0.3, 0.3, 0.15, 1], "poisson/poisson"),
    ("all three terms", "poisson/poisson", [0.2, 0.4, 0.2, 0.7], "bernoulli/poisson"),
]


def row(seed: int, replicates: int) -> str:
    name, truth, means, false = CELLS[seed]
    model = MODELS[name]
    paths = model.simulate(truth, means=means, n=N, paths=replicates, rng=seed).values
    pvalues, covered = [], []
    for path in paths:
        fit = model.fit(path, truth)
        pvalues.append(fit.test().pvalue)
        covered.append(abs(fit.estimates.estimate - means) <= 1.96 * fit.estimates.se)
    power = np.mean([model.fit(path, false).test().pvalue <= 0.05 for path in paths[: replicates // 10]])
    size, coverage = np.mean(np.array(pvalues) <= 0.05), np.mean(covered, axis=0).min()
    cells = f"{size:.3f} | {np.isnan(pvalues).sum()} | {coverage:.2f} | `{false}` | {power:.2f}"
    return f"| {name} | `{truth}` | {', '.join(map(str, means))} | {cells} |"


if __name__ == "__main__":
    print("| model | truth | means | size | no p-value | least coverage | false hypothesis | power |")
    print("|---" * 8 + "|")
    for cell in range(len(CELLS)):
        print(row(cell, int(sys.argv[1]) if sys.argv[1:] else 800), flush=True)
