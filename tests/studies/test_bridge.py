"""The bridge's arithmetic and page, from stored draws with known moves; and one bridge that is fitted."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import shark_bayes as sb
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.storage import read_assessment
from shark_bayes.stock.peeling import peel
from shark_bayes.studies import bridge as bridging
from shark_bayes.studies.bridge_moves import median_error
from tests.reporting.reviewed import Page
from tests.small import QUICK_FLAGS, copy_of_small
from tests.studies.test_ensemble import scaled
from tests.studies.test_statements import POSTERIOR, altered


@pytest.fixture(scope="module")
def tiny():
    return read_assessment(POSTERIOR)


def as_fit_of(stock, fit, factor=1.0, missing=0):
    """The stored draws up to the stock's last year, with SSF/SSF_MSY multiplied."""
    fit = altered(scaled(fit, ssf_ssfmsy=factor), missing, **dict(stock))
    groups = {k: g.isel(year=slice(stock.years.size), missing_dims="ignore") for k, g in fit.groups.items()}
    return Assessment({name: group for name, group in groups.items() if name != "r0_profile"})


@pytest.fixture
def bridged(tiny, monkeypatch, tmp_path):
    """A bridge over two years and another M, whose steps multiply SSF/SSF_MSY by the given factors."""
    old = peel(tiny.stock, 2021)
    biology = tiny.stock.biology
    new = tiny.stock.replace(biology=biology.replace(m_shape=0.9 * biology.m_shape))

    def run(*outcomes, old=old, new=new):
        def batch(jobs, scheduler, base):
            for (name, job), outcome in zip(jobs.items(), outcomes, strict=True):
                if outcome == "no reference points":
                    yield name, as_fit_of(job.stock, tiny, missing=10**6)
                else:
                    yield name, outcome if isinstance(outcome, str) else as_fit_of(job.stock, tiny, outcome)

        monkeypatch.setattr(bridging, "run_batch", batch)
        return sb.bridge(old, new, out=tmp_path)

    return run


def test_moves_in_the_old_last_year_are_told_from_added_years_and_from_noise(bridged, tiny, tmp_path):
    result = bridged(1, 1.0001, 0.5, 0.6)
    then, now = np.median(tiny.values["ssf_ssfmsy"], axis=0)[[-3, -1]]
    rows = result.table.xs("ssf_ssfmsy", level="quantity")
    assert rows.index[1:].tolist() == [
        "1. More years of catch",
        "2. Index survey",
        "3. Biology",
        "Added years",
    ]
    assert rows["year"].tolist() == [2021] * 4 + [2023] and rows["last_year"].tolist() == [2021] + [2023] * 4
    assert rows["move"][1:].tolist() == approx([1e-4 * then, -0.5001 * then, 0.1 * then, 0.6 * (now - then)])
    assert rows["clear"][:4].tolist() == [False, False, True, True]
    assert "Step 2 (Index survey) moves it most" in result.sentence
    assert "No single step moves it by more than Monte Carlo error" in result.sentence.split("F/F_MSY")[1]
    page = Page(sb.write_bridge(result, tmp_path / "bridge.html"))
    assert result.sentence in page.text and len(page.images) == 2 and "out of date" not in page.text
    assert len(pd.read_csv(tmp_path / "bridge.csv")) == 15


@pytest.mark.parametrize("trouble", ["It crashed.", "no reference points"])
def test_a_step_without_a_status_counts_in_the_next(bridged, tiny, trouble):
    result = bridged(1, trouble, 0.5, 0.5)
    then = np.median(tiny.values["ssf_ssfmsy"][:, -3])
    assert result.table.at[("2. Index survey", "ssf_ssfmsy"), "move"] == approx(-0.5 * then)
    assert any("1. More years of catch" in text and "in the next step" in text for text in result.warnings)
    json.dumps(result.to_dict(), allow_nan=False)
    with pytest.raises(sb.InputError, match="new assessment could not be fitted"):
        bridged(1, 1, 1, "It crashed.")


def test_a_posterior_of_another_release_is_shown_as_stored_and_then_fitted_again(bridged, tiny):
    result = bridged(0.8, 0.8, 0.8, 0.8, old=as_fit_of(peel(tiny.stock, 2021), tiny))
    assert result.steps.index[1] == "1. This release" and "0.2.0" in result.steps["description"].iloc[1]
    assert "Step 1 (This release) moves it most" in result.sentence
    assert bridged(1, 1, 1, new=tiny).steps.index[-1] == "3. As stored"
    assert bridged(1, old=tiny, new=tiny.stock).steps.index[1:].tolist() == ["1. This release"]


@pytest.mark.parametrize("rho", [0, 0.8])
def test_the_monte_carlo_error_is_the_scatter_of_medians_between_runs(rho):
    from scipy.signal import lfilter

    runs = lfilter([1], [1, -rho], np.random.default_rng(1).standard_normal((400, 2, 600)))[..., 100:]
    runs = runs.reshape(400, -1)
    errors = [median_error(draws, 2) for draws in runs[:25]]
    assert np.mean(errors) == approx(np.median(runs, axis=1).std(), rel=0.2)


def test_what_gives_no_bridge_is_refused_before_any_fit(tiny, tmp_path):
    added = Assessment(tiny.groups | {"posterior": tiny.posterior.assign_attrs(added='["tags"]')})
    for old, run, message in [
        (tiny.stock, "base", "nothing to bridge"),
        (POSTERIOR.with_suffix(".ensemble.json"), "base", "this is an ensemble"),
        (POSTERIOR, "other", "holds no other"),
        (added, "base", r"additions \(tags\)"),
    ]:
        with pytest.raises(sb.InputError, match=message):
            sb.bridge(old, tiny.stock, old_run=run, out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_fits_that_end_in_different_years_are_not_called_out_of_date(tiny):
    both = sb.compare([as_fit_of(peel(tiny.stock, 2021), tiny), tiny])
    assert both.runs["inputs"].tolist() == ["", ""] and "out of date" not in " ".join(both.warnings)
    assert any("end in different years" in text and "shark-bayes bridge" in text for text in both.warnings)


@pytest.mark.compiles
def test_the_command_fits_the_steps_once_and_finds_the_one_that_matters(cli, tmp_path):
    old = copy_of_small(tmp_path / "old")
    old.write_text(f"last_year = 2018\n{old.read_text()}")
    new = copy_of_small(tmp_path / "new")
    indices = pd.read_csv(new.with_name("indices.csv"), index_col=0)
    indices.loc[2012:, "survey"] *= 2
    indices.to_csv(new.with_name("indices.csv"))
    command = ["bridge", old, new, "--out", tmp_path, "--format", "json", *QUICK_FLAGS]
    first = cli(*command)
    steps = json.loads(first.out)["steps"]
    moves = {name: step["quantities"]["ssf_ssfmsy"]["move"] for name, step in list(steps.items())[1:-1]}
    assert first.code == 3 and max(moves, key=moves.get) == "2. Index survey"
    assert read_assessment(tmp_path / "posteriors" / "small-base.bridge" / "new.nc").stock == sb.load_stock(
        new
    )
    again = cli(*command)
    assert again.out == first.out and again.err.count("already stored") == 4
