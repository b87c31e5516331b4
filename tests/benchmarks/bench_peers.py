"""Our fit beside the same posterior in plain PyMC, nutpie and NumPyro. Takes about 40 minutes.

    python -m tests.benchmarks.bench_peers [WARM_RUNS] [STOCK...]

Each stock's caches start empty. Every command runs once and then WARM_RUNS times more, in turn; figures
are medians.
"""

import pickle
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from shark_bayes import load_stock
from shark_bayes.inference.chains import sample_density
from shark_bayes.inference.settings import Settings
from shark_bayes.model.derived import derive
from shark_bayes.model.fused.density import Density
from tests.benchmarks.measure import against_target, describe_machine, run_python
from tests.benchmarks.peers import OURS, PEERS, STOCKS


def least_ess(density, points):
    import arviz

    values = derive(density.design, density.values(points.reshape(-1, density.size)))
    watched = [
        values["pup_survival"],
        *(values[name][:, -1] for name in ("ssf_ssfmsy", "f_fmsy", "ssf_ssf0")),
    ]
    draws = np.stack(watched + [values["r0"]] * density.stock.r0.free, axis=-1).reshape(*points.shape[:2], -1)
    return float(
        arviz.ess(xr.Dataset({"x": (("chain", "draw", "quantity"), draws)}), method="bulk")["x"].min()
    )


def commands(density, folder, warm_runs):
    prepared, result = folder / "density.pickle", folder / "points.npz"
    prepared.write_bytes(pickle.dumps(density))  # the peers are given the ridge table for free
    caches = {
        "SHARK_BAYES_CACHE": str(folder / "ours"),
        "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
        "JAX_COMPILATION_CACHE_DIR": str(folder / "jax"),
    }
    rows = []
    for seed in range(1, warm_runs + 2):
        fit = "-m", "shark_bayes", "fit", density.stock.name, "--seed", seed, "--out", folder / "out"
        seconds, memory = run_python(*fit, **caches)
        began = timeit.default_timer()
        points, _ = sample_density(density, Settings(seed=seed), progress=False, cores=None)
        sampling = timeit.default_timer() - began
        rows.append((OURS, seed == 1, seconds, memory, sampling, least_ess(density, points)))
        for peer in reversed(PEERS):
            seconds, memory = run_python(
                "-m", "tests.benchmarks.peers", peer, prepared, result, seed, **caches
            )
            with np.load(result) as saved:
                sampling, points = float(saved["seconds"]), saved["points"]
            rows.append((peer, seed == 1, seconds, memory, sampling, least_ess(density, points)))
        print(*rows[-1 - len(PEERS) :], sep="\n", file=sys.stderr, flush=True)
    return pd.DataFrame(rows, columns=["who", "cold", "seconds", "memory", "sampling", "ess"])


def compare(name, folder, warm_runs):
    density = Density(load_stock(name))
    sample_density(density, Settings(draws=10, tune=10), progress=False, cores=None)
    runs = commands(density, folder, warm_runs)
    warm = runs[~runs["cold"]].groupby("who").median()
    table = pd.DataFrame(
        {
            "ESS": runs.groupby("who")["ess"].median(),
            "ESS/s": (runs["ess"] / runs["sampling"]).groupby(runs["who"]).median(),
            "first (s)": runs[runs["cold"]].set_index("who")["seconds"],
            "warm (s)": warm["seconds"],
            "memory (MB)": warm["memory"],
        }
    ).loc[[OURS, *PEERS]]
    print(f"\n{name}\n{table.rename(PEERS).round(1).to_string()}")
    ratios = table / table.loc[OURS]
    for peer, label in PEERS.items():
        against_target(f"ESS/s over {label}", 1 / ratios.at[peer, "ESS/s"], 10 if peer == "pymc" else 4)


if __name__ == "__main__":
    describe_machine("pymc", "nutpie", "numba", "numpyro", "jax")
    for stock in sys.argv[2:] or STOCKS:
        with tempfile.TemporaryDirectory() as scratch:
            compare(stock, Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 2)
