"""A stock as the arrays that the dynamics take."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints, floats, ints
from shark_bayes.population.life_history import historic_mortality
from shark_bayes.population.rates import gear_tables, unfished
from shark_bayes.population.selectivity import FORMS, TERMS
from shark_bayes.population.structure import BEFORE_FLEET, YEAR_ROUND, Rates, Structure, seasons
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.resolved import Index, Series, Stock

#: The axes of each of the dynamics' rates, after that of draws.
RATE_AXES = Rates(1, 1, 1, 2, 2, 0, 0)  # type: ignore[arg-type]


def selectivity_terms(stock: Stock) -> dict[str, Parameter]:
    """Each estimated selectivity parameter, as 'curve.term'."""
    return {
        f"{name}.{term}": curve.terms[term]
        for name, curve in stock.curves.items()
        for term in FORMS[curve.form]
        if curve.terms[term].free
    }


def _gears(stock: Stock) -> list[tuple[str, bool]]:
    return list(dict.fromkeys((series.selectivity, series.in_weight) for series in stock.series))


def gear_by_year(stock: Stock, series: Sequence[Series]) -> Ints:
    """(year, series): the row of the gear tables that each uses."""
    gears = _gears(stock)
    return ints([[gears.index((each.selectivity, each.in_weight)) for each in series]] * stock.years.size)


def gear_inputs(stock: Stock) -> dict[str, Any]:
    """What :func:`gear_tables` reads, with estimated terms at their prior medians."""
    curves, names = stock.curves.values(), list(stock.curves)
    inputs = {
        "curve_axis": floats([curve.axis for curve in curves]),
        "curve_vector": floats([c.axis if c.form == "vector" else np.ones_like(c.axis) for c in curves]),
        "curve_terms": floats(
            [
                [c.terms[term].median if term in c.terms else flat for term, flat in TERMS.items()]
                for c in curves
            ]
        ),
        "gear_curve": ints([names.index(curve) for curve, _ in _gears(stock)]),
        "gear_weighs": floats([weighs for _, weighs in _gears(stock)]),
        "weight": floats(stock.biology.weight),
    }
    if estimated := [term.rsplit(".", 1) for term in selectivity_terms(stock)]:
        inputs["estimated_curve"] = ints([names.index(curve) for curve, _ in estimated])
        inputs["estimated_term"] = ints([list(TERMS).index(term) for _, term in estimated])
    return inputs


def gears_at(stock: Stock, values: Mapping[str, Any] | None = None) -> dict[str, Floats]:
    """The gear tables for draws of the parameters; without any, or if none matters, with no axis of draws."""
    medians = floats([term.median for term in selectivity_terms(stock).values()])
    estimates = medians if values is None else values["selectivity_parameter"]
    return gear_tables(gear_inputs(stock) | {"selectivity_parameter": estimates})


def selectivities(stock: Stock, values: Mapping[str, Any] | None = None) -> dict[str, Floats]:
    """Each curve at age: (draw, age) for draws of the parameters, or (age) at the prior medians."""
    curves = gears_at(stock, values)["curves"]
    if values is not None:
        curves = np.broadcast_to(curves, (len(values["r0"]), *curves.shape[-2:]))
    return {name: curves[..., place, :] for place, name in enumerate(stock.curves)}


def biology_inputs(stock: Stock) -> dict[str, Any]:
    """What :func:`unfished` and :func:`starting_spr` read."""
    biology, historic = stock.biology, selectivities(stock)[stock.hist_selectivity]
    return {
        "m_shape": floats(biology.m_shape),
        "fecundity": floats(biology.fecundity),
        "historic_selectivity": floats(historic),
        "female_m": floats(biology.m_shape),
        "female_fecundity": floats(biology.fecundity),
        "female_historic_selectivity": floats(historic),
        "pupping_month": floats(biology.pupping_month),
    }


def structure_of(stock: Stock, censuses: Sequence[tuple[int, bool]] = (), measure: str = "") -> Structure:
    """With every fleet driven by its f, and its catch in its own unit or else in ``measure``."""
    biology, gear = stock.biology, gear_by_year(stock, stock.fleets)
    in_weight = [measure == "weight" if measure else fleet.in_weight for fleet in stock.fleets]
    weighs = any(in_weight) or any(weighed for _, weighed in censuses)
    return Structure(
        *seasons([fleet.months for fleet in stock.fleets]),
        recruit_share=floats([1]),
        spawning=ints([biology.pupping_month, 1]),
        growth=floats(biology.growth if weighs and biology.growth is not None else []),
        in_weight=ints(in_weight),
        gear=gear,
        driver=np.zeros_like(gear),
        censuses=ints(censuses).reshape(-1, 2),
    )


def rates_from(v: Mapping[str, Any], measure: str = "") -> Rates:
    """With catches in the fleets' own units, or else in ``measure``."""
    landed = v[f"landed_{measure}" if measure else "landed"]
    return Rates(
        v["m"],
        v["historic_f"],
        v["relative_fecundity"],
        v["selectivity"],
        landed,
        v["alpha"],
        v["recruitment_beta"],
    )


def batched(rates: Rates) -> Rates:
    """With a first axis of draws on each, as the kernels take them."""
    pairs = zip(map(floats, rates), RATE_AXES, strict=True)
    return Rates(*(rate if rate.ndim > axes else rate[None] for rate, axes in pairs))


def rates_of(stock: Stock, values: Mapping[str, Any], measure: str = "") -> Rates:
    """For draws of ``alpha``, ``m_level``, ``f_hist``, ``recruitment_beta`` and ``selectivity_parameter``."""
    v = {**biology_inputs(stock), **values, **gears_at(stock, values)}
    v |= unfished(v) | {"historic_f": historic_mortality(v["f_hist"][..., None], v["historic_selectivity"])}
    return batched(rates_from(v, measure))


def census_of(stock: Stock, series: Index) -> tuple[int, bool]:
    """When a series counts the stock, and whether it weighs it."""
    if series.fleet is not None:
        return BEFORE_FLEET + stock.fleet_names.index(series.fleet), series.in_weight
    return YEAR_ROUND if series.month is None else series.month - 1, series.in_weight
