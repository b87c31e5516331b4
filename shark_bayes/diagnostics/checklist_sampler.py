"""Checks of the sampler, from the measures stored for the whole run."""

import numpy as np

from shark_bayes.diagnostics.cautions import sampling_remedy
from shark_bayes.diagnostics.checklist_item import Check, judged
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.convergence import MAX_R_HAT, MIN_ESS
from shark_bayes.inference.settings import FULL_DEPTH, LEAST_DEPTH

BFMI_WARN, BFMI_FAIL = 0.3, 0.2
#: The share of draws that may stop at the greatest tree depth.
DEEP_SHARE = 0.01


def sampler_checks(assessment: Assessment) -> dict[str, Check]:
    measures, remedy = assessment.groups["convergence"], sampling_remedy(assessment)
    names, r_hat = measures["quantity"].to_numpy(), measures["r_hat"].to_numpy()
    ess = np.minimum(measures["ess_bulk"].to_numpy(), measures["ess_tail"].to_numpy())
    draws, diverged, deep = (int(measures[name]) for name in ("draws", "divergences", "at_max_depth"))
    bfmi, depth = float(measures["bfmi"]), assessment.attrs.get("max_depth", FULL_DEPTH)
    short = depth < LEAST_DEPTH and assessment.converged
    # Each test is written so that a measure that could not be computed (NaN) fails it.
    return {
        "r_hat": judged(
            "R-hat",
            "It could not be computed: that needs two chains that move."
            if np.isnan(r_hat).any()
            else f"At most {r_hat.max():.3f}, for {names[r_hat.argmax()]}; it must be below {MAX_R_HAT}.",
            remedy,
            fail=not r_hat.max() < MAX_R_HAT,
        ),
        "ess": judged(
            "Effective sample size",
            f"At least {ess.min():,.0f}, for {names[ess.argmin()]}; it must reach {MIN_ESS}.",
            remedy,
            fail=not ess.min() >= MIN_ESS,
        ),
        "divergences": judged(
            "Divergences", f"{diverged:,} of {draws:,} draws diverged.", remedy, fail=diverged
        ),
        "energy": judged(
            "Energy",
            f"The lowest E-BFMI of a chain is {bfmi:.2f}; it should reach {BFMI_WARN}.",
            "The sampler is slow to reach the tails. Raise --tune, or narrow the prior of a variance.",
            warn=bfmi < BFMI_WARN,
            fail=not bfmi >= BFMI_FAIL,
        ),
        "tree_depth": judged(
            "Tree depth",
            f"Trajectories were held to {2**depth - 1} steps, which gave enough effective draws."
            if short
            else f"{deep:,} of {draws:,} draws stopped at the greatest depth.",
            "This costs time, not accuracy. Raise --tune, or fix a parameter that the data cannot inform.",
            warn=deep > DEEP_SHARE * draws and not short,
        ),
    }
