"""`review`, its verdict, and advice from its ensemble."""

import json
import logging
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import shark_bayes as sb
from shark_bayes.diagnostics.robustness import STATUS_COLUMNS, Robustness
from shark_bayes.inference.ensemble import write_ensemble
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.readers.grid import Cell
from shark_bayes.studies.ensemble import GridBatch
from tests.small import QUICK, copy_of_small, small, small_fit

GRID = "[grid.m]\nlow = { life_history.m = 0.2 }\nhigh = { weight = 3, life_history.m = 0.3 }"


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    return sb.review(copy_of_small(folder, GRID), peels=2, out=folder), folder


@pytest.fixture(scope="module")
def ensemble(tmp_path_factory):
    """Of two short fits that differ in M and in their number of draws."""
    folder, stock = tmp_path_factory.mktemp("ensemble"), small()
    other = stock.replace(biology=stock.biology.replace(m_shape=0.7 * stock.biology.m_shape))
    fits = {"base": small_fit(), "low M": assess(other, Settings(**QUICK | {"draws": 300}))}
    files = [sb.save_posterior(fit, folder / f"{at}.nc") for at, fit in enumerate(fits.values())]
    members = dict(zip(fits, zip(files, (1, 3), strict=True), strict=True))
    return write_ensemble(folder / "small.ensemble.json", "base", members, []), files


@pytest.mark.compiles
def test_no_check_is_left_unrun_and_the_first_screen_says_what_survives(reviewed):
    result, _ = reviewed
    assert "not run" not in set(result.checklist.table["outcome"]) and len(result.stress.dropna()) == 12
    first = result.report.read_text(encoding="utf-8").split("<nav>")[0]
    assert ("The verdict survives all 12" in first) == result.survives
    assert result.ensemble_status.sentence in first and "allows for the stress runs" in first
    assert result.ensemble_status.p_overfished == approx(result.grid["p_overfished"].iloc[-1])


@pytest.mark.compiles
def test_the_stress_runs_move_the_stock_as_biology_says(reviewed):
    result, folder = reviewed
    stored = folder / "posteriors" / "small-base.review"
    r0 = {path.stem: sb.summary(path).table.at["r0", "median"] for path in stored.glob("catches*.nc")}
    assert r0["catches-times-1-3"] / r0["catches-over-1-3"] == approx(1.3**2, rel=0.1)
    labels = [label.get_text() for label in sb.plot(result.posterior, "stress").axes[0].get_yticklabels()]
    medians, own = (
        result.stress.groupby("assumption")["ssf_ssfmsy"],
        result.status.table.at["ssf_ssfmsy", "median"],
    )
    spans = (medians.max().clip(lower=own) / medians.min().clip(upper=own))[labels]
    assert len(spans) == 6 and spans.is_monotonic_decreasing


@pytest.mark.compiles
def test_a_second_review_fits_nothing_and_a_later_report_keeps_it(reviewed, cli, caplog):
    result, folder = reviewed
    times = {path: path.stat().st_mtime_ns for path in folder.rglob("*.nc")}
    with caplog.at_level(logging.INFO):
        done = cli("review", folder / "stock", "--peels", 2, "--out", folder)
    assert done.code == 0 and "Stress runs" in done.out and str(result.ensemble) in done.out
    assert times == {path: path.stat().st_mtime_ns for path in folder.rglob("*.nc")}
    assert sb.checklist(result.posterior).table.equals(result.checklist.table)
    assert "stress" not in sb.checklist(small_fit("options"), folder=folder).table.index


@pytest.mark.compiles
def test_the_ensemble_is_the_weighted_mixture_and_gives_advice(reviewed, cli):
    result, _ = reviewed
    cells, pooled = result.grid.iloc[:-1], result.grid.iloc[-1]
    assert cells["stated_weight"].tolist() == [0.25, 0.75]
    assert pooled["p_overfished"] == approx(cells["weight"] @ cells["p_overfished"])
    advice = json.loads(cli("project", result.ensemble, "--f", 0, "--years", 2, "--format", "json").out)
    assert advice["run"] == "base.ensemble"
    assert 1 - advice["table"][0]["p_not_overfished"] == approx(pooled["p_overfished"], abs=0.02)


