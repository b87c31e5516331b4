"""`import ss3`, on a small model whose lengths at age are known exactly."""

import random
from contextlib import suppress
from math import exp, expm1, log, nan, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit

from shark_bayes import InputError, import_ss3, load_stock
from shark_bayes.importers.ss3.biology import Population
from shark_bayes.importers.ss3.control import read_control
from shark_bayes.importers.ss3.data import read_data
from shark_bayes.importers.ss3.parameters import Parameter
from shark_bayes.stock.arrays import gear_by_year, gear_tables_of
from shark_bayes.stock.recruitment import median_dynamics

DATA = """#C Two seasons, a bycatch fleet and two surveys
2000 2003 # years
2 6 6
2
1 # spawning month
-1 4 1 4 # sexes, plus group, areas, fleets
1 -1 1 2 0 LINE
2 -1 1 1 0 SHRIMP
3 1 1 1 0 TRAWL
3 1 1 1 0 EFFORT
2 2 3 2000 2003 0
-999 1 1 0 0.05
2000 1 1 10 0.1
2000 2 1 5 0.1
2002 1 1 20 0.1
-2003 1 1 99 0.1
2003 2 1 8 0.1
2001 1 2 1 0.1
2001 1 3 7 0.1
-9999 0 0 0 0
1 0 0 0
2 0 0 0
3 1 0 0
4 2 -1 0
2000 7.5 3 50 0.2
2001 7.5 -3 99 0.2
-2002 7.5 3 99 0.2
2003 7.5 3 30 0.3
2000 1 4 1 0.1
-9999 1 1 1 1
1 # fleets with discards
2 1 -2
2001 7 2 3 0.2
-9999 0 0 0 0
0
2 0.1 10 110 # length bins
0
999
"""
# Growth halves the distance to 100 cm each half year, from 20 cm at age 0; lengths hardly vary.
JANUARY, JULY = np.array([80, 95, 98.75, 99.6875]), np.array([90, 97.5, 99.375, 99.84375])
MID_SEASON = 100 - (100 - JANUARY) * 4.0 ** -np.array([[0.25], [0.75]])
LORENZEN = np.log(1 + 300 / MID_SEASON)
PARTS = {
    "m_type": "0",
    "m": [0.2],
    "growth": "1\n0 999 -998 0",
    "lengths": [20, 100, log(4)],
    "maturity_type": "2",
    "fecundity": "4",
    "eggs": [-2, 0.1],
    "recruitment": "3",
    "steepness": "0.2 1 0.5 0.6 0.1 6 -1" + " 0" * 7,
    "initial_f": "",
    "by_length": "1 0 0 0\n0 0 0 0\n15 0 0 1\n0 0 0 0",
    "by_age": "0 0 0 0\n0 0 0 0\n11 0 0 0\n0 0 0 0",
    "selectivity": [90, 7.5, 2, 3],
    "lambdas": "",
}


def kept(stock, name):
    """A series' curve for females from age 1, scaled to peak at 1."""
    gear = gear_by_year(stock, [stock.series_named(name)])[0, 0]
    curve = gear_tables_of(stock).landed_numbers[gear, 1 - stock.biology.first_age : stock.biology.ages.size]
    return curve / curve.max()


def lines(values):
    return "\n".join(f"-99 99 {value} 0 1 0 -1" + " 0" * 7 for value in values)


def control_text(**changes):
    p = PARTS | changes
    biology = [*p["m"], *p["lengths"], 0.001, 0.001, 1e-5, 3, 2, -log(3), *p["eggs"], 1, 0.5]
    return "\n".join(
        [
            "0 1 1\n4 1 1 0\n1 1 1 0\n0\n1\n1 1 1 1 1",
            p["m_type"],
            f"{p['growth']}\n0\n0\n{p['maturity_type']}\n1\n{p['fecundity']}\n0\n1",
            lines(biology),
            f"0 0 0 0 0 0 0 0 0 0\n{p['recruitment']}\n0\n0",
            lines([8]),
            p["steepness"],
            lines([0.4, 0, 0]),
            f"1\n2000\n2003\n-2\n0\n0.3\n-2001\n3\n2.9\n4\n{p['initial_f']}\n3 1 0 0 0 1\n-9999 0 0 0 0 0",
            lines([0]),
            p["by_length"],
            p["by_age"],
            lines(p["selectivity"]),
            f"0\n0\n1 3 0.1\n-9999 1 0\n1\n1\n{p['lambdas']}\n-9999 1 1 1 1\n0\n999",
        ]
    )


