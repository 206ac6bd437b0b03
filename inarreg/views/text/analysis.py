"""An analysis as one screen: the answer, a table, the effort, and the commands that repeat the steps."""

import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.hypotheses.catalogs import catalog
from inarreg.inputs.options import counted
from inarreg.jobs.analysis.effort import ANY_BINOMIAL, CATALOG
from inarreg.jobs.analysis.order import highest_order
from inarreg.jobs.analysis.ranking import total_aic
from inarreg.jobs.analysis.run import Cubes
from inarreg.jobs.fit.cube import FIT, cube_of
from inarreg.stats.status import VOID
from inarreg.views.text.advice import verdict_in_words
from inarreg.views.text.answer import answers
from inarreg.views.text.layout import NONE, Table, paragraph, printable, pvalue_text, table


def analysis_text(cubes: Cubes, level: float, commands: Sequence[str]) -> str:
    lines, found = [], answers(cubes, level)
    for subject, sentences in found:
        lines += [subject, *(line for sentence in sentences for line in paragraph(sentence, 2)), ""]
    if len(found) == 1 and found[0].tells:
        shown = next(series_tables(cubes, level)) if cubes.pool is None else panel_table(cubes, level)
        lines += [*table(*shown), ""]
    lines += paragraph(effort_in_words(cubes, level))
    return "\n".join([*lines, "", "To repeat the steps:", *(f"  {command}" for command in commands)])


def series_tables(cubes: Cubes, level: float) -> Iterator[Table]:
    """For each series, each hypothesis' test beside its family's fit, at the order that suits that best."""
    fits, cells = cube_of(cubes.fit, FIT), cubes.scan.isel(test=0)
    labels, families = cells.hypothesis.values.tolist(), fits.hypothesis.values.tolist()
    header, orders = ["hypothesis", "verdict", "score p", "AIC above best", "at order"], fits.order.values
    criteria = np.where(fits.status.values & VOID == 0, fits.aic.values, np.inf)
    for pvalues, status, aic in zip(cells.pvalue_adjusted.values, cells.status.values, criteria, strict=True):
        fitted = {
            label: (own.min() - aic.min(), orders[own.argmin()])
            for label, own in zip(families, aic, strict=True)
            if np.isfinite(own.min())
        }
        rows = {
            label: [label, verdict_in_words(p, level, flags), pvalue_text(p)]
            + ([f"{fitted[label][0]:.1f}", fitted[label][1]] if label in fitted else [NONE, NONE])
            for label, p, flags in zip(labels, pvalues, status, strict=True)
        }
        ranked = [ANY_BINOMIAL, *sorted(fitted, key=fitted.__getitem__), *labels]
        yield Table(header, [rows[label] for label in dict.fromkeys(ranked)], "<<>>>")


def panel_table(cubes: Cubes, level: float) -> Table:
    assert cubes.pool is not None
    pooled, totals = cubes.pool, total_aic(cube_of(cubes.fit, FIT))
    rejected = (cubes.scan.pvalue_adjusted.values[..., 0] <= level).sum(axis=0)
    columns = pooled.hypothesis.values, pooled.pvalue.values, pooled.status.values, rejected
    rows = {
        label: [
            label,
            verdict_in_words(p, level, flags),
            pvalue_text(p),
            f"{totals[label]:,.0f}" if label in totals else NONE,
            f"{count:,}",
        ]
        for label, p, flags, count in zip(*columns, strict=True)
    }
    header = ["hypothesis", "for the panel", "pooled p", "AIC above best", "series rejecting"]
    return Table(header, [rows[label] for label in dict.fromkeys([ANY_BINOMIAL, *totals, *rows])], "<<>>>")


def effort_in_words(cubes: Cubes, level: float) -> str:
    scan, tried, whole = cubes.scan, cubes.fit.sizes["hypothesis"], len(catalog(CATALOG))
    replicates, series = options_of(scan)["bootstrap"], scan.sizes["series"]
    families = f"all {whole} families" if tried == whole else f"{tried} of the {whole} families"
    pvalues = f"up to {replicates:,} bootstrap replicates" if replicates else "no bootstrap for single series"
    return (
        f"Effort, chosen for {series:,} series of {counted(scan.sizes['time'], 'period')}: "
        f"{families}, and {pvalues}. "
        f"Verdicts are by the score test at level {level:g}{', adjusted across series' * (series > 1)}, and "
        "ranges are 95 % intervals. A hypothesis is written thinning/innovation; bernoulli is binomial thinning."
    )


def commands_of(
    cubes: Cubes, level: float, source: Sequence[str], folder: Path | None, chose_order: bool
) -> list[str]:
    """From what the cubes record. `source` is the files and the flags that read them. None writes over a file."""
    options, families = options_of(cubes.scan), cubes.fit.hypothesis.values.tolist()
    order, baseline = len(options["lags"]), ["--baseline", options["baseline"]]
    tried = (
        ["--catalog", CATALOG] if families == catalog(CATALOG) else [w for h in families for w in ("-H", h)]
    )
    scan = ["scan", *source, *baseline, "--test", "score", "-H", ANY_BINOMIAL]
    at_level = ["--level", level] * (level != 0.05)
    resampling = ["--bootstrap", options["bootstrap"], *_seed(cubes.scan)] * bool(options["bootstrap"])
    steps = []
    if chose_order and order < highest_order(cubes.scan.sizes["time"]):
        steps.append(_command(*scan, "--order", order + 1) + f"  # lag {order + 1} adds little")
    kept = ["-o", "scan.nc"] * (cubes.pool is not None and folder is None)
    steps.append(_command(*scan, *tried, "--order", order, *resampling, *at_level, *kept))
    if cubes.pool is not None:
        steps.append(_command("pool", (folder or Path()) / "scan.nc", *_seed(cubes.pool), *at_level))
    orders = ",".join(map(str, options_of(cubes.fit)["orders"]))
    return [*steps, _command("fit", *source, *baseline, *tried, "--order", orders)]


def _seed(cube: xr.Dataset) -> list[str]:
    return ["--seed", cube.attrs.get("seed", "")]


def _command(*words: object) -> str:
    return printable(shlex.join(["inarreg", *map(str, words)]))
