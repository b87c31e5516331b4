"""Writing a new stock folder."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import get_args

from shark_bayes.errors import InputError, Problem, refuse, suggest
from shark_bayes.files import PathLike, ensure_folder, write_bytes, write_text
from shark_bayes.readers.first_stock_file import named_series, outline
from shark_bayes.readers.load import BUNDLED
from shark_bayes.readers.schema import schema_text
from shark_bayes.stock.resolved import CatchUnit
from shark_bayes.tables.decoding import read_bytes

STOCK_FILE, SCHEMA_FILE = "stock.toml", "stock.schema.json"
_TEMPLATE = Path(__file__).with_name("template")


def _without(folder: PathLike, names: Iterable[PathLike]) -> Path:
    out = ensure_folder(folder)
    if taken := [out / name for name in names if os.path.lexists(out / name)]:
        remedy = "Choose a new folder; nothing was written."
        raise InputError(*(Problem(str(path), "", "This file exists already.", remedy) for path in taken))
    return out


def copy_examples(folder: PathLike) -> Path:
    """The bundled stock files and tables, laid out as they name each other."""
    root = BUNDLED.parent
    files = [*BUNDLED.glob("*.toml"), *(root / "data").rglob("*.csv"), *(root / "data").rglob("*.md")]
    out = _without(folder, ["models", "data"])
    for file in files:
        write_bytes(out / file.relative_to(root), file.read_bytes())
    return out


def write_folder(folder: PathLike, files: dict[str, str]) -> Path:
    """Write a stock file, its tables and the schema that editors read; never over the user's own files."""
    out = _without(folder, files)
    write_text(out / SCHEMA_FILE, schema_text())
    for name, text in files.items():
        write_text(out / name, f"#:schema ./{SCHEMA_FILE}\n{text}" if name == STOCK_FILE else text)
    return out / STOCK_FILE


def _with_own_tables(folder: PathLike, tables: dict[str, Path], unit: str | None) -> Path:
    """Tables that are already within the folder stay where they are; the others are copied into it."""
    home = Path(folder).resolve()
    files = {}
    copies: dict[str, bytes] = {}
    for section, path in tables.items():
        data = read_bytes(path)
        if path.resolve().is_relative_to(home):
            files[section] = path.resolve().relative_to(home).as_posix()
        else:
            taken = path.name in (STOCK_FILE, SCHEMA_FILE) or copies.get(path.name, data) != data
            files[section] = f"{section}_{path.name}" if taken else path.name
            copies[files[section]] = data
    out = _without(folder, [STOCK_FILE, *copies])
    for name, data in copies.items():
        write_bytes(out / name, data)
    template = (_TEMPLATE / STOCK_FILE).read_text(encoding="utf-8")
    path = write_folder(out, {STOCK_FILE: outline(template, files, unit)})
    write_text(path, (path.read_text(encoding="utf-8") + named_series(path)).rstrip() + "\n")
    return path


def init_stock(
    folder: PathLike,
    *,
    catch: PathLike | None = None,
    indices: PathLike | None = None,
    lengths: PathLike | None = None,
    ages: PathLike | None = None,
    unit: str | None = None,
) -> Path:
    """Write a commented stock file for your own tables, or else with example tables that fit as they are.

    Parameters
    ----------
    folder
        Where to write it.
    catch, indices, lengths, ages
        Your tables, which are copied into the folder. The stock file names every series in them, beside a
        made-up life history for you to replace.
    unit
        Of the catch: "numbers", "thousands", "kg", "t" or "lb". By default that in its table, or numbers.

    Returns
    -------
    Path
        Of the new ``stock.toml``. Existing files are never replaced.

    Examples
    --------
    >>> stock = load_stock(init_stock("my_shark"))
    """
    given = {"catch": catch, "index_data": indices, "length_data": lengths, "age_data": ages}
    tables = {section: Path(path) for section, path in given.items() if path is not None}
    if unit not in (None, *get_args(CatchUnit)):
        raise refuse("", "unit", f"'{unit}' is not a unit of catch.", suggest(str(unit), get_args(CatchUnit)))
    if catch is not None:
        return _with_own_tables(folder, tables, unit)
    if tables or unit:
        raise refuse("", "catch", "No catch table is given.", "Add one, or give no table to get the example.")
    files = {path.name: path.read_text(encoding="utf-8") for path in sorted(_TEMPLATE.iterdir())}
    return write_folder(folder, files)
