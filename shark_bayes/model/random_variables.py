"""A stock's priors and latent states as PyMC variables."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from shark_bayes.compiled.jit import floats
from shark_bayes.model.design import Cells
from shark_bayes.stock.priors import Parameter

_FAMILIES = {
    "normal": (pm.Normal, -math.inf, math.inf),
    "lognormal": (pm.LogNormal, 0, math.inf),
    "beta": (pm.Beta, 0, 1),
}


def prior(name: str, parameter: Parameter, least: Any = None, dims: str | None = None) -> Any:
    """A free scalar (or one for each of ``dims``), kept above ``least`` if that is given."""
    low, high = parameter.bounds
    lower = low if least is None else pt.maximum(least, low)
    if parameter.dist == "uniform":
        return pm.Uniform(name, lower, high, dims=dims)
    if parameter.dist == "loguniform":
        return pt.exp(pm.Uniform(f"log_{name}", pt.log(lower), math.log(high), dims=dims))
    family, bottom, top = _FAMILIES[parameter.dist]
    if least is None and (low, high) == (bottom, top):
        return family(name, parameter.mu, parameter.sigma, dims=dims)
    lower, upper = None if least is None and low == -math.inf else lower, None if high == math.inf else high
    return pm.Truncated(name, family.dist(parameter.mu, parameter.sigma), lower, upper, dims=dims)


def log_share_above(parameter: Parameter, least: Any) -> Any:
    """The log of the prior probability that a parameter exceeds ``least``."""
    if not parameter.free:
        return pt.switch(parameter.mu > least, 0.0, -np.inf)
    low, high = parameter.bounds
    lower = pt.clip(least, low, high)
    if "uniform" in parameter.dist:
        scale = pt.log if parameter.dist == "loguniform" else pt.as_tensor
        return pt.log((scale(high) - scale(lower)) / (scale(high) - scale(low)))
    below = pt.exp(pm.logcdf(_FAMILIES[parameter.dist][0].dist(parameter.mu, parameter.sigma), lower))
    return pt.log((parameter.cdf(high) - below) / parameter.mass)


def scalar(name: str, parameter: Parameter, least: Any = None) -> Any:
    return prior(name, parameter, least) if parameter.free else pt.constant(np.float64(parameter.mu))


def _start_at_zero(variable: Any, size: Any, *parameters: Any) -> Any:
    return pt.zeros_like(parameters[0])


def _shifted(name: str, parameter: Parameter, shift: Any, dims: str | None) -> Any:
    """A log-family parameter, sampled as its log less ``shift``: the same prior, with unit Jacobian."""
    low, high = (math.log(bound) if bound > 0 else -math.inf for bound in parameter.bounds)

    def dist(shift: Any, size: Any) -> Any:
        if parameter.dist == "loguniform":
            return pm.Uniform.dist(low - shift, high - shift, size=size)
        if (low, high) == (-math.inf, math.inf):
            return pm.Normal.dist(parameter.mu - shift, parameter.sigma, size=size)
        return pm.TruncatedNormal.dist(
            parameter.mu - shift, parameter.sigma, lower=low - shift, upper=high - shift, size=size
        )

    def start(variable: Any, size: Any, shift: Any) -> Any:
        return pt.clip(0 * shift, low - shift + (margin := min((high - low) / 2, 2)), high - shift - margin)

    offset = pm.CustomDist(
        f"{name}_offset", shift, dist=dist, support_point=start, default_transform=None, dims=dims
    )
    return pt.exp(offset + shift)


def vector(name: str, parameters: list[Parameter], dim: str, shift: Any = None) -> Any:
    """A parameter for each of ``dim``: one variable if they share a prior, else one each, by position."""

    def make(name: str, parameter: Parameter, shift: Any, dims: str | None) -> Any:
        if shift is not None and parameter.dist.startswith("log"):
            return _shifted(name, parameter, shift, dims)
        return prior(name, parameter, dims=dims)

    if not any(parameter.free for parameter in parameters):
        return pt.constant(floats([parameter.mu for parameter in parameters]))
    if len(set(parameters)) == 1:
        return make(name, parameters[0], shift, dim)
    return pt.stack(
        [
            make(f"{name}_{at}", p, None if shift is None else shift[at], None)
            if p.free
            else np.float64(p.mu)
            for at, p in enumerate(parameters)
        ]
    )


def _power(rho: Any, lag: Any) -> Any:
    # The slope of rho ** 0 is NaN at rho = 0.
    return pt.switch(lag > 0, rho ** np.maximum(lag, 1), 1.0)


def _links(cells: Cells, rho: Any, sd: Any) -> tuple[Any, Any]:
    """Each state's regression on the one before it, and the sd that is left."""
    rho, sd = rho[cells.series], sd[cells.series]
    link = _power(rho, cells.gap) * (cells.gap > 0)
    return link, sd * pt.sqrt((1 - link**2) / (1 - rho**2))


def _ar1_logp(value: Any, mean: Any, link: Any, spread: Any) -> Any:
    deviation = value - mean
    return pm.logp(pm.Normal.dist(link * pt.roll(deviation, 1, axis=-1), spread), deviation).sum(axis=-1)


def _ar1_random(mean: Any, link: Any, spread: Any, rng: Any = None, size: Any = None) -> Any:
    deviation = spread * rng.standard_normal((*(size or ()), *mean.shape[-1:]))
    for at in range(1, deviation.shape[-1]):
        deviation[..., at] += link[..., at] * deviation[..., at - 1]
    return mean + deviation


def centred_ar1(name: str, cells: Cells, mean: Any, rho: Any, sd: Any) -> Any:
    """Stationary AR(1) states about ``mean``, sampled directly: for where data pin each one."""
    pm.modelcontext(None).add_coord(f"{name}_cell", np.arange(cells.size))
    return pm.CustomDist(
        name,
        mean,
        *_links(cells, rho, sd),
        logp=_ar1_logp,
        random=_ar1_random,
        support_point=_start_at_zero,
        signature="(n),(n),(n)->(n)",
        dims=f"{name}_cell",
    )


def non_centred_ar1(name: str, cells: Cells, rho: Any, sd: Any) -> Any:
    """Stationary AR(1) states about 0, built from standard innovations: for where data are weak."""
    if not cells.size:
        return pt.zeros(0)
    pm.modelcontext(None).add_coord(f"{name}_cell", np.arange(cells.size))
    shocks, states = _links(cells, rho, sd)[1] * pm.Normal(name, dims=f"{name}_cell"), []
    for series in np.unique(cells.series):
        own = slice(*cells.start[series : series + 2].tolist())
        lag = cells.year[own, None] - cells.year[own]
        states.append((_power(rho[series], lag) * (lag >= 0) * shocks[own]).sum(axis=1))
    return pt.concatenate(states)
