"""Checks that are read from the R0 profile."""

import pandas as pd
from scipy.special import chdtri

from shark_bayes.diagnostics.cautions import NO_VERDICT_REMEDY
from shark_bayes.diagnostics.checklist_item import Check, judged
from shark_bayes.diagnostics.profile_check import SUPPORT, profile_fault
from shark_bayes.diagnostics.pull import supported, supported_ranges
from shark_bayes.diagnostics.stock_size import (
    BOUNDING_DROP,
    StockSize,
    against_best,
    profile_omits_additions,
    stock_size,
)
from shark_bayes.inference.assessment import Assessment
from shark_bayes.model.observations.compositions import Sampled
from shark_bayes.quantities import LABELS, number
from shark_bayes.stock.criteria import remark


def _no_verdict(title: str, assessment: Assessment) -> Check:
    remedy = NO_VERDICT_REMEDY if "r0_profile" in assessment.groups else "Fit again with `shark-bayes fit`."
    return Check(title, "not run", f"There is no verdict, because {profile_fault(assessment)}.", remedy)


def _upper_limit(size: StockSize) -> str:
    opening = f"The data {'bound' if size.bounded_by_data else 'do not bound'} R0 from above"
    if size.bounded_by_priors:
        opening += " by themselves"
    if not size.assessment.stock.r0.free:
        opening += f", {'but' if size.bounded_by_data else 'and'} it is fixed"
    text = f"{opening}. The largest stock examined fits {against_best(size.drop)}"
    if size.bounded_by_priors:
        text += (
            f", but the data account for only {max(size.data_drop, 0):.1f} of that, and the rest comes "
            f"mainly from {size.priors_against_large_stocks}"
        )
    return (
        f"{text}. R0 counts as bounded when that stock fits at least {BOUNDING_DROP:.0f} units worse, "
        "both in total and in the data alone."
    )


def _supported_values(size: StockSize) -> str:
    ranges = [
        f"from {number(least)} " + ("upwards" if most == size.largest["r0"] else f"to {number(most)}")
        for least, most in supported_ranges(size.profile)
    ]
    fitting = supported(size.profile)
    status = fitting[size.status_name]
    text = (
        f"The data and the other priors together support an R0 {' or '.join(ranges)}, where "
        f"{LABELS[size.status_name]} is {number(status.min())} to {number(status.max())}. "
        f"Those values fit within {SUPPORT} units of the best. "
        f"The lower end of that range comes mainly from {size.sources_of_limit(size.lower_limit)}."
    )
    if fitting["r0"].max() < size.largest["r0"]:
        text += f" The upper end comes mainly from {size.sources_of_limit(fitting.iloc[-1])}."
    return text


def stock_size_check(assessment: Assessment) -> Check:
    title = "Stock size (R0)"
    size = stock_size(assessment)
    if size is None:
        return _no_verdict(title, assessment)
    r0 = assessment.stock.r0
    finding = f"{_upper_limit(size)} {_supported_values(size)} {remark(assessment.stock)}".rstrip()
    held_away = r0.free and size.loss_at_estimate >= BOUNDING_DROP
    if not r0.free:
        finding += f" The fixed value, {number(r0.mu)}, fits {against_best(size.loss_at_estimate)}."
    if held_away:
        finding += f" The prior for R0 holds it at a value that fits {against_best(size.loss_at_estimate)}."
    if profile_omits_additions(assessment):
        finding += " This profile leaves out any term that was added to the PyMC model."
    if size.bounded_by_priors:
        remedy = f"Justify {size.priors_against_large_stocks}, and show the status under other assumptions."
        if any(fleet.process == "steady" and not fleet.effort_only for fleet in assessment.stock.fleets):
            remedy += ' To relax a steady effort process, set effort.process = "free".'
    elif r0.free:
        remedy = (
            "Justify the R0 prior from outside these data, such as tagging or close-kin estimates, and show "
            "the status under other priors."
        )
    else:
        remedy = "Justify the fixed value, and show the status with R0 estimated."
    return judged(title, finding, remedy, warn=held_away or not r0.free or not size.bounded_by_data)


def _favoured(r0: pd.Series, log_likelihood: pd.Series) -> str:
    if log_likelihood.max() - log_likelihood.min() < SUPPORT:
        return "fit every R0 examined about equally well"
    best = r0[log_likelihood.idxmax()]
    end = {r0.min(): ", the smallest examined", r0.max(): ", the largest examined"}.get(best, "")
    return f"fit best at an R0 of about {number(best)}{end}"


def sources_of_size(assessment: Assessment) -> list[list[str]]:
    """The labels of the kinds of data that inform R0 apart from one another. Compositions count as one."""
    kinds = [kind for kind in assessment.design.observations if not kind.has_own_states]
    compositions = [kind.label for kind in kinds if isinstance(kind, Sampled)]
    others = [[kind.label] for kind in kinds if kind.label not in compositions]
    return [compositions, *others] if compositions else others


def conflict_check(assessment: Assessment) -> Check:
    """A likelihood-ratio test of whether every kind of data favours one R0."""
    title = "Agreement on stock size"
    size = stock_size(assessment)
    if size is None:
        return _no_verdict(title, assessment)
    profile = size.profile
    fits = pd.DataFrame({" and ".join(own): profile[own].sum(axis=1) for own in sources_of_size(assessment)})
    loss = fits.max().sum() - fits.sum(axis=1).max()
    limit = chdtri(len(fits.columns) - 1, 0.05) / 2
    favoured = " ".join(f"The {name} {_favoured(profile['r0'], fits[name])}." for name in fits)
    remedy = "The status depends on how these kinds of data are weighted. "
    if assessment.stock.compositions:
        remedy += (
            "Review growth, M and the shape of selectivity, through which compositions inform stock size, "
            "and show a run without the compositions."
        )
    else:
        remedy += "Review what each assumes, and show a run without each."
    return judged(
        title,
        f"{favoured} Making them share one R0 costs {loss:.1f} log-likelihood units, and more than "
        f"{limit:.2f} counts as a disagreement.",
        remedy,
        warn=loss > limit,
    )
