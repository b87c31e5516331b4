"""Timing whole commands, and printing figures beside their targets."""

import os
import platform
import subprocess
import sys
from importlib.metadata import version

#: A process starts with its parent's peak memory on its account, so a small one starts each command.
_STARTER = """
import os, subprocess, sys, threading, time
began = time.perf_counter()
process = subprocess.Popen(sys.argv[2:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
(timer := threading.Timer(float(sys.argv[1]), process.kill)).start()
_, status, usage = os.wait4(process.pid, 0)
timer.cancel()
print(os.waitstatus_to_exitcode(status), time.perf_counter() - began, usage.ru_maxrss)
"""


def run_python(*arguments, limit=1e6, **environment):
    """Seconds, and the peak memory in MB of the largest process, for a command stopped at ``limit``."""
    command = [sys.executable, *map(str, arguments)]
    printed = subprocess.check_output(
        [sys.executable, "-c", _STARTER, str(limit), *command], env=os.environ | environment
    )
    code, seconds, memory = map(float, printed.split())
    if code not in (0, 3) and seconds < limit:
        raise RuntimeError(f"failed: {' '.join(command)}")
    return seconds, memory * (1 if sys.platform == "darwin" else 1024) / 1e6


def describe_machine(*packages):
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}", end="; ")
    print(", ".join(f"{name} {version(name)}" for name in packages), flush=True)


def against_target(name, ratio, target, *, at_least=True):
    met, bound = (ratio >= target, "at least") if at_least else (ratio <= target, "at most")
    print(f"{name}: {ratio:.2f} (target {bound} {target:.3g}: {'met' if met else 'MISSED'})", flush=True)
