"""A whole review, warm, beside one fit with its report.

python -m tests.benchmarks.bench_review [STOCK]
"""

import argparse
import tempfile
from pathlib import Path

import psutil

from shark_bayes import load_stock
from shark_bayes.inference.density import Density
from shark_bayes.model.design import Design
from shark_bayes.stock.stress import stress_runs
from tests.benchmarks.measure import against_target, describe_machine, run_python

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stock", nargs="?", default="bonnethead")
    stock = parser.parse_args().stock
    describe_machine("pymc", "nutpie", "numba")
    base = load_stock(stock)
    for each in [base, *(run.stock for run in stress_runs(base))]:
        Density(Design(each))  # so that each model structure is compiled
    with tempfile.TemporaryDirectory() as scratch:
        fit, _ = run_python("-m", "shark_bayes", "fit", stock, "--out", Path(scratch, "fit"))
        psutil.cpu_percent()
        review, memory = run_python("-m", "shark_bayes", "review", stock, "--out", Path(scratch, "all"))
        busy = psutil.cpu_percent()
        fits = len(list(Path(scratch, "all").rglob("*.nc")))
    print(f"{fits} fits in {review:.0f} s and {memory:.0f} MB, with the cores {busy:.0f}% busy")
    against_target(f"Time as a multiple of one fit of {fit:.0f} s", review / fit, 12, at_least=False)
