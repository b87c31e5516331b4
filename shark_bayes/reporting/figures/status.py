"""Figures of a stock's status through time, and beside the published one."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.on_request import DRAWS, dynamic_depletion
from shark_bayes.diagnostics.status import summary, unit_of
from shark_bayes.diagnostics.trajectories import by_year
from shark_bayes.diagnostics.verdict import median_msst
from shark_bayes.model.missing_draws import usable
from shark_bayes.model.variables import Values
from shark_bayes.quantities import LABELS
from shark_bayes.reporting.figures import drawing as draw
from shark_bayes.reporting.figures.captions import captioned
from shark_bayes.reporting.figures.kobe import MAJURO_CAPTION, MAJURO_LIMIT, Phase, kobe_plot, majuro_plot
from shark_bayes.reporting.figures.style import BLUE, GREY, RED
from shark_bayes.stock import criteria
from shark_bayes.stock.resolved import PUBLISHED_AS, Stock


def yearly_quantities(stock: Stock) -> list[str]:
    sizes = ["b_b0", "n_nmsy"] if stock.catch_free else ["ssf", "n_total"]
    return ["ssf_ssfmsy", "f_fmsy", "ssf_ssf0", "f", *sizes]


def yearly_sizes(stock: Stock) -> list[str]:
    """Measures of biomass and numbers. A catch-free stock has only the ratios."""
    return ["b_b0", "n_n0"] + ["biomass", "recruits", "n_mature"] * (not stock.catch_free)


def _phase(stock: Stock, values: Values, size: Floats, limit: Floats) -> Phase:
    """Up to the last year with a known catch. ``size`` is (draw, year)."""
    end = stock.last_catch_year
    shown = slice(end + 1 - stock.first_year)
    return Phase(
        years=stock.years[shown],
        path=(np.nanmedian(size[:, shown], axis=0), np.nanmedian(values["f_fmsy"][:, shown], axis=0)),
        periods=(criteria.period(stock, "ssf", end), criteria.period(stock, "f")),
        size=criteria.status_mean(stock, "ssf", size, end),
        rate=criteria.status_mean(stock, "f", values["f_fmsy"]),
        limit=limit,
    )


def _is_any_averaged(stock: Stock) -> bool:
    return criteria.is_averaged(stock, "ssf") or criteria.is_averaged(stock, "f")


def _kobe_caption(review: Review) -> str:
    stock = review.stock
    when = "mean status over the last years" if _is_any_averaged(stock) else "status in the last year"
    text = (
        f"Kobe plot. The points are posterior draws of {when} with a known catch, and the line joins each "
        "year's medians. The legend gives the probability of each quadrant."
    )
    if stock.msst != 1:
        text += f" Overfished is below the MSST, {criteria.msst_name(stock)}."
    if stock.msst == "1-M" and stock.biology.m_level.free:
        text += " Each draw has its own MSST, and the median is shown."
    return text


@captioned(_kobe_caption)
def kobe(review: Review) -> Figure | None:
    if not review.assessment.has_reference_points:
        return None
    stock = review.stock
    values = review.values
    phase = _phase(stock, values, values["ssf_ssfmsy"], criteria.msst_share(stock, values["m_level"]))
    if _is_any_averaged(stock):  # a published estimate is of one year
        return kobe_plot(phase)
    star = draw.published(stock, "ssf_ssfmsy"), draw.published(stock, "f_fmsy")
    return kobe_plot(phase, {stock.published_heading: star})


@captioned(MAJURO_CAPTION)
def majuro(review: Review) -> Figure | None:
    if not review.assessment.has_reference_points:
        return None
    values = review.assessment.spaced_draws(DRAWS)
    depletion = dynamic_depletion(review.assessment.design, values)
    return majuro_plot(_phase(review.stock, values, depletion, np.full(len(depletion), MAJURO_LIMIT)))


def _published_path(axes: Axes, stock: Stock, median: Floats) -> None:
    """Only the path's shape is compared: its unit and unfished level are the source's own."""
    if stock.published is None or not stock.published.ssf_path:
        return
    years, ssf = np.array(sorted(stock.published.ssf_path.items())).T
    path = ssf / ssf[0] * median[int(years[0]) - stock.first_year]
    label = f"{stock.published_heading}, relative to {years[0]:.0f}"
    axes.plot(years, path, "--", color=RED, lw=1.3, label=label)
    axes.set_ylim(0, max(axes.get_ylim()[1], 1.08 * path.max()))
    # Any place inside the panel may hide one of its lines.
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1.01), borderaxespad=0, borderpad=0, fontsize=8)


def _trajectories_caption(review: Review) -> str:
    stock = review.stock
    sentences = ["The stock by year: posterior medians and 90% intervals, in blue."]
    if review.prior and len(review.prior.trajectories):
        sentences.append("Grey shows what the priors and the catches alone imply.")
    sentences.append(
        "SSF is spawning stock fecundity, N is mid-year numbers, and F is the fishing mortality on the most "
        "heavily fished age."
    )
    if stock.catch_free:
        sentences.append("B is biomass.")
    if stock.published:
        sentences.append("A star marks a published estimate.")
    if stock.published and stock.published.ssf_path:
        sentences.append(
            "The red dashed line is the published SSF, scaled to meet this fit in its first year."
        )
    return " ".join(sentences)


@captioned(_trajectories_caption)
def trajectories(review: Review) -> Figure:
    stock = review.stock
    names = [name for name in yearly_quantities(stock) if usable(review.values[name])]
    figure, grid = draw.panels(len(names), 2, height=1.65, gap=(0.85, 0.4))
    for name, axes in zip(names, grid, strict=True):
        limits = draw.quantiles(review.values[name])
        printed = draw.published(stock, PUBLISHED_AS.get(name, name))
        if review.prior and len(before := review.prior.trajectories):
            low, middle, high = before[before["quantity"] == name][["lower", "median", "upper"]].to_numpy().T
            axes.fill_between(stock.years, low, high, color=GREY, alpha=0.15, lw=0)
            axes.plot(stock.years, middle, color=GREY, lw=1, ls=":")
            # The prior's far tail may run off the panel.
            shown = np.append(limits, np.fmin(high, 2 * limits.max()))
        else:
            shown = limits
        draw.band(axes, stock.years, limits)
        axes.plot(stock.status_year(name), printed, clip_on=False, **draw.PUBLISHED)
        unit = unit_of(stock, name)
        if name.endswith("msy"):
            draw.reference(axes, y=1)
            unit = "log scale" * draw.ratio_y(axes, np.append(shown, printed))
        else:
            axes.set_ylim(0, 1.08 * np.nanmax([shown.max(), printed]))
        if name == "ssf_ssfmsy":
            draw.msst_line(axes, y=median_msst(review.assessment))
        if name == "ssf_ssf0":
            _published_path(axes, stock, limits[1])
        axes.set_ylabel(LABELS[name] + f" ({unit})" * bool(unit))
        draw.whole_x(axes, stock.years, "Year" * (axes in grid[-2:]))
    return figure


def _stock_size_caption(review: Review) -> str:
    text = (
        "Biomass on 1 January (B) and mid-year numbers (N), as shares of their unfished levels: medians and "
        "90% intervals."
    )
    if not review.stock.catch_free:
        age = review.stock.biology.first_age
        text += f" Below are biomass itself, and recruits, which are the fish of age {age} on 1 January."
    return text + " A star marks a published estimate." * bool(draw.published(review.stock, "b_b0") > 0)


@captioned(_stock_size_caption)
def stock_size(review: Review) -> Figure:
    stock = review.stock
    shown = {name: by_year(review.values, name) for name in yearly_sizes(stock) if name != "n_mature"}
    figure, grid = draw.panels(len(shown), 2, height=1.65, gap=(0.85, 0.4))
    for (name, draws), axes in zip(shown.items(), grid, strict=True):
        limits = draw.quantiles(draws)
        printed = draw.published(stock, name)
        draw.band(axes, stock.years, limits)
        axes.plot(stock.last_year, printed, clip_on=False, **draw.PUBLISHED)
        unit = unit_of(stock, name)
        axes.set(
            ylim=(0, 1.08 * np.nanmax([limits.max(), printed])),
            ylabel=LABELS[name] + f" ({unit})" * bool(unit),
        )
        draw.whole_x(axes, stock.years, "Year" * (axes in grid[-2:]))
    return figure


@captioned(
    "This fit's medians and 90% intervals as multiples of the published estimates. A published value "
    "is suspect if it contradicts the rest of its own table. Its point is hollow, and may lie off the scale."
)
def published(review: Review) -> Figure | None:
    table = summary(review.assessment).table.query("published > 0 and lower > 0")
    if table.empty:
        return None
    low, middle, high = (table[part] / table["published"] for part in ("lower", "median", "upper"))
    suspect = table["published_suspect"].to_numpy(dtype=bool)
    y = np.arange(len(table))
    figure, (axes,) = draw.rows(table["label"] + np.where(suspect, " (suspect)", ""))
    # A misprint may be out by a factor of a million, and must not set the scale.
    trusted = np.r_[low[~suspect], high[~suspect], 0.8, 1.25]
    draw.log_scale(axes.xaxis, trusted.min() / 1.15, trusted.max() * 1.15, 9)
    axes.hlines(y, low, high, colors=[GREY if flag else BLUE for flag in suspect])
    axes.plot(middle[~suspect], y[~suspect], "o", color=BLUE)
    axes.plot(middle[suspect], y[suspect], "o", color=GREY, mfc="white")
    draw.reference(axes, x=1)
    axes.set_xlabel(f"This fit / {review.stock.published_heading} (log scale)")
    return figure
