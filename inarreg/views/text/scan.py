"""A scan as text for a terminal."""

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.jobs.scan.cube import SCAN
from inarreg.jobs.scan.verdicts import (
    OTHER_CAUSES,
    all_rejected,
    checked_level,
    confidence_sets,
    summarise,
    surviving,
    verdict_test,
)
from inarreg.stats.multiplicity import METHODS
from inarreg.stats.status import UNFITTED, VOID, WORDS, Status, in_words, is_negative
from inarreg.views.text.layout import (
    MOST_SERIES_IN_FULL,
    estimate_text,
    number_text,
    paragraph,
    printable,
    pvalue_text,
    table,
)

_MOST_SURVIVORS_NAMED = 15
LEAST_GRID_SHOWN = 3
_OF_THE_SERIES = Status.NONSTATIONARY | Status.AUTOCORRELATED


def scan_text(cube: xr.Dataset, *, level: float = 0.05, in_full: bool = False) -> str:
    """Each series in full, or a summary by hypothesis when there are many."""
    cube, level = SCAN.whole(cube).drop_vars("counts", errors="ignore"), checked_level(level)
    test = verdict_test(cube)
    if cube.sizes["series"] > MOST_SERIES_IN_FULL and not in_full:
        return "\n".join(
            [*paragraph(method_in_words(cube, level, adjusted=True)), "", *_summary(cube, level, test)]
        )
    cube = SCAN.whole(cube, "statistic", "df", "mu", "mu_se", "sigma2", "sigma2_se", "nobs").compute()
    adjusted = not np.array_equal(cube.pvalue, cube.pvalue_adjusted, equal_nan=True)
    lines = paragraph(method_in_words(cube, level, adjusted=adjusted))
    for position in range(cube.sizes["series"]):
        lines += ["", *_series(cube.isel(series=[position]), level, test, adjusted)]
    return "\n".join(lines)


def model_in_words(cube: xr.Dataset) -> str:
    options = options_of(cube)
    lags = options["lags"]
    model = f"Order {len(lags)}" if lags[-1] == len(lags) else f"Lags {', '.join(map(str, lags))}"
    return model + (f", innovation with a season of {options['season']}" if options["season"] > 1 else "")


def method_in_words(cube: xr.Dataset, level: float, *, adjusted: bool) -> str:
    options = options_of(cube)
    words = f"{model_in_words(cube)}. Verdicts by the {printable(verdict_test(cube))} test at level {level:g}"
    if adjusted and options["adjust"] != "none":
        words += f", adjusted across series ({METHODS[options['adjust']]})"
    if options["bootstrap"]:
        seed = cube.attrs.get("seed", "unknown")
        words += f". Bootstrap p-values from up to {options['bootstrap']:,} replicates, seed {seed}"
    return words + "."


def verdict_in_words(pvalue: float, level: float) -> str:
    return "no verdict" if np.isnan(pvalue) else "rejected" if pvalue <= level else "not rejected"


def advice(status: int, pvalues: np.ndarray, level: float) -> str | None:
    """For one series, from all its flags and its verdicts' p-values: why the operator may not be at fault."""
    signs = {
        "every hypothesis is rejected": all_rejected(pvalues, level) and len(pvalues) > 1,
        "the residuals are still autocorrelated": status & Status.AUTOCORRELATED,
        "the fit is not stationary": status & Status.NONSTATIONARY,
    }
    seen = " and ".join(sign for sign, present in signs.items() if present)
    return f"{seen.capitalize()}: {OTHER_CAUSES}." if seen else None


def _series(one: xr.Dataset, level: float, test: str, adjusted: bool) -> list[str]:
    cells = one.isel(series=0)
    flags = int(np.bitwise_or.reduce(cells.status.values, axis=None))
    title = f"{printable(cells.series.item())} ({int(cells.nobs):,} rows used)"
    if flags & UNFITTED:
        return [f"{title}: no test is possible: {in_words(flags & UNFITTED)[0]}."]
    lines = [title, *_estimates(cells), "", *_hypotheses(cells, level, test, adjusted), ""]
    for sentence in _conclusions(one, level, test, flags):
        lines += paragraph(printable(sentence), indent=2)
    return lines[:-1] if lines[-1] == "" else lines


def _estimates(cells: xr.Dataset) -> list[str]:
    columns = (cells[name].values for name in ("component", "mu", "mu_se", "sigma2", "sigma2_se"))
    rows = [
        (
            name,
            estimate_text(mu, mu_se),
            estimate_text(sigma2, sigma2_se),
            WORDS[Status.NEGATIVE_VARIANCE] * bool(is_negative(sigma2)),
        )
        for name, mu, mu_se, sigma2, sigma2_se in zip(*columns, strict=True)
    ]
    return table(["component", "mean (s.e.)", "variance (s.e.)", ""], rows, "<>><")


