"""Holding a family's declarations against each other."""

import os
from typing import Any

from inarreg.conformance.fault_search import first_fault
from inarreg.errors import InarregError
from inarreg.registry.family import Family
from inarreg.registry.plugins import RUN_TIME, declared_family, provider, registry

_UNCHECKED = "INARREG_UNCHECKED_FAMILIES"


def check_family(family: Family | str, *, rng: Any = 0) -> None:
    """Raise `InarregError` unless the family's parts agree, at several means and parameter values.

    The pgf and the pmf must have the mean and the declared variance exactly, and agree with each other. The
    sampler and the sum sampler must have these moments and, if there is a pgf or a pmf, its distribution.
    """
    family = declared_family(family.lower()) if isinstance(family, str) else family
    if fault := first_fault(family, thorough=True, rng=rng):
        raise InarregError(fault)


def find_family(name: str) -> Family:
    """For use. One that is not built in is checked the first time."""
    family, faults = declared_family(name), registry().faults
    if name in os.environ.get(_UNCHECKED, "").replace(",", " ").split():
        return family
    if family not in faults:
        faults[family] = first_fault(family, thorough=False)
    if faults[family]:
        way_round = (
            "register it with check=False" if provider(family) == RUN_TIME else f"set {_UNCHECKED}={name}"
        )
        raise InarregError(f"{faults[family]}. Correct the family, or {way_round} to use it as it is")
    return family
