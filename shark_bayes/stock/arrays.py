"""A stock as the arrays that the dynamics take."""

from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints, floats, ints
from shark_bayes.population import structure as population
from shark_bayes.population.selectivity import FORMS, selectivity_at_age
from shark_bayes.population.structure import CURVE_TERMS, CURVES, FECUNDITY, NUMBERS, WEIGHT, Structure
from shark_bayes.stock.priors import Parameter, fixed
from shark_bayes.stock.resolved import Index, Stock

MID_YEAR = 6


class Gauges(NamedTuple):
    """Which gauge counts what. Gauge k is fleet k's own; those from ``ssf`` on need ``status=True``."""

    indices: Ints
    ssf: int
    biomass: int  # in January
    mid_year: int  # numbers
    catch_numbers: int  # the first of one a fleet
    catch_weight: int

    def catch_in(self, measure: str) -> int:
        return self.catch_weight if measure == "weight" else self.catch_numbers


def curve_number(stock: Stock, name: str) -> int:
    """Curve 0 selects every age; the stock's follow."""
    return 1 + list(stock.curves).index(name)


def biology_parameters(stock: Stock) -> list[Parameter]:
    """The parameters of the dynamics' ``biology`` vector, in order."""
    parameters = [stock.biology.m_level, stock.f_hist, *[fixed(0)] * CURVE_TERMS]
    for curve in stock.curves.values():
        terms = [curve.terms[name] for name in FORMS[curve.form][1]]
        parameters += terms + [fixed(0)] * (CURVE_TERMS - len(terms))
    return parameters


def selectivity_terms(stock: Stock) -> dict[str, int]:
    """Each estimated selectivity parameter, as 'curve.term', and its place in the biology vector."""
    return {
        f"{name}.{term}": CURVES + CURVE_TERMS * curve_number(stock, name) + position
        for name, curve in stock.curves.items()
        for position, term in enumerate(FORMS[curve.form][1])
        if curve.terms[term].free
    }


def median_biology(stock: Stock) -> Floats:
    return floats([parameter.median for parameter in biology_parameters(stock)])


def _forms_and_axes(stock: Stock) -> tuple[Ints, Floats]:
    forms = [FORMS[form][0] for form in ["vector", *(curve.form for curve in stock.curves.values())]]
    return ints(forms), floats([np.ones(stock.biology.ages.size), *(c.axis for c in stock.curves.values())])


def selectivities(stock: Stock, biology: Floats | None = None) -> dict[str, Floats]:
    """Each curve at age: (draw, age) for draws of the biology vector, or (age) at the prior medians."""
    draws = median_biology(stock)[None] if biology is None else biology
    values = selectivity_at_age(*_forms_and_axes(stock), floats(draws[:, CURVES:]))
    return {
        name: values[0 if biology is None else slice(None), curve_number(stock, name)]
        for name in stock.curves
    }


def hist_selectivity(stock: Stock) -> Floats:
    if stock.f_hist == fixed(0):
        return np.ones(stock.biology.ages.size)
    return floats(selectivities(stock)[stock.hist_selectivity])


def structure_of(stock: Stock, *, status: bool) -> tuple[Structure, Gauges]:
    """The likelihood needs only the fleets' and indices' gauges; ``status`` adds those for reporting."""
    biology = stock.biology
    counts = [biology.pupping_month, *(index.month - 1 for index in stock.indices if index.month)]
    calendar = population.make_calendar(
        [fleet.months for fleet in stock.fleets], counts + [MID_YEAR] * status
    )
    pupping_row = population.month_row(calendar, biology.pupping_month)

    def index_gauge(index: Index) -> tuple[int, int, int]:
        row = population.average_row(calendar)
        if index.month is not None:
            row = population.month_row(calendar, index.month - 1)
        elif index.fleet is not None:
            row = population.fleet_row(calendar, stock.fleet_names.index(index.fleet))
        return curve_number(stock, index.selectivity), row, WEIGHT if index.unit == "weight" else NUMBERS

    fleets = [
        (curve_number(stock, f.selectivity), population.fleet_row(calendar, k))
        for k, f in enumerate(stock.fleets)
    ]
    in_weight = [fleet.in_weight and not stock.catch_free for fleet in stock.fleets]
    gauges = [
        (*where, WEIGHT if weighed else NUMBERS) for where, weighed in zip(fleets, in_weight, strict=True)
    ]
    wanted = [index_gauge(index) for index in stock.indices]
    gauges += [gauge for gauge in dict.fromkeys(wanted) if gauge not in gauges]
    end = len(gauges)
    places = Gauges(
        ints([gauges.index(g) for g in wanted]), end, end + 1, end + 2, end + 3, end + 3 + len(fleets)
    )
    if status:
        gauges += [
            (0, pupping_row, FECUNDITY),
            (0, 0, WEIGHT),
            (0, population.month_row(calendar, MID_YEAR), NUMBERS),
        ]
        gauges += [(*where, measure) for measure in (NUMBERS, WEIGHT) for where in fleets]
    curve, row, measure = (ints(column) for column in zip(*gauges, strict=True))
    forms, axes = _forms_and_axes(stock)
    structure = Structure(
        calendar=calendar,
        m_shape=floats(biology.m_shape),
        fecundity=floats(biology.fecundity),
        weight=floats(biology.weight),
        growth=floats([] if biology.growth is None else biology.growth),
        pupping_row=pupping_row,
        hist_selectivity=hist_selectivity(stock),
        curve_form=forms,
        curve_axis=axes,
        fleet_curve=ints([number for number, _ in fleets]),
        gauge_curve=curve,
        gauge_row=row,
        gauge_measure=measure,
        weighs=bool((measure == WEIGHT).any()),
        curves_vary=bool(selectivity_terms(stock)),
        first_gauge=0,
    )
    return structure, places
