"""Whether a fit may be used."""

import functools
import os
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

from shark_bayes.diagnostics import checklist_fit as fit
from shark_bayes.diagnostics import checklist_priors as priors
from shark_bayes.diagnostics.checklist_item import Check, Outcome
from shark_bayes.diagnostics.checklist_sampler import sampler_checks
from shark_bayes.diagnostics.checklist_stock_size import conflict_check, sources_of_size, stock_size_check
from shark_bayes.diagnostics.prior_check import PriorCheck, checked_prior
from shark_bayes.diagnostics.prior_influence import PriorInfluence, prior_influence
from shark_bayes.diagnostics.residuals import fit_by_series, residuals
from shark_bayes.diagnostics.retrospective import Retrospective, stored_retrospective
from shark_bayes.diagnostics.robustness import Robustness, stored_robustness
from shark_bayes.diagnostics.status import Summary, summary
from shark_bayes.files import PathLike
from shark_bayes.inference.storage import Source, as_assessment
from shark_bayes.quantities import wrapped

_WORST_FIRST: tuple[Outcome, ...] = ("fail", "warn", "not run", "pass")
_PRIOR_DRAWS = 600
_VERDICTS = {
    "fail": "Do not use this fit as it stands.",
    "warn": "Use this fit only with its caveats.",
    "not run": "This fit passes every check made so far.",
    "pass": "This fit passes every check.",
}


@dataclass(frozen=True)
class Checklist:
    """The result of :func:`checklist`. Print it, or read ``outcome``, ``verdict`` and ``table``."""

    _checks: dict[str, Check]

    @property
    def table(self) -> pd.DataFrame:
        """A row per check, with its ``title``, ``outcome``, ``finding`` and ``remedy``."""
        rows = {name: asdict(check) for name, check in self._checks.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("check")

    @property
    def outcome(self) -> Outcome:
        """The worst among the checks: "fail", "warn", "not run" or "pass"."""
        return min((check.outcome for check in self._checks.values()), key=_WORST_FIRST.index)

    @property
    def verdict(self) -> str:
        return _VERDICTS[self.outcome]

    def __str__(self) -> str:
        lines = [
            f"{check.outcome.upper():8} {check.title}: {check.finding} {check.remedy}"
            for check in self._checks.values()
        ]
        return f"{self.verdict}\n{wrapped(lines, rest=' ' * 9)}"


NO_REFITS = (
    "Retrospective and stress runs are fitted without what was added to this model, so they do not test it."
)


class Review:
    """A fit with its diagnostics, each worked out once. ``folder`` is the one above ``posteriors``."""

    def __init__(self, posterior: Source, folder: PathLike | None) -> None:
        self.assessment = as_assessment(posterior)
        self.stock = self.assessment.stock
        self.values = self.assessment.values
        self.folder = None if folder is None else Path(folder)
        # A stored posterior's peels and other runs lie beside it, wherever the output is to go.
        if isinstance(posterior, str | os.PathLike):
            beside = Path(posterior).resolve().parent
            self.folder = beside.parent if beside.name == "posteriors" else self.folder
        # Peels and stress runs are fitted to the stock alone, so they say nothing of an extended model.
        self._refits = None if self.assessment.added else self.folder

    @functools.cached_property
    def points(self) -> pd.DataFrame:
        return residuals(self.assessment)

    @functools.cached_property
    def series(self) -> pd.DataFrame:
        return fit_by_series(self.points)

    @functools.cached_property
    def influence(self) -> PriorInfluence:
        return prior_influence(self.assessment)

    @functools.cached_property
    def retrospective(self) -> Retrospective | None:
        return None if self._refits is None else stored_retrospective(self.assessment, self._refits)

    @functools.cached_property
    def robustness(self) -> Robustness | None:
        return None if self._refits is None else stored_robustness(self.stock, self._refits)

    @functools.cached_property
    def prior(self) -> PriorCheck | None:
        return None if self.stock.catch_free else checked_prior(self.assessment.design, _PRIOR_DRAWS)

    @functools.cached_property
    def status(self) -> Summary:
        own = summary(self.assessment)
        return self.robustness.widened(own) if self.robustness else own

    @functools.cached_property
    def checklist(self) -> Checklist:
        assessment = self.assessment
        labels = {index.name: index.label for index in self.stock.indices}
        varies = self.stock.recruitment is not None
        checks = sampler_checks(assessment) | {
            "runs": fit.runs_check(self.series, labels, deviations=varies),
            "coverage": fit.coverage_check(self.series, deviations=varies, added=assessment.added_kinds),
            "retrospective": fit.retrospective_check(self.retrospective),
            "hindcast": fit.hindcast_check(self.retrospective),
            "bounds": priors.bounds_check(assessment),
            "index_influence": priors.pull_check(self.influence.index_pull, labels),
            "priors": priors.prior_check(self.influence.power_scaling),
        }
        checks |= priors.reference_checks(assessment)
        checks |= priors.pup_survival_checks(assessment)
        if not self.stock.catch_free:
            checks["stock_size"] = stock_size_check(assessment)
        if len(sources_of_size(assessment)) > 1 and not self.stock.catch_free:
            checks["data_conflict"] = conflict_check(assessment)
        if self.robustness:
            checks["stress"] = self.robustness.check(self.status)
        if assessment.added:
            checks |= {
                n: Check(checks[n].title, "not run", NO_REFITS, "") for n in ("retrospective", "hindcast")
            }
        of_indices = ("runs", "hindcast", "index_influence")
        return Checklist(
            {n: check for n, check in checks.items() if self.stock.indices or n not in of_indices}
        )


def checklist(posterior: Source, *, folder: PathLike | None = None) -> Checklist:
    """Check a fit: its sampler, its residuals, its retrospective, and what its status rests on.

    Each check passes, warns, fails or was not run, and says what to try next.

    Parameters
    ----------
    posterior
        A file's path, or the result of :func:`fit`.
    folder
        The output folder of ``review`` or ``retro``. A file in a ``posteriors`` folder needs none.

    Examples
    --------
    >>> checks = checklist("posteriors/sharpnose-base.nc")
    >>> checks.verdict, checks.table.loc["stock_size", "finding"]

    References
    ----------
    Carvalho, F. et al. 2021. A cookbook for using model diagnostics in integrated stock assessments.
    Fisheries Research 240: 105959.
    """
    return Review(posterior, folder).checklist