@pytest.fixture
def convert(tmp_path):
    def run(data=DATA, control=None, out="out", **changes):
        (tmp_path / "data.ss").write_text(data)
        (tmp_path / "control.ss").write_text(control or control_text(**changes))
        return import_ss3(tmp_path / "data.ss", control=tmp_path / "control.ss", out=tmp_path / out)

    return run


def test_data_carry_over_and_the_rest_is_listed(convert):
    imported = convert()
    stock = load_stock(imported.path)
    (fleet,), (index,) = stock.fleets, stock.indices
    assert (fleet.unit, fleet.values.tolist()) == ("thousands", [15, 0, 20, 8])
    assert (index.unit, index.month) == ("weight", 7) and index.values == approx(
        [50, nan, nan, 30], nan_ok=True
    )
    assert index.known_cv[0] == approx(sqrt(expm1(0.3**2)))  # with the control file's added 0.1
    for word in ("SHRIMP", "EFFORT", "2 index points", "Seasons", "Discard", "Age 0"):
        assert any(word in item for item in imported.dropped), word
    assert any("bycatch of SHRIMP" in item for item in imported.needed)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2000 1 1 10 0.1\n", "0 0 0 0 0\n2000 1 1 10 0.1\n"),
        ("2000 7.5 3 50", "-999 0 0 0 0\n2000 7.5 3 50"),
        ("2001 7 2 3", "-2001 7 9 3 0.2\n2001 7 2 3"),
        ("1 -1 1 2 0 LINE", "1 -1 1 2.0 0.01 LINE"),
    ],
)
def test_what_stock_synthesis_ignores_changes_nothing(convert, old, new):
    assert old in DATA
    assert load_stock(convert(DATA.replace(old, new), out="a/out").path) == load_stock(convert().path)


def test_a_row_of_no_fleet_within_the_years_is_refused(convert):
    with pytest.raises(InputError, match=r"indices.*a row for 2003 is not of a fleet from 1 to 4"):
        convert(DATA.replace("2003 7.5 3 30", "2003 7.5 0 30"))


def test_biology_and_selectivity(convert):
    stock = load_stock(convert().path)
    biology = stock.biology
    assert biology.length == approx(JULY, rel=1e-5) and biology.weight == approx(1e-5 * JULY**3, rel=1e-3)
    assert biology.maturity == approx([1 / 4, 1 / 2, 3 / 4, 9 / 10])
    assert biology.pups == approx(0.5 * (0.1 * JANUARY - 2), rel=1e-3)
    assert (stock.productivity.mu, stock.recruitment) == (0.5, None)
    logistic = 1 / (1 + 19 ** ((90 - JULY) / 7.5))
    assert kept(stock, "LINE") == approx(logistic / logistic[3], abs=1e-3)
    assert kept(stock, "TRAWL") == approx(logistic / logistic[2] * [0, 1, 1, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "field", "expected"),
    [
        ({"m_type": "3\n0.9 0.5 0.4 0.3 0.2", "m": []}, "m", [0.5, 0.4, 0.3, 0.2]),
        ({"m_type": "1\n2\n1.5 3.5", "m": [0.4, 0.2]}, "m", [0.4, 0.325, 0.225, 0.2]),  # two seasons
        ({"m_type": "2\n2"}, "m", 0.2 * LORENZEN.mean(axis=0) / LORENZEN[0, 1]),
        ({"m_type": "6\n2 3"}, "m", 0.2 * (LORENZEN.T / LORENZEN[:, 1:3].mean(axis=1)).mean(axis=1)),
        ({"m_type": "5\n3", "m": [0.3, -1, 100, 0.1, 500, -1]}, "m", (30 / MID_SEASON).mean(axis=0)),
        ({"maturity_type": "3\n0 0 0.2 0.8 1"}, "maturity", [0, 0.2, 0.8, 1]),
        ({"maturity_type": "4\n0 0 2 4 6"}, "fecundity", [0, 1, 2, 3]),
        ({"fecundity": "2", "eggs": [1e-3, 2]}, "pups", 5e-4 * JANUARY**2),
        ({"fecundity": "1", "eggs": [1, 0]}, "counts_pups", False),
    ],
)
def test_other_forms_of_biology(convert, changes, field, expected):
    assert getattr(load_stock(convert(**changes).path).biology, field) == approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("pattern", "terms", "unscaled"),
    [
        ("12 0 0 0", [2, 1], [1 / 20, 1 / 2, 19 / 20, 361 / 362]),
        ("212 0 0 0", [2, 1], [0, 1 / 2, 19 / 20, 361 / 362]),
        ("14 0 0 0", [9, -log(3), 0, -999, log(3)], [1 / 4, 1 / 2, 1 / 2, 3 / 4]),
        ("16 0 0 0", [log(3), 0], [exp(-4), exp(-1), 1, 1]),
        ("17 0 0 -3", [0, 0, log(2), -999], [1, 2, 4, 0]),
        ("26 0 0 0", [log(2), 0.5, 0.5], [2**0.5 / 1.5, 1, 0.5**0.5 / 0.75, 0.8]),
        ("27 0 0 3", [0, -0.5, -0.5, 0, 1, 2, 1, 0.5, 0], np.exp([0.5, 0, -0.5, -0.5])),
        ("41 0 0 2", [1, 2, 0, 0, log(2)], [1, 2, 2, 2]),
        ("17 0 0 3", [-1000, 0, log(2), log(3)], [1, 2, 6, 6]),
        ("19 0 0 0", [2, log(3), 4, log(3), 0, 0], [27 / 112, 9 / 20, 9 / 16, 9 / 20]),
        ("20 0 0 0", [2, -20, 0, log(2), -999, -999], [exp(-1), 1, 1, exp(-1 / 2)]),
    ],
)
def test_selectivity_by_age(convert, pattern, terms, unscaled):
    flat = "\n0 0 0 0" * 3
    stock = load_stock(convert(by_length=f"0 0 0 0{flat}", by_age=pattern + flat, selectivity=terms).path)
    assert kept(stock, "LINE") == approx(np.divide(unscaled, max(unscaled)), abs=1e-3)


