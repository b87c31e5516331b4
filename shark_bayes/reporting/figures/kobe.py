"""Phase plots of F/F_MSY against the size of a stock: the Kobe plot and the Majuro plot."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from shark_bayes.compiled.jit import Floats, Ints
from shark_bayes.model.missing_draws import quantiles
from shark_bayes.quantities import LABELS, probability
from shark_bayes.reporting.figures import drawing as draw
from shark_bayes.reporting.figures.style import BLUE, GREEN, ORANGE, RED, YELLOW

#: The limit in a Majuro plot, as a share of dynamic SSF0.
MAJURO_LIMIT = 0.2
MAJURO_CAPTION = (
    "Majuro plot. It is drawn as the Kobe plot is, but against dynamic SSF0: the SSF that the stock would "
    "have had with no fishing, but with the same recruitment deviations and regimes. The limit of "
    f"{MAJURO_LIMIT:.0%} is this plot's convention, and is not the threshold for being overfished in this "
    "report."
)
_MOST_POINTS = 1000


class Phase(NamedTuple):
    """What a phase plot shows, of one fit or of several pooled."""

    years: Ints
    path: tuple[Floats, Floats]  # each year's median size and F/F_MSY
    periods: tuple[str, str]  # the years of the draws of size and of F, in words
    size: Floats  # (draw)
    rate: Floats  # (draw) F/F_MSY; NaN without reference points
    limit: Floats  # (draw) of size
    weights: Floats | None = None  # (draw)


class _Zone(NamedTuple):
    name: str
    colour: str
    opacity: float
    below_limit: bool
    #: None if the zone holds any F.
    overfishing: bool | None


_KOBE = (
    _Zone("Overfished, overfishing", RED, 0.33, True, True),
    _Zone("Overfishing only", ORANGE, 0.2, False, True),
    _Zone("Overfished only", YELLOW, 0.16, True, False),
    _Zone("Neither", GREEN, 0.2, False, False),
)
_MAJURO = (
    _Zone("Below the limit", RED, 0.33, True, None),
    _Zone("Above the limit, F above F_MSY", ORANGE, 0.2, False, True),
    _Zone("Above the limit, F below F_MSY", GREEN, 0.2, False, False),
)


def _share(zone: _Zone, phase: Phase, weights: Floats) -> float:
    inside = (phase.size < phase.limit) == zone.below_limit
    if zone.overfishing is not None:
        inside &= (phase.rate > 1) == zone.overfishing
    return float(weights @ inside)


def _mark_ends(axes: Axes, phase: Phase, bottom: float) -> None:
    # The path may end where it began, so the two years are written at different heights.
    for year, marker, offset, side in ((0, "s", (0.5, 17), "center"), (-1, "o", (-3.5, 6), "right")):
        at = phase.path[0][year], max(phase.path[1][year], bottom)
        axes.plot(*at, marker, ms=6, mfc="white", mec="black", zorder=4, clip_on=False)
        axes.annotate(
            str(phase.years[year]),
            at,
            offset,
            textcoords="offset points",
            ha=side,
            bbox={"fc": "white", "alpha": 0.75, "lw": 0, "pad": 0.6},
            annotation_clip=False,
        )


def _phase_plot(
    phase: Phase, zones: Sequence[_Zone], least_size: float, stars: Mapping[str, Any], **size: float
) -> tuple[Figure, Axes]:
    """The axis of size reaches at least ``least_size``."""
    weights = ~np.isnan(phase.rate) * (1.0 if phase.weights is None else phase.weights)
    weights /= weights.sum()
    # Evenly spaced in cumulative weight, so that the cloud of an ensemble shows its members' weights.
    some = np.unique(np.searchsorted(weights.cumsum(), (np.arange(_MOST_POINTS) + 0.5) / _MOST_POINTS))
    key = [f"{zone.name}: {probability(_share(zone, phase, weights))}" for zone in zones]
    when = phase.periods[0] if len(set(phase.periods)) == 1 else "the status years"
    key += [f"Draws in {when}", "Median path", *stars]
    figure, (axes,) = draw.panels(key=key, **size)  # type: ignore[arg-type]
    star_sizes = [star[0] for star in stars.values()]
    star_rates = [star[1] for star in stars.values()]
    right = 1.1 * max(np.quantile(phase.size[some], 0.995), *phase.path[0], *star_sizes, least_size)
    logged = draw.ratio_y(
        axes, [*np.quantile(phase.rate[some], [0.005, 0.99]), *phase.path[1], *star_rates, 1.6]
    )
    bottom, top = axes.get_ylim()
    limit = float(quantiles(phase.limit, 0.5, weights))
    heights = {True: (1, top), False: (bottom, 1), None: (bottom, top)}
    handles: list[Any] = [
        axes.fill_between(
            [0, limit] if zone.below_limit else [limit, right],
            *heights[zone.overfishing],
            color=zone.colour,
            alpha=zone.opacity,
            lw=0,
        )
        for zone in zones
    ]
    handles += axes.plot(phase.size[some], phase.rate[some], "o", ms=2.6, mew=0, color=BLUE, alpha=0.35)
    handles += axes.plot(phase.path[0], np.maximum(phase.path[1], bottom), ".-", color="black", lw=0.9, ms=3)
    for star in stars.values():
        handles += axes.plot(*star, **draw.PUBLISHED)
    _mark_ends(axes, phase, bottom)
    draw.reference(axes, y=1)
    axes.set(xlim=(0, right), ylim=(bottom, top), ylabel=LABELS["f_fmsy"] + " (log scale)" * logged)
    draw.legend(figure, handles, key)
    return figure, axes


def kobe_plot(phase: Phase, published: Mapping[str, tuple[float, float]] | None = None) -> Figure:
    """Size is SSF/SSF_MSY, and the limit is the MSST. ``published`` gives points to star, by label."""
    stars = {label: star for label, star in (published or {}).items() if math.isfinite(sum(star))}
    figure, axes = _phase_plot(phase, _KOBE, 1.6, stars, height=3.3, width=5.3)
    draw.reference(axes, x=1)
    draw.msst_line(axes, x=float(quantiles(phase.limit, 0.5, phase.weights)))
    axes.set_xlabel(LABELS["ssf_ssfmsy"])
    return figure


def majuro_plot(phase: Phase) -> Figure:
    """Size is SSF over dynamic SSF0."""
    figure, axes = _phase_plot(phase, _MAJURO, 0.95, {}, height=2.6)
    draw.reference(axes, x=MAJURO_LIMIT)
    axes.set_xlabel(LABELS["ssf_dynamic_ssf0"])
    return figure
