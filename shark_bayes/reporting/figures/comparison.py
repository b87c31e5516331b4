"""Figures of several runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from shark_bayes.quantities import LABELS, RATIOS
from shark_bayes.reporting.figures import drawing
from shark_bayes.reporting.figures.style import BLUE, styled
from shark_bayes.studies.comparison import Comparison
from shark_bayes.studies.comparison_runs import ENSEMBLE, SCALE

_MARKERS = "osD^vPX<>ph"


def _looks(comparison: Comparison) -> dict[str, dict[str, Any]]:
    looks = {
        label: drawing.strong_line_style(at) | {"marker": _MARKERS[at % len(_MARKERS)], "lw": 1.3}
        for at, label in enumerate(comparison.runs.index)
    }
    if ENSEMBLE in looks:
        looks[ENSEMBLE] = {"color": "black", "ls": "-", "marker": "o", "lw": 2.4}
    return looks


def _names(comparison: Comparison) -> list[str]:
    return [
        drawing.short(label, 28) + " †" * (not done) for label, done in comparison.runs["converged"].items()
    ]


def shared_msst(comparison: Comparison) -> float | None:
    """As a share of SSF_MSY; None if the runs differ in it."""
    shares = comparison.runs["msst_share"]
    return float(shares.iloc[0]) if shares.round(2).nunique() == 1 else None


def _legend(figure: Figure, comparison: Comparison, **changes: Any) -> None:
    handles = [Line2D([], [], **look | changes) for look in _looks(comparison).values()]
    drawing.legend(figure, handles, _names(comparison))


def _ratio_axis(axes: Axes, which: str, values: Any) -> None:
    """Show 1, on a logarithmic scale if the values are all positive and span more than twentyfold."""
    values = np.append(values, 1)
    low = np.nanmin(values)
    high = np.nanmax(values)
    drawing.reference(axes, **{which: 1})
    if high > 20 * low > 0:
        drawing.log_scale(getattr(axes, f"{which}axis"), low / 1.3, high * 1.3)
    else:
        axes.set(**{f"{which}lim": (0, 1.08 * high)})


@styled
def trajectory_figure(comparison: Comparison) -> Figure:
    figure, grid = drawing.panels(3, height=2.1, gap=(0, 0.4), key=_names(comparison))
    paths = comparison.trajectories
    looks = _looks(comparison)
    for axes, name in zip(grid, (*RATIOS, "ssf_ssf0"), strict=True):
        rows = paths[paths["quantity"] == name]
        for label, path in rows.groupby("label", sort=False):
            axes.plot(path["year"], path["median"], **looks[label], markevery=[])
        pooled = rows[rows["label"] == ENSEMBLE]
        axes.fill_between(pooled["year"], pooled["lower"], pooled["upper"], color="black", alpha=0.1, lw=0)
        shown = np.append(rows["median"], pooled["upper"])
        msst = (shared_msst(comparison) or 1) if name == "ssf_ssfmsy" else 1
        _ratio_axis(axes, "y", np.append(shown[shown > 0], msst))
        drawing.msst_line(axes, y=msst)
        drawing.whole_x(axes, np.unique(paths["year"]), "Year" * (axes is grid[-1]))
        axes.set_ylabel(LABELS[name])
    _legend(figure, comparison, marker="")
    return figure


@styled
def phase_figure(comparison: Comparison) -> Figure:
    figure, (axes,) = drawing.panels(height=4.4, key=_names(comparison))
    size, rate = (comparison.table.xs(name, level="quantity") for name in RATIOS)
    for label, look in _looks(comparison).items():
        x = size.loc[label]
        y = rate.loc[label]
        faint = {"color": look["color"], "alpha": 0.4, "lw": 1}
        axes.plot([x["lower"], x["upper"]], [y["median"]] * 2, **faint)
        axes.plot([x["median"]] * 2, [y["lower"], y["upper"]], **faint)
        axes.plot(x["median"], y["median"], **look, ms=8, mec="black", mew=0.4, zorder=3)
    for which, rows in (("x", size), ("y", rate)):
        _ratio_axis(axes, which, rows[["lower", "upper"]])
    msst = shared_msst(comparison)
    drawing.msst_line(axes, x=msst or 1)
    below = f"{msst:.2g}" if msst else "each run's own threshold"
    axes.set_xlabel(f"{LABELS['ssf_ssfmsy']} (overfished below {below})")
    axes.set_ylabel(f"{LABELS['f_fmsy']} (overfishing above 1)")
    _legend(figure, comparison, ls="", ms=7, mec="black", mew=0.4)
    return figure


@styled
def interval_figure(status: dict[str, pd.DataFrame], names: Sequence[str], msst: float = 1) -> Figure:
    """A panel for each ratio, whose table has a row for each name; ``published`` is optional."""
    figure, grid = drawing.rows(names, len(status))
    place = np.arange(len(names))
    for axes, (name, rows) in zip(grid, status.items(), strict=True):
        rows = rows.reindex(columns=["median", "lower", "upper", "published"])
        axes.hlines(place, rows["lower"], rows["upper"], color=BLUE)
        axes.plot(rows["median"], place, "o", color=BLUE)
        axes.plot(rows["published"], place, **drawing.PUBLISHED)
        _ratio_axis(axes, "x", rows)
        drawing.msst_line(axes, x=msst if name == "ssf_ssfmsy" else 1)
        axes.set_xlabel(LABELS[name])
    return figure


def _with_trusted_published(comparison: Comparison) -> pd.DataFrame:
    table = comparison.table
    return table.assign(published=table["published"].mask(table["published_suspect"]))


def status_figure(comparison: Comparison) -> Figure:
    table = _with_trusted_published(comparison)
    status = {name: table.xs(name, level="quantity") for name in RATIOS}
    return interval_figure(status, _names(comparison), shared_msst(comparison) or 1)


@styled
def scale_figure(comparison: Comparison) -> Figure:
    """MSY and R0. Each unit of MSY, and each age of recruits, has a panel of its own."""
    runs = comparison.runs
    table = _with_trusted_published(comparison).dropna(subset="median")
    panels: dict[str, pd.DataFrame] = {}
    for name in SCALE:
        rows = table[table.index.get_level_values("quantity") == name].droplevel("quantity")
        units = rows["unit"]
        if name == "r0":
            units = units + [f" at age {age}" for age in runs.loc[rows.index, "first_age"]]
        panels |= {f"{LABELS[name]} ({unit})": own.reindex(runs.index) for unit, own in rows.groupby(units)}
    figure, grid = drawing.rows(_names(comparison), len(panels))
    place = np.arange(len(runs))
    bounded = runs["r0_bounded"].eq(True)
    for axes, (label, rows) in zip(grid, panels.items(), strict=True):
        axes.hlines(place, rows["lower"], rows["upper"], color=BLUE)
        axes.plot(rows["median"].where(bounded), place, "o", color=BLUE)
        axes.plot(rows["median"].mask(bounded), place, "o", color=BLUE, mfc="white")
        axes.plot(rows["published"], place, **drawing.PUBLISHED)
        shown = rows[["lower", "upper", "published"]].to_numpy(float)
        logged = np.nanmax(shown) > 20 * np.nanmin(shown) > 0
        if logged:
            drawing.log_scale(axes.xaxis, np.nanmin(shown) / 1.3, np.nanmax(shown) * 1.3)
        else:
            axes.set_xlim(0, 1.08 * np.nanmax(shown))
        axes.set_xlabel(label + ", log scale" * bool(logged))
    return figure
