"""Equilibrium under a fixed mix of fleets, and maximum sustainable yield."""

import math
from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, announced, kernel
from shark_bayes.compiled.lanes import LANES
from shark_bayes.population.cohorts import equilibrium_recruits, per_recruit
from shark_bayes.population.gauges import read_gauges, weigh
from shark_bayes.population.schedule import (
    EXACT_PULSE,
    apical_f,
    fill,
    pulse_fraction,
    run_months,
    set_natural_mortality,
)
from shark_bayes.population.selectivity import fill_curves
from shark_bayes.population.structure import CURVES, M_LEVEL, State, Structure, by_reference, new_state

#: The search for MSY covers this many log units below the largest exact pulse.
_RANGE = 28.0
#: Each round narrows the search to 2/7; a parabola through the last gives F_MSY to about 1e-7.
_ROUNDS = 8


class Equilibrium(NamedTuple):
    """Equilibria with R0 = 1, each (draw, level) unless noted."""

    multiple: Floats  # of the mix
    f: Floats
    spr: Floats
    yields: Floats
    gauges: Floats  # (draw, level, gauge)


@kernel
def _settle(
    structure: Structure, state: State, mix: Floats, multiples: Floats, first_gauge: int, yields: Floats
) -> None:
    """Settle a column per multiple of the mix, and fill ``yields`` per recruit."""
    season = structure.calendar.season
    for fleet in range(mix.size):
        for column in range(multiples.size):
            state.pulse[fleet, column] = pulse_fraction(multiples[column] * mix[fleet] / season[fleet])[0]
    run_months(structure, state)
    for column in range(multiples.size):
        per_recruit(structure, state, column)
    weigh(structure, state)
    read_gauges(structure, state, first_gauge, first_gauge + mix.size)
    fill(yields, 0.0)
    for fleet in range(mix.size):
        for column in range(multiples.size):
            rate = season[fleet] * state.pulse[fleet, column]
            yields[column] += rate * state.gauges[first_gauge + fleet, column]


@kernel
def _best_multiple(
    structure: Structure, state: State, mix: Floats, first_gauge: int, alpha: float, phi0: float, work: Floats
) -> float:
    multiples, yields = work[0], work[1]
    busiest = 0.0
    for fleet in range(mix.size):
        busiest = max(busiest, mix[fleet] / structure.calendar.season[fleet])
    high = math.log(EXACT_PULSE / busiest)
    low, best, step = high - _RANGE, 0, 0.0
    for _ in range(_ROUNDS):
        step = (high - low) / (LANES - 1)
        for column in range(LANES):
            multiples[column] = math.exp(low + column * step)
        _settle(structure, state, mix, multiples, first_gauge, yields)
        best = 0
        for column in range(LANES):
            yields[column] *= equilibrium_recruits(alpha, state.spawners[column] / phi0)
            if yields[column] > yields[best]:
                best = column
        low, high = low + max(best - 1, 0) * step, low + min(best + 1, LANES - 1) * step
    middle = min(max(best, 1), LANES - 2)
    bend = 2 * yields[middle] - yields[middle - 1] - yields[middle + 1]
    if not bend > 0:
        return multiples[best]
    shift = (yields[middle + 1] - yields[middle - 1]) / (2 * bend)
    return multiples[middle] * math.exp(step * min(max(shift, -1.0), 1.0))


@announced("the reference points")
def equilibria(
    population: Structure, biology: Floats, alpha: Floats, mix: Floats, first_gauge: int, levels: Floats
) -> Equilibrium:
    """For each draw, the equilibria at ``levels`` times the effort that gives MSY.

    ``mix`` (draw, fleet) fixes the fleets' relative effort. Yield is counted by one gauge a fleet,
    from ``first_gauge`` on.
    """
    structure = by_reference(population)
    draws, count, gauges = alpha.size, levels.size, structure.gauge_row.size
    search, state = (
        by_reference(new_state(population, np.int64(LANES))),
        by_reference(new_state(population, count)),
    )
    work, yields = np.zeros((2, LANES)), np.zeros(count)
    shape = (draws, count)
    out = Equilibrium(
        np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros((draws, count, gauges))
    )
    for draw in range(draws):
        for each in (search, state):
            fill_curves(structure.curve_form, structure.curve_axis, biology[draw, CURVES:], each.selectivity)
            set_natural_mortality(structure, each, biology[draw, M_LEVEL])
        fill(work, 0.0)
        _settle(structure, search, mix[draw], work[0], first_gauge, work[1])
        phi0 = search.spawners[0]
        at_msy = _best_multiple(structure, search, mix[draw], first_gauge, alpha[draw], phi0, work)
        for level in range(count):
            out.multiple[draw, level] = levels[level] * at_msy
        _settle(structure, state, mix[draw], out.multiple[draw], first_gauge, yields)
        read_gauges(structure, state, np.int64(0), gauges)
        for level in range(count):
            out.f[draw, level] = apical_f(structure, state, level)
            out.spr[draw, level] = state.spawners[level] / phi0
            recruits = max(equilibrium_recruits(alpha[draw], out.spr[draw, level]), 0.0)
            out.yields[draw, level] = recruits * yields[level]
            for gauge in range(gauges):
                out.gauges[draw, level, gauge] = recruits * state.gauges[gauge, level]
    return out
