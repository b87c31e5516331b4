"""Whether the kernel is vectorised, and how the gradient and a fit grow with the size of the problem.

python -m tests.benchmarks.bench_scaling
"""

import re
import tempfile
import timeit
from collections import Counter
from pathlib import Path

import numba
import numpy as np

from shark_bayes import load_stock
from shark_bayes.model.fused.density import Density
from shark_bayes.model.fused.kernel import box, log_density
from tests.benchmarks.measure import against_target, describe_machine, run_python
from tests.stock.simulate import write_simulated

SIZES = {"50 years, 3 fleets": (50, 3), "500 years": (500, 3), "30 fleets": (50, 30)}


def gradient_call(folder, years, fleets):
    write_simulated(folder, np.full(years, 0.02), fleets=fleets)
    density = Density(load_stock(folder))
    evaluate = density.evaluator()
    return lambda: evaluate(density.start)


def describe_vectors():
    """Count the arithmetic in the density's optimised code, by how many doubles each operation takes."""
    density, fresh = (
        Density(load_stock("sharpnose")),
        numba.njit(log_density.py_func),
    )  # a cached one hides it
    fresh(box(density.bind()), density.start, np.empty(density.size))
    code = fresh.inspect_llvm(fresh.signatures[0])
    widths = re.findall(r"= f(?:add|sub|mul|div) [a-z ]*(?:<(\d+) x )?double", code)
    print("Operations by width:", sorted(Counter(int(width or 1) for width in widths).items()))
    registers = Counter(re.findall(r"pd\s.*%([xyz]mm)\d+", fresh.inspect_asm(fresh.signatures[0])))
    print("Packed x86 instructions by register:", dict(registers), flush=True)


if __name__ == "__main__":
    describe_machine("numba", "nutpie")
    describe_vectors()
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
