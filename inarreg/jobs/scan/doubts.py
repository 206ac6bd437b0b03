"""Why a scan's rejections may not be the operator's fault, and which scan to run next."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.hypotheses.baseline_terms import CONSTANT, Baseline, Term, parse_baseline
from inarreg.jobs.scan.verdicts import special_cases
from inarreg.stats.status import IN_DOUBT, Status
from inarreg.stats.types import Floats, Ints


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
        return same._replace(baseline=Baseline((*same.baseline.terms, *doubts.terms), auto=True))
    if not doubts.flags & (Status.AUTOCORRELATED | Status.NONSTATIONARY):
        return None
    missing = min(set(range(1, len(same.lags) + 2)) - set(same.lags))
    return same._replace(lags=sorted([*same.lags, missing]))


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
