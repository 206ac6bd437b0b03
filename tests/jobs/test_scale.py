"""Chunks, workers, clusters, streaming and resuming all give the one cube."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import dask.array
import numpy as np
import psutil
import pytest
import sympy
import xarray as xr

import inarreg
from inarreg import InarregError, InarregWarning
from inarreg.jobs.scan.job import ScanJob

COUNTS = inarreg.simulate("bernoulli/poisson", means=[0.5, 1], n=40, paths=24, rng=0).astype(float)
COUNTS[3, 5:9] = np.nan
COUNTS[4] = 0
OPTIONS = {"hypotheses": ["bernoulli/poisson", "geometric/free"], "bootstrap": 49, "adjust": "none", "rng": 5}
STUDY = {"truth": {"model": "bernoulli/poisson", "means": [0.5, 1]}, "lengths": [30, 60], "replicates": 50}


@pytest.fixture(scope="module")
def expected():
    return inarreg.scan(COUNTS, **OPTIONS)


@pytest.fixture
def small_chunks(expected, monkeypatch):
    monkeypatch.setattr("inarreg.jobs.scan.job._VALUES_A_CHUNK", 5 * 40)


@pytest.fixture
def run_time_family(fresh_registry):
    """A closure, without a pgf, so that its own sampler must reach the workers."""
    poisson, one = inarreg.families()["poisson"], 1
    mine = replace(poisson, name="mine", pgf=None, sample=lambda rng, mu, size: one * rng.poisson(mu, size))
    inarreg.register(mine)
    options = OPTIONS | {"hypotheses": "bernoulli/mine"}
    return options, inarreg.scan(COUNTS, **options)


@pytest.fixture
def cluster():
    from distributed import Client, LocalCluster

    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "silence_logs": 50}
    settings |= {
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    }
    with LocalCluster(**settings) as started, Client(started, set_as_default=False) as client:
        yield client


@pytest.mark.parametrize("chunks", [None, {"series": 1}, {"series": 7, "time": 11}])
def test_any_chunking(expected, small_chunks, chunks):
    xr.testing.assert_equal(inarreg.scan(COUNTS.chunk(chunks) if chunks else COUNTS, **OPTIONS), expected)


def test_a_lazy_array_is_read_a_chunk_at_a_time(small_chunks):
    reads = []

    def read(block):
        reads.append(len(block))
        return block

    lazy = COUNTS.copy(
        data=dask.array.from_array(COUNTS.values, chunks=(4, 40)).map_blocks(read, meta=COUNTS.values[:0, :0])
    )
    assert inarreg.scan(lazy, "bernoulli/poisson").counts.chunks
    assert max(reads) == 4 and sum(reads) == 24


def test_local_workers(run_time_family, small_chunks):
    options, alone = run_time_family
    xr.testing.assert_equal(inarreg.scan(COUNTS, **options, workers=2), alone)


def test_a_plugins_fit_is_the_same_in_workers(fresh_registry):
    mu, s, r = sympy.symbols("mu s r", positive=True)
    pgf = sympy.exp(r / mu * (1 - sympy.sqrt(1 + 2 * mu**2 * (1 - s) / r)))
    inarreg.register(
        replace(inarreg.families()["nb"], name="pig", variance=mu + mu**3 / r, pgf=pgf), check=False
    )
    models = ["bernoulli/pig", "pig(r=1)/poisson"]
    xr.testing.assert_equal(inarreg.fit(COUNTS[:3], models, workers=2), inarreg.fit(COUNTS[:3], models))


def test_a_cluster_that_loses_a_worker(run_time_family, small_chunks, cluster, monkeypatch):
    options, alone = run_time_family
    address, victim = cluster.scheduler.address, min(cluster.run(os.getpid).values())
    with dask.config.set(delayed_pure=True):  # which makes one task of those with the same name and arrays
        xr.testing.assert_equal(inarreg.study(STUDY, rng=1, scheduler=address), inarreg.study(STUDY, rng=1))
        xr.testing.assert_equal(
            inarreg.scan(COUNTS[[0, 0]].values, scheduler=address), inarreg.scan(COUNTS[[0, 0]].values)
        )
        xr.testing.assert_equal(inarreg.fit(COUNTS[:1], scheduler=address), inarreg.fit(COUNTS[:1]))

    def kill_after_the_first_chunk(*arguments):
        chunks = run_chunks(*arguments)
        yield next(chunks)
        os.kill(victim, signal.SIGKILL)
        yield from chunks

    from inarreg.runner.chunks import run_chunks

    monkeypatch.setattr("inarreg.jobs.scan.job._VALUES_A_CHUNK", 2 * 40)
    monkeypatch.setattr("inarreg.runner.run.run_chunks", kill_after_the_first_chunk)
    xr.testing.assert_equal(inarreg.scan(COUNTS.chunk(series=6), **options, scheduler=address), alone)
    assert victim not in cluster.run(os.getpid, on_error="ignore").values()


def test_streaming_from_file_to_file(small_chunks, tmp_path, monkeypatch):
    monkeypatch.setattr("inarreg.runner.stored._VALUES_AT_ONCE", 5 * 24)
    monkeypatch.setattr("inarreg.archive.netcdf._BYTES_LOADED_AT_ONCE", 100)
    COUNTS.to_netcdf(tmp_path / "in.nc")
    with xr.open_dataarray(tmp_path / "in.nc") as lazy:
        with inarreg.scan(lazy, output=tmp_path / "out.nc") as streamed:
            assert streamed.pvalue.chunks and inarreg.verify(streamed) == []
            xr.testing.assert_equal(streamed, inarreg.scan(COUNTS))
        with pytest.raises(InarregError, match="is an input"):
            inarreg.scan(lazy, output=tmp_path / "in.nc", overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.nc", "out.nc"]


@pytest.fixture
def interrupted(small_chunks, tmp_path, monkeypatch):
    """An unseeded scan that was stopped in its third chunk, and the sizes of the blocks scanned since."""
    scan_block, blocks = ScanJob.run_block, []

    def counting(job, block, hypotheses):
        blocks.append(len(block.counts))
        if blocks == [5, 5, 5] and not stopped:
            raise KeyboardInterrupt
        return scan_block(job, block, hypotheses)

    stopped = False
    monkeypatch.setattr(ScanJob, "run_block", counting)
    with pytest.raises(KeyboardInterrupt):
        inarreg.scan(COUNTS, **OPTIONS | {"rng": None}, output=tmp_path / "cube.nc")
    stopped = True
    blocks.clear()
    return tmp_path / "cube.nc", blocks


def test_resuming(interrupted):
    path, blocks = interrupted
    assert not path.exists()
    with pytest.warns(InarregWarning, match="2 of 5 chunks are done"):
        resumed = inarreg.scan(COUNTS, **OPTIONS | {"rng": None}, output=path)
    assert blocks == [5, 5, 4] and list(path.parent.iterdir()) == [path]
    xr.testing.assert_equal(resumed, inarreg.scan(COUNTS, **OPTIONS | {"rng": int(resumed.seed)}))


@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"counts": COUNTS.where(COUNTS.series < 23, 1)}, "input"),
        ({"order": 2}, "options"),
        ({"hypotheses": "poisson/poisson"}, "hypotheses"),
        ({"tests": "score"}, "tests and revisions"),
        ({"rng": 1}, "seed"),
    ],
)
def test_a_changed_scan_does_not_resume(interrupted, change, what):
    with pytest.raises(InarregError, match=f"its {what} changed"):
        inarreg.scan(**{"counts": COUNTS, **OPTIONS, "rng": None} | change, output=interrupted[0])


def test_a_folder_that_is_not_ours_is_left_alone(small_chunks, tmp_path):
    (tmp_path / "cube.nc.partial").mkdir()
    (tmp_path / "cube.nc.partial" / ".notes").write_text("mine")
    with pytest.raises(InarregError, match="in the way"):
        inarreg.scan(COUNTS, output=tmp_path / "cube.nc")


def as_at_a_terminal():
    """A background job inherits an ignored Ctrl-C."""
    os.setsid()
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
@pytest.mark.parametrize("ctrl_c", [True, False], ids=["ctrl-c as they start", "kill as they work"])
def test_stopping_a_scan_ends_the_workers_and_leaves_the_earlier_file(tmp_path, ctrl_c):
    counts = np.random.default_rng(0).poisson(2, (5000, 20))
    xr.DataArray(counts, dims=("series", "time"), name="n").to_netcdf(tmp_path / "in.nc")
    (tmp_path / "out.nc").write_text("earlier")
    one_series_a_chunk = "import inarreg.jobs.scan.job as job; job._VALUES_A_CHUNK = 20\n"
    one_series_a_chunk += "from inarreg.cli.main import console; exit(console())"
    words = ["scan", "in.nc", "-o", "out.nc", "--overwrite", "--workers", "2", "-H", "poisson/poisson"]
    with subprocess.Popen(
        [sys.executable, "-c", one_series_a_chunk, *words],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=as_at_a_terminal,
    ) as scan:

        def is_time():
            if ctrl_c:
                return any(
                    "popen_loky" in " ".join(each.cmdline()) for each in psutil.Process(scan.pid).children()
                )
            return any(tmp_path.glob("out.nc.partial/*.npz"))

        while scan.poll() is None and not is_time():
            time.sleep(0.05)
        time.sleep(0.2)  # by when Python in a worker would answer Ctrl-C with a traceback
        os.killpg(scan.pid, signal.SIGINT) if ctrl_c else scan.kill()
        messages = scan.communicate()[1]  # returns only once no worker holds the pipe
    if ctrl_c:
        assert scan.returncode == 130 and messages.splitlines()[1:] == ["inarreg: interrupted"]
    else:
        assert scan.returncode == -signal.SIGKILL and any(tmp_path.glob("out.nc.partial/*.npz"))
    assert (tmp_path / "out.nc").read_text() == "earlier"
