import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

from shark_bayes import (
    InputError,
    compare,
    load_stock,
    save_posterior,
    sensitivity,
    summary,
    write_comparison,
)
from shark_bayes.diagnostics.cautions import brief
from shark_bayes.diagnostics.loo import score_points
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import read_assessment
from shark_bayes.reporting.pages.comparison import sensitivity_section, status_table
from shark_bayes.stock.peeling import peel
from shark_bayes.stock.resolved import PublishedResult
from shark_bayes.studies.provenance import stock_file_mark
from tests.conftest import ROOT
from tests.small import QUICK, QUICK_FLAGS, SMALL, copy_of_small, small, small_fit


def refit(run, **changes):
    return assess(small().replace(run=run, **changes), Settings(**QUICK), profile=False)


def relabelled(fit, thin=1, **changes):
    groups = {k: g.isel(draw=slice(None, None, thin), missing_dims="ignore") for k, g in fit.groups.items()}
    stock = fit.stock.replace(**changes).model_dump_json()
    return Assessment(groups | {"constant_data": groups["constant_data"].assign_attrs(stock=stock)})


def test_the_table_is_each_run_s_summary_with_its_published_values():
    published = PublishedResult(run="A", source="", estimates={"f_fmsy": 2.5}, suspect=["f_fmsy"])
    fits = [relabelled(small_fit(), published=published), small_fit("options")]
    result = compare(fits)
    for label, fit in zip(("base", "options"), fits, strict=True):
        assert result.table.loc[label, "median"].equals(summary(fit).table["median"])
        assert result.cautions[label] == summary(fit).warnings != []
    quantities = json.loads(json.dumps(result.to_dict(), allow_nan=False))["runs"]["base"]["quantities"]
    assert (quantities["f_fmsy"]["published"], quantities["f_fmsy"]["published_suspect"]) == (2.5, True)
    assert result.warnings[0].startswith("Every run: The sampler has not converged")


def test_an_ensemble_is_the_weighted_mixture_whatever_the_numbers_of_draws():
    long, short = small_fit(), relabelled(small_fit("options"), thin=2)
    result = compare([long, short, small_fit("catch_free")], weights=[1, 3, 0])
    # 200 draws once and 100 draws six times are a quarter and three quarters of the pool.
    pooled = np.concatenate([long.last("f_fmsy"), *[short.last("f_fmsy")] * 6])
    row = result.table.loc["ensemble", "f_fmsy"]
    for column, share in (("lower", 0.05), ("median", 0.5), ("upper", 0.95)):
        assert (pooled < row[column]).mean() <= share <= (pooled <= row[column]).mean()
    assert result.runs.loc["ensemble", "p_overfishing"] == pytest.approx((pooled > 1).mean())
    assert result.runs["weight"].tolist() == [0.25, 0.75, 0, 1]
    assert not result.runs.loc["ensemble", "converged"]
    assert "r0" not in result.table.loc["small_catch_free-base"].index


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, np.nan], [1, np.inf], ["a", "b"], "heavy", 2])
def test_bad_weights_are_refused_before_any_file_is_read(weights):
    with pytest.raises(InputError, match="Give 2 numbers"):
        compare(["absent.nc", "absent.nc"], weights=weights)


def test_different_years_are_compared_but_not_pooled():
    fits = [small_fit(), assess(peel(small(), 2018), Settings(**QUICK), profile=False)]
    table = status_table(compare(fits))
    assert table["Year"].tolist() == ["2020", "2018"] and table["Run"][1].startswith("base (2)")
    with pytest.raises(InputError, match="different years cannot be pooled"):
        compare(fits, weights="equal")


def test_loo_matches_plain_importance_sampling_and_ranks_a_wrong_model_last():
    stock = small()
    noisy = refit(
        "noisy", indices=[index.replace(known_cv=1 + index.known_cv) for index in stock.indices[::-1]]
    )
    loo = compare([noisy, small_fit()], loo=True).loo
    pointwise = small_fit().groups["log_likelihood"]["log_index"].to_numpy().reshape(200, -1)
    assert loo.loc["base", "elpd"] == pytest.approx(
        (np.log(200) - logsumexp(-pointwise, axis=0)).sum(), abs=0.5
    )
    assert loo.index.tolist() == ["base", "noisy"]
    assert loo.loc["noisy", "difference"] < -4 * loo.loc["noisy", "difference_se"] < 0


