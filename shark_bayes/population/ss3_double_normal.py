"""Stock Synthesis's double normal (its patterns 2, 20, 23 and 24), in its own parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from shark_bayes.population.backends import expit

FORM = "ss3_double_normal"
#: In the order of a control file.
PARAMETERS = ("peak", "top_logit", "ascend_se", "descend_se", "start_logit", "end_logit")
#: For the offset sex: each of these parameters has this term added to it.
OFFSETS = {
    "peak": "shift",
    "ascend_se": "ascend_offset",
    "descend_se": "descend_offset",
    "end_logit": "end_offset",
}
#: What Stock Synthesis takes from its bins or ages, and the number of its pattern. None is estimated.
SETTINGS = ("start_at", "end_at", "bin_width", "pattern")
#: An end's parameter at or below the first lets that limb fall freely. Below the second it also sets a limit.
NO_END_VALUE = -999
LIMIT_CODE = -1000
#: The selectivity below such a limit.
NIL = 1e-6


def coded_limits(x: Any, start_logit: float, end_logit: float, *, by_age: bool) -> dict[str, float]:
    """``start_at`` and ``end_at``, where a code gives them. Ages x count from 0, and bins from 1.

    With -1001 - j, selectivity is nil up to and including age or bin j. With -1000 - j it is level beyond j.
    """
    places = {}
    if start_logit < LIMIT_CODE:
        places["start_at"] = LIMIT_CODE - 1 - int(start_logit) + by_age
    if end_logit < LIMIT_CODE:
        places["end_at"] = LIMIT_CODE - 1 - int(end_logit) + by_age
    return {name: float(x[np.clip(place, 0, len(x) - 1)]) for name, place in places.items()}


def _limb(distance: Any, reach: Any, log_width: Any, apex: Any, end: Any, has_end: Any, xp: Any) -> Any:
    """apex g(d), where g(d) = exp(-d² / exp(log_width)) at a distance d from the top.

    With an end value, it is stretched to equal that at the distance ``reach``:
    apex + (end - apex) (1 - g(d)) / (1 - g(reach)).
    """
    precision = xp.exp(-log_width)
    full_drop = xp.where(has_end, 1e-100 - xp.expm1(-precision * reach**2), 1.0)
    return apex + (apex - has_end * end) / full_drop * xp.expm1(-precision * distance**2)


def _join(distance: Any, xp: Any) -> Any:
    """J(d) = 1 / (1 + exp(-20 d / (1 + |d|))), which steps smoothly from 0 to 1 at d = 0."""
    return expit(20 * distance / (1 + abs(distance)), xp)


def ss3_double_normal(x: Any, terms: Mapping[str, Any], xp: Any = np) -> Any:
    """s(x) = up (1 - J(x - peak)) + J(x - peak) (apex (1 - J(x - shoulder)) + down J(x - shoulder)).

    The limb ``up`` rises to ``peak``, and the limb ``down`` falls from the end of the plateau,

        shoulder = peak + bin_width + (0.99 end_at - peak - bin_width) expit(top_logit)

    The curve is level beyond ``end_at``. Below ``start_at`` it falls with x², or is nil under a code.
    It is not rescaled, so its top is ``apex`` only if the plateau lies within x.
    """
    peak, ascend_se, descend_se, end_logit = (terms[name] + terms[offset] for name, offset in OFFSETS.items())
    apex = terms["apex"]
    start_at = terms["start_at"]
    end_at = terms["end_at"]
    earliest = peak + terms["bin_width"]
    shoulder = earliest + (0.99 * end_at - earliest) * expit(terms["top_logit"], xp)

    first = expit(terms["start_logit"], xp)
    # Pattern 23 takes the last value as it is, and only pattern 24 scales it by the apex.
    is_24 = terms["pattern"] > 23
    is_23 = abs(terms["pattern"] - 23) < 0.5
    last = xp.where(is_23, end_logit, expit(end_logit, xp) * xp.where(is_24, apex, 1.0))

    within = xp.minimum(xp.maximum(x, start_at), end_at)
    has_first = terms["start_logit"] > NO_END_VALUE
    has_last = terms["end_logit"] > NO_END_VALUE
    up = _limb(within - peak, start_at - peak, ascend_se, apex, first, has_first, xp)
    down = _limb(within - shoulder, end_at - shoulder, descend_se, apex, last, has_last, xp)
    past_peak = _join(within - peak, xp)
    past_shoulder = _join(within - shoulder, xp)
    joined = up * (1 - past_peak) + past_peak * (apex * (1 - past_shoulder) + down * past_shoulder)

    # A stretched limb overshoots on its far side, where the join all but hides it.
    joined = xp.maximum(joined, 1e-12)
    falling = joined * (xp.maximum(x, 0) / xp.maximum(start_at, 1e-9)) ** 2
    return xp.where(x < start_at, xp.where(terms["start_logit"] < LIMIT_CODE, NIL, falling), joined)
