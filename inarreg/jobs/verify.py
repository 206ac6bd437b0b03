"""Running a recorded scan again."""

from typing import Any

import numpy as np
import xarray as xr

from inarreg.archive.merge import same
from inarreg.archive.provenance import options_of
from inarreg.errors import InarregError
from inarreg.inputs.labelled import as_counts
from inarreg.jobs.scan.cube import scan_cube, select
from inarreg.jobs.scan.job import Job
from inarreg.jobs.scan.verdicts import scan_of
from inarreg.registry.hypothesis import parse
from inarreg.runner.chunks import plan_chunks, run_chunks
from inarreg.runner.workers import Workers
from inarreg.stats.design import Design
from inarreg.stats.multiplicity import adjust
from inarreg.stats.status import Status


def verify(cube: xr.Dataset, *, counts: Any = None, workers: int = 1) -> list[str]:
    """Run the scan that a cube records, and describe each variable that differs. Empty if none does.

    `counts` is needed only for a cube that was made without them.
    """
    cube = scan_of(cube)
    options = options_of(cube)
    design = Design.of(lags=options["lags"], season=options["season"])
    hypotheses = [parse(label) for label in cube.hypothesis.values]
    tests = cube.test.values.tolist()
    job = Job.of(
        design,
        hypotheses,
        tests,
        options["bootstrap"],
        int(cube.attrs.get("seed", 0)),
        options["early_stopping"],
    )
    data, found = _counts_of(cube, counts), _Differences()
    for chunk, arrays in run_chunks(data, job, plan_chunks(data, job), Workers(workers)):
        stored = cube.drop_vars("counts", errors="ignore").isel(series=chunk).compute()
        again = scan_cube(arrays, stored.series.values, hypotheses, tests, design, {}).sel(
            component=cube.component
        )
        for name in [*again.data_vars, *(["variance_formula"] if chunk.start == 0 else [])]:
            if name in stored.variables:
                found.compare(stored[name], again[name].values, stored.status & Status.NOT_SCANNED == 0)
    for position in range(len(hypotheses)):
        column = cube[["pvalue", "pvalue_adjusted"]].isel(hypothesis=[position]).compute()
        found.compare(column.pvalue_adjusted, adjust(column.pvalue.values, options["adjust"]))
    return found.sentences()


def _counts_of(cube: xr.Dataset, counts: Any) -> xr.DataArray:
    if counts is not None:
        return select(as_counts(counts).to_dataset(), series=cube.series.values.tolist()).counts
    if "counts" not in cube:
        raise InarregError("the cube was made without its counts: give them with --counts FILE (counts=...)")
    return cube.counts


class _Differences:
    def __init__(self) -> None:
        self.counts: dict[str, int] = {}
        self.examples: dict[str, str] = {}

    def compare(self, stored: xr.DataArray, again: np.ndarray, scanned: xr.DataArray | None = None) -> None:
        differs = stored.copy(data=~same(stored.values, again))
        if scanned is not None and {"series", "hypothesis"} <= set(stored.dims):
            differs &= scanned if "test" in stored.dims else scanned.any("test")
        if not differs.any():
            return
        name, at = str(stored.name), np.unravel_index(differs.values.argmax(), differs.shape)
        where = ", ".join(
            str(stored[dimension].values[i]) for dimension, i in zip(stored.dims, at, strict=True)
        )
        self.counts[name] = self.counts.get(name, 0) + int(differs.sum())
        self.examples.setdefault(
            name, f"at ({where}) the cube has {stored.values[at]}, and the new run {again[at]}"
        )

    def sentences(self) -> list[str]:
        hints = {
            "pvalue_adjusted": " Series that were selected or concatenated since need `merge` to adjust afresh."
        }
        return [
            f"{name} differs in {count:,} place{'s' * (count > 1)}: {self.examples[name]}.{hints.get(name, '')}"
            for name, count in self.counts.items()
        ]
