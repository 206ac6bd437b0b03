"""What an analysis found, in the few sentences that lead the terminal's text and the report."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.hypotheses.baseline_terms import parse_baseline
from inarreg.jobs.analysis.binomial import binomial_pvalue, is_binomial
from inarreg.jobs.analysis.effort import ANY_BINOMIAL
from inarreg.jobs.analysis.order import shows_lag
from inarreg.jobs.analysis.ranking import total_aic
from inarreg.jobs.analysis.run import Cubes
from inarreg.jobs.fit.cube import FIT, cube_of, ranking
from inarreg.stats.status import IN_DOUBT, UNFITTED, VOID, Status, in_words
from inarreg.views.text.baseline import chosen_terms_in_words, term_in_words
from inarreg.views.text.fit import best_status, model_names
from inarreg.views.text.layout import joined, printable, pvalue_text
from inarreg.views.text.sizes import sizes_in_words, times

# With fewer rows, a hypothesis that is not rejected says next to nothing.
_FEW_ROWS = 30
_MOST_NAMED = 4
# Of AIC: about as well supported, and clearly worse.
_CLOSE, _CLEAR = 2, 10
_POISSON = "bernoulli/poisson"


class Answer(NamedTuple):
    subject: str
    sentences: list[str]

    @property
    def tells(self) -> bool:
        """One sentence alone says why there is no answer."""
        return len(self.sentences) > 1

    def __str__(self) -> str:
        return f"{self.subject}: {' '.join(self.sentences)}"


def answers(cubes: Cubes, level: float) -> list[Answer]:
    """One for a panel, or else one for each series."""
    fits = cube_of(cubes.fit, FIT)
    if cubes.pool is not None:
        sentences = _of_a_panel(cubes.scan, cubes.pool, fits, level)
        return [Answer(f"{cubes.scan.sizes['series']:,} series", list(map(printable, sentences)))]
    assert cubes.diagnostics is not None
    found = []
    for i, name in enumerate(cubes.scan.series.values):
        one, fit, checks = (cube.isel(series=[i]) for cube in (cubes.scan, fits, cubes.diagnostics))
        found.append(Answer(printable(name), list(map(printable, _of_a_series(one, fit, checks, level)))))
    return found


def _of_a_series(one: xr.Dataset, fit: xr.Dataset, checks: xr.Dataset, level: float) -> list[str]:
    cells, order = one.isel(series=0, test=0), len(options_of(one)["lags"])
    labels, p, rows = cells.hypothesis.values.tolist(), cells.pvalue_adjusted.values, int(cells.nobs)
    flags = int(np.bitwise_or.reduce(cells.status.values))
    if flags & Status.TOO_SHORT or (
        rows < _FEW_ROWS and not flags & UNFITTED and not _falls(labels, p, level)
    ):
        return [
            f"The series is too short to tell: {f'only {rows}' if rows else 'none'} of its periods can be used."
        ]
    if flags & UNFITTED:
        return [f"No test is possible ({in_words(flags & UNFITTED)[0]})."]
    terms = list(map(term_in_words, parse_baseline(cells.baseline.item()).terms))
    allowed = f"Allowed for {joined([*terms, _dependence(order)])}"
    allowed += (
        "; no trend or cycle was found." if options_of(one)["baseline"] == "auto" and not terms else "."
    )
    kept, status = _kept(labels, p, level), int(checks.status.item())
    best = _plainly(model_names(fit)[ranking(fit)[0, 0]])
    if not kept and status & Status.MISFIT:
        return [
            allowed,
            f"Nothing fits: every family is rejected, and the best by AIC, {best}, {_fault(checks)}.",
            "So the rejections cannot be put down to the thinning.",
        ]
    binomial = _binomial(cells, p, level)
    if binomial_pvalue(labels, p) > level and not any(shows_lag(one, lag + 1)[0] for lag in range(order)):
        binomial = (
            "Binomial thinning is not rejected, but there is hardly any thinning to judge: "
            f"the counts show little dependence{' beyond that baseline' * bool(terms)}."
        )
    return [
        allowed,
        binomial,
        _remaining(kept, labels, p),
        _best(fit, checks, set(np.array(labels)[p <= level])),
    ]


def _of_a_panel(scan: xr.Dataset, pooled: xr.Dataset, fits: xr.Dataset, level: float) -> list[str]:
    labels, p = pooled.hypothesis.values.tolist(), pooled.pvalue.values
    alone = binomial_pvalue(labels, scan.pvalue_adjusted.values[..., 0])
    tested = int(np.isfinite(alone).sum())
    if np.isnan(binomial_pvalue(labels, p)):
        few = f"only {tested:,}" if tested else "none"
        return [f"The series are too short or too sparse to tell: {few} of them can be tested."]
    lags, baseline = _dependence(len(options_of(scan)["lags"])), options_of(scan)["baseline"]
    if chosen := chosen_terms_in_words(scan):
        allowed = f"Allowed for {lags}, and for each series' own baseline. {chosen}"
    else:
        allowed = f"Allowed for {joined([*map(term_in_words, parse_baseline(baseline).terms), lags])}."
    status, kept = best_status(fits), _kept(labels, p, level)
    fitted = status & VOID == 0
    poor, count = int(np.count_nonzero(status[fitted] & Status.MISFIT)), int(fitted.sum())
    if not kept and poor > count / 2:
        return [
            allowed,
            f"Nothing fits: every family tried is rejected for the panel, and in {poor:,} of {count:,} series "
            "even the best by AIC fails its checks.",
            "So the rejections cannot be put down to the thinning.",
        ]
    sentences = [allowed, _binomial(pooled, p, level, " for the panel")]
    if pooled.agreement_pvalue.sel(hypothesis=ANY_BINOMIAL) <= level:
        sentences.append("The series differ in this, so that is an average.")
    rejected = int((alone <= level).sum())
    free = int((scan.pvalue_adjusted.sel(hypothesis=ANY_BINOMIAL) <= level).sum())
    singly = f"Taken singly, it is rejected in {f'{rejected:,}' if rejected else 'none'} of {tested:,} series"
    sentences.append(singly + f", and {ANY_BINOMIAL} alone in {free:,}" * (free > rejected) + ".")
    sentences.append(_remaining(kept, labels, p))
    if not (totals := total_aic(fits)):
        return [*sentences, "No family could be fitted to most of the series."]
    best = next(iter(totals))
    verdict = f", though it is rejected ({_p(own)})" if (own := p[labels.index(best)]) <= level else ""
    sentences.append(f"The {'best fit' if kept else 'nearest'} by total AIC is {best}{verdict}.")
    rival = next((label for label in totals if is_binomial(label) and totals[label] < _CLEAR), best)
    if rival != best and _falls(labels, p, level):
        sentences.append(
            f"The likelihood is less sure than the test: {rival} is only {totals[rival]:.1f} behind."
        )
    independent = int((fits.order.values[ranking(fits)[fitted, 0] % fits.sizes["order"]] == 0).sum())
    if independent > count / 4:
        sentences.append(
            f"Dependence is often weak: independent counts fit {independent:,} of {count:,} series best."
        )
    checked = f"fails the checks in {poor:,} of" if poor else "passes the checks in all"
    return [*sentences, f"A series' own best model {checked} {count:,} series."]


def _dependence(order: int) -> str:
    return "dependence on the last " + ("count" if order == 1 else f"{order} counts")


def _falls(labels: list[str], p: np.ndarray, level: float) -> bool:
    return bool(binomial_pvalue(labels, p) <= level)


def _kept(labels: list[str], p: np.ndarray, level: float) -> list[str]:
    """The families that are not rejected, from the largest p-value down."""
    return [labels[h] for h in np.argsort(-p, kind="stable") if p[h] > level and labels[h] != ANY_BINOMIAL]


def _binomial(cells: xr.Dataset, p: np.ndarray, level: float, scope: str = "") -> str:
    """`cells` is by hypothesis: one series of a scan, or a pool."""
    labels = cells.hypothesis.values.tolist()
    largest, free = float(binomial_pvalue(labels, p)), labels.index(ANY_BINOMIAL)
    if np.isnan(largest):
        return (
            f"Binomial thinning cannot be tested ({'; '.join(in_words(cells.status.values[free] & VOID))})."
        )
    size = _size(cells.isel(hypothesis=free))
    if largest <= level:
        flags = np.bitwise_or.reduce(cells.status.values[list(map(is_binomial, labels))]) & IN_DOUBT
        doubt = f" That is in doubt ({'; '.join(in_words(flags))})." * bool(flags)
        return f"Binomial thinning is rejected{scope}, whatever the innovation ({_p(largest)}){size}.{doubt}"
    if p[free] <= level:
        saved = joined([label for label in _kept(labels, p, level) if is_binomial(label)])
        return f"Binomial thinning barely stands{scope}: {ANY_BINOMIAL} is rejected ({_p(p[free])}), but not {saved}."
    poisson = _POISSON in labels and p[labels.index(_POISSON)] <= level
    but = ", though not with Poisson innovations" * bool(poisson)
    return f"Binomial thinning stands{scope} ({_p(p[free])}){but}{size}."


def _size(cell: xr.Dataset) -> str:
    """Of `bernoulli/free`, to end a sentence."""
    ends = zip(cell.variance_ratio_low.values[:-1], cell.variance_ratio_high.values[:-1], strict=True)
    lags = [f"{times(*pair)} at lag {lag}" for lag, pair in enumerate(ends, 1) if not np.isnan(sum(pair))]
    if len(lags) > 1:
        return f": the thinning's variance over the binomial's is {joined(lags).replace('any multiple of', 'unknown')}"
    return f": {sizes_in_words(cell)}" * bool(lags)


def _p(pvalue: float) -> str:
    text = pvalue_text(pvalue)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def _remaining(kept: list[str], labels: list[str], p: np.ndarray) -> str:
    tested = [label for label, each in zip(labels, p, strict=True) if label != ANY_BINOMIAL and each == each]
    gone = [label for label in tested if label not in kept]
    every = "Both" if len(tested) == 2 else f"All {len(tested)}"
    if not tested:
        return "No family can be tested."
    if not kept:
        return f"None of the {len(tested)} families tested fits: each is rejected."
    if not gone:
        return f"{every} families tested remain: the tests cannot tell them apart."
    opening = f"Of {len(tested)} families tested, {len(kept)} remain{'s' * (len(kept) == 1)}"
    if len(gone) <= _MOST_NAMED < len(kept):
        return f"{opening}: all but {joined(gone)}."
    more = len(kept) - _MOST_NAMED
    return f"{opening}: {joined(kept if more < 2 else [*kept[:_MOST_NAMED], f'{more} more'])}."


def _best(fit: xr.Dataset, checks: xr.Dataset, rejected: set[str]) -> str:
    ranks, names, status = ranking(fit)[0], model_names(fit), int(checks.status.item())
    if status & VOID:
        return f"No model could be fitted ({in_words(status & VOID)[0]})."
    aic, best = fit.aic.values.ravel(), names[ranks[0]]
    close = len({names[i] for i in ranks if aic[i] <= aic[ranks[0]] + _CLOSE - 1e-3}) - 1
    words = f"The best fit by AIC is {_plainly(best)}"
    words += f", with {close} other{'s' * (close > 1)} about as good" * bool(close)
    if status & Status.MISFIT:
        return f"{words}, but even that does not fit: it {_fault(checks)}."
    but = ", but its family is among those rejected" * (best.partition(", order")[0] in rejected)
    return f"{words}. Its residuals pass the checks of spread and autocorrelation{but}."


def _plainly(model: str) -> str:
    family, _, order = model.rpartition(", order ")
    return f"independent {family} counts" if order == "0" else f"{family} of order {order}"


def _fault(checks: xr.Dataset) -> str:
    if checks.status.item() & Status.AUTOCORRELATED:
        return f"leaves autocorrelated residuals ({_p(checks.ljung_box_pvalue.item())})"
    return f"leaves residuals with {checks.residual_variance.item():.2g} times the variance that it claims"
