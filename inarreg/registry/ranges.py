"""The values that a mean or a parameter may take."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from inarreg.errors import InarregError


@dataclass(frozen=True)
class Range:
    """The values that a shape parameter or a mean may take.

    Parameters
    ----------
    low, high : float or sympy.Expr, default 0 and infinity
        The ends. Those of a mean's range may be expressions in the family's parameters.
    closed : {"neither", "low", "high", "both"}, default "neither"
        Which ends belong to the range.
    integer : bool, default False
        Whether only whole numbers do.

    Examples
    --------
    >>> from inarreg import Range
    >>> Range(1, closed="low", integer=True).describe("m")
    'integer m >= 1'
    """

    low: Any = 0
    high: Any = math.inf
    closed: Literal["neither", "low", "high", "both"] = field(default="neither", kw_only=True)
    integer: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.closed not in ("neither", "low", "high", "both"):
            raise InarregError(f"closed must be 'neither', 'low', 'high' or 'both', not {self.closed!r}")

    def contains(self, value: Any) -> Any:
        """Whether a value lies in the range.

        Parameters
        ----------
        value : float or numpy.ndarray

        Returns
        -------
        bool or numpy.ndarray of bool

        Examples
        --------
        >>> from inarreg import Range
        >>> [Range(0, 1, closed="low").contains(value) for value in (0, 0.5, 1)]
        [True, True, False]
        """
        above = value >= self.low if self.closed in ("low", "both") else value > self.low
        below = value <= self.high if self.closed in ("high", "both") else value < self.high
        return above & below & (value % 1 == 0) if self.integer else above & below

    def describe(self, name: str) -> str:
        """The range as an inequality.

        Parameters
        ----------
        name : str
            What to call the value.

        Returns
        -------
        str

        Examples
        --------
        >>> from inarreg import Range
        >>> Range(0, 1, closed="low").describe("omega")
        '0 <= omega < 1'
        """
        low, high = (f"{end:g}" if isinstance(end, float) else str(end) for end in (self.low, self.high))
        left = "<=" if self.closed in ("low", "both") else "<"
        right = "<=" if self.closed in ("high", "both") else "<"
        if self.high == math.inf:
            text = f"{name} {left.replace('<', '>')} {low}"
        else:
            text = f"{low} {left} {name} {right} {high}"
        return f"integer {text}" if self.integer else text


def typical_values(allowed: Range) -> list[float]:
    """Up to three, spread over the range."""
    low, high = float(allowed.low), float(allowed.high)
    if math.isinf(low):
        low = min(high, 3) - 6
    points = (
        [low + step for step in (0.3, 1.7, 6)]
        if math.isinf(high)
        else [low + (high - low) * share for share in (0.15, 0.45, 0.8)]
    )
    points = (
        sorted({round(point) for point in points}) if allowed.integer else [float(f"{p:.6g}") for p in points]
    )
    return [point for point in points if allowed.contains(point)]
