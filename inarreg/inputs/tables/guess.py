"""From a table to counts: options fill in a plan and guesses the rest, then it is checked and applied."""

from dataclasses import replace

import xarray as xr

from inarreg.errors import InarregError
from inarreg.inputs.advice import Doubt, Log, give
from inarreg.inputs.formats.cells import Table
from inarreg.inputs.options import Options
from inarreg.inputs.tables import time_columns
from inarreg.inputs.tables.apply import apply
from inarreg.inputs.tables.check import check
from inarreg.inputs.tables.events import as_events, plan_events
from inarreg.inputs.tables.plan import Plan
from inarreg.inputs.tables.series_in_columns import plan_columns
from inarreg.inputs.tables.series_in_rows import plan_rows
from inarreg.inputs.tables.summaries import without_summaries
from inarreg.inputs.tables.where import rows_wanted
from inarreg.inputs.tables.years_by_periods import plan_years
from inarreg.inputs.time.grid import Irregular

_QUANTITY = "If a column holds each event's quantity, add --value (in Python value=)"


def counts_of_table(table: Table, name: str, options: Options, log: Log) -> xr.DataArray:
    """`name` labels a lone series that has no name of its own."""
    if not table.codes.size:
        raise InarregError("there are no rows of data")
    if not (options.no_time or options.series_in_rows):
        options = options.given(
            **{key: value for key, value in table.implied.items() if not getattr(options, key)}
        )
    if table.origin == "frame":
        log.not_used(options, "header", "a table whose columns have names of their own")
    table = rows_wanted(table, options, log) if options.where else table
    try:
        plan = _plan(table, name, options, log)
        check(plan, options, log)
    except Irregular as error:
        if not (remedies := as_events(table, options)):
            raise
        raise Doubt(
            f"this looks like a list of events, one to a row. As counts it fails: {error.cause}",
            *remedies,
            otherwise=_QUANTITY,
        ) from None
    for doubt in log.doubts:
        if isinstance(doubt, Irregular):
            doubt.remedies += [
                each._replace(condition="if each row is an event") for each in as_events(table, options)[:1]
            ]
    plan = without_summaries(plan, options, log)
    log.chosen |= plan.options() | {"decimal": "," if plan.numbers.decimal == "," else None}
    return apply(plan, options, log)


def _plan(table: Table, name: str, options: Options, log: Log) -> Plan:
    if options.events:
        return plan_events(table, name, options, log)
    covariates = _covariates(table, options)
    options = replace(options, covariates=tuple(table.labelled(covariates.values())))
    of_time = Log(log.source)  # What was guessed of the time is void if it turns out to run across.
    time = [] if options.series_in_rows else time_columns.find_time(table, options, of_time)
    plan = None
    runs_down = options.series_in_rows is False or options.value or options.no_time or options.no_counts
    if options.series_in_rows or not runs_down:
        plan = plan_years(table, time, name, options, log) or plan_rows(table, time, name, options, log)
    if plan and options.series_in_rows:
        log.not_used(options, "time value", "a table with a series in each row")
    if not plan:
        log.notes += of_time.notes
        for doubt in of_time.doubts:
            log.warn(doubt.cause, give("if it is", time=table.labelled(time)), otherwise=doubt.otherwise)
        plan = plan_columns(table, time, name, options, log)
    return replace(plan, covariates=covariates)


def _covariates(table: Table, options: Options) -> dict[str, int]:
    """The column of each covariate, under the name that it was asked for by."""
    known = {label.casefold() for label in table.labels} if options.covariates else set()
    names = [
        name.strip()
        for each in options.covariates
        for name in ([each] if each.casefold() in known else each.split(","))
    ]
    return {
        name: table.find([name])[0] for name in names if name.casefold() in known or not options.no_counts
    }
