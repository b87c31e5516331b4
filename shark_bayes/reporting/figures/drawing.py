"""Panels and marks shared by the report's figures.

Ticks and automatic layout take most of matplotlib's time, so margins are fixed and ticks are few.
"""

import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from shark_bayes.compiled.jit import Floats
from shark_bayes.model import missing_draws
from shark_bayes.reporting.figures.style import BLUE, GREY, PALETTE, RED
from shark_bayes.stock.resolved import Stock

#: Inches: a page's width.
WIDTH = 9.4
PUBLISHED: dict[str, Any] = {
    "marker": "*",
    "ms": 13,
    "color": RED,
    "mec": "white",
    "mew": 0.6,
    "ls": "",
    "zorder": 5,
}
_LEGEND_ROW = 0.2
_CHARACTER = 0.07


def compact(value: float, _: object = None) -> str:
    """A tick's label: 1.5M for 1,500,000."""
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if size <= abs(value) < 1e12:
            return f"{value / size:.4g}{letter}"
    return f"{value:.4g}"


def short(name: str, most: int = 30) -> str:
    """A user's name on one line. Its end is kept, since that is where similar names differ."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= most else f"{name[: most - 9]}…{name[-8:]}"


def assumed(stock: Stock, topic: str) -> str:
    """The mark for an input, if the regular expression ``topic`` is found among the stock's assumptions."""
    return " (assumed)" * any(re.search(topic, each, re.IGNORECASE) for each in stock.assumed)


def published(stock: Stock, name: str) -> float:
    """NaN, which draws nothing, where there is no estimate or it is suspect."""
    result = stock.published
    return result.estimates.get(name, math.nan) if result and name not in result.suspect else math.nan


def _legend_columns(labels: Sequence[str], width: float) -> int:
    return max(min(int((width - 0.1) / (0.5 + _CHARACTER * max(map(len, labels)))), len(labels)), 1)


def panels(
    count: int = 1,
    columns: int = 1,
    *,
    height: float = 2.4,
    width: float = WIDTH,
    left: float = 0.75,
    gap: tuple[float, float] = (0.75, 0.7),
    key: Sequence[str] = (),
) -> tuple[Figure, list[Axes]]:
    """A grid of panels, each ``height`` inches high, with room below for a legend of the labels ``key``."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    top = 0.3
    bottom = 0.55 + (_LEGEND_ROW * math.ceil(len(key) / _legend_columns(key, width)) + 0.1 if key else 0)
    tall = top + rows * height + (rows - 1) * gap[1] + bottom
    wide = (width - left - 0.25 - (columns - 1) * gap[0]) / columns
    figure = Figure((width, tall))
    grid = []
    for row, column in (divmod(k, columns) for k in range(count)):
        x = left + column * (wide + gap[0])
        y = tall - top - height - row * (height + gap[1])
        axes = figure.add_axes((x / width, y / tall, wide / width, height / tall))
        for axis, room in ((axes.xaxis, wide / 0.7), (axes.yaxis, height / 0.42)):
            axis.set_major_locator(MaxNLocator(min(max(round(room), 3), 7), steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(compact))
        axes.xaxis.set_label_coords(0.5, -0.3 / height)
        axes.yaxis.set_label_coords(-0.5 / wide, 0.5)
        grid.append(axes)
    return figure, grid


def multiples(
    titles: Sequence[str], x_label: str, y_label: str, key: Sequence[str] = (), marks: Sequence[str] = ()
) -> tuple[Figure, list[Axes]]:
    """A small titled panel for each series, under one pair of axis labels. A title's mark is never cut."""
    columns = min(len(titles), 2 if len(titles) == 4 else 3 if len(titles) < 10 else 4)
    height = {1: 2.4, 2: 1.7, 3: 1.35, 4: 1.1}[columns]
    figure, grid = panels(len(titles), columns, height=height, gap=(0.55, 0.6), key=key)
    for axes, text, mark in zip(grid, titles, marks or [""] * len(grid), strict=True):
        title(axes, short(text, 112 // columns - len(mark)) + mark)
    tall = figure.get_figheight()
    foot = grid[-1].get_position().y0
    figure.text(0.53, foot - 0.3 / tall, x_label, ha="center", va="top")
    lines = textwrap.fill(y_label, int(tall / _CHARACTER))
    figure.text(0.05 / WIDTH, (1 + foot) / 2, lines, rotation=90, ha="left", va="center", ma="center")
    return figure, grid


def rows(
    names: Sequence[str], count: int = 1, key: Sequence[str] = (), pitch: float = 0.2
) -> tuple[Figure, list[Axes]]:
    """Panels side by side with a row for each name, the first at the top."""
    labels = [short(name) for name in names]
    left = 0.35 + 1.1 * _CHARACTER * max(map(len, labels))
    figure, grid = panels(count, count, height=0.4 + pitch * len(labels), left=left, gap=(0.4, 0), key=key)
    for axes in grid:
        axes.set(ylim=(len(labels) - 0.4, -0.6), yticks=[])
    grid[0].set_yticks(range(len(labels)), labels)
    return figure, grid


def title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", y=1, pad=4, fontsize=9)


def legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    figure.legend(handles, labels, loc="lower center", ncols=_legend_columns(labels, figure.get_figwidth()))


def whole_x(axes: Axes, values: Any, label: str = "") -> None:
    """An axis of years or ages."""
    pad = 0.5 + 0.015 * (values[-1] - values[0])
    inches = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    bins = min(max(round(inches / 0.55), 3), 8)
    axes.xaxis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10], integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.set(xlim=(values[0] - pad, values[-1] + pad), xlabel=label)


def log_scale(axis: Axis, low: float, high: float, most: int = 6) -> None:
    axes = axis.axes
    name = "x" if axis is axes.xaxis else "y"
    axes.set(**{f"{name}scale": "log"})
    axes.set(**{f"{name}lim": (low, high)})
    decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    finest_first: list[Any] = [MaxNLocator(most - 1, steps=[1, 2, 5, 10]).tick_values(low, high)] * int(
        high < 5 * low
    )
    finest_first += [np.outer(decades, steps).ravel() for steps in ([1, 2, 5], [1, 3], [1])]
    ticks = np.array([])
    for candidates in finest_first:
        ticks = np.array([tick for tick in candidates if low <= tick <= high])
        if ticks.size <= most:
            break
    axis.set_major_locator(FixedLocator(ticks[:: max(math.ceil(ticks.size / most), 1)].tolist()))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(compact))


