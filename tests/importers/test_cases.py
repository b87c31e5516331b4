"""Small models with one option each that is easily misread, and the values that are right for them."""

from math import exp, expm1, sqrt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from shark_bayes import InputError, check_stock, import_jabba, import_ss3, load_stock
from shark_bayes.importers.ss3.biology import Population
from shark_bayes.importers.ss3.control import read_control
from shark_bayes.importers.ss3.data import read_data
from shark_bayes.stock.arrays import selectivities
from tests.importers.test_ss3 import kept
from tests.stocks import some_draw

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def imported(tmp_path):
    def run(name, *edits):
        for file in ("data.ss", "control.ss"):
            text = (CASES / name / file).read_text()
            for old, new in edits:
                text = text.replace(old, new)
            (tmp_path / file).write_text(text)
        return import_ss3(tmp_path / "data.ss", control=tmp_path / "control.ss", out=tmp_path / "out")

    return run


def table(account, name="life_history.csv"):
    return pd.read_csv(account.path.with_name(name), index_col=0)


def test_offsets_of_old_fish_from_young(imported, tmp_path):
    assert table(imported("offset-method-3"))["m"].iloc[-1] == approx(0.15 * exp(0.3), rel=1e-5)
    data = read_data(tmp_path / "data.ss")
    growth = Population(data, read_control(tmp_path / "control.ss", data)).females[0].growth
    assert growth.sd(0)[-1] / growth.length(0)[-1] == approx(0.1 * exp(0.4))


def test_lorenzen_m_is_of_mid_year_lengths(imported):
    assert table(imported("lorenzen-m"))["m"].loc[1:3].to_numpy() == approx([0.283, 0.246, 0.220], abs=5e-4)


def test_one_sex_spawns_whole_unless_the_file_says_otherwise(imported):
    assert check_stock(imported("one-sex-steepness").path)["steepness"] == approx(0.585, abs=1e-3)


def test_one_sex_with_a_share_of_females(imported):
    account = imported("one-sex-steepness", ("1 20 1 2", "-1 20 1 2"))
    assert check_stock(account.path)["steepness"] == approx(0.419, abs=1e-3)


def test_females_offset_from_males(imported):
    assert kept(load_stock(imported("female-selectivity").path), "LINE").argmax() + 1 == 8


def test_age_pattern_14_repeats_and_shifts(imported):
    curve = table(imported("age-pattern-14"))["selectivity_LINE"]
    assert curve[1] == approx(0.98, abs=5e-3) and curve.loc[2:].min() > 0.995


def test_age_pattern_20_is_cut_at_both_ends(imported):
    curve = table(imported("age-pattern-20"))["selectivity_LINE"]
    assert curve[2] <= 1.1e-6 < curve[3] and curve[5] != curve[6] and (curve.loc[6:] == curve[6]).all()


def test_initial_f_is_scaled_with_its_curve(imported):
    fixed = ("0 1 0.1 0 1 0 1\n", "0 1 0.1 0 1 0 -1\n")
    (fishing,) = load_stock(imported("initial-f-scale", fixed).path).initial_fishing
    assert not fishing.f.free and fishing.f.mu == approx(0.1 * 0.305, rel=5e-3)


def test_a_prior_on_initial_f_is_scaled_too_and_its_estimate_is_not_used(imported):
    lognormal = ("0 1 0.1 0 1 0 1\n", "0 1 0.1 -2 0.4 3 1\n")
    stock = load_stock(imported("initial-f-scale", lognormal).path)
    prior = stock.initial_fishing[0].f
    assert (exp(prior.mu), prior.sigma) == approx((exp(-2) * 0.305, 0.4), rel=5e-3)
    assert "initial F" not in stock.assumed.get("fitted differently", "")


@pytest.mark.parametrize(("weight", "se"), [(1, 0.1), (4, 0.05), (0, None)])
def test_an_equilibrium_catch_is_fitted_with_its_lambda(imported, weight, se):
    weighted = ("-9999 1 1 1 1", f"9 1 1 {weight} 1\n-9999 1 1 1 1")
    catches = load_stock(imported("initial-f-scale", weighted).path).tables.get("equilibrium_catch")
    found = catches and [*catches["catch"], *catches["cv"]]
    assert found == (se and approx([4, sqrt(expm1(se**2))], rel=5e-3))


def test_a_start_off_the_recruitment_curve_is_kept(imported):
    # 0.637 without fishing on age 0, which this fleet selects.
    start = some_draw(load_stock(imported("fished-start").path), initial_f=[0.04])["ssf_ssf0"][0]
    assert start == approx(0.637 * exp(-0.04), abs=0.003)


