from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from shark_bayes.errors import InputError
from shark_bayes.tables.series import series_from_table
from shark_bayes.tables.table import read_table

DATA = Path(__file__).resolve().parents[2] / "data"
NAN = np.nan
EXPECTED = pd.DataFrame({"rec": [1.5, 0.0], "shrimp": [NAN, 4.0]}, pd.Index([1990, 1992], name="year"))
LONG = "1992,rec,0\n1990,rec,1.5\n1992,shrimp,4\n"


def read_series(path, **options):
    return series_from_table(read_table(path), **options)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("series") / "catch.csv"

    def read(text, **options):
        path.write_text(text, encoding="utf-8")
        return read_series(path, **options)

    return read


SAME = {
    "wide": "year,rec,shrimp\n1990,1.5,\n1992,0,4\n",
    "unsorted, year last": "rec,shrimp,Yr\n0,4,1992\n1.5,NA,1990\n",
    "minus one": "Year (calendar),rec,shrimp\n1990,1.5,-1.000\n1992,0,4\n",
    "years across": "fleet,1990,1992\nrec,1.5,0\nshrimp,,4\n",
    "comments": "year,rec,source,shrimp\n1990,1.5,SEDAR 13,-\n1992,0,,4\n",
    "long": f"year,fleet,catch\n{LONG}",
    "long, index names the series": f"Yr,Index,CPUE (n per hook)\n{LONG}",
    "long, index is the value": f"year,survey,index\n{LONG}1990,shrimp,-1\n",
    "long, other headers": f"year,species,tonnes\n{LONG}1990,shrimp,NA\n",
    "long, with a total": f"year,fleet,catch\n{LONG}Total,,5.5\n",
    "long, numbers and names": "year,fleet,est,name\n1990,1,1.5,rec\n1992,1,0,rec\n1992,2,4,shrimp\n",
    "long, spellings": f"year,fleet,catch\n{LONG}".replace("1990,rec", "1990,REC."),
}


@pytest.mark.parametrize("kind", SAME)
def test_forms_agree(read, kind):
    series = read(SAME[kind])
    assert_frame_equal(series.values, EXPECTED)
    assert series.cv is None


@pytest.mark.parametrize(
    ("kind", "note"),
    [("minus one", "-1 as missing"), ("comments", "'source'"), ("long, spellings", "Read 'REC.' as 'rec'")],
)
def test_assumptions_are_noted(read, kind, note):
    assert note in " ".join(read(SAME[kind]).notes)


def test_numbered_fleets(read):
    assert read("year,fleet,catch\n1990,1,5\n1990,2,6\n1991,1,7\n").values.loc[1990].to_dict() == {
        "1": 5,
        "2": 6,
    }
    assert list(read("year,fleet,catch\n1990,1,5\n1991,1,6\n1992,2,7\n").values) == ["1", "2"]


@pytest.mark.parametrize("header", ["n,frequency,nominal,index,scaled,cv,lcl,ucl", "survey,catch", "Total,a"])
def test_wide_tables_with_long_sounding_names_stay_wide(read, header):
    cells = ",-2" * len(header.split(","))
    series = read(f"year,{header}\n1990{cells}\n1991{cells}\n")
    assert list(series.values) == header.split(",")
    assert (series.values == -2).all(axis=None)
    assert series.cv is None


def test_cv_and_log_se(read):
    rows = "1990,a,1,0.5\n1991,a,2,-1\n1991,b,3,0.2\n"
    np.testing.assert_array_equal(read(f"year,index,value,CV\n{rows}").cv, [[0.5, NAN], [NAN, 0.2]])
    converted = read(f"year,index,value,se\n{rows}").cv
    np.testing.assert_allclose(converted, [[0.532940, NAN], [NAN, 0.202017]], rtol=1e-5)


def test_find_and_place(read):
    wide, long = read(SAME["unsorted, year last"]), read(SAME["long"])
    assert (wide.find(" REC"), wide.find("year")) == ("rec", None)
    assert wide.place(1990, "Shrimp") == "line 3, column 'shrimp'"
    assert long.place(1992, "shrimp") == "line 4, column 'catch'"
    assert long.place(1990, "shrimp") == "year 1990, series 'shrimp'"
    assert wide.place(1991, "rec") == "year 1991, series 'rec'"


@pytest.mark.parametrize("name", ["Season", ""])
def test_first_column_is_year(read, name):
    assert_frame_equal(read(SAME["wide"].replace("year", name), first_column_is_year=True).values, EXPECTED)


