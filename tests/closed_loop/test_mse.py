"""The closed loop, against projections, the literal model and the stated errors."""

import functools
import io
import json
import os

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from shark_bayes import InputError, Procedure, Scenario, mse, project
from shark_bayes.closed_loop import index
from shark_bayes.inference.ensemble import Ensemble
from shark_bayes.inference.storage import read_assessment
from tests.advice.small import Future, small
from tests.conftest import ROOT

EXACT = {"implementation_sd": 0, "index_sd": 0, "assessment_sd": 0}


@functools.cache
def stored(name="blacknose-base"):
    return read_assessment(ROOT / "posteriors" / f"{name}.nc")


def every_draw(fit, procedures, **settings):
    return mse(fit, procedures, replicates=int(np.isfinite(fit.values["f_msy"]).sum()), **settings)


def paths(result, name):
    """Of the first procedure."""
    return result.draws[name].to_numpy()[0]


@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize("form", ["plain", "everything"])
def test_without_errors_constant_rules_equal_projections(form, lag):
    fit = small(form)
    release = {"release": 0.6, "release_survival": 0.7}
    procedures = [Procedure("constant_catch", theta=300), Procedure(theta=0.8, **release)]
    scenarios = [
        Scenario(catch=300, fleet_effort={"trawl": 1}),
        Scenario(fleet_effort={"line": 0.8, "net": 0.8, "trawl": 1}, applies_to=["line", "net"], **release),
        Scenario(f=0),
    ]
    ours = every_draw(fit, procedures, years=12, lag=lag, managed=["line", "net"], **EXACT).draws
    theirs = project(fit, scenarios, years=12).draws.sel(year=ours["year"])
    for name in ("ssf_ssfmsy", "f_fmsy", "catch", "dead_discards"):
        assert_allclose(ours[name], theirs[name].to_numpy().swapaxes(0, 1), rtol=1e-6, atol=1e-12)


def test_f_msy_and_a_perfect_hockey_stick_settle_at_ssf_msy():
    procedures = [Procedure("f_msy", theta=1), Procedure("hockey_stick", theta=1, limit=0, trigger=0.01)]
    result = mse(stored("sharpnose-base"), procedures, replicates=10, years=300, lag=1, interval=1, **EXACT)
    assert_allclose(result.draws["ssf_ssfmsy"][:2, :, -1], 1, rtol=1e-3)
    assert result.table.loc["f_msy", "p_no_overfishing"] == 1


def test_the_hockey_stick_takes_the_literal_catch_of_the_stock_a_lag_ago():
    fit = small("plain")
    rule = Procedure("hockey_stick", theta=0.8, limit=0.1, trigger=9)
    result = every_draw(fit, rule, years=1, lag=3, max_change=np.inf, unit="numbers", **EXACT)
    future = Future(fit, 0)
    future.f = future.f[:9]  # the next year is 2009
    f = 0.8 * future.p["f_msy"] * (future.p["ssf_ssfmsy"][9] - 0.1) / 8.9
    expected = future.trying(future.effort_for("f", f))["catch"].sum()
    assert paths(result, "tac")[0, 0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("form", ["plain", "everything"])
def test_an_exact_index_is_the_literal_models(form):
    fit = small(form)
    future = Future(fit, 0)
    abundance = future.trying(future.current)["indices"]
    long = {at: each for at, each in enumerate(fit.stock.indices) if np.isfinite(each.values).sum() > 5}
    assert len(long) > 1
    for column, series in long.items():
        result = every_draw(fit, Procedure(), years=1, index=series.name, recruitment_sd=0, **EXACT)
        drift = future.p["catchability_dev"][np.isfinite(series.values), column][-1]
        expected = future.p["q"][column] * np.exp(drift) * abundance[column]
        assert paths(result, "observed_index")[0, 0] == pytest.approx(expected, rel=1e-6)


def log_errors(**settings):
    run = functools.partial(mse, stored(), Procedure(theta=0.3), years=60, implementation_sd=0, index="unc")
    exact = run(index_sd=0)
    return np.log(paths(run(**settings), "observed_index") / paths(exact, "observed_index")), exact


def test_the_index_has_the_stated_error_and_correlation():
    errors = log_errors(index_sd=0.4, index_rho=0.6)[0][:, 10:]
    assert errors.mean() == pytest.approx(0, abs=0.02)
    assert errors.std() == pytest.approx(0.4, rel=0.03)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.02)


