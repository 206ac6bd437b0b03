"""Which columns and rows of a table hold counts, and why the others are left out."""

import numpy as np
import pandas as pd

from inarreg.inputs import vocabulary
from inarreg.inputs.advice import MOST_COLUMNS_NAMED, Doubt, Log, give
from inarreg.inputs.formats.cells import Table
from inarreg.inputs.options import Options, listed
from inarreg.inputs.tables.keys import key_labels
from inarreg.inputs.tables.time_columns import SHORTEST_RUN, is_counter, is_run
from inarreg.inputs.tables.where import narrowing, where_columns
from inarreg.inputs.time.grid import Axis, Irregular
from inarreg.inputs.time.labels import FIRST_YEAR, times_of_numbers

_MOST_ROWS_LOOKED_AT = 50_000
_CONSTANT = "the same in every row"
_FRACTIONS = "fractions, not counts"
_NOT_WHOLE = ("text", "a rate", _FRACTIONS)
_MEASURE = "named as a rate or a population"


def find_counts(
    table: Table, free: list[int], values: np.ndarray, series: np.ndarray, axis: Axis | None, log: Log
) -> list[int]:
    """The `free` columns that hold counts. `series` and `axis` place each row."""
    when = None if axis is None else axis.positions
    places = series if when is None else series * (when.max() + 1) + when if series.any() else when
    order = slice(None) if (places[1:] >= places[:-1]).all() else np.argsort(places, kind="stable")
    block = values.take(table.codes[:, free][order])
    series = series[order]
    is_same = series[1:] == series[:-1]
    is_long = not is_same.all()
    is_grid = axis is not None and is_long and 2 * len(series) > (series[-1] + 1) * len(axis.labels)
    known, fractions = np.isfinite(block).sum(axis=0), (np.floor(block) < block).sum(axis=0)
    nonzero = ((block > 0) | (block < 0)).sum(axis=0)
    moves = (((block[1:] > block[:-1]) | (block[1:] < block[:-1])) & is_same[:, None]).any(axis=0)
    first = block[: np.argmin(np.append(is_same, False)) + 1][:_MOST_ROWS_LOOKED_AT]
    runs, is_text = is_run(first), table.is_text
    some = first[:400, :MOST_COLUMNS_NAMED]
    times = axis.labels[axis.positions[order][: len(some)]] if axis and len(free) > 1 else np.empty(0)
    calendar = _calendar_columns(some, times)
    sure: dict[int, str] = {}
    doubtful: dict[int, str] = {}
    for at, column in enumerate(free):
        name = table.names[column]
        is_fixed = not moves[at] and (nonzero[at] or vocabulary.is_code(name)) and is_same.sum() > 1
        if is_text[column] or (not known[at] and (is_long or _is_label_name(name))):
            (doubtful if known[at] and not vocabulary.is_key(name) else sure)[column] = "text"
        elif fractions[at] and (vocabulary.is_rate(name) or vocabulary.is_measure(name)):
            sure[column] = "a rate"
        elif is_fixed and (is_long or vocabulary.is_key(name) or vocabulary.is_measure(name)):
            sure[column] = "constant in each series"
        elif fractions[at] > max(1, 0.3 * nonzero[at]):
            doubtful[column] = _FRACTIONS
        elif why := _by_name(table, column, block[:_MOST_ROWS_LOOKED_AT, at], when is not None):
            (sure if why[1] else doubtful)[column] = why[0]
        elif at in calendar:
            sure[column] = "part of the time"
        elif _spells_times(first[:, at]):
            (sure if is_long else doubtful)[column] = "spells the time"
        elif is_fixed and len(free) > 1 and first[0, at] >= 100:  # Only small counts stand still by chance.
            doubtful[column] = _CONSTANT
        elif runs[at] and len(free) > 1:
            doubtful[column] = "runs like a year or a row number"
    kept = [column for column in free if column not in sure and column not in doubtful]
    if not kept:  # With no other counts beside it, an "incidence" or a "population" is what was counted.
        kept = [column for column, why in doubtful.items() if why in (_MEASURE, _CONSTANT)]
    if not kept and is_grid:  # One column may hold the counts of some series and the rates of others.
        is_whole = ~np.logical_or.reduceat(np.floor(block) < block, np.flatnonzero(np.append(True, ~is_same)))
        kept = [c for at, c in enumerate(free) if doubtful.get(c) == _FRACTIONS and is_whole[:, at].any()]
    doubtful = {column: why for column, why in doubtful.items() if column not in kept}
    shared_by = when[order] if is_long and when is not None else None
    flags = _flags(table, block[:, np.isin(free, kept)], kept, shared_by) if len(kept) > 1 else {}
    doubtful |= {column: "a flag of 0 and 1" for column, is_sure in flags.items() if is_sure}
    kept = [column for column in kept if column not in doubtful]
    if not kept:
        raise _no_counts(table, sure | doubtful, doubtful, Doubt if is_grid else Irregular)
    _report(table, kept, sure, doubtful, "value" if is_long else "columns", log)
    if is_long and (unsure := [column for column, is_sure in flags.items() if not is_sure]):
        log.warn(
            f"{listed(table.labelled(unsure))} holds only 0 and 1 and may be a flag, but was read as counts",
            give("if it is a flag", value=table.labelled(c for c in kept if c not in unsure)),
            give("if it is not", value=table.labelled(kept)),
        )
    return kept