def test_double_normal_by_length_after_retention_lines(convert):
    by_length = "1 2 0 0\n0 0 0 0\n24 0 0 0\n0 0 0 0"
    terms = [90, 7.5, *[1] * 8, 97.5, -20, log(50), log(8), -999, -999, 0, 4]
    stock = load_stock(convert(by_length=by_length, selectivity=terms).path)
    expected = [exp(-(7.5**2) / 50), 1, *np.exp(-((JULY[2:] - 97.6) ** 2) / 8)]
    assert kept(stock, "TRAWL") == approx(expected, abs=5e-3)


def test_a_pattern_that_is_not_read_is_asked_for(convert):
    imported = convert(by_length="8 0 0 0\n0 0 0 0\n1 0 0 0\n0 0 0 0", selectivity=[*[1] * 8, 90, 7.5, 2, 3])
    assert any("the catch of LINE, since length pattern 8" in item for item in imported.needed)
    (problem,) = imported.problems
    assert (
        problem.startswith("fleets.LINE.selectivity")
        and 'selectivity = ["TRAWL", ' in imported.path.read_text()
    )


@pytest.mark.parametrize(
    ("pattern", "terms", "expected"),
    [
        ("6 0 0 2", [80, 100, -2, 0], np.exp((JULY - 100) / 10)),
        ("9 0 0 0", [90, 0.2, 95, 0.2, 1, 0], expit((JULY - 90) / 5) * expit((95 - JULY) / 5)),
        ("21 0 0 2", [80, 100, 0.2, 1], 0.2 + 0.04 * (JULY - 80.05)),
        ("22 0 0 0", [95, -30, log(50), log(20)], np.exp(-((JULY - 95) ** 2) / [50, 20, 20, 20])),
        ("27 0 0 3", [0, 1e30, 1e30, 20, 60, 105, 2, 6, 10.5], np.exp(JULY / 10)),
        ("1 1 0 0", [10, 1, 95, 2, 999, 0], expit((JULY - 95) / 2)),  # the retained fish
    ],
)
def test_selectivity_by_length(convert, pattern, terms, expected):
    flat = "\n0 0 0 0" * 3
    stock = load_stock(convert(by_length=pattern + flat, by_age=f"0 0 0 0{flat}", selectivity=terms).path)
    assert kept(stock, "LINE") == approx(expected / expected.max(), abs=3e-3)


