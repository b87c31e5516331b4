import numpy as np
import pymc as pm
import pytensor

from shark_bayes import build_model
from shark_bayes.model.design import Design
from shark_bayes.model.simulation import _with_deviations
from tests.stocks import small_stock

DRAWS = 3000
RECRUITMENT = {"deviations": {"rho": 0.7, "sd": 0.3}}
INDICES = {"cpue": {"catchability_deviations": {"rho": -0.4, "sd": 0.1}}}


def assert_stationary_ar1(states, years, rho, sd):
    """``states`` (draw, year) have mean 0, and covariance sd^2 rho^lag / (1 - rho^2)."""
    standard = states * np.sqrt(1 - rho**2) / sd
    lags = np.abs(np.subtract.outer(years, years))
    np.testing.assert_allclose(standard.mean(axis=0), 0, atol=4.5 / np.sqrt(DRAWS))
    np.testing.assert_allclose(np.cov(standard.T), rho**lags, atol=4.5 * np.sqrt(2 / DRAWS))


def test_pymc_draws_deviations_from_their_ar1_priors(tmp_path):
    model = build_model(small_stock(tmp_path, recruitment=RECRUITMENT, indices=INDICES))
    nodes = [model["recruitment_dev"], model["catchability_dev"]]
    mode = pytensor.compile.Mode(linker="py", optimizer=None)
    recruitment, catchability = pm.draw(nodes, DRAWS, random_seed=1, mode=mode)
    assert_stationary_ar1(recruitment[:, 4:], np.arange(8), 0.7, 0.3)
    assert_stationary_ar1(catchability[:, 2:, 1], np.arange(10), -0.4, 0.1)
    assert not recruitment[:, :4].any() and not catchability[..., [0, 2]].any()


def test_simulations_draw_deviations_from_their_ar1_priors(tmp_path):
    effort = {"process": "steady", "rho": 0.8, "sd": 0.5}
    design = Design(small_stock(tmp_path, recruitment=RECRUITMENT, indices=INDICES, effort=effort))
    draws = _with_deviations(design, DRAWS, np.random.default_rng(1))
    assert_stationary_ar1(draws["recruitment_dev"][:, 4:], np.arange(8), 0.7, 0.3)
    assert_stationary_ar1(draws["catchability_dev"][:, 2:, 1], np.arange(10), -0.4, 0.1)
    fished = [4, 5, 6, 8, 9, 10, 11]  # the net fleet's process bridges 2007, in which it caught nothing
    assert_stationary_ar1(draws["effort_dev"][:, fished, 1], fished, 0.8, 0.5)
    multipliers = design.inputs.recruitment.multiplier_at(draws)
    np.testing.assert_allclose(multipliers.mean(axis=0), 1, atol=0.035)
