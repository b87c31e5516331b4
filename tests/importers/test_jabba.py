"""`import jabba`, on small tables in the layouts of JABBA and JABBA-Select."""

from math import exp, expm1, log, nan, sqrt

import pytest
from pytest import approx

from shark_bayes import InputError, import_jabba, load_stock
from shark_bayes.stock.arrays import selectivities

FILES = {
    "catch": '"Time","Line 1","=Net"\n2000,10,NA\n2001,20,5\n2002,30,6\n',
    "cpue": "Yr,A.1,Age-5+\n2000,2,\n2001,1.5,8\n2002,1,7\n",
    "se": "Year,first,second\n2000,0.2,\n2001,NA,0.005\n2002,0.1,0.4\n",
    "select": '"Fleet.id","Fleet","Selectivity","CPUE.units","Catch","CPUE","q"\n'
    '1,"Line 1",2,1,TRUE,TRUE,1\n2,"Net",1,1,TRUE,FALSE,0\n3,"Age-5+",1,0,FALSE,TRUE,1\n',
    "selex": '"Parameter","S1","S2"\n"SL50",50,50\n"SL95",75,55\n"SL.desc",NA,75\n"CV.desc",NA,0.2\n'
    '"min.desc",NA,0.25\n',
}
LIFE = f"""max_age = 3
m = 0.2
growth = {{ linf = 100, k = {log(2)} }}
length_weight = {{ a = 1e-5, b = 3 }}
maturity = [0, 1, 1]"""


@pytest.fixture
def files(tmp_path):
    for name, text in FILES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return {name: tmp_path / f"{name}.csv" for name in FILES} | {"out": tmp_path / "out"}


def completed(path):
    text = path.read_text().replace("\n[recruitment]\n", "\n[recruitment]\nsteepness = 0.6\n")
    path.write_text(text.replace("\n[life_history]\n", f"\n[life_history]\n{LIFE}\n"))
    return load_stock(path)


def test_nothing_fits_until_the_biology_is_given(cli, files):
    result = cli("import", "jabba", files["catch"], files["cpue"], "--out", files["out"])
    assert result.code == 0 and "You must still give or confirm:\n- The life history" in result.out
    refused = cli("fit", files["out"])
    assert refused.code == 2
    assert all(
        key in refused.err for key in ("max_age", "life_history.m:", "maturity", "growth", "steepness")
    )


def test_tables_carry_over_with_errors_matched_by_position(files):
    stock = completed(import_jabba(**files | {"select": None, "selex": None}, unit="kg").path)
    assert [(f.label, f.unit, f.values.tolist()) for f in stock.fleets] == [
        ("Line 1", "kg", [10, 20, 30]),
        ("=Net", "kg", [0, 5, 6]),
    ]
    assert stock.recruitment is not None  # JABBA always has process error
    for index, ses in zip(stock.indices, ([0.2, 0.3, 0.1], [nan, 0.005, 0.4]), strict=True):
        assert index.known_cv == approx([sqrt(expm1(se**2)) for se in ses], nan_ok=True, rel=1e-5)
        assert index.extra_sd.free and index.unit == "weight"


def test_jabba_select_curves_at_lengths_50_75_and_87(files):
    imported = import_jabba(**files)
    stock = completed(imported.path)
    assert [series.selectivity for series in (*stock.fleets, *stock.indices)] == ["S2", "S1", "S2", "S1"]
    assert [index.unit for index in stock.indices] == ["weight", "numbers"]
    top = 1 / (1 + 19**-1.5)
    assert selectivities(stock)["S1"] == approx([0.5 / top, 0.95 / top, 1])
    assert selectivities(stock)["S2"] == approx(
        [0.5, 1, 0.25 + 0.75 * exp(-((12.5 / 15) ** 2) / 2)], abs=0.002
    )
    assert any("shared" in item for item in imported.dropped)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("se", FILES["se"], "Year,a\n2000,0.1\n", "There are 1 series, but 2 in cpue.csv"),
        ("select", "TRUE,FALSE", "FALSE,FALSE", "1 rows are TRUE, but the Catch table has 2"),
        ("select", '"Net",1', '"Net",3', "line 3, column 'Selectivity': There is no curve 3"),
        ("selex", '"SL95",75', '"SL95",40', "column 'S1': This is not a selectivity curve"),
        ("catch", "2001", "2000", "Year 2000 is also on line 2"),
    ],
)
def test_faulty_tables_write_nothing(files, name, old, new, message):
    files[name].write_text(FILES[name].replace(old, new))
    with pytest.raises(InputError, match=message):
        import_jabba(**files)
    assert not files["out"].exists()
