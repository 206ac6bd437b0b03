import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import inarreg
from inarreg import InarregError, InarregWarning, Outcome, Status, Test
from inarreg.stats.status import VOID

EXAMPLE = (Path(__file__).parents[2] / "plugins" / "example" / "inarreg_neyman.py").read_text()
HOOK = "import dataclasses, inarreg\nfrom inarreg_families.poisson import FAMILY\n@inarreg.hookimpl\n"


@pytest.fixture
def install(tmp_path, monkeypatch, fresh_registry):
    """Lays down a distribution with an entry point, as pip would."""
    monkeypatch.syspath_prepend(tmp_path)
    names = []

    def distribution(name, source):
        names.append(name)
        (tmp_path / f"{name}.py").write_text(source)
        info = tmp_path / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[inarreg]\n{name} = {name}\n")

    yield distribution
    for name in names:
        sys.modules.pop(name, None)


def test_the_example_plugin_is_listed_checked_and_usable(install, run):
    install("third_party", EXAMPLE)
    assert (
        "neyman(phi), from third_party 1.0\n  variance   mu*(phi + 1)\n  K          phi + 1"
        in run("families")[1]
    )
    assert run("families", "neyman", "--check")[:2] == (0, "neyman: conforms\n")
    cube = inarreg.scan(inarreg.example("strikes"), "bernoulli/neyman(phi=2)")
    assert cube.kappa.values[0, 0, 1] == pytest.approx(3 * cube.mu.values[0, 1])
    assert "third_party 1.0" in cube.attrs["plugins"]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import not_a_module", "ModuleNotFoundError"),
        ("raise SystemExit(3)", "SystemExit"),
        (HOOK + "def inarreg_families(): return 1 / 0", "ZeroDivisionError"),
        (HOOK + "def inarreg_familys(): return []", "inarreg_familys"),
        (HOOK + "def inarreg_families(): return ['poisson']", "expected an inarreg.Family"),
        (HOOK + "def inarreg_families(): return [dataclasses.replace(FAMILY, variance=7)]", "already does"),
        ("def inarreg_families(): return []", "hookimpl"),
    ],
)
def test_a_broken_plugin_is_named_and_the_rest_work(install, source, cause):
    install("a_broken", source)
    install("b_sound", EXAMPLE)
    with pytest.warns(InarregWarning, match=f"a_broken.*{cause}"):
        found = inarreg.families()
    assert "neyman" in found
    assert str(found["poisson"].variance) == "mu"


def test_a_plugin_may_build_on_a_built_in(install):
    install(
        "derived",
        HOOK + "def inarreg_families(): return [dataclasses.replace(inarreg.families()['nb'], name='mine')]",
    )
    assert inarreg.families()["mine"].variance == inarreg.families()["nb"].variance


def test_the_check_command_fails_on_a_wrong_family(install, run):
    install("wrong", EXAMPLE.replace("mu * (1 + phi)", "mu * (1 + 2 * phi)"))
    code, out, _ = run("families", "neyman", "poisson", "--check")
    assert code == 1
    assert "neyman: FAILED" in out and "poisson: conforms" in out


def test_registering_at_run_time(fresh_registry):
    mine = replace(inarreg.families()["poisson"], name="mine")
    inarreg.register(mine)
    cube = inarreg.scan(inarreg.example("coal"), ["mine/mine", "poisson/poisson"])
    np.testing.assert_array_equal(*cube.pvalue.values[0])
    with pytest.raises(InarregError, match="replace=True"):
        inarreg.register(replace(mine))
    inarreg.register(again := replace(mine), replace=True)
    assert inarreg.families()["mine"] is again
    with pytest.raises(InarregError, match="provided by inarreg"):
        inarreg.register(replace(mine, name="poisson"), replace=True)


def test_a_third_partys_test_gets_the_bootstrap_the_studies_and_the_archive(install, tmp_path):
    source = (
        "import numpy as np, inarreg\n"
        "def run(sample, hypothesis): return inarreg.Outcome(statistic=np.nanmax(sample.counts, axis=1))\n"
        "@inarreg.hookimpl\n"
        "def inarreg_tests(): return [inarreg.Test(name='peak', run=run)]\n"
    )
    install("peaks", source)
    calm = inarreg.simulate("bernoulli/poisson", means=[0.3, 2], n=100, rng=0).values[0]
    spiked = np.where(np.arange(100) == 50, 40, calm)
    inarreg.scan(
        [calm, spiked], "bernoulli/poisson", tests="peak", bootstrap=99, rng=0, output=tmp_path / "c.nc"
    )
    cube = inarreg.load(tmp_path / "c.nc").sel(test="peak")
    assert cube.statistic.values.ravel().tolist() == [calm.max(), 40]
    assert cube.pvalue[1] == 0.01 < cube.pvalue[0]
    plan = {"truth": {"model": "bernoulli/poisson", "means": [0.3, 2]}, "lengths": [50]}
    assert inarreg.study(plan, tests="peak", bootstrap=39, replicates=200, rng=0).rejection_rate.item() < 0.08


@pytest.mark.parametrize(
    ("test", "flag"),
    [
        (Test(name="odd", run=lambda sample, _: Outcome(statistic=np.nan)), Status.NO_STATISTIC),
        (Test(name="odd", run=lambda sample, _: Outcome(statistic=1, pvalue=1.5)), Status.NO_STATISTIC),
        (
            Test(name="odd", run=lambda *_: Outcome(statistic=9, status=Status.NOT_CONVERGED)),
            Status.NOT_CONVERGED,
        ),
        (Test(name="odd", run=print, applies=lambda sample, _: len(sample.lags) == 2), Status.NOT_APPLICABLE),
    ],
)
def test_a_plugin_cannot_leave_a_cell_unexplained(fresh_registry, test, flag):
    inarreg.register(test)
    result = inarreg.operator_test(inarreg.example("strikes"), test="odd")
    assert np.isnan(result.pvalue) and result.status & VOID == flag


def test_a_test_that_returns_the_wrong_shape_is_named(fresh_registry):
    inarreg.register(Test(name="odd", run=lambda *_: Outcome(statistic=[1, 2, 3])))
    with pytest.raises(InarregError, match="'odd' must return"):
        inarreg.operator_test(inarreg.example("strikes"), test="odd")
