"""A stock's parameters as random variables.

A prior's family, values and bounds are all data, so editing one compiles nothing.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from shark_bayes.compiled.jit import floats, ints
from shark_bayes.model.inputs import Array, Dims
from shark_bayes.model.lazy import distributions, pt
from shark_bayes.population.backends import softplus, with_estimates
from shark_bayes.stock.priors import Parameter

#: The priors of the stock file by name, as a list where the variable has a dimension.
Parameters: TypeAlias = dict[str, Parameter | list[Parameter]]

#: How a prior is stated and sampled: both on the natural scale; sampled by its log; or both by its log.
REAL, POSITIVE, LOGGED = range(3)
#: Stands for no bound: infinities would give gradients that are not numbers.
FAR = 1e30


def confined(x: Array, lower: Array, upper: Array, width: Array, xp: Any = np) -> Array:
    """``x`` itself well inside the bounds, bending over about ``width`` to approach them."""
    return x + width * (softplus((lower - x) / width, xp) - softplus((x - upper) / width, xp))


def unconfined(y: Array, lower: Array, upper: Array, width: Array, xp: Any = np) -> Array:
    """The inverse of :func:`confined`."""
    return y + width * (xp.log(-xp.expm1((lower - y) / width)) - xp.log(-xp.expm1((y - upper) / width)))


def stretched(distance: Array, squeeze: Array, xp: Any = np) -> Array:
    """A distance on a scale that is about its log between ``squeeze`` and 1, and linear elsewhere."""
    return xp.arcsinh(xp.sinh(distance) / squeeze)


class Prior(NamedTuple):
    """The arguments of :class:`distributions.Stated`. With y the value x or its log,

        log p(y) = constant - ((y - mu) precision)^2 / 2 + (a - 1) log x + (b - 1) log(1 - x)

    The bounds, ``centre`` and ``width`` are on the scale on which it is sampled.
    """

    mu: Array
    precision: Array  # 1 / sd, or 0 if the prior is not normal
    a: Array | None  # None, which counts as 1, unless a prior is beta
    b: Array | None
    constant: Array
    kind: Array  # REAL, POSITIVE or LOGGED
    lower: Array
    upper: Array
    centre: Array
    width: Array
    squeeze: Array | None = None  # for R0 alone; see `stretched`
    offset: Array | None = None


def prior_of(given: Parameter, width: float | None = None) -> Prior:
    """That of an estimated parameter, centred on its median."""
    kind = LOGGED if given.dist.startswith("log") else REAL if given.bounds[0] < 0 else POSITIVE
    with np.errstate(divide="ignore"):
        marks = np.array([*given.bounds, *given.quantile(np.array([0.16, 0.5, 0.84]))])
        lower, upper, low, middle, high = np.clip(np.log(marks) if kind else marks, -FAR, FAR)
    width = width or min((high - low) / 2, 1.0 if kind else math.inf)
    beta = given.dist == "beta"
    normal = "normal" in given.dist
    if beta:
        constant = math.lgamma(given.mu + given.sigma) - math.lgamma(given.mu) - math.lgamma(given.sigma)
    elif normal:
        constant = -math.log(given.sigma * math.sqrt(2 * math.pi))
    else:
        constant = -math.log(upper - lower if kind == LOGGED else given.bounds[1] - given.bounds[0])
    return Prior(
        mu=given.mu if normal else 0.0,
        precision=1 / given.sigma if normal else 0.0,
        a=given.mu if beta else None,
        b=given.sigma if beta else None,
        constant=constant - math.log(given.mass),
        kind=float(kind),
        lower=lower,
        upper=upper,
        centre=unconfined(middle, lower, upper, width),
        width=width,
    )


class ParameterInputs(NamedTuple):
    """One parameter, or one for each member of a dimension. Any of the members may be estimated."""

    name: str
    dims: tuple[str, ...]
    variable: str  # the name of its random variable
    fixed: Array | None  # None if every member is estimated
    estimated: Array | None  # which members are, if only some
    prior: Prior | None  # of those members

    @property
    def is_estimated(self) -> bool:
        return self.prior is not None

    @property
    def sampled_shape(self) -> tuple[int, ...] | None:
        return self.prior.mu.shape if self.prior else None

    def declare(self, *, centre: Array = None, least: Array = None) -> Array:
        """The parameter, kept above ``least``. The sampler measures it, or its log, from ``centre``."""
        prior = self.prior
        if prior is None:
            return self.fixed
        if centre is not None:
            prior = prior._replace(centre=centre if self.estimated is None else centre[self.estimated])
        if least is not None:
            prior = prior._replace(lower=pt.maximum(prior.lower, pt.log(least)))
        if self.estimated is None:
            return distributions.Stated(self.variable, prior, dims=self.dims or None)
        return with_estimates(self.fixed, (self.estimated,), distributions.Stated(self.variable, prior), pt)


def _parameter_inputs(name: str, dims: tuple[str, ...], members: list[Parameter]) -> ParameterInputs:
    def stacked(values: Any) -> Array:
        return floats(values if dims else values[0])

    def argument(values: tuple[Any, ...]) -> Array:
        unused = all(value is None for value in values)
        return None if unused else stacked([1.0 if value is None else value for value in values])

    fixed = stacked([member.mu for member in members])
    priors = [prior_of(member) for member in members if member.free]
    if not priors:
        return ParameterInputs(name, dims, name, fixed, None, None)
    prior = Prior._make(map(argument, zip(*priors, strict=True)))
    if len(priors) == len(members):
        return ParameterInputs(name, dims, name, None, None, prior)
    estimated = ints(np.flatnonzero([member.free for member in members]))
    return ParameterInputs(name, dims, f"{name}_free", fixed, estimated, prior)


def members_of(given: Parameter | list[Parameter]) -> list[Parameter]:
    return given if isinstance(given, list) else [given]


def parameter_inputs(parameters: Parameters, dims: Dims) -> dict[str, ParameterInputs]:
    return {
        name: _parameter_inputs(name, dims[name], members_of(given)) for name, given in parameters.items()
    }
