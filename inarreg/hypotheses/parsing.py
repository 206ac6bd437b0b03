"""A hypothesis' text form, THINNING/INNOVATION. It is matched, never evaluated."""

import re
from collections.abc import Iterable

from inarreg.conformance.check import find_family
from inarreg.errors import InarregError
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.laws.operator import Operator
from inarreg.limits import MAX_HYPOTHESES, check_size
from inarreg.registry.family import FREE, Family

_TERM = re.compile(r"(\w[\w-]*)(?:\(([^()]*)\))?")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^()]*\))")
_SLASH_OUTSIDE_BRACKETS = re.compile(r"/(?![^()]*\))")


def parse(spec: "str | Hypothesis") -> Hypothesis:
    if isinstance(spec, Hypothesis):
        return spec
    if not isinstance(spec, str):
        raise InarregError(f"a hypothesis is text such as 'bernoulli/poisson', not {type(spec).__name__}")
    sides = _SLASH_OUTSIDE_BRACKETS.split("".join(spec.split()).lower())
    try:
        if len(sides) != 2:
            raise InarregError(
                "write it THINNING/INNOVATION, such as bernoulli/poisson or bernoulli/free. "
                "For a catalog, use --catalog NAME (inarreg.catalog(name))"
            )
        thinning = tuple(parse_term(term) for term in _COMMA_OUTSIDE_BRACKETS.split(sides[0]))
        return Hypothesis(thinning, parse_term(sides[1]))
    except InarregError as error:
        raise InarregError(f"hypothesis {spec!r}: {error}") from None


def parse_all(specs: "str | Hypothesis | Iterable[str | Hypothesis]") -> list[Hypothesis]:
    """One hypothesis or many, in order and each once."""
    listed = list(specs) if isinstance(specs, Iterable) and not isinstance(specs, str) else [specs]
    if not listed:
        raise InarregError("the list of hypotheses is empty: name one, such as 'bernoulli/poisson'")
    check_size("hypotheses", len(listed), MAX_HYPOTHESES, "split them over several runs and merge the cubes")
    return list({hypothesis.label: hypothesis for hypothesis in map(parse, listed)}.values())


def parse_term(text: str) -> Operator | None:
    match = _TERM.fullmatch("".join(text.split()).lower())
    if not match:
        raise InarregError(f"cannot read {text!r}: write one family, such as poisson or nb(r=2), or free")
    name, arguments = match.groups()
    if name == FREE:
        if arguments:
            raise InarregError("free takes no parameters: write it alone")
        return None
    family = find_family(name)
    return Operator.of(family, _parse_arguments(family, arguments.split(",") if arguments else []))


def _parse_arguments(family: Family, arguments: list[str]) -> dict[str, float]:
    given: dict[str, float] = {}
    in_order = list(family.parameters)
    for position, argument in enumerate(arguments):
        name, _, number = argument.rpartition("=")
        if not name and position >= len(in_order):
            raise InarregError(
                f"{family.name} takes {', '.join(in_order) or 'no parameters'}: drop {number!r}"
            )
        name = name or in_order[position]
        if not _NUMBER.fullmatch(number):
            raise InarregError(f"{name} must be a plain number such as 0.5, not {number!r}")
        if name in given:
            raise InarregError(f"{name} is given twice: keep one value")
        given[name] = float(number)
    return given
