"""Figures of what a status rests on: R0, the priors, and each index."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.catches import catch_priors
from shark_bayes.diagnostics.checklist import Review
from shark_bayes.diagnostics.estimates import Estimate
from shark_bayes.diagnostics.prior_influence import with_prior_draws
from shark_bayes.diagnostics.profile_check import SUPPORT, profile_fault
from shark_bayes.diagnostics.pull import data_parts, small_r0
from shark_bayes.diagnostics.stock_size import BOUNDING_DROP, together
from shark_bayes.diagnostics.verdict import median_msst
from shark_bayes.quantities import LABELS, RATIOS, number
from shark_bayes.reporting.figures import drawing as draw
from shark_bayes.reporting.figures.captions import captioned
from shark_bayes.reporting.figures.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from shark_bayes.stock.criteria import is_averaged, period, status_mean

_PRIOR_TOPICS = {
    "r0": r"\bR0\b",
    "pup_survival": "pup survival",
    "alpha": "alpha",
    "steepness": "steepness",
    "cv": "errors",
    "m_level": "mortality|^m$",
    "effort_level": "effort",
    "effort_start_ratio": "effort",
    "selectivity_parameter": "selectiv",
}


def _histogram(draws: Floats) -> tuple[Floats, Floats]:
    """Densities and edges. The far tails are left out of the bins, but not out of the total."""
    bins = int(np.clip(np.sqrt(draws.size) / 2, 8, 30))
    counts, edges = np.histogram(draws, bins, tuple(np.quantile(draws, [0.001, 0.999])))
    return counts / draws.size / np.diff(edges), edges


def _r0_densities(axes: Axes, review: Review, profile: pd.DataFrame) -> None:
    prior = review.stock.r0
    grid = np.log(profile["r0"].to_numpy())
    if not prior.free:
        axes.plot(profile["r0"], np.exp(profile["total"]), color="black", label="Profile likelihood")
        axes.axvline(prior.mu, ymax=0.7, color=BLUE, label="Fixed R0")
        axes.set(ylim=(0, 1.45), yticks=[0, 0.5, 1], ylabel="Relative likelihood")
        return
    edges = np.log(np.geomspace(*axes.get_xlim(), 301))
    x = (edges[1:] + edges[:-1]) / 2
    step = edges[1] - edges[0]
    before = np.diff(prior.cdf(np.clip(np.exp(edges), *prior.bounds))) / prior.mass / step
    approximation = before * np.exp(np.interp(x, grid, profile["total"], left=-np.inf))
    approximation /= max(approximation.sum() * step, 1e-300)
    after, bins = _histogram(np.log(review.values["r0"]))
    axes.stairs(after, np.exp(bins), fill=True, color=BLUE, alpha=0.4, label="Posterior")
    axes.plot(
        np.exp(x), before, color=ORANGE, label="Prior" + draw.assumed(review.stock, _PRIOR_TOPICS["r0"])
    )
    axes.plot(np.exp(x), approximation, color="black", ls="--", lw=1.2, label="Profile × prior")
    axes.set(ylim=(0, 1.45 * max(after.max(), before.max(), approximation.max())), ylabel="Density of log R0")


def _r0_components(axes: Axes, profile: pd.DataFrame) -> None:
    colours = iter([BLUE, GREEN, ORANGE, RED] * len(profile.columns))
    parts = {"total": ("Total", "black", "-")}
    parts |= {name: (draw.short(name.capitalize()), next(colours), "--") for name in data_parts(profile)}
    assumed = {"catches_and_effort": ("Effort process", PURPLE), "recruitment": ("Recruitment process", RED)}
    parts |= {
        name: (label, colour, ":")
        for name, (label, colour) in (assumed | {"other": ("Other priors", GREY)}).items()
        if name in profile
    }
    for name, (label, colour, dashes) in parts.items():
        axes.plot(profile["r0"], profile[name], color=colour, ls=dashes, label=label)
    axes.axhspan(-SUPPORT, 0, color=GREY, alpha=0.13, lw=0)
    draw.reference(axes, y=-BOUNDING_DROP)
    heights = profile[list(parts)].to_numpy()
    low = np.clip(1.05 * heights.min(), -25, -1.2 * BOUNDING_DROP)
    high = np.clip(heights.max(), 0, 15)
    legend_room = 0.4 if len(parts) <= 6 else 0.65
    axes.set(ylim=(low, high + legend_room * (high - low)), ylabel="Log likelihood relative to the best")


def _r0_caption(review: Review) -> str:
    lower_left = (
        "the prior and posterior of R0, and the profile times the prior, which approximates the posterior"
        if review.stock.r0.free
        else "the profile likelihood, and the value at which R0 is fixed"
    )
    priors = catch_priors(review.stock)
    also = f" They must also do so without {together(priors)}, which is not drawn." if priors else ""
    return (
        "The likelihood profile of R0, for which the model is refitted at each value of R0. Top: the status "
        f"that goes with each value. Lower left: {lower_left}. Lower right: the profile by component, dashed "
        "for data and dotted for priors; any misfit of the catches is counted in the effort process. A value "
        "of R0 is supported where the total lies in the grey band (about a 95% interval). The data bound R0 "
        "from above if, at the largest R0, both the total and the sum of the data components lie below the "
        f"grey dashed line at -{BOUNDING_DROP:g}.{also}"
    )


@captioned(_r0_caption)
def r0(review: Review) -> Figure | None:
    stock = review.stock
    profile = review.influence.r0_profile
    if profile is None:
        return None
    fault = profile_fault(review.assessment)
    line = "Profile (failed its check)" if fault else "Best fit at each R0"
    some = review.assessment.spaced_draws(600)
    printed = draw.published(stock, "r0")
    figure, grid = draw.panels(4, 2, height=2.25, gap=(0.8, 0.75))
    low = np.nanmin([profile["r0"].min(), printed, max(stock.r0.quantile(0.05), profile["r0"].min() / 10)])
    for axes in grid:
        draw.log_scale(axes.xaxis, low / 1.2, np.nanmax([profile["r0"].max(), printed]) * 1.1)
        axes.set_xlabel("R0 (unfished recruits, log scale)")
    has_ratios = review.assessment.has_reference_points
    for axes, name in zip(grid, RATIOS if has_ratios else ("ssf_ssf0", "b_b0"), strict=False):
        draws = status_mean(stock, name, some[name])
        estimate = np.nan if is_averaged(stock, name) else draw.published(stock, name)
        axes.plot(some["r0"], draws, "o", ms=2.4, mew=0, color=BLUE, alpha=0.35, label="Posterior draws")
        axes.plot(profile["r0"], profile[name], color="black", label=line)
        if np.isfinite(printed * estimate):
            axes.plot(printed, estimate, label=stock.published_heading, **draw.PUBLISHED)
        draw.reference(axes, y=1)
        draw.msst_line(axes, y=median_msst(review.assessment) if name == "ssf_ssfmsy" else 1)
        logged = draw.ratio_y(axes, [*profile[name], np.nanquantile(draws, 0.99), estimate])
        axes.set_ylabel(f"{LABELS[name]} in {period(stock, name)}" + " (log scale)" * logged)
    _r0_densities(grid[2], review, profile)
    _r0_components(grid[3], profile)
    if np.isfinite(printed):
        grid[2].axvline(printed, ymax=0.75, color=RED, ls=":", label=stock.published_heading)
        grid[3].axvline(printed, ymax=0.75, color=RED, ls=":")
    grid[0].legend(loc="lower right", fontsize=8)
    for axes in grid[2:]:
        axes.legend(loc="upper right", ncols=2, fontsize=8, borderaxespad=0)
    third = "Prior and posterior" if stock.r0.free else "Likelihood"
    fourth = "Profile (failed its check: do not use)" if fault else "Profile by component"
    second = "Fishing status" if has_ratios else "Biomass"
    for axes, text in zip(grid, ("Stock status", second, third, fourth), strict=True):
        draw.title(axes, text)
    return figure


@captioned(
    "The influence of each index. A bar to the right means that the index favours a healthier or larger "
    "stock. The influence on status is the change in SSF/SSF_MSY if the index had twice its weight, by "
    "linear extrapolation; the black line spans two Monte Carlo standard errors each way. The influence on "
    "R0, shown if the R0 profile passed its checks, is how much better the index fits the largest stock "
    "examined than the small stock named on the axis."
)
def index_pull(review: Review) -> Figure | None:
    if not review.stock.indices or not review.assessment.has_reference_points:
        return None
    table = review.influence.index_pull.assign(label=[index.label for index in review.stock.indices])
    profiled = not profile_fault(review.assessment)
    table = table.sort_values("r0_pull" if profiled else "status_pull", ascending=False)
    figure, grid = draw.rows(list(table["label"]), 1 + profiled)
    y = np.arange(len(table))
    pull = table["status_pull"]
    error = 2 * table["status_pull_se"]
    for axes, column in zip(grid, ("status_pull", "r0_pull"), strict=False):
        colours = np.where(table[column] > 0, BLUE, RED)
        axes.hlines(y, 0, table[column], colors=colours.tolist(), lw=8)
        draw.reference(axes, x=0)
    grid[0].hlines(y, pull - error, pull + error, colors="black", lw=0.8)
    grid[0].set_xlabel(f"Change in SSF/SSF_MSY in {period(review.stock, 'ssf')} (%)")
    draw.title(grid[0], "Influence on status")
    if profiled:
        grid[1].set_xlabel(f"Log likelihood gained over R0 = {number(small_r0(review.assessment))}")
        draw.title(grid[1], "Influence on R0")
    return figure


def _prior_and_posterior(axes: Axes, estimate: Estimate, prior: Floats) -> list[object]:
    (before, wide), (after, narrow) = (_histogram(estimate.scaled(each)) for each in (prior, estimate.draws))
    if estimate.logged:
        wide = np.exp(wide)
        narrow = np.exp(narrow)
        draw.log_scale(axes.xaxis, min(wide[0], narrow[0]), max(wide[-1], narrow[-1]), 4)
    axes.set_yticks([])
    return [
        *axes.plot((wide[1:] + wide[:-1]) / 2, before, color=ORANGE),
        axes.stairs(after, narrow, fill=True, color=BLUE, alpha=0.45),
    ]


@captioned(
    "The prior and posterior of each parameter, on a log scale if the prior is stated on one. A posterior "
    "that matches its prior was not informed by the data. A star after a name means that the prior is listed "
    "under Assumptions. Catchabilities and effort levels with flat priors are left out."
)
def priors(review: Review) -> Figure | None:
    stock = review.stock
    pairs = with_prior_draws(review.assessment)
    if not pairs:
        return None
    printed = [draw.published(stock, each.variable) for each, _ in pairs]
    marks = [
        " *" * bool(draw.assumed(stock, _PRIOR_TOPICS.get(each.variable, each.label.split(":")[0])))
        for each, _ in pairs
    ]
    key = ["Prior", "Posterior"] + [stock.published_heading] * int(np.isfinite(printed).any())
    figure, grid = draw.multiples(
        [each.label.removeprefix("Selectivity: ") for each, _ in pairs],
        "Value of the parameter",
        "Density",
        key,
        marks,
    )
    for (estimate, prior), value, axes in zip(pairs, printed, grid, strict=True):
        handles = _prior_and_posterior(axes, estimate, prior)
        handles += axes.plot([value, value], [0, 1], color=RED, ls=":", transform=axes.get_xaxis_transform())
        axes.set_ylim(bottom=0)
    draw.legend(figure, handles[: len(key)], key)
    return figure
