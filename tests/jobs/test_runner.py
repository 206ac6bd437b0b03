"""What the runner gives to every job: shares, resuming, progress, and for fits merging and verifying."""

import json
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import inarreg
from inarreg import InarregError, InarregWarning, Status, progress
from inarreg.jobs.revisions import CORRECTIONS, Correction
from inarreg.runner import workers
from inarreg.runner.checkpoint import Checkpoint

COUNTS = inarreg.simulate("geometric/poisson", means=[0.5, 1], n=50, paths=7, rng=0).astype(float)
COUNTS[2, 5:9] = np.nan
COUNTS[4] = 0
MODELS = ["bernoulli/poisson", "zj/poisson", "bernoulli/nb"]
STUDY = {"truth": {"model": "geometric/poisson", "means": [0.5, 1]}, "lengths": [30, 60], "replicates": 50}


@pytest.fixture
def pool_of_four(monkeypatch):
    """The work is shared out as for four workers, and run here. Gives the tasks."""
    seen = []

    def run_here(tasks, *_):
        for task in reversed(list(tasks)):
            seen.append(task)
            yield task.key, task.function(*task.arrays)

    monkeypatch.setattr(workers, "_run_in_processes", run_here)
    return seen


@pytest.mark.parametrize(("series", "tasks"), [(1, 3), (3, 9), (7, 4)])
def test_few_series_are_shared_out_by_hypothesis(pool_of_four, series, tasks):
    def both(**options):
        hypotheses = inarreg.catalog()[:3]
        scanned = inarreg.scan(COUNTS[:series], hypotheses, bootstrap=19, rng=1, adjust="none", **options)
        return scanned, inarreg.fit(COUNTS[:series], MODELS, order=[1, 2], **options)

    for shared, alone in zip(both(workers=4), both(), strict=True):
        xr.testing.assert_equal(shared, alone)
    assert len(pool_of_four) == 2 * tasks and sum(task.amount for task in pool_of_four) == pytest.approx(
        2 * series
    )


def interrupt_after(monkeypatch, puts):
    put, names = Checkpoint.put, []

    def counting(checkpoint, name, arrays):
        put(checkpoint, name, arrays)
        names.append(name)
        if len(names) == puts:
            raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "put", counting)
    return names


def test_a_fit_resumes_and_runs_a_damaged_chunk_again(tmp_path, monkeypatch):
    whole, path = inarreg.fit(COUNTS, MODELS), tmp_path / "fit.nc"
    monkeypatch.setattr("inarreg.jobs.fit.job._SERIES_A_CHUNK", 2)
    names = interrupt_after(monkeypatch, 2)
    with pytest.raises(KeyboardInterrupt):
        inarreg.fit(COUNTS, MODELS, output=path)
    with pytest.raises(InarregError, match="its hypotheses changed"):
        inarreg.fit(COUNTS, MODELS[:2], output=path)
    (tmp_path / "fit.nc.partial" / f"{names[0]}.npz").write_bytes(b"PK")
    with pytest.warns(InarregWarning, match="1 of 4 chunks are done"):
        xr.testing.assert_equal(inarreg.fit(COUNTS, MODELS, output=path), whole)
    assert len(names) == 5 and list(tmp_path.iterdir()) == [path]


def test_a_study_resumes_with_the_seed_that_it_drew(tmp_path, monkeypatch):
    names = interrupt_after(monkeypatch, 1)
    with pytest.raises(KeyboardInterrupt):
        inarreg.study(STUDY, output=tmp_path / "study.nc")
    with pytest.warns(InarregWarning, match="1 of 2 chunks are done"):
        resumed = inarreg.study(STUDY, output=tmp_path / "study.nc")
    assert len(names) == 2
    xr.testing.assert_equal(inarreg.load(tmp_path / "study.nc"), inarreg.study(STUDY, rng=int(resumed.seed)))


