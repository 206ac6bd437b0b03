"""Running a recorded scan or fit again."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import xarray as xr

from inarreg import progress
from inarreg.archive.layout import Layout
from inarreg.archive.merge import known_flags, was_run
from inarreg.archive.provenance import kind_of, record_of
from inarreg.archive.selection import not_empty, select
from inarreg.errors import InarregError
from inarreg.inputs.labelled import as_counts
from inarreg.inputs.options import counted
from inarreg.inputs.types import CountsLike
from inarreg.jobs.backtest.job import BacktestJob
from inarreg.jobs.fit.job import FitJob
from inarreg.jobs.kinds import LAYOUTS
from inarreg.jobs.revisions import CORRECTIONS, of_test
from inarreg.jobs.scan.job import ScanJob
from inarreg.runner.chunks import plan_chunks, run_chunks
from inarreg.runner.job import Job
from inarreg.runner.workers import Scheduler, Workers

_JOBS: dict[str, Callable[[xr.Dataset], Job]] = {
    "scan": ScanJob.recorded_in,
    "fit": FitJob.recorded_in,
    "backtest": BacktestJob.recorded_in,
}


@progress.stage("verifying")
def verify(
    cube: xr.Dataset,
    *,
    counts: CountsLike | None = None,
    workers: int = 1,
    scheduler: Scheduler | None = None,
) -> list[str]:
    """Run the scan or fit that a cube records, and say where the new results differ from the cube's.

    Of an older archive, only the variables and flags that its release had are compared.

    Parameters
    ----------
    cube
        A scan, a fit or a backtest. The plugins that it names must be installed.
    counts
        The counts that it was made from. They are needed only if the cube was made without them.
    workers, scheduler
        As in `scan`.

    Returns
    -------
    list of str
        A sentence for each variable that differs, with an example, and with any correction made to its method
        since. The list is empty if the cube is reproduced.

    Examples
    --------
    >>> import inarreg
    >>> cube = inarreg.scan(inarreg.example("coal"), "bernoulli/poisson")
    >>> inarreg.verify(cube)
    []
    >>> inarreg.verify(cube.assign(nobs=cube.nobs + 1))
    ['nobs differs in 1 place: at (coal) the cube has 112, and the new run 111.']
    """
    kind = kind_of(cube, *_JOBS)
    cube = not_empty(LAYOUTS[kind].whole(cube))
    job, data = _JOBS[kind](cube), _counts_of(cube, counts)
    found = _Differences(job.layout, cube, job.manifest()["revisions"])
    for chunk, arrays in run_chunks(data, job, plan_chunks(data, job), Workers(workers, scheduler)):
        stored = cube.drop_vars("counts", errors="ignore").isel(series=chunk).compute()
        again = _labelled_as(job.cube(arrays, data[chunk]), stored)
        for name, variable in job.layout.variables.items():
            is_new = name in again.variables and ("series" in again[name].dims or chunk.start == 0)
            if is_new and name in stored.variables:
                job.layout.require(stored, [name])
                present = was_run(stored, stored[name].dims, variable.of_test)
                found.compare(stored[name], again[name].values, present)
    for name, each in job.across.items():
        for position in range(len(job.hypotheses)):
            column = cube[[each.source, name]].isel(hypothesis=[position]).compute()
            found.compare(column[name], each.function(column[each.source].values), np.True_)
    return found.sentences([*job.across])


def _counts_of(cube: xr.Dataset, counts: CountsLike | None) -> xr.DataArray:
    if counts is None and "counts" not in cube:
        raise InarregError("the cube was made without its counts: give them with --counts FILE (counts=...)")
    if counts is None:
        return cube.counts
    given = select(
        as_counts(counts).reset_coords(drop=True).to_dataset(), series=cube.series.values.tolist()
    ).counts
    covariates = {
        name: each.variable for name, each in cube.coords.items() if name != "time" and "time" in each.dims
    }
    if "baseline" in cube and not given.time.variable.equals(cube.time.variable):
        raise InarregError(
            "the counts have other times than the cube's baseline: give those that it was made from"
        )
    return given.assign_coords(covariates)


def _labelled_as(again: xr.Dataset, stored: xr.Dataset) -> xr.Dataset:
    """A user may have selected some components or orders. The job has the others' labels from the cube."""
    own = [
        name for name in again.dims if name in stored.dims and name not in ("series", "hypothesis", "test")
    ]
    return again.reindex({name: stored[name].values for name in own})


class _Differences:
    def __init__(self, layout: Layout, cube: xr.Dataset, revisions: dict[str, int]) -> None:
        self.layout, self.flags = layout, known_flags([cube])
        recorded = record_of(cube, "revisions")
        self.revised = {
            method: (recorded.get(method, 1), now)
            for method, now in revisions.items()
            if recorded.get(method, 1) != now
        }
        self.counts: Counter[str] = Counter()
        self.examples: dict[str, str] = {}
        self.causes: dict[str, dict[str, None]] = {}

    def compare(self, stored: xr.DataArray, again: np.ndarray, ran: xr.Variable | np.bool_) -> None:
        name, again = str(stored.name), again.reshape(stored.shape)
        if name == "status":
            again = again & self.flags
        differs = stored.copy(data=~self.layout.variables[name].same(stored.values, again) & ran)
        if not differs.any():
            return
        at = np.unravel_index(differs.values.argmax(), differs.shape)
        where = ", ".join(
            str(stored[dimension].values[i]) for dimension, i in zip(stored.dims, at, strict=True)
        )
        self.counts[name] += int(differs.sum())
        self.examples.setdefault(
            name, f"at ({where}) the cube has {stored.values[at]}, and the new run {again[at]}"
        )
        self.causes.setdefault(name, {}).update(dict.fromkeys(self._corrections(differs)))

    def sentences(self, across: list[str]) -> list[str]:
        hint = " Series that were selected or concatenated since need `merge` to adjust afresh."
        return [
            f"{name} differs in {counted(count, 'place')}: {self.examples[name]}."
            + "".join(self.causes[name])
            + (hint if name in across else "")
            for name, count in self.counts.items()
        ]

    def _corrections(self, differs: xr.DataArray) -> list[str]:
        """Those since the cube was made that bear on these differences."""
        tests = [self.layout.variables[str(differs.name)].of_test]
        if "test" in differs.dims:
            tests += list(differs.test.values[differs.any(set(differs.dims) - {"test"})])
        sentences = []
        for method, (then, now) in self.revised.items():
            since = CORRECTIONS.get(method, [])[then - 1 :]
            bearing = [each.what for each in since if not each.variables or differs.name in each.variables]
            if then > now:
                sentences.append(
                    f" The cube has a later revision of {method} ({then}) than this one: upgrade."
                )
            elif bearing or method in (of_test(test) for test in tests if test):
                what = f": {'; '.join(bearing)}" if bearing else ""
                sentences.append(f" Corrected since: {method}, from revision {then} to {now}{what}.")
        return sentences
