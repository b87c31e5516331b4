"""Runs override the stock file, and fleets and indices override their defaults."""

import pytest

from shark_bayes import InputError, check_stock, list_runs

RUNS = """
description = "The base."
assumed = { growth = "Borrowed.", form = "A guess." }
catch.selectivity = "a"
selectivity.a = { form = "logistic", midpoint = 2, slope = 1 }
[runs]
high_m = { description = "Higher M.", life_history.m = 0.3, assumed.form = "" }
both = { extends = "high_m", catch.multiplier = 2 }
steep = { recruitment.steepness = 0.5 }
litters = { life_history.litter_size = 10 }
flat_r0 = { recruitment.r0 = { dist = "loguniform", lower = 1e3, upper = 1e7 } }
wider_r0 = { recruitment.r0.log_sd = 2 }
dome = { selectivity.a = { form = "exponential", rate = 1 } }
later = { selectivity.a.at_95 = 5 }
"""


def test_a_run_builds_on_the_one_that_it_extends(load):
    base, both = load(RUNS), load(RUNS, "both")
    assert (base.biology.m[0], base.fleets[0].values[0], base.description) == (0.2, 100, "The base.")
    assert (both.biology.m[0], both.fleets[0].values[0], both.description) == (0.3, 200, "")
    assert both.assumed["growth"] == "Borrowed." and "form" not in both.assumed


def test_an_alternative_key_replaces_the_inherited_one(load):
    assert load(RUNS, "steep").productivity_measure == "steepness"
    assert load(RUNS, "litters").biology.pups[0] == 5
    assert load(RUNS, "later").curves["a"].terms["slope"].mu == pytest.approx(1.018870)


def test_priors_and_curves_are_replaced_whole_or_changed_by_key(load):
    assert load(RUNS, "flat_r0").r0.bounds == (1e3, 1e7)
    assert (load(RUNS, "wider_r0").r0.median, load(RUNS, "wider_r0").r0.sigma) == pytest.approx((1e5, 2))
    assert list(load(RUNS, "dome").curves["a"].terms) == ["rate"]


def test_runs_are_listed_base_first(write):
    assert list(list_runs(write(RUNS)).items())[:3] == [
        ("base", "The base."),
        ("high_m", "Higher M."),
        ("both", ""),
    ]


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ("aa = {}", "There is no run 'a'."),
        ("a.extends = 'b'", "runs.a.extends: There is no run 'b'."),
        ("a.extends = [1]", "runs.a.extends: There is no run"),
        ("a.extends = 'b'\nb.extends = 'a'", "runs.b.extends: These runs extend each other."),
        (
            "a.extends = 'b'\nb.catch.units = 't'",
            "runs.b.catch.units: Unknown key 'units'. Did you mean 'unit'?",
        ),
        ("a.effort.rho = 2", "runs.a.effort.rho: 2 is impossible."),
        ("a = {}\nA = {}", "runs.A: This name is taken"),
        ("base = {}", "runs.base: This name is taken"),
        ("a.runs.b = {}", "Runs do not nest."),
    ],
)
def test_a_faulty_run(problems, runs, message):
    (problem,) = problems(f"[runs]\n{runs}", "a")
    assert message in problem


def test_check_names_each_problem_once_across_runs(write):
    path = write("errors.cv = -1\n[runs]\na = {}\nb.life_history.max_age = 3\nc.life_history.m = 9")
    with pytest.raises(InputError) as caught:
        check_stock(path)
    assert [problem.place for problem in caught.value.problems] == [
        "errors.cv",
        "life_history.maturity (in run 'b')",
        "life_history.weight (in run 'b')",
        "runs.c.life_history.m",
    ]


def test_a_fleet_overrides_the_defaults(load):
    line, net = load(
        "catch.unit = 't'\neffort.rho = 0.1\nfleets.line = { unit = 'kg', season = [11, 2] }"
    ).fleets
    assert (line.unit, line.months, line.effort.rho.mu) == ("kg", [11, 12, 1, 2], 0.1)
    assert (net.unit, len(net.months)) == ("t", 12)
