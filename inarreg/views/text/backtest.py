"""A backtest as text for a terminal."""

from collections import Counter

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.hypotheses.baseline_terms import FEEDBACK
from inarreg.inputs.options import counted
from inarreg.inputs.validate import time_text
from inarreg.jobs.comparison.cube import BACKTEST, MEAN, RECENT, RIVALS
from inarreg.jobs.comparison.ranking import Ranking
from inarreg.stats.prediction.gain import Gain
from inarreg.stats.prediction.rivals import RECENT_COUNTS
from inarreg.stats.status import VOID, WORDS, Status
from inarreg.views.text.fit import flag_counts
from inarreg.views.text.layout import (
    MOST_SERIES_IN_FULL,
    NONE,
    Table,
    joined,
    number_text,
    paragraph,
    printable,
    table,
)
from inarreg.views.text.times import clock_times

KEY = (
    "RPS is the mean ranked probability score, and log the mean log score; lower is better. RMSE is the root mean "
    "squared error. A gain is the share by which the RPS is below a plain rival's, with its 95% interval. "
    f"The rivals forecast from the mean and variance of all the counts so far, and from the last {RECENT_COUNTS}."
)
_RIVALS = {MEAN: "the mean", RECENT: "the recent counts"}
_SHOWN_FLAGS = VOID | Status.SIMPLER_MODEL
_MOST_NAMED = 4


def backtest_text(cube: xr.Dataset, *, in_full: bool = False) -> str:
    cube = BACKTEST.whole(cube)
    lines, whole = paragraph(method_in_words(cube)), Ranking.of(cube)
    for title, ranking in parts(cube, whole, in_full=in_full):
        lines += ["", title, *(table(*ranking_table(ranking)) if ranking.labels else [])]
        lines += paragraph(" ".join(findings(ranking)))
    notes = [*choice_in_words(cube, whole), *flags_in_words(cube), KEY]
    return "\n".join([*lines, *(line for note in notes for line in ("", *paragraph(note)))])


def parts(cube: xr.Dataset, whole: Ranking, *, in_full: bool = False) -> list[tuple[str, Ranking]]:
    """The whole panel's ranking and, if they are few, each series' own; with their titles."""
    names = list(map(printable, cube.series.values))
    if len(names) == 1:
        return [(names[0], whole)]
    each = names if in_full or len(names) <= MOST_SERIES_IN_FULL else []
    own = [(name, Ranking.of(cube.isel(series=[i]))) for i, name in enumerate(each)]
    return [(f"All {len(names):,} series", whole), *own]


def method_in_words(cube: xr.Dataset) -> str:
    origins, steps = (
        [printable(time_text(each)) for each in clock_times(cube, "origin")[[0, -1]]],
        cube.step.values,
    )
    ahead = counted(int(steps[0]), "step") if len(steps) == 1 else f"{steps[0]} to {steps[-1]} steps"
    span, spacing = " to ".join(dict.fromkeys(origins)), options_of(cube)["spacing"]
    apart = f", {spacing:,} periods apart" if spacing > 1 and cube.sizes["origin"] > 1 else ""
    return f"Forecasts {ahead} ahead, from {counted(cube.sizes['origin'], 'origin')} ({span}{apart})."


def ranking_table(ranking: Ranking) -> Table:
    totals, count = ranking.totals, ranking.forecasts
    rivals = [rival for rival in RIVALS if rival in ranking.rivals]
    header = [
        "model",
        "RPS",
        "log",
        "RMSE",
        *(f"in {100 * level:g}%" for level in totals.level.values),
        *(f"gain on {rival.split()[0]}" for rival in rivals),
    ]
    scores = [
        totals.by_step.values.sum(axis=1) / count,
        totals.log_score.values / count,
        np.sqrt(totals.squared_error.values / count),
    ]
    rows = [
        [
            label,
            *(number_text(each[i]) for each in scores),
            *(f"{held / count:.0%}" for held in totals.held.values[i]),
            *("" if label in RIVALS else _gain_text(ranking.gain(label, rival)) for rival in rivals),
        ]
        for i, label in enumerate(ranking.labels)
    ]
    return Table(header, rows, "<" + ">" * (len(header) - 1))


def findings(ranking: Ranking) -> list[str]:
    if not ranking.labels:
        return ["No forecast could be scored: the counts are too few before or after the origins."]
    sentences, verdict = [], ranking.verdict
    if verdict != "no comparison":
        best, rival = printable(ranking.models[0]), _RIVALS[ranking.rivals[0]]
        has_interval = not np.isnan(ranking.gain(ranking.models[0], ranking.rivals[0]).low)
        doubt = (
            "the gain may be chance" if has_interval else "the origins are too few to tell if that is chance"
        )
        sentences.append(
            {
                "better": f"The best model is {best}. It beats the plain rivals.",
                "unsure": f"The best model is {best}. It scores better than the plain rivals, but {doubt}.",
                "no better": f"No model beats the plain rivals: a forecast from {rival} scores at least as well.",
            }[verdict]
        )
        has_feedback = any(FEEDBACK in text for text in ranking.totals.model_baseline.values)
        if verdict == "no better" and ranking.rivals[0] == RECENT and not has_feedback:
            sentences.append("The level may wander: try --baseline 'feedback(0.1)' too.")
        if ranking.rests_on_series:
            sentences.append("The origins are few, so the intervals take the series to be independent.")
    if ranking.unranked:
        sentences.append(f"Too few forecasts to be ranked: {printable('; '.join(ranking.unranked))}.")
    return sentences


def choice_in_words(cube: xr.Dataset, whole: Ranking) -> list[str]:
    if "counts" not in cube or not whole.models:
        return []
    chosen = Counter(map(printable, whole.choices(cube["counts"])))
    if len(chosen) == 1:
        return [f"A forecast from this backtest uses {next(iter(chosen))}."]
    listed = [f"{label} for {count:,} series" for label, count in chosen.most_common()]
    more = ["others for the rest"] if listed[_MOST_NAMED:] else []
    return [f"A forecast from this backtest uses {'; '.join([*listed[:_MOST_NAMED], *more])}."]


def flags_in_words(cube: xr.Dataset) -> list[str]:
    counts = flag_counts(cube.status.values & _SHOWN_FLAGS)
    listed = [f"{WORDS[flag]} in {count:,} series" for flag, count in counts.items()]
    return [f"Flags at some origin: {joined(listed)}."] if listed else []


def _gain_text(gain: Gain) -> str:
    if np.isnan(gain.estimate):
        return NONE
    digits = 1 if max(map(abs, gain)) < 0.2 else 0
    estimate, low, high = (f"{100 * each:z.{digits}f}" for each in gain)
    return f"{estimate}%" if np.isnan(gain.low) else f"{estimate}% ({low} to {high})"
