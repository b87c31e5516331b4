"""The forms of selectivity and retention curves.

Each form's function returns ln s(x), up to a constant, where x is age in years or length in the unit of
growth. Locations and widths are in the unit of x. A curve is then s(x), scaled to peak at its ``height``.
Stock Synthesis's double normal is the exception: it keeps its own scale, times any ``height``.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints
from shark_bayes.population import ss3_double_normal as ss3
from shark_bayes.population.backends import highest, softplus, with_estimates

#: The terms that each form of the stock file must have.
FORMS = {
    "vector": (),
    "logistic": ("midpoint", "slope"),
    "double_logistic": ("midpoint", "slope", "midpoint_down", "slope_down"),
    "double_normal": ("peak", "sd_up", "plateau", "sd_down"),
    "logistic_normal": ("midpoint", "slope", "peak", "sd_down"),
    ss3.FORM: ss3.PARAMETERS,
    "exponential": ("rate",),
    "spline": (),
    "random_walk": (),
}
#: The terms that a form may have besides a height.
OPTIONAL = {
    "logistic": ("shift",),
    "double_normal": ("floor_up", "floor_down", "shift", "stretch_up", "stretch_down"),
    ss3.FORM: ("apex", *ss3.OFFSETS.values(), *ss3.SETTINGS),
}
DEFAULTS = {"height": 1, "shift": 0, "stretch_up": 1, "stretch_down": 1, "floor_up": 0, "floor_down": 0}
DEFAULTS |= {"apex": 1, **dict.fromkeys(ss3.OFFSETS.values(), 0)}


def logistic(x: Any, midpoint: Any, slope: Any, xp: Any = np) -> Any:
    """s(x) = 1 / (1 + exp(-(x - midpoint) / slope))."""
    return -softplus((midpoint - x) / slope, xp)


def double_logistic(
    x: Any, midpoint: Any, slope: Any, midpoint_down: Any, slope_down: Any, xp: Any = np
) -> Any:
    """s(x) = logistic(x) / (1 + exp((x - midpoint_down) / slope_down))."""
    return logistic(x, midpoint, slope, xp) - softplus((x - midpoint_down) / slope_down, xp)


def _half_normal(distance: Any, sd: Any, xp: Any) -> Any:
    """ln h(d, sd), where h = exp(-d² / (2 sd²)) at a distance d > 0, and otherwise h = 1."""
    return -((xp.maximum(distance, 0) / sd) ** 2) / 2


def logistic_normal(x: Any, midpoint: Any, slope: Any, peak: Any, sd_down: Any, xp: Any = np) -> Any:
    """s(x) = logistic(x) h(x - peak, sd_down), where h is the half-normal limb."""
    return logistic(x, midpoint, slope, xp) + _half_normal(x - peak, sd_down, xp)


def double_normal(x: Any, peak: Any, sd_up: Any, plateau: Any, sd_down: Any, xp: Any = np) -> Any:
    """s(x) = h(peak - x, sd_up) h(x - peak - plateau, sd_down), where h is the half-normal limb."""
    return _half_normal(peak - x, sd_up, xp) + _half_normal(x - peak - plateau, sd_down, xp)


def floored_double_normal(
    x: Any, peak: Any, sd_up: Any, plateau: Any, sd_down: Any, floor_up: Any, floor_down: Any, xp: Any = np
) -> Any:
    """A double normal whose limbs level off: each h becomes floor + (1 - floor) h."""

    def limb(distance: Any, sd: Any, floor: Any) -> Any:
        # The small constant keeps the logarithm finite where the floor is 0.
        return xp.log(floor + (1 - floor) * xp.exp(_half_normal(distance, sd, xp)) + 1e-150)

    return limb(peak - x, sd_up, floor_up) + limb(x - peak - plateau, sd_down, floor_down)


def exponential(x: Any, rate: Any, xp: Any = np) -> Any:
    """s(x) = exp(-rate x)."""
    return -rate * x


def through_knots(basis: Any, values: Any) -> Any:
    """ln s(x) = Σ_k B_k(x) v_k, for a spline or a random walk with the value v_k at its knot k."""
    return (basis * values[..., None, :]).sum(axis=-1)


def knot_basis(form: str, knots: Floats, x: Floats) -> Floats:
    """B (point, knot). Beyond the knots a curve is level.

    A natural cubic spline passes through each v_k. A random walk rises by v_k on the way to knot k.
    """
    from scipy.interpolate import CubicSpline

    if form == "spline":
        return CubicSpline(knots, np.eye(knots.size), bc_type="natural")(np.clip(x, knots[0], knots[-1]))
    return np.column_stack([np.interp(x, knots, risen) for risen in np.triu(np.ones((knots.size,) * 2))])


#: Each parametric function, and the terms that it takes after x.
FUNCTIONS: dict[str, tuple[Callable[..., Any], tuple[str, ...]]] = {
    "logistic": (logistic, FORMS["logistic"]),
    "double_logistic": (double_logistic, FORMS["double_logistic"]),
    "logistic_normal": (logistic_normal, FORMS["logistic_normal"]),
    "double_normal": (double_normal, FORMS["double_normal"]),
    "floored_double_normal": (floored_double_normal, (*FORMS["double_normal"], "floor_up", "floor_down")),
    "exponential": (exponential, FORMS["exponential"]),
}
#: The terms that set one curve apart from another that it is like, such as the males' from the females'.
_SHIFTED = ("midpoint", "peak")
_STRETCHED = {"sd_up": "stretch_up", "sd_down": "stretch_down"}
#: Every term but the values at knots.
TERMS = tuple(
    dict.fromkeys([*DEFAULTS, *ss3.SETTINGS, *(term for terms in FORMS.values() for term in terms)])
)


def function_for(form: str, terms: Collection[str]) -> str:
    """The name of the function that computes a curve of this form with these terms."""
    if form in ("spline", "random_walk"):
        return "through_knots"
    return "floored_double_normal" if "floor_up" in terms or "floor_down" in terms else form


def log_curve(function: str, x: Any, terms: Mapping[str, Any], xp: Any = np) -> Any:
    """One of ``FUNCTIONS``, after ``shift`` is added to its location and ``stretch`` multiplies its sds."""
    compute, names = FUNCTIONS[function]

    def adjusted(name: str) -> Any:
        if name in _STRETCHED:
            return terms[name] * terms[_STRETCHED[name]]
        return terms[name] + terms["shift"] if name in _SHIFTED else terms[name]

    return compute(x, *map(adjusted, names), xp)


def peaking_at_one(log_values: Any, xp: Any = np) -> Any:
    """s(x) / max s, from ln s."""
    return xp.exp(log_values - highest(log_values, xp))


class CurvesByFunction(NamedTuple):
    """The rows of the curves that each function computes. Any of these may be empty."""

    vector: Ints
    through_knots: Ints
    logistic: Ints
    double_logistic: Ints
    logistic_normal: Ints
    double_normal: Ints
    floored_double_normal: Ints
    exponential: Ints


class Curves(NamedTuple):
    """All of a stock's curves. Their forms are data, so one compiled model serves any mix of them."""

    axis: Floats  # (curve, point) x; for a vector, its values
    values: Floats  # (value) of the terms, which several curves may share
    estimated: Ints | None  # (parameter) the places in `values` that are estimated
    terms: Ints  # (curve, term) the place in `values` of each of TERMS
    knots: Ints  # (curve with knots, knot) the same, for the value at each knot
    basis: Floats  # (curve with knots, point, knot)
    rows: CurvesByFunction
    ss3_rows: Ints | None  # of Stock Synthesis's double normals; their formula is compiled only if needed
    order: Ints  # (curve) the place of each when all those rows are joined end to end


