"""What must be said beside any status or advice drawn from a fit."""

import re
from collections.abc import Mapping

import numpy as np

from shark_bayes.diagnostics.imported import import_cautions
from shark_bayes.diagnostics.pull import data_parts, profile_by_component, supported
from shark_bayes.inference.assessment import Assessment
from shark_bayes.quantities import RATIOS, number
from shark_bayes.stock.resolved import LEFT_OUT

#: In log units. A plateau this far below the peak, stretching over orders of magnitude of R0, would
#: still hold about 5% of the posterior under a prior that is flat in log R0.
BOUNDING_DROP = 5.0
_LOWER_LIMIT = " What they do show is a lower limit"


def r0_drop(assessment: Assessment) -> float | None:
    """How much worse than the best R0 a practically unfished stock fits; None without a sound profile."""
    profile = assessment.groups.get("r0_profile")
    if profile is None or not profile.get("complete", 1):
        return None
    heights = profile["log_density"].to_numpy()
    return float(heights.max() - heights[-1])


def r0_is_bounded(assessment: Assessment) -> bool | None:
    drop = r0_drop(assessment)
    return None if drop is None else drop >= BOUNDING_DROP


def sampling_remedy(assessment: Assessment) -> str:
    settings = assessment.settings
    if int(assessment.groups["convergence"]["divergences"]):
        return (
            f"Try --target-accept {1 - (1 - settings.target_accept) / 5:.3g}; if divergences remain, look "
            "for a prior bound that the posterior presses against, or a very small catch CV."
        )
    chains = "--chains 4 " * (settings.chains < 4)
    return f"Try {chains}--draws {max(2 * settings.draws, 1000)} --tune {max(2 * settings.tune, 500)}."


def _unbounded(assessment: Assessment) -> str:
    largest, drop = number(float(assessment.groups["r0_profile"]["r0"][-1])), r0_drop(assessment) or 0
    fits = (
        "as well as any smaller one" if drop < 0.05 else f"within {drop:.1f} log-likelihood units of the best"
    )
    rests = "the value at which R0 is fixed, and its intervals leave that doubt out"
    if assessment.stock.r0.free:
        rests = "the prior for R0: a prior allowing a larger stock would give a healthier one"
    return (
        f"The data do not bound R0 (stock size) from above: a practically unfished stock (R0 = {largest}) "
        f"fits them {fits}. This status therefore rests on {rests}.{_lower_limit(assessment)}"
        + " (Anything added to the PyMC model is left out of this check.)"
        * bool(profile_omits_additions(assessment))
    )


def _lower_limit(assessment: Assessment) -> str:
    profile = profile_by_component(assessment)
    assert profile is not None
    if (least := supported(profile).iloc[0])["r0"] == profile["r0"].min():
        return " Nor do they rule out any stock that could supply the catches."
    return (
        f"{_LOWER_LIMIT}: R0 is at least about {number(least['r0'])}, where SSF/SSF_MSY "
        f"is {number(least['ssf_ssfmsy'])} and F/F_MSY is {number(least['f_fmsy'])}."
    )


def profile_omits_additions(assessment: Assessment) -> bool:
    return assessment.attrs["format_version"] == 1 and assessment.attrs["density"] == "pymc"


def held_by_effort(assessment: Assessment) -> bool:
    """Whether it is only an assumed steadiness of effort that bounds R0."""
    profile, fleets = profile_by_component(assessment), assessment.stock.fleets
    if profile is None or all(
        fleet.process == "free" or fleet.relative_effort is not None for fleet in fleets
    ):
        return False
    rest = profile[[*data_parts(profile), *(["recruitment"] if "recruitment" in profile else [])]].sum(axis=1)
    return bool(rest.max() - rest.iloc[-1] < BOUNDING_DROP)


def resting_on_r0(assessment: Assessment) -> tuple[str, ...]:
    """The status ratios that some R0 which the data support would put on the other side of 1."""
    stock, profile, bounded = assessment.stock, profile_by_component(assessment), r0_is_bounded(assessment)
    if stock.catch_free or (bounded and stock.r0.free and not held_by_effort(assessment)):
        return ()
    if profile is None or bounded is None or held_by_effort(assessment):
        return RATIOS
    allowed = supported(profile)
    sides = {name: np.r_[allowed[name], np.median(assessment.last(name))] > 1 for name in RATIOS}
    unfished = {name: profile[name].iloc[-1] > 1 for name in RATIOS}
    return tuple(name for name in RATIOS if len({*sides[name], *[unfished[name]] * (not bounded)}) > 1)


def cautions(assessment: Assessment) -> list[str]:
    stock, texts = assessment.stock, []
    if failures := "; ".join(assessment.failures):
        remedy = sampling_remedy(assessment)
        texts.append(f"The sampler has not converged, so do not use these results: {failures}. {remedy}")
    if r0_is_bounded(assessment) is False:
        texts.append(_unbounded(assessment))
    elif not stock.catch_free and not stock.r0.free:
        texts.append("R0 (stock size) is fixed, so the intervals leave out its uncertainty.")
    if r0_is_bounded(assessment) and held_by_effort(assessment):
        texts.append(
            "It is the steady effort process, not the data, that bounds R0 (stock size) from above. Justify "
            'that process, or set effort.process = "free".'
        )
    if "r0_profile" in assessment.groups and r0_drop(assessment) is None:
        texts.append(
            "Whether the data bound R0 (stock size) could not be checked: the search for the best fit "
            "stopped "
            "short at some values of R0. Compare runs with other priors on R0."
        )
    if stock.last_catch_year < stock.last_year:
        texts.append(
            f"No catch is known after {stock.last_catch_year}, so F and overfishing are given for that year."
        )
    texts += import_cautions(assessment)
    return texts + [stock.assumed[topic] for topic in ("unfished start", LEFT_OUT) if topic in stock.assumed]


def brief(caution: str) -> str:
    """A caution without the figures that differ from run to run, which follow its colon."""
    return re.sub(r":.*?\.(?= [A-Z]|$)", ".", caution.split(_LOWER_LIMIT)[0], count=1)


def shared_cautions(runs: Mapping[str, list[str]]) -> list[str]:
    """Each kind of caution once, with the runs that it applies to."""
    holders: dict[str, list[str]] = {}
    for label, own in runs.items():
        for caution in own:
            holders.setdefault(brief(caution), []).append(label)
    return [
        f"{'Every run' if len(labels) == len(runs) > 1 else ', '.join(labels)}: {text}"
        for text, labels in holders.items()
    ]
