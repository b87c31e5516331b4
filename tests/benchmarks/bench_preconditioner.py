"""Our preconditioner beside nutpie's low-rank mass matrix, in effective draws for each 1,000 gradients.

python -m tests.benchmarks.bench_preconditioner [--catch-free REPLICATES] [STOCK...]

Each count includes the sampler's own warm-up. nutpie is given our fitted coordinate for R0, and starts
inside the posterior, at no charge.
"""

import argparse
import itertools

import arviz
import numpy as np
import nutpie
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

import shark_bayes as sb
from shark_bayes.compat import groups_of
from shark_bayes.inference import density as densities
from shark_bayes.inference.nuts import Chains
from shark_bayes.inference.sampling import first_settings
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.warm_up import warm_up
from shark_bayes.model.design import Design
from tests.small import small

CHAINS, DRAWS, FULL_RUN = 2, 250, 4000
CALLS = itertools.count()


def counting(player):
    def make(tape):
        play = player(tape)
        return lambda x: (next(CALLS), play(x))[1]

    return make


def efficiency(points, steps, warm_up_gradients):
    """That of a run of 4,000 draws, by the tenth percentile of the coordinates' effective sizes."""
    ess = arviz.ess(xr.Dataset({"x": (("chain", "draw", "k"), points)}))["x"].to_numpy()
    return 1000 * np.quantile(ess, 0.1) / (CHAINS * DRAWS) * FULL_RUN / (warm_up_gradients + FULL_RUN * steps)


def compared(stock):
    density = densities.Density(Design(stock))
    before = next(CALLS)
    start = warm_up(density, 1, 1, None, False)
    pilots = next(CALLS) - before
    settings, depth = first_settings(start, Settings(chains=CHAINS, draws=DRAWS, retry=True))
    with Chains(start.density, start.preconditioner, settings, depth, 1) as chains:
        points, ours = chains.run_to(DRAWS, lambda _: None)
    steps = float(ours["n_steps"].mean())
    found = {"ours": efficiency(points, steps, pilots + 4 * settings.tune * steps)}
    found["our divergences"] = int(ours["diverging"].sum())

    size = points.shape[-1]
    target = from_pyfunc(
        *(size, start.density.evaluator, lambda *_: lambda x: {"x": x}, [np.dtype(float)], [(size,)], ["x"]),
        make_initial_point_fn=lambda seed: points[0, seed % DRAWS].copy(),
    )
    before = next(CALLS)
    options = {"chains": CHAINS, "cores": 1, "seed": 1, "target_accept": 0.9, "maxdepth": 7}
    trace = nutpie.sample(
        target, draws=DRAWS, tune=300, low_rank_modified_mass_matrix=True, progress_bar=False, **options
    )
    theirs = groups_of(trace)["sample_stats"]
    tuning = (next(CALLS) - before - int(theirs["n_steps"].sum())) * 4 / CHAINS
    points = groups_of(trace)["posterior"]["x"].to_numpy()
    found["low-rank"] = efficiency(points, float(theirs["n_steps"].mean()), tuning)
    return found | {"its divergences": int(theirs["diverging"].sum())}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", nargs="*", default=["simulated_shark", "sandbar"])
    parser.add_argument("--catch-free", type=int, default=0, help="simulated stocks of that calibration")
    given = parser.parse_args()
    densities.player = counting(densities.player)
    if given.catch_free:
        rows = [compared(sb.simulate(small("catch_free"), seed=k).stock) for k in range(given.catch_free)]
        print("catch-free, median:", {key: float(np.median([row[key] for row in rows])) for key in rows[0]})
        print("  fits that diverged:", {k: sum(row[k] > 0 for row in rows) for k in rows[0] if "div" in k})
    for name in given.stocks:
        print(name, compared(sb.load_stock(name)), flush=True)
