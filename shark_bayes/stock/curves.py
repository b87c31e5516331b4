"""Selectivity curves, by age or length."""

import math

import numpy as np
from numpy.typing import NDArray

from shark_bayes.errors import suggest
from shark_bayes.population.selectivity import FORMS
from shark_bayes.stock.ages import AgeTable
from shark_bayes.stock.biology import logistic_slope
from shark_bayes.stock.reading import Reading
from shark_bayes.stock.resolved import Biology, Curve
from shark_bayes.stock.spec import Selectivity

_WIDTHS = ("slope", "slope_down", "sd_up", "sd_down", "plateau")


def _vector(table: AgeTable, given: Selectivity, place: str) -> NDArray[np.float64]:
    if given.by == "age" and given.lengths is None:
        return table.at_age(given.values or [], f"{place}.values")
    lengths, values = given.lengths or [], given.values
    paired = given.by == "length" and isinstance(values, list) and len(values) == len(lengths) > 0
    if not paired or (np.diff(lengths) <= 0).any():
        remedy = 'Give by = "length", and lists of rising lengths and of values, equally long.'
        raise table.reading.error(place, "This is not a vector by length.", remedy)
    return table.at_age(np.interp(table.axis("length", place), lengths, np.array(values)).tolist(), place)


def _curve(table: AgeTable, given: Selectivity, place: str) -> Curve:
    reading, names = table.reading, FORMS[given.form]
    terms = {key: value for key, value in given if value is not None and key not in ("form", "by", "lengths")}
    if given.form == "double_normal":
        terms.setdefault("plateau", 0.0)
    if "slope" in names and "midpoint" in terms and terms.pop("at_95", None) is not None:
        terms["slope"] = logistic_slope(reading, given, place)
    if set(terms) != set(wanted := names or ["values"]):
        cause = f"A {given.form} curve cannot be made from {', '.join(terms) or 'nothing'}."
        raise reading.error(place, cause, f"Give {', '.join(wanted)}.")
    if given.form == "vector":
        values = _vector(table, given, place)
        return Curve(form="vector", axis=values / values.max())
    lowest = {name: 0 if name in _WIDTHS else -math.inf for name in names}
    curve = Curve(
        form=given.form,
        by=given.by,
        axis=table.axis(given.by, place),
        terms={
            n: reading.parameter(terms[n], f"{place}.{n}", lowest[n], or_lower=n == "plateau") for n in names
        },
    )
    # Scaled to peak at 1, a curve in the wrong unit would quietly select the plus group alone.
    rise = next((name for name in ("midpoint", "peak") if name in names), None)
    if rise and (at := curve.terms[rise].median) > 2 * curve.axis[-1]:
        cause = f"{at:g} is far beyond the greatest {given.by}, {curve.axis[-1]:.4g}."
        reading.problem(
            f"{place}.{rise}", cause, 'For a length, set by = "length" and use the unit of growth.'
        )
    return curve


def read_curves(table: AgeTable, biology: Biology) -> dict[str, Curve]:
    """Every curve by name: the two built in, then the file's."""
    flat = Curve(form="vector", axis=np.ones(table.ages.size))
    curves = {"flat": flat, "maturity": Curve(form="vector", axis=biology.maturity / biology.maturity.max())}
    for name, given in table.reading.spec.selectivity.items():
        curves[name] = flat
        with table.reading.carrying_on():
            curves[name] = _curve(table, given, f"selectivity.{name}")
    return curves


def known_curve(reading: Reading, name: str, place: str) -> str:
    if name not in (names := ["flat", "maturity", *reading.spec.selectivity]):
        reading.problem(place, f"There is no selectivity curve '{name}'.", suggest(name, names))
    return name
