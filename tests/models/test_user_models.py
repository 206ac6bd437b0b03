"""Models that users state: what is understood, what is printed and what is refused."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sympy

import inarreg
from inarreg import InarregError, Status
from inarreg.models import GINAR, INGARCH, Loss, Model, Z, m, t, v

a, b, c, phi, psi, x = sympy.symbols("a b c phi psi x")
LINEAR = {"mean": a * Z[t - 1] + c, "variance": phi * Z[t - 1] + psi}


@pytest.fixture(scope="module")
def counts():
    return inarreg.simulate("bernoulli/poisson", means=[0.5, 2], n=200, rng=1).values[0].astype(float)


def test_independent_counts_give_the_sample_moments(counts):
    fit = Model(mean=a, variance=phi).fit(counts)
    np.testing.assert_allclose(fit.estimates.estimate, [counts.mean(), counts.var()])
    np.testing.assert_allclose(fit.estimates.se["a"], np.sqrt(counts.var() / 200))


def test_a_restriction_in_several_parameters_follows_the_delta_method(counts):
    fit = Model(**LINEAR).fit(counts)
    A, C, PHI, PSI = fit.estimates.estimate
    d, D = (
        np.array([C / (1 + A) - PSI, A * C - PHI]),
        [[-C / (1 + A) ** 2, 1 / (1 + A), 0, -1], [C, A, -1, 0]],
    )
    result = fit.test({"psi": c / (1 + a), phi: a * c})
    assert result.statistic == pytest.approx(
        d @ np.linalg.solve(D @ fit.covariance.values @ np.transpose(D), d)
    )
    assert result.pvalue == pytest.approx(np.exp(-result.statistic / 2))


def test_assumptions_and_odd_names_change_nothing(counts):
    odd, positive = sympy.Symbol("a; raise SystemExit"), sympy.Symbol("c", positive=True)
    time = sympy.Symbol("t", integer=True)
    fit = Model(mean=odd * Z[time - 1] + positive, variance=LINEAR["variance"]).fit(counts)
    plain = Model(**LINEAR).fit(counts)
    assert fit.test({psi: positive}).statistic == pytest.approx(plain.test({psi: c}).statistic)


def test_thresholds_and_time(counts):
    mean = sympy.Piecewise((a * Z[t - 1], Z[t - 1] <= 4), (b * Z[t - 1], True)) + c * sympy.cos(t / 9)
    past = counts[:-1]
    Y = np.column_stack([past * (past <= 4), past * (past > 4), np.cos(np.arange(1, 200) / 9)])
    fit = Model(mean=mean, variance=phi).fit(counts, loss="ls")
    np.testing.assert_allclose(fit.estimates.estimate[:3], np.linalg.lstsq(Y, counts[1:])[0])


def test_a_missing_covariate_drops_its_row_only(counts):
    values = np.where(np.arange(200) == 50, np.nan, np.arange(200) % 3)
    fit = GINAR(covariates="x").fit(counts, covariates=pd.DataFrame({"x": values, "unused": "text"}))
    assert np.flatnonzero(fit.fitted.m.isnull()).tolist() == [0, 50]


def test_feedback_allows_missing_ends_but_no_gap(counts):
    model, padded = INGARCH(), np.concatenate([[np.nan] * 3, counts, [np.nan]])
    pd.testing.assert_frame_equal(model.fit(padded).estimates, model.fit(counts).estimates)
    padded[40] = np.nan
    with pytest.raises(InarregError, match="missing at time 40"):
        model.fit(padded)


def test_covariates_are_never_matched_to_the_wrong_times(counts):
    model = GINAR(covariates="x")
    frame = pd.DataFrame({"z": counts, "x": np.arange(200) % 3}, pd.date_range("2020-01-01", periods=200))
    expected = model.fit(counts, covariates={"x": frame.x.values}).estimates
    pd.testing.assert_frame_equal(model.fit(frame.z, covariates=frame).estimates, expected)
    as_text, dated = frame.set_axis(frame.index.strftime("%Y-%m-%d")), frame.reset_index(names="ds")
    for own, other in (
        (frame[::-1].z, frame),
        (as_text[::-1].z, as_text),
        (frame.z, dated[::-1]),
        (frame, None),
    ):
        pd.testing.assert_frame_equal(model.fit(own, covariates=other).estimates, expected)
    with pytest.raises(InarregError, match="out of order"):
        model.fit(frame.z[::-1], covariates={"x": frame.x.values})


def test_parameters_that_cannot_be_told_apart_are_flagged(counts):
    fit = Model(mean=a * Z[t - 1] + b + c, variance=phi).fit(counts)
    assert fit.status == Status.SINGULAR_DESIGN
    assert "cannot tell some parameters apart" in repr(fit)
    assert "No p-value" in repr(fit.test({phi: 1}))


def test_a_variance_on_a_bound_leaves_the_means_errors(counts):
    fit, free = Model(**LINEAR, bounds={phi: (2, None)}).fit(counts), Model(**LINEAR).fit(counts)
    np.testing.assert_allclose(fit.estimates.se, [*free.estimates.se[:2], np.nan, np.nan])
    assert fit.test({psi: c}).status & Status.ON_BOUND


def test_a_restriction_that_is_undefined_at_the_estimates_has_no_pvalue(counts):
    result = Model(**LINEAR).fit(counts).test({phi: sympy.sqrt(a - 5)})
    assert result.status == Status.NO_STATISTIC
    assert np.isnan(result.pvalue)


def test_results_print_and_pickle(counts):
    fit = Model(**LINEAR).fit(counts)
    assert "m[t] = a*Z[t - 1] + c" in repr(fit)
    assert f"{fit.estimates.se['phi']:.4g}" in repr(fit)
    assert "not rejected" in repr(fit.test({phi: a * (1 - a)}))
    assert ": rejected" in repr(fit.test({psi: 10 * c}))
    assert pickle.loads(pickle.dumps(fit)).test({psi: c}).pvalue == fit.test({psi: c}).pvalue


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mean": "a*Z[t-1]"}, "must be a sympy expression"),
        ({"mean": a * Z[t]}, r"uses Z\[t\]"),
        ({"mean": a * v[t - 1]}, r"uses v\[t - 1\]"),
        ({"mean": a * Z[1]}, r"write Z\[t - k\]"),
        ({"mean": a * sympy.Symbol("Z")}, "with no time"),
        ({"mean": a * sympy.IndexedBase("x")[t]}, "plain symbol"),
        ({"mean": sympy.Function("exit")(a)}, "does not know"),
        ({"mean": sympy.floor(a * Z[t - 1])}, "NumPy cannot compute"),
        ({"variance": m[t]}, "no parameter of its own"),
        ({"variance": phi * v[t]}, r"uses v\[t\]"),
        ({"covariates": ["x"]}, "neither formula uses"),
        ({"start": {"ph": 1}}, "Did you mean 'phi'"),
        ({"start": {a: 2}, "bounds": {a: (0, 1)}}, "from 0 to 1"),
        ({"start": [1, 2]}, "must be a mapping"),
        ({"bounds": {a: (1, 0)}}, "low < high"),
    ],
)
def test_refused_models(change, message):
    with pytest.raises(InarregError, match=message):
        Model(**LINEAR | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model, z: model.fit(z[:8]), "needs 10"),
        (lambda model, z: model.fit(0 * z), "constant"),
        (lambda model, z: model.fit(z - 3), "signed=True"),
        (lambda model, z: model.fit(z / 7), "whole number"),
        (lambda model, z: model.fit([z, z]), "one series"),
        (lambda model, z: model.fit(z, covariates={"x": z}), "has none"),
        (lambda model, z: model.fit(z, loss="qmle"), "Did you mean 'qml'"),
        (lambda model, z: model.fit(z).test("bernoulli/poisson"), "as a mapping"),
        (lambda model, z: model.fit(z).test({}), "empty"),
        (lambda model, z: model.fit(z).test({a: 1}), "unknown variance parameter"),
        (lambda model, z: model.fit(z).test({phi: psi}), "only the mean's parameters"),
        (lambda model, z: model.fit(z).test({phi: "a"}), "must be a sympy expression"),
        (lambda _, z: GINAR(covariates="x").fit(z, covariates={"x": z[1:]}), "199 values for 200 periods"),
        (
            lambda _, z: Model(mean=a * sympy.log(Z[t - 1]), variance=phi).fit(z),
            "first guess the mean is -inf",
        ),
    ],
)
def test_refused_calls(counts, call, message):
    with pytest.raises(InarregError, match=message):
        call(Model(**LINEAR), counts)


@pytest.mark.parametrize(
    ("mean", "variance", "message"),
    [
        (abs(Z[t] - m[t]), None, "biased"),
        (-((Z[t] - m[t]) ** 2), None, "negate it"),
        ((Z[t] - m[t]) ** 2, (Z[t] - v[t]) ** 2, "biased"),
        ((Z[t] - m[t]) ** 2 / v[t], None, "may use only"),
    ],
)
def test_refused_losses(counts, mean, variance, message):
    with pytest.raises(InarregError, match=message):
        Model(**LINEAR).fit(
            counts, loss=Loss(mean=mean, variance=variance or ((Z[t] - m[t]) ** 2 - v[t]) ** 2)
        )


def test_a_dummy_for_one_period_has_the_error_of_one_count(counts):
    dummy = np.arange(200) == np.flatnonzero(counts == 4)[0]
    fit = Model(mean=c + b * x, variance=phi, covariates="x").fit(counts, covariates={"x": dummy}, loss="ls")
    # The count is near the mean, so the variance that it is given is near the sample's.
    assert fit.estimates.se["b"] == pytest.approx(counts.std() * np.sqrt(4 / counts.mean()), rel=0.02)
