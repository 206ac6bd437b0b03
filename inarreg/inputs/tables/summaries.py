"""Rows and series that are the sum, mean, maximum or minimum of others. The values decide; a name confirms."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inarreg.inputs import vocabulary
from inarreg.inputs.advice import Log, give
from inarreg.inputs.formats.cells import DATE, Table, leading
from inarreg.inputs.options import Options, listed
from inarreg.inputs.tables.plan import Plan
from inarreg.inputs.tables.time_columns import SHORTEST_RUN
from inarreg.inputs.time.labels import is_year, months_in

_MOST_AT_THE_END = 5
_STATISTICS: dict[str, Callable[..., np.ndarray]] = {
    "sum": np.nansum,
    "maximum": np.nanmax,
    "minimum": np.nanmin,
    "mean": np.nanmean,
}


def statistic(row: np.ndarray, others: np.ndarray, share: float = 1) -> str | None:
    """Which summary of `others` the row is, in at least that share of its known cells. A mean may be rounded."""
    known = ~np.isnan(row) & ~np.isnan(others).all(axis=0)
    if len(others) < 2 or not known.any():
        return None
    row, others = row[known], others[:, known]
    for name, summary in _STATISTICS.items():
        if (np.abs(row - summary(others, axis=0)) <= (0.5 if name == "mean" else 0)).mean() >= share:
            return name
    return None


def summary_in_row(table: Table, row: int, is_timed: np.ndarray, time: list[int], label: str) -> str | None:
    """What a row with no time is of all the rows with one, or of the stretch of them just above it."""
    if len(table.codes) > 100_000:
        return None
    values = np.delete(table.words.values()[table.codes], time, axis=1)
    start = row - leading(is_timed[:row][::-1])
    width = np.isfinite(values[row]).sum()
    for others in (values[is_timed], values[start:row]):
        # One or two cells may match by chance, so they must be sums, under no label that may be a mistyped time.
        name = statistic(values[row], others, 0.5)
        is_plain_sum = name == "sum" and np.nansum(values[row]) and not re.search(r"\d", label)
        if is_plain_sum or (name and width > 2 and statistic(values[row], others, 0.9)):
            return f"the {name} of other rows"
    return None


def without_longer_periods(table: Table, time: int, log: Log) -> Table:
    """Years among their own months, and the like, sum them up. If the counts deny that, there is a warning."""
    may_be_mixed = (table.kind[:, time] == DATE).any() or (
        is_year(table.lowest(time)) and table.highest(time) > 1e5
    )
    if table.count([time]) > 20_000 or not may_be_mixed:
        return table
    words, index = table.distinct(time), table.group([time])
    spans = np.array([months_in(word) for word in words], float)
    if not (is_longer := spans > np.fmin.reduce(spans)).any() or (~is_longer).sum() < 4:
        return table
    years = np.array([[*re.findall(r"\d{4}", word), ""][0] for word in words])
    is_shared = np.isin(years, np.intersect1d(years[is_longer], years[~is_longer]))
    values = np.delete(np.nan_to_num(table.words.values()[table.codes]), time, axis=1)
    sums = [values[(is_shared & (spans == span))[index]].sum(axis=0) for span in np.unique(spans[spans >= 0])]
    are_totals = ((np.ptp(sums, axis=0) == 0) & (sums[0] > 0)).any()
    longer = f"the rows {listed(np.array(words)[is_longer].tolist())}"
    if not are_totals:
        if (is_shared & is_longer & (spans > 1))[index].sum() < 2:
            return table  # These may be mistyped, and will be named.
        log.warn(f"left out {longer}, which are longer periods than the rest but not their totals")
    log.leave_out(longer, "the sum of other rows" if are_totals else "longer periods than the rest")
    return table.rows(~is_longer[index])


def without_total_row(table: Table, log: Log) -> Table:
    """A table that tells no time, less a last row that is named as its total."""
    is_total = [vocabulary.is_total(word) for word in table.words[table.codes[-1]]]
    if len(table.codes) > 1 and any(is_total) and (table.codes[:-1] != table.codes[-1])[:, is_total].all():
        log.leave_out(table.place(-1), "a total")
        return table.rows(np.arange(len(table.codes)) < len(table.codes) - 1)
    values = table.words.values()[table.codes]
    if (values[:-1] > 0).sum() >= SHORTEST_RUN and np.array_equal(
        np.nansum(values[:-1], 0), np.nan_to_num(values[-1])
    ):
        log.warn(f"{table.place(-1)} is the sum of the rows above it. If it is a total, delete it")
    return table


def without_summaries(plan: Plan, options: Options, log: Log) -> Plan:
    is_asked_for = (
        options.columns
        or options.value
        or any(
            vocabulary.is_summary(value)
            for _, values in options.where
            if values[1:] or "," in values[0]
            for value in values
        )
    )
    if len(plan.names) < 3 or plan.layout == "events" or not plan.counts or is_asked_for:
        return plan
    values = plan.numbers_in(plan.counts)
    is_named = np.array([not name.isdecimal() and vocabulary.is_summary(name) for name in plan.names])
    found = _summaries(values, is_named)
    # Where keys cross, the margins are series that people want; and so are all that `series` names.
    is_crossed = len(plan.keys) + (plan.layout == "columns" and len(plan.counts) > 1) > 1
    whole = _named_total(values, is_named, [] if is_crossed else list(found))
    dropped = {
        at: why for at, why in found.items() if not is_crossed and (is_named[at] or not options.series)
    } | whole
    for at, why in sorted(dropped.items()):
        log.leave_out(repr(plan.names[at]), f"the {why} of other series")
    if kept := [plan.names[at] for at in found if at not in dropped]:
        log.notes.append(f"{listed(kept)} sum up other series, and were read beside them")
    for at in np.flatnonzero(is_named).tolist():
        if vocabulary.is_total(plan.names[at]) and at not in found | dropped:
            log.notes.append(
                f"{plan.names[at]!r} is not the sum of the other series, so it was read as one of them"
            )
    if unnamed := sorted(at for at in dropped if not is_named[at]):
        chosen = [
            plan.table.labels[c] for at, c in enumerate(plan.counts) if at in unnamed or at not in dropped
        ]
        keeping = {"series": plan.table.labelled(plan.keys)} if plan.keys else {"columns": chosen}
        log.warn(
            f"left out {listed([plan.names[at] for at in unnamed])} (the {dropped[unnamed[0]]} of other series)",
            give("to keep such series", **keeping) if plan.keys or plan.layout == "columns" else None,
        )
    return replace(plan, summaries=tuple(dropped))


def _summaries(values: np.ndarray, is_named: np.ndarray) -> dict[int, str]:
    filled = np.maximum(np.nan_to_num(values), 0)
    # About how many bits of chance it would take for a series to match others so.
    some = filled[:, :500]
    bits = (np.minimum(np.log2(1 + some), 3.5) * (np.diff(some, prepend=0) != 0)).sum(axis=1)
    is_telling = is_named | (bits >= 8 + np.log2(len(values)))
    found = _at_the_end(values, is_telling)
    while True:  # Subtotals first, then the totals of what they leave.
        rest = np.setdiff1d(np.arange(len(values)), list(found))
        sums = rest[_sums_of_neighbours(filled[rest], is_telling[rest])]
        if not len(sums):
            return found
        found |= dict.fromkeys(sums.tolist(), "sum")


def _at_the_end(values: np.ndarray, is_telling: np.ndarray) -> dict[int, str]:
    """The last few series, if each is a summary of all those before them."""
    for start in range(max(len(values) - _MOST_AT_THE_END, 2), len(values)):
        parts, last = values[:start], range(start, len(values))
        if all(statistic(values[at, :20], parts[:, :20]) for at in last):
            found = {at: statistic(values[at], parts) or "" for at in last}
            is_copy = {at: np.isclose(parts, values[at], 0, 0, True).all(axis=1).any() for at in last}
            if all(found.values()) and any(is_telling[at] and not is_copy[at] for at in last):
                return {at: why for at, why in found.items() if is_telling[at] or why == "minimum"}
    return {}


def _sums_of_neighbours(values: np.ndarray, is_telling: np.ndarray) -> list[int]:
    """The series that are the sum of a run of those after them, or of those before them, or of all the others."""
    weights = np.random.default_rng(0).integers(1, 1000, values.shape[1])
    prints = (values * weights).sum(axis=1)  # Additive fingerprints, so that a search finds each run.
    for order in (np.arange(len(values)), np.arange(len(values))[::-1]):
        own = prints[order]
        running = np.cumsum(own)
        ends = np.minimum(np.searchsorted(running, running + own), len(own) - 1)
        runs = {
            at: order[at + 1 : ends[at] + 1]
            for at in np.flatnonzero((own > 0) & (running[ends] == running + own)).tolist()
        }
        runs = {at: run for at, run in runs.items() if (values[run].sum(axis=0) == values[order[at]]).all()}
        sure = [at for at, run in runs.items() if is_telling[order[at]] and np.count_nonzero(prints[run]) > 1]
        if sure:
            # Where there are subtotals, a small one or that of a single series is one too.
            parts = {part for at in sure for part in runs[at].tolist()}
            return [order[at] for at in runs if at in sure or (len(sure) > 1 and order[at] not in parts)]
    halves = np.flatnonzero(is_telling & (2 * prints == prints.sum()) & (np.count_nonzero(prints) > 2))
    return [at for at in halves.tolist() if (2 * values[at] == values.sum(axis=0)).all()]


def _named_total(values: np.ndarray, is_named: np.ndarray, others: list[int]) -> dict[int, str]:
    """The series that is named as a total and is the sum of the rest, or more where some of those are missing."""
    candidates = np.setdiff1d(np.flatnonzero(is_named), others)
    if not len(candidates):
        return {}
    counted = np.delete(values, others, axis=0)
    whole, is_complete = np.nansum(counted, axis=0), ~np.isnan(counted).any(axis=0)
    for at in candidates:
        rest = whole - np.nan_to_num(values[at])
        adds_up = np.where(is_complete, values[at] == rest, ~(values[at] < rest))
        if adds_up.all() and ((values[at] == rest) & (rest > 0)).any():
            return {int(at): "sum"}
    return {}
