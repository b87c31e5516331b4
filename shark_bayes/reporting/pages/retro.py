"""A retrospective as its own page, or as part of a run's report."""

import math
from pathlib import Path

import pandas as pd

from shark_bayes.diagnostics.checklist_fit import RHO_RANGE
from shark_bayes.diagnostics.retrospective import Retrospective, peel_errors
from shark_bayes.files import PathLike
from shark_bayes.quantities import LABELS
from shark_bayes.reporting.figures import retro as figures
from shark_bayes.reporting.page import write_page
from shark_bayes.reporting.pages.comparison import with_interval
from shark_bayes.reporting.section import Section
from shark_bayes.stock.criteria import periods, remark


def retro_tables(result: Retrospective) -> dict[str, tuple[pd.DataFrame, str]]:
    rho = [
        (
            figures.peeled_label(result, name),
            "none" if math.isnan(value) else f"{value:z.3f}",
            str(len(peel_errors(result.peels, name))),
        )
        for name, value in result.mohn_rho.items()
    ]
    caption = (
        f"Mohn's rho. By a rule of thumb for the spawning stock of a long-lived species, {RHO_RANGE[0]} to "
        f"{RHO_RANGE[1]:.2f} is acceptable."
    )
    tables = {"retro_rho": (pd.DataFrame(rho, columns=["Quantity", "Mohn's rho", "Peels"]), caption)}
    skill = result.mase
    counts = result.hindcasts["index"].value_counts()
    if rows := [
        (index.label, f"{skill[index.name]:.2f}", str(counts[index.name]))
        for index in result.stock.indices
        if index.name in skill
    ]:
        caption = (
            "Hindcast skill, as the mean absolute scaled error (MASE). Below 1, the model predicted these "
            "points better than the index's previous value did."
        )
        tables["retro_mase"] = pd.DataFrame(rows, columns=["Index", "MASE", "Points"]), caption
    if not result.leave_out.empty:
        status = figures.leave_out_status(result)
        text = {"Fit": status["f_fmsy"].index.tolist()}
        text |= {LABELS[name]: rows.apply(with_interval, axis=1).tolist() for name, rows in status.items()}
        caption = f"Status in {periods(result.stock)} without each index: medians, with 90% intervals."
        caption = f"{caption} {remark(result.stock)}".rstrip()
        sampled = {each.series for each in result.stock.compositions} - set(result.stock.fleet_names)
        if sampled & set(result.stock.index_names):
            caption += " A survey's length and age samples are left out with its index."
        tables["retro_leave_out"] = pd.DataFrame(text), caption
    return tables


def _section(result: Retrospective, warnings: list[str]) -> Section:
    opening = (
        "A peel is the model refitted without its most recent years of data, and with the same priors. "
        "Mohn's rho is the mean relative difference between a peel's median in its last year and the full "
        "fit's for that year. A hindcast gives a peel the next year's "
        f"{'effort' if result.stock.catch_free else 'catches'}, and predicts that year's index points."
    )
    caption = "Each peel's median, with the 90% interval of the fit to all the data."
    drawn = {"retro_peels": (figures.peel_figure(result), caption)}
    tables = retro_tables(result)
    if not result.hindcasts.empty:
        drawn["retro_hindcasts"] = (
            figures.hindcast_figure(result),
            "Index points predicted by fits that had not seen them.",
        )
    if result.leave_out["median"].notna().any():
        drawn["retro_leave_out"] = figures.leave_out_figure(result), tables["retro_leave_out"][1]
    return Section([opening, *result.notes, *warnings], drawn, tables)


def retro_section(result: Retrospective) -> Section:
    return _section(result, result.warnings)


def write_retrospective(result: Retrospective, path: PathLike) -> Path:
    """Write a retrospective as one self-contained page.

    Examples
    --------
    >>> write_retrospective(retrospective("sandbar"), "reports/sandbar-base.retro.html")
    """
    return write_page(
        path,
        "sections.html",
        title=f"{result.stock.title}, run {result.stock.run}",
        warnings=result.cautions + result.warnings,
        sections={"Retrospective, hindcasts and influence of each index": _section(result, [])},
    )
