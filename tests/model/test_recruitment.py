"""Recruitment regimes, and deviations in stated years. Other tests compare them with the literal model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from shark_bayes import InputError, Scenario, project, summary
from shark_bayes.advice.assumptions import Assumptions
from shark_bayes.advice.starting import starting_draws, with_chance
from shark_bayes.model.design import Design
from shark_bayes.readers.description import describe
from shark_bayes.stock.peeling import peel
from shark_bayes.stock.recruitment import deviation_years, zero_sum_years
from tests import literal
from tests.advice.small import small, variant
from tests.stocks import FORMS, lognormal, normal, small_stock

SCALARS = {"recruitment_rho": 0.7, "recruitment_sd": 0.3}


@pytest.fixture
def stock(tmp_path):
    return small_stock(tmp_path, **FORMS["regime"])


def prior_draws(stock, count):
    recruitment = Design(stock).inputs.recruitment
    draws = {name: np.full(count, value) for name, value in SCALARS.items()}
    draws |= recruitment.draw_deviations(draws, np.random.default_rng(0))
    return recruitment, draws | {"recruitment_regime": np.ones((count, 4))}


def test_prior_draws_are_the_ar1_given_a_zero_sum_and_keep_mean_recruitment_on_its_curve(stock):
    recruitment, draws = prior_draws(stock, 20_000)
    process = recruitment.process_at(draws)
    years, _, covariance, summed = literal.recruitment_deviations(stock, {k: v[0] for k, v in draws.items()})
    deviating = np.isin(np.arange(1994, 2012), years)
    deviations = process.by_cohort()
    assert not deviations[:, ~deviating].any()
    assert_allclose(deviations[:, deviating] @ summed, 0, atol=1e-12)
    assert_allclose(np.cov(deviations[:, deviating].T), covariance, atol=0.006)
    assert_allclose(recruitment.multiplier(process).mean(axis=0), 1, atol=0.015)
    assert_allclose(recruitment.starting_multiplier(process).mean(axis=0), 1, atol=0.015)


def test_the_density_of_deviations_is_the_conditioned_normals(stock):
    recruitment, draws = prior_draws(stock, 1)
    _, values, covariance, _ = literal.recruitment_deviations(stock, {k: v[0] for k, v in draws.items()})
    expected = -values @ np.linalg.pinv(covariance, 1e-10) @ values / 2
    assert_allclose(recruitment.log_density(recruitment.process_at(draws)), expected)


def test_a_peel_sums_the_years_that_it_keeps(stock, tmp_path):
    assert zero_sum_years(peel(stock, 2005)).tolist() == list(range(1999, 2006))
    late = small_stock(
        tmp_path, recruitment={"deviations": {"sd": 0.2, "first_year": 2009, "sum_to_zero": True}}
    )
    assert deviation_years(peel(late, 2009)).tolist() == [2009]
    assert Design(peel(late, 2009)).inputs.recruitment.zero_sum is None
    assert "recruitment_dev" not in Design(peel(late, 2008)).stored


def test_a_starting_regime_scales_the_first_years_stock_and_no_reference_point(tmp_path):
    plain = small("plain").values
    scaled = variant(
        tmp_path, recruitment={"regime": {"start": 0.6}}, draws={"recruitment_regime": np.full((40, 1), 0.6)}
    )
    assert_allclose(scaled.values["ssf_ssf0"][:, 0], 0.6 * plain["ssf_ssf0"][:, 0], rtol=1e-3)
    for name in ("ssf0", "ssf_msy", "f_msy"):
        assert_allclose(scaled.values[name], plain[name], rtol=1e-3)
    assert not any("regime" in text for text in summary(scaled).warnings)


def test_an_unfished_projection_settles_at_the_last_regimes_equilibrium_and_says_so(tmp_path):
    levels = {"recruitment_regime": np.tile([1.3, 0.8], (40, 1))}
    shifted = variant(tmp_path, recruitment={"regime": {"2009": 1.3, "2020": 0.8}}, draws=levels)
    result = project(shifted, Scenario(f=0), years=600)
    alpha = shifted.values["alpha"]
    settled = 0.8 * alpha > 1.2
    expected = (0.8 * alpha - 1) / (alpha - 1)
    assert settled.any()
    assert_allclose(result.draws["ssf_ssf0"][settled, 0, -1], expected[settled], rtol=1e-3)
    assert any("by 1.30 in 2011, 0.800 from 2020" in text for text in result.warnings)


def test_projections_carry_on_from_a_last_deviation_before_the_last_year():
    assessment = small("regime")
    values = {name: np.repeat(draws[:1], 4000, axis=0) for name, draws in assessment.values.items()}
    values["recruitment_dev"][:, 9] = 0.5
    values["recruitment_rho"][:] = 0.8
    values["recruitment_sd"][:] = 0.12
    draws = starting_draws(assessment.design, values, 2011)
    future = with_chance(assessment.stock, draws, values, Assumptions(), 2, 1).recruitment
    logs = np.log(future[:, 0] / values["recruitment_regime"][:, 2]) + 0.2**2 / 2
    assert logs.mean() == pytest.approx(0.5 * 0.8**3, abs=0.01)
    assert logs.std() == pytest.approx(0.2 * np.sqrt(1 - 0.8**6), rel=0.04)


def test_check_states_the_years_and_what_the_regime_means(stock):
    described = describe(stock)
    assert "estimated in 1997-2009, and sums to zero over 1999-2007" in " ".join(described["remarks"])
    assert "SSF0 and the reference points" in described["assumed"]["recruitment regime"]


def test_a_regime_that_only_priors_tell_from_r0_is_warned_of(tmp_path):
    regime = {"2001": lognormal(1), "start": lognormal(1)}
    stock = small_stock(tmp_path, recruitment={"regime": regime})
    assert list(stock.recruitment_regime) == ["start", "2001"]
    assert "only the priors tell those from R0" in " ".join(stock.assumed.values())


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"regime": {"2004-2008": 0.5}}, "neither a year nor 'start'"),
        ({"regime": {"2004": -0.5}}, "not on the log scale"),
        ({"regime": {"2004": normal(0, 0.3)}}, "not on the log scale"),
        ({"regime": {"start": 0.5, "1950": 0.8}}, "holds for every age"),
        ({"deviations": {"sd": 0.2, "first_year": 2015}}, "would have a deviation"),
        ({"deviations": {"sd": 0.2, "first_year": 1996, "last_year": 1998}}, "would have a deviation"),
        ({"deviations": {"sd": 0.2, "sum_to_zero": [2008, 2005]}}, "Fewer than two"),
        ({"deviations": {"sd": 0.2, "sum_to_zero": "yes"}}, "true, false or"),
    ],
)
def test_faulty_keys_are_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        small_stock(tmp_path, recruitment=changes)


def test_a_starting_regime_cannot_stand_beside_a_starting_depletion(tmp_path):
    with pytest.raises(InputError, match="would change the depletion"):
        small_stock(tmp_path, recruitment={"regime": {"start": 0.8}}, start={"depletion": 0.5})