def curves_at(curves: Curves, estimates: Any, xp: Any = np) -> Any:
    """(curve, point): height × s(x) / max s. The result has an axis of draws only if a term is estimated."""
    values = curves.values
    if curves.estimated is not None:
        values = with_estimates(values, (curves.estimated,), estimates, xp)

    def terms_of(rows: Any) -> dict[str, Any]:
        table = values[..., curves.terms[rows]]
        return {name: table[..., column, None] for column, name in enumerate(TERMS)}

    vectors, knotted, *parametric = curves.rows
    logs = [through_knots(curves.basis, values[..., curves.knots])]
    for function, rows in zip(CurvesByFunction._fields[2:], parametric, strict=True):
        logs.append(log_curve(function, curves.axis[rows], terms_of(rows), xp))
    heights = terms_of(xp.concatenate([knotted, *parametric]))["height"]
    computed = heights * peaking_at_one(xp.concatenate(logs, axis=-2), xp)
    stated = terms_of(vectors)["height"] * curves.axis[vectors]
    parts = [stated, computed]
    if curves.ss3_rows is not None:
        terms = terms_of(curves.ss3_rows)
        parts.append(terms["height"] * ss3.ss3_double_normal(curves.axis[curves.ss3_rows], terms, xp))
    return xp.concatenate(parts, axis=-2)[..., curves.order, :]
