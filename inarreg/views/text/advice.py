"""The doubts about a scan's rejections, and the scan to run next, for the terminal and the page."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from inarreg.hypotheses.baseline_terms import Baseline
from inarreg.jobs.scan.doubts import (
    Doubts,
    Rescan,
    could_be_wandering,
    count_wandering,
    remedy,
    with_estimated_shapes,
    with_slow_feedback,
)
from inarreg.jobs.scan.verdicts import Summary, all_rejected, verdict_test
from inarreg.stats.status import IN_DOUBT, Status
from inarreg.views.text.baseline import term_in_words
from inarreg.views.text.layout import joined, paragraph, printable
from inarreg.views.text.shell import command, flag

WANDERING = (
    "could be a level that wanders, which looks like a thinning with too much variance. "
    "The term feedback(slow) in the baseline allows for that."
)
_OF_A_SERIES = {
    Status.AUTOCORRELATED: "autocorrelation that the model leaves",
    Status.NONSTATIONARY: "no return to a mean",
}
_OF_A_PANEL = {
    Status.MOVING_BASELINE: "the baseline moves in {:,}",
    Status.OUTLIER: "a rejection hangs on one count in {:,}",
    Status.AUTOCORRELATED: "the residuals are still autocorrelated in {:,}",
    Status.NONSTATIONARY: "the fit is not stationary in {:,}",
}


class ScanCommand(NamedTuple):
    """How a scan was typed: the words that name its hypotheses, and the rest but for its baseline and lags."""

    words: Sequence[str] = ("FILE",)
    hypotheses: Sequence[str] = ()

    def for_(self, rescan: Rescan) -> str:
        words = [*self.words, *(self.hypotheses if rescan.catalog is None else ["--catalog", rescan.catalog])]
        if rescan.lags != [1]:
            words += ["--lags", ",".join(map(str, rescan.lags))]
        if rescan.baseline != Baseline():
            words += flag("--baseline", rescan.baseline)
        return command("scan", *words)


ANY_SCAN = ScanCommand()


class Advice(NamedTuple):
    words: str
    command: str = ""

    def __str__(self) -> str:
        return printable(self.words) + (f" Next: {self.command}" if self.command else "")

    def lines(self, indent: int = 0) -> list[str]:
        """The command gets a line of its own, unbroken, so that it can be pasted."""
        if not self.command:
            return paragraph(printable(self.words), indent)
        return [*paragraph(f"{printable(self.words)} Next:", indent), " " * (indent + 2) + self.command]


def verdict_in_words(pvalue: float, level: float, status: int = 0) -> str:
    if np.isnan(pvalue):
        return "no verdict"
    return "not rejected" if pvalue > level else "rejected, in doubt" if status & IN_DOUBT else "rejected"


def series_advice(cube: xr.Dataset, level: float, typed: ScanCommand = ANY_SCAN) -> Iterator[list[Advice]]:
    """For each series of a scan. The command to run next, if there is one, comes last."""
    ruling = cube.sel(test=verdict_test(cube))
    suspects = ruling.suspected.values if "suspected" in ruling else [""] * cube.sizes["series"]
    columns = suspects, ruling.status.values, ruling.pvalue_adjusted.values, could_be_wandering(cube, level)
    for suspected, status, pvalues, wanders in zip(*columns, strict=True):
        nothing_left = bool(all_rejected(pvalues, level)) and len(pvalues) > 1
        other = _of_a_series(cube, Doubts.of(str(suspected), status, pvalues, level), nothing_left, typed)
        others = [other] if other else []
        yield _with_feedback(f"A rejection {WANDERING}", others, cube, typed) if wanders else others


def _with_feedback(words: str, others: list[Advice], cube: xr.Dataset, typed: ScanCommand) -> list[Advice]:
    """One command is enough, and a doubt that the counts bear out is the first to settle."""
    has_command = any(each.command for each in others)
    advice = Advice(words, "" if has_command else typed.for_(with_slow_feedback(cube)))
    return [advice, *others] if has_command else [*others, advice]


def _of_a_series(cube: xr.Dataset, doubts: Doubts, nothing_left: bool, typed: ScanCommand) -> Advice | None:
    seen = [
        f"one count, at {term.of}, on which a rejection hangs"
        if term.kind == "outlier"
        else term_in_words(term)
        for term in doubts.terms
    ]
    seen += [words for flag, words in _OF_A_SERIES.items() if doubts.flags & flag]
    if seen:
        words = f"In doubt: the counts show {joined(seen)}, which can reject a right operator."
        if nothing_left and (wider := with_estimated_shapes(cube)):
            words += f" If all stay rejected, try --catalog {wider.catalog}."
        return Advice(words, _next(cube, doubts, typed))
    if nothing_left:
        words = "Every hypothesis is rejected, with no sign of a trend, a cycle or a missing lag."
        return _when_all_are_rejected(words, cube, typed)
    return None


def panel_advice(
    cube: xr.Dataset, summary: Summary, level: float, typed: ScanCommand = ANY_SCAN
) -> list[Advice]:
    seen = {
        flag: words.format(summary.doubts[flag])
        for flag, words in _OF_A_PANEL.items()
        if summary.doubts[flag]
    }
    found = []
    if seen:
        words = f"In doubt: of the series with a rejection, {joined(list(seen.values()))}."
        found.append(
            Advice(f"{words} That can reject a right operator.", _next(cube, Doubts(sum(seen)), typed))
        )
    if summary.incoherent:
        found.append(
            Advice(
                f"In {summary.incoherent:,} series a hypothesis is rejected but not a special case of it, "
                "which counts against that too."
            )
        )
    if summary.all_rejected and cube.sizes["hypothesis"] > 1:
        words = f"Every hypothesis is rejected in {summary.all_rejected:,} series."
        found.append(_when_all_are_rejected(words, cube, typed))
    if wandering := count_wandering(cube, level):
        return _with_feedback(f"In {wandering:,} series a rejection {WANDERING}", found, cube, typed)
    return found


def _next(cube: xr.Dataset, doubts: Doubts, typed: ScanCommand) -> str:
    rescan = remedy(cube, doubts)
    return "inarreg show CUBE.NC --only NAME" if rescan is None else typed.for_(rescan)


def _when_all_are_rejected(words: str, cube: xr.Dataset, typed: ScanCommand) -> Advice:
    if (wider := with_estimated_shapes(cube)) is None:
        return Advice(f"{words} `inarreg fit` tells which family comes nearest, and how it misses.")
    why = f"The shapes here are guesses, which the catalog `{wider.catalog}` estimates."
    return Advice(f"{words} {why}", typed.for_(wider))
