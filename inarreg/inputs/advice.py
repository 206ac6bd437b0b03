"""What a reading decided and doubted. A remedy is tried before it is advised."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from inarreg.errors import InarregError
from inarreg.inputs.options import Options, flags, spelled

if TYPE_CHECKING:
    import xarray as xr

MOST_COLUMNS_NAMED = 40
_MOST_QUESTIONS = 3
# A trial costs a reading. Past this many cells, that is spent on errors but not on warnings.
_MOST_CELLS_TRIED = 2_000_000


class Remedy(NamedTuple):
    condition: str
    keywords: dict[str, Any]

    def beside(self, options: Options) -> dict[str, object]:
        """The keywords to give. Marks, covariates and conditions add to those given, and the rest replace them."""
        adding = {name: getattr(options, name) for name in ("missing", "zero", "covariates")}
        keywords: dict[str, Any] = {
            name: list(dict.fromkeys([*adding[name], *value])) if name in adding else value
            for name, value in self.keywords.items()
            if value or name not in adding
        }
        given = {name: list(values) for name, values in options.where}
        return keywords | {"where": given | keywords["where"]} if "where" in keywords else keywords

    def names_too_many(self) -> bool:
        named = (self.keywords.get(name) for name in ("columns", "value", "covariates"))
        return any(isinstance(each, list) and len(each) > MOST_COLUMNS_NAMED for each in named)


def give(condition: str = "", /, **keywords: object) -> Remedy:
    return Remedy(condition, keywords)


IN_ROWS = give("if each row is a series", series_in_rows=True)
IN_COLUMNS = give("if each column is a series", series_in_rows=False)
UNTIMED = give("to take the rows as periods", time=False)


class Doubt(InarregError):
    """A cause, the options that may settle it, and what else can be done. Raised, or logged as a warning."""

    def __init__(self, cause: str, *remedies: Remedy | None, otherwise: str = "") -> None:
        if any(each and each.names_too_many() for each in remedies):
            remedies, otherwise = (
                (),
                "To choose the columns yourself, name them with --columns (in Python columns=)",
            )
        super().__init__(". ".join(filter(None, [cause, otherwise])))
        self.cause, self.remedies, self.otherwise = cause, list(filter(None, remedies)), otherwise
        self.source = ""

    @property
    def kind(self) -> str:
        return re.sub(r"'[^']*'|[\d,]", "", self.cause)

    def message(self, options: Options, remedies: list[Remedy]) -> str:
        choices = ", or ".join(
            f"{spelled(**each.beside(options))} {each.condition}".strip() for each in remedies
        )
        text = ". ".join(filter(None, [self.cause, choices and f"Give {choices}", self.otherwise]))
        return f"{self.source}: {text}" if self.source else text


def both_ways(cause: str) -> Doubt:
    """The question for a table whose rows and columns both look like time, and do not make one axis."""
    otherwise = "If together they tell the time of one series, give each period a row"
    return Doubt(f"{cause}, so either may be the time", IN_ROWS, IN_COLUMNS, otherwise=otherwise)


@dataclass
class Log:
    """The account of one source. `chosen` holds the options that would give the same plan."""

    source: str = ""
    cells: int = 0
    facts: dict[str, str] = field(default_factory=dict)
    chosen: dict[str, Any] = field(default_factory=dict)
    left_out: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    def leave_out(self, what: str, why: str) -> None:
        self.left_out.append((what, why))

    def warn(self, cause: str, *remedies: Remedy | None, otherwise: str = "") -> None:
        self.doubt(Doubt(cause, *remedies, otherwise=otherwise))

    def not_used(self, options: Options, names: str, what: str) -> None:
        """Warn of those among the options `names` that were given, and have no meaning for `what` is being read."""
        if given := {name: value for name, value in options.changed().items() if name in names.split()}:
            self.warn(f"`{flags(given)}` has no meaning for {what}, and was not used")

    def doubt(self, doubt: Doubt) -> None:
        doubt.source = self.source
        self.doubts.append(doubt)


class Reading(NamedTuple):
    """Counts, with a log for each source and, if there are several, a last one for their joining."""

    counts: "xr.DataArray"
    logs: list[Log]
    warnings: tuple[str, ...] = ()


def advised(attempt: Callable[[Options], Reading], options: Options) -> Reading:
    """The reading, or its error. Each message keeps only the remedies that lead on to counts."""

    @cache
    def outcome(options: Options) -> list[Doubt] | Doubt:
        try:
            return [doubt for log in attempt(options).logs for doubt in log.doubts]
        except InarregError as error:
            return error.with_traceback(None) if isinstance(error, Doubt) else Doubt(str(error))

    def after(remedy: Remedy, options: Options) -> tuple[Options, list[Doubt] | Doubt]:
        with suppress(InarregError):
            options = options.given(**remedy.beside(options))
        return options, outcome(options)

    def works(remedy: Remedy, options: Options, met: list[Doubt]) -> bool:
        options, then = after(remedy, options)
        if isinstance(then, list):
            return all((each.source, each.cause) != (met[0].source, met[0].cause) for each in then)
        is_new = len(met) < _MOST_QUESTIONS and all(then.kind != each.kind for each in met)
        return is_new and any(works(each, options, [*met, then]) for each in then.remedies)

    try:
        reading = attempt(options)
    except Doubt as error:
        doubt = error.with_traceback(None)
    else:
        is_large = sum(log.cells for log in reading.logs) + reading.counts.size > _MOST_CELLS_TRIED
        warnings = (
            doubt.message(options, [r for r in doubt.remedies if is_large or works(r, options, [doubt])])
            for log in reading.logs
            for doubt in log.doubts
        )
        return reading._replace(warnings=tuple(warnings))
    remedies = [each for each in doubt.remedies if works(each, options, [doubt])]
    then = after(doubt.remedies[0], options)[1] if doubt.remedies and not remedies else None
    message = doubt.message(options, remedies)
    if isinstance(then, Doubt) and then.kind != doubt.kind:
        message += f". No option gets past that, for another fault follows: {then}"
    raise InarregError(message)
