"""Size and power studies: truths x lengths x hypotheses x tests -> a cube of rejection rates."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from inarreg.archive.provenance import provenance
from inarreg.jobs.scan.cube import STUDY_LAYOUT, label_coordinate
from inarreg.jobs.scan.job import Job
from inarreg.jobs.simulate.run import Truth
from inarreg.jobs.study.plan import StudyPlan, plan_study
from inarreg.runner.workers import Task, Workers, progress
from inarreg.stats.moments.sample import Sample
from inarreg.stats.sampling.streams import seed_from, stream

_VALUES_A_TASK = 1 << 19
_SERIES_A_TASK = 2000


def study(
    catalog: str | os.PathLike[str] | Mapping[str, Any],
    *,
    replicates: int | None = None,
    lengths: Iterable[int] | None = None,
    hypotheses: str | Iterable[str] | None = None,
    tests: str | Iterable[str] | None = None,
    bootstrap: int | None = None,
    order: int | None = None,
    season: int | None = None,
    power: float | None = None,
    rng: Any = None,
    workers: int = 1,
    scheduler: Any = None,
) -> xr.Dataset:
    """Simulate series from known truths, test them, and count the rejections.

    catalog: a shipped study such as "paper" or "calibration", a TOML file, or a mapping with the same keys.
    The options from `replicates` to `power` replace the catalog's. The others are as in `scan`.

    Returns `rejection_rate` (among the series that have a p-value) and its `rejection_rate_se` by
    (truth, n, hypothesis, test, level), the `void_share` of series without a p-value, and `n_needed`,
    the length at which the rate reaches `power`: NaN if the study's lengths do not get there.
    """
    overrides = {"replicates": replicates, "lengths": lengths, "hypotheses": hypotheses, "tests": tests}
    overrides |= {"bootstrap": bootstrap, "order": order, "season": season, "power": power}  # type: ignore[dict-item]
    seed, pool = seed_from(rng), Workers(workers, scheduler)
    plan = plan_study(catalog, overrides, seed)
    shape = (
        len(plan.truths),
        len(plan.lengths),
        len(plan.hypotheses),
        len(plan.jobs[0].tests),
        len(plan.levels) + 1,
    )
    tally = np.zeros(shape, dtype=np.int64)
    with progress(len(plan.truths) * sum(plan.lengths) * plan.settings["replicates"]) as advance:
        for (cell, values), counted in pool.run(_tasks(plan, seed)):
            tally[cell] += counted
            advance(values)
    return _study_cube(plan, tally, seed)


def _tasks(plan: StudyPlan, seed: int) -> Iterator[Task]:
    replicates, burn_in = plan.settings["replicates"], plan.settings["burn_in"]
    for i, (truth, job) in enumerate(zip(plan.truths, plan.jobs, strict=True)):
        for j, n in enumerate(plan.lengths):
            step = min(max(1, _VALUES_A_TASK // n), _SERIES_A_TASK)
            for first in range(0, replicates, step):
                paths = min(step, replicates - first)
                draw = partial(_draw, truth, n, first, paths, burn_in, seed)
                yield ((i, j), paths * n), partial(_count_rejections, job, plan.levels, draw), ()


def _count_rejections(job: Job, levels: list[float], draw: Callable[[], np.ndarray]) -> np.ndarray:
    """By (hypothesis, test): the p-values up to each level, and last all that exist."""
    sample = Sample(draw(), job.design)
    pvalues = np.array([job.test(sample, hypothesis)["pvalue"] for hypothesis in job.hypotheses])
    return np.stack([(pvalues <= level).sum(axis=-1) for level in [*levels, 1]], axis=-1)


def _draw(truth: Truth, n: int, first: int, paths: int, burn_in: int | None, seed: int) -> np.ndarray:
    return truth.draw(stream(seed, truth.label, f"{n} {first}"), paths, n, burn_in)


def _study_cube(plan: StudyPlan, tally: np.ndarray, seed: int) -> xr.Dataset:
    settings, tests = plan.settings, plan.jobs[0].tests
    tested = np.where(tally[..., -1:] > 0, tally[..., -1:], np.nan)
    rate = tally[..., :-1] / tested
    needed = np.apply_along_axis(_length_needed, 1, rate, np.array(plan.lengths), settings["power"])
    variables = {
        "rejection_rate": (rate, "share rejected of the series that have a p-value"),
        "rejection_rate_se": (np.sqrt(rate * (1 - rate) / tested), "Monte Carlo standard error"),
        "void_share": (1 - tally[..., -1] / settings["replicates"], "share of series with no p-value"),
        "n_needed": (needed, f"length at which the rejection rate reaches {settings['power']}"),
        "is_true": (_is_true(plan), "1 where the hypothesis names the truth's families"),
    }
    if not np.isnan(plan.published).all():
        variables["published"] = (plan.published, "published rejection rate")
    coordinates = {
        "truth": (
            "truth",
            np.array([t.label for t in plan.truths], dtype=object),
            {"long_name": "simulated model and its means"},
        ),
        "n": ("n", plan.lengths, {"long_name": "series length"}),
        "hypothesis": label_coordinate("hypothesis", plan.hypotheses),
        "test": label_coordinate("test", [test.name for test in tests]),
        "level": ("level", plan.levels, {"long_name": "significance level"}),
    }
    families = [law.family for truth in plan.truths for law in truth.laws] + [
        f for job in plan.jobs for f in job.families
    ]
    return xr.Dataset(
        {
            name: (STUDY_LAYOUT[name], values, {"long_name": words})
            for name, (values, words) in variables.items()
        },
        coordinates,
        provenance(
            "study",
            str(settings["description"]),
            settings | {"lengths": plan.lengths},
            seed=seed,
            families=families,
            tests=tests,
            source="simulation",
        ),
    )


def _is_true(plan: StudyPlan) -> np.ndarray:
    def agrees(truth: Truth, job: Job, position: int) -> bool:
        claimed = job.hypotheses[position].operators(job.design.order, job.design.season)
        return job.design == truth.design and all(
            c in (None, law) for c, law in zip(claimed, truth.laws, strict=True)
        )

    pairs = zip(plan.truths, plan.jobs, strict=True)
    return np.array(
        [[agrees(truth, job, h) for h in range(len(plan.hypotheses))] for truth, job in pairs], dtype=np.int8
    )


def _length_needed(rates: np.ndarray, lengths: np.ndarray, power: float) -> float:
    """From which on the rate stays at `power`, interpolated in log length. The shortest, if all have it."""
    short = np.flatnonzero(~(rates >= power))
    if not len(short):
        return float(lengths[0])
    last = short[-1]
    if last == len(lengths) - 1:
        return np.nan
    around = slice(last, last + 2)
    return float(
        np.ceil(np.exp(np.interp(power, np.nan_to_num(rates[around]), np.log(lengths[around]))) - 1e-9)
    )
