"""Figures of the fit to lengths and ages."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from shark_bayes.compiled.jit import Floats
from shark_bayes.diagnostics.checklist import Review
from shark_bayes.model.observations.compositions import Sampled
from shark_bayes.reporting.figures import drawing as draw
from shark_bayes.reporting.figures.captions import Plot, captioned
from shark_bayes.reporting.figures.fit import replicated_points
from shark_bayes.reporting.figures.style import BLUE, RED

_AXES = {"length": "Length", "age": "Age (years)"}


class _Panel(NamedTuple):
    """One series and sex. The arrays are (sample, bin), with draws first for the expected shares."""

    title: str
    marks: Floats
    years: Floats
    sizes: Floats  # effective
    observed: Floats
    expected: Floats


def _panels(review: Review, by: str) -> Iterator[_Panel]:
    design = review.assessment.design
    for kind in (each for each in design.observations if isinstance(each, Sampled) and each.name == by):
        draws = review.assessment.spaced_draws(100)
        expected = kind.expected(design.batch(draws).trajectory)
        sizes = np.median(kind.effective_sizes(draws), axis=0)
        for at, sampled in enumerate(kind.members):
            marks = kind.marks_of(sampled)
            label = review.stock.series_named(sampled.series).label
            for sex, held_by in {
                "": ["both"],
                ", females": ["female", "each"],
                ", males": ["male", "each"],
            }.items():
                rows = np.flatnonzero(
                    (kind.member == at) & [sample.sex in held_by for sample in kind.samples]
                )
                if rows.size:
                    second = [[kind.samples[row].sex == "each" and sex == ", males"] for row in rows]
                    cells = rows[:, None], marks.size * np.array(second) + np.arange(marks.size)
                    yield _Panel(
                        label + sex,
                        marks,
                        kind.years[rows],
                        sizes[rows, None],
                        kind.shares[cells],
                        expected[:, *cells],
                    )


def _fits(by: str, review: Review) -> Figure | None:
    if not (panels := list(_panels(review, by))):
        return None
    key = ["Observed", "Fit, 90% interval"]
    figure, grid = draw.multiples([each.title for each in panels], _AXES[by], "Share of the samples", key)
    for each, axes in zip(panels, grid, strict=True):
        observed, expected = (
            (s * each.sizes).sum(axis=-2) / each.sizes.sum() for s in (each.observed, each.expected)
        )
        handles = [
            axes.fill_between(each.marks, observed, step="mid", color="#c8c8c8", lw=0),
            draw.band(axes, each.marks, draw.quantiles(expected)),
        ]
        axes.set_ylim(bottom=0)
        draw.whole_x(axes, each.marks)
    draw.legend(figure, handles, key)
    return figure


def _residuals(by: str, review: Review) -> Figure | None:
    if not (panels := list(_panels(review, by))):
        return None
    key = ["Observed above the fit", "Below it", "1 sd", "3 sd"]
    figure, grid = draw.panels(len(panels), 2, height=2.1, key=key)
    for each, axes in zip(panels, grid, strict=True):
        fit = each.expected.mean(axis=0)
        residual = (each.observed - fit) / np.sqrt(fit * (1 - fit) / each.sizes)
        year, mark = np.broadcast_arrays(each.years[:, None], each.marks)
        for side, fill, edge in ((residual > 0, BLUE, "none"), (residual < 0, "none", RED)):
            area = 12 * np.abs(residual[side]).clip(max=6)
            axes.scatter(year[side], mark[side], area, fc=fill, ec=edge, lw=0.6, rasterized=True)
        draw.title(axes, draw.short(each.title, 50))
        draw.whole_x(axes, np.sort(each.years), "Year")
        axes.set_ylabel(_AXES[by])
    looks = [(1, BLUE, BLUE), (1, "none", RED), (1, "grey", "none"), (3, "grey", "none")]
    handles = [
        axes.plot([], [], "o", ms=math.sqrt(12 * sd), mfc=face, mec=edge)[0] for sd, face, edge in looks
    ]
    draw.legend(figure, handles, key)
    return figure


def _means(by: str, review: Review) -> Figure | None:
    points = review.points[review.points["kind"] == by]
    labels = [review.stock.series_named(name).label for name in points["series"].unique()]
    return replicated_points(points, labels, f"Mean {_AXES[by].lower()}") if labels else None


def _figures(by: str) -> list[Plot]:
    captions = {
        _fits: f"The observed and fitted {by} compositions, pooled over years. Each sample is weighted by "
        "its effective sample size.",
        _means: f"Each sample's observed mean {by}, with its predicted median and 90% interval.",
        _residuals: f"Pearson residuals of the {by} compositions. A row of one sign points to the shape of "
        "selectivity or growth, a diagonal to a cohort, and a block of years to a change of gear.",
    }
    return [captioned(text)(functools.partial(drawer, by)) for drawer, text in captions.items()]


length_fits, mean_length, length_residuals = _figures("length")
age_fits, mean_age, age_residuals = _figures("age")
