"""What `check`, comparisons, retrospectives and the report say stays true on awkward inputs."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import shark_bayes as sb
from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.differences import unstated_differences
from shark_bayes.diagnostics.retrospective import stored_retrospective
from shark_bayes.diagnostics.robustness import STATUS_COLUMNS, Ending, Robustness, result_row
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import read_assessment
from shark_bayes.model.design import Design
from shark_bayes.model.missing_draws import NEED_REFERENCE
from shark_bayes.readers.description import describe
from shark_bayes.readers.grid import Cell
from shark_bayes.reporting.pages.comparison import status_caption, status_table
from shark_bayes.reporting.pages.fit import write_report
from shark_bayes.reporting.pages.retro import retro_section
from shark_bayes.stock.priors import fixed
from shark_bayes.stock.recruitment import median_alpha
from shark_bayes.stock.stress import stress_runs
from shark_bayes.studies.ensemble import GridBatch
from shark_bayes.studies.provenance import is_current
from shark_bayes.studies.retrospective import RetroBatch
from tests.conftest import ROOT
from tests.reporting.reviewed import Page
from tests.small import small, with_values
from tests.stocks import FORMS, lognormal, small_stock

REVIEWED = ROOT / "tests" / "released" / "format_2" / "reviewed"
POSTERIOR = REVIEWED / "posteriors" / "tiny-base.nc"


@pytest.fixture(scope="module")
def tiny():
    """A converged fit with two fleets that select every age, in 2009-2023."""
    return read_assessment(POSTERIOR)


def altered(fit, missing=0, **changes):
    """With another stock, and no reference points in the first ``missing`` draws of each chain."""
    posterior = fit.posterior.copy(deep=True)
    for name in set(NEED_REFERENCE) & set(posterior):
        posterior[name][:, :missing] = np.nan
    data = fit.groups["constant_data"].assign_attrs(stock=fit.stock.replace(**changes).model_dump_json())
    return Assessment(fit.groups | {"posterior": posterior, "constant_data": data})


def without_last_catches(stock):
    return [fleet.replace(values=np.r_[fleet.values[:-2], np.nan, np.nan]) for fleet in stock.fleets]


@pytest.mark.parametrize("form", FORMS)
def test_check_lists_the_prior_of_everything_that_the_model_estimates(form, tmp_path):
    stock = small_stock(tmp_path, **FORMS[form])
    listed = list(describe(stock)["priors"].values())
    for name, given in Design(stock).parameters.items():
        for prior in given if isinstance(given, list) else [given]:
            scale = name in ("effort_level", "effort_start_ratio") or (
                name == "q" and prior.dist == "loguniform"
            )
            if prior.free and not scale:
                assert str(prior) in listed, name
                listed.remove(str(prior))


def test_check_shows_a_depleted_start_in_place_of_historic_f(tmp_path):
    stock = small_stock(tmp_path, start={"depletion": lognormal(0.2, 0.4)})
    priors = describe(stock)["priors"]
    assert "0.2" in priors["start_depletion"] and "f_hist" not in priors


def test_a_default_prior_that_moves_with_a_run_is_pointed_out(tmp_path):
    def warned(recruitment, **changes):
        stocks = [small_stock(tmp_path, recruitment=recruitment, **own) for own in ({}, changes)]
        return " ".join(unstated_differences(dict(zip("ab", stocks, strict=True))))

    assert "different priors for R0" in warned({"r0": None}, catch={"multiplier": 2})
    assert not warned({"r0": lognormal(1e5, 1)}, catch={"multiplier": 2})
    assert not warned({"r0": None}, title="Only the title")
    assert "priors for pup survival" in warned({"pup_survival": None}, life_history={"m_multiplier": 0.8})
    assert "an SPR of 0.7 (b)" in warned({}, reference_points={"spr_proxy": 0.7})


def test_a_comparison_and_an_ensemble_carry_that_warning(tiny, tmp_path):
    default = {"R0 prior": "Lognormal: the default."}
    doubled = tiny.stock.r0.model_copy(update={"mu": np.log(1e5)})
    fits = {
        "a": altered(tiny, assumed=default, run="a"),
        "b": altered(tiny, assumed=default, run="b", r0=doubled),
    }
    assert any("50,000 in 'a', 100,000 in 'b'" in text for text in sb.compare(fits.values()).warnings)
    grid = GridBatch({name: Cell(fit.stock, 0.5) for name, fit in fits.items()}, Settings(), tmp_path)
    grid.rows = {name: result_row(fit) for name, fit in fits.items()}
    assert "different priors for R0" in grid.warnings[0]


def test_loo_is_refused_without_an_index(tiny):
    fit = altered(tiny, indices=[])
    with pytest.raises(sb.InputError, match="this run has no index"):
        sb.compare([fit, fit], loo=True)


def test_f_is_compared_and_pooled_in_the_last_year_with_a_catch(tiny):
    early = altered(tiny, run="early", fleets=without_last_catches(tiny.stock))
    assert status_caption(sb.compare([early])).startswith("Status in 2023, and F for 2021,")
    both = sb.compare([tiny, early], weights="equal")
    assert status_table(both)["Year of F"].tolist() == ["2023", "2021", "2021"]
    rate = tiny.values["f_fmsy"][:, -3]
    assert both.runs.at["ensemble", "p_overfishing"] == approx((rate > 1).mean())
    assert both.table.at[("ensemble", "f_fmsy"), "median"] == approx(np.median(rate), rel=0.01)


def test_a_retrospective_gives_no_f_after_the_last_catch(tiny, tmp_path):
    (survey,) = tiny.stock.indices
    fit = altered(tiny, fleets=without_last_catches(tiny.stock))
    stock = fit.stock.replace(indices=[survey, survey.replace(name="other")])
    batch = RetroBatch(stock, 1, tmp_path, Settings())
    for name in ("all data", "without other"):
        batch.add(name, fit)
    result = batch.finish()
    assert result.peels.groupby("quantity")["year"].max()[["ssf", "f"]].tolist() == [2023, 2021]
    table, caption = retro_section(result).tables["retro_leave_out"]
    assert "2023 (F in 2021)" in caption
    assert table.iloc[0, 1:].tolist() == table.iloc[1, 1:].tolist()
    assert table["F/F_MSY"][0].startswith(f"{np.median(tiny.values['f_fmsy'][:, -3]):#.3g}")


def test_an_index_too_short_to_hindcast_does_not_stop_the_retrospective(tmp_path):
    index = with_values(small().indices[0], **{f"y{year}": np.nan for year in range(2001, 2018)})
    batch = RetroBatch(small().replace(indices=[index]), 1, tmp_path, Settings())
    assert "hindcast of 2020" in batch.jobs
    shorter = small().replace(indices=[with_values(index, y2018=np.nan)])
    assert not sb.studies.retrospective._hindcast(shorter)


@pytest.mark.parametrize(
    ("outcome", "survives", "words"),
    [
        (Ending.CONVERGED, True, "survives all 2 stress runs"),
        (Ending.UNCONVERGED, False, "1 did not converge: M down"),
        (Ending.FAILED, False, "1 could not be fitted: M down"),
        (Ending.NO_REFERENCE, False, "1 had no reference points: M down"),
        (Ending.NOT_VIABLE, True, "cannot replace itself"),
    ],
)
def test_a_verdict_survives_only_runs_that_tested_it(tiny, outcome, survives, words):
    sound = result_row(tiny) | {"assumption": "M", "change": "up"}
    other = sound | {"change": "down", "outcome": outcome.value}
    if outcome not in (Ending.CONVERGED, Ending.UNCONVERGED):
        other |= dict.fromkeys(STATUS_COLUMNS, np.nan)
    runs = Robustness(pd.DataFrame([sound, other]), pd.DataFrame(columns=["cell", *STATUS_COLUMNS]))
    status = sb.summary(tiny)
    assert runs.survives(status) == survives == ("survives" in runs.finding(status))
    assert words in runs.finding(status)
    assert (runs.check(status).outcome == "pass") == (outcome == Ending.CONVERGED)
    assert not runs.survives(replace(status, converged=False))


def test_the_first_screen_says_which_refits_did_not_converge(tmp_path):
    examined = Review(POSTERIOR, None)
    examined.retrospective.unconverged["peel to 2022"] = "R-hat is 1.2"
    examined.robustness.stress.loc[0, "outcome"] = Ending.UNCONVERGED.value
    first = Page(write_report(examined, tmp_path)).text.split("Finding, and what to try next")[0]
    assert "1 did not converge: R0 prior ÷ 2" in first
    assert "did not converge, so the results that use them are unreliable: peel to 2022" in first


def test_runs_without_reference_points_get_no_status(tiny, tmp_path):
    lacking = altered(tiny, missing=50, run="lacking")
    assert result_row(lacking)["outcome"] == Ending.NO_REFERENCE
    pooled = sb.compare([tiny, lacking], weights="equal")
    assert status_table(pooled)["SSF/SSF_MSY"].tolist()[1:] == ["not defined"] * 2
    assert (
        json.loads(json.dumps(pooled.to_dict(), allow_nan=False))["runs"]["ensemble"]["p_overfished"] is None
    )
    sb.write_comparison(pooled, tmp_path / "pooled.html")
    # A twentieth of the weight on a run that lacks them in half its draws leaves the ensemble enough.
    assert 0 < sb.compare([tiny, lacking], weights=[19, 1]).runs.at["ensemble", "p_overfishing"] < 1

    batch = RetroBatch(lacking.stock, 1, tmp_path, Settings())
    batch.add("all data", lacking)
    json.dumps(batch.finish().to_dict(), allow_nan=False)
    examined = Review(lacking, tmp_path)
    examined.robustness = Review(POSTERIOR, None).robustness
    assert stored_retrospective(lacking, tmp_path)
    text = Page(write_report(examined, tmp_path)).text
    assert "gives no verdict on status" in text and "mark MSY" not in text and " nan" not in text


def test_a_productivity_run_is_named_for_the_change_that_it_could_make():
    stock = small().replace(productivity=fixed(0.95))
    up = next(run for run in stress_runs(stock) if run.assumption == "Productivity" and "×" in run.change)
    reached = (median_alpha(up.stock) - 1) / (median_alpha(stock) - 1)
    assert float(up.change[2:]) == approx(reached, abs=0.01) and reached < 1.3


def test_the_figure_of_f_by_fleet_stacks_the_medians_of_every_draw(tiny):
    many = {
        name: group.isel(draw=np.arange(300) % 100, missing_dims="ignore")
        for name, group in tiny.groups.items()
    }
    rates = -12 * np.log1p(-tiny.values["f_fleet"] / 12)
    corners = sb.plot(Assessment(many), "f_by_fleet").axes[0].collections[-1].get_paths()[0].vertices
    for year, total in zip(tiny.stock.years, np.median(rates, axis=0).sum(axis=1), strict=True):
        left, right = (set(corners[np.isclose(corners[:, 0], year + half), 1]) for half in (-0.5, 0.5))
        assert max(left & right) == approx(total)


def test_a_cell_of_a_grid_knows_when_its_stock_file_has_changed(tmp_path):
    file = (
        shutil.copytree(REVIEWED, tmp_path / "stock", ignore=shutil.ignore_patterns("posteriors"))
        / "stock.toml"
    )
    cell = read_assessment(POSTERIOR.with_suffix(".review") / "grid-1.nc").stock
    assert is_current(cell, file)
    file.write_text(file.read_text().replace("m_multiplier = 0.9", "m_multiplier = 0.8"))
    assert is_current(cell, file) is False
