"""Feedback and lists of baselines on the command line."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import inarreg

H = "bernoulli/nb"
COUNTS = inarreg.example("strikes")


@pytest.fixture
def file(run):
    COUNTS.T.to_pandas().to_csv("in.csv")
    return "in.csv"


def test_several_baselines_are_ranked_and_can_be_forecast_from(run, file):
    code, out, _ = run("fit", file, "-H", H, "--baseline", "trend", "--baseline", "feedback", "-o", "fit.nc")
    cube = inarreg.load("fit.nc")
    trend, feedback = cube.aic.values.ravel()
    assert code == 0 and feedback < trend
    assert re.findall(rf"^  {H}, (\w+) +\d +\S+ +(\S+)", out, re.M) == [
        ("feedback", f"{feedback:.2f}"),
        ("trend", f"{trend:.2f}"),
    ]
    assert f"{cube.coefficient.sel(baseline='feedback', term='gain').item():.3f} (" in out
    assert "baseline feedback" in run("forecast", "fit.nc")[1]
    printed = run("forecast", "fit.nc", "--baseline", "trend", "--format", "csv")[1]
    alone = inarreg.forecast(inarreg.fit(COUNTS, H, baseline="trend"))
    assert pd.read_csv(io.StringIO(printed)).predicted_mean.item() == pytest.approx(
        alone.predicted_mean.item()
    )
    assert run("report", "fit.nc", "-o", "fit.html")[0] == 0
    assert f"{H}, feedback has the least AIC" in Path("fit.html").read_text("utf-8")


@pytest.mark.parametrize("apart", [False, True])
def test_a_column_named_feedback_is_still_a_covariate(run, file, apart):
    table = COUNTS.T.to_pandas().assign(feedback=np.arange(COUNTS.size) % 3)
    (table[["feedback"]] if apart else table).to_csv("x.csv")
    source = [file, "--covariates", "x.csv"] if apart else ["x.csv"]
    assert run("fit", *source, "-H", H, "--baseline", "feedback", "-o", "fit.nc")[0] == 0
    assert inarreg.load("fit.nc").term.values.tolist() == ["constant", "feedback"]
