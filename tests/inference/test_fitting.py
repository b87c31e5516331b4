import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import shark_bayes as sb
from shark_bayes.diagnostics.checklist_sampler import sampler_checks
from shark_bayes.inference import fitting, warm_up
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.density import Density
from shark_bayes.inference.sampling import sample
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import read_assessment
from shark_bayes.inference.warm_start import WarmStart
from shark_bayes.model.design import Design
from tests import literal, literal_density
from tests.stocks import FORMS, lognormal, small_stock, write_stock

SHORT = {"chains": 2, "draws": 60, "tune": 80, "progress": False}
SHORT_FLAGS = ["--chains", 2, "--draws", 60, "--tune", 80, "--no-report"]


def test_the_same_seed_gives_the_same_draws_and_another_does_not(tmp_path):
    stock = small_stock(tmp_path)
    first, again, other = (sb.fit(stock, seed=seed, **SHORT) for seed in (5, 5, 6))
    for group, name in [("posterior", "f_fmsy"), ("posterior_predictive", "log_index"), ("prior", "r0")]:
        np.testing.assert_array_equal(first[group][name], again[group][name])
        assert not np.array_equal(first[group][name], other[group][name])


@pytest.mark.parametrize("form", FORMS)
def test_stored_draws_and_likelihoods_are_those_of_the_literal_model(tmp_path, form):
    stock = small_stock(tmp_path, **FORMS[form])
    path = sb.save_posterior(sb.fit(stock, **SHORT), tmp_path / "fit.nc")
    assessment = read_assessment(path)
    assert assessment.stock == stock
    draw = {name: values[70] for name, values in assessment.values.items()}
    expected = literal.Population(stock, draw).history()
    np.testing.assert_allclose(draw["ssf"], expected["ssf"], rtol=1e-4)
    np.testing.assert_allclose(draw["index_fit"], expected["index_fit"], rtol=1e-3)
    pointwise = assessment.groups["log_likelihood"].isel(chain=1, draw=10)
    for i, index in enumerate(stock.indices):
        errors = draw["cv"], stock.index_df, draw["extra_sd"][i], draw["residual_rho"][i]
        stored = pointwise["log_index"].where(pointwise["index_obs_series"] == index.name).sum()
        assert stored == pytest.approx(
            literal_density.log_likelihood(index, expected["index_fit"][:, i], *errors), abs=1e-3
        )
    for k, fleet in enumerate([] if stock.catch_free else stock.fleets):
        terms = pointwise["log_catch"].where(pointwise["catch_obs_series"] == fleet.name)
        rounding = 2**-12 * float(abs(terms).sum())  # each term keeps 11 bits, and their signs differ
        assert terms.sum() == pytest.approx(
            literal_density.catch_log_likelihood(stock, draw, expected["catch"], k), abs=max(1e-3, rounding)
        )


@pytest.mark.compiles
def test_draws_do_not_depend_on_the_cores_or_on_where_arrays_lie(tmp_path):
    density, settings = (
        Density(Design(small_stock(tmp_path, **FORMS["everything"]))),
        Settings(draws=30, tune=30),
    )
    runs = [sample(density, settings, most_draws=30, cores=n).points for n in (1, 2, 4)]
    np.testing.assert_array_equal(runs[0], runs[1])
    np.testing.assert_array_equal(runs[0], runs[2])
    assert not np.array_equal(runs[0][:30], runs[0][30:60])


def test_a_zero_catch_is_no_fishing_and_a_missing_one_is_estimated(tmp_path):
    fit = sb.fit(small_stock(tmp_path), **SHORT)
    assert not fit.posterior["f_fleet"].sel(year=2007, fleet="net").any()
    spread = np.log(fit.posterior["catch_fit"].sel(fleet="trawl")).std(("chain", "draw"))
    assert spread.sel(year=2009) > 1.5 * spread.sel(year=2008)
    catches = fit.constant_data["catch"].sel(fleet="trawl")
    assert catches.min() < fit.posterior["catch_fit"].sel(fleet="trawl", year=2009).median() < catches.max()
    observed = fit.observed_data
    assert 2007 not in observed["catch_obs_year"].values[observed["catch_obs_series"].values == "net"]


