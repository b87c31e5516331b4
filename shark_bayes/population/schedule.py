"""Survival through the year: each month natural mortality, then each fleet's pulse in turn."""

import math
from typing import Any

from shark_bayes.compiled.jit import Floats, Ints, inlined, kernel
from shark_bayes.compiled.lanes import LANES, keep_loops_rolled, load, spread, store
from shark_bayes.population.structure import State, Structure
from shark_bayes.population.year_round import run_year_round

#: A pulse is exact up to this fraction and then bends smoothly towards 1, so numbers stay positive.
EXACT_PULSE = 0.9


@kernel
def pulse_fraction(wanted: float) -> tuple[float, float]:
    """The fraction really taken, and its derivative."""
    if wanted <= EXACT_PULSE:
        return wanted, 1.0
    ratio = 1 / (1 + (wanted - EXACT_PULSE) / (1 - EXACT_PULSE))
    return 1 - (1 - EXACT_PULSE) * ratio, ratio * ratio


@kernel
def fill(values: Floats, value: float) -> None:
    cells = values.flat
    for cell in range(values.size):
        cells[cell] = value


@inlined
def geometric(s: Any, months: int) -> tuple[Any, Any, Any]:
    """``s**months``, and the sums of ``s**j`` and ``j s**j`` for j below ``months``, in lanes.

    Built by doubling, so that there is no division to fail at s = 1.
    """
    power, summed, moment, done = s, spread(1.0), spread(0.0), 1.0
    for bit in range(2, -1, -1):
        if months >> (bit + 1):
            moment += power * (moment + done * summed)
            summed += power * summed
            power, done = power * power, 2 * done
            if months >> bit & 1:
                moment += done * power
                summed += power
                power, done = power * s, done + 1
    return power, summed, moment


@kernel
def set_natural_mortality(structure: Structure, state: State, m_level: float) -> None:
    for age in range(structure.m_shape.size):
        fill(state.natural[age], math.exp(-m_level * structure.m_shape[age] / 12))


@inlined
def one_month(
    share: Floats,
    curves: Ints,
    selectivity: Floats,
    pulse: Floats,
    age: int,
    column: int,
    natural: Any,
    left: Floats,
) -> None:
    """Fill ``left`` for one age and one block of columns."""
    patterns, fleets = share.shape
    at = 0
    for pattern in range(patterns):
        alive = natural
        for fleet in range(fleets):
            store(left, at, alive)
            if share[pattern, fleet] > 0:
                alive *= 1.0 - selectivity[max(curves[fleet], 0), age] * load(
                    pulse, fleet * pulse.shape[1] + column
                )
            at += LANES
        store(left, at, alive)
        at += LANES


@kernel
def run_months(structure: Structure, state: State) -> None:
    """Fill every row of ``state.alive`` from natural mortality, ``state.pulse`` and selectivity."""
    keep_loops_rolled()
    if structure.calendar.share.shape[0] == 1:
        run_year_round(structure, state)
        return
    start, pattern_of, share = structure.calendar.start, structure.calendar.pattern, structure.calendar.share
    curves, selectivity, pulse, natural = structure.fleet_curve, state.selectivity, state.pulse, state.natural
    left, exposure, alive = state.left, state.exposure, state.alive
    (patterns, fleets), (ages, width) = share.shape, natural.shape
    cells, counted = ages * width, 0 if structure.first_gauge else fleets
    for age in range(ages):
        for column in range(0, width, LANES):
            cell = age * width + column
            one_month(share, curves, selectivity, pulse, age, column, load(natural, cell), left)
            for pattern in range(patterns):
                store(exposure, pattern * LANES, spread(0.0))
            entering, mean = spread(1.0), spread(0.0)
            for stretch in range(pattern_of.size):
                pattern = pattern_of[stretch]
                monthly = load(left, (pattern * (fleets + 1) + fleets) * LANES)
                power, summed, _ = geometric(monthly, start[stretch + 1] - start[stretch])
                store(alive, stretch * cells + cell, entering)
                store(exposure, pattern * LANES, load(exposure, pattern * LANES) + entering * summed)
                mean += entering * summed
                entering *= power
            store(alive, pattern_of.size * cells + cell, entering)
            store(alive, start.size * cells + cell, mean * (1 / 12))
            for fleet in range(counted):
                available = spread(0.0)
                for pattern in range(patterns):
                    reached = load(left, (pattern * (fleets + 1) + fleet) * LANES)
                    available += share[pattern, fleet] * load(exposure, pattern * LANES) * reached
                store(alive, (start.size + 1 + fleet) * cells + cell, available)


@kernel
def f_at_age(structure: Structure, state: State, column: int, age: int) -> float:
    """The fleets' summed instantaneous rates."""
    season, curves, rate = structure.calendar.season, structure.fleet_curve, 0.0
    for fleet in range(season.size):
        rate -= season[fleet] * math.log1p(
            -state.pulse[fleet, column] * state.selectivity[curves[fleet], age]
        )
    return rate


@inlined
def hardest_fished(survival: Floats, column: int, unfished: Floats) -> int:
    """The age that a year's fishing thins most, from its survival (age, column): no logarithm for each."""
    hardest = 0
    for age in range(unfished.size):
        if survival[age, column] * unfished[hardest] < survival[hardest, column] * unfished[age]:
            hardest = age
    return hardest


@kernel
def apical_f(structure: Structure, state: State, column: int) -> float:
    """The reported F: the largest over ages."""
    largest = 0.0
    for age in range(state.numbers.shape[0]):
        largest = max(largest, f_at_age(structure, state, column, age))
    return largest
