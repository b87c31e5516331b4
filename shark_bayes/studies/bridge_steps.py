"""The stocks that lead from one assessment to the next, each with one more part of the new one."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from shark_bayes.errors import refuse
from shark_bayes.model.design import Design
from shark_bayes.stock import splicing
from shark_bayes.stock.resolved import EQUILIBRIUM_CATCH, Stock
from shark_bayes.stock.stress import if_viable
from shark_bayes.studies.bridge_words import description
from shark_bayes.studies.provenance import changed_fields


class Step(NamedTuple):
    name: str
    description: str
    stock: Stock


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
    tables = [name for name in new.tables | old.tables if name != EQUILIBRIUM_CATCH]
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
        ("Starting stock", splicing.with_start),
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
    if new.last_catch_year < old.last_catch_year:
        cause = (
            f"The new assessment knows no catch after {new.last_catch_year}, so it has no F for "
            f"{old.last_catch_year} to set beside the old one's."
        )
        raise refuse("", "", cause, side_by_side)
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
            fitted = (if_viable(changed) or changed).replace(run=f"{new.run}.bridge", description="")
            steps.append(Step(name, description(stock, changed), fitted))
            stock = changed
    if changed_fields(stock, new):
        return [*steps, Step("Other settings", description(stock, new), new)]
    return [*steps[:-1], steps[-1]._replace(stock=new)] if steps else []