def _is_label_name(name: str) -> bool:
    return (
        vocabulary.is_remark(name)
        or vocabulary.is_total(name)
        or (vocabulary.is_key(name) and name.isalpha())
    )


def _calendar_columns(block: np.ndarray, times: np.ndarray) -> set[int]:
    """The columns that are the month, week, day or hour of their dates, counted from 0 or from 1."""
    if len(times) < 12 or times.dtype.kind != "M":
        return set()
    days, found = pd.DatetimeIndex(times), set()
    parts = [
        getattr(days, each) for each in ("quarter", "month", "day", "day_of_week", "day_of_year", "hour")
    ]
    for part in (np.asarray(each, float) for each in (*parts, days.isocalendar().week)):
        turns = np.flatnonzero(np.diff(part))
        for agrees in (block == part[:, None] + offset for offset in (-1, 0, 1) if len(turns)):
            # Calendars differ at New Year, but a series that is mostly 0 must not pass for a January.
            share = np.minimum(agrees.mean(axis=0), (agrees[turns] & agrees[turns + 1]).mean(axis=0))
            found.update(np.flatnonzero(share >= (0.9 if len(turns) > 10 else 1)).tolist())
    return found


def _spells_times(values: np.ndarray) -> bool:
    """Whether values rise as 202001, 202002 or 20200106, 20200113 do."""
    if len(values) < 3 or not values[0] > FIRST_YEAR * 100 or not (np.diff(values) > 0).all():
        return False
    return times_of_numbers(values).kind != "number"


def _by_name(table: Table, column: int, values: np.ndarray, is_timed: bool) -> tuple[str, bool] | None:
    """Why the name rules out a column of whole numbers, and whether its values confirm that."""
    name = table.names[column]
    if name.isdecimal() or np.isnan(values).all():
        return None
    if vocabulary.is_unnamed(name):
        is_row_names = column == 0 and table.origin != "headless" and len(table.names) > 1
        why = "row names" if is_timed else "row names; the rows are taken in the order they stand"
        return (why, is_timed or bool((np.diff(values) > 0).all())) if is_row_names else None
    is_distinct = len(np.unique(values)) == len(values) >= SHORTEST_RUN
    if name == "index" and table.origin == "frame":
        return "row names", True
    unit = vocabulary.time_unit(name)
    if unit and is_counter(values) and (vocabulary.is_time(name) or np.nanmin(values) > 0):
        return "a row number" if unit == "index" else "part of the time", vocabulary.is_time(name)
    # Two letters with no pattern in their values may as well be Idaho's or Norway's counts.
    is_like_labels = is_distinct or (np.nanmin(values) > 0 and len(name) > 2)
    if vocabulary.is_time(name) and is_like_labels:
        return "named as a time or an index", False
    if vocabulary.is_code(name) and (is_counter(values) or is_like_labels):
        return "a code", is_counter(values)
    if vocabulary.is_rate(name):
        return "named as a rate", not np.nansum(values)
    return (_MEASURE, False) if vocabulary.is_measure(name) else None


