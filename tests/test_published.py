"""The bundled runs, with default settings, against the assessments that they come from."""

import functools
import runpy

import numpy as np
import pandas as pd
import pytest

import shark_bayes as sb
from tests.conftest import ROOT

COASTAL = ["sharpnose", "bonnethead", "blacknose"]
DRAFTS = [*COASTAL, "sandbar"]
ACCEPTED = [f"{name}_final" for name in DRAFTS]
RUNS = [(name, run) for name in sb.bundled_stocks() for run in sb.list_runs(name)]


@functools.cache
def status(name, run, seed=1, **settings):
    return sb.summary(sb.fit(sb.load_stock(name, run), seed=seed, progress=False, **settings))


def printed(name, table):
    return pd.read_csv(ROOT / "data" / name / f"{table}.csv", index_col=0)


@pytest.mark.parametrize("name", ACCEPTED)
def test_an_accepted_assessment_loads_as_printed(name):
    stock, series = sb.load_stock(name, "published"), printed(name, "series")
    assert stock.fleet_names + stock.index_names == list(series.index[series["set"] == "base"])
    values = printed(name, "catch").join(printed(name, "indices"))
    curves = series["curve_inferred"].dropna().combine_first(series["curve"].dropna())
    for each in (*stock.fleets, *stock.indices):
        assert each.values == pytest.approx(values[each.name].to_numpy(), nan_ok=True)
        assert each.selectivity == curves.replace("menhaden", "flat").get(each.name, "sel1")
    estimates = stock.published.estimates
    assert (stock.r0.mu, stock.productivity.mu) == (estimates["r0"], estimates["pup_survival"])
    assert list(stock.published.ssf_path) == ([] if name == "sharpnose_final" else list(stock.years))


@pytest.mark.parametrize(
    ("name", "run"), [each for each in RUNS if each[0] in ACCEPTED] + [("gulf_blacktip", "base")]
)
def test_the_accepted_alpha_follows_from_the_inputs(name, run):
    stock = sb.load_stock(name, run)
    estimates = (stock.published or sb.load_stock(name).published).estimates
    life = stock.biology
    alive = np.exp(-np.r_[0, np.cumsum(life.m[:-1])])
    alive[-1] /= 1 - np.exp(-life.m[-1])
    pups = alive * np.exp(-life.m * life.pupping_month / 12) @ life.fecundity
    assert pups * estimates["pup_survival"] == pytest.approx(estimates["alpha"], rel=0.05)


def test_sandbars_doubtful_catches_are_discounted():
    stock = sb.load_stock("sandbar_final")
    omega = pd.Series(stock.fleets[1].omega, stock.years)
    assert omega[omega != 1].to_dict() == dict.fromkeys(range(1975, 1981), 2) | {1983: 10}


@pytest.mark.parametrize("name", [*DRAFTS, *ACCEPTED, "gulf_blacktip"])
def test_only_the_drafts_are_called_drafts(name):
    assert sb.load_stock(name).published_heading == ("Published (draft)" if name in DRAFTS else "Published")


@pytest.mark.parametrize("name", sb.bundled_stocks())
def test_every_stock_has_a_run_with_the_papers_effort(name):
    stock = sb.load_stock(name, "ar1_effort")
    # Blacktip's process is printed as uncorrelated, with ten times the overall CV. The rest take sandbar's.
    rho = 0 if name == "gulf_blacktip" else 0.5
    variance = np.log1p((10 * stock.cv.median) ** 2) if name == "gulf_blacktip" else 5
    assert not stock.catch_free
    assert "Ours:" in stock.assumed["effort"]
    for fleet in stock.fleets:
        assert fleet.process == "steady"
        assert (fleet.effort.rho.mu, fleet.effort.sd.mu**2) == pytest.approx((rho, variance), rel=1e-3)
        assert (fleet.historic == "linear") == (stock.modern_start > stock.first_year)


@pytest.mark.parametrize("name", ["bonnethead_final", "blacknose_final", "sandbar_final"])
def test_the_published_f_is_a_line_in_the_historic_period(name):
    f = printed(name, "published_trajectory")["f"].loc[: sb.load_stock(name).modern_start]
    assert f.to_numpy() == pytest.approx(np.linspace(f.iloc[0], f.iloc[-1], f.size), abs=0.001)


def test_the_validation_script_changes_only_the_rows_that_it_is_given():
    script = runpy.run_path(str(ROOT / "docs" / "validation.py"))
    page = script["PAGE"].read_text(encoding="utf-8")
    before = script["rows_on_page"](page, "bonnethead")
    assert script["with_rows"](page, "bonnethead", {}) == page
    new = before["base"] | {"Run": "`ar1_effort`", "Converged": "no"}
    changed = script["with_rows"](page, "bonnethead", {"ar1_effort": new})
    assert script["rows_on_page"](changed, "bonnethead") == before | {"ar1_effort": new}


@pytest.mark.slow
def test_the_blacktips_accepted_r0_gives_its_accepted_status():
    table = status("gulf_blacktip", "published").table.loc[["ssf_ssfmsy", "ssf_ssf0"]]
    assert table["median"].tolist() == pytest.approx(table["published"].tolist(), rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ACCEPTED)
def test_the_accepted_r0_gives_the_accepted_status_and_path(name):
    posterior = sb.fit(sb.load_stock(name, "published"), seed=1, progress=False)
    result = sb.summary(posterior)
    row = result.table.loc["ssf_ssfmsy"]
    assert result.converged
    assert row["median"] == pytest.approx(row["published"], rel=0.2)
    if name != "sharpnose_final":  # its path is not printed
        ssf, path = posterior.posterior["ssf_ssf0"], printed(name, "published_trajectory")["ssf"]
        ours = (ssf / ssf.isel(year=0)).median(["chain", "draw"]).to_numpy()
        assert ours == pytest.approx(path.to_numpy() / path.iloc[0], rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("name", COASTAL)
def test_a_drafts_r0_gives_its_verdicts(name):
    result = status(name, "published")
    table = result.table.loc[["ssf_ssfmsy", "f_fmsy", "ssf_ssf0"]]
    assert result.converged
    if name == "sharpnose":  # the only draft whose estimates were accepted, and so belong to these curves
        assert table["median"].tolist() == pytest.approx(table["published"].tolist(), rel=0.25)
    assert (result.p_overfished > 0.5) == (table.at["ssf_ssfmsy", "published"] < 1)
    assert (result.p_overfishing > 0.5) == (table.at["f_fmsy", "published"] > 1)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*COASTAL, "gulf_blacktip"])
def test_the_printed_data_do_not_bound_r0(name):
    result = status(name, "base")
    assert result.converged
    assert result.r0_bounded is False


@pytest.mark.slow
def test_catch_free_sandbar_is_as_depleted_as_published():
    result = status("sandbar", "base")
    table = result.table.loc[["ssf_ssf0", "b_b0"]]
    assert result.converged
    assert table["median"].tolist() == pytest.approx(table["published"].tolist(), rel=0.3)
    assert result.p_overfished > 0.9


def test_the_2011_life_histories_have_their_published_alpha_and_spr(fitted):
    gulf, atlantic = (
        sb.summary(fitted("blacknose", f"{sea}_life_history")).table["median"] for sea in ("gulf", "atlantic")
    )
    assert (gulf["alpha"], atlantic["alpha"]) == pytest.approx((3.51, 2.26), abs=0.005)
    assert gulf["spr_msy"] == pytest.approx(0.55, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(("name", "run"), RUNS)
def test_every_bundled_run_converges(name, run, seed):
    assert status(name, run, seed).convergence.startswith("Converged")
