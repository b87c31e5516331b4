import numpy as np
import pytest

from shark_bayes import InputError, Scenario
from shark_bayes.advice.scenarios import read_scenarios


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ({}, "Current F"),
        ({"f": 0}, "No fishing"),
        ({"catch": np.int64(19200)}, "Catch 19,200"),
        ({"f": 0, "fleet_effort": {"shrimp": 0.5}}, "Only shrimp effort x 0.5"),
        ({"hockey_stick": (0.25, 1)}, "F_MSY, hockey stick 0.25 to 1"),
        ({"f_msy": {2010: 0.75}, "catch": {2006: 5}}, "Catch 5 from 2006, then 0.75 x F_MSY from 2010"),
    ],
)
def test_a_scenario_names_itself(given, name):
    assert Scenario(**given).name == name


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"f": 0.1, "catch": 5}, "same year"),
        ({"catch": -1}, "not allowed"),
        ({"catch": float("nan")}, "not allowed"),
        ({"catch": [1, 2]}, "not allowed"),
        ({"catch": {}}, "empty"),
        ({"catch": {"next": 1}}, "whole number"),
        ({"name": 5000}, "by keyword"),
        ({"hockey_stick": (1, 0.5)}, "limit below the trigger"),
        ({"hockey_stick": 0.5}, "two values"),
        ({"hockey_stick": (0, 1), "catch": 5}, "scales an F"),
        ({"fleet_effort": {"a": 1}, "fleet_catch": {"a": 1}}, "both"),
        ({"fleet_effort": 0.5}, "not a table"),
    ],
)
def test_a_scenario_that_makes_no_sense_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        Scenario(**given)


def test_a_file_holds_the_same_scenarios_as_python(tmp_path):
    path = tmp_path / "scenarios.toml"
    path.write_text(
        '[[scenario]]\nname = "Steps"\ncatch = { 2006 = 40000, 2010 = 2e4 }\nfleet_effort.shrimp = 0.5\n'
        "[[scenario]]\nhockey_stick = [0.25, 1]\n"
    )
    steps = Scenario("Steps", catch={2006: 40_000, 2010: 20_000}, fleet_effort={"shrimp": 0.5})
    assert read_scenarios(path) == [steps, Scenario(hockey_stick=(0.25, 1))]


def test_each_bad_scenario_of_a_file_is_named(tmp_path):
    path = tmp_path / "scenarios.toml"
    path.write_text("[[scenario]]\ncach = 1\n[[scenario]]\nf = 0\n[[scenario]]\nf = -1\n")
    with pytest.raises(InputError, match=r"(?s)scenarios.toml, scenario 1.*'catch'.*scenario 3, f"):
        read_scenarios(path)
    path.write_text("[scenario]\nf = 0\n")
    with pytest.raises(InputError, match=r"\[\[scenario\]\]"):
        read_scenarios(path)
