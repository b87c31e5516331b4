"""Closed forms of growth, survivorship and productivity.

Functions that take ``xp`` work on NumPy arrays or PyTensor variables, with ages on the last axis.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray


@register_jitable
def length_at_age(age: Any, linf: float, k: float, t0: float) -> Any:
    return linf * (1 - np.exp(-k * (age - t0)))


@register_jitable
def weight_at_age(age: Any, growth: NDArray[np.float64]) -> Any:
    """``growth`` is linf, k, t0, and the a and b of weight = a x length^b."""
    return growth[3] * length_at_age(age, growth[0], growth[1], growth[2]) ** growth[4]


def survivorship(z: Any, xp: Any = np) -> Any:
    """Equilibrium January numbers per recruit under total mortality ``z``; the last age is a plus group."""
    reached = xp.exp(z - xp.cumsum(z, axis=-1))
    return xp.concatenate([reached[..., :-1], reached[..., -1:] / -xp.expm1(-z[..., -1:])], axis=-1)


def fecundity_per_recruit(z: Any, fecundity: Any, pupping_month: Any, xp: Any = np) -> Any:
    return xp.sum(survivorship(z, xp) * xp.exp(-z * pupping_month / 12) * fecundity, axis=-1)


def historic_mortality(f_hist: Any, selectivity: Any, xp: Any = np) -> Any:
    """The instantaneous rate of twelve monthly pulses of ``f_hist``."""
    return -12 * xp.log1p(-f_hist * selectivity / 12)


def alpha_from(measure: str, value: Any, phi0: Any) -> Any:
    """The maximum lifetime reproductive rate from pup survival, steepness or itself."""
    if measure == "pup_survival":
        return value * phi0
    return 4 * value / (1 - value) if measure == "steepness" else value


def alpha_as(measure: str, alpha: Any, phi0: Any) -> Any:
    """The inverse of :func:`alpha_from`."""
    if measure == "pup_survival":
        return alpha / phi0
    return alpha / (alpha + 4) if measure == "steepness" else alpha


def generation_time(m: NDArray[np.float64], fecundity: NDArray[np.float64]) -> NDArray[np.float64]:
    """Mean age of the parents of an unfished cohort's pups, with the plus group at its mean age."""
    age = np.broadcast_to(np.arange(1.0, m.shape[-1] + 1), m.shape).copy()
    age[..., -1] += 1 / np.expm1(m[..., -1])
    pups = survivorship(m) * fecundity
    return (age * pups).sum(axis=-1) / pups.sum(axis=-1)
