"""A scan as text for a terminal."""

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.jobs.baselines.record import collinear_terms
from inarreg.jobs.scan.cube import SCAN
from inarreg.jobs.scan.verdicts import (
    checked_level,
    confidence_sets,
    special_cases,
    summarise,
    surviving,
    verdict_test,
)
from inarreg.stats.multiplicity import METHODS
from inarreg.stats.status import UNFITTED, VOID, WORDS, Status, in_words, is_negative
from inarreg.views.text.advice import (
    ANY_SCAN,
    advice,
    joined,
    kept_special_cases,
    panel_advice,
    verdict_in_words,
)
from inarreg.views.text.layout import (
    MOST_SERIES_IN_FULL,
    estimate_text,
    number_text,
    paragraph,
    printable,
    pvalue_text,
    table,
)
from inarreg.views.text.sizes import shapes_in_words, sizes_in_words

_MOST_SURVIVORS_NAMED = 15
_MOST_ROWS, _ROWS_OF_MORE = 40, 15
LEAST_GRID_SHOWN = 3
_OF_THE_SERIES = Status.NONSTATIONARY | Status.AUTOCORRELATED | Status.MOVING_BASELINE | Status.COLLINEAR_TERM


def scan_text(
    cube: xr.Dataset, *, level: float = 0.05, in_full: bool = False, command: str = ANY_SCAN
) -> str:
    """Each series in full, or a summary by hypothesis when there are many. Advice builds on `command`."""
    cube, level = SCAN.whole(cube).drop_vars("counts", errors="ignore"), checked_level(level)
    test = verdict_test(cube)
    if cube.sizes["series"] > MOST_SERIES_IN_FULL and not in_full:
        return "\n".join(
            [
                *paragraph(method_in_words(cube, level, adjusted=True)),
                "",
                *_summary(cube, level, test, command),
            ]
        )
    cube = SCAN.whole(cube, "statistic", "df", "mu", "mu_se", "sigma2", "sigma2_se", "nobs").compute()
    adjusted = not np.array_equal(cube.pvalue, cube.pvalue_adjusted, equal_nan=True)
    lines = paragraph(method_in_words(cube, level, adjusted=adjusted))
    for position in range(cube.sizes["series"]):
        lines += ["", *_series(cube.isel(series=[position]), level, test, adjusted, command, in_full)]
    return "\n".join(lines)


def model_in_words(cube: xr.Dataset) -> str:
    options = options_of(cube)
    lags = options["lags"]
    model = f"Order {len(lags)}" if lags[-1] == len(lags) else f"Lags {', '.join(map(str, lags))}"
    if "baseline" in options and cube.attrs["inarreg_cube"] in ("scan", "pool"):
        return f"{model}, baseline {printable(options['baseline'])}"
    return model + (f", innovation with a season of {options['season']}" if options["season"] > 1 else "")


def method_in_words(cube: xr.Dataset, level: float, *, adjusted: bool) -> str:
    options = options_of(cube)
    words = f"{model_in_words(cube)}. Verdicts by the {printable(verdict_test(cube))} test at level {level:g}"
    if adjusted and options["adjust"] != "none":
        words += f", adjusted across series ({METHODS[options['adjust']]})"
    if side := {"greater": "more", "less": "less"}.get(options.get("alternative", "")):
        words += f". One-sided, against {side} variance than the hypothesis gives"
    if options["bootstrap"]:
        seed = cube.attrs.get("seed", "unknown")
        words += f". Bootstrap p-values from up to {options['bootstrap']:,} replicates, seed {seed}"
    return words + "."


def _series(
    one: xr.Dataset, level: float, test: str, adjusted: bool, command: str, in_full: bool
) -> list[str]:
    cells = one.isel(series=0)
    flags = int(np.bitwise_or.reduce(cells.status.values, axis=None))
    title = f"{printable(cells.series.item())} ({int(cells.nobs):,} rows used)"
    if flags & UNFITTED:
        return [f"{title}: no test is possible: {in_words(flags & UNFITTED)[0]}."]
    total = one.sizes["hypothesis"]
    is_cut = total > _MOST_ROWS and not in_full
    sentences = _conclusions(one, level, test, command, is_cut)
    answer = [line for sentence in sentences for line in _with_command(printable(sentence), 2)]
    if is_cut:
        best = np.argsort(-cells.pvalue.sel(test=test).values, kind="stable")[:_ROWS_OF_MORE]
        cells = cells.isel(hypothesis=best)
    tables = [*_baseline(cells), *_estimates(cells), "", *_hypotheses(cells, level, test, adjusted)]
    if is_cut:
        rest = (
            f"These have the largest p-values of {total:,}. `-o FILE.csv` writes them all, and "
            "`inarreg show CUBE.NC --only NAME` prints them, with every confidence set."
        )
        tables += paragraph(rest, 2)
    # After a long table the answer would be lost.
    first, second = (answer, tables) if total > _MOST_ROWS else (tables, answer)
    return [title, *first, *[""] * bool(answer), *second]


def _with_command(sentence: str, indent: int) -> list[str]:
    """A command gets a line of its own, unbroken, so that it can be pasted."""
    words, joint, command = sentence.partition(" Next: ")
    return paragraph(words + joint.rstrip(), indent) + [" " * (indent + 2) + command] * bool(command)


