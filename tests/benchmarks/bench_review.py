"""A whole review, warm, beside one fit with its report.

python -m tests.benchmarks.bench_review
"""

import tempfile
from pathlib import Path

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
        (fit, _), (review, memory) = (
            run_python("-m", "shark_bayes", command, "bonnethead", "--out", Path(scratch, command))
            for command in ("fit", "review")
        )
        fits = len(list(Path(scratch, "review").rglob("*.nc")))
    print(
        f"{fits} fits in {review:.0f} s and {memory:.0f} MB: {review / fit:.1f} times one fit of {fit:.0f} s"
    )
    against_target("Minutes", review / 60, 3, at_least=False)
