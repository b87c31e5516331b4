"""A stock's parameters as random variables.

A prior's family, values and bounds are all data, so editing one compiles nothing.
"""

import math
from typing import Any

import numpy as np

from shark_bayes.compiled.jit import floats, ints
from shark_bayes.model.lazy import distributions, pt
from shark_bayes.model.variables import DIMS, Values
from shark_bayes.population.rates import with_estimates
from shark_bayes.population.selectivity import softplus
from shark_bayes.stock.priors import Parameter

#: How a prior is stated and sampled: both on the natural scale; sampled by its log; or both by its log.
REAL, POSITIVE, LOGGED = range(3)
#: Stands for no bound: infinities would give gradients that are not numbers.
FAR = 1e30


def confined(x: Any, lower: Any, upper: Any, width: Any, xp: Any = np) -> Any:
    """``x`` itself well inside the bounds, bending over about ``width`` to approach them."""
    return x + width * (softplus((lower - x) / width, xp) - softplus((x - upper) / width, xp))


def unconfined(y: Any, lower: Any, upper: Any, width: Any, xp: Any = np) -> Any:
    """The inverse of :func:`confined`."""
    return y + width * (xp.log(-xp.expm1((lower - y) / width)) - xp.log(-xp.expm1((y - upper) / width)))


def stretched(apart: Any, squeeze: Any, xp: Any = np) -> Any:
    """A distance on a scale that is about its log between ``squeeze`` and 1, and linear elsewhere."""
    return xp.arcsinh(xp.sinh(apart) / squeeze)


def describe(prior: Parameter, width: float | None = None) -> dict[str, float]:
    """A free parameter as the arguments of :class:`distributions.Stated`, centred on its median."""
    kind = LOGGED if prior.dist.startswith("log") else REAL if prior.bounds[0] < 0 else POSITIVE
    with np.errstate(divide="ignore"):
        marks = np.array([*prior.bounds, *prior.quantile(np.array([0.16, 0.5, 0.84]))])
        lower, upper, low, middle, high = np.clip(np.log(marks) if kind else marks, -FAR, FAR)
    width = width or min((high - low) / 2, 1 if kind else math.inf)
    shape = {"mu": 0.0, "precision": 0.0}
    if prior.dist == "beta":
        constant = math.lgamma(prior.mu + prior.sigma) - math.lgamma(prior.mu) - math.lgamma(prior.sigma)
        shape |= {"a": prior.mu, "b": prior.sigma}
    elif "uniform" in prior.dist:
        constant = -math.log(upper - lower if kind == LOGGED else prior.bounds[1] - prior.bounds[0])
    else:
        constant = -math.log(prior.sigma * math.sqrt(2 * math.pi))
        shape = {"mu": prior.mu, "precision": 1 / prior.sigma}
    return shape | {
        "constant": constant - math.log(prior.mass),
        "kind": kind,
        "lower": lower,
        "upper": upper,
        "centre": unconfined(middle, lower, upper, width),
        "width": width,
    }


def prior_inputs(name: str, given: Parameter | list[Parameter]) -> Values:
    """What :func:`parameter` reads, for one parameter or one for each of a dimension."""
    members = given if isinstance(given, list) else [given]
    shaped = floats if isinstance(given, list) else lambda values: floats(values[0])
    free = [describe(member) for member in members if member.free]
    inputs: Values = {}
    if not free or len(free) < len(members):
        inputs[f"{name}_fixed"] = shaped([member.mu for member in members])
    if free and inputs:
        inputs[f"{name}_estimated"] = ints(np.flatnonzero([member.free for member in members]))
    for key in dict.fromkeys(key for each in free for key in each):
        inputs[f"{name}_prior_{key}"] = shaped([each.get(key, 1.0) for each in free])
    return inputs


def is_free(v: Values, name: str) -> bool:
    return f"{name}_prior_mu" in v


def parameter(v: Values, name: str, *, centre: Any = None, least: Any = None, called: str = "") -> Any:
    """A parameter, kept above ``least``. The sampler measures it, or its log, from ``centre``."""
    if not is_free(v, name):
        return v[f"{name}_fixed"]
    keys = (key for key in distributions.Stated.ARGUMENTS if f"{name}_prior_{key}" in v)
    arguments = {key: v[f"{name}_prior_{key}"] for key in keys if key != "centre" or centre is None}
    places = v.get(f"{name}_estimated")
    if centre is not None:
        arguments["centre"] = centre if places is None else centre[places]
    if least is not None:
        arguments["lower"] = pt.maximum(arguments["lower"], pt.log(least))
    if places is None:
        return distributions.Stated(called or name, **arguments, dims=DIMS.get(name) or None)
    return with_estimates(
        v[f"{name}_fixed"], (places,), distributions.Stated(f"{name}_free", **arguments), pt
    )
