"""The rows that a conditional likelihood runs over, with repeated ones merged."""

from dataclasses import dataclass

import numpy as np

from inarreg.stats.design import Design
from inarreg.stats.types import Bools, Floats, Ints


def usable(counts: Floats, design: Design) -> Bools:
    """By (series, time): whether the count and all its lags are observed."""
    seen = ~np.isnan(counts)
    whole = seen.copy()
    for lag in design.lags:
        whole[:, :lag] = False
        whole[:, lag:] &= seen[:, :-lag]
    return whole


def windows(counts: Floats, design: Design, used: Bools) -> Ints:
    """A row (season, Z_{t-lag} for each lag, Z_t) for each used cell, series by series."""
    series, time = np.nonzero(used)
    columns = [time % design.season, *(counts[series, time - lag] for lag in (*design.lags, 0))]
    return np.column_stack(columns).astype(np.int64)


def distinct(rows: Ints) -> tuple[Ints, Ints]:
    """The different rows in sorted order, and each row's place among them. np.unique is ten times slower."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = (np.diff(rows[order], axis=0) != 0).any(axis=1)
    places = np.empty(len(rows), dtype=np.int64)
    places[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], places


@dataclass(frozen=True)
class Rows:
    """Series i owns values[start[i]:start[i + 1]], and `repeats` says how often it has each."""

    values: Ints
    repeats: Floats
    start: Ints

    @classmethod
    def of(cls, counts: Floats, design: Design, used: Bools) -> "Rows":
        merged, places = distinct(np.column_stack([np.nonzero(used)[0], windows(counts, design, used)]))
        start = np.searchsorted(merged[:, 0], np.arange(len(counts) + 1))
        return cls(np.ascontiguousarray(merged[:, 1:]), np.bincount(places).astype(float), start)

    def mean(self, terms: Floats | Ints | Bools) -> Floats:
        """By series, of one term for each row."""
        series = len(self.start) - 1
        owner = np.repeat(np.arange(series), np.diff(self.start))
        total = np.bincount(owner, self.repeats * terms, series)
        return total / np.maximum(np.bincount(owner, self.repeats, series), 1)
