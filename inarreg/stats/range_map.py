"""A range stretched over the whole line: by a logit, a logarithm or an arcsinh, as it has two ends, one or none."""

from typing import Any

import numpy as np

from inarreg.stats.types import Bounds, Values


def position(value: Values, allowed: Bounds) -> Any:
    """The value's place on the line, which is infinite at and beyond the range's ends."""
    below, above = _has_ends(allowed)
    if not below and not above:
        return np.arcsinh(value)
    with np.errstate(all="ignore"):
        from_low = np.log(np.maximum(value - allowed.low, 0)) if below else 0
        return from_low - np.log(np.maximum(allowed.high - value, 0)) if above else from_low


def value_at(where: Values, allowed: Bounds) -> Any:
    """The inverse of `position`."""
    below, above = _has_ends(allowed)
    with np.errstate(all="ignore"):
        if below and above:
            return allowed.low + (allowed.high - allowed.low) / (1 + np.exp(-where))
        if below or above:
            return allowed.low + np.exp(where) if below else allowed.high - np.exp(-where)
        return np.sinh(where)


def _has_ends(allowed: Bounds) -> tuple[bool, bool]:
    low, high = allowed.low, allowed.high
    return isinstance(low, np.ndarray) or low > -np.inf, isinstance(high, np.ndarray) or high < np.inf