def ratio_y(axes: Axes, values: Any) -> bool:
    """Limits for a ratio that show 1. True if it runs so high that the scale is logarithmic."""
    values = np.asarray(values)
    high = np.nanmax(values, initial=1.1)
    if high > 10:
        log_scale(axes.yaxis, min(max(values[values > 0].min(), high / 1e5), 0.5) / 1.3, high * 1.8)
    else:
        axes.set_ylim(0, high * 1.12)
    return bool(high > 10)


def quantiles(draws: Floats) -> Floats:
    """The 5%, 50% and 95% points over the first axis; NaN for a reference point that does not exist."""
    return missing_draws.quantiles(draws, [0.05, 0.5, 0.95])


def band(axes: Axes, x: Any, limits: Floats, colour: str = BLUE) -> tuple[Any, Any]:
    """A median within its interval; the result is its handle for a legend."""
    area = axes.fill_between(x, limits[0], limits[2], color=colour, alpha=0.22, lw=0)
    return area, axes.plot(x, limits[1], color=colour, lw=1.5)[0]


def reference(axes: Axes, *, x: float | None = None, y: float | None = None) -> None:
    look: dict[str, Any] = {"color": GREY, "lw": 0.8, "ls": "--", "zorder": 1.5}
    if x is not None:
        axes.axvline(x, **look)
    if y is not None:
        axes.axhline(y, **look)


def msst_line(axes: Axes, *, x: float = 1, y: float = 1) -> None:
    """Mark the MSST on an axis of SSF/SSF_MSY, unless it is SSF_MSY itself."""
    look: dict[str, Any] = {"color": RED, "lw": 0.9, "ls": ":", "zorder": 1.5}
    words: dict[str, Any] = {
        "color": RED,
        "fontsize": 7.5,
        "textcoords": "offset points",
        "annotation_clip": True,
    }
    if x != 1:
        axes.axvline(x, **look)
        axes.annotate("MSST", (x, 1), (0, 2), xycoords=("data", "axes fraction"), ha="center", **words)
    if y != 1:
        axes.axhline(y, **look)
        axes.annotate("MSST", (0, y), (3, 2), xycoords=("axes fraction", "data"), **words)


def stacked(axes: Axes, years: Any, amounts: Floats, numbers: Sequence[int]) -> list[Any]:
    """Yearly amounts (series, year), piled up. A fleet's number sets its colour; past eight, a hatch too."""
    edges = np.append(years, years[-1] + 1) - 0.5
    amounts = np.column_stack([amounts, amounts[:, -1]])
    tops = amounts.cumsum(axis=0)
    areas = []
    for number, top, amount in zip(numbers, tops, amounts, strict=True):
        turn, colour = divmod(number, len(PALETTE))
        look = {
            "fc": PALETTE[colour],
            "ec": "white",
            "lw": 0,
            "hatch": (None, "////", "....", "xxxx")[turn % 4],
        }
        areas.append(axes.fill_between(edges, top - amount, top, step="post", **look))  # type: ignore[arg-type]
    axes.set_ylim(bottom=0)
    whole_x(axes, years, "Year")
    return areas


def line_style(number: int) -> dict[str, Any]:
    turn, colour = divmod(number, len(PALETTE))
    return {"color": PALETTE[colour], "ls": ("-", "--", ":", "-.")[turn % 4]}


def strong_line_style(number: int) -> dict[str, Any]:
    """As :func:`line_style`, without the palette's yellow, which is too faint for a line alone."""
    return line_style(number + (number + 1) // 7)
