"""Why a scan's rejections may not be the operator's fault, and which scan to run next."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.archive.selection import series_blocks
from inarreg.hypotheses.baseline_terms import CONSTANT, SLOW, Baseline, Term, parse_baseline
from inarreg.jobs.scan.verdicts import special_cases, verdict_test
from inarreg.stats.status import IN_DOUBT, Status
from inarreg.stats.types import Bools, Floats, Ints


class Doubts(NamedTuple):
    """The flags that put rejections in doubt, and the terms of a baseline that would answer them."""

    flags: int
    terms: tuple[Term, ...] = ()

    @classmethod
    def of(cls, suspected: str, status: Ints, pvalues: Floats, level: float) -> "Doubts":
        """For one series, from the cube's `suspected` and the flags and p-values of its verdicts."""
        flags = int(np.bitwise_or.reduce(status[pvalues <= level], initial=0)) & IN_DOUBT
        terms = parse_baseline(suspected or CONSTANT).terms
        return cls(flags, tuple(term for term in terms if flags & _flag_of(term)))


def _flag_of(term: Term) -> Status:
    return Status.OUTLIER if term.kind == "outlier" else Status.MOVING_BASELINE


class Rescan(NamedTuple):
    """The options of another scan of the same counts. With no `catalog` it keeps the hypotheses."""

    baseline: Baseline
    lags: list[int]
    catalog: str | None = None

    @classmethod
    def like(cls, cube: xr.Dataset) -> "Rescan":
        options = options_of(cube)
        return cls(parse_baseline(options.get("baseline", CONSTANT)), options["lags"])


def remedy(cube: xr.Dataset, doubts: Doubts) -> Rescan | None:
    """First `auto`, then the terms that it missed, then one more lag. None if nothing is left to try."""
    same = Rescan.like(cube)
    if not same.baseline.auto:
        return same._replace(baseline=replace(same.baseline, auto=True))
    if doubts.terms:
        return same._replace(baseline=replace(same.baseline, terms=(*same.baseline.terms, *doubts.terms)))
    if not doubts.flags & (Status.AUTOCORRELATED | Status.NONSTATIONARY):
        return None
    missing = min(set(range(1, len(same.lags) + 2)) - set(same.lags))
    return same._replace(lags=sorted([*same.lags, missing]))


def could_be_wandering(cube: xr.Dataset, level: float) -> Bools:
    """By series of a scan, or once for a pool: whether a thinning is rejected in a way that a wandering level explains.

    Such a level looks like more variance in a lag's thinning. No check of the mean can rule it out.
    """
    is_scan = "test" in cube.dims
    cells = cube.sel(test=verdict_test(cube)) if is_scan else cube
    rejected = (cells.pvalue_adjusted if is_scan else cells.pvalue) <= level
    if "signed_score" in cells:
        excess = cells.signed_score
    elif {"sigma2", "kappa"} <= set(cells):
        excess = cells.sigma2 - cells.kappa
    else:
        excess = None
    if excess is None or "component" not in excess.dims or Rescan.like(cube).baseline.feedback is not None:
        return np.zeros(rejected.shape[:-1], dtype=bool)
    lags = excess.isel(component=np.char.startswith(excess.component.values.astype(str), "lag"))
    return np.asarray((rejected & (lags > 0).any("component")).any("hypothesis"))


def count_wandering(cube: xr.Dataset, level: float) -> int:
    """For how many series `could_be_wandering` holds. The scan may be larger than memory, so little is read."""
    excess = ["signed_score"] if "signed_score" in cube else ["sigma2", "kappa"]
    needed = cube[["pvalue_adjusted", *(name for name in excess if name in cube)]]
    blocks = series_blocks(needed, cube.pvalue_adjusted[0].size)
    return sum(int(could_be_wandering(block, level).sum()) for block in blocks)


def with_slow_feedback(cube: xr.Dataset) -> Rescan:
    same = Rescan.like(cube)
    return same._replace(baseline=replace(same.baseline, feedback=SLOW))


def with_estimated_shapes(cube: xr.Dataset) -> Rescan | None:
    """The scan to run when every hypothesis is rejected. None if this one estimated its shapes already."""
    return None if "parameter" in cube.coords else Rescan.like(cube)._replace(catalog="families")


def surviving_special_cases(labels: list[str], pvalues: Floats, level: float) -> dict[str, list[str]]:
    """For one series: each rejected hypothesis that contains some which are not rejected, with those."""
    kept: dict[str, list[str]] = {}
    for wide, narrow in special_cases(labels):
        if pvalues[wide] <= level < pvalues[narrow]:
            kept.setdefault(labels[wide], []).append(labels[narrow])
    return kept
