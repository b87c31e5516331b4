"""What must be said beside any status or advice drawn from a fit."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from shark_bayes.diagnostics.catches import catch_cautions
from shark_bayes.diagnostics.imported import import_cautions
from shark_bayes.diagnostics.profile_check import profile_fault
from shark_bayes.diagnostics.reference_points import reference_cautions
from shark_bayes.diagnostics.sampler import sampler_cautions
from shark_bayes.diagnostics.stock_size import StockSize, against_best, profile_omits_additions, stock_size
from shark_bayes.inference.assessment import Assessment
from shark_bayes.model.regime import regime_by_year
from shark_bayes.quantities import number
from shark_bayes.stock.resolved import LEFT_OUT, START

#: A pup survival above 1 gets a warning when at least this share of the draws have one.
IMPOSSIBLE_SHARE = 0.01
PUP_SURVIVAL_REMEDY = (
    "Check fecundity and M, and put the prior on recruitment.pup_survival, or lower the upper bound of the "
    "prior on productivity. If fecundity is not in pups, set life_history.relative_fecundity."
)
NO_VERDICT_REMEDY = (
    "Fit the stock again, with more --chains if this recurs, and compare runs with other values or priors "
    "for R0."
)
#: These entries of a stock's ``assumed`` table are repeated beside its status.
_WARNING_TOPICS = ("unfished start", "tables to confirm", "made-up life history", LEFT_OUT)
_LOWER_LIMIT = " The lower limit of R0"


def _unbounded(size: StockSize) -> str:
    largest = (
        f"the largest stock examined (R0 = {number(size.largest['r0'])}, where SSF/SSF0 is "
        f"{number(size.largest['ssf_ssf0'])})"
    )
    if size.bounded_by_priors:
        text = (
            f"The data do not bound R0 (stock size) from above by themselves: {largest} fits "
            f"{against_best(size.drop)}, of which the data account for {max(size.data_drop, 0):.1f}. "
            f"The upper limit rests on {size.priors_against_large_stocks}, and so may the status."
        )
    else:
        assumption = "the prior for R0" if size.assessment.stock.r0.free else "the value at which R0 is fixed"
        text = (
            f"The data do not bound R0 (stock size) from above: {largest} fits "
            f"{'only ' * (size.drop >= 0.05)}{against_best(size.drop)}. "
            f"Stock size therefore rests on {assumption}, and so may the status."
        )
    if not size.assessment.stock.r0.free:
        text += " The intervals leave out the uncertainty in R0."
    if profile_omits_additions(size.assessment):
        text += " This check leaves out anything that was added to the PyMC model."
    return (
        f"{text}{_LOWER_LIMIT} is about {number(size.lower_limit['r0'])}, where "
        f"{size.status_at(size.lower_limit)}. It comes mainly from {size.sources_of_limit(size.lower_limit)}."
    )


def _stock_size_cautions(assessment: Assessment) -> list[str]:
    size = stock_size(assessment)
    if size and not size.bounded_by_data:
        return [_unbounded(size)]
    texts = []
    if not assessment.stock.catch_free and not assessment.stock.r0.free:
        texts.append("R0 (stock size) is fixed, so the intervals leave out its uncertainty.")
    if size is None and "r0_profile" in assessment.groups:
        texts.append(
            f"Whether the data bound R0 (stock size) could not be checked: {profile_fault(assessment)}. "
            f"{NO_VERDICT_REMEDY}"
        )
    return texts


def impossible_pup_survival(assessment: Assessment) -> str | None:
    """A prior on alpha or steepness does not keep the pup survival that it implies below 1."""
    if not assessment.stock.biology.counts_pups:
        return None
    survival = assessment.values["pup_survival"]
    share = (survival > 1 + 1e-6).mean()
    if share < IMPOSSIBLE_SHARE:
        return None
    return (
        f"The fit allows a pup survival above 1, which is impossible: {share:.0%} of the draws have one. "
        "Those draws are more productive than the stock's fecundity allows."
    )


def _regime_cautions(assessment: Assessment) -> list[str]:
    """If recruitment is off its curve in the last year, or will be later."""
    stock = assessment.stock
    values = assessment.values
    dated = [int(name) for name in stock.recruitment_regime if name != START]
    years = [stock.last_year, *(year for year in dated if year > stock.last_year)]
    regime = regime_by_year(stock, values["recruitment_regime"], years)
    if (regime == 1).all():
        return []
    medians = np.median(regime, axis=0)
    later = "".join(f", {number(m)} from {year}" for year, m in zip(years[1:], medians[1:], strict=True))
    text = (
        f"A regime multiplies recruitment: by {number(medians[0])} in {stock.last_year}{later}. Projections "
        "keep the last multiplier, but SSF0 and the reference points are those of a multiplier of 1."
    )
    if medians[-1] < 1:
        text += " While the regime lasts, fishing at F_MSY leaves the stock below SSF_MSY."
    if (values["alpha"] * regime[:, -1] <= 1).mean() >= IMPOSSIBLE_SHARE:
        text += " In some draws the stock would then die out even without fishing."
    return [text]


def cautions(assessment: Assessment) -> list[str]:
    stock = assessment.stock
    texts = sampler_cautions(assessment)
    texts += reference_cautions(assessment)
    texts += _regime_cautions(assessment)
    texts += _stock_size_cautions(assessment)
    if finding := impossible_pup_survival(assessment):
        texts.append(f"{finding} {PUP_SURVIVAL_REMEDY}")
    if stock.last_catch_year < stock.last_year:
        known = "effort" if stock.catch_free else "catch"
        texts.append(
            f"No {known} is known after {stock.last_catch_year}, so F and overfishing are given for that "
            "year."
        )
    texts += catch_cautions(assessment)
    texts += import_cautions(assessment)
    return texts + [stock.assumed[topic] for topic in _WARNING_TOPICS if topic in stock.assumed]


def brief(caution: str) -> str:
    """A caution without the figures that differ from run to run, which follow its colon."""
    return re.sub(r":.*?\.(?= [A-Z]|$)", ".", caution.split(_LOWER_LIMIT)[0], count=1)


def runs_by_text(runs: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    """From each run's texts, the labels of the runs that have each text."""
    labels: dict[str, list[str]] = {}
    for label, own in runs.items():
        for text in dict.fromkeys(own):
            labels.setdefault(text, []).append(label)
    return labels


def shared_cautions(runs: Mapping[str, list[str]], all_runs: str = "Every run") -> list[str]:
    """Each kind of caution once, with the runs that it applies to."""
    briefs = {label: map(brief, own) for label, own in runs.items()}
    return [
        f"{all_runs if len(labels) == len(runs) > 1 else ', '.join(labels)}: {text}"
        for text, labels in runs_by_text(briefs).items()
    ]
