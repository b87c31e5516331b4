"""Lengths and ages as people save them: each is read right, or refused with its cause."""

import numpy as np
import pytest

from shark_bayes import InputError, check_stock
from shark_bayes.tables import table
from tests.stocks import small_stock, write_stock

TWO_SEXES = {"males": {}}


@pytest.fixture
def read(tmp_path):
    def stock(text, by="length", life=None, **keys):
        (tmp_path / "own.csv").write_text(text.replace("|", "\n") + "\n")
        return small_stock(
            tmp_path, life_history=life or {}, **{f"{by}s": {"line": {"file": "own.csv", **keys}}}
        )

    return stock


def samples(stock):
    (sampled,) = stock.compositions
    return sampled.edges.tolist(), [
        (s.year, s.sex, s.size, np.round(s.shares * s.size, 6).tolist()) for s in sampled.samples
    ]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("year,60,70,80|2005,2,0,6", {}),
        ('"","Year","X60","X70","X80."|"1",2005,2,NA,6', {}),
        ("Year;60-69;70-79;80+|2005;2;;6", {}),
        ("year,n,l60,l70,l80|2005,8,0.25,0,0.75", {}),
        ("year,60,70,80|2005,25,0,75", {"sample_size": 8}),
        ("year,trips,60,70,80|2005,8,250.5,0,751.5", {"sample_size": "trips"}),
        ("year,600,700,800|2005,2,0,6", {"unit": "mm"}),
        ("year,65,75,85|2005,2,0,6", {"labels": "middle"}),
        ("year,60,65,70,75,80,85|2005,1,1,0,0,2,4", {"bin_width": 10}),
        ("year,quarter,60,70,80|2005,1,2,0,1|2005,2,0,0,5", {}),
        ("year,sex,60,70,80|2005,F,1,0,5|2005,M,1,0,1", {}),
        ("year,fleet,60,70,80|2005,Line,2,0,6|2005,net,9,9,9", {}),
        ("year,60,70,80|2004,0,0,0|2005,2,0,6|1990,1,1,1", {}),
        ("year,length,count|2005,60,2|2005,70,0|2005,80,6", {}),
        ("year,length,n|2005,60,2|2005,80,6", {"bin_width": 10}),
        ("year,Length (mm),count|2005,600,2|2005,700,0|2005,800,6", {}),
        ('year,bin,freq|2005,"[60,70)",2|2005,"[70,80)",0|2005,"[80,90)",6', {}),
        ("year,length,proportion,n|2005,60,0.25,8|2005,70,0,8|2005,80,0.75,8", {}),
        ("year,length|2005,61.5|2005,69.9" + "|2005,83" * 6, {"bin_width": 10}),
    ],
)
def test_one_sample_however_it_is_written(read, text, keys):
    assert samples(read(text, **keys)) == ([60, 70, 80], [(2005, "both", 8, [2, 0, 6])])


def test_sexes_are_one_sample_unless_each_has_its_own_total(read):
    def found(text):
        return samples(read(text, life=TWO_SEXES))[1]

    joint = [(2005, "each", 10, [1, 5, 3, 1])]
    assert (
        found("year,sex,60,70|2005,F,1,5|2005,M,3,1") == found("year,f60,f70,m60,m70|2005,1,5,3,1") == joint
    )
    assert found("year,sex,n,60,70|2005,F,10,0.1,0.5|2005,M,10,0.3,0.1") == joint
    assert found("year,sex,n,60,70|2005,F,10,0.5,0.5|2005,M,10,0.2,0.8") == [
        (2005, "female", 10, [5, 5]),
        (2005, "male", 10, [2, 8]),
    ]


def test_unequal_bins_and_empty_samples_are_noted(read):
    stock = read("year,50,60,65,90|2004,0,0,0,0|2005,1,2,3,4")
    assert samples(stock)[0] == [50, 60, 65, 90] and {50, 60, 65, 90} < set(stock.biology.length_edges)
    assert all(any(text in note for note in stock.notes) for text in ("unequal", "empty samples in 2004"))


