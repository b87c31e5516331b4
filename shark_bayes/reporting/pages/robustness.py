"""The stress runs, the grid and the prior check, as parts of a run's report."""

import pandas as pd

from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.prior_check import quantity_labels, status_quantiles, with_intervals
from shark_bayes.diagnostics.robustness import CHANCES, Robustness
from shark_bayes.quantities import LABELS, RATIOS, probability
from shark_bayes.reporting.section import Section


def _status(runs: pd.DataFrame) -> dict[str, list[str]]:
    fitted, text = runs[RATIOS[0]].notna(), {}
    for name in RATIOS:
        marks = runs[[name, f"{name}_lower", f"{name}_upper"]].set_axis(["median", "lower", "upper"], axis=1)
        text[LABELS[name]] = with_intervals(marks)
    for chance in CHANCES.values():
        text[f"P({chance[2:]})"] = [probability(value) for value in runs[chance].fillna(0)]
    text = {key: [cell * shown for cell, shown in zip(own, fitted, strict=True)] for key, own in text.items()}
    return text | ({"Problem": runs["problem"].tolist()} if runs["problem"].any() else {})


def robustness_sections(robustness: Robustness) -> dict[str, Section]:
    runs, grid = robustness.stress, robustness.grid
    table = pd.DataFrame({"Assumption": runs["assumption"], "Change": runs["change"]} | _status(runs))
    opening = (
        "Each run moves one assumption by a standard amount and holds all else, the R0 prior included. "
        "Productivity's factor is of alpha - 1. Selectivity that is not estimated moves by a year, or by a "
        "tenth in length. These amounts are not this stock's own uncertainty, which a [grid] can state."
    )
    caption = "Last-year status in each stress run: medians, with 90% intervals."
    sections = {"Stress runs": Section([opening, *robustness.doubts], tables={"stress": (table, caption)})}
    if len(grid):
        weights = {"Stated weight": grid["stated_weight"], "Weight": grid["weight"]}
        cells = pd.DataFrame(
            {"Cell": grid["cell"]}
            | {key: own.map("{:.3g}".format) for key, own in weights.items()}
            | _status(grid)
        )
        how = "A cell that fails any check is left out, and the other weights are scaled up."
        shown = {"grid": (cells, "Last-year status in each cell of the grid: medians, with 90% intervals.")}
        sections["Ensemble"] = Section([*robustness.ensemble_sentence, how], tables=shown)
    return sections


def prior_table(review: Review) -> tuple[pd.DataFrame, str]:
    if review.prior is None or review.prior.table.empty:
        return pd.DataFrame(), ""
    after = status_quantiles(review.stock, review.assessment.values)
    text = {
        "Priors and catches alone": with_intervals(review.prior.table),
        "Posterior": with_intervals(after),
    }
    caption = "What the indices and samples added: medians, with 90% intervals."
    return pd.DataFrame({"Quantity": quantity_labels(after)} | text), caption
