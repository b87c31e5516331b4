"""Batches on a real Dask scheduler and worker processes, all on 127.0.0.1."""

import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from shark_bayes import InputError
from shark_bayes.inference.settings import Settings
from shark_bayes.studies import cluster
from shark_bayes.studies.batch import Job, run_batch
from tests.small import QUICK, SMALL, small, small_fit

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_for(condition):
    deadline = time.monotonic() + 600  # the workers may have to compile
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.fixture
def dask(tmp_path):
    """Start ``dask`` commands, each in an empty folder of its own, and end them afterwards."""
    started = []

    def start(*words):
        folder = tmp_path / f"process-{len(started)}"
        folder.mkdir()
        with (folder / "log").open("w") as log:
            command = [sys.executable, "-m", "dask", *map(str, words), *LOOPBACK]
            started.append(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def start_scheduler(dask, file):
    process = dask("scheduler", "--port", 0, "--scheduler-file", file)
    wait_for(lambda: file.exists() and file.read_text().strip().endswith("}"))
    return process, json.loads(file.read_text())["address"]


@pytest.mark.compiles
def test_a_batch_survives_a_killed_worker_and_reports_a_lost_scheduler(dask, tmp_path, monkeypatch):
    scheduler, address = start_scheduler(dask, tmp_path / "scheduler.json")
    workers = {
        name: dask("worker", address, "--name", name, "--nthreads", 1, "--no-nanny", "--local-directory", ".")
        for name in ("doomed", "spared")
    }
    stock, settings, out = small(), Settings(**QUICK), tmp_path / "out"
    jobs = {
        f"seed {seed}": Job(stock, replace(settings, seed=seed), out / f"{seed}.nc", profile=False)
        for seed in range(1, 6)
    }
    jobs["crash"] = Job(stock.replace(curves={}), settings, out / "crash.nc")

    def busy(dask_scheduler):
        return [worker.name for worker in dask_scheduler.workers.values() if worker.processing]

    def kill_mid_fit():
        wait_for(lambda: "doomed" in watcher.run_on_scheduler(busy))
        workers["doomed"].kill()

    with distributed.Client(address, set_as_default=False) as watcher, ThreadPoolExecutor() as threads:
        watcher.wait_for_workers(2, timeout=600)
        killing = threads.submit(kill_mid_fit)
        outcomes = dict(run_batch(jobs, address))
        killing.result()
        assert len(watcher.nthreads()) == 1
    assert outcomes.pop("crash").startswith("KeyError")
    assert sorted(fit.settings.seed for fit in outcomes.values()) == [1, 2, 3, 4, 5]
    assert sorted(path.stem for path in out.iterdir()) == ["1", "2", "3", "4", "5"]
    assert not list(tmp_path.glob("process-*/**/*.nc"))
    np.testing.assert_array_equal(outcomes["seed 1"].last("r0"), small_fit().last("r0"))

    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
    batch = run_batch({name: replace(jobs[name], path=None) for name in outcomes}, address)
    assert not isinstance(next(batch)[1], str)
    scheduler.kill()
    rest = [outcome for _, outcome in batch]
    assert len(rest) == 4 and "scheduler" in rest[-1]


def test_losing_every_worker_is_said_and_a_new_one_carries_on(dask, tmp_path, caplog):
    caplog.set_level("INFO", "shark_bayes")
    _, address = start_scheduler(dask, tmp_path / "scheduler.json")
    worker = ("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", ".")
    only, batch = dask(*worker), cluster.run_on_cluster(dict.fromkeys("abc", time.sleep), address)
    first = next(batch)
    only.kill()
    wait_for(lambda: "no workers left" in caplog.text)
    dask(*worker)
    assert dict([first, *batch]) == dict.fromkeys("abc")


def test_an_unreachable_scheduler_is_bad_input(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:  # ours, and never listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = cli("sensitivity", SMALL, "--scheduler", address, "--out", tmp_path)
    assert result.code == 2 and f"No Dask scheduler answers at {address}" in result.err


@pytest.mark.parametrize(
    ("address", "cause"), [(" ", "empty"), ("tcp://127.0.0.1:port", "No Dask scheduler")]
)
def test_a_malformed_address_is_bad_input(address, cause):
    with pytest.raises(InputError, match=cause):
        dict(run_batch({"base": Job(small(), Settings())}, address))


def test_without_dask_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .dask\[distributed\]"):
        dict(run_batch({"base": Job(small(), Settings())}, ""))


def test_a_worker_of_another_release_refuses():
    with pytest.raises(InputError, match="same release"):
        cluster._on_worker(Job(small(), Settings()), "0.0.0.other")
