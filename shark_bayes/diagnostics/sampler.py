"""What a fit says about its own sampling: the summary's sentence, the warnings, and their remedies."""

import numpy as np
import xarray as xr

from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.convergence import (
    MIN_ESS,
    effective_sizes,
    judged,
    missed_mode,
    poorly_mixed,
    smallest_ess,
)

#: Chains lie in separate modes if their means differ by this many of the sd within a chain.
_SEPARATE = 3.0
_MOST_NAMED = 4


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _fleets_in_separate_modes(assessment: Assessment) -> list[str]:
    """Those whose effort sd is much smaller in one chain than in another."""
    posterior = assessment.posterior
    if "effort_sd" not in posterior or posterior.sizes["chain"] < 2:
        return []
    log_sd = np.log(posterior["effort_sd"].transpose("chain", "draw", "fleet").to_numpy())
    apart = np.ptp(log_sd.mean(axis=1), axis=0) > _SEPARATE * log_sd.std(axis=1).mean(axis=0) + 1e-9
    return posterior["fleet"].to_numpy()[apart].tolist()


def sampling_remedy(assessment: Assessment) -> str:
    settings = assessment.settings
    if missed_mode(assessment.groups["convergence"]):
        return (
            "More draws will not help. An estimated selectivity curve is a common cause: find the series "
            "that the report shows to be fitted worst, and narrow the priors of its curve."
        )
    if fleets := _fleets_in_separate_modes(assessment):
        return (
            f"The chains lie in separate modes. In some, the catches of {_listed(fleets)} are exact and "
            "effort varies; in others, effort is steady and the catches are in error. More draws will not "
            "help: fix `effort.sd` or the catch CV of those fleets, or give either a narrower prior."
        )
    if int(assessment.groups["convergence"]["divergences"]):
        return (
            f"Try --target-accept {1 - (1 - settings.target_accept) / 5:.8g}; if divergences remain, look "
            "for a prior bound that the posterior presses against, or a very small catch CV."
        )
    chains = "--chains 4 " * (settings.chains < 4)
    return f"Try {chains}--draws {max(2 * settings.draws, 1000)} --tune {max(2 * settings.tune, 500)}."


def _shortfall(measures: xr.Dataset) -> str:
    """The limit that these poorly mixed quantities miss."""
    ess = effective_sizes(measures).min()
    if ess >= MIN_ESS:
        return f"R-hat is as high as {float(measures['r_hat'].max()):.3f}"
    return f"the effective sample size is as low as {ess:.0f}"


def _poorly_mixed_cautions(assessment: Assessment) -> list[str]:
    measures = poorly_mixed(assessment.groups["convergence"])
    names = [str(name) for name in measures["quantity"].to_numpy()]
    terms = [name for name in names if name.startswith("selectivity_parameter[")]
    others = [name for name in names if name not in terms]
    texts = []
    if terms:
        shown = _listed([name.partition("[")[2].removesuffix("]") for name in terms])
        texts.append(
            f"The sampler mixed poorly in the selectivity {'parameters' if terms[1:] else 'parameter'} "
            f"{shown}, as it does where the data cannot identify one: "
            f"{_shortfall(measures.sel(quantity=terms))}. The fitted curves and the status have converged. "
            "Do not quote such a parameter; fix it, or give it a narrower prior."
        )
    if others:
        texts.append(
            f"The sampler mixed poorly in {_listed(others)}: {_shortfall(measures.sel(quantity=others))}. "
            "The status has converged. Ask for more draws before you quote "
            f"{'them' if others[1:] else 'it'}."
        )
    return texts


def sampler_cautions(assessment: Assessment) -> list[str]:
    if failures := "; ".join(assessment.failures):
        remedy = sampling_remedy(assessment)
        return [f"The sampler has not converged, so do not use these results: {failures}. {remedy}"]
    measures = assessment.groups["convergence"]
    texts = _poorly_mixed_cautions(assessment)
    if count := int(measures["divergences"]):
        texts.append(
            f"A few draws diverged, even with smaller steps: {count} of {int(measures['draws']):,}. Two runs "
            "agree within Monte Carlo error, but the far tails of the posterior may be under-sampled."
        )
    return texts


def convergence_sentence(assessment: Assessment) -> str:
    used = assessment.settings
    restarts = int(assessment.attrs.get("retries", 0))
    how = f"{used.draws:,} draws a chain at a target_accept of {used.target_accept:g}"
    again = f" This is run {restarts + 1}, with {how}, since the first had not converged." * bool(restarts)
    if failures := assessment.failures:
        return f"NOT CONVERGED: {'; '.join(failures)}.{again}"
    measures = judged(assessment.groups["convergence"])
    count = int(measures["divergences"])
    diverged = f"{count:,} of {int(measures['draws']):,} draws diverged" if count else "no divergences"
    return (
        f"Converged: R-hat at most {float(measures['r_hat'].max()):.3f}, effective sample size at least "
        f"{smallest_ess(measures):,.0f}, {diverged}.{again}"
    )