def test_all_problems_are_reported_at_once(read):
    with pytest.raises(InputError) as caught:
        read("year,a,b\n1990,1,2\n1990,1,2\n1991.5,1,2\n92,1,2\n,1,2\n1994,x,2\n1995,1,?\n")
    found = {problem.place: problem.cause for problem in caught.value.problems}
    assert found == {
        "line 3, column 'year'": "Year 1990 is also on line 2.",
        "line 4, column 'year'": "'1991.5' is not a whole year.",
        "line 5, column 'year'": "'92' is not a plausible year.",
        "line 6, column 'year'": "The year is missing.",
        "line 7, column 'a'": "'x' is not a number.",
        "line 8, column 'b'": "'?' is not a number.",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("season,a\n1990,1\n", "no column 'year' among 'season', 'a'"),
        ("year,note\n1990,poor\n", "no column of numbers"),
        ("year,a,b\n1990,1,5 t\n1991,1,6 t\n", "'5 t' is not a number"),
        ("year,a,b\n1990,1,#REF!\n", "spreadsheet error"),
        ("year,a\n" + "1990,1\n" * 50, "And 29 more"),
        (f"year,fleet,catch\n{LONG}1990,rec,2\n", "line 5.*Year 1990 of 'rec' is also on line 3"),
        (f"year,fleet,catch\n{LONG}1993,,2\n", "line 5, column 'fleet': The series has no name"),
        ("year,fleet,catch,cpue\n1990,a,5,0.1\n", "could be in 'catch' or 'cpue'"),
        ("year,fleet,est,se\n1990,a,500,120\n", "'120' is not a plausible log-scale"),
        ("year,fleet,est,se\n1990,a,500,-0.2\n", "'-0.2' is not a plausible log-scale"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("stock", ["blacknose", "bonnethead", "sandbar", "sharpnose"])
@pytest.mark.parametrize("name", ["catch.csv", "indices.csv"])
def test_bundled_tables_agree_with_pandas(stock, name):
    path = DATA / stock / name
    assert_frame_equal(read_series(path).values, pd.read_csv(path, index_col="year").astype(float))


def test_published_long_table(outside):
    path = outside / "dogfish_indices" / "indices.csv"
    series, frame = read_series(path), pd.read_csv(path)
    for found, column in ((series.values, "est"), (np.sqrt(np.log1p(series.cv**2)), "se")):
        expected = frame.pivot(index="year", columns="name", values=column)
        assert_frame_equal(found, expected, check_like=True, check_names=False)


@settings(derandomize=True, deadline=None, max_examples=30, database=None)
@given(
    st.dictionaries(
        st.tuples(st.integers(1990, 1995), st.sampled_from(["rec", "shrimp", "Com BLL"])),
        st.floats(0, 1e12),
        min_size=1,
    )
)
def test_wide_and_long_agree_exactly_in_any_row_order(read, cells):
    long = pd.DataFrame([(*key, value) for key, value in cells.items()], columns=["year", "fleet", "catch"])
    wide = long.pivot(index="year", columns="fleet", values="catch").rename_axis(columns=None)
    for text in (long.to_csv(index=False), wide[::-1].to_csv()):
        assert_frame_equal(read(text).values, wide, check_like=True, check_exact=True)


@pytest.mark.parametrize(
    "text",
    [
        '"year" "rec" "shrimp"\n"7" 1990 1.5 NA\n"9" 1992 0 4\n',
        '"rec" "shrimp"\n"1990" 1.5 NA\n"1992" 0 4\n',
        '"","rec","shrimp"\n"1990",1.5,NA\n"1992",0,4\n',
        "year,rec,shrimp\n1990-07-01,1.5,\n1992-07-01,0,4\n",
    ],
)
def test_row_names_and_dates(read, text):
    series = read(text)
    assert_frame_equal(series.values.drop(columns=list(series.labels)), EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,a\n1990,2,000\n1991,1,995\n", "has 3 cells"),
        ("age,m\n1,0,25\n2,0,21\n3,0,20\n", "has 3 cells"),
        ("year,a\n1999/00,1\n2000/01,2\n", "split year"),
        ("year,quarter,a\n1999,1,1\n1999,2,2\n", "one for each 'quarter'. Add up"),
    ],
)
def test_what_is_not_settled_is_refused_by_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
