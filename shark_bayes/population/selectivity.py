"""Selectivity curves. Every form is a product of the same limbs, with those that it lacks left flat."""

from typing import Any

import numpy as np

#: Each term, and the value at which its limb is flat.
TERMS = {
    "midpoint": -1e9,
    "slope": 1.0,
    "midpoint_down": 1e9,
    "slope_down": 1.0,
    "peak": 0.0,
    "sd_up": 1e30,
    "plateau": 0.0,
    "sd_down": 1e30,
    "rate": 0.0,
}
FORMS = {
    "vector": (),
    "logistic": ("midpoint", "slope"),
    "double_logistic": ("midpoint", "slope", "midpoint_down", "slope_down"),
    "double_normal": ("peak", "sd_up", "plateau", "sd_down"),
    "logistic_normal": ("midpoint", "slope", "peak", "sd_down"),
    "exponential": ("rate",),
}


def softplus(x: Any, xp: Any = np) -> Any:
    return np.logaddexp(0, x) if xp is np else xp.softplus(x)


def curves_at(x: Any, vector: Any, terms: Any, xp: Any = np) -> Any:
    """Curves (curve, point) that peak at 1, from ``terms`` (curve, term), times ``vector``."""
    t = {name: terms[..., place, None] for place, name in enumerate(TERMS)}
    log_curve = (
        -softplus((t["midpoint"] - x) / t["slope"], xp)
        - softplus((x - t["midpoint_down"]) / t["slope_down"], xp)
        - (xp.maximum(t["peak"] - x, 0) / t["sd_up"]) ** 2 / 2
        - (xp.maximum(x - t["peak"] - t["plateau"], 0) / t["sd_down"]) ** 2 / 2
        - t["rate"] * x
    )
    return vector * xp.exp(log_curve - log_curve.max(axis=-1, keepdims=True))
