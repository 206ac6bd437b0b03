"""Hypotheses and their text form, THINNING/INNOVATION. The text is matched, never evaluated."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from inarreg.errors import InarregError
from inarreg.limits import MAX_HYPOTHESES, check_size
from inarreg.registry.family import FREE, Family
from inarreg.registry.operator import Operator
from inarreg.registry.plugins import find_family

_TERM = re.compile(r"(\w[\w-]*)(?:\(([^()]*)\))?")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^()]*\))")
_SLASH_OUTSIDE_BRACKETS = re.compile(r"/(?![^()]*\))")


@dataclass(frozen=True, repr=False)
class Hypothesis:
    """A thinning operator for every lag, or one for each, and an innovation law. None is `free`."""

    thinning: tuple[Operator | None, ...]
    innovation: Operator | None

    @cached_property
    def label(self) -> str:
        return ",".join(map(_label, self.thinning)) + "/" + _label(self.innovation)

    def __repr__(self) -> str:
        return self.label

    @property
    def named(self) -> list[Operator]:
        return [operator for operator in (*self.thinning, self.innovation) if operator is not None]

    def operators(self, lags: int, innovations: int = 1) -> tuple[Operator | None, ...]:
        """One for each component of a model with this many lags and seasonal innovations."""
        if len(self.thinning) not in (1, lags):
            raise InarregError(
                f"{self.label} names {len(self.thinning)} thinning families, but the model has {lags} "
                f"lag{'s' * (lags > 1)}: name one for all lags, or use order {len(self.thinning)}"
            )
        return self.thinning * (lags // len(self.thinning)) + (self.innovation,) * innovations

    def require_values(self, why: str) -> None:
        for operator in self.named:
            for name in operator.unset:
                raise InarregError(
                    f"{self.label}: give {name} a value, as in {operator.family.name}({name}=...) with "
                    f"{operator.family.parameters[name].describe(name)}. {why}"
                )

    def require_testable(self) -> None:
        if not self.named:
            raise InarregError(f"{self.label} leaves nothing to test: name a family for some component")
        self.require_values(
            "A shape parameter cannot be both estimated and tested, since any variance would then fit: "
            "scan a grid of values for a confidence set, or estimate it with `fit`"
        )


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


def _label(operator: Operator | None) -> str:
    return FREE if operator is None else operator.label
