"""Biomass, recruits, limit points and the results on request, against the literal model and closed forms."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize

import shark_bayes as sb
from shark_bayes.inference.assessment import Assessment, completed
from shark_bayes.inference.ensemble import Ensemble, read_ensemble
from shark_bayes.inference.groups import constant_data, posterior_group
from shark_bayes.inference.storage import read_assessment
from shark_bayes.model.design import Design
from shark_bayes.model.names import LATER
from tests import literal
from tests.stocks import FORMS, small_stock, some_draw

TESTS = Path(__file__).parents[1]
RELEASED = TESTS / "released" / "format_2"


def as_fit(stock, draw):
    design = Design(stock)
    values = completed(design, {name: value[None] for name, value in draw.items()})
    return Assessment(
        {"posterior": posterior_group(design, values, 1), "constant_data": constant_data(stock)}
    )


@pytest.fixture(scope="module", params=FORMS)
def twins(request, tmp_path_factory):
    """A fit of one draw, that draw, and its literal population."""
    stock = small_stock(tmp_path_factory.mktemp("stock"), **FORMS[request.param])
    draw = some_draw(stock)
    return as_fit(stock, draw), draw, literal.Population(stock, draw)


def effort_for(population, f):
    """The fleets' f, in their recent mix, that gives an F; by a general root-finder."""
    mix = population.p["f_fleet"][-population.stock.recent_years :].mean(axis=0)
    most = 0.9 / max(own / len(fleet.months) for own, fleet in zip(mix, population.stock.fleets, strict=True))

    def miss(scale):
        return population.year(np.ones(population.ages), population.oldest, scale * mix)["f"] - f

    return mix * optimize.brentq(miss, 0, most, xtol=1e-12)


def january(population, history):
    """Numbers (year, sex x age), from each year's survivors and its total mortality."""
    ones = np.ones(population.ages)
    survival = [
        population.year(ones, population.oldest, f, y)["survivors"] for y, f in enumerate(history["f_fleet"])
    ]
    return history["survivors"] / survival, -np.log(survival) - population.m


def test_yearly_results_are_the_literal_ones(twins):
    fit, draw, population = twins
    history = population.history()
    numbers, f = january(population, history)
    by_sex = numbers.reshape(len(numbers), len(population.sexes), -1)
    assert_allclose(draw["biomass"], history["biomass"], rtol=1e-9)
    assert_allclose(draw["recruits"], by_sex[:, :, 0].sum(axis=1), rtol=1e-9)
    assert_allclose(draw["n_mature"], by_sex[:, 0] @ fit.stock.biology.maturity, rtol=1e-9)
    assert_allclose([draw["b0"], draw["n0"]], [population.unfished[key] for key in ("biomass", "n_total")])
    found = sb.at_age(fit).isel(draw=0)
    assert_allclose(found["numbers_at_age"], by_sex, rtol=1e-9)
    assert_allclose(found["f_at_age"], f.reshape(by_sex.shape), atol=1e-10)


def test_reference_and_limit_points_do_what_they_say_in_the_literal_model(twins):
    _, draw, population = twins
    at_msy = population.equilibrium(effort_for(population, draw["f_msy"]))
    assert draw["b_msy"] == pytest.approx(at_msy["biomass"], rel=1e-6)
    at_half = population.equilibrium(effort_for(population, draw["f_half_ssfmsy"]))
    assert at_half["ssf"] == pytest.approx(draw["ssf_msy"] / 2, rel=1e-4)
    at_crash = population.equilibrium(effort_for(population, draw["f_crash"]))
    assert at_crash["spr"] * population.alpha == pytest.approx(1, rel=1e-5)


def test_results_per_recruit_are_the_literal_ones_even_where_the_stock_would_die_out(twins):
    fit, draw, population = twins
    levels = [0, draw["f_msy"], 1.3 * draw["f_crash"]]
    found = sb.per_recruit(fit, [*levels, 99]).isel(draw=0)
    for at, f in enumerate(levels):
        effort = effort_for(population, f) if f else np.zeros(len(fit.stock.fleets))
        survival = population.year(np.ones(population.ages), population.oldest, effort)["survivors"]
        cohort = population.year(*population.settle(survival, 1.0), effort)
        expected = [cohort["yield"], cohort["ssf"], cohort["ssf"] / population.phi0]
        assert_allclose(found.isel(f=at).to_dataarray(), expected, rtol=3e-4)
    assert found.sel(f=99).to_dataarray().isnull().all()


