"""The stocks that lead from one assessment to the next, each with one more part of the new one."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from shark_bayes.diagnostics.stock_size import together
from shark_bayes.errors import refuse
from shark_bayes.model.design import Design
from shark_bayes.quantities import listing
from shark_bayes.stock import splicing
from shark_bayes.stock.resolved import Series, Stock
from shark_bayes.stock.stress import if_viable
from shark_bayes.studies.provenance import changed_fields

_SERIES = {"fleets": "fleet", "indices": "index", "surveys": "survey"}
#: The fields of a stock, its biology and its series, where the name alone would not tell a reader.
_WORDS = {
    "omega": "weights",
    "known_cv": "CVs",
    "m_level": "M",
    "m_shape": "M at age",
    "pups": "fecundity",
    "weight": "weight at age",
    "length": "length at age",
    "key_length": "the age-length key",
    "key_sd": "the age-length key",
    "key_exponent": "the age-length key",
    "length_edges": "the bins of length",
    "catch_free": "the form of the model",
    "blocks": "selectivity",
    "q": "catchability",
    "r0": "the prior for R0",
    "cv": "the overall CV",
    "recruitment": "recruitment deviations",
    "productivity_measure": "productivity",
    "f_hist": "historic F",
    "hist_selectivity": "the selectivity of historic F",
    "spr_proxy": "the SPR proxy",
    "msst": "the overfished threshold (MSST)",
    "months": "season",
    "level": "effort process",
    "effort": "effort process",
    "process": "effort process",
}


class Step(NamedTuple):
    name: str
    description: str
    stock: Stock


def _in_words(fields: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(_WORDS.get(name, name.replace("_", " ")) for name in fields))


def _series_changes(kind: str, before: Sequence[Series], after: Sequence[Series]) -> list[str]:
    earlier = {each.name: each for each in before}
    later = {each.name: each for each in after}
    changes = [f"{kind} {name} is added" for name in later if name not in earlier]
    changes += [f"{kind} {name} is dropped" for name in earlier if name not in later]
    by_change: dict[str, list[str]] = {}
    for name in filter(earlier.__contains__, later):
        if fields := changed_fields(earlier[name], later[name]):
            by_change.setdefault(together(_in_words(fields)), []).append(name)
    return changes + [f"new {what} for {listing(names)}" for what, names in by_change.items()]


def _in_common_years(stock: Stock, other: Stock) -> Stock:
    """For describing only: its series in the years that both stocks have."""
    shared = np.isin(stock.years, other.years)

    def cut(series: Series) -> Series:
        return series.replace(**{name: each[shared] for name, each in series if isinstance(each, np.ndarray)})

    return stock.replace(**{kind: list(map(cut, getattr(stock, kind))) for kind in _SERIES})


def _description(before: Stock, after: Stock) -> str:
    """Read from the two stocks, so that it names whatever had to change with the step's own subject."""
    earlier = _in_common_years(before, after)
    later = _in_common_years(after, before)
    spans = {
        "first_year": f"the first year moves from {before.first_year} to {after.first_year}",
        "last_year": f"the last year moves from {before.last_year} to {after.last_year}",
    }
    fields = changed_fields(earlier, later)
    parts = [spans[name] for name in fields if name in spans]
    for field, kind in _SERIES.items():
        parts += _series_changes(kind, getattr(earlier, field), getattr(later, field))
    others = [name for name in fields if name not in (*spans, *_SERIES, "biology", "tables", "curves")]
    others += [
        name for name in before.tables | after.tables if before.tables.get(name) != after.tables.get(name)
    ]
    if not np.array_equal(before.biology.ages, after.biology.ages):
        ages = [f"{stock.biology.first_age}-{stock.biology.ages[-1]}+" for stock in (before, after)]
        parts.append("the ages change from {} to {}".format(*ages))
    biology = changed_fields(before.biology, after.biology)
    if biology or others:
        parts.append(f"changes in {together(_in_words([*biology, *others]))}")
    # A curve is evaluated anew on other ages or lengths, which is no change in the curve.
    ignored = {"axis", "keyed"} if biology else set()
    shared = [name for name in after.curves if name in before.curves]
    if curves := [n for n in shared if set(changed_fields(before.curves[n], after.curves[n])) - ignored]:
        parts.append(f"a new selectivity curve for {listing(curves)}")
    text = "; ".join(parts) or "the order of the fleets changes"
    return f"{text[0].upper()}{text[1:]}."


