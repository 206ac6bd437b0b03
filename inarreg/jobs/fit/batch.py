"""Series that share a design and the size of their baseline: which can be fitted, and a model's fit to those."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inarreg.hypotheses.candidate import Candidate
from inarreg.jobs.baselines.groups import Group
from inarreg.jobs.fit.maximum_likelihood import Fitted, MaximumLikelihood
from inarreg.jobs.fit.parameters import Parameters, conditional_moments
from inarreg.jobs.fit.starting_values import quasi_guesses
from inarreg.stats.baseline.feedback import Feedback
from inarreg.stats.baseline.feedback_fit import supports
from inarreg.stats.baseline.regressors import Regressors
from inarreg.stats.design import Design
from inarreg.stats.likelihood.rows import Rows
from inarreg.stats.moments.sample import Sample
from inarreg.stats.prediction.calibration import is_misfit
from inarreg.stats.status import VOID, Status, flag_where
from inarreg.stats.types import Bools, Floats, Ints

# Beyond this, rounding hides the ridge along which a lag's mean and the innovation's trade off.
MAX_FITTED_COUNT = 100_000_000


class Estimates(NamedTuple):
    """By series. In `values` and their standard `errors`, a baseline stands as its average.

    coefficients: their values and errors, each by (series, term).
    """

    values: Parameters
    errors: Parameters
    coefficients: tuple[Floats, Floats]
    loglik: Floats
    aic: Floats
    bic: Floats
    status: Ints


class Start(NamedTuple):
    """Earlier estimates by series to fit, as `Estimates` has them."""

    values: Parameters
    coefficients: Floats


@dataclass(frozen=True)
class Batch:
    """`used` are the rows of the highest order. `terms` is how many the baseline may have in any series."""

    counts: Floats
    design: Design
    used: Bools
    group: Group | None = None
    terms: int = 0
    _fits: dict[object, Estimates] = field(default_factory=dict)

    @cached_property
    def unfitted(self) -> Ints:
        """As in a scan, but a higher order may have left fewer rows than this design could use."""
        rows, design, largest = self._rows, self.design, np.fmax.reduce(self.counts, axis=1)
        flags = np.zeros(len(self.counts), np.int32)
        flags[(rows.means[:-1] == 0).any(axis=0)] = Status.SINGULAR_DESIGN
        if design.season > 1:
            flags[np.any([rows.mean(each) == 0 for each in rows.columns.T], axis=0)] = Status.SINGULAR_DESIGN
        if self._needs_least_squares:
            flags = np.where(self._sample.unfitted != 0, self._sample.unfitted, flags)
        else:
            for past, mean in zip(rows.values[:-1], rows.means, strict=False):
                flags[rows.mean(np.abs(past - mean[rows.owner])) < 1e-12] = Status.SINGULAR_DESIGN
            flags[largest == np.fmin.reduce(self.counts, axis=1)] = Status.CONSTANT
        flags[(largest > MAX_FITTED_COUNT) & (flags != Status.CONSTANT)] = Status.TOO_LARGE
        size = rows.columns.shape[1]
        if self._feedback:
            size += self._feedback.size
            flags[(flags == 0) & ~supports(self._feedback, self.counts, self.used)] = Status.TOO_SHORT
        flags[rows.nobs < Design(design.lags, size).rows_needed] = Status.TOO_SHORT
        return flags

    @cached_property
    def series(self) -> Ints:
        """Those that can be fitted."""
        return np.flatnonzero(self.unfitted == 0)

    def fit(self, model: Candidate, start: Start | None = None) -> Estimates:
        # Without lags, the models that share an innovation are one.
        key = model.hypothesis if self.design.order else model.hypothesis.innovation
        if key not in self._fits:
            with np.errstate(all="ignore"):
                self._fits[key] = self._estimates(model, self._maximum(model, start))
        return self._fits[key]

    def _maximum(self, model: Candidate, start: Start | None) -> Fitted:
        """From `start` alone where that leads to a maximum, and from many starts elsewhere."""
        values = None if start is None else self._in_own_terms(start)
        if values is None or not (is_given := np.isfinite(values).all(axis=1)).any():
            return MaximumLikelihood(model, self._rows, self.series, self._guesses).run()
        warm = MaximumLikelihood(model, self._rows, self.series[is_given]).run(values[is_given])
        found = Fitted(*(each[is_given.cumsum() - 1] for each in warm))
        if len(left := np.flatnonzero(~is_given | (found.status & VOID != 0))):
            guesses = None if self._guesses is None else self._guesses[:, left]
            cold = MaximumLikelihood(model, self._rows, self.series[left], guesses).run()
            for whole, part in zip(found, cold, strict=True):
                whole[left] = part
        return found

    def _in_own_terms(self, start: Start) -> Floats:
        """Flat, by series to fit, with NaN where the start is of no use."""
        values = start.values
        if self.group is not None and self._regressors is not None:
            b = np.take_along_axis(start.coefficients, self.group.places[self.series], axis=1)
            own = np.linalg.solve(self.group.back[self.series], b[..., None])[..., 0]
            values = values._replace(innovation=own.astype(float))
            if self._feedback and self._feedback.size:
                # A gain of 0 leaves no memory to start from.
                rates = start.coefficients[:, -2:]
                values = values._replace(feedback=np.where(rates[:, 1:] > 0, rates, np.nan))
        return values.flat

    @cached_property
    def _regressors(self) -> Regressors | None:
        """None unless the baseline moves."""
        return None if self.group is None or self.group.is_flat else self.group.regressors

    @property
    def _feedback(self) -> Feedback | None:
        return None if self.group is None else self.group.regressors.feedback

    @property
    def _needs_least_squares(self) -> bool:
        """A single lag beside a constant is told from it if it varies at all, and its slope is its own."""
        return self.design.order > 0 and self.design.size > 2

    @cached_property
    def _sample(self) -> Sample:
        return Sample(self.counts, self.design)

    @cached_property
    def _rows(self) -> Rows:
        return Rows.of(self.counts, self.design, self.used, self._regressors)

    @cached_property
    def _guesses(self) -> Floats | None:
        series, design = self.series, self.design
        if self._regressors is None:
            return self._sample.mu[None, series, : design.order] if self._needs_least_squares else None
        return quasi_guesses(
            self.counts[series], design.lags, self._regressors.take(series), self.used[series]
        )

    def _estimates(self, model: Candidate, fitted: Fitted) -> Estimates:
        counts, used, feedback = self.counts[self.series], self.used[self.series], self._feedback
        values, errors = (Parameters.split(each, model, feedback) for each in (fitted.values, fitted.errors))
        b, own = values.innovation, slice(self.design.order, self.design.order + values.innovation.shape[1])
        if self._regressors is None:
            arrivals = b[:, self.design.seasons(np.arange(counts.shape[1]))]
            b, covariance = np.log(b), (errors.innovation / b)[:, :, None] ** 2
        else:
            regressors, covariance = self._regressors.take(self.series), fitted.covariance[:, own, own]
            arrivals = regressors.arrivals(b)
            average, error = _average(arrivals, used, regressors, covariance)
            if feedback and self._rows.recursion:
                arrivals = self._rows.recursion.series.path(
                    values.of_recursion(feedback), self.series
                ).arrivals
                b = np.hstack([b, values.rates(feedback) + 0 * b[:, :1]])
                covariance = np.pad(covariance, ((0, 0), (0, 2), (0, 2)))
                if feedback.size:
                    covariance[:, [-2, -1], [-2, -1]] = errors.feedback**2
            values, errors = values._replace(innovation=average), errors._replace(innovation=error)
        coefficients = (np.empty((len(b), 0)),) * 2
        if self.group is not None:
            group = self.group._replace(
                places=self.group.places[self.series], back=self.group.back[self.series]
            )
            coefficients = group.coefficients(b, covariance, self.terms)
        bic = fitted.values.shape[1] * np.log(self._rows.nobs[self.series]) - 2 * fitted.loglik
        mean, variance = conditional_moments(model, values, counts, arrivals)
        misfit = is_misfit(np.where(used, counts - mean, np.nan), variance, self.design.order)
        status = fitted.status | flag_where(misfit, Status.MISFIT)
        return Estimates(values, errors, coefficients, fitted.loglik, fitted.aic, bic, status)


def _average(
    baseline: Floats, used: Bools, regressors: Regressors, covariance: Floats
) -> tuple[Floats, Floats]:
    """A baseline's average over the used rows, and its standard error by the delta method: each (series, 1)."""
    shares = baseline * used / used.sum(axis=1, keepdims=True)
    slopes = (shares[:, None] * regressors.x[regressors.owner]).sum(axis=2)
    variance = (slopes[:, :, None] * covariance * slopes[:, None]).reshape(len(slopes), -1).sum(axis=1)
    return slopes[:, :1], np.sqrt(variance)[:, None]
