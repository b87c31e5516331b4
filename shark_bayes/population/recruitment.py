"""Recruits over R0, from ``x`` = SSF / SSF0. Both curves have the slope alpha at the origin."""

import math
from typing import Any

from numba.extending import register_jitable

from shark_bayes.compiled.jit import kernel


@register_jitable
def beverton_holt(x: Any, alpha: Any) -> Any:
    """R / R0 = α x / (1 + (α - 1) x)."""
    return alpha * x / (1 + (alpha - 1) * x)


@register_jitable
def survival_based(x: Any, alpha: Any, beta: Any) -> Any:
    """R / R0 = x α^(1 - x^β): Taylor et al. (2013), with α = exp(z0 z_frac)."""
    return x * alpha ** (1 - x**beta)


@kernel
def recruits(x: float, alpha: float, beta: float) -> float:
    return survival_based(x, alpha, beta) if beta else beverton_holt(x, alpha)


@kernel
def equilibrium_recruits(spr: float, alpha: float, beta: float) -> float:
    """The R / R0 that solves R = recruits(R SPR); 0 where α SPR ≤ 1 and the stock would die out."""
    if alpha * spr <= 1:
        return 0.0
    if beta:
        return (1 + math.log(spr) / math.log(alpha)) ** (1 / beta) / spr
    return (alpha - 1 / spr) / (alpha - 1)
