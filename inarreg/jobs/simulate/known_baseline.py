"""A baseline with known coefficients, to simulate from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from inarreg import limits
from inarreg.errors import InarregError, unknown
from inarreg.hypotheses.baseline_terms import Baseline, parse_baseline
from inarreg.inputs.formats.frames import as_pandas
from inarreg.inputs.real_values import given_names
from inarreg.inputs.types import Covariates
from inarreg.jobs.baselines.covariates import covariates_at
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.stats.baseline.feedback import RATES
from inarreg.stats.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class KnownBaseline:
    """The innovation's stated mean is multiplied by exp(b'x_t + offset_t), on the periods `first`, `first` + 1, ...

    The coefficient of an `outlier` is added to that one count, and the counts before a `start` are 0.
    Feedback's memory and gain are the last coefficients, unless its gain is fixed.
    """

    terms: Baseline
    coefficients: Mapping[str, float] | tuple[float, ...]
    covariates: Covariates | None
    first: int = 0

    @classmethod
    def of(
        cls,
        baseline: str | None,
        coefficients: ArrayLike | Mapping[str, float] | None,
        covariates: Covariates | None = None,
        first: int = 0,
    ) -> "KnownBaseline | None":
        if baseline is None:
            if coefficients is not None or covariates is not None:
                raise InarregError("coefficients and covariates need a baseline, such as baseline='trend'")
            return None
        declared = parse_baseline(baseline, given_names(covariates := as_pandas(covariates)))
        if declared.auto:
            raise InarregError("auto chooses a baseline from counts: to simulate, name its terms")
        try:
            if isinstance(coefficients, Mapping):
                return cls(declared, {str(k): float(v) for k, v in coefficients.items()}, covariates, first)
            values = np.atleast_1d(np.array([] if coefficients is None else coefficients, dtype=float))
            return cls(declared, tuple(map(float, values)), covariates, first)
        except (TypeError, ValueError) as error:
            if isinstance(error, InarregError):
                raise
            raise InarregError(
                f"coefficients is a list of numbers, or a mapping to them, not {coefficients!r}"
            ) from None

    def __str__(self) -> str:
        values = self.coefficients.values() if isinstance(self.coefficients, Mapping) else self.coefficients
        return (
            f"{self.terms} at {', '.join(f'{each:.10g}' for each in values)}" if values else str(self.terms)
        )

    def plan(self, n: int) -> BaselinePlan:
        return BaselinePlan.of(self.terms, self.first + np.arange(n))

    def factors(self, n: int, paths: int) -> Floats:
        """By (path, time), with one row for all unless a covariate is by series."""
        plan = self.plan(n)
        names, values = plan.names(plan.baseline.terms)[1:], self._values(plan)
        found = covariates_at(self.covariates, list(plan.coordinates), np.arange(paths), plan.axis.labels)
        given = {coordinate: np.atleast_2d(found[name]) for name, coordinate in plan.coordinates.items()}
        logs = []
        for path in range(max(map(len, given.values()), default=1)):
            own = {name: each[path % len(each)] for name, each in given.items()}
            x, offset = plan.columns(plan.baseline.terms, (0, n - 1), own, np.arange(n))
            logs.append(np.array([values[name] for name in names]) @ x[1:] + offset)
        if np.isnan(logs).any():
            raise InarregError(
                "a covariate is missing, or an offset is not positive: simulation needs every value"
            )
        with np.errstate(over="ignore"):
            return np.exp(logs)

    def rates(self, n: int) -> tuple[float, ...]:
        """The memory and the gain, or nothing without feedback."""
        plan = self.plan(n)
        if plan.feedback is None:
            return ()
        if plan.feedback.gain is not None:
            return 1 - plan.feedback.gain, plan.feedback.gain
        memory, gain = map(self._values(plan).__getitem__, RATES)
        least = plan.feedback.least_memory
        if not (memory >= least and gain >= 0 and memory + gain <= 1 + 1e-12):
            raise InarregError(
                f"this feedback needs a memory of at least {least:g} and a gain of at least 0 that sum to at most 1, "
                f"not {memory:g} and {gain:g}"
            )
        return memory, gain

    def marked(self, counts: Ints) -> Ints:
        """The counts with any `start` and `outlier` put in."""
        plan = self.plan(counts.shape[1])
        for term in plan.baseline.terms:
            if term.kind == "start":
                counts[:, : plan.position(term)] = 0
            elif term.kind == "outlier":
                added = self._values(plan)[str(term)]
                counts[:, plan.position(term)] += limits.whole_number(
                    "what an outlier adds", int(added) if added % 1 == 0 else added, 0, limits.MAX_COUNT
                )
        return counts

    def _values(self, plan: BaselinePlan) -> dict[str, float]:
        terms = plan.baseline.terms
        each = [[str(term)] if term.kind == "outlier" else plan.names((term,))[1:] for term in terms]
        names = list(dict.fromkeys(name for of_a_term in each for name in of_a_term))
        names += RATES if plan.feedback and plan.feedback.size else ()
        if len(self.coefficients) != len(names):
            raise InarregError(
                f"the baseline needs {len(names)} coefficients ({'; '.join(names) or 'it has none to give'}), "
                f"not {len(self.coefficients)}"
            )
        if not isinstance(self.coefficients, Mapping):
            return dict(zip(names, self.coefficients, strict=True))
        for name in self.coefficients.keys() - names:
            raise unknown("coefficient", name, names)
        return dict(self.coefficients)
