"""The report of an ensemble, which also leads the report of a review that has a grid."""

import logging
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.ensemble_members import CHECK_COLUMNS
from shark_bayes.diagnostics.ensemble_status import EnsembleSummary, ensemble_summary, mixture_of
from shark_bayes.diagnostics.robustness import POOLED
from shark_bayes.errors import InputError
from shark_bayes.files import PathLike, ensure_folder
from shark_bayes.inference.ensemble import SUFFIX, Ensemble, read_ensemble
from shark_bayes.inference.storage import posterior_path
from shark_bayes.quantities import listing, number, probability
from shark_bayes.reporting.export import note_earlier_export, write_parts
from shark_bayes.reporting.figures import ensemble as figures
from shark_bayes.reporting.figures.kobe import MAJURO_CAPTION
from shark_bayes.reporting.page import write_page
from shark_bayes.reporting.pages.advice import advice_section
from shark_bayes.reporting.pages.comparison import interval_figures, status_caption, status_table
from shark_bayes.reporting.section import Section
from shark_bayes.reporting.standard_tables import tables_on_request, with_units
from shark_bayes.studies.comparison import comparison_of
from shark_bayes.studies.comparison_runs import ENSEMBLE, run_of
from shark_bayes.studies.provenance import stale_warnings

log = logging.getLogger(__name__)


def _checks_table(status: EnsembleSummary) -> pd.DataFrame:
    members = status.members
    text = {"Member": members.index.tolist(), "Outcome": members["outcome"].tolist()}
    text |= {
        heading: ["; ".join(own) for own in members[key]]
        for key, heading in CHECK_COLUMNS.items()
        if members[key].any()
    }
    return pd.DataFrame(text)


def _checks_in_brief(status: EnsembleSummary) -> list[tuple[str, str]]:
    """For the first screen: each check that fails or warns, with the members in which it does."""
    members = status.members
    lines = []
    for key, word in (("failed", "fails"), ("warned", "warning")):
        titles = members[key].explode().dropna()
        for title, own in titles.groupby(titles, sort=False):
            where = "every member" if len(own) == len(members) else listing(own.index, 3)
            lines.append((str(title), f"({word}): {where}."))
    return lines


