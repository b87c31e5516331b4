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
from shark_bayes.diagnostics.cautions import shared_cautions
from shark_bayes.inference.ensemble import Ensemble, is_ensemble, read_ensemble
from shark_bayes.inference.storage import Source, as_assessment

#: At most so many draws are pooled.
_DRAWS = 8000
_VALUES = ("f_msy", "ssf_msy", "ssf0", "ssf_ssfmsy", "alpha")


class PooledOutlook(Outlook):
    """The heaviest member gives the unit, and the recent catch among the default scenarios."""

    def __init__(self, ensemble: Ensemble, assumptions: Assumptions) -> None:
        fits, weights = list(ensemble.members.values()), np.array(ensemble.weights)
        held = np.array([len(fit.values["r0"]) for fit in fits])
        counts = np.maximum(np.round(min(_DRAWS, *(held / weights)) * weights), 1).astype(int)
        super().__init__(fits[0], assumptions, counts[0])
        # Each member meets chance events of its own.
        self.members = [
            Outlook(fit, replace(assumptions, unit=self.unit, seed=assumptions.seed + at), count)
            for at, (fit, count) in enumerate(zip(fits, counts, strict=True))
        ]
        self.stock, self.count = self.stock.replace(run=ensemble.run), int(counts.sum())
        self.held, self.ends = int(held.sum()), np.cumsum(counts)
        self.values = {name: np.concatenate([each.values[name] for each in self.members]) for name in _VALUES}
        for name in ("threshold", "generation_times", "most_fish", "fishes_now"):
            setattr(self, name, np.concatenate([getattr(each, name) for each in self.members]))
        self.converged = all(each.converged for each in self.members)
        bounded = [each.r0_bounded for each in self.members]
        self.r0_bounded = False if False in bounded else None if None in bounded else True
        own = {label: each.cautions for label, each in zip(ensemble.members, self.members, strict=True)}
        self.cautions = [*ensemble.warnings, *shared_cautions(own)]
        self.told = Told([f"An ensemble of {len(fits)} models.", *self.told.notes], self.told.warnings)

    def plan(self, scenarios: Sequence[Scenario], last_year: int, *, shared: bool = False) -> Any:
        return [each.plan(scenarios, last_year, shared=shared) for each in self.members]

    def run(self, plan: Any, *, detailed: bool = True, which: Ints | None = None, exact: bool = False) -> Run:
        """``which`` must rise."""
        which = np.arange(self.count, dtype=np.int64) if which is None else which
        parts = np.split(which, np.searchsorted(which, self.ends[:-1]))
        runs = [
            each.run(own, detailed=detailed, which=part - (end - each.count), exact=exact)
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
