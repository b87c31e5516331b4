"""Posteriors with a ridge or a funnel."""

import shutil

import numpy as np
import pytest

import shark_bayes as sb
from shark_bayes.inference.density import Density
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.mode import at_best_mode
from shark_bayes.inference.settings import Settings
from shark_bayes.model.design import Design
from tests.conftest import ROOT

EFFORT = """[effort]
rho = { dist = "uniform", lower = 0, upper = 0.99 }
sd = { dist = "lognormal", median = 0.5, log_sd = 1 }

[fleets]"""


def with_estimated_effort(folder, name):
    for part in ("models", "data"):
        shutil.copytree(ROOT / part, folder / part)
    path = folder / "models" / f"{name}.toml"
    path.write_text(path.read_text().replace("[fleets]", EFFORT, 1))
    return sb.load_stock(path)


@pytest.mark.compiles
def test_chains_do_not_stick_where_an_effort_sd_is_near_zero(tmp_path):
    stock = with_estimated_effort(tmp_path, "bonnethead")
    fit = assess(stock, Settings(chains=2, draws=100, tune=50), profile=False)
    # The yearly steps in these fleets' log catches have an sd of 0.3 or more.
    assert np.median(fit.values["effort_sd"], axis=0).min() > 0.1
    assert float(fit.groups["convergence"]["r_hat"].sel(quantity="cv")) < 1.1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sharpnose", "bonnethead"])
def test_an_estimated_effort_process_converges_with_a_verdict_on_r0(tmp_path, name):
    status = sb.summary(sb.fit(with_estimated_effort(tmp_path, name), progress=False))
    assert status.converged and status.r0_bounded is not None


@pytest.mark.slow
@pytest.mark.parametrize("name", ["whitetip_2025", "pollack_67", "alaska_skate_2023"])
def test_real_assessments_converge(outside, tmp_path, name):
    source = outside / "assessments" / name
    sb.import_ss3(source / "data.ss", control=source / "control.ss", out=tmp_path / name)
    assert sb.summary(sb.fit(tmp_path / name, progress=False)).converged


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ca_scorpionfish_2017", "mako_natl_s2"])
def test_the_search_for_the_mode_ends_near_stock_synthesis_among_other_optima(outside, tmp_path, name):
    source = outside / "assessments" / name
    sb.import_ss3(source / "data.ss", control=source / "control.ss", out=tmp_path / name)
    stock = sb.load_stock(tmp_path / name)
    density = Density(Design(stock))
    r0 = density.records(at_best_mode(density).centre[None])["r0"][0]
    assert r0 == pytest.approx(stock.published.estimates["r0"], rel=0.3)
