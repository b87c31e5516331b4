"""The model's own distributions. A free variable's has the coordinates in which every sampler moves it.

A change of coordinates carries its Jacobian, so it leaves the posterior as it is.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions import Continuous
from pymc.logprob.transforms import Transform
from pytensor.tensor.random.op import RandomVariable

from shark_bayes.model.ar1 import normal_log_density, stationary_sd, yearly_states
from shark_bayes.model.observations.dirichlet_multinomial import draw_counts, log_probability
from shark_bayes.model.priors import FAR, LOGGED, Prior, confined, stretched, unconfined
from shark_bayes.stock.priors import Parameter, is_flat


class _Confined(Transform):
    """From the real line into a prior's bounds. For R0 it also stretches the line about ``centre``."""

    name = "confined"

    def __init__(self, stretched: bool) -> None:
        self.stretched = stretched

    def _unbounded(self, x: Any, inputs: tuple[Any, ...]) -> tuple[Any, Any]:
        *_, centre, width, squeeze, offset = inputs
        if not self.stretched:
            return centre + width * x, pt.log(width)
        near = squeeze * pt.sinh(offset + x)
        return centre + pt.arcsinh(near), pt.log(squeeze * pt.cosh(offset + x)) - pt.log1p(near**2) / 2

    def backward(self, x: Any, *inputs: Any) -> Any:
        *_, kind, lower, upper, _, width, _, _ = inputs
        scaled = confined(self._unbounded(x, inputs)[0], lower, upper, width, pt)
        return pt.switch(kind > 0, pt.exp(scaled * (kind > 0)), scaled)

    def forward(self, value: Any, *inputs: Any) -> Any:
        *_, kind, lower, upper, centre, width, squeeze, offset = inputs
        apart = unconfined(pt.switch(kind > 0, pt.log(value), value), lower, upper, width, pt) - centre
        return stretched(apart, squeeze, pt) - offset if self.stretched else apart / width

    def log_jac_det(self, x: Any, *inputs: Any) -> Any:
        *_, kind, lower, upper, _, width, _, _ = inputs
        unbounded, slope = self._unbounded(x, inputs)
        bend = pt.softplus((lower - unbounded) / width) + pt.softplus((unbounded - upper) / width)
        logged = (kind > 0) * confined(unbounded, lower, upper, width, pt)
        return slope - bend + pt.log1mexp((lower - upper) / width) + logged


def _draw_stated(share: float, *arguments: float) -> float:
    mu, precision, a, b, _, kind, lower, upper, centre = arguments
    bounds = np.exp(np.minimum([lower, upper], 700)) if kind else (lower, upper)
    family: Any = ("log" if kind == LOGGED else "") + ("normal" if precision else "uniform")
    prior = Parameter(
        dist=family, mu=mu, sigma=1 / (precision or 1), lower=bounds[0], upper=min(bounds[1], FAR**9)
    )
    if (a, b) != (1, 1):
        prior = prior.model_copy(update={"dist": "beta", "mu": a, "sigma": b})
    return np.exp(centre) if is_flat(prior) and abs(lower) > 25 else prior.quantile(share)


