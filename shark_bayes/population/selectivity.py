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
    "height": 1.0,
    "floor_up": 0.0,
    "floor_down": 0.0,
    "shift": 0.0,
    "stretch_up": 1.0,
    "stretch_down": 1.0,
}
FORMS = {
    "vector": (),
    "logistic": ("midpoint", "slope"),
    "double_logistic": ("midpoint", "slope", "midpoint_down", "slope_down"),
    "double_normal": ("peak", "sd_up", "plateau", "sd_down"),
    "logistic_normal": ("midpoint", "slope", "peak", "sd_down"),
    "exponential": ("rate",),
    "spline": (),
    "random_walk": (),
}
#: The terms that a form may have besides a height.
OPTIONAL = {
    "logistic": ("shift",),
    "double_normal": ("floor_up", "floor_down", "shift", "stretch_up", "stretch_down"),
}


def softplus(x: Any, xp: Any = np) -> Any:
    return np.logaddexp(0, x) if xp is np else xp.softplus(x)


def highest(x: Any, xp: Any = np) -> Any:
    """Along the last axis, which is kept. PyTensor's own would give each of a flat top the whole gradient."""
    top = x.max(axis=-1, keepdims=True)
    if xp is np:
        return top
    tied = xp.eq(x, top).astype(x.dtype)
    return xp.switch(tied, x, 0).sum(axis=-1, keepdims=True) / tied.sum(axis=-1, keepdims=True)


def knot_basis(form: str, knots: Any, x: Any) -> Any:
    """(point, knot): what each knot's value adds to log selectivity. Beyond the knots a curve is level."""
    from scipy.interpolate import CubicSpline

    if form == "spline":
        return CubicSpline(knots, np.eye(knots.size), bc_type="natural")(np.clip(x, knots[0], knots[-1]))
    return np.column_stack([np.interp(x, knots, risen) for risen in np.triu(np.ones((knots.size,) * 2))])


def curves_at(
    x: Any, vector: Any, terms: Any, xp: Any = np, basis: Any = None, *, floors: bool = False
) -> Any:
    """Curves (curve, point) that peak at their height, times ``vector``.

    ``terms`` (curve, term) ends with the values at any knots, whose ``basis`` is (curve, point, knot).
    """
    t = {name: terms[..., place, None] for place, name in enumerate(TERMS)}
    midpoint, peak = t["midpoint"] + t["shift"], t["peak"] + t["shift"]

    def normal_limb(distance: Any, side: str) -> Any:
        sd, floor = t[f"sd_{side}"] * t[f"stretch_{side}"], t[f"floor_{side}"]
        fall = -((xp.maximum(distance, 0) / sd) ** 2) / 2
        return xp.log(floor + (1 - floor) * xp.exp(fall) + 1e-150) if floors else fall

    log_curve = (
        -softplus((midpoint - x) / t["slope"], xp)
        - softplus((x - t["midpoint_down"]) / t["slope_down"], xp)
        + normal_limb(peak - x, "up")
        + normal_limb(x - peak - t["plateau"], "down")
        - t["rate"] * x
    )
    if basis is not None:
        log_curve = log_curve + (basis * terms[..., None, len(TERMS) :]).sum(axis=-1)
    return t["height"] * vector * xp.exp(log_curve - highest(log_curve, xp))
