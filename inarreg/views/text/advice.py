"""Why a scan's rejections may not be the operator's fault, and what to run next. For the terminal and the page."""

import re
import shlex

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.jobs.scan.verdicts import Summary, all_rejected
from inarreg.stats.status import IN_DOUBT, Status

ANY_SCAN = "inarreg scan FILE"
_MOST_NAMED = 3
_SEEN = {
    "trend": "a trend",
    "spline": "a slow rise and fall",
    "step": "a shift near {}",
    "start": "only zeros before {}",
    "harmonics": "a cycle of {} periods",
}
_TERM = re.compile(r"(step|start|outlier|harmonics)\(([^,)]*).*")


def terms_in_words(baseline: str) -> list[str]:
    """Such as "a trend" for each term. A covariate goes by its name."""
    words, outliers = [], []
    for kind, where in map(_kind_and_place, baseline.split(" + ")):
        if kind == "outlier":
            outliers.append(where)
        elif kind != "constant":
            words.append(_SEEN[kind].format(where) if kind in _SEEN else kind)
    if outliers:
        words.append(f"{'outliers' if outliers[1:] else 'an outlier'} (left out: {', '.join(outliers)})")
    return words


def _kind_and_place(term: str) -> tuple[str, str]:
    if match := _TERM.fullmatch(term):
        return match[1], match[2]
    return "spline" if term.startswith("trend(") else term, ""


def verdict_in_words(pvalue: float, level: float, status: int = 0) -> str:
    if np.isnan(pvalue):
        return "no verdict"
    return "not rejected" if pvalue > level else "rejected, in doubt" if status & IN_DOUBT else "rejected"


def advice(
    cube: xr.Dataset,
    suspected: str,
    status: np.ndarray,
    pvalues: np.ndarray,
    level: float,
    command: str = ANY_SCAN,
) -> str | None:
    """For one series of the cube, from its verdicts' flags and p-values. `command` scans it with no baseline."""
    flags, seen = int(np.bitwise_or.reduce(status[pvalues <= level], initial=0)), []
    for term in filter(None, suspected.split(" + ")):
        kind, where = _kind_and_place(term)
        if kind == "outlier":
            seen += [f"one count, at {where}, on which a rejection hangs"] * bool(flags & Status.OUTLIER)
        elif flags & Status.MOVING_BASELINE:
            seen += terms_in_words(term)
    seen += ["autocorrelation that the model leaves"] * bool(flags & Status.AUTOCORRELATED)
    seen += ["no return to a mean"] * bool(flags & Status.NONSTATIONARY)
    if seen:
        words = f"In doubt: the counts show {joined(seen)}, which can reject a right operator."
        if all_rejected(pvalues, level) and len(pvalues) > 1 and "parameter" not in cube.coords:
            words += " If all stay rejected, try --catalog families."
        return f"{words} Next: {_next(cube, flags, command, suspected)}"
    if all_rejected(pvalues, level) and len(pvalues) > 1:
        words = "Every hypothesis is rejected, with no sign of a trend, a cycle or a missing lag."
        return f"{words} {_wider(cube, command)}"
    return None


def panel_advice(cube: xr.Dataset, summary: Summary, command: str = ANY_SCAN) -> list[str]:
    signs = {
        Status.MOVING_BASELINE: "the baseline moves in {:,}",
        Status.OUTLIER: "a rejection hangs on one count in {:,}",
        Status.AUTOCORRELATED: "the residuals are still autocorrelated in {:,}",
        Status.NONSTATIONARY: "the fit is not stationary in {:,}",
    }
    seen = {flag: words.format(summary.doubts[flag]) for flag, words in signs.items() if summary.doubts[flag]}
    sentences = []
    if seen:
        sentences.append(
            f"In doubt: of the series with a rejection, {joined(list(seen.values()))}. "
            f"That can reject a right operator. Next: {_next(cube, sum(seen), command, '')}"
        )
    if summary.incoherent:
        sentences.append(
            f"In {summary.incoherent:,} series a hypothesis is rejected but not a special case of it, "
            "which counts against that too."
        )
    if summary.all_rejected and cube.sizes["hypothesis"] > 1:
        sentences.append(
            f"Every hypothesis is rejected in {summary.all_rejected:,} series. {_wider(cube, command)}"
        )
    return sentences


def _next(cube: xr.Dataset, flags: int, command: str, suspected: str) -> str:
    options = options_of(cube)
    baseline = options.get("baseline", "constant")
    terms = [] if baseline == "constant" else [baseline]
    if not baseline.startswith("auto"):
        return f"{command} --baseline {shlex.quote(' + '.join(['auto', *terms]))}"
    if suspected and flags & (Status.MOVING_BASELINE | Status.OUTLIER):
        return f"{command} --baseline {shlex.quote(' + '.join([*terms, suspected]))}"
    if not flags & (Status.AUTOCORRELATED | Status.NONSTATIONARY):
        return "inarreg show CUBE.NC --only NAME"
    command = re.sub(r" --(order|lags)[ =]\S+", "", command)
    lags = [*options["lags"], min(set(range(1, len(options["lags"]) + 2)) - set(options["lags"]))]
    return f"{command} --baseline {shlex.quote(baseline)} --lags {','.join(map(str, sorted(lags)))}"


def kept_special_cases(
    labels: list[str], pairs: list[tuple[int, int]], pvalues: np.ndarray, level: float
) -> list[str]:
    """For one series, and `pairs` from `special_cases`."""
    kept: dict[str, list[str]] = {}
    for wide, narrow in pairs:
        if pvalues[wide] <= level < pvalues[narrow]:
            kept.setdefault(labels[wide], []).append(labels[narrow])
    return [
        f"{wide} is rejected, but not {joined(narrow[:_MOST_NAMED])}{' and others' * (len(narrow) > _MOST_NAMED)}, "
        "which it contains. Its test is the sharper for having less to test, so count that against them too."
        for wide, narrow in list(kept.items())[:_MOST_NAMED]
    ]


def _wider(cube: xr.Dataset, command: str) -> str:
    options = options_of(cube)
    if "parameter" in cube.coords:
        return "`inarreg fit` tells which family comes nearest, and how it misses."
    command = re.sub(r" (-H|--hypothesis|--catalog)[ =]('[^']*'|\S+)", "", command)
    baseline = f" --baseline {shlex.quote(options['baseline'])}" if "baseline" in options else ""
    words = "The shapes here are guesses, which the catalog `families` estimates."
    return f"{words} Next: {command}{baseline} --catalog families"


def joined(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
