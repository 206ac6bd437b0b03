"""Coverage of 95 % intervals and size of true restrictions, for each shipped model and loss.

Run it as `python studies/model_coverage.py`. It fits many series at once, which `Model.fit` does not offer, and so
uses the internals that `fit` calls.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from inarreg.models import GINAR, INGARCH, Loss, SignedINAR
from inarreg.models.data import covariate_values
from inarreg.models.losses import LOSSES, estimator
from inarreg.models.restrictions import Restriction
from inarreg.stats.mestimation.estimator import Estimator, MEstimates
from inarreg.stats.sampling.streams import stream

COVERAGE, SIZE = (0.93, 0.97), (0.035, 0.075)
ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Case:
    """`truth` is simulated at `means`; `eta` and `theta` are the true parameters; every hypothesis is true."""

    name: str
    model: Any
    truth: str
    means: list[float]
    eta: list[float]
    theta: list[float]
    hypotheses: list[str]
    options: dict[str, Any] = field(default_factory=dict)


def cases(n: int) -> Iterator[Case]:
    binomial, both = "bernoulli/poisson", ["bernoulli/poisson", "bernoulli/free"]
    yield Case("INAR(1)", GINAR(), binomial, [0.5, 1], [0.5, 1], [0.25, 1], both)

    months = (3 + 2 * np.sin(2 * np.pi * np.arange(12) / 12)).tolist()
    yield Case(
        "GINAR, season", GINAR(season=12), binomial, [0.5, *months], [0.5, *months], [0.25, *months], both
    )

    model, eta = GINAR(covariates=["x"]), [0.5, 0.5, 0.7]
    options = {"covariates": {"x": np.sin(2 * np.pi * np.arange(n) / 52)}}
    yield Case("GINAR, covariate", model, binomial, eta, eta, [0.25, 0.5, 0.7], both, options)

    yield Case(
        "signed INAR(1)", SignedINAR(), binomial, [-0.5, 2, 1], [-0.5, 1], [0.25, 3], ["bernoulli/free"]
    )

    eta = [0.3, 0.5, 1]
    yield Case("INGARCH(1, 1)", INGARCH(), "poisson", eta, eta, [1, 0], ["poisson"])
    yield Case(
        "INGARCH(1, 1), recursive", INGARCH(variance="recursive"), "poisson", eta, eta, eta, ["poisson"]
    )


def estimators(case: Case) -> dict[str, Estimator]:
    found = {name: estimator(name) for name in LOSSES}
    if case.model.signed:  # The Poisson loss needs a positive mean.
        found["wls, then qml"] = estimator(Loss(mean=LOSSES["wls"].mean, variance=LOSSES["qml"].variance))
        del found["qml"]
    if case.name == "INAR(1)":
        found["ls-raw without J_vm"] = replace(found["ls-raw"], cross=lambda *_: 0.0)
    return found


def fits(case: Case, counts: np.ndarray, method: Estimator) -> Iterator[MEstimates]:
    specification, n = case.model._specification, counts.shape[1]
    covariates = covariate_values(case.options.get("covariates"), case.model.covariates, n)
    step = max(1, ROWS_AT_ONCE // n)
    for first in range(0, len(counts), step):
        yield specification.estimate(specification.rows(counts[first : first + step], covariates), method)


def measure(case: Case, counts: np.ndarray, method: Estimator) -> tuple[np.ndarray, np.ndarray, float]:
    """Each parameter's coverage and each hypothesis' size among the unflagged fits, and the flagged share."""
    restrictions = [
        Restriction(case.model._specification, case.model.restriction(h)) for h in case.hypotheses
    ]
    truth, covered, rejected = np.array([*case.eta, *case.theta])[:, None], [], []
    for fit in fits(case, counts, method):
        error, se = np.concatenate([fit.mu, fit.sigma2]) - truth, np.concatenate([fit.mu_se, fit.sigma2_se])
        pvalues = np.array([restriction.test(fit).pvalue for restriction in restrictions])
        clean = np.isfinite(pvalues).all(axis=0)
        covered.append((abs(error) <= 1.959964 * se)[:, clean])
        rejected.append((pvalues <= 0.05)[:, clean])
    coverage, size = np.hstack(covered), np.hstack(rejected)
    return coverage.mean(axis=1), size.mean(axis=1), 1 - size.shape[1] / len(counts)


def outside(names: list[Any], rates: np.ndarray, band: tuple[float, float]) -> list[str]:
    return [
        f"{name} {rate:.4f}"
        for name, rate in zip(names, rates, strict=True)
        if not band[0] <= rate <= band[1]
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("-n", type=int, default=2000, help="the length of each series")
    parser.add_argument("--replicates", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="the models whose names contain this")
    args = parser.parse_args()
    print(
        f"n = {args.n}, {args.replicates} replicates, seed {args.seed}. Bands: coverage {COVERAGE}, size {SIZE}."
    )
    print("| model | loss | coverage | size | flagged | outside the bands |\n|---|---|---|---|---|---|")
    for case in (case for case in cases(args.n) if args.only in case.name):
        options = {"means": case.means, "n": args.n, "paths": args.replicates, **case.options}
        counts = case.model.simulate(case.truth, rng=stream(args.seed, case.name), **options).values
        names = [*case.model.mean_parameters, *case.model.variance_parameters]
        for loss, method in estimators(case).items():
            coverage, size, flagged = measure(case, counts.astype(float), method)
            misses = outside(names, coverage, COVERAGE) + outside(case.hypotheses, size, SIZE)
            print(
                f"| {case.name} | {loss} | {coverage.min():.3f} to {coverage.max():.3f} | "
                f"{', '.join(f'{rate:.3f}' for rate in size)} | {flagged:.3f} | {', '.join(misses)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
