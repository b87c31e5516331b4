"""The minimum feasible R0, from which the sampler measures R0."""

import numpy as np
import pytest
from pytest import approx

import shark_bayes as sb
from shark_bayes.inference.density import Density
from shark_bayes.model.design import Design
from shark_bayes.model.r0 import NEWTON_STEPS, Newton
from shark_bayes.model.r0_inputs import _MedianStock, r0_inputs
from tests.literal import gradient

ALPHA = np.array([2, 1.5, 1.2, 1.1, 1.05, 1.03, 1.025])


@pytest.fixture(scope="module")
def design():
    """It starts under a light F, which depletes it more and more as alpha nears 1."""
    return Design(sb.load_stock("sandbar", "c_base"))


def equally_depleted(design):
    """Draws whose R0 is found by bisection, on runs with the catches given."""
    median = _MedianStock(design, {})
    draws = {name: np.repeat(value, ALPHA.size, axis=0) for name, value in median.medians.items()}
    draws["pup_survival"] = ALPHA / median.batch.unfished.phi0
    return draws | {"r0": np.exp(median.log_r0_at(0.2, ALPHA.size, pup_survival=draws["pup_survival"]))}


def test_the_minimum_follows_an_unproductive_stock_that_starts_fished(design):
    draws = equally_depleted(design)
    minimum = r0_inputs(design, draws).minimum
    per_unfished_recruit = minimum._replace(reference=minimum.reference._replace(follows_start=0))

    def error(each):
        estimate = each.log_ratio(design.batch(draws).population, None, draws["effort_state"])
        return np.ptp(np.log(draws["r0"]) - estimate)

    assert error(minimum) < error(per_unfished_recruit) / 2


def test_that_coordinate_has_the_gradient_of_its_density(design):
    density = Density(design).with_r0(r0_inputs(design, equally_depleted(design)))
    places = [density.places[name].start for name in ("r0", "pup_survival", "m_level", "f_hist")]
    directions = np.eye(density.start.size)[places]
    expected = gradient(lambda step: density(density.start + step @ directions)[0], np.zeros(len(places)))
    assert density(density.start)[1][places] == approx(expected, rel=1e-4)


def test_r0_is_not_stretched_about_a_minimum_that_a_draw_lies_below(design):
    draws = equally_depleted(design)
    assert r0_inputs(design, draws).parameter.prior.squeeze < 0.2
    draws["r0"][0] /= 2
    assert r0_inputs(design, draws).parameter.prior.squeeze == 1


@pytest.mark.parametrize("by_newton", [False, True])
def test_the_minimum_follows_the_catch_of_a_steady_fleet_and_not_its_effort(by_newton):
    """One year's effort rises 150-fold, which the year's stock cannot answer with 150 times the catch."""
    design = Design(sb.load_stock("sandbar_final", "ar1_effort"))
    median = _MedianStock(design, {})
    minimum = r0_inputs(design).minimum
    if by_newton:
        minimum = Newton(minimum.reference, np.eye(NEWTON_STEPS)[-1])
    rises = np.arange(6.0)
    states = np.repeat(median.medians["effort_state"], rises.size, axis=0)
    states[:, states[0].argmax()] += rises
    by_bisection = median.log_r0_at(0.1, rises.size, effort_state=states)
    draws = {name: np.repeat(value, rises.size, axis=0) for name, value in median.medians.items()}
    batch = design.batch(draws)
    estimate = minimum.log_ratio(batch.population, batch.productivity.steepness, states)
    assert estimate == approx(by_bisection - by_bisection[0], abs=0.05)
