"""What every plan must pass before it is used, however it was arrived at."""

from collections import Counter

import numpy as np
import pandas as pd

from inarreg.inputs import vocabulary
from inarreg.inputs.advice import UNTIMED, Doubt, Log, give
from inarreg.inputs.counts import check_panel_size
from inarreg.inputs.formats.cells import MARK, NUMBER, TEXT
from inarreg.inputs.formats.workbooks import UNCALCULATED
from inarreg.inputs.options import ABSENT_ROW, Options, counted, listed
from inarreg.inputs.tables.keys import is_in_blocks, likely_keys
from inarreg.inputs.tables.numbers import marked
from inarreg.inputs.tables.plan import NOWHERE, Plan
from inarreg.inputs.tables.where import narrowing_advice
from inarreg.inputs.time.grid import Irregular
from inarreg.inputs.time.labels import part_of_year
from inarreg.inputs.time.parts import steps_within
from inarreg.inputs.validate import bad_values, fault, not_counts, time_text


def check(plan: Plan, options: Options, log: Log) -> None:
    check_panel_size(len(plan.names), len(plan.axis.labels), plan.table.codes.size)
    if repeated := [name for name, count in Counter(plan.names).items() if count > 1]:
        raise Doubt(
            f"duplicate name: several series are named {listed(repeated)}",
            otherwise="Rename them, or name the columns that tell them apart with --series (in Python series=)",
        )
    positions = plan.axis.positions.ravel()
    is_plain = bool((positions[1:] > positions[:-1]).all())
    if plan.layout != "events" and not is_plain:
        _one_cell_to_a_place(plan)
    _only_counts(plan, options)
    if plan.layout in ("rows", "columns") and not is_plain:
        _rows_stay_in_order(plan, log)
    if plan.layout == "columns":
        _no_series_are_joined(plan, options, log)
        _rows_are_periods(plan, options, log)


