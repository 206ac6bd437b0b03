"""Draw overview.png from the shipped examples: python docs/images/make.py"""

from pathlib import Path

from matplotlib.figure import Figure

import inarreg
from inarreg import plot

HYPOTHESES = ["bernoulli/poisson", "bernoulli/geometric", "geometric/geometric", "zj(gamma=0.5)/poisson"]
EXAMPLES = ["discoveries", "coal", "strikes", "van_drivers"]


def overview() -> Figure:
    counts = {name: inarreg.example(name).values[0] for name in EXAMPLES}
    cube = inarreg.scan(counts, HYPOTHESES, bootstrap=1999, rng=1)
    figure = Figure(figsize=(8.4, 5.6), layout="constrained")
    above, below = figure.subplots(2, 1, height_ratios=[1, 2])
    plot.pvalue_map(cube, ax=above)
    plot.conditional_variance(cube, "discoveries", ax=below)
    above.set_xticks(range(len(EXAMPLES)), EXAMPLES, rotation=0, ha="center")
    below.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    overview().savefig(Path(__file__).with_name("overview.png"), dpi=110, metadata={"Software": None})
