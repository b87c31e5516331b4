"""An ensemble made ready to project: each member's draws, in proportion to its weight, by its own model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from shark_bayes.advice.assumptions import Assumptions, Told
from shark_bayes.advice.forward import Paths
from shark_bayes.advice.outlook import Outlook, Run
from shark_bayes.advice.scenarios import Scenario
from shark_bayes.advice.shares import RECENT_YEARS, recent_catch
from shark_bayes.compiled.jit import Ints
from shark_bayes.diagnostics.ensemble_cautions import ensemble_cautions, reference_missing
from shark_bayes.diagnostics.mixture import all_bounded, either
from shark_bayes.errors import refuse
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.ensemble import Ensemble, is_ensemble, read_ensemble
from shark_bayes.inference.storage import Source, as_assessment
from shark_bayes.model.missing_draws import MOST_MISSING
from shark_bayes.quantities import number, unit_name
from shark_bayes.readers.grid import pooling_obstacle

#: At most so many draws are pooled.
_DRAWS = 8000
_VALUES = ("f_msy", "ssf_msy", "ssf0", "ssf_ssfmsy", "alpha")
#: Recent catches within this factor count as the same, since the members' mean weights differ a little.
_SAME_CATCH = 1.1


def _check_fisheries(ensemble: Ensemble) -> None:
    first, fit = next(iter(ensemble.members.items()))
    for label, other in ensemble.members.items():
        if difference := pooling_obstacle(other.stock, fit.stock):
            cause = f"'{label}' and '{first}' cannot give advice together, since they differ in {difference}."
            raise refuse(
                ensemble.name, "", cause, "Pool only runs that agree in this, or project each alone."
            )


def _catch_scale_warnings(fits: Sequence[Assessment], unit: str) -> list[str]:
    """If the members have different catch histories or multipliers, and so limits on different scales."""
    if fits[0].stock.catch_free:
        return []
    until = min(fit.stock.last_catch_year for fit in fits)
    catches = [recent_catch(fit, unit, until).sum() for fit in fits]
    if max(catches) <= _SAME_CATCH * min(catches):
        return []
    return [
        f"The members differ in their mean catch over the {RECENT_YEARS} years to {until}, which ranges from "
        f"{number(min(catches))} to {number(max(catches))} {unit_name(unit)} a year. A pooled catch or "
        "limit mixes these scales, so it cannot be set directly against reported catches. Look at each "
        "member's own advice too."
    ]


class PooledOutlook(Outlook):
    """The heaviest member gives the unit, the measure of yield, and the default scenarios' recent catch."""

    def __init__(self, ensemble: Ensemble, assumptions: Assumptions, most_draws: int | None = None) -> None:
        _check_fisheries(ensemble)
        stated = np.array(ensemble.weights)
        missing = np.array([fit.reference_missing for fit in ensemble.members.values()])
        share_missing = reference_missing(ensemble)
        exist = share_missing <= MOST_MISSING
        kept = 1 - missing if exist else np.ones(missing.size)
        fits = [fit for fit, share in zip(ensemble.members.values(), kept, strict=True) if share]
        weights = (stated * kept)[kept > 0] / (stated @ kept)
        held = np.array([len(fit.values["r0"]) for fit in ensemble.members.values()])
        available = np.round(held * kept)[kept > 0]
        total = min(most_draws or _DRAWS, *(available / weights))
        counts = np.maximum(np.round(total * weights), 1).astype(int)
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
        self.threshold_name = either(each.threshold_name for each in self.members)
        self.values = {name: np.concatenate([each.values[name] for each in self.members]) for name in _VALUES}
        for name in ("threshold", "overfished", "generation_times", "most_fish", "fishes_now"):
            setattr(self, name, np.concatenate([getattr(each, name) for each in self.members]))
        self.converged = all(each.converged for each in self.members)
        self.r0_bounded = all_bounded([each.r0_bounded for each in self.members])
        self.cautions = ensemble_cautions(ensemble)
        self.told = Told(
            [f"An ensemble of {len(fits)} models.", *self.told.notes],
            [*self.told.warnings, *_catch_scale_warnings(fits, self.unit)],
        )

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


def outlook_of(source: Source | Ensemble, assumptions: Assumptions, most_draws: int | None = None) -> Outlook:
    """Of a posterior, or of an ensemble's file."""
    if isinstance(source, Ensemble):
        return PooledOutlook(source, assumptions, most_draws)
    if is_ensemble(source):
        return PooledOutlook(read_ensemble(source), assumptions, most_draws)  # type: ignore[arg-type]
    return Outlook(as_assessment(source), assumptions, most_draws)
