"""Figures of what went into a fit."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from shark_bayes.advice.shares import catch_unit, measure_of, yearly_shares
from shark_bayes.diagnostics.catches import median_catches
from shark_bayes.diagnostics.checklist import Review
from shark_bayes.population.lengths import midpoints
from shark_bayes.quantities import unit_name
from shark_bayes.reporting.figures import drawing as draw
from shark_bayes.reporting.figures.captions import captioned
from shark_bayes.reporting.figures.style import BLUE, GREY
from shark_bayes.stock.arrays import curves_on_axes
from shark_bayes.stock.catches import multiplier_periods
from shark_bayes.stock.resolved import Fleet, Index


def _catch_caption(review: Review) -> str:
    if multiplier_periods(review.stock):
        return (
            "True catch by fleet, with each multiplier and any missing catch at its posterior median. The "
            "dashed line is the total of the known catches before any estimated multiplier."
        )
    return "Catch by fleet. A missing catch is drawn at its posterior median."


@captioned(_catch_caption)
def catch(review: Review) -> Figure | None:
    stock = review.stock
    if stock.catch_free:
        return None
    reported = np.array([fleet.values for fleet in stock.fleets])
    catches = median_catches(review.assessment).T
    groups: dict[bool, list[int]] = {}
    for number, fleet in enumerate(stock.fleets):
        groups.setdefault(fleet.in_weight, []).append(number)
    key = [draw.short(stock.fleets[number].label) for numbers in groups.values() for number in numbers]
    figure, grid = draw.panels(len(groups), 2, key=key)
    areas = []
    sizes = review.assessment.design.inputs.fishery.unit_size
    for axes, numbers in zip(grid, groups.values(), strict=True):
        first = stock.fleets[numbers[0]]
        areas += draw.stacked(
            axes, stock.years, (catches * sizes[:, None])[numbers] / first.unit_size, numbers
        )
        if multiplier_periods(stock):
            total = np.nansum((reported * sizes[:, None])[numbers], axis=0) / first.unit_size
            axes.plot(stock.years, total, color="black", ls="--", lw=1)
        axes.set_ylabel(f"Catch ({unit_name(first.unit)})")
        draw.title(axes, "Catch" + draw.assumed(stock, r"\bcatch(es)?\b").replace("(", "(in part "))
    draw.legend(figure, areas, key)
    return figure


def _shares_caption(review: Review) -> str:
    stock = review.stock
    measure = measure_of(catch_unit(stock, None))
    text = f"Each fleet's share of the year's catch, in {measure}."
    text += " A missing catch counts at its posterior median."
    if multiplier_periods(stock):
        text += " Reported catches are scaled by their median multipliers."
    if len({fleet.in_weight for fleet in stock.fleets}) > 1:
        text += " The fit's mean weights convert the catches that were given in numbers."
    return text + " Dead discards are not included." * stock.has_dead_discards


@captioned(_shares_caption)
def catch_shares(review: Review) -> Figure | None:
    stock = review.stock
    if stock.catch_free or len(stock.fleets) == 1:
        return None
    unit = catch_unit(stock, None)
    key = [draw.short(fleet.label) for fleet in stock.fleets]
    figure, (axes,) = draw.panels(height=1.8, key=key)
    shares = np.nan_to_num(yearly_shares(review.assessment, unit))
    areas = draw.stacked(axes, stock.years, 100 * shares.T, range(len(key)))
    axes.set(ylim=(0, 100), ylabel=f"Share of catch in {measure_of(unit)} (%)")
    draw.legend(figure, areas, key)
    return figure


@captioned("Relative effort by fleet, which stands in for catches in the catch-free form.")
def effort(review: Review) -> Figure | None:
    stock = review.stock
    if not stock.catch_free:
        return None
    key = [draw.short(fleet.label) for fleet in stock.fleets]
    figure, (axes,) = draw.panels(key=key)
    lines = [
        axes.plot(stock.years, fleet.values, **draw.line_style(k))[0] for k, fleet in enumerate(stock.fleets)
    ]
    axes.set(ylim=(0, None), ylabel="Relative effort")
    draw.whole_x(axes, stock.years, "Year")
    draw.legend(figure, lines, key)
    return figure


@captioned(
    "The years that each index covers. A point's area shows its value relative to its index's mean, up to "
    "four times that mean."
)
def index_coverage(review: Review) -> Figure | None:
    if not (stock := review.stock).indices:
        return None
    values = np.array([index.values for index in stock.indices])
    row, year = np.nonzero(np.isfinite(values))
    figure, (axes,) = draw.rows([index.label for index in stock.indices])
    relative = (values / np.nanmean(values, axis=1, keepdims=True))[row, year]
    axes.scatter(stock.years[year], row, s=35 * np.clip(relative, 0.05, 4), color=BLUE, alpha=0.75, lw=0)
    axes.grid(axis="y", color="#e6e6e6")
    axes.set_axisbelow(True)
    draw.whole_x(axes, stock.years, "Year")
    return figure


@captioned(
    "Each selectivity curve in use, with its 90% interval if it is estimated, against maturity. The table "
    "of series says which fleets and indices use it. The last age is a plus group."
)
def selectivity(review: Review) -> Figure:
    stock = review.stock
    ages = review.stock.biology.ages
    curves = curves_on_axes(stock, review.assessment.spaced_draws(400))
    users: dict[str, list[Fleet] | list[Index]] = {
        "fleet": stock.fleets,
        "index": stock.indices + stock.surveys,
    }
    marks: dict[str, str] = {}
    for kind, series in users.items():
        # The loader marks a flat curve that was never chosen as "fleet selectivity" or "index selectivity".
        for name in (name for each in series for name in each.curves):
            topic = (
                rf"^(?!fleet|index).*selectiv|^{kind} selectiv"
                if name == "flat"
                else r"^(?!fleet|index).*selectiv"
            )
            estimated = any(
                stock.curves[own].terms[term].free for term, own in stock.term_owners(name).items()
            )
            marks[name] = " (estimated)" if estimated else marks.get(name) or draw.assumed(stock, topic)
    key = ["Selectivity", "Maturity" + draw.assumed(stock, "matur")]
    biology = stock.biology
    keyed = {name for name in marks if stock.curves[name].keyed}
    by = "Length" if keyed == set(marks) else "Age (years), or length" if keyed else "Age (years)"
    notes = [mark + ", by length" * (name in keyed and "Age" in by) for name, mark in marks.items()]
    figure, grid = draw.multiples(list(marks), by, "Proportion", key, notes)
    for name, axes in zip(marks, grid, strict=True):
        x: Any = (
            ages if biology.length_edges is None or name not in keyed else midpoints(biology.length_edges)
        )
        at: Any = biology.length if name in keyed else ages
        maturity = axes.plot(at, biology.maturity, color=GREY, ls="--", lw=1)[0]
        curve = draw.band(axes, x, draw.quantiles(curves[name][:, : x.size]))
        axes.set(ylim=(0, 1.05), yticks=[0, 1] if len(grid) > 2 else [0, 0.5, 1])
        draw.whole_x(axes, x)
    draw.legend(figure, [curve[1], maturity], key)
    return figure


@captioned(
    "Life history at age. Fecundity is per shark of either sex, mature or not. "
    "With two sexes, a dashed line is the males'."
)
def life_history(review: Review) -> Figure:
    stock = review.stock
    biology = review.stock.biology
    m = np.outer(draw.quantiles(review.values["m_level"]), biology.m_shape)
    m_mark = " (estimated)" if biology.m_level.free else draw.assumed(stock, r"mortality|^m$")
    curves = {
        "Natural mortality" + m_mark: (m, "M (per year)"),
        "Fecundity" + draw.assumed(stock, "fecund|pups|litter|matur"): (
            biology.fecundity,
            "Mature weight (kg)" if biology.spawns_by_weight else f"{biology.ssf_unit} a year",
        ),
        "Weight" + draw.assumed(stock, r"growth|\bweights?\b"): (biology.weight, "kg"),
    }
    figure, grid = draw.panels(3, 3, height=1.6)
    for (title, (curve, unit)), axes in zip(curves.items(), grid, strict=True):
        draw.band(axes, biology.ages, np.broadcast_to(curve, m.shape))
        axes.set(ylim=(0, 1.1 * curve.max()), ylabel=unit)
        draw.title(axes, title)
        draw.whole_x(axes, biology.ages, "Age (years)")
    if males := biology.males:
        for axes, own in (
            (grid[0], np.median(review.values["m_level"]) * males.m_shape),
            (grid[2], males.weight),
        ):
            axes.plot(biology.ages, own, color="black", ls="--", lw=1)
            axes.set_ylim(top=max(axes.get_ylim()[1], 1.1 * own.max()))
    return figure
