"""`init` with the user's own tables."""

import tomllib

import pytest

from shark_bayes import InputError, init_stock, load_stock
from tests.stock.pasting import paste, warnings_of

TABLES = {
    "catch": "Year,Long line (t),Red ñ (kg),Total\n2018,1,2,3\n2019,5,2,7\n2020,4,9,13\n",
    "indices": "year,survey,survey_cv,CPUE (kg/hook)\n2018,3,0.2,1\n2019,2,0.3,0.7\n2020,1,0.2,0.8\n",
    "lengths": "year,fleet,60,80,100\n2020,Survey,2,1,5\n",
}


def files(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return {name: folder / f"{name}.csv" for name in tables}


def test_every_series_is_named_with_its_unit(cli, tmp_path):
    flags = [part for name, path in files(tmp_path, **TABLES).items() for part in (f"--{name}", path)]
    assert "[indices.survey]" in cli("init", tmp_path / "new", *flags).out
    keys = tomllib.loads((tmp_path / "new" / "stock.toml").read_text(encoding="utf-8"))
    assert keys["fleets"] == {"Long line (t)": {"unit": "t"}, "Red ñ (kg)": {"unit": "kg"}}
    assert keys["indices"] == {"survey": {}, "CPUE (kg/hook)": {"unit": "weight"}}
    assert keys["lengths"] == {"survey": {}}
    stock = load_stock(tmp_path / "new")
    assert stock.fleets[1].values.tolist() == [2, 2, 9] and "made-up life history" in stock.assumed


def test_a_doubtful_column_is_not_confirmed_for_the_user(tmp_path):
    tables = files(
        tmp_path, catch="year,line,quota\n2018,1,9\n2019,5,9\n2020,4,9\n", indices=TABLES["indices"]
    )
    assert "'quota'" in warnings_of(load_stock(init_stock(tmp_path, **tables, unit="t")))


def test_a_table_that_is_refused_can_be_settled_afterwards(tmp_path):
    tables = files(tmp_path, catch="Saison,line\n2018,1\n2019,5\n2020,4\n", indices=TABLES["indices"])
    paste(path := init_stock(tmp_path / "new", **tables))
    assert load_stock(path).fleet_names == ["line"]


def test_nothing_is_replaced_or_half_written(tmp_path):
    tables = files(tmp_path, **TABLES)
    with pytest.raises(InputError, match="no such file"):
        init_stock(tmp_path / "new", catch=tables["catch"], indices=tmp_path / "absent.csv")
    assert not (tmp_path / "new").exists()
    (tmp_path / "new").mkdir()
    (tmp_path / "new" / "indices.csv").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        init_stock(tmp_path / "new", **tables)
    assert [path.read_text() for path in (tmp_path / "new").iterdir()] == ["mine"]
