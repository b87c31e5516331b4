"""A stock file's grid: every combination of one alternative from each of its factors."""

import itertools
import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from shark_bayes.errors import InputError, refuse
from shark_bayes.readers.load import load_from
from shark_bayes.readers.toml_file import entries, read_document
from shark_bayes.stock.resolved import Stock

MAX_CELLS = 200


class Cell(NamedTuple):
    """``weight`` is its share of the whole grid's."""

    stock: Stock
    weight: float


def _weight(path: Path, place: str, keys: dict[str, Any]) -> float:
    weight = keys.get("weight", 1)
    if isinstance(weight, bool) or not isinstance(weight, int | float) or not 0 < weight < math.inf:
        raise refuse(path, f"{place}.weight", f"{weight!r} cannot be a weight.", "Give a number above 0.")
    for key in keys.keys() & {"name", "runs", "grid", "extends"}:
        raise refuse(path, f"{place}.{key}", "An alternative cannot set this.", "Remove it.")
    return weight


def _cell(path: Path, document: dict[str, Any], run: str, chosen: dict[str, dict[str, Any]]) -> Stock:
    """The run with each alternative's keys laid over it in turn, as a chain of runs."""
    runs = dict(document.get("runs", {}))
    for at, keys in enumerate(chosen.values()):
        own = {key: value for key, value in keys.items() if key != "weight"}
        name = f"grid.{at}.{len(runs)}"
        runs[name] = own | {"extends": run}
        run = name
    try:
        return load_from(path, document | {"runs": runs}, run)
    except InputError as error:
        places = {
            f"runs.{name}.{'.'.join(keys)}": f"{place}.{'.'.join(keys)}"
            for name, (place, own) in zip(list(runs)[-len(chosen) :], chosen.items(), strict=True)
            for keys, _ in entries(own)
        }
        where = f" (with {', '.join(chosen)})"
        problems = (replace(p, place=places.get(p.place, p.place + where).lstrip()) for p in error.problems)
        raise InputError(*problems) from None


def pooling_obstacle(stock: Stock, other: Stock) -> str:
    """What keeps two runs from giving advice together, such as "their fleets"; empty if nothing does."""
    differs = {
        "their last year": stock.last_year != other.last_year,
        "their fleets": stock.fleet_names != other.fleet_names,
        "whether catches are fitted": stock.catch_free != other.catch_free,
    }
    return " and ".join(what for what, applies in differs.items() if applies)


def _check_poolable(path: Path, cells: dict[str, Cell]) -> None:
    first = next(iter(cells.values())).stock
    for label, cell in cells.items():
        if difference := pooling_obstacle(cell.stock, first):
            cause = f"'{label}' and the first cell differ in {difference}."
            raise refuse(path, "grid", cause, "Its advice could not be pooled: make that a run instead.")


def load_grid(path: Path, run: str) -> dict[str, Cell]:
    """Each cell by its label, such as "m=low, steepness=high"; empty if the file has no grid.

    The run itself must have been loaded, which checks the grid's tables and names.
    """
    document = read_document(path)
    factors = {name: levels for name, levels in document.get("grid", {}).items() if levels}
    if (count := math.prod(map(len, factors.values()))) > MAX_CELLS:
        raise refuse(path, "grid", f"It has {count:,} cells; the limit is {MAX_CELLS}.", "Drop a factor.")
    cells = {}
    for number, levels in enumerate(itertools.product(*factors.values()) if factors else (), 1):
        pairs = list(zip(factors, levels, strict=True))
        chosen = {f"grid.{factor}.{level}": factors[factor][level] for factor, level in pairs}
        weight = math.prod(_weight(path, place, keys) for place, keys in chosen.items())
        label = ", ".join(map("=".join, pairs))
        stock = _cell(path, document, run, chosen)
        cells[label] = Cell(
            stock.replace(run=f"{run}.grid-{number}", description=label, published=None), weight
        )
    if cells:
        _check_poolable(path, cells)
    total = sum(cell.weight for cell in cells.values())
    return {label: Cell(stock, weight / total) for label, (stock, weight) in cells.items()}
