"""Checks of what a status rests on besides the data."""

from collections.abc import Mapping

import pandas as pd

from shark_bayes.diagnostics.cautions import (
    BOUNDING_DROP,
    held_by_effort,
    profile_omits_additions,
    r0_drop,
    r0_is_bounded,
)
from shark_bayes.diagnostics.checklist_item import Check, judged
from shark_bayes.diagnostics.estimates import pressure_on_bounds
from shark_bayes.diagnostics.prior_influence import ALL_PRIORS, POWERS, SENSITIVE
from shark_bayes.diagnostics.pull import SUPPORT, profile_at, supported
from shark_bayes.inference.assessment import Assessment
from shark_bayes.quantities import LABELS, RATIOS, listing, number

#: Shares of the draws: see `Pressure`. A flat prior's bound need only be reached to matter.
NEAR_SHARE, NEAR_FLAT_SHARE, SQUEEZED_SHARE = 0.08, 0.03, 0.5
#: Per cent of SSF/SSF_MSY: see `index_pull`.
PULL = 25


def bounds_check(assessment: Assessment) -> Check:
    pressing = [
        each
        for each in pressure_on_bounds(assessment)
        if each.near > (NEAR_FLAT_SHARE if each.flat else NEAR_SHARE)
    ]
    places = listing((f"{each.label} ({each.side} bound, {number(each.bound)})" for each in pressing), 4)
    return judged(
        "Parameters at a bound",
        f"The draws press against a bound: {places}." if pressing else "No estimate presses against a bound.",
        "Widen the bound if it is arbitrary. If it is biological, such as the least productivity at which "
        "the stock replaces itself, the fit allows a stock with almost no surplus, and F/F_MSY is unstable: "
        "review M, fecundity and that prior.",
        warn=pressing,
        fail=any(each.squeezed > SQUEEZED_SHARE for each in pressing),
    )


def _against_best(loss: float) -> str:
    return "as well as any" if loss < 0.05 else f"{loss:.1f} log units worse than the best"


def stock_size_check(assessment: Assessment, profile: pd.DataFrame | None) -> Check:
    title, r0 = "Stock size (R0)", assessment.stock.r0
    if profile is None:
        return Check(title, "not run", "This file has no profile of R0.", "Fit again with `shark-bayes fit`.")
    if r0_drop(assessment) is None:
        finding = "The search for the best fit stopped short at some R0, so the profile cannot be trusted."
        return Check(title, "not run", finding, "Compare runs with other priors on R0.")
    bounded, fitting = r0_is_bounded(assessment), supported(profile)
    opening = f"The data {'bound' if bounded else 'do not bound'} R0 from above"
    if not r0.free:
        opening += f", {'but' if bounded else 'and'} it is fixed"
    least, most, status = fitting["r0"].min(), fitting["r0"].max(), fitting["ssf_ssfmsy"]
    start = number(least) + " or less" * int(least == profile["r0"].min())
    end = "upwards" if most == profile["r0"].max() else f"to {number(most)}"
    finding = (
        f"{opening}. An almost unfished stock fits {_against_best(r0_drop(assessment) or 0)}; a bound "
        f"takes a loss of {BOUNDING_DROP:.0f} log units. The data support an R0 from {start} {end}, "
        f"where SSF/SSF_MSY is {number(status.min())} to {number(status.max())}."
    )
    if not r0.free and (loss := -profile_at(profile, r0.mu)["total"]) >= 0:
        finding += f" The fixed value, {number(r0.mu)}, fits {_against_best(loss)}."
    if profile_omits_additions(assessment):
        finding += " This profile leaves out any term that was added to the PyMC model."
    remedy = (
        "Justify the R0 prior from outside these data, such as tagging or close-kin estimates, and show "
        "the status under other priors."
        if r0.free
        else "Justify the fixed value, and show the status with R0 estimated."
    )
    if assumed := bounded and held_by_effort(assessment):
        finding = finding.replace("The data bound", "The steady effort process, not the data, bounds", 1)
        remedy = 'Justify that process, or set effort.process = "free".'
    return judged(title, finding, remedy, warn=assumed or not (bounded and r0.free))


