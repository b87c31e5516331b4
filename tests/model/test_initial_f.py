"""A start under each fleet's initial F, and the equilibrium catch."""

import numpy as np
import pytest
from pytest import approx

from shark_bayes import InputError, simulate
from shark_bayes.diagnostics.stock_size import stock_size
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.model.derived import derive
from shark_bayes.model.design import Design
from shark_bayes.model.simulation import draw_scalars
from shark_bayes.stock.peeling import peel
from shark_bayes.stock.resolved import Stock
from shark_bayes.stock.stress import stress_runs
from tests import literal
from tests.stocks import FORMS, lognormal, merged, normal, small_stock

CAUGHT = {"catch": 500, "cv": 0.1}


def stock_with(folder, fished_before, **changes):
    return small_stock(folder, **merged({"start": {"fleets": fished_before}}, changes))


def test_a_fleet_that_takes_every_age_gives_baranovs_catch_in_closed_form(tmp_path):
    stock = stock_with(
        tmp_path,
        {"line": {"f": 0.1} | CAUGHT},
        start={"recruits": "unfished"},
        life_history={"m": 0.2, "max_age": 7},
        fleets={"line": {"selectivity": "flat"}},
    )
    design = Design(stock)
    values = design.prior_medians() | {"f_fleet": np.full((1, stock.years.size, 3), 0.01)}
    # Every recruit dies in the end, and the fleet takes F / Z of them.
    assert design.kinds[-1].expected(design.batch(values))[0] == approx(values["r0"] * 0.1 / 0.3)


def test_every_draw_of_the_prior_can_replace_itself(tmp_path):
    changes = {"selectivity": {"adult": {"midpoint": normal(2.5, 1)}}, "recruitment": {"alpha": lognormal(2)}}
    stock = stock_with(tmp_path, {"line": {"f": lognormal(0.1, 1)}}, **changes)
    design = Design(stock)
    values = draw_scalars(design, 40, np.random.default_rng(0))
    for draw in range(40):
        assert (
            literal.Population(stock, {name: each[draw] for name, each in values.items()}).start()[0][0] > 0
        )
    assert np.median(values["initial_f"]) < 0.1


def test_a_prior_whose_median_is_fatal_starts_the_sampler_lower(tmp_path):
    stock = stock_with(tmp_path, {"line": {"f": {"dist": "uniform", "lower": 0, "upper": 2}}})
    design = Design(stock)
    values = design.prior_medians() | {"f_fleet": np.full((1, stock.years.size, 3), 0.01)}
    assert stock.initial_fishing[0].f.median == 1 and derive(design, values)["ssf_ssf0"][0, 0] > 0


def test_the_catch_is_stored_peeled_stressed_and_simulated(tmp_path):
    stock = small_stock(tmp_path, **FORMS["initial_f"], effort={"process": "steady"})
    catches = stock.tables["equilibrium_catch"]["catch"]
    assert Stock.model_validate_json(stock.model_dump_json()).initial_fishing == stock.initial_fishing
    assert peel(stock, 2008).tables == stock.tables
    lower, _ = (each.stock for each in stress_runs(stock) if each.assumption == "Catches")
    assert lower.tables["equilibrium_catch"]["catch"] == approx(catches / 1.3)
    made = simulate(stock).stock.tables["equilibrium_catch"]["catch"]
    assert (made > 0).all() and (made != catches).all()


@pytest.mark.parametrize(
    ("fleets", "changes", "cause"),
    [
        ({"lines": {"f": 0.1}}, {}, "Did you mean 'line'"),
        ({"line": {}}, {}, "Give f, catch or both"),
        ({"line": {"catch": 5}}, {}, "Give catch and cv"),
        ({"line": {"f": 0} | CAUGHT}, {}, "0 is impossible"),
        ({"line": {"f": 2}}, {}, "cannot replace itself.*under start.fleets"),
        ({"line": {"f": 0.01}}, {"start": {"depletion": 0.5}}, "given twice"),
        ({"line": CAUGHT}, {"form": "catch_free", "recruitment": {"r0": None}}, "has no catches"),
    ],
)
def test_a_start_that_means_nothing_is_refused(tmp_path, fleets, changes, cause):
    with pytest.raises(InputError, match=cause):
        stock_with(tmp_path, fleets, **changes)


@pytest.mark.slow
def test_a_bound_on_r0_from_an_equilibrium_catch_is_not_credited_to_the_data(tmp_path):
    stock = stock_with(tmp_path, {"line": {"f": 0.02} | CAUGHT})
    steady = [index.replace(values=1 + 0 * index.values) for index in stock.indices]
    size = stock_size(assess(stock.replace(indices=steady), Settings(chains=2, draws=150, tune=100)))
    assert size.bounded_by_priors and "initial F" in size.priors_against_large_stocks
