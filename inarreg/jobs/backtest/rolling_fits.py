"""The fit of a block's counts up to each origin in turn."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inarreg.hypotheses.baseline_terms import DATED
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.jobs.fit.baselines import Baselines
from inarreg.jobs.fit.job import FitJob
from inarreg.runner.job import Arrays, Block

# Most of a small fit's time does not grow with the number of series, so origins are fitted together, as a panel.
ORIGINS_AT_ONCE = 10


def rolling_fits(whole: FitJob, block: Block, origins: list[int]) -> Iterator[tuple[FitJob, Arrays]]:
    """For each origin, the job as it would be if the time axis ended there, and its arrays.

    Each search starts from the latest earlier estimates, if the baselines have the same terms as then.
    """
    jobs, first, size = [_job_up_to(whole, origin) for origin in origins], 0, len(block.counts)
    last: Arrays = {}
    while first < len(jobs):
        job, stop = jobs[first], first + 1
        while first and stop < min(first + ORIGINS_AT_ONCE, len(jobs)) and _are_alike(job, jobs[stop]):
            stop += 1
        is_warm = first and job.labels.terms == jobs[first - 1].labels.terms
        start = _as_start(job, last, stop - first) if is_warm else None
        fits = jobs[stop - 1].run_block(_as_panel(block, origins[first:stop]), slice(None), start)
        for k, own in enumerate(jobs[first:stop]):
            last = {name: each[k * size : (k + 1) * size] for name, each in fits.items()}
            yield own, last
        first = stop


def up_to(block: Block, last: int) -> Block:
    covariates = {name: each[..., : last + 1] for name, each in block.covariates.items()}
    return Block(block.counts[:, : last + 1], block.series, block.time[: last + 1], covariates)


def _as_panel(block: Block, origins: list[int]) -> Block:
    """A copy of the series for each origin, with gaps in place of the counts after it."""
    block, copies = up_to(block, origins[-1]), len(origins)
    is_known = np.arange(len(block.time)) <= np.array(origins)[:, None, None]
    covariates = {n: np.tile(x, (copies, 1)) if x.ndim > 1 else x for n, x in block.covariates.items()}
    counts = np.concatenate(np.where(is_known, block.counts, np.nan))
    return Block(counts, np.tile(block.series, copies), block.time, covariates)


def _are_alike(first: FitJob, second: FitJob) -> bool:
    """`auto` chooses from terms that depend on the length of the axis."""
    pairs = zip(first.plans, second.plans, strict=True)
    return all(not (a and b) or (a.baseline == b.baseline and not a.baseline.auto) for a, b in pairs)


def _as_start(job: FitJob, fits: Arrays, copies: int) -> Arrays:
    """Without estimated feedback, whose likelihood has several maxima that change places as counts come in."""
    start = {name: np.concatenate([each] * copies) for name, each in fits.items()}
    for b, plan in enumerate(job.plans):
        if plan and plan.feedback and plan.feedback.size:
            job.of_baseline(start, b)["coefficient"][:] = np.nan
    return start


def _job_up_to(job: FitJob, origin: int) -> FitJob:
    if job.baselines is None:
        return job
    plans = {label: _plan_up_to(plan, origin) for label, plan in job.baselines.plans.items()}
    return replace(job, baselines=Baselines(plans))


def _plan_up_to(plan: BaselinePlan, origin: int) -> BaselinePlan:
    """Without the terms that are dated after the origin, of which the counts so far know nothing."""
    terms = tuple(
        term for term in plan.baseline.terms if term.kind not in DATED or plan.position(term) <= origin
    )
    axis = replace(plan.axis, labels=plan.axis.labels[: origin + 1])
    return replace(plan, baseline=replace(plan.baseline, terms=terms), axis=axis)
