"""What must be said beside any status or advice drawn from an ensemble."""

import numpy as np

from shark_bayes.diagnostics.cautions import cautions, shared_cautions
from shark_bayes.diagnostics.differences import unstated_differences
from shark_bayes.diagnostics.reference_points import missing_cautions
from shark_bayes.inference.ensemble import Ensemble
from shark_bayes.model.missing_draws import MOST_MISSING
from shark_bayes.quantities import listing, percent


def reference_missing(ensemble: Ensemble) -> float:
    """The share of the weight that lies on draws without reference points."""
    missing = [fit.reference_missing for fit in ensemble.members.values()]
    return min(float(np.dot(ensemble.weights, missing)), 1.0)


def _reference_cautions(ensemble: Ensemble) -> list[str]:
    if not (share := reference_missing(ensemble)):
        return []
    members = listing(
        f"{percent(fit.reference_missing)} of {label}"
        for label, fit in ensemble.members.items()
        if fit.reference_missing
    )
    consequence = (
        "Those draws are left out"
        if share <= MOST_MISSING
        else "No status, overfishing limit or rebuilding plan can be based on them"
    )
    return [
        f"The MSY reference points do not exist in {percent(share)} of the ensemble's draws: {members}. "
        f"{consequence}. Each model's summary says why."
    ]


def ensemble_cautions(ensemble: Ensemble) -> list[str]:
    members = ensemble.members
    # A member's own verdict on its reference points is not the ensemble's.
    own = {
        label: [text for text in cautions(fit) if text not in missing_cautions(fit)]
        for label, fit in members.items()
    }
    return [
        *_reference_cautions(ensemble),
        *ensemble.warnings,
        *shared_cautions(own, "Every member"),
        *unstated_differences({label: fit.stock for label, fit in members.items()}),
    ]