def test_an_index_of_spawning_output(imported):
    stock = load_stock(imported("spawning-index").path)
    (index,), output = stock.indices, stock.biology.fecundity
    assert (index.unit, index.month) == ("numbers", 1)
    assert selectivities(stock)[index.selectivity] == approx(output / output.max(), abs=1e-5)


def test_an_index_of_depletion_is_relative(imported):
    account = imported("spawning-index", ("2 30 0 0", "2 34 0 0"))
    assert "relative = true" in account.path.read_text()


def test_lambda_and_added_se_outlast_an_unusual_growth_model(imported):
    account = imported("lambda-lost")
    assert "use = false" in account.path.read_text() and "weight" in table(account)
    assert table(account, "index_se.csv")["SURVEY"].to_numpy() == approx(0.5)
    assert "No index" in account.problems[0]


def test_each_block_of_q_is_an_index(imported):
    indices = load_stock(imported("q-block-merged").path).indices
    years = {index.name: 2001 + np.flatnonzero(~np.isnan(index.values)) for index in indices}
    assert years["SURVEY_A"].max() == 2010 and years["SURVEY_A_from2011"].min() == 2011


def test_a_catch_multiplier_divides(imported):
    assert load_stock(imported("catch-multiplier-inverted").path).fleets[0].values[0] == approx(200)


def test_an_estimated_catch_multiplier_keeps_its_prior_as_a_reciprocal(imported):
    edit = ("-99 999 0.5 0.5 1 0 -1", "0 999 0.5 -0.916291 0.3 3 2")  # lognormal, with a median of 0.4
    fleet = load_stock(imported("catch-multiplier-inverted", edit).path).fleets[0]
    (prior,) = fleet.multipliers.values()
    assert (fleet.values[0], prior.median, prior.sigma) == approx((100, 2.5, 0.3), rel=0.01)


def test_a_catch_multiplier_in_blocks_divides_by_year(imported, tmp_path):
    lines = (CASES / "catch-multiplier-inverted" / "control.ss").read_text().splitlines()
    (line,) = (line for line in lines if "Catch_Mult" in line)
    blocked = " ".join([*line.split()[:12], "1", "2"])
    share = lines[lines.index(line) + 1]
    edits = [(f"{line}\n{share}", f"{blocked}\n{share}\n0 9 0.25 0 1 0 -1")]
    catch = table(imported("catch-multiplier-inverted", *edits), "catch.csv")["LONGLINE"]
    rows = read_data(tmp_path / "data.ss").catch.query("fleet == 2 and year > 0")
    assert catch.to_numpy() == approx(rows["value"] * np.where(rows["year"] > 2010, 4, 2))


def test_numbered_years_are_renumbered(imported):
    account = imported("years-from-one")
    stock = load_stock(account.path)
    assert (stock.first_year, stock.last_year) == (2001, 2020) and "renumbered" in account.carried[0]
    assert table(account, "indices.csv").index.min() >= 2001


def test_numbered_years_in_jabba(tmp_path):
    account = import_jabba(
        *(CASES / "jabba-numbered-years" / f"{n}.csv" for n in ("catch", "cpue")), out=tmp_path
    )
    assert account.carried[0] == "Years 1 to 25, renumbered 2001 to 2025."
    for ours, theirs in (("catch.csv", "catch.csv"), ("indices.csv", "cpue.csv")):
        given = pd.read_csv(CASES / "jabba-numbered-years" / theirs, index_col=0).iloc[:, 0]
        assert table(account, ours).iloc[:, 0].to_dict() == given.rename(lambda year: year + 2000).to_dict()


def test_catch_errors_stay_as_given(imported):
    account = imported("lorenzen-m", (" 0.1\n", " 0.01\n"), ("2003 1 1 8 0.01", "2003 1 1 8 0.3"))
    text = account.path.read_text()
    assert f"cv = 0.01, error_lambda_by_year = {{ 2003 = {sqrt(expm1(0.09)) / 0.01:.3g} }}" in text
    assert "[effort]" not in text and not account.problems


def test_lines_that_fit_no_pattern_stop_the_fit_and_are_said_last(imported, cli, tmp_path):
    account = imported("female-selectivity", ("24 0 4 0", "24 0 0 0"))
    with pytest.raises(InputError, match=r"fleets\.LINE\.selectivity"):
        load_stock(account.path)
    files = (tmp_path / "data.ss", "--control", tmp_path / "control.ss")
    last = cli("import", "ss3", *files, "--out", tmp_path / "again").out.split("cannot be fitted yet:")[1]
    assert "fleets.LINE.selectivity" in last and "shark-bayes fit" not in last
