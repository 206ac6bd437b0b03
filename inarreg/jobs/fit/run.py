"""Counts x hypotheses -> a cube of conditional maximum-likelihood fits."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from inarreg import limits
from inarreg.archive.provenance import provenance
from inarreg.errors import InarregError
from inarreg.inputs.labelled import as_counts
from inarreg.inputs.validate import check_counts, time_text
from inarreg.jobs.fit.cube import fit_cube
from inarreg.jobs.fit.search import Fitted, Search
from inarreg.jobs.scan.cube import with_counts
from inarreg.registry.candidate import Candidate
from inarreg.registry.catalogs import catalog
from inarreg.registry.hypothesis import Hypothesis, parse_all
from inarreg.runner.workers import Workers, progress
from inarreg.stats.design import Design
from inarreg.stats.likelihood.rows import Rows, usable
from inarreg.stats.moments.sample import Sample
from inarreg.stats.status import Status
from inarreg.stats.types import Floats, Ints

# The work grows with the square of the largest count, and with the cube of the number of means.
MAX_FITTED_COUNT = 10_000
MAX_FITTED_MEANS = 24

_SERIES_A_CHUNK = 256
_VALUES_A_CHUNK = 1 << 18


def fit(
    counts: Any,
    hypotheses: str | Iterable[str] | None = None,
    *,
    order: int | Iterable[int] = 1,
    lags: Iterable[int] | None = None,
    season: int | None = None,
    keep_counts: bool = True,
    workers: int = 1,
) -> xr.Dataset:
    """Fit every model to every series by conditional maximum likelihood.

    counts: as for `scan`. A row with a gap in its window is left out.
    hypotheses: such as "zj/nb", where a shape without a value is estimated; the `models` catalog by default.
    order, lags: the model's lags are 1 to `order`, or those listed. Several orders, such as [1, 2, 3], are
        fitted to the same rows and add a dimension `order`.
    season: the period over which the innovation's mean varies, such as 12.
    keep_counts: keep the counts in the cube, which `diagnose` and `forecast` need.
    workers: share the series among this many local processes.

    Returns the cube: `loglik`, `aic`, `bic` and `status` by (series, hypothesis); `mu` and `mu_se` by
    component too; and any estimated shapes in `shape_value` and `shape_se`. A flag in `status` says why a
    cell has no fit. An estimate on a bound of its range has no standard error.
    """
    chosen = parse_all(catalog("models") if hypotheses is None else hypotheses)
    job, pool = _Job(chosen, _designs(order, lags, season)), Workers(workers)
    models, labelled = job.models, as_counts(counts)
    cells = len(labelled) * len(chosen) * len(job.designs) * job.designs[-1].size * (1 + len(job.shape_names))
    limits.check_size("cells", cells, limits.MAX_CELLS_IN_MEMORY, "fit fewer series or models at a time")
    limits.check_size("counts", labelled.size, limits.MAX_VALUES_IN_MEMORY, "fit fewer series at a time")
    labelled = labelled.compute()
    _check_counts(labelled)
    attributes = provenance(
        "fit",
        "Conditional maximum-likelihood fits of INAR models",
        job.options | {"start": time_text(labelled.time.values[0])},
        families=[operator.family for hypothesis in chosen for operator in hypothesis.named],
        source=labelled.attrs.get("source"),
    )
    arrays = _run(job, labelled.values, pool)
    cube = fit_cube(arrays, labelled.series.values, models, job.shape_names, attributes)
    return with_counts(cube, labelled) if keep_counts else cube


def _designs(order: Any, lags: Iterable[int] | None, season: int | None) -> list[Design]:
    orders = list(order) if np.iterable(order) and not isinstance(order, str) else [order]
    if not orders:
        raise InarregError("the list of orders is empty: give one, such as 1")
    if len(orders) > 1 and lags is not None:
        raise InarregError("several orders and chosen lags disagree: give only one of them")
    designs = sorted({Design.of(each, lags, season) for each in orders}, key=lambda design: design.order)
    limits.check_size(
        "means to fit",
        designs[-1].size,
        MAX_FITTED_MEANS,
        "choose fewer lags, such as 1,12, or fewer seasons",
    )
    return designs


def _check_counts(counts: xr.DataArray) -> None:
    check_counts(counts.values, counts.series.values, counts.time.values)
    largest = np.fmax.reduce(counts.values, axis=1)
    for position in np.flatnonzero(largest > MAX_FITTED_COUNT):
        raise InarregError(
            f"series {counts.series.values.tolist()[position]!r} has a count of {largest[position]:,.0f}, past "
            f"the limit of {MAX_FITTED_COUNT:,} for an exact likelihood: leave it out, or use `scan`"
        )


@dataclass(frozen=True)
class _Job:
    hypotheses: list[Hypothesis]
    designs: list[Design]

    @cached_property
    def models(self) -> list[list[Candidate]]:
        """By hypothesis, then by order."""
        return [[Candidate(hypothesis, design) for design in self.designs] for hypothesis in self.hypotheses]

    @cached_property
    def shape_names(self) -> list[str]:
        return sorted({shape.name for models in self.models for shape in models[-1].shapes})

    @property
    def options(self) -> dict[str, Any]:
        widest = self.designs[-1]
        return {"lags": widest.lags, "orders": [each.order for each in self.designs], "season": widest.season}

    def fit_block(self, block: np.ndarray, tick: Callable[[int], Any] | None = None) -> dict[str, np.ndarray]:
        """The cube's variables for these series, as (series, hypothesis, order, ...)."""
        counts = block.astype(float)
        used = usable(counts, self.designs[-1])
        arrays = self._blank(len(counts)) | {"nobs": used.sum(axis=1, dtype=np.int32)}
        for o, design in enumerate(self.designs):
            sample, rows = Sample(counts, design), Rows.of(counts, design, used)
            unfitted = _unfitted(sample, rows, arrays["nobs"])
            arrays["status"][:, :, o] = unfitted[:, None]
            series = np.flatnonzero(unfitted == 0)
            for h, models in enumerate(self.models):
                if len(series):
                    fitted = Search(models[o], rows, series, sample.mu[series, : design.order]).run()
                    self._store(
                        fitted, models[o], series, {n: a[:, h, o] for n, a in arrays.items() if a.ndim > 1}
                    )
                if tick:
                    tick(len(counts))
        return arrays

    def _blank(self, series: int) -> dict[str, np.ndarray]:
        cell = (series, len(self.hypotheses), len(self.designs))
        means = (*cell, self.designs[-1].size)
        shapes = (*means, len(self.shape_names))
        sizes = {"loglik": cell, "mu": means, "mu_se": means, "shape_value": shapes, "shape_se": shapes}
        return {name: np.full(size, np.nan) for name, size in sizes.items()} | {
            "status": np.zeros(cell, np.int32)
        }

    def _store(self, fitted: Fitted, model: Candidate, series: Ints, cells: dict[str, np.ndarray]) -> None:
        components = self.designs[-1].components
        places = np.array([components.index(name) for name in model.design.components])
        cells["loglik"][series], cells["status"][series] = fitted.loglik, fitted.status
        for mean, shape, numbers in (
            ("mu", "shape_value", fitted.values),
            ("mu_se", "shape_se", fitted.errors),
        ):
            cells[mean][series[:, None], places] = numbers[:, : len(places)]
            for column, each in enumerate(model.shapes, len(places)):
                where = series[:, None], places[each.components], self.shape_names.index(each.name)
                cells[shape][where] = numbers[:, [column]]