def coefficient_rows(cells: xr.Dataset) -> list[list[str]]:
    """Of one series' baseline, if it has more than a constant."""
    if not {"coefficient", "coefficient_se", "term"} <= set(cells.variables):
        return []
    columns = (
        np.atleast_1d(cells[name].values).tolist() for name in ("term", "coefficient", "coefficient_se")
    )
    rows = [
        [term, estimate_text(b, error)] for term, b, error in zip(*columns, strict=True) if not np.isnan(b)
    ]
    return rows if len(rows) > 1 else []


def baseline_in_words(cells: xr.Dataset) -> str:
    """Of one series."""
    if "baseline" not in cells:
        return ""
    lost = ", ".join(collinear_terms(cells.expand_dims("series")))
    return f"Baseline: {cells.baseline.item()}." + f" Left out as collinear: {lost}." * bool(lost)


def _baseline(cells: xr.Dataset) -> list[str]:
    words, rows = paragraph(printable(baseline_in_words(cells)), indent=2), coefficient_rows(cells)
    return words + ([*table(["term", "coefficient (s.e.)"], rows, "<>"), ""] if rows else [])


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
    columns["verdict"] = [
        verdict_in_words(p, level, flags)
        for p, flags in zip(ruling.pvalue_adjusted.values, ruling.status.values, strict=True)
    ]
    notes = (
        (shapes_in_words(cells.isel(hypothesis=h)), cell_notes(tests, status))
        for h, status in enumerate(cells.status.values)
    )
    columns[""] = ["; ".join(filter(None, pair)) for pair in notes]
    return table(list(columns), zip(*columns.values(), strict=True), "<" + ">" * (len(columns) - 3) + "<<")


def cell_notes(tests: list[str], status: np.ndarray) -> str:
    """One hypothesis' flags, by test, less those that are said once for the whole series."""
    shared = int(np.bitwise_and.reduce(status))
    notes = in_words(shared & ~(_OF_THE_SERIES | Status.NEGATIVE_VARIANCE))
    for name, own in zip(tests, status & ~shared, strict=True):
        notes += [f"{name}: {words}" for words in in_words(own)]
    return "; ".join(notes)


def _conclusions(one: xr.Dataset, level: float, test: str, command: str, is_cut: bool) -> list[str]:
    sentences = []
    (survivors,) = surviving(one, level=level).values()
    if survivors and one.sizes["hypothesis"] > 1:
        more = len(survivors) - _MOST_SURVIVORS_NAMED
        named = "; ".join(survivors[:_MOST_SURVIVORS_NAMED]) + (f"; and {more} more" if more > 0 else "")
        sentences.append(f"Not rejected: {named}.")
    sentences += verdict_details(one, level) + ([] if is_cut else confidence_sets_in_words(one, level))
    ruling = one.isel(series=0).sel(test=test)
    suspected = str(ruling.suspected.item()) if "suspected" in ruling else ""
    caution = advice(one, suspected, ruling.status.values, ruling.pvalue_adjusted.values, level, command)
    return [*sentences, caution] if caution else sentences


def verdict_details(one: xr.Dataset, level: float) -> list[str]:
    """For one series: how far off the first hypothesis is, and any special cases that outlive their hypothesis."""
    ruling, labels = one.isel(series=0).sel(test=verdict_test(one)), one.hypothesis.values.tolist()
    words = sizes_in_words(ruling.isel(hypothesis=0))
    sentences = [f"For {labels[0]}, {words} (95 % intervals)."] * bool(words)
    sentences += kept_special_cases(labels, special_cases(labels), ruling.pvalue_adjusted.values, level)
    if verdict_test(one) == "score" and (ruling.status & Status.NOT_APPLICABLE).any():
        sentences.append(
            "Where the shapes take up every variance, only --test lr or pgf, with --bootstrap, can judge."
        )
    return sentences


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


def _summary(cube: xr.Dataset, level: float, test: str, command: str) -> list[str]:
    series, tests = cube.sizes["series"], cube.test.values.tolist()
    summary = summarise(cube, level, test)
    ruling = tests.index(test)
    header = [
        "hypothesis",
        "rejected",
        "of them in doubt",
        "not rejected",
        "no verdict",
        *(f"{printable(name)} p <= {level:g}" for name in tests),
    ]
    rows = [
        (
            label,
            f"{rejected[ruling]:,}",
            f"{doubted:,}",
            f"{tested[ruling] - rejected[ruling]:,}",
            f"{series - tested[ruling]:,}",
            *(f"{small:,} of {total:,}" for small, total in zip(unadjusted, tested, strict=True)),
        )
        for label, tested, unadjusted, rejected, doubted in zip(
            cube.hypothesis.values,
            summary.tested,
            summary.rejected,
            summary.rejected_adjusted,
            summary.in_doubt,
            strict=True,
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
    for sentence in filter(None, [baselines_in_words(cube), *panel_advice(cube, summary, command)]):
        lines += ["", *_with_command(printable(sentence), 0)]
    return lines


def baselines_in_words(cube: xr.Dataset) -> str:
    """What `auto` chose for a panel, by kind of term."""
    if "baseline" not in cube or not options_of(cube).get("baseline", "").startswith("auto"):
        return ""
    texts = cube.baseline.values.tolist()
    kinds = {
        "trend": "a trend",
        "harmonics(": "a cycle",
        "step(": "a step",
        "start(": "a late start",
        "outlier(": "an outlier",
    }
    counted = {words: sum(kind in text for text in texts) for kind, words in kinds.items()}
    counted["only a constant"] = texts.count("constant")
    found = [f"{words} in {count:,}" for words, count in counted.items() if count]
    return f"The baselines have {joined(found)} series." if found else ""
