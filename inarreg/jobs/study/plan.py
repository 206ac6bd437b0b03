"""A study's catalog, read and checked."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from inarreg import limits
from inarreg.errors import InarregError
from inarreg.hypotheses.baseline_terms import parse_baseline
from inarreg.hypotheses.catalogs import as_list, check_keys, entry, read_toml
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.hypotheses.parsing import parse
from inarreg.inputs.real_values import given_names
from inarreg.jobs.baselines.plan import BaselinePlan
from inarreg.jobs.scan.testing import DEFAULT_TESTS, Testing
from inarreg.jobs.scan.verdicts import checked_level
from inarreg.jobs.simulate.checks import checked_burn_in
from inarreg.jobs.simulate.known_baseline import KnownBaseline
from inarreg.jobs.simulate.truth import Truth
from inarreg.laws.operator import Operator
from inarreg.stats.design import Design

_LONGEST_SERIES = 100_000_000
_DEFAULTS: dict[str, Any] = {
    "description": "Rejection rates of tests on simulated series",
    "hypotheses": ["true"],
    "tests": list(DEFAULT_TESTS),
    "replicates": 1000,
    "levels": [0.05],
    "bootstrap": 0,
    "power": 0.8,
    "burn_in": None,
    "order": None,
    "season": None,
    "baseline": "true",
    "alternative": "two-sided",
    "published_test": None,
}
# Hypotheses that follow the truth, so that one study can check the size under many models.
_RELATIVE = {
    "true": lambda truth: truth,
    "estimated": lambda truth: Hypothesis(tuple(map(_unshaped, truth.thinning)), _unshaped(truth.innovation)),
    "true/estimated": lambda truth: Hypothesis(truth.thinning, _unshaped(truth.innovation)),
    "estimated/true": lambda truth: Hypothesis(tuple(map(_unshaped, truth.thinning)), truth.innovation),
    "true/free": lambda truth: Hypothesis(truth.thinning, None),
    "free/true": lambda truth: Hypothesis((None,), truth.innovation),
}


@dataclass(frozen=True)
class StudyPlan:
    """`testings` has one for each truth; `published` is (truth, length), NaN where there is no figure."""

    settings: dict[str, Any]
    truths: list[Truth]
    testings: list[Testing]
    lengths: list[int]
    hypotheses: list[str]
    levels: list[float]
    published: np.ndarray

    def baseline(self, truth: Truth, n: int) -> BaselinePlan | None:
        """The one that the tests fit. A season becomes part of it, as in a scan."""
        text = _baseline_text(truth, self.settings)
        season = truth.design.season if self.settings["season"] is None else self.settings["season"]
        names = given_names(truth.baseline.covariates) if truth.baseline else []
        return None if text is None else BaselinePlan.of(parse_baseline(text, names), np.arange(n), season)


def plan_study(
    source: str | os.PathLike[str] | Mapping[str, object], overrides: Mapping[str, object], seed: int
) -> StudyPlan:
    table = _plain(source) if isinstance(source, Mapping) else read_toml("studies", source)
    with entry("the study" if isinstance(source, Mapping) else f"study {source}"):
        given = table | {name: _plain(value) for name, value in overrides.items() if value is not None}
        settings = _DEFAULTS | check_keys(given, ("truth", "lengths"), tuple(_DEFAULTS))
        lengths = sorted(
            {limits.whole_number("a length", n, 2, _LONGEST_SERIES) for n in as_list(settings["lengths"])}
        )
        limits.whole_number("replicates", settings["replicates"], 1, limits.MAX_REPLICATES)
        checked_burn_in(settings["burn_in"])
        with entry("power"):
            checked_level(settings["power"])
        levels = sorted(set(map(checked_level, as_list(settings["levels"]))))
        hypotheses = list(dict.fromkeys(map(_label, as_list(settings["hypotheses"]))))
        found: dict[str, tuple[Truth, Testing, list[float]]] = {}
        for number, truth_table in enumerate(as_list(settings["truth"]), 1):
            with entry(f"truth {number}"):
                for truth in _truths(truth_table):
                    found[truth.label] = (
                        truth,
                        _testing(truth, hypotheses, settings, seed),
                        _published(truth_table, lengths),
                    )
        truths, testings, published = map(list, zip(*found.values(), strict=True))
        return StudyPlan(settings, truths, testings, lengths, hypotheses, levels, np.array(published))


def _unshaped(operator: Operator | None) -> Operator | None:
    """With its first shape that is not a whole number left to be estimated."""
    if operator is None:
        return None
    estimated = [name for name, allowed in operator.family.parameters.items() if not allowed.integer][:1]
    return Operator.of(operator.family, {k: v for k, v in operator.parameters.items() if k not in estimated})


def _plain(value: object) -> Any:
    """Python values as TOML would have given them."""
    if isinstance(value, Mapping):
        return {str(name): _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _label(spec: str | Hypothesis) -> str:
    text = "".join(str(spec).split()).lower()
    return text if text in _RELATIVE else parse(spec).label


def _truths(table: object) -> list[Truth]:
    truth = check_keys(
        table, ("model", "means"), ("lags", "season", "baseline", "coefficients", "covariates", "published")
    )
    baseline = KnownBaseline.of(truth.get("baseline"), truth.get("coefficients"), truth.get("covariates"))
    means = as_list(truth["means"])
    return [
        Truth.of(model, each, truth.get("lags"), truth.get("season"), baseline)
        for model in as_list(truth["model"])
        for each in (means if isinstance(means[0], list) else [means])
    ]


def _baseline_text(truth: Truth, settings: dict[str, Any]) -> str | None:
    if settings["baseline"] == "true":
        return None if truth.baseline is None else str(truth.baseline.terms)
    return None if str(parse_baseline(settings["baseline"])) == "constant" else settings["baseline"]


def _testing(truth: Truth, hypotheses: list[str], settings: dict[str, Any], seed: int) -> Testing:
    """The tests fit the truth's own lags and season, unless the study names an `order` or a `season`."""
    design = truth.design if truth.design.lags else Design()  # a test needs a lag
    if settings["order"] is not None:
        design = replace(design, lags=Design.of(settings["order"]).lags)
    if settings["season"] is not None:
        design = replace(design, season=Design.of(season=settings["season"]).season)
    if _baseline_text(truth, settings) is not None:
        design = Design(design.lags)
    tested = [
        _RELATIVE[label](truth.hypothesis) if label in _RELATIVE else parse(label) for label in hypotheses
    ]
    testing = Testing.of(
        design,
        tested,
        as_list(settings["tests"]),
        settings["bootstrap"],
        seed,
        alternative=settings["alternative"],
    )
    return replace(
        testing,
        bootstrap=testing.bootstrap and testing.bootstrap.deciding_only(max(as_list(settings["levels"]))),
    )


def _published(table: dict[str, Any], lengths: list[int]) -> list[float]:
    figures = table.get("published", {})
    if not isinstance(figures, dict) or not all(isinstance(rate, int | float) for rate in figures.values()):
        raise InarregError("published gives a rate for each length, such as { 500 = 0.066 }")
    return [figures.get(str(length), np.nan) for length in lengths]
