"""Every check must be able to pass, and to warn or fail."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from shark_bayes import checklist
from shark_bayes.diagnostics import checklist_fit as fit
from shark_bayes.diagnostics import checklist_priors as priors
from shark_bayes.diagnostics.checklist import Checklist
from shark_bayes.diagnostics.checklist_item import Check
from shark_bayes.diagnostics.checklist_sampler import sampler_checks
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from tests.reporting.reviewed import short_fit
from tests.stocks import small_stock, uniform

SOUND = {"r_hat": 1.002, "ess_bulk": 900, "ess_tail": 700, "divergences": 0, "at_max_depth": 0, "bfmi": 0.9}


def altered(group, form="plain", **changes):
    groups = short_fit(form).groups
    changed = {name: 0 * groups[group][name].fillna(0) + value for name, value in changes.items()}
    return Assessment(groups | {group: groups[group].assign(changed)})


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, {}),
        ({"r_hat": 1.01}, {"r_hat": "fail"}),
        ({"r_hat": np.nan}, {"r_hat": "fail"}),
        ({"ess_tail": 399}, {"ess": "fail"}),
        ({"ess_bulk": np.nan}, {"ess": "fail"}),
        ({"divergences": 1}, {"divergences": "fail"}),
        ({"bfmi": 0.25}, {"energy": "warn"}),
        ({"bfmi": 0.1}, {"energy": "fail"}),
        ({"at_max_depth": 30}, {"tree_depth": "warn"}),
    ],
)
def test_each_fault_of_the_sampler_trips_its_own_check(change, expected):
    assessment = altered("convergence", **SOUND | change)
    checks = sampler_checks(assessment)
    assert {name: check.outcome for name, check in checks.items() if check.outcome != "pass"} == expected
    assert {name for name, check in checks.items() if check.remedy} == set(expected)
    assert assessment.converged == (not set(expected) & {"r_hat", "ess", "divergences"})


@pytest.mark.parametrize(
    ("p", "outcome"),
    [
        ([0.3], "pass"),
        ([0.03], "warn"),
        ([0.001], "fail"),
        ([0.03] + [0.5] * 15, "pass"),
        ([0.001] + [0.5] * 15, "warn"),
        ([0.03] * 4 + [0.5] * 12, "warn"),
        ([np.nan, np.nan], "not run"),
    ],
)
def test_runs_allow_for_the_number_of_indices(p, outcome):
    names = [f"index {k}" for k in range(len(p))]
    series = pd.DataFrame({"series": names, "runs_p": p})
    assert fit.runs_check(series, dict(zip(names, names, strict=True))).outcome == outcome


@pytest.mark.parametrize(
    ("indices", "catches", "outcome", "advice"),
    [
        (88, 100, "pass", ""),
        (80, 100, "warn", "index_lambda"),
        (60, 100, "fail", "index_lambda"),
        (100, 100, "warn", "larger"),
        (90, 50, "fail", "catch_lambda"),
    ],
)
def test_coverage(indices, catches, outcome, advice):
    check = fit.coverage_check(
        pd.DataFrame({"kind": ["index", "catch"], "inside": [indices, catches], "points": 100})
    )
    assert check.outcome == outcome
    assert advice in check.remedy


def test_the_remedy_for_poor_coverage_is_for_the_data_that_have_it():
    series = pd.DataFrame({"kind": ["index", "length"], "inside": [90, 60], "points": 100})
    remedy = fit.coverage_check(series).remedy
    assert "mean lengths" in remedy and "index" not in remedy


def refits(failures=(), unconverged=(), **results):
    stock = SimpleNamespace(catch_free=False)
    return SimpleNamespace(stock=stock, failures=failures, unconverged=unconverged, **results)


@pytest.mark.parametrize(
    ("ssf", "f", "failures", "outcome"),
    [
        (0.19, -0.14, [], "pass"),
        (0.1, np.nan, [], "pass"),
        (0.1, -0.2, [], "warn"),
        (0.25, 0, [], "warn"),
        (-0.35, 0, ["peel 2009"], "fail"),
        (0, 0, ["peel 2009"], "warn"),
        (0, 0, ["without survey"], "pass"),
        (np.nan, np.nan, ["peel 2009"], "not run"),
    ],
)
def test_retrospective_bias(ssf, f, failures, outcome):
    check = fit.retrospective_check(refits(failures, mohn_rho={"ssf": ssf, "f": f}))
    assert check.outcome == outcome
    assert ("peel 2009" in check.finding) == ("peel 2009" in failures)
    assert "are stored" not in check.finding


@pytest.mark.parametrize(
    ("mase", "outcome"), [([0.5, 0.9, 3], "pass"), ([1.2], "warn"), ([2.5], "fail"), ([], "not run")]
)
def test_hindcast_skill(mase, outcome):
    assert fit.hindcast_check(refits(mase=dict(enumerate(mase)))).outcome == outcome


@pytest.mark.parametrize(
    ("sensitivity", "medians", "outcome"),
    [
        (0.04, (1, 1, 1), "pass"),
        (0.2, (1.5, np.nan, 1.2), "warn"),
        (0.2, (1, 1.02, 0.98), "warn"),
        (0.2, (1, 1.3, 0.8), "fail"),
    ],
)
def test_priors_fail_only_if_they_decide_the_verdict(sensitivity, medians, outcome):
    columns = ["prior", "quantity", "sensitivity", "median", "weaker", "stronger"]
    check = priors.prior_check(pd.DataFrame([("R0", "ssf_ssfmsy", sensitivity, *medians)], columns=columns))
    assert check.outcome == outcome
    assert "nan" not in check.finding


@pytest.mark.parametrize(
    ("change", "error", "outcome"), [(-10, 1, "pass"), (-60, 3, "warn"), (30, 10, "pass")]
)
def test_one_index_may_not_carry_the_status_unremarked(change, error, outcome):
    pull = pd.DataFrame({"index": ["a", "b"], "status_pull": [2, change], "status_pull_se": error})
    check = priors.pull_check(pull, {"a": "Survey A", "b": "Survey B"})
    assert check.outcome == outcome
    assert "Survey B" in check.finding


def test_a_bound_that_the_data_push_against(tmp_path):
    stock = small_stock(tmp_path, errors={"cv": uniform(0.005, 0.05)})
    check = priors.bounds_check(assess(stock, Settings(chains=2, draws=200, tune=150), profile=False))
    assert check.outcome == "warn"
    assert "Overall CV (upper bound, 0.0500)" in check.finding
    free = altered("posterior", pup_survival=np.linspace(0.5, 0.9, 200).reshape(2, 100))
    assert priors.bounds_check(free).outcome == "pass"
    crushed = altered("posterior", pup_survival=1 - np.random.default_rng(0).exponential(0.001, (2, 100)))
    assert priors.bounds_check(crushed).outcome == "fail"


def test_a_plateau_that_runs_to_the_bound_of_a_flat_prior():
    plateau = altered("posterior", "bounded", r0=np.geomspace(2e4, 1e6, 200).reshape(2, 100))
    assert "R0 (upper bound, 1,000,000)" in priors.bounds_check(plateau).finding


def test_what_was_not_run_never_passes():
    groups = {name: group for name, group in short_fit("plain").groups.items() if name != "r0_profile"}
    table = checklist(Assessment(groups)).table
    assert set(table.loc[["retrospective", "hindcast", "stock_size"], "outcome"]) == {"not run"}
    assert "shark-bayes review" in table.loc["hindcast", "remedy"]


@pytest.mark.parametrize(
    ("outcomes", "worst"),
    [
        (["pass"], "pass"),
        (["pass", "not run"], "not run"),
        (["not run", "warn"], "warn"),
        (["warn", "fail", "pass"], "fail"),
    ],
)
def test_the_verdict_is_the_worst_outcome(outcomes, worst):
    checks = Checklist({outcome: Check("Title", outcome, "Found.", "") for outcome in outcomes})
    assert checks.outcome == worst
    assert str(checks).startswith(checks.verdict)
