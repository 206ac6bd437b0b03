"""A scan as text for a terminal."""

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.jobs.scan.cube import SCAN
from inarreg.jobs.scan.doubts import surviving_special_cases
from inarreg.jobs.scan.verdicts import (
    checked_level,
    confidence_sets,
    summarise,
    surviving,
    verdict_test,
)
from inarreg.stats.multiplicity import METHODS
from inarreg.stats.status import UNFITTED, VOID, WORDS, Status, in_words, is_negative
from inarreg.views.text.advice import (
    ANY_SCAN,
    Advice,
    ScanCommand,
    panel_advice,
    series_advice,
    verdict_in_words,
)
from inarreg.views.text.baseline import baseline_in_words, chosen_terms_in_words, coefficients_table
from inarreg.views.text.layout import (
    MOST_SERIES_IN_FULL,
    Table,
    estimate_text,
    joined,
    number_text,
    paragraph,
    printable,
    pvalue_text,
    table,
)
from inarreg.views.text.sizes import shapes_in_words, sizes_in_words

MOST_SURVIVORS_NAMED, _MOST_CASES_NAMED = 15, 3
_MOST_ROWS, _ROWS_OF_MORE = 40, 15
LEAST_GRID_SHOWN = 3
_OF_THE_SERIES = Status.NONSTATIONARY | Status.AUTOCORRELATED | Status.MOVING_BASELINE | Status.COLLINEAR_TERM


def scan_text(
    cube: xr.Dataset, *, level: float = 0.05, in_full: bool = False, command: ScanCommand = ANY_SCAN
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
    one: xr.Dataset, level: float, test: str, adjusted: bool, command: ScanCommand, in_full: bool
) -> list[str]:
    cells = one.isel(series=0)
    flags = int(np.bitwise_or.reduce(cells.status.values, axis=None))
    title = f"{printable(cells.series.item())} ({int(cells.nobs):,} rows used)"
    if flags & UNFITTED:
        return [f"{title}: no test is possible: {in_words(flags & UNFITTED)[0]}."]
    total = one.sizes["hypothesis"]
    is_cut = total > _MOST_ROWS and not in_full
    answer = [line for each in _conclusions(one, level, command, is_cut) for line in each.lines(2)]
    if is_cut:
        best = np.argsort(-cells.pvalue.sel(test=test).values, kind="stable")[:_ROWS_OF_MORE]
        cells = cells.isel(hypothesis=best)
    tables = [
        *_baseline(cells),
        *table(*_estimates_table(cells)),
        "",
        *_hypotheses(cells, level, test, adjusted),
    ]
    if is_cut:
        rest = (
            f"These have the largest p-values of {total:,}. `-o FILE.csv` writes them all, and "
            "`inarreg show CUBE.NC --only NAME` prints them, with every confidence set."
        )
        tables += paragraph(rest, 2)
    # After a long table the answer would be lost.
    first, second = (answer, tables) if total > _MOST_ROWS else (tables, answer)
    return [title, *first, *([""] if answer else []), *second]


def _baseline(cells: xr.Dataset) -> list[str]:
    words, coefficients = paragraph(baseline_in_words(cells), indent=2), coefficients_table(cells)
    return [*words, *table(*coefficients), ""] if coefficients else words


def _estimates_table(cells: xr.Dataset) -> Table:
    columns = (cells[name].values for name in ("component", "mu", "mu_se", "sigma2", "sigma2_se"))
    rows = [
        (
            name,
            estimate_text(mu, mu_se),
            estimate_text(sigma2, sigma2_se),
            WORDS[Status.NEGATIVE_VARIANCE] if is_negative(sigma2) else "",
        )
        for name, mu, mu_se, sigma2, sigma2_se in zip(*columns, strict=True)
    ]
    return Table(["component", "mean (s.e.)", "variance (s.e.)", ""], rows, "<>><")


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


def _conclusions(one: xr.Dataset, level: float, command: ScanCommand, is_cut: bool) -> list[Advice]:
    (survivors,) = surviving(one, level=level).values()
    sentences = [survivors_in_words(survivors)] if survivors and one.sizes["hypothesis"] > 1 else []
    sentences += verdict_details(one, level) + ([] if is_cut else confidence_sets_in_words(one, level))
    return [*map(Advice, sentences), *next(series_advice(one, level, command))]


def survivors_in_words(survivors: list[str], most: int = MOST_SURVIVORS_NAMED) -> str:
    """Labels can hold commas, so semicolons part them."""
    more = f"; and {len(survivors) - most:,} more" if len(survivors) > most else ""
    return f"Not rejected, from the largest p-value down: {'; '.join(survivors[:most])}{more}."


def verdict_details(one: xr.Dataset, level: float) -> list[str]:
    """For one series: how far off the first hypothesis is, and any special cases that outlive their hypothesis."""
    ruling, labels = one.isel(series=0).sel(test=verdict_test(one)), one.hypothesis.values.tolist()
    words = sizes_in_words(ruling.isel(hypothesis=0))
    sentences = [f"For {labels[0]}, {words} (95 % intervals)."] if words else []
    kept = surviving_special_cases(labels, ruling.pvalue_adjusted.values, level)
    sentences += [
        f"{wide} is rejected, but not {joined(narrow, _MOST_CASES_NAMED)}, which it contains. "
        "Its test is the sharper for having less to test, so count that against them too."
        for wide, narrow in list(kept.items())[:_MOST_CASES_NAMED]
    ]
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


def _summary(cube: xr.Dataset, level: float, test: str, command: ScanCommand) -> list[str]:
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
    if chosen := chosen_terms_in_words(cube):
        lines += ["", *paragraph(chosen)]
    for each in panel_advice(cube, summary, level, command):
        lines += ["", *each.lines()]
    return lines
