"""A baseline's text, such as "trend + harmonics(12, 2) + temp". It is matched, never evaluated."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from inarreg.errors import InarregError, unknown
from inarreg.limits import whole_number

AUTO, CONSTANT, FEEDBACK, SLOW = "auto", "constant", "feedback", "slow"
# Terms that name a period of the time axis. The last two leave counts out, and have no coefficient.
DATED = ("step", "pulse", "start", "outlier")
_FUNCTIONS = ("trend", "harmonics", *DATED, "offset")
_MOST_TREND, _MOST_PAIRS = 30, 30

_TERM = re.compile(r"(?:`[^`]*`|\((?:`[^`]*`|[^()`])*\)|[^+])*")
_CALL = re.compile(r"(\w+)\s*\((.*)\)", re.DOTALL)
_FEEDBACK = re.compile(r"feedback\s*(\(.*\))?", re.IGNORECASE | re.DOTALL)
_NAME = re.compile(r"`([^`]+)`|([^`()+]+)")


class Term(NamedTuple):
    """`kind` is a function's name or "covariate". `of` is a label or a covariate's name.

    size: a trend's degrees of freedom, or the pairs of harmonics. period: theirs, or None for the axis' own.
    """

    kind: str
    of: str = ""
    size: int = 1
    period: float | None = None

    def __str__(self) -> str:
        if self.kind == "trend":
            return "trend" if self.size == 1 else f"trend({self.size})"
        if self.kind == "harmonics":
            return "harmonics" if self.period is None else f"harmonics({self.period:.10g}, {self.size})"
        if self.kind in DATED:
            return f"{self.kind}({self.of})"
        is_plain = not re.search(r"[()+]|^\s|\s$", self.of) and self.of.lower() not in (
            AUTO,
            CONSTANT,
            "1",
            *_FUNCTIONS,
        )
        name = self.of if is_plain else f"`{self.of}`"
        return name if self.kind == "covariate" else f"offset({name})"


@dataclass(frozen=True)
class Baseline:
    """The logarithm of the innovation's mean: a constant plus `terms`, and with `auto` more for each series.

    feedback: None without it. Otherwise its argument: "" for any memory, "slow", or a fixed gain.
    """

    terms: tuple[Term, ...] = ()
    auto: bool = False
    feedback: str | float | None = None

    def __str__(self) -> str:
        parts = ([AUTO] if self.auto else []) + list(map(str, self.terms))
        if self.feedback is not None:
            is_bare = self.feedback == "" and FEEDBACK not in self.covariates
            parts.append(FEEDBACK if is_bare else f"{FEEDBACK}({self.feedback})")
        return " + ".join(parts) or CONSTANT

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(term.of for term in self.terms if term.kind in ("covariate", "offset")))


def parse_baseline(text: object, covariates: Collection[str] = ()) -> Baseline:
    """`covariates` are the names that have values. If one is `feedback`, the bare word means that covariate."""
    if not isinstance(text, str):
        raise InarregError(f"a baseline is text such as 'trend + harmonics(12)' or 'auto', not {text!r}")
    parts = [part.strip() for part in _parts(text)]
    feedback = [part for part in parts if _FEEDBACK.fullmatch(part) and part not in covariates]
    others = [part for part in parts if part not in feedback and part.lower() not in (AUTO, CONSTANT, "1")]
    try:
        if len(feedback) > 1:
            raise InarregError(
                f"it has feedback {len(feedback)} times, but the level has one: keep one of them"
            )
        argument = _feedback_argument(feedback[0]) if feedback else None
        terms = tuple(dict.fromkeys(map(_term, others)))
    except InarregError as error:
        raise InarregError(f"baseline {text!r}: {error}") from None
    return Baseline(terms, AUTO in map(str.lower, parts), argument)


def _feedback_argument(text: str) -> str | float:
    inside = text.partition("(")[2][:-1].strip()
    if inside.lower() in ("", SLOW):
        return inside.lower()
    if not re.fullmatch(r"(\d+\.?\d*|\.\d+)(e-?\d+)?", inside, re.ASCII) or not 0 < float(inside) < 1:
        raise InarregError(
            f"feedback takes 'slow', or a gain above 0 and below 1 as in feedback(0.1), not {inside!r}"
        )
    return float(inside)


def _parts(text: str) -> Iterator[str]:
    """Between the plus signs that stand outside brackets and backticks."""
    start = 0
    while start <= len(text) and (match := _TERM.match(text, start)):
        yield match[0]
        start = match.end() + 1


def _term(text: str) -> Term:
    call = _CALL.fullmatch(text)
    kind, inside = (call[1].lower(), call[2].strip()) if call else (text.lower(), "")
    if kind not in _FUNCTIONS:
        if call:
            raise InarregError(
                f"{unknown('term', call[1], (*_FUNCTIONS, FEEDBACK))}. Put a covariate's odd name in `backticks`"
            )
        return Term("covariate", _name(text))
    if kind == "trend":
        return Term(kind, size=_whole("a trend's degrees of freedom", inside or "1", _MOST_TREND))
    if kind == "harmonics":
        return _harmonics(inside) if inside else Term(kind)
    if not inside:
        example = "population" if kind == "offset" else "2004-06"
        raise InarregError(f"{kind} needs its argument, as in {kind}({example})")
    return Term(kind, _name(inside) if kind == "offset" else inside.strip("'\""))


def _harmonics(inside: str) -> Term:
    written, _, pairs = (part.strip() for part in inside.partition(","))
    if not re.fullmatch(r"\d{1,9}(\.\d{1,9})?", written, re.ASCII) or float(written) < 2:
        raise InarregError(f"the period of harmonics is a number from 2 up, such as 52.18, not {written!r}")
    period = float(f"{float(written):.10g}")
    most = min(int(period // 2), _MOST_PAIRS)
    return Term(
        "harmonics", size=_whole(f"the pairs for a period of {period:g}", pairs or "1", most), period=period
    )


def _whole(what: str, text: str, most: int) -> int:
    return whole_number(what, int(text) if re.fullmatch(r"[0-9]{1,9}", text) else text, 1, most)


def _name(text: str) -> str:
    if not (match := _NAME.fullmatch(text)):
        raise InarregError(
            f"cannot read {text!r}: join terms with +, as in trend + temp, and put an odd name in `backticks`"
        )
    return match[1] or match[2]
