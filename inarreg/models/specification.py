"""What a model states, checked, and compiled for any number of series."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import sympy

from inarreg.errors import InarregError, unknown
from inarreg.models.curves import LEVEL, Formula, Parameter, without_data
from inarreg.models.symbols import Z, expression, function, lag_of, m, past_terms, plain_symbols, t, v
from inarreg.stats.design import Clock
from inarreg.stats.mestimation.estimator import Estimator, MEstimates, fit_m
from inarreg.stats.mestimation.recursion import stacked
from inarreg.stats.mestimation.rows import Rows, starts
from inarreg.stats.types import Bools, Floats

# Small and positive, so that most formulas start stable, with a positive mean and variance.
_USUAL_GUESS = 0.1
# The latest time of each sequence that a formula may use, as a lag.
_NEAREST = {"mean": {Z: 1, m: 1}, "variance": {Z: 1, m: 0, v: 1}}


class Specification:
    def __init__(
        self,
        mean: sympy.Expr | float,
        variance: sympy.Expr | float,
        covariates: list[str],
        start: Mapping[Any, sympy.Expr | float],
        bounds: Mapping[Any, tuple[float | None, float | None]],
    ) -> None:
        self._stated = mean, variance, covariates, start, bounds
        self.mean, self.variance = _checked(mean, "mean"), _checked(variance, "variance")
        self.covariates = [sympy.Symbol(name) for name in covariates]
        start, bounds = by_name(start, "start"), by_name(bounds, "bounds")
        self.eta = _unknowns(self.mean, "mean", self.covariates, list(start))
        self.theta = _unknowns(self.variance, "variance", [*self.covariates, *self.eta], list(start))
        self._check_names([*start, *bounds])
        both = sympy.Tuple(self.mean, self.variance)
        self.past_counts = past_terms(both, Z)
        self.lags = [lag_of(term) for term in self.past_counts]
        self.feeds_back = any(term.base != Z and lag_of(term) for term in both.atoms(sympy.Indexed))

        features: dict[sympy.Expr, sympy.Dummy] = {}
        mean, variance = (without_data(each, {*self.eta, *self.theta}, features) for each in both)
        self._features = function(features, [t, *self.past_counts, *self.covariates])
        eta, theta = ([_parameter(each, start, bounds) for each in part] for part in (self.eta, self.theta))
        self.mean_curve = Formula(mean, m, eta, list(features.values()))
        self.variance_curve = Formula(variance, v, theta, list(features.values()), self.eta)

    def __reduce__(self) -> tuple[object, ...]:
        # Compiled formulas cannot be pickled.
        return Specification, self._stated

    def usable(self, counts: Floats, covariates: Floats) -> Bools:
        """(series, time): whether the count, its past counts and its covariates are all there."""
        seen = ~np.isnan(counts)
        usable = seen & ~np.isnan(covariates).any(axis=0)
        for lag in self.lags:
            usable[:, :lag] = False
            usable[:, lag:] &= seen[:, :-lag]
        return usable

    def rows(self, counts: Floats, covariates: Floats, clock: Clock | None = None) -> Rows:
        """Each series needs a usable row and, if the model feeds back, no gap between such rows."""
        usable = self.usable(counts, covariates)
        series, time = np.nonzero(usable)
        z, past = (
            counts[usable].astype(float),
            [counts[series, time - lag].astype(float) for lag in self.lags],
        )
        bare = Rows(starts(usable.sum(axis=1)), np.ones(len(z)), z, z, z[None])
        with np.errstate(all="ignore"):
            x = stacked(bare, self._features((clock or Clock()).at(time), *past, *covariates[:, time]))
        w = bare.spread(np.maximum(bare.total(abs(z)), 1) / bare.nobs) + sum(map(abs, past)) / max(
            len(past), 1
        )
        return Rows(bare.start, bare.n, z, w, x)

    def estimate(self, rows: Rows, estimator: Estimator) -> MEstimates:
        return fit_m(
            rows, self.mean_curve, self.variance_curve, estimator, self.variance_curve.coupling, dummies=True
        )

    def _check_names(self, mentioned: Iterable[str]) -> None:
        names = [symbol.name for symbol in (*self.eta, *self.theta)]
        for name in mentioned:
            if name not in names:
                raise unknown("parameter", name, names)
        for covariate in self.covariates:
            if covariate == t:
                raise InarregError("t is the position in the series: give the covariate another name")
            if covariate not in {*plain_symbols(self.mean), *plain_symbols(self.variance)}:
                raise InarregError(
                    f"neither formula uses the covariate {covariate.name!r}: check its spelling"
                )


def by_name(given: object, what: str) -> dict[str, Any]:
    """A mapping whose keys are symbols or their names."""
    if not isinstance(given, Mapping):
        raise InarregError(f"{what} must be a mapping from parameters, not {type(given).__name__}")
    return {str(key): value for key, value in given.items()}


def _checked(value: object, stage: str) -> sympy.Expr:
    formula, nearest = expression(value, f"the {stage}"), _NEAREST[stage]
    allowed = ", ".join(f"{base}[t - k] for k >= {lag}" for base, lag in nearest.items())
    for term in formula.atoms(sympy.Indexed):
        if term.base not in nearest or lag_of(term) < nearest[term.base]:
            raise InarregError(
                f"the {stage} uses {term}, but may use only {allowed}. Write a covariate as a plain symbol"
            )
    for symbol in plain_symbols(formula):
        if symbol.name in ("Z", "m", "v"):
            raise InarregError(
                f"the {stage} uses {symbol} with no time: write {symbol}[t - 1] for its last value, "
                "or give the parameter another name"
            )
    return formula


def _unknowns(
    formula: sympy.Expr, stage: str, known: list[sympy.Symbol], first: list[str]
) -> list[sympy.Symbol]:
    found = [symbol for symbol in plain_symbols(formula) if symbol not in (t, *known)]
    if not found:
        raise InarregError(
            f"the {stage} {formula} has no parameter of its own: give it one, such as a factor that a test "
            "can then compare with 1"
        )
    return sorted(found, key=lambda symbol: first.index(symbol.name) if symbol.name in first else len(first))


def _parameter(
    symbol: sympy.Symbol, start: Mapping[str, object], bounds: Mapping[str, Iterable[float | None]]
) -> Parameter:
    low, high = _ends(symbol, bounds.get(symbol.name, (None, None)))
    if symbol.name not in start:
        margin = _USUAL_GUESS * min(high - low, 1)
        return Parameter(symbol, sympy.Float(min(max(_USUAL_GUESS, low + margin), high - margin)), low, high)
    guess = start[symbol.name]
    if not (isinstance(guess, sympy.Expr) and guess.free_symbols == {LEVEL}):
        if not isinstance(guess, Real) or not math.isfinite(guess) or not low <= float(guess) <= high:
            raise InarregError(
                f"the start of {symbol} must be a number from {low:g} to {high:g}, not {guess!r}"
            )
        guess = sympy.Float(float(guess))
    return Parameter(symbol, guess, low, high)


def _ends(symbol: sympy.Symbol, pair: Iterable[float | None]) -> tuple[float, float]:
    try:
        low, high = (
            float(none if end is None else end) for end, none in zip(pair, (-np.inf, np.inf), strict=True)
        )
    except (TypeError, ValueError):
        low = high = np.nan
    if not low < high:
        raise InarregError(
            f"the bounds of {symbol} must be (low, high) with low < high, None for no bound, not {pair!r}"
        )
    return low, high
