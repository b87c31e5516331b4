"""Convergence, measured once on the whole run and stored, so that it survives thinning."""

import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr

from shark_bayes.model.missing_draws import usable
from shark_bayes.model.variables import DIMS, STATUS, Values

MAX_R_HAT = 1.01
MIN_ESS = 400
#: Below this share of draws, divergences are a warning and no failure if a second run agrees with the first.
FEW_DIVERGENCES = 0.001
#: The model's own scalars on which a fit is judged. A user's parameters are judged too.
_REPORTED = ("r0", "pup_survival", "alpha", "steepness", "m_level", "ssf0", "catch_multiplier")
_REFERENCE_POINTS = ("msy", "msy_discards", "f_msy", "spr_msy", "ssf_msy", "n_msy")
#: A selectivity curve is judged at this many ages, and differences below about this size are ignored.
_CURVE_AGES = 5
_CURVE_PRECISION = 0.01
#: Two runs agree if no quantile of what is reported differs by this many Monte Carlo standard errors.
_AGREEMENT = 4.0
#: In log density. A mode that is higher by less may be so narrow that it holds little probability.
_MISSED_MODE = 25.0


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
    found = {}
    for name, draws in watched.items():
        if name in DIMS and np.isnan(draws).any():  # a reference point that some draws lack
            if not usable(draws):
                continue
            draws = np.nan_to_num(draws, nan=np.nanmin(draws))
        # Reference points are solved to about 1e-7, so less spread than this is rounding.
        if not np.ptp(draws) <= 1e-5 * np.abs(draws).max():
            found[name] = draws
    return found


def _is_judged(quantity: str) -> bool:
    name = quantity.partition("[")[0]
    return name not in DIMS or name in (*STATUS, *_REPORTED, *_REFERENCE_POINTS)


def _curve_points(curves: Values, ages: Sequence[int], chains: int) -> dict[str, np.ndarray]:
    """Each curve (draw, age) at a few of the ages where it is uncertain."""
    noise = np.random.default_rng(0)
    points = {}
    for name, curve in curves.items():
        uncertain = np.flatnonzero(curve.std(axis=0) > _CURVE_PRECISION)
        for part in np.array_split(uncertain, _CURVE_AGES):
            if part.size:
                middle = part[part.size // 2]
                # R-hat works on ranks, so without noise it would tell 0.9999 from 1.
                draws = curve[:, middle] + noise.uniform(-0.5, 0.5, len(curve)) * _CURVE_PRECISION
                points[f"selectivity[{name}, age {ages[middle]}]"] = draws.reshape(chains, -1)
    return points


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


def energy_fraction(energy: np.ndarray) -> np.ndarray:
    """Each chain's E-BFMI, from energies (chain, draw). ArviZ's version is compiled at each start."""
    return np.mean(np.diff(energy) ** 2, axis=1) / energy.var(axis=1, ddof=1)


def measure_convergence(
    posterior: xr.Dataset, statistics: xr.Dataset, curves: Values | None = None, ages: Sequence[int] = ()
) -> xr.Dataset:
    """The stored ``convergence`` group of a stock's fit, which has these estimated selectivity ``curves``."""
    watched = _watched(posterior) | _curve_points(curves or {}, ages, posterior.sizes["chain"])
    watched["lp"] = statistics["lp"].to_numpy()
    with np.errstate(all="ignore"):
        bfmi = energy_fraction(statistics["energy"].to_numpy())
    return measure_mixing(watched, statistics["diverging"]).assign(
        judged=("quantity", np.array([_is_judged(name) for name in watched], np.int8)),
        at_max_depth=int(statistics["reached_max_treedepth"].sum()),
        bfmi=float(bfmi.min()),
    )


def _mask(convergence: xr.Dataset) -> np.ndarray:
    """Earlier releases judged every quantity that they measured."""
    if "judged" not in convergence:
        return np.ones(convergence.sizes["quantity"], bool)
    return convergence["judged"].to_numpy() > 0


def judged(convergence: xr.Dataset) -> xr.Dataset:
    """The measures of the quantities that decide whether a fit has converged."""
    return convergence.isel(quantity=_mask(convergence))


def effective_sizes(convergence: xr.Dataset) -> np.ndarray:
    return np.minimum(convergence["ess_bulk"].to_numpy(), convergence["ess_tail"].to_numpy())


def smallest_ess(convergence: xr.Dataset) -> float:
    return float(effective_sizes(judged(convergence)).min())


def poorly_mixed(convergence: xr.Dataset) -> xr.Dataset:
    """The measures of the other quantities that miss the limits, worst first."""
    ess = effective_sizes(convergence)
    passed = (convergence["r_hat"].to_numpy() < MAX_R_HAT) & (ess >= MIN_ESS)
    missed = np.flatnonzero(~passed & ~_mask(convergence))
    return convergence.isel(quantity=missed[np.argsort(ess[missed])])


def plain_quantity(name: str) -> str:
    return "the log density" if name == "lp" else str(name)


def runs_agree(*runs: tuple[xr.Dataset, float]) -> bool:
    """Whether two posteriors, each with its effective sample size, agree in what is reported."""
    (first, first_ess), (second, second_ess) = ((_watched(posterior), ess) for posterior, ess in runs)
    shares = np.array([0.05, 0.5, 0.95])
    error = np.sqrt(shares * (1 - shares) * (1 / first_ess + 1 / second_ess))
    if not min(first_ess, second_ess) >= MIN_ESS / 4:  # so rough a run would agree with anything
        return False
    for name in filter(_is_judged, first.keys() & second.keys()):
        below = (first[name].reshape(-1, 1) < np.quantile(second[name], shares)).mean(axis=0)
        if not (np.abs(below - shares) < _AGREEMENT * error).all():
            return False
    return True


def divergences_excused(convergence: xr.Dataset) -> bool:
    few = int(convergence["divergences"]) < FEW_DIVERGENCES * int(convergence["draws"])
    return few and bool(convergence.get("runs_agree", 0))


def missed_mode(convergence: xr.Dataset) -> str | None:
    """R-hat cannot show that every chain lies in the same minor mode, but the R0 profile can."""
    gain = float(convergence.get("mode_gain", 0))
    if not gain > _MISSED_MODE:
        return None
    return f"the chains missed a mode whose log density is {gain:,.0f} higher, which the R0 profile found"


def convergence_failures(convergence: xr.Dataset, divergent_share: float = 0.0) -> list[str]:
    """Why a run has not converged; empty if it has. So many of its draws may have diverged."""
    measures = judged(convergence)
    names = [plain_quantity(name) for name in measures["quantity"].to_numpy()]
    r_hat = measures["r_hat"].to_numpy()
    ess = effective_sizes(measures)
    failures = [missed] if (missed := missed_mode(convergence)) else []
    if np.isnan(r_hat).any():
        failures.append("R-hat could not be computed (it needs two chains that move)")
    elif r_hat.max() >= MAX_R_HAT:
        failures.append(f"R-hat is {r_hat.max():.3f} for {names[r_hat.argmax()]} (limit {MAX_R_HAT})")
    if not ess.min() >= MIN_ESS:
        failures.append(
            f"effective sample size is {ess.min():.0f} for {names[ess.argmin()]} (needs {MIN_ESS})"
        )
    divergences = int(measures["divergences"])
    draws = int(measures["draws"])
    if divergences > divergent_share * draws and not divergences_excused(measures):
        failures.append(f"{divergences} of {draws} draws diverged")
    return failures
