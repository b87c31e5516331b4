"""What a fit's reference points mean, and what is said when they do not exist."""

import numpy as np

from shark_bayes.inference.assessment import Assessment
from shark_bayes.population.reference_points import sustains
from shark_bayes.quantities import percent
from shark_bayes.stock import reference_points as why
from shark_bayes.stock.resolved import Stock

#: The values of ``reference_points.yield_of``, in words.
YIELD_OF = {"landings": "landings", "deaths": "all deaths"}
#: What yield counts in a stock without retention. Its catch table may hold landings, bycatch or both.
ALL_DEATHS = "all deaths from fishing: the model has no dead discards beyond the catches that it was given"


def _causes(assessment: Assessment) -> list[tuple[float, str, str]]:
    """Each reason that draws have no reference points: its share of the draws, and its remedy."""
    proxy = assessment.stock.spr_proxy
    missing = np.isnan(assessment.values["f_msy"])
    if not proxy:
        return [(float(missing.mean()), why.NO_PEAK, why.NO_PEAK_REMEDY)]
    alive = sustains(assessment.values["alpha"], proxy)
    causes = [
        (float((missing & ~alive).mean()), why.unsustained(proxy), why.UNSUSTAINED_REMEDY),
        (float((missing & alive).mean()), why.unreached(proxy), why.UNREACHED_REMEDY),
    ]
    return [cause for cause in causes if cause[0]]


def reference_cautions(assessment: Assessment) -> list[str]:
    """The warning for a fit in which any draw has no reference points."""
    if not assessment.reference_missing:
        return []
    causes = _causes(assessment)
    reasons = "; and ".join(f"in {percent(share)} of the draws, {cause}" for share, cause, _ in causes)
    remedy = max(causes)[2]
    if assessment.has_reference_points:
        return [
            f"Some draws have no reference points: {reasons}. Those draws are left out of every figure that "
            f"is relative to MSY, and of all advice. {remedy}"
        ]
    return [
        f"The MSY reference points do not exist: {reasons}. No status, overfishing limit or rebuilding plan "
        f"can be based on them. {remedy}"
    ]


def proxy_notes(stock: Stock) -> list[str]:
    if not stock.spr_proxy:
        return []
    return [
        f"The reference points are proxies: F_MSY is the F that leaves a spawning potential ratio (SPR) of "
        f"{stock.spr_proxy:g}, and the others are the equilibrium under that F."
    ]
