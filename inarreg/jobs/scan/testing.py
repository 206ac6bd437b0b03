"""Hypotheses and tests, ready to be run on any sample. Scans and studies share this."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from inarreg.errors import InarregError, unknown
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.jobs.revisions import revisions
from inarreg.limits import MAX_REPLICATES, whole_number
from inarreg.registry.family import Family
from inarreg.registry.plugins import find_tests
from inarreg.registry.testspec import Test
from inarreg.runner.job import Arrays
from inarreg.stats.design import Design
from inarreg.stats.moments.sample import Sample
from inarreg.stats.pvalues import BoundTest, Cells, evaluate
from inarreg.stats.sampling.bootstrap import EXCEEDANCES_TO_STOP, Bootstrap
from inarreg.stats.status import Status, flag_where
from inarreg.stats.types import ALTERNATIVES, TWO_SIDED, Outcome

DEFAULT_TESTS = ("wald", "score")


@dataclass(frozen=True)
class Testing:
    design: Design
    hypotheses: tuple[Hypothesis, ...]
    tests: tuple[Test, ...]
    bootstrap: Bootstrap | None
    alternative: str = TWO_SIDED

    @classmethod
    def of(
        cls,
        design: Design,
        hypotheses: Iterable[Hypothesis],
        tests: str | Iterable[str] | None,
        bootstrap: int,
        seed: int,
        *,
        early_stopping: bool = True,
        alternative: str = TWO_SIDED,
    ) -> "Testing":
        """From the options that users give, checked."""
        hypotheses = tuple(hypotheses)
        for hypothesis in hypotheses:
            hypothesis.require_testable()
            hypothesis.operators(design.order)
        replicates = whole_number("bootstrap", bootstrap, 0, MAX_REPLICATES)
        resampling = Bootstrap(replicates, seed, EXCEEDANCES_TO_STOP if early_stopping else None)
        chosen = find_tests(DEFAULT_TESTS if tests is None else tests)
        for test in (test for test in chosen if test.needs_bootstrap and not replicates):
            raise InarregError(
                f"{test.name} has no p-value without the bootstrap: give --bootstrap 199 (bootstrap=199)"
            )
        if alternative not in ALTERNATIVES:
            raise unknown("alternative", alternative, ALTERNATIVES)
        return cls(design, hypotheses, tuple(chosen), resampling if replicates else None, alternative)

    @property
    def families(self) -> list[Family]:
        return [operator.family for hypothesis in self.hypotheses for operator in hypothesis.named]

    @property
    def revisions(self) -> dict[str, int]:
        methods = ["least squares", "bootstrap"] if self.bootstrap else ["least squares"]
        return revisions(*methods, tests=self.tests)

    def manifest(self) -> dict[str, object]:
        return {
            "hypotheses": [hypothesis.definition for hypothesis in self.hypotheses],
            "tests": [test.name for test in self.tests],
        }

    def observed(self, sample: Sample, hypothesis: Hypothesis) -> list[Cells]:
        """By test, without the bootstrap."""
        return [evaluate(_bind(test, hypothesis), sample) for test in self.tests]

    def test(self, sample: Sample, hypothesis: Hypothesis) -> Arrays:
        """Each test of one hypothesis, as (test, series)."""
        observed = self.observed(sample, hypothesis)
        statistic, df, pvalue, status = (np.array(column) for column in zip(*observed, strict=True))
        cells = {"statistic": statistic, "df": df.astype(np.int16), "pvalue": pvalue, "status": status}
        if self.bootstrap is None:
            return cells
        components = hypothesis.operators(self.design.order, self.design.season)
        tests = [_bind(test, hypothesis) for test in self.tests]
        resampled, replicates = self.bootstrap.pvalues(sample, components, hypothesis.label, tests, observed)
        status |= flag_where(np.isnan(resampled) & ~np.isnan(pvalue), Status.NO_REPLICATES)
        return cells | {
            "pvalue": resampled,
            "pvalue_asymptotic": np.where([[test.needs_bootstrap] for test in self.tests], np.nan, pvalue),
            "replicates": replicates.astype(np.int32),
        }


def _bind(test: Test, hypothesis: Hypothesis) -> BoundTest:
    def run(sample: Sample) -> Outcome:
        needs = {
            "baseline": sample.baseline is not None,
            "shapes": any(each.unset for each in hypothesis.named),
            "dependence": any(each and each.is_dependent for each in hypothesis.thinning),
            "sides": sample.alternative != TWO_SIDED,
        }
        is_beyond = any(needed and feature not in test.handles for feature, needed in needs.items())
        if is_beyond or (test.applies is not None and not test.applies(sample, hypothesis)):
            return Outcome(statistic=np.nan, df=0, status=Status.NOT_APPLICABLE)
        outcome = test.run(sample, hypothesis)
        allowed = ((), (len(sample.counts),))
        if not isinstance(outcome, Outcome) or any(
            np.shape(part) not in allowed for part in vars(outcome).values()
        ):
            raise InarregError(
                f"the test {test.name!r} must return an inarreg.Outcome with one value for each series"
            )
        return outcome

    return run
