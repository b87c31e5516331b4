"""Fixtures that write a small valid stock, with changes."""

import tomllib

import pytest
import tomli_w

from shark_bayes import InputError, load_stock

STOCK = """
[life_history]
max_age = 4
m = 0.2
maturity = [0, 0.5, 1, 1]
weight = [1, 2, 3, 4]
pups = 2
[recruitment]
r0 = { dist = "lognormal", median = 1e5, log_sd = 1 }
pup_survival = 0.6
[catch]
file = "catch.csv"
[index_data]
file = "indices.csv"
"""
TABLES = {
    "catch": "year,line,net\n2000,100,10\n2001,200,0\n2002,300,35\n2003,250,40\n",
    "indices": "year,survey\n2000,2.0\n2001,1.8\n2002,1.5\n2003,1.6\n",
}


def _changed(table, changes):
    for key, value in changes.items():
        if value == "DROP":
            table.pop(key, None)
        elif isinstance(value, dict) and isinstance(table.get(key), dict) and "dist" not in value:
            _changed(table[key], value)
        else:
            table[key] = value
    return table


@pytest.fixture
def write(tmp_path):
    """A small valid stock with some TOML merged in ("DROP" removes a key) and some tables replaced."""

    def written(changes="", **tables):
        for name, text in (TABLES | tables).items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        document = _changed(tomllib.loads(STOCK), tomllib.loads(changes))
        (tmp_path / "stock.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
        return tmp_path / "stock.toml"

    return written


@pytest.fixture
def load(write):
    return lambda changes="", run="base", **tables: load_stock(write(changes, **tables), run)


@pytest.fixture
def problems(load):
    """Each problem as text, after checking that it has a file, a cause and a remedy."""

    def found(*args, **tables):
        with pytest.raises(InputError) as caught:
            load(*args, **tables)
        assert all(p.file and p.cause.endswith(".") and p.remedy[-1] in ".?" for p in caught.value.problems)
        return [str(problem) for problem in caught.value.problems]

    return found
