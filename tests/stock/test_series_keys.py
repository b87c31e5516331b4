"""Catches and indices as the stock file shapes and weights them."""

from math import expm1, nan, sqrt

import pytest
from pytest import approx

EXTRA = "index_data.weighting = 'extra_variance'"
WITH_CV = "2000,2,0.2\n2001,1,0.3\n2002,3,0.2\n2003,1,0.1\n"
CVS = [0.2, 0.3, 0.2, 0.1]
FROM_SES = [sqrt(expm1(se**2)) for se in CVS]


@pytest.mark.parametrize(
    ("header", "name", "expected"),
    [
        ("cpue,cv", "cpue", CVS),
        ("index,CV", "index", CVS),
        ("Survey,Survey CV", "Survey", CVS),
        ("survey,cv_survey", "survey", CVS),
        ("survey,SE", "survey", FROM_SES),
    ],
)
def test_a_column_of_errors_is_never_an_index(load, header, name, expected):
    (index,) = load(EXTRA, indices=f"year,{header}\n{WITH_CV}").indices
    assert index.name == name and index.known_cv == approx(expected)


def test_limits_and_sample_sizes_are_not_indices(load):
    stock = load(indices="year,cpue,lower,upper,n\n2000,2,1,3,40\n2001,3,2,4,50\n")
    assert stock.index_names == ["cpue"] and "'upper' (upper limit), 'n' (sample size)." in stock.notes[0]


def test_unused_cvs_are_pointed_out(load):
    assert "equal weighting does not use" in load(indices=f"year,cpue,cv\n{WITH_CV}").notes[-1]


def test_an_index_in_a_file_of_its_own(load):
    stock = load(f"{EXTRA}\nindices.longline.file = 'own.csv'", own=f"year,index,cv\n{WITH_CV}")
    assert stock.indices[0].name == "longline" and stock.indices[0].known_cv == approx(CVS)


def test_an_index_s_own_errors_displace_the_default_file(load):
    errors = "year,survey\n" + "".join(f"{2000 + k},{se}\n" for k, se in enumerate(CVS))
    stock = load(f"{EXTRA}\nindex_data.cv_file = 'e.csv'\nindices.survey.se_file = 'e.csv'", e=errors)
    assert stock.indices[0].known_cv == approx(FROM_SES)


@pytest.mark.parametrize(
    ("weighting", "omega", "known"),
    [("equal", 6, 0), ("cv", 1.2, 0), ("rank", 9, 0), ("fixed", 0, 0.4), ("extra_variance", 0, 0.4)],
)
def test_weighting(load, weighting, omega, known):
    keys = "a = { cv = 0.2, rank = 3, error_lambda = 2 }\nb = { cv = 0.1, rank = 1 }"
    indices = "year,a,b\n2000,1,2\n2001,2,1\n"
    index = load(f"index_data.weighting = '{weighting}'\n[indices]\n{keys}", indices=indices).indices[0]
    assert (index.omega[0], index.known_cv[0]) == approx((omega, known))
    assert index.extra_sd.free == (weighting == "extra_variance")


def test_catch_errors_by_period(load):
    line, net = load("modern_start = 2002\nfleets = { line = {}, net = { cv = 0.1 } }").fleets
    assert line.omega.tolist() == [2, 2, 1, 1] and not line.known_cv.any()
    assert net.known_cv == approx([0.2, 0.2, 0.1, 0.1]) and not net.omega.any()


def test_missing_and_rebuilt_catches(load):
    ramp = "{ zero_year = 2000, first_observed = 2002, years = 2 }"
    line, net = load(f"fleets.line.missing_years = [2001]\nfleets.net.rebuild_history = {ramp}").fleets
    assert line.values == approx([100, nan, 300, 250], nan_ok=True)
    assert net.values == approx([0, sqrt(35 * 40) / 2, 35, 40])


@pytest.mark.parametrize(
    "catch",
    [
        'year,a,b\n2000,"6,640",696\n2001,"7,173",713\n2002,"9,797",705\n2003,"9,100",705\n',
        "year;a;b\n2000;6.640;696\n2001;7.173;713\n2002;9.797;705\n2003;9.100;705\n",
    ],
)
def test_whole_fish_settle_a_thousands_separator(load, problems, catch):
    stock = load(catch=catch)
    assert stock.fleets[0].values.tolist() == [6640, 7173, 9797, 9100]
    assert "as a thousands separator" in stock.notes[0]
    assert "could be 6640 or 6.640" in problems("catch.unit = 't'", catch=catch)[0]


def test_notes_that_arise_as_columns_are_read_are_kept(load):
    life = "age;m\n1;0,250\n2;0,2\n3;0,2\n4;0,2\n".replace("0,250", "1,250")
    stock = load('life_history = { file = "life.csv", m = "m" }', life=life)
    assert stock.biology.m[0] == 1.25 and "life.csv: Read the comma" in stock.notes[0]


def test_single_catches_are_down_weighted(load):
    keys = "modern_start = 2001\n"
    keys += "fleets.line = { error_lambda = 3, error_lambda_by_year = { 2000 = 5, 2002 = 10 }"
    line, net = load(keys + " }").fleets
    assert line.omega == approx([30, 3, 30, 3]) and net.omega == approx([2, 1, 1, 1])
    line, _ = load(keys + ", cv = 0.1 }").fleets
    assert line.known_cv == approx([3, 0.3, 3, 0.3]) and not line.omega.any()
    assert load(f"first_year = 2001\n{keys} }}").fleets[0].omega == approx([3, 30, 3])


@pytest.mark.parametrize("weighting", ["equal", "cv", "rank", "fixed", "extra_variance"])
def test_single_index_points_are_down_weighted(load, weighting):
    keys = f"[indices.survey]\nweighting = '{weighting}'\nrank = 1\ncv = 0.2\n"
    (plain,), (weighted,) = load(keys).indices, load(keys + "error_lambda_by_year.2001 = 4").indices
    assert weighted.omega == approx(plain.omega * [1, 4, 1, 1])
    assert weighted.known_cv == approx(plain.known_cv * [1, 4, 1, 1])


@pytest.mark.parametrize("series", ["fleets.line", "indices.survey"])
@pytest.mark.parametrize(
    ("entry", "message"),
    [("1983 = 2", "no point to weight in 1983"), ("83 = 2", "not a year"), ("2001 = 0", "greater than 0")],
)
def test_a_faulty_point_weight(problems, series, entry, message):
    (problem,) = problems(f"{series}.error_lambda_by_year.{entry}")
    assert f"{series}.error_lambda_by_year" in problem and message in problem


def test_a_huge_cv_is_refused_until_it_is_vouched_for(load, problems):
    indices = "year,cpue,cv\n2000,2,0.2\n2001,1,16\n"
    assert "raise max_cv" in problems(EXTRA, indices=indices)[0]
    assert load(f"{EXTRA}\nindex_data.max_cv = 20", indices=indices).indices[0].known_cv[1] == 16