class EnsembleReport:
    """The parts of a page that describe an ensemble. Their file names all begin with ``ensemble_``."""

    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble = ensemble
        self.mixture = mixture_of(ensemble)
        self.status = ensemble_summary(ensemble)
        for warning in stale_warnings(ensemble):
            self.status.warnings.append(warning)
            log.warning("WARNING: %s", warning)
        self.checks = _checks_in_brief(self.status)
        self.not_run = self.status.members["not_run"].explode().dropna().unique().tolist()
        self.first = self._kobe()
        self.sections = {
            "Pooled status": self._status(),
            "Members": self._members(),
            "Pooled trajectories": self._trajectories(),
            "Pooled advice": self._advice(),
        }

    def _kobe(self) -> dict[str, tuple[Figure, str]]:
        if math.isnan(self.status.p_overfished):
            return {}
        caption = (
            "Kobe plot of the ensemble. The points are draws of status, from each member in proportion to "
            "its weight, and the line joins each year's pooled medians. The legend gives the probability of "
            "each quadrant."
        )
        if np.ptp(self.mixture.status.msst):
            caption += " The median threshold is drawn, but each draw is judged by its own."
        return {"ensemble_kobe": (figures.kobe(self.mixture), caption)}

    def _status(self) -> Section:
        caption = (
            "The members' draws, pooled with their weights. Each draw keeps its own member's reference "
            "points. SSF is spawning stock fecundity, B is biomass, N is numbers, F is fishing mortality and "
            "R0 is unfished recruits. SSF0 and B0 are unfished levels, and _MSY marks the level at maximum "
            "sustainable yield. F_crash is the least F at which the stock would die out. "
            f"{self.status.definition}"
        )
        return Section(
            list(self.status.notes), tables={"ensemble_status": (self.status.formatted(), caption)}
        )

    def _members(self) -> Section:
        runs = {
            f"{label} (member)" if label == ENSEMBLE else label: run_of(fit, current=True)
            for label, fit in self.ensemble.members.items()
        }
        comparison = comparison_of(runs, shares=np.array(self.ensemble.weights))
        files = pd.DataFrame(
            {
                "Member": self.status.members.index,
                "Description": self.status.members["description"].tolist(),
                "Posterior": ["/".join(Path(file).parts[-2:]) for file in self.status.members["file"]],
            }
        )
        tables = {
            "ensemble_members": (
                status_table(comparison).rename(columns={"Run": "Member"}),
                status_caption(comparison),
            ),
            "ensemble_checks": (_checks_table(self.status), "Each member's own checks."),
            "ensemble_files": (files, "What each member is."),
        }
        drawn = {f"ensemble_{name}": figure for name, figure in interval_figures(comparison).items()}
        text = (
            "The weights are the analyst's judgement; nothing estimates them. For the findings of a member's "
            "checks, run `shark-bayes report` on its posterior."
        )
        return Section([text], drawn, tables)

    def _trajectories(self) -> Section:
        caption = "The stock by year, over the years that every member has."
        drawn = {"ensemble_trajectories": (figures.trajectories(self.ensemble, self.mixture), caption)}
        if self.first:
            drawn["ensemble_majuro"] = figures.majuro(self.ensemble), MAJURO_CAPTION
        return Section(figures=drawn)

    def _advice(self) -> Section:
        try:
            advice = advice_section(self.ensemble)
        except InputError as error:
            causes = " ".join(f"{problem.cause} {problem.remedy}" for problem in error.problems)
            return Section([f"The default projections cannot be made. {causes}"])
        return Section(
            advice.paragraphs,
            {f"ensemble_{name}": figure for name, figure in advice.figures.items()},
            {f"ensemble_{name}": table for name, table in advice.tables.items()},
        )

    @property
    def parts(self) -> list[Section]:
        return [Section(figures=self.first), *self.sections.values()]

    def numeric_tables(self) -> dict[str, pd.DataFrame]:
        members = self.status.members
        joined: dict[str, Any] = {key: members[key].str.join("; ") for key in CHECK_COLUMNS}
        paths = self.mixture.trajectories(figures.pooled_by_year(self.mixture))
        return {
            "ensemble_estimates": self.status.table.reset_index(),
            "ensemble_weights": members.assign(**joined).reset_index(),
            "ensemble_trajectories": with_units(paths, self.mixture.stocks[0]),
            "ensemble_warnings": pd.DataFrame({"warning": self.status.warnings}),
        } | {f"ensemble_{name}": table for name, table in tables_on_request(self.ensemble).items()}


def ensemble_of_review(review: Review) -> tuple[EnsembleReport | None, list[str]]:
    """The ensemble of a run's grid, if it has one; or a warning that it cannot be shown."""
    robustness = review.robustness
    if review.folder is None or robustness is None or POOLED not in set(robustness.grid["cell"]):
        return None, []
    try:
        ensemble = read_ensemble(posterior_path(review.folder, review.stock.file_stem).with_suffix(SUFFIX))
    except InputError as error:
        return None, [f"The review's ensemble cannot be read, so this report describes the one run. {error}"]
    report = EnsembleReport(ensemble)
    cells = robustness.grid[(robustness.grid["weight"] > 0) & (robustness.grid["cell"] != POOLED)]
    reviewed = dict(zip(cells["cell"], cells["weight"].round(6), strict=True))
    if reviewed != {
        label: round(weight, 6) for label, weight in zip(ensemble.members, ensemble.weights, strict=True)
    }:
        report.status.warnings.append(
            "The ensemble's file has been edited since the review, and this report pools it as it now "
            "stands. The table of the grid keeps the review's own labels and weights."
        )
    return report, []


def write_ensemble_report(file: PathLike, out: PathLike, export: str | None) -> Path:
    folder = ensure_folder(Path(out) / "reports")
    report = EnsembleReport(read_ensemble(file))
    status = report.status
    page = write_page(
        folder / f"{status.stock}-{status.run}.html",
        "ensemble.html",
        title=f"{status.title}, {status.run.removesuffix('.ensemble')} ensemble",
        pooled=report,
        number=number,
        probability=probability,
    )
    if export:
        ensure_folder(page.with_suffix(""))
        write_parts(page, report.parts, report.numeric_tables(), export)
    else:
        note_earlier_export(page)
    return page
