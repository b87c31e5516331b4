"""Recruits over R0, from ``x`` = SSF / SSF0. Both curves have the slope alpha at the origin."""

import math
from typing import Any

from numba.extending import register_jitable

from shark_bayes.compiled.jit import kernel


@register_jitable
def beverton_holt(x: Any, alpha: Any) -> Any:
    return alpha * x / (1 + (alpha - 1) * x)


@register_jitable
def survival_based(x: Any, alpha: Any, beta: Any) -> Any:
    """Taylor et al. (2013), with alpha = exp(z0 z_frac)."""
    return x * alpha ** (1 - x**beta)


@kernel
def recruits(x: float, alpha: float, beta: float) -> float:
    return survival_based(x, alpha, beta) if beta else beverton_holt(x, alpha)


@kernel
def equilibrium_recruits(spr: float, alpha: float, beta: float) -> float:
    """At a spawning potential ratio; 0 where the stock would die out."""
    if alpha * spr <= 1:
        return 0.0
    if beta:
        return (1 + math.log(spr) / math.log(alpha)) ** (1 / beta) / spr
    return (alpha - 1 / spr) / (alpha - 1)
