"""An ensemble as an assessment: its file, summary and report. Nothing is fitted."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import shark_bayes as sb
from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.ensemble_status import ensemble_summary
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.ensemble import Ensemble, read_ensemble
from shark_bayes.inference.storage import read_assessment
from shark_bayes.reporting.pages.ensemble import ensemble_of_review
from shark_bayes.studies.provenance import stale_warnings
from tests.reporting.reviewed import Page
from tests.studies.test_statements import POSTERIOR, REVIEWED, altered, without_last_catches

RELEASED = POSTERIOR.with_suffix(".ensemble.json")


@pytest.fixture(scope="module")
def tiny():
    return read_assessment(POSTERIOR)


def scaled(fit, thin=1, **factors):
    """With some variables multiplied, and every so many draws."""
    groups = {k: g.isel(draw=slice(None, None, thin), missing_dims="ignore") for k, g in fit.groups.items()}
    posterior = groups["posterior"]
    posterior = posterior.assign({name: posterior[name] * factor for name, factor in factors.items()})
    return Assessment(groups | {"posterior": posterior})


def unconverged(fit):
    measures = fit.groups["convergence"]
    return Assessment(fit.groups | {"convergence": measures.assign(r_hat=measures["r_hat"] + 0.2)})


def pooled(weights=(0.5, 0.5), **members):
    return ensemble_summary(Ensemble("pool", "pool.ensemble", members, list(weights), []))


def stored(folder, **fits):
    return [sb.save_posterior(fit, folder / f"{name}.nc") for name, fit in fits.items()]


def test_the_status_is_that_of_the_draws_repeated_in_proportion_to_their_weights(tiny):
    other = scaled(tiny, thin=2, ssf_ssfmsy=0.6, f_fmsy=1.5, r0=2)
    status = pooled((0.75, 0.25), other=other, tiny=tiny)
    for name in ("ssf_ssfmsy", "f_fmsy", "r0", "msy"):
        draws = np.concatenate([tiny.last(name), *[other.last(name)] * 6])
        for column, share in (("lower", 0.05), ("median", 0.5), ("upper", 0.95)):
            mark = status.table.at[name, column]
            assert (draws < mark).mean() <= share + 1e-9 and share - 1e-9 <= (draws <= mark).mean()
    assert status.p_overfished == approx(status.members["weight"] @ status.members["p_overfished"])
    assert status.p_overfishing == approx(status.members["weight"] @ status.members["p_overfishing"])


def test_one_run_pooled_with_itself_says_what_that_run_says(tiny):
    alone = sb.summary(tiny)
    status = pooled(a=tiny, b=tiny)
    assert status.sentence == alone.sentence and status.notes == alone.notes
    assert status.table[["label", "unit"]].equals(alone.table[["label", "unit"]])
    assert (status.r0_bounded, status.rests_on_r0) == (alone.r0_bounded, alone.rests_on_r0)


def test_members_that_disagree_are_not_hidden_by_the_pooled_figures(tiny):
    size = np.median(tiny.last("ssf_ssfmsy"))
    status = pooled(
        (0.8, 0.2), high=scaled(tiny, ssf_ssfmsy=5 / size), low=scaled(tiny, ssf_ssfmsy=0.2 / size)
    )
    assert "from 0.200 to 5.00" in status.spread
    assert "overfished: that is more likely than not in 1 of them, with 20% of the weight" in status.spread


def test_a_member_that_fails_its_checks_fails_the_ensemble_and_warns_its_advice(tmp_path):
    good = read_assessment(POSTERIOR.with_suffix(".review") / "grid-1.nc")
    files = stored(tmp_path, good=good, bad=unconverged(altered(good, run="short")))
    path = sb.compare(files, weights=[9, 1], out=tmp_path).ensemble
    status = sb.summary(path)
    assert not status.converged and status.outcome == "fail" and "with 10% of the weight" in status.verdict
    assert status.members["failed"].tolist() == [[], ["R-hat"]]
    failure = "The member short fails these checks, and is pooled all the same: R-hat."
    assert status.warnings.count(failure) == 1 and failure in sb.project(path, years=1).warnings


def test_a_member_stored_without_its_checks_does_not_pass_them(tiny):
    bare = Assessment({name: group for name, group in tiny.groups.items() if name != "log_likelihood"})
    assert pooled([1.0], bare=bare).outcome == "warn"


def test_one_member_with_an_unbounded_r0_makes_the_ensemble_rest_on_it(tiny):
    sharpnose = read_assessment(REVIEWED.parent / "posteriors" / "sharpnose-base.nc")
    alone = sb.summary(sharpnose)
    assert alone.r0_bounded is False
    unprofiled = Assessment({name: group for name, group in sharpnose.groups.items() if name != "r0_profile"})
    status = pooled((0.9, 0.1), other=unprofiled, loose=sharpnose)
    assert status.r0_bounded is False and "very likely" not in status.sentence
    assert "depends on what is assumed about stock size" in status.sentence
    assert any(text.startswith("loose: The data do not bound R0") for text in status.warnings)


@pytest.mark.parametrize(("weight", "has_status"), [(0.04, True), (0.5, False)])
def test_missing_reference_points_count_by_their_weight(tiny, weight, has_status):
    status = pooled((1 - weight, weight), tiny=tiny, lacking=altered(tiny, missing=10**6))
    assert status.reference_missing == approx(weight)
    assert status.sentence.startswith("No status can be given") != has_status
    assert (json.loads(json.dumps(status.to_dict(), allow_nan=False))["p_overfished"] is None) != has_status
    assert any("100% of lacking" in text for text in status.warnings)


def test_quantities_in_other_units_are_not_pooled(tiny):
    other_yield = "numbers" if tiny.stock.yield_in == "weight" else "weight"
    status = pooled(a=tiny, b=altered(tiny, yield_in=other_yield))
    assert "msy" not in status.table.index and "r0" in status.table.index
    assert status.notes[-1].endswith("in every member: MSY.")
    assert any("different reference points" in text for text in status.warnings)


def test_each_member_keeps_its_own_definition_of_status(tiny):
    limit = float(np.median(tiny.last("ssf_ssfmsy")))
    halved = scaled(tiny, ssf_ssfmsy=0.75 / limit)
    status = pooled(usual=halved, lenient=altered(halved, msst=0.5, status_years=3))
    size = halved.values["ssf_ssfmsy"]
    assert status.p_overfished == approx(((size[:, -1] < 1).mean() + (size[:, -3:].mean(1) < 0.5).mean()) / 2)
    assert status.threshold == "SSF_MSY or 0.5 SSF_MSY" and status.ssf_period == "2023 or 2021-2023"
    assert any("different thresholds" in text for text in status.warnings)


def test_f_is_pooled_in_the_last_year_in_which_every_member_has_a_catch(tiny):
    status = pooled(a=tiny, b=altered(tiny, fleets=without_last_catches(tiny.stock)))
    assert "in 2021" in status.sentence and status.table.at["f_fmsy", "label"].endswith("in 2021")
    assert status.p_overfishing == approx((tiny.values["f_fmsy"][:, -3] > 1).mean())


def test_compare_writes_an_ensemble_that_moves_with_its_members(cli, tmp_path):
    files = sorted(shutil.copytree(POSTERIOR.with_suffix(".review"), tmp_path / "a" / "fits").glob("*.nc"))
    done = cli("compare", *files, "--weights", "1,3", "--name", "panel", "--out", tmp_path / "a")
    assert done.code == 0 and "tiny-panel.ensemble.json" in done.out
    path = shutil.move(tmp_path / "a", tmp_path / "b") / "posteriors" / "tiny-panel.ensemble.json"
    members = json.loads(cli("summary", path, "--format", "json").out)["members"]
    assert [row["weight"] for row in members.values()] == [0.75, 0.25]
    assert "single posterior" in cli("compare", path, "--out", tmp_path).err


def test_any_member_from_earlier_inputs_is_named(tiny, tmp_path):
    stock_file = shutil.copytree(REVIEWED, tmp_path / "stock") / "stock.toml"
    current = altered(tiny, **dict(sb.load_stock(stock_file)))
    earlier = altered(current, spr_proxy=0.6)
    for fit in (current, earlier):
        fit.attrs["stock_file"] = "stock/stock.toml"
    files = stored(tmp_path, current=current, earlier=earlier)
    for weights, count in (([1, 0], 0), ([3, 1], 1)):
        ensemble = read_ensemble(sb.compare(files, weights=weights, out=tmp_path).ensemble)
        assert sum("such as base (2)" in text for text in stale_warnings(ensemble)) == count


def test_what_is_not_one_assessment_gets_no_file(tiny, tmp_path):
    files = stored(tmp_path, one=tiny, other=altered(tiny, name="other"))
    both = sb.compare(files, weights="equal", out=tmp_path)
    assert both.ensemble is None and any("No ensemble file was written" in text for text in both.warnings)
    with pytest.raises(sb.InputError, match="save_posterior"):
        sb.compare([tiny, tiny], weights="equal", out=tmp_path)
    with pytest.raises(sb.InputError, match="cannot be part of a file's name"):
        sb.compare(files[:1], weights="equal", out=tmp_path, name="../up")
    (tmp_path / "posteriors" / "tiny-base.review").mkdir(parents=True)
    clash = sb.compare(files[:1], weights="equal", out=tmp_path, name="base")
    assert any("a review's ensemble" in text for text in clash.warnings)
    assert not list(tmp_path.rglob("*.json"))


def test_runs_with_other_fleets_give_a_status_but_no_advice(tiny):
    first, second = tiny.stock.fleets
    renamed = altered(tiny, fleets=[first, second.replace(name="other")])
    ensemble = Ensemble("pool", "pool.ensemble", {"one": tiny, "two": renamed}, [0.5, 0.5], [])
    status = ensemble_summary(ensemble)
    assert status.p_overfished == approx(sb.summary(tiny).p_overfished) and "two: weight 0.5" in str(status)
    with pytest.raises(sb.InputError, match="differ in their fleets"):
        sb.project(ensemble)


def test_a_released_ensemble_has_a_report_and_allows_for_its_reviews_stress_runs(tmp_path):
    status = sb.summary(RELEASED)
    assert len(status.other_chances["ssf_ssfmsy"]) == 10 and "as well as the ensemble" in status.sentence
    path = sb.report(RELEASED, tmp_path, export="svg")
    text = Page(path).text
    assert path.name == "tiny-base.ensemble.html" and status.sentence in text.split("Pooled status")[0]
    assert status.verdict in text and sb.project(RELEASED, years=1).sentence[:40] in text
    members = pd.read_csv(path.with_suffix("") / "ensemble_weights.csv")
    assert members["weight"].tolist() == [0.75, 0.25]


@pytest.mark.compiles
def test_a_review_with_a_grid_leads_with_its_ensemble_unless_that_cannot_be_read(tmp_path):
    folder = shutil.copytree(REVIEWED, tmp_path / "copy") / "posteriors"
    before, _, after = Page(sb.report(folder / POSTERIOR.name, tmp_path)).text.partition("From here on")
    assert sb.summary(RELEASED).sentence in before and "as well as this fit" in after
    # This review screened out a cell that the ensemble's file has had put back.
    assert "edited since the review" in before and "Stated weight" in before
    (folder / "tiny-base.review" / "grid-1.nc").unlink()
    pooled_part, warnings = ensemble_of_review(Review(folder / POSTERIOR.name, None))
    assert pooled_part is None and "grid-1.nc, is not there" in warnings[0]