@pytest.mark.parametrize(
    ("growth", "lengths", "expected"),
    [
        ("1\n1 3 -998 0", [80, 98.75, log(4)], JANUARY),
        ("1\n2 999 -998 0", [90, 100, log(2)], [50, 90, 95, 97.5]),  # linear from the first bin
        ("2\n0 999 -998 0", [20, 100, log(4), 2], np.sqrt(1e4 - 9600 / 4.0 ** np.arange(1, 5))),
        ("3\n0 999 -998 0 1 2", [20, 100, log(2), 2], [60, 80, 95, 98.75]),
        ("5\n0 999 -998 0 1 2", [20, 100, log(2), 2], [60, 80, 95, 97.5]),
        ("8\n0 999 -998 0", [20, 95, 30, 20], [50, 80, 95, 95]),  # a steady rate that ceases
    ],
)
def test_growth_models(convert, tmp_path, growth, lengths, expected):
    convert(growth=growth, lengths=lengths)
    data = read_data(tmp_path / "data.ss")
    (morph,) = Population(data, read_control(tmp_path / "control.ss", data)).morphs
    assert morph.growth.length(0)[1:] == approx(expected, rel=1e-4)


@pytest.mark.parametrize(("form", "expected"), [(0, 2 * exp(0.5)), (1, 2.5), (2, 0.5), (3, 3.5)])
def test_blocks(form, expected):
    blocks = {
        range(2001, 2002): Parameter(0, 9, 1, 0, 0, 0, 1),
        range(2003, 2005): Parameter(0, 9, 0.5, 0, 0, 0, 1),
    }
    line = Parameter(0, 9, 2, 0, 0, 0, 1, design=1, block_form=form, blocks=blocks)
    assert [line.at(year, range(2000, 2010)) for year in (2002, 2004, 2005)] == approx([2, expected, 2])


@pytest.mark.parametrize(("design", "terms"), [(-2, [6, 2005, 2]), (-3, [0.6, 0.5, 2])])
def test_trends(design, terms):
    line = Parameter(
        0, 10, 2, 0, 0, 0, 1, design=design, trend=[Parameter(0, 0, v, 0, 0, 0, 1) for v in terms]
    )
    assert [line.at(year, range(2000, 2011)) for year in (2000, 2005, 2010)] == approx([2, 4, 6])


def test_a_lambda_scales_the_ses_and_one_past_the_last_phase_is_not_used(convert):
    (index,) = load_stock(convert(lambdas="1 3 1 4 1\n1 3 5 0 1").path).indices
    assert index.known_cv[0] == approx(sqrt(expm1(0.15**2)))


def test_a_fault_among_the_compositions_loses_only_them(convert):
    imported = convert(DATA.replace("\n999\n", "\nx\n999\n"))
    assert not imported.problems and any("could not all be read (line" in item for item in imported.dropped)


def test_estimated_steepness_keeps_its_prior_and_not_its_estimate(convert):
    prior = load_stock(convert(steepness=PARTS["steepness"].replace("-1", "3")).path).productivity
    assert (prior.dist, prior.mu, prior.sigma) == ("normal", 0.6, 0.1)


def test_an_equilibrium_catch_gives_a_fished_start(convert):
    imported = convert(DATA.replace("-999 1 1 0 ", "-999 1 1 4 "), initial_f="0 1 0.06 0 1 0 -1")
    stock = load_stock(imported.path)
    curve = 1 / (1 + 19 ** ((90 - JULY) / 7.5))
    rates = median_dynamics(stock)[1].historic_f[0]
    assert rates == approx(0.03 * curve, rel=1e-3)  # one season of the two


def test_an_index_with_lambda_0_is_switched_off(convert):
    assert '"], use = false' in convert(lambdas="1 3 1 0 1").path.read_text()


def test_another_recruitment_function_is_never_made_up(convert):
    imported = convert(recruitment="2")
    assert any("function 2 (Ricker)" in item and "0.298" in item for item in imported.dropped)
    with pytest.raises(InputError, match="steepness"):
        load_stock(imported.path)


def test_without_its_wtatage_file_the_rest_is_kept(convert):
    imported = convert(control="1" + control_text()[1:])
    assert any("wtatage.ss" in item for item in imported.dropped) and imported.problems
    text = imported.path.read_text()
    assert "steepness = 0.5" in text and 'selectivity = "TRAWL"' in text


