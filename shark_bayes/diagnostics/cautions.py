"""What must be said beside any status or advice drawn from a fit."""

from shark_bayes.inference.assessment import Assessment
from shark_bayes.quantities import number

#: In log units. A plateau this far below the peak, stretching over orders of magnitude of R0, would
#: still hold about 5% of the posterior under a prior that is flat in log R0.
BOUNDING_DROP = 5.0


def r0_drop(assessment: Assessment) -> float | None:
    """How much worse than the best R0 a practically unfished stock fits; None without a profile."""
    if "r0_profile" not in assessment.groups:
        return None
    heights = assessment.groups["r0_profile"]["log_density"].to_numpy()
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
    added = " (Anything added to the PyMC model is left out of this check.)" * (
        assessment.attrs["density"] == "pymc"
    )
    return (
        f"The data do not bound R0 (stock size) from above: a practically unfished stock (R0 = {largest}) "
        f"fits the catches and indices {fits}. This status therefore rests on {rests}.{added}"
    )


def cautions(assessment: Assessment) -> list[str]:
    stock, texts = assessment.stock, []
    if failures := "; ".join(assessment.failures):
        remedy = sampling_remedy(assessment)
        texts.append(f"The sampler has not converged, so do not use these results: {failures}. {remedy}")
    if r0_is_bounded(assessment) is False:
        texts.append(_unbounded(assessment))
    elif not stock.catch_free and not stock.r0.free:
        texts.append("R0 (stock size) is fixed, so the intervals leave out its uncertainty.")
    return texts
