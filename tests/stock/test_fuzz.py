"""Whatever a stock file's values, it loads into something that can be computed with, or is refused."""

import copy
import json
import random
import tomllib

import pytest
import tomli_w

from shark_bayes import InputError, check_stock
from shark_bayes.readers.toml_file import entries

EVERY_KEY = """
name = "a"
first_year = 2000
last_year = 2003
modern_start = 2001
start = { f_hist = { dist = "lognormal", median = 0.01, cv = 0.4 }, selectivity = "v" }
errors = { cv = { dist = "beta", a = 2, b = 6 }, catch_lambda = 1, index_lambda = 2, index_df = 5 }
effort = { rho = { dist = "uniform", lower = 0, upper = 0.9 }, sd = 1, historic = "linear", start_ratio = 1 }
reference_points = { yield_in = "numbers", recent_years = 2 }
catch = { unit = "kg", multiplier = 1, ignore = [], decimal = ".", encoding = "utf-8" }
[life_history]
weight = "DROP"
pups = "DROP"
m_multiplier = { dist = "normal", mean = 1, sd = 0.1 }
growth = { linf = 100, k = 0.5, t0 = -1, unit = "cm" }
length_weight = { a = 1e-5, b = 3 }
maturity = { midpoint = 70, at_95 = 85, by = "length" }
fecundity_by_weight = { a = 1, b = 1 }
breeding_interval = 1
pupping_month = 3
[recruitment]
r0_bounds = [10, 1e9]
pup_survival = { dist = "lognormal", median = 0.6, cv = 0.2 }
deviations = { sd = 0.2, rho = 0.1 }
[selectivity]
v = { form = "vector", by = "length", lengths = [50, 90], values = [0.2, 1] }
d = { form = "double_normal", peak = { dist = "normal", mean = 2, cv = 0.2 }, sd_up = 1, sd_down = 2 }
l = { form = "logistic", midpoint = 2, slope = 0.5 }
[fleets]
line = { selectivity = "d", season = [3, 9], cv = 0.1, missing_years = [2001], column = "line", use = true }
net = { selectivity = "l", rebuild_history = { zero_year = 2000, first_observed = 2002, years = 2 } }
[indices]
survey = { weighting = "cv", default_cv = "scatter", fleet = "net", error_lambda = 1, residual_rho = 0.2 }
opinion = { values = { 2002 = 0.8 }, relative = true, weighting = "fixed", cv = 0.2, month = 1, q = 1 }
"""
ODD = [0, -1, 1, 2, 0.5, 1e-320, 1e-25, 1e25, 1e308, 10**40, 2002, 700.0, float("nan"), float("inf"), True]
ODD += ["", "m", "flat", "catch_free", "catch.csv", ".", "\0", "x" * 5000, [], [0], [1, 2], ["a"], [[1]], {}]
ODD += [{"dist": "normal", "mean": 0.3, "sd": 1e20}, {"dist": "uniform", "lower": -1e20, "upper": 1e20}]
ODD += [{"dist": "lognormal", "median": 1e-20, "log_sd": 1e-20}, {"dist": "beta", "a": 1e-9, "b": 1e9}, None]


def fuzz(path, seed, rounds):
    """How many of the damaged files loaded."""
    rng, sound, loaded = random.Random(seed), tomllib.loads(path.read_text()), 0
    for _ in range(rounds):
        document = copy.deepcopy(sound)
        if rng.random() < 0.5:
            del document["recruitment"]["r0"]
        for _ in range(rng.choice([1, 1, 2, 3])):
            (*above, key), old = rng.choice(list(entries(document)))
            table = document
            for name in above:
                table = table[name]
            numeric = isinstance(old, int | float) and rng.random() < 0.6
            table[key] = copy.deepcopy(rng.choice(ODD[:12] if numeric else ODD))
            if table[key] is None:
                del table[key]
        path.write_text(tomli_w.dumps(document))
        try:
            json.dumps(check_stock(path), allow_nan=False)
            loaded += 1
        except InputError as error:
            assert all(problem.file and problem.cause and problem.remedy for problem in error.problems)
    return loaded


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rounds", [100, pytest.param(1000, marks=pytest.mark.slow)])
def test_no_value_gives_a_traceback(write, rounds):
    assert 0.05 * rounds < fuzz(write(EVERY_KEY), seed=rounds, rounds=rounds) < 0.7 * rounds
