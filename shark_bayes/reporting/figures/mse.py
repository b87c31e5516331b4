"""Figures of closed-loop tests: the trade-off, Kobe plots and time series."""

import numpy as np
from matplotlib.figure import Figure

from shark_bayes.closed_loop.metrics import LIMIT
from shark_bayes.closed_loop.results import Evaluation
from shark_bayes.compiled.jit import Floats
from shark_bayes.quantities import LABELS, RATIOS, unit_name
from shark_bayes.reporting.figures import drawing as draw
from shark_bayes.reporting.figures.style import GREEN, GREY, ORANGE, PURPLE, RED, YELLOW, styled

MOST_PANELS = 24
_MOST_POINTS = 500
_MARKERS = "osD^vP*X"
_SINGLE = (ORANGE, GREEN, PURPLE)


def _landings(result: Evaluation) -> str:
    return f"Landings ({unit_name(result.settings['unit'] or '')})"


def _highest_f(f_fmsy: Floats) -> float:
    """The top of an axis, from the first year: a collapsing stock's F would flatten all the others."""
    return max(3, 1.5 * np.median(f_fmsy[..., 0], axis=1).max())


@styled
def trade_off(result: Evaluation) -> Figure:
    """Catch against each measure of risk, with a mark for each procedure."""
    table = result.table[:MOST_PANELS]
    labels = [draw.short(name) for name in table.index]
    figure, grid = draw.panels(2, 2, key=labels)
    for axes, name, label in zip(grid, ("p_green", "p_limit"), ("P(green)", "P(limit)"), strict=True):
        marks = []
        for at, (x, y) in enumerate(zip(table[name], table["catch"], strict=True)):
            colour = draw.strong_line_style(at)["color"]
            marks += axes.plot(
                x, y, _MARKERS[at % len(_MARKERS)], color=colour, ms=7, alpha=0.85, clip_on=False
            )
        axes.set(xlim=(-0.03, 1.03), xlabel=label, ylabel=_landings(result))
        axes.set_ylim(0, 1.1 * table["catch"].max() or 1)
    draw.legend(figure, marks, labels)
    return figure


@styled
def kobe(result: Evaluation) -> Figure:
    """The replicates in the last year, and the path of the medians."""
    names = list(result.table.index[:MOST_PANELS])
    figure, grid = draw.multiples(names, *(LABELS[name] for name in RATIOS))
    sizes, rates = (result.draws[name].to_numpy()[:MOST_PANELS] for name in RATIOS)
    right = max(2, 1.05 * np.quantile(sizes[..., -1], 0.99))
    top = _highest_f(rates)
    shown = slice(None, None, -(-sizes.shape[1] // _MOST_POINTS))
    for axes, size, rate in zip(grid, sizes, rates, strict=True):
        for x, colours in (((0, 1), (YELLOW, RED)), ((1, right), (GREEN, ORANGE))):
            for y, colour in zip(((0, 1), (1, top)), colours, strict=True):
                axes.fill_between(x, *y, color=colour, alpha=0.2, lw=0)
        last = np.minimum(size[shown, -1], right), np.minimum(rate[shown, -1], top)
        axes.plot(*last, ".", color=GREY, ms=2.5, alpha=0.4, clip_on=False)
        path = np.median(size, axis=0), np.minimum(np.median(rate, axis=0), top)
        axes.plot(*path, color="black", lw=1.2, marker="o", markevery=[0], mfc="white", ms=5, clip_on=False)
        axes.set(xlim=(0, right), ylim=(0, top))
    return figure


@styled
def series(result: Evaluation, name: str) -> Figure:
    """A panel for each procedure, all on one scale, with the same three replicates in each."""
    names = list(result.table.index[:MOST_PANELS])
    figure, grid = draw.multiples(names, "Year", LABELS[name] if name in RATIOS else _landings(result))
    years = result.draws["year"].to_numpy()
    paths = result.draws[name].to_numpy()[:MOST_PANELS]
    limits = np.quantile(paths, [0.05, 0.5, 0.95], axis=1)
    tops = {"f_fmsy": _highest_f(paths), "catch": 3 * limits[1].max()}
    top = min(limits[2].max(), tops.get(name, np.inf))
    ranked = result.draws["ssf_ssfmsy"][-1, :, 0].to_numpy().argsort()
    singles = ranked[(np.array([0.15, 0.5, 0.85]) * ranked.size).astype(int)]
    for axes, own, band in zip(grid, paths, limits.swapaxes(0, 1), strict=True):
        draw.band(axes, years, band)
        for row, colour in zip(singles, _SINGLE, strict=True):
            axes.plot(years, own[row], color=colour, lw=0.8)
        draw.reference(axes, y=1 if name in RATIOS else None)
        draw.reference(axes, y=LIMIT if name == "ssf_ssfmsy" else None)
        axes.set_ylim(0, 1.08 * (max(top, 1.1) if name in RATIOS else top or 1))
        draw.whole_x(axes, years)
    return figure
