"""TOML catalogs of hypotheses. They are data: nothing in one is evaluated."""

import itertools
import math
import os
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from inarreg.conformance.check import find_family
from inarreg.errors import InarregError, unknown
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.hypotheses.parsing import parse, parse_all, parse_term
from inarreg.inputs.advice import Doubt, Log
from inarreg.inputs.formats.encoding import as_utf8
from inarreg.laws.operator import Operator
from inarreg.limits import MAX_HYPOTHESES, check_size
from inarreg.shipped import shipped

_TOO_MANY = "use a coarser grid"


def read_toml(kind: str, source: str | os.PathLike[str]) -> dict[str, Any]:
    """A shipped catalog by name, or any by path."""
    names = {path.stem: path for path in sorted(shipped(kind).glob("*.toml"))}
    path = names.get(source.lower(), Path(source)) if isinstance(source, str) else Path(source)
    if not path.is_file():
        if path.suffix or len(path.parts) > 1:
            raise InarregError(
                f"there is no file {source}: check the path, or name one of {', '.join(names)}"
            )
        raise unknown("catalog", str(source), names)
    try:
        return tomllib.loads(as_utf8(path.read_bytes(), None, Log()).decode("utf-8-sig"))
    except (tomllib.TOMLDecodeError, InarregError, OSError) as error:
        cause = error.cause if isinstance(error, Doubt) else error
        raise InarregError(f"{source} cannot be read as TOML: {cause}") from None


@contextmanager
def entry(where: str) -> Iterator[None]:
    """Point errors raised inside to their place in the catalog."""
    try:
        yield
    except InarregError as error:
        raise InarregError(f"{where}: {error}") from None


def check_keys(table: object, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InarregError(f"expected a table with {', '.join(required + optional)}, not {table!r}")
    for key in table:
        if key not in required + optional:
            raise unknown("key", key, required + optional)
    for key in required:
        if key not in table:
            raise InarregError(f"{key} is missing: add it")
    return table


def as_list(value: object) -> list[Any]:
    if value == []:
        raise InarregError("a list is empty: give it an entry")
    return value if isinstance(value, list) else [value]


def catalog(source: str | os.PathLike[str] = "standard") -> list[str]:
    """The hypotheses that a catalog lists, to give to `scan` or `fit`.

    Parameters
    ----------
    source : str or path, default "standard"
        A shipped catalog ("standard", "families", "thinning", "wide" or "models"), or a TOML file.

    Returns
    -------
    list of str
        The hypotheses' labels, each once.

    Examples
    --------
    >>> import inarreg
    >>> inarreg.catalog("thinning")[0]
    'bernoulli/free'
    """
    table = read_toml("hypotheses", source)
    with entry(f"catalog {source}"):
        check_keys(table, (), ("description", "hypotheses", "grid"))
        found = []
        for number, spec in enumerate(as_list(table["hypotheses"]) if "hypotheses" in table else [], 1):
            with entry(f"hypotheses, entry {number}"):
                found.append(parse(spec))
        for number, grid in enumerate(as_list(table["grid"]) if "grid" in table else [], 1):
            with entry(f"grid {number}"):
                found += _expand_grid(grid)
            check_size("hypotheses", len(found), MAX_HYPOTHESES, _TOO_MANY)
        return [hypothesis.label for hypothesis in parse_all(found)]


def _expand_grid(grid: object) -> list[Hypothesis]:
    table = check_keys(grid, ("thinning", "innovation"))
    thinnings, innovations = (_expand_side(side, table[side]) for side in ("thinning", "innovation"))
    check_size("hypotheses", len(thinnings) * len(innovations), MAX_HYPOTHESES, _TOO_MANY)
    pairs = itertools.product(thinnings, innovations)
    return [Hypothesis((thinning,), innovation) for thinning, innovation in pairs if thinning or innovation]


def _expand_side(side: str, terms: object) -> list[Operator | None]:
    operators: list[Operator | None] = []
    for number, term in enumerate(as_list(terms), 1):
        with entry(f"{side}, entry {number}"):
            operators += [parse_term(term)] if isinstance(term, str) else _expand_family(term)
    return operators


def _expand_family(term: object) -> list[Operator | None]:
    if not isinstance(term, dict) or not isinstance(term.get("family"), str):
        raise InarregError(f'write "poisson" or {{ family = "nb", r = [1, 2] }}, not {term!r}')
    family = find_family(term["family"].strip().lower())
    axes = {name.lower(): as_list(values) for name, values in term.items() if name != "family"}
    check_size("hypotheses", math.prod(map(len, axes.values())), MAX_HYPOTHESES, _TOO_MANY)
    points = itertools.product(*axes.values())
    return [Operator.of(family, dict(zip(axes, point, strict=True))) for point in points]