@pytest.mark.compiles
def test_a_cell_that_fails_a_check_is_screened_out(reviewed, tmp_path):
    batch = GridBatch({name: Cell(small(), 1 / 3) for name in "abc"}, Settings(), tmp_path)
    for name, fit in zip("abc", (reviewed[0].posterior, small_fit(), "It crashed."), strict=True):
        batch.add(name, fit if name == "c" else sb.inference.storage.as_assessment(fit))
    shutil.copy(reviewed[0].posterior, batch.paths["a"])
    table = batch.table().set_index("cell")
    assert table["weight"].tolist() == [1, 0, 0, 1] and "Effective sample size" in table.at["b", "problem"]
    warned = sb.project(batch.write(tmp_path / "a.ensemble.json", "base"), years=1).warnings
    assert any("screened out 67%" in text for text in warned)


@pytest.mark.parametrize(
    ("median", "chance", "words", "survives"),
    [
        (0.5, 0.95, "very likely overfished", True),
        (0.8, 0.8, "was likely overfished", True),
        (1.4, 0.1, "uncertain whether the stock was overfished", False),
    ],
)
def test_the_words_of_confidence_are_those_of_the_least_sure_run(median, chance, words, survives):
    status = sb.summary(small_fit())
    status.table.loc[["ssf_ssfmsy", "f_fmsy"], "median"] = 0.5, 2
    status = replace(status, p_overfished=0.99, p_overfishing=0.99, rests_on_r0=(), converged=True)
    row = dict(zip(STATUS_COLUMNS, [median, 0, 2, 2, 1, 3, chance, 0.99], strict=True))
    runs = Robustness(
        pd.DataFrame([row | {"assumption": "M", "change": "up", "problem": "", "outcome": "converged"}]),
        pd.DataFrame(columns=["cell", *STATUS_COLUMNS]),
    )
    assert words in runs.widened(status).sentence and (runs.check(status).outcome == "pass") == survives
    assert survives or "SSF/SSF_MSY crosses 1 in 1 of them: M up" in runs.finding(status)


@pytest.mark.parametrize(
    "scenario", [sb.Scenario(catch=9000), sb.Scenario(release=0.5, release_survival=0.8)]
)
def test_an_ensembles_projection_is_its_members_in_proportion(ensemble, scenario):
    path, files = ensemble
    pooled, *own = (sb.project(each, scenario, years=6).draws for each in (path, *files[::-1]))
    for name in ("ssf_ssfmsy", "f_fmsy", "catch", "ofl"):
        np.testing.assert_allclose(pooled[name], np.concatenate([each[name] for each in own]), rtol=1e-9)
    caught = 0.75 * own[0]["mean_fleet_catch"] + 0.25 * own[1]["mean_fleet_catch"]
    np.testing.assert_allclose(pooled["mean_fleet_catch"], caught)


def test_an_ensembles_rebuilding_limit_is_the_largest_that_meets_the_target(ensemble):
    path, files = ensemble
    plan = sb.rebuild(path)

    def chance(catch):
        years = plan.deadline - plan.start + 1
        ends = (sb.project(f, sb.Scenario(catch=catch), years=years).table.iloc[-1] for f in files)
        return np.dot([0.25, 0.75], [end["p_not_overfished"] for end in ends])

    assert chance(plan.max_catch) >= 0.7 - 1e-9 > chance(1.02 * plan.max_catch)


def test_a_changed_or_foreign_ensemble_is_refused(ensemble, tmp_path):
    path = shutil.copytree(ensemble[0].parent, tmp_path / "moved") / ensemble[0].name
    assert sb.project(path, years=1).ofl
    shutil.copy(path.with_name("0.nc"), path.with_name("1.nc"))
    with pytest.raises(sb.InputError, match=r"1\.nc has changed"):
        sb.project(path)
    path.write_text("[]")
    with pytest.raises(sb.InputError, match="not a shark-bayes ensemble"):
        sb.rebuild(path)
