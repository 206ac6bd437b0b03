"""Which past counts and which seasons a model regresses on."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from inarreg.errors import InarregError
from inarreg.limits import MAX_LAG, MAX_ORDER, MAX_SEASON, whole_number
from inarreg.stats.types import Floats, Ints


@dataclass(frozen=True)
class Clock:
    """The local clock along a time axis, whose periods are evenly spaced while the clock is put forward and back.

    From each of the positions `changes` on, the clock is ahead by the matching number of periods in `shifts`.
    """

    changes: tuple[int, ...] = ()
    shifts: tuple[float, ...] = ()

    def at(self, positions: Ints) -> Floats:
        """The clock's reading, in periods since the first."""
        return (
            positions + np.array([0, *self.shifts], float)[np.searchsorted(self.changes, positions, "right")]
        )


@dataclass(frozen=True)
class Design:
    """Y_t holds Z_{t-lag} for each lag, then an indicator for each season (one season: a constant)."""

    lags: tuple[int, ...] = (1,)
    season: int = 1
    clock: Clock = Clock()

    @classmethod
    def of(
        cls,
        order: int = 1,
        lags: Iterable[int] | None = None,
        season: int | None = None,
        *,
        least_order: int = 1,
    ) -> "Design":
        """From the options that users give. Only a fit can do without lags."""
        order = whole_number("order (for chosen lags, use lags)", order, least_order, MAX_ORDER)
        season = 1 if season is None else whole_number("season", season, 1, MAX_SEASON)
        if lags is None:
            return cls(tuple(range(1, order + 1)), season)
        listed = lags if isinstance(lags, Iterable) else [lags]
        chosen = [whole_number("a lag", lag, 1, MAX_LAG) for lag in listed]
        whole_number("the number of lags", len(chosen), 1, MAX_ORDER)
        if chosen != sorted(set(chosen)):
            raise InarregError(f"list the lags in rising order and each once, not as {chosen}")
        if order not in (1, len(chosen)):
            raise InarregError(f"order {order} and lags {chosen} disagree: give only one of them")
        return cls(tuple(chosen), season)

    def seasons(self, positions: Ints) -> Ints:
        """The season, from 0, of each position on the time axis. They may lie before it or beyond it."""
        local = np.rint(self.clock.at(positions)).astype(np.int64) if self.clock.changes else positions
        return local % self.season

    @property
    def order(self) -> int:
        return len(self.lags)

    @property
    def size(self) -> int:
        return self.order + self.season

    @property
    def components(self) -> list[str]:
        seasons = [f"innovation{season + 1}" for season in range(self.season)]
        return [f"lag{lag}" for lag in self.lags] + (seasons if self.season > 1 else ["innovation"])

    @property
    def rows_needed(self) -> int:
        return max(10, 3 * self.size)
