"""The stress runs, the grid and the prior check, as parts of a run's report."""

import pandas as pd

from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.prior_check import quantity_labels, status_quantiles, with_intervals
from shark_bayes.diagnostics.robustness import CHANCES, Robustness
from shark_bayes.quantities import LABELS, RATIOS, probability, with_unrounded
from shark_bayes.reporting.section import Section
from shark_bayes.stock.criteria import periods, remark
from shark_bayes.stock.resolved import Stock


def _status(runs: pd.DataFrame, first_columns: dict[str, pd.Series]) -> pd.DataFrame:
    fitted = runs[RATIOS[0]].notna()
    text = {}
    for name in RATIOS:
        marks = runs[[name, f"{name}_lower", f"{name}_upper"]].set_axis(["median", "lower", "upper"], axis=1)
        text[LABELS[name]] = with_intervals(marks)
    chances = {f"P({chance[2:]})": runs[chance].where(fitted) for chance in CHANCES.values()}
    text |= {heading: [probability(value) for value in own] for heading, own in chances.items()}
    text = {key: [cell * shown for cell, shown in zip(own, fitted, strict=True)] for key, own in text.items()}
    text |= {"Problem": runs["problem"].tolist()} if runs["problem"].any() else {}
    return with_unrounded(pd.DataFrame(first_columns | text), chances)


def _explanation(runs: pd.DataFrame) -> str:
    """Of those assumptions that this stock's runs move."""
    meanings = {
        "R0 prior": "The R0 prior that is twice as wide is lognormal, and has no bounds.",
        "Productivity": "For productivity, the factor applies to alpha - 1, where alpha is the number of "
        "recruits that one recruit produces in its life at low density.",
        "Assumed selectivity": "Selectivity curves that are not estimated move by one year of age, or by a "
        "tenth in length.",
    }
    return " ".join(
        [
            "Each stress run changes one assumption and keeps every other input and prior as it is in this "
            "fit.",
            *(text for assumption, text in meanings.items() if assumption in set(runs["assumption"])),
            "The changes are conventional amounts, and do not measure the uncertainty about this stock.",
        ]
    )


def robustness_sections(robustness: Robustness, stock: Stock) -> dict[str, Section]:
    runs = robustness.stress
    grid = robustness.grid
    table = _status(runs, {"Assumption": runs["assumption"], "Change": runs["change"]})
    caption = f"Status in {periods(stock)} in each stress run: medians, with 90% intervals. {remark(stock)}"
    paragraphs = [_explanation(runs), *robustness.doubts]
    sections = {"Stress runs": Section(paragraphs, tables={"stress": (table, caption.rstrip())})}
    if len(grid):
        weights = {"Stated weight": grid["stated_weight"], "Weight": grid["weight"]}
        cells = _status(
            grid, {"Cell": grid["cell"]} | {key: own.map("{:.3g}".format) for key, own in weights.items()}
        )
        how = (
            "A cell is one combination of the alternatives in the stock file's grid. A cell that fails any "
            "check or gives no status is left out, and the other weights are scaled up. Cells get no "
            "retrospective."
        )
        caption = f"Status in {periods(stock)} in each cell of the grid: medians, with 90% intervals."
        shown = {"grid": (cells, f"{caption} {remark(stock)}".rstrip())}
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
    caption = (
        "Status before and after fitting the model to its data: medians, with 90% intervals where the value "
        "varies. Before fitting, the catches are taken as exact; the posterior allows for error in them."
    )
    return pd.DataFrame({"Quantity": quantity_labels(after)} | text), caption
