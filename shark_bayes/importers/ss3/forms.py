"""Stock Synthesis's selectivity patterns as our forms, so that their parameters can be estimated."""

from typing import Any, NamedTuple

import numpy as np

from shark_bayes.importers.ss3.control_fleets import Pattern
from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.patterns import (
    DOUBLE_NORMALS,
    NATURAL_END,
    SKIPPED,
    double_normal_offsets,
    double_normal_settings,
    log_spline,
    plateau_end,
    repeated,
    shape,
)
from shark_bayes.importers.ss3.text import Floats
from shark_bayes.population import ss3_double_normal as ss3
from shark_bayes.population.selectivity import (
    DEFAULTS,
    function_for,
    knot_basis,
    log_curve,
    peaking_at_one,
    through_knots,
)
from shark_bayes.readers.selectivity import MAX_APEX, default_priors

FORM_OF = {1: "logistic", 12: "logistic", 17: "random_walk", 41: "random_walk", 27: "spline", 42: "spline"}
FORM_OF |= {22: "double_normal"} | dict.fromkeys(DOUBLE_NORMALS, ss3.FORM)
#: A limb whose log width is this large is level over any ages or lengths.
_WIDEST = 30
_SPLINE_TOLERANCE = 0.05

#: The terms that set one sex's from the other's.
RELATIVE = (*ss3.OFFSETS.values(), "apex")


class Term(NamedTuple):
    """Its value, and the places of the lines that set it: among the pattern's own, and the offsets."""

    value: float
    line: int | None
    offset: int | None = None


#: By name; a knot is named by its age or length.
Terms = dict[str | float, Term]


def _logistic(values: Floats, offsets: Floats) -> Terms:
    middle, width = values + offsets[:2]
    return {"midpoint": Term(middle, 0, 0), "slope": Term(abs(width) / np.log(19), 1, 1)}


def _plain_double_normal(data: Data, values: Floats) -> Terms:
    sd_up, sd_down = np.sqrt(np.exp(values[2:].clip(-_WIDEST, _WIDEST)) / 2)
    return {
        "peak": Term(values[0], 0),
        "sd_up": Term(sd_up, 2),
        "plateau": Term(max(plateau_end(data, values) - values[0], 0), 1),
        "sd_down": Term(sd_down, 3),
    }


def _ss3_double_normal(data: Data, pattern: Pattern, values: Floats, offsets: Floats | None) -> Terms:
    """Its own parameters. A code in place of an end value is never estimated."""
    terms: Terms = {
        name: Term(value, place if value > SKIPPED else None)
        for place, (name, value) in enumerate(zip(ss3.PARAMETERS, values, strict=True))
    }
    if pattern.number != 20:  # our length bins may be finer than theirs
        terms |= {
            name: Term(value, None) for name, value in double_normal_settings(data, pattern, values).items()
        }
    for place, name in enumerate(double_normal_offsets(pattern)):
        if offsets is None or (name == "end_offset" and values[5] <= SKIPPED):
            continue
        line = pattern.offsets[place]
        if line.estimated or line.design or offsets[place] != DEFAULTS[name]:
            terms[name] = Term(offsets[place], None, place)
    return terms


def _ends_matter(data: Data, pattern: Pattern, *, by_length: bool) -> bool:
    """Whether end slopes take a spline far from our natural one. Its base values decide for all blocks."""
    values = np.array([line.value for line in pattern.shape or []])
    first = 2 * (pattern.number == 42)
    natural = values.copy()
    natural[first + 1 : first + 3] = NATURAL_END
    given, ours = (shape(data, pattern, each, None, by_length=by_length) for each in (values, natural))
    return bool(np.abs(given / given.max() - ours / ours.max()).max() > _SPLINE_TOLERANCE)


def _with_inner_knots(pattern: Pattern, values: Floats, terms: Terms) -> Terms:
    """One more knot near each end does the work of that end's slope."""
    first = 2 * (pattern.number == 42)
    spline = log_spline(values[first:])
    knots = spline.x
    added: Terms = {}
    for slope, end, neighbour in ((first + 1, knots[0], knots[1]), (first + 2, knots[-1], knots[-2])):
        knot = round(end + (neighbour - end) / 4, 3)
        line = slope if (pattern.shape or [])[slope].estimated else terms[round(end, 3)].line
        added[knot] = Term(float(spline(knot)), line)
    return dict(sorted((added | terms).items()))


def terms_of(
    data: Data, pattern: Pattern, values: Floats, offsets: Floats | None, *, by_length: bool
) -> Terms:
    form = FORM_OF[pattern.number]
    x = data.lengths if by_length else data.ages
    moved = np.zeros(2) if offsets is None else offsets
    first = 2 * (pattern.number in (41, 42))
    if form == "logistic":
        return _logistic(values, moved)
    if form == "double_normal":
        return _plain_double_normal(data, values)
    if form == ss3.FORM:
        return _ss3_double_normal(data, pattern, values, offsets)
    if form == "random_walk":
        steps = enumerate(repeated(values[first + 1 : first + x.size], 0), 1)
        return {0.0: Term(0.0, None), **{float(age): Term(step, first + age) for age, step in steps}}
    knots, heights = np.split(values[first + 3 :], 2)
    places = first + 3 + knots.size + np.arange(knots.size)
    terms: Terms = {round(k, 3): Term(h, int(at)) for k, h, at in zip(knots, heights, places, strict=True)}
    if _ends_matter(data, pattern, by_length=by_length):
        terms = _with_inner_knots(pattern, values, terms)
    if x[0] < knots[0] and values[first] < 10:  # one more knot does the work of the first slope
        logs = np.log(shape(data, pattern, values, None, by_length=by_length) + 1e-9)
        terms = {float(x[0]): Term(heights[0] + logs[0] - np.interp(knots[0], x, logs), first + 1)} | terms
    return terms


def curve_of(form: str, terms: Terms, x: Floats) -> Floats:
    named = {name: term.value for name, term in terms.items() if isinstance(name, str)}
    knots = {name: term.value for name, term in terms.items() if not isinstance(name, str)}
    if knots:
        logs = through_knots(knot_basis(form, np.array(list(knots)), x), np.array(list(knots.values())))
    else:
        logs = log_curve(function_for(form, named), x, DEFAULTS | named)
    return named.get("height", 1) * peaking_at_one(logs)


def default_prior(name: str | float, reach: Floats) -> dict[str, Any]:
    """``reach`` spans the ages or lengths."""
    if not isinstance(name, str):
        return {"dist": "normal", "mean": 0.0, "sd": 3.0}
    others: dict[str, dict[str, Any]] = {
        "plateau": {"dist": "lognormal", "median": float(np.ptp(reach)) / 20, "log_sd": 1.0},
        "start_logit": {"dist": "normal", "mean": -4.0, "sd": 2.0},
        "end_logit": {"dist": "normal", "mean": 0.0, "sd": 2.0},
        "apex": {"dist": "lognormal", "median": 1.0, "log_sd": 0.7, "upper": MAX_APEX},
        "height": {"dist": "uniform", "lower": 0.05, "upper": 1.0},
        "shift": {"dist": "normal", "mean": 0.0, "sd": float(np.ptp(reach)) / 4},
    }
    others |= {
        name: {"dist": "normal", "mean": 0.0, "sd": 3.0} for name in ss3.OFFSETS.values() if name != "shift"
    }
    return others.get(name) or default_priors(reach)[name].model_dump(exclude_none=True)
