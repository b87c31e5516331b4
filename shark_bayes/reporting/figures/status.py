"""Figures of a stock's status through time, and beside the published one."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.status import summary, unit_of
from shark_bayes.model.missing_draws import usable
from shark_bayes.quantities import LABELS, probability
from shark_bayes.reporting.figures import drawing as draw
from shark_bayes.reporting.figures.captions import captioned
from shark_bayes.reporting.figures.style import BLUE, GREEN, GREY, ORANGE, RED, YELLOW
from shark_bayes.stock.resolved import PUBLISHED_AS, Stock

#: By (overfished, overfishing).
_QUADRANTS = {
    (True, True): (RED, "Overfished, overfishing"),
    (False, True): (ORANGE, "Overfishing only"),
    (True, False): (YELLOW, "Overfished only"),
    (False, False): (GREEN, "Neither"),
}


def yearly_quantities(stock: Stock) -> list[str]:
    sizes = ["b_b0", "n_nmsy"] if stock.catch_free else ["ssf", "n_total"]
    return ["ssf_ssfmsy", "f_fmsy", "ssf_ssf0", "f", *sizes]


@captioned(
    "Kobe plot. The points are posterior draws of status in the last year with a known catch, and the line "
    "joins each year's medians. The legend gives the probability of each quadrant."
)
def kobe(review: Review) -> Figure | None:
    if not review.assessment.has_reference_points:
        return None
    stock = review.stock
    end = stock.status_year("f_fmsy") + 1 - stock.first_year
    exists = ~np.isnan(review.values["f_msy"])
    size = review.values["ssf_ssfmsy"][exists, :end]
    rate = review.values["f_fmsy"][exists, :end]
    path = np.median(size, axis=0), np.median(rate, axis=0)
    printed = [draw.published(stock, name) for name in ("ssf_ssfmsy", "f_fmsy")]
    shares = [np.mean(((size[:, -1] < 1) == low) & ((rate[:, -1] > 1) == high)) for low, high in _QUADRANTS]
    key = [
        f"{name}: {probability(share)}" for (_, name), share in zip(_QUADRANTS.values(), shares, strict=True)
    ]
    key += [f"Draws in {stock.years[end - 1]}", "Median path"] + [stock.published_heading] * int(
        np.isfinite(printed).all()
    )
    figure, (axes,) = draw.panels(height=3.3, width=5.3, key=key)
    right = 1.1 * np.nanmax([np.quantile(size[:, -1], 0.995), *path[0], printed[0], 1.6])
    logged = draw.ratio_y(axes, [*np.quantile(rate[:, -1], [0.005, 0.99]), *path[1], printed[1], 1.6])
    bottom, top = axes.get_ylim()
    quadrants = [
        axes.fill_between(
            [0, 1] if low else [1, right], 1, top if high else bottom, color=colour, alpha=alpha, lw=0
        )
        for ((low, high), (colour, _)), alpha in zip(_QUADRANTS.items(), (0.33, 0.2, 0.16, 0.2), strict=True)
    ]
    some = slice(None, None, math.ceil(len(size) / 1000))
    handles = [
        *quadrants,
        *axes.plot(size[some, -1], rate[some, -1], "o", ms=2.6, mew=0, color=BLUE, alpha=0.35),
        *axes.plot(path[0], np.maximum(path[1], bottom), ".-", color="black", lw=0.9, ms=3),
        *axes.plot(*printed, **draw.PUBLISHED),
    ]
    for k, marker, offset in ((0, "s", 1), (-1, "o", -7)):
        at = path[0][k], max(path[1][k], bottom)
        axes.plot(*at, marker, ms=6, mfc="white", mec="black", zorder=4, clip_on=False)
        side = "center" if offset > 0 else "right"
        axes.annotate(
            str(stock.years[:end][k]),
            at,
            (offset / 2, 6),
            textcoords="offset points",
            ha=side,
            bbox={"fc": "white", "alpha": 0.75, "lw": 0, "pad": 0.6},
            annotation_clip=False,
        )
    draw.reference(axes, x=1, y=1)
    axes.set(xlim=(0, right), ylim=(bottom, top), xlabel=LABELS["ssf_ssfmsy"])
    axes.set_ylabel(LABELS["f_fmsy"] + " (log scale)" * logged)
    draw.legend(figure, handles[: len(key)], key)
    return figure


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
        limits, printed = (
            draw.quantiles(review.values[name]),
            draw.published(stock, PUBLISHED_AS.get(name, name)),
        )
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
        if name == "ssf_ssf0":
            _published_path(axes, stock, limits[1])
        axes.set_ylabel(LABELS[name] + f" ({unit})" * bool(unit))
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
    suspect, y = table["published_suspect"].to_numpy(dtype=bool), np.arange(len(table))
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
