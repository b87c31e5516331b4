"""A warm `fit` with its report, and its parts, beside the fastest peer's command.

    python -m tests.benchmarks.bench_warm

The commands take turns with no slow peer between them, so that all meet the same machine and file cache.
"""

import pickle
import tempfile
from pathlib import Path

import pandas as pd

from shark_bayes import load_stock
from shark_bayes.model.fused.density import Density
from tests.benchmarks.measure import against_target, describe_machine, run_python
from tests.benchmarks.peers import PEERS, STOCKS

ROUNDS, FASTEST, WHOLE = 5, "numpyro", "fit with its report"
#: What any fit through these libraries must load before it can sample, store and draw.
LIBRARIES = "import gc; gc.disable(); import h5netcdf, matplotlib.figure, numba, nutpie, xarray; gc.freeze()"


def warm_seconds(stock, folder):
    (prepared := folder / "density.pickle").write_bytes(pickle.dumps(Density(load_stock(stock))))
    fit = "-m", "shark_bayes", "fit", stock, "--out", folder
    commands = {
        "importing the libraries": ("-c", LIBRARIES),
        "fit of 10 draws, with no report": (*fit, "--no-report", "--draws", 10, "--tune", 10),
        "fit with no report": (*fit, "--no-report"),
        WHOLE: fit,
        PEERS[FASTEST]: ("-m", "tests.benchmarks.peers", FASTEST, prepared, folder / "points.npz", 1),
    }
    cache = {"JAX_COMPILATION_CACHE_DIR": str(folder / "jax")}
    rounds = [
        {name: run_python(*each, **cache)[0] for name, each in commands.items()} for _ in range(1 + ROUNDS)
    ]
    return pd.DataFrame(rounds[1:]).median()


if __name__ == "__main__":
    describe_machine("nutpie", "numpyro", "jax")
    for stock in STOCKS:
        with tempfile.TemporaryDirectory() as scratch:
            seconds = warm_seconds(stock, Path(scratch))
        print(f"\n{stock}, in seconds\n{seconds.round(1).to_string()}")
        ratio = seconds[WHOLE] / seconds[PEERS[FASTEST]]
        against_target("Warm fit and report over the fastest peer", ratio, 1 / 3, at_least=False)
