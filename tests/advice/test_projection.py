"""Interim years, shares, the Kobe II matrix and the catch limits."""

import copy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from shark_bayes import InputError, Scenario, project, split_catch, summary
from tests.advice.small import Future, small
from tests.conftest import ROOT


@pytest.fixture
def blacknose(fitted):
    return fitted("blacknose", "published")


def test_interim_catches_replace_the_estimates_when_an_index_runs_past_the_catch():
    assessment = small("late_index")
    assert assessment.stock.last_year == 2011
    result = project(assessment, Scenario(f=0), interim={2010: 800, 2011: 1200, 2012: 500}, years=2)
    draws, future = result.draws.squeeze("scenario"), Future(assessment, 4)
    assert result.start == 2013 and draws["year"].values.tolist() == [2010, 2011, 2012, 2013, 2014]
    assert_allclose(draws["catch"], [[800, 1200, 500, 0, 0]] * 40, rtol=1e-7)
    future.f, future.current = future.f[:10], future.f[9]  # the mix is that of the last known catches
    expected = [future.fish(future.effort_for("catch", catch))["ssf"] for catch in (800, 1200, 500, 0, 0)]
    assert_allclose(draws["ssf"][4], expected, rtol=1e-7)
    assert any("2010-2011 replace" in note for note in result.notes)


def test_years_and_fleets_with_no_interim_catch_keep_their_effort():
    assessment = small("late_index")
    result = project(assessment, Scenario(f=0), interim={2010: {"net": 0}}, start=2014, years=1)
    future, fitted = Future(assessment, 1), assessment.values["f_fleet"][1]
    future.f = fitted[:10]
    expected = [future.fish(f)["ssf"] for f in (fitted[10] * [1, 0, 1], *[fitted[11]] * 3, np.zeros(3))]
    assert_allclose(result.draws["ssf"][1, 0], expected, rtol=1e-9)
    assert any("no catch given for 2012-2013" in note for note in result.notes)


def test_interim_catches_may_be_a_table(tmp_path):
    (tmp_path / "fleets.csv").write_text("Year,Line,NET,trawl\n2012,100,50,0\n2013,70,0,5\n")
    by_fleet = project(small("plain"), Scenario(), interim=tmp_path / "fleets.csv", years=1).draws
    assert_allclose(by_fleet["mean_fleet_catch"][0, 1:3], [[100, 50, 0], [70, 0, 5]], rtol=1e-7)
    for totals in (pd.DataFrame({"year": [2012, 2013], "Total": [90, 60]}), pd.Series({2012: 90, 2013: 60})):
        draws = project(small("plain"), Scenario(), interim=totals, years=1).draws
        assert_allclose(draws["catch"][0, 0, 1:3], [90, 60], rtol=1e-7)


def test_shares_are_those_of_the_last_three_years_of_the_catch_table(blacknose):
    recent = pd.read_csv(ROOT / "data/blacknose/catch.csv").iloc[-3:, 1:].sum()
    expected = 19_200 * recent / recent.sum()
    assert_allclose(split_catch(19_200, blacknose), expected)
    draws = project(blacknose, Scenario(catch=19_200), split="shares", years=3).draws
    assert_allclose(draws["mean_fleet_catch"][0, -1], expected, rtol=1e-7)


def test_shares_in_weight_use_each_fleets_mean_weight():
    assessment = small("plain")
    stock = assessment.stock
    numbers, weight = (split_catch(1, assessment, unit=unit, years=1) for unit in ("numbers", "kg"))
    caught = project(assessment, Scenario(), years=1, unit="kg").draws["mean_fleet_catch"][0, 0].values
    mean_weight = caught / assessment.values["catch_fit"][:, -1].mean(axis=0)
    assert stock.fleet_names == list(weight.index) and weight["trawl"] < numbers["trawl"]
    assert_allclose(weight, numbers * mean_weight / (numbers @ mean_weight), rtol=0.03)


def test_a_limit_for_two_stocks_is_split_by_their_recent_catches():
    other = small("late_index")
    doubled = copy.copy(other)
    doubled.stock = other.stock.replace(fleets=[f.replace(values=2 * f.values) for f in other.stock.fleets])
    assert_allclose(split_catch(900, other, doubled), [300, 600])
    result = project(other, Scenario(catch=600), interim={2012: 900}, shared_with=[doubled], years=1)
    assert_allclose(result.draws["catch"][:, 0, 1:], [[300, 200]] * 40, rtol=1e-7)


def test_units_only_rescale_the_catch():
    in_kg, in_t = (
        project(small("seasons"), Scenario(catch=c), unit=u) for c, u in ((1500, "kg"), (1.5, "t"))
    )
    assert_allclose(in_kg.draws["ssf"], in_t.draws["ssf"], rtol=1e-9)
    assert in_kg.abc == pytest.approx(1000 * in_t.abc)