def test_by_default_the_errors_carry_on_from_the_fits_residuals():
    column = stored().stock.index_names.index("unc")
    residuals = np.log(stored().stock.indices[column].values / stored().values["index_fit"][:, :, column])
    residuals = residuals[:, np.isfinite(residuals[0])]
    rho = (residuals[:, 1:] * residuals[:, :-1]).sum() / (residuals**2).sum()
    errors = log_errors()[0]
    assert errors.std() == pytest.approx(np.sqrt((residuals**2).mean()), rel=0.03)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == pytest.approx(rho, abs=0.03)
    persistent = log_errors(index_rho=0.95)[0]
    assert persistent[:, 0].mean() == pytest.approx(0.95 * residuals[:, -1].mean(), abs=0.04)


def test_creep_and_hyperstability_bias_the_index():
    creep, exact = log_errors(index_sd=0, catchability_creep=0.01)
    assert_allclose(creep, np.broadcast_to(np.arange(1, 61) * np.log(1.01), creep.shape))
    muted = log_errors(index_sd=0, index_power=0.25)[0]
    assert_allclose(np.diff(muted), -0.75 * np.diff(np.log(paths(exact, "observed_index"))), atol=1e-12)


def test_a_function_sees_only_lagged_reported_data():
    seen = []

    def steady(data):
        seen.append(data._replace(indices=data.indices.copy()))
        assert data.indices.base is None and data.catches.base is None
        data.indices[:] = 0
        return 1000

    settings = {"implementation_sd": 0, "implementation_bias": 1.5, "unreported": 0.2, "max_change": np.inf}
    result = mse(stored(), steady, replicates=2, years=7, **settings)
    assert [(data.year, data.years[-1]) for data in seen[::2]] == [(2006, 2004), (2009, 2007), (2012, 2010)]
    assert_allclose(seen[-1].indices[-5:], paths(result, "observed_index")[1, :5])
    assert_allclose(seen[-1].catches[-5:], 1500)
    assert_allclose(paths(result, "catch"), 1800)


def test_a_function_can_be_a_built_in_rule_and_meets_the_same_chance():
    def ratio(data):
        return 0.5 * data.indices[np.isfinite(data.indices)][-3:].mean() * data.catch_ref / data.index_ref

    result = mse(stored(), [ratio, Procedure("index_ratio", theta=0.5)], replicates=20, recruitment_sd=0.3)
    assert_allclose(result.draws["tac"][0], result.draws["tac"][1], rtol=1e-6)
    changes = paths(result, "tac")[:, 1:] / paths(result, "tac")[:, :-1]
    assert (changes[:, 0::3] == 1).all() and (changes[:, 1::3] == 1).all()
    assert (changes.min(), changes.max()) == pytest.approx((0.7, 1.3))


@pytest.mark.parametrize("answer", [np.nan, np.inf, -1, "10", None, True, [1, 2], ZeroDivisionError])
def test_a_faulty_function_is_reported_with_its_name_and_year(answer):
    def mine(data):
        return 10 if data.year < 2009 else 1 / 0 if answer is ZeroDivisionError else answer

    with pytest.raises(InputError, match="procedure 'mine', year 2009: The function"):
        mse(stored(), mine, replicates=2)


def test_the_default_rules_start_near_the_recent_catch():
    catch = np.sum([fleet.values for fleet in stored().stock.fleets], axis=0)
    first = mse(stored(), replicates=2, years=1, max_change=np.inf).draws["tac"].isel(replicate=0, year=0)
    assert_allclose(first.sel(procedure="index_target"), catch[-1])
    assert_allclose(first.sel(procedure=["index_ratio", "constant_catch"]), catch[-5:].mean())


def test_tuning_reaches_its_target_or_says_that_it_cannot():
    procedures = [Procedure(rule) for rule in ("index_ratio", "index_slope", "hockey_stick")]
    result = mse(stored(), procedures, replicates=200, years=20, tune=0.6)
    assert result.table["tuned"].tolist() == [True, True, True, None]
    assert_allclose(result.table["p_green"][:3], 0.6, atol=0.05)
    beyond = mse(stored("blacknose-published"), procedures[0], replicates=50, years=5, tune=0.9)
    assert not beyond.table["tuned"].iloc[0] and any("No θ gives" in text for text in beyond.warnings)