@pytest.mark.parametrize("order", [1, [1, 2]])
def test_fits_merge_and_verify(order):
    def fit(series, models):
        return inarreg.fit(COUNTS[series], models, order=order)

    whole, everything = fit(slice(None), MODELS), slice(None)
    by_series, by_model = (
        [fit(slice(4), MODELS), fit(slice(3, 7), MODELS)],
        [fit(everything, m) for m in MODELS],
    )
    for parts in (by_series, by_model):
        xr.testing.assert_equal(inarreg.merge(parts), whole)
    holed = inarreg.merge([fit([0], MODELS[0]), fit([1], MODELS[1])])
    assert np.all(holed.status[0, 1] == Status.NOT_SCANNED)
    assert inarreg.forecast(holed).model.values.tolist() == MODELS[:2]
    assert (
        inarreg.verify(holed)
        == inarreg.verify(whole)
        == inarreg.verify(whole.isel(series=0, hypothesis=1))
        == []
    )
    whole.loglik[1] += 0.01
    assert [line[:14] for line in inarreg.verify(whole)] == ["loglik differs"]
    with pytest.raises(InarregError, match="disagree on loglik"):
        inarreg.merge([whole, by_series[0]])
    with pytest.raises(InarregError, match="made by fit"):
        inarreg.merge([whole, inarreg.scan(COUNTS)])


def test_released_archives_verify_but_for_the_methods_corrected_since():
    folder = Path(__file__).parents[1] / "archive" / "archives"
    assert inarreg.verify(inarreg.load(folder / "v1-fit.nc")) == []
    differences = inarreg.verify(inarreg.load(folder / "v1-scan.nc"))
    assert differences and all("Corrected since" in line for line in differences)
    assert {line.split()[0] for line in differences} <= {
        "statistic",
        "pvalue",
        "pvalue_asymptotic",
        "replicates",
    }


def test_verify_names_a_correction(fresh_registry, monkeypatch):
    def register(shift, revision):
        test = inarreg.Test(name="mine", run=lambda s, _: inarreg.Outcome(statistic=s.mu[:, 0] + shift))
        inarreg.register(replace(test, revision=revision), replace=True)

    register(1, 1)
    cube = inarreg.scan(COUNTS[:2], "bernoulli/poisson", tests=["score", "mine"])
    assert json.loads(cube.revisions)["test mine"] == 1
    register(2, 2)
    assert "Corrected since: test mine, from revision 1 to 2" in inarreg.verify(cube)[0]
    with pytest.warns(InarregWarning, match="test mine was corrected between"):
        inarreg.merge([cube, inarreg.scan(COUNTS[2:], "bernoulli/poisson", tests="mine")])

    cube = cube.sel(test=["score"]).copy(deep=True)
    monkeypatch.setitem(CORRECTIONS, "least squares", [Correction("a sign", ("mu",))])
    cube.mu[0] *= -1
    cube.nobs[0] += 1
    mu, nobs = inarreg.verify(cube)
    assert mu.endswith("least squares, from revision 1 to 2: a sign.") and "Corrected" not in nobs


def test_verify_leaves_out_flags_that_the_release_lacked():
    cube = inarreg.scan(np.arange(50) % 7, "bernoulli/poisson")
    assert np.all(cube.status & Status.AUTOCORRELATED)
    cube.status.values[:] &= 127
    assert inarreg.verify(cube) != []
    cube.status.attrs["flag_masks"] = cube.status.flag_masks[:7]
    assert inarreg.verify(cube) == []


@pytest.mark.parametrize(
    "job",
    [
        lambda c: inarreg.fit(c, "bernoulli/nb"),
        lambda c: inarreg.scan(c, "geometric/free", bootstrap=999, rng=1),
    ],
)
def test_progress_is_heard_within_one_series_and_hypothesis(job, monkeypatch):
    heard = []
    monkeypatch.setattr(progress, "bar", lambda *_: nullcontext(heard.append))
    job(COUNTS[:1])
    amounts = [each for each in heard if not isinstance(each, str)]
    assert len(amounts) > 1 and sum(amounts) == pytest.approx(1) and min(amounts) > 0
