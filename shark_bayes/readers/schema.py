"""The stock file's JSON Schema, by which editors complete and check it."""

import json
from typing import Any

from shark_bayes.readers.spec import StockFile

_RUN = "InRun"


def _for_toml(node: Any) -> Any:
    """TOML has no null, and pydantic's titles only repeat the keys."""
    if isinstance(node, list):
        return [_for_toml(item) for item in node if item != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    return {
        key: _for_toml(value)
        for key, value in node.items()
        if value is not None and not (key == "title" and isinstance(value, str))
    }


def _in_run(node: Any) -> Any:
    """A run may give any part of a table, so nothing in it is required."""
    if isinstance(node, list):
        return [_in_run(item) for item in node]
    if not isinstance(node, dict):
        return node
    kept = {key: value for key, value in node.items() if key not in ("required", "default")}
    return {key: value + _RUN if key == "$ref" else _in_run(value) for key, value in kept.items()}


def stock_schema() -> dict[str, Any]:
    """The JSON Schema of a stock file.

    Examples
    --------
    >>> stock_schema()["required"]
    ['life_history']
    """
    schema = _for_toml(StockFile.model_json_schema())
    keys = schema["properties"]
    runs = schema["properties"]["runs"]
    overrides = {key: _in_run(value) for key, value in keys.items() if key != "runs"}
    overrides["extends"] = {"type": "string", "description": "The run to build on."}
    runs.pop("patternProperties")
    runs["additionalProperties"] = {"type": "object", "properties": overrides, "additionalProperties": False}
    schema["$defs"] |= {name + _RUN: _in_run(section) for name, section in schema["$defs"].items()}
    return {"title": "shark-bayes stock file", **schema}


def schema_text() -> str:
    return json.dumps(stock_schema(), indent=1) + "\n"
