"""Our density and gradient beside the peers', timed in turn; and whether the kernel is vectorised.

python -m tests.benchmarks.bench_gradient
"""

import functools
import re
import timeit
from collections import Counter

import numba
import numpy as np
import pandas as pd

from shark_bayes import load_stock
from shark_bayes.model.fused.density import Density
from shark_bayes.model.fused.kernel import box, log_density
from tests.benchmarks.measure import against_target, describe_machine
from tests.benchmarks.peers import OURS, PEERS, STOCKS, gradient_function


@numba.njit
def repeated(bound, x, repeats):
    """In compiled code, as our sampler calls it and as JAX is timed."""
    value, gradient = 0.0, np.empty(x.size)
    for _ in range(repeats):
        value = log_density(bound, x, gradient)
    return value, gradient


def gradients(density):
    """Microseconds for a density and gradient, after checking that every peer's equal ours."""
    calls = {OURS: functools.partial(repeated, box(density.bind()))}
    calls |= {peer: gradient_function(peer, density) for peer in PEERS}
    for x in density.start + 0.4 * np.random.default_rng(0).standard_normal((3, density.size)):
        for peer in PEERS:
            for theirs, ours in zip(calls[peer](x, 1), calls[OURS](x, 1), strict=True):
                np.testing.assert_allclose(theirs, ours, rtol=1e-7, atol=1e-7, err_msg=peer)
    rounds = [
        {name: timeit.timeit(lambda call=call: call(x, 100), number=1) * 1e4 for name, call in calls.items()}
        for _ in range(101)
    ]
    return pd.DataFrame(rounds).median()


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
    describe_machine("pytensor", "numba", "jax")
    describe_vectors()
    for stock in STOCKS:
        micros = gradients(Density(load_stock(stock)))
        print(f"\n{stock}, in µs\n{micros.rename(PEERS).round(1).to_string()}")
        for peer in ("nutpie", "numpyro"):
            against_target(f"Gradient speed over {PEERS[peer]}", micros[peer] / micros[OURS], 8)
