"""How the gradient and a fit grow with the size of the problem.

python -m tests.benchmarks.bench_scaling
"""

import tempfile
import timeit
from pathlib import Path

import numpy as np

from shark_bayes import load_stock
from shark_bayes.inference.density import Density
from shark_bayes.model.design import Design
from tests.benchmarks.measure import against_target, describe_machine, run_python
from tests.stock.simulate import write_simulated

SIZES = {"50 years, 3 fleets": (50, 3), "500 years": (500, 3), "30 fleets": (50, 30)}


def gradient_call(folder, years, fleets):
    write_simulated(folder, np.full(years, 0.02), fleets=fleets)
    density = Density(Design(load_stock(folder)))
    return lambda: density(density.start)


if __name__ == "__main__":
    describe_machine("numba", "nutpie")
    with tempfile.TemporaryDirectory() as scratch:
        calls = [gradient_call(Path(scratch, name), *size) for name, size in SIZES.items()]
        times = np.median(
            [[timeit.timeit(call, number=100) * 1e4 for call in calls] for _ in range(21)], axis=0
        )
        for name, micros in list(zip(SIZES, times, strict=True))[1:]:
            against_target(
                f"Gradient with {name}, {micros:.0f} µs over {times[0]:.0f} µs",
                micros / times[0],
                12,
                at_least=False,
            )
        fit = "-m", "shark_bayes", "fit", "sharpnose", "--no-report", "--out", scratch, "--draws"
        few, many = np.median(
            [[run_python(*fit, draws) for draws in (1000, 10000)] for _ in range(3)], axis=0
        )
        for at, unit in enumerate(("s", "MB")):
            name = f"Fit with ten times the draws, {many[at]:.0f} {unit} over {few[at]:.0f} {unit}"
            against_target(name, many[at] / few[at], 12, at_least=False)
        print(f"--help: {np.median([run_python('-m', 'shark_bayes', '--help')[0] for _ in range(5)]):.2f} s")
