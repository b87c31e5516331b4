"""Effective samples a second, beside the same posterior written for nutpie and NumPyro.

python -m tests.benchmarks.bench_peers
"""

import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from shark_bayes import load_stock
from shark_bayes.inference.assessment import completed
from shark_bayes.inference.density import Density
from shark_bayes.inference.sampling import sample
from shark_bayes.model.derived import derive
from shark_bayes.model.design import Design
from tests.benchmarks.measure import against_target, describe_machine, run_python
from tests.benchmarks.peers import PEERS, SETTINGS

STOCK, OURS = "sharpnose", "shark-bayes"


def ours():
    density = Density(Design(load_stock(STOCK)))
    density(density.start)
    began = timeit.default_timer()
    points = sample(density, SETTINGS, most_draws=SETTINGS.draws).points
    seconds = timeit.default_timer() - began
    v = derive(density.design, completed(density.design, density.records(points)))
    watched = np.stack([v["r0"], v["pup_survival"], v["ssf_ssf0"][:, -1]], axis=-1)
    return watched.reshape(SETTINGS.chains, -1, 3), seconds


def theirs(peer):
    with tempfile.TemporaryDirectory() as scratch:
        run_python("-m", "tests.benchmarks.peers", peer, STOCK, out := Path(scratch, "draws.npz"))
        with np.load(out) as saved:
            return saved["watched"], float(saved["seconds"])


def row(watched, seconds):
    import arviz

    ess = float(arviz.ess(xr.Dataset({"x": (("chain", "draw", "of"), watched)}), method="bulk")["x"].min())
    medians = dict(zip(("R0", "pup survival", "SSF/SSF0"), np.median(watched, axis=(0, 1)), strict=True))
    return {"seconds": seconds, "ESS": ess, "ESS/s": ess / seconds} | medians


if __name__ == "__main__":
    import nutpie  # noqa: F401 - so that no one is timed importing it

    describe_machine("pymc", "nutpie", "numba", "numpyro", "jax")
    table = pd.DataFrame(
        {OURS: row(*ours())} | {label: row(*theirs(peer)) for peer, label in PEERS.items()}
    ).T
    print(table.to_string(float_format="{:.4g}".format))
    for label in PEERS.values():
        against_target(f"ESS/s over {label}", table.at[OURS, "ESS/s"] / table.at[label, "ESS/s"], 3)