def test_ages_beyond_the_plus_group_join_it(read):
    stock = read("year,age,count|2005,5,1|2005,7,2|2005,12,3", by="age")
    assert samples(stock) == ([5, 6, 7], [(2005, "both", 6, [1, 0, 5])])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (
            "year,60,70,80|2005,0.25,0,0.75",
            {},
            "line 2: These are proportions, and the sample's size is not given",
        ),
        ("year,60,70|2004,40,60|2005,25,75|2006,51,50", {}, "may be percentages"),
        ("year,600,700,800|2005,2,0,6", {}, "100% of these fish are above .* Check unit"),
        ("year,0.6,0.7,0.8|2005,2,0,6", {"labels": "lower"}, "are below .* Check unit"),
        ("year,length_mm,count|2005,600,2|2005,700,2", {"unit": "cm"}, "headed mm"),
        ("year,62.5,67.5,72.5|2005,2,0,6", {}, "named by their middles"),
        ("year,length,count|2005,60,1|2005,65,2|2006,80,1", {}, "not evenly spaced"),
        ("year,60,70,80|2005,2,0,6", {"bins": [60, 75]}, "would split"),
        ("year,60,70,80|2005,2,-1,6", {}, "line 2, column '70': -1 is negative"),
        ("year,sex,60,70|2005,1,2,6", {}, "does not say which sex"),
        ("year,length,tally|2005,60,4|2005,70,2", {}, "could be one fish, or 'tally'"),
        ("year,fleet,60,70|2005,lines,2,6", {}, "no rows for 'line'"),
        ("year,mean|2005,60", {}, "No length bins"),
        ("year,length|2005,60|2005,90", {"bin_width": 0.01}, "too many bins"),
    ],
)
def test_what_is_doubtful_is_refused(read, text, keys, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        read(text, **keys)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"lengths": {"nets": {"file": "lengths.csv", "rows": {"series": "line"}}}},
            "No fleet, index or survey",
        ),
        ({"fleets": {"line": {"retention": "adult"}}}, "fate of the discarded fish"),
        ({"fleets": {"line": {"male_selectivity": "adult"}}}, "has one sex"),
        ({"fleets": {"line": {"selectivity": ["adult", "dome", "dome"]}}}, "cannot be multiplied"),
        ({"life_history": {"first_age": 0, "pupping_month": 3}}, "born as the year begins"),
        ({"life_history": {"first_age": 0, "pupping_month": 0}}, "pup survival has no default"),
    ],
)
def test_keys_that_cannot_be_met_are_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        small_stock(tmp_path, **changes)


def test_a_sampled_fleet_with_no_curve_gets_an_estimated_one(tmp_path):
    changes = {"fleets": {"net": {"selectivity": None}}, "length_data": {"file": "lengths.csv"}}
    checked = check_stock(write_stock(tmp_path, **changes))
    assert {"net (default).peak", "net (default).sd_down"} <= checked["priors"].keys()
    assert "net" in checked["assumed"]["form of selection"] and "fleet selectivity" not in checked["assumed"]
    assert [each["series"] for each in checked["compositions"]] == ["line", "net", "survey"]


def test_series_that_choose_rows_from_one_file_read_it_once(tmp_path, monkeypatch):
    (tmp_path / "own.csv").write_text("year,kind,60,70\n2005,a,2,6\n2006,b,5,1\n")
    opened = []
    monkeypatch.setattr(table, "read_bytes", lambda path: opened.append(path.name) or path.read_bytes())
    fleets = small_stock(tmp_path).fleet_names[:2]
    lengths = {
        name: {"file": "own.csv", "rows": {"kind": kind}} for name, kind in zip(fleets, "ab", strict=True)
    }
    stock = small_stock(tmp_path, lengths=lengths)
    assert [[(s.year, s.size) for s in each.samples] for each in stock.compositions] == [
        [(2005, 8)],
        [(2006, 6)],
    ]
    assert opened.count("own.csv") == 1
