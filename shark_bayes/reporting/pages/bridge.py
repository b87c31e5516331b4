"""The page of a bridge between two assessments."""

from pathlib import Path

import pandas as pd

from shark_bayes.files import PathLike, write_csv
from shark_bayes.quantities import LABELS
from shark_bayes.reporting.figures import comparison as comparison_figures
from shark_bayes.reporting.figures.bridge import bridge_figure, drawn_quantities
from shark_bayes.reporting.page import write_page
from shark_bayes.reporting.pages.comparison import status_caption, status_table, with_interval
from shark_bayes.reporting.section import Section
from shark_bayes.studies.bridge import Bridge
from shark_bayes.studies.bridge_moves import ADDED_YEARS, CLEAR, signed


def _move(row: pd.Series) -> str:
    if pd.isna(row["move"]):
        return ""
    return f"{signed(row['move'])} ± {CLEAR * row['move_error']:.3f}" + " *" * bool(row["clear"])


def moves_table(bridge: Bridge) -> tuple[pd.DataFrame, str]:
    text = {"Step": bridge.table.index.unique("step").tolist()}
    for name in drawn_quantities(bridge):
        rows = [row for _, row in bridge.table.xs(name, level="quantity").iterrows()]
        text[f"{LABELS[name]} in {rows[0]['year']}"] = list(map(with_interval, rows))
        text[f"Move in {LABELS[name]}"] = list(map(_move, rows))
    caption = (
        "Medians with 90% intervals, and each median's move ± twice its Monte Carlo standard error. A star "
        "marks a move that is larger than that."
    )
    if ADDED_YEARS in text["Step"]:
        caption += " The last row is the new assessment in its own last year."
    return pd.DataFrame(text), caption


def _figure_caption(bridge: Bridge) -> str:
    caption = (
        "Each step keeps the changes above it, and the last numbered step is the new assessment. A bar runs "
        "from the posterior median before the step to that after it, always in the old assessment's last "
        "year."
    )
    if ADDED_YEARS in bridge.table.index:
        caption += " The last bar is how the stock itself changed since then, by the new assessment."
    caption += " The whiskers show Monte Carlo error, not the uncertainty in status, which is in the table."
    return caption + " † Not converged." * (not bridge.steps["converged"].all())


def write_bridge(bridge: Bridge, path: PathLike) -> Path:
    """Write a bridge as one self-contained page, with its numbers in a CSV file beside it.

    Examples
    --------
    >>> write_bridge(bridge("2018/stock.toml", "2023/stock.toml"), "reports/shark.bridge.html")
    """
    comparison = bridge.comparison
    described = pd.DataFrame(
        {"Step": bridge.steps.index, "What changes": bridge.steps["description"].tolist()}
    )
    order = (
        "Changes interact, so a step could move the status by another amount in another place in the order."
    )
    status = status_table(comparison).rename(columns={"Run": "Step"})
    paths = comparison_figures.trajectory_figure(comparison), "Each step's posterior medians by year."
    sections = {
        "The steps": Section([order], tables={"moves": moves_table(bridge), "steps": (described[1:], "")}),
        "Status after each step": Section(tables={"status": (status, status_caption(comparison))}),
        "Trajectories": Section(figures={"trajectories": paths}),
    }
    write_csv(Path(path).with_suffix(".csv"), bridge.to_frame())
    return write_page(
        path,
        "bridge.html",
        title=f"{bridge.title}: bridge from the old assessment",
        ends={"Old": bridge.steps.iloc[0], "New": bridge.steps.iloc[-1]},
        sentence=bridge.sentence,
        figure=(bridge_figure(bridge), _figure_caption(bridge)),
        warnings=bridge.warnings,
        sections=sections,
    )
