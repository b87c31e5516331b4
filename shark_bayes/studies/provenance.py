"""Whether stored runs were fitted to the same inputs, and to those that their stock file gives now."""

import math
from pathlib import Path

from shark_bayes.errors import InputError
from shark_bayes.files import PathLike, relative_path
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.ensemble import Ensemble
from shark_bayes.model.design import Design
from shark_bayes.quantities import listing
from shark_bayes.readers.grid import load_grid
from shark_bayes.readers.load import bundled_stocks, load_stock, locate
from shark_bayes.readers.toml_file import read_document, run_names
from shark_bayes.stock.resolved import Record, Stock

#: What can change without changing a fit.
_WORDS = ("title", "label", "description", "published", "assumed", "notes")


def stock_file_mark(stock: PathLike, posterior: Path) -> str:
    """A posterior's ``stock_file``: a bundled name, or a path from its own folder, so both can be moved."""
    if isinstance(stock, str) and stock in bundled_stocks():
        return stock
    return relative_path(locate(stock), posterior.resolve().parent)


def stock_file_of(fit: Assessment, posterior: PathLike) -> Path | None:
    if not (mark := fit.attrs.get("stock_file")):
        return None
    return locate(mark) if mark in bundled_stocks() else Path(posterior).resolve().parent / mark


def _as_given_now(path: Path, run: str) -> Stock:
    """That run or cell of a grid; or the base run, if the file no longer has it."""
    runs = run_names(read_document(path))
    if run in runs:
        return load_stock(path, run)
    parent = run.rpartition(".grid-")[0]
    whole = load_stock(path, parent) if parent in runs else load_stock(path)
    cells = load_grid(path, parent) if parent in runs else {}
    return next((cell.stock for cell in cells.values() if cell.stock.run == run), whole)


def is_current(stock: Stock, stock_file: Path | None) -> bool | None:
    """Whether the file still gives this run. None if it cannot say: it is gone, broken or another stock's."""
    if stock_file is None:
        return None
    try:
        now = _as_given_now(locate(stock_file), stock.run)
    except InputError:
        return None
    if now.name != stock.name:
        return None
    return now.run == stock.run and not changed_fields(now, stock)


def stale_warnings(fit: Assessment | Ensemble) -> list[str]:
    """For what was read from a file: a warning if its stock file has changed since."""
    if isinstance(fit, Ensemble):
        return _stale_members(fit)
    path = Path(fit.name)
    if not path.is_file() or is_current(fit.stock, stock_file_of(fit, path)) is not False:
        return []
    return ["This run was fitted to earlier inputs: its stock file now gives different ones. Fit it again."]


def _stale_members(ensemble: Ensemble) -> list[str]:
    """The heaviest cell stands for its grid, since to check any cell is to load them all."""
    cells = [label for label, fit in ensemble.members.items() if ".grid-" in fit.stock.run]
    stale = [
        label for label, fit in ensemble.members.items() if label not in cells[1:] and stale_warnings(fit)
    ]
    if not stale:
        return []
    return [
        f"The ensemble pools runs that were fitted to earlier inputs, such as {stale[0]}: their stock file "
        "now gives different ones. Fit and pool them again."
    ]


def _inputs(record: Record) -> dict[str, object]:
    """Without its name and words, and with indices and samples by name, since their order means nothing."""
    inputs = record.model_dump(exclude={"name", "run", *_WORDS})
    if isinstance(record, Stock):
        inputs["fleets"] = [[each.name, _inputs(each)] for each in record.fleets]
        inputs["indices"] = {each.name: _inputs(each) for each in record.indices}
        inputs["surveys"] = {each.name: _inputs(each) for each in record.surveys}
        inputs["compositions"] = {(each.by, each.series): _inputs(each) for each in record.compositions}
    return inputs


def changed_fields(one: Record, other: Record) -> list[str]:
    """The fields in which two stocks, or two parts of them, differ in a way that can change a result."""
    theirs = _inputs(other)
    return [name for name, ours in _inputs(one).items() if not _alike(ours, theirs[name])]


def _alike(one: object, other: object) -> bool:
    """Equal but for the rounding in which two machines differ."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_alike(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_alike, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9)
    return one == other


def _data(stock: Stock) -> dict[str, dict[str, object]]:
    """Each kind of data in words, with its series by name."""
    return {kind.contents_label: kind.contents() for kind in Design(stock).kinds}


def data_differences(stock: Stock, other: Stock) -> str:
    """Such as "catches (shrimp) and indices (survey)"; empty if two runs have the same data."""
    our_data = _data(stock)
    their_data = _data(other)
    parts = []
    for kind in our_data | their_data:
        ours = our_data.get(kind, {})
        theirs = their_data.get(kind, {})
        if odd := [name for name in ours | theirs if not _alike(ours.get(name), theirs.get(name))]:
            parts.append(f"{kind} ({listing(odd, 4)})")
    return " and ".join(parts)
