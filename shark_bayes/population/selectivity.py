"""Selectivity curves, each scaled to peak at 1, and their derivatives."""

import math

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints, entry, kernel
from shark_bayes.population.structure import CURVE_TERMS

VECTOR, LOGISTIC, DOUBLE_LOGISTIC, DOUBLE_NORMAL, LOGISTIC_NORMAL, EXPONENTIAL = range(6)

#: Each form's code and the order of its parameters.
FORMS = {
    "vector": (VECTOR, ()),
    "logistic": (LOGISTIC, ("midpoint", "slope")),
    "double_logistic": (DOUBLE_LOGISTIC, ("midpoint", "slope", "midpoint_down", "slope_down")),
    "double_normal": (DOUBLE_NORMAL, ("peak", "sd_up", "plateau", "sd_down")),
    "logistic_normal": (LOGISTIC_NORMAL, ("midpoint", "slope", "peak", "sd_down")),
    "exponential": (EXPONENTIAL, ("rate",)),
}


@kernel
def _logistic(distance: float, slope: float) -> tuple[float, float, float]:
    """The log of a logistic limb and its derivatives in ``distance`` and ``slope``."""
    z = distance / slope
    tail = math.exp(-abs(z))
    rest = (tail if z > 0 else 1.0) / (1 + tail)
    return min(z, 0.0) - math.log1p(tail), rest / slope, -rest * z / slope


@kernel
def _half_normal(distance: float, sd: float) -> tuple[float, float, float]:
    z = max(distance, 0.0) / sd
    return -z * z / 2, -z / sd, z * z / sd


@kernel
def _log_curve(form: int, terms: Floats, x: float) -> tuple[float, float, float, float, float]:
    """The log of an unscaled curve at ``x`` and its derivatives in the four terms."""
    if form == VECTOR:
        return math.log(x), 0.0, 0.0, 0.0, 0.0
    if form == EXPONENTIAL:
        return -terms[0] * x, -x, 0.0, 0.0, 0.0
    if form == DOUBLE_NORMAL:
        up, d_up, d_sd_up = _half_normal(terms[0] - x, terms[1])
        down, d_down, d_sd_down = _half_normal(x - terms[0] - terms[2], terms[3])
        return up + down, d_up - d_down, d_sd_up, -d_down, d_sd_down
    up, d_up, d_slope = _logistic(x - terms[0], terms[1])
    if form == DOUBLE_LOGISTIC:
        down, d_down, d_width = _logistic(terms[2] - x, terms[3])
        return up + down, -d_up, d_slope, d_down, d_width
    if form == LOGISTIC_NORMAL:
        down, d_down, d_width = _half_normal(x - terms[2], terms[3])
        return up + down, -d_up, d_slope, -d_down, d_width
    return up, -d_up, d_slope, 0.0, 0.0


@kernel
def fill_curves(forms: Ints, axes: Floats, terms: Floats, out: Floats) -> None:
    for curve in range(forms.size):
        top = -np.inf
        for age in range(axes.shape[1]):
            out[curve, age] = _log_curve(forms[curve], terms[CURVE_TERMS * curve :], axes[curve, age])[0]
            top = max(top, out[curve, age])
        for age in range(axes.shape[1]):
            out[curve, age] = math.exp(out[curve, age] - top)


@kernel
def curves_adjoint(
    forms: Ints, axes: Floats, terms: Floats, values: Floats, values_bar: Floats, terms_bar: Floats
) -> None:
    for curve in range(forms.size):
        first = CURVE_TERMS * curve
        peak, total = 0, 0.0
        for age in range(axes.shape[1]):
            total += values_bar[curve, age] * values[curve, age]
            if values[curve, age] > values[curve, peak]:
                peak = age
        for age in range(axes.shape[1]):
            # Raising the peak lowers every other age, through the scaling.
            log_bar = values_bar[curve, age] * values[curve, age] - (total if age == peak else 0.0)
            slopes = _log_curve(forms[curve], terms[first:], axes[curve, age])
            for term in range(CURVE_TERMS):
                terms_bar[first + term] += log_bar * slopes[term + 1]


@entry
def selectivity_at_age(forms: Ints, axes: Floats, terms: Floats) -> Floats:
    """Curves (draw, curve, age) from their terms (draw, 4 x curve)."""
    out = np.empty((terms.shape[0], axes.shape[0], axes.shape[1]))
    for draw in range(terms.shape[0]):
        fill_curves(forms, axes, terms[draw], out[draw])
    return out
