"""A stock with one part taken from a later assessment of it: its catches, an index, its biology and so on.

Each function takes the ``stock`` so far and the ``new`` one, and raises ``InputError`` if that part of the
new stock cannot be used without others.
"""

import numpy as np

from shark_bayes.errors import InputError, refuse
from shark_bayes.population.lengths import midpoints
from shark_bayes.stock.peeling import with_series, without_index
from shark_bayes.stock.resolved import EQUILIBRIUM_CATCH, Biology, Curve, Fleet, Index, Record, Series, Stock

_SELECTIVITY = ("selectivity", "blocks")
#: What a fleet's catches leave as it was. Any other field, such as a yearly one, goes with the catches.
_EFFORT_SETTINGS = ("months", "historic", "level", "start_ratio", "effort", "process")
_START = ("f_hist", "start_depletion", "start_on_curve", "hist_selectivity", "initial_fishing")
_PRODUCTIVITY = ("productivity_measure", "productivity", "recruitment_beta")
#: Greatest lengths that differ by more than this factor are taken to be in different units.
_SAME_UNIT = 2.0


def _fields(record: Record, names: tuple[str, ...]) -> dict[str, object]:
    return {name: getattr(record, name) for name in names}


def _needs(stock: Stock, what: str) -> InputError:
    return refuse(stock.name, "", f"This change needs the new {what}.", "Make both changes at once.")


def _lengths_agree(one: Biology, other: Biology) -> bool:
    if one.length is None or other.length is None:
        return one.length is other.length
    return 1 / _SAME_UNIT < one.length.max() / other.length.max() < _SAME_UNIT


def _same_classes(one: Biology, other: Biology) -> bool:
    """Whether they have the same ages, sexes and unit of length."""
    same_ages = np.array_equal(one.ages, other.ages)
    return same_ages and len(one.sexes) == len(other.sexes) and _lengths_agree(one, other)


def _lengths(biology: Biology) -> np.ndarray:
    """At which a curve by length is evaluated."""
    return biology.of_each_sex("length") if biology.length_edges is None else midpoints(biology.length_edges)


def _carried(source: Stock, name: str, biology: Biology) -> Curve:
    """A curve of ``source`` on the ages or lengths of another biology."""
    curve = source.curves[name]
    own = source.biology
    if name == "maturity":
        return curve.replace(axis=biology.maturity / biology.maturity.max())
    if curve.by == "length" or curve.keyed:
        if not _lengths_agree(own, biology):
            raise _needs(source, "lengths")
        lengths = _lengths(biology)
        axis = np.interp(lengths, _lengths(own), curve.axis) if curve.form == "vector" else lengths
        return curve.replace(axis=axis, keyed=biology.length_edges is not None)
    if curve.form != "vector":
        return curve.replace(axis=biology.ages.astype(float))
    by_sex = curve.axis.reshape(-1, own.ages.size)[: len(biology.sexes)]
    return curve.replace(axis=np.concatenate([np.interp(biology.ages, own.ages, row) for row in by_sex]))


def _with_curves(stock: Stock, new: Stock, renewed: tuple[str, ...] = ()) -> Stock:
    """With the curves that its series name and it lacks, and with the new form of those ``renewed``."""
    named = {stock.hist_selectivity, *(name for series in stock.series for name in series.curves)}
    wanted = (named - set(stock.curves)) | set(renewed)
    for name, curve in reversed(new.curves.items()):
        if name in wanted:
            wanted |= set(curve.like)
    curves = stock.curves | {
        name: _carried(new, name, stock.biology) for name in new.curves if name in wanted
    }
    # A curve must stand after those that it is like, as it does in the new stock.
    order = dict.fromkeys([*new.curves, *curves]) if wanted else curves
    return stock.replace(
        curves={name: curves[name] for name in order if name in curves}
    ).without_idle_curves()


def _in_years(index: Index, own: Stock, other: Stock) -> Index:
    """With each yearly field cut to the other stock's years, or padded with NaN."""
    yearly = {}
    for name, values in index:
        if isinstance(values, np.ndarray):
            yearly[name] = np.full(other.years.size, np.nan)
            yearly[name][np.isin(other.years, own.years)] = values[np.isin(own.years, other.years)]
    return index.replace(**yearly)


