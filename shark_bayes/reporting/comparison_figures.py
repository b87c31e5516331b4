"""Figures of several runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from shark_bayes.advice.comparison import Comparison
from shark_bayes.advice.comparison_runs import ENSEMBLE
from shark_bayes.quantities import LABELS
from shark_bayes.reporting.style import GREY, PALETTE, YELLOW, styled

_COLOURS = [colour for colour in PALETTE if colour != YELLOW]  # too faint as a line
_MARKERS, _DASHES = "osD^vPX<>ph", ("-", "--", ":", "-.")
RATIOS = ("ssf_ssfmsy", "f_fmsy")


def _looks(labels: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Colour with dash tells 28 lines apart, and colour with shape 77 points."""
    looks: dict[str, dict[str, Any]] = {
        label: {
            "color": _COLOURS[at % len(_COLOURS)],
            "linestyle": _DASHES[at // len(_COLOURS) % len(_DASHES)],
            "marker": _MARKERS[at % len(_MARKERS)],
            "linewidth": 1.3,
        }
        for at, label in enumerate(labels)
    }
    if ENSEMBLE in looks:
        looks[ENSEMBLE] = {"color": "black", "linestyle": "-", "marker": "*", "linewidth": 2.4}
    return looks


def _names(comparison: Comparison) -> list[str]:
    converged = comparison.runs["converged"]
    return [label if done else f"{label} (not converged)" for label, done in converged.items()]


def _legend(figure: Figure, comparison: Comparison, **hidden: Any) -> None:
    handles = [Line2D([], [], **look | hidden) for look in _looks(comparison.runs.index).values()]
    figure.legend(handles, _names(comparison), loc="outside right upper", ncols=1 + len(handles) // 30)


def ratio_scale(axes: Axes, which: str, values: Any) -> None:
    """Mark 1, and go logarithmic if the values, all positive, span more than twentyfold."""
    axis, values = getattr(axes, f"{which}axis"), np.append(values, 1)
    getattr(axes, "axvline" if which == "x" else "axhline")(1, color=GREY, linewidth=0.8, zorder=0)
    if values.min() > 0 and (span := values.max() / values.min()) > 20:
        axes.set(**{f"{which}scale": "log"})
        axis.set_major_locator(LogLocator(subs=(1,) if span > 1000 else (1, 3)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    else:
        axes.set(**{f"{which}lim": (0, 1.05 * values.max())})


def year_axis(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=(1, 2, 5, 10)))
    axes.set_xlabel("Year")


@styled
def trajectory_figure(comparison: Comparison) -> Figure:
    figure = Figure(figsize=(9, 7), layout="constrained")
    panels, looks = figure.subplots(3, sharex=True), _looks(comparison.runs.index)
    for axes, name in zip(panels, (*RATIOS, "ssf_ssf0"), strict=True):
        rows = comparison.trajectories[comparison.trajectories["quantity"] == name]
        for label, path in rows.groupby("label", sort=False):
            axes.plot(path["year"], path["median"], **looks[label] | {"marker": ""})
            if label == ENSEMBLE:
                axes.fill_between(path["year"], path["lower"], path["upper"], color="black", alpha=0.1, lw=0)
        ratio_scale(
            axes, "y", rows[["median", "upper"]].max(axis=1).where(rows["label"] == ENSEMBLE, rows["median"])
        )
        axes.set_ylabel(LABELS[name])
    year_axis(panels[-1])
    _legend(figure, comparison, marker="")
    return figure


@styled
def phase_figure(comparison: Comparison) -> Figure:
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    axes, (size, rate) = figure.subplots(), (comparison.table.xs(name, level="quantity") for name in RATIOS)
    for label, look in _looks(comparison.runs.index).items():
        x, y, faint = (
            size.loc[label],
            rate.loc[label],
            {"color": look["color"], "alpha": 0.35, "linewidth": 1},
        )
        axes.plot([x["lower"], x["upper"]], [y["median"]] * 2, **faint)
        axes.plot([x["median"]] * 2, [y["lower"], y["upper"]], **faint)
        axes.plot(x["median"], y["median"], **look, markersize=8, markeredgecolor="white", mew=0.5, zorder=3)
    for which, rows in (("x", size), ("y", rate)):
        ratio_scale(axes, which, rows[["lower", "upper"]])
    axes.set_xlabel(f"{LABELS['ssf_ssfmsy']} (overfished below 1)")
    axes.set_ylabel(f"{LABELS['f_fmsy']} (overfishing above 1)")
    _legend(figure, comparison, linestyle="", markersize=7)
    return figure


@styled
def interval_figure(status: dict[str, pd.DataFrame], names: Sequence[str]) -> Figure:
    """A panel for each ratio, whose table has a row for each name; ``published`` is optional."""
    figure = Figure(figsize=(9, 1 + 0.27 * len(names)), layout="constrained")
    panels, place = figure.subplots(1, len(status), sharey=True), np.arange(len(names))
    for axes, (name, rows) in zip(panels, status.items(), strict=True):
        rows = rows.reindex(columns=["median", "lower", "upper", "published"])
        axes.hlines(place, rows["lower"], rows["upper"], color=_COLOURS[0])
        axes.plot(rows["median"], place, "o", color=_COLOURS[0])
        axes.plot(rows["published"], place, "x", color="black")
        ratio_scale(axes, "x", rows.stack().dropna())
        axes.set_xlabel(LABELS[name])
    panels[0].set_yticks(place, names)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    return figure


def status_figure(comparison: Comparison) -> Figure:
    table = comparison.table
    table = table.assign(published=table["published"].mask(table["published_suspect"]))
    return interval_figure({name: table.xs(name, level="quantity") for name in RATIOS}, _names(comparison))
