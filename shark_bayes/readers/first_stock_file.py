"""A first stock file for the user's own tables, which names every series in them."""

import tomllib
from pathlib import Path
from typing import Any

from shark_bayes.readers import spec
from shark_bayes.readers.composition_tables.names import SeriesNames
from shark_bayes.readers.compositions import read_cells
from shark_bayes.readers.fleet_columns import choose_fleets, fleet_table
from shark_bayes.readers.index_columns import unnamed_indices
from shark_bayes.readers.reading import Reading
from shark_bayes.readers.suggested_keys import toml_key, toml_value
from shark_bayes.tables.cells import label_key
from shark_bayes.tables.headers import unit_in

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
