"""Figures of an ensemble's pooled draws."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.mixture import Mixture
from shark_bayes.diagnostics.on_request import dynamic_depletion
from shark_bayes.diagnostics.status import unit_of
from shark_bayes.diagnostics.trajectories import by_year
from shark_bayes.inference.ensemble import Ensemble
from shark_bayes.model.missing_draws import quantiles
from shark_bayes.quantities import LABELS
from shark_bayes.reporting.figures import drawing as draw
from shark_bayes.reporting.figures.kobe import MAJURO_LIMIT, Phase, kobe_plot, majuro_plot
from shark_bayes.reporting.figures.status import yearly_quantities, yearly_sizes
from shark_bayes.reporting.figures.style import GREY, styled


def _phase(mixture: Mixture, name: str, size: Floats, limit: Floats) -> Phase:
    """``name`` is the measure of size, and ``size`` its draws in the status years."""
    known = mixture.years <= mixture.f_year
    size_path = quantiles(mixture.yearly(name)[:, known], 0.5, mixture.weights)
    rate_path = quantiles(mixture.yearly("f_fmsy")[:, known], 0.5, mixture.weights)
    return Phase(
        years=mixture.years[known],
        path=(size_path, rate_path),
        periods=(mixture.period("ssf", mixture.f_year), mixture.period("f")),
        size=size,
        rate=mixture.status.f_fmsy,
        limit=limit,
        weights=mixture.weights,
    )


@styled
def kobe(mixture: Mixture) -> Figure:
    status = mixture.status_in(mixture.f_year)
    return kobe_plot(_phase(mixture, "ssf_ssfmsy", status.ssf_ssfmsy, status.msst))


@styled
def majuro(ensemble: Ensemble) -> Figure:
    name = "ssf_dynamic_ssf0"
    fits = ensemble.members.values()
    values = [fit.values | {name: dynamic_depletion(fit.design, fit.values)} for fit in fits]
    mixture = Mixture([fit.stock for fit in fits], values, ensemble.weights)
    size = mixture.last(name, mixture.f_year)
    return majuro_plot(_phase(mixture, name, size, np.full(size.size, MAJURO_LIMIT)))


def pooled_by_year(mixture: Mixture) -> list[str]:
    """The yearly quantities that mean the same in every member."""
    stock = max(mixture.stocks, key=lambda each: each.catch_free)
    names = dict.fromkeys([*yearly_quantities(stock), *yearly_sizes(stock)])
    return [name for name in names if mixture.agrees_on(name)]


@styled
def trajectories(ensemble: Ensemble, mixture: Mixture) -> Figure:
    paths = mixture.trajectories(name for name in pooled_by_year(mixture) if name != "n_mature").dropna()
    names = paths["quantity"].unique().tolist()
    key = ["Ensemble: median and 90% interval", "Each member's median"]
    figure, grid = draw.panels(len(names), 2, height=1.65, gap=(0.85, 0.4), key=key)
    for name, axes in zip(names, grid, strict=True):
        limits = paths.loc[paths["quantity"] == name, ["lower", "median", "upper"]].to_numpy().T
        own = [
            quantiles(by_year(fit.values, name)[:, -mixture.years.size :], 0.5)
            for fit in ensemble.members.values()
        ]
        axes.plot(mixture.years, np.transpose(own), color=GREY, lw=0.6, alpha=0.7)
        band = draw.band(axes, mixture.years, limits)
        shown = np.append(limits, own)
        unit = unit_of(mixture.stocks[0], name)
        if name.endswith("msy"):
            draw.reference(axes, y=1)
            unit = "log scale" * draw.ratio_y(axes, shown)
        else:
            axes.set_ylim(0, 1.08 * np.nanmax(shown))
        if name == "ssf_ssfmsy":
            draw.msst_line(axes, y=mixture.median_msst)
        axes.set_ylabel(LABELS[name] + f" ({unit})" * bool(unit))
        draw.whole_x(axes, mixture.years, "Year" * (axes in grid[-2:]))
    draw.legend(figure, [band, Line2D([], [], color=GREY, lw=0.6)], key)
    return figure
