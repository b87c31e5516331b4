"""Running NUTS on an index model, and judging and summarising its draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from shark_bayes.inference.convergence import by_quantity, convergence_failures, measure_mixing
from shark_bayes.inference.nuts import finish_nutpie, start_nutpie
from shark_bayes.inference.settings import Settings
from shark_bayes.version import __version__

MAX_DIVERGENT = 0.005
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Sampler(Settings):
    def __str__(self) -> str:
        return f"{self.chains} chains of {self.draws} draws after {self.tune} of tuning, seed {self.seed}"

    def run(self, compiled: Any, stream: int, target_accept: float = 0.8) -> tuple[xr.Dataset, xr.Dataset]:
        """Draws and sampler statistics. Runs on different streams have independent random numbers."""
        seed = int(np.random.SeedSequence([self.seed, stream]).generate_state(1)[0])
        settings = Settings(seed, self.chains, self.draws, self.tune, target_accept)
        return finish_nutpie(start_nutpie(compiled.target, settings, progress=False, cores=compiled.cores))

    def attrs(self, converged: bool, notes: list[str]) -> dict[str, Any]:
        """What a stored posterior says of itself."""
        return {
            "format_version": FORMAT_VERSION,
            "shark_bayes_version": __version__,
            "seed": self.seed,
            "tune": self.tune,
            "converged": int(converged),
            "warnings": "\n".join(notes),
        }


def check_convergence(draws: xr.Dataset, diverging: xr.DataArray, notes: list[str]) -> bool:
    """Whether the draws can be trusted. If not, a note gives the reasons."""
    faults = convergence_failures(measure_mixing(by_quantity(draws), diverging), MAX_DIVERGENT)
    if 0 < diverging.mean() <= MAX_DIVERGENT:
        notes.append(f"{int(diverging.sum())} of {diverging.size} draws diverged, which is within the limit.")
    if faults:
        notes.append(f"Not converged: {'; '.join(faults)}. Do not use this index; raise draws and tune.")
    return not faults


def summarise(index: xr.DataArray) -> pd.DataFrame:
    """Median, CV and 95% limits by year. The CV is the lognormal's, as an assessment will read it."""
    draws = index.values.reshape(-1, index.shape[-1])
    lcl, median, ucl = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
    cv = np.sqrt(np.expm1(np.log(draws).var(axis=0, ddof=1)))
    return pd.DataFrame({"index": median, "cv": cv, "lcl": lcl, "ucl": ucl})
