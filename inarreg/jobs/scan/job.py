"""What a scan does to one block of series."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import xarray as xr

from inarreg import progress
from inarreg.archive.provenance import options_of, provenance, seed_of
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.hypotheses.parsing import parse
from inarreg.inputs.validate import check_counts
from inarreg.jobs.baselines.axis import clock_options, recorded_design
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.jobs.baselines.record import recorded_labels, recorded_options, recorded_plan, with_axis
from inarreg.jobs.revisions import revisions
from inarreg.jobs.scan.cube import SCAN
from inarreg.jobs.scan.samples import Part, over_parts, parts_of
from inarreg.jobs.scan.testing import Testing
from inarreg.runner.job import Across, Arrays, Block
from inarreg.stats import multiplicity
from inarreg.stats.linalg import diagonal
from inarreg.stats.types import TWO_SIDED

_VALUES_A_CHUNK = 1 << 21
_RESULTS_A_CHUNK = 1 << 20
# About a second's work, which is what an interruption can lose.
_BOOTSTRAP_VALUES_A_CHUNK = 20_000_000
_USUAL_REPLICATES = 400


@dataclass(frozen=True)
class ScanJob:
    testing: Testing
    adjustment: str
    plan: BaselinePlan | None = None

    layout = SCAN

    @classmethod
    def recorded_in(cls, cube: xr.Dataset) -> "ScanJob":
        options = options_of(cube)
        testing = Testing.of(
            recorded_design(cube),
            map(parse, cube.hypothesis.values),
            cube.test.values.tolist(),
            options["bootstrap"],
            seed_of(cube) if options["bootstrap"] else 0,
            early_stopping=options["early_stopping"],
            alternative=options.get("alternative", TWO_SIDED),
        )
        return cls(testing, options["adjust"], recorded_plan(cube))

    @property
    def hypotheses(self) -> tuple[Hypothesis, ...]:
        return self.testing.hypotheses

    @property
    def across(self) -> dict[str, Across]:
        return {"pvalue_adjusted": Across("pvalue", partial(multiplicity.adjust, method=self.adjustment))}

    @property
    def cells_a_series(self) -> int:
        return len(self.hypotheses) * max(len(self.testing.tests), self.testing.design.size)

    @property
    def is_slow(self) -> bool:
        return self.testing.bootstrap is not None

    def series_a_chunk(self, length: int) -> int:
        bootstrap = self.testing.bootstrap
        size = self.testing.design.size + (2 * len(self.plan.terms) if self.plan else 0)
        step = min(
            _VALUES_A_CHUNK // max(length * max(size // 4, 1), size * size),
            _RESULTS_A_CHUNK // self.cells_a_series,
        )
        if bootstrap is None:
            return step
        replicates = bootstrap.replicates
        if bootstrap.stop_after:
            replicates = min(replicates, _USUAL_REPLICATES + replicates // 10)
        return min(step, _BOOTSTRAP_VALUES_A_CHUNK // (len(self.hypotheses) * replicates * max(length, 1)))

    def check(self, block: Block) -> None:
        check_counts(block.counts, block.series, block.time)

    def run_block(self, block: Block, hypotheses: slice) -> Arrays:
        parts, described = parts_of(self.testing, self.plan, block, self.check)
        arrays = over_parts(parts, partial(self._run_part, self.hypotheses[hypotheses]))
        return {name: np.moveaxis(array, -1, 0) for name, array in arrays.items()} | described

    def _run_part(self, hypotheses: tuple[Hypothesis, ...], part: Part) -> Arrays:
        fit = part.sample.fit
        found = [
            part.test(each) | part.sizes(each, self._parameters) for each in progress.through(hypotheses)
        ]
        arrays = {name: np.array([each[name] for each in found]) for name in found[0]}
        arrays |= {name: getattr(fit, name) for name in ("mu", "mu_se", "sigma2", "sigma2_se")}
        arrays |= {"mu_sigma2_cov": diagonal(fit.V12), "nobs": part.sample.nobs.astype(np.int32)}
        if self.plan:
            arrays["coefficient"], arrays["coefficient_se"] = part.coefficients(len(self.plan.terms))
        return arrays | {"suspected": part.suspects()}

    def manifest(self) -> dict[str, object]:
        bootstrap = self.testing.bootstrap
        made = {"options": self._options, "seed": str(bootstrap.seed) if bootstrap else None}
        return self.testing.manifest() | made | {"revisions": self._revisions}

    def cube(self, arrays: Mapping[str, np.ndarray], counts: xr.DataArray) -> xr.Dataset:
        testing, design = self.testing, self.testing.design
        attributes = provenance(
            "scan",
            "Tests of thinning operators and innovation laws",
            self._options,
            self._revisions,
            seed=testing.bootstrap.seed if testing.bootstrap else None,
            families=testing.families,
            tests=testing.tests,
            source=counts.attrs.get("source"),
        )
        labels = (
            {
                "series": counts.series.values,
                "hypothesis": [hypothesis.label for hypothesis in self.hypotheses],
                "test": [test.name for test in testing.tests],
                "component": design.components,
            }
            | recorded_labels(self.plan)
            | ({"parameter": self._parameters} if self._parameters else {})
        )
        formulas = [
            [each.formula if each else "free" for each in hypothesis.operators(design.order, design.season)]
            for hypothesis in self.hypotheses
        ]
        cube = SCAN.assemble(
            {**arrays, "variance_formula": np.array(formulas, dtype=object)}, labels, attributes
        )
        return with_axis(cube, counts)

    @cached_property
    def _parameters(self) -> list[str]:
        """The names of the shapes that are estimated."""
        return sorted(
            {name for hypothesis in self.hypotheses for law in hypothesis.named for name in law.unset}
        )

    @property
    def _revisions(self) -> dict[str, int]:
        return self.testing.revisions | revisions("cautions") | (revisions("baseline") if self.plan else {})

    @property
    def _options(self) -> dict[str, object]:
        design, bootstrap = self.testing.design, self.testing.bootstrap
        return (
            {
                "lags": design.lags,
                "season": design.season,
                "bootstrap": bootstrap.replicates if bootstrap else 0,
                "early_stopping": bootstrap is None or bootstrap.stop_after is not None,
                "adjust": self.adjustment,
            }
            | clock_options(design.clock)
            | recorded_options(self.plan)
            | ({} if self.testing.alternative == TWO_SIDED else {"alternative": self.testing.alternative})
        )
