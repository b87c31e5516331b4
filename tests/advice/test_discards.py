"""Landings, dead discards and all deaths, against the literal model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from shark_bayes import Scenario, project, rebuild, summary
from tests import literal
from tests.advice.small import Future, small, variant

LEGAL = {"legal": {"form": "logistic", "by": "length", "midpoint": 75, "slope": 3}}


def discarding(folder, yield_of="landings", yield_in="weight", **options):
    """Small fish are thrown back by length, and 40% of them die."""
    return variant(
        folder,
        life_history={"length_cv": [0.1, 0.1]},
        selectivity=LEGAL,
        catch={"retention": "legal", "release_mortality": 0.4},
        reference_points={"yield_of": yield_of, "yield_in": yield_in},
        **options,
    )


@pytest.mark.parametrize("yield_in", ["weight", "numbers"])
@pytest.mark.parametrize("yield_of", ["landings", "deaths"])
def test_msy_is_the_greatest_yield_in_the_chosen_measure(tmp_path, yield_of, yield_in):
    fit = discarding(tmp_path, yield_of, yield_in)
    draw = {name: values[3] for name, values in fit.values.items()}
    expected = literal.Population(fit.stock, draw).at_msy(draw["f_fleet"][-1])
    for name, key in {"msy": "yield", "f_msy": "f", "msy_discards": "discards"}.items():
        assert draw[name] == pytest.approx(expected[key], rel=1e-5), name
    assert expected["discards"] > 0.05 * expected["yield"]
    words = {"landings": "landings", "deaths": "all deaths"}[yield_of]
    assert f"MSY as {words}" in (text := str(summary(fit))) and "Dead discards at MSY" in text


def test_an_earlier_posterior_gains_its_dead_discards(tmp_path):
    earlier = discarding(tmp_path, earlier=True)
    assert "msy_discards" not in earlier.posterior
    assert_allclose(earlier.values["msy_discards"], discarding(tmp_path).values["msy_discards"])


@pytest.mark.parametrize("yield_of", ["landings", "deaths"])
def test_the_ofl_names_its_measure_and_gives_the_dead_discards(tmp_path, yield_of):
    fit = discarding(tmp_path, yield_of)
    result = project(fit, Scenario(f_msy=1), years=2, unit="kg")
    future = Future(fit, 5)
    years = [future.fish(future.effort_for("f", future.p["f_msy"])) for _ in range(2)]
    assert_allclose(result.draws["catch"][5, 0, 1:], [year["kg"] for year in years], rtol=1e-6)
    assert_allclose(result.draws["dead_discards"][5, 0, 1:], [year["discards"] for year in years], rtol=1e-6)
    assert float(result.draws["ofl"][5]) == pytest.approx(years[0]["yield"], rel=1e-6)
    assert result.ofl_discards["median"] == pytest.approx(np.median(result.draws["dead_discards"][:, 0, 1]))
    assert result.abc == pytest.approx(result.abc_landings + result.abc_discards * (yield_of == "deaths"))
    assert {"landings": "landings only", "deaths": "all deaths"}[yield_of] in result.sentence


def test_rebuilding_limits_are_landings_with_their_dead_discards(tmp_path):
    plan = rebuild(discarding(tmp_path, "deaths"))
    limited = plan.table.query("year > 2011 and scenario.str.startswith('Catch')")
    assert "of landings" in plan.sentence and (limited["dead_discards"] > 0).all()
    assert limited["catch"].iloc[0] == pytest.approx(plan.max_catch)


def test_released_fish_that_die_are_dead_discards():
    scenarios = [Scenario(), Scenario(release=0.25, release_survival=0)]
    draws = project(small("plain"), scenarios, years=3).draws.sel(year=slice(2012, None))
    assert_allclose(draws["dead_discards"][:, 1], 0.25 * draws["catch"][:, 0])
    assert not draws["dead_discards"][:, 0].any()
    assert "dead_discards" not in project(small("plain"), years=1).draws


def test_a_block_after_the_last_year_applies_from_its_own_year(tmp_path):
    half = {"half": {"form": "vector", "values": [1] * 7, "height": 0.5}}
    block = {"blocks": {"2013": {"retention": "half", "release_mortality": 0.2}}}
    result = project(variant(tmp_path, selectivity=half, catch=block), Scenario(), years=4)
    released = project(small("plain"), Scenario(release=0.5, release_survival=0.8), start=2013, years=3)
    for name in ("catch", "ssf", "dead_discards"):
        assert_allclose(result.draws[name], released.draws[name], rtol=1e-8)
    assert any("changes in 2013, after the last year" in note for note in result.notes)


def test_an_ofl_that_the_cap_on_f_holds_down_says_so():
    assert "F_MSY is above the cap" in project(small("plain"), Scenario(f=0), years=1, f_cap=0.001).sentence
