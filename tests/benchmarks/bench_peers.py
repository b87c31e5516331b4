"""Our fit beside the same posterior in plain PyMC, nutpie and NumPyro. Takes about half an hour.

    python -m tests.benchmarks.bench_peers [WARM_RUNS] [STOCK...]

Each stock's caches start empty. Every command runs once and then WARM_RUNS times more, in turn; figures
are medians.
"""

import functools
import pickle
import sys
import tempfile
import timeit
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import xarray as xr

from shark_bayes import load_stock
from shark_bayes.inference.chains import sample_density
from shark_bayes.inference.settings import Settings
from shark_bayes.model.derived import derive
from shark_bayes.model.fused.density import Density
from shark_bayes.model.fused.kernel import box, log_density
from tests.benchmarks.measure import against_target, describe_machine, run_python
from tests.benchmarks.peers import PEERS, gradient_function

OURS = "shark-bayes"
#: What any fit through these libraries must load before it can sample, store and draw.
LIBRARIES = "import gc; gc.disable(); import h5netcdf, matplotlib.figure, numba, nutpie, xarray; gc.freeze()"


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


def commands(density, folder, warm_runs):
    """A row for each contender's run, and one for the parts of each of our warm runs."""
    prepared, result = folder / "density.pickle", folder / "points.npz"
    prepared.write_bytes(pickle.dumps(density))  # the peers are given the ridge table for free
    caches = {
        "SHARK_BAYES_CACHE": str(folder / "ours"),
        "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
        "JAX_COMPILATION_CACHE_DIR": str(folder / "jax"),
    }
    rows, parts = [], []
    for seed in range(1, warm_runs + 2):
        fit = "-m", "shark_bayes", "fit", density.stock.name, "--seed", seed, "--out", folder / "out"
        seconds, memory = run_python(*fit, **caches)
        began = timeit.default_timer()
        points, _ = sample_density(density, Settings(seed=seed), progress=False, cores=None)
        sampling = timeit.default_timer() - began
        rows.append((OURS, seed == 1, seconds, memory, sampling, least_ess(density, points)))
        parts.append((run_python("-c", LIBRARIES)[0], sampling, run_python(*fit, "--no-report", **caches)[0]))
        for peer in reversed(PEERS):  # the fastest next to ours, so that the machine has least time to drift
            seconds, memory = run_python(
                "-m", "tests.benchmarks.peers", peer, prepared, result, seed, **caches
            )
            with np.load(result) as saved:
                sampling, points = float(saved["seconds"]), saved["points"]
            rows.append((peer, seed == 1, seconds, memory, sampling, least_ess(density, points)))
        print(*rows[-1 - len(PEERS) :], sep="\n", file=sys.stderr, flush=True)
    return (
        pd.DataFrame(rows, columns=["who", "cold", "seconds", "memory", "sampling", "ess"]),
        pd.DataFrame(parts, columns=["libraries", "sampling", "no_report"]).median(),
    )


def compare(name, folder, warm_runs):
    density = Density(load_stock(name))
    sample_density(density, Settings(draws=10, tune=10), progress=False, cores=None)
    runs, parts = commands(density, folder, warm_runs)
    warm = runs[~runs["cold"]].groupby("who").median()
    table = pd.DataFrame(
        {
            "gradient (µs)": gradients(density),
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
        if peer != "pymc":
            against_target(f"Gradient speed over {label}", ratios.at[peer, "gradient (µs)"], 8)
        against_target(f"ESS/s over {label}", 1 / ratios.at[peer, "ESS/s"], 10 if peer == "pymc" else 4)
    fastest = table.loc[list(PEERS), "warm (s)"].min()
    for label, seconds in {
        "Warm fit and report": table.at[OURS, "warm (s)"],
        "  without the report": parts["no_report"],
        f"  importing the libraries ({parts['libraries']:.1f} s) and sampling": parts.iloc[:2].sum(),
    }.items():
        against_target(
            f"{label}, {seconds:.1f} s, over the fastest peer", seconds / fastest, 1 / 3, at_least=False
        )


if __name__ == "__main__":
    describe_machine("pymc", "nutpie", "numba", "numpyro", "jax")
    for stock in sys.argv[2:] or ["sharpnose", "sandbar"]:
        with tempfile.TemporaryDirectory() as scratch:
            compare(stock, Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 2)
