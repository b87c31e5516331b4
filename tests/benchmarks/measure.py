"""Timing whole commands, and printing figures beside their targets."""

import os
import platform
import subprocess
import sys
import time
from importlib.metadata import version


def run_python(*arguments, **environment):
    """Seconds, and the peak memory in MB of the largest process, for one Python command."""
    began = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        raise RuntimeError(f"failed: {' '.join(command)}")
    return time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def describe_machine(*packages):
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}", end="; ")
    print(", ".join(f"{name} {version(name)}" for name in packages), flush=True)


def against_target(name, ratio, target, *, at_least=True):
    met, bound = (ratio >= target, "at least") if at_least else (ratio <= target, "at most")
    print(f"{name}: {ratio:.2f} (target {bound} {target:.3g}: {'met' if met else 'MISSED'})", flush=True)
