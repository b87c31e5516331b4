"""Closed forms of growth, survivorship and productivity.

Ages a are in years and lie on the last axis; the last age, A, is a plus group. Mortality rates are a year.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray


@register_jitable
def length_at_age(age: Any, linf: float, k: float, t0: float) -> Any:
    """The von Bertalanffy curve, L(a) = linf (1 - exp(-k (a - t0)))."""
    return linf * (1 - np.exp(-k * (age - t0)))


@register_jitable
def weight_at_age(age: Any, growth: NDArray[np.float64]) -> Any:
    """W = a L^b in kg, where ``growth`` is linf, k, t0, a and b."""
    return growth[3] * length_at_age(age, growth[0], growth[1], growth[2]) ** growth[4]


def survivorship(z: Any, xp: Any = np) -> Any:
    """January numbers per recruit, in equilibrium under the total mortality Z.

    l(a) = exp(-Σ_{i<a} Z(i)), and l(A) is divided by 1 - exp(-Z(A)).
    """
    reached = xp.exp(z - xp.cumsum(z, axis=-1))
    return xp.concatenate([reached[..., :-1], reached[..., -1:] / -xp.expm1(-z[..., -1:])], axis=-1)


def fecundity_per_recruit(z: Any, fecundity: Any, pupping_month: Any, xp: Any = np) -> Any:
    """SSF per recruit, φ(Z) = Σ_a l(a) exp(-Z(a) t / 12) fecundity(a), with t months gone at pupping."""
    return xp.sum(survivorship(z, xp) * xp.exp(-z * pupping_month / 12) * fecundity, axis=-1)


def historic_mortality(f_hist: Any, selectivity: Any, xp: Any = np) -> Any:
    """F(a) = -12 ln(1 - f_hist s(a) / 12): the instantaneous rate of twelve monthly pulses."""
    return -12 * xp.log1p(-f_hist * selectivity / 12)


def alpha_from(measure: str, value: Any, phi0: Any) -> Any:
    """The maximum lifetime reproductive rate, alpha = pup survival × φ0 = 4h / (1 - h) at steepness h."""
    if measure == "pup_survival":
        return value * phi0
    return 4 * value / (1 - value) if measure == "steepness" else value


def alpha_as(measure: str, alpha: Any, phi0: Any) -> Any:
    """Pup survival = alpha / φ0, or Beverton-Holt steepness h = alpha / (alpha + 4)."""
    if measure == "pup_survival":
        return alpha / phi0
    return alpha / (alpha + 4) if measure == "steepness" else alpha


def generation_time(m: NDArray[np.float64], fecundity: NDArray[np.float64]) -> NDArray[np.float64]:
    """Σ_a a l(a) fecundity(a) / Σ_a l(a) fecundity(a) without fishing; the plus group has its mean age."""
    age = np.broadcast_to(np.arange(1.0, m.shape[-1] + 1), m.shape).copy()
    age[..., -1] += 1 / np.expm1(m[..., -1])
    pups = survivorship(m) * fecundity
    return (age * pups).sum(axis=-1) / pups.sum(axis=-1)
