"""Size and power studies: truths x lengths x hypotheses x tests -> a cube of rejection rates."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr

from inarreg import progress
from inarreg.archive.output import PathLike
from inarreg.archive.provenance import provenance
from inarreg.errors import InarregError
from inarreg.inputs.real_values import given_names
from inarreg.jobs.baselines.covariates import covariates_at
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.jobs.revisions import revisions
from inarreg.jobs.scan.samples import Part, over_parts, parts_of
from inarreg.jobs.scan.testing import Testing
from inarreg.jobs.simulate.truth import Truth
from inarreg.jobs.study.cube import STUDY
from inarreg.jobs.study.plan import StudyPlan, plan_study
from inarreg.runner.checkpoint import checkpoint_for
from inarreg.runner.job import Arrays, Block
from inarreg.runner.run import run_tasks
from inarreg.runner.workers import Scheduler, Task, Workers
from inarreg.stats.sampling.streams import Seed, seed_from, stream
from inarreg.stats.status import IN_DOUBT

_VALUES_A_TASK = 1 << 19
_SERIES_A_TASK = 2000


def study(
    catalog: str | os.PathLike[str] | Mapping[str, object],
    *,
    replicates: int | None = None,
    lengths: Iterable[int] | None = None,
    hypotheses: str | Iterable[str] | None = None,
    tests: str | Iterable[str] | None = None,
    bootstrap: int | None = None,
    order: int | None = None,
    season: int | None = None,
    baseline: str | None = None,
    power: float | None = None,
    rng: Seed = None,
    workers: int = 1,
    scheduler: Scheduler | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Simulate series from known truths, test them, and count the rejections.

    The options from `replicates` to `power` replace the catalog's values.

    Parameters
    ----------
    catalog : str, path or mapping
        A shipped study such as ``"paper"`` or ``"calibration"``, a TOML file, or a mapping with the same keys.
    replicates : int, optional
        The number of series for each truth and length.
    lengths : list of int, optional
        The lengths of the series.
    hypotheses, tests : str or list of str, optional
        As in `scan`. The hypothesis ``"true"`` stands for each truth's own families.
    bootstrap : int, optional
        The number of bootstrap replicates for each series.
    order, season : int, optional
        Those of the model that the tests fit. By default, each truth's own.
    baseline : str, optional
        The one that the tests fit: ``"true"`` for each truth's own, ``"constant"``, ``"auto"``, or terms.
    power : float, optional
        The rejection rate that ``n_needed`` aims at.
    rng : int or numpy.random.Generator, optional
        The seed.
    workers, scheduler, output, overwrite
        As in `scan`.

    Returns
    -------
    xarray.Dataset
        By (truth, n, hypothesis, test, level): the ``rejection_rate`` among the series that have a p-value, its
        ``rejection_rate_se``, and the ``uncautioned_rate``, which leaves out rejections that a scan prints as in
        doubt. By (truth, n, hypothesis, test): the ``caution_share`` of series in doubt, and the ``void_share``
        without a p-value. By (truth, hypothesis, test, level): ``n_needed``, the length at which the rate reaches
        `power`, or NaN if none does. By (truth, hypothesis): ``is_true``.

    Examples
    --------
    >>> import inarreg
    >>> plan = {"truth": {"model": "geometric/poisson", "means": [0.5, 1]}, "lengths": [500]}
    >>> cube = inarreg.study(plan, hypotheses="bernoulli/poisson", tests="score", replicates=50, rng=1)
    >>> cube.rejection_rate.item() > 0.9
    True
    """
    overrides: dict[str, object] = {
        "replicates": replicates,
        "lengths": lengths,
        "hypotheses": hypotheses,
        "tests": tests,
    }
    overrides |= {
        "bootstrap": bootstrap,
        "order": order,
        "season": season,
        "baseline": baseline,
        "power": power,
    }
    checkpoint = checkpoint_for(output, overwrite, [] if isinstance(catalog, Mapping) else [catalog])
    seed, pool = seed_from(checkpoint.seed(rng) if checkpoint else rng), Workers(workers, scheduler)
    plan = plan_study(catalog, overrides, seed)
    shape = (
        len(plan.truths),
        len(plan.lengths),
        len(plan.hypotheses),
        len(plan.testings[0].tests),
        2,
        len(plan.levels) + 1,
    )
    tally = np.zeros(shape, dtype=np.int64)
    for (i, j, _), arrays in run_tasks(list(_tasks(plan, seed)), pool, checkpoint, _manifest(plan, seed)):
        tally[i, j] += arrays["tally"]
    cube = _study_cube(plan, tally, seed)
    if checkpoint:
        checkpoint.finish(cube)
    return cube


def _manifest(plan: StudyPlan, seed: int) -> dict[str, object]:
    return {
        "options": plan.settings,
        "truths": [truth.hypothesis.definition for truth in plan.truths],
        "hypotheses": [testing.manifest() for testing in plan.testings],
        "revisions": _revisions(plan),
        "seed": str(seed),
    }


def _revisions(plan: StudyPlan) -> dict[str, int]:
    return plan.testings[0].revisions | revisions("simulation", "cautions", "baseline")


