"""What is said of R0 must be true of the profile, and the profile of the draws."""

import functools
from pathlib import Path

import numpy as np
import pytest

import shark_bayes as sb
from shark_bayes.diagnostics.cautions import brief, cautions
from shark_bayes.diagnostics.checklist_stock_size import stock_size_check
from shark_bayes.diagnostics.profile_check import profile_fault
from shark_bayes.diagnostics.pull import index_pull
from shark_bayes.diagnostics.sampler import sampling_remedy
from shark_bayes.diagnostics.stock_size import r0_is_bounded, resting_on_r0, stock_size
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import read_assessment
from shark_bayes.model.missing_draws import NEED_REFERENCE

CASES = Path(__file__).with_name("cases")
TESTS = Path(__file__).parents[1]


@functools.cache
def case(name, run="base"):
    return assess(sb.load_stock(CASES / name, run), Settings(chains=2, draws=100, tune=100))


@functools.cache
def stored():
    """A free R0 that the data do not bound."""
    return read_assessment(TESTS.parent / "posteriors" / "blacknose-base.nc")


def with_profile(profile):
    return Assessment(stored().groups | {"r0_profile": profile})


def losing(component, start, loss):
    """The stored fit, with one component fitting R0 above ``start`` worse by up to ``loss``."""
    profile = stored().groups["r0_profile"]
    change = -loss * np.log(profile["r0"] / start).clip(0, 1)
    changed = {"log_density": profile["log_density"] + change}
    if component:
        changed[component] = profile[component] + change / (profile[component].size / change.size)
    return with_profile(profile.assign(changed))


def test_the_lower_limit_does_not_depend_on_where_r0_is_fixed():
    limits = [stock_size(case("false-no-lower-limit", run)).lower_limit["r0"] for run in ("base", "small")]
    assert limits == pytest.approx([61_000, 61_000], rel=0.02)
    assert "It comes mainly from the indices." in " ".join(cautions(case("false-no-lower-limit")))


def test_a_lower_limit_from_priors_is_not_credited_to_the_data():
    (warning,) = (text for text in cautions(case("prior-limit-credited-to-data")) if "bound R0" in text)
    assert warning.endswith("It comes mainly from the other parameters' priors.")
    assert "unfished" not in warning and "SSF/SSF0 is 0.4" in warning
    assert not any(map(str.isdigit, brief(warning).replace("R0", "")))


@pytest.mark.parametrize(
    ("component", "bounded", "words"),
    [
        ("index_log_likelihood", True, "The data bound R0 from above."),
        ("effort_log_prior", False, "mainly from the effort process"),
        (None, False, "mainly from the other parameters' priors"),
    ],
)
def test_an_upper_limit_is_credited_to_its_source(component, bounded, words):
    fit = losing(component, 5e6, 20)
    check = stock_size_check(fit)
    assert r0_is_bounded(fit) is bounded
    assert check.outcome == ("pass" if bounded else "warn")
    assert words in check.finding
    assert any("by themselves" in text for text in cautions(fit)) != bounded
    assert bool(resting_on_r0(fit)) != bounded


def test_separate_stretches_of_support_are_not_joined():
    finding = stock_size_check(losing("index_log_likelihood", 5e6, -2.5)).finding
    assert " or from " in finding and "upwards" in finding


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda p: p.assign(ssf_ssf0=0 * p["ssf_ssf0"] + 0.07), "SSF/SSF0 = 0.07"),
        (lambda p: p.assign(index_log_likelihood=p["index_log_likelihood"] - 10), "fit the data about"),
        (lambda p: p.assign(log_density=40 * np.log(p["r0"])), "favours an R0 near"),
        (lambda p: p.sel(r0=slice(4e5, None)), "small stocks were not examined"),
        (lambda p: p.assign(complete=0), "did not converge"),
    ],
)
def test_a_stored_profile_that_fails_its_check_gives_no_verdict(spoil, words):
    fit = with_profile(spoil(stored().groups["r0_profile"]))
    check = stock_size_check(fit)
    assert sb.summary(fit).r0_bounded is None
    assert check.outcome == "not run" and words in check.finding
    assert [words in text for text in cautions(fit) if "R0" in text] == [True]
    assert index_pull(fit)["r0_pull"].isna().all()


@pytest.mark.parametrize(
    "path", sorted(TESTS.glob("inference/format_1/posteriors/b*.nc")), ids=lambda p: p.stem
)
def test_the_sound_profiles_of_an_earlier_release_pass(path):
    assert profile_fault(read_assessment(path, skim=True)) is None


def test_pup_survival_above_one_is_reported_with_its_share():
    fit = case("pup-survival-above-one")
    share = float((fit.posterior["pup_survival"] > 1).mean())
    assert 0.2 < share < 0.6
    assert any(f"{share:.0%} of the draws" in text for text in sb.summary(fit).warnings)
    assert sb.checklist(fit).table.at["pup_survival", "outcome"] == "warn"
    assert not any("pup survival" in text for text in cautions(stored()))


def test_the_suggested_target_accept_is_below_one():
    groups = stored().groups
    fit = Assessment(
        groups
        | {"posterior": groups["posterior"].assign_attrs(target_accept=0.999)}
        | {"convergence": groups["convergence"].assign(divergences=100)}
    )
    assert "--target-accept 0.9998;" in sampling_remedy(fit)


@pytest.mark.parametrize(("share", "outcome"), [(0.02, "warn"), (0.6, "fail")])
def test_missing_reference_points_are_never_quoted(share, outcome):
    posterior = stored().posterior
    exists = posterior["draw"] >= posterior["draw"].quantile(share)
    blanked = {name: posterior[name].where(exists) for name in NEED_REFERENCE if name in posterior}
    fit = Assessment(stored().groups | {"posterior": posterior.assign(blanked)})
    checks = sb.checklist(fit).table
    assert checks.at["reference_points", "outcome"] == outcome
    assert set(checks.loc[["priors", "index_influence"], "outcome"] == "not run") == {outcome == "fail"}
    assert ("SSF/SSF_MSY" in checks.at["stock_size", "finding"]) == (outcome == "warn")
    assert not checks["finding"].str.contains(r"\bnan\b").any()


@pytest.mark.slow
def test_the_whitetip_is_profiled_through_its_posterior(outside, tmp_path):
    """It has a second optimum, of a lightly fished stock, at every R0."""
    folder = outside / "assessments" / "whitetip_2025"
    imported = sb.import_ss3(folder / "data.ss", control=folder / "control.ss", out=tmp_path)
    fit = assess(sb.load_stock(imported.path), Settings(chains=2, draws=100, tune=80, retry=False))
    size = stock_size(fit)
    assert size.bounded_by_data
    assert size.lower_limit["r0"] == pytest.approx(np.quantile(fit.last("r0"), 0.025), rel=0.15)