def test_each_robustness_trial_is_harder_on_an_index_rule():
    result = mse(stored(), Procedure("index_ratio"), replicates=100, robustness=True)
    trials = result.trials.query("procedure == 'index_ratio'")
    assert len(trials) == 4 and (trials["p_limit"] > result.table.loc["index_ratio", "p_limit"]).all()


def test_the_seed_decides_the_result_on_any_number_of_cores(monkeypatch):
    def result(cores, seed):
        monkeypatch.setattr(os, "cpu_count", lambda: cores)
        return mse(stored(), replicates=130, years=5, seed=seed).draws

    assert result(1, 3).identical(result(8, 3))
    assert not result(1, 3).identical(result(1, 4))


def test_an_ensemble_gives_replicates_by_weight():
    members = {"base": stored(), "published": stored("blacknose-published")}
    count = len(stored().values["r0"])
    pool = Ensemble("pool", "pool", members, [0.75, 0.25], ["Doubt."])
    result = mse(pool, replicates=round(count / 0.75), years=2)
    alone = every_draw(stored(), None, years=2)
    assert_allclose(result.draws["ssf_ssfmsy"][-1, :count], alone.draws["ssf_ssfmsy"][-1])
    assert result.draws["ssf_ssfmsy"][-1, count:].median() < 0.8 and "Doubt." in result.warnings


def test_a_catch_free_stock_gets_only_rules_on_effort():
    result = mse(stored("sandbar-base"), replicates=10)
    assert list(result.table.index) == ["constant_effort", "reference_f", "no_fishing"]
    assert result.table["catch"].isna().all()
    with pytest.raises(InputError, match="catch-free"):
        mse(stored("sandbar-base"), Procedure("index_ratio"))


def test_a_stock_without_a_usable_index_gets_no_index_rule(monkeypatch):
    monkeypatch.setattr(index, "SLOPE_POINTS", 99)
    assert list(mse(stored(), replicates=2).table.index)[:2] == ["hockey_stick", "constant_catch"]
    with pytest.raises(InputError, match="needs an index"):
        mse(stored(), Procedure("index_slope"))


@pytest.mark.parametrize(
    ("procedure", "settings", "message"),
    [
        (Procedure("index_ratio", release=1, release_survival=0.5), {}, "cannot be landed"),
        (None, {"index": "mml"}, "too few points"),
        (None, {"managed": "shrimps"}, "'shrimp'"),
        (None, {"rebuild_by": 2005}, "rebuild_by"),
        (None, {"replicates": 100_000, "years": 1000}, "Ask for fewer"),
    ],
)
def test_what_cannot_be_tested_is_refused(procedure, settings, message):
    with pytest.raises(InputError, match=message):
        mse(stored(), procedure, **settings)


def test_the_command_prints_and_writes_its_results(cli, tmp_path):
    (tmp_path / "p.toml").write_text('years = 12\n[[procedure]]\nname = "=<b>$x$"\nrule = "index_slope"')
    given = "mse", ROOT / "posteriors" / "blacknose-base.nc", "--procedures", tmp_path / "p.toml"
    given += "--replicates", 20, "--robustness"
    printed = json.loads(cli(*given, "--format", "json", "--out", tmp_path).out, parse_constant=pytest.fail)
    assert list(printed["procedures"]) == ["=<b>$x$", "no_fishing"]
    assert [each["last_year"] for each in printed["procedures"]["no_fishing"]["decades"]] == [2015, 2017]
    assert json.loads((tmp_path / "mse" / "blacknose-base.json").read_text()) == printed
    table = pd.read_csv(io.StringIO(cli(*given, "--format", "csv").out))
    assert len(table) == 10 and not table["procedure"].str.startswith("=").any()
    assert table["p_green"][0] == pytest.approx(printed["procedures"]["=<b>$x$"]["p_green"], rel=1e-5)
    page = (tmp_path / "mse" / "blacknose-base.html").read_text(encoding="utf-8")
    assert "do not bound R0" in page and "<b>" not in page and page.count("<img") == 5
    assert "P(green)" in cli(*given).out
