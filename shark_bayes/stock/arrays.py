"""A stock as the arrays that the dynamics take."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints, floats, ints
from shark_bayes.population.lengths import midpoints, shares_in_bins
from shark_bayes.population.life_history import historic_mortality
from shark_bayes.population.rates import gear_tables, unfished
from shark_bayes.population.selectivity import TERMS, knot_basis
from shark_bayes.population.structure import BEFORE_FLEET, YEAR_ROUND, Rates, Structure, seasons
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.resolved import Biology, Curve, Fleet, Gear, Index, Series, Stock, knot_term

#: The axes of each of the dynamics' rates, after that of draws.
RATE_AXES = Rates(1, 1, 1, 2, 2, 0, 0)  # type: ignore[arg-type]


def selectivity_terms(stock: Stock) -> dict[str, Parameter]:
    """Each estimated selectivity parameter, as 'curve.term'."""
    return {
        f"{name}.{term}": prior
        for name, curve in stock.curves.items()
        for term, prior in curve.terms.items()
        if prior.free
    }


def _row_of(stock: Stock, series: Series, gear: Gear) -> tuple[Gear, bool, bool]:
    """A way of selecting fish, whether it weighs them, and whether it is rescaled to peak at 1 over the ages.

    Curves by length, or multiplied, may peak well below 1 at every age. A free fleet's f would then press on
    its cap, though it means nothing apart from its curve.
    """
    compound = any(len(own) > 1 or stock.curves[own[0]].keyed for own in (gear.females, gear.males))
    free = isinstance(series, Fleet) and series.process == "free" and not stock.catch_free
    return gear.replace(first_year=0), series.in_weight, compound and free


def _gears(stock: Stock) -> list[tuple[Gear, bool, bool]]:
    found = [_row_of(stock, each, gear) for each in stock.series for gear in each.gears]
    return list({repr(row): row for row in found}.values())


def gear_by_year(stock: Stock, series: Sequence[Series], years: Ints | None = None) -> Ints:
    """(year, series): the row of the gear tables that each uses; by default in the fitted years."""
    years = stock.years if years is None else years
    known = list(map(repr, _gears(stock)))
    table = np.zeros((years.size, len(series)), np.int64)
    for column, each in enumerate(series):
        for gear in each.gears:
            table[years >= gear.first_year, column] = known.index(repr(_row_of(stock, each, gear)))
    return table


def key_inputs(biology: Biology) -> dict[str, Any]:
    """The age-length key (sex x length, sex x age); and the same for the weight, not the number, of fish."""
    from scipy.linalg import block_diag

    if (edges := biology.length_edges) is None:
        return {}
    keys = [shares_in_bins(sex.key_length, sex.key_sd, edges).T for sex in biology.sexes]
    key, lengths = block_diag(*keys), np.tile(midpoints(edges), len(keys))
    heavier = key * lengths[:, None] ** 3
    return {"key": key, "key_by_weight": heavier / heavier.sum(axis=0)}


def _curve_inputs(stock: Stock) -> dict[str, Any]:
    """Every curve, and then one that is 1 throughout, on axes that are padded to one width."""
    biology, curves = stock.biology, [*stock.curves.values(), Curve(form="vector", axis=np.ones(1))]
    size = biology.weight.size * len(biology.sexes)
    width = max(size, 0 if biology.length_edges is None else biology.length_edges.size)
    axes = floats([np.resize(curve.axis, width) for curve in curves])
    knots = [np.zeros(0) if curve.knots is None else curve.knots for curve in curves]
    basis = np.zeros((*axes.shape, max(map(len, knots))))
    terms = np.tile([*TERMS.values(), *np.zeros(basis.shape[-1])], (len(curves), 1))
    free, estimated, floors = list(selectivity_terms(stock)), [], False
    for row, (name, curve) in enumerate(stock.curves.items()):
        if curve.knots is not None:
            basis[row, :, : curve.knots.size] = knot_basis(curve.form, curve.knots, axes[row])
        for term, owner in stock.term_owners(name).items():
            place, prior = [*TERMS, *map(knot_term, knots[row])].index(term), stock.curves[owner].terms[term]
            terms[row, place], floors = prior.median, floors or term.startswith("floor")
            estimated += [(row, place, free.index(f"{owner}.{term}"))] if prior.free else []
    inputs = {
        "curve_axis": axes,
        "curve_vector": np.where([[curve.form == "vector"] for curve in curves], axes, 1.0),
        "curve_terms": terms,
    }
    inputs |= zip(("estimated_curve", "estimated_term", "estimated_as"), ints(estimated).T, strict=False)
    return inputs | ({"curve_basis": basis} if basis.size else {}) | ({"curve_floors": 1.0} if floors else {})


def gear_inputs(stock: Stock) -> dict[str, Any]:
    """What :func:`gear_tables` reads, with estimated terms at their prior medians."""
    biology, names, (gears, weighs, rescaled) = (
        stock.biology,
        list(stock.curves),
        zip(*_gears(stock), strict=True),
    )
    inputs = _curve_inputs(stock) | key_inputs(biology)
    inputs |= {"gear_rescaled": floats(rescaled)} if any(rescaled) else {}
    inputs |= {
        "gear_weighs": floats(weighs),
        "release_mortality": floats([gear.release_mortality for gear in gears]),
        "weight": biology.of_each_sex("weight"),
    }
    sexes = len(biology.sexes)
    points = {"age": np.arange(sexes * biology.weight.size)}
    if biology.length_edges is not None:
        points["length"] = np.tile(np.arange(biology.length_edges.size), sexes)
    roles: dict[str, Any] = {
        "selectivity": [(gear.females, gear.males) for gear in gears],
        "retention": [([gear.retention] * bool(gear.retention),) * 2 for gear in gears],
    }

    def rows_of(own: list[str], axis: str) -> list[int]:
        found = [names.index(name) for name in own if stock.curves[name].keyed == (axis == "length")]
        return [*found, len(names), len(names)][:2]

    for axis, at in points.items():
        inputs[f"{axis}_point"] = ints(at)
        for role, pairs in roles.items():
            rows = ints([[rows_of(own, axis) for own in pair[:sexes]] for pair in pairs]).transpose(2, 0, 1)
            inputs[f"gear_{role}_by_{axis}"] = np.repeat(rows, at.size // sexes, axis=2)
    return inputs


def gears_at(stock: Stock, values: Mapping[str, Any] | None = None) -> dict[str, Floats]:
    """The gear tables for draws of the parameters; without any, or if none matters, with no axis of draws."""
    medians = floats([term.median for term in selectivity_terms(stock).values()])
    estimates = medians if values is None else values["selectivity_parameter"]
    return gear_tables(gear_inputs(stock) | {"selectivity_parameter": estimates})


def curves_on_axes(stock: Stock, values: Mapping[str, Any] | None = None) -> dict[str, Floats]:
    """Each curve over the key's bins if it is keyed, and otherwise over each sex's ages.

    They are (draw, point) for draws of the parameters, or (point) at the prior medians.
    """
    curves, size = gears_at(stock, values)["curves"], stock.biology.of_each_sex("weight").size
    if values is not None:
        curves = np.broadcast_to(curves, (len(values["r0"]), *curves.shape[-2:]))
    return {
        name: curves[..., place, : curve.axis.size if curve.keyed else size]
        for place, (name, curve) in enumerate(stock.curves.items())
    }


def _at_age(stock: Stock, name: str, curve: Floats) -> Floats:
    if not stock.curves[name].keyed:
        return curve
    return np.tile(curve, len(stock.biology.sexes)) @ key_inputs(stock.biology)["key"]


def selectivities(stock: Stock, values: Mapping[str, Any] | None = None) -> dict[str, Floats]:
    """As :func:`curves_on_axes`, at age; with two sexes, for females."""
    curves = curves_on_axes(stock, values).items()
    return {name: _at_age(stock, name, curve)[..., : stock.biology.weight.size] for name, curve in curves}


def biology_inputs(stock: Stock) -> dict[str, Any]:
    """What :func:`unfished` and :func:`starting_spr` read."""
    biology, name = stock.biology, stock.hist_selectivity
    historic = _at_age(stock, name, curves_on_axes(stock)[name])
    return {
        "m_shape": biology.of_each_sex("m_shape"),
        # Pups are per shark of either sex, and with two sexes the females bear them all.
        "fecundity": np.pad(
            biology.fecundity / biology.female_share, (0, historic.size - biology.weight.size)
        ),
        "historic_selectivity": floats(historic),
        "female_m": floats(biology.m_shape),
        "female_fecundity": floats(biology.fecundity),
        "female_historic_selectivity": floats(historic[: biology.weight.size]),
        "start_on_curve": floats(stock.start_on_curve),
        "pupping_month": floats(biology.pupping_month),
    }


def _yearly_biology(stock: Stock) -> tuple[Floats, Floats]:
    """Weight and fecundity over their usual values, in each year and after the last."""
    biology, sexes = stock.biology, stock.biology.sexes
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
    biology, gear = stock.biology, gear_by_year(stock, stock.fleets)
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


def census_of(stock: Stock, series: Series) -> tuple[int, bool]:
    """When a series counts the stock, and whether it weighs it."""
    fleet = series.fleet if isinstance(series, Index) else series.name
    if fleet is not None:
        return BEFORE_FLEET + stock.fleet_names.index(fleet), series.in_weight
    month = getattr(series, "month", None)
    return YEAR_ROUND if month is None else month - 1, series.in_weight