def test_the_limit_on_pareto_k_follows_the_draws_and_the_errors_their_formula():
    folder = ROOT / "tests" / "inference" / "format_1" / "posteriors"
    files = [folder / f"blacknose-{run}.nc" for run in ("published", "base")]
    result = compare(files, loo=True)
    assert result.loo["high_k"].tolist() == [2, 2] and "0.58, the limit for 252 draws" in result.warnings[-1]
    best, worst = (
        score_points(read_assessment(folder / f"blacknose-{run}.nc")).scores["elpd"]
        for run in result.loo.index
    )
    gap, root_n = worst - best, np.sqrt(len(best))
    expected = [worst.sum(), root_n * worst.std(ddof=0), gap.sum(), root_n * gap.std(ddof=0), 2]
    assert gap.sum() < 0 and result.loo.iloc[1].tolist() == pytest.approx(expected)
    assert result.loo.columns.tolist() == ["elpd", "se", "difference", "difference_se", "high_k"]
    assert compare(files[:1], loo=True).loo["difference"].tolist() == [0]


@pytest.mark.parametrize("edit", ["words", "table", "prior", "run", "dropped run"])
def test_runs_from_earlier_inputs_are_left_out_of_a_report_and_marked_in_an_ensemble(edit, tmp_path):
    file = copy_of_small(tmp_path, "[runs.more]\ncatch.multiplier = 2\n")

    def store(run):
        fit, path = (
            relabelled(small_fit(), **dict(load_stock(file, run))),
            tmp_path / "posteriors" / f"small-{run}.nc",
        )
        fit.groups["posterior"] = fit.posterior.assign_attrs(stock_file=stock_file_mark(file, path))
        return save_posterior(Assessment(fit.groups), path)

    more, text = store("more"), file.read_text()
    if edit == "table":
        table = pd.read_csv(file.with_name("indices.csv"), index_col=0)
        table.iloc[-5:] *= 3
        table.to_csv(file.with_name("indices.csv"))
    else:
        old, new = {
            "words": ("[runs.more]", '[runs.more]\ndescription = "Twice the catch"'),
            "prior": ("median = 0.6, cv = 0.3", "median = 0.6, cv = 0.2"),
            "run": ("catch.multiplier = 2", "catch.multiplier = 3"),
            "dropped run": ("[runs.more]", "[runs.renamed]"),
        }[edit]
        file.write_text(text.replace(old, new, 1))
    base, stale = store("base"), edit != "words"
    section, pooled = (
        sensitivity_section(read_assessment(base), tmp_path),
        compare([base, more], weights="equal"),
    )
    assert (not section.tables) == stale == ("earlier inputs than this run: more." in section.paragraphs[0])
    assert pooled.runs["inputs"].tolist() == ["", *["earlier inputs" * stale] * 2]
    assert ("EARLIER" in status_table(pooled)["Run"][1]) == stale
    assert "The ensemble pools runs that were fitted to different data." in pooled.warnings
    # With no stock file to go by, the data themselves are compared.
    file.unlink()
    section = sensitivity_section(read_assessment(base), tmp_path)
    assert "OTHER" in section.tables["runs_status"][0]["Run"][1]
    assert any(
        "more: Its catches (" in text and (edit == "table") == ("indices (" in text)
        for text in section.paragraphs
    )


@pytest.mark.parametrize("command", ["summary", "project", "rebuild"])
def test_a_run_from_earlier_inputs_says_so_on_its_own(command, cli, tmp_path):
    file, path = copy_of_small(tmp_path, ""), tmp_path / "posteriors" / "small-base.nc"
    fit = relabelled(small_fit(), **dict(load_stock(file)))
    fit.groups["posterior"] = fit.posterior.assign_attrs(stock_file=stock_file_mark(file, path))
    save_posterior(Assessment(fit.groups), path)

    def warned():
        return "earlier inputs" in str(json.loads(cli(command, path, "--format", "json").out)["warnings"])

    assert not warned()
    file.write_text(file.read_text().replace("median = 0.6, cv = 0.3", "median = 0.6, cv = 0.2"))
    assert warned()


def test_loo_refuses_other_data():
    stock = small()
    rescaled = [index.replace(values=2 * index.values) for index in stock.indices]
    others = [relabelled(small_fit(), run="rescaled", indices=rescaled), small_fit("options")]
    with pytest.raises(InputError) as refusal:
        compare([small_fit(), *others], loo=True)
    causes = {problem.file: problem.cause for problem in refusal.value.problems}
    assert "its index points are not" in causes["rescaled"] and "its catches are not" in causes["options"]