def _tasks(plan: StudyPlan, seed: int) -> Iterator[Task]:
    replicates, burn_in = plan.settings["replicates"], plan.settings["burn_in"]
    for i, (truth, testing) in enumerate(zip(plan.truths, plan.testings, strict=True)):
        for j, n in enumerate(plan.lengths):
            baseline = plan.baseline(truth, n)
            covariates = _covariates(truth, baseline, n)
            step = min(max(1, _VALUES_A_TASK // n), _SERIES_A_TASK)
            for first in range(0, replicates, step):
                paths = min(step, replicates - first)
                draw = partial(_draw, truth, n, first, paths, burn_in, seed)
                yield Task(
                    (i, j, first),
                    paths * n,
                    partial(_count_rejections, testing, baseline, covariates, plan.levels, draw),
                )


def _covariates(truth: Truth, baseline: BaselinePlan | None, n: int) -> dict[str, np.ndarray]:
    given, found = truth.baseline.covariates if truth.baseline else None, {}
    for name, coordinate in baseline.coordinates.items() if baseline else ():
        if name not in given_names(given):
            raise InarregError(f"the covariate {name!r} has no values: add it to the truth's `covariates`")
        found[coordinate] = covariates_at(given, [name], np.arange(1), np.arange(n))[name].ravel()
    return found


def _count_rejections(
    testing: Testing,
    baseline: BaselinePlan | None,
    covariates: dict[str, np.ndarray],
    levels: list[float],
    draw: Callable[[], np.ndarray],
) -> Arrays:
    """By (hypothesis, test), of all series and of those not in doubt: the p-values up to each level, and up to 1."""

    def work(part: Part) -> Arrays:
        found = [part.test(hypothesis) for hypothesis in progress.through(testing.hypotheses)]
        return {name: np.array([each[name] for each in found]) for name in ("pvalue", "status")}

    counts = draw()
    block = Block(counts, np.arange(len(counts)), np.arange(counts.shape[1]), covariates)
    cells = over_parts(parts_of(testing, baseline, block, lambda _: None)[0], work)
    pvalues = np.stack(
        [cells["pvalue"], np.where(cells["status"] & IN_DOUBT, np.nan, cells["pvalue"])], axis=2
    )
    return {"tally": np.stack([(pvalues <= level).sum(axis=-1) for level in [*levels, 1]], axis=-1)}


def _draw(truth: Truth, n: int, first: int, paths: int, burn_in: int | None, seed: int) -> np.ndarray:
    return truth.draw(stream(seed, truth.label, f"{n} {first}"), paths, n, burn_in)


def _study_cube(plan: StudyPlan, tally: np.ndarray, seed: int) -> xr.Dataset:
    settings, tests = plan.settings, plan.testings[0].tests
    tally, uncautioned = tally[..., 0, :], tally[..., 1, :]
    tested = np.where(tally[..., -1:] > 0, tally[..., -1:], np.nan)
    rate = tally[..., :-1] / tested
    needed = np.apply_along_axis(_length_needed, 1, rate, np.array(plan.lengths), settings["power"])
    arrays = {
        "rejection_rate": rate,
        "rejection_rate_se": np.sqrt(rate * (1 - rate) / tested),
        "uncautioned_rate": uncautioned[..., :-1] / tested,
        "caution_share": 1 - uncautioned[..., -1] / tested[..., 0],
        "void_share": 1 - tally[..., -1] / settings["replicates"],
        "n_needed": needed,
        "is_true": _is_true(plan),
    } | ({} if np.isnan(plan.published).all() else {"published": plan.published})
    labels = {
        "truth": [truth.label for truth in plan.truths],
        "n": plan.lengths,
        "hypothesis": plan.hypotheses,
        "test": [test.name for test in tests],
        "level": plan.levels,
    }
    families = [law.family for truth in plan.truths for law in truth.laws]
    attributes = provenance(
        "study",
        str(settings["description"]),
        settings | {"lengths": plan.lengths},
        _revisions(plan),
        seed=seed,
        families=families + [family for testing in plan.testings for family in testing.families],
        tests=tests,
        source="simulation",
    )
    return STUDY.assemble(arrays, labels, attributes)


def _is_true(plan: StudyPlan) -> np.ndarray:
    def agrees(truth: Truth, testing: Testing, position: int) -> bool:
        moves = plan.baseline(truth, plan.lengths[0]) is not None
        claimed = testing.hypotheses[position].operators(testing.design.order, testing.design.season)
        return (
            testing.design.lags == truth.design.lags
            and testing.design.season in (1 if moves else 0, truth.design.season)
            and all(
                c is None
                or c.with_shapes({name: law.parameters.get(name, np.nan) for name in c.unset}) == law
                for c, law in zip(claimed, truth.laws, strict=False)
            )
        )

    pairs = zip(plan.truths, plan.testings, strict=True)
    return np.array(
        [[agrees(truth, testing, h) for h in range(len(plan.hypotheses))] for truth, testing in pairs],
        dtype=np.int8,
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
