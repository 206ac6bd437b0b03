"""The baselines that one fit compares. They share their covariates and their rows."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.errors import InarregError
from inarreg.hypotheses.baseline_terms import CONSTANT, FEEDBACK, Baseline, parse_baseline
from inarreg.inputs.real_values import given_names
from inarreg.jobs.baselines.axis import Axis
from inarreg.jobs.baselines.groups import Grouped, groups_of
from inarreg.jobs.baselines.plan import BaselinePlan, carried_names, prepared
from inarreg.jobs.baselines.record import recorded_labels, recorded_options, recorded_plan
from inarreg.jobs.fit.cube import with_options
from inarreg.runner.job import Block
from inarreg.stats.baseline.feedback import RATES
from inarreg.stats.design import Design

_Values = TypeVar("_Values")


@dataclass(frozen=True, eq=False)
class Baselines:
    """`plans` are by label, which is the text as the user wrote it."""

    plans: Mapping[str, BaselinePlan]

    @classmethod
    def recorded_in(cls, cube: xr.Dataset) -> "Baselines | None":
        """All that the fit compared, even if some have been selected away."""
        texts = options_of(cube).get("baseline")
        if not isinstance(texts, dict):
            return cls({str(texts): plan}) if (plan := recorded_plan(cube)) else None
        declared = {label: parse_baseline(text, carried_names(cube)) for label, text in texts.items()}
        joint = recorded_plan(with_options(cube, baseline=str(_covariate_terms(declared.values()))))
        assert joint is not None
        return cls({label: replace(joint, baseline=each) for label, each in declared.items()})

    @property
    def is_several(self) -> bool:
        return len(self.plans) > 1

    @cached_property
    def joint(self) -> BaselinePlan:
        """A plan with the covariates of all. The counts and the cube carry them under its coordinate names."""
        first, *others = self.plans.values()
        declared = [plan.baseline for plan in self.plans.values()]
        return replace(first, baseline=_covariate_terms(declared)) if others else first

    @cached_property
    def terms(self) -> list[str]:
        """The labels of the cube's `term`."""
        terms = dict.fromkeys(term for plan in self.plans.values() for term in plan.terms)
        return sorted(terms, key=lambda term: term in RATES) if self.is_several else list(terms)

    @property
    def options(self) -> dict[str, object]:
        texts = {"baseline": {label: self._text(plan) for label, plan in self.plans.items()}}
        return recorded_options(self.joint) | (texts if self.is_several else {})

    @property
    def labels(self) -> dict[str, object]:
        own = {"baseline": list(self.plans)} if self.is_several else {}
        return recorded_labels(self.joint) | {"term": self.terms} | own

    def covariates_of(self, plan: BaselinePlan, shared: Mapping[str, _Values]) -> dict[str, _Values]:
        """Those of one plan, under its own coordinate names."""
        return {own: shared[self.joint.coordinates[name]] for name, own in plan.coordinates.items()}

    def grouped(self, block: Block, lags: tuple[int, ...]) -> list[Grouped]:
        """For each plan. A count that one of them leaves out is left out by all, and their texts say so."""
        if not self.is_several:
            return [groups_of(self.joint, block, lags)]
        plans = list(self.plans.values())
        counts = np.where(self.joint.missing(block.covariates, block.counts.shape), np.nan, block.counts)
        found = [
            groups_of(
                plan,
                block._replace(counts=counts, covariates=self.covariates_of(plan, block.covariates)),
                lags,
            )
            for plan in plans
        ]
        texts = [each.arrays["baseline"] for each in found]
        alike = defaultdict(list)
        for i, own in enumerate(zip(*texts, strict=True)):
            alike[own].append(i)
        for own, series in alike.items():
            declared = [plan.parse(text) for plan, text in zip(plans, own, strict=True)]
            dated = {term for each in declared for term in each.terms if term.kind in ("start", "outlier")}
            gaps = tuple(sorted(dated, key=lambda term: (self.joint.position(term), term.kind)))
            counts[np.ix_(np.array(series), self.joint.left_out(gaps, counts.shape[1]))] = np.nan
            for column, each in zip(texts, declared, strict=True):
                column[series] = str(replace(each, terms=tuple(dict.fromkeys(each.terms + gaps))))
        for group in (group for each in found for group in each.groups):
            group.counts[:] = counts[group.series]
        return found

    def _text(self, plan: BaselinePlan) -> str:
        # Beside another baseline's covariate of that name, the bare word would be read as the covariate.
        text, is_taken = str(plan.baseline), FEEDBACK in self.joint.coordinates
        return f"{text}()" if is_taken and plan.baseline.feedback == "" and text.endswith(FEEDBACK) else text


def prepared_baselines(
    counts: object, baseline: str | Iterable[str | None] | None, covariates: object, season: int | None
) -> tuple[xr.DataArray, Baselines | None]:
    """The counts, labelled and with their covariates, and the plans of one baseline or of a list."""
    if isinstance(baseline, str) or not isinstance(baseline, Iterable):
        labelled, plan = prepared(counts, baseline, covariates, season)
        return labelled, None if plan is None else Baselines({str(baseline): plan})
    texts, names = (
        [CONSTANT if text is None else text for text in baseline],
        [*given_names(covariates), *carried_names(counts)],
    )
    if not texts:
        raise InarregError("the list of baselines is empty: give one, such as 'trend'")
    declared = [parse_baseline(text, names) for text in texts]
    labelled, _ = prepared(counts, str(_covariate_terms(declared)), covariates, None)
    plans: dict[str, BaselinePlan] = {}
    for text, each in zip(texts, declared, strict=True):
        plan = BaselinePlan.of(each, Axis.of(labelled), Design.of(season=season).season)
        if all(plan.baseline != other.baseline for other in plans.values()):
            plans[text.strip()] = plan
    if len(plans) == 1:
        return prepared_baselines(counts, texts[0], covariates, season)
    return labelled, Baselines(plans)


def _covariate_terms(baselines: Iterable[Baseline]) -> Baseline:
    terms = {term for each in baselines for term in each.terms if term.kind in ("covariate", "offset")}
    return Baseline(tuple(sorted(terms, key=str)))


def one_baseline(cube: xr.Dataset, label: str) -> xr.Dataset:
    """From a full cube of several baselines, one of them as a cube of one baseline has it.

    It is for reading the estimates. It does not remember the gaps in the other baselines' covariates.
    """
    baselines = Baselines.recorded_in(cube)
    assert baselines is not None
    plan, shared = baselines.plans[label], baselines.joint.coordinates
    own = baselines.covariates_of(plan, {name: cube.variables[name] for name in shared.values()})
    one = cube.sel(baseline=label, drop=True).rename(baseline_terms="baseline")
    one = one.sel(term=[term for term in plan.terms if term in one.term.values])
    return with_options(one.drop_vars(shared.values()).assign_coords(own), baseline=str(plan.baseline))