def _changes(old: Stock, new: Stock) -> list[tuple[str, Callable[[Stock, Stock], Stock]]]:
    data = "effort" if new.catch_free else "catch"
    revised = "Revised effort" if new.catch_free else "Revised catches"
    if old.catch_free != new.catch_free:
        revised = "Catches in place of effort"
    elif old.first_year != new.first_year:
        revised = f"First year and {data}"
    elif set(old.fleet_names) != set(new.fleet_names):
        revised = f"Fleets and {data}"

    def revise(stock: Stock, new: Stock) -> Stock:
        return splicing.with_catches(stock, new, stock.last_year)

    # Indices are dropped last, so that a stock is never left without one.
    indices = {name: "Index" if name in old.index_names else "Add index" for name in new.index_names}
    indices |= {name: "Drop index" for name in old.index_names if name not in indices}
    tables = new.tables | old.tables
    in_order: list[tuple[str, Callable[[Stock, Stock], Stock]]] = [
        (revised, revise),
        (f"More years of {data}", partial(splicing.with_catches, last_year=new.last_year)),
        *((f"{verb} {name}", partial(splicing.with_index, name=name)) for name, verb in indices.items()),
        ("Compositions", splicing.with_compositions),
        *((name.replace("_", " ").capitalize(), partial(splicing.with_table, name=name)) for name in tables),
        ("Biology", splicing.with_biology),
    ]
    # The second round makes any change that had to wait for a later one; the rest then change nothing.
    return [
        *in_order,
        *in_order,
        ("Selectivity", splicing.with_selectivity),
        ("Prior for R0", lambda stock, new: stock.replace(r0=new.r0)),
    ]


def _made(change: Callable[[Stock, Stock], Stock], stock: Stock, new: Stock) -> Stock | None:
    """The changed stock, or None if its parts do not make a model."""
    try:
        changed = change(stock, new)
        if not changed_fields(stock, changed):
            return changed
        has_data = changed.indices or changed.has_samples
        return changed if has_data and if_viable(changed) and Design(changed).inputs else None
    except (ValueError, LookupError, StopIteration):  # a part names a series, year or age that is not there
        return None


def _check_bridgeable(old: Stock, new: Stock) -> None:
    side_by_side = "Fit both, and set them side by side with `shark-bayes compare`."
    if new.last_year < old.last_year:
        cause = f"The new assessment ends in {new.last_year}, before the old one does, in {old.last_year}."
        raise refuse("", "", cause, "Give the old assessment first, and then the new one.")
    if new.first_year >= old.last_catch_year:
        cause = (
            f"The new assessment starts in {new.first_year} and the old one gives status for "
            f"{old.last_catch_year}, so they share too few years for a bridge."
        )
        raise refuse("", "", cause, side_by_side)
    if new.catch_free and not old.catch_free:
        cause = (
            "The new assessment is catch-free and the old one is not, so the old settings do not apply to it."
        )
        raise refuse("", "", cause, side_by_side)


def bridge_steps(old: Stock, new: Stock) -> list[Step]:
    """The steps after ``old``. The last one's stock is ``new`` itself; there are none if nothing differs."""
    _check_bridgeable(old, new)
    steps = []
    stock = old.replace(name=new.name, title=new.title, published=None, assumed={}, notes=[])
    for name, change in _changes(old, new):
        changed = _made(change, stock, new)
        if changed is not None and changed_fields(stock, changed):
            description = _description(stock, changed)
            stock = changed
            fitted = if_viable(stock) or stock
            steps.append(Step(name, description, fitted.replace(run=f"{new.run}.bridge", description="")))
    if changed_fields(stock, new):
        return [*steps, Step("Other settings", _description(stock, new), new)]
    return [*steps[:-1], steps[-1]._replace(stock=new)] if steps else []
