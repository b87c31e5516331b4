"""Each form of life history and selectivity, against values worked by hand."""

from math import exp, log

import pytest
from pytest import approx

from shark_bayes.stock.arrays import selectivities
from shark_bayes.stock.recruitment import median_alpha

# k = ln 2 halves the distance to Linf each year: lengths 50, 75, 87.5, 93.75.
GROWTH = f"growth = {{ linf = 100, k = {log(2)} }}\n"
CUBES = [1.25, 4.21875, 6.69921875, 8.23974609375]
FROM_TABLE = '[life_history]\nfile = "life.csv"\n' + "".join(
    f'{key} = "DROP"\n' for key in ("max_age", "m", "maturity", "weight", "pups")
)
PHI0 = 2 * (0.5 * exp(-0.2) + exp(-0.4) + exp(-0.6) / (1 - exp(-0.2)))


@pytest.mark.parametrize(
    ("keys", "field", "expected"),
    [
        ("m = [0.4, 0.3, 0.2, 0.2]\nm_multiplier = 1.5", "m", [0.6, 0.45, 0.3, 0.3]),
        ("m = { dist = 'lognormal', median = 0.15, cv = 0.1 }", "m", [0.15] * 4),
        (GROWTH, "length", [50, 75, 87.5, 93.75]),
        (f"growth = {{ linf = 100, k = {log(2)}, t0 = -1 }}", "length", [75, 87.5, 93.75, 96.875]),
        (f"maturity = {{ midpoint = 2, slope = {1 / log(3)} }}", "maturity", [1 / 4, 1 / 2, 3 / 4, 9 / 10]),
        ("maturity = { midpoint = 2, at_95 = 3 }", "maturity", [1 / 20, 1 / 2, 19 / 20, 361 / 362]),
        (
            GROWTH + "maturity = { midpoint = 75, at_95 = 87.5, by = 'length' }",
            "maturity",
            [1 / 362, 1 / 2, 19 / 20, 1 / (1 + 19**-1.5)],
        ),
        ("pups = 'DROP'\nlitter_size = 12\nbreeding_interval = 3", "fecundity", [0, 1, 2, 2]),
        ("pups = 'DROP'\nlitter_size = [0, 4, 6, 8]\nfemale_share = 0.25", "fecundity", [0, 0.5, 1.5, 2]),
        ("pups = 'DROP'\nfecundity_by_weight = { a = 2, b = 2 }", "fecundity", [0, 2, 9, 16]),
    ],
)
def test_life_history_from_parameters(load, keys, field, expected):
    assert getattr(load(f"[life_history]\n{keys}").biology, field) == approx(expected)


@pytest.mark.parametrize(
    ("linf", "relation"),
    [
        ("100", "a = 1e-5"),
        ("100", "a = 1e-2, weight_unit = 'g'"),
        ("100", f"a = {1e-5 / 0.45359237}, weight_unit = 'lb'"),
        ("100", "a = 1e-8, length_unit = 'mm'"),
        ("1000, unit = 'mm'", "a = 1e-8"),
        ("1000, unit = 'mm'", "a = 1e-5, length_unit = 'cm'"),
    ],
)
def test_weight_is_in_kg_whatever_the_units(load, linf, relation):
    keys = f"weight = 'DROP'\ngrowth = {{ linf = {linf}, k = {log(2)} }}\n"
    keys += f"length_weight = {{ {relation}, b = 3 }}"
    assert load(f"[life_history]\n{keys}").biology.weight == approx(CUBES)


def test_a_table_keeps_its_ages_and_explains_age_zero(load):
    life = (
        "Age (years),M,Maturity,Weight (kg),Litter size\n2,.3,.5,2,4\n0,.7,0,.5,0\n1,.4,0,1,0\n3+,.2,1,3,6\n"
    )
    stock = load(FROM_TABLE + "[recruitment]\npup_survival = 'DROP'", life=life)
    assert stock.biology.m == approx([0.4, 0.3, 0.2]) and stock.biology.weight == approx([1, 2, 3])
    assert stock.biology.fecundity == approx([0, 1, 3])
    assert "row for age 0" in stock.notes[0]
    assert stock.productivity.mu == approx(-0.7) and "exp(-M at age 0)" in stock.assumed["pup survival"]


