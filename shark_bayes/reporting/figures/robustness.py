"""The figure that ranks assumptions by how far each moves the status."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.robustness import Ending, reverses
from shark_bayes.diagnostics.verdict import median_msst
from shark_bayes.quantities import LABELS, RATIOS
from shark_bayes.reporting.figures import drawing as draw
from shark_bayes.reporting.figures.captions import captioned
from shark_bayes.reporting.figures.style import BLUE, GREY, RED
from shark_bayes.stock.criteria import period


@captioned(
    "Median status in each stress run, with the assumption that moves SSF/SSF_MSY most at the top. The solid "
    "line and grey band are this fit's median and 90% interval. A red point gives the other verdict. "
    "A hollow point is from a run that did not converge."
)
def stress(review: Review) -> Figure | None:
    if review.robustness is None or (runs := review.robustness.fitted).empty:
        return None
    if not review.assessment.has_reference_points:
        return None
    order = list(review.robustness.ranked(review.status).index)
    figure, grid = draw.rows(order, 2, pitch=0.3)
    for axes, name in zip(grid, RATIOS, strict=True):
        middle, low, high = review.status.table.loc[name, ["median", "lower", "upper"]]
        axes.axvspan(low, high, color=GREY, alpha=0.12, lw=0)
        axes.axvline(middle, color="black", lw=1)
        draw.reference(axes, x=1)
        threshold = median_msst(review.assessment) if name == "ssf_ssfmsy" else 1
        draw.msst_line(axes, x=threshold)
        for row, assumption in enumerate(order):
            own = runs[runs["assumption"] == assumption].sort_values(name)
            medians = own[name].to_numpy()
            axes.hlines(row, min(middle, medians[0]), max(middle, medians[-1]), color=BLUE, lw=5, alpha=0.3)
            colours = np.where(reverses(own, review.status, name), RED, BLUE)
            faces = np.where(own["outcome"] == Ending.CONVERGED, colours, "white")
            axes.scatter(medians, [row] * len(own), 22, faces, edgecolors=colours.tolist(), zorder=3)
            for at, (median, change) in enumerate(zip(medians, own["change"], strict=True)):
                # The outer two are named beside the bar, and one between them above it.
                side = (
                    0
                    if 0 < at < len(own) - 1
                    else (1 if at else -1)
                    if len(own) > 1
                    else np.sign(median - middle)
                )
                look: dict[str, Any] = {
                    "ha": {-1: "right", 0: "center", 1: "left"}[side],
                    "va": "center",
                    "fontsize": 7.5,
                }
                axes.annotate(
                    change, (median, row), (6 * side, 7 * (not side)), textcoords="offset points", **look
                )
        shown = np.r_[runs[name], low, high, 1, threshold]
        least = shown[shown > 0].min()
        most = shown.max()
        room = max((most / least) ** 0.22, 1.1)
        draw.log_scale(axes.xaxis, least / room, most * room)
        axes.set_xlabel(f"{LABELS[name]} in {period(review.stock, name)} (log scale)")
    return figure
