"""One-step forecasts of three series of infections: binomial thinning, other thinnings, and feedback.

Every period of each series' second half is forecast. The series are third-party data, found through
INARREG_REFERENCE_DIR. docs/evidence.md has the results.
"""

import os
from pathlib import Path

import xarray as xr

import inarreg

FILES = {"measles": "bavaria_weekly.csv", "campy": "campy.csv", "polio": "polio.csv"}
OTHERS = ["poisson/nb", "geometric/nb", "zj/nb"]


def cell(scores: xr.Dataset, model: str) -> str:
    own = scores.sel(model=model)
    return f"{own.ranked_probability_score:.3f}; {own.log_score:.3f}"


def main() -> None:
    columns = [
        "binomial",
        "the best other thinning",
        "feedback, order 0",
        "binomial and feedback",
        "`recent counts`",
    ]
    print(f"| series (origins) | {' | '.join(columns)} |", "|---" * 6 + "|", sep="\n")
    for name, file in FILES.items():
        counts = inarreg.read(Path(os.environ["INARREG_REFERENCE_DIR"], "data", "clean", file)).sel(
            series=[name]
        )
        origins = counts.sizes["time"] // 2
        steady, wandering = (
            inarreg.backtest(counts, origins=origins, **models)[
                ["ranked_probability_score", "log_score"]
            ].mean(["series", "origin", "step"])
            for models in (
                {"hypotheses": ["bernoulli/nb", *OTHERS]},
                {"hypotheses": "bernoulli/nb", "order": [0, 1], "baseline": "feedback"},
            )
        )
        best = steady.ranked_probability_score.sel(model=OTHERS).idxmin().item()
        cells = [
            cell(steady, "bernoulli/nb"),
            f"{cell(steady, best)} (`{best.partition('/')[0]}`)",
            *(cell(wandering, model) for model in wandering.model.values[:2]),
            f"{steady.ranked_probability_score.sel(model='recent counts'):.3f}",
        ]
        print(f"| {name} ({origins}) | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
