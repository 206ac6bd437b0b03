"""A baseline set on a time axis: its terms' names, and their columns at any periods."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from inarreg import limits
from inarreg.errors import InarregError, warn
from inarreg.hypotheses.baseline_terms import CONSTANT, DATED, SLOW, Baseline, Term, parse_baseline
from inarreg.inputs.formats.frames import as_pandas, column_names, is_frame
from inarreg.inputs.real_values import given_names
from inarreg.inputs.types import CountsLike, Covariates
from inarreg.inputs.vocabulary import is_key, is_time
from inarreg.jobs.baselines.axis import Axis
from inarreg.jobs.baselines.covariates import coordinate_names, counts_with_covariates
from inarreg.stats.baseline.feedback import RATES, Feedback
from inarreg.stats.baseline.regressors import harmonic_columns, trend_columns
from inarreg.stats.design import Design
from inarreg.stats.types import Bools, Floats, Ints

MAX_COLUMNS = 80
_AUTO_TRENDS = (1, 3, 6)
_AUTO_PAIRS = 3
_LEAST_SLOW_MEMORY = 0.5
# The name of the coefficient of a step that `auto` has placed.
_CHOSEN_STEP = "step"


@dataclass(frozen=True, eq=False)
class BaselinePlan:
    """`baseline` has each period and label written out, so that its text means the same on this axis again."""

    baseline: Baseline
    axis: Axis

    @classmethod
    def of(cls, baseline: Baseline, time: Axis | np.ndarray, season: int = 1) -> "BaselinePlan":
        """A season becomes the full set of its harmonics, which gives each of its periods a level."""
        axis = time if isinstance(time, Axis) else Axis(time)
        seasonal = [Term("harmonics", size=season // 2, period=float(season))] if season > 1 else []
        terms = dict.fromkeys(_written_out(term, axis) for term in (*baseline.terms, *seasonal))
        plan = cls(replace(baseline, terms=tuple(terms)), axis)
        limits.check_size(
            "columns in a baseline", len(plan.names(plan.baseline.terms)), MAX_COLUMNS, "drop some terms"
        )
        if plan.feedback and (taken := set(RATES) & set(plan.names(plan.baseline.terms))):
            raise InarregError(
                f"feedback has a coefficient named {min(taken)!r}: rename the covariate of that name"
            )
        return plan

    @cached_property
    def feedback(self) -> Feedback | None:
        argument = self.baseline.feedback
        if isinstance(argument, str):
            return Feedback(least_memory=_LEAST_SLOW_MEMORY if argument == SLOW else 0.0)
        return None if argument is None else Feedback(gain=argument)

    def parse(self, text: str) -> Baseline:
        """One series' own baseline, as a cube stores it."""
        return parse_baseline(text, self.baseline.covariates)

    @cached_property
    def menus(self) -> list[list[Term]]:
        """From each, `auto` takes one term or none: first the trends, then the harmonics of each cycle."""
        if not self.baseline.auto:
            return []
        given = self.baseline.terms
        trends = (
            []
            if any(term.kind == "trend" for term in given)
            else [Term("trend", size=n) for n in _AUTO_TRENDS]
        )
        cycles = [
            [
                Term("harmonics", size=n, period=period)
                for n in range(1, min(_AUTO_PAIRS, int(period // 2)) + 1)
            ]
            for period in self.axis.cycles
            if not any(term.period and abs(term.period / period - 1) < 0.01 for term in given)
        ]
        if self.axis.own_cycles is None:  # guesses, of which one at most is taken
            cycles = [[term for cycle in cycles for term in cycle]]
        return [trends, *cycles]

    @cached_property
    def terms(self) -> list[str]:
        """The labels of the cube's `term`: every coefficient that some series may have. Feedback's come last."""
        offered = [term for menu in self.menus for term in menu]
        step, rates = [_CHOSEN_STEP] if self.baseline.auto else [], RATES if self.feedback else ()
        return [*self.names((*self.baseline.terms, *offered)), *step, *rates]

    @cached_property
    def coordinates(self) -> dict[str, str]:
        """Each covariate's name as a coordinate."""
        return coordinate_names(self.baseline.covariates)

    def names(self, terms: tuple[Term, ...]) -> list[str]:
        """Of the coefficients, in the order of `columns`."""
        return list(dict.fromkeys([CONSTANT, *(name for term in terms for name in self._names(term))]))

    def columns(
        self,
        terms: tuple[Term, ...],
        span: tuple[int, int],
        covariates: Mapping[str, Floats],
        positions: Ints,
    ) -> tuple[Floats, Floats]:
        """x by (coefficient, position), and the offset. Positions may lie beyond the axis.

        span: the positions of the series' first and last counts, between which a trend is laid out.
        covariates: by coordinate name, each one's values at the positions.
        """
        found, offset = {CONSTANT: np.ones(len(positions))}, np.zeros(len(positions))
        for term in terms:
            if term.kind == "offset":
                with np.errstate(all="ignore"):
                    values = covariates[self.coordinates[term.of]]
                    offset += np.log(np.where(values > 0, values, np.nan))
            elif names := self._names(term):
                found |= dict(zip(names, self._columns(term, span, covariates, positions), strict=True))
        return np.array(list(found.values())), offset

    def left_out(self, terms: tuple[Term, ...], length: int) -> Bools:
        """By position: the counts that `start` and `outlier` make gaps of."""
        gaps = np.zeros(length, dtype=bool)
        for term in terms:
            if term.kind in ("start", "outlier"):
                at = self.position(term)
                gaps[slice(at) if term.kind == "start" else at] = True
        return gaps

    def missing(self, covariates: Mapping[str, Floats], shape: tuple[int, ...]) -> Bools:
        """By (series, time), or by time: the counts that a missing covariate or an offset of 0 makes gaps of."""
        gaps = np.zeros(shape, dtype=bool)
        exposures = {self.coordinates[term.of] for term in self.baseline.terms if term.kind == "offset"}
        for name, values in covariates.items():
            gaps |= ~(values > 0) if name in exposures else np.isnan(values)
        return gaps

    def position(self, term: Term) -> int:
        if term not in self._positions:
            self._positions[term] = _position(term, self.axis)
        return self._positions[term]

    def dated(self, kind: str, position: int) -> Term:
        term = Term(kind, self.axis.text(position))
        self._positions[term] = position
        return term

    @cached_property
    def _positions(self) -> dict[Term, int]:
        return {}

    def _names(self, term: Term) -> list[str]:
        if term.kind == "trend" and term.size > 1:
            return [f"{term}[{knot}]" for knot in range(1, term.size + 1)]
        if term.kind == "harmonics":
            waves = [(wave, pair) for pair in range(1, term.size + 1) for wave in ("sin", "cos")]
            return [
                f"{w}({term.period:.10g}, {pair})"
                for w, pair in waves
                if w == "cos" or 2 * pair != term.period
            ]
        if term.kind == "step" and term not in self.baseline.terms:
            return [_CHOSEN_STEP]
        return [] if term.kind in ("offset", "start", "outlier") else [str(term)]

    def _columns(
        self, term: Term, span: tuple[int, int], covariates: Mapping[str, Floats], positions: Ints
    ) -> Iterable[np.ndarray]:
        if term.kind == "trend":
            return trend_columns(term.size, span, positions)
        if term.period:
            return harmonic_columns(term.period, term.size, self.axis.clock.at(positions))
        if term.kind == "covariate":
            return [covariates[self.coordinates[term.of]]]
        at = self.position(term)
        return [positions >= at if term.kind == "step" else positions == at]


def prepared(
    counts: CountsLike, baseline: str | None, covariates: Covariates | None, season: int | None
) -> tuple[xr.DataArray, BaselinePlan | None]:
    """The counts, labelled and with the baseline's covariates as their only other coordinates, and its plan.

    With a plan, the season is part of the baseline, and the job's design must have none.
    """
    counts, covariates = as_pandas(counts), as_pandas(covariates)
    given = given_names(covariates)
    declared = Baseline() if baseline is None else parse_baseline(baseline, [*given, *carried_names(counts)])
    if given and not set(given) & set(declared.covariates):
        name = next((name for name in given if not is_time(name) and not is_key(name)), given[0])
        example = str(replace(declared, terms=(*declared.terms, Term("covariate", name))))
        raise InarregError(
            f"covariates are given, but the baseline uses none: name them, as in baseline={example!r}"
        )
    labelled = counts_with_covariates(counts, declared.covariates, covariates)
    if baseline is None:
        return labelled, None
    plan = BaselinePlan.of(declared, Axis.of(labelled), Design.of(season=season).season)
    _check_offsets(plan, labelled)
    return labelled, plan


def carried_names(data: object) -> list[str]:
    """Those that a baseline may take for covariates: a frame's columns, or the coordinates of counts or of a cube."""
    if isinstance(data, xr.DataArray | xr.Dataset):
        return [str(each.attrs.get("covariate", name)) for name, each in data.coords.items()]
    return column_names(data) if is_frame(data) else []


def _written_out(term: Term, axis: Axis) -> Term:
    if term.kind in DATED:
        return term._replace(of=axis.text(_position(term, axis)))
    if term.kind != "harmonics" or term.period:
        return term
    if not axis.own_cycles:
        raise InarregError("the time axis has no cycle of its own: give the period, as in harmonics(12)")
    return term._replace(period=axis.own_cycles[0])


def _position(term: Term, axis: Axis) -> int:
    try:
        return axis.position(term.of, or_next=term.kind in ("step", "start"))
    except InarregError as error:
        raise InarregError(f"the baseline's {term.kind}: {error}") from None


def _check_offsets(plan: BaselinePlan, counts: xr.DataArray) -> None:
    for name in (term.of for term in plan.baseline.terms if term.kind == "offset"):
        values = counts[plan.coordinates[name]].variable
        if (values < 0).any():
            raise InarregError(
                f"offset({name}) takes the logarithm of {name!r}, which is negative: give {name!r} itself"
            )
        if (values == 0).any():
            warn(f"offset({name}) is 0 in some periods, whose counts are left out")
