"""Figures of a retrospective."""

import math

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from shark_bayes.advice.status import unit_of
from shark_bayes.diagnostics.retrospective import Retrospective
from shark_bayes.quantities import LABELS
from shark_bayes.reporting.comparison_figures import RATIOS, interval_figure, year_axis
from shark_bayes.reporting.style import BLUE, GREY, RED, styled

#: Years shown before the earliest peel or hindcast.
_LEAD_IN = 12


def peeled_label(result: Retrospective, name: str) -> str:
    return LABELS["ssf_ssf0" if name == "ssf" and result.stock.catch_free else name]


@styled
def peel_figure(result: Retrospective) -> Figure:
    figure, stock = Figure(figsize=(9, 5.5), layout="constrained"), result.stock
    ends = result.peels["last_year"].unique()
    colours = dict(
        zip(ends, ["black", *mpl.colormaps["viridis"](np.linspace(0.2, 0.9, ends.size - 1))], strict=True)
    )
    shown = result.peels[result.peels["year"] >= ends.min() - _LEAD_IN]
    for axes, name in zip(figure.subplots(2, 2, sharex=True).flat, ("ssf", "f", *RATIOS), strict=True):
        for end, path in shown[shown["quantity"] == name].groupby("last_year", sort=False):
            axes.plot(path["year"], path["median"], "-o", color=colours[end], markevery=[-1], ms=4, label=end)
            if end == stock.last_year:
                axes.fill_between(path["year"], path["lower"], path["upper"], color=GREY, alpha=0.15, lw=0)
        unit = "" if name == "ssf" and stock.catch_free else unit_of(stock, name)
        axes.set(ylabel=peeled_label(result, name) + f" ({unit})" * bool(unit), ylim=(0, None))
        if name in RATIOS:
            axes.axhline(1, color=GREY, linewidth=0.8, zorder=0)
            year_axis(axes)
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, title="Data up to", loc="outside right upper", ncols=1 + ends.size // 25)
    return figure


@styled
def hindcast_figure(result: Retrospective) -> Figure:
    stock, skill = result.stock, result.mase
    indices = [index for index in stock.indices if index.name in set(result.hindcasts["index"])]
    columns = min(len(indices), 4)
    rows = math.ceil(len(indices) / columns)
    figure = Figure(figsize=(9, 0.6 + 1.9 * rows), layout="constrained")
    shown = stock.years >= result.hindcasts["year"].min() - _LEAD_IN / 2
    for at, index in enumerate(indices, 1):
        axes = figure.add_subplot(rows, columns, at, sharex=figure.axes[0] if at > 1 else None)
        points = result.hindcasts[result.hindcasts["index"] == index.name]
        axes.plot(stock.years[shown], index.values[shown], "-o", color=BLUE, ms=3, lw=0.8, label="Observed")
        axes.plot(points["year"], points["predicted"], "D", color=RED, ms=4, label="Predicted a year ahead")
        score = f"\nMASE {skill[index.name]:.2f}" if index.name in skill else ""
        axes.set(title=index.label + score, ylim=(0, None))
        axes.locator_params("x", integer=True, nbins=3)
    figure.supylabel("Index", fontsize="medium")
    figure.supxlabel("Year", fontsize="medium")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def leave_out_status(result: Retrospective) -> dict[str, pd.DataFrame]:
    """Each ratio in the last year, by a name for the fit, with all the indices first."""
    names = {index.name: f"Without {index.label}" for index in result.stock.indices}
    full = result.peels[result.peels["year"] == result.stock.last_year].assign(fit="All indices")
    rows = pd.concat([full, result.leave_out.assign(fit=result.leave_out["without"].map(names))])
    return {name: rows[rows["quantity"] == name].set_index("fit") for name in RATIOS}


def leave_out_figure(result: Retrospective) -> Figure:
    status = leave_out_status(result)
    return interval_figure(status, status[RATIOS[0]].index.tolist())