def conflict_check(assessment: Assessment, profile: pd.DataFrame | None) -> Check:
    """A likelihood-ratio test of whether the compositions and the indices favour one R0."""
    title = "Agreement on stock size"
    if profile is None or r0_drop(assessment) is None or "indices" not in profile:
        finding = "There is no sound profile of R0 to compare the kinds of data on."
        return Check(title, "not run", finding, "Compare runs with and without the compositions.")
    names = [name for name in ("lengths", "ages") if name in profile]
    sampled, indices, r0 = profile[names].sum(axis=1), profile["indices"], profile["r0"]
    loss = sampled.max() + indices.max() - (sampled + indices).max()

    def favoured(heights: pd.Series) -> str:
        best = r0[heights.idxmax()]
        return number(best) + {r0.min(): " or less", r0.max(): " or more"}.get(best, "")

    return judged(
        title,
        f"The {' and '.join(names)} favour an R0 of {favoured(sampled)}, and the indices "
        f"{favoured(indices)}. Sharing one costs {loss:.1f} log units; over {SUPPORT} is a disagreement.",
        "The status is a compromise that neither kind of data supports. Review growth, M and the shape of "
        "selectivity, through which compositions speak of stock size, and show a run without them.",
        warn=loss > SUPPORT,
    )


def pull_check(pull: pd.DataFrame, labels: Mapping[str, str]) -> Check:
    if pull.empty:
        return Check("Index influence", "not run", "There is no index.", "")
    hardest = pull.loc[pull["status_pull"].abs().idxmax()]
    change = hardest["status_pull"]
    way = "raise" if change > 0 else "lower"
    return judged(
        "Index influence",
        f"The index that pulls hardest on the status is {labels[hardest['index']]}. Counting it twice would "
        f"{way} SSF/SSF_MSY by {abs(change):.0f}%, to first order "
        f"(standard error {hardest['status_pull_se']:.1f}; it warns at two of those above {PULL}%).",
        "The status rests on this index. Review how well it tracks the whole stock, and see the fit "
        "without it (`shark-bayes retro`).",
        warn=abs(change) - 2 * hardest["status_pull_se"] > PULL,
    )


def prior_check(scaling: pd.DataFrame) -> Check:
    title, ratios = "Prior influence", scaling[scaling["quantity"].isin(RATIOS)]
    if ratios.empty:
        finding = "Every prior is flat or fixed, so power-scaling has nothing to vary."
        return Check(title, "not run", finding, "Compare runs with other bounds or fixed values.")
    sensitive = ratios[ratios["sensitivity"] > SENSITIVE].sort_values("sensitivity", ascending=False)
    if sensitive.empty:
        most = ratios["sensitivity"].max()
        finding = f"The status is sensitive to no prior (at most {most:.3f}; the limit is {SENSITIVE})."
        return judged(title, f"{finding} Fixed inputs are not tested.", "")
    single = sensitive[sensitive["prior"] != ALL_PRIORS]
    worst = (sensitive if single.empty else single).iloc[0]
    names = listing(dict.fromkeys(single["prior"])) or "all parameters together"
    finding = (
        f"The status is sensitive to the prior on {names}. The highest sensitivity is "
        f"{worst['sensitivity']:.2f} (the limit is {SENSITIVE}), of {LABELS[worst['quantity']]}"
        + (f" to the prior on {worst['prior']}." if single["prior"].nunique() > 1 else ".")
    )
    changes = {"weaker": "doubled", "stronger": "halved"}
    if moves := [
        f"{number(worst[key])} with the variance {how}" for key, how in changes.items() if worst[key] >= 0
    ]:
        finding += f" Its median of {number(worst['median'])} would be {', and '.join(moves)}."
    # A median near 1 crosses it at the least touch, so a reversal must clear 1 on both sides.
    medians = sensitive[["median", *POWERS]]
    reverses = ((medians.min(axis=1) < 1 / 1.1) & (medians.max(axis=1) > 1.1)).any()
    return judged(
        title,
        finding + " The strength of the priors decides the verdict on status." * int(reverses),
        "Give the source of these priors, and fit runs with other ones (`shark-bayes sensitivity`).",
        warn=True,
        fail=reverses,
    )
