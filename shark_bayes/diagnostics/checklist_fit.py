"""Checks of how the model fits its data, and of how it fares when years are withheld."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import bdtr

from shark_bayes.diagnostics.checklist_item import Check, judged
from shark_bayes.diagnostics.residuals import COVERAGE, LEVEL
from shark_bayes.diagnostics.retrospective import Retrospective
from shark_bayes.quantities import listing

#: Mohn's rho that is no cause for concern in a long-lived species (Hurtado-Ferro et al. 2015).
RHO_RANGE = (-0.15, 0.20)
_NO_PEELS = "No peels of this fit are stored."
_RUN_RETRO = "Run `shark-bayes review` with the same stock, --run and --out."


def runs_check(series: pd.DataFrame, labels: Mapping[str, str], *, deviations: bool = True) -> Check:
    """Among many indices a few fail by chance, so it takes more than a few, or one that fails badly."""
    title, p = "Residual runs", series.set_index("series")["runs_p"].dropna()
    if p.empty:
        finding = "No index is long enough to test: that takes about eight points."
        return Check(title, "not run", finding, "Judge the residuals by eye.")
    failing = p[p < LEVEL].sort_values()
    finding = f"{len(failing)} of {len(p)} testable indices have runs of one sign (p < {LEVEL})"
    if len(failing):
        finding += f": {listing(labels[name] for name in failing.index)}"
        finding += f". Chance alone would give {LEVEL * len(p):.1f}" * (len(p) > 1)
    too_many = len(failing) and bdtr(len(failing) - 1, len(p), LEVEL) > 1 - LEVEL
    return judged(
        title,
        f"{finding}.",
        "The model misses a trend in these indices. "
        + "Recruitment follows its curve exactly, so try recruitment.deviations first. " * (not deviations)
        + "Review their selectivity, try residual_rho or "
        "catchability_deviations, or fit without them.",
        warn=too_many or p.min() < LEVEL / len(p),
        fail=(p < LEVEL / 5).mean() > 0.5,
    )


def coverage_check(series: pd.DataFrame, *, deviations: bool = True) -> Check:
    totals = series.groupby("kind")[["inside", "points"]].sum()
    inside, points = totals["inside"], totals["points"]
    so_few = bdtr(inside, points, COVERAGE)
    # Each catch has its own effort state, so catches are expected to lie inside too often.
    too_wide = (
        "index" in points and bdtr((points - inside)["index"], points["index"], 1 - COVERAGE) < LEVEL / 5
    )
    nouns = {"index": "index points", "catch": "catches", "length": "mean lengths", "age": "mean ages"}
    nouns |= {kind: f"points of {kind}" for kind in totals.index if kind not in nouns}
    shares = [
        f"{inside[kind] / points[kind]:.0%} of {points[kind]:,} {noun}"
        for kind, noun in nouns.items()
        if kind in totals.index
    ]
    narrow = (so_few < LEVEL).any()
    return judged(
        "Predictive coverage",
        f"{' and '.join(shares)} lie within their {COVERAGE:.0%} posterior predictive intervals.",
        "The errors are too small for the scatter. Raise errors.index_lambda or errors.catch_lambda, "
        'weight the indices by "extra_variance", or set errors.index_df for outliers.'
        + " If the misfit runs over several years, try recruitment.deviations."
        * (not deviations)
        if narrow
        else "The index errors are larger than their scatter, so the indices count for too little. "
        'Lower errors.index_lambda, or weight the indices by "extra_variance".',
        warn=narrow or too_wide,
        fail=((so_few < 0.001) & (inside < 0.7 * points)).any(),
    )


def _from_peels(check: Check, retro: Retrospective) -> Check:
    """Peels that failed or did not converge cannot give a pass."""
    if check.outcome != "pass" or not retro.warnings:
        return check
    finding = f"{check.finding} But some of the refits failed or did not converge."
    return Check(check.title, "warn", finding, "Run `shark-bayes retro` with more --draws.")


def retrospective_check(retro: Retrospective | None) -> Check:
    title, (low, high) = "Retrospective bias", RHO_RANGE
    if retro is None or math.isnan((rho := retro.mohn_rho)["ssf"]):
        return Check(title, "not run", _NO_PEELS, _RUN_RETRO)
    of_f = "" if math.isnan(rho["f"]) else f" and {rho['f']:.2f} for F"
    check = judged(
        title,
        f"Mohn's rho is {rho['ssf']:.2f} for SSF{of_f}; {low} to {high:.2f} is acceptable.",
        "Estimates shift one way as years are added. Look for a change in catchability, selectivity or "
        "catch reporting, and allow for the bias in advice.",
        warn=any(value < low or value > high for value in rho.values()),
        fail=rho["ssf"] < 2 * low or rho["ssf"] > 2 * high,
    )
    return _from_peels(check, retro)


def hindcast_check(retro: Retrospective | None) -> Check:
    title = "Hindcast skill"
    if retro is None:
        return Check(title, "not run", _NO_PEELS, _RUN_RETRO)
    scores = np.array([score for score in retro.mase.values() if not math.isnan(score)])
    if not scores.size:
        finding = "No index has points both in the withheld years and before them."
        return Check(title, "not run", finding, "Run `shark-bayes retro` with more peels.")
    median = np.median(scores)
    check = judged(
        title,
        f"{(scores < 1).sum()} of {scores.size} indices are forecast better than by their last value. "
        f"The median MASE is {median:.2f}; it should be below 1.",
        "The model has little skill in forecasting these indices, so treat projections with care.",
        warn=median >= 1,
        fail=median >= 2,
    )
    return _from_peels(check, retro)
