"""A stock as the arrays that the dynamics take."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints, floats, ints
from shark_bayes.population import ss3_double_normal as ss3
from shark_bayes.population.gears import CurveRows, Gears, GearTables, gear_tables
from shark_bayes.population.lengths import AgeLengthKey, age_length_key
from shark_bayes.population.rates import Schedules, assemble_rates, starting_mortality, unfished_state
from shark_bayes.population.selectivity import (
    DEFAULTS,
    TERMS,
    Curves,
    CurvesByFunction,
    curves_at,
    function_for,
    knot_basis,
)
from shark_bayes.population.structure import BEFORE_FLEET, YEAR_ROUND, Rates, Structure, layout, seasons
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.resolved import Biology, Curve, Fleet, Gear, Index, Series, Stock, as_names, knot_term


def selectivity_terms(stock: Stock) -> dict[str, Parameter]:
    """Each estimated selectivity parameter, as 'curve.term'."""
    return {
        f"{name}.{term}": prior
        for name, curve in stock.curves.items()
        for term, prior in curve.terms.items()
        if prior.free
    }


class _GearRow(NamedTuple):
    """A row of the gear tables, which series share if they select and measure fish alike."""

    gear: Gear
    weighs: bool
    rescaled: bool


def _row_of(stock: Stock, series: Series, gear: Gear) -> _GearRow:
    # Curves by length, or multiplied, may peak well below 1 at every age. Unless they were rescaled, a free
    # fleet's f would press on its cap, although f means nothing apart from its curve.
    compound = any(len(own) > 1 or stock.curves[own[0]].keyed for own in (gear.females, gear.males))
    free = isinstance(series, Fleet) and series.process == "free" and not stock.catch_free
    # Stock Synthesis's double normal may exceed 1, and no pulse can take more than every fish.
    unscaled = any(stock.curves[name].form == ss3.FORM for name in (*gear.females, *gear.males))
    rescaled = (compound and free) or (unscaled and isinstance(series, Fleet))
    return _GearRow(gear.replace(first_year=0), series.in_weight, rescaled)


def _gear_rows(stock: Stock) -> list[_GearRow]:
    found = [_row_of(stock, each, gear) for each in stock.series for gear in each.gears]
    return list({repr(row): row for row in found}.values())


def gear_by_year(stock: Stock, series: Sequence[Series], years: Ints | None = None) -> Ints:
    """(year, series): the row of the gear tables that each uses; by default in the fitted years."""
    years = stock.years if years is None else years
    known = list(map(repr, _gear_rows(stock)))
    table = np.zeros((years.size, len(series)), np.int64)
    for column, each in enumerate(series):
        for gear in each.gears:
            table[years >= gear.first_year, column] = known.index(repr(_row_of(stock, each, gear)))
    return table


def key_of(biology: Biology) -> AgeLengthKey | None:
    if biology.length_edges is None:
        return None
    means = [sex.key_length for sex in biology.sexes]
    sds = [sex.key_sd for sex in biology.sexes]
    exponents = [sex.key_exponent for sex in biology.sexes]
    return age_length_key(means, sds, exponents, biology.length_edges)


def _curves_of(stock: Stock) -> Curves:
    """Every curve, and then one that is 1 throughout. Shorter axes are repeated to make them equally wide."""
    curves = [*stock.curves.values(), Curve(form="vector", axis=np.ones(1))]
    edges = stock.biology.length_edges
    width = max(stock.biology.of_each_sex("weight").size, 0 if edges is None else edges.size)
    axis = floats([np.resize(curve.axis, width) for curve in curves])

    # Values are named as in `selectivity_terms`. Any term that a curve's form does not read points at 0.
    values: dict[str, float] = dict.fromkeys(TERMS, 0.0) | DEFAULTS
    for name, curve in stock.curves.items():
        values |= {f"{name}.{term}": prior.median for term, prior in curve.terms.items()}
    place = {name: at for at, name in enumerate(values)}
    owners = [*map(stock.term_owners, stock.curves), {}]
    places = [place | {term: place[f"{owner}.{term}"] for term, owner in own.items()} for own in owners]

    functions = np.array([function_for(curve.form, own) for curve, own in zip(curves, owners, strict=True)])
    rows = CurvesByFunction(*(ints(np.flatnonzero(functions == name)) for name in CurvesByFunction._fields))
    ss3_rows = ints(np.flatnonzero(functions == ss3.FORM))
    knotted = {row: curve.knots for row, curve in enumerate(curves) if curve.knots is not None}
    knots = np.zeros((len(knotted), max(map(len, knotted.values()), default=0)), np.int64)
    basis = np.zeros((len(knotted), width, knots.shape[1]))
    for at, (row, own_knots) in enumerate(knotted.items()):
        knots[at, : own_knots.size] = [places[row][knot_term(knot)] for knot in own_knots]
        basis[at, :, : own_knots.size] = knot_basis(curves[row].form, own_knots, axis[row])
    estimated = [place[name] for name in selectivity_terms(stock)]
    return Curves(
        axis=axis,
        values=floats(list(values.values())),
        estimated=ints(estimated) if estimated else None,
        terms=ints([[own[term] for term in TERMS] for own in places]),
        knots=knots,
        basis=basis,
        rows=rows,
        ss3_rows=ss3_rows if ss3_rows.size else None,
        order=ints(np.argsort(np.concatenate([*rows, ss3_rows]))),
    )


def _curve_rows(stock: Stock, gears: Sequence[Gear], point: Ints, *, keyed: bool) -> CurveRows:
    """For the curves on the key's length bins if ``keyed``, and otherwise for those on ages."""
    names = list(stock.curves)
    sexes = len(stock.biology.sexes)

    def pair(own: list[str]) -> list[int]:
        found = [names.index(name) for name in own if stock.curves[name].keyed == keyed]
        return [*found, len(names), len(names)][:2]  # the last curve is 1 throughout

    def by_point(by_gear_and_sex: list[list[list[int]]]) -> Ints:
        return np.repeat(ints(by_gear_and_sex).transpose(2, 0, 1), point.size // sexes, axis=2)

    return CurveRows(
        selectivity=by_point([[pair(gear.females), pair(gear.males)][:sexes] for gear in gears]),
        retention=by_point([[pair(as_names(gear.retention))] * sexes for gear in gears]),
        point=ints(point),
    )


def gears_of(stock: Stock) -> Gears:
    biology = stock.biology
    gears, weighs, rescaled = zip(*_gear_rows(stock), strict=True)
    weight = biology.of_each_sex("weight")
    by_length = None
    if biology.length_edges is not None:
        bins = np.tile(np.arange(biology.length_edges.size), len(biology.sexes))
        by_length = _curve_rows(stock, gears, bins, keyed=True)
    return Gears(
        curves=_curves_of(stock),
        by_age=_curve_rows(stock, gears, np.arange(weight.size), keyed=False),
        by_length=by_length,
        key=key_of(biology),
        rescaled=floats(rescaled) if any(rescaled) else None,
        weighs=floats(weighs),
        release_mortality=floats([gear.release_mortality for gear in gears]),
        weight=weight,
    )


def _estimates(stock: Stock, values: Mapping[str, Any] | None) -> Floats:
    if values is None:
        return floats([term.median for term in selectivity_terms(stock).values()])
    return values["selectivity_parameter"]


def gear_tables_of(stock: Stock, values: Mapping[str, Any] | None = None) -> GearTables:
    """The gear tables for draws of the parameters, or else at the prior medians."""
    return gear_tables(gears_of(stock), _estimates(stock, values))


def curves_on_axes(stock: Stock, values: Mapping[str, Any] | None = None) -> dict[str, Floats]:
    """Each curve over the key's bins if it is keyed, and otherwise over each sex's ages.

    They are (draw, point) for draws of the parameters, or (point) at the prior medians.
    """
    curves = curves_at(_curves_of(stock), _estimates(stock, values))
    ages = stock.biology.of_each_sex("weight").size
    if values is not None:
        curves = np.broadcast_to(curves, (len(values["r0"]), *curves.shape[-2:]))
    return {
        name: curves[..., place, : curve.axis.size if curve.keyed else ages]
        for place, (name, curve) in enumerate(stock.curves.items())
    }


def _at_age(stock: Stock, name: str, curve: Floats) -> Floats:
    key = key_of(stock.biology) if stock.curves[name].keyed else None
    return curve if key is None else np.tile(curve, len(stock.biology.sexes)) @ key.numbers


def selectivities(stock: Stock, values: Mapping[str, Any] | None = None) -> dict[str, Floats]:
    """As :func:`curves_on_axes`, at age; with two sexes, for females."""
    curves = curves_on_axes(stock, values).items()
    return {name: _at_age(stock, name, curve)[..., : stock.biology.weight.size] for name, curve in curves}


def schedules_of(stock: Stock) -> Schedules:
    biology = stock.biology
    ages = biology.weight.size
    historic = _at_age(stock, stock.hist_selectivity, curves_on_axes(stock)[stock.hist_selectivity])
    fished_before = [stock.series_named(each.fleet) for each in stock.initial_fishing]
    return Schedules(
        m_shape=biology.of_each_sex("m_shape"),
        # Pups are per shark of either sex, and with two sexes the females bear them all.
        fecundity=np.pad(biology.fecundity / biology.female_share, (0, historic.size - ages)),
        historic_selectivity=floats(historic),
        female_m_shape=floats(biology.m_shape),
        female_fecundity=floats(biology.fecundity),
        female_ages=ints(np.arange(ages)),
        initial_gears=gear_by_year(stock, fished_before)[0] if fished_before else None,
        start_on_curve=floats(stock.start_on_curve),
        pupping_month=floats(biology.pupping_month),
    )


def _yearly_biology(stock: Stock) -> tuple[Floats, Floats]:
    """Weight and fecundity over their usual values, in each year and after the last."""
    biology = stock.biology
    sexes = biology.sexes
    changing = biology.yearly_fecundity or any(sex.yearly_weight for sex in sexes)
    rows = (stock.years.size + 1) * bool(changing)
    weight, fecundity = np.ones((2, rows, len(sexes), biology.weight.size))
    for row, year in enumerate(stock.years[:rows]):
        weight[row] = [sex.yearly_weight.get(year, sex.weight) / sex.weight for sex in sexes]
        fecundity[row, 0] = biology.yearly_fecundity.get(year, 1)
    shape = rows, len(sexes) * biology.weight.size
    return floats(weight.reshape(shape)), floats(fecundity.reshape(shape))


def structure_of(stock: Stock, censuses: Sequence[tuple[int, bool]] = (), measure: str = "") -> Structure:
    """With every fleet driven by its f, and its catch in its own unit or else in ``measure``."""
    biology = stock.biology
    gear = gear_by_year(stock, stock.fleets)
    in_weight = [measure == "weight" if measure else fleet.in_weight for fleet in stock.fleets]
    weighs = any(in_weight) or any(weighed for _, weighed in censuses)
    weight, fecundity = _yearly_biology(stock)
    return Structure(
        *seasons([fleet.months for fleet in stock.fleets]),
        recruit_share=floats([biology.female_share, 1 - biology.female_share][: len(biology.sexes)]),
        spawning=ints([biology.pupping_month, biology.first_age, stock.start_on_curve]),
        growth=floats(biology.growth if weighs and biology.growth is not None else []),
        in_weight=ints(in_weight),
        gear=gear,
        driver=np.zeros_like(gear),
        yearly_weight=weight,
        yearly_fecundity=fecundity,
        censuses=ints(censuses).reshape(-1, 2),
    )


def batched(rates: Rates) -> Rates:
    """With a first axis of draws on each, as the kernels take them."""
    pairs = zip(map(floats, rates), layout(Rates).values(), strict=True)
    return Rates(*(rate if rate.ndim == len(axes) else rate[None] for rate, (_, axes) in pairs))


def rates_of(stock: Stock, values: Mapping[str, Any], measure: str = "") -> Rates:
    """For draws of the parameters that :func:`recruitment.median_parameters` lists."""
    schedules = schedules_of(stock)
    tables = gear_tables_of(stock, values)
    rates = assemble_rates(
        unfished_state(schedules, values["m_level"]),
        tables,
        historic_f=starting_mortality(schedules, tables, values["f_hist"], values.get("initial_f")),
        alpha=values["alpha"],
        beta=values["recruitment_beta"],
        measure=measure,
    )
    return batched(rates)


def census_of(stock: Stock, series: Series) -> tuple[int, bool]:
    """When a series counts the stock, and whether it weighs it."""
    fleet = series.fleet if isinstance(series, Index) else series.name
    if fleet is not None:
        return BEFORE_FLEET + stock.fleet_names.index(fleet), series.in_weight
    month = getattr(series, "month", None)
    return YEAR_ROUND if month is None else month - 1, series.in_weight
