"""Running NUTS on an index model, and judging and summarising its draws."""

import secrets
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from shark_bayes.compat import groups_of
from shark_bayes.errors import refuse
from shark_bayes.version import __version__

MAX_RHAT, MIN_ESS, MAX_DIVERGENT = 1.01, 400, 0.005
FORMAT_VERSION = 1
STATS = ("diverging", "energy", "n_steps", "step_size")


@dataclass(frozen=True)
class Sampler:
    chains: int
    draws: int
    tune: int
    seed: int

    @classmethod
    def checked(cls, chains: int, draws: int, tune: int, seed: int | None) -> "Sampler":
        """The settings, with a fresh seed if none was given, so that every run can be repeated."""
        seed = secrets.randbelow(2**31) if seed is None else seed
        for name, value, least in (
            ("chains", chains, 1),
            ("draws", draws, 20),
            ("tune", tune, 20),
            ("seed", seed, 0),
        ):
            if not isinstance(value, int | np.integer) or not least <= value < 2**63:
                raise refuse("", name, f"{value!r} cannot be used.", f"Give a whole number from {least} up.")
        return cls(int(chains), int(draws), int(tune), int(seed))

    def __str__(self) -> str:
        return f"{self.chains} chains of {self.draws} draws after {self.tune} of tuning, seed {self.seed}"

    def run(self, compiled: Any, stream: int, target_accept: float = 0.8) -> tuple[xr.Dataset, xr.Dataset]:
        """Draws and sampler statistics. Runs on different streams have independent random numbers."""
        import nutpie

        # A blocking call would answer Ctrl-C with a partial trace, as though it had finished.
        running = nutpie.sample(
            compiled.target,
            cores=compiled.cores,
            chains=self.chains,
            draws=self.draws,
            tune=self.tune,
            seed=int(np.random.SeedSequence([self.seed, stream]).generate_state(1)[0]),
            target_accept=target_accept,
            save_warmup=False,
            progress_bar=False,
            blocking=False,
        )
        try:
            groups = groups_of(running.wait())
        except KeyboardInterrupt:
            running.cancel()
            raise
        return groups["posterior"], groups["sample_stats"][list(STATS)].drop_attrs()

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
    import arviz

    faults = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if draws.sizes["chain"] < 2:
            faults.append("one chain cannot be checked")
        else:
            rhat = np.max([v.values.max() for v in arviz.rhat(draws).data_vars.values()])
            if not rhat <= MAX_RHAT:
                faults.append(f"R-hat reaches {rhat:.3f} (limit {MAX_RHAT})")
        ess = np.min([v.values.min() for v in arviz.ess(draws).data_vars.values()])
    if not ess >= MIN_ESS:
        faults.append(f"the effective sample size falls to {ess:.0f} (at least {MIN_ESS} needed)")
    if diverging.mean() > MAX_DIVERGENT:
        faults.append(f"{int(diverging.sum())} of {diverging.size} draws diverged")
    elif diverging.any():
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
