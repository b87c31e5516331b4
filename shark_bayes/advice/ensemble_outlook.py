"""An ensemble made ready to project: each member's draws, in proportion to its weight, by its own model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from shark_bayes.advice.assumptions import Assumptions, Told
from shark_bayes.advice.forward import Paths
from shark_bayes.advice.outlook import Outlook, Run
from shark_bayes.advice.scenarios import Scenario
from shark_bayes.compiled.jit import Ints
from shark_bayes.diagnostics.cautions import cautions, shared_cautions
from shark_bayes.diagnostics.reference_points import missing_cautions
from shark_bayes.inference.ensemble import Ensemble, is_ensemble, read_ensemble
from shark_bayes.inference.storage import Source, as_assessment
from shark_bayes.model.missing_draws import MOST_MISSING
from shark_bayes.quantities import listing, percent

#: At most so many draws are pooled.
_DRAWS = 8000
_VALUES = ("f_msy", "ssf_msy", "ssf0", "ssf_ssfmsy", "alpha")


def _reference_cautions(by_member: dict[str, float], share: float) -> list[str]:
    """From the share of each member's draws that have no reference points, and the ensemble's share."""
    if not share:
        return []
    members = listing(f"{percent(own)} of {label}" for label, own in by_member.items() if own)
    consequence = (
        "Those draws are left out"
        if share <= MOST_MISSING
        else "No status, overfishing limit or rebuilding plan can be based on them"
    )
    return [
        f"The MSY reference points do not exist in {percent(share)} of the ensemble's draws: {members}. "
        f"{consequence}. Each model's summary says why."
    ]


class PooledOutlook(Outlook):
    """The heaviest member gives the unit, the measure of yield, and the default scenarios' recent catch."""

    def __init__(self, ensemble: Ensemble, assumptions: Assumptions) -> None:
        stated = np.array(ensemble.weights)
        missing = np.array([fit.reference_missing for fit in ensemble.members.values()])
        share_missing = min(float(stated @ missing), 1.0)
        exist = share_missing <= MOST_MISSING
        kept = 1 - missing if exist else np.ones(missing.size)
        fits = [fit for fit, share in zip(ensemble.members.values(), kept, strict=True) if share]
        weights = (stated * kept)[kept > 0] / (stated @ kept)
        held = np.array([len(fit.values["r0"]) for fit in ensemble.members.values()])
        available = np.round(held * kept)[kept > 0]
        counts = np.maximum(np.round(min(_DRAWS, *(available / weights)) * weights), 1).astype(int)
        super().__init__(fits[0], assumptions, counts[0], exist)
        self.reference_missing = share_missing
        # Each member meets chance events of its own.
        self.members = [
            Outlook(fit, replace(assumptions, unit=self.unit, seed=assumptions.seed + at), count, exist)
            for at, (fit, count) in enumerate(zip(fits, counts, strict=True))
        ]
        self.stock = self.stock.replace(run=ensemble.run)
        self.stocks = [fit.stock for fit in fits]
        self.count = int(counts.sum())
        self.held = int(held.sum())
        self.ends = np.cumsum(counts)
        self.threshold_name = " or ".join(dict.fromkeys(each.threshold_name for each in self.members))
        self.values = {name: np.concatenate([each.values[name] for each in self.members]) for name in _VALUES}
        for name in ("threshold", "overfished", "generation_times", "most_fish", "fishes_now"):
            setattr(self, name, np.concatenate([getattr(each, name) for each in self.members]))
        self.converged = all(each.converged for each in self.members)
        bounded = [each.r0_bounded for each in self.members]
        self.r0_bounded = False if False in bounded else None if None in bounded else True
        # A member's own verdict on its reference points is not the ensemble's.
        own = {
            label: [text for text in cautions(fit) if text not in missing_cautions(fit)]
            for label, fit in ensemble.members.items()
        }
        lacking = dict(zip(ensemble.members, missing, strict=True))
        self.cautions = [
            *_reference_cautions(lacking, share_missing),
            *ensemble.warnings,
            *shared_cautions(own),
        ]
        self.told = Told([f"An ensemble of {len(fits)} models.", *self.told.notes], self.told.warnings)

    def plan(self, scenarios: Sequence[Scenario], last_year: int, *, shared: bool = False) -> Any:
        return [each.plan(scenarios, last_year, shared=shared) for each in self.members]

    def run(
        self,
        plan: Any,
        *,
        detailed: bool = True,
        which: Ints | None = None,
        exact: bool = False,
        discards: bool = False,
    ) -> Run:
        """``which`` must rise."""
        which = np.arange(self.count, dtype=np.int64) if which is None else which
        parts = np.split(which, np.searchsorted(which, self.ends[:-1]))
        runs = [
            each.run(own, detailed=detailed, which=part - (end - each.count), exact=exact, discards=discards)
            for each, own, part, end in zip(self.members, plan, parts, self.ends, strict=True)
        ]
        paths = Paths._make(
            np.concatenate(arrays) for arrays in zip(*(run.paths for run in runs), strict=True)
        )
        caught = sum(run.mean_fleet_catch * part.size for run, part in zip(runs, parts, strict=True))
        return Run(runs[0].years, paths, np.asarray(caught) / max(which.size, 1))


def outlook_of(source: Source | Ensemble, assumptions: Assumptions) -> Outlook:
    """Of a posterior, or of an ensemble's file."""
    if isinstance(source, Ensemble):
        return PooledOutlook(source, assumptions)
    if is_ensemble(source):
        return PooledOutlook(read_ensemble(source), assumptions)  # type: ignore[arg-type]
    return Outlook(as_assessment(source), assumptions)
