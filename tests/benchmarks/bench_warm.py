"""`fit` with its report, first and after a table was edited, beside release 0.1.0. It needs the git history.

python -m tests.benchmarks.bench_warm [STOCK...]
"""

import itertools
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from tests.benchmarks.measure import against_target, describe_machine, run_python
from tests.conftest import ROOT

RELEASE, ROUNDS = "98608e7", 3
_EDITS = itertools.count(1)


def checkouts(folder):
    """Copies of both trees, so that their tables can be edited."""
    then, now = folder / "release", folder / "now"
    then.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE, "shark_bayes", "models", "data"], cwd=ROOT)
    subprocess.run(["tar", "-xC", then], input=archive, check=True)
    for part in ("shark_bayes", "models", "data"):
        shutil.copytree(ROOT / part, now / part)
    subprocess.run([sys.executable, "-m", "compileall", "-q", then, now], check=True)
    return {"release": then, "now": now}


def fit_after_an_edit(tree, stock):
    for path in (tree / "data").glob(f"{stock}/catch.csv"):
        table = pd.read_csv(path)
        table.iloc[-1, -1] += next(_EDITS)
        table.to_csv(path, index=False)
    caches = {"SHARK_BAYES_CACHE": str(tree / "cache"), "PYTENSOR_FLAGS": f"base_compiledir={tree / 'cache'}"}
    fit = "-P", "-m", "shark_bayes", "fit", stock, "--out", tree / "out"
    seconds, memory = run_python(*fit, PYTHONPATH=str(tree), **caches)
    size = (tree / "out" / "posteriors" / f"{stock}-base.nc").stat().st_size / 1e6
    return {"seconds": seconds, "memory (MB)": memory, "posterior (MB)": size}


if __name__ == "__main__":
    describe_machine("pymc", "nutpie", "numba")
    with tempfile.TemporaryDirectory() as scratch:
        trees = checkouts(Path(scratch))
        for at, stock in enumerate(sys.argv[1:] or ["sharpnose", "sandbar"]):
            first, *later = (
                pd.DataFrame({name: fit_after_an_edit(tree, stock) for name, tree in trees.items()})
                for _ in range(1 + ROUNDS)
            )
            warm = pd.concat(later).groupby(level=0).median()
            print(pd.concat({f"{stock}, first": first, "warm": warm}).round(1).to_string())
            for name, table, limit in [("Very first", first, 2)] * (not at) + [("Warm", warm, 1.5)]:
                ratio = table.at["seconds", "now"] / table.at["seconds", "release"]
                against_target(f"{name} fit over the release's", ratio, limit, at_least=False)
            against_target("Peak memory in GB", first.at["memory (MB)", "now"] / 1e3, 1, at_least=False)
