"""NUTS, by nutpie."""

import sys
from typing import Any

import xarray as xr

from shark_bayes.compat import groups_of
from shark_bayes.inference.settings import FULL_DEPTH, Settings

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


def shows_progress() -> bool:
    return sys.stderr.isatty() or "ipykernel" in sys.modules


def start_nutpie(
    compiled: Any, settings: Settings, *, progress: bool, cores: int | None, depth: int = FULL_DEPTH
) -> Any:
    import nutpie

    # Left to block, nutpie would swallow Ctrl-C and hand back part of a run as if it were whole.
    return nutpie.sample(
        compiled,
        draws=settings.draws,
        tune=settings.tune,
        chains=settings.chains,
        seed=settings.seed,
        target_accept=settings.target_accept,
        cores=cores,
        maxdepth=depth,
        progress_bar=progress and shows_progress(),
        save_warmup=False,
        blocking=False,
    )


def finish_nutpie(run: Any, timeout: float | None = None) -> tuple[xr.Dataset, xr.Dataset]:
    """Wait for the draws and the sampler's statistics. After a TimeoutError the run goes on."""
    try:
        groups = groups_of(run.wait(timeout=timeout))
    except TimeoutError:
        raise
    except BaseException:
        run.cancel()
        raise
    return groups["posterior"], groups["sample_stats"][list(STATISTICS)].rename(STATISTICS).drop_attrs()