def test_with_uninformative_data_the_posterior_is_the_prior(tmp_path):
    """Flat priors on effort and q must add no power of R0, in either set of coordinates."""
    for r0 in (lognormal(1e8, 1.0), lognormal(1e8, 0.1)):
        draws = np.log(
            sb.fit(small_stock(tmp_path, recruitment={"r0": r0}), chains=2, progress=False).posterior["r0"]
        )
        assert float(draws.mean()) == pytest.approx(np.log(1e8), abs=0.12 * r0["log_sd"])
        assert float(draws.std()) == pytest.approx(r0["log_sd"], rel=0.08)


def test_a_bound_of_r0_at_which_the_posterior_piles_up_is_no_wall(tmp_path):
    stock = small_stock(tmp_path, recruitment={"r0": {"dist": "uniform", "lower": 10, "upper": 1e10}})
    density = Density(Design(stock))
    beyond, r0 = density.start.copy(), density.places["r0"]
    beyond[r0] += 20
    assert -2 < density(beyond)[1][r0][0] < 0
    fit = fitting.assess(stock, Settings(chains=2), profile=False)
    shares = [0.1, 0.5, 0.9]  # no stock above 1e8 feels the catches, so the posterior is the prior
    np.testing.assert_allclose(np.quantile(fit.last("r0") / 1e10, shares), shares, atol=0.06)


def test_whether_r0_is_bounded_is_judged_from_the_data(tmp_path):
    path = write_stock(tmp_path)
    indices = pd.read_csv(tmp_path / "indices.csv", index_col="year")
    verdicts = {}
    for slope in (-0.08, 0.04):
        indices.mul(np.exp(slope * (indices.index - 2000)), axis=0).to_csv(tmp_path / "indices.csv")
        status = sb.summary(sb.fit(path, **SHORT))
        verdicts[slope] = status.r0_bounded, "do not bound R0" in str(status)
    assert verdicts == {-0.08: (True, False), 0.04: (False, True)}


def test_fit_prints_status_and_paths_and_summary_repeats_it(tmp_path, cli):
    done = cli("fit", "blacknose", "--run", "published", "--out", tmp_path)
    path = tmp_path / "posteriors" / "blacknose-published.nc"
    assert done.code == 0
    assert "Sampling blacknose" in done.err
    for text in ("P(overfished)", "90% interval", "Published", "Converged", "do not bound R0", str(path)):
        assert text in done.out
    assert str(tmp_path / "reports" / "blacknose-published.html") in done.out
    assert (tmp_path / "reports" / "blacknose-published.html").stat().st_size > 50_000
    assert done.out.startswith(cli("summary", path).out)
    result = json.loads(cli("summary", path, "--format", "json").out)
    draws = sb.open_posterior(path).posterior["f_fmsy"].sel(year=2005)
    assert result["quantities"]["f_fmsy"]["median"] == pytest.approx(float(draws.median()))
    assert result["quantities"]["f_fmsy"]["upper"] == pytest.approx(float(draws.quantile(0.95)))
    assert result["quantities"]["f_fmsy"]["published"] == 2.12
    assert result["p_overfishing"] == float((draws > 1).mean())
    as_csv = cli("summary", path, "--format", "csv")
    assert as_csv.out.splitlines()[0].startswith("quantity,label,unit,median,lower,upper")
    assert "do not bound R0" in as_csv.err


def test_a_run_that_has_not_converged_exits_3_and_its_file_says_so(tmp_path, cli):
    done = cli("fit", write_stock(tmp_path), *SHORT_FLAGS, "--out", tmp_path)
    assert done.code == 3
    assert "NOT CONVERGED" in done.out
    assert "--draws" in done.out
    assert not sb.summary(tmp_path / "posteriors" / "small-base.nc").converged


def test_a_catch_free_stock_shows_no_absolute_size(fitted):
    status = sb.summary(fitted("sandbar"))
    assert not {"msy", "r0", "ssf", "ssf_msy", "n_total", "n_msy"} & set(status.table.index)
    assert "R0" not in str(status)


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--run", "publised"], "published"),
        (["--draws", 0], "draws"),
        (["--seed", -1], "seed"),
        (["--draws", 900000], "GB"),
    ],
)
def test_bad_arguments_exit_2_before_sampling(tmp_path, cli, flags, named):
    done = cli("fit", "sharpnose", "--out", tmp_path, *flags)
    assert (done.code, list(tmp_path.iterdir())) == (2, [])
    assert named in done.err


