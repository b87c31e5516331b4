"""Figures of fishing mortality, latent deviations and productivity."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.on_request import fishing_rates
from shark_bayes.diagnostics.status import unit_of
from shark_bayes.model.ar1 import Cells
from shark_bayes.model.batches import in_batches
from shark_bayes.model.design import Design
from shark_bayes.model.recruitment import cohort_years
from shark_bayes.model.variables import Values
from shark_bayes.quantities import LABELS
from shark_bayes.reporting.figures import drawing as draw
from shark_bayes.reporting.figures.captions import captioned
from shark_bayes.reporting.figures.style import GREY
from shark_bayes.stock.recruitment import deviation_years

#: Medians by age and year need too much memory to be taken over every draw.
_DRAWS_BY_AGE = 400


def f_at_age(design: Design, values: Values) -> Floats:
    """Fishing mortality (draw, year, age); with two sexes, that of females."""
    return fishing_rates(design, values).sum(axis=2)[..., : design.stock.biology.ages.size]


@captioned(
    "Each fleet's median fishing mortality on the age that it selects most, stacked. The line is the "
    "median F of the stock. The two can differ, because fleets may select different ages and medians do "
    "not add up exactly."
)
def f_by_fleet(review: Review) -> Figure:
    stock = review.stock
    design = review.assessment.design
    peaks = in_batches(lambda draws: {"f": fishing_rates(design, draws, peak=True)[..., 0]}, review.values)
    rates = np.median(peaks["f"], axis=0).T
    key = [*(draw.short(fleet.label) for fleet in stock.fleets), "F of the stock"]
    figure, (axes,) = draw.panels(key=key)
    total = axes.plot(stock.years, np.median(review.values["f"], axis=0), color="black", lw=1.3)
    areas = draw.stacked(axes, stock.years, np.array(rates), range(len(rates)))
    axes.set_ylabel("F (per year)")
    draw.legend(figure, areas + total, key)
    return figure


@captioned(
    lambda review: (
        f"Median fishing mortality{' of females' if review.stock.biology.males else ''} by age and year, "
        f"summed over the fleets. It is taken from up to {_DRAWS_BY_AGE} evenly spaced draws."
    )
)
def f_by_age(review: Review) -> Figure:
    stock = review.stock
    ages = stock.biology.ages
    fit = review.assessment
    rates = in_batches(lambda draws: {"f": f_at_age(fit.design, draws)}, fit.spaced_draws(_DRAWS_BY_AGE))
    f = np.median(rates["f"], axis=0)
    figure, (axes,) = draw.panels(height=2.1)
    box = axes.get_position()
    axes.set_position((box.x0, box.y0, box.width - 0.1, box.height))
    extent = (stock.first_year - 0.5, stock.last_year + 0.5, ages[0] - 0.5, ages[-1] + 0.5)
    image = axes.imshow(
        f.T, "YlGnBu", origin="lower", aspect="auto", extent=extent, vmin=0, interpolation="nearest"
    )
    scale = figure.add_axes((box.x1 - 0.085, box.y0, 0.015, box.height))
    figure.colorbar(image, scale, ticks=MaxNLocator(4), format="{x:.3g}", label="F (per year)")
    draw.whole_x(axes, stock.years, "Year")
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    axes.set(xlim=extent[:2], ylabel="Age (years)")
    return figure


def _deviations(review: Review, name: str, cells: Cells, titles: list[str], y_label: str) -> Figure | None:
    if not cells.size:
        return None
    years = review.stock.years
    shown = np.unique(cells.series)
    draws = np.atleast_3d(review.assessment.spaced_draws(1000)[name])
    limits = np.full((3, *draws.shape[1:]), np.nan)
    limits[:, cells.year, cells.series] = draw.quantiles(draws[:, cells.year, cells.series])
    figure, grid = draw.multiples([titles[k] for k in shown], "Year", y_label)
    for k, axes in zip(shown, grid, strict=True):
        # The markers show a lone year between two in which the fleet did not fish.
        draw.band(axes, years, limits[..., k])[1].set(marker=".", markersize=3)
        draw.reference(axes, y=0)
        draw.whole_x(axes, years[cells.year.min() :])
    return figure


@captioned(
    "The yearly deviations of each fleet's log effort from its expected level: medians and 90% intervals."
)
def effort_deviations(review: Review) -> Figure | None:
    labels = [fleet.label for fleet in review.stock.fleets]
    return _deviations(review, "effort_dev", review.assessment.design.effort.cells, labels, "Log deviation")


@captioned(
    "The yearly deviations of log recruitment from the stock-recruit curve and any regime: medians and 90% "
    "intervals."
)
def recruitment_deviations(review: Review) -> Figure | None:
    recruitment = review.assessment.design.inputs.recruitment
    if recruitment.deviations is None:
        return None
    years = deviation_years(review.stock)
    draws = recruitment.process_at(review.assessment.spaced_draws(1000)).by_cohort()
    figure, (axes,) = draw.multiples(["Recruitment"], "Year of recruitment", "Log deviation")
    limits = draw.quantiles(draws[:, np.isin(cohort_years(review.stock), years)])
    draw.band(axes, years, limits)[1].set(marker=".", markersize=3)
    draw.reference(axes, y=0)
    draw.whole_x(axes, years)
    return figure


@captioned("The yearly deviations of each index's log catchability from its mean: medians and 90% intervals.")
def catchability_deviations(review: Review) -> Figure | None:
    labels = [index.label for index in review.stock.indices]
    cells = review.assessment.design.index.drifting
    return _deviations(review, "catchability_dev", cells, labels, "Log deviation")


def _stock_recruit_caption(review: Review) -> str:
    text = (
        "The stock-recruit curve with its 90% interval. The nearer it lies to the replacement line, the less "
        "surplus there is to fish. Recruitment is modelled, not observed."
    )
    if review.stock.recruitment_regime:
        text += " The points include the regime's multipliers, and the curve does not."
    return text


@captioned(_stock_recruit_caption)
def stock_recruit(review: Review) -> Figure:
    values = review.assessment.spaced_draws(1000)
    alpha = values["alpha"][:, None]
    beta = values["recruitment_beta"][:, None]
    first_age = review.stock.biology.first_age
    spawners = values["ssf_ssf0"][:, :-1] if first_age else values["ssf_ssf0"][:, 1:]

    recruitment = review.assessment.design.inputs.recruitment

    def recruits(x: Floats) -> Floats:
        return recruitment.curve(x, alpha, beta)

    yearly = recruits(spawners) * recruitment.multiplier_at(values)[..., 1:]
    points = np.median(spawners, axis=0), np.median(yearly, axis=0)
    x = np.linspace(0, max(1, points[0].max()), 50)
    key = ["Curve", "Median of each year", "Replacement, unfished"]
    figure, (axes,) = draw.panels(height=2.2, key=key)
    handles = [
        draw.band(axes, x, draw.quantiles(recruits(x))),
        *axes.plot(*points, "o", ms=3, color="black"),
        *axes.plot(x, x, color=GREY, lw=0.8, ls="--"),
    ]
    axes.set(
        xlim=(0, None), ylim=(0, None), xlabel=LABELS["ssf_ssf0"], ylabel=f"Recruits at age {first_age} / R0"
    )
    draw.legend(figure, handles, key)
    return figure


def _yield_caption(review: Review) -> str:
    stock = review.stock
    counted = "landings and dead discards" if stock.yield_of == "deaths" else "landings only"
    text = (
        f"Equilibrium yield{f' ({counted})' if stock.has_dead_discards else ''} under the recent mix of "
        "fleets: medians and 90% intervals at each level of effort, plotted at the median F and SSF. "
    )
    if stock.spr_proxy:
        return text + (
            "The dashed lines mark the proxy for MSY, at a spawning potential ratio of "
            f"{stock.spr_proxy:g}, which need not be the peak."
        )
    return text + "The dashed lines mark MSY."


@captioned(_yield_caption)
def yield_curve(review: Review) -> Figure | None:
    if not review.assessment.has_reference_points:
        return None
    stock = review.stock
    values = review.assessment.spaced_draws(1000)
    values = {name: draws[np.isfinite(values["f_msy"])] for name, draws in values.items()}
    levels = np.r_[np.linspace(0, 2, 21), np.geomspace(2.1, 8, 18)]
    peak = 10
    status = review.assessment.design.inputs.status
    population = review.assessment.design.batch(values).population
    settled = status.equilibria(population, status.reference_f(population, values["f_fleet"]), levels)
    yields = settled.catch.sum(axis=-1)
    depletion = np.median(settled.spawners, axis=0)
    if stock.catch_free:
        yields = yields / yields[:, [peak]]
        label = "Yield / yield at the proxy" if stock.spr_proxy else "Yield / MSY"
    else:
        yields = yields * values["r0"][:, None]
        label = f"Yield ({unit_of(stock, 'msy')} a year)"
    limits = draw.quantiles(yields)
    shown = slice(np.flatnonzero(limits[1] > 0)[-1] + 2)
    figure, grid = draw.panels(2, 2, height=2.0)
    against = {"F (per year)": np.median(settled.apical_f, axis=0), LABELS["ssf_ssf0"]: depletion}
    for axes, (name, x) in zip(grid, against.items(), strict=True):
        draw.band(axes, x[shown], limits[:, shown])
        draw.reference(axes, x=x[peak])
        axes.set(xlim=(0, None), ylim=(0, None), xlabel=name, ylabel=label)
    return figure
