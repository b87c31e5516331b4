"""All that a program could use in a release is still there.

python tests/test_released.py > tests/released/VERSION.json, with that release on PYTHONPATH, records one.
"""

import csv
import inspect
import json
import tempfile
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import shark_bayes as sb
from shark_bayes.cli.app import app
from shark_bayes.diagnostics.retrospective import stored_retrospective
from shark_bayes.inference.storage import read_assessment
from shark_bayes.model.variables import DIMS

REVIEWED = Path(__file__).with_name("released") / "format_2" / "reviewed"
POSTERIOR = REVIEWED / "posteriors" / "tiny-base.nc"
CELLS = sorted(POSTERIOR.with_suffix(".review").glob("grid-*.nc"))


def of_function(function):
    for at, given in enumerate(inspect.signature(function).parameters.values()):
        yield given.name
        if given.kind == given.POSITIONAL_OR_KEYWORD:
            yield f"{given.name}@{at}"
        if given.default is not given.empty:
            yield f"{given.name}?"


def of_class(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("shark_bayes")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return [name for name in names if not name.startswith(("_", "model_"))]


def of_commands(group, prefix="shark-bayes"):
    for name, command in group.commands.items():
        yield (
            f"{prefix} {name}",
            [flag for given in command.params for flag in given.opts + given.secondary_opts],
        )
        if hasattr(command, "commands"):
            yield from of_commands(command, f"{prefix} {name}")


def keys_of(node, definitions, seen=()):
    """The stock file's dotted keys, with * for a name of the user's."""
    if (name := node.get("$ref", "").rpartition("/")[2]) and name not in seen:
        yield from keys_of(definitions[name], definitions, (*seen, name))
    for option in node.get("anyOf", []):
        yield from keys_of(option, definitions, seen)
    for key, inner in (node.get("properties", {}) | {"*": node.get("additionalProperties")}).items():
        if isinstance(inner, dict):
            yield key
            yield from (f"{key}.{rest}" for rest in keys_of(inner, definitions, seen))


def json_keys(value):
    """Dotted keys, with * for a year."""
    if isinstance(value, list):
        for item in value:
            yield from json_keys(item)
    elif isinstance(value, dict):
        for key, inner in value.items():
            name = "*" if key.isdigit() else key.replace(" ", "_")
            yield name
            yield from (f"{name}.{rest}" for rest in json_keys(inner))


def printed(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def outputs(folder):
    """The JSON keys and CSV columns of each command. `sensitivity` prints what `compare` does."""
    commands = {
        "prior": [REVIEWED, "--draws", 100],
        "summary": [POSTERIOR],
        "project": [POSTERIOR, "--years", 2],
        "rebuild": [POSTERIOR],
        "compare": [*CELLS, "--weights", "equal", "--loo", "--out", folder],
    }
    found = {"check json": json_keys(json.loads(printed("check", REVIEWED, "--format", "json")))}
    for name, arguments in commands.items():
        found[f"{name} json"] = json_keys(json.loads(printed(name, *arguments, "--format", "json")))
        found[f"{name} csv"] = next(csv.reader(printed(name, *arguments, "--format", "csv").splitlines()))
    found["retro json"] = json_keys(stored_retrospective(read_assessment(POSTERIOR), REVIEWED).to_dict())
    return found


def surface(folder):
    found, schema = dict(of_commands(typer.main.get_command(app))), sb.stock_schema()
    for name in sb.__all__:
        thing = getattr(sb, name)
        found[name] = (
            of_class(thing) if inspect.isclass(thing) else of_function(thing) if callable(thing) else []
        )
    found["stock file"] = (key for key in keys_of(schema, schema["$defs"]) if not key.startswith("runs.*."))
    found["posterior"] = (f"{name}({','.join(dims)})" for name, dims in DIMS.items())
    found |= outputs(folder)
    return {name: " ".join(sorted(set(parts))) for name, parts in found.items()}


@pytest.fixture(scope="module")
def now(tmp_path_factory):
    return surface(tmp_path_factory.mktemp("surface"))


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).with_name("released").glob("*.json")), ids=lambda f: f.stem
)
def test_every_released_name_argument_flag_and_key_remains(file, now):
    then = json.loads(file.read_text(encoding="utf-8"))
    assert not then.keys() - now.keys()
    assert not {name: lost for name in then if (lost := set(then[name].split()) - set(now[name].split()))}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(surface(scratch), indent=1))