def test_a_caution_in_brief_loses_only_its_figures():
    text = "R0 is not bounded: a stock of 1.2e+09 fits within 0.3 units. It rests on: the prior."
    assert brief(text) == "R0 is not bounded. It rests on: the prior."
    assert brief("R0 is fixed.") == "R0 is fixed."


def test_users_text_stays_text(tmp_path):
    fit = relabelled(small_fit(), title="<i>T</i>", description="=1+1 <script>")
    page = write_comparison(compare([fit]), tmp_path / "c.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "&lt;script&gt;" in page and "<i>" not in page
    assert set(pd.read_csv(tmp_path / "c.csv")["description"]) == {"'=1+1 <script>"}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    out = tmp_path_factory.mktemp("runs")
    for run in ("base", "options"):
        save_posterior(small_fit(run), out / "posteriors" / f"small-{run}.nc")
    return out


def test_a_skimmed_file_gives_the_same_summary(stored):
    skimmed = read_assessment(stored / "posteriors" / "small-options.nc", skim=True)
    assert summary(skimmed).to_dict() == summary(small_fit("options")).to_dict()
    assert "f_fleet" not in skimmed.posterior


def test_the_report_s_section_takes_only_this_stock_s_other_runs(stored, tmp_path):
    folder = tmp_path / "posteriors"
    assert sensitivity_section(small_fit(), tmp_path) is None
    save_posterior(relabelled(small_fit(), name="small-fry"), folder / "small-fry-base.nc")
    whole = (stored / "posteriors" / "small-options.nc").read_bytes()
    for name, content in {"cut": whole[:50_000], "text": b"year,catch", "copy": whole}.items():
        (folder / f"small-{name}.nc").write_bytes(content)
    pd.Series([1.0], name="x").to_xarray().to_netcdf(folder / "small-foreign.nc", engine="h5netcdf")
    assert sensitivity_section(small_fit(), tmp_path) is None
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    section = sensitivity_section(small_fit("options"), tmp_path)
    assert section.tables["runs"][0]["Run"].tolist() == ["options", "base"]
    assert len(section.figures) == 4 and "not converged" in " ".join(section.paragraphs)


def test_sensitivity_reports_a_bad_run_and_keeps_the_rest(cli, stored, tmp_path):
    more = '[runs.broken]\ncatch.file = "absent.csv"\n[runs.doubled]\ncatch.multiplier = 2'
    path, out = copy_of_small(tmp_path, more), shutil.copytree(stored, tmp_path / "out")
    result = cli("sensitivity", path, "--runs", "doubled,broken", "base", "--out", out, *QUICK_FLAGS)
    assert result.code == 2 and "broken gave no fit" in result.out and "absent.csv" in result.out
    assert "base: already stored" in result.err
    table = pd.read_csv(out / "reports" / "small.sensitivity.csv").set_index(["quantity", "label"])
    r0 = table.loc["r0", "median"]
    assert r0.index.tolist() == ["doubled", "base"] and 1.6 < r0["doubled"] / r0["base"] < 2.2
    page = (out / "reports" / "small.sensitivity.html").read_text(encoding="utf-8")
    assert page.count("<img") == 4 and "broken gave no fit" in page
    assert cli("sensitivity", path, "--runs", "doubled", "--out", out, *QUICK_FLAGS).code == 3


def test_an_unknown_run_is_refused_before_any_fit(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'options'"):
        sensitivity(SMALL, runs=["base", "optoins"], out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_compare_command(cli, stored, tmp_path):
    files = sorted((stored / "posteriors").iterdir())
    result = cli("compare", *files, "--weights", "3,1", "--format", "csv", "--out", tmp_path)
    weights = pd.read_csv(io.StringIO(result.out)).groupby("label")["weight"].first()
    assert result.code == 0 and weights.to_dict() == {"base": 0.75, "options": 0.25, "ensemble": 1}
    assert "WARNING" in result.err and (tmp_path / "reports" / "comparison.html").is_file()
    assert "elpd" in cli("compare", files[0], files[0], "--loo", "--out", tmp_path).out
    missing = cli("compare", tmp_path / "a.nc", files[0], tmp_path / "b.nc", "--out", tmp_path)
    assert missing.code == 2 and "a.nc" in missing.err and "b.nc" in missing.err