@pytest.mark.parametrize(
    "options", [{}, {"split": "shares"}, {"recruitment_sd": 0.4, "implementation_sd": 0.2}]
)
def test_more_catch_never_raises_the_probability_of_rebuilding(blacknose, options):
    result = project(blacknose, [Scenario(catch=3000 * k) for k in range(16)], **options)
    assert np.diff(result.draws["ssf_ssfmsy"], axis=1).max() < 1e-7
    for event in ("not_overfished", "no_overfishing", "both"):
        matrix = result.kobe(event)
        assert (np.diff(matrix, axis=0) <= 0).all() and matrix[2035].nunique() > 2


def test_the_table_summarises_the_draws(blacknose):
    result = project(blacknose, [Scenario(catch=25_000), Scenario(f_msy=1)], years=40, threshold="msst")
    draws, row = (
        result.draws.sel(year=2020).isel(scenario=0),
        result.table.set_index("year").loc[2020].iloc[0],
    )
    above, gentle = draws["ssf_ssfmsy"] >= 1 - blacknose.stock.biology.m.mean(), draws["f_fmsy"] <= 1
    expected = np.mean([above, gentle, above & gentle], axis=1)
    assert 0 < expected[2] < 1
    assert row[["p_not_overfished", "p_no_overfishing", "p_both"]].tolist() == pytest.approx(expected)
    assert row[["f_lower", "f", "f_upper"]].tolist() == pytest.approx(
        np.quantile(draws["f"], [0.05, 0.5, 0.95])
    )
    assert (result.kobe("no_overfishing").loc["F_MSY"] == 1).all()


def test_the_ofl_is_the_catch_at_f_msy_after_the_interim():
    assessment = small("plain")
    result, future = project(assessment, interim={2012: 2000}, implementation_sd=0.5), Future(assessment, 9)
    future.fish(future.effort_for("catch", 2000))
    expected = future.fish(future.population.at_msy(future.current)["f_fleet"])["catch"].sum()
    assert result.draws["ofl"][9] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("p_star", [0.1, 0.4])
def test_catching_the_abc_risks_overfishing_with_probability_p_star(blacknose, p_star):
    abc = project(blacknose, Scenario(), years=1, p_star=p_star).abc
    risk = 1 - project(blacknose, Scenario(catch=abc), years=1).kobe("no_overfishing").iloc[0, 0]
    assert risk == pytest.approx(p_star, abs=1 / 300)


def test_the_fits_warnings_travel_with_the_advice(blacknose):
    result, status = project(blacknose, years=2), summary(blacknose)
    assert len(status.warnings) == 2 and result.warnings[:2] == status.warnings
    assert (result.converged, result.r0_bounded) == (False, False)
    assert all(warning in result.draws.attrs["warnings"] for warning in status.warnings)


def test_a_catch_free_stock_shows_nothing_absolute():
    result = project(small("catch_free"))
    assert (result.ofl, result.abc, result.unit) == (None, None, None)
    assert not {"ssf", "catch", "mean_fleet_catch", "ofl"} & {*result.draws, *result.table}


@pytest.mark.parametrize(
    "options",
    [
        {"scenarios": Scenario(catch=1)},
        {"scenarios": Scenario(fleet_catch={"net": 1})},
        {"interim": {2012: 1}},
    ],
)
def test_a_catch_free_stock_refuses_catches_with_the_reason(options):
    with pytest.raises(InputError, match="catch-free: its absolute size is unknown"):
        project(small("catch_free"), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interim": {2011: 5}}, "already has this year's catch.*from 2012 on"),
        ({"interim": {2012: -5}}, "interim catch of 2012: '-5' is not allowed"),
        ({"interim": {2012: {"trawls": 5}}}, "Did you mean 'trawl'"),
        ({"interim": 500}, "not a table"),
        ({"interim": {2013: 5}, "start": 2013}, "interim catches run to 2013"),
        ({"scenarios": Scenario(catch={2011: 5})}, "before 2012"),
        ({"scenarios": Scenario(catch={2014: 5})}, "Give a value for 2012"),
        (
            {"scenarios": Scenario(catch=5, fleet_effort=dict.fromkeys(["line", "net", "trawl"], 0))},
            "No fleet",
        ),
        ({"scenarios": [Scenario(), Scenario()]}, "Two are called"),
        ({"scenarios": [5000]}, "not a scenario"),
        ({"scenarios": [Scenario(f=k / 1000) for k in range(800)], "years": 2000}, "fewer scenarios"),
        ({"years": 0}, "years"),
        ({"p_star": 40}, "p_star"),
        ({"f_cap": float("nan")}, "f_cap"),
        ({"unit": "tons"}, "Choose from"),
        ({"treshold": "msy"}, "Did you mean 'threshold'"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        project(small("plain"), **options)


def test_what_an_interim_table_skips_is_told(tmp_path):
    (tmp_path / "interim.csv").write_text("X,Year,Total\n,,(t)\n4,2012,0.2\n9,2013,0.1\n")
    told = {
        unit: project(small("plain"), Scenario(), interim=tmp_path / "interim.csv", years=1, unit=unit)
        for unit in ("numbers", "t")
    }
    assert "interim.csv: Skipped line 2" in told["t"].notes[0] + told["t"].notes[1]
    assert any("'X' (row numbers)" in note for note in told["t"].notes)
    assert ["--unit t" in " ".join(result.warnings) for result in told.values()] == [True, False]
