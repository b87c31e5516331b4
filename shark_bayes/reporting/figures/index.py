"""Figures for standardised and combined indices."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from scipy import special

from shark_bayes.indices.submodel import Submodel, Term, binned, quantile_cuts
from shark_bayes.reporting.figures.drawing import short
from shark_bayes.reporting.figures.style import BLUE, GREY, ORANGE, PALETTE, styled

WIDTH = 9.0
MARKERS = "os^Dv<>P"
MAX_BOXES = 60


def _panels(count: int, columns: int, height: float, *, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharey=sharey).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def _by_year(ax: Axes, ylabel: str, ticks: int = 10) -> None:
    ax.set(xlabel="Year", ylabel=ylabel)
    ax.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False)


def _with_gaps(frame: pd.DataFrame) -> pd.DataFrame:
    """Lines must break at the years that have no value."""
    return frame.reindex(range(frame.index.min(), frame.index.max() + 1))


def _lines(ax: Axes, frame: pd.DataFrame, **style: object) -> None:
    """A line for each column, with a legend that keeps names such as ``_north``."""
    frame = _with_gaps(frame)
    lines = []
    for i, name in enumerate(frame):
        look = {"color": PALETTE[i % 8], "marker": MARKERS[(i + i // 8) % 8], "ms": 3.5, "lw": 1, **style}
        lines += ax.plot(frame.index, frame[name], **look)  # type: ignore[arg-type]
    names = [short(str(name)) for name in frame]
    ax.legend(lines[:16], names[:16], loc="upper left", bbox_to_anchor=(1, 1))


def _estimate(ax: Axes, table: pd.DataFrame, column: str, color: str, label: str) -> None:
    ax.vlines(table.year, table.lcl, table.ucl, color=color, alpha=0.3, lw=4)
    ax.plot(table.year, table[column], "o-", color=color, ms=4, label=label)


@styled
def nominal_and_standardized(table: pd.DataFrame) -> Figure:
    figure, (ax,) = _panels(1, 1, 3.6)
    _estimate(ax, table, "scaled", BLUE, "Standardised, with 95% limits")
    nominal = table.nominal / table.nominal[table.scaled.notna()].mean()
    ax.plot(table.year, nominal, "s--", color=ORANGE, ms=4, label="Nominal")
    ax.set_ylim(bottom=0)
    _by_year(ax, "Index (mean 1)")
    figure.legend(loc="outside upper right", ncols=2)
    return figure


@styled
def proportion_positive(table: pd.DataFrame) -> Figure:
    figure, (left, right) = _panels(2, 2, 2.8)
    left.plot(table.year, table.frequency, "o-", ms=4, clip_on=False)
    left.set_ylim(0, 1)
    _by_year(left, "Proportion positive", 6)
    right.bar(table.year, table.n.astype(float), color=GREY)
    _by_year(right, "Sets", 6)
    return figure


def _grouped(term: Term) -> Term:
    return term if term.is_factor else binned(term.name, term.values, quantile_cuts(term.values, 8))


@styled
def residuals_by_term(part: Submodel, residuals: np.ndarray) -> Figure:
    terms = [_grouped(term) for term in (part.year, *part.terms, *filter(None, [part.vessel]))]
    figure, axes = _panels(len(terms), 2, 2.9, sharey=True)
    for position, (ax, term) in enumerate(zip(axes, terms, strict=True)):
        shown = np.sort(np.argsort(-np.bincount(term.values), kind="stable")[:MAX_BOXES])
        ax.boxplot(
            [residuals[term.values == i] for i in shown], showfliers=False, medianprops={"color": BLUE}
        )
        ax.axhline(0, color=ORANGE, lw=0.8, zorder=0)
        every = math.ceil(len(shown) / 20)
        labels = [short(term.levels[i], 18) for i in shown[::every]]
        ax.set_xticks(range(1, len(shown) + 1, every), labels)
        if sum(map(len, labels)) > 45:
            for label in ax.get_xticklabels():
                label.set(rotation=45, ha="right", rotation_mode="anchor")
        cut = f" (the {MAX_BOXES} commonest)" if len(term.levels) > MAX_BOXES else ""
        ax.set(title=short(term.name) + cut, ylabel="" if position % 2 else "Quantile residual")
    return figure


@styled
def quantile_plots(residuals: dict[str, np.ndarray]) -> Figure:
    figure, axes = _panels(len(residuals), 2, 3.4)
    for ax, (name, values) in zip(axes, residuals.items(), strict=True):
        expected = special.ndtri((np.arange(len(values)) + 0.5) / len(values))
        # Points evenly spaced along the axis keep the tails whole and the file small.
        shown = np.unique(np.searchsorted(expected, np.linspace(expected[0], expected[-1], 300)))
        ax.plot(expected[shown], np.sort(values)[shown], ".", ms=4)
        ax.axline((0, 0), slope=1, color=ORANGE, lw=0.8)
        ax.set(title=name.capitalize(), xlabel="Normal quantile", ylabel="Quantile residual")
    return figure


@styled
def step_plot(steps: pd.DataFrame) -> Figure:
    steps = _with_gaps(steps)
    figure, axes = _panels(steps.shape[1], 3, 2.4, sharey=True)
    for i, ax in enumerate(axes):
        if i:
            ax.plot(steps.index, steps.iloc[:, i - 1], "s--", color=ORANGE, ms=2, lw=1)
        ax.plot(steps.index, steps.iloc[:, i], "o-", color=BLUE, ms=3)
        ax.set(title=short(steps.columns[i]), ylim=(0, 1.05 * steps.max().max()))
        _by_year(ax, "" if i % 3 else "Index (mean 1)", 5)
    return figure


@styled
def influence_plot(influence: dict[str, pd.DataFrame]) -> Figure:
    figure, axes = _panels(len(influence), 1, 2.8)
    for ax, (name, frame) in zip(axes, influence.items(), strict=True):
        ax.axhline(1, color=GREY, lw=0.6)
        _lines(ax, frame)
        ax.set_title(name.capitalize())
        _by_year(ax, "Influence on presence" if name == "presence" else "Influence on catch rate")
    return figure


@styled
def combined_and_inputs(table: pd.DataFrame, aligned: pd.DataFrame) -> Figure:
    figure, (ax,) = _panels(1, 1, 4.2)
    _lines(ax, aligned, lw=0.6, alpha=0.8)
    _estimate(ax, table, "index", "black", "Combined")
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())
    _by_year(ax, "Index (mean 1, log scale)")
    return figure


@styled
def process_sds(sigma: pd.DataFrame) -> Figure:
    figure, (ax,) = _panels(1, 1, 0.9 + 0.25 * len(sigma))
    rows = np.arange(len(sigma))
    ax.hlines(rows, sigma.lcl, sigma.ucl, color=BLUE)
    ax.plot(sigma.sigma, rows, "o", color=BLUE)
    ax.set_yticks(rows, [short(name) for name in sigma.name])
    ax.set(xlabel="Process sd (sigma)", xlim=(0, None), ylim=(len(sigma) - 0.5, -0.5))
    return figure
