"""An analysis' decisions as short points, for the terminal, the notebook and the report."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from inarreg.hypotheses.baseline_terms import Term, parse_baseline
from inarreg.inputs.options import counted
from inarreg.jobs.analysis import ranking, thinning
from inarreg.jobs.analysis.findings import OTHER_ORDER, WITHOUT_AUTO, Findings
from inarreg.jobs.analysis.ranking import Model
from inarreg.jobs.fit.cube import best_cells
from inarreg.stats.status import VOID, Status, in_words
from inarreg.views.text.baseline import kinds_counted, term_in_words
from inarreg.views.text.layout import joined, printable, pvalue_text
from inarreg.views.text.model_names import MEANINGS, capitalised, model_in_words
from inarreg.views.text.times import period_name

_MOST_NAMED = 3
_SHAPES = ("trend", "harmonics", "step", "pulse")
# A larger estimate of a variance ratio says no more than this does.
_LARGE_RATIO = 20
_FEATURES = {
    ranking.FEEDBACK: "Its feedback is",
    ranking.TERMS: "Its trend, cycle or shift is",
    ranking.THINNING: "Its thinning is",
    ranking.WIDE_THINNING: "Its wider thinning is",
}
_INNOVATION_FEATURES = {
    "nb": "Its variance beyond the Poisson's is",
    "cmp": "Its variance below the Poisson's is",
    "zip": "Its extra zeros are",
}
_WOULD_BE = {
    thinning.REJECTED: "binomial thinning would be rejected",
    thinning.CONFOUNDED: "a wider thinning could not be told from a wandering level",
    thinning.ADEQUATE: "binomial thinning would do",
    thinning.UNDECIDED: "the counts would not settle the kind of thinning",
    thinning.ABSENT: "there would be too little thinning to judge",
}
VERDICT_WORDS = {
    thinning.REJECTED: "rejected",
    thinning.CONFOUNDED: "confounded",
    thinning.ADEQUATE: "adequate",
    thinning.UNDECIDED: "undecided",
    thinning.ABSENT: "too little to judge",
}


class Point(NamedTuple):
    label: str
    lines: list[str]


class Answer(NamedTuple):
    subject: str
    points: list[Point]


def answers(findings: Findings, ahead: xr.Dataset | None) -> list[Answer]:
    """One for a panel, or else one for each series. `ahead` is the series' forecast."""
    return [_Wording(findings, unit).answer(ahead) for unit in range(len(findings.answered.table))]


