"""What a scan advises, and that the advice can be followed."""

import os
import shlex
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import inarreg
from inarreg import Status
from inarreg.views.text.shell import quoted

H = "bernoulli/poisson"


def write(counts):
    counts.T.to_pandas().to_csv("my counts.csv")


def advised(text):
    return shlex.split(text.splitlines()[-1])[1:]


@pytest.mark.parametrize(
    ("baseline", "coefficients", "seen"),
    [
        ("trend", [-1.4], "a trend"),
        ("step(100)", [1], "a shift near 10"),
        ("harmonics(12)", [0, 1], "a cycle of 12 periods"),
    ],
)
def test_the_advice_names_the_cause_and_can_be_followed(run, baseline, coefficients, seen):
    write(inarreg.simulate(H, means=[0.3, 8], n=200, baseline=baseline, coefficients=coefficients, rng=0))
    text = run("scan", "my counts.csv", "-H", H, "-o", "plain.nc")[1]
    assert "rejected, in doubt" in text and f"In doubt: the counts show {seen}" in text
    assert advised(text)[:-1] == ["scan", "my counts.csv", "-H", H, "--baseline"]
    code, text, _ = run(*advised(text))
    assert code == 0 and "not rejected" in text and "doubt" not in text
    assert f"Baseline: {baseline.partition('(')[0]}" in text


def test_the_advice_keeps_the_lags_and_replaces_the_hypotheses(run):
    write(inarreg.simulate("bernoulli/nb(r=0.3)", means=[0.3, 0.2, 3], n=600, rng=0))
    text = run("scan", "my counts.csv", "-H", H, "--hypothesis=binomial(m=2)/poisson", "--order=2")[1]
    assert advised(text) == ["scan", "my counts.csv", "--catalog", "families", "--lags", "1,2"]


def test_after_auto_the_advice_is_the_first_missing_lag():
    cube = inarreg.scan(inarreg.example("strikes"), H, lags=[1, 3], baseline="auto")
    cube.pvalue_adjusted.values[:], cube.status.values[:] = 0.01, Status.AUTOCORRELATED
    assert advised(inarreg.summary(cube)) == ["scan", "FILE", "--lags", "1,2,3", "--baseline", "auto"]
    cube.pvalue_adjusted.values[:] = np.nextafter(0.05, 1)
    assert "doubt" not in inarreg.summary(cube)


def test_a_wide_thinning_could_be_a_wandering_level_and_a_narrow_one_could_not(run):
    write(counts := inarreg.simulate("geometric/poisson", means=[0.6, 1], n=600, rng=0))
    text = run("scan", "my counts.csv", "-H", "bernoulli/free", "--baseline", "trend")[1]
    assert "could be a level that wanders" in text and advised(text)[-1] == "trend + feedback(slow)"
    text = run(*advised(text))[1]
    assert "wanders" not in text and "  memory " in text and "  gain " in text
    assert "wanders" in inarreg.summary(inarreg.scan(counts, "bernoulli/free", tests="wald"))
    for other in ("zj(gamma=0.95)/free", "free/nb(r=0.3)"):
        cube = inarreg.scan(counts, other)
        cube.pvalue_adjusted.values[:] = 0.001
        text = inarreg.summary(cube)
        assert "  rejected" in text and "wanders" not in text


def test_a_panel_is_summarised_without_reading_its_estimates():
    def unreadable(_):
        raise AssertionError("a cube larger than memory would be read whole")

    panel = inarreg.simulate("geometric/poisson", means=[0.6, 1], n=300, paths=8, rng=0)
    cube = inarreg.scan(panel, "bernoulli/free")
    lazy = cube.chunk(series=3)
    for name in ("mu", "kappa", "variance_ratio", "statistic"):
        lazy[name].data = lazy[name].data.map_blocks(unreadable, meta=cube[name].values[:0])
    assert "wanders" in inarreg.summary(lazy) == inarreg.summary(cube)


def test_a_panel_and_its_pool_name_the_term_too():
    panel = inarreg.simulate("geometric/poisson", means=[0.6, 1], n=300, paths=8, rng=0)
    cube = inarreg.scan(panel, "bernoulli/free", tests="score")
    assert f"In {int((cube.pvalue_adjusted <= 0.05).sum())} series a rejection could be" in inarreg.summary(
        cube
    )
    assert "feedback(slow)" in inarreg.summary(inarreg.pool(cube, rng=0))


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not installed")
@given(st.text(st.characters(exclude_characters="\0", exclude_categories=["Cs"]), max_size=8))
@example("a\tb'\\1\n")
@example("\x1b[31m$(ls) \udcff7")
def test_a_shell_reads_a_quoted_word_back(word):
    typed = quoted(word)
    assert not any(ord(c) < 32 for c in typed)
    assert subprocess.run(["bash", "-c", f"printf %s {typed}"], capture_output=True).stdout == os.fsencode(
        word
    )
