"""Finding and loading stocks."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from shark_bayes.errors import InputError, Problem, refuse, suggest
from shark_bayes.files import PathLike
from shark_bayes.readers.assembly import assemble
from shark_bayes.readers.gears import late_block_notes
from shark_bayes.readers.reading import TO_CONFIRM, Reading
from shark_bayes.readers.recruitment import check_supply, make_viable, with_default_r0
from shark_bayes.readers.recruitment_years import with_deviation_years, with_regime
from shark_bayes.readers.toml_file import BASE_RUN, read_document, run_names, with_run, written_at
from shark_bayes.readers.uncertain_catches import uncertain_catch_notes
from shark_bayes.readers.validation import salvage, specification
from shark_bayes.stock.reference_points import reference_notes
from shark_bayes.stock.resolved import Stock

_PACKAGE = Path(__file__).parents[1]
#: A wheel carries the stocks inside the package; a checkout keeps them beside it.
BUNDLED = (_PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent) / "models"


def bundled_stocks() -> list[str]:
    """The names of the stocks that ship with the package."""
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def locate(name_or_path: PathLike) -> Path:
    if isinstance(name_or_path, str) and name_or_path in bundled_stocks():
        return BUNDLED / f"{name_or_path}.toml"
    path = Path(name_or_path)
    if os.path.isdir(path):  # noqa: PTH112 (Path raises on a name that is too long)
        path /= "stock.toml"
    if not os.path.isfile(path):  # noqa: PTH113
        remedy = f"Give the path of a TOML file or a bundled name. {suggest(path.name, bundled_stocks())}"
        raise refuse(path, "", "There is no such stock file or bundled stock.", remedy)
    return path


@contextmanager
def _run_keys(path: Path, document: dict[str, Any], run: str) -> Iterator[dict[str, Any]]:
    """A run's keys; a problem with one is then placed under the run that sets it."""
    keys = with_run(path, document, run)
    try:
        with np.errstate(all="ignore"):  # whatever overflows is named by a check
            yield keys
    except InputError as error:
        placed = [
            replace(p, place=written_at(path, document, run, p.place)) if p.file == str(path) else p
            for p in error.problems
        ]
        raise InputError(*dict.fromkeys(placed)) from None


def list_runs(name_or_path: PathLike) -> dict[str, str]:
    """A stock's runs, ``base`` first, each with its description.

    Examples
    --------
    >>> list(list_runs("bonnethead"))
    ['base', 'published', 'rebuilt_catch', 'ar1_effort']
    """
    path = locate(name_or_path)
    document = read_document(path)
    descriptions = {}
    for run in run_names(document):
        with _run_keys(path, document, run) as keys:
            descriptions[run] = specification(path, keys).description
    return descriptions


def _also_wrong(path: Path, keys: dict[str, Any]) -> list[Problem]:
    """What else is certainly wrong with a file that does not fit the schema."""
    if (spec := salvage(keys)) is None:
        return []
    reading = Reading(path, spec)
    with suppress(InputError):
        assemble(reading, BASE_RUN)
    return reading.certain


def _validated(path: Path, document: dict[str, Any], run: str) -> tuple[Reading, Stock]:
    with _run_keys(path, document, run) as keys:
        try:
            reading = Reading(path, specification(path, keys), run)
        except InputError as error:
            places = {problem.place for problem in error.problems}
            others = [problem for problem in _also_wrong(path, keys) if problem.place not in places]
            raise InputError(*error.problems, *others) from None
        stock = with_regime(reading, with_deviation_years(reading, assemble(reading, run)))
        if not stock.catch_free:
            check_supply(reading, stock)
        with reading.carrying_on():
            stock = make_viable(reading, stock)
        reading.settle()
    return reading, stock


def _completed(document: dict[str, Any], reading: Reading, stock: Stock) -> Stock:
    if not stock.catch_free and reading.spec.recruitment.r0 is None:
        with _run_keys(reading.path, document, stock.run):
            stock = with_default_r0(reading, stock)
    with _run_keys(reading.path, document, stock.run):
        reading.notes += reference_notes(stock) + late_block_notes(stock, stock.series)
        reading.notes += uncertain_catch_notes(stock)
    if warnings := reading.all_warnings():
        reading.assumed[TO_CONFIRM] = " ".join(warnings)
    assumed = {topic: text for topic, text in (reading.spec.assumed | reading.assumed).items() if text}
    return stock.replace(assumed=assumed, notes=reading.all_notes())


def load_every_run(name_or_path: PathLike) -> dict[str, Stock]:
    """Every run by name, or one error with the problems of them all."""
    path = locate(name_or_path)
    document = read_document(path)
    validated = []
    problems: dict[Problem, Problem] = {}
    for run in run_names(document):
        try:
            validated.append(_validated(path, document, run))
        except InputError as error:
            for problem in error.problems:
                named = run == BASE_RUN or problem.place.startswith("runs.")
                place = problem.place if named else f"{problem.place} (in run '{run}')".lstrip()
                problems.setdefault(problem, replace(problem, place=place))
    if problems:
        raise InputError(*problems.values())
    return {stock.run: _completed(document, reading, stock) for reading, stock in validated}


def load_stock(name_or_path: PathLike, run: str = BASE_RUN) -> Stock:
    """Read and check one run of a stock.

    Parameters
    ----------
    name_or_path
        A bundled name, a TOML file, or a folder that holds ``stock.toml``.
    run
        ``base``, or the name of a ``[runs.NAME]`` table.

    Raises
    ------
    InputError
        With every problem found, each naming its file, place, cause and remedy.

    Examples
    --------
    >>> load_stock("blacknose", run="published")
    <Stock blacknose, run published: 1950-2005, 6 fleets, 8 indices>
    """
    return load_from(path := locate(name_or_path), read_document(path), run)


def load_from(path: Path, document: dict[str, Any], run: str) -> Stock:
    return _completed(document, *_validated(path, document, run))


def as_stock(stock: Stock | PathLike) -> Stock:
    return stock if isinstance(stock, Stock) else load_stock(stock)
