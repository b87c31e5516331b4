"""Sampling a fused density: one nutpie run for each chain, since each needs scratch space of its own."""

import contextlib
import dataclasses
import os
from typing import Any

import numba
import numpy as np
import xarray as xr
from rich.console import Console
from rich.progress import Progress

from shark_bayes.compiled.jit import Floats, ints
from shark_bayes.inference.nuts import finish_nutpie, shows_progress, start_nutpie
from shark_bayes.inference.settings import Settings
from shark_bayes.model.fused.callbacks import DRAWN, address, callbacks
from shark_bayes.model.fused.density import Density
from shark_bayes.model.fused.kernel import box


def _chain(density: Density) -> Any:
    """What nutpie makes of a compiled PyMC model, holding our C functions instead.

    Its public route for other densities goes through Python, where chains queue for the interpreter's
    lock and take four times as long. This class is not public, so pyproject.toml pins nutpie closely.
    """
    from nutpie.compile_pymc import CompiledPyMCModel

    bound, start, size = density.bind(), density.start, density.size
    held, (evaluate, keep) = box(bound), callbacks(numba.typeof(bound))
    fields: dict[str, Any] = {field.name: None for field in dataclasses.fields(CompiledPyMCModel)}
    fields |= {
        "compiled_logp_func": evaluate,
        "compiled_expand_func": keep,
        "initial_point_func": lambda seed: start + np.random.default_rng(seed).uniform(-1, 1, size),
        "user_data": ints([address(held), 0]),
        "logp_func": held,  # keeps the address good
        "n_expanded": size,
        "shape_info": (["x"], [slice(0, size)], [(size,)]),
        "_n_dim": size,
        "_coords": {},
    }
    return CompiledPyMCModel(**fields)


def sample_density(
    density: Density, settings: Settings, *, progress: bool, cores: int | None
) -> tuple[Floats, xr.Dataset]:
    """Points (chain, draw, coordinate) and the sampler's statistics. They do not depend on ``cores``."""
    chains = [_chain(density) for _ in range(settings.chains)]
    seeds = np.random.SeedSequence(settings.seed).generate_state(settings.chains)
    waiting, done = list(range(settings.chains)), {}
    running: dict[int, Any] = {}
    with Progress(
        console=Console(stderr=True), transient=True, disable=not (progress and shows_progress())
    ) as bar:
        task = bar.add_task("Sampling", total=settings.chains * (settings.tune + settings.draws))
        try:
            while waiting or running:
                while waiting and len(running) < (cores or os.cpu_count() or 1):
                    alone = dataclasses.replace(settings, chains=1, seed=seeds[chain := waiting.pop()])
                    running[chain] = start_nutpie(chains[chain], alone, progress=False, cores=1)
                for chain in list(running):
                    with contextlib.suppress(TimeoutError):
                        done[chain] = finish_nutpie(running[chain], timeout=0.02)
                        del running[chain]
                bar.update(task, completed=sum(int(each.user_data[DRAWN]) for each in chains))
        finally:
            for run in running.values():
                with contextlib.suppress(ValueError):  # one that was being waited for is stopped already
                    run.cancel()
    draws, statistics = zip(*(done[chain] for chain in sorted(done)), strict=True)
    points = np.concatenate([each["x"].to_numpy() for each in draws])
    return points, xr.concat(statistics, "chain").assign_coords(chain=np.arange(settings.chains))
