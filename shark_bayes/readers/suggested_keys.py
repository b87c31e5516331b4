"""Keys that settle a refusal, as lines that suit the user's own stock file when pasted as they are."""

import json
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from shark_bayes.readers.toml_file import BASE_RUN, Keys, entries, lineage, parse_toml, stock_text

#: These lists are added to; any other value is replaced.
_GROWING = ("ignore", "add_up", "missing")


def toml_key(*keys: str) -> str:
    return ".".join(key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key) for key in keys)


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{toml_key(key)} = {toml_value(each)}" for key, each in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return json.dumps(int(value) if whole else value, ensure_ascii=False)


def nested(keys: Keys, value: Any) -> Any:
    return {keys[0]: nested(keys[1:], value)} if keys else value


def _merged(document: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    out = dict(document)
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(out.get(key), dict):
            out[key] = _merged(out[key], value)
        elif key in _GROWING and isinstance(out.get(key), list):
            out[key] = list(dict.fromkeys([*out[key], *value]))
        else:
            out[key] = value
    return out


def _parsed(lines: list[str]) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError:
        return {}


def _placements(
    lines: list[str], leaves: list[Keys], wanted: dict[Keys, Any]
) -> Iterator[tuple[str, list[str], slice]]:
    """Each place where the keys might go: the instruction, the new lines, and the lines that they replace."""
    tables: dict[Keys, list[str]] = {}
    for keys in leaves:
        if isinstance(wanted[keys], dict):
            tables[keys] = []
        else:
            tables.setdefault(keys[:-1], []).append(f"{toml_key(keys[-1])} = {toml_value(wanted[keys])}")
    ending = [line for table, own in tables.items() for line in (f"[{toml_key(*table)}]", *own)]
    yield "end the stock file with", ending, slice(len(lines), None)

    def assigned(section: Keys, paths: list[Keys]) -> list[str]:
        return [f"{toml_key(*keys[len(section) :])} = {toml_value(wanted[keys])}" for keys in paths]

    def holds(section: Keys) -> bool:
        return all(keys[: len(section)] == section != keys for keys in leaves)

    section: Keys = ()
    for at, line in enumerate(lines):
        paths = [keys for keys, _ in entries(_parsed([line]))]
        if paths and line.lstrip().startswith("["):
            section = paths[-1]
            if holds(section):
                yield (
                    f"put under {line.split('#')[0].strip()}",
                    assigned(section, leaves),
                    slice(at + 1, at + 1),
                )
            continue
        # A table in braces cannot be added to, so its whole line is replaced.
        for own in reversed([(*section, *keys) for keys in paths]):
            rest = [keys for keys in leaves if keys[: len(own)] != own]
            if len(rest) < len(leaves) and holds(section):
                how = f"replace line {at + 1} of the stock file with"
                yield how, assigned(section, [own, *rest]), slice(at, at + 1)
    yield "start the stock file with", assigned((), leaves), slice(0, 0)


def lines_to_paste(path: Path, run: str, source: Keys, purpose: str, changes: dict[str, Any]) -> str:
    """The changes go under the run, if it is a run that names the ``file`` of the table ``source``."""
    text = stock_text(path)
    document = parse_toml(path, text)
    runs = document.get("runs", {})
    for name in lineage(path, document, run if run in runs else BASE_RUN):
        if (*source, "file") in dict(entries(runs[name])):
            changes = {"runs": {name: changes}}
            break
    wanted = _merged(document, changes)
    values = dict(entries(wanted))
    leaves = [keys for keys, value in entries(changes) if not (value and isinstance(value, dict))]
    lines = text.split("\n")

    def instruction(own: list[Keys]) -> str | None:
        expected = document
        for keys in own:
            expected = _merged(expected, nested(keys, values[keys]))
        for how, new, replaced in _placements(lines, own, values):
            edited = list(lines)
            edited[replaced] = new
            if _parsed(edited) == expected:
                return f"{how}:\n" + "".join(f"    {line}\n" for line in new)
        return None

    def by_hand(keys: Keys) -> str:
        return (
            f"set this key in place of the present one:\n    {toml_key(*keys)} = {toml_value(values[keys])}\n"
        )

    # Keys that have no one place are each given their own.
    said = instruction(leaves) or "And also, ".join(instruction([keys]) or by_hand(keys) for keys in leaves)
    return f"{purpose}, {said}"
