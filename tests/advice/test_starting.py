import numpy as np
import pytest
from numpy.testing import assert_allclose

from shark_bayes import Scenario, project
from shark_bayes.advice.assumptions import Assumptions
from shark_bayes.advice.starting import starting_draws, with_chance
from tests.advice.small import Future, small


def recruitment_by_year(assessment, years, values=None, **options):
    values = values or assessment.values
    draws = starting_draws(assessment.design, values, 2011)
    return with_chance(assessment.stock, draws, values, Assumptions(**options), years, 1).recruitment


def test_recruitment_error_has_mean_one_and_the_stated_sd_and_correlation():
    multipliers = recruitment_by_year(small("plain"), 2000, recruitment_sd=0.3, recruitment_rho=0.6)
    logs = np.log(multipliers)
    assert multipliers.mean() == pytest.approx(1, abs=0.01)
    assert logs.std() == pytest.approx(0.3 / 0.8, rel=0.02)
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.02)


def test_fitted_deviations_carry_on_from_the_last_year():
    assessment = small("everything")
    values = {name: np.repeat(draws[:1], 4000, axis=0) for name, draws in assessment.values.items()}
    values["recruitment_dev"][:, -1], values["recruitment_rho"][:], values["recruitment_sd"][:] = (
        0.5,
        0.8,
        0.12,
    )
    logs = np.log(recruitment_by_year(assessment, 2, values)) + 0.2**2 / 2
    assert_allclose(logs.mean(axis=0), [0.4, 0.32], atol=0.01)
    assert logs[:, 0].std() == pytest.approx(0.12, rel=0.04)


def test_recruitment_is_exact_unless_fitted_or_asked_for():
    assert (recruitment_by_year(small("plain"), 5) == 1).all()
    assert (recruitment_by_year(small("everything"), 5, recruitment_sd=0) == 1).all()


def test_each_years_multiplier_multiplies_that_januarys_recruits():
    assessment = small("everything")
    future = Future(assessment, 2)
    future.multipliers[12:16] = recruitment_by_year(assessment, 4)[2]
    expected = [future.fish(future.current)["ssf"] for _ in range(4)]
    assert_allclose(project(assessment, Scenario(), years=4).draws["ssf"][2, 0, 1:], expected, rtol=1e-8)
