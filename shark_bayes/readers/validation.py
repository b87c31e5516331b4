"""A run's keys against the schema, with its errors in plain words."""

import copy
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from shark_bayes.errors import InputError, Problem, suggest
from shark_bayes.readers.spec import StockFile
from shark_bayes.readers.toml_file import entries

#: Beyond this, products of a few values would overflow.
LARGEST = 1e30
_MARKERS = ("<number>", "<text>", "<list>", "<table>", "[key]")


def _sections(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for member in get_args(annotation) for section in _sections(member)]


def _keys_of(error: Any) -> list[Any]:
    return [key for key in error["loc"] if key not in _MARKERS]


def _instead_of(keys: list[str]) -> str:
    """The key that was meant: a near one in the same table, or the same one in another."""
    section: type[BaseModel] = StockFile
    above = iter(keys[:-1])
    for key in above:
        annotation = section.model_fields[key].annotation
        if getattr(annotation, "__origin__", None) is dict:
            next(above)  # the user's own name
        section = _sections(annotation)[0]
    hint = suggest(keys[-1], section.model_fields)
    key = keys[-1]
    homes = [
        f"under [{name}{'.NAME' * (field.default_factory is dict)}]"
        for name, field in StockFile.model_fields.items()
        if any(key in inner.model_fields for inner in _sections(field.annotation))
    ]
    homes += ["above the first [table]"] * (key in StockFile.model_fields)
    return f"It belongs {' or '.join(homes)}." if homes and hint.startswith("Choose") else hint


def _explain(path: Path, error: Any) -> Problem:
    keys = [key for key in _keys_of(error) if isinstance(key, str)]
    kind = error["type"]
    message = error["msg"].removeprefix("Value error, ")
    shown = repr(error["input"])[:60]
    if kind == "extra_forbidden":
        cause = f"Unknown key '{keys[-1]}'."
        remedy = _instead_of(keys)
    elif kind == "missing":
        cause = "This is required."
        remedy = "Add it."
    elif kind == "string_pattern_mismatch" and keys[0] in ("name", "runs", "grid"):
        cause = f"{shown} cannot be part of a file name."
        remedy = "Use up to 80 letters, digits, '_', '-' and '.', starting with a letter or digit."
    elif kind == "string_pattern_mismatch" and "knots" in keys:
        cause = f"{shown} is not an age or a length."
        remedy = 'Write knots as { 2 = 0, "4.5" = -1 }.'
    elif kind == "string_pattern_mismatch":
        cause = f"{shown} is not a year."
        remedy = "Write points as { 1975 = 0.95 }."
    elif kind in ("model_type", "dict_type"):
        cause = "This must be a table."
        remedy = f"Write it as [{'.'.join(keys)}] or in braces."
    elif kind in ("too_long", "too_short"):
        cause = f"There are {len(error['input'])} values."
        remedy = f"{message.split(' after')[0]}."
    elif "|" in message:
        cause, remedy = message.split("|", 1)
    else:
        cause = f"{shown} is not allowed."
        remedy = f"{message.replace('Input', 'It')}."
        if kind in ("float_type", "int_type", "bool_type") and isinstance(error["input"], str):
            remedy = remedy[:-1] + ", without quotes."
    return Problem(str(path), ".".join(keys), cause, remedy)


def _is_extreme(value: Any) -> bool:
    if isinstance(value, list):
        return any(map(_is_extreme, value))
    return isinstance(value, int | float) and LARGEST < abs(value) < float("inf")


def specification(path: Path, keys: dict[str, Any]) -> StockFile:
    problems = [
        Problem(str(path), ".".join(place), "This is too large.", f"Keep it within {LARGEST:g}.")
        for place, value in entries(keys)
        if place[0] != "runs" and _is_extreme(value)
    ]
    try:
        spec = StockFile.model_validate(keys)
    except ValidationError as error:
        problems += [_explain(path, each) for each in error.errors()]
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return spec


def salvage(keys: dict[str, Any]) -> StockFile | None:
    """The specification without its faulty keys, so that the others can still be checked."""
    keys = copy.deepcopy(keys)
    while True:
        try:
            return StockFile.model_validate(keys)
        except ValidationError as error:
            place = _keys_of(error.errors()[0])
        holder = None
        table = keys
        last = ""
        for key in place:  # a missing key takes its table with it
            if isinstance(table, dict) and key in table:
                holder = table
                table = table[key]
                last = key
        if holder is None:
            return None
        del holder[last]
