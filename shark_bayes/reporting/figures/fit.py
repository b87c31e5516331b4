"""Figures of the fit to catches and indices, and of the sampler."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.residuals import LEVEL
from shark_bayes.quantities import LABELS, unit_name
from shark_bayes.reporting.figures import drawing as draw
from shark_bayes.reporting.figures.captions import captioned
from shark_bayes.reporting.figures.style import BLUE, RED
from shark_bayes.stock.catches import multiplier_periods
from shark_bayes.stock.criteria import period


def _fits(
    review: Review, kind: str, titles: dict[str, str], y_label: str, units: Sequence[str] = ()
) -> Figure:
    years = review.stock.years
    points = review.points[review.points["kind"] == kind]
    fitted = draw.quantiles(review.assessment.spaced_draws(500)[f"{kind}_fit"])
    key = ["Observed", "Outside its interval", "Fit, 90% interval", "90% predictive interval"]
    if kind == "catch" and multiplier_periods(review.stock):
        key[0] = "Reported"
        key[2] = "True catch, 90% interval"
    figure, grid = draw.multiples(list(titles.values()), "Year", y_label, key, units)
    columns = points[["year", "observed", "lower", "upper"]].to_numpy().T
    for k, (name, axes) in enumerate(zip(titles, grid, strict=True)):
        year, seen, lower, upper = columns[:, (points["series"] == name).to_numpy()]
        span = (years >= year.min() - 1) & (years <= year.max() + 1) if kind == "index" else years > 0
        outside = (seen < lower) | (seen > upper)
        # One broken line is far cheaper than a line for each year.
        error_bars = np.repeat(year, 3), np.column_stack([lower, upper, np.full_like(lower, np.nan)]).ravel()
        handles = [
            *axes.plot(year[~outside], seen[~outside], "o", ms=2.8, color="black", zorder=3),
            *axes.plot(year[outside], seen[outside], "D", ms=3.4, color=RED, zorder=3),
            draw.band(axes, years[span], fitted[:, span, k]),
            *axes.plot(*error_bars, color="#b5b5b5", lw=0.9, zorder=0.5),
        ]
        axes.set_ylim(bottom=0)
        draw.whole_x(axes, years[span])
    draw.legend(figure, handles, key)
    return figure


@captioned("The fit to each index, over the years that it covers.")
def index_fits(review: Review) -> Figure | None:
    titles = {index.name: index.label for index in review.stock.indices}
    return _fits(review, "index", titles, "Index (in its own unit)") if titles else None


def _catch_caption(review: Review) -> str:
    text = "The fit to each fleet's catch. Years with no point had no fishing, or a catch that is estimated."
    if multiplier_periods(review.stock):
        text += (
            " The band is the true catch. The points and their predictive intervals are of the reported "
            "catch, times any fixed multiplier. That is the true catch divided by any estimated multiplier."
        )
    return text


@captioned(_catch_caption)
def catch_fits(review: Review) -> Figure | None:
    titles = {fleet.name: fleet.label for fleet in review.stock.fleets}
    units = [f" ({unit_name(fleet.unit)})" for fleet in review.stock.fleets]
    return None if review.stock.catch_free else _fits(review, "catch", titles, "Catch", units)


def replicated_points(points: pd.DataFrame, titles: list[str], y_label: str, x_label: str = "Year") -> Figure:
    """Rows of :func:`residuals`, with a panel for each series."""
    groups = points.groupby(["kind", "series"], sort=False)
    dated = points["year"].notna().all()
    key = ["Observed", "Fit", "90% predictive interval"]
    figure, grid = draw.multiples(titles, x_label if dated else "Point", y_label, key)
    for (_, own), axes in zip(groups, grid, strict=True):
        x = own["year"].to_numpy(float) if dated else np.arange(1.0, len(own) + 1)
        ties = own.groupby(x)["series"]  # points of one year stand side by side
        x = x + 0.7 * ((ties.cumcount() + 0.5) / ties.transform("size") - 0.5).to_numpy()
        handles = [
            *axes.plot(x, own["observed"], "o", ms=2.8, color="black", zorder=3),
            *axes.plot(x, own["fitted"], "_", ms=7, color=BLUE),
            axes.vlines(x, own["lower"], own["upper"], color="#b5b5b5", lw=0.9, zorder=0.5),
        ]
        draw.whole_x(axes, [math.floor(x.min() - 0.5), math.ceil(x.max() + 0.5)])
    draw.legend(figure, handles, key)
    return figure


@captioned("The fit to the data that were added to the model: medians and 90% intervals of their replicates.")
def added_fits(review: Review) -> Figure | None:
    points = review.points[review.points["kind"].isin(review.assessment.added_kinds)]
    titles = points.drop_duplicates(["kind", "series"])["series"].astype(str).tolist()
    return replicated_points(points, titles, "Value") if titles else None


def _residuals(review: Review, kind: str, labels: dict[str, str]) -> Figure:
    points = review.points[review.points["kind"] == kind]
    flagged = set(
        review.series.loc[(review.series["kind"] == kind) & (review.series["runs_p"] < LEVEL), "series"]
    )
    key = ["Observed above the fit", "Below it", "1 sd", "3 sd"]
    figure, (axes,) = draw.rows([label + " *" * (name in flagged) for name, label in labels.items()], key=key)
    row = points["series"].map({name: k for k, name in enumerate(labels)})
    residual = points["residual"]
    area = 30 * np.clip(residual.abs(), 0.03, 6)
    above = residual > 0
    axes.scatter(points["year"][above], row[above], area[above], color=BLUE, lw=0)
    axes.scatter(points["year"][~above], row[~above], area[~above], facecolor="none", edgecolor=RED, lw=0.9)
    looks = [(1, BLUE, BLUE), (1, "none", RED), (1, "grey", "none"), (3, "grey", "none")]
    handles = [
        axes.plot([], [], "o", ms=math.sqrt(30 * sd), mfc=face, mec=edge)[0] for sd, face, edge in looks
    ]
    draw.whole_x(axes, [points["year"].min(), review.stock.last_year], "Year")
    draw.legend(figure, handles, key)
    return figure


@captioned(
    "Standardised log residuals of the indices. A star marks an index whose runs of one sign are unlikely "
    "by chance. If several indices share a sign for years together, the model may be missing a change in "
    "the stock."
)
def index_residuals(review: Review) -> Figure | None:
    labels = {index.name: index.label for index in review.stock.indices}
    return _residuals(review, "index", labels) if labels else None


@captioned(
    "Standardised log residuals of the catches. They should be small in every year whose effort is estimated "
    "separately, and can be large where historic effort is constant or follows a line."
)
def catch_residuals(review: Review) -> Figure | None:
    labels = {fleet.name: fleet.label for fleet in review.stock.fleets}
    return None if review.stock.catch_free else _residuals(review, "catch", labels)


@captioned(
    "Trace plots, with one colour for each chain. The chains should overlap and show no drift. Black ticks "
    "mark any divergences among the stored draws."
)
def traces(review: Review) -> Figure:
    assessment = review.assessment
    statistics = assessment.groups["sample_stats"]
    numbers = statistics["draw"].to_numpy()
    diverged = statistics["diverging"].to_numpy()
    names = ("ssf_ssfmsy", "f_fmsy") if assessment.has_reference_points else ("ssf_ssf0", "f")
    chains = {
        f"{LABELS[name]} in {period(review.stock, name)}": assessment.last(name).reshape(diverged.shape)
        for name in names
    } | {"Log posterior density": statistics["lp"].to_numpy()}
    figure, grid = draw.panels(3, 3, height=1.5)
    step = math.ceil(numbers.size / 200)
    marks = numbers[diverged.any(axis=0)]
    for (label, values), axes in zip(chains.items(), grid, strict=True):
        axes.plot(numbers[::step], values[:, ::step].T, lw=0.5, alpha=0.8)
        axes.plot(marks, 0 * marks + 0.03, "|", color="black", transform=axes.get_xaxis_transform())
        if values.min() > 0 and values.max() > 100 * values.min():
            draw.log_scale(axes.yaxis, values.min(), values.max(), 4)
        draw.title(axes, label)
        axes.set_xlabel("Draw")
    return figure
