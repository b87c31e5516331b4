"""Each rule's θ: its default, and the value that gives a stated P(green)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shark_bayes.closed_loop.metrics import green
from shark_bayes.closed_loop.operating_model import OperatingModel
from shark_bayes.closed_loop.procedures import THETA, Procedure, relative_index
from shark_bayes.closed_loop.simulation import lagged, simulate

TOLERANCE = 0.01
_BISECTIONS = 20
_DEFAULTS = {"index_slope": 0.025, "hockey_stick": 0.75, "constant_effort": 1.0, "f_msy": 0.75}
#: The multiples of the default θ between which tuning searches, the one that fishes least first.
_SEARCHED = {
    "index_target": (100, 0.01),
    "index_ratio": (1e-3, 1e3),
    "hockey_stick": (1e-3, 10),
    "constant_catch": (1e-4, 1e4),
    "constant_effort": (1e-4, 100),
    "f_msy": (1e-3, 10),
}


def default_theta(model: OperatingModel, rule: str) -> float:
    """The index target starts at the last catch; the index ratio and a constant catch at the recent mean."""
    if rule in _DEFAULTS:
        return _DEFAULTS[rule]
    data = model.fitted_data()
    if rule == "constant_catch":
        return data.catch_ref
    level = float(relative_index(lagged(data, data.year, model.settings.lag))[0])
    return level if rule == "index_target" else 1 / level


def _theta_at(rule: str, default: float, intensity: float) -> float:
    """An intensity of 0 fishes least, and one of 1 most."""
    if rule == "index_slope":
        return 2 - 4 * intensity
    least, most = _SEARCHED[rule]
    return float(np.clip(default * least * (most / least) ** intensity, *THETA[rule]))


def tuned(models: Sequence[OperatingModel], procedure: Procedure, target: float) -> tuple[Procedure, float]:
    """By bisection, the procedure at the θ whose P(green) is nearest to ``target``; and that P(green)."""
    rule = str(procedure.rule)
    default = default_theta(models[0], rule)
    tried: list[tuple[Procedure, float]] = []

    def p_green(intensity: float) -> float:
        trial = replace(procedure, theta=_theta_at(rule, default, intensity))
        outcomes = simulate(models, trial)
        tried.append((trial, float(green(outcomes.ssf_ssfmsy, outcomes.f_fmsy).mean())))
        return tried[-1][1]

    low = 0.0
    high = 1.0
    if p_green(low) > target > p_green(high):
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            found = p_green(middle)
            if abs(found - target) <= TOLERANCE / 4:  # leaves room for the fresh seed's own error
                break
            low = middle if found > target else low
            high = high if found > target else middle
    return min(tried, key=lambda each: abs(each[1] - target))
