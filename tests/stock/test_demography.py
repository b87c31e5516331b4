"""Priors from an uncertain life history, and the intrinsic rate of increase."""

import math
import re

import numpy as np
import pytest
from pytest import approx

from shark_bayes import InputError
from shark_bayes.population.demography import ESTIMATORS, intrinsic_rate
from shark_bayes.population.life_history import fecundity_per_recruit
from shark_bayes.readers import spec
from tests.stocks import lognormal, small_stock, uniform

LITTERS = {"pups": None, "litter_size": 10, "breeding_interval": 2}
ESTIMATED = LITTERS | {"m": None, "max_age": 15}


def leslie(m, pups, survival, month):
    """The matrix that takes January's numbers from age 1 to the next January's."""
    matrix = np.diag(np.exp(-m[:-1]), -1)
    matrix[-1, -1], matrix[0] = np.exp(-m[-1]), survival * pups * np.exp(-m * month / 12)
    return matrix


@pytest.mark.parametrize("seed", range(20))
def test_the_intrinsic_rate_is_the_leslie_matrixs(seed):
    rng = np.random.default_rng(seed)
    ages, month, survival = np.arange(1, rng.integers(4, 40)), rng.integers(12), rng.uniform(0.05, 1)
    m, pups = rng.uniform(0.05, 0.4, ages.size), rng.uniform(0.2, 5, ages.size) * (ages > ages.size // 3)
    alpha = survival * fecundity_per_recruit(m, pups, month)
    growth = np.abs(np.linalg.eigvals(leslie(m, pups, survival, month))).max()
    assert intrinsic_rate(np.array([alpha]), m[None], pups, ages, month) == approx(math.log(growth), abs=1e-9)


def test_the_intrinsic_rate_has_its_closed_form_when_every_age_breeds_alike():
    """Then lambda = exp(-M) + pups x their survival."""
    m, survival, pups = 0.2, 0.3, 1.5
    alpha = survival * pups / -math.expm1(-m)
    found = intrinsic_rate(np.array([alpha]), np.full((1, 9), m), np.full(9, pups), np.arange(1, 10))
    assert found == approx(math.log(math.exp(-m) + survival * pups))


def test_the_stock_file_knows_every_estimator():
    assert set(spec.population.Estimator.__args__) == set(ESTIMATORS)


@pytest.mark.parametrize(
    ("name", "m"),
    [
        ("hoenig", 0.139),
        ("hamel_cope", 0.18),
        ("then_longevity", 0.217),
        ("then_growth", 0.317),
        ("jensen_growth", 0.375),
        ("jensen_maturity", 0.55),
        ("frisk_growth", 0.244),
    ],
)
def test_each_estimator_gives_its_m(tmp_path, name, m):
    given = {"m": [name], "m_log_sd": 0.01} | (
        {"longevity": 30} if "longevity" in ESTIMATORS[name].needs else {}
    )
    stock = small_stock(tmp_path, life_history=ESTIMATED | {"litter_size": 40}, demography=given)
    assert stock.biology.m == approx(m, rel=0.01)


def test_an_estimator_by_weight_falls_with_age(tmp_path):
    biology = small_stock(tmp_path, life_history=ESTIMATED, demography={"m": ["peterson_wroblewski"]}).biology
    grams = 8e-3 * (110 * -np.expm1(-0.25 * (biology.ages + 0.5 + 1.2))) ** 3.05
    assert biology.m == approx(1.92 * grams**-0.25, rel=0.01) and biology.m_level.sigma == approx(
        0.2, abs=0.01
    )


def test_the_two_conventions_for_peterson_and_wroblewski_are_told_apart(tmp_path):
    dry, wet = (
        small_stock(tmp_path, life_history=ESTIMATED, demography={"m": [name]})
        for name in ("peterson_wroblewski", "peterson_wroblewski_wet")
    )
    grams = 8e-3 * (110 * -np.expm1(-0.25 * (wet.biology.ages + 0.5 + 1.2))) ** 3.05
    assert wet.biology.m == approx(1.28 * grams**-0.25, rel=0.01)
    assert "dry weight" in dry.assumed["M from weight"] and "M from weight" not in wet.assumed


def test_lognormal_traits_give_alpha_its_closed_form(tmp_path):
    traits = {"litter_size": lognormal(10, 0.3), "breeding_interval": lognormal(2, 0.1)}
    survival = {"pup_survival": lognormal(0.4, 0.15)}
    stock = small_stock(tmp_path, life_history={"pups": None}, demography=traits, recruitment=survival)
    biology, prior = stock.biology, stock.productivity
    assert stock.productivity_measure == "alpha" and biology.pups == approx(2.5)
    assert math.exp(prior.mu) == approx(
        0.4 * fecundity_per_recruit(biology.m, biology.fecundity, biology.pupping_month), rel=0.01
    )
    assert prior.sigma == approx(math.hypot(0.3, 0.1, 0.15), rel=0.02)
    growth = np.abs(np.linalg.eigvals(leslie(biology.m, biology.fecundity, 0.4, biology.pupping_month))).max()
    assert float(re.search(r"increase is (\S+)", stock.assumed["life history"])[1]) == approx(
        math.log(growth), rel=0.03
    )


@pytest.mark.parametrize(
    "trait", [{"age_at_maturity": uniform(2, 6)}, {"k": lognormal(0.25, 0.3)}, {"linf": lognormal(110, 0.1)}]
)
def test_doubt_about_maturity_or_growth_widens_alpha(tmp_path, trait):
    life = LITTERS | {"maturity": {"by": "length", "midpoint": 75, "slope": 4}}
    sure, unsure = (
        small_stock(tmp_path, life_history=life, demography=given).productivity for given in ({}, trait)
    )
    assert sure.sigma < 0.01 and unsure.sigma > 0.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demography": {"m": ["hoenig"]}, "life_history": ESTIMATED}, "needs the longevity"),
        ({"demography": {"m": ["jensen_growth"]}}, "M is given under"),
        ({"demography": {"longevity": 30}}, "none here uses it"),
        ({"demography": {"m": ["pauly"]}}, "hamel_cope"),
        ({"demography": {}, "recruitment": {"steepness": 0.4}}, "Remove alpha or steepness"),
        ({"demography": {"litter_size": 0.1}, "life_history": LITTERS}, "replace themselves"),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        small_stock(tmp_path, **changes)
