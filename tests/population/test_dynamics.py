import numpy as np
import pytest

from shark_bayes import load_stock
from shark_bayes.inference.assessment import completed
from shark_bayes.inference.density import Density
from shark_bayes.model import batches
from shark_bayes.model.derived import derive
from shark_bayes.model.design import Design
from shark_bayes.population.life_history import generation_time
from tests import literal
from tests.stocks import FORMS, merged, random_calendar, small_stock, some_draw


def one_draw(stock, seed=0, **changes):
    """A point near the data with all that follows from it, and its literal twin."""
    draw = some_draw(stock, seed, **changes)
    return draw, literal.Population(stock, draw)


def assert_literal(draw, population):
    expected, unfished = population.history(), population.unfished
    expected |= {"catch_fit": expected["catch"], "ssf_ssf0": expected["ssf"] / unfished["ssf"]}
    expected |= {"b_b0": expected["biomass"] / unfished["biomass"], "alpha": population.alpha}
    for name in ("ssf", "n_total", "catch_fit", "index_fit", "ssf_ssf0", "b_b0", "alpha"):
        np.testing.assert_allclose(draw[name], expected[name], rtol=1e-10, err_msg=name)
    np.testing.assert_allclose(draw["f"], expected["f"], rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize("seasons", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_random_seasons_and_units_match_the_month_by_month_version(tmp_path, seed, seasons):
    start = {"start": {"f_hist": 0.02 * (seed % 3), "selectivity": "adult"}}
    assert_literal(
        *one_draw(small_stock(tmp_path, seed, **merged(random_calendar(seed, seasons), start)), seed)
    )


@pytest.mark.parametrize("month", range(12))
def test_year_round_fleets_are_right_for_any_pupping_month(tmp_path, month):
    assert_literal(*one_draw(small_stock(tmp_path, life_history={"pupping_month": month})))


def test_batches_of_draws_give_what_all_at_once_would(tmp_path, monkeypatch):
    density = Density(Design(small_stock(tmp_path, **FORMS["everything"])))
    points = density.start + 0.3 * np.random.default_rng(0).normal(size=(11, density.start.size))
    parameters = completed(density.design, density.records(points))
    whole = derive(density.design, parameters)
    monkeypatch.setattr(batches, "BATCH", 3)
    for name, draws in derive(density.design, parameters).items():
        np.testing.assert_allclose(draws, whole[name], rtol=1e-13, err_msg=name)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_matches_the_month_by_month_version(tmp_path, form):
    assert_literal(*one_draw(small_stock(tmp_path, **FORMS[form])))


@pytest.mark.parametrize("name", ["sharpnose", "bonnethead", "blacknose", "sandbar"])
def test_bundled_stocks_match_the_month_by_month_version(name):
    assert_literal(*one_draw(load_stock(name)))


def test_an_unfished_stock_stays_unfished(tmp_path):
    draw, _ = one_draw(small_stock(tmp_path, **random_calendar(4)), f_fleet=np.full((12, 3), 1e-20))
    for name in ("ssf_ssf0", "b_b0"):
        np.testing.assert_allclose(draw[name], 1, rtol=1e-12)


@pytest.mark.parametrize("recruitment", [{}, {"beta": 2.0}])
def test_a_start_given_as_depletion_is_met(tmp_path, recruitment):
    draw, population = one_draw(small_stock(tmp_path, start={"depletion": 0.45}, recruitment=recruitment))
    assert_literal(draw, population)
    numbers, biology = population.start()[0], population.stock.biology
    monthly = np.exp(-population.m / 12) * (
        1 - draw["f_hist"] * population.curves[population.stock.hist_selectivity] / 12
    )
    settled = numbers * monthly**biology.pupping_month @ biology.fecundity
    assert settled / population.unfished["ssf"] == pytest.approx(0.45, rel=1e-6)


def test_an_spr_proxy_sets_the_reference_points(tmp_path):
    draw, population = one_draw(small_stock(tmp_path, reference_points={"spr_proxy": 0.6}))
    from scipy.optimize import brentq

    mix = draw["f_fleet"][-1]
    expected = population.equilibrium(
        mix * brentq(lambda k: population.equilibrium(k * mix)["spr"] - 0.6, 0, 1 / mix.max())
    )
    for name, key in {"msy": "yield", "f_msy": "f", "ssf_msy": "ssf", "spr_msy": "spr"}.items():
        assert draw[name] == pytest.approx(expected[key], rel=1e-5), name


def test_a_fished_start_stays_put_under_the_same_fishing(tmp_path):
    stock = small_stock(tmp_path, start={"f_hist": 0.08, "selectivity": "adult"})
    f = np.zeros((12, 3))
    f[:, 0] = 0.08
    draw, _ = one_draw(stock, f_fleet=f, pup_survival=0.9)
    assert draw["ssf_ssf0"][0] < 0.8
    for name in ("ssf", "b_b0", "n_total"):
        np.testing.assert_allclose(draw[name], draw[name][0], rtol=1e-12)


def test_no_effort_however_large_gives_negative_numbers(tmp_path):
    draw, _ = one_draw(small_stock(tmp_path, **random_calendar(0)), f_fleet=np.full((12, 3), 50.0))
    assert (draw["n_total"] > 0).all()
    assert draw["n_total"][-1] < 1e-6 * draw["r0"]


@pytest.mark.parametrize("seed", range(6))
def test_reference_points_match_a_general_optimiser(tmp_path, seed):
    points = {"reference_points": {"yield_in": ["weight", "numbers"][seed % 2], "recent_years": 1 + seed % 3}}
    draw, population = one_draw(small_stock(tmp_path, seed, **merged(random_calendar(seed), points)), seed)
    expected = population.at_msy(draw["f_fleet"][-1 - seed % 3 :].mean(axis=0))
    for name, key in {
        "msy": "yield",
        "f_msy": "f",
        "ssf_msy": "ssf",
        "n_msy": "n_total",
        "spr_msy": "spr",
    }.items():
        assert draw[name] == pytest.approx(expected[key], rel=2e-6), name


@pytest.mark.parametrize("alpha", [1.0005, 1.05, 1.7])
def test_f_msy_is_resolved_when_the_stock_barely_replaces_itself(alpha):
    stock = load_stock("sandbar")
    draw, _ = one_draw(stock)
    draw, population = one_draw(stock, pup_survival=alpha * draw["pup_survival"] / draw["alpha"])
    assert draw["f_msy"] == pytest.approx(population.at_msy(draw["f_fleet"][-1])["f"], rel=1e-4)
    assert draw["spr_msy"] == pytest.approx(alpha**-0.5, rel=0.02)


def test_a_long_run_at_f_msy_settles_at_ssf_msy_and_msy(tmp_path):
    from scipy.optimize import brentq

    draw, population = one_draw(small_stock(tmp_path, **random_calendar(3)))
    mix = draw["f_fleet"][-1]
    multiple = brentq(
        lambda k: population.year(np.ones(7), 7, k * mix)["f"] - draw["f_msy"], 0, 1 / mix.max(), xtol=1e-14
    )
    run = population.run(np.tile(multiple * mix, (500, 1)))
    for name, key in {"ssf_msy": "ssf", "msy": "yield", "n_msy": "n_total"}.items():
        assert run[key][-1] == pytest.approx(draw[name], rel=1e-8)


def test_generation_time_of_constant_mortality_is_geometric():
    fecundity = np.array([0, 0, 1.0, 1.0, 1.0])
    assert generation_time(np.full(5, 0.2), fecundity) == pytest.approx(3 + 1 / np.expm1(0.2))