def test_dynamic_ssf0_is_the_literal_stock_without_fishing(twins):
    fit, draw, _ = twins
    no_fishing = {name: 0 * draw[name] for name in ("f_fleet", "f_hist", "initial_f") if name in draw}
    expected = literal.Population(fit.stock, draw | no_fishing).history()["ssf"]
    found = sb.dynamic_ssf0(fit).isel(draw=0)
    assert_allclose(found["dynamic_ssf0"], expected, rtol=1e-9)
    assert_allclose(found["ssf_dynamic_ssf0"], draw["ssf"] / expected, rtol=1e-9)


def test_without_deviations_dynamic_ssf0_is_ssf0_even_if_the_stock_starts_depleted(tmp_path):
    stock = small_stock(tmp_path, start={"depletion": 0.45})
    draw = some_draw(stock)
    assert draw["ssf_ssf0"][0] < 0.5
    assert_allclose(sb.dynamic_ssf0(as_fit(stock, draw))["dynamic_ssf0"], draw["ssf0"], rtol=1e-9)


def test_a_limit_that_the_fishery_cannot_reach_is_not_defined_and_the_summary_says_why():
    stored = read_assessment(RELEASED / "posteriors" / "sandbar-base.nc")
    stock = stored.stock
    ages = stock.biology.ages
    oldest = stock.curves[stock.fleets[0].selectivity].replace(
        form="vector", axis=1.0 * (ages == ages[-1]), terms={}
    )
    stock = stock.replace(curves=dict.fromkeys(stock.curves, oldest))
    productive = stored.posterior.assign(pup_survival=50 * stored.posterior["pup_survival"])
    fit = Assessment(stored.groups | {"posterior": productive, "constant_data": constant_data(stock)})
    assert np.isnan(fit.values["f_crash"]).all()
    status = sb.summary(fit)
    assert status.to_dict()["quantities"]["f_crash"]["median"] is None
    assert "F_crash does not exist in 100% of the draws" in " ".join(status.notes)


@pytest.mark.parametrize("folder", [TESTS / "inference" / "format_1", RELEASED], ids=["format 1", "format 2"])
def test_an_earlier_posterior_opens_with_every_result(folder, tmp_path):
    path = folder / "posteriors" / "blacknose-published.nc"
    opened = sb.open_posterior(path)
    fit = read_assessment(path)
    draw = {name: values[-1] for name, values in fit.values.items()}
    last = opened.posterior.isel(chain=-1, draw=-1)
    assert_allclose(last["biomass"], literal.Population(fit.stock, draw).history()["biomass"], rtol=1e-8)
    assert all(np.isfinite(last[name]).all() for name in LATER)
    again = read_assessment(sb.save_posterior(opened, tmp_path / "again.nc"))
    assert set(LATER) <= set(again.posterior)
    assert sb.summary(again).table["median"].tolist() == pytest.approx(
        sb.summary(fit).table["median"].tolist()
    )


def test_an_ensemble_gives_its_members_draws_in_proportion_to_their_weights():
    path = RELEASED / "reviewed" / "posteriors" / "tiny-base.ensemble.json"
    heavy, light = read_ensemble(path).members.values()
    pooled = sb.at_age(path, draws=20)
    xr.testing.assert_equal(
        pooled, xr.concat([sb.at_age(heavy, draws=15), sb.at_age(light, draws=5)], "draw")
    )
    assert sb.per_recruit(path, draws=8)["yield_per_recruit"].units == "kg per recruit"
    other = read_assessment(RELEASED / "posteriors" / "sandbar-base.nc")
    with pytest.raises(sb.InputError, match="differ in their sexes or ages"):
        sb.at_age(Ensemble("mixed", "base", {"a": heavy, "b": other}, [0.5, 0.5], []))
