"""The maximum of one model's likelihood for each series of a block, on plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inarreg.errors import InarregError, warn
from inarreg.hypotheses.candidate import Candidate
from inarreg.jobs.fit.coordinates import Coordinates
from inarreg.jobs.fit.starting_values import StartingValues, own_slopes
from inarreg.laws.pgf_expansion import expansion
from inarreg.stats.likelihood.loglik import FIRST_SPAN, Likelihood
from inarreg.stats.likelihood.rows import Rows
from inarreg.stats.likelihood.transitions import MAX_TABLED_COUNT
from inarreg.stats.optimise import newton
from inarreg.stats.status import Status, flag_where
from inarreg.stats.types import Bools, Floats, Ints

# The highest few starts are followed, unless their log-likelihood is this far below the best.
_STARTS_FOLLOWED, _HOPELESS = 4, 25.0
# A baseline that falls to this share of the counts' level is on its way to 0.
_VANISHED = 1e-5


class Fitted(NamedTuple):
    """By series, with the parameters flat, in the order of `Parameters`."""

    values: Floats
    covariance: Floats
    errors: Floats
    loglik: Floats
    status: Ints

    @property
    def aic(self) -> Floats:
        return 2 * self.values.shape[1] - 2 * self.loglik


@dataclass(frozen=True)
class MaximumLikelihood:
    """`series` are those of `rows` to fit; each needs a row.

    guesses: as `StartingValues` takes them.
    """

    model: Candidate
    rows: Rows
    series: Ints
    guesses: Floats | None = None

    def run(self, start: Floats | None = None, *, followed: int = _STARTS_FOLLOWED) -> Fitted:
        """Climb from the best few of many starts, or from `start` alone: values by (series, parameter)."""
        with np.errstate(all="ignore"):
            each = np.arange(len(self.series))
            points, owner = (
                self._starts(followed)
                if start is None
                else (self.coordinates.locate(start, self.level), each)
            )
            found = newton.maximise(self.climber(owner), points, owner, self.coordinates.box)
            # Of two searches that end at one height, take the one that converged.
            best = np.lexsort([-(found.value + 1e-3 * found.converged), owner])[np.searchsorted(owner, each)]
            return self._fitted(found.take(best))

    def climber(self, owner: Ints) -> Callable[[Floats, Ints], newton.Quadratic]:
        """The derivatives for climbs on these of the `series`, each of which learns its own spans."""
        span = np.full((len(owner), len(self.coordinates.local_box.low)), FIRST_SPAN)

        def around(x: Floats, climbs: Ints) -> newton.Quadratic:
            found, wanted = self.likelihood.around(x, self.series[owner[climbs]], span[climbs])
            # The curvature at a hopeless trial says little about that near the top.
            span[climbs] = np.maximum(wanted, span[climbs] / 30)
            return found

        return around

    @cached_property
    def coordinates(self) -> Coordinates:
        rows = self.rows
        feedback = rows.recursion.feedback if rows.recursion else None
        return Coordinates(self.model, 0 if rows.offset is None else rows.columns.shape[1], feedback)

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.coordinates, self.rows, np.maximum(self.rows.means[-1], 0.01))

    @cached_property
    def level(self) -> Floats:
        return self.likelihood.level[self.series]

    def _starts(self, followed: int) -> tuple[Floats, Ints]:
        """The points and their series: first the best guess at the means for each of the shapes, then others."""
        guesses = own_slopes(self.rows)[None, self.series] if self.guesses is None else self.guesses
        grid = StartingValues(self.coordinates, self.rows, self.series, self.level, guesses).grid()
        points = grid.reshape(len(grid), -1, grid.shape[3])
        given, heights = ~np.isnan(points).any(axis=2), np.full(points.shape[:2], -np.inf)
        heights[given] = np.fmax(
            self.likelihood.at(points[given], self.series[np.nonzero(given)[0]]), -np.inf
        )
        table = heights.reshape(grid.shape[:3])
        is_first = (table == table.max(axis=1 if self.rows.recursion else 2, keepdims=True)).reshape(
            heights.shape
        )
        hopeful = heights > heights.max(axis=1, keepdims=True) - _HOPELESS
        priority = np.where(hopeful, heights + 2 * _HOPELESS * is_first, -np.inf)
        highest = np.argsort(-priority, axis=1, kind="stable")[:, :followed]
        owner, rank = (
            hopeful[np.arange(len(points))[:, None], highest] | (np.arange(highest.shape[1]) == 0)
        ).nonzero()
        return points[owner, highest[owner, rank]], np.ascontiguousarray(owner)

    def _fitted(self, found: newton.Maximum) -> Fitted:
        coordinates, blank = self.coordinates, np.where(found.converged, 0.0, np.nan)
        if coordinates.feedback and coordinates.feedback.size:
            # Without a gain the memory has no effect, so where the search left it means nothing.
            memory = coordinates.rates.start
            found.x[found.x[:, memory + 1] == 0, memory] = coordinates.box.low[memory]
        values = coordinates.values(found.x, self.level)
        covariance, free = newton.covariance(
            lambda x, which: self.likelihood.at(x, self.series[which]), found, coordinates.box
        )
        jacobian = coordinates.jacobian(found.x, self.level)
        covariance = jacobian @ covariance @ jacobian.swapaxes(1, 2) + blank[:, None, None]
        errors = np.sqrt(np.where(free, np.diagonal(covariance, axis1=1, axis2=2), np.nan))
        on_bound = newton.on_bound(found.x, coordinates.box).any(axis=1) | self._vanishes(found.x)
        explosive = coordinates.split(values).is_explosive
        status = flag_where(on_bound, Status.ON_BOUND) | flag_where(explosive, Status.NONSTATIONARY)
        if not found.converged.all():
            status = np.where(found.converged, status, self._failures(found))
        loglik = np.where(status == Status.IMPOSSIBLE, -np.inf, found.value + blank)
        return Fitted(values + blank[:, None], covariance, errors, loglik, status)

    def _vanishes(self, x: Floats) -> Bools:
        rows = self.rows
        if rows.offset is None:
            return np.zeros(len(x), dtype=bool)
        arrivals = rows.arrivals(x[:, self.coordinates.innovation], self.series)
        return (
            rows.mean(arrivals < _VANISHED * np.minimum(self.likelihood.level, 1)[rows.owner])[self.series]
            > 0
        )

    def _failures(self, found: newton.Maximum) -> Ints:
        """A formula that breaks down, or a count out of reach, must not pass for impossible data."""
        stuck, heights = np.flatnonzero(found.value == -np.inf), np.zeros(len(found.value))
        heights[stuck] = self.likelihood.at(found.x[stuck], self.series[stuck])
        is_large = self.rows.mean(self.rows.values[-1] > MAX_TABLED_COUNT)[self.series] > 0
        is_expanded = all(expansion(each.family) for each in self.model.operators)
        if is_expanded and self.rows.offset is None and (np.isnan(heights) & ~is_large).any():
            raise InarregError(
                f"a pgf of {self.model.hypothesis.label} is undefined at s = 0 as it is written, so it cannot "
                "be expanded for a likelihood: write it in a form that is not 0/0 there"
            )
        plain = {each.family.name for each in self.model.operators if each.family.pmf}
        for name in sorted(plain) if (heights == -np.inf).any() else []:
            warn(
                f"the pmf of {name} gives some counts the probability 0. If that is an overflow or underflow, "
                "declare a log_pmf in its place"
            )
        flags = [np.int32(Status.IMPOSSIBLE), np.int32(Status.TOO_LARGE)]
        return np.select(
            [heights == -np.inf, np.isnan(heights) & is_large], flags, np.int32(Status.NOT_CONVERGED)
        )
