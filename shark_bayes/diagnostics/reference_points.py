"""What a fit's reference points mean, and what is said when they do not exist."""

import numpy as np

from shark_bayes.inference.assessment import Assessment
from shark_bayes.model.missing_draws import quantiles, usable
from shark_bayes.population.reference_points import sustains
from shark_bayes.quantities import LABELS, percent
from shark_bayes.stock import reference_points as why
from shark_bayes.stock.resolved import Stock

#: The values of ``reference_points.yield_of``, in words.
YIELD_OF = {"landings": "landings", "deaths": "all deaths"}
#: What yield counts in a stock without retention. Its catch table may hold landings, bycatch or both.
ALL_DEATHS = "all deaths from fishing: the model has no dead discards beyond the catches that it was given"
#: An SSF_MSY below this share of SSF0 gets a warning, since 20% is commonly a limit and not a target.
_LOW_TARGET = 0.2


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


def missing_cautions(assessment: Assessment) -> list[str]:
    """The warning for a fit in which any draw has no reference points."""
    if not assessment.reference_missing:
        return []
    causes = _causes(assessment)
    reasons = "; and ".join(
        f"in {percent(share)}, {cause}" if len(causes) > 1 else cause for share, cause, _ in causes
    )
    consequence = (
        "Those draws are left out of every figure that is relative to MSY, and of all advice"
        if assessment.has_reference_points
        else "No status, overfishing limit or rebuilding plan can be based on them"
    )
    return [
        f"The MSY reference points do not exist in {percent(assessment.reference_missing)} of the draws: "
        f"{reasons}. {consequence}. {max(causes)[2]}"
    ]


def reference_cautions(assessment: Assessment) -> list[str]:
    """Also for a proxy that the stock only just sustains, against which a depleted stock looks healthy."""
    texts = missing_cautions(assessment)
    proxy = assessment.stock.spr_proxy
    target = float(quantiles(assessment.values["ssf_msy"] / assessment.values["ssf0"], 0.5))
    if proxy and target < _LOW_TARGET:
        texts.append(
            f"The SPR proxy of {proxy:g} sets a low target for this stock: its SSF_MSY is only "
            f"{percent(target)} of SSF0. A depleted stock may therefore count as not overfished. "
            f"{why.UNSUSTAINED_REMEDY}"
        )
    return texts


def limit_notes(assessment: Assessment) -> list[str]:
    """For each limit point that some draws lack. The want of SSF_MSY itself has its own warning."""
    values = assessment.values
    has_msy = ~np.isnan(values["f_msy"])
    lacking = {
        "f_half_ssfmsy": (np.isnan(values["f_half_ssfmsy"]) & has_msy, "leaves more than half of SSF_MSY"),
        "f_crash": (np.isnan(values["f_crash"]), "does not make the stock die out"),
    }
    return [
        f"{LABELS[name]} does not exist in {percent(missing.mean())} of the draws, because the hardest "
        f"fishing that the model allows {outcome}." + " Those draws are left out." * usable(values[name])
        for name, (missing, outcome) in lacking.items()
        if missing.any()
    ]


def proxy_notes(stock: Stock) -> list[str]:
    if not stock.spr_proxy:
        return []
    return [
        f"The reference points are proxies: F_MSY is the F that leaves a spawning potential ratio (SPR) of "
        f"{stock.spr_proxy:g}, and the others are the equilibrium under that F."
    ]