def _without_earlier_samples(stock: Stock, new: Stock) -> Stock:
    """For a later first year. A table's row may rest on years before its own, so the new rows replace it."""
    compositions = [
        each.replace(samples=[sample for sample in each.samples if sample.year >= new.first_year])
        for each in stock.compositions
    ]
    usable = new.sampled_until(stock.last_year).tables if _same_classes(stock.biology, new.biology) else {}
    tables = {name: usable[name] for name in stock.tables if name in usable}
    return stock.replace(compositions=[each for each in compositions if each.samples], tables=tables)


def _keeping_settings(fleet: Fleet, stock: Stock, *, same_form: bool) -> Fleet:
    earlier = next((each for each in stock.fleets if each.name == fleet.name), None)
    if earlier is None:
        return fleet
    # The priors on f mean one thing beside a series of effort, and another without one.
    same_effort = (earlier.relative_effort is None) == (fleet.relative_effort is None)
    alike = same_form and same_effort and earlier.effort_only == fleet.effort_only
    return fleet.replace(**_fields(earlier, _SELECTIVITY + _EFFORT_SETTINGS * alike))


def _start_still_applies(stock: Stock, new: Stock) -> bool:
    """Whether the new stock has the same first year, and the fleets that fished before it, in their units."""
    units = {fleet.name: fleet.unit for fleet in new.fleets}
    early = {each.fleet for each in stock.initial_fishing}
    same_fleets = all(units.get(fleet.name) == fleet.unit for fleet in stock.fleets if fleet.name in early)
    return same_fleets and new.first_year == stock.first_year


def _only_start_limits_productivity(stock: Stock, new: Stock) -> bool:
    """The prior on productivity is cut off where the starting stock could not replace itself."""
    limited = stock.productivity.model_copy(update={"lower": new.productivity.lower})
    same_prior = _fields(stock.replace(productivity=limited), _PRODUCTIVITY) == _fields(new, _PRODUCTIVITY)
    return same_prior and stock.biology == new.biology and _fields(stock, _START) != _fields(new, _START)


def with_start(stock: Stock, new: Stock) -> Stock:
    """With the new fishing before the first year, or the new depletion in it."""
    if stock.first_year != new.first_year:
        raise _needs(stock, "first year")
    if _only_start_limits_productivity(stock, new):
        stock = stock.replace(productivity=new.productivity)
    tables = {name: table for name, table in stock.tables.items() if name != EQUILIBRIUM_CATCH}
    if EQUILIBRIUM_CATCH in new.tables:
        tables[EQUILIBRIUM_CATCH] = new.tables[EQUILIBRIUM_CATCH]
    return _with_curves(stock.replace(**_fields(new, _START), tables=tables), new)


def with_catches(stock: Stock, new: Stock, last_year: int) -> Stock:
    """With the new fleets and their catches, from the new first year to ``last_year``."""
    count = last_year - new.first_year + 1
    spanned = stock.replace(
        first_year=new.first_year, last_year=last_year, recent_years=min(stock.recent_years, count)
    )
    if new.first_year > stock.first_year:
        spanned = _without_earlier_samples(spanned, new)
    same_form = new.catch_free == stock.catch_free
    if not same_form:
        spanned = spanned.replace(catch_free=new.catch_free, r0=new.r0)
    if not (same_form and _start_still_applies(stock, new)):
        spanned = with_start(spanned.replace(modern_start=new.modern_start), new)
    fleets = [_keeping_settings(fleet, stock, same_form=same_form).first_years(count) for fleet in new.fleets]
    dropped = [
        each.replace(values=np.zeros_like(each.values))
        for each in stock.fleets
        if each.name not in new.fleet_names
    ]
    spanned = spanned.replace(surveys=[_in_years(each, stock, spanned) for each in stock.surveys])
    indices = [_in_years(each, stock, spanned) for each in stock.indices]
    return _with_curves(with_series(spanned, fleets + dropped, indices, "the new catches"), new)