def _one_cell_to_a_place(plan: Plan) -> None:
    table, positions = plan.table, plan.axis.positions
    if plan.layout == "rows":
        if len(twice := np.flatnonzero(pd.Index(positions).duplicated(keep=False))):
            names = table.labelled(plan.counts[at] for at in twice if positions[at] == positions[twice[0]])
            raise Doubt(
                f"duplicate time: the columns {listed(names)} are one period. Remove or add up one of them"
            )
        return
    when = positions.max(axis=1)
    places = np.where(
        when == NOWHERE, -np.arange(1, len(when) + 1), plan.series[:, 0] * len(plan.axis.labels) + when
    )
    if not (repeats := pd.Index(places).duplicated()).any():
        return
    second = int(repeats.argmax())
    first, is_slip = int((places == places[second]).argmax()), repeats.sum() <= max(1, len(places) // 10)
    keys = likely_keys(table, plan.time, plan.keys)
    whose = f" for {plan.names[plan.series[first, 0]]!r}" if plan.keys else ""
    raise (Doubt if is_slip or keys else Irregular)(
        f"duplicate time: {' '.join(table.cell(second, column) for column in plan.time)} in "
        f"{listed(table.labelled(plan.time))} occurs twice{whose}, on {table.place(first)} and {table.place(second)}",
        give(f"if {keys[-1]!r} names the series", series=keys) if keys else None,
        UNTIMED if is_slip and not plan.keys else None,
        otherwise="Else remove or add up the duplicate rows, or name the columns that tell them apart with "
        "--series or --time (in Python series= or time=)",
    )


def _only_counts(plan: Plan, options: Options) -> None:
    """Every word among the counts must be a count, and among the covariates a number; or be marked."""
    table, words, columns = plan.table, plan.table.words, [*plan.counts, *plan.covariates.values()]
    if not columns:
        return
    values, cells = plan.numbers.values, table.codes[:, columns]
    is_word = (words.kind >= MARK) & ~marked(words, options.missing + options.zero)
    is_no_count = words.kind == NUMBER
    numbers = values[is_no_count]
    is_no_count[is_no_count] = not_counts(numbers) & ~((numbers < 0) & bool(options.negative))
    if not is_no_count.any() and table.kind[:, columns].max() < MARK:
        return
    is_wrong = is_word[cells]
    is_wrong[:, : len(plan.counts)] |= is_no_count[cells[:, : len(plan.counts)]]
    is_wrong[:, len(plan.counts) :] &= np.isnan(values[cells[:, len(plan.counts) :]])  # True is 1 there.
    if not is_wrong.any():
        return
    row, at = np.unravel_index(is_wrong.argmax(), is_wrong.shape)
    wrong = pd.unique(cells[is_wrong])
    texts, where = words[wrong[:1000]], f"{table.place(int(row))}, column {table.labels[columns[at]]!r}"
    if UNCALCULATED in texts:
        raise Doubt(
            f"{where} holds a formula that was never calculated. Open the workbook in a spreadsheet program and save it"
        )
    why = "a number" if is_word[wrong[0]] else f"a count: {fault(values[wrong[0]])}"
    doubt = bad_values(f"{where}: {texts[0]!r:.200} is not {why}", texts, values[wrong[:1000]])
    is_bad = is_wrong.sum(axis=1) > len(columns) / 2 if plan.layout == "rows" else is_wrong.any(axis=1)
    doubt.remedies += filter(None, [narrowing_advice(table, is_bad, plan.time + columns)])
    raise doubt


def _rows_stay_in_order(plan: Plan, log: Log) -> None:
    """Sorting suits rows in any order. But where all are in order except a few, the times of those are in doubt."""
    positions = plan.axis.positions.ravel()
    series = plan.series[:, 0] if plan.layout == "columns" and plan.keys else np.zeros_like(positions)
    order, steps = steps_within(positions, series)
    falls = np.flatnonzero(steps < 0)
    if 0 < len(falls) <= np.count_nonzero(steps) // 10:
        before, after = order[falls[0] : falls[0] + 2]
        table = plan.table
        where = table.place(after) if plan.layout == "columns" else repr(table.labels[plan.counts[after]])
        first, second = map(time_text, plan.axis.labels[positions[[before, after]]])
        log.warn(
            f"the times are in order but for {counted(len(falls), 'place')}, as at {where}, where {second} follows "
            f"{first}. The counts were put in time order, so mend any time that is mistyped"
        )
    elif len(falls) or order[0] > order[-1] or (np.diff(positions[series == 0]) < 0).any():
        log.notes.append(f"the {'rows' if plan.layout == 'columns' else 'columns'} were put in time order")


def _no_series_are_joined(plan: Plan, options: Options, log: Log) -> None:
    """No time occurs twice, yet a column that was left out may show that the rows are not one series."""
    table, series = plan.table, len(plan.names) // max(len(plan.counts), 1)
    for column in np.setdiff1d(np.flatnonzero(table.is_text), plan.time + plan.keys + plan.counts).tolist():
        name, first = table.names[column], table.cell(0, column)
        twin = next((each for each in plan.time if name and table.names[each] == name), None)
        if twin is not None and (table.codes[:, twin] != table.codes[:, column]).any():
            raise Doubt(
                f"two columns named {name!r} tell different times. Put each table in a file of its own"
            )
        is_other = vocabulary.time_unit(name) or vocabulary.is_remark(name) or part_of_year(first)
        if is_other or first.lower() in ("true", "false") or not (table.kind[:, column] == TEXT).all():
            continue
        index = table.group([*plan.keys, column])
        is_suspect = vocabulary.is_key(name) or is_in_blocks(
            index[np.argsort(table.group(plan.keys), kind="stable")]
        )
        if is_suspect and series <= index.max() < len(index) / 2 and not (options.series and plan.time):
            log.warn(
                f"column {table.labels[column]!r} changes within a series and was left out",
                give("if it names the series", series=table.labelled([*plan.keys, column])),
            )


def _rows_are_periods(plan: Plan, options: Options, log: Log) -> None:
    """Keys may happen to tell apart the rows of a list of events, or of sales that has no row for a 0."""
    if not (plan.keys and plan.time and plan.counts) or ABSENT_ROW in options.zero:
        return
    steps = steps_within(plan.axis.positions[:, 0], plan.series[:, 0])[1]
    is_sparse = (
        np.count_nonzero(steps) >= 5 and np.median(np.abs(steps[steps != 0])) > 1 < len(np.unique(steps)) - 2
    )
    if is_sparse and not (plan.table.words.with_point[plan.table.codes[:, plan.counts]] == 0).any():
        cause = "the series have no row for many of their periods, and no count is 0. Those periods were read as gaps"
        log.doubt(Irregular(cause, give("if they had no events", zero=[ABSENT_ROW])))
