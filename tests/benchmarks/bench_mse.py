"""Time and memory of `mse` for 500 replicates x 50 years x 6 procedures, against one warm fit.

    python -m tests.benchmarks.bench_mse [STOCK]

The stock is sandbar_final by default. The first comparison is of whole commands: `fit --no-report`, and `mse`
with its page, each run once beforehand to compile. The six procedures are the default ones, and no fishing
comes on top. Growth with the replicates and the years is timed within one process, as the best of two.
"""

import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

from shark_bayes import mse
from shark_bayes.inference.storage import read_assessment
from tests.benchmarks.measure import against_target, describe_machine, run_python

REPLICATES = 500
YEARS = 50


def warm(*arguments):
    run_python("-m", "shark_bayes", *arguments)
    seconds, memory = run_python("-m", "shark_bayes", *arguments)
    print(f"{arguments[0]}: {seconds:.1f} s, {memory:.0f} MB", flush=True)
    return seconds, memory


def seconds(fit, replicates, years):
    best = min(timeit.repeat(partial(mse, fit, replicates=replicates, years=years), number=1, repeat=2))
    print(f"{replicates:,} replicates x {years} years: {best:.2f} s", flush=True)
    return best


if __name__ == "__main__":
    describe_machine("numba", "numpy")
    stock = sys.argv[1] if len(sys.argv) > 1 else "sandbar_final"
    with tempfile.TemporaryDirectory() as out:
        fitting, _ = warm("fit", stock, "--no-report", "--out", out)
        (path,) = (Path(out) / "posteriors").glob("*.nc")
        testing, memory = warm("mse", path, "--replicates", REPLICATES, "--years", YEARS, "--out", out)
        fit = read_assessment(path)
        base = seconds(fit, REPLICATES, YEARS)
        against_target("mse over a warm fit", testing / fitting, 1, at_least=False)
        against_target("memory (GB)", memory / 1000, 1, at_least=False)
        against_target("10 x the replicates", seconds(fit, 10 * REPLICATES, YEARS) / base, 12, at_least=False)
        against_target("10 x the years", seconds(fit, REPLICATES, 10 * YEARS) / base, 12, at_least=False)
