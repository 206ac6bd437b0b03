"""Families that declare little, beside the built-in ones."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

import inarreg
from harness import Result, best_time, run_command

FIRST_USE = """
import dataclasses, sys, time
import inarreg
from inarreg.conformance.check import find_family
inarreg.register(dataclasses.replace(inarreg.families()[sys.argv[1]], name="mine"))
start = time.process_time()
find_family("mine")
print(time.process_time() - start)
"""


def cases() -> Iterator[Result]:
    yield from _from_a_pmf()
    yield from _natural_parameter()
    yield _bare_sampler()
    yield _first_use()


def _from_a_pmf() -> Iterator[Result]:
    counts = inarreg.simulate("bernoulli/nb(r=2)", means=[0.5, 3], n=200, paths=2000, rng=1)
    scan = partial(inarreg.scan, counts)
    built_in, expected = best_time(partial(scan, "bernoulli/nb(r=2)"))

    def afresh() -> object:
        family = inarreg.Family(
            name="mine",
            parameters={"r": inarreg.Range(0)},
            pmf=lambda k, mu, r: stats.nbinom.pmf(k, r, r / (r + mu)),
        )
        inarreg.register(family, replace=True)
        return scan("bernoulli/mine(r=2)")

    first, cube = best_time(afresh)
    later, _ = best_time(partial(scan, "bernoulli/mine(r=2)"))
    np.testing.assert_allclose(cube.pvalue, expected.pvalue, rtol=0, atol=1e-3)
    yield Result(
        "scan with `nb` from its pmf, check and tables included; built in", first, built_in, within=5
    )
    yield Result("the same, once it has its tables", later, built_in, within=5)


def _natural_parameter() -> Iterator[Result]:
    one = inarreg.example("discoveries")
    panel = inarreg.simulate("bernoulli/nb(r=4)", means=[0.5, 3], n=200, paths=2000, rng=1)
    jobs = {
        "a scan of one series": partial(inarreg.scan, one),
        "a scan of 2,000": partial(inarreg.scan, panel),
        "199 replicates": partial(inarreg.scan, one, bootstrap=199, early_stopping=False, rng=1),
        "a fit": partial(inarreg.fit, one),
        "a fit with a trend": partial(inarreg.fit, one, baseline="trend"),
    }

    def afresh(job: Callable[[str], object]) -> None:
        inarreg.register(replace(inarreg.families()["cmp"], name="mine"), replace=True, check=False)
        job("bernoulli/mine")

    for name, job in jobs.items():
        formulas, _ = best_time(partial(job, "bernoulli/nb"))
        first, _ = best_time(partial(afresh, job))
        later, _ = best_time(partial(job, "bernoulli/mine"))
        yield Result(f"{name}, `bernoulli/cmp` on first use; `bernoulli/nb`", first, formulas, within=5)
        yield Result("the same, once it has its tables", later, formulas, within=5)


def _bare_sampler() -> Result:
    inarreg.register(replace(inarreg.families()["geometric"], name="bare", pgf=None, sample_sum=None))

    def timed(level: int) -> float:
        counts = inarreg.simulate("geometric/poisson", means=[0.5, level / 2], n=100, rng=1)
        options = {"tests": "score", "bootstrap": 199, "early_stopping": False, "rng": 1}
        return best_time(partial(inarreg.scan, counts, "bare/poisson", **options))[0]

    return Result(
        "bootstrap with only `sample`, at counts of 10,000; of 1,000", timed(10_000), timed(1000), within=2
    )


def _first_use() -> Result:
    names = ["genpoisson", "zip", "cmp", "betabinomial"]
    seconds = max(float(run_command(sys.executable, "-c", FIRST_USE, name)) for name in names)
    return Result("the check on first use, the slowest of four families; a second", seconds, 1, within=1)