def _hypotheses(cells: xr.Dataset, level: float, test: str, adjusted: bool) -> list[str]:
    tests = cells.test.values.tolist()
    ruling = cells.sel(test=test)
    columns = {"hypothesis": cells.hypothesis.values}
    if len(tests) == 1:
        columns |= {"statistic": list(map(number_text, ruling.statistic.values)), "df": ruling.df.values}
    columns |= {
        f"{printable(name)} p": list(map(pvalue_text, p))
        for name, p in zip(tests, cells.pvalue.values.T, strict=True)
    }
    if adjusted:
        columns["adjusted"] = list(map(pvalue_text, ruling.pvalue_adjusted.values))
    columns["verdict"] = [verdict_in_words(p, level) for p in ruling.pvalue_adjusted.values]
    columns[""] = [cell_notes(tests, status) for status in cells.status.values]
    return table(list(columns), zip(*columns.values(), strict=True), "<" + ">" * (len(columns) - 3) + "<<")


def cell_notes(tests: list[str], status: np.ndarray) -> str:
    """One hypothesis' flags, by test, less those that are said once for the whole series."""
    shared = int(np.bitwise_and.reduce(status))
    notes = in_words(shared & ~(_OF_THE_SERIES | Status.NEGATIVE_VARIANCE))
    for name, own in zip(tests, status & ~shared, strict=True):
        notes += [f"{name}: {words}" for words in in_words(own)]
    return "; ".join(notes)


def _conclusions(one: xr.Dataset, level: float, test: str, flags: int) -> list[str]:
    sentences = []
    (survivors,) = surviving(one, level=level).values()
    if survivors and one.sizes["hypothesis"] > 1:
        more = len(survivors) - _MOST_SURVIVORS_NAMED
        named = "; ".join(survivors[:_MOST_SURVIVORS_NAMED]) + (f"; and {more} more" if more > 0 else "")
        sentences.append(f"Not rejected: {named}.")
    sentences += confidence_sets_in_words(one, level)
    caution = advice(flags, one.pvalue_adjusted.sel(test=test).values[0], level)
    return [*sentences, caution] if caution else sentences


def confidence_sets_in_words(one: xr.Dataset, level: float) -> list[str]:
    sentences = []
    for row in confidence_sets(one, level=level).reset_index().itertuples():
        tried = row.not_rejected + row.rejected
        if len(tried) >= LEAST_GRID_SHOWN:
            inside = ", ".join(f"{value:g}" for value in row.not_rejected) or "none"
            sentences.append(
                f"{100 * (1 - level):g}% confidence set for {row.parameter} in {row.model}: {inside} "
                f"(of {len(tried)} values from {min(tried):g} to {max(tried):g})."
            )
    return sentences


def _summary(cube: xr.Dataset, level: float, test: str) -> list[str]:
    series, tests = cube.sizes["series"], cube.test.values.tolist()
    summary = summarise(cube, level, test)
    ruling = tests.index(test)
    header = [
        "hypothesis",
        "rejected",
        "not rejected",
        "no verdict",
        *(f"{printable(name)} p <= {level:g}" for name in tests),
    ]
    rows = [
        (
            label,
            f"{rejected[ruling]:,}",
            f"{tested[ruling] - rejected[ruling]:,}",
            f"{series - tested[ruling]:,}",
            *(f"{small:,} of {total:,}" for small, total in zip(unadjusted, tested, strict=True)),
        )
        for label, tested, unadjusted, rejected in zip(
            cube.hypothesis.values, summary.tested, summary.rejected, summary.rejected_adjusted, strict=True
        )
    ]
    lines = [f"{series:,} series, counted by hypothesis", *table(header, rows, "<" + ">" * (len(header) - 1))]
    flags = [flag for flag in Status if any(summary.flagged[name][flag] for name in tests)]
    if flags:
        counted = [
            (
                WORDS[f],
                "no p-value" if f & VOID else "caution",
                *(f"{summary.flagged[n][f]:,}" for n in tests),
            )
            for f in flags
        ]
        lines += [
            "",
            "Series with a flag",
            *table(["flag", "effect", *map(printable, tests)], counted, "<<" + ">" * len(tests)),
        ]
    signs = {
        "every hypothesis is rejected": summary.all_rejected * (len(rows) > 1),
        "the residuals are still autocorrelated": summary.flagged[test][Status.AUTOCORRELATED],
    }
    if seen := " and ".join(f"{sign} in {count:,} series" for sign, count in signs.items() if count):
        lines += ["", *paragraph(f"{seen.capitalize()}: there {OTHER_CAUSES}.")]
    return lines
