"""The rows that a conditional likelihood runs over."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inarreg.stats.baseline.feedback import Feedback, FeedbackSeries
from inarreg.stats.baseline.feedback_fit import feedback_series
from inarreg.stats.baseline.regressors import Regressors
from inarreg.stats.design import Design
from inarreg.stats.types import Bools, Floats, Ints
from inarreg.stats.windows import usable


def windows(counts: Floats, design: Design, used: Bools) -> Ints:
    """A row (Z_{t-lag} for each lag, Z_t) for each used cell, series by series."""
    cells, flat = np.flatnonzero(used), counts.ravel()
    return np.array([flat[cells - lag] for lag in (*design.lags, 0)], dtype=np.int64).T


def distinct(rows: Ints) -> tuple[Ints, Ints]:
    """The different rows in sorted order, and each row's place among them. np.unique is ten times slower."""
    sizes = rows.max(axis=0, initial=0) + 1
    if (possible := math.prod(sizes.tolist())) < 2**62:
        keys = np.ravel_multi_index(tuple(rows.T), sizes)
        if possible <= 4 * len(rows):  # counting is quicker than sorting
            is_present = np.bincount(keys) > 0
            return np.array(np.unravel_index(is_present.nonzero()[0], sizes)).T, is_present.cumsum()[keys] - 1
        order = np.argsort(keys)
        changes = np.diff(keys[order]) != 0
    else:
        order = np.lexsort(rows.T[::-1])
        changes = (np.diff(rows[order], axis=0) != 0).any(axis=1)
    is_new, places = np.ones(len(rows), dtype=bool), np.empty(len(rows), dtype=np.int64)
    is_new[1:] = changes
    places[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], places


class Recursion(NamedTuple):
    """With feedback, a row's innovation mean depends on all of its series before it. `times` is by row."""

    feedback: Feedback
    series: FeedbackSeries
    times: Ints


@dataclass(frozen=True)
class Rows:
    """Series i owns the rows from start[i] to start[i + 1], and `repeats` says how often it has each.

    values: (lag or count, row). columns: (row, column), which the innovation's coordinates multiply; without
    a baseline they say which season the row is in. offset: by row, added to a baseline; None without one.
    """

    values: Ints
    repeats: Floats
    start: Ints
    columns: Floats
    offset: Floats | None = None
    recursion: Recursion | None = None

    @classmethod
    def of(
        cls, counts: Floats, design: Design, used: Bools | None = None, regressors: Regressors | None = None
    ) -> "Rows":
        """From counts by (series, time). Without a baseline's `regressors`, repeated rows are merged."""
        used = usable(counts, design.lags) if used is None else used
        if regressors is not None:
            start, owner = np.append(0, np.cumsum(used.sum(axis=1))), regressors.owner
            columns, offset = regressors.x.swapaxes(1, 2)[owner][used], regressors.offset[owner][used]
            recursion = None
            if regressors.feedback:
                whole = feedback_series(counts, design.lags, regressors, used)
                recursion = Recursion(regressors.feedback, whole, np.nonzero(used)[1])
            return cls(
                windows(counts, design, used).T.copy(), np.ones(start[-1]), start, columns, offset, recursion
            )
        series, time = np.nonzero(used)
        merged, places = distinct(
            np.array([series, design.seasons(time), *windows(counts, design, used).T]).T
        )
        start = np.searchsorted(merged[:, 0], np.arange(len(counts) + 1))
        seasons = np.eye(design.season)[merged[:, 1]]
        return cls(merged[:, 2:].T.copy(), np.bincount(places).astype(float), start, seasons)

    @cached_property
    def owner(self) -> Ints:
        return np.arange(len(self.start) - 1).repeat(self.start[1:] - self.start[:-1])

    @cached_property
    def nobs(self) -> Floats:
        return np.bincount(self.owner, self.repeats, len(self.start) - 1).astype(float)

    @cached_property
    def means(self) -> Floats:
        """Of the values, by (lag or count, series)."""
        return np.array([self.mean(each) for each in self.values])

    def arrivals(self, own: Floats, series: Ints) -> Floats:
        """The innovation's mean by row before any feedback, from its means or coefficients for these series."""
        every = np.zeros((len(self.nobs), self.columns.shape[1]))
        every[series] = own
        sums = (self.columns * every[self.owner]).sum(axis=1)
        return sums if self.offset is None else np.exp(sums + self.offset)

    def mean(self, terms: Floats | Ints | Bools) -> Floats:
        """By series, of one term for each row."""
        return np.bincount(self.owner, self.repeats * terms, len(self.nobs)) / np.maximum(self.nobs, 1)
