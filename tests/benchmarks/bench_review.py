"""A whole review, warm, beside one fit with its report.

python -m tests.benchmarks.bench_review
"""

import tempfile
from pathlib import Path

import psutil

from shark_bayes import load_stock
from shark_bayes.inference.density import Density
from shark_bayes.model.design import Design
from shark_bayes.stock.stress import stress_runs
from tests.benchmarks.measure import against_target, describe_machine, run_python

if __name__ == "__main__":
    describe_machine("pymc", "nutpie", "numba")
    for each in stress_runs(load_stock("bonnethead")):
        Density(Design(each.stock))  # so that each form is compiled
    with tempfile.TemporaryDirectory() as scratch:
        fit, _ = run_python("-m", "shark_bayes", "fit", "bonnethead", "--out", Path(scratch, "fit"))
        psutil.cpu_percent()
        review, memory = run_python(
            "-m", "shark_bayes", "review", "bonnethead", "--out", Path(scratch, "all")
        )
        busy, fits = psutil.cpu_percent(), len(list(Path(scratch, "all").rglob("*.nc")))
    print(
        f"{fits} fits in {review:.0f} s and {memory:.0f} MB: {review / fit:.1f} times one fit of "
        f"{fit:.0f} s, with the cores {busy:.0f}% busy"
    )
    against_target("Minutes", review / 60, 3, at_least=False)
