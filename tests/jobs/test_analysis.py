"""An analysis' decisions, and that the parts of its answer agree."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import inarreg
from inarreg.hypotheses.baseline_terms import Baseline
from inarreg.jobs.analysis import effort
from inarreg.jobs.analysis.effort import Effort
from inarreg.jobs.analysis.findings import Decisions, Variants
from inarreg.jobs.analysis.ranking import Model, Ranking
from inarreg.jobs.analysis.run import findings_of
from inarreg.jobs.analysis.setting import Setting
from inarreg.jobs.analysis.thinning import INFLATION, Evidence, decide
from inarreg.views.text.analysis import answer_text
from inarreg.views.text.answer import answers

FIXED, SLOW = Baseline(), Baseline(feedback="slow")
MODELS = USUAL, BINOMIAL, FEEDBACK, WIDE, GEOMETRIC, INGARCH = [
    Model("bernoulli", "poisson", 1, FIXED),
    Model("bernoulli", "nb", 1, FIXED),
    Model("bernoulli", "nb", 1, SLOW),
    Model("zj", "nb", 1, FIXED),
    Model("geometric", "poisson", 1, FIXED),
    Model("bernoulli", "nb", 0, SLOW),
]
OPEN = Evidence(True, 0.5, 0.5, 0.5, False, 1.0, 1.0, 0.5, 0.05, False)


@pytest.fixture(autouse=True)
def least_effort(monkeypatch):
    monkeypatch.setattr(effort, "_WHOLE_CATALOG", 0)
    monkeypatch.setattr(effort, "_VARIANTS", 0)


def table(**changes):
    return decide(Evidence(*(np.array([each]) for each in OPEN._replace(**changes))), 0.05)


def ranking(aic, rejected=(), misfit=()):
    flags = (np.array([[model in some for model in MODELS]]) for some in (misfit, rejected))
    return Ranking(MODELS, np.arange(len(MODELS)), np.array([aic], dtype=float), *flags)


def said(findings):
    return " ".join(answer_text(answers(findings, None)).split())


def drawn(model, means, n, paths=1, **options):
    return inarreg.simulate(model, means=means, n=n, paths=paths, rng=0, **options)


FAILS = {"pvalue_fixed": 0.01, "pvalue_wandering": 0.01}


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({}, "undecided"),
        ({"pvalue_doubled": 0.01}, "adequate"),
        ({"pvalue_doubled": 0.01, "score_rejects": True}, "confounded"),
        ({"pvalue_fixed": 0.01}, "confounded"),
        ({"pvalue_fixed": 0.01, "pvalue_wandering": np.nan}, "confounded"),
        ({"pvalue_wandering": 0.01, "pvalue_doubled": 0.01}, "undecided"),
        (FAILS, "rejected"),
        (FAILS | {"misfit": True}, "undecided"),
        (FAILS | {"is_long_enough": False}, "undecided"),
        (FAILS | {"lag_mean": 0.05}, "absent"),
        (FAILS | {"lag_mean": 0.2, "lag_mean_se": 0.15}, "undecided"),
        ({"lag_mean": 0.0, "lag_mean_se": 0.2}, "undecided"),
    ],
)
def test_the_rules_of_the_verdict(changes, verdict):
    assert table(**changes).thinning.item() == verdict


@given(
    st.lists(st.floats(0, 30), min_size=len(MODELS), max_size=len(MODELS)),
    st.sets(st.sampled_from(MODELS)),
    st.sampled_from([{}, FAILS, {"pvalue_fixed": 0.01}, {"pvalue_doubled": 0.01}, {"lag_mean": 0.0}]),
)
def test_the_model_agrees_with_the_verdict_and_the_tests(aic, rejected, changes):
    decided = Decisions.of(table(**changes), ranking(aic, rejected))
    (verdict,), (chosen,) = decided.table.thinning, decided.chosen
    model = MODELS[chosen]
    if verdict in ("rejected", "adequate", "absent"):
        assert model.is_wide == (verdict == "rejected")
    assert verdict != "confounded" or model.is_wide or model.has_feedback
    assert (model in rejected) == (decided.table.failed_check.item() == "score test")
    rival = decided.ranking.rival(0, chosen, verdict)
    assert rival is None or (MODELS[rival] not in rejected and aic[rival] < aic[chosen] + 2)


def test_a_rejected_model_gives_way_to_a_close_one_and_is_not_called_as_good():
    aic = [20, 20, 24, 20, 0, 3]
    assert Decisions.of(table(), ranking(aic)).table.model.item() == "geometric/poisson"
    close = Decisions.of(table(), ranking([20, 20, 24, 20, 0, 1]))
    assert [MODELS[close.chosen[0]], MODELS[close.ranking.rival(0, close.chosen[0], "undecided")]] == [
        INGARCH,
        GEOMETRIC,
    ]
    decided = Decisions.of(table(), ranking(aic, rejected=[GEOMETRIC]))
    assert (
        MODELS[decided.chosen[0]] == INGARCH
        and decided.ranking.rival(0, decided.chosen[0], "undecided") is None
    )


def test_binomial_thinning_is_not_adequate_beside_a_far_better_wide_one():
    verdicts = [
        Decisions.of(table(pvalue_doubled=0.01), ranking([0, 2, 6, 4, each, 9])).table for each in (-1, -9)
    ]
    assert [(each.thinning.item(), each.model.item()) for each in verdicts] == [
        ("adequate", "bernoulli/poisson"),
        ("undecided", "geometric/poisson"),
    ]


def test_effort_falls_by_one_model_at_a_time(monkeypatch):
    monkeypatch.undo()
    counts = [len(Effort.of(1, int(periods), 1, 2.0).families) for periods in np.geomspace(100, 1e7, 200)]
    assert counts[0] == len(inarreg.catalog("analysis")) and counts[-1] == 3
    assert {a - b for a, b in pairwise(counts)} == {0, 1}


@pytest.fixture(scope="module")
def wide():
    return findings_of(
        Setting.of(drawn("geometric/poisson", [0.6, 1], 1000), "constant", None), None, 0.05, 0
    )


def test_a_rejection_is_backed_by_its_own_likelihoods(wide):
    row = wide.verdicts.iloc[0]
    cells = wide.fit.sel(order=1, baseline="feedback(slow)").isel(series=0)
    gain = cells.loglik.sel(hypothesis="zj/nb") - cells.loglik.sel(hypothesis="bernoulli/nb")
    assert row.pvalue_wandering == pytest.approx(stats.chi2.sf(2 * gain / INFLATION, 1) / 2)
    assert wide.verdict == "rejected" and not row.model.startswith("bernoulli") and row.baseline == "constant"
    assert 2.5 < row.ratio_wandering < 6  # the truth is 1.6 / 0.4
    assert f"about {row.ratio_wandering:.2g} times the binomial's variance" in said(wide)


def test_a_rejection_on_large_counts_gets_a_caution(wide):
    large = replace(wide, fit=wide.fit.assign(counts=wide.fit["counts"] + 20))
    assert "counts this large" in said(large) and "counts this large" not in said(wide)


def test_a_panel_whose_pool_rejects_is_at_least_confounded(monkeypatch):
    def rejecting(*arguments, **options):
        pooled = inarreg.pool(*arguments, **options)
        pooled.pvalue.values[:], pooled.signed_score.values[:, 0] = 0.001, 3.3
        return pooled

    counts = drawn("bernoulli/poisson", [0.6, 1], 200, 8)
    assert inarreg.analyze(counts, baseline="constant", order=1, rng=0).verdict == "adequate"
    monkeypatch.setattr("inarreg.jobs.analysis.run.pool", rejecting)
    found = inarreg.analyze(counts, baseline="constant", order=1, rng=0)
    row = found.verdicts.iloc[0]
    assert found.verdict == "confounded" and ("feedback" in row.panel_baseline or "zj" in row.panel_model)


def test_a_verdict_that_changes_with_a_choice_says_so(wide):
    same = replace(wide, variants=Variants(2, np.array(["rejected"])))
    assert " would " not in said(same)
    other = replace(wide, variants=Variants(2, np.array(["confounded"]), table()))
    assert "If the last 2 periods carried over, a wider thinning could not be told from" in said(other)
    assert "no trend, cycle or shift, the counts would not settle" in said(other)
    assert other.verdicts.thinning_at_other_order.item() == "confounded"


def test_a_trend_is_not_blamed_on_the_thinning_and_other_choices_are_tried(monkeypatch):
    monkeypatch.setattr(effort, "_VARIANTS", np.inf)
    counts = drawn("bernoulli/poisson", [0.6, 3], 400, baseline="trend", coefficients=[-2])
    assert inarreg.operator_test(counts, "bernoulli/poisson").pvalue < 0.05
    found = inarreg.analyze(counts)
    row = found.verdicts.iloc[0]
    assert (found.verdict, row.model, row.baseline) == ("adequate", "bernoulli/poisson", "trend")
    assert "level has a trend" in found.answer and found.diagnostics.model.item() == row.model
    assert row.thinning_at_other_order == inarreg.analyze(counts, order=2).verdict
    assert row.thinning_without_auto == inarreg.analyze(counts, baseline="constant", order=1).verdict


def test_feedback_is_recommended_and_leaves_no_thinning_to_judge():
    rng, counts, mean = np.random.default_rng(0), [], 3
    for _ in range(600):
        counts.append(rng.poisson(mean))
        mean = 0.3 + 0.6 * mean + 0.3 * counts[-1]
    found = inarreg.analyze(counts, baseline="constant")
    row = found.verdicts.iloc[0]
    assert (found.verdict, row.order, row.baseline) == ("absent", 0, "feedback(slow)")
    assert "INGARCH" in found.answer and "feedback is worth" in found.answer


def test_extra_zeros_are_named_with_their_worth():
    found = inarreg.analyze(drawn("bernoulli/zip(omega=0.5)", [0.4, 3], 400), baseline="constant", order=1)
    aic = found.fit.aic.min(["series", "order", "baseline"]).to_series()
    worth = aic[~aic.index.str.contains("zip|gamma")].min() - aic["bernoulli/zip"]
    assert found.verdicts.model.item() == "bernoulli/zip" and found.verdict not in ("rejected", "confounded")
    assert worth > 10 and f"extra zeros are worth {worth:.0f} in AIC" in found.answer


def test_counts_that_vary_little_get_an_innovation_that_does():
    found = inarreg.analyze(drawn("bernoulli/binomial(m=2)", [0.4, 1.5], 200), baseline="constant", order=1)
    assert (found.verdicts.model.item(), found.verdicts.failed_check.item()) == ("bernoulli/cmp", "")


def test_the_order_is_chosen():
    assert inarreg.analyze(drawn("bernoulli/poisson", [0.2, 0.5, 1], 400)).verdicts.order.item() == 2


def test_no_verdict_is_given_when_nothing_fits():
    counts = np.tile([0, 9, 1, 0, 7, 8, 0], 30) + np.random.default_rng(0).poisson(0.3, 210)
    found = inarreg.analyze(counts, baseline="constant", order=1)
    assert (found.verdict, found.verdicts.reason.item()) == ("undecided", "no model fits")
    assert "No model passes the checks" in found.answer and "leaves dependence" in found.answer


def test_a_panel_keeps_no_model_that_its_verdict_rejects():
    found = inarreg.analyze(
        drawn("geometric/poisson", [0.6, 1], 150, 20), baseline="constant", order=1, rng=0
    )
    assert found.verdict == "rejected" and set(found.verdicts.panel_thinning) == {"rejected"}
    assert found.verdicts.panel_model.iloc[
        0
    ] == "zj/nb" and "binomial thinning and" not in found.answer.replace("than-binomial", "")


def test_a_panel_says_which_series_differ():
    counts = np.vstack(
        [drawn("bernoulli/poisson", [0.5, 1], 200, 19), drawn("zj(gamma=0.8)/poisson", [0.6, 1], 200)]
    )
    findings = findings_of(Setting.of(counts, "constant", None), 1, 0.05, 0)
    assert findings.outstanding.tolist() == [19] and "1 series differs from the panel" in said(findings)
    for pvalue, is_said in ((0.01, True), (0.5, False)):
        findings.pool.agreement_pvalue.values[:] = pvalue
        assert ("The series differ in their variance" in said(findings)) == is_said


def test_real_series(reference_dir):
    clean = reference_dir / "data" / "clean"
    assert inarreg.analyze(inarreg.read(clean / "goldparticle.csv")).verdict == "adequate"
    diseases = inarreg.analyze(inarreg.read(clean / "bavaria_weekly.csv")).verdicts
    assert diseases.baseline.str.contains("feedback").all() and "rejected" not in set(diseases.thinning)
