"""A study as text for a terminal."""

import itertools
from collections.abc import Iterable

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.jobs.study.cube import STUDY
from inarreg.jobs.study.monte_carlo_error import STANDARD_ERRORS_APART, differs_from_published
from inarreg.views.text.layout import NONE, paragraph, table

_OFTEN_CAUTIONED = 0.5


def study_text(cube: xr.Dataset) -> str:
    cube = STUDY.whole(cube)
    options = options_of(cube)
    resampled = (
        f", bootstrapped with up to {options['bootstrap']:,} replicates" if options["bootstrap"] else ""
    )
    lines = paragraph(
        f"{cube.attrs.get('title', 'A study')}. Rejection rates (Monte Carlo s.e.) from "
        f"{options['replicates']:,} series each{resampled}, seed {cube.attrs.get('seed', 'unknown')}. "
        "Void is the share of series with no p-value."
    )
    for hypothesis, level in itertools.product(cube.hypothesis.values, cube.level.values[::-1]):
        part = cube.sel(hypothesis=hypothesis, level=level).transpose("truth", "n", "test")
        compared = options.get("published_test") in part.test.values and "published" in part and level == 0.05
        lines += [
            "",
            f"Hypothesis {hypothesis}, level {level:g}",
            *_rates(part, options["published_test"] if compared else None),
        ]
        lines += _ranges(part) + (
            _comparison(part, options["published_test"]) if compared else _lengths(part, options["power"])
        )
    return "\n".join(lines)


def _rates(part: xr.Dataset, published_test: str | None) -> list[str]:
    columns: dict[str, Iterable[object]] = {
        "truth": np.repeat(part.truth.values, part.sizes["n"]),
        "n": np.tile(part.n.values, part.sizes["truth"]),
    }
    for test in part.test.values:
        rate, error, void = (
            part[name].sel(test=test).values.ravel()
            for name in ("rejection_rate", "rejection_rate_se", "void_share")
        )
        columns[test] = [
            NONE if np.isnan(r) else f"{r:.3f} ({e:.3f})" for r, e in zip(rate, error, strict=True)
        ]
        if test == published_test:
            pairs = zip(
                part.published.values.ravel(),
                differs_from_published(part.sel(test=test)).ravel(),
                strict=True,
            )
            columns["published"] = [
                NONE if np.isnan(figure) else f"{'* ' if far else ''}{figure:.3f}" for figure, far in pairs
            ]
        if {"uncautioned_rate", "caution_share"} <= set(part) and (
            part.caution_share.sel(test=test) > _OFTEN_CAUTIONED
        ).any():
            for words, name in (("not in doubt", "uncautioned_rate"), ("cautioned", "caution_share")):
                columns[f"{test} {words}"] = [
                    f"{share:.3f}" for share in part[name].sel(test=test).values.ravel()
                ]
        if void.any():
            columns[f"{test} void"] = [f"{share:.3f}" for share in void]
    return table(list(columns), zip(*columns.values(), strict=True), "<" + ">" * (len(columns) - 1))


def _ranges(part: xr.Dataset) -> list[str]:
    lines = []
    for words, chosen in (("true", part.is_true == 1), ("false", part.is_true == 0)):
        for test in part.test.values:
            rates = part.rejection_rate.sel(test=test).where(chosen).values
            if len(rates := rates[~np.isnan(rates)]) > 1 and part.sizes["truth"] > 1:
                spread = f"mean {rates.mean():.3f}, from {rates.min():.3f} to {rates.max():.3f}"
                lines.append(f"  {test}, in the {len(rates)} cells where the hypothesis is {words}: {spread}")
    return ["", *lines] if lines else []


def _comparison(part: xr.Dataset, test: str) -> list[str]:
    far, figures = int(differs_from_published(part.sel(test=test)).sum()), int(part.published.count())
    return [
        f"  * {far} of {figures} published rates are more than {STANDARD_ERRORS_APART} standard errors from {test}'s."
    ]


def _lengths(part: xr.Dataset, power: float) -> list[str]:
    false = part.isel(truth=np.flatnonzero(part.is_true.values == 0))
    if not false.sizes["truth"]:
        return []
    shortest, longest = min(options_of(part)["lengths"]), max(options_of(part)["lengths"])

    def words(n: float) -> str:
        return f"over {longest:,}" if np.isnan(n) else f"{n:,.0f} or less" if n <= shortest else f"{n:,.0f}"

    needed = false.n_needed.values
    rows = [(truth, *map(words, row)) for truth, row in zip(false.truth.values, needed, strict=True)]
    return [
        "",
        *table(
            [f"length needed for power {power:g}", *false.test.values], rows, "<" + ">" * false.sizes["test"]
        ),
    ]