def test_a_weight_in_grams_does_not_pass_for_kg(problems):
    life = "age,m,maturity,weight (g),pups\n1,.2,0,500,2\n2,.2,1,900,2\n"
    assert "Weight at age is not known" in problems(FROM_TABLE, life=life)[0]


def test_a_lower_plus_group_takes_the_first_rows(load):
    life = "age,m,maturity,weight,pups\n1,.4,0,1,5\n2,.3,1,2,5\n3,.2,1,3,5\n"
    assert load(FROM_TABLE.replace('max_age = "DROP"', "max_age = 2"), life=life).biology.m == approx(
        [0.4, 0.3]
    )


@pytest.mark.parametrize(
    ("keys", "alpha"),
    [
        ("", 0.6 * PHI0),
        ("life_history.pupping_month = 6", 0.6 * PHI0 * exp(-0.1)),
        ("recruitment = { pup_survival = 'DROP', alpha = 3 }", 3),
        ("recruitment = { pup_survival = 'DROP', steepness = 0.5 }", 4),
    ],
)
def test_productivity(load, keys, alpha):
    assert median_alpha(load(keys)) == approx(alpha)


def test_pup_survival_is_truncated_to_a_stock_that_replaces_itself(load):
    stock = load("recruitment.pup_survival = { dist = 'uniform', lower = 0, upper = 2 }")
    assert stock.productivity.bounds == approx((1 / PHI0, 1))


def test_without_pups_fecundity_is_mature_weight(load):
    stock = load("life_history.pups = 'DROP'\nrecruitment = { pup_survival = 'DROP', steepness = 0.5 }")
    assert stock.biology.fecundity == approx([0, 1, 3, 4]) and "mature weight" in stock.assumed["fecundity"]


def test_the_start_may_be_fished(load):
    stock = load("start = { f_hist = 0.05, selectivity = 'maturity' }")
    assert (stock.f_hist.mu, stock.hist_selectivity) == (0.05, "maturity")


THIRDS = 1 / log(3)


@pytest.mark.parametrize(
    ("curve", "unscaled"),
    [
        (f"'logistic', midpoint = 2, slope = {THIRDS}", [1 / 4, 1 / 2, 3 / 4, 9 / 10]),
        (
            "'logistic', by = 'length', midpoint = 50, at_95 = 75",
            [0.5, 0.95, 1 / (1 + 19**-1.5), 1 / (1 + 19**-1.75)],
        ),
        (
            f"'double_logistic', midpoint = 2, slope = {THIRDS}, midpoint_down = 4, slope_down = {THIRDS}",
            [1 / 4 * 27 / 28, 1 / 2 * 9 / 10, 3 / 4 * 3 / 4, 9 / 10 * 1 / 2],
        ),
        ("'double_normal', peak = 2, sd_up = 1, sd_down = 2", [exp(-1 / 2), 1, exp(-1 / 8), exp(-1 / 2)]),
        ("'double_normal', peak = 2, plateau = 1, sd_up = 1, sd_down = 1", [exp(-1 / 2), 1, 1, exp(-1 / 2)]),
        (
            "'double_normal', by = 'length', peak = 75, sd_up = 25, sd_down = 6.25",
            [exp(-1 / 2), 1, exp(-2), exp(-9 / 2)],
        ),
        (
            f"'logistic_normal', midpoint = 2, slope = {THIRDS}, peak = 3, sd_down = 1",
            [1 / 4, 1 / 2, 3 / 4, 0.9 * exp(-1 / 2)],
        ),
        (f"'exponential', rate = {log(2)}", [8, 4, 2, 1]),
        ("'vector', values = [0, 1, 4, 2]", [0, 1, 4, 2]),
        ("'vector', by = 'length', lengths = [60, 80, 90], values = [0.2, 1, 0.6]", [0.2, 0.8, 0.7, 0.6]),
    ],
)
def test_selectivity(load, curve, unscaled):
    stock = load(f"catch.selectivity = 'a'\nselectivity.a = {{ form = {curve} }}\n[life_history]\n{GROWTH}")
    assert selectivities(stock)["a"] == approx([value / max(unscaled) for value in unscaled])
