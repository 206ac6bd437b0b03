"""How far a component's variance is from a hypothesis', in words."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from inarreg.jobs.scan.cube import SIZES
from inarreg.jobs.scan.verdicts import terms

_FAMILIAR = {"bernoulli": "the binomial's", "poisson": "the Poisson's", "geometric": "the geometric's"}
_MOST_COMPONENTS = 4
# An end of an interval beyond these says nothing.
_SMALL, _LARGE = 0.05, 1000


def times(low: float, high: float) -> str:
    """An interval of ratios, rounded outward to two digits."""
    if high >= _LARGE:
        return f"at least {_rounded(low, math.floor)}" if low >= _SMALL else "any"
    if low < _SMALL:
        return f"at most {_rounded(max(high, _SMALL), math.ceil)}"
    return f"{_rounded(low, math.floor)} to {_rounded(high, math.ceil)}"


def multiple(low: float, high: float) -> str:
    return "any multiple of" if low < _SMALL and high >= _LARGE else f"{times(low, high)} times"


def sizes_in_words(cell: xr.Dataset) -> str:
    """Of one hypothesis, such as "the thinning has 2 to 5 times the binomial's variance". Empty without ratios."""
    if not set(SIZES) <= set(cell):
        return ""
    components, label = np.atleast_1d(cell.component.values).tolist(), str(cell.hypothesis.item())
    low, high = (np.atleast_1d(cell[f"variance_ratio_{end}"].values).tolist() for end in ("low", "high"))
    parts = []
    for i, name in enumerate(components):
        if not math.isnan(low[i] + high[i]):
            family = _family(label, components, i)
            whose = _FAMILIAR.get(family, f"{family}'s")
            parts.append(f"{_subject(name, components)} has {multiple(low[i], high[i])} {whose} variance")
    if (more := len(parts) - _MOST_COMPONENTS) > 0:
        parts[_MOST_COMPONENTS:] = [f"the cube has {more} more ratios"]
    return ", and ".join(parts)


def shapes_in_words(cell: xr.Dataset) -> str:
    """The estimated shapes of one series and hypothesis, such as "r = 4.2"."""
    if "shape_value" not in cell:
        return ""
    values = cell.shape_value.values.reshape(-1, cell.parameter.size)
    pairs = [
        pair
        for row in values.tolist()
        for pair in zip(np.atleast_1d(cell.parameter.values), row, strict=True)
    ]
    return ", ".join(
        dict.fromkeys(
            f"{name} = {value:.2g}" if 1e-4 < abs(value) < 100 else _far(name, value)
            for name, value in pairs
            if value == value
        )
    )


def _far(name: str, value: float) -> str:
    if abs(value) < 1:
        return f"{name} = 0"
    return f"{name} = {value:,.0f}" if value < 1e5 else f"{name} without limit"


def _subject(name: str, components: Sequence[str]) -> str:
    if name.startswith("lag"):
        return (
            f"the thinning of {name}"
            if sum(each.startswith("lag") for each in components) > 1
            else "the thinning"
        )
    return "the innovation" if name == "innovation" else name


def _family(label: str, components: Sequence[str], position: int) -> str:
    *thinning, innovation = terms(label)
    return thinning[position % len(thinning)] if components[position].startswith("lag") else innovation


def _rounded(value: float, how: Callable[[float], int]) -> str:
    unit = 10 ** (math.floor(math.log10(value)) - 1)
    return f"{how(round(value / unit, 6)) * unit:.10g}"