@pytest.mark.parametrize(("first_output", "warned"), [("0 0 1 2 3", True), ("0 0.5 1 2 3", False)])
def test_an_age_that_spawns_only_in_later_years_is_warned_of(convert, tmp_path, first_output, warned):
    rows = [f"-2000 {season} 1 1 1 {fleet} 1 2 3 4 5" for season in (1, 2) for fleet in range(-1, 5)]
    rows += [f"2000 1 1 1 1 -2 {first_output}", "-2001 1 1 1 1 -2 0 1 1 2 3"]
    (tmp_path / "wtatage.ss").write_text("\n".join(["4", *rows, "-9999 1 1 1 1 1 0 0 0 0 0"]))
    stock = load_stock(convert(control="1" + control_text()[1:]).path)
    assert ("ages that do not spawn in the first year" in stock.assumed.get("left out", "")) == warned


def test_fecundity_in_millions_is_not_taken_for_pups(convert):
    pups = load_stock(convert(eggs=[0, 0.1]).path)
    imported = convert(eggs=[0, 1e-7], out="millions")
    millions = load_stock(imported.path)
    assert (pups.biology.ssf_unit, millions.biology.ssf_unit) == ("pups", "fecundity units")
    assert millions.biology.fecundity == approx(1e-6 * pups.biology.fecundity, rel=1e-4)
    assert any("not in pups" in item for item in imported.needed)


@pytest.mark.parametrize(("lambdas", "listed"), [("", True), ("17 1 1 0 1", False)])
def test_a_ballpark_f_with_no_weight_is_no_difference(convert, lambdas, listed):
    imported = convert(control=control_text(lambdas=lambdas).replace("0.3\n-2001", "0.3\n2001"))
    assert any("ballpark" in item for item in imported.dropped) == listed


def test_a_mistyped_parameter_is_named(convert):
    with pytest.raises(InputError, match="'1o' is not a number, but it stands among the lines of spawner"):
        convert(steepness="0.2 1o 0.5 0.6 0.1 6 -1" + " 0" * 7)


def test_two_sexes_that_are_all_born_female_still_load(convert):
    females = [0.2, 20, 100, log(4), 0.001, 0.001, 1e-5, 3, 2, -log(3), -2, 0.1]
    both = lines([*females, *females[:8], 1, 1])
    control = control_text().replace(lines([*females, 1, 0.5]), both)
    stock = load_stock(convert(DATA.replace("-1 4 1 4", "2 4 1 4"), control).path)
    assert stock.biology.female_share == approx(1, abs=0.002)


def test_the_data_file_alone(cli, tmp_path):
    (tmp_path / "data.ss").write_text(DATA)
    assert "- The life history" in cli("import", "ss3", tmp_path / "data.ss", "--out", tmp_path / "out").out
    assert "life_history.m: This is not given" in cli("check", tmp_path / "out").err


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("#V3.24U\n" + DATA, "from Stock Synthesis 3.24, and only 3.30"),
        ("1971\n2001\n1\n12\n1\n1\n1\n1\nLINE%SURVEY\n0.5 0.5\n", "from before Stock Synthesis 3.30"),
        (control_text(), "begins as a control file does"),
        (DATA[: DATA.index("-9999")], "ends before the -9999 that ends the catches"),
        (DATA.replace("2002 1 1 20 0.1", "2002 1 1 20"), "line 15: A row of the catches needs 5 numbers"),
        (DATA.replace("2002 1 1 20 0.1", "2002 1 1 2,000 0.1"), "line 15: '2,000' is not a number"),
    ],
)
def test_a_faulty_data_file(convert, data, message):
    with pytest.raises(InputError, match=message):
        convert(data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rounds", [40, pytest.param(400, marks=pytest.mark.slow)])
def test_no_damage_gives_a_traceback(convert, rounds):
    rng, loaded = random.Random(rounds), 0
    for attempt in range(rounds):
        files = [[line.split() for line in text.splitlines() if line] for text in (DATA, control_text())]
        for _ in range(rng.choice([1, 2, 4])):
            line = rng.choice(rng.choice(files))
            place = 2 if len(line) == 14 else rng.randrange(len(line))
            line[place] = rng.choice(["0", "-1", "1", "2", "5", "24", "0.5", "-9999", "1e300", "x", ""])
        with suppress(InputError):
            load_stock(convert(*("\n".join(map(" ".join, file)) for file in files), out=str(attempt)).path)
            loaded += 1
    assert 0 < loaded < rounds
