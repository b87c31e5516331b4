"""NUTS, by nutpie, on a stock's fused density."""

import logging
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from shark_bayes.compat import groups_of
from shark_bayes.errors import InputError, Problem
from shark_bayes.jit import Floats
from shark_bayes.model.fused.density import Density

log = logging.getLogger(__name__)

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


@dataclass(frozen=True)
class Settings:
    seed: int = 1
    chains: int = 4
    draws: int = 1000
    tune: int = 500
    target_accept: float = 0.85

    def __post_init__(self) -> None:
        limits = {"seed": (0, 2**63 - 1), "chains": (1, 64), "draws": (10, 10**6), "tune": (10, 10**6)}
        problems = [
            Problem("", name, f"{value!r} is not allowed.", f"Give a whole number from {low} to {high:,}.")
            for name, (low, high) in limits.items()
            if not (isinstance(value := getattr(self, name), int | np.integer) and low <= value <= high)
        ]
        if not 0 < self.target_accept < 1:
            cause = f"{self.target_accept} is not a probability."
            problems.append(Problem("", "target_accept", cause, "Give a value such as 0.95."))
        if problems:
            raise InputError(*problems)
        for name in limits:
            object.__setattr__(self, name, int(getattr(self, name)))


def run_nutpie(compiled: Any, settings: Settings, *, progress: bool, cores: int | None) -> tuple[xr.Dataset, xr.Dataset]:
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


def sample_density(density: Density, settings: Settings, *, progress: bool, cores: int | None) -> tuple[Floats, xr.Dataset]:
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
