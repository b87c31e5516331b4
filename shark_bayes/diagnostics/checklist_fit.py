"""Checks of how the model fits its data, and of how it fares when years are withheld."""

import math
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from scipy.special import bdtr

from shark_bayes.diagnostics.checklist_item import Check, Outcome, judged
from shark_bayes.diagnostics.residuals import COVERAGE, LEVEL
from shark_bayes.diagnostics.retrospective import Retrospective
from shark_bayes.diagnostics.stock_size import together
from shark_bayes.model.observations import KIND_NAMED
from shark_bayes.quantities import listing

#: Mohn's rho that is no cause for concern in a long-lived species (Hurtado-Ferro et al. 2015).
RHO_RANGE = (-0.15, 0.20)
_NO_PEELS = "No retrospective runs (peels) of this fit are stored."
_RUN_RETRO = "Run `shark-bayes review` with the same stock, --run and --out."
_REFIT_AGAIN = "Run the command again with more --draws, or with no sampling option."


def runs_check(series: pd.DataFrame, labels: Mapping[str, str], *, deviations: bool = True) -> Check:
    """Among many indices a few fail by chance, so it takes more than a few, or one that fails badly."""
    title = "Residual runs"
    p = series.set_index("series")["runs_p"].dropna()
    if p.empty:
        finding = "No index can be tested, because that takes about four residuals of each sign."
        return Check(title, "not run", finding, "Judge the residuals by eye.")
    failing = p[p < LEVEL].sort_values()
    finding = (
        f"The residuals stay on one side of the fit for too long (runs test, p < {LEVEL}) in {len(failing)} "
        f"of {len(p)} testable indices"
    )
    if len(failing):
        finding += f": {listing(labels[name] for name in failing.index)}"
    if len(failing) and len(p) > 1:
        finding += f". By chance, at most {LEVEL * len(p):.2g} of these indices would be expected to fail"
    too_many = len(failing) and bdtr(len(failing) - 1, len(p), LEVEL) > 1 - LEVEL
    return judged(
        title,
        f"{finding}.",
        "The model misses a pattern in these indices. "
        + "Recruitment follows its curve exactly, so try recruitment.deviations first. " * (not deviations)
        + "Review their selectivity, try residual_rho or catchability_deviations, or fit without them.",
        warn=too_many or p.min() < LEVEL / len(p),
        fail=(p < LEVEL / 5).mean() > 0.5,
    )


def coverage_check(series: pd.DataFrame, *, deviations: bool = True, added: Collection[str] = ()) -> Check:
    totals = series.groupby("kind")[["inside", "points"]].sum()
    inside = totals["inside"]
    points = totals["points"]
    so_few = bdtr(inside, points, COVERAGE)
    # Each catch has its own effort state, so catches are expected to lie inside too often.
    too_wide = (
        "index" in points and bdtr((points - inside)["index"], points["index"], 1 - COVERAGE) < LEVEL / 5
    )
    own = [kind for kind in KIND_NAMED if kind not in added]
    own.sort(key=lambda kind: not KIND_NAMED[kind].tested_for_runs)  # indices first
    nouns = {kind: KIND_NAMED[kind].points_label for kind in own if kind in totals.index}
    nouns |= {kind: f"points of {kind}" for kind in totals.index if kind not in nouns}
    counts = [f"{inside[kind]:,} of {points[kind]:,} {noun}" for kind, noun in nouns.items()]
    narrow = [kind for kind in nouns if so_few[kind] < LEVEL]
    remedies = [
        f"The {nouns[kind]} scatter about the fit more than their errors allow. "
        + (KIND_NAMED[kind].remedy if kind in own else "Review the distribution that they were given.")
        for kind in narrow
    ]
    if narrow and not deviations:
        remedies.append("If the misfit runs over several years, try recruitment.deviations.")
    if too_wide:
        remedies.append(
            "The index errors are larger than the scatter about the fit, so the indices may count for too "
            'little. Lower errors.index_lambda, or weight the indices by "extra_variance".'
        )
    return judged(
        "Predictive coverage",
        f"The {COVERAGE:.0%} posterior predictive intervals hold {together(counts)}.",
        " ".join(remedies),
        warn=narrow or too_wide,
        fail=((so_few < 0.001) & (inside < 0.7 * points)).any(),
    )


def _from_refits(check: Check, retro: Retrospective, kind: str) -> Check:
    """A check cannot pass if the fits behind it failed or did not converge."""
    used = (kind, "all data")
    failed = [name for name in retro.failures if name.startswith(used)]
    unconverged = [name for name in retro.unconverged if name.startswith(used)]
    if not failed and not unconverged:
        return check
    finding = check.finding
    if unconverged and check.outcome != "not run":
        finding += f" This is unreliable, because these fits did not converge: {listing(unconverged)}."
    if failed:
        finding += f" These fits failed and are left out: {listing(failed)}."
    outcome: Outcome = "warn" if check.outcome == "pass" else check.outcome
    return Check(check.title, outcome, finding, f"{_REFIT_AGAIN} {check.remedy}".strip())


def retrospective_check(retro: Retrospective | None) -> Check:
    title = "Retrospective bias"
    if retro is None:
        return Check(title, "not run", _NO_PEELS, _RUN_RETRO)
    rho = retro.mohn_rho
    if math.isnan(rho["ssf"]):
        finding = "No retrospective run (peel) gave a fit, so Mohn's rho cannot be calculated."
        return _from_refits(Check(title, "not run", finding, _RUN_RETRO), retro, "peel")
    low, high = RHO_RANGE
    size = "SSF/SSF0" if retro.stock.catch_free else "SSF"
    of_f = "" if math.isnan(rho["f"]) else f" and {rho['f']:z.2f} for F"
    check = judged(
        title,
        f"Mohn's rho is {rho['ssf']:z.2f} for {size}{of_f}. The acceptable range is {low} to {high:.2f}.",
        "On average, the estimates shift one way as years are added. Look for a change in catchability, "
        "selectivity or catch reporting, and allow for the bias in advice.",
        warn=any(value < low or value > high for value in rho.values()),
        fail=rho["ssf"] < 2 * low or rho["ssf"] > 2 * high,
    )
    return _from_refits(check, retro, "peel")


def hindcast_check(retro: Retrospective | None) -> Check:
    title = "Hindcast skill"
    if retro is None:
        return Check(title, "not run", _NO_PEELS, _RUN_RETRO)
    scores = np.array([score for score in retro.mase.values() if not math.isnan(score)])
    if not scores.size:
        finding = (
            "No index could be scored. That takes a hindcast fit, and an index with points both in the "
            "withheld years and before them."
        )
        check = Check(title, "not run", finding, "Run `shark-bayes retro` with more peels.")
        return _from_refits(check, retro, "hindcast")
    median = np.median(scores)
    check = judged(
        title,
        f"The model predicts withheld points better than the previous observation does for "
        f"{(scores < 1).sum()} of {scores.size} indices. The median of their mean absolute scaled errors "
        f"(MASE) is {median:.2f}, and it should be below 1.",
        "The model has little skill in forecasting these indices, so treat projections with care.",
        warn=median >= 1,
        fail=median >= 2,
    )
    return _from_refits(check, retro, "hindcast")
