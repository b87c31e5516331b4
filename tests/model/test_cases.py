"""Simulated stocks in situations that invite a confident wrong answer."""

import functools
import shutil
from pathlib import Path

import numpy as np
import pytest

import shark_bayes as sb
from shark_bayes.diagnostics.stock_size import r0_is_bounded
from shark_bayes.inference import profile_optimiser
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.stock.priors import Parameter

CASES = Path(__file__).with_name("cases")
SHORT = Settings(chains=2, draws=400, tune=200)


@functools.cache
def fitted(case, run="base"):
    return assess(sb.load_stock(CASES / case, run), SHORT)


def status(case, run="base"):
    return sb.summary(fitted(case, run))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3])
def test_a_stock_at_three_per_cent_converges_at_the_defaults(seed):
    result = sb.summary(sb.fit(CASES / "depleted", seed=seed, progress=False))
    assert result.converged
    assert result.table.at["ssf_ssf0", "lower"] < 0.03 < result.table.at["ssf_ssf0", "upper"]


def test_a_first_year_fraction_that_nothing_can_fit_is_warned_of():
    assert any("start.depletion" in text for text in status("fished-start").warnings)


def test_a_start_given_as_depletion_is_that_of_the_first_year(tmp_path):
    path = shutil.copytree(CASES / "fished-start", tmp_path / "stock") / "stock.toml"
    run = (
        '\n[runs.half]\nextends = "without"\nstart.depletion = { dist = "lognormal", median = 0.5, cv = 0.1 }'
    )
    path.write_text(path.read_text() + run)
    values = assess(sb.load_stock(path, "half"), SHORT, profile=False).values
    np.testing.assert_allclose(values["ssf_ssf0"][:, 0], values["start_depletion"], rtol=0.04)
    for year, truth in ((0, 0.51), (-1, 0.43)):
        low, high = np.quantile(values["ssf_ssf0"][:, year], [0.05, 0.95])
        assert low < truth < high


def test_years_before_any_catch_leave_the_r0_prior_alone():
    assert sb.load_stock(CASES / "leading-zeros", "padded").r0 == sb.load_stock(CASES / "leading-zeros").r0


def test_f_status_is_for_the_last_year_with_a_catch():
    late, cut = status("late-index"), status("late-index", "to_2022")
    assert late.table.at["f_fmsy", "median"] == pytest.approx(cut.table.at["f_fmsy", "median"], rel=0.15)
    assert late.p_overfishing < 0.01 and "F/F_MSY in 2022" in str(late) and "SSF/SSF0 in 2023" in str(late)


@pytest.mark.parametrize("run", ["base", "placeholder"])
def test_a_closed_fleet_that_still_takes_a_few_fish_changes_nothing(run):
    few, none = (fitted("closed-fleet", each) for each in (run, "zeros"))
    for name in ("ssf_ssf0", "cv"):
        assert np.median(few.last(name)) == pytest.approx(np.median(none.last(name)), rel=0.05)
    assert np.median(none.last("ssf_ssf0")) == pytest.approx(0.46, abs=0.05)


def test_a_profile_that_stops_early_gives_no_verdict(monkeypatch):
    monkeypatch.setattr(profile_optimiser, "MOST_ITERATIONS", 1)
    fit = assess(sb.load_stock(CASES / "closed-fleet"), SHORT)
    assert r0_is_bounded(fit) is None
    assert sb.checklist(fit).table.at["stock_size", "outcome"] == "not run"
    assert any("could not be checked" in text for text in sb.summary(fit).warnings)


@pytest.mark.slow
def test_an_estimated_effort_process_keeps_the_warning_on_r0():
    stock = sb.load_stock("sharpnose")
    rho, sd = (
        Parameter(dist="uniform", lower=0, upper=0.99),
        Parameter(dist="lognormal", mu=np.log(0.5), sigma=1),
    )
    fleets = [f.replace(process="steady", effort=f.effort.replace(rho=rho, sd=sd)) for f in stock.fleets]
    fit = assess(stock.replace(fleets=fleets), SHORT)
    assert r0_is_bounded(fit) is False
    assert np.ptp(fit.groups["r0_profile"]["log_density"].to_numpy()[-3:]) < 0.5