def _unfitted(sample: Sample, rows: Rows, nobs: Ints) -> Ints:
    """As in a scan, but a higher order may have left fewer rows than this design could use."""
    table = rows.values
    regressors = [*table.T[1:-1], *(table[:, 0] == season for season in range(sample.season))]
    unseen = np.any([rows.mean(column) == 0 for column in regressors], axis=0)
    return np.select(
        [nobs < sample.design.rows_needed, sample.unfitted != 0, unseen],
        [np.int32(Status.TOO_SHORT), sample.unfitted, np.int32(Status.SINGULAR_DESIGN)],
    )


def _run(job: _Job, counts: Floats, pool: Workers) -> dict[str, np.ndarray]:
    series, each = len(counts), len(job.hypotheses) * len(job.designs)
    step = max(1, min(_SERIES_A_CHUNK, _VALUES_A_CHUNK // counts.shape[1], -(-series // pool.count)))
    pool = Workers() if series <= step else pool
    blocks = {}
    with progress(series * each) as advance:
        fit_block = partial(job.fit_block, tick=advance if pool.in_process else None)
        for first, arrays in pool.run(
            (i, fit_block, (counts[i : i + step],)) for i in range(0, series, step)
        ):
            blocks[first] = arrays
            if not pool.in_process:
                advance(len(arrays["nobs"]) * each)
    return {name: np.concatenate([blocks[first][name] for first in sorted(blocks)]) for name in blocks[0]}