class _StatedVariable(RandomVariable):
    name = "stated_prior"
    dtype = "floatX"
    signature = ",".join(["()"] * 12) + "->()"
    _print_name = ("Prior", "\\operatorname{Prior}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> Any:
        shares = rng.uniform(size=arguments[-1] or np.broadcast(*arguments[:-1]).shape)
        return np.vectorize(_draw_stated, otypes=[float])(shares, *arguments[:9])


class Stated(Continuous):
    """A stock file's prior: normal or uniform on the value or its log, or beta; within bounds.

    A prior that is flat over many orders of magnitude gives no useful draw, so its draws are at ``centre``.
    Raising ``lower`` does not rescale it: the joint prior is then the stated ones, given that condition.
    """

    rv_op = _StatedVariable()

    def __new__(cls, name: str, prior: Prior, **arguments: Any) -> Any:
        transform = _Confined(stretched=prior.squeeze is not None)
        return super().__new__(cls, name, prior, default_transform=transform, **arguments)

    @classmethod
    def dist(cls, prior: Prior, **arguments: Any) -> Any:  # type: ignore[override]
        given = [
            pt.as_tensor(np.float64(field != "offset") if value is None else value)
            for field, value in prior._asdict().items()
        ]
        return super().dist(given, **arguments)

    def support_point(variable: Any, size: Any, *inputs: Any) -> Any:
        return _Confined(stretched=True).backward(pt.zeros_like(inputs[0]), *inputs)

    def logp(value: Any, mu: Any, precision: Any, a: Any, b: Any, constant: Any, kind: Any, *_: Any) -> Any:
        logged = kind >= LOGGED
        log = pt.log(pt.switch(logged, value, 1))
        density = constant - ((pt.switch(logged, log, value) - mu) * precision) ** 2 / 2 - log
        if _is_default(a) and _is_default(b):  # no member is beta
            return density
        share = pt.switch(pt.eq(a, 1) & pt.eq(b, 1), 0.5, value)
        return density + (a - 1) * pt.log(share) + (b - 1) * pt.log1p(-share)


def _is_default(variable: Any) -> bool:
    """Whether it is the constant 1, perhaps broadcast. A named input may be given another value later."""
    if isinstance(variable, pt.TensorConstant):
        return bool((variable.data == 1).all())
    return bool(variable.owner and not variable.name and _is_default(variable.owner.inputs[0]))


class _Scaled(Transform):
    name = "scaled"

    def backward(self, x: Any, *inputs: Any) -> Any:
        return inputs[-2] + inputs[-1] * x

    def forward(self, value: Any, *inputs: Any) -> Any:
        return (value - inputs[-2]) / inputs[-1]

    def log_jac_det(self, x: Any, *inputs: Any) -> Any:
        return pt.log(inputs[-1])


class _PinnedVariable(RandomVariable):
    name = "pinned"
    dtype = "floatX"
    signature = "(),()->()"
    _print_name = ("Flat", "\\operatorname{Flat}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, centre: Any, scale: Any, size: Any) -> Any:
        return rng.normal(centre, scale, size)


class Pinned(Continuous):
    """A flat variable that data hold within about ``scale`` of ``centre``, which is where its draws fall."""

    rv_op = _PinnedVariable()

    def __new__(cls, name: str, centre: Any, scale: Any) -> Any:
        return super().__new__(cls, name, centre, scale, default_transform=_Scaled())

    @classmethod
    def dist(cls, centre: Any, scale: Any, **arguments: Any) -> Any:  # type: ignore[override]
        return super().dist([centre, scale], **arguments)

    def support_point(variable: Any, size: Any, centre: Any, scale: Any) -> Any:
        return centre

    def logp(value: Any, centre: Any, scale: Any) -> Any:
        return pt.zeros_like(value)


class _Rotated(Transform):
    name = "rotated"

    def backward(self, x: Any, *inputs: Any) -> Any:
        centre, scale, basis = inputs[-3:]
        return centre + pt.dot((scale * x)[None], basis)[0]

    def forward(self, value: Any, *inputs: Any) -> Any:
        centre, scale, basis = inputs[-3:]
        return pt.linalg.solve(basis.T, value - centre) / scale

    def log_jac_det(self, x: Any, *inputs: Any) -> Any:
        return pt.log(inputs[-2]).sum()  # the basis has a determinant of 1


class _SmoothedVariable(RandomVariable):
    name = "smoothed"
    dtype = "floatX"
    signature = "(c),(c),(c,c)->(c)"
    _print_name = ("Flat", "\\operatorname{Flat}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, centre: Any, scale: Any, basis: Any, size: Any) -> Any:
        shocks = rng.standard_normal((*(size or ()), centre.shape[-1]))
        return centre + np.einsum("...k,...kc->...c", scale * shocks, basis)


class Smoothed(Continuous):
    """As :class:`Pinned`, for a vector whose ``scale`` is that along each row of a ``basis``."""

    rv_op = _SmoothedVariable()

    def __new__(cls, name: str, centre: Any, scale: Any, basis: Any) -> Any:
        return super().__new__(cls, name, centre, scale, basis, default_transform=_Rotated())

    @classmethod
    def dist(cls, centre: Any, scale: Any, basis: Any, **arguments: Any) -> Any:  # type: ignore[override]
        return super().dist([centre, scale, basis], **arguments)

    def support_point(variable: Any, size: Any, centre: Any, *_: Any) -> Any:
        return centre

    def logp(value: Any, *_: Any) -> Any:
        return 0 * value.sum()


class _Innovations(Transform):
    """States from standard shocks, as at the prior's median rho."""

    name = "innovations"

    def backward(self, x: Any, *inputs: Any) -> Any:
        *_, sd, response = inputs
        return sd[:, None] * pt.dot(x, response)

    def forward(self, value: Any, *inputs: Any) -> Any:
        *_, sd, response = inputs
        return pt.linalg.solve(response.T, (value / sd[:, None]).T).T

    def log_jac_det(self, x: Any, *inputs: Any) -> Any:
        *_, sd, response = inputs
        return x.shape[0] * pt.log(response[0, 0]) + x.shape[1] * pt.log(sd).sum()


class _AR1Variable(RandomVariable):
    name = "ar1"
    dtype = "floatX"
    signature = "(s),(s),(y,y)->(s,y)"
    _print_name = ("AR1", "\\operatorname{AR1}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, rho: Any, sd: Any, response: Any, size: Any) -> Any:
        innovations = rng.standard_normal((*(size or rho.shape[:-1]), rho.shape[-1], response.shape[-1]))
        return yearly_states(rho[..., None], sd[..., None], innovations)


class AR1(Continuous):
    """Stationary AR(1) states (series, year) about 0. ``response`` is each year's to each year's shock."""

    rv_op = _AR1Variable()

    def __new__(cls, name: str, rho: Any, sd: Any, response: Any) -> Any:
        return super().__new__(cls, name, rho, sd, response, default_transform=_Innovations())

    @classmethod
    def dist(cls, rho: Any, sd: Any, response: Any, **arguments: Any) -> Any:  # type: ignore[override]
        return super().dist([rho, sd, response], **arguments)

    def support_point(variable: Any, size: Any, rho: Any, sd: Any, response: Any) -> Any:
        return pt.zeros((rho.shape[0], response.shape[0]))

    def logp(value: Any, rho: Any, sd: Any, response: Any) -> Any:
        first = normal_log_density(value[:, 0], stationary_sd(rho, sd, pt), pt)
        return first + normal_log_density(value[:, 1:] - rho[:, None] * value[:, :-1], sd[:, None], pt).sum()


class _CompositionVariable(RandomVariable):
    name = "composition"
    dtype = "floatX"
    signature = "(c),(),(),()->(c)"
    _print_name = ("DirichletMultinomial", "\\operatorname{DirichletMultinomial}")

    @classmethod
    def rng_fn(
        cls, rng: np.random.Generator, shares: Any, n: Any, theta: Any, dispersed: Any, size: Any
    ) -> Any:
        shares = np.broadcast_to(shares, (*(size or shares.shape[:-1]), shares.shape[-1]))
        return draw_counts(rng, shares, n, np.where(dispersed, theta, np.inf))


class Composition(Continuous):
    """Counts (sample, cell) about expected shares; see :mod:`dirichlet_multinomial`."""

    rv_op = _CompositionVariable()

    @classmethod
    def dist(cls, shares: Any, n: Any, theta: Any, dispersed: Any, **arguments: Any) -> Any:  # type: ignore[override]
        return super().dist([shares, n, theta, dispersed], **arguments)

    def support_point(variable: Any, size: Any, shares: Any, n: Any, *_: Any) -> Any:
        return shares * n[..., None]

    def logp(value: Any, shares: Any, n: Any, theta: Any, dispersed: Any) -> Any:
        return log_probability(value, shares, n, theta, dispersed, pt)
