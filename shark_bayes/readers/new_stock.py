"""Writing a new stock folder, with a stock file that names every series in the user's tables."""

import os
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args

from shark_bayes.errors import InputError, Problem, refuse, suggest
from shark_bayes.files import PathLike, ensure_folder, write_bytes, write_text
from shark_bayes.readers import spec
from shark_bayes.readers.compositions import SeriesNames, read_cells
from shark_bayes.readers.fleet_columns import choose_fleets, fleet_table
from shark_bayes.readers.index_columns import unnamed_indices
from shark_bayes.readers.load import BUNDLED
from shark_bayes.readers.reading import Reading
from shark_bayes.readers.schema import schema_text
from shark_bayes.readers.suggested_keys import toml_key, toml_value
from shark_bayes.stock.resolved import CatchUnit
from shark_bayes.tables.cells import label_key
from shark_bayes.tables.decoding import read_bytes
from shark_bayes.tables.headers import unit_in

STOCK_FILE = "stock.toml"
SCHEMA_FILE = "stock.schema.json"
_TEMPLATE = Path(__file__).with_name("template")
_OPENING = """\
# Replace the made-up life history with yours, and give each series its selectivity. Then run
#   shark-bayes check DIR    to see what was read, or all that is wrong
#   shark-bayes review DIR   for the status, its checks and a report

[assumed]  # Delete the next line once [life_history] and [recruitment] are your own.
"made-up life history" = "The life history is the made-up one of `init`, so these results mean nothing."

"""


def outline(template: str, files: dict[str, str], unit: str | None) -> str:
    """The template's biology, and a table of keys for each of the user's files."""
    text = _OPENING + template[template.index("[life_history]") : template.index("[catch]")]
    for section, name in files.items():
        text += f"[{section}]\nfile = {toml_value(name)}\n"
        if section == "catch":
            line = f"unit = {toml_value(unit)}" if unit else '# unit = "numbers"'
            text += f'{line}  # "numbers" (the default), "thousands", "kg", "t" or "lb"\n'
        elif section == "index_data":
            text += (
                'weighting = "extra_variance"  # each point\'s CV plus an estimated variance; or "equal"\n'
            )
        text += "\n"
    return text


def _entry(section: str, name: str, keys: dict[str, Any], doubt: str | None = None) -> str:
    """Naming a column confirms it, so a doubtful one is left for the user to uncomment."""
    lines = [f"[{toml_key(section, name)}]", *(f"{key} = {toml_value(value)}" for key, value in keys.items())]
    if doubt:
        lines = [f"# {line}" for line in (f"This column {doubt}. To confirm it, uncomment:", *lines)]
    elif section in ("fleets", "indices"):
        lines.append('# selectivity = "large"')
    return "\n".join(lines) + "\n\n"


def _fleets(reading: Reading) -> str:
    table = fleet_table(reading)
    chosen, unclear = choose_fleets(reading, table)
    text = ""
    for name in chosen:
        keys: dict[str, Any] = {}
        units = table.units(name) or list(filter(None, [unit_in(table.table.title)]))
        # A unit that contradicts the one which the user gave is left for `check` to refuse.
        if len(units) == 1 and "unit" not in reading.spec.catch.model_fields_set:
            keys = {"unit": units[0].name} | ({"multiplier": units[0].times} if units[0].times > 1 else {})
        text += _entry("fleets", name, keys, unclear.get(name))
    return text


def _indices(reading: Reading) -> str:
    table = reading.series(reading.spec.index_data, "index_data")
    found = unnamed_indices(reading, table)
    text = ""
    for name in found.series:
        in_weight = any(unit.name in ("kg", "t", "lb") for unit in table.units(name))
        doubt = (found.warnings | found.doubts).get(name)
        text += _entry("indices", name, {"unit": "weight"} if in_weight else {}, doubt)
    return text


def _sampled(reading: Reading, by: str) -> str:
    names = SeriesNames(reading)
    cells = read_cells(reading, getattr(reading.spec, f"{by}_data"), f"{by}_data", by, names)
    found = cells.frame["series"].dropna().unique()
    # While any label is unknown, `check` asks what it means, and prints these tables itself.
    if any(label_key(name) not in names.known for name in found):
        return ""
    return "".join(_entry(f"{by}s", name, {}) for name in found)


def named_series(path: Path) -> str:
    """A table of keys for each series of the stock file's tables. One that is refused adds none."""
    reading = Reading(path, spec.StockFile.model_validate(tomllib.loads(path.read_text(encoding="utf-8"))))
    text = ""
    with reading.carrying_on():
        text += _fleets(reading)
    if reading.spec.index_data.file:
        with reading.carrying_on():
            text += _indices(reading)
    for by in ("length", "age"):
        if getattr(reading.spec, f"{by}_data").file:
            with reading.carrying_on():
                text += _sampled(reading, by)
    return text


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
