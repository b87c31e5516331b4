"""NUTS, by nutpie, on a stock's fused density."""

import sys
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from shark_bayes.compat import groups_of
from shark_bayes.inference.settings import Settings
from shark_bayes.jit import Floats

if TYPE_CHECKING:
    from shark_bayes.model.fused.density import Density

#: nutpie's names for the statistics that we keep, and ArviZ's.
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


def run_nutpie(
    compiled: Any, settings: Settings, *, progress: bool, cores: int | None
) -> tuple[xr.Dataset, xr.Dataset]:
    """The draws and the sampler's statistics."""
    import nutpie

    # Left to block, nutpie would swallow Ctrl-C and hand back part of a run as if it were whole.
    sampler = nutpie.sample(
        compiled,
        draws=settings.draws,
        tune=settings.tune,
        chains=settings.chains,
        seed=settings.seed,
        target_accept=settings.target_accept,
        cores=cores,
        progress_bar=progress and (sys.stderr.isatty() or "ipykernel" in sys.modules),
        save_warmup=False,
        blocking=False,
    )
    try:
        groups = groups_of(sampler.wait())
    except BaseException:
        sampler.cancel()
        raise
    return groups["posterior"], groups["sample_stats"][list(STATISTICS)].rename(STATISTICS)


def sample_density(
    density: "Density", settings: Settings, *, progress: bool, cores: int | None
) -> tuple[Floats, xr.Dataset]:
    """Points (chain, draw, coordinate) and the sampler's statistics."""
    from nutpie.compiled_pyfunc import from_pyfunc

    start = density.start
    density.evaluator()(start)  # compile here, where Ctrl-C works, not in a sampler thread
    compiled = from_pyfunc(
        density.size,
        density.evaluator,
        lambda *seeds: lambda x: {"x": x.copy()},
        [np.dtype("float64")],
        [(density.size,)],
        ["x"],
        make_initial_point_fn=lambda seed: start + np.random.default_rng(seed).uniform(-1, 1, start.size),
    )
    draws, statistics = run_nutpie(compiled, settings, progress=progress, cores=cores)
    return draws["x"].to_numpy(), statistics
