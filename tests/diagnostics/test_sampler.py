import logging

import numpy as np
import pytest
import xarray as xr

from shark_bayes.diagnostics.cautions import cautions
from shark_bayes.diagnostics.checklist_sampler import sampler_checks
from shark_bayes.diagnostics.sampler import convergence_sentence, sampling_remedy
from shark_bayes.inference import progress
from shark_bayes.inference.storage import read_assessment
from tests.conftest import ROOT


@pytest.fixture
def stored():
    return read_assessment(ROOT / "tests" / "released" / "format_2" / "posteriors" / "bonnethead-base.nc")


def measure(assessment, ess, **scalars):
    """Give it these effective sizes, of which only that of R0 is judged."""
    sizes = "quantity", list(ess.values())
    measures = {"r_hat": ("quantity", np.full(len(ess), 1.002)), "ess_bulk": sizes, "ess_tail": sizes}
    measures["judged"] = "quantity", [name == "r0" for name in ess]
    scalars = {"divergences": 0, "draws": 4000, "at_max_depth": 0, "bfmi": 1.0} | scalars
    assessment.groups["convergence"] = xr.Dataset(measures | scalars, {"quantity": list(ess)})


def test_a_curve_parameter_that_mixes_poorly_is_named_and_fails_nothing(stored):
    measure(stored, {"r0": 1627, "selectivity_parameter[SURV.plateau]": 19, "q[trawl]": 900})
    assert stored.converged and "at least 1,627" in convergence_sentence(stored)
    (warning,) = [text for text in cautions(stored) if "sampler" in text]
    assert "parameter SURV.plateau" in warning and "19" in warning and "trawl" not in warning
    assert sampler_checks(stored)["ess"].outcome == "warn"


@pytest.mark.parametrize(("gain", "converged"), [(3.0, True), (890.0, False)])
def test_chains_that_agree_in_a_far_worse_mode_have_not_converged(stored, gain, converged):
    measure(stored, {"r0": 1627}, mode_gain=gain)
    assert stored.converged == converged == ("mode" not in sampler_checks(stored))
    assert ("missed a mode whose log density is 890 higher" in cautions(stored)[0]) != converged


def test_a_parameter_that_misses_only_the_limit_on_r_hat_is_not_said_to_lack_draws(stored):
    measure(stored, {"r0": 1627, "selectivity_parameter[SURV.plateau]": 846})
    stored.groups["convergence"]["r_hat"][1] = 1.011
    (warning,) = [text for text in cautions(stored) if "sampler" in text]
    assert "R-hat is as high as 1.011" in warning and "846" not in warning


@pytest.mark.parametrize(
    ("agree", "outcome", "said"), [(1, "warn", "Two runs agree"), (0, "fail", "do not use")]
)
def test_a_few_divergences_are_always_stated(stored, agree, outcome, said):
    measure(stored, {"r0": 1627}, divergences=2, runs_agree=agree)
    assert sampler_checks(stored)["divergences"].outcome == outcome
    assert said in cautions(stored)[0] and "2 of 4" in convergence_sentence(stored)


def test_fleets_whose_effort_lies_in_separate_modes_are_named(stored):
    sizes = [stored.posterior.sizes[dim] for dim in ("chain", "draw", "fleet")]
    sd = np.random.default_rng(1).lognormal(0, 0.2, sizes)
    stored.posterior["effort_sd"] = ("chain", "draw", "fleet"), sd
    assert "modes" not in sampling_remedy(stored)
    sd[0, :, 4] /= 20
    assert "catches of rec are exact" in sampling_remedy(stored)


def test_only_a_long_stage_says_how_long_it_has_left(monkeypatch, caplog):
    clock = iter([0, 1, 20, 21, 120])
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    monkeypatch.setattr(progress, "shows_progress", lambda: False)
    with caplog.at_level(logging.INFO, "shark_bayes"), progress.Stage("Pilot run", shown=True) as stage:
        for share in (0.01, 0.1, 0.11, 0.8):
            stage(share)
    assert caplog.messages == [
        "Pilot run: 10% done, about 3 minutes left",
        "Pilot run: 80% done, about 30 s left",
    ]