def test_an_output_folder_that_cannot_be_made_is_refused_before_sampling(tmp_path, cli):
    (tmp_path / "taken").write_text("a file")
    done = cli("fit", "sharpnose", "--out", tmp_path / "taken")
    assert done.code == 2
    assert "taken" in done.err
    assert "Sampling" not in done.err


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.compiles
def test_ctrl_c_while_sampling_leaves_the_earlier_posterior_whole(tmp_path):
    earlier = tmp_path / "posteriors" / "sandbar-base.nc"
    earlier.parent.mkdir()
    earlier.write_bytes(b"earlier")
    command = [
        sys.executable,
        "-m",
        "shark_bayes",
        "fit",
        "sandbar",
        "--tune",
        "400000",
        "--chains",
        "2",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as run:
        assert any("Sampling" in line for line in run.stderr)
        time.sleep(6)  # past the imports, into the sampler
        run.send_signal(signal.SIGINT)
        assert run.wait(timeout=300) == 130
    assert [path.read_bytes() for path in earlier.parent.iterdir()] == [b"earlier"]


@pytest.mark.compiles
def test_help_and_fit_do_not_import_what_they_do_not_need(tmp_path):
    def imported(*arguments):
        done = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "shark_bayes", *map(str, arguments)],
            capture_output=True,
            text=True,
        )
        return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}

    for_help = imported("--help")
    assert "typer" in for_help
    assert not {"numpy", "pandas", "numba"} & for_help
    imported("fit", "sandbar", *SHORT_FLAGS, "--out", tmp_path)  # a new form needs PyMC
    for_fit = imported("fit", "sandbar", *SHORT_FLAGS, "--out", tmp_path)
    assert "nutpie" in for_fit
    assert "pymc" not in for_fit


@pytest.mark.compiles
def test_short_trajectories_give_the_same_posterior():
    stock = sb.load_stock("sandbar_final")
    short, full = (fitting.assess(stock, Settings(retry=retry), profile=False) for retry in (True, False))
    assert (short.attrs["max_depth"], full.attrs["max_depth"]) == (3, 10)
    assert short.groups["sample_stats"]["n_steps"].max() == 7
    marks = np.quantile(full.last("ssf_ssf0"), levels := np.array([0.05, 0.5, 0.95]))
    below, error = (short.last("ssf_ssf0").reshape(-1, 1) < marks).mean(axis=0), levels * (1 - levels)
    assert (abs(below - levels) < 4 * np.sqrt(2 * error / 800)).all()  # at an effective size of 800 each
    assert sampler_checks(short)["tree_depth"].outcome == "pass"


def test_short_chains_are_extended_and_keep_their_draws_only_if_no_option_was_set(tmp_path):
    stock = small_stock(tmp_path)
    brief = Settings(chains=2, draws=150, tune=150, target_accept=0.95, retry=True)
    longer = fitting.assess(stock, brief, profile=False)
    assert longer.converged and longer.attrs["retries"] == 0
    assert longer.settings.draws == longer.posterior.sizes["draw"] > 150
    short = sample(Density(Design(stock)), brief, most_draws=150)
    assert short.restarts == 1  # it could not be extended
    assert Settings.asked(3).retry and not Settings.asked(3, draws=1000).retry


def test_a_side_fit_starts_from_the_draws_of_the_base_fit(tmp_path, monkeypatch):
    stock = small_stock(tmp_path, **FORMS["everything"])
    base = fitting.assess(stock, Settings(chains=2, draws=100, tune=50), profile=False)
    assert WarmStart.of(base) is None  # too short to have converged
    monkeypatch.setattr(Assessment, "converged", True)
    start = WarmStart.of(read_assessment(sb.save_posterior(base, tmp_path / "base.nc", thin=2)))
    assert len(set(start.labels)) == len(start.labels) == Density(Design(stock)).start.size
    monkeypatch.setattr(warm_up, "at_best_mode", None)  # only a cold start calls it
    side = fitting.assess(stock, Settings(2, 2, 100, 50), profile=False, start=start, checks=False)
    before, after = base.last("ssf_ssf0"), side.last("ssf_ssf0")
    assert abs(before.mean() - after.mean()) < 0.7 * before.std()


def test_what_a_stock_leaves_out_is_a_warning_beside_its_status(tmp_path):
    stock = small_stock(tmp_path).replace(assumed={"left out": "It lacks areas.", "growth": "A guess."})
    warnings = sb.summary(fitting.assess(stock, Settings(1, 2, 50, 50), profile=False)).warnings
    assert "It lacks areas." in warnings and "A guess." not in warnings