def _flags(table: Table, block: np.ndarray, columns: list[int], when: np.ndarray | None) -> dict[int, bool]:
    """The columns of only 0 and 1 beside larger counts, and whether they cannot be counts of rare events."""
    highest = np.fmax.reduce(block, axis=0)
    if not (highest > 1).any() or len(columns) > MOST_COLUMNS_NAMED:
        return {}
    found = {}
    for at in np.flatnonzero((highest <= 1) & ~(block < 0).any(axis=0)):
        ones, name = np.nansum(block[:, at]), table.names[columns[at]]
        is_shared = (
            when is not None
            and np.isin(np.bincount(when, block[:, at] > 0) / np.maximum(np.bincount(when), 1), (0, 1)).all()
        )
        # Among that many ones, chance would have put several twos.
        is_too_even = ones * ones / len(block) > 16
        found[columns[at]] = bool(vocabulary.is_flag(name) or is_too_even or (is_shared and ones))
    return found


def _no_counts(table: Table, reasons: dict[int, str], doubtful: dict[int, str], error: type[Doubt]) -> Doubt:
    found = "; ".join(f"{table.labels[column]!r}: {why}" for column, why in sorted(reasons.items())[:6])
    whole = [c for c, why in (doubtful or reasons or {0: ""}).items() if why not in _NOT_WHOLE]
    return error(
        f"no column holds counts ({found})" if found else "there is a time and no column of counts",
        give("to read it all the same", columns=table.labels[whole[0]]) if whole else None,
        otherwise="Counts are whole numbers from 0",
    )


def _report(
    table: Table, kept: list[int], sure: dict[int, str], doubtful: dict[int, str], naming: str, log: Log
) -> None:
    for column, why in sorted((sure | doubtful).items()):
        log.leave_out(f"column {table.labels[column]!r}", why)
    for why in dict.fromkeys(doubtful.values()):
        own = [column for column in doubtful if doubtful[column] == why]
        chosen = sorted(own + [c for c in kept if len(kept) < 3 or not vocabulary.is_total(table.names[c])])
        log.warn(
            f"left out {listed(table.labelled(own))} ({why})",
            give("to read such columns as counts", **{naming: table.labelled(chosen)}),
            None if why == "text" else give("to read them as covariates", covariates=table.labelled(own)),
        )


def rows_of_counts(
    table: Table, keys: list[int], counts: list[int], values: np.ndarray, options: Options, log: Log
) -> np.ndarray:
    """Whether each row holds counts, where rates stand in rows among them."""
    if not keys or not counts:
        return np.ones(len(table.codes), bool)
    index, block = table.group(keys), values[table.codes[:, counts]]
    labels = key_labels(table, keys, index)
    fractions, nonzero = (
        np.bincount(index, each.sum(axis=1)) for each in (np.floor(block) < block, block > 0)
    )
    is_named = np.array([vocabulary.is_rate(label) for label in labels])
    is_asked_for = bool(options.series or set(keys) & set(where_columns(table, options)))
    is_rate = np.where(
        is_named, (fractions > 0) | (not is_asked_for), fractions > np.maximum(1, 0.3 * nonzero)
    )
    if is_rate.all() and fractions.any():
        return is_rate[index]  # The fractions will be named.
    others = [
        column for column in range(len(table.names)) if column not in keys and not table.is_text[column]
    ]
    apart = narrowing(table, is_rate[index], others) if is_rate.any() else None
    if apart and apart.sound and not options.series:
        raise Doubt(
            f"{labels[is_rate.argmax()]!r} holds rates, and other rows with its {apart.name!r} may be rates that "
            "happen to be whole",
            apart.remedy(),
            give("to leave out only the rows with fractions", series=table.labelled(keys)),
        )
    for at in np.flatnonzero(is_rate):
        log.leave_out(f"series {labels[at]!r}", "a rate")
    if by_name := [labels[at] for at in np.flatnonzero(is_rate & (fractions == 0))]:
        doubt = Doubt(
            f"left out {listed(by_name)} (named as a rate)", give("to keep all", series=table.labelled(keys))
        )
        if is_rate.all():
            raise doubt
        log.doubt(doubt)
    if by_value := [labels[at] for at in np.flatnonzero(is_rate & ~is_named)]:
        log.warn(f"left out {listed(by_value)} (fractions, not counts)", apart and apart.remedy())
    return ~is_rate[index]
