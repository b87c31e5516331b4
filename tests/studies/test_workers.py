"""However a batch ends, none of its processes is left."""

import os
import signal
import subprocess
import sys
import time

import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")

BATCH = """
import functools, os, sys, time
from shark_bayes.studies.workers import run_in_processes

def job(seconds, cores):
    print("working", flush=True)
    if seconds < 0:
        os.kill(os.getpid(), 9)
    time.sleep(seconds)
    return seconds

jobs = {at: functools.partial(job, float(seconds)) for at, seconds in enumerate(sys.argv[1:])}
try:
    print({name: type(result).__name__ for name, result in run_in_processes(jobs, 2)})
except KeyboardInterrupt:
    sys.exit(130)
"""


def start(*seconds):
    return subprocess.Popen(
        [sys.executable, "-c", BATCH, *map(str, seconds)],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@pytest.mark.parametrize("ending", ["kill", "terminate", "ctrl-c"])
def test_workers_end_with_their_parent(ending):
    parent = start(300, 300, 300)
    try:
        assert "working" in parent.stdout.readline() and parent.stdout.readline()
        time.sleep(0.1)
        if ending == "ctrl-c":
            os.killpg(parent.pid, signal.SIGINT)
        else:
            getattr(parent, ending)()
        # Workers and resource trackers share the parent's pipes, which close only when the last has ended.
        _, errors = parent.communicate(timeout=60)
    except BaseException:
        os.killpg(parent.pid, signal.SIGKILL)
        raise
    if ending == "ctrl-c":
        assert (parent.returncode, errors) == (130, "")


def test_a_killed_worker_does_not_stop_the_batch():
    printed, _ = start(-1, 300, 0, 0).communicate(timeout=60)
    assert "0: 'TerminatedWorkerError'" in printed and "3: 'float'" in printed
