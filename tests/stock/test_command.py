"""`stocks`, `check`, `init` and `schema`."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pandas as pd
import pytest

from shark_bayes import bundled_stocks, check_stock, init_stock, load_stock, stock_schema
from shark_bayes.readers.load import locate

DOCS = Path(__file__).parents[2] / "docs"


def test_stocks_lists_every_run(cli):
    out = cli("stocks").out
    drafts = ["blacknose", "bonnethead", "sandbar", "sharpnose"]
    real = [name + end for name in drafts for end in ("", "_final")]
    assert re.findall(r"^\w+", out, re.MULTILINE) == sorted([*real, "gulf_blacktip", "simulated_shark"])
    assert out.count("\n  published: R0 and pup survival fixed") == 8


@pytest.mark.parametrize("name", bundled_stocks())
def test_every_bundled_run_is_sound_and_fits_the_schema(name):
    document = tomllib.loads(locate(name).read_text(encoding="utf-8"))
    assert check_stock(name)["runs_checked"] == ["base", *document["runs"]]
    jsonschema.validate(document, stock_schema())


def test_check_prints_the_parsed_inputs(cli, write):
    inputs = json.loads(
        cli("check", write("runs.b.catch.multiplier = 2"), "--run", "b", "--format", "json").out
    )
    assert inputs["fleets"]["net"]["values"] == {"2000": 20, "2001": 0, "2002": 70, "2003": 80}
    assert inputs["life_history"]["maturity"] == [0, 0.5, 1, 1] and inputs["runs_checked"] == ["b"]


def test_a_catch_free_stock_shows_no_size(cli):
    out = cli("check", "sandbar", "--run", "base").out
    assert "relative effort" in out and "R0" not in out


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["check", "sharpnos"], "Did you mean 'sharpnose'?"),
        (["check", "sharpnose", "--run", "publish"], "Did you mean 'published'?"),
        (["fit", "sharpnose", "--run", "../x"], "There is no run '../x'."),
    ],
)
def test_bad_input_exits_with_2(cli, args, message):
    result = cli(*args)
    assert (result.code, result.out) == (2, "") and message in result.err


def test_init_then_check_without_pymc(cli, tmp_path):
    assert cli("init", tmp_path / "my shark").code == 0
    script = "import atexit, sys; atexit.register(lambda: print({'pymc', 'pytensor'} & set(sys.modules)))\n"
    script += "from shark_bayes.cli.app import main; main()"
    done = subprocess.run([sys.executable, "-c", script, "check", tmp_path / "my shark"], capture_output=True)
    assert done.returncode == 0
    assert done.stdout.splitlines()[-2:] == [b"No problems. Runs checked: base, higher_m.", b"set()"]


def test_init_replaces_nothing(cli, tmp_path):
    (tmp_path / "catch.csv").write_text("mine")
    result = cli("init", tmp_path)
    assert result.code == 2 and "catch.csv: This file exists already." in result.err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("catch.csv", "mine")]


def test_examples_are_the_bundled_stocks_and_replace_nothing(cli, tmp_path):
    assert cli("examples", tmp_path).code == 0
    for name in bundled_stocks():
        assert load_stock(tmp_path / "models" / f"{name}.toml") == load_stock(name)
    (edited := tmp_path / "data" / "sharpnose" / "catch.csv").write_text("mine")
    again = cli("examples", tmp_path)
    assert again.code == 2 and "exists already" in again.err and edited.read_text() == "mine"


def test_editors_find_the_schema_beside_a_new_stock(tmp_path):
    text = init_stock(tmp_path).read_text()
    schema = json.loads((tmp_path / text.splitlines()[0].removeprefix("#:schema ")).read_text())
    jsonschema.validate(tomllib.loads(text), schema)
    for slip in ("litter_size", "m_multiplier"):  # the second is in a run
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(tomllib.loads(text.replace(slip, "misspelt")), schema)


def test_the_published_schema_is_current(cli):
    published = json.loads((DOCS / "stock.schema.json").read_text())
    assert json.loads(cli("schema").out) == published, "run: shark-bayes schema > docs/stock.schema.json"


def test_the_reference_names_every_key():
    schema, pages = stock_schema(), ("stock-file", "compositions", "priors", "review")
    text = "".join((DOCS / f"{page}.md").read_text(encoding="utf-8") for page in pages)
    keys = {key for section in [schema, *schema["$defs"].values()] for key in section["properties"]}
    assert [key for key in keys if not re.search(rf"`[^`\n]*\b{key}\b[^`\n]*`", text)] == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_stock_file_as_windows_and_web_pages_give_it(write, encoding):
    path = write("title = 'Cazón'")
    clean = check_stock(path)
    path.write_bytes(
        path.read_text("utf-8").replace(" = ", "\u00a0= ").replace("\n", "\r\n").encode(encoding)
    )
    assert check_stock(path) == clean


def test_one_workbook_may_hold_every_table(write, tmp_path):
    clean = check_stock(write())
    with pd.ExcelWriter(tmp_path / "all.xlsx") as book:
        for name in ("catch", "indices"):
            pd.read_csv(tmp_path / f"{name}.csv").to_excel(book, sheet_name=name, index=False)
    sheets = "catch = { file = 'all.xlsx', sheet = 'catch' }\n"
    sheets += "index_data = { file = 'all.xlsx', sheet = 'indices' }"
    assert check_stock(write(sheets)) | {"notes": []} == clean
