"""Checks of the sampler, from the measures stored for the whole run."""

import numpy as np

from shark_bayes.diagnostics.checklist_item import Check, judged
from shark_bayes.diagnostics.estimates import monitored_label
from shark_bayes.diagnostics.sampler import sampling_remedy
from shark_bayes.inference import convergence
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.convergence import FEW_DIVERGENCES, MAX_R_HAT, MIN_ESS
from shark_bayes.inference.settings import FULL_DEPTH

BFMI_WARN = 0.3
BFMI_FAIL = 0.2
#: The share of draws that may stop at the greatest tree depth.
DEEP_SHARE = 0.01


def sampler_checks(assessment: Assessment) -> dict[str, Check]:
    measures = convergence.judged(assessment.groups["convergence"])
    others = convergence.poorly_mixed(assessment.groups["convergence"])
    remedy = sampling_remedy(assessment)
    added = assessment.added_variables
    names = [monitored_label(assessment.stock, name, added) for name in measures["quantity"].to_numpy()]
    r_hat = measures["r_hat"].to_numpy()
    ess = convergence.effective_sizes(measures)
    draws = int(measures["draws"])
    diverged = int(measures["divergences"])
    excused = diverged and convergence.divergences_excused(measures)
    deep = int(measures["at_max_depth"])
    bfmi = float(measures["bfmi"])
    depth = assessment.attrs.get("max_depth", FULL_DEPTH)
    limited = depth < FULL_DEPTH and assessment.converged
    unreported = list(others["quantity"].to_numpy()[:4]) if assessment.converged else []
    poor = "; ".join(monitored_label(assessment.stock, name, added) for name in unreported)
    missed = convergence.missed_mode(measures)
    mode = (
        {"mode": judged("Missed mode", f"The sampler failed: {missed}.", remedy, fail=True)} if missed else {}
    )
    # Each test is written so that a measure that could not be computed (NaN) fails it.
    return mode | {
        "r_hat": judged(
            "R-hat",
            "R-hat could not be computed, because that needs two chains that move."
            if np.isnan(r_hat).any()
            else f"The largest R-hat of a reported quantity is {r_hat.max():.3f} ("
            f"{names[r_hat.argmax()]}). It must be below {MAX_R_HAT}.",
            remedy,
            fail=not r_hat.max() < MAX_R_HAT,
        ),
        "ess": judged(
            "Effective sample size",
            f"The smallest effective sample size of a reported quantity is {ess.min():,.0f} ("
            f"{names[ess.argmin()]}). It must reach {MIN_ESS}."
            + f" Other parameters miss the limit on this or on R-hat, among them {poor}."
            * bool(poor),
            remedy,
            warn=bool(poor),
            fail=not ess.min() >= MIN_ESS,
        ),
        "divergences": judged(
            "Divergences",
            f"{diverged:,} of {draws:,} draws diverged."
            + " A divergence means that the sampler could not follow part of the posterior." * bool(diverged)
            + f" They are under {FEW_DIVERGENCES:.1%} of the draws, and two runs of the sampler agree."
            * bool(excused),
            remedy,
            warn=diverged,
            fail=diverged and not excused,
        ),
        "energy": judged(
            "Energy",
            f"The lowest energy fraction (E-BFMI) of a chain is {bfmi:.2f}. Below {BFMI_WARN}, the sampler "
            "may miss the tails of the posterior.",
            "The sampler is slow to reach the tails. Raise --tune, or narrow the prior of a variance.",
            warn=bfmi < BFMI_WARN,
            fail=not bfmi >= BFMI_FAIL,
        ),
        "tree_depth": judged(
            "Tree depth",
            f"Each draw was limited to {2**depth - 1} leapfrog steps, which gave enough effective draws."
            if limited
            else f"{deep:,} of {draws:,} draws reached the maximum tree depth.",
            "This costs time, not accuracy. Raise --tune, or fix a parameter that the data cannot inform.",
            warn=deep > DEEP_SHARE * draws and not limited,
        ),
    }
