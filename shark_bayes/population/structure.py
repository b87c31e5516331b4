"""The arrays that the dynamics read and write.

The dynamics work on *columns*. In a fit a column is a year; in the search for MSY it is a level of
fishing; in a projection it is a scenario. Mortality does not depend on abundance, so it is computed
for all columns at once, and columns are the contiguous axis so that those loops vectorise.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from shark_bayes.compiled.jit import Floats, Ints, entry, floats, ints
from shark_bayes.compiled.lanes import LANES
from shark_bayes.compiled.reference import Box, contents

#: What a gauge adds up.
NUMBERS, WEIGHT, FECUNDITY = 0, 1, 2
#: Places in the vector of biological parameters. Each selectivity curve has four, from CURVES on.
M_LEVEL, F_HIST, CURVES = 0, 1, 2
CURVE_TERMS = 4


class Calendar(NamedTuple):
    """The year cut into stretches in which the same fleets fish and nothing is counted.

    A *row* is a moment at which the stock can be counted: the start of each stretch, the end of the
    year, the average over the year, then the average just before each fleet's pulses.
    """

    start: Ints  # (stretch + 1) whole months gone, from 0 to 12
    pattern: Ints  # (stretch) which set of fleets is fishing
    share: Floats  # (pattern, fleet) 1 / months in the fleet's season, or 0 out of season
    season: Floats  # (fleet) months in the season


class Structure(NamedTuple):
    """All that is fixed about a population and the ways in which it is counted.

    A *gauge* is a sum over ages of selectivity times abundance at one row of the calendar. Catches,
    indices, biomass and spawning fecundity are all gauges.
    """

    calendar: Calendar
    m_shape: Floats  # (age) M is this times M_LEVEL
    fecundity: Floats  # (age)
    weight: Floats  # (age)
    growth: Floats  # linf, k, t0, a, b; empty when the plus group's weight is fixed
    pupping_row: int
    hist_selectivity: Floats  # (age)
    curve_form: Ints  # (curve)
    curve_axis: Floats  # (curve, age) age or length; the values themselves for a vector
    fleet_curve: Ints  # (fleet)
    gauge_curve: Ints  # (gauge)
    gauge_row: Ints
    gauge_measure: Ints
    weighs: bool  # whether any gauge is in weight
    curves_vary: bool  # whether the adjoint must cover selectivity
    first_gauge: int  # the fleets' own gauges and rows are skipped unless this is 0


class State(NamedTuple):
    """Scratch arrays for one evaluation, per recruit (R0 = 1). Adjoints use a second one."""

    selectivity: Floats  # (curve, age)
    selected: Floats  # (fleet) at one age
    pulse: Floats  # (fleet, column) fraction of the most selected age taken in a month
    natural: Floats  # (age, column) survival through a month without fishing
    left: Floats  # (pattern, fleet + 1, lane) share of a month's start left before each pulse, in one block
    exposure: Floats  # (pattern, lane) survivorship summed over the starts of months, in one block
    alive: Floats  # (row, age, column) share of January's numbers
    numbers: Floats  # (age, column) in January
    plus_weight: Floats  # (2, column) the plus group's weight, and its slope in mean age
    plus_age: Floats  # (column) mean age of the plus group
    spawners: Floats  # (column) spawning stock fecundity
    counted: Floats  # (gauge, age) what one fish adds
    gauges: Floats  # (gauge, column)


def make_calendar(seasons: Sequence[Iterable[int]], counts: Iterable[int]) -> Calendar:
    """``seasons`` lists each fleet's months (1 to 12); the stock is counted after ``counts`` whole months."""
    fishing = np.array([np.isin(np.arange(1, 13), list(months)) for months in seasons]).T
    changes = [month for month in range(1, 12) if (fishing[month] != fishing[month - 1]).any()]
    start = sorted({0, 12, *changes, *counts})
    patterns, pattern = np.unique(fishing[start[:-1]], axis=0, return_inverse=True)
    season = fishing.sum(axis=0)
    return Calendar(ints(start), ints(pattern.ravel()), floats(patterns / season), floats(season))


def month_row(calendar: Calendar, months_gone: int) -> int:
    return calendar.start.tolist().index(months_gone)


def average_row(calendar: Calendar) -> int:
    return calendar.start.size


def fleet_row(calendar: Calendar, fleet: int) -> int:
    return calendar.start.size + 1 + fleet


@register_jitable
def padded(columns: int) -> int:
    """The width of a state: whole blocks of lanes."""
    return (columns + LANES - 1) // LANES * LANES


@entry
def _aligned(size: int) -> Floats:
    # A vector load that straddles two cache lines costs double.
    block = np.zeros(size + LANES)
    skip = (LANES - np.int64(block.ctypes.data) // 8 % LANES) % LANES
    return block[skip : skip + size]


@entry
def new_state(structure: Structure, columns: int) -> State:
    width = padded(columns)
    curves, ages = structure.curve_axis.shape
    patterns, fleets = structure.calendar.share.shape
    rows = structure.calendar.start.size + 1 + fleets
    gauges = structure.gauge_row.size
    cells = ages * width
    return State(
        np.zeros(curves * ages).reshape(curves, ages),
        np.zeros(fleets),
        _aligned(fleets * width).reshape(fleets, width),
        _aligned(cells).reshape(ages, width),
        _aligned(patterns * (fleets + 1) * LANES).reshape(patterns, fleets + 1, LANES),
        _aligned(patterns * LANES).reshape(patterns, LANES),
        _aligned(rows * cells).reshape(rows, ages, width),
        _aligned(cells).reshape(ages, width),
        _aligned(2 * width).reshape(2, width),
        np.zeros(width) + ages,
        np.zeros(width),
        np.zeros(gauges * ages).reshape(gauges, ages),
        _aligned(gauges * width).reshape(gauges, width),
    )


@register_jitable
def by_reference(record: Any) -> Any:
    """In compiled code, a structure or state as the kernels take it."""
    return contents(Box(record))
