"""A block of series under one design, with what every test may share: each series is fitted once."""

from collections.abc import Callable, Hashable
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from inarreg.stats.design import Design
from inarreg.stats.diagnostics.residual_checks import MeanFit, ResidualChecks, residual_checks
from inarreg.stats.linalg import total
from inarreg.stats.moments.conditional_mean import ConditionalMean
from inarreg.stats.moments.grouping import Extent, extent, tabulate
from inarreg.stats.moments.least_squares import Estimates, fit_cls
from inarreg.stats.moments.table import Table
from inarreg.stats.status import Status
from inarreg.stats.types import TWO_SIDED, Bools, Components, Floats, Ints
from inarreg.stats.windows import usable

T = TypeVar("T")

_ROWS_A_TABLE = 20_000


class Sample:
    """A block of series, as a test's `run` function receives it. inarreg makes it; a plugin only reads it.

    Only the attributes below and the method `once` are public.

    Attributes
    ----------
    counts : numpy.ndarray
        The counts as floats, (series, time), with NaN where one is missing.
    lags : tuple of int
        The lags of the model.
    season : int
        The number of seasons, each with an innovation of its own; 1 without a season.
    alternative : str
        "two-sided", "greater" or "less".
    baseline : numpy.ndarray or None
        The innovation's fitted mean, (series, time), or None if the model has no baseline.
    nobs : numpy.ndarray
        For each series, the number of periods whose count and lagged counts are all observed.
    mu, sigma2 : numpy.ndarray
        The least-squares means and variances, (series, component). The components are the lags and then the
        innovations. They are NaN for a series that cannot be fitted.

    Examples
    --------
    A test of whether the first lag's mean is 0, ready for `inarreg.register`:

    >>> import inarreg
    >>> def run(sample, hypothesis):
    ...     return inarreg.Outcome(statistic=sample.nobs * sample.mu[:, 0] ** 2, df=1)
    >>> inarreg.Test(name="no-memory", run=run).name
    'no-memory'
    """

    baseline: Floats | None = None

    def __init__(self, counts: np.ndarray, design: Design, alternative: str = TWO_SIDED) -> None:
        self.counts: Floats = np.require(counts, float, ["C", "W", "A"])
        self.design, self.alternative = design, alternative
        self.lags, self.season = design.lags, design.season
        self._memo: dict[Hashable, Any] = {}

    @property
    def mu(self) -> Floats:
        """The least-squares means, (series, component); NaN for a series that cannot be fitted."""
        return self.fit.mu.T

    @property
    def sigma2(self) -> Floats:
        """The least-squares variances, (series, component)."""
        return self.fit.sigma2.T

    @cached_property
    def nobs(self) -> Ints:
        """The rows whose whole window is observed."""
        return self.by_table(lambda table, _: table.nobs).astype(np.int64)

    def once(self, function: Callable[["Sample"], T]) -> T:
        """Compute something of the sample once, however many hypotheses ask for it.

        Parameters
        ----------
        function : callable
            Takes the sample. Pass the same function object each time, since it is the key of the stored result.

        Returns
        -------
        object
            What ``function(sample)`` returned.
        """
        return self.once_for(function)

    def once_for(self, function: Callable[..., T], *arguments: Hashable) -> T:
        """`function(sample, *arguments)`, computed once for each set of arguments."""
        if (key := (function, *arguments)) not in self._memo:
            self._memo[key] = function(self, *arguments)
        return self._memo[key]

    def once_per_hypothesis(self, hypothesis: Components, what: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, kept only until the same is asked under another hypothesis."""
        if what not in self._memo or list(map(id, self._memo[what][0])) != list(map(id, hypothesis)):
            self._memo[what] = hypothesis, compute()
        return self._memo[what][1]

    @cached_property
    def used(self) -> Bools:
        """By (series, time), the rows that `nobs` counts."""
        return usable(self.counts, self.lags)

    def replicated(self, paths: Floats, owners: Ints) -> "Sample":
        """Other counts under the same model: each path has the baseline of the series that owns it."""
        return Sample(paths, self.design, self.alternative)

    def conditional_mean(self, table: Table, part: slice) -> ConditionalMean:
        """The mean of one table's series, at the estimates in `fit`."""
        return ConditionalMean(table, self.lags, self.fit.mu[:, part])

    @cached_property
    def extent(self) -> Extent:
        return extent(self.counts)

    @cached_property
    def tables(self) -> list[tuple[slice, Table]]:
        """The grouped rows of consecutive series, each table with the slice of series that it holds."""
        return list(tabulate(self.counts, self.design, self.extent))

    def by_table(self, function: Callable[[Table, slice], T]) -> T:
        """Join the arrays, or dataclasses of arrays, that `function` makes from each table and its series."""
        with np.errstate(all="ignore"):
            return _join([function(table, part) for part, table in self.tables])

    @cached_property
    def fit(self) -> Estimates:
        """The estimates under no hypothesis."""
        fit = self.by_table(lambda table, _: fit_cls(table))
        for field in fields(fit):
            getattr(fit, field.name)[..., self._too_short | self._constant] = np.nan
        return fit

    @cached_property
    def unfitted(self) -> Ints:
        """The one flag that says why a series has no estimates, or 0."""
        reasons = [self._too_short, self._constant, np.isnan(self.fit.mu[0])]
        flags = [Status.TOO_SHORT, Status.CONSTANT, Status.SINGULAR_DESIGN]
        return np.select(reasons, [np.int32(flag) for flag in flags], np.int32(0))

    def residual_checks(self, cycles: tuple[float, ...]) -> ResidualChecks:
        """The residual checks for a wrong mean. `cycles` are the periods to look for."""
        mu, sigma2 = self.fit.mu, self.fit.sigma2
        mean_variance = total(
            sigma2 * self.by_table(lambda table, part: self.conditional_mean(table, part).by_component.mean_Y)
        )
        shape = None if self.baseline is None else self.baseline / mu[-1, :, None]
        with np.errstate(all="ignore"):
            return residual_checks(
                self.counts, self.design, MeanFit(mu, sigma2, mean_variance, self.nobs, shape), cycles
            )

    @property
    def _too_short(self) -> Bools:
        return self.nobs < self.design.rows_needed

    @property
    def _constant(self) -> Bools:
        return self.extent.low == self.extent.high


class RowSample(Sample):
    """Its tables have a row for every period, with n = 0 in those that are not used."""

    @cached_property
    def tables(self) -> list[tuple[slice, Table]]:
        step = max(1, _ROWS_A_TABLE // self.counts.shape[1])
        parts = [slice(first, first + step) for first in range(0, len(self.counts), step)]
        return [(part, self._table(part)) for part in parts]

    def _table(self, part: slice) -> Table:
        """The series in `part` as a table with a group for every period. A period that is not used counts 0 rows."""
        counts, p = np.nan_to_num(self.counts[part]), self.design.order
        innovation = self._innovation_regressors(part)
        Y, sums = np.zeros((p + len(innovation), *counts.shape)), np.zeros((6, counts.size))
        for j, lag in enumerate(self.lags):
            Y[j, :, lag:] = counts[:, :-lag]
        Y[p:], sums[0], sums[5] = innovation, self.used[part].ravel(), counts.ravel()
        start, centre = np.arange(len(counts) + 1) * counts.shape[1], np.zeros((len(Y), len(counts)))
        return Table(0, start, Y.reshape(len(Y), -1), centre, sums)

    def _innovation_regressors(self, part: slice) -> Floats:
        """They broadcast to (regressor, series, time)."""
        return np.eye(self.season)[:, None, self.design.seasons(np.arange(self.counts.shape[1]))]


def _join(parts: list[Any]) -> Any:
    first = parts[0]
    if isinstance(first, np.ndarray):
        return np.concatenate(parts, axis=-1)
    return replace(first, **{f.name: _join([getattr(part, f.name) for part in parts]) for f in fields(first)})
