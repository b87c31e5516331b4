"""The projected dynamics, against the fit itself and the literal month-by-month model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from shark_bayes import Scenario, project
from shark_bayes.advice.assumptions import Assumptions
from shark_bayes.advice.forward import FITTED, HELD, POOLED, step, year_orders
from shark_bayes.advice.outlook import Outlook
from shark_bayes.advice.starting import starting_draws, with_chance
from tests.advice.small import Future, small
from tests.stocks import FORMS

WITH_CATCH = [form for form in FORMS if form != "catch_free"]


def paths(assessment, *scenarios, **options):
    draws = project(assessment, list(scenarios), **options).draws
    return draws.sel(year=slice(draws.attrs["start"], None)).squeeze(
        "scenario" if len(scenarios) == 1 else []
    )


@pytest.mark.parametrize("form", [*FORMS, "closed"])
def test_replaying_the_last_years_reproduces_the_fit(form):
    assessment = small(form)
    outlook = Outlook(assessment, Assumptions())
    outlook.first_year, outlook.draws = 2003, starting_draws(assessment.design, assessment.values, 2003)
    run, fitted = outlook.run(outlook.plan([Scenario()], 2012)), assessment.values
    assert_allclose(run.paths.ssf_ssfmsy[:, 0, :-1], fitted["ssf_ssfmsy"][:, 3:], rtol=1e-10)
    assert_allclose(run.paths.f[:, 0, :-1], fitted["f"][:, 3:], rtol=1e-9)


def test_the_fitted_catches_give_back_the_fitted_effort():
    assessment = small("late_index")
    fitted, names = (
        {name: draws[7] for name, draws in assessment.values.items()},
        assessment.stock.fleet_names,
    )
    interim = {year: dict(zip(names, fitted["catch_fit"][year - 2000], strict=True)) for year in (2010, 2011)}
    draws = project(assessment, Scenario(), interim=interim, years=1).draws
    for name in ("f", "ssf"):
        assert_allclose(draws[name][7, 0, :2], fitted[name][-2:], rtol=1e-7)


@pytest.mark.parametrize("form", WITH_CATCH)
def test_a_schedule_of_catch_then_f_matches_the_literal_model(form):
    assessment = small(form)
    kg = float(f"{0.5 * np.quantile(assessment.values['msy'], 0.1):.3g}")
    scenario = Scenario(catch={2012: kg, 2013: kg / 3}, f={2014: 0.07})
    draws = paths(assessment, scenario, years=4, unit="kg", recruitment_sd=0).isel(draw=3)
    future = Future(assessment, 3)
    for year, (key, target) in enumerate([("kg", kg), ("kg", kg / 3), ("f", 0.07), ("f", 0.07)]):
        expected = future.fish(future.effort_for(key, target))
        expected["catch"] = expected["kg"]
        for name in ("ssf", "f", "catch", "biomass", "n_total"):
            assert_allclose(draws[name][year], expected[name], rtol=1e-7, err_msg=f"{name} in year {year}")


def test_a_held_fleet_is_outside_the_total_and_a_closed_one_takes_nothing():
    assessment = small("plain")
    draws = paths(assessment, Scenario(catch=500, fleet_effort={"trawl": 0.5, "line": 0}), years=3)
    future = Future(assessment, 0)
    for year in range(3):
        held = future.current * [0, 0, 0.5]
        expected = future.fish(future.effort_for("catch", 500, held, np.array([0, 1, 0])))
        assert_allclose(draws["ssf"][0, year], expected["ssf"], rtol=1e-7)
        assert_allclose(draws["catch"][0, year], 500 + expected["catch"][2], rtol=1e-7)
    assert_allclose(draws["mean_fleet_catch"].sel(fleet=["line", "net"]), [[0, 500]] * 3, rtol=1e-7)


@pytest.mark.parametrize("form", WITH_CATCH)
@pytest.mark.parametrize("split", ["effort", "shares"])
def test_the_catch_is_taken_or_else_f_is_on_the_cap(form, split):
    rng = np.random.default_rng([WITH_CATCH.index(form), len(split)])
    asked, cap = np.geomspace(10, 1e7, 13) * rng.uniform(0.5, 2, 13), rng.choice([0.5, 2, 6])
    unit, scenarios = str(rng.choice(["numbers", "kg", "lb"])), [Scenario(catch=catch) for catch in asked]
    draws = paths(small(form), *scenarios, years=25, unit=unit, split=split, f_cap=cap)
    supplied, capped, f = draws["catch"].values / asked[:, None], draws["capped"].values, draws["f"].values
    assert 0.1 < capped.mean() < 0.9
    assert_allclose(supplied[~capped], 1, rtol=1e-7)
    assert_allclose(f[capped], cap, rtol=1e-6)
    assert (supplied[capped] < 1).all() and f.max() <= cap * (1 + 1e-6)
    assert all((draws[name] >= 0).all() and np.isfinite(draws[name]).all() for name in draws)


def test_each_fleet_takes_its_own_catch():
    orders = {"line": {2012: 300, 2014: 0}, "net": 20, "trawl": 150}
    draws = paths(small("seasons"), Scenario(fleet_catch=orders), years=3, unit="numbers")
    assert_allclose(draws["mean_fleet_catch"], [[300, 20, 150], [300, 20, 150], [0, 20, 150]], rtol=1e-7)


def test_a_stock_fished_to_nothing_for_centuries_stays_finite():
    draws = paths(small("plain"), Scenario(catch=1e15), years=1500, f_cap=10, unit="kg")
    assert draws["capped"].all() and draws["ssf"][:, -1].max() < 1e-200
    assert all((draws[name] >= 0).all() and np.isfinite(draws[name]).all() for name in draws)


def test_an_f_above_the_cap_is_reported():
    result = project(small("plain"), Scenario(f=1), years=2, f_cap=0.6)
    assert_allclose(result.draws["f"][:, 0, 1:], 0.6)
    assert result.table["p_capped"].tolist() == [0, 1, 1]
    assert "100% under 'F = 1'" in result.warnings[-1]


@pytest.mark.parametrize("form", [*FORMS, "closed"])
def test_f_msy_leads_every_draw_to_ssf_msy_and_no_fishing_to_ssf0(form):
    assessment = small(form)
    last = paths(assessment, Scenario(f_msy=1), Scenario(f=0), years=2000, recruitment_sd=0).isel(year=-1)
    # A draw that barely replaces itself takes longer than any projection.
    settled = assessment.values["alpha"] > 1.1
    assert settled.mean() > 0.8
    assert_allclose(last["ssf_ssfmsy"][settled, 0], 1, rtol=1e-4)
    assert_allclose(last["ssf_ssf0"][settled, 1], 1, rtol=1e-4)
    assert_allclose(last["f_fmsy"], [[1, 0]] * settled.size, rtol=1e-8)


def test_current_f_is_the_last_years_even_if_that_is_none():
    plain = small("plain")
    assert_allclose(
        paths(plain, Scenario(f_current=0.4), years=2)["f"][:, 1], 0.4 * plain.last("f"), rtol=1e-9
    )
    assert not paths(small("closed"), Scenario(), years=2)["f"].any()


def test_the_hockey_stick_follows_the_year_befores_ssf():
    assessment = small("fixed")
    low, high = np.quantile(assessment.last("ssf_ssfmsy"), [0.25, 0.75])
    draws = paths(assessment, Scenario(f=0.1, hockey_stick=(low, high)), years=3)
    for draw in np.argsort(assessment.last("ssf_ssfmsy"))[[0, 20, -1]]:
        future, before = Future(assessment, draw), assessment.last("ssf_ssfmsy")[draw]
        for year in range(3):
            expected = future.fish(future.effort_for("f", 0.1) * np.interp(before, [low, high], [0, 1]))
            assert_allclose(draws["f"][draw, year], expected["f"], rtol=1e-6, atol=1e-12)
            before = expected["ssf"] / future.p["ssf_msy"]


def test_a_scenario_does_not_depend_on_its_neighbours_or_the_length():
    noise = {"recruitment_sd": 0.3, "implementation_sd": 0.2, "seed": 5}
    alone = paths(small("plain"), Scenario(catch=900), years=5, **noise)
    among = paths(small("plain"), *(Scenario(catch=300 * k) for k in range(11)), years=9, **noise)
    assert_allclose(among["ssf"][:, 3, :5], alone["ssf"], rtol=1e-9)


def test_chance_is_seeded():
    first, again, other = (paths(small("everything"), Scenario(), seed=seed)["ssf"] for seed in (3, 3, 4))
    assert_array_equal(first, again)
    assert (first[:, -1] != other[:, -1]).all()


def test_implementation_error_has_the_stated_size_and_spares_the_interim():
    result = project(
        small("plain"), Scenario(catch=10), years=500, interim={2012: 700}, implementation_sd=0.3
    )
    catch = result.draws["catch"].values[:, 0]
    assert_allclose(catch[:, 1], 700, rtol=1e-7)
    assert catch[:, 2:].mean() == pytest.approx(10, rel=0.01)
    assert np.log(catch[:, 2:]).std() == pytest.approx(0.3, rel=0.02)


@pytest.mark.parametrize("form", ["plain", "everything"])
def test_single_steps_under_a_rule_of_ones_own_match_the_literal_model(form):
    assessment = small(form)
    outlook = Outlook(assessment, Assumptions(unit="numbers"))
    structure = outlook.structure
    draws = with_chance(outlook.stock, outlook.draws, outlook.values, Assumptions(recruitment_sd=0), 1, 1)
    future = Future(assessment, 3)
    role = [FITTED] * 3
    amount = np.ones((outlook.count, 3))
    for year in range(11, 15):
        orders = year_orders(year, role, amount, structure.gear[-1])
        result, last = step(structure, outlook.rates, outlook.discarded, draws, orders, 2)
        if year > 11:
            held = future.current * [0, 0, 0.5]
            expected = future.fish(future.effort_for("f", result.f[3], held, np.array([1, 1, 0])))
            assert_allclose(result.ssf_ssfmsy[3], expected["ssf"] / future.p["ssf_msy"], rtol=1e-7)
            assert_allclose(last.catch[:, :2].sum(axis=1), amount[:, 0], rtol=1e-7)
        draws = draws._replace(numbers=last.numbers, plus_age=last.plus_age)
        role = [POOLED, POOLED, HELD]
        amount[:, :2] = 100 * result.ssf_ssfmsy[:, None]
        amount[:, 2] = 0.5
