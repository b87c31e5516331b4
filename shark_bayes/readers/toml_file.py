"""From a TOML file and a run's name to that run's keys."""

import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from shark_bayes.errors import refuse, suggest
from shark_bayes.tables.decoding import read_text

BASE_RUN = "base"
MAX_BYTES = 5_000_000
MAX_RUNS = 1000
MAX_DEPTH = 20
#: Keys that say the same thing in different ways: setting one drops the others that would be inherited.
ALTERNATIVES = [
    {"pup_survival", "alpha", "steepness"},
    {"f_hist", "depletion"},
    {"fleets", "depletion"},
    {"pups", "litter_size", "fecundity_by_weight"},
    {"weight", "length_weight"},
    {"median", "mode"},
    {"slope", "at_95"},
    {"length_cv", "length_sd"},
    {"bins", "bin_width"},
    {"month", "fleet"},
    {"file", "values"},
    {"cv_file", "se_file"},
]
#: Tables whose keys are the user's own names.
_NAMED = ("fleets", "indices", "surveys", "lengths", "ages", "selectivity", "assumed")
#: Keys of [published] that no other run inherits.
_OF_ONE_RUN = ("run", "trajectory_file")
Keys = tuple[str, ...]


def entries(table: dict[str, Any], above: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """Every key at every depth, with its value."""
    for key, value in table.items():
        yield (*above, key), value
        if isinstance(value, dict):
            yield from entries(value, (*above, key))


def stock_text(path: Path) -> str:
    if os.path.isfile(path) and path.stat().st_size > MAX_BYTES:  # noqa: PTH113 (it never raises)
        cause = f"This is larger than the limit of {MAX_BYTES / 1e6:g} MB for a TOML file."
        raise refuse(path, "", cause, "Give the TOML file, and keep the data in tables that it names.")
    return read_text(path).replace("\u00a0", " ")  # no-break spaces come with copied text


def parse_toml(path: Path, text: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = "Quote text with straight quotes, write decimals with a point and paths with /."
        if "twice" in str(error) or "overwrite" in str(error):
            remedy = "Give each key and each [table] once."
        if path.suffix.lower() in (".csv", ".tsv"):
            remedy = "Give the stock file that names this table; `shark-bayes init DIR` writes one."
        raise refuse(path, "", f"This is not valid TOML: {error}.", remedy) from error
    if any(len(keys) > MAX_DEPTH for keys, _ in entries(document)):
        raise refuse(path, "", "Its tables are nested too deeply.", "Give it the keys of a stock file.")
    return document


def read_document(path: Path) -> dict[str, Any]:
    document = parse_toml(path, stock_text(path))
    version = document.get("format_version", 1)
    if isinstance(version, int) and version > 1:
        raise refuse(
            path, "format_version", f"This file has the newer format {version}.", "Upgrade shark-bayes."
        )
    runs = document.get("runs", {})
    if not isinstance(runs, dict) or not all(isinstance(run, dict) for run in runs.values()):
        raise refuse(path, "runs", "A run must be a table.", "Start each with [runs.NAME].")
    if len(runs) > MAX_RUNS:
        raise refuse(path, "runs", f"There are {len(runs)} runs; the limit is {MAX_RUNS}.", "Split the file.")
    taken = {BASE_RUN}
    for name, changes in runs.items():
        if name.casefold() in taken:  # Windows and macOS would write both to one file
            cause = "This name is taken: case does not count, and 'base' is the file without any run."
            raise refuse(path, f"runs.{name}", cause, "Rename the run.")
        if "grid" in changes:
            raise refuse(path, f"runs.{name}.grid", "The grid serves every run.", "Move it to the top level.")
        if "runs" in changes:
            raise refuse(
                path, f"runs.{name}.runs", "Runs do not nest.", f'Use extends = "{name}" in another.'
            )
        taken.add(name.casefold())
    return document


def run_names(document: dict[str, Any]) -> list[str]:
    return list(dict.fromkeys([BASE_RUN, *document.get("runs", {})]))


def displaced(keys: set[str]) -> set[str]:
    """The alternatives that these keys stand in place of."""
    return {other for group in ALTERNATIVES if group & keys for other in group - keys}


def _merged(base: dict[str, Any], changes: dict[str, Any], above: Keys = ()) -> dict[str, Any]:
    named = len(above) == 1 and above[0] in _NAMED
    # Half of one prior or curve and half of another would be neither.
    if above and not named and ("dist" in changes or "form" in changes):
        return changes
    dropped = set() if named else displaced(set(changes))
    out = {key: value for key, value in base.items() if key not in dropped}
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(out.get(key), dict)
        out[key] = _merged(out[key], value, (*above, key)) if both else value
    return out


def lineage(path: Path, document: dict[str, Any], run: Any) -> list[str]:
    """A run, then those that it extends, short of the base."""
    line: list[str] = []
    runs = document.get("runs", {})
    while run != BASE_RUN:
        place = f"runs.{line[-1]}.extends" if line else ""
        if not isinstance(run, str) or run not in runs:
            raise refuse(path, place, f"There is no run '{run}'.", suggest(str(run), run_names(document)))
        if run in line:
            raise refuse(path, place, "These runs extend each other.", "Break the circle.")
        line.append(run)
        run = runs[run].get("extends", BASE_RUN)
    return line


def with_run(path: Path, document: dict[str, Any], run: str) -> dict[str, Any]:
    for name in reversed(lineage(path, document, run)):
        document = {key: value for key, value in document.items() if key != "description"}
        if isinstance(published := document.get("published"), dict):
            document["published"] = {key: value for key, value in published.items() if key not in _OF_ONE_RUN}
        changes = {key: value for key, value in document["runs"][name].items() if key != "extends"}
        document = _merged(document, changes)
    return document


def written_at(path: Path, document: dict[str, Any], run: str, place: str) -> str:
    """A key's place, under the run that sets it if one does."""
    for name in lineage(path, document, run):
        if any(".".join(keys) == place for keys, _ in entries(document["runs"][name])):
            return f"runs.{name}.{place}"
    return place
