"""Natural mortality from published estimators, and the intrinsic rate of increase."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from shark_bayes.population.life_history import survivorship


class Estimator(NamedTuple):
    """M a year, from the traits that it ``needs``: ages in years, lengths in cm and weights in g."""

    needs: tuple[str, ...]
    m: Callable[..., Any]


#: docs/priors.md gives their sources.
ESTIMATORS = {
    "hoenig": Estimator(("longevity",), lambda oldest: np.exp(1.46) * oldest**-1.01),
    "hamel_cope": Estimator(("longevity",), lambda oldest: 5.4 / oldest),
    "then_longevity": Estimator(("longevity",), lambda oldest: 4.899 * oldest**-0.916),
    "then_growth": Estimator(("k", "linf"), lambda k, linf: 4.118 * k**0.73 * linf**-0.33),
    "jensen_growth": Estimator(("k",), lambda k: 1.5 * k),
    "jensen_maturity": Estimator(("age_at_maturity",), lambda age: 1.65 / age),
    "frisk_growth": Estimator(("k",), lambda k: np.exp(-0.83) * k**0.42),
    # 1.92 is the coefficient for dry weight, which many assessments apply to whole weight.
    "peterson_wroblewski": Estimator(("weight",), lambda weight: 1.92 * weight**-0.25),
    "peterson_wroblewski_wet": Estimator(("weight",), lambda weight: 1.28 * weight**-0.25),
    "lorenzen": Estimator(("weight",), lambda weight: 3.0 * weight**-0.288),
}


def intrinsic_rate(alpha: Any, m: Any, fecundity: Any, ages: Any, pupping_month: int = 0) -> Any:
    """The r that solves the Euler-Lotka equation at low density, for each of a batch (draw, age).

    1 = alpha Σ_a p(a) exp(-r a) / Σ_a p(a), where r is a rate a year and p(a) is the pups that an unfished
    recruit bears at age a. The plus group breeds until it dies. The root is found by bisection.
    """
    pups = survivorship(m) * np.exp(-m * pupping_month / 12) * fecundity
    # The plus group's sum has no end below r = -M.
    low = -m[..., -1] + 0 * alpha
    high = np.maximum(np.log(alpha), 0) + 1.0
    for _ in range(50):
        r = (low + high) / 2
        discount = np.exp(-r[..., None] * ages)
        discount[..., -1] *= np.expm1(-m[..., -1]) / np.expm1(-m[..., -1] - r)
        grows = alpha * (pups * discount).sum(axis=-1) > pups.sum(axis=-1)
        low = np.where(grows, r, low)
        high = np.where(grows, high, r)
    return r
