"""Convergence, measured once on the whole run and stored, so that it survives thinning."""

import warnings

import numpy as np
import xarray as xr

from shark_bayes.compat import energy_fraction
from shark_bayes.model.variables import STATUS

MAX_R_HAT, MIN_ESS = 1.01, 400


def by_quantity(posterior: xr.Dataset) -> dict[str, np.ndarray]:
    """Scalars, and each member of a vector as ``name[label]``, each (chain, draw)."""
    quantities = {}
    for name, variable in posterior.data_vars.items():
        if variable.ndim == 2:
            quantities[str(name)] = variable.to_numpy()
        else:
            for position, label in enumerate(variable[variable.dims[2]].to_numpy()):
                quantities[f"{name}[{label}]"] = variable.to_numpy()[..., position]
    return quantities


def _watched(posterior: xr.Dataset) -> dict[str, np.ndarray]:
    """Last-year status and every scalar that varies."""
    scalars = [
        name
        for name, variable in posterior.data_vars.items()
        if variable.ndim == 2 or (variable.ndim == 3 and "year" not in variable.dims)
    ]
    watched = {name: posterior[name].to_numpy()[..., -1] for name in STATUS} | by_quantity(posterior[scalars])
    # Reference points are solved to about 1e-7, so less spread than this is rounding.
    return {name: draws for name, draws in watched.items() if not np.ptp(draws) <= 1e-5 * np.abs(draws).max()}


def measure_mixing(watched: dict[str, np.ndarray], diverging: xr.DataArray) -> xr.Dataset:
    """What :func:`convergence_failures` judges, for quantities that are each (chain, draw)."""
    import arviz

    draws = xr.Dataset({"x": (("chain", "draw", "quantity"), np.stack(list(watched.values()), axis=-1))})
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # too few chains or draws give NaN, which fails the check
        several = draws.sizes["chain"] > 1
        measures = {
            "r_hat": arviz.rhat(draws)["x"].to_numpy() if several else np.full(len(watched), np.nan),
            "ess_bulk": arviz.ess(draws, method="bulk")["x"].to_numpy(),
            "ess_tail": arviz.ess(draws, method="tail", prob=(0.05, 0.95))["x"].to_numpy(),
        }
    return xr.Dataset(
        {name: ("quantity", values) for name, values in measures.items()}
        | {"divergences": int(diverging.sum()), "draws": diverging.size},
        coords={"quantity": list(watched)},
    )


def measure_convergence(posterior: xr.Dataset, statistics: xr.Dataset) -> xr.Dataset:
    """The stored ``convergence`` group of a stock's fit."""
    watched = _watched(posterior) | {"lp": statistics["lp"].to_numpy()}
    with np.errstate(all="ignore"):
        bfmi = energy_fraction(statistics["energy"].to_numpy())
    return measure_mixing(watched, statistics["diverging"]).assign(
        at_max_depth=int(statistics["reached_max_treedepth"].sum()), bfmi=float(bfmi.min())
    )


def convergence_failures(convergence: xr.Dataset, divergent_share: float = 0.0) -> list[str]:
    """Why a run has not converged; empty if it has. So many of its draws may have diverged."""
    failures, names = [], convergence["quantity"].to_numpy()
    r_hat = convergence["r_hat"].to_numpy()
    ess = np.minimum(convergence["ess_bulk"].to_numpy(), convergence["ess_tail"].to_numpy())
    if np.isnan(r_hat).any():
        failures.append("R-hat could not be computed (it needs two chains that move)")
    elif r_hat.max() >= MAX_R_HAT:
        failures.append(f"R-hat is {r_hat.max():.3f} for {names[r_hat.argmax()]} (limit {MAX_R_HAT})")
    if not ess.min() >= MIN_ESS:
        failures.append(
            f"effective sample size is {ess.min():.0f} for {names[ess.argmin()]} (needs {MIN_ESS})"
        )
    divergences, draws = int(convergence["divergences"]), int(convergence["draws"])
    if divergences > divergent_share * draws:
        failures.append(f"{divergences} of {draws} draws diverged")
    return failures
