"""Selectivity curves, by age or length."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shark_bayes.errors import suggest
from shark_bayes.population import ss3_double_normal as ss3
from shark_bayes.population.lengths import midpoints
from shark_bayes.population.selectivity import FORMS, OPTIONAL
from shark_bayes.readers.age_table import AgeTable
from shark_bayes.readers.biology import logistic_slope
from shark_bayes.readers.reading import Reading
from shark_bayes.readers.spec import Selectivity
from shark_bayes.stock.priors import Parameter, Prior, fixed, lognormal
from shark_bayes.stock.resolved import Biology, Curve, as_names, knot_term

_WIDTHS = ("slope", "slope_down", "sd_up", "sd_down", "plateau", "stretch_up", "stretch_down")
#: With this, a pulse of the largest `f_hist` still takes no more than every fish.
MAX_APEX = 4.0


def _axis(table: AgeTable, biology: Biology, by: str, place: str) -> NDArray[np.float64]:
    """Ages; or lengths, which are the key's bins if there is one, and otherwise each sex's at age."""
    axis = table.axis(by, place)
    if by == "age":
        return axis
    return biology.of_each_sex("length") if biology.length_edges is None else midpoints(biology.length_edges)


def _vector(table: AgeTable, biology: Biology, given: Selectivity, place: str) -> NDArray[np.float64]:
    if given.by == "age" and given.lengths is None:
        return table.at_age(given.values or [], f"{place}.values")
    lengths = given.lengths or []
    values = given.values
    paired = given.by == "length" and isinstance(values, list) and len(values) == len(lengths) > 0
    if not paired or (np.diff(lengths) <= 0).any():
        remedy = 'Give by = "length", and lists of rising lengths and of values, equally long.'
        raise table.reading.error(place, "This is not a vector by length.", remedy)
    found = np.interp(_axis(table, biology, "length", place), lengths, np.array(values))
    if not found.min() >= 0 < found.max():
        cause = "This is negative at some length that fish reach, or 0 at every one."
        raise table.reading.error(place, cause, "Check the values, and use the unit of growth for lengths.")
    return found


def default_priors(axis: NDArray[np.float64]) -> dict[str, Prior]:
    """Wide enough for a rise anywhere in the range, and for a dome or a flat top."""
    low = float(axis.min())
    high = float(axis.max())
    span = high - low
    within = Prior(dist="normal", mean=low + span / 2, sd=span / 2, lower=low - span / 10, upper=high)
    widths = {
        "slope": span / 20,
        "slope_down": span / 10,
        "sd_up": span / 8,
        "sd_down": span / 3,
        "rate": 3 / span,
    }
    priors = dict.fromkeys(("midpoint", "midpoint_down", "peak"), within)
    priors |= {name: lognormal(median, 1) for name, median in widths.items()}
    # Stock Synthesis's widths are ln(2 sd²), so these are the priors on `sd_up` and `sd_down` again.
    for name, sd in (("ascend_se", widths["sd_up"]), ("descend_se", widths["sd_down"])):
        priors[name] = Prior(dist="normal", mean=math.log(2 * sd**2), sd=2)
    return priors | {"top_logit": Prior(dist="normal", mean=-2.5, sd=1.5)}


def _limits(term: str) -> dict[str, Any]:
    if term == "height" or term.startswith("floor"):
        return {"lower": 0, "upper": 1, "or_lower": term != "height"}
    if term == "apex":
        return {"lower": 0, "upper": MAX_APEX, "or_lower": True}
    return {"lower": 0 if term in _WIDTHS else -math.inf, "or_lower": term == "plateau"}


def _stated_terms(reading: Reading, given: Selectivity, axis: Any, place: str) -> dict[str, Any]:
    """Those of its form that a curve states or, with ``estimate``, is given a prior for."""
    names = FORMS[given.form]
    others = ("form", "by", "lengths", "estimate", "like")
    terms = {key: value for key, value in given if value is not None and key not in others}
    if given.estimate and not given.like:
        terms = {name: prior for name, prior in default_priors(axis).items() if name in names} | terms
    if given.form == "double_normal" and not given.like:
        terms.setdefault("plateau", 0.0)
    if given.form == ss3.FORM and not given.like:
        terms = dict.fromkeys(("start_logit", "end_logit"), ss3.NO_END_VALUE) | terms
    if "slope" in names and "midpoint" in terms and terms.pop("at_95", None) is not None:
        terms["slope"] = logistic_slope(reading, given, place)
    wanted = names or ["values" if given.form == "vector" else "knots"]
    optional = ["height", *OPTIONAL.get(given.form, ())]
    if set(terms) - {*wanted, *optional} or (set(wanted) - set(terms) and not given.like):
        cause = f"A {given.form} curve cannot be made from {', '.join(terms) or 'nothing'}."
        raise reading.error(place, cause, f"Give {', '.join(wanted)}{', or estimate = true' * bool(names)}.")
    return {name: terms[name] for name in (*names, *optional) if name in terms}


def _ss3_settings(
    reading: Reading, biology: Biology, given: Selectivity, terms: dict[str, Parameter], place: str
) -> dict[str, Parameter]:
    """Those that the curve neither states nor inherits, from its codes and the stock's ages or bins."""
    by_age = given.by == "age"
    edges = np.arange(biology.ages[-1] + 1.0) if by_age else biology.length_edges
    if edges is None:
        cause = "By length, Stock Synthesis's double normal needs the bins of an age-length key."
        raise reading.error(place, cause, 'Give life_history.length_cv, or use form = "double_normal".')
    x = edges if by_age else midpoints(edges)
    settings = {}
    if not given.like:
        width = np.diff(edges)[edges.size // 2 - 1]
        settings = {"start_at": x[0], "end_at": x[-1], "bin_width": width, "pattern": 20 if by_age else 24}
    codes = [terms.get(name, fixed(0)).median for name in ("start_logit", "end_logit")]
    settings |= ss3.coded_limits(x, *codes, by_age=by_age)
    found = {name: fixed(value) for name, value in settings.items()} | terms
    if "start_at" in found and "end_at" in found and found["start_at"].mu >= found["end_at"].mu:
        cause = f"The curve would start at {found['start_at'].mu:g} and end at {found['end_at'].mu:g}."
        raise reading.error(place, cause, "Check start_at and end_at, and any codes below -1000.")
    return terms | found


def read_curve(
    table: AgeTable, biology: Biology, given: Selectivity, place: str, like: Curve | None = None
) -> Curve:
    reading = table.reading
    axis = _axis(table, biology, given.by, place)
    stated = _stated_terms(reading, given, axis, place)
    terms = {
        name: fixed(1) if value == 1 else reading.parameter(value, f"{place}.{name}", **_limits(name))
        for name, value in stated.items()
    }
    if given.form == ss3.FORM:
        terms = _ss3_settings(reading, biology, given, terms, place)
    keyed = given.by == "length" and biology.length_edges is not None
    if given.form == "vector":
        values = _vector(table, biology, given, place)
        return Curve(form="vector", axis=values / values.max(), terms=terms, keyed=keyed)
    knots = dict(sorted((float(knot), value) for knot, value in (given.knots or {}).items()))
    terms |= {knot_term(k): reading.parameter(v, f"{place}.knots", -math.inf) for k, v in knots.items()}
    every = like.knots if like else np.array(list(knots)) if given.knots is not None else None
    if every is not None and (every.size < 2 or not set(knots) <= set(every)):
        remedy = f"Give only knots of '{as_names(given.like)[0]}'." if like else "Give two or more."
        raise reading.error(f"{place}.knots", "These knots make no curve.", remedy)
    # Scaled to peak at 1, a curve in the wrong unit would quietly select the plus group alone.
    rise = next((name for name in ("midpoint", "peak") if name in terms), None)
    if rise and (at := terms[rise].median) > 2 * axis.max():
        cause = f"{at:g} is far beyond the greatest {given.by}, {axis.max():.4g}."
        remedy = 'For a length, set by = "length" and use the unit of growth.'
        reading.problem(f"{place}.{rise}", cause, remedy)
    return Curve(
        form=given.form,
        by=given.by,
        axis=axis,
        keyed=keyed,
        terms=terms,
        knots=every,
        like=as_names(given.like),
    )


def read_curves(table: AgeTable, biology: Biology) -> dict[str, Curve]:
    """Every curve by name: the two built in, then the file's."""
    flat = Curve(form="vector", axis=np.ones(table.ages.size))
    reading = table.reading
    curves = {"flat": flat, "maturity": Curve(form="vector", axis=biology.maturity / biology.maturity.max())}
    for name, given in reading.spec.selectivity.items():
        likes = {other: curves.get(other) for other in as_names(given.like)}
        curves[name] = flat
        with reading.carrying_on():
            for other, like in likes.items():
                if (
                    not like
                    or (like.form, like.by) != (given.form, given.by)
                    or not (like.terms or like.like)
                ):
                    cause = f"No earlier curve '{other}' has the terms of a {given.form} by {given.by}."
                    raise reading.error(f"selectivity.{name}.like", cause, "Name one that stands above this.")
            first = next(iter(likes.values()), None)
            if len({tuple(like.knots) for like in likes.values() if like and like.knots is not None}) > 1:
                raise reading.error(
                    f"selectivity.{name}.like", "These differ in their knots.", "Name only one."
                )
            curves[name] = read_curve(table, biology, given, f"selectivity.{name}", first)
    return curves


def known_curve(reading: Reading, name: str, place: str) -> str:
    if name not in (names := ["flat", "maturity", *reading.spec.selectivity]):
        reading.problem(place, f"There is no selectivity curve '{name}'.", suggest(name, names))
    return name
