"""Holding a family's declarations against each other."""

import os

import numpy as np

from inarreg.conformance.fault_search import first_fault
from inarreg.errors import InarregError
from inarreg.registry.family import Family
from inarreg.registry.plugins import RUN_TIME, declared_family, provider, registry

_UNCHECKED = "INARREG_UNCHECKED_FAMILIES"


def check_family(family: Family | str, *, rng: int | np.random.Generator | None = 0) -> None:
    """Raise `InarregError` unless the family's parts agree, at several means and parameter values.

    The pgf and the pmf must have the mean and the declared variance exactly, and agree with each other. The
    sampler and the sum sampler must have these moments and, if there is a pgf or a pmf, its distribution.

    Parameters
    ----------
    family : Family or str
        A family, or the name of an available one.
    rng : int or numpy.random.Generator, default 0
        The seed of the draws.

    Raises
    ------
    InarregError
        At the first fault. The message names the two parts that disagree.

    Examples
    --------
    >>> import inarreg
    >>> from scipy import stats
    >>> inarreg.check_family("bernoulli")
    >>> inarreg.check_family(inarreg.Family(name="off", distribution=lambda mu: stats.poisson(2 * mu)))
    Traceback (most recent call last):
    inarreg.errors.InarregError: off does not conform at mu=0.3: the pmf gives the mean 0.6, not 0.3, which mu fixes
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
