"""Warm default fits, to convergence, beside release 0.2.0. It needs the git history.

python -m tests.benchmarks.bench_assessments FOLDER STOCK... [OPTIONS]

A stock is a bundled name, a stock file that both trees read, or a folder with a Stock Synthesis model, which
each tree imports for itself. FOLDER keeps the release for the next run.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

import xarray as xr

from tests.benchmarks.measure import describe_machine, run_python
from tests.conftest import ROOT


def checkout(folder, commit):
    if not (tree := folder / commit).is_dir():
        tree.mkdir(parents=True)
        archive = subprocess.check_output(
            ["git", "archive", commit, "shark_bayes", "models", "data"], cwd=ROOT
        )
        subprocess.run(["tar", "-xC", tree], input=archive, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", tree], check=True)
    return tree


def readable(tree, stock, folder):
    if not (data := Path(stock, "data.ss")).is_file():
        return stock
    out = folder / data.parent.name
    shutil.rmtree(out, ignore_errors=True)
    command = ["import", "ss3", data, "--control", data.with_name("control.ss"), "--out", out]
    run_python("-P", "-m", "shark_bayes", *command, PYTHONPATH=str(tree))
    return out


def compile_model(tree, stock):
    code = (
        "import sys, shark_bayes as sb; from shark_bayes.inference.density import Density;"
        "from shark_bayes.model.design import Design; Density(Design(sb.load_stock(sys.argv[1])))"
    )
    if (tree / "shark_bayes" / "inference" / "density.py").is_file():
        run_python("-P", "-c", code, stock, PYTHONPATH=str(tree))


def timed_fit(tree, stock, out, *flags, limit=1e6):
    seconds, memory = run_python(
        "-P", "-m", "shark_bayes", "fit", stock, "--out", out, *flags, limit=limit, PYTHONPATH=str(tree)
    )
    if seconds >= limit:
        return seconds, f"stopped after {seconds:.1f} s"
    newest = max((out / "posteriors").glob("*.nc"), key=lambda path: path.stat().st_mtime)
    with xr.open_dataset(newest, group="posterior", engine="h5netcdf") as posterior:
        made = {key: posterior.attrs.get(key) for key in ("converged", "retries", "draws")}
    return seconds, f"{seconds:.1f} s, {memory:.0f} MB, " + ", ".join(f"{k} {v}" for k, v in made.items())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("stocks", nargs="+")
    parser.add_argument("--release", default="9b72780")
    parser.add_argument("--report", action="store_true", help="time the report too")
    parser.add_argument("--seeds", type=int, default=1, help="fit with so many, and compare the median times")
    parser.add_argument("--alone", action="store_true", help="leave out the release")
    parser.add_argument(
        "--stop-at", type=float, default=100, help="stop the release at this multiple of our time"
    )
    given = parser.parse_args()
    describe_machine("pymc", "nutpie", "numba")
    trees = {"now": ROOT} | ({} if given.alone else {"release": checkout(given.folder, given.release)})
    flags = [] if given.report else ["--no-report"]
    for name, tree in trees.items():  # so that the kernels are compiled
        timed_fit(tree, "sharpnose", given.folder / name, "--draws", 20, "--tune", 20, "--chains", 2, *flags)
    for stock in given.stocks:
        files = {name: readable(tree, stock, given.folder / name) for name, tree in trees.items()}
        times = {name: [] for name in trees}
        for name, tree in trees.items():
            compile_model(tree, files[name])
        for seed in range(1, given.seeds + 1):
            for name, tree in trees.items():
                limit = 1e6 if name == "now" else given.stop_at * times["now"][-1]
                out = given.folder / name
                seconds, text = timed_fit(tree, files[name], out, "--seed", seed, *flags, limit=limit)
                times[name].append(seconds)
                print(f"{stock}, seed {seed}, {name}: {text}", flush=True)
        if not given.alone:
            ratio = statistics.median(times["release"]) / statistics.median(times["now"])
            print(f"  {ratio:.2f} times as fast as the release, in {1 / ratio:.2f} of its time", flush=True)
