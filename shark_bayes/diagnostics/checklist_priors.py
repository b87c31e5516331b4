"""Checks of what a status rests on besides the data."""

import math
from collections.abc import Mapping

import pandas as pd

from shark_bayes.diagnostics.cautions import PUP_SURVIVAL_REMEDY, impossible_pup_survival
from shark_bayes.diagnostics.checklist_item import Check, Outcome, judged
from shark_bayes.diagnostics.estimates import label_of, pressure_on_bounds
from shark_bayes.diagnostics.prior_influence import ALL_PRIORS, POWERS, SENSITIVE
from shark_bayes.diagnostics.reference_points import reference_cautions
from shark_bayes.inference.assessment import Assessment
from shark_bayes.quantities import LABELS, RATIOS, listing, number

#: Shares of the draws: see `Pressure`. A flat prior's bound need only be reached to matter.
NEAR_SHARE = 0.08
NEAR_FLAT_SHARE = 0.03
SQUEEZED_SHARE = 0.5
#: The limit on an index's influence, in per cent of SSF/SSF_MSY per unit of weight: see `index_pull`.
PULL = 25
_NO_RATIOS = "This check needs SSF/SSF_MSY, and the fit has no reference points."


def bounds_check(assessment: Assessment) -> Check:
    pressing = [
        each
        for each in pressure_on_bounds(assessment)
        if each.near > (NEAR_FLAT_SHARE if each.flat else NEAR_SHARE)
    ]
    places = listing((f"{each.label} ({each.side} bound, {number(each.bound)})" for each in pressing), 4)
    finding = f"The posterior piles up at a bound of the prior for {places}."
    if not pressing:
        finding = "No parameter of the stock file has a posterior that piles up at a bound of its prior."
    productivity = label_of(assessment.stock, assessment.stock.productivity_measure)
    remedy = (
        "Widen the bound if it is arbitrary. If it is a natural limit, review the inputs that push the "
        "estimate towards it."
    )
    if any(each.label == productivity and each.side == "lower" for each in pressing):
        remedy += (
            " Near the least productivity at which the stock replaces itself there is almost no surplus, and "
            "F/F_MSY is unstable: review M, fecundity and the prior on productivity."
        )
    return judged(
        "Parameters at a bound",
        finding,
        remedy,
        warn=pressing,
        fail=any(each.squeezed > SQUEEZED_SHARE for each in pressing),
    )


def reference_checks(assessment: Assessment) -> dict[str, Check]:
    """The checklist has this line only when some draws have no reference points."""
    finding = " ".join(reference_cautions(assessment))
    outcome: Outcome = "warn" if assessment.has_reference_points else "fail"
    remedy = "SSF/SSF0 and F do not depend on the reference points."
    return {"reference_points": Check("Reference points", outcome, finding, remedy)} if finding else {}


def pup_survival_checks(assessment: Assessment) -> dict[str, Check]:
    """The checklist has this line only when it warns."""
    finding = impossible_pup_survival(assessment)
    return {"pup_survival": Check("Pup survival", "warn", finding, PUP_SURVIVAL_REMEDY)} if finding else {}


def pull_check(pull: pd.DataFrame, labels: Mapping[str, str]) -> Check:
    title = "Index influence"
    if pull.empty:
        return Check(title, "not run", "There is no index.", "")
    if pull["status_pull"].isna().all():
        return Check(title, "not run", _NO_RATIOS, "")
    strongest = pull.loc[pull["status_pull"].abs().idxmax()]
    change = strongest["status_pull"]
    error = strongest["status_pull_se"]
    # The change is a rate, and a rate of -120% is not a fall of 120%.
    finding = (
        f"The index with most influence on the status is {labels[strongest['index']]}. Giving it more weight "
        f"{'raises' if change > 0 else 'lowers'} SSF/SSF_MSY, by about {abs(change) / 10:.1f}% for 10% more "
        "weight"
    )
    if math.isnan(error):
        return Check(title, "not run", f"{finding}, but there are too few draws to trust that.", "")
    without = "see the fit without it (`shark-bayes retro`)" if len(pull) > 1 else "look for a second index"
    return judged(
        title,
        f"{finding} (Monte Carlo standard error {error / 10:.2f}%). The check warns when the change "
        f"exceeds {PULL / 10:g}% by two standard errors.",
        f"The status depends heavily on this index. Review how well it tracks the stock, and {without}.",
        warn=abs(change) - 2 * error > PULL,
    )


def _scaled_medians(row: pd.Series) -> str:
    changes = {"weaker": "half the weight", "stronger": "twice the weight"}
    moves = [f"{number(row[key])} at {weight}" for key, weight in changes.items() if row[key] >= 0]
    if not moves:
        return ""
    priors = "those priors" if row["prior"] == ALL_PRIORS else "that prior"
    return (
        f" The median of {LABELS[row['quantity']]} is {number(row['median'])}. With {priors} reweighted, it "
        f"would be {', and '.join(moves)}."
    )


def prior_check(scaling: pd.DataFrame) -> Check:
    title = "Prior influence"
    if scaling.empty:
        finding = "Every prior in the stock file is flat or fixed, so there is none to weaken or strengthen."
        return Check(title, "not run", finding, "Compare runs with other bounds or fixed values.")
    ratios = scaling[scaling["quantity"].isin(RATIOS)].dropna(subset="sensitivity")
    if ratios.empty:
        return Check(title, "not run", _NO_RATIOS, "")
    sensitive = ratios[ratios["sensitivity"] > SENSITIVE].sort_values("sensitivity", ascending=False)
    if sensitive.empty:
        finding = (
            "The status is not sensitive to any prior that was tested. The highest power-scaling sensitivity "
            f"is {ratios['sensitivity'].max():.3f}, and the limit is {SENSITIVE}. Flat priors, bounds, fixed "
            "inputs and priors added in Python are not tested."
        )
        return judged(title, finding, "")
    single = sensitive[sensitive["prior"] != ALL_PRIORS]
    worst = (sensitive if single.empty else single).iloc[0]
    names = listing(dict.fromkeys(single["prior"])) or "all parameters together"
    prior = "those priors" if single.empty else f"the prior on {worst['prior']}"
    finding = (
        f"The status is sensitive to the prior on {names}. The power-scaling sensitivity of "
        f"{LABELS[worst['quantity']]} to {prior} is {worst['sensitivity']:.3f}, and the limit is {SENSITIVE}."
        f"{_scaled_medians(worst)}"
    )
    # Any small change takes a median near 1 across it, so a reversal must clear 1 by 10% on both sides.
    medians = sensitive[["median", *POWERS]]
    reverses = ((medians.min(axis=1) < 1 / 1.1) & (medians.max(axis=1) > 1.1)).any()
    return judged(
        title,
        finding + " The strength of the priors decides the verdict on status." * int(reverses),
        "Give the source of these priors, and fit runs with other ones (`shark-bayes sensitivity`).",
        warn=True,
        fail=reverses,
    )
