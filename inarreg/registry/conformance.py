"""Holding a family's declarations against each other."""

from typing import Any

from inarreg.errors import InarregError
from inarreg.registry.family import Family
from inarreg.registry.inspection import first_fault
from inarreg.registry.plugins import declared_family


def check_family(family: Family | str, *, rng: Any = 0) -> None:
    """Raise `InarregError` unless the family's parts agree, at several means and parameter values.

    The pgf and the pmf must have the mean and the declared variance exactly, and agree with each other. The
    sampler and the sum sampler must have these moments and, if there is a pgf or a pmf, its distribution.
    """
    family = declared_family(family.lower()) if isinstance(family, str) else family
    if fault := first_fault(family, thorough=True, rng=rng):
        raise InarregError(fault)
