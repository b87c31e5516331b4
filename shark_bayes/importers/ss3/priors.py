"""Stock Synthesis's priors as a stock file's. An estimate is never used: that would count the data twice."""

from collections.abc import Callable
from typing import Any

import numpy as np

from shark_bayes.importers.ss3 import parameters as kinds
from shark_bayes.importers.ss3.parameters import Parameter
from shark_bayes.stock.priors import Prior, as_parameter, log_sd_of

_ONE_SD = np.array([0.16, 0.5, 0.84])


def stated_prior(line: Parameter, *, used: bool = True) -> dict[str, Any]:
    """Within its bounds. A beta is given the normal of its mean and sd, and a gamma the lognormal."""
    kind = line.prior_type * used
    mean = np.float64(line.prior)
    sd = np.float64(line.prior_sd)
    given: dict[str, Any] = {"dist": "uniform"}
    if kind == kinds.SYMMETRIC_BETA:
        mean = np.float64(line.low + line.high) / 2
        sd = (line.high - line.low) / np.sqrt(4 * (2 * sd + 3))
    if kind in (kinds.NORMAL, kinds.BETA) or (kind == kinds.SYMMETRIC_BETA and line.prior_sd > 0.5):
        given = {"dist": "normal", "mean": float(mean), "sd": float(sd)}
    elif kind in (kinds.LOGNORMAL, kinds.LOGNORMAL_BY_MEAN, kinds.GAMMA):
        if kind == kinds.GAMMA:
            mean, sd = np.log(mean), log_sd_of(sd / mean)
        median = np.exp(mean - (kind != kinds.LOGNORMAL) * sd**2 / 2)
        given = {"dist": "lognormal", "median": float(median), "log_sd": float(sd)}
    return given | {"lower": line.low, "upper": line.high}


def is_informative(line: Parameter) -> bool:
    """A prior that lies mostly beyond the bounds is flat within them."""
    try:
        prior = as_parameter(Prior(**stated_prior(line)))
    except ValueError:
        return False
    return prior.dist != "uniform" and prior.mass > 0.5


def in_words(line: Parameter, prior: dict[str, Any]) -> str:
    near = {kinds.SYMMETRIC_BETA: "beta", kinds.BETA: "beta", kinds.GAMMA: "gamma"}.get(int(line.prior_type))
    return f"estimated, with a {prior['dist']} prior" + (f" in place of its {near}" if near else "")


def scaled(prior: dict[str, Any], factor: float) -> dict[str, Any]:
    return {key: value if key in ("dist", "log_sd") else value * factor for key, value in prior.items()}


def quantiles(prior: dict[str, Any], shares: Any = _ONE_SD) -> Any:
    try:
        return as_parameter(Prior(**prior)).quantile(shares)
    except ValueError:  # as of an sd of 0, or bounds that are reversed
        return np.full(len(shares), np.nan)


def carried(
    prior: dict[str, Any], convert: Callable[[float], float], *, logged: bool
) -> dict[str, Any] | None:
    """The normal or lognormal with the median and spread of a function of the parameter, if there is one."""
    marks = np.array([convert(value) for value in quantiles(prior)])
    low, middle, high = np.log(marks) if logged else marks
    if not 0 < (spread := float(abs(high - low) / 2)) < np.inf:
        return None
    if logged:
        return {"dist": "lognormal", "median": float(np.exp(middle)), "log_sd": spread}
    mean = float(middle) if abs(middle) > 1e-9 * spread else 0.0  # a rounding error would be written out
    return {"dist": "normal", "mean": mean, "sd": spread}


def within_bounds(prior: dict[str, Any], line: Parameter) -> dict[str, Any]:
    """Cut to the line's bounds, and uniform between them if it would leave them almost nothing."""
    bounds = {
        "lower": max(line.low, prior.get("lower", 0 if prior["dist"] == "lognormal" else -np.inf)),
        "upper": min(line.high, prior.get("upper", np.inf)),
    }
    if not bounds["lower"] < bounds["upper"]:
        return prior
    first, last = quantiles(prior, np.array([0.01, 0.99]))
    overlaps = first < bounds["upper"] and bounds["lower"] < last
    return (prior if overlaps else {"dist": "uniform"}) | bounds


def narrower(own: dict[str, Any] | None, default: dict[str, Any]) -> dict[str, Any]:
    """A vague prior harms no search for a mode, but a posterior would wander over all that it allows."""
    if own is None:
        return default
    own = own | {key: default[key] for key in ("lower", "upper") if key in default}
    widths = [np.ptp(np.log(quantiles(p)) if "median" in own else quantiles(p)) for p in (own, default)]
    return own if widths[0] < widths[1] else default
