"""The decorator for the few loops that numba compiles."""

from collections.abc import Callable
from typing import Any

import numba

# Sums may be reordered, which lets them vectorise; NaN keeps its meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # nowhere to write the cache, so compile in each process
        return numba.njit(**_OPTIONS)(function)
