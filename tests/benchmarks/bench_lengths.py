"""How the gradient grows with samples and bins; and warm fits of any stocks that are named.

python -m tests.benchmarks.bench_lengths [STOCK...]
"""

import sys
import tempfile
import timeit

import numpy as np

from shark_bayes import load_stock
from shark_bayes.inference.density import Density
from shark_bayes.model.design import Design
from shark_bayes.stock.resolved import Sample
from tests.benchmarks.measure import against_target, describe_machine, run_python

SIZES = {"40 samples of 20 bins": (40, 20), "400 samples": (400, 20), "200 bins": (40, 200)}


def gradient_call(samples, bins):
    stock, edges = load_stock("simulated_shark"), np.linspace(40, 200, bins)
    made = [
        Sample(year=year, sex="each", size=100, shares=np.full(2 * bins, 0.5 / bins))
        for year in np.resize(stock.years, samples)
    ]
    curves = {name: c.replace(axis=edges) if c.keyed else c for name, c in stock.curves.items()}
    sampled = stock.compositions[0].replace(edges=edges, samples=made)
    biology = stock.biology.replace(length_edges=edges)
    density = Density(Design(stock.replace(biology=biology, curves=curves, compositions=[sampled])))
    return lambda: density(density.start)


if __name__ == "__main__":
    describe_machine("numba", "nutpie")
    calls = [gradient_call(*size) for size in SIZES.values()]
    times = np.median([[timeit.timeit(call, number=20) * 5e4 for call in calls] for _ in range(11)], axis=0)
    for name, micros in list(zip(SIZES, times, strict=True))[1:]:
        label = f"Gradient with {name}, {micros:.0f} µs over {times[0]:.0f} µs"
        against_target(label, micros / times[0], 10, at_least=False)
    for stock in sys.argv[1:]:
        Density(Design(load_stock(stock)))  # so that its form is compiled
        with tempfile.TemporaryDirectory() as scratch:
            seconds, memory = run_python("-m", "shark_bayes", "fit", stock, "--no-report", "--out", scratch)
        print(f"{stock}: {seconds:.0f} s, {memory:.0f} MB", flush=True)
