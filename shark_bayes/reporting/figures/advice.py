"""Fan charts of projections, and probabilities of rebuilding."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from shark_bayes.advice.projection import Projection
from shark_bayes.advice.rebuilding import Rebuilding
from shark_bayes.advice.results import SIZE_LABELS
from shark_bayes.diagnostics.reference_points import YIELD_OF
from shark_bayes.quantities import LABELS, RATIOS, number, unit_name
from shark_bayes.reporting.figures import drawing as draw
from shark_bayes.reporting.figures.style import BLUE, GREY, ORANGE, RED, styled

MOST_PANELS = 24
_SHARES = (0.05, 0.25, 0.5, 0.75, 0.95)


def label_of(result: Projection | Rebuilding, name: str) -> str:
    catch = "Landings" if "dead_discards" in result.draws else "Catch"
    own = {"catch": catch, "dead_discards": "Dead discards"}
    return (LABELS | SIZE_LABELS | own)[name]


@styled
def fans(result: Projection | Rebuilding, name: str, scenarios: list[str]) -> Figure:
    """A panel for each scenario, all on one scale."""
    label = label_of(result, name)
    if unit := result.draws[name].attrs.get("units"):
        label += f" ({unit_name(unit)})"
    against_msy = name in RATIOS
    figure, grid = draw.multiples(scenarios, "Year", label)
    years = result.draws["year"].to_numpy()
    limits = np.quantile(result.draws[name].sel(scenario=scenarios).to_numpy(), _SHARES, axis=0)
    top = limits[-1].max()
    if name == "f_fmsy":
        # A collapsing scenario's F would flatten all the others.
        top = min(top, 2 * max(limits[2, :, 0].max(), 1.5))
    for axes, fan in zip(grid, limits.swapaxes(0, 1), strict=True):
        axes.fill_between(years, fan[1], fan[3], color=BLUE, alpha=0.25, lw=0)
        draw.band(axes, years, fan[::2])
        draw.reference(axes, y=1 if against_msy else None)
        if name == "ssf_ssfmsy":
            draw.msst_line(axes, y=float(result.draws["threshold"].median()))
        axes.set_ylim(0, 1.08 * (max(top, 1.1) if against_msy else top or 1))
        draw.whole_x(axes, years)
        if result.start - years[0] > 1:
            axes.axvspan(years[0], result.start - 0.5, color=GREY, alpha=0.1, lw=0)
    return figure


def size_event(result: Projection | Rebuilding) -> tuple[str, str]:
    """The column that a result's probability curves show, and the level of SSF behind it."""
    return (
        ("p_rebuilt", "SSF_MSY") if isinstance(result, Rebuilding) else ("p_not_overfished", result.threshold)
    )


@styled
def chances(result: Projection | Rebuilding) -> Figure:
    """The probability that the stock is large enough, by year, with a rebuilding plan's target and dates."""
    table: pd.DataFrame = result.table
    names = list(table["scenario"].unique()[:MOST_PANELS])
    labels = [draw.short(name, 44) for name in names]
    figure, (axes,) = draw.panels(height=2.3, key=labels)
    column, level = size_event(result)
    years = table["year"].unique()
    curves = table[column].to_numpy()
    curves = curves.reshape(-1, years.size)[: len(names)]
    lines = [axes.plot(years, y, lw=1.6, **draw.strong_line_style(k))[0] for k, y in enumerate(curves)]
    if isinstance(result, Rebuilding):
        draw.reference(axes, y=result.probability)
        dates = {"Rebuilt": result.rebuild_year, "Deadline": result.deadline}
        for word, year in dates.items():
            if year is not None:
                draw.reference(axes, x=year)
                left = word == "Rebuilt"
                look: dict[str, Any] = {"rotation": 90, "ha": "right" if left else "left", "va": "bottom"}
                at = (-2 if left else 3, 0)
                axes.annotate(f"{word} {year}", (year, 0.03), at, textcoords="offset points", **look)
    axes.set(ylim=(-0.02, 1.02), ylabel=f"P(SSF ≥ {level})")
    draw.whole_x(axes, years, "Year")
    draw.legend(figure, lines, labels)
    return figure


@styled
def overfishing_limit(result: Projection) -> Figure:
    """The OFL's distribution, read as the risk that each catch runs."""
    limits = result.draws["ofl"].to_numpy()
    shares = np.linspace(0.005, 0.995, 199)
    least = f" and a minimum sigma of {result.min_sigma:g}" if result.min_sigma else ""
    labels = [
        f"ABC at P* = {result.p_star:g}{least}: {number(result.abc)}",
        f"Median OFL: {number(np.median(limits))}",
    ]
    figure, (axes,) = draw.panels(height=2.0, key=labels)
    axes.plot(np.quantile(limits, shares), shares, color=BLUE, lw=1.6)
    abc = result.abc or 0.0
    points = (
        (abc, np.mean(limits < abc), RED, "o"),
        (np.median(limits), 0.5, ORANGE, "s"),
    )
    marks = [axes.plot(x, y, marker, color=colour)[0] for x, y, colour, marker in points]
    counted = YIELD_OF[result.yield_of].capitalize() if result.abc_discards else "Catch"
    x_label = f"{counted} in {result.start} ({unit_name(result.unit or '')})"
    axes.set(ylim=(0, 1), xlabel=x_label, ylabel="P(overfishing)")
    draw.legend(figure, marks, labels)
    return figure