def with_index(stock: Stock, new: Stock, name: str) -> Stock:
    """With the new points, weights and catchability of an index; or without it, if the new stock is."""
    if name not in new.index_names:
        return without_index(stock, name) if name in stock.index_names else stock
    index = _in_years(new.indices[new.index_names.index(name)], new, stock)
    for earlier in (*stock.indices, *stock.surveys):
        if earlier.name == name:
            index = index.replace(**_fields(earlier, _SELECTIVITY))
    by_name = {each.name: each for each in (*stock.indices, index)}
    indices = [by_name[each] for each in dict.fromkeys([*new.index_names, *by_name]) if each in by_name]
    surveys = [each for each in stock.surveys if each.name != name]
    return _with_curves(stock.replace(indices=indices, surveys=surveys), new)


def _on_biology(stock: Stock, biology: Biology) -> Stock:
    return stock.replace(
        biology=biology, curves={name: _carried(stock, name, biology) for name in stock.curves}
    )


def _with_gears(stock: Stock, new: Stock, names: set[str]) -> Stock:
    """With the new selectivity of the series of these names."""
    renewed: list[str] = []
    changes = {}
    for kind in ("fleets", "indices", "surveys"):
        later: dict[str, Series] = {each.name: each for each in getattr(new, kind) if each.name in names}
        changes[kind] = [
            each.replace(**_fields(later[each.name], _SELECTIVITY)) if each.name in later else each
            for each in getattr(stock, kind)
        ]
        renewed += [name for each in later.values() for name in each.curves]
    return _with_curves(stock.replace(**changes), new, tuple(renewed))


def _with_key(biology: Biology, new: Biology) -> Biology:
    """With the new bins of length, and the new spread of length at age if it had none."""
    if biology.length_edges is None:
        key = ("key_length", "key_sd", "key_exponent")
        males = biology.males and new.males and biology.males.replace(**_fields(new.males, key))
        biology = biology.replace(**_fields(new, key), males=males)
    return biology.replace(length_edges=new.length_edges)


def _check_ready_for_samples(stock: Stock, new: Stock) -> None:
    if not np.array_equal(stock.years, new.years):
        raise _needs(stock, "years")
    if not _same_classes(stock.biology, new.biology):
        raise _needs(stock, "ages, sexes or unit of length")


def with_table(stock: Stock, new: Stock, name: str) -> Stock:
    """With the new rows of one kind of data; or without that kind, if the new stock is."""
    if name not in new.tables:
        return stock.replace(tables={key: table for key, table in stock.tables.items() if key != name})
    _check_ready_for_samples(stock, new)
    return stock.replace(tables=stock.tables | {name: new.tables[name]})


def with_compositions(stock: Stock, new: Stock) -> Stock:
    """A series that is sampled for the first time also takes its new selectivity, which they estimate."""
    if stock.compositions == new.compositions:
        return stock
    if new.compositions:
        _check_ready_for_samples(stock, new)
    if new.sampled("length"):
        stock = _on_biology(stock, _with_key(stock.biology, new.biology))
    first_sampled = {each.series for each in new.compositions} - {each.series for each in stock.compositions}
    earlier = {each.name: _fields(each, _SELECTIVITY) for each in stock.surveys}
    surveys = [_in_years(each, new, stock).replace(**earlier.get(each.name, {})) for each in new.surveys]
    return _with_gears(stock.replace(compositions=new.compositions, surveys=surveys), new, first_sampled)


def with_selectivity(stock: Stock, new: Stock) -> Stock:
    return _with_gears(stock, new, {series.name for series in new.series})


def with_biology(stock: Stock, new: Stock) -> Stock:
    """With the new life history and productivity. Curves and samples that depend on the old go with it."""
    if _only_start_limits_productivity(stock, new):
        return stock
    later = stock.replace(**_fields(new, _PRODUCTIVITY))
    try:
        later = _on_biology(later, new.biology)
    except InputError:
        later = later.replace(biology=new.biology, curves={}, hist_selectivity=new.hist_selectivity)
        later = with_selectivity(later, new)
    if _same_classes(stock.biology, new.biology) or not stock.has_samples:
        return later
    for name in stock.tables.keys() - {EQUILIBRIUM_CATCH}:
        later = with_table(later, new, name)
    return with_compositions(later, new)
