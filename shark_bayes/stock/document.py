"""From a TOML file and a run's name to a checked specification."""

import re
import tomllib
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from shark_bayes.errors import InputError, Problem, refuse, suggest
from shark_bayes.stock.spec import StockFile
from shark_bayes.stock.tables import read_text

BASE_RUN = "base"
#: Keys that say the same thing in different ways: a run that sets one drops the others.
_ALTERNATIVES = [
    {"pup_survival", "alpha", "steepness"},
    {"pups", "litter_size", "fecundity_by_weight"},
    {"weight", "length_weight"},
    {"month", "fleet"},
    {"cv_file", "se_file"},
]


def read_document(path: Path) -> dict[str, Any]:
    try:
        document = tomllib.loads(re.sub(r"\r\n?", "\n", read_text(path)))
    except tomllib.TOMLDecodeError as error:
        remedy = "Quote text with straight quotes, write decimals with a point and paths with /."
        raise refuse(path, "", f"This is not valid TOML: {error}.", remedy) from error
    version = document.get("format_version", 1)
    if isinstance(version, int) and version > 1:
        raise refuse(
            path, "format_version", f"This file has the newer format {version}.", "Upgrade shark-bayes."
        )
    runs = document.get("runs", {})
    if not isinstance(runs, dict) or not all(isinstance(run, dict) for run in runs.values()):
        raise refuse(path, "runs", "A run must be a table.", "Start each with [runs.NAME].")
    return document


def run_names(document: dict[str, Any]) -> list[str]:
    return list(dict.fromkeys([BASE_RUN, *document.get("runs", {})]))


def _merged(base: dict[str, Any], changes: dict[str, Any], *, names: bool = False) -> dict[str, Any]:
    """``names`` says that the keys are the user's own, as in [fleets], not ours."""
    out = dict(base)
    for group in [] if names else _ALTERNATIVES:
        if group & changes.keys():
            out = {key: value for key, value in out.items() if key not in group - changes.keys()}
    for key, value in changes.items():
        # Half of one prior or curve and half of another would be neither.
        whole = not isinstance(value, dict) or "dist" in value or "form" in value
        if not whole and isinstance(out.get(key), dict):
            value = _merged(out[key], value, names=key in ("fleets", "indices", "selectivity", "assumed"))
        out[key] = value
    return out


def _with_run(path: Path, document: dict[str, Any], run: str, seen: tuple[str, ...] = ()) -> dict[str, Any]:
    if run not in run_names(document):
        place = f"runs.{seen[-1]}.extends" if seen else ""
        raise refuse(path, place, f"There is no run '{run}'.", suggest(run, run_names(document)))
    if run in seen:
        raise refuse(path, f"runs.{run}.extends", "These runs extend each other.", "Break the circle.")
    changes = dict(document.get("runs", {}).get(run, {}))
    parent = changes.pop("extends", None)
    base = dict(document if parent is None else _with_run(path, document, str(parent), (*seen, run)))
    if run != BASE_RUN:
        base.pop("description", None)
        if isinstance(base.get("published"), dict):
            base["published"] = {key: value for key, value in base["published"].items() if key != "run"}
    return _merged(base, changes)


def _sections(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for member in get_args(annotation) for section in _sections(member)]


def _keys_beside(keys: list[str]) -> list[str]:
    section: type[BaseModel] = StockFile
    for key in keys[:-1]:
        if key in section.model_fields and (inner := _sections(section.model_fields[key].annotation)):
            section = inner[0]
    return list(section.model_fields)


def _explain(path: Path, error: Any, run: str, changes: Any) -> Problem:
    keys = [str(key) for key in error["loc"] if not str(key).startswith(("<", "[key]"))]
    kind, message = error["type"], error["msg"].removeprefix("Value error, ")
    if kind == "extra_forbidden":
        cause, remedy = f"Unknown key '{keys[-1]}'.", suggest(keys[-1], _keys_beside(keys))
    elif kind == "missing":
        cause, remedy = "This is required.", "Add it."
    elif kind == "string_pattern_mismatch" and keys[0] in ("name", "runs"):
        cause = f"{error['input']!r} cannot be part of a file name."
        remedy = "Use up to 80 letters, digits, '_', '-' and '.', starting with a letter or digit."
    elif kind in ("model_type", "dict_type"):
        cause, remedy = "This must be a table.", f"Write it as [{'.'.join(keys)}] or in braces."
    elif "|" in message:
        cause, remedy = message.split("|", 1)
    else:
        cause, remedy = f"{str(error['input'])[:60]!r} is not allowed.", f"{message.replace('Input', 'It')}."
    for key in keys:
        changes = changes.get(key) if isinstance(changes, dict) else None
    return Problem(str(path), ".".join(["runs", run, *keys] if changes is not None else keys), cause, remedy)


def specification(path: Path, document: dict[str, Any], run: str) -> StockFile:
    try:
        return StockFile.model_validate(_with_run(path, document, run))
    except ValidationError as error:
        changes = document.get("runs", {}).get(run, {})
        raise InputError(*(_explain(path, each, run, changes) for each in error.errors())) from None
