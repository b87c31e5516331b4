"""Figures of a retrospective."""

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from shark_bayes.diagnostics.retrospective import Retrospective
from shark_bayes.diagnostics.status import unit_of
from shark_bayes.quantities import LABELS, RATIOS
from shark_bayes.reporting.figures import drawing
from shark_bayes.reporting.figures.comparison import interval_figure
from shark_bayes.reporting.figures.style import BLUE, GREY, RED, styled

#: Years shown before the earliest peel or hindcast.
_LEAD_IN = 10


def peeled_label(result: Retrospective, name: str) -> str:
    return LABELS["ssf_ssf0" if name == "ssf" and result.stock.catch_free else name]


@styled
def peel_figure(result: Retrospective) -> Figure:
    stock = result.stock
    ends = result.peels["last_year"].unique()
    key = [f"Data to {end}" for end in ends]
    defined = set(result.peels.dropna()["quantity"])
    names = [name for name in ("ssf", "f", *RATIOS) if name in defined]
    figure, grid = drawing.panels(len(names), 2, height=2, key=key)
    colours = ["black", *mpl.colormaps["viridis"](np.linspace(0.2, 0.9, ends.size - 1))]
    shown = result.peels[result.peels["year"] >= ends.min() - _LEAD_IN]
    for axes, name in zip(grid, names, strict=True):
        paths = [shown[(shown["quantity"] == name) & (shown["last_year"] == end)] for end in ends]
        lines = [
            axes.plot(path["year"], path["median"], "-o", color=colour, markevery=[-1], ms=4)[0]
            for path, colour in zip(paths, colours, strict=True)
        ]
        full = paths[0]
        axes.fill_between(full["year"], full["lower"], full["upper"], color=GREY, alpha=0.15, lw=0)
        unit = "" if name == "ssf" and stock.catch_free else unit_of(stock, name)
        axes.set(ylabel=peeled_label(result, name) + f" ({unit})" * bool(unit), ylim=(0, None))
        drawing.whole_x(axes, np.unique(shown["year"]), "Year")
        if name in RATIOS:
            drawing.reference(axes, y=1)
            drawing.msst_line(axes, y=result.msst_share if name == "ssf_ssfmsy" else 1)
        elif not np.isnan(rho := result.mohn_rho[name]):
            drawing.title(axes, f"Mohn's rho {rho:z.2f}")
    drawing.legend(figure, lines, key)
    return figure


@styled
def hindcast_figure(result: Retrospective) -> Figure:
    stock = result.stock
    hindcasts = result.hindcasts
    key = ["Observed", "Predicted a year ahead"]
    indices = [index for index in stock.indices if index.name in set(hindcasts["index"])]
    figure, grid = drawing.multiples([index.label for index in indices], "Year", "Index", key)
    shown = stock.years >= hindcasts["year"].min() - _LEAD_IN
    for axes, index in zip(grid, indices, strict=True):
        points = hindcasts[hindcasts["index"] == index.name]
        lines = axes.plot(stock.years[shown], index.values[shown], "-o", color=BLUE, ms=3, lw=0.8)
        lines += axes.plot(points["year"], points["predicted"], "D", color=RED, ms=4)
        axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
        drawing.whole_x(axes, stock.years[shown])
    drawing.legend(figure, lines, key)
    return figure


def leave_out_status(result: Retrospective) -> dict[str, pd.DataFrame]:
    """Each ratio in the status years, by a name for the fit, with all the indices first."""
    names = {index.name: f"Without {index.label}" for index in result.stock.indices}
    full = result.status.assign(fit="All indices")
    rows = pd.concat([full, result.leave_out.assign(fit=result.leave_out["without"].map(names))])
    return {name: rows[rows["quantity"] == name].set_index("fit") for name in RATIOS}


def leave_out_figure(result: Retrospective) -> Figure:
    status = leave_out_status(result)
    return interval_figure(status, status[RATIOS[0]].index.tolist(), result.msst_share)