@dataclass(frozen=True)
class _Wording:
    """Of one series, or of the panel."""

    findings: Findings
    unit: int

    def answer(self, ahead: xr.Dataset | None) -> Answer:
        if self.chosen < 0:
            points = {"Model": [self._no_model()]}
        else:
            points = {"Model": self._model(), "Why": self._why(), "Checks": self._checks()}
            points["Thinning"] = self._verdict() + self._cautions()
            if self.is_panel:
                points["Series"] = self._series()
                points["Forecasts"] = [
                    "AIC judges the fit to the past. To choose a model by its forecasts, use `inarreg backtest`."
                ]
            else:
                points[f"Next {self.period}"] = self._next(ahead)
        series, periods = self.findings.setting.counts.shape
        name = f"{series:,} series" if self.is_panel else self.findings.scan.series.values[self.unit]
        return Answer(
            f"{printable(name)}, {counted(periods, self.period)}",
            [Point(label, list(map(printable, lines))) for label, lines in points.items() if lines],
        )

    @property
    def is_panel(self) -> bool:
        return self.findings.panel is not None

    @cached_property
    def row(self) -> pd.Series:
        return self.findings.answered.table.iloc[self.unit]

    @property
    def chosen(self) -> int:
        return int(self.findings.answered.chosen[self.unit])

    @property
    def model(self) -> Model:
        return self.findings.answered.ranking.models[self.chosen]

    @cached_property
    def period(self) -> str:
        return period_name(self.findings.setting.counts.time.values)

    def _no_model(self) -> str:
        if self.is_panel:
            return "None. The series are too short or too sparse to fit, or their counts too large."
        flags = int(self.findings.fit.status.values[self.unit].flat[0]) & VOID
        if flags & Status.CONSTANT:
            return "None. Every count is the same, so there is nothing to model."
        if flags & Status.TOO_LARGE:
            return "None. The counts are too large for a likelihood, but `inarreg scan` can test them."
        return f"None can be fitted ({joined(in_words(flags))})."

    def _model(self) -> list[str]:
        model, name = self.model, model_in_words(self.model)
        lines = [
            f"No model passes the checks. The nearest is {name}."
            if self.row.failed_check
            else f"{capitalised(name)}."
        ]
        if model.is_wide:
            lines.append(f"In this thinning {MEANINGS[model.thinning]}.")
        if model.order and not self.is_panel:
            means = best_cells(self.findings.recommended_fits).mu.values[self.unit, : model.order]
            later = f"the next {model.order} {self.period}s" if model.order > 1 else f"the next {self.period}"
            lines.append(f"On average {means.sum():.0%} of a count carries over to {later}.")
        if model.has_feedback:
            lines.append(f"Feedback means that the level follows recent {self.period}s.")
        return lines + (self._terms_of_a_panel() if self.is_panel else self._terms())

    def _terms(self) -> list[str]:
        text, names = self.findings.verdicts.baseline.iloc[self.unit], self.findings.setting.given.covariates
        terms = parse_baseline(text, names).terms
        lines = self._level("The", terms)
        lines += [f"The zeros before {term.of} are left out." for term in terms if term.kind == "start"]
        if outliers := [term.of for term in terms if term.kind == "outlier"]:
            lines.append(
                f"Left out as {'outliers' if outliers[1:] else 'an outlier'}: {joined(outliers, _MOST_NAMED)}."
            )
        return lines

    def _level(self, which: str, terms: tuple[Term, ...]) -> list[str]:
        shapes = [term_in_words(term, self.period) for term in terms if term.kind in _SHAPES]
        lines = [f"{which} level has {joined(shapes)}."] if shapes else []
        if covariates := self.findings.setting.given.covariates:
            lines.append(f"{which} level depends on {joined(covariates)}.")
        return lines

    def _terms_of_a_panel(self) -> list[str]:
        given, lines = self.findings.setting.given, ["Each series has its own estimates."]
        lines += self._level("Every", given.terms)
        kinds = kinds_counted(self.findings.scan.baseline.values.tolist(), with_constant=False)
        if self.model.baseline.auto and kinds:
            found = [f"{words} ({count:,})" for words, count in kinds.items()]
            lines.append(f"Some series have {joined(found)}.")
        return lines

    def _why(self) -> list[str]:
        ranked = self.findings.answered.ranking
        features = _FEATURES | {ranking.INNOVATION: _INNOVATION_FEATURES.get(self.model.innovation, "")}
        worth = ranked.worth(self.unit, self.chosen)
        lines = [
            f"{features[feature]} worth {gain:,.0f} in AIC."
            for feature, gain in sorted(worth.items(), key=lambda pair: -pair[1])
        ]
        if (rival := ranked.rival(self.unit, self.chosen, self.row.thinning)) is not None:
            lines.append(f"About as good: {model_in_words(ranked.models[rival])}.")
        if (better := ranked.passed_over(self.unit, self.chosen)) is not None:
            gap, other = (
                ranked.aic[self.unit, self.chosen] - ranked.aic[self.unit, better],
                ranked.models[better],
            )
            if other.baseline.auto > self.model.baseline.auto:
                lines.append(
                    f"A trend, cycle or shift would gain {gap:,.0f} in AIC, which a search can find by chance."
                )
            else:
                why = (
                    "failing a check" if not ranked.passes[self.unit, better] else "at odds with the verdict"
                )
                lines.append(f"Better by {gap:,.0f} in AIC, but {why}: {model_in_words(other)}.")
        if not worth and better is None:
            is_plain = not self.model.order and not self.model.has_feedback
            lines.insert(
                0,
                "Neither thinning nor feedback improves on it."
                if is_plain
                else "No model fits clearly better.",
            )
        return lines

    def _checks(self) -> list[str]:
        if self.is_panel:
            failed, fitted = self.findings.series.ranking.failures(self.chosen)
            outcome = (
                f"fails the residual checks in {failed:,} of"
                if failed
                else "passes the residual checks in all"
            )
            lines = [f"It {outcome} {fitted:,} series."]
            if others := self.findings.scan.sizes["series"] - fitted:
                lines.append(f"It cannot be fitted to the other {others:,}.")
            return lines
        if not self.row.failed_check:
            lines = ["Its residuals have the right spread, and show no leftover dependence."]
            if self.model.order and self.findings.varies_too_little(self.unit):
                pvalue = _p(self.findings.score_pvalue(self.unit))
                lines.append(f"After high counts its intervals are wider than they need be ({pvalue}).")
            return lines
        if self.row.failed_check == ranking.SCORE:
            return ["The score test rejects the variance that it implies, so take its intervals as rough."]
        assert self.findings.diagnostics is not None
        checks = self.findings.diagnostics.isel(series=self.unit)
        if checks.status.item() & Status.AUTOCORRELATED:
            return [
                f"It leaves dependence in the residuals ({_p(checks.ljung_box_pvalue.item())}).",
                "A covariate, a cycle or a longer lag may be missing.",
            ]
        spread = checks.residual_variance.item()
        return [
            f"Its residuals have {spread:.2g} times the variance that it claims, so take its intervals as rough."
        ]

    def _verdict(self) -> list[str]:
        row = self.row
        if row.thinning == thinning.REJECTED:
            typical = "In the median series the" if self.is_panel else "The"
            return [
                f"Binomial thinning is rejected, even if the level may wander ({_p(row.pvalue_wandering)}).",
                f"{typical} thinning has {_ratio(row.ratio_wandering)} times the binomial's variance.",
            ]
        if row.thinning == thinning.CONFOUNDED:
            return [
                "Confounded: either the thinning is wider than binomial, or the level wanders.",
                self._two_tests(),
                "So use the model to predict, but do not read it as the mechanism.",
            ]
        if row.thinning == thinning.ADEQUATE:
            return [
                f"Binomial thinning will do: it is not rejected, and twice its variance is ruled out "
                f"({_p(row.pvalue_doubled)})."
            ]
        if row.thinning == thinning.ABSENT:
            most = max(row.lag_mean_high, 0.01)
            typical = " in the median series" if self.is_panel else ""
            lines = [f"Too little to judge: at most {most:.0%} of a count carries over{typical}."]
            if self.findings.fails_with_a_still_level(self.unit):
                lines.append(
                    "With a constant level it would look wider than binomial, but a moving one fits better."
                )
            return lines
        return self._undecided()

    def _two_tests(self) -> str:
        row = self.row
        fixed = (
            row.pvalue_fixed
            if row.pvalue_fixed <= self.findings.level
            else self.findings.score_pvalue(self.unit)
        )
        fails = f"Binomial thinning fails with a fixed level ({_p(fixed)})"
        if np.isnan(row.pvalue_wandering):
            return f"{fails}, and the counts are too sparse to try a wandering one."
        return f"{fails}, but not with a wandering one ({_p(row.pvalue_wandering)})."

    def _undecided(self) -> list[str]:
        row, rows = self.row, int(self.findings.fit.nobs.values[self.unit])
        if row.reason == thinning.SHORT:
            return [
                f"Undecided: {rows} usable {self.period}s are too few for a test, or for a sure choice of model."
            ]
        if row.reason == thinning.NO_TEST:
            return ["Undecided: the counts are too few or too sparse for a test."]
        if row.reason == thinning.MISFIT:
            return [
                "Undecided: the models that the test compares fail the residual checks, so it cannot be trusted."
            ]
        if row.reason == thinning.WEAK:
            return ["Undecided: the share that carries over is too uncertain to judge the kind of thinning."]
        lines = ["Undecided: binomial thinning is not rejected, but the counts allow a much wider one too."]
        if row.pvalue_wandering <= self.findings.level:
            lines = [
                f"Undecided: binomial thinning fails with a wandering level ({_p(row.pvalue_wandering)}), "
                "but not with a fixed one."
            ]
        if self.model.is_wide:
            lines.append("So the wider thinning above is a fair choice, but is not established.")
        return lines

    def _cautions(self) -> list[str]:
        lines = []
        if self.row.thinning == thinning.REJECTED and self.findings.has_large_counts(self.unit):
            lines.append(
                "With counts this large, a wandering level can still cause that, so claim no mechanism."
            )
        if self.is_panel and (pvalue := self.findings.disagreement) is not None:
            lines.append(
                f"The series differ in their variance ({_p(pvalue)}), so no one verdict suits them all."
            )
        changes, order = self.findings.changes(self.unit), self.findings.variants.order
        if verdict := changes.get(OTHER_ORDER):
            past = f"only the last {self.period}" if order == 1 else f"the last {order} {self.period}s"
            lines.append(f"If {past} carried over, {_WOULD_BE[verdict]}.")
        verdict = changes.get(WITHOUT_AUTO)
        # `absent` has said already what a constant level would show.
        if verdict and (self.row.thinning, verdict) != (thinning.ABSENT, thinning.CONFOUNDED):
            lines.append(f"With feedback but no trend, cycle or shift, {_WOULD_BE[verdict]}.")
        return lines

    def _series(self) -> list[str]:
        table, outstanding = self.findings.verdicts, self.findings.outstanding
        tally = [
            f"{VERDICT_WORDS[name]} in {count:,}" for name, count in table.thinning.value_counts().items()
        ]
        lines = [f"Taken one by one, the thinning is {joined(tally)}."]
        if not len(outstanding):
            return [
                *lines,
                f"No series is fitted much better, by over {ranking.DECISIVE} in AIC, by a model of its own.",
            ]
        differ = "differ" if len(outstanding) > 1 else "differs"
        lines.append(f"{len(outstanding):,} series {differ} from the panel. Look first at:")
        for position in outstanding[:_MOST_NAMED]:
            own = self.findings.series.ranking.models[self.findings.series.chosen[position]]
            if (behind := self.findings.behind[position]) > ranking.DECISIVE:
                lines.append(
                    f"{table.index[position]}: better by {behind:,.0f} in AIC as {model_in_words(own)}."
                )
            else:
                lines.append(f"{table.index[position]}: binomial thinning is rejected for it alone.")
        return lines

    def _next(self, ahead: xr.Dataset | None) -> list[str]:
        if ahead is None:
            return ["A forecast needs the covariates' next values: give them to `inarreg forecast`."]
        first = ahead.isel(series=self.unit, step=0, level=-1)
        if np.isnan(mean := first.predicted_mean.item()):
            return []
        decimals = 2 if mean < 0.5 else 1 if mean < 20 else 0
        ends = f"{first.lower.item():,.0f} to {first.upper.item():,.0f}"
        return [f"Expect {mean:,.{decimals}f}, with a {first.level.item():.0%} interval of {ends}."]


def _ratio(ratio: float) -> str:
    return f"about {ratio:.2g}" if ratio < _LARGE_RATIO else f"over {_LARGE_RATIO}"


def _p(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue_text(pvalue)}"
