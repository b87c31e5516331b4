"""Whether stored runs were fitted to the same inputs, and to those that their stock file gives now."""

import math
import os
from pathlib import Path

import numpy as np

from shark_bayes.errors import InputError
from shark_bayes.files import PathLike
from shark_bayes.inference.assessment import Assessment
from shark_bayes.stock.document import read_document, run_names
from shark_bayes.stock.load import bundled_stocks, load_stock, locate
from shark_bayes.stock.resolved import Fleet, Series, Stock

#: What can change without changing a fit.
_WORDS = {name: True for name in ("title", "description", "published", "assumed", "notes")} | {
    name: {"__all__": {"label"}} for name in ("fleets", "indices")
}


def stock_file_mark(stock: PathLike, posterior: Path) -> str:
    """A posterior's ``stock_file``: a bundled name, or a path from its own folder, so both can be moved."""
    if isinstance(stock, str) and stock in bundled_stocks():
        return stock
    path = locate(stock).resolve()
    try:
        return Path(os.path.relpath(path, posterior.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def stock_file_of(fit: Assessment, posterior: PathLike) -> Path | None:
    if not (mark := fit.attrs.get("stock_file")):
        return None
    return locate(mark) if mark in bundled_stocks() else Path(posterior).resolve().parent / mark


def is_current(stock: Stock, stock_file: Path | None) -> bool | None:
    """Whether the file still gives this run. None if it cannot say: it is gone, broken or another stock's."""
    if stock_file is None:
        return None
    try:
        listed = stock.run in run_names(read_document(locate(stock_file)))
        now = load_stock(stock_file, stock.run) if listed else load_stock(stock_file)
    except InputError:
        return None
    if now.name != stock.name:
        return None
    return _alike(now.model_dump(exclude=_WORDS), stock.model_dump(exclude=_WORDS))  # type: ignore[arg-type]


def stale_warnings(fit: Assessment) -> list[str]:
    """For a fit that was read from a file: a warning if its stock file has changed since."""
    path = Path(fit.name)
    if not path.is_file() or is_current(fit.stock, stock_file_of(fit, path)) is not False:
        return []
    return ["This run was fitted to earlier inputs than its stock file now gives. Fit it again."]


def _alike(one: object, other: object) -> bool:
    """Equal but for the rounding in which two machines differ."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_alike(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_alike, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9)
    return one == other


def _points(stock: Stock, series: Series) -> dict[int, float]:
    size = series.unit_size if isinstance(series, Fleet) else 1.0
    known = np.isfinite(series.values)
    return dict(zip(stock.years[known].tolist(), (size * series.values[known]).tolist(), strict=True))


def data_differences(stock: Stock, other: Stock) -> str:
    """Such as "catches (shrimp) and indices (survey)"; empty if two runs have the same data."""
    parts = []
    for kind, word in (("fleets", "efforts" if stock.catch_free else "catches"), ("indices", "indices")):
        ours, theirs = ({s.name: _points(each, s) for s in getattr(each, kind)} for each in (stock, other))
        if odd := [name for name in ours | theirs if not _alike(ours.get(name), theirs.get(name))]:
            names = ", ".join(odd[:4]) + f" and {len(odd) - 4} more" * (len(odd) > 4)
            parts.append(f"{word} ({names})")
    return " and ".join(parts)
