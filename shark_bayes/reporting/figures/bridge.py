"""The figure of a bridge between two assessments."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from shark_bayes.quantities import LABELS, RATIOS
from shark_bayes.reporting.figures import drawing
from shark_bayes.reporting.figures.comparison import shared_msst
from shark_bayes.reporting.figures.style import BLUE, GREY, ORANGE, styled
from shark_bayes.studies.bridge import Bridge
from shark_bayes.studies.bridge_moves import ADDED_YEARS, CLEAR, signed

_PALE = "#b5b5b5"


def _panel(axes: Axes, rows: pd.DataFrame) -> None:
    """A waterfall: each bar runs from the median of the step before to the step's own."""
    place = np.arange(len(rows))
    start = rows["median"] - rows["move"]
    added = rows.index == ADDED_YEARS
    colours = np.where(added, ORANGE, np.where(rows["clear"], BLUE, _PALE))
    axes.barh(place, rows["move"].fillna(0), 0.56, left=start.fillna(rows["median"]), color=colours)
    axes.vlines(rows["median"][:-1], place[:-1], place[1:], color=GREY, lw=0.6)
    axes.errorbar(
        rows["median"], place, xerr=CLEAR * rows["move_error"], fmt="none", color="k", lw=0.9, capsize=2
    )
    axes.plot(rows["median"], place, "o", color="black", ms=3.5)
    later = rows["last_median"].where(rows["last_year"] != rows["year"])
    axes.plot(later, place, "D", mfc="none", mec=ORANGE, mew=1.2, ms=5)

    reach = CLEAR * rows["move_error"].fillna(0)
    shown = np.r_[rows["median"] - reach, rows["median"] + reach, later]
    span = max(np.nanmax(shown) - np.nanmin(shown), 0.05 * np.nanmax(shown), 1e-3)
    axes.set_xlim(np.nanmin(shown) - 0.06 * span, np.nanmax(shown) + 0.32 * span)
    for row, move, clear in zip(place, rows["move"], rows["clear"], strict=True):
        if not np.isnan(move):
            look = {"color": "black" if clear else "#777777", "ha": "right", "va": "center", "fontsize": 8}
            axes.text(1, row, signed(move), transform=axes.get_yaxis_transform(), **look)  # type: ignore[arg-type]


def drawn_quantities(bridge: Bridge) -> list[str]:
    """The two status ratios, and SSF/SSF0 if any step lacks them."""
    missing = bridge.table["median"].isna().xs(RATIOS[0], level="quantity")
    return [*RATIOS] * (not missing.all()) + ["ssf_ssf0"] * bool(missing.any())


@styled
def bridge_figure(bridge: Bridge) -> Figure:
    steps = bridge.table.index.unique("step")
    converged = bridge.steps["converged"]
    names = [drawing.short(step, 28) + " †" * (not converged.get(step, True)) for step in steps]
    key = {
        "Move in the old last year": Patch(color=BLUE),
        "Within Monte Carlo error": Patch(color=_PALE),
        "± 2 standard errors": Line2D([], [], color="black", lw=0.9, marker="o", ms=3.5),
    }
    if ADDED_YEARS in steps:
        key["Move over the added years"] = Patch(color=ORANGE)
        key["Median in the new last year"] = Line2D(
            [], [], ls="", marker="D", mfc="none", mec=ORANGE, mew=1.2
        )
    quantities = drawn_quantities(bridge)
    figure, grid = drawing.rows(names, len(quantities), list(key), pitch=0.3)
    for axes, name in zip(grid, quantities, strict=True):
        rows = bridge.table.xs(name, level="quantity")
        if name in RATIOS:
            drawing.reference(axes, x=1)
        if name == "ssf_ssfmsy":
            drawing.msst_line(axes, x=shared_msst(bridge.comparison) or 1)
        _panel(axes, rows)
        years = rows["year"].iloc[[0, -1]].unique()
        axes.set_xlabel(f"{LABELS[name]} in {', then '.join(map(str, years))}")
    drawing.legend(figure, list(key.values()), list(key))
    return figure
