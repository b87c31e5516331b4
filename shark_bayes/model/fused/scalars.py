"""Scalar priors, and the maps from the sampler's coordinates onto their supports."""

import math

import numpy as np

from shark_bayes.compiled.jit import Floats, kernel
from shark_bayes.model.fused.plan import (
    ALPHA,
    BETA,
    CONSTANT,
    IS_LOG,
    LOWER,
    MU,
    NORMAL,
    PUP_SURVIVAL,
    SHAPE,
    SIGMA,
    UPPER,
    prior_row,
)
from shark_bayes.stock.priors import Parameter


@kernel
def _shape(prior: Floats, u: float) -> tuple[float, float]:
    """The log prior of ``u`` (the value, or its log for a log family) and its slope."""
    if prior[SHAPE] == NORMAL:
        z = (u - prior[MU]) / prior[SIGMA]
        return prior[CONSTANT] - z * z / 2, -z / prior[SIGMA]
    if prior[SHAPE] == BETA:
        a, b = prior[MU] - 1, prior[SIGMA] - 1
        return prior[CONSTANT] + a * math.log(u) + b * math.log1p(-u), a / u - b / (1 - u)
    return prior[CONSTANT], 0.0


@kernel
def on_log_scale(prior: Floats, log_value: float) -> tuple[float, float]:
    """The log prior of a positive value's log, and its slope. Bounds are walls."""
    u = log_value if prior[IS_LOG] else math.exp(log_value)
    if not prior[LOWER] <= u <= prior[UPPER]:
        return -np.inf, 0.0
    density, slope = _shape(prior, u)
    return (density, slope) if prior[IS_LOG] else (density + log_value, slope * u + 1)


@kernel
def constrain(prior: Floats, x: float, least: float, value_bar: float) -> tuple[float, float, float, float]:
    """Map ``x`` into the prior's support, above ``least``.

    Returns the value, its log prior with the Jacobian, and (given the value's adjoint) the adjoints
    of ``x`` and ``least``.
    """
    floor = math.log(least) if prior[IS_LOG] and least > 0 else least
    low, high = max(prior[LOWER], floor), prior[UPPER]
    tail = math.exp(-abs(x))
    softplus, rising = max(x, 0.0) + math.log1p(tail), (1.0 if x > 0 else tail) / (1 + tail)
    u, u_x, u_low, jacobian, jacobian_x, jacobian_low = x, 1.0, 0.0, 0.0, 0.0, 0.0
    if low > -np.inf and high < np.inf:
        u, u_x, u_low = low + (high - low) * rising, (high - low) * rising * (1 - rising), 1 - rising
        jacobian, jacobian_x = math.log(high - low) + x - 2 * softplus, 1 - 2 * rising
        jacobian_low = -1 / (high - low)
    elif low > -np.inf or high < np.inf:
        # Softplus, not exp: far from its bound the value keeps the prior's own shape.
        edge, width, u_low = (low, prior[SIGMA], 1.0) if low > -np.inf else (high, -prior[SIGMA], 0.0)
        u, u_x = edge + width * softplus, width * rising
        jacobian, jacobian_x = math.log(prior[SIGMA]) + x - softplus, 1 - rising
    density, u_bar = _shape(prior, u)
    value = math.exp(u) if prior[IS_LOG] else u
    u_bar += value_bar * (value if prior[IS_LOG] else 1.0)
    least_bar = 0.0
    if floor > prior[LOWER]:
        least_bar = (u_bar * u_low + jacobian_low) / (least if prior[IS_LOG] else 1.0)
    return value, density + jacobian, u_bar * u_x + jacobian_x, least_bar


def coordinate_of(parameter: Parameter, value: Floats) -> Floats:
    """The inverse of :func:`constrain`."""
    prior = prior_row(parameter)
    u, low, high = np.log(value) if prior[IS_LOG] else value, prior[LOWER], prior[UPPER]
    if low > -np.inf and high < np.inf:
        return np.log((u - low) / (high - u))
    if low == -np.inf and high == np.inf:
        return u
    softplus = np.abs(u - (low if low > -np.inf else high)) / prior[SIGMA]
    return softplus + np.log(-np.expm1(-softplus))


@kernel
def least_productivity(measure: int, phi0: float, phi_hist: float) -> tuple[float, float, float]:
    """The productivity at which the starting stock vanishes, and its slopes in the two arguments."""
    if measure == PUP_SURVIVAL:
        return 1 / phi_hist, 0.0, -1 / phi_hist**2
    if measure == ALPHA:
        return phi0 / phi_hist, 1 / phi_hist, -phi0 / phi_hist**2
    total = phi0 + 4 * phi_hist
    return phi0 / total, 4 * phi_hist / total**2, -4 * phi0 / total**2


@kernel
def alpha_of(measure: int, value: float, phi0: float) -> tuple[float, float, float]:
    """Alpha, and its slopes in ``value`` and ``phi0``."""
    if measure == PUP_SURVIVAL:
        return value * phi0, phi0, value
    if measure == ALPHA:
        return value, 1.0, 0.0
    return 4 * value / (1 - value), 4 / (1 - value) ** 2, 0.0
